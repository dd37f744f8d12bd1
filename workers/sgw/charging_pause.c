/*
 * The S-GW's part in the P-GW's pause of charging (TS 23.401 5.3.6A). It records whether it wants a
 * pause, and tells the P-GW whenever that differs from what it said last, one request at a time
 * (TS 29.274 7.2.7). Any other Modify Bearer Request on S5 ends a pause too.
 *
 * A node that is both gateways counts a packet only as it leaves the buffer, and needs no pause.
 */
#include "workers/sgw/context.h"

COUNTER(sgw_charging_pauses, "Times that a P-GW was asked to pause its charging");

static void tell_pgw(struct step *step, const struct sgw_ue *ue, struct sgw_session *session)
{
    struct sgw_pause *pause = &session->pause;

    if (pause->is_wanted == pause->is_told || pause->awaits_answer || session->must_tell_pgw)
        return;
    if (pause->is_wanted)
        step_count(step, &sgw_charging_pauses);
    pause->is_told = pause->is_wanted;
    pause->awaits_answer = true;
    sgw_tell_pgw(step, ue, session,
                 &(struct gtp_message){.type = GTP_MODIFY_BEARER_REQUEST,
                                       .pause = pause->is_wanted ? PAUSE_START : PAUSE_STOP});
}

/* Step 2. Packets under extended buffering are still meant to arrive. */
void sgw_pause_begin(struct step *step, struct sgw_ue *ue, struct sgw_session *session)
{
    const struct sgw_bearer *first = sgw_bearer_of(ue, session->lbi);

    if (!session->pause.is_enabled || !first || first->enb.address.size ||
        step->now_ms < ue->buffering.until_ms)
        return;
    session->pause.is_wanted = true;
    tell_pgw(step, ue, session);
}

void sgw_pause_for_lost_ue(struct step *step, struct sgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (step->config->charging.pause_on_radio_loss)
            sgw_pause_begin(step, ue, session);
}

/* 5.3.4.1 step 9. It does not wait for the user plane, so that few packets go uncounted. */
void sgw_pause_end(struct step *step, struct sgw_ue *ue, struct sgw_session *session)
{
    session->pause.is_wanted = false;
    tell_pgw(step, ue, session);
}

void sgw_pause_answered(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                        const struct gtp_message *response)
{
    session->pause.is_enabled |= response->pause == PAUSE_ENABLED && !session->shares_node;
    session->pause.awaits_answer = false;
    tell_pgw(step, ue, session);
}
