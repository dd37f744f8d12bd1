/*
 * SCTP on whichever back end this kernel calls for, over the loopback of a private namespace.
 * system/sctp-kernel.sh runs the same tests on a kernel with SCTP. Where a peer must die, it is
 * this program again, started with SCTP_TEST_PEER set.
 */
#include "support/unit.h"

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/netlink.h"
#include "frontend/sctp/address.h"
#include "frontend/sctp/backend.h"
#include "frontend/sctp/packet.h"

#include <linux/capability.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PORT = 36412, PPID = 18, PATIENCE_MS = 90000, CHUNK_INIT = 1, CHUNK_INIT_ACK = 2 };

/* One endpoint and what it has seen. */
struct side {
    struct sctp_endpoint *endpoint;
    bool echoes;
    bool aborts; /* at the first message */
    size_t ups, downs, messages, too_bigs;
    struct sctp_association *newest;
    const char *reason;
    struct sctp_message last; /* without its payload's bytes */
    uint64_t digest;          /* of all payloads, in order */
};

static struct event_base *loop;
static struct side server, client;
static struct sctp_error error;
static uint8_t filler[1024 * 1024];
static bool isolated;

static uint64_t digest_after(uint64_t digest, struct bytes payload)
{
    return hash_u64(digest ^ bytes_hash(payload));
}

static void on_up(void *context, struct sctp_association *association)
{
    struct side *side = context;

    assert_null(association->owner);
    association->owner = side;
    side->ups++;
    side->newest = association;
}

static void on_down(void *context, struct sctp_association *association, const char *reason)
{
    struct side *side = context;

    assert_int_equal(sctp_association_send(association, 0, PPID, hex("00")), SCTP_SEND_NOT_UP);
    side->downs++;
    side->reason = reason;
}

static void on_message(void *context, struct sctp_association *association,
                       const struct sctp_message *message)
{
    struct side *side = context;

    assert_ptr_equal(association->owner, side);
    side->messages++;
    side->last = *message;
    side->digest = digest_after(side->digest, message->payload);
    if (side->echoes)
        sctp_association_send(association, message->stream, message->ppid, message->payload);
    if (side->aborts)
        sctp_association_abort(association);
}

static void on_too_big(void *context, struct sctp_association *association, uint16_t stream)
{
    struct side *side = context;

    (void)association, (void)stream;
    side->too_bigs++;
}

static struct sctp_setup setup_of(struct side *side)
{
    return (struct sctp_setup){
        loop, SCTP_CHOOSE_AUTO, {on_up, on_down, on_message, on_too_big}, side};
}

static struct ip_address ip(const char *text)
{
    struct ip_address address;

    assert_true(ip_parse(text, &address));
    return address;
}

static void turn(void)
{
    event_base_loopexit(loop, &(struct timeval){.tv_usec = 2000});
    event_base_dispatch(loop);
}

#define RUN_UNTIL(condition)                                                     \
    for (uint64_t deadline = monotonic_ms() + PATIENCE_MS; !(condition); turn()) \
    assert_true(monotonic_ms() < deadline)

static bool listen_on(struct side *side, const char *text)
{
    struct sctp_setup setup = setup_of(side);
    struct ip_address address = ip(text);

    side->endpoint = sctp_endpoint_listen(&setup, &address, PORT, &error);
    return side->endpoint;
}

static struct sctp_association *connect_to(const char *text, uint16_t port)
{
    struct ip_address address = ip(text);

    return sctp_endpoint_connect(client.endpoint, NULL, &address, port, &error);
}

static void send_filler(struct sctp_association *association, size_t size)
{
    assert_int_equal(sctp_association_send(association, 1, PPID, (struct bytes){filler, size}),
                     SCTP_SEND_QUEUED);
}

static void close_sides(void)
{
    sctp_endpoint_close(client.endpoint);
    sctp_endpoint_close(server.endpoint);
    client = server = (struct side){0};
}

