/* Packets through the user plane: bearers, screening, buffering and GTP-U signalling. */
#include "support/userplane_rig.h"

enum { VOICE_FAR = 6, VOICE_UPLINK_TEID = 0x3002, VOICE_DOWNLINK_TEID = 0x4002, VOICE_PORT = 5004 };
enum { VOICE_UPLINK_PDR = 3, VOICE_DOWNLINK_PDR = 4, IDLE = PFCP_BUFFER | PFCP_NOTIFY };

static void modify(struct pfcp_message request)
{
    request.type = PFCP_SESSION_MODIFICATION_REQUEST;
    request.seid = 2;
    assert_int_equal(up_ask(request).cause, PFCP_ACCEPTED);
}

static struct rig_session voice_bearer(uint16_t remote_port, uint8_t action)
{
    struct rig_session bearer = up_session(2, PDN_IPV4V6, action);

    FOR_EACH (pdr, bearer.pdrs) {
        pdr->id += 2;
        pdr->precedence = 10;
        pdr->pdi.has_filter = true;
        pdr->pdi.filter = (struct packet_filter){.protocol = IPPROTO_UDP,
                                                 .remote_ports = {remote_port, remote_port}};
    }
    bearer.pdrs[0].pdi.local.teid = VOICE_UPLINK_TEID;
    bearer.pdrs[1].far_id = VOICE_FAR;
    bearer.fars[1] = up_far(VOICE_FAR, action, VOICE_DOWNLINK_TEID);
    return bearer;
}

static void start_with_voice(uint8_t action)
{
    up_start();
    up_establish(2, PDN_IPV4V6, action);
    up.gtpu.count = 0; /* the Router Advertisement */

    struct rig_session bearer = voice_bearer(VOICE_PORT, action);

    modify((struct pfcp_message){.create_pdrs = {bearer.pdrs, 2},
                                 .create_fars = {bearer.fars + 1, 1}});
}

static struct bytes downlink(uint16_t remote_port)
{
    struct bytes packet = udp_bytes("192.0.2.1", remote_port, "10.45.0.2", 9, hex("00"));

    gateway_receive_sgi(up.gateway, packet);
    return packet;
}

static bool passes(uint32_t teid, struct bytes packet)
{
    up_send_uplink(teid, packet);
    return up.sgi.count && bytes_equal(up_take(&up.sgi), packet);
}

static size_t buffered(void)
{
    return gateway_status(up.gateway).buffered_packets;
}

static struct pfcp_message answer_report(void)
{
    struct pfcp_message report = up_take_pfcp();

    assert_int_equal(report.type, PFCP_SESSION_REPORT_REQUEST);
    assert_int_equal(up.pfcp.count, 0);
    gateway_receive_pfcp(up.gateway, &up.frontend,
                         pfcp_bytes((struct pfcp_message){.type = PFCP_SESSION_REPORT_RESPONSE,
                                                          .seid = report.seid,
                                                          .sequence = report.sequence,
                                                          .cause = PFCP_ACCEPTED}));
    return report;
}

TEST(the_downlink_takes_the_bearer_of_the_first_filter_that_matches)
{
    struct bytes delegated = udp_bytes("::1", VOICE_PORT, "2001:db8:0:2ff::7", 9, hex(""));

    start_with_voice(PFCP_FORWARD);
    assert_int_equal(gateway_status(up.gateway).tunnels, 2);
    downlink(VOICE_PORT);
    up_take_downlink(VOICE_DOWNLINK_TEID);
    downlink(80);
    up_take_downlink(DOWNLINK_TEID + 2);
    gateway_receive_sgi(up.gateway, delegated);
    assert_bytes(up_take_downlink(VOICE_DOWNLINK_TEID), delegated);

    struct rig_session moved = voice_bearer(80, PFCP_FORWARD);

    modify((struct pfcp_message){.update_pdrs = {moved.pdrs, 2}});
    downlink(VOICE_PORT);
    up_take_downlink(DOWNLINK_TEID + 2);
    downlink(80);
    up_take_downlink(VOICE_DOWNLINK_TEID);
    modify((struct pfcp_message){
        .update_pdrs = {&(struct pfcp_pdr){.id = VOICE_DOWNLINK_PDR, .precedence = 2000}, 1}});
    downlink(80);
    up_take_downlink(DOWNLINK_TEID + 2);

    gateway_receive_sgi(up.gateway, udp_bytes("::1", 1, "2001:db8:0:300::1", 9, hex("")));
    gateway_receive_sgi(up.gateway, hex("45"));
    assert_int_equal(up_counted("downlink_no_session"), 1);
    assert_int_equal(up_counted("downlink_malformed"), 1);
}

