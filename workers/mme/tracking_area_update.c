/*
 * Tracking area update (TS 23.401 5.3.3.1, 5.3.3.2, TS 24.301 5.5.3). Most are accepted at once.
 * One that changes the S-GW waits for that, and a UE from another MME then for the HSS too. Steps 4
 * to 7, which fetch such a UE's context, are in relocation_in.c.
 */
#include "workers/mme/emergency.h"
#include "workers/mme/offload.h"
#include "workers/mme/sgs.h"
#include "workers/mme/sharing.h"

COUNTER(mme_tracking_area_updates, "Tracking area updates that were accepted");
COUNTER(mme_tau_rejects, "Tracking area updates of authenticated UEs that were rejected");

static void reject(struct step *step, struct mme_ue *ue, uint8_t cause)
{
    blame(step, NO_REASON, cause);
    attempt_fail(step, PROCEDURE_TAU);
    step_note(step, LOG_INFO, "tracking area update rejected: %s", emm_cause_name(cause));
    step_count(step, &mme_tau_rejects);
    sgs_detach(step, ue, SGS_EPS_NOT_ALLOWED);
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
    if (!ue->m_tmsi || ue->offered_m_tmsi || ue->wants_new_guti ||
        (step->config->new_guti_at_tau && !is_periodic))
        accept.guti = guti_offer(step, ue);

    struct bytes plain = emm_bytes(step, &accept);

    if (ue->offered_m_tmsi || accept.has_tmsi)
        emm_await(step, ue, ANSWER_TAU_COMPLETE, plain);
    rfsp_send_tau_accept(step, ue, plain);
    if (ue->plmn.mnc_digits && !plmn_equal(ue->plmn, request->guti.plmn))
        area_send_information(step, ue);
    offload_updated(step, ue, is_periodic);
    step_count(step, &mme_tracking_area_updates);
    outcome_in_cell(step, ue, PROCEDURE_TAU);
}

void tau_fail(struct step *step, struct mme_ue *ue, uint8_t cause)
{
    reject(step, ue, cause);
    emm_deregister(step, ue);
}

static void conclude(struct step *step, struct mme_ue *ue)
{
    struct emm_message request;
    uint8_t refusal = profile_blame(step, ue);
    bool is_awaited = ue->tau_request.size > 0;

    emm_decode(ue->tau_request, NAS_UPLINK, &request);
    ue->tau_stage = NO_TAU;
    ue->tau_request = (struct bytes){0};
    /* A UE that has no GUTI from here cannot come back to its context. */
    if (!is_awaited) {
        if (!ue->m_tmsi && !ue->offered_m_tmsi)
            emm_deregister(step, ue);
        return;
    }
    if (refusal && emergency_spares(step, ue))
        refusal = 0;
    if (refusal && !ue->m_tmsi) {
        tau_fail(step, ue, refusal);
        return;
    }
    if (refusal) {
        reject(step, ue, refusal);
        return;
    }
    emm_take_capabilities(step, ue, &request);
    bearers_reconcile(step, ue, &request);
    if (!pdn_count(ue)) {
        blame(step, REASON_NO_BEARER, 0);
        tau_fail(step, ue, EMM_CAUSE_NO_BEARER_ACTIVE);
        return;
    }
    ue->wants_access |= request.active;
    send_accept(step, ue, &request);
}

/* Step 17 */
void tau_located(struct step *step, struct mme_ue *ue, const struct s6a_message *answer)
{
    if (ue->state != EMM_REGISTERED)
        return;
    if (answer->result != S6A_SUCCESS && emergency_spares(step, ue))
        return;
    if (answer->result != S6A_SUCCESS) {
        step_note(step, LOG_INFO, "cannot be taken over: %s", s6a_result_text(answer->result));
        blame_hss(step, answer->result);
        if (is_connected(ue))
            reject(step, ue, s6a_emm_cause(step, answer->result));
        emm_deregister(step, ue);
        return;
    }
    profile_replace(step, ue, answer->profile);
    pdns_adopt_terms(step, ue);
}

void tau_advance(struct step *step, struct mme_ue *ue)
{
    if (ue->tau_stage == TAU_CONTEXT || ue->sgw_change.switches_path || ue->modifying)
        return;
    /* Step 9 of 5.3.3.2: the UE keeps its S-GW, which has yet to hear of this MME. */
    if (ue->state == EMM_ARRIVING) {
        ue->state = EMM_REGISTERED;
        bearers_switch(step, ue, true);
        if (ue->modifying)
            return;
    }
    /* Step 12 */
    if (!ue->located && pdn_count(ue) && !ue->emergency.attached)
        location_update(step, ue, false);
    if (ue->home.awaited != AWAITS_LOCATION && sgs_lets_accept(step, ue, ue->tau_request))
        conclude(step, ue);
}

/* Steps 7 and 8. A connected UE has been given its S-GW by the handover. */
void tau_begin(struct step *step, struct mme_ue *ue, struct bytes request, bool from_other_mme)
{
    attempt_begin(step, PROCEDURE_TAU);
    ue->tau_request = request;
    ue->tau_stage = TAU_UPDATING;
    if (from_other_mme) {
        ue->state = EMM_ARRIVING;
        ue->uses_donor = ue->link.is_relay;
    }
    if (ue->access == ACCESS_NONE && !ue->sgw_change.stage &&
        (!profile_refusal(step, ue) || emergency_in_use(ue)) &&
        sgw_must_change(step, ue, ue->link.tai))
        sgw_change_begin(step, ue, place_of(&ue->link), true);
    sharing_announce(step, ue);
    tau_advance(step, ue);
}

void tau_request(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    /* TS 24.301 5.5.1.2.7 g */
    if (ue->state != EMM_REGISTERED) {
        attempt_begin(step, PROCEDURE_TAU);
        blame(step, REASON_NOT_ATTACHED, 0);
        reject(step, ue, EMM_CAUSE_IMPLICITLY_DETACHED);
        return;
    }
    /* It takes the place of an earlier update, or of a GUTI reallocation (5.4.1.6 e). */
    emm_answered(ue);
    /* 5.5.3.2.5 */
    if (lipa_drop(step, ue, false)) {
        attempt_begin(step, PROCEDURE_TAU);
        tau_fail(step, ue, EMM_CAUSE_IMPLICITLY_DETACHED);
        return;
    }
    tau_begin(step, ue, uplink->plain, false);
}
