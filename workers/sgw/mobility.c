/*
 * Modify Bearer, which follows every Service Request and handover, and the new S-GW's part in a
 * relocation (TS 23.401 5.3.3.1 steps 8 to 11, 5.5.1.1.3 steps 2 to 4, 5.5.1.2.2 steps 4 and 15 to
 * 17). The order is always: the user plane, then the P-GW if it needs to know, then the MME.
 */
#include "workers/selection/userplanes.h"
#include "workers/sgw/context.h"

COUNTER(sgw_sessions_taken_over, "Sessions that came from another S-GW");

static bool take_bearers(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                         struct gtp_bearers bearers)
{
    const struct gtp_bearer *first = gtp_bearer_in(bearers, session->lbi);

    if (!first || !sgw_choose_node(step, session, &first->pgw))
        return false;
    for (const struct gtp_bearer *item = bearers.items; item < bearers.items + bearers.count;
         item++) {
        if (item->ebi < EBI_FIRST || item->ebi > EBI_LAST || sgw_bearer_of(ue, item->ebi))
            return false;

        struct sgw_bearer *bearer = sgw_bearer_add(ue, session->lbi, &item->qos);

        if (!bearer)
            return false;
        bearer->ebi = item->ebi;
        bearer->enb = item->enb;
        bearer->pgw = item->pgw;
        sgw_give_teids(step, ue, session, bearer);
        session->owed_bearers |= ebi_bit(item->ebi);
    }
    return true;
}

void sgw_take_over(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                   const struct gtp_message *request)
{
    session->ipv4 = request->ipv4;
    session->ipv6 = request->ipv6;
    session->notifies = true;
    session->is_news = true;
    session->must_tell_pgw = request->switches_path;
    session->place = request->place;
    session->owed = GTP_CREATE_SESSION_RESPONSE;
    session->owed_lbi = session->lbi;
    if (take_bearers(step, ue, session, request->bearers))
        step_count(step, &sgw_sessions_taken_over);
    else
        sgw_fail_creation(step, ue, session, GTP_NO_RESOURCES);
}

static void prepare_session(struct step *step, struct sgw_session *session,
                            const struct gtp_message *request)
{
    if (request->has_report) {
        session->report = step_pack(step, &gtp_message_schema, request);
        session->must_tell_pgw = true;
    }
    session->notifies = true;
    if (gateway_follow_network(step, &session->facts, request))
        session->must_tell_pgw = session->has_new_network = true;
    session->must_tell_pgw |= (session->is_news && !session->awaits_pgw) || session->pgw_awaits_ue;
    session->pgw_awaits_ue = false;
    session->ue_available |= request->ue_available;
    session->must_tell_pgw |= request->ue_available;
    if (session->must_tell_pgw && request->place.tai.plmn.mnc_digits)
        session->place = request->place;
}

