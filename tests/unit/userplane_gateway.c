/* The gateway's functions: gates, policing, marking, relaying, isolation, MSS and paths. */
#include "support/userplane_rig.h"

static const uint8_t filler[972]; /* makes 1,000 bytes */

static void establish(const struct rig_session *session)
{
    assert_int_equal(up_ask(up_establishment(2, session)).cause, PFCP_ACCEPTED);
    up.gtpu.count = 0;
}

static void start(uint8_t downlink_action)
{
    up_start();

    struct rig_session session = up_metered_session(2, downlink_action);

    establish(&session);
}

static uint8_t modify(struct pfcp_message request)
{
    request.type = PFCP_SESSION_MODIFICATION_REQUEST;
    request.seid = 2;
    return up_ask(request).cause;
}

static void update_qer(uint8_t closed_gates, struct bit_rates maximum)
{
    struct pfcp_qer qer = {AMBR_QER, closed_gates, maximum};

    assert_int_equal(modify((struct pfcp_message){.update_qers = {&qer, 1}}), PFCP_ACCEPTED);
}

static bool goes_up_to(const char *destination)
{
    const char *source = strchr(destination, ':') ? "2001:db8:0:200::1" : "10.45.0.2";

    up.sgi.count = 0;
    up_send_uplink(UPLINK_TEID + 2, udp_bytes(source, 9, destination, 9, BYTES_OF(filler)));
    return up.sgi.count;
}

static bool goes_up(void)
{
    return goes_up_to("192.0.2.1");
}

static bool goes_down(void)
{
    up.gtpu.count = 0;
    gateway_receive_sgi(up.gateway, udp_bytes("192.0.2.1", 9, "10.45.0.2", 9, BYTES_OF(filler)));
    return up.gtpu.count;
}

TEST(each_gate_closes_one_direction_and_a_closed_one_pages_nobody)
{
    start(PFCP_FORWARD);
    update_qer(FILTER_UPLINK, (struct bit_rates){0});
    assert_true(!goes_up() && goes_down());
    update_qer(FILTER_DOWNLINK, (struct bit_rates){0});
    update_qer(PFCP_NO_GATES, (struct bit_rates){0});
    assert_true(goes_up() && !goes_down());
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_BUFFER | PFCP_NOTIFY, 0));
    goes_down();
    assert_int_equal(up.pfcp.count + gateway_status(up.gateway).buffered_packets, 0);
    assert_int_equal(up_counted("qos_gate_closed"), 3);
}

TEST(the_policer_passes_the_rate_and_one_burst_each_way)
{
    uint64_t passed_up = 0;
    uint64_t passed_down = 0;

    start(PFCP_FORWARD);
    update_qer(0, (struct bit_rates){800000, 1600000});
    for (int ms = 0; ms < 4000; ms += 2, up_wait(2)) {
        passed_up += goes_up();
        passed_down += goes_down();
    }
    assert_in_range(passed_up, 424, 426);
    assert_in_range(passed_down, 849, 851);
    assert_int_equal(up_counted("qos_over_rate"), 4000 - passed_up - passed_down);

    update_qer(0, (struct bit_rates){1000, 0});
    assert_true(goes_up() && !goes_up());

    struct pfcp_usage usage =
        up_ask((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2})
            .usage_reports.items[0]
            .usage;

    assert_int_equal(usage.uplink.packets, passed_up + 1);
    assert_int_equal(usage.downlink.packets, passed_down);
}

TEST(rules_that_name_what_does_not_exist_are_refused)
{
    const struct pfcp_message requests[] = {
        {.remove_qers = {(const uint32_t[]){AMBR_QER}, 1}},
        {.remove_urrs = {(const uint32_t[]){DEFAULT_URR}, 1}},
        {.remove_urrs = {(const uint32_t[]){99}, 1}},
        {.create_qers = {&(struct pfcp_qer){.id = AMBR_QER}, 1}},
        {.create_urrs = {&(struct pfcp_urr){.id = 0}, 1}},
        {.update_qers = {&(struct pfcp_qer){.id = 99}, 1}},
        {.update_bar = {.id = 1, .packet_count = 1}},
        {.remove_bar = 1},
    };

    start(PFCP_FORWARD);
    FOR_EACH (request, requests)
        assert_int_equal(modify(*request), PFCP_RULE_FAILURE);
    assert_true(goes_up() && goes_down());
}

static struct bytes marked(const char *source, const char *destination, uint8_t tos)
{
    return packet_bytes((struct packet){.source = address_from(source),
                                        .destination = address_from(destination),
                                        .protocol = IPPROTO_UDP,
                                        .tos = tos});
}

