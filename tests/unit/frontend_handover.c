/* The connections that handovers open, and Configuration Transfer. */
#include "support/stage.h"

enum { TOKEN = 77, TARGET_UE_ID = 900 };

static struct fake_worker *const worker = stage.workers;
static struct fake_enb *const source = &stage.enbs[0];
static struct fake_enb *const target = &stage.enbs[1];
static const struct s1ap_erab erabs[] = {
    {.id = 5, .qos.qci = 9, .tunnel = {{4, {10, 0, 0, 1}}, 1}},
    {.id = 5, .qos.qci = 9, .tunnel = {{4, {10, 0, 0, 1}}, 2}}};

static struct connection begin(void)
{
    stage_begin(1);
    fake_enb_ready(0, 1);
    fake_enb_ready(1, 2);
    return fake_ue_connect(source, 1, FIRST_IMSI);
}

static struct s1ap_message message_of(enum s1ap_type type, struct connection connection)
{
    static const uint8_t filler[20000] = {1};
    struct s1ap_message message = fake_ue_message(type, connection);

    message.has_enb_ue_id = connection.enb_ue_id != ENB_UE_ID_UNKNOWN;
    message.erabs.items = erabs;
    message.erabs.count = type != S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE;
    message.container = BYTES_OF(filler);
    message.next_hop = (struct bytes){filler, S1AP_KEY_SIZE};
    return message;
}

static void give(enum output_kind kind, enum s1ap_type type, struct connection connection)
{
    fake_worker_output((struct output){kind, FIRST_IMSI, connection,
                                       .payload = fake_encode(message_of(type, connection))});
}

static struct event_item serve(enum event_kind kind)
{
    struct event_item event = fake_worker_expect(worker, kind);

    assert_int_equal(event.subject, FIRST_IMSI);
    fake_worker_answer(worker, event, NULL, 0);
    return event;
}

static struct connection open_at(uint32_t enb_id)
{
    fake_worker_output((struct output){
        OUTPUT_OPEN,
        FIRST_IMSI,
        {.enb_ue_id = TOKEN},
        s1ap_enb_key((struct s1ap_global_enb_id){HOME_PLMN, S1AP_MACRO_ENB, enb_id}),
        .payload = fake_encode(message_of(S1AP_HANDOVER_REQUEST, (struct connection){0}))});

    struct event_item opened = serve(EVENT_OPENED);

    assert_int_equal(opened.argument, TOKEN);
    return opened.connection;
}

static struct connection prepare(void)
{
    struct connection opened = open_at(1);
    struct s1ap_message request = fake_enb_expect(target, S1AP_HANDOVER_REQUEST);

    assert_int_equal(opened.enb_ue_id, ENB_UE_ID_UNKNOWN);
    assert_int_equal(request.mme_ue_id, opened.mme_ue_id);
    assert_int_equal(request.container.size, 20000);
    return opened;
}

static struct connection named(struct connection connection)
{
    connection.enb_ue_id = TARGET_UE_ID;
    return connection;
}

static void assert_at_rest(json_int_t connections)
{
    assert_int_equal(stage_status("connections"), connections);
    assert_int_equal(tray_left(&worker->events), 0);
    assert_int_equal(tray_left(&source->pdus), 0);
    assert_int_equal(tray_left(&target->pdus), 0);
}

TEST(a_handover_request_opens_a_connection_that_keeps_to_one_stream)
{
    struct connection old = begin();

    for (uint32_t id = 0; id < 8; id++) {
        struct connection new = prepare();
        uint16_t stream = target->stream;

        new.enb_ue_id = id;
        assert_false(connection_equal(old, new));
        fake_enb_send(target, message_of(S1AP_HANDOVER_REQUEST_ACKNOWLEDGE, new));
        assert_int_equal(serve(EVENT_S1AP).connection.enb_ue_id, id);
        give(OUTPUT_S1AP, S1AP_MME_STATUS_TRANSFER, new);
        fake_enb_expect(target, S1AP_MME_STATUS_TRANSFER);
        assert_int_not_equal(stream, 0);
        assert_int_equal(target->stream, stream);
    }
    assert_at_rest(9);
}

