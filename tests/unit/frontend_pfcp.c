/* The association with the user plane, and the delivery of requests in both directions. */
#include "support/stage.h"

static struct fake_worker *const worker = stage.workers;

static void request_deletion_for(subject_t subject, uint64_t argument)
{
    uint8_t buffer[64];
    struct writer writer = WRITER_OF(buffer);

    pfcp_encode(&writer,
                &(struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = argument});
    fake_worker_output((struct output){OUTPUT_PFCP_REQUEST, subject, .node = 1,
                                       .argument = argument, .payload = written(&writer)});
}

static void request_deletion(uint64_t argument)
{
    request_deletion_for(FIRST_IMSI + argument, argument);
}

static struct pfcp_message next_message(void)
{
    struct pfcp_message message;

    assert_true(pfcp_decode(tray_take(&stage.session_messages).payload, &message, NULL, NULL));
    return message;
}

static void respond(struct pfcp_message request, uint8_t cause)
{
    fake_userplane_send((struct pfcp_message){
        .type = request.type + 1, .sequence = request.sequence, .cause = cause});
    stage_settle();
}

TEST(setup_carries_the_cores_stamp_and_is_retried_until_it_works)
{
    stage_begin(1);
    assert_int_equal(stage.last_setup.recovery_time, pfcp_time(1700000000));
    stage_wait(5000);
    assert_true(stage.setups == 1 && worker->epoch == 500);

    stage.userplane_stamp = 0;
    stage_wait(4000);
    request_deletion(1);
    assert_true(worker->epoch == 0 && !tray_left(&stage.session_messages));
    stage.setups = 0;
    stage_wait(1000);
    assert_int_equal(stage.setups, 10);
    stage.userplane_stamp = 501;
    stage_wait(PFCP_SETUP_MS);
    assert_true(worker->epoch == 501 && stage_status("ready"));
}

TEST(a_response_goes_once_to_the_subject_with_the_argument)
{
    stage_begin(1);
    request_deletion(41);
    request_deletion(42);

    struct pfcp_message first = next_message();
    struct pfcp_message second = next_message();

    assert_int_not_equal(first.sequence, second.sequence);
    first.type = PFCP_SESSION_MODIFICATION_REQUEST;
    respond(first, PFCP_ACCEPTED);
    respond(second, PFCP_ACCEPTED);
    respond(second, PFCP_ACCEPTED);

    struct event_item event = fake_worker_expect(worker, EVENT_PFCP_RESPONSE);

    assert_true(event.subject == FIRST_IMSI + 42 && event.argument == 42);
    assert_int_equal(stage_status("queued_events"), 1);
}

TEST(a_request_is_repeated_three_times_within_the_workers_timer)
{
    stage_begin(1);
    request_deletion(1);
    stage_wait(stage.config.timer_ms[TIMER_USER_PLANE] - 1);
    assert_int_equal(stage_counted("pfcp_requests_unanswered"), 1);
    assert_int_equal(tray_left(&stage.session_messages), 4);

    struct bytes first = tray_take(&stage.session_messages).payload;

    while (tray_left(&stage.session_messages))
        assert_bytes(tray_take(&stage.session_messages).payload, first);
    assert_int_equal(tray_left(&worker->events), 0);
}

TEST(a_subscribers_next_request_ends_the_repeats_of_its_last)
{
    stage_begin(1);
    request_deletion_for(FIRST_IMSI, 1);
    request_deletion_for(FIRST_IMSI, 2);
    assert_int_equal(next_message().seid, 1);
    stage_wait(stage.config.timer_ms[TIMER_USER_PLANE]);
    assert_int_equal(tray_left(&stage.session_messages), PFCP_TRANSMISSIONS);
    while (tray_left(&stage.session_messages))
        assert_int_equal(next_message().seid, 2);
}

