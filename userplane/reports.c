/* Session Report Requests, each sent again until it is answered (TS 29.244 6.3.5, 6.4). */
#include <stdlib.h>

#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(sx_downlink_data_reports, "Downlink Data Reports, without retransmissions");
COUNTER(sx_error_indication_reports, "Error Indication Reports, without retransmissions");
COUNTER(sx_usage_reports, "Session Reports of usage, without retransmissions");
COUNTER(sx_drop_reports, "Session Reports of dropped packets, without retransmissions");
COUNTER(sx_reports_unanswered, "Session Reports that were given up");
COUNTER(sx_reports_put_off, "Session Reports left to a later packet, as too many were unanswered");

enum { MAX_UNANSWERED = 16384 };

struct report {
    TAILQ_ENTRY(report) link;
    uint64_t deadline_ms;
    unsigned attempts;
    struct ip_address frontend; /* of the last attempt */
    struct pfcp_message request;
    struct pfcp_usage_report usage;
};

static void transmit(struct gateway *gateway, struct report *report)
{
    report->attempts++;
    report->deadline_ms = gateway->now_ms + REPORT_RETRY_MS;
    TAILQ_INSERT_TAIL(&gateway->reports_by_deadline, report, link);
    report->frontend = frontends_pick(gateway, &report->frontend);
    gateway_send_pfcp(gateway, &(struct udp_peer){report->frontend, PFCP_PORT}, &report->request);
}

static bool may_report(const struct gateway *gateway, const struct far *far)
{
    if (gateway->now_ms < far->silent_until_ms)
        return false;
    if (gateway->reports.count < MAX_UNANSWERED)
        return true;
    sx_reports_put_off.value++;
    return false;
}

static void start(struct gateway *gateway, const struct pfcp_message *content)
{
    struct report *report = must_alloc(sizeof *report);

    report->request = *content;
    if (content->usage_reports.count) {
        report->usage = content->usage_reports.items[0];
        report->request.usage_reports.items = &report->usage;
    }
    report->request.type = PFCP_SESSION_REPORT_REQUEST;
    report->request.sequence = ++gateway->report_sequence & PFCP_SEQUENCE_MASK;
    map_put(&gateway->reports, report->request.sequence, report);
    transmit(gateway, report);
}

void report_downlink_data(struct gateway *gateway, const struct session *session, struct far *far,
                          uint16_t pdr_id)
{
    if (!may_report(gateway, far))
        return;
    sx_downlink_data_reports.value++;
    far->silent_until_ms = gateway->now_ms + REPORT_AGAIN_MS;
    start(gateway, &(struct pfcp_message){.seid = session->seid,
                                          .report_type = PFCP_REPORT_DOWNLINK_DATA,
                                          .downlink_data_pdr = pdr_id});
}

void report_error_indication(struct gateway *gateway, const struct session *session,
                             struct far *far)
{
    if (!may_report(gateway, far))
        return;
    sx_error_indication_reports.value++;
    far->silent_until_ms = gateway->now_ms + REPORT_AGAIN_MS;
    start(gateway, &(struct pfcp_message){.seid = session->seid,
                                          .report_type = PFCP_REPORT_ERROR_INDICATION,
                                          .failed_tunnel = far->remote});
}

void report_drops(struct gateway *gateway, struct session *session)
{
    struct urr *urr = rules_find_urr(&session->rules, session->drops_urr);

    if (!urr || session->drops_reported || gateway->reports.count >= MAX_UNANSWERED)
        return;

    struct pfcp_usage_report report = {
        .urr_id = urr->id, .sequence = urr->next_sequence++, .trigger = PFCP_TRIGGER_DROPPED};

    sx_drop_reports.value++;
    session->drops_reported = true;
    start(gateway, &(struct pfcp_message){.seid = session->seid,
                                          .report_type = PFCP_REPORT_USAGE,
                                          .usage_reports = {&report, 1}});
}

void report_usage(struct gateway *gateway, const struct session *session, const struct urr *urr)
{
    sx_usage_reports.value++;
    start(gateway, &(struct pfcp_message){.seid = session->seid,
                                          .report_type = PFCP_REPORT_USAGE,
                                          .usage_reports = {&urr->unacknowledged, 1}});
}

static void finish(struct gateway *gateway, uint32_t sequence)
{
    struct report *report = map_remove(&gateway->reports, sequence);

    TAILQ_REMOVE(&gateway->reports_by_deadline, report, link);
    free(report);
}

bool report_answered(struct gateway *gateway, const struct pfcp_message *response)
{
    const struct report *report = map_get(&gateway->reports, response->sequence);

    if (!report)
        return false;
    if (report->usage.trigger && response->cause == PFCP_ACCEPTED)
        usage_acknowledge(gateway, report->request.seid, &report->usage);
    finish(gateway, response->sequence);
    return true;
}

void reports_retransmit(struct gateway *gateway)
{
    struct report *report;

    while ((report = TAILQ_FIRST(&gateway->reports_by_deadline)) &&
           report->deadline_ms <= gateway->now_ms) {
        if (report->attempts < REPORT_ATTEMPTS &&
            map_get(&gateway->sessions.by_seid, report->request.seid)) {
            TAILQ_REMOVE(&gateway->reports_by_deadline, report, link);
            transmit(gateway, report);
        } else {
            sx_reports_unanswered.value++;
            finish(gateway, report->request.sequence);
        }
    }
}

void reports_abandon(struct gateway *gateway)
{
    while (gateway->reports.count)
        finish(gateway, TAILQ_FIRST(&gateway->reports_by_deadline)->request.sequence);
}
