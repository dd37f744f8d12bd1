/* A frontend among others: shared chores, nudges, orders, and how it and its workers leave. */
#include "support/stage.h"

static struct fake_worker *const worker = stage.workers;

static void see_other(uint8_t mme_code, bool dead)
{
    struct pool_view view = {
        .pool = {1, .members = {{incarnation_of(1, mme_code), dead, true, true}}},
        .reports = {{.takes_chores = true}}};

    frontend_see_pool(stage.frontend, &view);
}

static unsigned polled(const struct fake_worker *by)
{
    unsigned count = 0;

    FOR_EACH (octet, by->shards)
        count += __builtin_popcount(*octet);
    return count;
}

static void nudge(struct fake_worker *from, struct output output)
{
    fake_worker_answer(from, (struct event_item){.sequence = SEQUENCE_NUDGE}, &output, 1);
}

TEST(chores_are_shared_with_the_living)
{
    stage_begin(1);
    see_other(3, false);
    stage_wait(POLL_MS);
    assert_in_range(polled(worker), 96, 160);
    stage.records = 200;
    frontend_sweep(stage.frontend);
    stage_settle();
    assert_in_range(fake_worker_drain(worker, EVENT_WAKE), 60, 140);

    see_other(3, true);
    frontend_sweep(stage.frontend);
    stage_wait(POLL_MS);
    assert_int_equal(polled(worker), SHARD_COUNT);
    assert_int_equal(fake_worker_drain(worker, EVENT_WAKE), 200);
}

TEST(shards_follow_the_ids_of_workers_and_not_their_order)
{
    uint8_t shards[2][SHARD_COUNT / 8];

    for (unsigned first = 0; first < 2; first++) {
        stage_begin(2);
        frontend_worker_identify(stage.frontend, worker[first].link, 7777);
        frontend_worker_identify(stage.frontend, worker[!first].link, 8888);
        stage_wait(POLL_MS);
        memcpy(shards[first], worker[first].shards, sizeof shards[first]);
    }
    assert_memory_equal(shards[0], shards[1], sizeof shards[0]);
}

TEST(a_nudge_wakes_and_outputs_of_a_newer_worker_are_skipped)
{
    const struct output outputs[] = {{.kind = 200, .payload = hex("abcd")},
                                     {.kind = OUTPUT_WAKE, .subject = FIRST_IMSI}};

    stage_begin(1);
    fake_worker_answer(worker, (struct event_item){.sequence = SEQUENCE_NUDGE}, outputs, 2);

    struct event_item wake = fake_worker_expect(worker, EVENT_WAKE);

    assert_int_equal(wake.subject, FIRST_IMSI);
    fake_worker_answer(worker, wake, outputs, 2);
    assert_int_equal(stage_counted("outputs_unreadable"), 1);
    fake_worker_expect(worker, EVENT_WAKE);
}

TEST(a_leaving_worker_finishes_what_it_has_and_gets_no_more)
{
    stage_begin(1);
    nudge(worker, (struct output){.kind = OUTPUT_WAKE, .subject = FIRST_IMSI});

    struct event_item held = fake_worker_expect(worker, EVENT_WAKE);

    fake_worker_start(worker + 1);
    nudge(worker, (struct output){.kind = OUTPUT_LEAVING});
    frontend_command(stage.frontend, FIRST_IMSI, COMMAND_PAGE);
    stage_wait(POLL_MS);
    assert_int_equal(polled(worker) + tray_left(&worker[1].events), 0);
    fake_worker_answer(worker, held, NULL, 0);
    fake_worker_expect(worker + 1, EVENT_COMMAND);

    size_t polls = worker->chores.count;

    stage_wait(10UL * POLL_MS);
    assert_true(worker->chores.count == polls && !tray_left(&worker->events));
    fake_worker_kill(worker);
    assert_int_equal(stage_counted("events_recalled") + stage_counted("workers_lost"), 0);
}

