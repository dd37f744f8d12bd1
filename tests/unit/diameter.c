/* Diameter's base: AVPs, faults, answers and Session-Ids, with tshark as the second opinion. */
#include "common/wire/diameter/diameter.h"
#include "support/damage.h"
#include "support/tshark.h"

#define IMSI ((imsi_t)1001010000000001)

AVP(AVP_AMBR, 1435, VENDOR_3GPP, AVP_M, AVP_GROUPED);
AVP(AVP_MAX_UL, 516, VENDOR_3GPP, AVP_M, AVP_32);
AVP(AVP_TOTAL_OCTETS, 421, VENDOR_IETF, AVP_M, AVP_64);
AVP(AVP_PROXY_HOST, 280, VENDOR_IETF, AVP_M, AVP_OCTETS);

static const struct permutation key = {{1, 2}};
static const struct diameter_origin origin = {"pgw.example.org", "example.org", 77};
static uint8_t buffer[2048];

static struct bytes sample(void)
{
    struct writer writer = WRITER_OF(buffer);
    struct ip_prefix prefix;
    struct ip_address address;

    assert_true(ip_prefix_parse("2001:db8:1:2::/64", &prefix) && ip_parse("10.45.0.2", &address));
    diameter_request_begin(
        &writer,
        &(struct diameter_request){DIAMETER_APP_GX, DIAMETER_CREDIT_CONTROL, bytes_of_text("a"),
                                   bytes_of_text("example.net"), bytes_of_text("pcrf")});
    avp_put(&writer, AVP_CC_REQUEST_TYPE, 2);
    diameter_put_subscription_id(&writer, END_USER_E164, digits_parse("4412345", 1, 15));
    diameter_put_subscription_id(&writer, END_USER_IMSI, IMSI);
    AVP_GROUP (&writer, AVP_AMBR)
        avp_put(&writer, AVP_MAX_UL, 4000000000);
    AVP_GROUP (&writer, AVP_PROXY_INFO)
        avp_put_text(&writer, AVP_PROXY_HOST, "proxy");
    avp_put(&writer, AVP_TOTAL_OCTETS, 1ULL << 40);
    avp_put_address(&writer, AVP_FRAMED_IP_ADDRESS, &address);
    avp_put_address(&writer, AVP_HOST_IP_ADDRESS, &prefix.address);
    avp_put_prefix(&writer, AVP_FRAMED_IPV6_PREFIX, &prefix);
    return keep(diameter_end(&writer));
}

TEST(what_is_written_reads_back)
{
    struct diameter_message message;
    unsigned ids = 0;

    assert_true(diameter_read(sample(), &message));

    struct ip_prefix prefix = avp_prefix(avp_need(message.avps, AVP_FRAMED_IPV6_PREFIX));
    struct ip_address host = avp_address(avp_need(message.avps, AVP_HOST_IP_ADDRESS));

    assert_string_equal(ip_prefix_text(&prefix).text, "2001:db8:1:2::/64");
    assert_string_equal(ip_text(&host).text, "2001:db8:1:2::");
    assert_int_equal(diameter_imsi(&message), IMSI);
    assert_int_equal(avp_number(avp_need(avp_need(message.avps, AVP_AMBR), AVP_MAX_UL)),
                     4000000000);
    assert_int_equal(avp_number(avp_need(message.avps, AVP_TOTAL_OCTETS)), 1ULL << 40);
    assert_int_equal(avp_number_or(avp_need(avp_find(message.avps, AVP_FAILED_AVP), AVP_MAX_UL), 9),
                     9);
    AVP_EACH (id, message.avps, AVP_SUBSCRIPTION_ID)
        ids++;
    assert_int_equal(ids, 2);
    assert_int_equal(message.fault.result, 0);
}

