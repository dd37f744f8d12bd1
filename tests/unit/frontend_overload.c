/* Overload control and temporary refusals, with a worker of fixed capacity. */
#include "support/stage.h"

#include "common/wire/nas/emm.h"

enum { STEP_MS = 10, ENBS = 10, CAPACITY = 10 /* events a step */, EVENTS_A_PROCEDURE = 2 };

#define SERVICE_REQUEST hex("c7 01 0000")

static struct fake_worker *const worker = stage.workers;
static struct fake_enb *const enb = stage.enbs;

/* A procedure is an Initial UE Message, an answer, an uplink message and a release. */
static struct crowd {
    bool obeys;
    uint32_t last_id;
    struct bytes nas;
    struct {
        enum s1ap_overload_action action;
        unsigned percent;
        unsigned starts;
    } orders[ENBS];
    unsigned completed;
    unsigned back_offs;
    json_int_t longest_queue;
} crowd;

static struct s1ap_message initial(enum s1ap_rrc_cause cause, struct bytes nas)
{
    struct s1ap_message message = fake_initial_message(++crowd.last_id, 0);

    message.rrc_cause = cause;
    message.nas = nas;
    message.has_s_tmsi = true;
    message.s_tmsi =
        (struct s1ap_s_tmsi){9, m_tmsi_make(&stage.key, FIRST_IMSI + crowd.last_id, 1)};
    return message;
}

static void deliver(struct fake_enb *from, struct s1ap_message message)
{
    frontend_s1_receive(stage.frontend, from->peer, fake_encode(message));
}

static void offer(unsigned count, enum s1ap_rrc_cause cause)
{
    while (count--) {
        struct s1ap_message message = initial(cause, crowd.nas);
        size_t index = crowd.last_id % ENBS;
        bool covered = cause == S1AP_RRC_DELAY_TOLERANT_ACCESS ||
                       (cause == S1AP_RRC_MO_DATA &&
                        crowd.orders[index].action == S1AP_OVERLOAD_REJECT_SIGNALLING);

        if (!crowd.obeys || !covered ||
            hash_u64(crowd.last_id) % 100 >= crowd.orders[index].percent)
            deliver(&enb[index], message);
    }
}

static void hear(size_t index)
{
    static struct s1ap_scratch scratch;
    struct s1ap_message message;

    assert_int_equal(s1ap_decode(tray_take(&enb[index].pdus).payload, &message, &scratch).status,
                     S1AP_OK);
    if (message.type == S1AP_OVERLOAD_START) {
        crowd.orders[index].action = message.overload_action;
        crowd.orders[index].percent = message.load_reduction ? message.load_reduction : 100;
        crowd.orders[index].starts++;
    } else if (message.type == S1AP_OVERLOAD_STOP) {
        crowd.orders[index].percent = 0;
    }
}

static void serve(struct event_item event)
{
    static struct s1ap_scratch scratch;
    struct fake_enb *from = &enb[event.connection.enb_ue_id % ENBS];
    struct s1ap_message message;

    s1ap_decode(event.payload, &message, &scratch);
    if (message.type == S1AP_INITIAL_UE_MESSAGE && !event.argument) {
        fake_worker_answer(worker, event, NULL, 0);
        deliver(from, fake_ue_message(S1AP_UPLINK_NAS_TRANSPORT, event.connection));
        return;
    }
    *(event.argument ? &crowd.back_offs : &crowd.completed) += 1;
    message = fake_ue_message(S1AP_UE_CONTEXT_RELEASE_COMMAND, event.connection);
    fake_worker_answer(worker, event,
                       &(struct output){OUTPUT_RELEASE, .connection = event.connection,
                                        .payload = fake_encode(message)},
                       1);
    deliver(from, fake_ue_message(S1AP_UE_CONTEXT_RELEASE_COMPLETE, event.connection));
}

static void step(void)
{
    stage_wait(STEP_MS);
    for (unsigned i = 0; i < CAPACITY && worker->link && tray_left(&worker->events); i++)
        serve(tray_take(&worker->events));
    for (size_t i = 0; i < ENBS; i++)
        while (tray_left(&enb[i].pdus))
            hear(i);
}

