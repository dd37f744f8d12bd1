/* Session Report (TS 29.244 6.3.5): downlink data for an idle UE, a lost tunnel, or usage. */
#include "workers/sx/internal.h"

static const struct sgw_bearer *reported_bearer(const struct gateways *gateways,
                                                const struct sx_owner *owner, uint8_t number)
{
    if (!owner->pdn)
        return number < MAX_BEARERS ? &owner->sgw->bearers[number] : NULL;
    FOR_EACH (bearer, gateways->pgw->bearers)
        if (bearer->lbi == owner->pdn->lbi && bearer->reference == number)
            return sx_counterpart(owner->sgw, bearer);
    return NULL;
}

static void tell_sgw(struct step *step, const struct gateways *gateways,
                     const struct sx_session *session, const struct pfcp_message *report)
{
    struct sx_owner owner = sx_owner_of(gateways, session->serial);

    if (owner.pdn)
        owner.sgw = sx_local_sgw(gateways, owner.pdn);
    if (!owner.sgw || !(session->role & SX_SGW_U))
        return;
    if (report->report_type & PFCP_REPORT_ERROR_INDICATION)
        sgw_tunnel_failed(step, owner.sgw, &report->failed_tunnel);
    for (size_t i = 0; i < report->usage_reports.count; i++)
        if (owner.access && report->usage_reports.items[i].trigger & PFCP_TRIGGER_DROPPED)
            sgw_pause_begin(step, owner.sgw, owner.access);

    const struct sgw_bearer *bearer =
        reported_bearer(gateways, &owner, sx_pdr_bearer(report->downlink_data_pdr));

    if (report->report_type & PFCP_REPORT_DOWNLINK_DATA && bearer && bearer->lbi)
        sgw_downlink_data(step, owner.sgw, bearer);
}

void sx_receive_report(struct step *step, struct sx_ue *ue, const struct gateways *gateways,
                       const struct event_item *event)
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
    meters_take_reports(step, ue, gateways->pgw, session, report.usage_reports);
    tell_sgw(step, gateways, session, &report);
}
