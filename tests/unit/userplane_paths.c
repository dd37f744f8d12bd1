/* One set of behaviours, with real packets, for each way that the user plane can forward them. */
#include "support/userplane_lab.h"

#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include <netinet/tcp.h>

#include "common/base/clock.h"
#include "common/base/netlink.h"

enum { BURST = 100, EXPEDITED = 46 };

static const char *const ue_addresses[] = {"10.45.0.2", "2001:db8:0:200::5"};
static const char *const outside_addresses[] = {"192.0.2.2", "fd02::2"};
static const uint8_t zeros[1400];

static struct udp_socket *host; /* at 10.45.0.1, port 7 */

static void modify(struct pfcp_message request)
{
    request.type = PFCP_SESSION_MODIFICATION_REQUEST;
    request.seid = 2;
    lab_ask(request);
}

static struct pfcp_usage_reports delete_session(uint64_t seid)
{
    return lab_ask((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = seid})
        .usage_reports;
}

static void send_up(struct bytes packet)
{
    lab_send_gtpu(
        (struct gtpu_message){.type = GTPU_DATA, .teid = UPLINK_TEID + 2, .payload = packet});
}

static struct bytes to_host(struct bytes payload)
{
    return udp_bytes("10.45.0.2", 9, "10.45.0.1", 7, payload);
}

static void send_down(uint16_t port, uint8_t tos, struct bytes payload)
{
    lab_send(host, (struct udp_peer){address_from("10.45.0.2"), port}, tos, payload);
}

static struct packet receive_down(void)
{
    struct gtpu_message message = lab_receive_gtpu();

    assert_int_equal(message.teid, DOWNLINK_TEID + 2);
    return parsed_packet(message.payload);
}

static void ping(const char *source, const char *destination)
{
    uint8_t buffer[1400];
    struct packet header = {.source = address_from(source),
                            .destination = address_from(destination)};
    struct writer writer = WRITER_OF(buffer);
    struct echo echo = {.id = 7, .data = {zeros, 1300}};

    echo_write(&writer, &header, &echo);
    send_up(written(&writer));

    struct packet reply = receive_down();

    assert_true(echo_read(&reply, &echo) && echo.is_reply);
    assert_true(ip_equal(&reply.source, &header.destination));
}

static void the_gateway_answers_and_so_does_the_outside_through_nat(void)
{
    ping("10.45.0.2", "10.45.0.1");
    ping("10.45.0.2", "10.46.0.1");
    ping("2001:db8:0:200::5", "2001:db8::1");
    for (size_t i = 0; i < 2; i++)
        ping(ue_addresses[i], outside_addresses[i]);
}

static void bad_input_is_dropped_and_counted(void)
{
    struct udp_peer gateway = {up.config.address, GTPU_PORT};

    send_up(udp_bytes("10.45.0.3", 9, "10.45.0.1", 7, hex("01")));
    send_up(hex("4500 0100"));
    lab_send(lab.enb, gateway, 0, hex("30ff 00"));
    lab_send(lab.enb, gateway, 0, hex("30ff 0100 00001002 45"));
    lab_send(lab.enb, gateway, 0, hex("34ff 0008 00001002 000000 85 01 0000 00"));
    assert_int_equal(lab_receive_gtpu().type, GTPU_SUPPORTED_EXTENSIONS);
    lab_await("uplink_wrong_source", 1);
    lab_await("uplink_malformed", 1);
    lab_await("gtpu_malformed", 2);
    lab_send_gtpu((struct gtpu_message){.type = GTPU_DATA,
                                        .teid = UPLINK_TEID + 2,
                                        .has_sequence = true,
                                        .has_pdcp_number = true,
                                        .payload = to_host(hex("03"))});
    assert_bytes(lab_receive(host).bytes, hex("03"));
}

static void an_idle_ue_is_reported_and_gets_its_packets_in_order(void)
{
    struct pfcp_far far = up_far(DEFAULT_FAR, PFCP_BUFFER | PFCP_NOTIFY, 0);

    modify((struct pfcp_message){.update_fars = {&far, 1}});
    for (int i = 0; i < BURST; i++)
        send_down(1000, 0, (struct bytes){(const uint8_t[BURST]){(uint8_t)i}, 1 + (size_t)i / 3});
    assert_int_equal(lab_receive_pfcp().report_type, PFCP_REPORT_DOWNLINK_DATA);
    lab_await("buffered_packets", BURST);
    far = up_far(DEFAULT_FAR, PFCP_FORWARD, DOWNLINK_TEID + 2);
    modify((struct pfcp_message){.update_fars = {&far, 1}});
    for (int i = 0; i < BURST; i++) {
        struct packet packet = receive_down();

        assert_int_equal(packet.payload.data[0], i);
        assert_int_equal(packet.payload.size, 1 + i / 3);
    }
}