TEST(the_uplink_is_screened_and_its_binding_verified)
{
    start_with_voice(PFCP_FORWARD);
    up_establish(3, PDN_IPV4, PFCP_FORWARD);
    assert_true(
        passes(VOICE_UPLINK_TEID, udp_bytes("10.45.0.2", 9, "192.0.2.1", VOICE_PORT, hex(""))));
    assert_true(passes(UPLINK_TEID + 2, udp_bytes("2001:db8:0:2ff::7", 9, "2001::1", 80, hex(""))));
    assert_false(passes(VOICE_UPLINK_TEID, udp_bytes("10.45.0.2", 9, "192.0.2.1", 80, hex(""))));
    assert_int_equal(up_counted("uplink_wrong_bearer"), 1);
    assert_false(passes(UPLINK_TEID + 2, udp_bytes("10.45.0.3", 9, "192.0.2.1", 80, hex(""))));
    assert_false(
        passes(UPLINK_TEID + 2, udp_bytes("2001:db8:0:300::1", 9, "2001::1", 80, hex(""))));
    assert_false(
        passes(UPLINK_TEID + 3, udp_bytes("2001:db8:0:300::1", 9, "2001::1", 80, hex(""))));
    assert_int_equal(up_counted("uplink_wrong_source"), 3);
    assert_int_equal(up_counted("uplink_wrong_bearer"), 0);
    assert_false(passes(UPLINK_TEID + 2, hex("4500")));
    assert_int_equal(up_counted("uplink_malformed"), 1);
    up_update_far(2, up_far(UPLINK_FAR, PFCP_DROP, 0));
    assert_false(passes(UPLINK_TEID + 2, udp_bytes("10.45.0.2", 9, "192.0.2.1", 80, hex(""))));
    assert_int_equal(up_counted("uplink_dropped_by_rule"), 1);
}

TEST(fragments_follow_the_first)
{
    start_with_voice(PFCP_FORWARD);
    gateway_receive_sgi(up.gateway,
                        hex("4500001c 0007 2000 4011 0000 c0000201 0a2d0002 138c0009 00100000"));
    gateway_receive_sgi(up.gateway,
                        hex("4500001c 0007 0001 4011 0000 c0000201 0a2d0002 00000000 00000000"));
    gateway_receive_sgi(up.gateway,
                        hex("4500001c 0008 0001 4011 0000 c0000201 0a2d0002 138c0009 00100000"));
    up_take_downlink(VOICE_DOWNLINK_TEID);
    up_take_downlink(VOICE_DOWNLINK_TEID);
    up_take_downlink(DOWNLINK_TEID + 2);

#define IPV6_HEADER \
    "60000000 0010 2c 40 20010db8000002000000000000000001 20010000000000000000000000000001"
    assert_true(passes(VOICE_UPLINK_TEID, hex(IPV6_HEADER "1100 0001 00000007 0009138c 00100000")));
    assert_true(passes(VOICE_UPLINK_TEID, hex(IPV6_HEADER "1100 0008 00000007 00000000 00000000")));
    assert_false(
        passes(VOICE_UPLINK_TEID, hex(IPV6_HEADER "1100 0008 00000008 0009138c 00100000")));
}

TEST(an_idle_ue_is_reported_once_for_each_bearer_and_loses_nothing)
{
    start_with_voice(IDLE);

    struct bytes first = downlink(1);
    struct pfcp_message report = answer_report();
    struct bytes voice = downlink(VOICE_PORT);

    assert_int_equal(report.seid, 2);
    assert_int_equal(report.report_type, PFCP_REPORT_DOWNLINK_DATA);
    assert_int_equal(report.downlink_data_pdr, DEFAULT_DOWNLINK_PDR);
    assert_int_equal(answer_report().downlink_data_pdr, VOICE_DOWNLINK_PDR);

    struct bytes second = downlink(2);

    up_wait(REPORT_AGAIN_MS - 1);
    assert_int_equal(up.pfcp.count + up.gtpu.count, 0);
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_FORWARD, 0x77));
    up_take_downlink(0x77); /* the Router Advertisement */
    assert_bytes(up_take_downlink(0x77), first);
    assert_bytes(up_take_downlink(0x77), second);
    assert_int_equal(buffered(), 1);

    /* What waited for a bearer that is gone takes the default one. */
    modify((struct pfcp_message){
        .remove_pdrs = {(const uint32_t[]){VOICE_UPLINK_PDR, VOICE_DOWNLINK_PDR}, 2},
        .remove_fars = {(const uint32_t[]){VOICE_FAR}, 1}});
    assert_bytes(up_take_downlink(0x77), voice);
    assert_int_equal(buffered(), 0);
    assert_int_equal(gateway_status(up.gateway).tunnels, 1);
}