static void accept_weight(struct fake_enb *enb, uint8_t weight)
{
    assert_int_equal(fake_enb_expect(enb, S1AP_MME_CONFIGURATION_UPDATE).capacity, weight);
    fake_enb_send(enb, (struct s1ap_message){.type = S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE});
}

TEST(draining_hides_the_weight_until_it_is_withdrawn)
{
    struct mme_orders orders = {true, 40, .draining = true};
    struct mme_report report;

    stage_begin(1);

    struct fake_enb *enb = fake_enb_ready(0, 1);

    frontend_obey(stage.frontend, &orders);
    accept_weight(enb, 0);
    assert_int_not_equal(frontend_report(stage.frontend, &report), 0);
    assert_true(report.draining && report.has_enbs && report.takes_chores && !report.weight);
    orders.draining = false;
    frontend_obey(stage.frontend, &orders);
    accept_weight(enb, 40);
}

static struct fake_enb *begin_leaving(bool has_heir, struct connection *connection)
{
    stage_begin(1);

    struct fake_enb *enb = fake_enb_ready(0, 1);

    *connection = fake_ue_connect(enb, 1, FIRST_IMSI);
    see_other(3, !has_heir);
    frontend_leave(stage.frontend);
    return enb;
}

TEST(with_an_heir_it_offloads_once_the_enbs_know_and_waits_for_the_release)
{
    struct connection connection;
    struct fake_enb *enb = begin_leaving(true, &connection);

    stage_wait(POLL_MS);
    assert_int_equal(tray_left(&worker->events), 0);
    accept_weight(enb, 0);
    stage_wait(POLL_MS);

    struct event_item command = fake_worker_expect(worker, EVENT_COMMAND);

    assert_true(command.subject == FIRST_IMSI && command.argument == COMMAND_OFFLOAD);
    fake_worker_answer(
        worker, command,
        &(struct output){OUTPUT_RELEASE, .connection = connection, .payload = hex("00")}, 1);
    stage_wait(POLL_MS);
    assert_false(frontend_has_left(stage.frontend) || tray_left(&worker->events));
    fake_enb_send(enb, fake_ue_message(S1AP_UE_CONTEXT_RELEASE_COMPLETE, connection));
    assert_true(frontend_has_left(stage.frontend));
}

TEST(a_ue_that_stays_holds_it_for_the_drain_time_only)
{
    struct connection connection;

    accept_weight(begin_leaving(true, &connection), 0);
    stage_wait(POLL_MS);
    assert_int_equal(fake_worker_drain(worker, EVENT_COMMAND), 1);
    stage_wait(stage.config.drain_ms - 2 * POLL_MS);
    assert_false(frontend_has_left(stage.frontend));
    stage_wait(POLL_MS);
    assert_true(frontend_has_left(stage.frontend));
}

TEST(it_gives_up_its_code_for_an_heir_that_it_hears_of_late)
{
    struct connection connection;
    struct fake_enb *enb = begin_leaving(false, &connection);

    stage_wait(POLL_MS);
    assert_false(frontend_has_left(stage.frontend));
    see_other(UINT8_MAX, false);
    stage_settle();

    struct s1ap_message update = fake_enb_expect(enb, S1AP_MME_CONFIGURATION_UPDATE);

    assert_int_equal(update.capacity, 0);
    assert_int_equal(update.served_gummeis.items[0].mme_codes.items[0], UINT8_MAX - 1);
}

TEST(alone_it_only_finishes_its_events)
{
    struct connection connection;
    struct fake_enb *enb = begin_leaving(false, &connection);

    stage_wait(HEIR_WAIT_MS);
    frontend_command(stage.frontend, FIRST_IMSI, COMMAND_PAGE);
    stage_settle();
    assert_false(frontend_has_left(stage.frontend));
    assert_int_equal(fake_worker_drain(worker, EVENT_COMMAND), 1);
    assert_true(frontend_has_left(stage.frontend));
    assert_int_equal(tray_left(&enb->pdus), 0);
}