TEST(the_outer_header_has_the_dscp_of_the_far_and_the_ecn_of_the_packet)
{
    start(PFCP_FORWARD);
    up_update_far(2, (struct pfcp_far){.id = DEFAULT_FAR, .has_dscp = true, .dscp = 46});
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_BUFFER, 0));
    gateway_receive_sgi(up.gateway, marked("192.0.2.1", "10.45.0.2", 0x20 | ECN_CAPABLE_0));
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_FORWARD, 1));
    up_update_far(2, (struct pfcp_far){.id = DEFAULT_FAR, .has_dscp = true});
    gateway_receive_sgi(up.gateway, marked("2001::1", "2001:db8:0:200::1", 0x20 | ECN_CONGESTED));
    assert_int_equal(up.gtpu.items[0].tos, 46 << 2 | ECN_CAPABLE_0);
    assert_int_equal(up.gtpu.items[1].tos, ECN_CONGESTED);
}

TEST(leaving_the_tunnel_follows_figure_4_of_rfc_6040)
{
    enum { DROPPED = 9 };
    static const uint8_t results[4][4] = {
        {0, 0, 0, DROPPED}, {1, 1, 1, 3}, {2, 1, 2, 3}, {3, 3, 3, 3}}; /* by inner, then outer */
    static const char *const ends[][2] = {{"10.45.0.2", "192.0.2.1"},
                                          {"2001:db8:0:200::1", "2001::1"}};

    start(PFCP_FORWARD);
    for (uint8_t i = 0; i < 32; i++) {
        uint8_t inner = i >> 2 & 3;
        uint8_t outer = i & 3;
        const char *const *end = ends[i >> 4];

        gateway_receive_marked_gtpu(
            up.gateway, &up.enb, 0xb8 | outer,
            gtpu_bytes((struct gtpu_message){.type = GTPU_DATA,
                                             .teid = UPLINK_TEID + 2,
                                             .payload = marked(end[0], end[1], 0x24 | inner)}));
        if (results[inner][outer] == DROPPED)
            assert_int_equal(up.sgi.count, 0);
        else
            assert_bytes(up_take(&up.sgi), marked(end[0], end[1], 0x24 | results[inner][outer]));
    }
    assert_int_equal(up_counted("gtpu_congested"), 2);
}

static struct bytes tcp(const char *source, const char *destination, const char *segment)
{
    return packet_bytes((struct packet){.source = address_from(source),
                                        .destination = address_from(destination),
                                        .protocol = IPPROTO_TCP,
                                        .payload = hex(segment)});
}

#define SEGMENT(flags, options) "0009 0050 00000001 00000000 70" flags "ffff 0000 0000" options

static void send_damaged(struct bytes packet)
{
    up_send_uplink(UPLINK_TEID + 2, packet);
    up.sgi.count = up.gtpu.count = 0;
}

TEST(the_mss_is_clamped_both_ways_to_the_mtu_of_the_apn)
{
    static const char *const cases[][2] = {
        {SEGMENT("02", "020405b4 01010402"), SEGMENT("02", "02040526 01010402")},
        {SEGMENT("12", "030307 020405b4 00"), SEGMENT("12", "030307 02040526 00")},
        {SEGMENT("02", "02040218 01010402"), SEGMENT("02", "02040218 01010402")},
        {SEGMENT("10", "020405b4 01010402"), SEGMENT("10", "020405b4 01010402")},
        {SEGMENT("02", "0500 0501 0101 0204"), SEGMENT("02", "0500 0501 0101 0204")},
    };

    start(PFCP_FORWARD);
    FOR_EACH (each, cases) {
        up_send_uplink(UPLINK_TEID + 2, tcp("10.45.0.2", "192.0.2.1", (*each)[0]));
        assert_bytes(up_take(&up.sgi), tcp("10.45.0.2", "192.0.2.1", (*each)[1]));
    }
    gateway_receive_sgi(up.gateway, tcp("2001::1", "2001:db8:0:200::1", cases[0][0]));
    assert_bytes(up_take_downlink(DOWNLINK_TEID + 2),
                 tcp("2001::1", "2001:db8:0:200::1", SEGMENT("02", "02040512 01010402")));
    damage(tcp("10.45.0.2", "192.0.2.1", cases[1][0]), 3000, send_damaged);
}

