/*
 * The old MME, when a UE turns up at another: Identification (TS 23.401 5.3.2.1 step 3), and the
 * context transfer of a tracking area update (5.3.3.1 steps 4 to 7, 13, 14 and 18).
 */
#include "workers/mme/offload.h"
#include "workers/mme/sgs.h"

COUNTER(mme_departures, "UEs whose sessions went on under another MME");
COUNTER(mme_transfers_refused, "Requests of other MMEs for a UE that is not here, or not genuine");

/* The request vouches for itself with the UE's MAC, unless the new MME has authenticated it. */
static bool admits(struct step *step, struct mme_ue *ue, const struct s10_message *request,
                   enum emm_type expected)
{
    struct s10_message refusal = s10_reply(request, GTP_IMSI_NOT_KNOWN);
    struct nas_uplink uplink = {0};

    if (ue->state == EMM_REGISTERED && !ue->security.is_null) {
        if (request->validated && request->imsi == step->subject)
            return true;
        nas_open(step, ue, request->nas, &uplink);
        if (uplink.verified && uplink.emm.type == expected)
            return true;
        refusal.cause = GTP_USER_AUTHENTICATION_FAILED;
        refusal.imsi = expected == EMM_TAU_REQUEST ? step->subject : 0;
    }
    step_count(step, &mme_transfers_refused);
    s10_send(step, &refusal);
    return false;
}

void identification_request(struct step *step, struct mme_ue *ue, const struct s10_message *request)
{
    struct s10_message response = s10_reply(request, GTP_ACCEPTED);

    if (!admits(step, ue, request, EMM_ATTACH_REQUEST))
        return;
    response.imsi = step->subject;
    response.context = context_export(step, ue);
    s10_send(step, &response);
}

/* Steps 4 and 5. Until the acknowledgement the UE is still this MME's, but nothing is begun. */
void context_request(struct step *step, struct mme_ue *ue, const struct s10_message *request)
{
    struct s10_message response = s10_reply(request, GTP_ACCEPTED);

    if (!admits(step, ue, request, EMM_TAU_REQUEST))
        return;
    if (ue->sgw_change.switches_path) {
        s10_answer(step, request, GTP_REQUEST_REJECTED);
        return;
    }
    if (lipa_drop(step, ue, true)) {
        s10_answer(step, request, GTP_REQUEST_REJECTED);
        detach_at_once(step, ue, NO_REASON);
        return;
    }
    s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    handover_abort(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    leftovers_clear(step, ue);
    procedures_put_off(step, ue);
    ue->handover = (struct handover){.stage = HANDOVER_OFFERED, .peer = request->from};
    timer_start(step, &ue->handover.timer, TIMER_HANDOVER);
    response.imsi = step->subject;
    response.context = context_export(step, ue);
    response.data_waits = sleep_holds_data(step, ue);
    /* If the acknowledgement is lost and the UE comes back, the other MME has used the next ones.
     */
    nas_skip_counts(ue);
    s10_send(step, &response);
}

void relocation_depart(struct step *step, struct mme_ue *ue, bool leaves_sgw)
{
    step_note(step, LOG_INFO, "has moved to another MME");
    step_count(step, &mme_departures);
    blame(step, REASON_MOVED, 0);
    history_note(step, NO_PROCEDURE);
    if (leaves_sgw)
        leftovers_add_sgw(&ue->leftovers, ue);
    bearers_forget_all(ue);
    ue->located = false;
    sgs_forget(ue);
    emm_deregister(step, ue);
}

/* Step 7 */
void context_acknowledged(struct step *step, struct mme_ue *ue, const struct s10_message *ack)
{
    if (ue->handover.stage != HANDOVER_OFFERED)
        return;
    ue->handover = (struct handover){0};
    if (!gtp_accepted(ack->cause))
        return;
    leftovers_begin(step, ue);
    relocation_depart(step, ue, ack->sgw_changes);
}

/* Step 13, and steps 9 and 10 of an attach: it is forgotten, with no paging and no purge. */
void relocation_cancelled(struct step *step, struct mme_ue *ue, enum s6a_cancellation why)
{
    /* This is about an earlier stay. The location is updated once the UE has arrived. */
    if (ue->state == EMM_ARRIVING)
        return;
    ue->located = false;
    /* After an attach the type is the same (TS 29.272 5.2.1.1.3), but no MME has the sessions. */
    if (why == CANCEL_MME_UPDATE && ue->state == EMM_REGISTERED && !is_local(&ue->handover.peer)) {
        /* The end of the transfer was lost. An S-GW that the UE has kept will refuse this MME. */
        ue->handover.peer = (struct tunnel){0};
        handover_abort(step, ue, S1AP_CAUSE_SUCCESSFUL_HANDOVER);
        leftovers_begin(step, ue);
        relocation_depart(step, ue, true);
        return;
    }
    step_note(step, LOG_INFO, "has attached at another MME");
    sgs_forget(ue);
    blame(step, REASON_MOVED, 0);
    history_note(step, NO_PROCEDURE);
    emm_deregister(step, ue);
}
