/* What is particular to the fast path. Its behaviours are tested in userplane_paths.c. */
#include "support/userplane_lab.h"

#include <bpf/bpf.h>
#include <glob.h>
#include <net/if.h>
#include <pthread.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/capability.h>

#include "common/base/clock.h"
#include "common/base/netlink.h"
#include "ops/testbed/network.h"
#include "userplane/fast/state.h"
#include "userplane/userplane.h"

enum { PACKET_SIZE = 28 + sizeof(uint32_t), WINDOW = 50 };

static pid_t child;
static struct udp_socket *host;

static void start(void)
{
    child = lab_launch();
    lab_associate();
}

static void establish(void)
{
    struct rig_session session = up_metered_session(2, PFCP_FORWARD);

    session.pdrs[0].pdi.ue_ipv6 = session.pdrs[1].pdi.ue_ipv6 = (struct ip_prefix){0};
    lab_ask(up_establishment(2, &session));
}

static void open_with_a_session(void)
{
    lab_open("10.200.0.1", "10.200.0.2");
    up.config.gtpu_echo_ms = 0;
    start();
    lab_need_fast_path(child, "tc");
    host = udp_open("a host", &(struct udp_peer){address_from("10.45.0.1"), 7}, false);
    assert_non_null(host);
    establish();
}

static size_t device_count(void)
{
    struct if_nameindex *all = if_nameindex();
    size_t count = 0;

    while (all[count].if_index)
        count++;
    if_freenameindex(all);
    return count;
}

static bool has_pins(const char *pattern)
{
    glob_t found;
    bool any = glob(pattern, 0, NULL, &found) == 0;

    globfree(&found);
    return any;
}

static void find_nothing_left(void)
{
    assert_false(has_pins(BPF_FILE_SYSTEM "/dunlin*"));
    assert_int_equal(device_count(), 3); /* lo, wan and backhaul */
    assert_false(netlink_has_filters(if_nametoindex("backhaul")));
    udp_close(host);
    host = NULL;
    lab_close();
}

static void stop_and_find_nothing_left(void)
{
    assert_int_equal(lab_end(child, SIGINT), 0);
    find_nothing_left();
}

static void modify(struct pfcp_message request)
{
    request.type = PFCP_SESSION_MODIFICATION_REQUEST;
    request.seid = 2;
    lab_ask(request);
}

static struct pfcp_usage_reports delete_session(void)
{
    return lab_ask((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2})
        .usage_reports;
}

static struct bytes bytes_of_number(const uint32_t *number)
{
    return (struct bytes){(const uint8_t *)number, sizeof *number};
}

static void send_down(uint32_t number)
{
    lab_send(host, (struct udp_peer){address_from("10.45.0.2"), 9}, 0, bytes_of_number(&number));
}

static void expect_down(uint32_t number)
{
    assert_bytes(parsed_packet(lab_receive_gtpu().payload).payload, bytes_of_number(&number));
}

static void exchange(uint32_t number)
{
    lab_send_gtpu((struct gtpu_message){
        .type = GTPU_DATA,
        .teid = UPLINK_TEID + 2,
        .payload = udp_bytes("10.45.0.2", 9, "10.45.0.1", 7, bytes_of_number(&number))});
    assert_bytes(lab_receive(host).bytes, bytes_of_number(&number));
    send_down(number);
    expect_down(number);
}

static void assert_usage(const struct pfcp_usage_report *report, uint32_t sequence,
                         uint64_t packets)
{
    assert_int_equal(report->sequence, sequence);
    assert_int_equal(report->usage.uplink.packets, packets);
    assert_int_equal(report->usage.uplink.bytes, packets * PACKET_SIZE);
    assert_int_equal(report->usage.downlink.bytes, packets * PACKET_SIZE);
}

