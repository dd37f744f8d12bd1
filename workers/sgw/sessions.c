/*
 * The S-GW's part in creating and deleting sessions (TS 23.401 5.3.2.1 steps 13 and 16, 5.3.8,
 * 5.10), and in the restart of a peer (TS 23.007).
 */
#include "workers/selection/userplanes.h"
#include "workers/sgw/context.h"

COUNTER(sgw_sessions_orphaned, "Sessions that ended because their MME or P-GW had restarted");

/* From then on it sends to this S-GW, and listens to no other. */
static bool has_told_pgw(const struct sgw_session *session)
{
    return !session->is_news || session->awaits_pgw;
}

/* A P-GW that has not answered yet has no TEID to be told under; its answer is dealt with then. */
static void pass_on_deletion(struct step *step, const struct sgw_ue *ue,
                             const struct sgw_session *session, const struct gtp_message *request)
{
    if (has_told_pgw(session) && (is_local(&session->pgw) || session->pgw.teid))
        sgw_tell_pgw(step, ue, session, request);
}

void sgw_leave_pgw(struct step *step, const struct sgw_ue *ue, const struct sgw_session *session)
{
    pass_on_deletion(step, ue, session, &(struct gtp_message){.type = GTP_DELETE_SESSION_REQUEST});
}

/* TS 29.274 7.2.1: a request for a bearer that exists takes its place. */
static void make_room(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_bearer *dedicated = sgw_bearer_of(ue, request->lbi);

    if (dedicated && dedicated->lbi != request->lbi)
        *dedicated = (struct sgw_bearer){0};
    FOR_EACH (session, ue->sessions) {
        if (!session->lbi || (session->lbi != request->lbi && same_node(&ue->mme, &request->from)))
            continue;
        /* The same P-GW replaces its own session likewise. */
        if (!request->relocates &&
            (session->lbi != request->lbi || !same_node(&session->pgw, &request->pgw)))
            sgw_leave_pgw(step, ue, session);
        sgw_session_remove(ue, session);
    }
}

/* Step 13. Another node's P-GW is given a tunnel, so the user plane is chosen now. */
static bool ask_pgw(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                    const struct gtp_message *request)
{
    struct sgw_bearer *bearer = sgw_bearer_add(ue, request->lbi, &request->qos);
    struct gtp_message onward = *request;

    if (!bearer)
        return false;
    bearer->ebi = request->lbi;
    session->pgw.teid = 0;
    onward.pause = PAUSE_SUPPORTED;
    onward.reference = session->own_attempt = (uint8_t)step_random(step) | 1;
    if (is_local(&session->pgw)) {
        sgw_tell_pgw(step, ue, session, &onward);
        return true;
    }
    if (!sgw_choose_node(step, session, &bearer->pgw))
        return false;
    sgw_give_teids(step, ue, session, bearer);
    onward.tunnel = userplane_tunnel(step->config, session->node, bearer->s5_teid);
    sgw_hold(step, ue, session, S5_TO_PGW, &onward);
    return true;
}

void sgw_create_session(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    make_room(step, ue, request);

    struct sgw_session *session = sgw_session_add(step, ue, request->lbi);

    if (!session) {
        gateway_answer(step, S11_TO_MME, request, GTP_NO_RESOURCES);
        return;
    }
    ue->mme = request->from;
    session->pgw = request->pgw;
    session->attempt = request->reference;
    session->tac = request->place.tai.tac;
    session->apn = request->apn;
    session->facts = gateway_facts_of(step, request);
    if (request->relocates)
        sgw_take_over(step, ue, session, request);
    else if (!ask_pgw(step, ue, session, request))
        sgw_fail_creation(step, ue, session, GTP_NO_RESOURCES);
}

/* The session has gone, or has been asked for again, since this was requested. */
static void disown(struct step *step, const struct sgw_session *successor,
                   const struct gtp_message *response)
{
    if (gtp_accepted(response->cause) &&
        !(successor && same_node(&successor->pgw, &response->from)))
        gtp_send(step, S5_TO_PGW,
                 &(struct gtp_message){.type = GTP_DELETE_SESSION_REQUEST,
                                       .to = response->from,
                                       .from = response->to,
                                       .lbi = response->lbi});
}