/* Offers this share of the capacity, and returns the share that was completed; both per cent. */
static unsigned run(unsigned percent, unsigned milliseconds)
{
    unsigned peak = CAPACITY / EVENTS_A_PROCEDURE;

    crowd.completed = 0;
    crowd.longest_queue = 0;
    for (unsigned elapsed = 0; elapsed < milliseconds; elapsed += STEP_MS) {
        offer(peak * percent / 100, S1AP_RRC_MO_DATA);
        step();
        crowd.longest_queue = (json_int_t)max_u64(crowd.longest_queue, stage_status("connections"));
    }
    return crowd.completed * 100 / (peak * milliseconds / STEP_MS);
}

static void begin(bool obeys)
{
    stage_begin(1);
    crowd = (struct crowd){.obeys = obeys, .nas = SERVICE_REQUEST};
    for (size_t i = 0; i < ENBS; i++)
        fake_enb_ready(i, 1);
}

static unsigned restricted_enbs(void)
{
    unsigned count = 0;

    FOR_EACH (order, crowd.orders)
        count += order->percent > 0;
    return count;
}

static void survive_five_times_the_capacity(void)
{
    assert_in_range(run(80, 1000), 78, 80);
    assert_false(stage_status("overloaded"));
    assert_in_range(run(500, 6000), 80, 100);
    assert_in_range(run(500, 6000), 80, 100);
    assert_in_range(crowd.longest_queue, 1, 300);
    assert_in_range(stage_status("smoothed_delay_ms"), 1, 200);
    assert_true(stage_status("overloaded") && stage.header.throttle_percent > 50);
    assert_int_equal(restricted_enbs(), ENBS);
    assert_in_range(crowd.orders[0].starts, 2, 13);
}

static void recover(void)
{
    run(40, 14000);
    assert_true(!stage_status("overloaded") && !stage.header.throttle_percent);
    assert_int_equal(restricted_enbs(), 0);
    assert_int_equal(run(40, 1000), 40);
    assert_int_equal(stage_counted("overloads_started"), 1);
}

TEST(enbs_that_obey_take_over_most_of_the_refusing)
{
    begin(true);
    survive_five_times_the_capacity();
    assert_in_range(crowd.orders[0].percent, 70, 85);
    recover();
}

TEST(enbs_that_do_not_obey_cannot_swamp_the_workers)
{
    begin(false);
    survive_five_times_the_capacity();
    assert_true(crowd.back_offs && stage_counted("overload_rejects") > crowd.back_offs);
    recover();
}

TEST(a_mild_overload_restricts_only_some_enbs)
{
    begin(true);
    run(140, 8000);
    assert_in_range(restricted_enbs(), 1, ENBS - 1);
    assert_int_equal(stage_status("overload_enbs"), restricted_enbs());
    assert_in_range(run(140, 2000), 80, 100);
}

TEST(low_priority_goes_first_and_essential_access_stays)
{
    static const enum s1ap_rrc_cause essential[] = {
        S1AP_RRC_EMERGENCY, S1AP_RRC_HIGH_PRIORITY_ACCESS, S1AP_RRC_MT_ACCESS};
    uint64_t ordinary_shed = 0;

    begin(false);
    for (unsigned i = 0; i < 1200; i++) {
        offer(10, S1AP_RRC_DELAY_TOLERANT_ACCESS);
        run(40, STEP_MS);
        if (i == 800)
            ordinary_shed = stage_counted("overload_ordinary_shed");
    }
    assert_int_equal(stage_counted("overload_ordinary_shed"), ordinary_shed);
    assert_true(stage_counted("overload_low_priority_shed") > 5000);
    run(500, 500);

    uint64_t opened = stage_counted("s1_connections_opened");

    FOR_EACH (cause, essential)
        offer(100, *cause);
    deliver(enb, fake_initial_message(++crowd.last_id, FIRST_IMSI));
    assert_int_equal(stage_counted("s1_connections_opened"), opened + 301);
}

