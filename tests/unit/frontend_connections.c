/* UE-associated connections: their subjects, their ids, and the ways in which they end. */
#include "support/stage.h"

#include "common/wire/nas/emm.h"

static struct fake_worker *const worker = stage.workers;
static struct fake_enb *const enb = stage.enbs;

static void begin(void)
{
    stage_begin(1);
    fake_enb_ready(0, 1);
}

static void send_uplink(struct connection connection)
{
    fake_enb_send(enb, fake_ue_message(S1AP_UPLINK_NAS_TRANSPORT, connection));
}

static void give(enum output_kind kind, enum s1ap_type type, struct connection connection)
{
    fake_worker_output((struct output){kind, .connection = connection,
                                       .payload = fake_encode(fake_ue_message(type, connection))});
}

/* `envelope` goes before the plain message. */
static subject_t subject_for(const char *envelope, struct emm_message nas, uint8_t s_tmsi_code)
{
    static uint32_t enb_ue_id;
    uint8_t buffer[128];
    struct writer writer = WRITER_OF(buffer);
    struct s1ap_message message = fake_initial_message(++enb_ue_id, 0);

    nas.attach_type = nas.detach_type = 1;
    nas.ue_network_capability = hex("e0e0");
    nas.esm = hex("0201d011");
    write_bytes(&writer, hex(envelope));
    emm_encode(&writer, &nas);
    assert_false(writer.failed);
    message.nas = written(&writer);
    message.has_s_tmsi = s_tmsi_code;
    message.s_tmsi = (struct s1ap_s_tmsi){s_tmsi_code, 222};
    fake_enb_send(enb, message);

    struct event_item event = fake_worker_expect(worker, EVENT_S1AP);

    assert_bytes(event.payload, fake_encode(message));
    fake_worker_answer(worker, event, NULL, 0);
    return event.subject == subject_of_stranger(subject_shard(event.subject), event.connection)
               ? 0
               : event.subject;
}

TEST(the_subject_is_the_imsi_or_a_guti_of_the_pool_or_the_s_tmsi_or_a_stranger)
{
    static const char plain[] = "", integrity[] = "17 01020304 05", ciphered[] = "27 01020304 05";
    struct emm_message by_imsi = {EMM_ATTACH_REQUEST, .imsi = FIRST_IMSI};
    struct emm_message tau = {EMM_TAU_REQUEST, .guti = {HOME_PLMN, 4, 9, 111}};
    struct guti foreign[] = {{{1, 2, 2}, 4, 9, 111}, {HOME_PLMN, 5, 9, 111}};

    begin();
    assert_int_equal(subject_for(plain, by_imsi, 9), FIRST_IMSI);
    assert_int_equal(subject_for(integrity, by_imsi, 0), FIRST_IMSI);
    assert_int_equal(subject_for(integrity, tau, 9), subject_of_m_tmsi(&stage.key, 111));
    assert_int_equal(subject_for(ciphered, tau, 9), subject_of_m_tmsi(&stage.key, 222));
    assert_int_equal(subject_for(ciphered, tau, 8), subject_of_m_tmsi(&stage.key, 222));
    assert_int_equal(subject_for(ciphered, tau, 0), 0);
    tau.guti.mme_code = 8;
    assert_int_equal(subject_for(plain, tau, 0), subject_of_m_tmsi(&stage.key, 111));
    FOR_EACH (guti, foreign) {
        tau.guti = *guti;
        assert_int_equal(subject_for(plain, tau, 0), 0);
    }
}

TEST(ues_spread_over_the_streams_that_there_are)
{
    unsigned used = 0;

    begin();
    for (uint32_t id = 0; id < 30; id++) {
        give(OUTPUT_S1AP, S1AP_DOWNLINK_NAS_TRANSPORT, fake_ue_connect(enb, id, 0));
        fake_enb_expect(enb, S1AP_DOWNLINK_NAS_TRANSPORT);
        used |= 1U << enb->stream;
    }
    assert_int_equal(used, 0xe);

    struct fake_enb *narrow = fake_enb_connect(1, 1);

    fake_enb_send(narrow, fake_setup_request(1, &(struct s1ap_supported_ta){1, {&HOME_PLMN, 1}}));
    fake_enb_expect(narrow, S1AP_S1_SETUP_RESPONSE);
    give(OUTPUT_S1AP, S1AP_DOWNLINK_NAS_TRANSPORT, fake_ue_connect(narrow, 1, 0));
    fake_enb_expect(narrow, S1AP_DOWNLINK_NAS_TRANSPORT);
    assert_int_equal(narrow->stream, 0);
}