TEST(requests_beyond_the_window_wait_in_order)
{
    stage_begin(1);
    for (uint64_t i = 1; i <= MAX_PFCP_IN_FLIGHT + 10; i++)
        request_deletion(i);
    assert_int_equal(tray_left(&stage.session_messages), MAX_PFCP_IN_FLIGHT);
    for (uint64_t i = 1; i <= MAX_PFCP_IN_FLIGHT + 10; i++) {
        struct pfcp_message request = next_message();

        assert_int_equal(request.seid, i);
        respond(request, PFCP_ACCEPTED);
    }
    assert_int_equal(fake_worker_drain(worker, EVENT_PFCP_RESPONSE), MAX_PFCP_IN_FLIGHT + 10);
}

TEST(no_established_association_means_set_up_again)
{
    stage_begin(1);
    request_deletion(1);
    stage.userplane_stamp = 600;
    respond(next_message(), PFCP_NO_ASSOCIATION);
    assert_true(stage.setups == 2 && worker->epoch == 600 && !tray_left(&worker->events));
}

static void report_data_of(uint32_t first, uint32_t end)
{
    for (uint32_t number = first; number < end; number++) {
        uint8_t buffer[128];
        struct writer datagram = WRITER_OF(buffer);

        pfcp_encode(&datagram,
                    &(struct pfcp_message){.type = PFCP_SESSION_REPORT_REQUEST,
                                           .sequence = number + 1,
                                           .seid = seid_make(&stage.key, FIRST_IMSI + number, 3),
                                           .report_type = PFCP_REPORT_DOWNLINK_DATA,
                                           .downlink_data_pdr = 1});
        frontend_pfcp_receive(stage.frontend, &stage.config.userplane_pfcp_address,
                              written(&datagram));
    }
    stage_settle();
}

TEST(a_storm_of_reports_enters_a_group_at_a_time_and_each_once)
{
    stage_begin(1);
    report_data_of(0, 5000);
    assert_in_range(tray_left(&worker->events), 1, 2 * LINE_GROUP);
    report_data_of(2 * LINE_GROUP, 5000);
    assert_int_equal(fake_worker_drain(worker, EVENT_PFCP_REQUEST), 5000);
}

TEST(reports_beyond_the_limit_of_their_line_are_shed)
{
    stage_begin(1);
    report_data_of(0, LINE_GROUP + MAX_WAITING_REPORTS + 3);
    assert_int_equal(stage_counted("pfcp_reports_shed"), 3);
}

TEST(a_report_goes_to_the_imsi_in_its_seid)
{
    struct pfcp_message report = {.type = PFCP_SESSION_REPORT_REQUEST,
                                  .sequence = 7,
                                  .report_type = PFCP_REPORT_DOWNLINK_DATA,
                                  .downlink_data_pdr = 1};

    stage_begin(1);
    report.seid = seid_make(&stage.key, FIRST_IMSI, 3);
    fake_userplane_send(report);
    stage_settle();
    assert_int_equal(fake_worker_expect(worker, EVENT_PFCP_REQUEST).subject, FIRST_IMSI);

    for (report.seid = 1; seid_imsi(&stage.key, report.seid);)
        report.seid++;
    fake_userplane_send(report);
    frontend_pfcp_receive(stage.frontend, &stage.config.userplane_pfcp_address, hex("2138 00"));
    stage_settle();
    assert_int_equal(next_message().cause, PFCP_SESSION_NOT_FOUND);
    assert_int_equal(stage_counted("pfcp_messages_ignored"), 1);
}

TEST(a_heartbeat_of_the_user_plane_is_answered)
{
    stage_begin(1);
    fake_userplane_send(
        (struct pfcp_message){.type = PFCP_HEARTBEAT_REQUEST, .sequence = 9, .recovery_time = 500});
    stage_settle();

    struct pfcp_message answer = next_message();

    assert_true(answer.type == PFCP_HEARTBEAT_RESPONSE && answer.sequence == 9);
    assert_int_equal(answer.recovery_time, pfcp_time(1700000000));
}

TEST(a_standby_with_the_stamp_of_the_dead_node_is_told_by_its_instance)
{
    stage_begin(1);
    fake_userplane_send((struct pfcp_message){.type = PFCP_HEARTBEAT_RESPONSE,
                                              .recovery_time = stage.userplane_stamp,
                                              .instance = {{1}}});
    stage_settle();
    assert_int_equal(stage.setups, 2);
}
