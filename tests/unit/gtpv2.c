/* The GTPv2-C codec: framing, the error handling of TS 29.274 7.7, and another vendor's messages.
 */
#include "common/wire/gtpv2/mobility.h"
#include "common/wire/gtpv2/sessions.h"
#include "support/damage.h"
#include "support/tshark.h"
#include "support/udp_capture.h"

static struct gtpv2_packet packet_of(uint8_t type, const char *elements)
{
    return (struct gtpv2_packet){.header.type = type, .body = hex(elements)};
}

TEST(a_datagram_is_framed_or_says_why_not)
{
    const struct {
        const char *datagram;
        enum gtpv2_framing framing;
        size_t body, rest;
    } rows[] = {
        {"48 22 0009 00000007 000102 00 ff", GTPV2_FRAMED, 1, 0},
        {"40 01 0004 000102 00", GTPV2_FRAMED, 0, 0},
        {"58 21 0008 00000007 000102 00 485f", GTPV2_FRAMED, 0, 2},
        {"48 22 0008 00000007 000102 00 ff", GTPV2_WRONG_LENGTH, 1, 0},
        {"48 22 000a 00000007 000102 00 ff", GTPV2_WRONG_LENGTH, 1, 0},
        {"58 21 0002 00000007 000102 00", GTPV2_WRONG_LENGTH, 0, 0},
        {"48 22 0008 00000007 0001", GTPV2_NO_HEADER, 0, 0},
        {"32 01 0004 00000000", GTPV2_OTHER_VERSION, 0, 0},
    };

    FOR_EACH (row, rows) {
        struct gtpv2_packet packet;

        assert_int_equal(gtpv2_packet_read(hex(row->datagram), &packet), row->framing);
        assert_int_equal(packet.body.size, row->body);
        assert_int_equal(packet.rest.size, row->rest);
        if (row->framing == GTPV2_FRAMED)
            assert_int_equal(packet.header.sequence, 0x102);
    }
}

#define AMBR "48 0008 00 00000001 00000002"
#define BEARER "5d 0005 00 49 0001 00 06"

TEST(a_faulty_request_gets_its_cause_and_the_offending_element)
{
    const struct {
        const char *elements;
        struct gtpv2_cause fault;
    } rows[] = {
        {BEARER, {70, .offending_type = GTPV2_IE_AMBR}},
        {BEARER "48 0008 01 00000001 00000002", {70, .offending_type = GTPV2_IE_AMBR}},
        {AMBR "5d 0000 00", {70, .in_bearer = true, .offending_type = GTPV2_IE_EBI}},
        {BEARER "48 0004 00 00000001", {67, .offending_type = GTPV2_IE_AMBR}},
        {AMBR BEARER "f0 0009 03 00", {67, .offending_type = 0xf0, .offending_instance = 3}},
        {AMBR "5d 0005 00 49 0001 00 03", {69, .in_bearer = true, .offending_type = GTPV2_IE_EBI}},
        {AMBR BEARER BEARER BEARER BEARER BEARER BEARER BEARER BEARER BEARER BEARER BEARER BEARER,
         {.value = GTPV2_NO_RESOURCES}},
    };

    FOR_EACH (row, rows) {
        struct gtpv2_packet packet = packet_of(GTPV2_UPDATE_BEARER_REQUEST, row->elements);
        struct gtpv2_session_message message;
        struct gtpv2_cause fault;

        assert_false(gtpv2_session_read(&packet, &message, &fault));
        assert_memory_equal(&fault, &row->fault, sizeof fault);
    }
}

TEST(what_is_unknown_longer_repeated_or_optional_does_no_harm)
{
    struct gtpv2_packet packet =
        packet_of(GTPV2_MODIFY_BEARER_COMMAND,
                  "fe 0003 00 0100 aa"
                  "48 000a 00 00000003 00000004 ffff" AMBR "57 0009 00 06 00000001 0a000001"
                  "5d 000b 00 49 0002 00 f5 ff c8 0001 00 00");
    struct gtpv2_session_message message;
    struct gtpv2_cause fault;

    assert_true(gtpv2_session_read(&packet, &message, &fault));
    assert_int_equal(message.ambr.downlink, 4000);
    assert_int_equal(message.bearers.items[0].ebi, 5);
    assert_int_equal(message.sender.tunnel.teid, 0); /* it has no address */
}

TEST(only_a_rejection_may_lack_mandatory_elements)
{
    struct gtpv2_packet packet = packet_of(GTPV2_CREATE_BEARER_RESPONSE, "02 0002 00 49 00");
    struct gtpv2_session_message message;
    struct gtpv2_cause fault;

    assert_true(gtpv2_session_read(&packet, &message, &fault));
    packet.body = hex("02 0002 00 10 00");
    assert_false(gtpv2_session_read(&packet, &message, &fault));
    assert_int_equal(fault.offending_type, GTPV2_IE_BEARER_CONTEXT);
}

