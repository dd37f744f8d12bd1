/* The gateway as a UE's router and DHCP server (TS 23.401 5.3.1.2), as tshark reads it. */
#include "support/tshark.h"
#include "support/userplane_rig.h"

#include "common/wire/dhcp.h"

#define ROUTER "fe80::6475:6e6c:696e"

static uint8_t buffer[1024];

static struct bytes answer_to(struct bytes request)
{
    up_send_uplink(UPLINK_TEID + 2, request);

    struct bytes answer = up_take_downlink(DOWNLINK_TEID + 2);

    parsed_packet(answer);
    assert_int_equal(up.gtpu.count + up.sgi.count, 0);
    return answer;
}

static void assert_ignored(struct bytes request)
{
    up_send_uplink(UPLINK_TEID + 2, request);
    assert_int_equal(up.gtpu.count + up.sgi.count + up.pfcp.count, 0);
    assert_int_equal(up_counted("link_ignored"), 1);
    assert_int_equal(up_counted("uplink_wrong_source"), 0);
}

static void start(enum pdn_type type)
{
    up_start();
    up_establish(2, type, PFCP_FORWARD);
    up.gtpu.count = 0;
}

static struct bytes solicitation(void)
{
    struct writer writer = WRITER_OF(buffer);
    struct ip_address source = link_local_address(2);

    router_solicitation_write(&writer, &source);
    return keep(written(&writer));
}

static struct bytes neighbour_solicitation(const char *source, const char *target)
{
    uint8_t message[24] = {135};

    memcpy(message + 8, address_from(target).octets, IPV6_SIZE);
    return packet_bytes((struct packet){.source = address_from(source),
                                        .destination = address_from(ROUTER),
                                        .protocol = IPPROTO_ICMPV6,
                                        .hop_limit = 255,
                                        .payload = BYTES_OF(message)});
}

static struct bytes dhcp4(const char *source, const char *destination, struct dhcp4_message message)
{
    struct writer writer = WRITER_OF(buffer);

    message.transaction = 0x1234;
    message.hardware_type = 1;
    message.hardware_size = 6;
    message.hardware_address[5] = 9;
    dhcp4_write(&writer, &message);
    return udp_bytes(source, DHCP4_CLIENT_PORT, destination, DHCP4_SERVER_PORT, written(&writer));
}

#define DHCP4(kind, ...) \
    dhcp4("0.0.0.0", "255.255.255.255", (struct dhcp4_message){.type = DHCP4_##kind, __VA_ARGS__})

static struct bytes dhcp6(struct dhcp6_message message)
{
    struct writer writer = WRITER_OF(buffer);

    message.transaction = 0x1234;
    message.client_id = hex("0003 0001 020000000009");
    dhcp6_write(&writer, &message);
    return udp_bytes("fe80::2", DHCP6_CLIENT_PORT, ip_text(&dhcp6_all_servers).text,
                     DHCP6_SERVER_PORT, written(&writer));
}

#define DHCP6(kind, ...) dhcp6((struct dhcp6_message){.type = DHCP6_##kind, __VA_ARGS__})

TEST(the_router_advertises_and_answers_its_neighbour)
{
    start(PDN_IPV6);

    struct tshark_case cases[] = {
        {answer_to(solicitation()),
         "ipv6.src=" ROUTER "; ipv6.dst=ff02::1; ipv6.hlim=255; icmpv6.type=134;"
         "icmpv6.checksum.status=1; icmpv6.nd.ra.flag.m=0; icmpv6.nd.ra.flag.o=1;"
         "icmpv6.nd.ra.router_lifetime=65535; icmpv6.opt.prefix=2001:db8:0:200::;"
         "icmpv6.opt.prefix.length=64; icmpv6.opt.prefix.flag.a=1; icmpv6.opt.prefix.flag.l=0;"
         "icmpv6.opt.prefix.valid_lifetime=4294967295; icmpv6.opt.mtu=1358;"
         "icmpv6.opt.rdnss=2001:db8:ffff::53,2001:db8:ffff::54"},
        {answer_to(neighbour_solicitation("fe80::2", ROUTER)),
         "ipv6.dst=fe80::2; icmpv6.nd.na.flag.r=1; icmpv6.nd.na.flag.s=1;"
         "icmpv6.nd.na.target_address=" ROUTER},
        {solicitation(), "ipv6.src=fe80::2; ipv6.dst=ff02::2; icmpv6.type=133"},
    };
    struct packet packet = parsed_packet(cases[0].pdu);
    struct router_advertisement advertisement;

    tshark_expect("ip", cases, ARRAY_SIZE(cases));
    assert_true(router_advertisement_read(&packet, &advertisement));
    assert_string_equal(ip_prefix_text(&advertisement.prefix).text, "2001:db8:0:200::/64");
    assert_int_equal(advertisement.mtu, 1358);
    assert_int_equal(advertisement.dns.count, 2);
    assert_ignored(neighbour_solicitation("::", "fe80::2"));
    assert_ignored(neighbour_solicitation("fe80::2", "fe80::3"));
}

TEST(an_advertisement_comes_unasked_when_the_downlink_first_forwards)
{
    up_start();
    up_establish(2, PDN_IPV4V6, PFCP_BUFFER);
    assert_int_equal(up.gtpu.count + gateway_status(up.gateway).buffered_packets, 0);
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_FORWARD, DOWNLINK_TEID + 2));

    struct bytes unasked = up_take_downlink(DOWNLINK_TEID + 2);

    assert_bytes(unasked, answer_to(solicitation()));
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_FORWARD, 0x77));
    assert_int_equal(up.gtpu.count, 0);
    up_wait(ADVERTISE_AGAIN_MS);
    gateway_receive_sgi(up.gateway, udp_bytes("192.0.2.1", 1, "10.45.0.2", 9, hex("")));
    assert_bytes(up_take_downlink(0x77), unasked);
}