TEST(a_stall_is_no_overload)
{
    begin(false);
    run(60, 500);
    fake_worker_kill(worker);
    run(60, 1500);
    fake_worker_start(worker);
    run(60, 4000);
    assert_int_equal(stage_counted("overloads_started") + stage_counted("outage_rejects"), 0);
    assert_in_range(stage_status("connections"), 0, CAPACITY);
}

TEST(a_slow_core_with_few_requests_is_not_overloaded)
{
    begin(false);
    for (unsigned i = 0; i < 100; i++) {
        offer(1, S1AP_RRC_MO_DATA);
        stage_wait(50);
        if (tray_left(&worker->events) > 10)
            fake_worker_answer(worker, tray_take(&worker->events), NULL, 0);
    }
    assert_true(stage_status("smoothed_delay_ms") > 400 && !stage_status("overloaded"));
}

TEST(a_frontend_that_is_behind_sheds_without_answering)
{
    begin(false);
    frontend_s1_waited(stage.frontend, 400);
    run(80, 3000);
    offer(100, S1AP_RRC_MO_DATA);
    assert_true(stage_status("overloaded") && stage_counted("overload_drops") > 80);
    assert_int_equal(stage_counted("overload_rejects") + stage_counted("overload_back_offs"), 0);
    frontend_s1_waited(stage.frontend, 0);
    recover();
}

static json_t * override(const char *text)
{
    return json_object_get(stage_command("{'command': 'overload', 'override': '%s'}", text),
                           "error");
}

static struct emm_message expect_refusal(enum emm_type type, uint8_t cause)
{
    struct emm_message reject;

    assert_true(
        emm_decode(fake_enb_expect(enb, S1AP_DOWNLINK_NAS_TRANSPORT).nas, NAS_DOWNLINK, &reject));
    assert_true(reject.type == type && reject.cause == cause);

    struct s1ap_message command = fake_enb_expect(enb, S1AP_UE_CONTEXT_RELEASE_COMMAND);

    fake_enb_send(enb,
                  fake_ue_message(S1AP_UE_CONTEXT_RELEASE_COMPLETE,
                                  (struct connection){0, command.mme_ue_id, command.enb_ue_id}));
    assert_int_equal(tray_left(&enb->pdus), 0);
    return reject;
}

static void attach(uint8_t type, bool low_priority)
{
    uint8_t buffer[64];
    struct writer writer = WRITER_OF(buffer);

    emm_encode(&writer, &(struct emm_message){.type = EMM_ATTACH_REQUEST,
                                              .attach_type = type,
                                              .imsi = FIRST_IMSI,
                                              .ue_network_capability = hex("e0e0"),
                                              .esm = hex("0201d011"),
                                              .low_priority = low_priority});
    assert_false(writer.failed);
    fake_enb_send(enb, initial(S1AP_RRC_MO_SIGNALLING, written(&writer)));
}

TEST(the_operator_starts_and_stops_overload)
{
    static const char *const wrong[] = {"maybe",    "on",    "on reject-data 0",
                                        "on all 5", "off 1", "on reject-data 5 6"};

    begin(false);
    FOR_EACH (text, wrong)
        assert_non_null(override(*text));
    assert_null(override("on reject-data 30"));
    assert_int_equal(fake_enb_expect(enb, S1AP_OVERLOAD_START).load_reduction, 30);
    fake_enb_send(enb, fake_setup_request(0, &(struct s1ap_supported_ta){1, {&HOME_PLMN, 1}}));
    fake_enb_expect(enb, S1AP_S1_SETUP_RESPONSE);
    stage_wait(1000);
    assert_int_equal(fake_enb_expect(enb, S1AP_OVERLOAD_START).overload_action,
                     S1AP_OVERLOAD_REJECT_MO_DATA);
    assert_int_equal(stage.header.throttle_percent, 30);
    assert_null(override("off"));
    fake_enb_expect(enb, S1AP_OVERLOAD_STOP);
    run(500, 1500);
    assert_int_equal(stage_counted("overloads_started") + restricted_enbs(), 0);
}