TEST(a_redirect_comes_first_and_takes_the_waiting_events_along)
{
    begin();
    fake_enb_send(enb, fake_initial_message(1, 0));

    struct event_item first = fake_worker_expect(worker, EVENT_S1AP);

    send_uplink(first.connection);
    fake_worker_answer(
        worker, first,
        &(struct output){OUTPUT_REDIRECT, FIRST_IMSI, first.connection, 0, hex("abcd"), 0}, 1);

    struct event_item identified = fake_worker_expect(worker, EVENT_IDENTIFIED);
    struct event_item moved = fake_worker_expect(worker, EVENT_S1AP);

    assert_true(identified.subject == FIRST_IMSI && moved.subject == FIRST_IMSI);
    assert_true(identified.sequence < moved.sequence);
    assert_bytes(identified.payload, hex("abcd"));
}

TEST(a_redirect_that_carries_sessions_arrives_even_without_its_connection)
{
    begin();

    struct connection gone = fake_ue_connect(enb, 1, FIRST_IMSI);

    gone.mme_ue_id++;
    fake_worker_output((struct output){OUTPUT_REDIRECT, FIRST_IMSI + 1, gone, 1, hex("abcd"), 0});

    struct event_item identified = fake_worker_expect(worker, EVENT_IDENTIFIED);
    struct event_item loss = fake_worker_expect(worker, EVENT_CONNECTION_LOST);

    assert_true(identified.subject == FIRST_IMSI + 1 && loss.subject == FIRST_IMSI + 1);
    assert_true(connection_equal(loss.connection, gone));
    assert_bytes(identified.payload, hex("abcd"));
}

TEST(only_its_present_subject_can_use_a_connection)
{
    begin();

    struct connection connection = fake_ue_connect(enb, 1, FIRST_IMSI);

    fake_worker_output((struct output){OUTPUT_S1AP, FIRST_IMSI + 1, connection, 0, hex("01"), 0});

    struct event_item loss = fake_worker_expect(worker, EVENT_CONNECTION_LOST);

    assert_int_equal(loss.subject, FIRST_IMSI + 1);
    fake_worker_answer(worker, loss, NULL, 0);
    fake_worker_output(
        (struct output){OUTPUT_RELEASE, FIRST_IMSI + 1, connection, 0, hex("02"), 0});
    assert_int_equal(stage_counted("outputs_orphaned"), 2);
    fake_worker_output((struct output){OUTPUT_S1AP, FIRST_IMSI, connection, 0, hex("03"), 0});
    assert_int_equal(stage_counted("outputs_orphaned"), 2);
}

TEST(a_bind_that_comes_too_late_reports_the_loss_to_the_new_subject)
{
    begin();

    struct connection connection = fake_ue_connect(enb, 1, 0);

    frontend_s1_down(stage.frontend, enb->peer, "gone");
    stage_settle();
    assert_int_equal(fake_worker_drain(worker, EVENT_CONNECTION_LOST), 1);
    fake_worker_output((struct output){OUTPUT_BIND, FIRST_IMSI, .connection = connection});
    assert_int_equal(fake_worker_expect(worker, EVENT_CONNECTION_LOST).subject, FIRST_IMSI);
}

TEST(after_a_release_command_workers_hear_no_more)
{
    begin();

    struct connection confirmed = fake_ue_connect(enb, 1, 0);
    struct connection ignored = fake_ue_connect(enb, 2, 0);

    give(OUTPUT_RELEASE, S1AP_UE_CONTEXT_RELEASE_COMMAND, confirmed);
    give(OUTPUT_RELEASE, S1AP_UE_CONTEXT_RELEASE_COMMAND, ignored);
    give(OUTPUT_S1AP, S1AP_DOWNLINK_NAS_TRANSPORT, confirmed);
    send_uplink(confirmed);
    assert_int_equal(tray_left(&enb->pdus), 2);

    /* The next UE with that eNB UE id overtakes the Release Complete. */
    fake_ue_connect(enb, 1, 0);
    fake_enb_send(enb, fake_ue_message(S1AP_UE_CONTEXT_RELEASE_COMPLETE, confirmed));
    assert_int_equal(stage_status("connections"), 2);
    stage_wait(10250);
    assert_int_equal(stage_status("connections"), 1);
    assert_true(!tray_left(&worker->events) && tray_left(&enb->pdus) == 2);
}

TEST(an_output_for_another_incarnation_is_dropped)
{
    begin();

    struct connection connection = fake_ue_connect(enb, 1, 0);

    connection.frontend -= 256;
    give(OUTPUT_S1AP, S1AP_DOWNLINK_NAS_TRANSPORT, connection);
    assert_true(!tray_left(&enb->pdus) && stage_counted("outputs_orphaned") == 1);
}