TEST(an_answer_waits_for_the_downlink_and_pages_nobody)
{
    up_start();
    up_establish(2, PDN_IPV4, PFCP_BUFFER | PFCP_NOTIFY);
    up_send_uplink(UPLINK_TEID + 2, DHCP4(DISCOVER));
    assert_int_equal(up.gtpu.count + up.pfcp.count, 0);
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_FORWARD, 0x77));
    assert_int_equal(parsed_packet(up_take_downlink(0x77)).source_port, DHCP4_SERVER_PORT);
}

TEST(a_family_that_the_session_lacks_is_dropped_quietly)
{
    start(PDN_IPV4);
    assert_ignored(solicitation());
    assert_ignored(DHCP6(INFORMATION_REQUEST));
    start(PDN_IPV6);
    assert_ignored(DHCP4(DISCOVER));
}

TEST(dhcp4_hands_out_the_address_of_the_session)
{
    struct ip_address ue = address_from("10.45.0.2");

    start(PDN_IPV4);

    struct tshark_case cases[] = {
        {answer_to(DHCP4(DISCOVER, .broadcast = true)),
         "ip.src=10.45.0.1; ip.dst=255.255.255.255; dhcp.type=2; dhcp.id=0x00001234;"
         "dhcp.hw.mac_addr=00:00:00:00:00:09; dhcp.option.dhcp=2; dhcp.ip.your=10.45.0.2;"
         "dhcp.option.dhcp_server_id=10.45.0.1; dhcp.option.subnet_mask=255.255.0.0;"
         "dhcp.option.router=10.45.0.1; dhcp.option.domain_name_server=192.0.2.53;"
         "dhcp.option.interface_mtu=1358; dhcp.option.sip_server.address=192.0.2.60;"
         "dhcp.option.ip_address_lease_time=4294967295"},
        {answer_to(DHCP4(REQUEST, .requested_address = ue, .server_id = address_from("10.45.0.1"))),
         "ip.dst=10.45.0.2; dhcp.option.dhcp=5; dhcp.ip.your=10.45.0.2"},
        {answer_to(dhcp4("10.45.0.2", "10.45.0.1",
                         (struct dhcp4_message){.type = DHCP4_REQUEST, .client_address = ue})),
         "dhcp.option.dhcp=5; dhcp.ip.client=10.45.0.2"},
        {answer_to(DHCP4(REQUEST, .requested_address = address_from("10.45.0.3"))),
         "ip.dst=255.255.255.255; dhcp.option.dhcp=6; dhcp.ip.your=0.0.0.0; dhcp.option.router="},
        {answer_to(DHCP4(INFORM, .client_address = ue)),
         "dhcp.option.dhcp=5; dhcp.option.ip_address_lease_time=; dhcp.option.interface_mtu=1358"},
        {DHCP4(REQUEST, .requested_address = ue),
         "dhcp.type=1; dhcp.option.dhcp=3; dhcp.option.requested_ip_address=10.45.0.2"},
    };
    struct dhcp4_message offer;

    tshark_expect("ip", cases, ARRAY_SIZE(cases));
    assert_true(dhcp4_read(parsed_packet(cases[0].pdu).payload, &offer));
    assert_true(ip_equal(&offer.your_address, &ue));
    assert_int_equal(offer.mtu, 1358);
    assert_string_equal(ip_text(offer.sip_servers.addresses).text, "192.0.2.60");
    assert_ignored(DHCP4(REQUEST, .requested_address = ue, .server_id = address_from("10.9.9.9")));
    assert_ignored(DHCP4(RELEASE, .client_address = ue));
}

