/* What handover, roaming and online charging ask of the user plane, on each of its paths. */
#include "support/userplane_lab.h"

#include <signal.h>
#include <stdio.h>

#include "common/base/netlink.h"

enum { SIZE = 100, FORWARDING_TEID = 0x7001, TARGET_TEID = 0x7002, FOREIGN_TEID = 0xfedcba9 };

static struct udp_socket *host;    /* on SGi */
static struct udp_socket *foreign; /* another vendor's gateway, beyond a router on the outside */
static bool is_fast;

static void modify(struct pfcp_message request)
{
    request.type = PFCP_SESSION_MODIFICATION_REQUEST;
    request.seid = 2;
    lab_ask(request);
}

static struct rig_session ipv4_session(void)
{
    struct rig_session session = up_metered_session(2, PFCP_FORWARD);

    session.pdrs[0].pdi.ue_ipv6 = session.pdrs[1].pdi.ue_ipv6 = (struct ip_prefix){0};
    return session;
}

static struct bytes numbered(uint8_t number)
{
    return keep((struct bytes){(const uint8_t[SIZE - 28]){number}, SIZE - 28});
}

static struct gtpu_message data(uint32_t teid, uint8_t number)
{
    return (struct gtpu_message){.type = GTPU_DATA,
                                 .teid = teid,
                                 .payload =
                                     udp_bytes("10.45.0.2", 9, "10.45.0.1", 7, numbered(number))};
}

static struct gtpu_message end_marker(uint32_t teid)
{
    return (struct gtpu_message){.type = GTPU_END_MARKER, .teid = teid};
}

static void send_down(uint8_t number)
{
    lab_send(host, (struct udp_peer){address_from("10.45.0.2"), 9}, 0, numbered(number));
}

static void send_from_foreign(struct gtpu_message message)
{
    lab_send(foreign, (struct udp_peer){up.config.address, GTPU_PORT}, 0, gtpu_bytes(message));
}

static struct gtpu_message receive_at(struct udp_socket *peer)
{
    struct gtpu_message message;

    assert_true(gtpu_decode(lab_receive(peer).bytes, &message));
    return message;
}

static void assert_data(struct gtpu_message message, uint32_t teid, uint8_t number)
{
    assert_int_equal(message.type, GTPU_DATA);
    assert_int_equal(message.teid, teid);
    assert_bytes(parsed_packet(message.payload).payload, numbered(number));
}

static void assert_end_marker(struct gtpu_message message, uint32_t teid)
{
    assert_int_equal(message.type, GTPU_END_MARKER);
    assert_int_equal(message.teid, teid);
}

static void forward_indirectly(struct rig_session session)
{
    enum { NUMBERED = 20, ALL = 40 };
    struct pfcp_far far = up_far(20, PFCP_FORWARD, TARGET_TEID);
    struct pfcp_pdr pdr = {
        20, true, 1000, {PFCP_ACCESS, .local = {up.config.address, FORWARDING_TEID}}, .far_id = 20};
    struct gtpu_message to_link = data(FORWARDING_TEID, 0);

    lab_ask(up_establishment(2, &session));
    modify((struct pfcp_message){.create_pdrs = {&pdr, 1}, .create_fars = {&far, 1}});
    to_link.payload = udp_bytes("10.45.0.1", 67, "255.255.255.255", 68, numbered(99));
    lab_send_gtpu(to_link);
    assert_data(lab_receive_gtpu(), TARGET_TEID, 99);
    for (int i = 0; i < ALL; i++) {
        struct gtpu_message message = data(FORWARDING_TEID, (uint8_t)i);

        message.has_pdcp_number = i < NUMBERED;
        message.pdcp_number = (uint16_t)i;
        lab_send_gtpu(message);
    }
    lab_send_gtpu(end_marker(FORWARDING_TEID));
    for (int i = 0; i < ALL; i++) {
        struct gtpu_message message = lab_receive_gtpu();

        assert_data(message, TARGET_TEID, (uint8_t)i);
        assert_int_equal(message.has_pdcp_number, i < NUMBERED);
        assert_int_equal(message.pdcp_number, i < NUMBERED ? i : 0);
    }
    assert_end_marker(lab_receive_gtpu(), TARGET_TEID);
}

