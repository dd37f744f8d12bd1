/* Echo and restart counters: the frontend on a virtual clock, with a real store for its memory. */
#include "support/gtp_stage.h"

#include "store/gtp_peers.h"
#include "support/store_rig.h"

#define RECOVERY_IE(counter) "03 0001 00 " counter

enum { ECHO_MS = 20000, RECORDS = 700 };

static struct store_rig rig;
static uint8_t offered_counter;

static void recall(void *context, const struct gtp_memories *stored)
{
    (void)context;
    assert_non_null(stored);
    frontend_gtp_recall(stage.frontend, stored);
}

static void beat(void)
{
    static struct gtp_memories changes;

    frontend_gtp_report(stage.frontend, &changes);
    changes.own_counter = offered_counter++;
    store_merge_gtp_peers(rig.store, &changes, recall, NULL);
    store_rig_settle(&rig);
    stage_settle();
}

static void start_frontend(uint64_t later_ms)
{
    gtp_stage_begin();
    stage.records = RECORDS;
    stage.now += later_ms;
    stage_settle();
}

static void begin(void)
{
    store_rig_open(&rig);
    offered_counter = OWN_COUNTER;
    start_frontend(0);
    beat();
}

/* -1 for none. */
static int recovery_of(struct gtpv2_packet packet)
{
    uint8_t counter;

    return gtpv2_recovery_find(packet.body, &counter) ? counter : -1;
}

static int recovery_in_request(struct endpoint to)
{
    worker_send(OUTPUT_GTP_REQUEST, 1, to,
                gtp_stage_message(GTPV2_MODIFY_BEARER_REQUEST, 5, 0, ""));

    struct gtpv2_packet request = peer_expect(to, GTPV2_MODIFY_BEARER_REQUEST);

    peer_send(to, GTPV2_MODIFY_BEARER_RESPONSE, 1, request.header.sequence, ACCEPTED_IE);
    worker_expect_answer(1, GTPV2_MODIFY_BEARER_RESPONSE);
    return recovery_of(request);
}

/* Gives our counter. */
static int echo_from(struct endpoint peer, const char *elements)
{
    peer_send(peer, GTPV2_ECHO_REQUEST, 0, 77, elements);

    struct gtpv2_packet response = peer_expect(peer, GTPV2_ECHO_RESPONSE);

    assert_int_equal(response.header.sequence, 77);
    return recovery_of(response);
}

static void answer_echo(struct endpoint peer, const char *elements)
{
    peer_send(peer, GTPV2_ECHO_RESPONSE, 0, peer_expect(peer, GTPV2_ECHO_REQUEST).header.sequence,
              elements);
}

static size_t records_told(struct endpoint peer, uint64_t noticed_at)
{
    size_t count = 0;

    for (; tray_left(&stage.workers[0].events); count++) {
        struct event_item event = fake_worker_expect(stage.workers, EVENT_GTP_RESTART);

        assert_bytes(event.payload, ip_bytes(&peer.address));
        assert_int_equal(event.argument, STAGE_BOOT_MS + noticed_at);
        fake_worker_answer(stage.workers, event, NULL, 0);
    }
    return count;
}

static const char *path_state(void)
{
    json_t *peers = json_object_get(stage_command("{'command': 'status'}"), "gtp_peers");

    assert_int_equal(json_array_size(peers), 1);
    return json_string_value(json_object_get(json_array_get(peers, 0), "path"));
}

TEST(no_counter_is_shown_before_the_store_has_told_it)
{
    gtp_stage_begin();
    stage.config.gtp.echo_ms = ECHO_MS;
    peer_send(GATEWAY, GTPV2_ECHO_REQUEST, 0, 1, RECOVERY_IE("01"));
    assert_int_equal(recovery_in_request(GATEWAY), -1);
    assert_all_quiet();
    assert_false(json_is_true(json_object_get(stage_command("{'command': 'status'}"), "ready")));
}

TEST(a_peer_in_use_is_supervised_and_told_our_counter_until_it_has_it)
{
    gtp_stage_ready();
    assert_int_equal(echo_from(CALLER, RECOVERY_IE("01")), OWN_COUNTER);
    assert_int_equal(recovery_in_request(GATEWAY), OWN_COUNTER);
    stage.config.gtp.echo_ms = ECHO_MS;
    stage_settle();
    answer_echo(GATEWAY, RECOVERY_IE("01"));
    assert_int_equal(recovery_in_request(GATEWAY), -1);

    stage_wait(ECHO_MS + N3 * T3_MS - FRONTEND_TICK_MS);
    for (unsigned i = 0; i < N3; i++)
        assert_int_equal(recovery_of(peer_expect(GATEWAY, GTPV2_ECHO_REQUEST)), OWN_COUNTER);
    assert_string_equal(path_state(), "up");
    stage_wait(FRONTEND_TICK_MS);
    assert_string_equal(path_state(), "down");
    assert_int_equal(stage_status("gtp_paths_down"), 1);
    assert_all_quiet();

    stage_wait(ECHO_MS);
    answer_echo(GATEWAY, RECOVERY_IE("02"));
    assert_string_equal(path_state(), "up");
    assert_int_equal(stage_counted("gtp_path_failures"), 1);
}