TEST(tshark_reads_requests_and_every_kind_of_answer)
{
    struct diameter_message good;
    struct diameter_message missing;
    struct diameter_message invalid;
    struct diameter_message stub;

    diameter_read(sample(), &good);
    diameter_read(sample(), &missing);
    diameter_read(sample(), &invalid);
    diameter_read(keep(diameter_request_stub(&WRITER_OF(buffer), &good)), &stub);
    avp_need(missing.avps, AVP_CC_REQUEST_NUMBER);
    avp_need(missing.avps, AVP_USER_NAME);
    avp_number_in(avp_need(avp_need(invalid.avps, AVP_AMBR), AVP_MAX_UL), 0, 1000);

    const struct tshark_case cases[] = {
        {keep(diameter_with_origin(&WRITER_OF(buffer), &good, &origin)),
         "diameter.flags=0xc0; diameter.Session-Id=a; diameter.Origin-Host=pgw.example.org; "
         "diameter.Origin-State-Id=77; diameter.Destination-Host=pcrf; "
         "diameter.Subscription-Id-Data=4412345,001010000000001; "
         "diameter.Max-Requested-Bandwidth-UL=4000000000; diameter.CC-Total-Octets=1099511627776; "
         "diameter.Framed-IP-Address.IPv4=10.45.0.2; diameter.Host-IP-Address.IPv6=2001:db8:1:2::; "
         "diameter.framed_ipv6_prefix_length=64"},
        {keep(diameter_answer(&WRITER_OF(buffer), &stub, DIAMETER_IP_CAN_SESSION_NOT_AVAILABLE)),
         "diameter.flags=0x40; diameter.Experimental-Result-Code=5065; diameter.Result-Code=; "
         "diameter.Proxy-Host=proxy; diameter.CC-Request-Type=2; "
         "diameter.Auth-Application-Id=16777238; diameter.Destination-Realm="},
        {keep(diameter_answer(&WRITER_OF(buffer), &good, DIAMETER_TOO_BUSY)),
         "diameter.flags=0x60; diameter.Result-Code=3004"},
        {keep(diameter_fault_answer(&WRITER_OF(buffer), &missing)),
         "diameter.Result-Code=5005; diameter.CC-Request-Number=0; diameter.User-Name="},
        {keep(diameter_fault_answer(&WRITER_OF(buffer), &invalid)),
         "diameter.Result-Code=5004; diameter.Max-Requested-Bandwidth-UL=4000000000"},
    };

    tshark_expect("diameter", cases, ARRAY_SIZE(cases));
    diameter_read(cases[1].pdu, &good);
    assert_int_equal(diameter_result(&good), DIAMETER_IP_CAN_SESSION_NOT_AVAILABLE);
}

TEST(a_message_that_does_not_fit_is_nothing)
{
    struct diameter_message message;

    diameter_read(sample(), &message);
    assert_int_equal(diameter_answer(&(struct writer){buffer, .capacity = 60}, &message, 2001).size,
                     0);
}

TEST(only_our_session_ids_hold_an_imsi)
{
    struct session_id id = session_id_make(&key, "core.example.org", IMSI, 0xfedcba98);
    uint32_t serial;

    assert_int_equal(session_id_imsi(&key, bytes_of_text(id.text), &serial), IMSI);
    assert_int_equal(serial, 0xfedcba98);
    for (uint64_t i = 3; i < 1000; i++)
        assert_int_equal(
            session_id_imsi(&(struct permutation){{1, i}}, bytes_of_text(id.text), NULL), 0);
    assert_int_equal(session_id_imsi(&key, bytes_of_text("pcscf;1700000000;5;app_rx"), NULL), 0);
    assert_int_equal(session_id_imsi(&key, (struct bytes){0}, NULL), 0);
}

static void answer_anything(struct bytes bytes)
{
    struct diameter_message message;

    if (!diameter_read(bytes, &message))
        return;
    diameter_imsi(&message);
    session_id_imsi(&key, message.session_id, NULL);
    avp_prefix(avp_need(message.avps, AVP_FRAMED_IPV6_PREFIX));
    avp_address(avp_need(message.avps, AVP_HOST_IP_ADDRESS));
    avp_number(avp_need(avp_need(message.avps, AVP_AMBR), AVP_MAX_UL));
    assert_true(diameter_read(diameter_fault_answer(&WRITER_OF(buffer), &message), &message));
    assert_in_range(diameter_result(&message), DIAMETER_INVALID_AVP_VALUE,
                    DIAMETER_INVALID_AVP_LENGTH);
}

TEST(a_damaged_request_can_still_be_answered)
{
    damage(sample(), 5000, answer_anything);
}