/* Before main, since a process with threads cannot enter a user namespace. */
__attribute__((constructor)) static void enter_namespace(void)
{
    loop = event_base_new();
    for (size_t i = 0; i < sizeof filler; i++)
        filler[i] = (uint8_t)(i % 251);
    if (getenv("SCTP_TEST_PEER")) {
        server.echoes = true;
        if (listen_on(&server, "127.0.0.1") && write(STDOUT_FILENO, "!", 1) == 1)
            event_base_dispatch(loop);
        _exit(1);
    }
    isolated = (unshare(CLONE_NEWNET) == 0 || unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0) &&
               netlink_link_up("lo", 0);
}

/* Leaves a client endpoint, and a listener if there is an address. */
static void begin(const char *address)
{
    struct sctp_setup setup = setup_of(&client);

    if (!isolated) {
        print_message("this user may not make a network namespace\n");
        skip();
    }
    close_sides();
    client.endpoint = sctp_endpoint_client(&setup, &error);
    assert_non_null(client.endpoint);
    if (address)
        assert_true(listen_on(&server, address));
}

static void begin_connected(const char *address)
{
    begin(address);
    assert_non_null(connect_to(address, PORT));
    RUN_UNTIL(client.ups && server.ups);
}

static bool on_usrsctp(void)
{
    return strcmp(sctp_endpoint_backend(client.endpoint), "usrsctp") == 0;
}

static pid_t start_peer(void)
{
    int ready[2];
    char sign;

    assert_int_equal(pipe(ready), 0);

    pid_t pid = fork();

    if (pid == 0) {
        /* Ambient capabilities outlive the exec, for a user who is not root. */
        struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
        struct __user_cap_data_struct sets[2] = {0};

        syscall(SYS_capget, &header, sets);
        sets[0].inheritable = 1 << CAP_NET_RAW;
        syscall(SYS_capset, &header, sets);
        prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_NET_RAW, 0, 0);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(ready[1], STDOUT_FILENO);
        execle("/proc/self/exe", "peer", NULL, (const char *[]){"SCTP_TEST_PEER=1", NULL});
        _exit(1);
    }
    close(ready[1]);
    assert_int_equal(read(ready[0], &sign, 1), 1);
    close(ready[0]);
    return pid;
}

static void kill_peer(pid_t pid)
{
    assert_int_equal(kill(pid, SIGKILL), 0);
    assert_int_equal(waitpid(pid, NULL, 0), pid);
}

TEST(the_back_end_suits_the_kernel)
{
    struct sctp_setup setup = setup_of(&server);

    begin(NULL);
    assert_int_equal(on_usrsctp(), access("/proc/net/sctp", F_OK) != 0);
    setup.choice = on_usrsctp() ? SCTP_CHOOSE_KERNEL : SCTP_CHOOSE_USRSCTP;
    assert_null(sctp_endpoint_client(&setup, &error));
    assert_non_null(strstr(error.text, "this kernel has"));
}

TEST(messages_keep_their_stream_and_ppid_over_both_families)
{
    static const char *const cases[][2] = {
        {"127.0.0.1", "127.0.0.1"}, {"0.0.0.0", "127.0.0.1"}, {"::1", "::1"}, {"::", "::1"}};

    FOR_EACH (addresses, cases) {
        begin((*addresses)[0]);
        server.echoes = true;

        struct sctp_association *association = connect_to((*addresses)[1], PORT);

        assert_int_equal(sctp_association_send(association, 0, 0, hex("01")), SCTP_SEND_NOT_UP);
        RUN_UNTIL(client.ups && server.ups);
        assert_string_equal(ip_text(&server.newest->peer).text, (*addresses)[1]);
        assert_int_equal(association->outbound_streams, SCTP_OFFERED_STREAMS);
        assert_int_equal(sctp_association_send(association, 16, 0, hex("01")), SCTP_SEND_INVALID);
        assert_int_equal(sctp_association_send(association, 0, 0, hex("")), SCTP_SEND_INVALID);
        assert_int_equal(sctp_association_send(association, 15, 0x01020304, hex("abcdef")),
                         SCTP_SEND_QUEUED);
        RUN_UNTIL(client.messages);
        assert_int_equal(client.last.stream, 15);
        assert_int_equal(client.last.ppid, 0x01020304);
        assert_int_equal(client.digest, digest_after(0, hex("abcdef")));
    }
}

