/* Order, re-dispatch, poison, timers and the sweep. */
#include "support/stage.h"

static struct fake_worker *const workers = stage.workers;
static struct fake_enb *const enb = stage.enbs;

static void command(imsi_t imsi, unsigned action)
{
    json_t *answer = stage_command("{'command': 'ue', 'imsi': '%s', 'action': %u}",
                                   digits_text(imsi).text, action);

    assert_null(json_object_get(answer, "error"));
}

static struct fake_worker *holder(void)
{
    FOR_EACH (worker, stage.workers)
        if (tray_left(&worker->events))
            return worker;
    return NULL;
}

static bool owns(const struct fake_worker *worker, unsigned shard)
{
    return worker->shards[shard / 8] >> shard % 8 & 1;
}

TEST(ready_needs_a_worker_with_the_store_and_the_user_plane)
{
    stage_begin(0);
    assert_false(stage_status("ready"));
    workers->without_store = true;
    fake_worker_start(workers);
    stage_settle();
    assert_true(!stage_status("ready") && stage_status("workers") == 1 && stage_status("sweeping"));
    workers->without_store = false;
    stage_wait(POLL_MS);
    assert_true(stage_status("ready") && !stage_status("sweeping"));
    stage.userplane_stamp = 0;
    stage_wait(4000);
    assert_false(stage_status("ready"));
}

TEST(a_bad_command_is_refused)
{
    static const char *const rows[] = {"'imsi': '12', 'action': 1", "'imsi': 1234567, 'action': 1",
                                       "'imsi': '1234567', 'action': 99", "'imsi': '1234567'"};

    stage_begin(1);
    FOR_EACH (row, rows)
        assert_non_null(json_object_get(stage_command("{'command': 'ue', %s}", *row), "error"));
    assert_null(holder());
}

TEST(a_shard_waits_for_all_of_its_batch)
{
    stage_begin(1);
    for (unsigned i = 0; i < MAX_SHARD_BATCH + 2; i++)
        command(FIRST_IMSI, 1 + i % 6);
    assert_int_equal(tray_left(&workers->events), 1);
    for (unsigned i = 0; i <= MAX_SHARD_BATCH; i++) {
        struct event_item event = fake_worker_expect(workers, EVENT_COMMAND);

        assert_int_equal(event.argument, 1 + i % 6);
        assert_int_equal(tray_left(&workers->events), i ? MAX_SHARD_BATCH - i : 0);
        fake_worker_answer(workers, event, NULL, 0);
    }
    assert_int_equal(tray_left(&workers->events), 1);
}

TEST(shards_are_shared_and_only_a_leavers_move)
{
    unsigned owned[3] = {0};

    stage_begin(3);
    stage_wait(POLL_MS);

    struct fake_worker before = workers[0];

    for (unsigned shard = 0; shard < SHARD_COUNT; shard++)
        for (size_t i = 0; i < 3; i++)
            owned[i] += owns(&workers[i], shard);
    assert_int_equal(owned[0] + owned[1] + owned[2], SHARD_COUNT);
    FOR_EACH (count, owned)
        assert_in_range(*count, 60, 110);
    fake_worker_kill(&workers[2]);
    stage_settle();
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        assert_true(owns(&workers[0], shard) != owns(&workers[1], shard));
        assert_true(owns(&workers[0], shard) || !owns(&before, shard));
    }
}

TEST(a_dead_workers_events_go_again_at_once_and_without_newer_ones)
{
    stage_begin(2);
    command(FIRST_IMSI, 1);
    command(FIRST_IMSI, 2);

    struct fake_worker *victim = holder();
    struct event_item event = tray_take(&victim->events);

    fake_worker_kill(victim);
    stage_settle();

    struct fake_worker *heir = holder();

    assert_int_equal(tray_take(&heir->events).sequence, event.sequence);
    assert_null(holder());
    fake_worker_answer(heir, event, NULL, 0);
    assert_int_equal(tray_take(&heir->events).argument, 2);
}