TEST(a_reused_enb_ue_id_loses_the_old_connection)
{
    begin();

    struct connection old = fake_ue_connect(enb, 1, FIRST_IMSI);

    fake_enb_send(enb, fake_initial_message(1, FIRST_IMSI));
    assert_int_not_equal(fake_worker_expect(worker, EVENT_S1AP).connection.mme_ue_id,
                         old.mme_ue_id);
    assert_int_equal(fake_worker_expect(worker, EVENT_CONNECTION_LOST).connection.mme_ue_id,
                     old.mme_ue_id);
}

TEST(wrong_ids_are_reported_and_release_what_they_name)
{
    begin();

    struct connection a = fake_ue_connect(enb, 1, 0);
    struct connection c = fake_ue_connect(enb, 3, 0);
    struct connection unknown = {0, a.mme_ue_id - 1, 99};

    fake_ue_connect(enb, 2, 0);
    fake_enb_send(enb, fake_ue_message(S1AP_UE_CONTEXT_RELEASE_COMPLETE, unknown));
    send_uplink(unknown);

    struct s1ap_message error = fake_enb_expect(enb, S1AP_ERROR_INDICATION);

    assert_int_equal(error.cause, S1AP_CAUSE_UNKNOWN_MME_UE_ID);
    assert_true(error.mme_ue_id == unknown.mme_ue_id && error.enb_ue_id == 99 && enb->stream);
    send_uplink((struct connection){0, a.mme_ue_id, 2});
    assert_int_equal(fake_enb_expect(enb, S1AP_ERROR_INDICATION).cause,
                     S1AP_CAUSE_UNKNOWN_UE_ID_PAIR);
    assert_int_equal(fake_worker_drain(worker, EVENT_CONNECTION_LOST), 2);

    error = fake_ue_message(S1AP_ERROR_INDICATION, c);
    fake_enb_send(enb, error);
    assert_int_equal(tray_left(&worker->events), 0);
    error.cause = S1AP_CAUSE_UNKNOWN_ENB_UE_ID;
    fake_enb_send(enb, error);
    assert_int_equal(fake_worker_drain(worker, EVENT_CONNECTION_LOST), 1);
    fake_enb_send(enb, error);
    assert_int_equal(tray_left(&enb->pdus), 0);
}

TEST(ten_thousand_losses_all_arrive_and_let_others_pass)
{
    begin();

    struct connection other = fake_ue_connect(fake_enb_ready(1, 1), 1, 0);
    size_t before = 0;

    for (uint32_t id = 0; id < 10000; id++)
        fake_ue_connect(enb, id, 0);
    frontend_s1_down(stage.frontend, enb->peer, "gone");
    stage_settle();
    fake_enb_send(&stage.enbs[1], fake_ue_message(S1AP_UPLINK_NAS_TRANSPORT, other));
    for (bool passed = false; !passed; before += !passed) {
        struct event_item event = tray_take(&worker->events);

        passed = event.kind == EVENT_S1AP;
        fake_worker_answer(worker, event, NULL, 0);
    }
    assert_in_range(before, 1, 2 * LINE_GROUP);
    assert_int_equal(before + fake_worker_drain(worker, EVENT_CONNECTION_LOST), 10000);
}

TEST(new_connections_are_shed_before_the_messages_of_old_ones)
{
    begin();

    struct connection old = fake_ue_connect(enb, 0, 0);

    fake_worker_kill(worker);
    for (uint32_t id = 1; id <= MAX_QUEUED_EVENTS / 2 + 1; id++)
        frontend_s1_receive(stage.frontend, enb->peer, fake_encode(fake_initial_message(id, 0)));
    assert_int_equal(stage_counted("s1_initial_messages_shed"), 1);
    assert_int_equal(fake_enb_expect(enb, S1AP_UE_CONTEXT_RELEASE_COMMAND).cause,
                     S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    for (unsigned i = 0; i < MAX_CONNECTION_EVENTS; i++)
        send_uplink(old);
    assert_int_equal(stage_status("queued_events"), MAX_QUEUED_EVENTS / 2 + MAX_CONNECTION_EVENTS);
    send_uplink(old);
    assert_int_equal(fake_enb_expect(enb, S1AP_UE_CONTEXT_RELEASE_COMMAND).mme_ue_id,
                     old.mme_ue_id);
}

TEST(queued_bytes_are_bounded_too)
{
    static const uint8_t large[16000];

    stage_begin(0);
    fake_enb_ready(0, 1);
    for (uint32_t id = 0; !tray_left(&enb->pdus); id++) {
        struct s1ap_message message = fake_initial_message(id, 0);

        message.nas = BYTES_OF(large);
        fake_enb_send(enb, message);
    }
    assert_in_range(stage_status("queued_events"), 2000, MAX_QUEUED_BYTES / 2 / sizeof large);
}