TEST(an_isolated_ue_reaches_the_gateway_and_the_outside_but_no_pool)
{
    start(PFCP_FORWARD);
    assert_true(goes_up_to("10.45.0.3"));
    up.config.apns[1].isolate = true;
    assert_false(goes_up_to("10.45.0.3") || goes_up_to("10.46.0.3") ||
                 goes_up_to("2001:db8:0:300::1"));
    assert_true(goes_up() && goes_up_to("10.45.0.1") && goes_up_to("2001:db8::1"));
    assert_int_equal(up_counted("uplink_isolated"), 3);
}

static void assert_relayed(const struct udp_peer *from, struct gtpu_message message,
                           struct tunnel to)
{
    if (from)
        gateway_receive_gtpu(up.gateway, from, gtpu_bytes(message));
    message.teid = to.teid;
    assert_true(ip_equal(&up.gtpu.items[0].to.address, &to.address));
    assert_bytes(up_take(&up.gtpu), gtpu_bytes(message));
}

TEST(an_sgw_relays_numbers_and_end_markers_and_buffers_as_its_bar_suggests)
{
    up_start();

    struct udp_peer pgw = {address_from("10.200.0.9"), GTPU_PORT};
    struct tunnel to_pgw = {pgw.address, 0x77};
    struct tunnel to_enb = {up.enb.address, DOWNLINK_TEID + 2};
    struct rig_session session = up_relay_session(2, to_pgw, PFCP_FORWARD);
    struct gtpu_message dhcp = {.type = GTPU_DATA,
                                .teid = UPLINK_TEID + 2,
                                .payload =
                                    udp_bytes("0.0.0.0", 68, "255.255.255.255", 67, hex(""))};
    struct gtpu_message numbered = {.type = GTPU_DATA,
                                    .teid = CORE_TEID + 2,
                                    .has_sequence = true,
                                    .sequence = 5,
                                    .has_pdcp_number = true,
                                    .pdcp_number = 6,
                                    .payload = marked("192.0.2.1", "10.45.0.2", 0)};

    establish(&session);
    assert_relayed(&up.enb, dhcp, to_pgw);
    assert_relayed(&pgw, numbered, to_enb);
    assert_relayed(&pgw, (struct gtpu_message){.type = GTPU_END_MARKER, .teid = CORE_TEID + 2},
                   to_enb);
    assert_false(goes_down());

    assert_int_equal(modify((struct pfcp_message){.create_bar = {.id = 1, .packet_count = 3}}),
                     PFCP_ACCEPTED);
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_BUFFER | PFCP_NOTIFY, 0));
    for (int i = 0; i < 5; i++)
        gateway_receive_gtpu(up.gateway, &pgw, gtpu_bytes(numbered));
    assert_int_equal(up_take_pfcp().downlink_data_pdr, DEFAULT_DOWNLINK_PDR);
    up_update_far(2, session.fars[1]);
    assert_int_equal(up.gtpu.count, 3);
    assert_relayed(NULL, numbered, to_enb);

    struct pfcp_usage usage =
        up_ask((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2})
            .usage_reports.items[0]
            .usage;

    assert_int_equal(usage.uplink.packets, 1);
    assert_int_equal(usage.downlink.packets, 4);
    assert_int_equal(gateway_status(up.gateway).tunnels, 0);
}

static size_t echoes_within(unsigned seconds)
{
    up.gtpu.count = 0;
    while (seconds--)
        up_wait(1000);
    for (size_t i = 0; i < up.gtpu.count; i++)
        assert_int_equal(up.gtpu.items[i].bytes.data[1], GTPU_ECHO_REQUEST);
    return up.gtpu.count;
}

TEST(the_tunnels_of_a_peer_that_stops_answering_echoes_are_reported)
{
    up_start_with_echo(60000);
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    up_establish(3, PDN_IPV4, PFCP_BUFFER);
    assert_int_equal(echoes_within(75), ECHO_ATTEMPTS);
    assert_int_equal(up_counted("gtpu_path_failures"), 1);
    assert_int_equal(up.pfcp.count, 0); /* it has never answered */

    assert_int_equal(echoes_within(60), 1);
    gateway_receive_gtpu(up.gateway, &up.enb,
                         gtpu_bytes((struct gtpu_message){.type = GTPU_ECHO_RESPONSE}));
    assert_int_equal(echoes_within(59), 0);
    assert_int_equal(echoes_within(16), ECHO_ATTEMPTS);
    assert_int_equal(up_counted("gtpu_path_failures"), 1);
    assert_int_equal(up_take_pfcp().failed_tunnel.teid, DOWNLINK_TEID + 2);
    assert_int_equal(up.pfcp.count, 0);

    up_update_far(2, up_far(DEFAULT_FAR, PFCP_BUFFER, 0));
    assert_int_equal(echoes_within(200), 0);
}
