/* Detach by the UE, the MME and the HSS (TS 23.401 5.3.8.2 to 5.3.8.4, TS 24.301 5.5.2). */
#include "workers/mme/csg.h"
#include "workers/mme/mobility.h"
#include "workers/mme/sgs.h"

COUNTER(mme_ue_detaches, "Detaches that a UE began");
COUNTER(mme_network_detaches, "Detaches that the network began");

void detach_at_once(struct step *step, struct mme_ue *ue, enum reason reason)
{
    blame(step, reason, 0);
    if (ue->state != EMM_DETACHING)
        history_note(step, PROCEDURE_DETACH);
    attempt_begin(step, PROCEDURE_DETACH);
    attempt_succeed(step, PROCEDURE_DETACH, NULL);
    emm_deregister(step, ue);
}

/* 5.3.8.2.1: steps 2 and 12 follow from deregistering. */
void detach_request(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    /* Step 1, and TS 24.301 5.5.2.2.5 a: so the UE learns that it is not in this cell's group. */
    if (ue->state == EMM_REGISTERED && !uplink->emm.switch_off &&
        csg_refuses(step, ue, ue->link.csg)) {
        detach_begin(step, ue, DETACH_NO_REATTACH, EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG, NO_REASON);
        return;
    }
    if (!sgs_detach_by_ue(step, ue, &uplink->emm) && !uplink->emm.switch_off)
        emm_send(step, ue, &(struct emm_message){.type = EMM_DETACH_ACCEPT});
    /* After an IMSI detach the UE stays attached for EPS. */
    if (uplink->emm.detach_type == DETACH_IMSI && !uplink->emm.switch_off)
        return;
    step_note(step, LOG_INFO, "detached%s", uplink->emm.switch_off ? " at switch-off" : "");
    step_count(step, &mme_ue_detaches);
    detach_at_once(step, ue, uplink->emm.switch_off ? REASON_SWITCHED_OFF : REASON_UE_DETACHED);
}

/* 5.3.8.3. The sessions end at once; the UE is told as soon as it can be reached. */
void detach_begin(struct step *step, struct mme_ue *ue, uint8_t type, uint8_t cause,
                  enum reason reason)
{
    blame(step, reason, cause);
    history_note(step, PROCEDURE_DETACH);
    attempt_begin(step, PROCEDURE_DETACH);
    step_note(step, LOG_INFO, "detaching: %s", blame_text(step).text);
    step_count(step, &mme_network_detaches);
    if (vets_own_connection(ue))
        ue->vetting = (struct vetting){0};
    sgs_detach(step, ue, SGS_NETWORK_DETACH);
    moves_abort(step, ue);
    bearers_drop_all(step, ue);
    emm_answered(ue);
    timer_stop(&ue->reachability_timer);
    ue->state = EMM_DETACHING;
    ue->detach_type = type;
    ue->detach_cause = cause;
}

void detach_advance(struct step *step, struct mme_ue *ue)
{
    if (!is_connected(ue)) {
        paging_advance(step, ue);
    } else if (!ue->awaited) {
        emm_await(step, ue, ANSWER_DETACH_ACCEPT,
                  emm_bytes(step, &(struct emm_message){.type = EMM_NETWORK_DETACH_REQUEST,
                                                        .detach_type = ue->detach_type,
                                                        .cause = ue->detach_cause}));
        nas_send(step, ue, ue->pending.plain);
    }
}

void detach_accept(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    (void)uplink;
    attempt_succeed(step, PROCEDURE_DETACH, NULL);
    emm_deregister(step, ue);
}