TEST(a_full_backlog_is_refused_and_a_close_delivers_it_in_order)
{
    uint64_t digest = 0;
    size_t count = 0;
    size_t total = 0;

    begin_connected("127.0.0.1");
    for (;; count++) {
        struct bytes payload = {filler + count, count % 7 ? 1 + count : SCTP_MESSAGE_LIMIT};
        enum sctp_send_result result = sctp_association_send(client.newest, 1, PPID, payload);

        if (result == SCTP_SEND_BACKLOG_FULL)
            break;
        assert_int_equal(result, SCTP_SEND_QUEUED);
        digest = digest_after(digest, payload);
        total += payload.size;
    }
    assert_in_range(total, SCTP_BACKLOG_LIMIT - 2 * SCTP_MESSAGE_LIMIT, SCTP_BACKLOG_LIMIT);
    sctp_association_close(client.newest);
    RUN_UNTIL(client.downs && server.downs);
    assert_int_equal(server.messages, count);
    assert_int_equal(server.digest, digest);
    assert_string_equal(client.reason, REASON_SHUT_DOWN);
    assert_string_equal(server.reason, REASON_SHUT_DOWN);
}

TEST(a_message_over_the_limit_is_discarded_and_the_next_arrives)
{
    static const size_t sizes[] = {SCTP_MESSAGE_LIMIT + 1, (size_t)3 * SCTP_MESSAGE_LIMIT};

    FOR_EACH (size, sizes) {
        begin_connected("127.0.0.1");

        struct sctp_message big = {1, PPID, {filler, *size}};

        assert_int_equal(sctp_association_send(client.newest, 1, PPID, big.payload),
                         SCTP_SEND_INVALID);
        assert_int_equal(
            client.endpoint->backend->transmit((struct association *)client.newest, &big, 1), 1);
        send_filler(client.newest, 10);
        RUN_UNTIL(server.messages);
        assert_int_equal(server.too_bigs, 1);
        assert_int_equal(server.digest, digest_after(0, (struct bytes){filler, 10}));
    }
}

TEST(an_abort_inside_a_handler_ends_both_sides_once)
{
    begin_connected("127.0.0.1");
    server.aborts = true;
    for (int i = 0; i < 5; i++)
        send_filler(client.newest, 10);
    RUN_UNTIL(client.downs && server.downs);
    assert_string_equal(client.reason, REASON_ABORTED);
    assert_int_equal(server.messages, 1);
    assert_int_equal(client.downs + server.downs, 2);
}

TEST(a_connect_that_is_abandoned_or_unanswered_goes_down_without_up)
{
    begin("127.0.0.1");
    sctp_association_abort(connect_to("127.0.0.1", PORT));
    assert_non_null(connect_to("127.0.0.1", PORT + 1));
    assert_int_equal(client.downs, 0);
    RUN_UNTIL(client.downs == 2 && server.downs == server.ups);
    assert_string_equal(client.reason, REASON_NOT_STARTED);
    assert_int_equal(client.ups, 0);
}

