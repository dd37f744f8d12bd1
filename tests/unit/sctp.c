/*
 * SCTP on whichever back end this kernel calls for. system/sctp-kernel.sh runs the same tests on a
 * kernel with SCTP.
 */
#include "support/sctp_sides.h"

#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/counter.h"

TEST(the_back_end_suits_the_kernel)
{
    struct sctp_setup setup = setup_of(&server);

    begin_sides(NULL);
    assert_int_equal(on_usrsctp(), access("/proc/net/sctp", F_OK) != 0);
    setup.choice = on_usrsctp() ? SCTP_CHOOSE_KERNEL : SCTP_CHOOSE_USRSCTP;
    assert_null(sctp_endpoint_client(&setup, &sctp_failure));
    assert_non_null(strstr(sctp_failure.text, "this kernel has"));
}

TEST(messages_keep_their_stream_and_ppid_over_both_families)
{
    static const char *const cases[][2] = {
        {"127.0.0.1", "127.0.0.1"}, {"0.0.0.0", "127.0.0.1"}, {"::1", "::1"}, {"::", "::1"}};

    FOR_EACH (addresses, cases) {
        begin_sides((*addresses)[0]);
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
    begin_sides("127.0.0.1");
    sctp_association_abort(connect_to("127.0.0.1", PORT));
    assert_non_null(connect_to("127.0.0.1", PORT + 1));
    assert_int_equal(client.downs, 0);
    RUN_UNTIL(client.downs == 2 && server.downs == server.ups);
    assert_string_equal(client.reason, REASON_NOT_STARTED);
    assert_int_equal(client.ups, 0);
}

TEST(a_listener_with_all_its_associations_aborts_the_next)
{
    const struct counter *refused = counter_find("sctp_associations_refused");
    uint64_t before = refused->value;

    begin_sides("127.0.0.1");
    server.endpoint->count += ASSOCIATION_LIMIT - 1; /* real ones would take minutes */
    connect_to("127.0.0.1", PORT);
    RUN_UNTIL(server.ups);
    connect_to("127.0.0.1", PORT);
    RUN_UNTIL(client.downs);
    assert_true(server.ups == 1 && refused->value > before);
    server.endpoint->count -= ASSOCIATION_LIMIT - 1;
}

TEST(a_thousand_associations_come_and_go)
{
    begin_sides("127.0.0.1");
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
    begin_sides(NULL);
    for (size_t life = 1; life <= 2; life++) {
        pid_t pid = start_peer();

        assert_false(listen_on(&server, "0.0.0.0"));
        assert_string_equal(sctp_failure.text, "another process has port 36412 on 0.0.0.0");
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
    begin_sides(NULL);
    assert_false(listen_on(&server, "192.0.2.9"));
    assert_string_equal(sctp_failure.text, "192.0.2.9 is not an address of this machine");
    assert_null(connect_to("192.0.2.9", PORT));
    assert_string_equal(sctp_failure.text, "cannot reach 192.0.2.9: Network is unreachable");
}
