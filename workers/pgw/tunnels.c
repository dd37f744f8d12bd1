/*
 * The P-GW's ends of S5-U, and the change of the other ends when the S-GW is relocated (TS 23.401
 * 5.5.1.1.3 step 3). Another node's S-GW hears of a tunnel only once the user plane has it; this
 * core's own sees to that itself.
 */
#include "workers/pgw/context.h"
#include "workers/selection/userplanes.h"

COUNTER(pgw_sgw_changes, "Sessions that moved to another S-GW");
COUNTER(pgw_charging_pauses, "Times that the charging of a connection was paused");

enum { TEIDS_IN_BLOCK = 16 };

/* In rotation, so that a late packet of a deleted bearer does not enter a new one. */
static uint32_t fresh_teid(struct step *step, struct pgw_ue *ue)
{
    if (!ue->teid_block)
        ue->teid_block = gateway_new_teid_block(step);
    for (;;) {
        uint32_t teid = teid_make(step->identifiers, step->subject, ue->teid_block,
                                  ue->next_teid++ % TEIDS_IN_BLOCK);
        bool taken = false;

        FOR_EACH (bearer, ue->bearers)
            taken |= bearer->teid == teid;
        if (!taken)
            return teid;
    }
}

void pgw_tell_sgw(struct step *step, struct pgw_session *session, struct gtp_message *message)
{
    message->to = session->sgw;
    message->lbi = session->lbi;
    if (session->held.size || (message->tunnel.address.size && !is_local(&session->sgw)))
        gateway_hold(step, &session->held, S5_TO_SGW, message);
    else
        gtp_send(step, S5_TO_SGW, message);
}

/* The TEID serves as the charging id too: no other bearer has it while this one lives. */
void pgw_offer_tunnel(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                      struct pgw_bearer *bearer, struct gtp_message *message)
{
    if (!bearer->teid)
        bearer->teid = fresh_teid(step, ue);
    message->tunnel = userplane_tunnel(step->config, session->node, bearer->teid);
    message->charging_id = bearer->teid;
    pgw_tell_sgw(step, session, message);
}

static void confirm_modification(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct gtp_message response = {.type = GTP_MODIFY_BEARER_RESPONSE,
                                   .cause = GTP_ACCEPTED,
                                   .to = session->sgw,
                                   .lbi = session->lbi,
                                   .bearers = gtp_bearers_new(step)};

    /* Only a new S-GW names bearers. */
    if (session->may_pause && session->owed_bearers)
        response.pause = PAUSE_ENABLED;
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        const struct pgw_bearer *bearer = pgw_bearer_with_ebi(ue, session->lbi, ebi);

        if (!(session->owed_bearers & ebi_bit(ebi)))
            continue;
        response.bearers.items[response.bearers.count++] =
            (struct gtp_bearer){.ebi = ebi,
                                .cause = bearer ? GTP_ACCEPTED : GTP_CONTEXT_NOT_FOUND,
                                .charging_id = bearer ? bearer->teid : 0};
        if (!bearer)
            response.cause = GTP_ACCEPTED_PARTIALLY;
    }
    gtp_send(step, S5_TO_SGW, &response);
    session->owed_bearers = 0;
}

/* What was under way through the old S-GW is offered again, and what the new one lacks is lost. */
static void change_sgw(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                       const struct gtp_message *request)
{
    step_count(step, &pgw_sgw_changes);
    session->sgw = request->from;
    session->held = (struct bytes){0};
    session->out_of_step = true;
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->lbi != session->lbi)
            continue;
        bearer->asked = 0;
        bearer->offered = (struct bearer_terms){0};
        if (bearer->ebi && bearer->reference && !gtp_bearer_in(request->bearers, bearer->ebi)) {
            pgw_fail_rules(step, ue, bearer);
            *bearer = (struct pgw_bearer){0};
        }
    }
}

/* TS 23.401 5.3.6A: every request that does not start a pause ends it. */
static void follow_pause(struct step *step, struct pgw_session *session,
                         const struct gtp_message *request)
{
    bool was_paused = session->is_paused;

    if (request->relocates) {
        const struct apn_config *apn = config_find_apn(step->config, session->apn.name);

        session->may_pause = apn && apn->charging_pause && request->pause == PAUSE_SUPPORTED;
    }
    session->is_paused = session->may_pause && request->pause == PAUSE_START;
    if (session->is_paused && !was_paused)
        step_count(step, &pgw_charging_pauses);
}

void pgw_modify_bearers(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                        const struct gtp_message *request)
{
    if (session->owed_bearers)
        confirm_modification(step, ue, session);
    if (request->relocates && !same_node(&session->sgw, &request->from))
        change_sgw(step, ue, session, request);
    else if (request->relocates)
        session->sgw = request->from;
    gateway_follow_network(step, &session->facts, request);
    follow_pause(step, session, request);
    if (request->pause != PAUSE_START)
        session->awaits_ue = false;
    for (size_t i = 0; i < request->bearers.count; i++) {
        const struct gtp_bearer *item = &request->bearers.items[i];
        struct pgw_bearer *bearer = pgw_bearer_with_ebi(ue, session->lbi, item->ebi);

        session->owed_bearers |= ebi_bit(item->ebi);
        if (bearer && item->sgw.address.size)
            bearer->sgw = item->sgw;
    }
    if (!session->owed_bearers)
        confirm_modification(step, ue, session);
}

void pgw_session_in_place(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    gateway_release(step, &session->held);
    if (session->owed_bearers)
        confirm_modification(step, ue, session);
}

/* Only now may another subscriber have its TEIDs. */
void pgw_all_in_place(struct step *step, struct pgw_ue *ue)
{
    pgw_aaa_all_in_place(step, ue);
    FOR_EACH (session, ue->sessions)
        if (session->lbi)
            return;
    ue->teid_block = ue->next_teid = ue->last_serial = 0;
    ue->last_place = (struct place){0};
    ue->zone = (struct ue_time_zone){0};
}

void pgw_user_plane_silent(struct step *step, struct pgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi && !session->stage && !pgw_fail_creation(step, ue, session) &&
            session->owed_bearers)
            confirm_modification(step, ue, session);
}

void pgw_vacate(struct step *step, struct pgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->node && step->drained_userplanes >> session->node & 1)
            pgw_end_session(step, ue, session, GTP_REACTIVATION_REQUESTED);
}