TEST(a_thousand_associations_come_and_go)
{
    begin("127.0.0.1");
    server.echoes = true;
    for (size_t i = 1; i <= SCTP_CONNECT_LIMIT; i++) {
        assert_non_null(connect_to("127.0.0.1", PORT));
        if (i % 64 == 0)
            RUN_UNTIL(client.ups == i);
    }
    assert_null(connect_to("127.0.0.1", PORT));

    struct association *association;

    LIST_FOREACH (association, &client.endpoint->all, in_all)
        send_filler(&association->visible, 100);
    RUN_UNTIL(client.messages == SCTP_CONNECT_LIMIT);
    assert_int_equal(server.downs, 0);
    sctp_endpoint_close(client.endpoint);
    client.endpoint = NULL;
    RUN_UNTIL(server.downs == SCTP_CONNECT_LIMIT);
}

TEST(peers_of_a_killed_listener_learn_of_it_and_reconnect)
{
    begin(NULL);
    for (size_t life = 1; life <= 2; life++) {
        pid_t pid = start_peer();

        assert_false(listen_on(&server, "0.0.0.0"));
        assert_string_equal(error.text, "another process has port 36412 on 0.0.0.0");
        RUN_UNTIL(client.downs == life - 1);
        /* A kernel shuts down a dead process's associations itself. */
        if (client.downs)
            assert_string_equal(client.reason, on_usrsctp() ? REASON_ABORTED : REASON_SHUT_DOWN);
        assert_non_null(connect_to("127.0.0.1", PORT));
        RUN_UNTIL(client.ups == life);
        send_filler(client.newest, 100);
        RUN_UNTIL(client.messages == life);
        kill_peer(pid);
    }
}

static void set_loopback(short flags)
{
    int fd = socket(AF_INET, SOCK_DGRAM, 0);

    assert_int_equal(ioctl(fd, SIOCSIFFLAGS, &(struct ifreq){.ifr_name = "lo", .ifr_flags = flags}),
                     0);
    close(fd);
}

TEST(heartbeats_notice_a_silent_peer)
{
    begin_connected("127.0.0.1");

    uint64_t start = monotonic_ms();

    set_loopback(0);
    RUN_UNTIL(client.downs && server.downs);
    print_message("noticed after %.1f s\n", (double)(monotonic_ms() - start) / 1000);
    set_loopback(IFF_UP);
    assert_string_equal(server.reason, REASON_SILENT);
}

TEST(wrong_addresses_get_clear_errors)
{
    begin(NULL);
    assert_false(listen_on(&server, "192.0.2.9"));
    assert_string_equal(error.text, "192.0.2.9 is not an address of this machine");
    assert_null(connect_to("192.0.2.9", PORT));
    assert_string_equal(error.text, "cannot reach 192.0.2.9: Network is unreachable");
}

TEST(usrsctp_names_the_capability_that_it_lacks)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[2] = {0};

    begin(NULL);
    if (!on_usrsctp())
        skip();
    assert_int_equal(syscall(SYS_capget, &header, sets), 0);
    sets[0].effective ^= 1 << CAP_NET_RAW;
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
    listen_on(&server, "127.0.0.1");
    sets[0].effective ^= 1 << CAP_NET_RAW;
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
    assert_null(server.endpoint);
    assert_non_null(strstr(error.text, "CAP_NET_RAW"));
}

TEST(usrsctp_sends_one_turn_in_one_packet)
{
    const struct counter *packets = counter_find("sctp_packets_sent");

    begin_connected("127.0.0.1");
    if (!on_usrsctp())
        skip();

    uint64_t before = packets->value;

    for (int i = 0; i < 10; i++)
        send_filler(client.newest, 100);
    event_base_loop(loop, EVLOOP_ONCE);
    /* A heartbeat of either side may fall in the same turn. */
    assert_in_range(packets->value - before, 1, 3);
    RUN_UNTIL(server.messages == 10);
}

/* A hand-made peer at `source`, which can restart and change its address as no library would. */
static int open_by_hand(const char *source)
{
    struct ip_address address = ip(source);
    int fd = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK, IPPROTO_SCTP);

    assert_true(bind_to(fd, &address, 0));
    return fd;
}