TEST(dhcp6_tells_the_servers_and_delegates_the_prefix)
{
    struct dhcp6_association wanted = {.present = true, .id = 7};
    struct dhcp6_message advertise;

    start(PDN_IPV6);

    struct bytes advertised =
        answer_to(DHCP6(SOLICIT, .delegation = wanted, .wants_exclusion = true));

    assert_true(dhcp6_read(parsed_packet(advertised).payload, &advertise));
    assert_string_equal(ip_prefix_text(&advertise.delegation.excluded).text, "2001:db8:0:200::/64");

    struct tshark_case cases[] = {
        {answer_to(DHCP6(INFORMATION_REQUEST)),
         "ipv6.dst=fe80::2; udp.dstport=546; dhcpv6.msgtype=7; dhcpv6.xid=0x001234;"
         "dhcpv6.option.type=1,2,23,22; dhcpv6.dns_server=2001:db8:ffff::53,2001:db8:ffff::54;"
         "dhcpv6.sip_server_a=2001:db8:ffff::60"},
        {advertised, "dhcpv6.msgtype=2; dhcpv6.iaid=00000007; dhcpv6.iaprefix.pref_len=56;"
                     "dhcpv6.iaprefix.pref_addr=2001:db8:0:200::; dhcpv6.pd_exclude.pref_len=64;"
                     "dhcpv6.pd_exclude.subnet_id=00"},
        {answer_to(DHCP6(REQUEST, .server_id = advertise.server_id,
                         .delegation = advertise.delegation, .wants_exclusion = true)),
         "dhcpv6.msgtype=7; dhcpv6.option.type=1,2,25,26,67,23,22"},
        {answer_to(DHCP6(SOLICIT, .rapid_commit = true, .delegation = wanted, .addresses = wanted)),
         "dhcpv6.msgtype=7; dhcpv6.option.type=1,2,14,3,13,25,26,23,22; dhcpv6.status_code=2;"
         "dhcpv6.iaprefix.pref_addr=2001:db8:0:280::; dhcpv6.iaprefix.pref_len=57"},
        {answer_to(DHCP6(RELEASE, .server_id = advertise.server_id, .delegation = wanted)),
         "dhcpv6.msgtype=7; dhcpv6.status_code=0"},
        {DHCP6(SOLICIT, .wants_exclusion = true), "dhcpv6.requested_option_code=67"},
    };

    tshark_expect("ip", cases, ARRAY_SIZE(cases));
    assert_ignored(
        DHCP6(REQUEST, .server_id = hex("0003 0001 020000000001"), .delegation = wanted));
}

TEST(a_single_64_has_nothing_to_delegate)
{
    up_start();

    struct rig_session session = up_session(2, PDN_IPV6, PFCP_FORWARD);
    struct dhcp6_message answer;

    FOR_EACH (pdr, session.pdrs)
        pdr->pdi.ue_ipv6.length = 64;
    up_ask(up_establishment(2, &session));
    up.gtpu.count = 0;
    assert_true(dhcp6_read(
        parsed_packet(answer_to(DHCP6(SOLICIT, .delegation = {.present = true}))).payload,
        &answer));
    assert_int_equal(answer.delegation.status, DHCP6_NO_PREFIX);
    assert_int_equal(answer.delegation.prefix.address.size, 0);
}

static struct packet envelope;

/* The damage is inside the packet, behind good checksums. */
static void feed(struct bytes payload)
{
    struct router_advertisement advertisement;
    struct dhcp4_message message4;
    struct dhcp6_message message6;

    dhcp4_read(payload, &message4);
    dhcp6_read(payload, &message6);
    envelope.payload = payload;

    struct packet packet;

    packet_parse(packet_bytes(envelope), &packet);
    router_advertisement_read(&packet, &advertisement);
    up_send_uplink(UPLINK_TEID + 2, packet.whole);
    if (up.gtpu.count)
        parsed_packet(up_take_downlink(DOWNLINK_TEID + 2));
    assert_int_equal(up.gtpu.count + up.sgi.count, 0);
}

TEST(damaged_requests_get_a_sound_answer_or_none)
{
    struct dhcp6_association held = {.present = true,
                                     .prefix = prefix_from("2001:db8:0:200::/56"),
                                     .excluded = prefix_from("2001:db8:0:205::/64")};

    start(PDN_IPV4V6);

    struct bytes requests[] = {
        solicitation(),
        answer_to(solicitation()),
        neighbour_solicitation("fe80::2", ROUTER),
        DHCP4(REQUEST, .requested_address = address_from("10.45.0.2"), .client_id = hex("0102")),
        DHCP6(REBIND, .delegation = held, .wants_exclusion = true),
    };

    FOR_EACH (request, requests) {
        envelope = parsed_packet(*request);
        damage(envelope.payload, 1500, feed);
    }
    assert_true(up_counted("link_answers") > 0);
    assert_true(up_counted("link_ignored") > 0);
}