static void restart_under_a_numbered_stream(int signal)
{
    uint64_t deadline = monotonic_ms() + LAB_PATIENCE_MS;
    uint32_t number = 0;

    exchange(number++);
    lab_end(child, signal);
    while (number < 100)
        exchange(number++);
    child = lab_launch();
    while (lab_status("orphans") != 1) {
        assert_true(monotonic_ms() < deadline);
        for (int i = 0; i < 10; i++)
            exchange(number++);
    }
    lab_associate();
    exchange(number++);
    establish();
    exchange(number++);
    assert_int_equal(lab_status("orphans"), 0);

    struct pfcp_usage_reports reports = delete_session();

    assert_int_equal(reports.count, 1);
    assert_usage(&reports.items[0], 0, number);
    stop_and_find_nothing_left();
}

static void set_admin_capability(bool has_it)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[2];

    assert_int_equal(syscall(SYS_capget, &header, sets), 0);
    sets[0].effective &= ~(1U << CAP_SYS_ADMIN);
    sets[0].effective |= (uint32_t)has_it << CAP_SYS_ADMIN;
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
}

TEST(a_stream_and_its_usage_are_whole_after_sigterm_with_no_cap_sys_admin)
{
    open_with_a_session();
    assert_true(has_pins(BPF_FILE_SYSTEM "/dunlin*/entries"));
    set_admin_capability(false);
    restart_under_a_numbered_stream(SIGTERM);
    set_admin_capability(true);
}

TEST(and_after_sigkill_even_if_the_pins_are_gone)
{
    open_with_a_session();
    network_keep_pins_private(); /* an empty file system covers them */
    restart_under_a_numbered_stream(SIGKILL);
}

TEST(an_operator_can_remove_what_a_stopped_daemon_left_but_not_a_running_one)
{
    struct problem problem;

    open_with_a_session();
    assert_false(userplane_remove(&up.config, &problem));
    exchange(0);
    assert_int_equal(lab_end(child, SIGTERM), 0);
    exchange(1);
    for (int i = 0; i < 2; i++)
        assert_true(userplane_remove(&up.config, &problem));
    find_nothing_left();
}

TEST(a_plain_bearer_needs_only_its_digest_and_a_damaged_digest_is_not_believed)
{
    struct fast_status status;
    struct fast_key key;

    open_with_a_session();
    lab_end(child, SIGKILL);

    int tun = tun_open(up.config.tun_name);
    struct fast *fast = fast_open(&up.config, tun, &status);
    const struct footprint *footprint = map_get(&fast->footprints, 2);
    union fast_digest *digest = &meter_at(&fast->meters, footprint->meters[0])->digest;

    digest->teid ^= 1;
    send_down(0);
    assert_int_equal(lab_receive_gtpu().teid, DOWNLINK_TEID + 2);
    digest->teid ^= 1;
    while (bpf_map_get_next_key(fast->loaded.maps[ENTRIES], NULL, &key) == 0)
        assert_int_equal(bpf_map_delete_elem(fast->loaded.maps[ENTRIES], &key), 0);
    exchange(1);
    fast_close(fast);
    close(tun);
    find_nothing_left();
}

TEST(an_orphan_that_is_deleted_gives_its_open_report_and_the_rest)
{
    struct pfcp_urr urr = {.id = DEFAULT_URR, .volume_threshold = 2ULL * PACKET_SIZE};

    open_with_a_session();
    modify((struct pfcp_message){.update_urrs = {&urr, 1}});
    exchange(0);
    assert_usage(&lab_receive_pfcp().usage_reports.items[0], 0, 1);
    lab_end(child, SIGKILL);
    exchange(1);
    exchange(2);
    start();

    struct pfcp_usage_reports reports = delete_session();

    assert_int_equal(reports.count, 2);
    assert_usage(&reports.items[0], 0, 1);
    assert_usage(&reports.items[1], 1, 2);
    stop_and_find_nothing_left();
}

static void assert_session_is_gone(uint32_t ue)
{
    int64_t before = lab_status("gtpu_unknown_teid");

    lab_send_gtpu(
        (struct gtpu_message){.type = GTPU_DATA,
                              .teid = UPLINK_TEID + ue,
                              .payload = udp_bytes("10.45.0.2", 9, "10.45.0.1", 7, hex("01"))});
    lab_await("gtpu_unknown_teid", before + 1);
}

