/* Tracking area update without S-GW change (TS 23.401 5.3.3.2, TS 24.301 5.5.3). */
#include "workers/mme/esm.h"

COUNTER(mme_tracking_area_updates, "Tracking area updates that were accepted");
COUNTER(mme_tau_rejects, "Tracking area updates of authenticated UEs that were rejected");

static void reject(struct step *step, struct mme_ue *ue, uint8_t cause)
{
    step_note(step, LOG_INFO, "tracking area update rejected: %s", emm_cause_name(cause));
    step_count(step, &mme_tau_rejects);
    emm_send(step, ue, &(struct emm_message){.type = EMM_TAU_REJECT, .cause = cause});
    s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
}

/* Step 20. Whether the user plane or the release follows is for advance.c. */
static void send_accept(struct step *step, struct mme_ue *ue, const struct emm_message *request)
{
    struct emm_message accept = {
        .type = EMM_TAU_ACCEPT,
        .has_bearer_status = true,
        .bearer_status = bearers_known_to_ue(ue),
    };
    bool is_periodic = request->update_type == UPDATE_PERIODIC;

    area_fill_accept(step, ue, request, !is_periodic && request->update_type != UPDATE_TA, &accept);
    accept.update_result = accept.lai.lac ? UPDATED_COMBINED : UPDATED_TA;
    if (ue->offered_m_tmsi || ue->wants_new_guti || (step->config->new_guti_at_tau && !is_periodic))
        accept.guti = guti_offer(step, ue);

    struct bytes plain = emm_bytes(step, &accept);

    if (ue->offered_m_tmsi)
        emm_await(step, ue, ANSWER_TAU_COMPLETE, plain);
    nas_send(step, ue, plain);
    step_count(step, &mme_tracking_area_updates);
}

void tau_request(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    const struct emm_message *request = &uplink->emm;

    /* TS 24.301 5.5.1.2.7 g */
    if (ue->state != EMM_REGISTERED) {
        reject(step, ue, EMM_CAUSE_IMPLICITLY_DETACHED);
        return;
    }

    uint8_t refusal = profile_refusal(step, ue);

    if (refusal) {
        reject(step, ue, refusal);
        return;
    }
    /* It takes the place of an earlier update, or of a GUTI reallocation (5.4.1.6 e). */
    emm_answered(ue);
    emm_take_capabilities(step, ue, request);
    bearers_reconcile(step, ue, request);
    if (!pdn_count(ue)) {
        reject(step, ue, EMM_CAUSE_NO_BEARER_ACTIVE);
        emm_deregister(step, ue);
        return;
    }
    ue->wants_access |= request->active;
    send_accept(step, ue, request);
}