TEST(a_silent_worker_is_left_out_and_outputs_happen_once)
{
    stage_begin(2);
    fake_enb_send(fake_enb_ready(0, 1), fake_initial_message(1, FIRST_IMSI));

    struct fake_worker *frozen = holder();
    struct event_item event = tray_take(&frozen->events);
    struct output output = {OUTPUT_S1AP, .connection = event.connection, .payload = hex("ab")};

    frozen->frozen = true;
    stage_wait(SILENCE_MS - 1);
    assert_null(holder());
    stage_wait(POLL_MS + 1);

    struct fake_worker *heir = holder();

    assert_true(heir != frozen && stage_status("workers") == 1);
    assert_int_equal(tray_take(&heir->events).sequence, event.sequence);
    fake_worker_answer(frozen, event, &output, 1);
    frontend_worker_result(
        stage.frontend, heir->link, &(struct frame_header){.frontend = stage.header.frontend - 256},
        &(struct result){.sequence = event.sequence, .shard = (uint8_t)subject_shard(FIRST_IMSI)});
    fake_worker_answer(heir, event, &output, 1);
    fake_worker_answer(heir, event, &output, 1);
    assert_int_equal(tray_left(&enb->pdus), 1);
    assert_int_equal(stage_counted("results_ignored"), 3);
    frozen->frozen = false;
    stage_settle();
    command(FIRST_IMSI, 1);
    assert_ptr_equal(holder(), frozen);
}

TEST(an_event_that_a_live_worker_forgets_is_sent_again)
{
    stage_begin(1);
    command(FIRST_IMSI, 1);

    struct event_item event = tray_take(&workers->events);

    stage_wait(RESULT_WAIT_MS + 250);
    assert_int_equal(tray_take(&workers->events).sequence, event.sequence);
}

TEST(a_retry_goes_again_later_and_keeps_its_place)
{
    stage_begin(1);
    command(FIRST_IMSI, 1);
    command(FIRST_IMSI, 2);
    fake_worker_retry(workers, tray_take(&workers->events));
    stage_wait(RETRY_MS - 1);
    assert_null(holder());
    stage_wait(1);

    struct event_item event = tray_take(&workers->events);

    assert_int_equal(event.argument, 1);
    fake_worker_answer(workers, event, NULL, 0);
    assert_int_equal(tray_take(&workers->events).argument, 2);
}

TEST(a_worker_without_the_store_gives_way_to_one_with_it)
{
    stage_begin(2);
    workers[0].without_store = true;
    stage_wait(POLL_MS);
    for (unsigned i = 0; i < 20; i++)
        command(FIRST_IMSI + i, 1);
    assert_int_equal(fake_worker_drain(&workers[1], EVENT_COMMAND), 20);
}

TEST(with_no_worker_events_wait_but_s1ap_not_for_ever)
{
    stage_begin(0);
    fake_enb_send(fake_enb_ready(0, 1), fake_initial_message(1, FIRST_IMSI));
    command(FIRST_IMSI, 1);
    stage_wait(EVENT_LIFETIME_MS - 1);
    assert_int_equal(tray_left(&enb->pdus), 0);
    stage_wait(250);
    fake_enb_expect(enb, S1AP_UE_CONTEXT_RELEASE_COMMAND);
    fake_worker_start(workers);
    stage_settle();
    fake_worker_expect(workers, EVENT_COMMAND);
    fake_worker_expect(workers, EVENT_CONNECTION_LOST);
    assert_null(holder());
}

static void restart(struct fake_worker *worker)
{
    fake_worker_kill(worker);
    fake_worker_start(worker);
    stage_settle();
}

/* A worker dies, with all that it holds, on an event of this kind for FIRST_IMSI. */
static size_t serve_with_poison(enum event_kind poison, enum event_kind counted)
{
    size_t served = 0;

    for (struct fake_worker *worker; (worker = holder());) {
        bool dies = false;

        for (size_t i = worker->events.taken; i < worker->events.count; i++)
            dies |= worker->events.items[i].event.subject == FIRST_IMSI &&
                    worker->events.items[i].event.kind == poison;
        if (dies) {
            restart(worker);
        } else {
            struct event_item event = tray_take(&worker->events);

            served += event.kind == counted;
            fake_worker_answer(worker, event, NULL, 0);
        }
    }
    return served;
}