static void packets_too_big_for_the_backhaul_arrive_in_fragments(void)
{
    struct bytes payload = {zeros, 1400 - 28};
    struct pfcp_far far = up_far(DEFAULT_FAR, PFCP_BUFFER, 0);

    send_down(9, 0, payload);
    assert_int_equal(receive_down().whole.size, 1400);
    send_up(to_host(payload));
    assert_int_equal(lab_receive(host).bytes.size, payload.size);

    /* These leave together. */
    modify((struct pfcp_message){.update_fars = {&far, 1}});
    for (int i = 0; i < 3; i++)
        send_down(9, 0, payload);
    lab_await("buffered_packets", 3);
    far = up_far(DEFAULT_FAR, PFCP_FORWARD, DOWNLINK_TEID + 2);
    modify((struct pfcp_message){.update_fars = {&far, 1}});
    for (int i = 0; i < 3; i++)
        assert_int_equal(receive_down().whole.size, 1400);
}

static void closed_gates_and_isolation_stop_packets(void)
{
    struct pfcp_qer qer = {.id = AMBR_QER, .closed_gates = FILTER_BOTH_WAYS};

    send_up(udp_bytes("10.45.0.2", 9, "10.45.0.3", 7, hex("00")));
    lab_await("uplink_isolated", 1);
    modify((struct pfcp_message){.update_qers = {&qer, 1}});
    send_up(to_host(hex("01")));
    send_down(9, 0, hex("01"));
    lab_await("qos_gate_closed", 2);
    assert_int_equal(delete_session(2).items[0].usage.uplink.packets, 0);
}

static void dscp_and_ecn_go_out_and_congestion_comes_back(void)
{
    struct pfcp_far far = {.id = DEFAULT_FAR, .has_dscp = true, .dscp = EXPEDITED};
    struct packet packet = parsed_packet(to_host(hex("01")));

    modify((struct pfcp_message){.update_fars = {&far, 1}});
    send_down(9, 0x20 | ECN_CAPABLE_0, hex("01"));
    assert_int_equal(lab_receive_gtpu().tos, EXPEDITED << 2 | ECN_CAPABLE_0);
    packet.tos = 0x20 | ECN_CAPABLE_0;
    lab_send_gtpu((struct gtpu_message){.type = GTPU_DATA,
                                        .teid = UPLINK_TEID + 2,
                                        .tos = ECN_CONGESTED,
                                        .payload = packet_bytes(packet)});
    assert_int_equal(lab_receive(host).tos, 0x20 | ECN_CONGESTED);
}

static void usage_is_reported_at_its_threshold_and_at_the_end(void)
{
    struct pfcp_urr urr = {.id = DEFAULT_URR, .volume_threshold = 1000};
    struct bytes payload = {zeros, 100 - 28};
    struct pfcp_message report;

    modify((struct pfcp_message){.update_urrs = {&urr, 1}});
    for (int i = 0; i < 5; i++) {
        send_up(to_host(payload));
        lab_receive(host);
        send_down(9, 0, payload);
        receive_down();
    }
    do
        report = lab_receive_pfcp();
    while (report.report_type != PFCP_REPORT_USAGE);
    assert_int_equal(report.usage_reports.items[0].usage.uplink.bytes, 500);
    assert_int_equal(report.usage_reports.items[0].usage.downlink.packets, 5);
    send_down(9, 0, payload);
    receive_down();

    struct pfcp_usage_reports last = delete_session(2);

    assert_int_equal(last.count, 2);
    assert_int_equal(last.items[1].usage.uplink.bytes, 0);
    assert_int_equal(last.items[1].usage.downlink.bytes, 100);
}

static void an_sgw_relays_packets_and_end_markers(void)
{
    struct rig_session relay =
        up_relay_session(3, (struct tunnel){up.enb.address, 0x77}, PFCP_FORWARD);
    const uint32_t teids[][2] = {{UPLINK_TEID + 3, 0x77}, {CORE_TEID + 3, DOWNLINK_TEID + 3}};
    struct bytes packet = to_host(hex("01"));

    lab_ask(up_establishment(3, &relay));
    FOR_EACH (way, teids) {
        lab_send_gtpu(
            (struct gtpu_message){.type = GTPU_DATA, .teid = (*way)[0], .payload = packet});

        struct gtpu_message relayed = lab_receive_gtpu();

        assert_int_equal(relayed.teid, (*way)[1]);
        assert_bytes(relayed.payload, packet);
        lab_send_gtpu((struct gtpu_message){.type = GTPU_END_MARKER, .teid = (*way)[0]});
        relayed = lab_receive_gtpu();
        assert_true(relayed.type == GTPU_END_MARKER && relayed.teid == (*way)[1]);
    }
    assert_int_equal(delete_session(3).items[0].usage.downlink.bytes, packet.size);
}