static void send_by_hand(int fd, uint16_t port, uint32_t tag, struct bytes chunk, bool corrupt)
{
    uint8_t packet[1024] = {0};
    struct writer writer = WRITER_OF(packet);
    struct ip_address listener = ip("127.0.0.1");
    union socket_address to = socket_address_of(&listener, 0);

    write_u64(&writer, (uint64_t)port << 48 | (uint64_t)PORT << 32 | tag);
    write_u32(&writer, 0);
    write_bytes(&writer, chunk);
    packet_set_checksum(packet, writer.size);
    packet[PACKET_CHECKSUM] ^= corrupt;
    assert_true(sendto(fd, packet, writer.size, 0, &to.any, sizeof to) > 0);
}

static void send_init(int fd, uint16_t port, uint8_t own_tag)
{
    /* A window of 64 KB, four streams each way, and a first TSN of 1. */
    uint8_t init[] = {CHUNK_INIT, 0, 0, 20, 0, 0, 0, own_tag, 0, 1, 0, 0, 0, 4, 0, 4, 0, 0, 0, 1};

    send_by_hand(fd, port, 0, BYTES_OF(init), false);
}

/* Returns the listener's verification tag. */
static uint32_t shake_hands(int fd, uint8_t own_tag)
{
    enum { CHUNK = 20 + PACKET_HEADER_SIZE, STATE_COOKIE = 7, COOKIE_ECHO = 10 };
    uint8_t packet[2048];
    ssize_t size;

    send_init(fd, 1, own_tag);
    RUN_UNTIL((size = recv(fd, packet, sizeof packet, 0)) > CHUNK &&
              packet[CHUNK] == CHUNK_INIT_ACK);
    for (ssize_t at = CHUNK + 20; at < size; at += (packet_field(packet, at + 2, 2) + 3) & ~3U) {
        if (packet_field(packet, at, 2) != STATE_COOKIE)
            continue;
        packet[at] = COOKIE_ECHO;
        packet[at + 1] = 0;
        send_by_hand(fd, 1, packet_field(packet, CHUNK + 4, 4),
                     (struct bytes){packet + at, packet_field(packet, at + 2, 2)}, false);
    }
    return packet_field(packet, CHUNK + 4, 4);
}

TEST(usrsctp_reports_a_restart_and_follows_a_multi_homed_peer)
{
    struct bytes data = hex("0003 0014 00000001 0002 0000 00000012 01020304");

    begin("127.0.0.1");
    if (!on_usrsctp())
        skip();

    int first = open_by_hand("127.0.0.2");
    int second = open_by_hand("127.0.0.3");

    shake_hands(first, 1);
    RUN_UNTIL(server.ups == 1);
    assert_int_equal(server.newest->outbound_streams, 4);

    uint32_t tag = shake_hands(first, 2);

    RUN_UNTIL(server.ups == 2);
    assert_int_equal(server.downs, 1);
    assert_string_equal(server.reason, "the peer restarted");
    send_by_hand(first, 1, tag, data, true);
    RUN_UNTIL(counter_find("sctp_packets_corrupt")->value);
    assert_int_equal(server.messages, 0);
    send_by_hand(second, 1, tag, data, false);
    RUN_UNTIL(server.messages);
    assert_int_equal(server.last.ppid, PPID);
    close(first);
    close(second);
}

TEST(inits_that_lead_nowhere_displace_no_association)
{
    begin_connected("127.0.0.1");
    if (!on_usrsctp())
        skip();

    int fd = open_by_hand("127.0.0.2");

    for (uint16_t port = 1; port <= 20000; port++) {
        send_init(fd, port, 1);
        if (port % 50 == 0)
            event_base_loop(loop, EVLOOP_NONBLOCK);
    }
    close(fd);
    send_filler(client.newest, 10);
    assert_non_null(connect_to("127.0.0.1", PORT));
    RUN_UNTIL(server.messages && server.ups == 2);
    assert_int_equal(server.downs, 0);
}