/* Step 16 */
void sgw_session_created(struct step *step, struct sgw_ue *ue, const struct gtp_message *response)
{
    struct sgw_session *session = sgw_session_of(ue, response->lbi);
    struct sgw_bearer *bearer = sgw_bearer_of(ue, response->lbi);
    struct gtp_message onward = *response;

    if (!session || !bearer || session->own_attempt != response->reference) {
        disown(step, session, response);
        return;
    }
    onward.reference = session->attempt;
    onward.piggybacks = false;
    if (!gtp_accepted(response->cause)) {
        sgw_tell_mme(step, ue, NULL, &onward);
        sgw_session_remove(ue, session);
        return;
    }
    session->pgw = response->from;
    bearer->pgw = response->tunnel;
    if (!session->node && !sgw_choose_node(step, session, &bearer->pgw)) {
        sgw_fail_creation(step, ue, session, GTP_NO_RESOURCES);
        return;
    }
    if (!bearer->teid)
        sgw_give_teids(step, ue, session, bearer);
    if (response->qos.qci)
        bearer->qos = without_rates(&response->qos);
    bearer->charging_id = response->charging_id;
    session->own_attempt = 0;
    sgw_pause_answered(step, ue, session, response);
    session->ipv4 = response->ipv4;
    session->ipv6 = response->ipv6;
    onward.pgw = session->pgw;
    onward.pgw_tunnel = bearer->pgw;
    onward.tunnel = userplane_tunnel(step->config, session->node, bearer->teid);
    sgw_hold(step, ue, session, S11_TO_MME, &onward);
}

bool sgw_fail_creation(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                       enum gtp_cause cause)
{
    struct gtp_message first;
    bool relocates = session->owed == GTP_CREATE_SESSION_RESPONSE;

    /* The MME would keep the old S-GW, which the P-GW has left. */
    if (relocates && has_told_pgw(session)) {
        sgw_pay_debt(step, ue, session, GTP_ACCEPTED);
        return false;
    }
    if (!relocates && !session->own_attempt &&
        !(gateway_first_held(session->held, &first) && first.type == GTP_CREATE_SESSION_RESPONSE))
        return false;
    if (!relocates)
        sgw_leave_pgw(step, ue, session);
    sgw_tell_mme(step, ue, NULL,
                 &(struct gtp_message){.type = GTP_CREATE_SESSION_RESPONSE,
                                       .cause = cause,
                                       .relocates = relocates,
                                       .lbi = session->lbi,
                                       .reference = session->attempt});
    sgw_session_remove(ue, session);
    return true;
}

void sgw_end_session(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                     enum gtp_cause cause)
{
    if (sgw_fail_creation(step, ue, session, GTP_SYSTEM_FAILURE))
        return;
    sgw_pay_debt(step, ue, session, GTP_CONTEXT_NOT_FOUND);
    sgw_tell_mme(step, ue, NULL,
                 &(struct gtp_message){.type = GTP_DELETE_BEARER_REQUEST,
                                       .cause = cause,
                                       .lbi = session->lbi,
                                       .ebi = session->lbi});
    sgw_session_remove(ue, session);
}

/* Nothing that the P-GW could answer would keep the session, so the MME is not made to wait. */
void sgw_delete_session(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_session *session = sgw_session_of(ue, request->lbi);

    if (!session || !same_node(&ue->mme, &request->from)) {
        gateway_answer(step, S11_TO_MME, request, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    if (session->owed == GTP_MODIFY_BEARER_RESPONSE)
        sgw_pay_debt(step, ue, session, GTP_CONTEXT_NOT_FOUND);
    /* A P-GW that still sends to the S-GW before this one may yet take the request. */
    session->is_news = false;
    if (!request->relocates)
        pass_on_deletion(step, ue, session, request);
    sgw_session_remove(ue, session);
    gateway_answer(step, S11_TO_MME, request, GTP_ACCEPTED);
}

void sgw_mme_restarted(struct step *step, struct sgw_ue *ue, const struct gtp_message *news)
{
    if (same_node(&ue->forwarding.mme, &news->from))
        sgw_end_forwarding(step, ue);
    FOR_EACH (session, ue->sessions) {
        if (session->lbi && same_node(&ue->mme, &news->from)) {
            step_count(step, &sgw_sessions_orphaned);
            sgw_leave_pgw(step, ue, session);
            sgw_session_remove(ue, session);
        }
    }
}

void sgw_pgw_restarted(struct step *step, struct sgw_ue *ue, const struct gtp_message *news)
{
    FOR_EACH (session, ue->sessions) {
        if (session->lbi == news->lbi && !session->own_attempt &&
            same_node(&session->pgw, &news->from)) {
            step_count(step, &sgw_sessions_orphaned);
            sgw_end_session(step, ue, session, GTP_REACTIVATION_REQUESTED);
        }
    }
}

/* TS 29.274 7.12. This core's gateways make no trace records, but another node's P-GW may. */
void sgw_relay_trace(struct step *step, struct sgw_ue *ue, const struct gtp_message *order)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi && session->pgw.teid && same_node(&ue->mme, &order->from))
            sgw_tell_pgw(step, ue, session, order);
}