TEST(a_report_is_armed_again_by_an_update_or_by_time)
{
    start_with_voice(IDLE);
    downlink(1);
    answer_report();
    up_update_far(2, up_far(DEFAULT_FAR, IDLE, 0));
    downlink(1);
    answer_report();
    up_update_far(2, up_far(VOICE_FAR, IDLE, 0));
    up_wait(REPORT_AGAIN_MS - 1);
    downlink(1);
    assert_int_equal(up.pfcp.count, 0);
    up_wait(1);
    downlink(1);
    answer_report();
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_BUFFER, 0));
    downlink(1);
    assert_int_equal(up.pfcp.count, 0);
    assert_int_equal(buffered(), 5);
}

TEST(an_unanswered_report_is_repeated_a_few_times)
{
    start_with_voice(IDLE);
    downlink(1);
    for (int i = 0; i < 20; i++)
        up_wait(REPORT_RETRY_MS);
    assert_int_equal(up.pfcp.count, REPORT_ATTEMPTS);
    assert_bytes(up.pfcp.items[REPORT_ATTEMPTS - 1].bytes, up.pfcp.items[0].bytes);
    assert_int_equal(up_counted("sx_reports_unanswered"), 1);
}

TEST(buffered_packets_go_on_request_on_drop_with_age_and_with_their_session)
{
    start_with_voice(PFCP_BUFFER);
    downlink(1);
    downlink(VOICE_PORT);
    up_update_far(2, up_far(VOICE_FAR, PFCP_DROP, 0));
    assert_int_equal(buffered(), 1);
    modify((struct pfcp_message){.flags = PFCP_DROP_BUFFERED});
    assert_int_equal(buffered(), 0);
    downlink(1);
    up_wait(BUFFER_AGE_MS - 1);
    downlink(1);
    assert_int_equal(buffered(), 2);
    up_wait(1);
    assert_int_equal(buffered(), 1);
    up_ask((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2});
    assert_int_equal(buffered(), 0);
    assert_int_equal(up.gtpu.count, 0);
}

static void flood(unsigned ue, size_t count)
{
    struct ip_address address = ip_subnet(&up.config.apns[1].ipv4, 32, ue);
    struct bytes packet = udp_bytes("192.0.2.1", 1, ip_text(&address).text, 9, hex(""));

    up_establish(ue, PDN_IPV4, PFCP_BUFFER);
    while (count--)
        gateway_receive_sgi(up.gateway, packet);
}

TEST(floods_are_bounded_and_leave_room_for_others)
{
    unsigned ue = 2;

    up_start();
    flood(ue++, BUFFER_PER_SESSION + 5);
    assert_int_equal(buffered(), BUFFER_PER_SESSION);
    assert_int_equal(up_counted("buffer_overflow"), 5);
    while (ue < 2 * BUFFER_TOTAL / BUFFER_PER_SESSION)
        flood(ue++, BUFFER_PER_SESSION);

    size_t before = buffered();

    flood(ue++, 1);
    assert_int_equal(buffered(), before + 1);
    while (ue < BUFFER_TOTAL / 6)
        flood(ue++, 2);
    assert_int_equal(buffered(), BUFFER_TOTAL);
}

static void send_signalling(const struct udp_peer *from, struct gtpu_message message)
{
    gateway_receive_gtpu(up.gateway, from, gtpu_bytes(message));
}

static struct gtpu_message take_signalling(uint16_t port)
{
    struct gtpu_message message;

    assert_int_equal(up.gtpu.items[0].to.port, port);
    assert_true(gtpu_decode(up_take(&up.gtpu), &message));
    return message;
}

TEST(echoes_unknown_tunnels_and_unknown_extensions_are_answered)
{
    up_start();
    up.enb.port = 4000;
    send_signalling(&up.enb, (struct gtpu_message){.type = GTPU_ECHO_REQUEST, .sequence = 6});
    assert_bytes(gtpu_bytes(take_signalling(4000)), hex("3202 0006 00000000 00060000 0e00"));
    gateway_receive_gtpu(up.gateway, &up.enb, hex("34ff 0008 00000001 000000 85 01 0000 00"));
    assert_int_equal(take_signalling(GTPU_PORT).type, GTPU_SUPPORTED_EXTENSIONS);

    up_wait(1000);
    up_send_uplink(0, hex("45"));
    for (int i = 0; i < GTPU_ERRORS_PER_SECOND + 10; i++)
        up_send_uplink(0x99, hex("45"));
    assert_int_equal(up.gtpu.count, GTPU_ERRORS_PER_SECOND);

    struct gtpu_message error = take_signalling(GTPU_PORT);

    assert_int_equal(error.unknown_tunnel.teid, 0x99);
    assert_string_equal(ip_text(&error.unknown_tunnel.address).text, "10.200.0.1");
    assert_int_equal(error.udp_port, 4000);
}