/* The kernel of the radio's namespace becomes the UE, behind this device. */
static int open_ue(void)
{
    lab_enter(lab.radio);

    int tun = tun_open("ue");

    assert_true(netlink_link_up("ue", 1500));
    for (size_t i = 0; i < 2; i++) {
        struct ip_prefix own = {address_from(ue_addresses[i]), i ? 128 : 32};
        struct ip_prefix outside = {address_from(outside_addresses[i]), own.length};

        assert_true(netlink_add_address("ue", &own) && netlink_add_route("ue", &outside, NULL));
    }
    lab_enter(lab.core);
    return tun;
}

/* Is the eNodeB until the socket is readable, or for a moment. */
static bool carry_packets(int tun, int socket)
{
    struct pollfd watched[] = {
        {socket, POLLIN, 0}, {tun, POLLIN, 0}, {udp_descriptor(lab.enb), POLLIN, 0}};
    struct udp_peer gateway = {up.config.address, GTPU_PORT};
    struct gtpu_message message;
    uint8_t packet[1500];

    poll(watched, ARRAY_SIZE(watched), 10);
    udp_receive(lab.enb);
    for (struct datagram datagram; udp_next(lab.enb, &datagram);) {
        assert_true(gtpu_decode(datagram.bytes, &message) && message.type == GTPU_DATA);
        parsed_packet(message.payload);
        assert_int_equal(write(tun, message.payload.data, message.payload.size),
                         message.payload.size);
    }
    for (ssize_t size; (size = read(tun, packet, sizeof packet)) > 0;) {
        struct writer datagram = udp_writer(lab.enb);

        gtpu_encode(&datagram, &(struct gtpu_message){.type = GTPU_DATA,
                                                      .teid = UPLINK_TEID + 2,
                                                      .payload = {packet, (size_t)size}});
        udp_queue(lab.enb, &gateway, 0, &datagram);
    }
    udp_flush(lab.enb);
    return watched[0].revents;
}

static int tcp_socket(int namespace)
{
    lab_enter(namespace);

    int made = socket(AF_INET6, SOCK_STREAM | SOCK_NONBLOCK, 0);

    lab_enter(lab.core);
    assert_true(made >= 0);
    return made;
}

/* Gives the UE's end, then the outside's. */
static void connect_ue(int tun, const char *server, int ends[2])
{
    struct sockaddr_in6 address = {.sin6_family = AF_INET6};
    struct sockaddr *any = (struct sockaddr *)&address;
    int listener = tcp_socket(lab.outside);
    uint64_t deadline = monotonic_ms() + LAB_PATIENCE_MS;

    assert_int_equal(listen(listener, 1), 0);
    assert_int_equal(getsockname(listener, any, &(socklen_t){sizeof address}), 0);
    memcpy(&address.sin6_addr, address_from(server).octets, IPV6_SIZE);
    ends[0] = tcp_socket(lab.radio);
    assert_int_equal(connect(ends[0], any, sizeof address), -1);
    while (!carry_packets(tun, listener))
        assert_true(monotonic_ms() < deadline);
    ends[1] = accept4(listener, NULL, NULL, SOCK_NONBLOCK);
    close(listener);
}

static void transfer(int tun, int from, int to, size_t size)
{
    static uint8_t pattern[251 * 512];
    static uint8_t buffer[sizeof pattern / 2];
    uint64_t deadline = monotonic_ms() + LAB_PATIENCE_MS;

    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = i % 251;
    for (size_t sent = 0, received = 0; received < size;) {
        ssize_t done = write(from, pattern + sent % 251, min_u64(size - sent, sizeof buffer));

        assert_true(monotonic_ms() < deadline);
        sent += done > 0 ? (size_t)done : 0;
        if (carry_packets(tun, to) && (done = read(to, buffer, sizeof buffer)) > 0) {
            assert_true(memcmp(buffer, pattern + received % 251, (size_t)done) == 0);
            received += (size_t)done;
        }
    }
}