/* Another vendor's MME may name bearers of several sessions. The first of them answers for all. */
void sgw_modify_bearers(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_session *debtor = sgw_session_of(ue, request->lbi);
    bool is_other_mme = !same_node(&ue->mme, &request->from);
    uint16_t named = 0;

    if (is_other_mme && !request->relocates) {
        gateway_answer(step, S11_TO_MME, request, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    for (size_t i = 0; i < request->bearers.count; i++) {
        const struct gtp_bearer *item = &request->bearers.items[i];
        struct sgw_bearer *bearer = sgw_bearer_of(ue, item->ebi);
        struct sgw_session *session = bearer ? sgw_session_of(ue, bearer->lbi) : NULL;

        named |= ebi_bit(item->ebi);
        if (!session)
            continue;
        if (item->enb.address.size || request->relocates)
            bearer->enb = item->enb;
        prepare_session(step, session, request);
        if (item->enb.address.size)
            sgw_pause_end(step, ue, session);
        debtor = debtor ? debtor : session;
    }
    FOR_EACH (session, ue->sessions)
        if (!debtor && !named && !request->lbi && session->lbi)
            debtor = session;
    if (!debtor || debtor->own_attempt) {
        gateway_answer(step, S11_TO_MME, request, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    prepare_session(step, debtor, request);
    sgw_pay_debt(step, ue, debtor, GTP_ACCEPTED);
    if (request->relocates)
        ue->mme = request->from;
    sgw_follow_notification(step, ue, is_other_mme);
    debtor->owed = GTP_MODIFY_BEARER_RESPONSE;
    debtor->owed_lbi = request->lbi;
    debtor->owed_bearers = named;
}

void sgw_announce(struct step *step, struct sgw_ue *ue, struct sgw_session *session)
{
    struct gtp_message request;

    schema_read(session->report, &gtp_message_schema, &request);
    request.type = GTP_MODIFY_BEARER_REQUEST;
    request.relocates = session->is_news;
    request.ue_available = session->ue_available;
    request.pause = session->is_news ? PAUSE_SUPPORTED : PAUSE_UNSAID;
    if (session->place.tai.plmn.mnc_digits)
        request.place = session->place;
    request.bearers = gtp_bearers_new(step);
    FOR_EACH (bearer, ue->bearers)
        if (session->is_news && bearer->lbi == session->lbi && bearer->ebi)
            request.bearers.items[request.bearers.count++] = (struct gtp_bearer){
                .ebi = bearer->ebi,
                .sgw = userplane_tunnel(step->config, session->node, bearer->s5_teid)};
    if (session->has_new_network)
        request.serving_network = gateway_network(step, session->facts.network);
    sgw_tell_pgw(step, ue, session, &request);
    session->must_tell_pgw = session->ue_available = session->has_new_network = false;
    session->pause.is_wanted = session->pause.is_told = false;
    /* The MME waits only for a new path, and for the orders that may answer a report. */
    session->awaits_pgw = session->is_news || request.has_report;
    session->report = (struct bytes){0};
    session->place = (struct place){0};
}

static void pay(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                enum gtp_cause cause, const struct reporting_orders *orders)
{
    if (!session->owed)
        return;

    struct gtp_message response = {
        .type = session->owed, .cause = cause, .lbi = session->owed_lbi, .orders = *orders};

    if (session->owed == GTP_CREATE_SESSION_RESPONSE) {
        response.relocates = true;
        response.reference = session->attempt;
    }
    response.bearers = gtp_bearers_new(step);
    for (unsigned ebi = EBI_FIRST; gtp_accepted(cause) && ebi <= EBI_LAST; ebi++) {
        const struct sgw_bearer *bearer = sgw_bearer_of(ue, ebi);
        const struct sgw_session *own = bearer ? sgw_session_of(ue, bearer->lbi) : NULL;
        struct gtp_bearer item = {.ebi = ebi, .cause = own ? GTP_ACCEPTED : GTP_CONTEXT_NOT_FOUND};

        if (!(session->owed_bearers & ebi_bit(ebi)))
            continue;
        if (own)
            item.sgw = userplane_tunnel(step->config, own->node, bearer->teid);
        else
            response.cause = GTP_ACCEPTED_PARTIALLY;
        response.bearers.items[response.bearers.count++] = item;
    }
    sgw_tell_mme(step, ue, NULL, &response);
    session->owed = session->owed_lbi = session->owed_bearers = 0;
}

void sgw_pay_debt(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                  enum gtp_cause cause)
{
    pay(step, ue, session, cause, &(struct reporting_orders){0});
}

void sgw_bearers_modified(struct step *step, struct sgw_ue *ue, const struct gtp_message *response)
{
    struct sgw_session *session = sgw_session_of(ue, response->lbi);

    if (session)
        sgw_pause_answered(step, ue, session, response);
    if (!session || !session->awaits_pgw)
        return;
    session->awaits_pgw = false;
    if (response->silent && !session->is_news)
        return;
    if (!gtp_accepted(response->cause)) {
        if (!sgw_fail_creation(step, ue, session, response->cause))
            sgw_pay_debt(step, ue, session, response->cause);
        return;
    }
    session->is_news = false;
    FOR_EACH (bearer, ue->bearers) {
        const struct gtp_bearer *item = gtp_bearer_in(response->bearers, bearer->ebi);

        if (!item || bearer->lbi != session->lbi)
            continue;
        bearer->charging_id = item->charging_id;
        if (item->cause == GTP_CONTEXT_NOT_FOUND && bearer->ebi != session->lbi)
            *bearer = (struct sgw_bearer){0};
    }
    if (has_orders(&response->orders))
        pay(step, ue, session, GTP_ACCEPTED, &response->orders);
}

/* 5.9.2 step 3. A P-GW that has yet to hear of this S-GW would say that it has no such session. */
void sgw_relay_notification(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    const struct sgw_session *session = sgw_session_of(ue, request->lbi);

    if (session && session->is_news)
        gateway_answer(step, S11_TO_MME, request, GTP_HANDOVER_IN_PROGRESS);
    else
        sgw_relay_command(step, ue, request);
}