TEST(no_error_indication_while_sessions_may_be_coming_back)
{
    up_boot(true);
    up_wait(RESTART_QUIET_MS - 1);
    up_send_uplink(0x99, hex("45"));
    assert_int_equal(up.gtpu.count, 0);
    up_wait(1);
    up_send_uplink(0x99, hex("45"));
    assert_int_equal(up.gtpu.count, 1);
}

TEST(an_error_indication_from_the_far_end_is_reported_once)
{
    start_with_voice(PFCP_FORWARD);

    struct gtpu_message error = {.type = GTPU_ERROR_INDICATION,
                                 .unknown_tunnel = {up.enb.address, VOICE_DOWNLINK_TEID}};

    send_signalling(&(struct udp_peer){address_from("10.200.0.3"), GTPU_PORT}, error);
    assert_int_equal(up.pfcp.count, 0);
    send_signalling(&up.enb, error);
    send_signalling(&up.enb, error);

    struct pfcp_message report = answer_report();

    assert_int_equal(report.seid, 2);
    assert_int_equal(report.report_type, PFCP_REPORT_ERROR_INDICATION);
    assert_int_equal(report.failed_tunnel.teid, VOICE_DOWNLINK_TEID);
    up_update_far(2, up_far(VOICE_FAR, IDLE, 0));
    send_signalling(&up.enb, error);
    assert_int_equal(up.pfcp.count, 0);
}

TEST(gtpu_from_a_ue_is_dropped)
{
    start_with_voice(PFCP_FORWARD);
    up.enb.address = address_from("10.45.0.2");
    assert_false(passes(UPLINK_TEID + 2, udp_bytes("10.45.0.2", 9, "192.0.2.1", 80, hex(""))));
    assert_int_equal(up_counted("gtpu_nested"), 1);
}

TEST(a_path_switch_ends_the_old_tunnel_with_a_marker)
{
    start_with_voice(PFCP_FORWARD);

    struct pfcp_far moved = up_far(DEFAULT_FAR, PFCP_FORWARD, 0x77);

    moved.flags = PFCP_SEND_END_MARKER;
    up_update_far(2, moved);
    downlink(1);
    assert_bytes(up_take(&up.gtpu), hex("30fe 0000 00002002"));
    up_take_downlink(0x77);
}

TEST(a_packet_over_the_limit_is_dropped_both_ways)
{
    static const uint8_t zeroes[GATEWAY_MAX_PACKET];
    const struct bytes largest = {zeroes, GATEWAY_MAX_PACKET - 20 - 8};
    const struct bytes larger = {zeroes, largest.size + 1};

    up_start();
    up_establish(2, PDN_IPV4, PFCP_FORWARD);
    gateway_receive_sgi(up.gateway, udp_bytes("192.0.2.1", 1, "10.45.0.2", 9, larger));
    up_send_uplink(UPLINK_TEID + 2, udp_bytes("10.45.0.2", 9, "192.0.2.1", 1, larger));
    assert_true(up_counted("downlink_malformed") == 1 && up_counted("uplink_malformed") == 1);
    gateway_receive_sgi(up.gateway, udp_bytes("192.0.2.1", 1, "10.45.0.2", 9, largest));
    up_send_uplink(UPLINK_TEID + 2, udp_bytes("10.45.0.2", 9, "192.0.2.1", 1, largest));
    assert_true(up.gtpu.count == 1 && up.sgi.count == 1);
}

TEST(unanswered_reports_are_bounded)
{
    enum { MAX_UNANSWERED = 16384 };
    size_t reports = 0;

    up_start();
    for (unsigned ue = 2; ue < 2 + MAX_UNANSWERED + 5; ue++) {
        struct ip_address address = ip_subnet(&up.config.apns[1].ipv4, 32, ue);

        up_establish(ue, PDN_IPV4, IDLE);
        gateway_receive_sgi(up.gateway,
                            udp_bytes("192.0.2.1", 1, ip_text(&address).text, 9, hex("")));
        reports += up.pfcp.count;
        up.pfcp.count = 0;
    }
    assert_int_equal(reports, MAX_UNANSWERED);
    assert_int_equal(up_counted("sx_reports_put_off"), 5);
}