static void tcp_runs_both_ways_in_segments_that_fit_and_no_faster_than_allowed(void)
{
    enum { SIZE = 1000000, BYTES_PER_MS = 2000 };
    static const char *const servers[] = {"::ffff:192.0.2.2", "fd02::2"};
    int tun = open_ue();
    int ends[2][2];

    for (size_t i = 0; i < 2; i++) {
        connect_ue(tun, servers[i], ends[i]);
        for (size_t side = 0; side < 2; side++) {
            int mss;

            transfer(tun, ends[i][side], ends[i][!side], SIZE);
            getsockopt(ends[i][side], IPPROTO_TCP, TCP_MAXSEG, &mss, &(socklen_t){sizeof mss});
            assert_in_range(mss, 1280, up.config.apns[1].mtu - (i ? 60 : 40));
        }
    }

    struct pfcp_qer qer = {.id = AMBR_QER,
                           .maximum = {8000ULL * BYTES_PER_MS, 8000ULL * BYTES_PER_MS}};

    modify((struct pfcp_message){.update_qers = {&qer, 1}});
    for (size_t side = 0; side < 2; side++) {
        uint64_t start = monotonic_ms();

        transfer(tun, ends[0][side], ends[0][!side], SIZE);
        assert_true(monotonic_ms() - start >= SIZE / BYTES_PER_MS - POLICER_BURST_MS);
    }
    FOR_EACH (pair, ends) {
        close((*pair)[0]);
        close((*pair)[1]);
    }
    close(tun);
}

/* TCP comes last, since its packets linger. */
static uint64_t associated_ms;

static void an_unknown_tunnel_draws_an_error_once_the_start_is_past(void)
{
    while (monotonic_ms() < associated_ms + RESTART_QUIET_MS + 1000)
        usleep(100000);
    lab_send_gtpu(
        (struct gtpu_message){.type = GTPU_DATA, .teid = 9, .payload = to_host(hex("02"))});
    assert_int_equal(lab_receive_gtpu().unknown_tunnel.teid, 9);
}

static void (*const behaviours[])(void) = {
    the_gateway_answers_and_so_does_the_outside_through_nat,
    bad_input_is_dropped_and_counted,
    an_idle_ue_is_reported_and_gets_its_packets_in_order,
    packets_too_big_for_the_backhaul_arrive_in_fragments,
    closed_gates_and_isolation_stop_packets,
    dscp_and_ecn_go_out_and_congestion_comes_back,
    usage_is_reported_at_its_threshold_and_at_the_end,
    an_sgw_relays_packets_and_end_markers,
    an_unknown_tunnel_draws_an_error_once_the_start_is_past,
    tcp_runs_both_ways_in_segments_that_fit_and_no_faster_than_allowed,
};

static void run_behaviours(enum path_choice path, unsigned threads, bool over_ipv6)
{
    lab_open(over_ipv6 ? "fd00::1" : "10.200.0.1", over_ipv6 ? "fd00::2" : "10.200.0.2");
    up.config.fast_path = path;
    up.config.userplane_threads = threads;
    up.config.gtpu_echo_ms = 0;
    up.config.apns[1].nat = up.config.apns[1].isolate = true;

    struct rig_session session = up_metered_session(2, PFCP_FORWARD);
    pid_t child = lab_launch();

    lab_associate();
    associated_ms = monotonic_ms();
    if (path != PATH_CHOOSE_OFF)
        lab_need_fast_path(child, path == PATH_CHOOSE_XDP ? "xdp" : "tc");
    host = udp_open("a host", &(struct udp_peer){address_from("10.45.0.1"), 7}, false);
    assert_non_null(host);
    FOR_EACH (behaviour, behaviours) {
        lab_ask(up_establishment(2, &session));
        assert_int_equal(receive_down().payload.data[0], 134); /* a Router Advertisement */
        (*behaviour)();
        if (lab_status("sessions"))
            delete_session(2);
    }
    assert_int_equal(lab_status("fast_uplink_packets") > 0, path != PATH_CHOOSE_OFF);
    assert_int_equal(lab_status("fast_downlink_packets") > 0, path != PATH_CHOOSE_OFF);
    assert_int_equal(lab_end(child, SIGINT), 0);
    udp_close(host);
    lab_close();
}

TEST(sockets_over_ipv4)
{
    run_behaviours(PATH_CHOOSE_OFF, 1, false);
}

TEST(tc_with_several_threads)
{
    run_behaviours(PATH_CHOOSE_TC, 2, false);
}

TEST(xdp)
{
    run_behaviours(PATH_CHOOSE_XDP, 1, false);
}

TEST(sockets_over_ipv6_with_several_threads)
{
    run_behaviours(PATH_CHOOSE_OFF, 3, true);
}