TEST(a_poisonous_pdu_costs_one_connection_and_nothing_else)
{
    for (size_t count = 1; count <= 3; count++) {
        stage_begin(count);
        fake_enb_send(fake_enb_ready(0, 1), fake_initial_message(1, FIRST_IMSI));
        for (unsigned i = 0; i < 300; i++)
            command(FIRST_IMSI + i, 1);
        assert_int_equal(serve_with_poison(EVENT_S1AP, EVENT_COMMAND), 300);
        assert_int_equal(stage_counted("workers_lost"), SUSPECT_DEATHS + POISON_DEATHS);
        assert_int_equal(stage_counted("events_poisonous"), 1);
        assert_int_equal(stage_counted("s1_connections_lost"), 1);
        fake_enb_expect(enb, S1AP_UE_CONTEXT_RELEASE_COMMAND);
        assert_int_equal(stage_status("queued_events"), 0);
    }
}

TEST(a_poisonous_record_is_set_aside)
{
    stage_begin(1);
    stage.due = FIRST_IMSI;
    stage_wait(POLL_MS);
    stage.due = 0;
    assert_int_equal(serve_with_poison(EVENT_WAKE, EVENT_SET_ASIDE), 1);
}

TEST(killing_every_worker_again_and_again_convicts_nobody)
{
    size_t served = 0;

    stage_begin(8);
    for (unsigned round = 0; round < 50; round++) {
        for (unsigned i = 0; i < 20; i++)
            command(FIRST_IMSI + i, 1);
        /* All are dead at once, but the frontend hears of them one by one. */
        FOR_EACH (worker, stage.workers) {
            fake_worker_kill(worker);
            frontend_tick(stage.frontend, stage.now);
        }
        FOR_EACH (worker, stage.workers)
            fake_worker_start(worker);
        stage_settle();
        for (unsigned i = 0; i < 5 && holder(); i++, served++) {
            struct fake_worker *worker = holder();

            fake_worker_answer(worker, tray_take(&worker->events), NULL, 0);
        }
    }
    assert_true(stage_counted("events_suspected") > 0);
    assert_int_equal(served + serve_with_poison(EVENT_S1AP, EVENT_COMMAND), 50 * 20);
}

TEST(a_subject_has_one_wake_waiting_at_most)
{
    stage_begin(1);
    command(FIRST_IMSI, 1);
    stage.due = FIRST_IMSI;
    stage_wait(POLL_MS * UINT64_C(3));
    assert_int_equal(fake_worker_drain(workers, EVENT_WAKE), 1);
    stage_wait(POLL_MS);
    assert_int_equal(fake_worker_drain(workers, EVENT_WAKE), 1);
}

TEST(the_sweep_wakes_every_record_at_the_pace_of_the_queue_despite_failures)
{
    stage_begin(0);
    stage.records = 2000;
    fake_worker_start(workers);
    stage_settle();
    assert_in_range(stage_status("queued_events"), BACKGROUND_EVENTS, BACKGROUND_EVENTS + 2);

    workers->without_store = true;

    size_t woken = fake_worker_drain(workers, EVENT_WAKE);

    workers->without_store = false;
    workers->frozen = true;
    stage_wait(RETRY_MS);
    assert_true(stage_status("sweeping"));
    workers->frozen = false;
    restart(workers);
    assert_int_equal(woken + fake_worker_drain(workers, EVENT_WAKE), 2000);
    assert_false(stage_status("sweeping"));

    stage.userplane_stamp++;
    stage_wait(PFCP_HEARTBEAT_MS);
    assert_int_equal(fake_worker_drain(workers, EVENT_WAKE), 2000);
    assert_int_equal(workers->epoch, stage.userplane_stamp);
}