TEST(more_orphans_than_a_page_holds_are_found_and_another_core_removes_them)
{
    enum { SESSIONS = FAST_PAGE_METERS + 1 };

    open_with_a_session();
    for (unsigned ue = 3; ue < 2 + SESSIONS; ue++) {
        struct rig_session session = up_session(ue, PDN_IPV4, PFCP_FORWARD);

        lab_ask(up_establishment(ue, &session));
    }
    lab_end(child, SIGKILL);
    start();
    assert_int_equal(lab_status("orphans"), SESSIONS);
    lab_ask((struct pfcp_message){.type = PFCP_ASSOCIATION_SETUP_REQUEST,
                                  .node_id = up.frontend.address,
                                  .recovery_time = 2});
    assert_int_equal(lab_status("fast_orphans_removed"), SESSIONS);
    for (uint32_t ue = 2; ue < 2 + SESSIONS; ue += 100)
        assert_session_is_gone(ue);
    stop_and_find_nothing_left();
}

/* This process plays the next daemon, so that it can set the clock. */
TEST(orphans_expire_and_maps_of_another_layout_are_not_taken_over)
{
    struct fast_status status;

    open_with_a_session();
    lab_end(child, SIGKILL);

    int tun = tun_open(up.config.tun_name);
    struct fast *fast = fast_open(&up.config, tun, &status);
    uint64_t start_ms = fast->now_ms;

    fast_advance(fast, start_ms + FAST_ORPHAN_MS / 2);
    assert_true(fast_has_orphan(fast, 2));

    struct fast_key key;

    assert_int_equal(bpf_map_get_next_key(fast->loaded.maps[ENTRIES], NULL, &key), 0);
    fast_advance(fast, start_ms + FAST_ORPHAN_MS);
    assert_false(fast_has_orphan(fast, 2));
    assert_int_not_equal(bpf_map_get_next_key(fast->loaded.maps[ENTRIES], NULL, &key), 0);
    fast->settings.layout++;
    fast_write_settings(fast);

    struct fast *next = fast_open(&up.config, tun, &status);

    assert_non_null(next);
    assert_false(next->loaded.inherited);
    fast_close(fast);
    fast_close(next);
    close(tun);
    start();
    stop_and_find_nothing_left();
}

TEST(turning_it_off_removes_what_a_killed_daemon_left)
{
    open_with_a_session();
    lab_end(child, SIGKILL);
    up.config.fast_path = PATH_CHOOSE_OFF;
    start();
    assert_true(lab_status_says("fast_path_reason", "the configuration turns it off"));
    assert_session_is_gone(2);
    establish();
    exchange(0);
    stop_and_find_nothing_left();
}

TEST(it_says_why_the_sockets_have_to_do)
{
    static const char *const cases[][2] = {
        {"127.0.0.1", "S1-U is on lo, which is not Ethernet"},
        {"fd02::1", "S1-U is IPv6, where UDP needs a checksum of the whole packet"},
    };

    FOR_EACH (one, cases) {
        lab_open("10.200.0.1", "10.200.0.2");
        up.config.s1u_address = address_from((*one)[0]);
        start();
        assert_true(lab_status_says("fast_path", "off"));
        assert_true(lab_status_says("fast_path_reason", (*one)[1]));
        stop_and_find_nothing_left();
    }
}

static void *send_a_window(void *first)
{
    for (uint32_t i = 0; i < WINDOW; i++) {
        send_down(*(uint32_t *)first + i);
        usleep(10);
    }
    return NULL;
}

TEST(nothing_overtakes_the_buffer_and_then_the_kernel_forwards_again)
{
    uint64_t deadline = monotonic_ms() + LAB_PATIENCE_MS;
    uint32_t number = 0;

    open_with_a_session();
    exchange(0); /* resolves the neighbours */
    while (number < 20 * WINDOW) {
        struct pfcp_far far = up_far(DEFAULT_FAR, PFCP_BUFFER, 0);
        pthread_t sender;

        modify((struct pfcp_message){.update_fars = {&far, 1}});
        assert_int_equal(pthread_create(&sender, NULL, send_a_window, &number), 0);
        usleep(number);
        far = up_far(DEFAULT_FAR, PFCP_FORWARD, DOWNLINK_TEID + 2);
        modify((struct pfcp_message){.update_fars = {&far, 1}});
        pthread_join(sender, NULL);
        for (int i = 0; i < WINDOW; i++)
            expect_down(number++);
    }
    for (int64_t before = lab_status("fast_downlink_packets");
         lab_status("fast_downlink_packets") == before; exchange(0))
        assert_true(monotonic_ms() < deadline);
    stop_and_find_nothing_left();
}