TEST(a_ban_is_enforced_with_a_random_back_off)
{
    uint64_t seen = 0;

    begin(false);
    assert_null(override("on reject-delay-tolerant 100"));
    assert_int_equal(fake_enb_expect(enb, S1AP_OVERLOAD_START).load_reduction, 0);
    for (unsigned i = 0; i < 50; i++) {
        attach(ATTACH_EPS, true);

        uint32_t t3346 = expect_refusal(EMM_ATTACH_REJECT, EMM_CAUSE_CONGESTION).t3346;

        assert_in_range(t3346, 30, 60);
        seen |= UINT64_C(1) << t3346 % 64;
    }
    assert_true(__builtin_popcountll(seen) > 8 && !stage_status("connections"));
    attach(ATTACH_EPS, false);
    attach(ATTACH_EMERGENCY, true);
    assert_int_equal(fake_worker_drain(worker, EVENT_S1AP), 2);
    fake_enb_send(enb, initial(S1AP_RRC_DELAY_TOLERANT_ACCESS, SERVICE_REQUEST));
    assert_in_range(fake_worker_expect(worker, EVENT_S1AP).argument, 30, 60);
}

TEST(an_unprotected_service_reject_has_no_t3346)
{
    begin(false);
    assert_null(override("on reject-data 100"));
    fake_enb_expect(enb, S1AP_OVERLOAD_START);

    struct s1ap_message request = initial(S1AP_RRC_MO_DATA, SERVICE_REQUEST);

    request.has_s_tmsi = false;
    fake_enb_send(enb, request);
    assert_int_equal(expect_refusal(EMM_SERVICE_REJECT, EMM_CAUSE_CONGESTION).t3346, 0);
}

TEST(with_no_worker_requests_are_refused_after_the_grace)
{
    begin(false);
    fake_worker_kill(worker);
    stage_wait(1900);
    attach(ATTACH_EPS, false);
    stage_wait(400);
    fake_enb_send(enb, initial(S1AP_RRC_MO_DATA, SERVICE_REQUEST));
    assert_int_equal(expect_refusal(EMM_SERVICE_REJECT, EMM_CAUSE_NETWORK_FAILURE).t3346, 0);
    assert_int_equal(stage_status("unavailable_shards"), SHARD_COUNT);
    fake_worker_start(worker);
    stage_settle();
    fake_enb_send(enb, initial(S1AP_RRC_MO_DATA, SERVICE_REQUEST));
    assert_int_equal(fake_worker_drain(worker, EVENT_S1AP), 2);
}

static void keep_retrying(unsigned milliseconds)
{
    for (unsigned elapsed = 0; elapsed < milliseconds; elapsed += FRONTEND_TICK_MS) {
        while (tray_left(&worker->events))
            fake_worker_retry(worker, tray_take(&worker->events));
        stage_wait(FRONTEND_TICK_MS);
    }
}

TEST(only_shards_whose_store_is_away_are_refused)
{
    begin(false);
    worker->without_store = true;
    keep_retrying(3000);
    attach(ATTACH_EPS, false);
    keep_retrying(300);
    expect_refusal(EMM_ATTACH_REJECT, EMM_CAUSE_NETWORK_FAILURE);
    attach(ATTACH_EPS, false);
    expect_refusal(EMM_ATTACH_REJECT, EMM_CAUSE_NETWORK_FAILURE);
    assert_int_equal(stage_status("unavailable_shards"), 1);

    fake_enb_send(enb, initial(S1AP_RRC_MO_DATA, SERVICE_REQUEST));
    stage_wait(RETRY_MS);
    assert_int_equal(fake_worker_drain(worker, EVENT_S1AP), 1);
    attach(ATTACH_EPS, false);
    assert_int_equal(fake_worker_drain(worker, EVENT_S1AP), 1);
    assert_int_equal(tray_left(&enb->pdus), 0);
}