TEST(a_restart_is_told_to_every_record_once_and_at_a_pace)
{
    begin();
    recovery_in_request(GATEWAY);
    echo_from(GATEWAY, RECOVERY_IE("ff"));
    beat();
    assert_all_quiet();
    stage_wait(100);
    echo_from(GATEWAY, RECOVERY_IE("00"));

    uint64_t noticed_at = stage.now;

    stage_wait(100);
    echo_from(GATEWAY, RECOVERY_IE("ff")); /* overtaken by the other */
    beat();
    assert_in_range(stage_status("queued_events"), BACKGROUND_EVENTS, BACKGROUND_EVENTS + 2);
    assert_int_equal(records_told(GATEWAY, noticed_at), RECORDS);
    beat();
    start_frontend(1000);
    beat();
    echo_from(GATEWAY, RECOVERY_IE("00"));
    beat();
    assert_all_quiet();
    store_rig_close(&rig);
}

TEST(a_new_frontend_misses_no_restart_and_finishes_its_forerunners_sweep)
{
    begin();
    recovery_in_request(GATEWAY);
    echo_from(GATEWAY, RECOVERY_IE("01"));
    beat();

    /* It hears the new counter even before it knows the old one. */
    start_frontend(1000);
    peer_send(GATEWAY, GTPV2_DOWNLINK_DATA_ACKNOWLEDGE, 1, 1, RECOVERY_IE("02"));

    uint64_t noticed_at = stage.now;

    beat();
    fake_worker_expect(stage.workers, EVENT_GTP_RESTART);
    start_frontend(2000);
    beat();
    assert_int_equal(records_told(GATEWAY, noticed_at), RECORDS);
    store_rig_close(&rig);
}

TEST(a_frontend_sweeps_all_shards_for_a_restart_though_others_share_its_chores)
{
    struct pool_view view = {.pool.count = 1, .reports = {{.takes_chores = true}}};

    begin();
    view.pool.members[0].incarnation = incarnation_of(1, 10);
    frontend_see_pool(stage.frontend, &view);
    assert_true(stage_status("polled_shards") < SHARD_COUNT);
    recovery_in_request(GATEWAY);
    echo_from(GATEWAY, RECOVERY_IE("01"));
    stage_wait(100);
    echo_from(GATEWAY, RECOVERY_IE("02"));
    beat();
    assert_int_equal(records_told(GATEWAY, stage.now), RECORDS);
    store_rig_close(&rig);
}

TEST(our_counter_and_invitations_outlive_a_frontend_and_the_counter_not_the_store)
{
    begin();
    recovery_in_request(UNLISTED);
    beat();
    start_frontend(1000);
    beat();
    assert_int_equal(echo_from(UNLISTED, RECOVERY_IE("01")), OWN_COUNTER);
    assert_int_equal(store_rig_leftovers(&rig), 0);

    test_redis_command(&rig.redis, "DEL p:{core}");
    offered_counter = OWN_COUNTER + 1;
    beat();
    beat();
    assert_int_equal(echo_from(UNLISTED, RECOVERY_IE("01")), OWN_COUNTER + 1);
    assert_all_quiet();

    /* What the store has let go of, the frontend forgets too. */
    test_redis_command(&rig.redis, "HDEL p:{core} %b", UNLISTED.address.octets, (size_t)IPV4_SIZE);
    beat();
    assert_int_equal(stage_status("gtp_paths"), 0);
    store_rig_close(&rig);
}

TEST(a_core_with_no_gateway_is_ready_and_polls_timers)
{
    struct mme_report report;

    gtp_stage_ready();
    stage.userplane_stamp = 0;
    stage_wait(5000);
    frontend_report(stage.frontend, &report);
    assert_false(report.takes_chores);
    stage.config.userplane_count = 0;
    stage.due = FIRST_IMSI;
    stage_wait(POLL_MS);
    fake_worker_expect(stage.workers, EVENT_WAKE);
    frontend_report(stage.frontend, &report);
    assert_true(report.takes_chores);
    assert_true(json_is_true(json_object_get(stage_command("{'command': 'status'}"), "ready")));
}