TEST(filters_pick_the_bearer_downlink_and_bind_it_uplink)
{
    enum { VOICE_TEID = 0x77, VOICE_FAR = 9 };

    open_with_a_session();

    struct rig_session base = up_session(2, PDN_IPV4, PFCP_FORWARD);
    struct pfcp_pdr *pdrs = base.pdrs;
    struct pfcp_far far = up_far(VOICE_FAR, PFCP_FORWARD, VOICE_TEID);

    for (size_t i = 0; i < 2; i++) {
        pdrs[i].id += 10;
        pdrs[i].precedence = 1;
        pdrs[i].pdi.has_filter = true;
        pdrs[i].pdi.filter = (struct packet_filter){.remote = prefix_from("10.45.0.0/31"),
                                                    .protocol = IPPROTO_UDP,
                                                    .local_ports = {5000, 5001}};
    }
    pdrs[0].pdi.local = (struct tunnel){up.config.address, VOICE_TEID};
    pdrs[1].far_id = VOICE_FAR;
    modify((struct pfcp_message){.create_pdrs = {pdrs, 2}, .create_fars = {&far, 1}});
    for (uint16_t port = 4999; port <= 5002; port++) {
        bool is_voice = port == 5000 || port == 5001;

        lab_send(host, (struct udp_peer){address_from("10.45.0.2"), port}, 0, hex("01"));
        assert_int_equal(lab_receive_gtpu().teid, is_voice ? VOICE_TEID : DOWNLINK_TEID + 2);
        lab_send_gtpu((struct gtpu_message){
            .type = GTPU_DATA,
            .teid = VOICE_TEID,
            .payload = udp_bytes("10.45.0.2", port, "10.45.0.1", 7, hex("02"))});
        if (is_voice)
            assert_int_equal(lab_receive(host).from.port, port);
    }
    lab_await("uplink_wrong_bearer", 2);
    lab_await("fast_uplink_packets", 2);
    lab_await("fast_downlink_packets", 4);
    stop_and_find_nothing_left();
}

TEST(a_filter_too_many_leaves_the_packets_to_the_daemon)
{
    enum { VOICE_TEID = 0x77, VOICE_FAR = 9, TOO_MANY = FAST_FILTERS + 1 };
    struct pfcp_pdr pdrs[TOO_MANY];

    open_with_a_session();

    struct pfcp_far far = up_far(VOICE_FAR, PFCP_FORWARD, VOICE_TEID);

    for (size_t i = 0; i < TOO_MANY; i++) {
        pdrs[i] = up_session(2, PDN_IPV4, PFCP_FORWARD).pdrs[1];
        pdrs[i].id = 10 + i;
        pdrs[i].precedence = 1 + i;
        pdrs[i].far_id = VOICE_FAR;
        pdrs[i].pdi.has_filter = true;
        pdrs[i].pdi.filter =
            (struct packet_filter){.protocol = IPPROTO_UDP, .local_ports = {5000 + i, 5000 + i}};
    }
    modify((struct pfcp_message){.create_pdrs = {pdrs, TOO_MANY}, .create_fars = {&far, 1}});
    lab_send(host, (struct udp_peer){address_from("10.45.0.2"), 5000 + TOO_MANY - 1}, 0, hex("01"));
    assert_int_equal(lab_receive_gtpu().teid, VOICE_TEID);
    assert_true(lab_status("fast_entries_declined") > 0);
    assert_int_equal(lab_status("fast_downlink_packets"), 0);
    stop_and_find_nothing_left();
}