TEST(a_target_that_is_not_here_opens_nothing)
{
    begin();
    assert_int_equal(open_at(2).frontend, 0);
    frontend_s1_down(stage.frontend, target->peer, "test");
    assert_int_equal(open_at(1).frontend, 0);
    assert_int_equal(stage_counted("s1_handover_targets_absent"), 2);
    assert_at_rest(1);
}

TEST(only_the_target_can_fail_a_handover_and_that_ends_its_connection)
{
    struct connection old = begin();
    struct connection new = prepare();

    fake_enb_send(source, message_of(S1AP_HANDOVER_FAILURE, new));
    fake_enb_send(source, message_of(S1AP_HANDOVER_FAILURE, old));
    assert_at_rest(2);
    fake_enb_send(target, message_of(S1AP_HANDOVER_FAILURE, new));
    assert_true(connection_equal(serve(EVENT_S1AP).connection, new));
    assert_at_rest(1);
}

TEST(a_release_may_cross_the_acknowledge)
{
    begin();
    for (int crosses = 0; crosses <= 1; crosses++) {
        struct connection new = prepare();

        give(OUTPUT_RELEASE, S1AP_UE_CONTEXT_RELEASE_COMMAND, new);
        assert_false(fake_enb_expect(target, S1AP_UE_CONTEXT_RELEASE_COMMAND).has_enb_ue_id);
        if (crosses)
            fake_enb_send(target, message_of(S1AP_HANDOVER_REQUEST_ACKNOWLEDGE, named(new)));
        fake_enb_send(target, message_of(S1AP_UE_CONTEXT_RELEASE_COMPLETE, named(new)));
        assert_at_rest(1);
    }
}

TEST(a_reset_names_an_unanswered_connection_by_our_id_alone)
{
    begin();

    struct connection new = prepare();

    stage_command("{'command': 'reset', 'enb': 1, 'imsis': ['001010000000001']}");

    struct s1ap_message reset = fake_enb_expect(target, S1AP_RESET);

    assert_int_equal(reset.connections.items[0].mme_ue_id, new.mme_ue_id);
    assert_false(reset.connections.items[0].has_enb_ue_id);
    stage_settle();
    assert_true(connection_equal(serve(EVENT_CONNECTION_LOST).connection, new));
}

TEST(a_cancel_with_no_target_belongs_to_its_own_connection)
{
    struct connection old = begin();

    fake_enb_send(source, message_of(S1AP_HANDOVER_CANCEL, old));
    assert_true(connection_equal(serve(EVENT_S1AP).connection, old));
    fake_enb_send(target, message_of(S1AP_HANDOVER_CANCEL, old));
    assert_int_equal(fake_enb_expect(target, S1AP_ERROR_INDICATION).cause,
                     S1AP_CAUSE_UNKNOWN_MME_UE_ID);
    assert_at_rest(1);
}

static struct connection switch_path(struct fake_enb *enb, struct connection ids)
{
    fake_enb_send(enb, message_of(S1AP_PATH_SWITCH_REQUEST, ids));

    struct event_item event = serve(EVENT_S1AP);

    assert_int_equal(event.argument, ids.mme_ue_id);
    assert_int_equal(event.connection.enb_ue_id, ids.enb_ue_id);
    assert_false(connection_equal(event.connection, ids));
    return event.connection;
}

TEST(a_late_release_from_the_old_enb_leaves_the_new_connection_alone)
{
    struct connection old = begin();
    struct connection new = switch_path(target, named(old));

    fake_enb_send(source, message_of(S1AP_UE_CONTEXT_RELEASE_REQUEST, old));
    assert_true(connection_equal(serve(EVENT_S1AP).connection, old));
    give(OUTPUT_S1AP, S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE, new);
    fake_enb_expect(target, S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE);
    fake_worker_output((struct output){OUTPUT_FORGET, .connection = old});
    assert_at_rest(1);
    fake_enb_send(source, message_of(S1AP_UE_CONTEXT_RELEASE_REQUEST, old));
    fake_enb_expect(source, S1AP_ERROR_INDICATION);
    assert_at_rest(1);
    fake_enb_send(target, message_of(S1AP_UPLINK_NAS_TRANSPORT, new));
    assert_true(connection_equal(serve(EVENT_S1AP).connection, new));
}

