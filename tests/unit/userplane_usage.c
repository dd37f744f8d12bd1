/* Usage reports: what is counted, when it is reported, and that none is lost or doubled. */
#include "support/userplane_rig.h"

enum { SIZE = 100 };

static const uint8_t filler[SIZE - 28];

static void send_up(unsigned count)
{
    while (count--)
        up_send_uplink(UPLINK_TEID + 2,
                       udp_bytes("10.45.0.2", 9, "192.0.2.1", 9, BYTES_OF(filler)));
}

static void send_down(unsigned count)
{
    while (count--)
        gateway_receive_sgi(up.gateway,
                            udp_bytes("192.0.2.1", 9, "10.45.0.2", 9, BYTES_OF(filler)));
}

static struct pfcp_message establish(uint32_t urr_id, uint64_t volume, uint32_t seconds)
{
    struct rig_session session = up_metered_session(2, PFCP_FORWARD);

    session.urr =
        (struct pfcp_urr){.id = urr_id, .volume_threshold = volume, .time_threshold = seconds};
    session.pdrs[0].urr_id = session.pdrs[1].urr_id = urr_id;

    struct pfcp_message response = up_ask(up_establishment(2, &session));

    assert_int_equal(response.cause, PFCP_ACCEPTED);
    return response;
}

static struct pfcp_message delete_session(void)
{
    return up_ask((struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST, .seid = 2});
}

static struct pfcp_message replacement_of_urr(uint32_t old, uint32_t new)
{
    static struct pfcp_pdr pdrs[2];
    static struct pfcp_urr urr;
    static uint32_t removed;

    removed = old;
    urr.id = new;
    for (uint16_t i = 0; i < 2; i++)
        pdrs[i] = (struct pfcp_pdr){.id = i + 1, .precedence = PFCP_NO_PRECEDENCE, .urr_id = new};
    return (struct pfcp_message){.type = PFCP_SESSION_MODIFICATION_REQUEST,
                                 .seid = 2,
                                 .remove_urrs = {&removed, 1},
                                 .create_urrs = {&urr, 1},
                                 .update_pdrs = {pdrs, 2}};
}

static void answer(const struct pfcp_message *report, uint8_t cause)
{
    assert_int_equal(report->report_type, PFCP_REPORT_USAGE);
    gateway_receive_pfcp(up.gateway, &up.frontend,
                         pfcp_bytes((struct pfcp_message){.type = PFCP_SESSION_REPORT_RESPONSE,
                                                          .seid = report->seid,
                                                          .sequence = report->sequence,
                                                          .cause = cause}));
}

struct expected {
    uint32_t urr_id, sequence, trigger;
    uint64_t up, down; /* packets */
};

#define assert_reports(message, ...)                           \
    compare((message), (const struct expected[]){__VA_ARGS__}, \
            ARRAY_SIZE(((const struct expected[]){__VA_ARGS__})))

static void compare(struct pfcp_message message, const struct expected *expected, size_t count)
{
    assert_int_equal(message.usage_reports.count, count);
    for (size_t i = 0; i < count; i++) {
        const struct pfcp_usage_report *report = &message.usage_reports.items[i];

        assert_int_equal(report->urr_id, expected[i].urr_id);
        assert_int_equal(report->sequence, expected[i].sequence);
        assert_int_equal(report->trigger, expected[i].trigger);
        assert_int_equal(report->usage.uplink.packets, expected[i].up);
        assert_int_equal(report->usage.uplink.bytes, expected[i].up * SIZE);
        assert_int_equal(report->usage.downlink.packets, expected[i].down);
        assert_int_equal(report->usage.downlink.bytes, expected[i].down * SIZE);
    }
}

TEST(volume_and_time_thresholds_each_start_a_new_measurement)
{
    up_start();
    establish(7, 5ULL * SIZE, 60);
    send_up(3);
    send_down(1);
    up_wait(10000);
    assert_int_equal(up.pfcp.count, 0);
    send_down(1);
    up_wait(0);

    struct pfcp_message report = up_take_pfcp();
    uint32_t end = report.usage_reports.items[0].end_time;

    assert_reports(report, {7, 0, PFCP_TRIGGER_VOLUME, 3, 2});
    assert_int_equal(end, pfcp_time(up.now_ms / 1000));
    assert_int_equal(report.usage_reports.items[0].start_time, end - 10);
    answer(&report, PFCP_ACCEPTED);
    send_up(1);
    up_wait(59999);
    assert_int_equal(up.pfcp.count, 0);
    up_wait(1);
    report = up_take_pfcp();
    assert_reports(report, {7, 1, PFCP_TRIGGER_TIME, 1, 0});
    assert_int_equal(report.usage_reports.items[0].start_time, end);
}

