/* Session Report (TS 29.244 6.3.5): downlink data for an idle UE, a lost tunnel, or usage. */
#include "workers/sx/internal.h"

void sx_receive_report(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw,
                       const struct pgw_ue *pgw, const struct event_item *event)
{
    struct pfcp_message report;
    struct pfcp_storage lists;
    struct pfcp_error error;
    const struct sx_session *session = NULL;
    bool is_readable = pfcp_decode(event->payload, &report, &lists, &error);
    struct pfcp_message response = {.type = PFCP_SESSION_REPORT_RESPONSE,
                                    .sequence = report.sequence,
                                    .cause = PFCP_SESSION_NOT_FOUND};

    FOR_EACH (own, ue->sessions) {
        if (own->serial && own->node == event->argument && sx_own_seid(step, own) == report.seid) {
            session = own;
            response.seid = session->user_plane_seid;
            response.cause = is_readable ? PFCP_ACCEPTED : error.cause;
        }
    }
    sx_send(step, (struct output){.kind = OUTPUT_PFCP_RESPONSE, .node = event->argument},
            &response);
    if (!session || !is_readable)
        return;
    meters_take_reports(step, ue, session, report.usage_reports);

    const struct sgw_session *wanted = sx_wanted_by(sgw, session);

    if (!wanted || !(session->role & SX_SGW_U))
        return;
    if (report.report_type & PFCP_REPORT_ERROR_INDICATION)
        sgw_tunnel_failed(step, sgw, &report.failed_tunnel);
    if (report.report_type & PFCP_REPORT_DOWNLINK_DATA)
        sgw_downlink_data(
            step,
            pgw_bearer_terms(pgw, wanted->lbi, sx_pdr_bearer(report.downlink_data_pdr)).qos.arp);
}