TEST(an_enb_may_switch_a_path_to_itself_under_the_same_id)
{
    struct connection old = begin();
    struct connection new = switch_path(source, old);

    fake_worker_output((struct output){OUTPUT_FORGET, .connection = old});
    assert_at_rest(1);
    fake_enb_send(source, fake_initial_message(old.enb_ue_id, FIRST_IMSI));
    assert_int_equal(fake_worker_drain(worker, EVENT_CONNECTION_LOST), 1);
    assert_int_equal(new.enb_ue_id, old.enb_ue_id);
}

static void assert_refused(struct s1ap_message request, enum s1ap_cause cause)
{
    fake_enb_send(target, request);

    struct s1ap_message failure = fake_enb_expect(target, S1AP_PATH_SWITCH_REQUEST_FAILURE);

    assert_int_equal(failure.cause, cause);
    assert_int_equal(failure.enb_ue_id, TARGET_UE_ID);
    assert_at_rest(1);
}

TEST(a_path_switch_that_fails_leaves_only_the_source)
{
    struct connection old = begin();
    struct s1ap_message request = message_of(S1AP_PATH_SWITCH_REQUEST, named(old));

    give(OUTPUT_RELEASE, S1AP_PATH_SWITCH_REQUEST_FAILURE, switch_path(target, named(old)));
    fake_enb_expect(target, S1AP_PATH_SWITCH_REQUEST_FAILURE);
    assert_at_rest(1);
    request.erabs.count = 2;
    assert_refused(request, S1AP_CAUSE_MULTIPLE_ERAB_ID_INSTANCES);
    request.erabs.count = 1;
    request.mme_ue_id--;
    assert_refused(request, S1AP_CAUSE_UNKNOWN_MME_UE_ID);
    request.mme_ue_id++;
    give(OUTPUT_RELEASE, S1AP_UE_CONTEXT_RELEASE_COMMAND, old);
    fake_enb_expect(source, S1AP_UE_CONTEXT_RELEASE_COMMAND);
    assert_refused(request, S1AP_CAUSE_UNKNOWN_MME_UE_ID);
}

TEST(a_path_switch_that_no_worker_serves_is_refused)
{
    struct connection old = begin();

    fake_worker_kill(worker);
    fake_enb_send(target, message_of(S1AP_PATH_SWITCH_REQUEST, named(old)));
    stage_wait(EVENT_LIFETIME_MS + 1000);
    while (tray_left(&target->pdus) > 1)
        fake_enb_expect(target, S1AP_OVERLOAD_START);
    fake_enb_expect(target, S1AP_PATH_SWITCH_REQUEST_FAILURE);
}

TEST(a_configuration_transfer_reaches_its_target_unchanged)
{
    struct s1ap_message transfer = {.type = S1AP_ENB_CONFIGURATION_TRANSFER};

    begin();
    fake_enb_send(source, transfer);
    transfer.container =
        hex("00 00f110 00 000010 00f110 0002  00 00f110 00 000000 00f110 0001  00");
    fake_enb_send(source, transfer);
    assert_bytes(fake_enb_expect(target, S1AP_MME_CONFIGURATION_TRANSFER).container,
                 transfer.container);
    assert_int_equal(target->stream, 0);
    transfer.container =
        hex("00 00f110 00 000020 00f110 0002  00 00f110 00 000000 00f110 0001  00");
    fake_enb_send(source, transfer);
    assert_int_equal(stage_counted("s1_transfers_unroutable"), 1);
    assert_at_rest(1);
}