static struct bytes mobility_bytes(const struct gtpv2_mobility_message *message)
{
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer writer = WRITER_OF(buffer);

    gtpv2_mobility_write(&writer, message);
    assert_false(writer.failed);
    return keep(written(&writer));
}

TEST(every_kind_of_enodeb_can_be_a_target)
{
    static const char *const expected[] = {
        [S1AP_MACRO_ENB] =
            "gtpv2.target_type=1; gtpv2.macro_enodeb_id=0x023456; gtpv2.tai_tac=0x0007",
        [S1AP_HOME_ENB] = "gtpv2.target_type=3; gtpv2.home_enodeb_id=0x00023456; gtpv2.tac=7",
        [S1AP_SHORT_MACRO_ENB] = "gtpv2.target_type=4; gtpv2.smenb=1",
        [S1AP_LONG_MACRO_ENB] = "gtpv2.target_type=4; gtpv2.smenb=0",
    };
    struct tshark_case cases[ARRAY_SIZE(expected)];

    for (unsigned kind = 0; kind < ARRAY_SIZE(expected); kind++) {
        struct gtpv2_mobility_message message = {
            .envelope.header.type = GTPV2_CONFIGURATION_TRANSFER_TUNNEL,
            .target = {{{1, 1, 2}, kind, 0x23456}, {{1, 1, 2}, 7}},
            /* A SON Configuration Transfer that asks for X2 addresses. */
            .container =
                hex("00 00f110 00 000010 00f110 0002  00 00f110 00 000000 00f110 0001  00")};
        struct gtpv2_packet packet;
        struct gtpv2_cause fault;

        cases[kind] = (struct tshark_case){mobility_bytes(&message), expected[kind]};
        assert_int_equal(gtpv2_packet_read(cases[kind].pdu, &packet), GTPV2_FRAMED);
        assert_true(gtpv2_mobility_read(&packet, &message, &fault));
        assert_int_equal(message.target.enb.kind, kind);
        assert_int_equal(message.target.enb.id, 0x23456);
        assert_int_equal(message.target.tai.tac, 7);
    }
    tshark_expect("gtpv2", cases, ARRAY_SIZE(cases));
}

#define OCTETS_16 "000102030405060708090a0b0c0d0e0f"

TEST(authentication_vectors_in_an_mm_context_are_skipped)
{
    struct bytes pdu =
        hex("48 81 00d0 00000000 000001 00  02 0002 00 10 00  6b 00be 00"
            "8b 24 21 000005 000006" OCTETS_16 OCTETS_16 OCTETS_16
            "04 01020304 10" OCTETS_16 OCTETS_16 OCTETS_16 OCTETS_16
            "04 01020304" OCTETS_16 OCTETS_16 "10" OCTETS_16 "0a00 02 e0e0 00 00 00 00");
    struct gtpv2_mobility_message message;
    struct gtpv2_packet packet;
    struct gtpv2_cause fault;

    assert_int_equal(gtpv2_packet_read(pdu, &packet), GTPV2_FRAMED);
    assert_true(gtpv2_mobility_read(&packet, &message, &fault));
    assert_int_equal(message.mm.security.uplink_count, 6);
    assert_int_equal(message.mm.drx, 0x0a00);
    assert_bytes(message.mm.ue_network_capability, hex("e0e0"));
    tshark_expect("gtpv2", &(struct tshark_case){pdu, "gtpv2.mm_context_ue_net_cap_len=2"}, 1);
}

static size_t sessions_seen;

static struct bytes session_bytes(struct bytes pdu, struct gtpv2_session_message *message)
{
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer writer = WRITER_OF(buffer);
    struct gtpv2_packet packet;
    struct gtpv2_cause fault;

    assert_int_equal(gtpv2_packet_read(pdu, &packet), GTPV2_FRAMED);
    assert_true(gtpv2_session_read(&packet, message, &fault));
    gtpv2_session_write(&writer, message);
    return keep(written(&writer));
}

static void read_captured(struct bytes pdu)
{
    struct gtpv2_session_message message;
    struct bytes ours = session_bytes(pdu, &message);

    if (message.envelope.header.type == GTPV2_CREATE_SESSION_REQUEST) {
        sessions_seen++;
        assert_true(message.imsi && message.mei && message.location.ecgi.plmn.mnc_digits);
        assert_true(apn_is_valid(message.apn.name));
        assert_int_equal(message.bearers.items[0].qos.qci, 9);
    }
    assert_bytes(session_bytes(ours, &message), ours);
}

TEST(all_that_open5gs_sent_is_sound)
{
    assert_true(udp_capture_read("open5gs-flows.pcap", GTPV2_PORT, read_captured) >= 20);
    assert_int_equal(sessions_seen, 2);
}