static void an_sgw_forwards_between_enodebs_in_order(void)
{
    forward_indirectly(up_relay_session(2, (struct tunnel){up.enb.address, 0x77}, PFCP_FORWARD));
}

static void so_does_a_gateway_of_both_roles(void)
{
    forward_indirectly(ipv4_session());
}

static void the_end_marker_parts_the_old_tunnel_from_the_new(void)
{
    enum { EACH = 30 };
    struct rig_session session = ipv4_session();
    struct pfcp_far far = up_far(DEFAULT_FAR, PFCP_FORWARD, TARGET_TEID);
    struct gtpu_message message;
    uint8_t next = 0;

    far.flags = PFCP_SEND_END_MARKER;
    lab_ask(up_establishment(2, &session));
    send_down(0);
    assert_data(lab_receive_gtpu(), DOWNLINK_TEID + 2, next++);
    for (int i = 1; i < 2 * EACH; i++) {
        if (i == EACH)
            modify((struct pfcp_message){.update_fars = {&far, 1}});
        send_down((uint8_t)i);
    }

    /* Nothing is promised of the order between the two tunnels. */
    bool ended = false;

    while (next < 2 * EACH || !ended) {
        message = lab_receive_gtpu();
        if (message.type == GTPU_END_MARKER) {
            assert_end_marker(message, DOWNLINK_TEID + 2);
            ended = true;
        } else {
            bool is_old = !ended && next < EACH && message.teid != TARGET_TEID;

            assert_data(message, is_old ? DOWNLINK_TEID + 2 : TARGET_TEID, next++);
        }
    }
}

static struct tunnel foreign_tunnel(void)
{
    return (struct tunnel){address_from("198.51.100.1"), FOREIGN_TEID};
}

static void an_sgw_serves_a_foreign_pgw(void)
{
    struct rig_session session = up_relay_session(2, foreign_tunnel(), PFCP_FORWARD);
    struct gtpu_message down = data(CORE_TEID + 2, 2);
    int64_t before = lab_status("fast_uplink_packets");

    lab_ask(up_establishment(2, &session));
    lab_send_gtpu(data(UPLINK_TEID + 2, 1));
    assert_data(receive_at(foreign), FOREIGN_TEID, 1);
    lab_await("fast_uplink_packets", before + is_fast);
    down.has_sequence = true;
    send_from_foreign(down);
    send_from_foreign(end_marker(CORE_TEID + 2));
    assert_data(lab_receive_gtpu(), DOWNLINK_TEID + 2, 2);
    assert_end_marker(lab_receive_gtpu(), DOWNLINK_TEID + 2);
}

static void a_pgw_serves_a_foreign_sgw(void)
{
    struct rig_session session = ipv4_session();
    int64_t before = lab_status("fast_downlink_packets");

    session.fars[1].remote = foreign_tunnel();
    lab_ask(up_establishment(2, &session));
    send_from_foreign(data(UPLINK_TEID + 2, 1));
    assert_bytes(lab_receive(host).bytes, numbered(1));
    send_down(2);
    assert_data(receive_at(foreign), FOREIGN_TEID, 2);
    lab_await("fast_downlink_packets", before + is_fast);
    send_from_foreign((struct gtpu_message){.type = GTPU_ECHO_REQUEST, .sequence = 5});
    assert_int_equal(receive_at(foreign).type, GTPU_ECHO_RESPONSE);
}

static void exchange(uint8_t number)
{
    lab_send_gtpu(data(UPLINK_TEID + 2, number));
    assert_bytes(lab_receive(host).bytes, numbered(number));
    send_down(number);
    assert_data(lab_receive_gtpu(), DOWNLINK_TEID + 2, number);
}

static void assert_stopped(uint32_t trigger, uint64_t packets_each_way)
{
    struct pfcp_message request = lab_receive_pfcp();
    struct pfcp_usage_report report = request.usage_reports.items[0];
    int64_t before = lab_status("qos_no_quota");

    assert_int_equal(report.trigger, trigger);
    assert_int_equal(report.usage.uplink.bytes, packets_each_way * SIZE);
    assert_int_equal(report.usage.downlink.bytes, packets_each_way * SIZE);
    lab_send(lab.frontend, (struct udp_peer){up.config.userplane_pfcp_address, PFCP_PORT}, 0,
             pfcp_bytes((struct pfcp_message){.type = PFCP_SESSION_REPORT_RESPONSE,
                                              .seid = request.seid,
                                              .sequence = request.sequence,
                                              .cause = PFCP_ACCEPTED}));
    lab_send_gtpu(data(UPLINK_TEID + 2, 99));
    send_down(99);
    lab_await("qos_no_quota", before + 2);
}