TEST(a_time_threshold_of_hours_is_neither_early_nor_late)
{
    up_start();
    establish(7, 0, 10000);
    for (int second = 1; second < 10000; second++)
        up_wait(1000);
    assert_int_equal(up.pfcp.count, 0);
    up_wait(1000);
    assert_reports(up_take_pfcp(), {7, 0, PFCP_TRIGGER_TIME, 0, 0});
}

TEST(a_report_is_repeated_until_accepted_and_the_next_one_waits)
{
    struct pfcp_message report;

    up_start();
    establish(7, SIZE, 0);
    send_up(1);
    up_wait(0);
    report = up_take_pfcp();
    answer(&report, PFCP_REJECTED);
    for (int second = 0; second < 60; second++) {
        send_down(1);
        up_wait(1000);
    }
    assert_true(up.pfcp.count > 2UL * REPORT_ATTEMPTS);
    while (up.pfcp.count) {
        report = up_take_pfcp();
        assert_reports(report, {7, 0, PFCP_TRIGGER_VOLUME, 1, 0});
    }
    answer(&report, PFCP_ACCEPTED);
    up_wait(0);
    assert_reports(up_take_pfcp(), {7, 1, PFCP_TRIGGER_VOLUME, 0, 60});
    send_up(2);
    assert_reports(delete_session(), {7, 1, PFCP_TRIGGER_VOLUME, 0, 60},
                   {7, 2, PFCP_TRIGGER_END, 2, 0});
}

TEST(only_what_is_forwarded_counts)
{
    up_start();
    establish(7, 0, 0); /* with a Router Advertisement */
    up_send_uplink(UPLINK_TEID + 2, udp_bytes("10.45.0.3", 9, "192.0.2.1", 9, hex("")));
    up_send_uplink(UPLINK_TEID + 2, udp_bytes("10.45.0.2", 9, "255.255.255.255", 9, hex("")));
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_BUFFER, 0));
    send_down(3);
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_FORWARD, 1));
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_DROP, 0));
    send_down(1);
    up_update_far(2, up_far(DEFAULT_FAR, PFCP_BUFFER, 0));
    send_down(1);
    assert_reports(delete_session(), {7, 0, PFCP_TRIGGER_END, 0, 3});
}

TEST(a_lost_response_loses_no_final_report)
{
    up_start();
    establish(7, 0, 0);
    send_up(1);
    assert_reports(up_ask(replacement_of_urr(7, 8)), {7, 0, PFCP_TRIGGER_END, 1, 0});
    up.sequence--;
    assert_reports(up_ask(replacement_of_urr(7, 8)), {7, 0, PFCP_TRIGGER_END, 1, 0});
    send_up(2);
    assert_reports(up_ask(replacement_of_urr(8, 9)), {8, 0, PFCP_TRIGGER_END, 2, 0});
    send_up(3);
    up_wait(FINAL_REPORT_MS - 1);
    assert_reports(establish(10, 0, 0), {7, 0, PFCP_TRIGGER_END, 1, 0},
                   {8, 0, PFCP_TRIGGER_END, 2, 0}, {9, 0, PFCP_TRIGGER_END, 3, 0});
    up_wait(FINAL_REPORT_MS);
    send_up(4);
    assert_reports(delete_session(), {10, 0, PFCP_TRIGGER_END, 4, 0});
    up_wait(FINAL_REPORT_MS - 1);
    assert_reports(delete_session(), {10, 0, PFCP_TRIGGER_END, 4, 0});
    up_wait(1);
    assert_int_equal(delete_session().cause, PFCP_SESSION_NOT_FOUND);
}

TEST(a_replaced_session_keeps_counting_and_a_new_one_starts_afresh)
{
    up_start();
    establish(7, SIZE, 0);
    send_up(1);
    up_wait(0);

    struct pfcp_message report = up_take_pfcp();

    send_up(2);
    assert_int_equal(establish(7, 0, 0).usage_reports.count, 0);
    answer(&report, PFCP_ACCEPTED);
    send_down(1);
    up_wait(0);
    assert_reports(delete_session(), {7, 1, PFCP_TRIGGER_END, 2, 1});
    assert_int_equal(establish(7, 0, 0).usage_reports.count, 0);
    send_up(1);
    assert_reports(up_ask(replacement_of_urr(7, 7)), {7, 0, PFCP_TRIGGER_END, 1, 0});
}