static void quotas_stop_the_traffic_until_new_ones_come(void)
{
    struct rig_session session = ipv4_session();
    struct pfcp_urr *urr = &session.urr;

    urr->volume_quota = (struct pfcp_quota){true, 4ULL * SIZE};
    lab_ask(up_establishment(2, &session));
    for (uint8_t round = 0; round < 2; round++) {
        exchange(round);
        exchange(round);
        assert_stopped(PFCP_TRIGGER_VOLUME_QUOTA, 2);
        modify((struct pfcp_message){.update_urrs = {urr, 1}});
    }
    exchange(2);
    *urr = (struct pfcp_urr){.id = urr->id, .time_quota = {true, 1}};

    /* On a slow machine the quota is over at once, and its report must not be passed over. */
    lab_send(lab.frontend, (struct udp_peer){up.config.userplane_pfcp_address, PFCP_PORT}, 0,
             pfcp_bytes((struct pfcp_message){.type = PFCP_SESSION_MODIFICATION_REQUEST,
                                              .seid = 2,
                                              .sequence = ++up.sequence,
                                              .update_urrs = {urr, 1}}));
    assert_int_equal(lab_receive_pfcp().cause, PFCP_ACCEPTED);
    assert_stopped(PFCP_TRIGGER_TIME_QUOTA, 1);
    urr->time_quota.amount = 3600;
    modify((struct pfcp_message){.update_urrs = {urr, 1}});
    exchange(3);
}

static void (*const behaviours[])(void) = {
    an_sgw_forwards_between_enodebs_in_order,
    so_does_a_gateway_of_both_roles,
    the_end_marker_parts_the_old_tunnel_from_the_new,
    an_sgw_serves_a_foreign_pgw,
    a_pgw_serves_a_foreign_sgw,
    quotas_stop_the_traffic_until_new_ones_come,
};

/* The outside answers ARP only for the router's own address. */
static void open_foreign(void)
{
    struct ip_prefix far_away = {foreign_tunnel().address, 32};

    assert_true(netlink_add_route("wan", &far_away, &(struct ip_address){4, {192, 0, 2, 2}}));
    lab_enter(lab.outside);

    FILE *setting = fopen("/proc/sys/net/ipv4/conf/outside/arp_ignore", "we");

    assert_true(setting && fputs("1", setting) >= 0 && fclose(setting) == 0);
    assert_true(netlink_add_address("lo", &far_away));
    assert_true(netlink_add_route("outside", &(struct ip_prefix){up.config.address, 32},
                                  &(struct ip_address){4, {192, 0, 2, 1}}));
    foreign = udp_open("a gateway", &(struct udp_peer){far_away.address, GTPU_PORT}, false);
    lab_enter(lab.core);
}

static void run_behaviours(enum path_choice path)
{
    lab_open("10.200.0.1", "10.200.0.2");
    up.config.fast_path = path;
    up.config.gtpu_echo_ms = 0;
    is_fast = path != PATH_CHOOSE_OFF;

    pid_t child = lab_launch();

    lab_associate();
    if (is_fast)
        lab_need_fast_path(child, path == PATH_CHOOSE_XDP ? "xdp" : "tc");
    open_foreign();
    host = udp_open("a host", &(struct udp_peer){address_from("10.45.0.1"), 7}, false);
    assert_true(host && foreign);
    FOR_EACH (behaviour, behaviours) {
        (*behaviour)();
        lab_ask((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2});
    }
    assert_int_equal(lab_end(child, SIGINT), 0);
    udp_close(host);
    udp_close(foreign);
    lab_close();
}

TEST(sockets)
{
    run_behaviours(PATH_CHOOSE_OFF);
}

TEST(tc)
{
    run_behaviours(PATH_CHOOSE_TC);
}

TEST(xdp)
{
    run_behaviours(PATH_CHOOSE_XDP);
}