TEST(final_reports_fit_in_a_response_however_many_urrs_ended)
{
    up_start();
    establish(1, 0, 0);
    for (uint32_t id = 1; id < 200; id++)
        assert_reports(up_ask(replacement_of_urr(id, id + 1)), {id, 0, PFCP_TRIGGER_END, 0, 0});

    struct pfcp_usage_reports reports = delete_session().usage_reports;

    assert_int_equal(reports.count, PFCP_MAX_USAGE_REPORTS);
    assert_int_equal(reports.items[reports.count - 1].urr_id, 200);
}

TEST(many_reports_that_fall_due_together_are_paced)
{
    enum { SESSIONS = 1000 };
    size_t reported = 0;

    up_start();
    for (unsigned ue = 2; ue < 2 + SESSIONS; ue++) {
        struct rig_session session = up_metered_session(ue, PFCP_BUFFER);

        session.urr.time_threshold = 60;
        up_ask(up_establishment(ue, &session));
    }
    for (up_wait(60000); up.pfcp.count; up_wait(0), reported++) {
        struct pfcp_message report = up_take_pfcp();

        assert_true(up.pfcp.count < SESSIONS / 2);
        answer(&report, PFCP_ACCEPTED);
    }
    assert_int_equal(reported, SESSIONS);
}

static void grant(struct pfcp_urr urr)
{
    urr.id = 7;
    assert_int_equal(up_ask((struct pfcp_message){.type = PFCP_SESSION_MODIFICATION_REQUEST,
                                                  .seid = 2,
                                                  .update_urrs = {&urr, 1}})
                         .cause,
                     PFCP_ACCEPTED);
}

static struct pfcp_message accept_report(uint64_t after_ms)
{
    up_wait(after_ms);

    struct pfcp_message report = up_take_pfcp();

    answer(&report, PFCP_ACCEPTED);
    return report;
}

TEST(a_volume_quota_runs_on_through_reports_and_a_new_one_counts_what_is_unreported)
{
    up_start();
    establish(7, 3ULL * SIZE, 0);
    send_up(1);
    grant((struct pfcp_urr){.volume_quota = {true, 5ULL * SIZE}});
    send_down(2);
    assert_reports(accept_report(0), {7, 0, PFCP_TRIGGER_VOLUME, 1, 2});
    send_up(10);
    send_down(10);
    assert_int_equal(up_counted("qos_no_quota"), 18);
    assert_reports(accept_report(0), {7, 1, PFCP_TRIGGER_VOLUME_QUOTA, 2, 0});
    up_wait(60000);
    assert_int_equal(up.pfcp.count, 0);

    grant((struct pfcp_urr){.volume_quota = {true, UINT64_MAX}});
    send_down(1);
    grant((struct pfcp_urr){.volume_quota = {true, 0}});
    send_down(1);
    assert_reports(accept_report(0), {7, 2, PFCP_TRIGGER_VOLUME_QUOTA, 0, 1});
    establish(7, 0, 0); /* with no quota */
    send_up(2);
    assert_reports(delete_session(), {7, 3, PFCP_TRIGGER_END, 2, 0});
}

TEST(a_time_quota_ends_even_while_a_report_is_open_and_the_wait_for_the_next_is_free)
{
    up_start();
    establish(7, SIZE, 0);
    grant((struct pfcp_urr){.time_quota = {true, 3}});
    send_up(1);
    up_wait(1000);

    struct pfcp_message open = up_take_pfcp();

    assert_int_equal(open.usage_reports.items[0].duration, 1);
    up_wait(2000);
    send_up(1);
    assert_int_equal(up_counted("qos_no_quota"), 1);
    up.pfcp.count = 0;
    answer(&open, PFCP_ACCEPTED);
    assert_reports(accept_report(0), {7, 1, PFCP_TRIGGER_TIME_QUOTA, 0, 0});

    up_wait(60000);
    grant((struct pfcp_urr){.volume_threshold = 100ULL * SIZE, .time_quota = {true, 5}});
    up_wait(4999);
    send_down(1);

    struct pfcp_message last = accept_report(1);

    assert_reports(last, {7, 2, PFCP_TRIGGER_TIME_QUOTA, 0, 1});
    assert_int_equal(last.usage_reports.items[0].duration, 5);
}
