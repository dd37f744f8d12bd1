/* Authentication and key agreement (TS 23.401 5.3.10.2, TS 24.301 5.4.2). */
#include "workers/mme/emergency.h"

COUNTER(mme_authentications, "Authentications that succeeded");
COUNTER(mme_authentication_failures, "Authentications that failed, on either side");

/* No timer runs meanwhile: the answer is sure to come, if only to say that the HSS is silent. */
static void ask_hss(struct step *step, struct mme_ue *ue, struct bytes auts)
{
    ue->vetting.stage = VETTING_VECTOR;
    ue->vetting.pending = (struct nas_request){0};
    hss_send(step, ue,
             &(struct s6a_message){.type = S6A_AUTHENTICATION_INFORMATION_REQUEST,
                                   .serving_plmn = ue->vetting.link.tai.plmn,
                                   .vector_count = 1,
                                   .rand = step_keep(step, BYTES_OF(ue->vetting.vector.rand)),
                                   .auts = auts});
}

void authentication_begin(struct step *step, struct mme_ue *ue)
{
    ask_hss(step, ue, (struct bytes){0});
}

void reauthentication_begin(struct step *step, struct mme_ue *ue)
{
    ue->wants_authentication = false;
    if (ue->security.is_null)
        return;
    vetting_abort(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    mme_close_attempts(step, ue);
    ue->vetting = (struct vetting){.link = ue->link};
    authentication_begin(step, ue);
}

/* 5.4.2.2: one that names no context which the UE may still have. */
static uint8_t fresh_ksi(const struct mme_ue *ue)
{
    struct emm_message request;
    unsigned taken = vetting_request(ue, &request) ? 1U << (request.ksi & NAS_KSI_NONE) : 0;
    uint8_t ksi = 0;

    if (security_exists(&ue->security))
        taken |= 1U << (ue->security.ksi & NAS_KSI_NONE);
    if (security_exists(&ue->offered_security))
        taken |= 1U << (ue->offered_security.ksi & NAS_KSI_NONE);
    while (taken >> ksi & 1)
        ksi++;
    return ksi;
}

/* 5.4.2.5: a stranger's failure leaves the context alone. On its own connection it is the UE's. */
static void reject(struct step *step, struct mme_ue *ue, enum reason reason, uint8_t ue_cause)
{
    blame(step, reason, ue_cause);
    step_note(step, LOG_INFO, "authentication failed: %s", blame_text(step).text);
    step_count(step, &mme_authentication_failures);
    if (emergency_waives(step, ue, step->subject))
        return;
    /* 5.4.2.5: an emergency call goes on under the keys that it has. */
    if (vets_own_connection(ue) && step->config->emergency.admit >= ADMIT_IMSI &&
        emergency_spares(step, ue)) {
        ue->vetting = (struct vetting){0};
        return;
    }
    vetting_send(step, ue,
                 emm_bytes(step, &(struct emm_message){.type = EMM_AUTHENTICATION_REJECT}));
    if (vets_own_connection(ue))
        emm_deregister(step, ue);
    else
        vetting_abort(step, ue, S1AP_CAUSE_AUTHENTICATION_FAILURE);
}

void authentication_vector(struct step *step, struct mme_ue *ue, const struct s6a_message *answer)
{
    hss_answered(ue, answer);
    if (ue->vetting.stage != VETTING_VECTOR)
        return;
    if (answer->result == S6A_AUTHORIZATION_REJECTED && ue->vetting.auts.size) {
        reject(step, ue, REASON_FALSE_AUTS, EMM_CAUSE_SYNCH_FAILURE);
    } else if (answer->result != S6A_SUCCESS) {
        blame_hss(step, answer->result);
        if (!emergency_waives(step, ue, step->subject))
            vetting_refuse(step, ue, s6a_emm_cause(step, answer->result), NO_REASON);
    } else {
        attempt_begin(step, PROCEDURE_AUTHENTICATION);
        ue->vetting.vector = answer->vectors[0];
        ue->vetting.other_xres = answer->other_xres;
        ue->vetting.ksi = fresh_ksi(ue);
        vetting_ask(step, ue, VETTING_CHALLENGE,
                    &(struct emm_message){.type = EMM_AUTHENTICATION_REQUEST,
                                          .ksi = ue->vetting.ksi,
                                          .rand = BYTES_OF(answer->vectors[0].rand),
                                          .autn = BYTES_OF(answer->vectors[0].autn)});
    }
}

struct bytes authentication_xres(const struct mme_ue *ue)
{
    return ue->vetting.other_xres.size ? ue->vetting.other_xres : BYTES_OF(ue->vetting.vector.xres);
}

void authentication_response(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    bool is_right = aka_res_matches(uplink->emm.res, authentication_xres(ue));

    /* Its key may have been used from COUNT 0 already, so the UE gets one more challenge. */
    if (ue->vetting.stale_res.size && aka_res_matches(uplink->emm.res, ue->vetting.stale_res)) {
        if (is_right)
            authentication_begin(step, ue);
        return;
    }
    if (!is_right) {
        reject(step, ue, REASON_WRONG_RES, 0);
        return;
    }
    step_count(step, &mme_authentications);
    attempt_succeed(step, PROCEDURE_AUTHENTICATION, NULL);
    security_mode_begin(step, ue);
}

/* 5.4.2.7 c to e */
void authentication_failure(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    struct vetting *vetting = &ue->vetting;

    if (uplink->emm.cause == EMM_CAUSE_MAC_FAILURE) {
        reject(step, ue, REASON_WRONG_KEY, uplink->emm.cause);
    } else if (uplink->emm.cause != EMM_CAUSE_SYNCH_FAILURE || !uplink->emm.auts.size) {
        reject(step, ue, REASON_CHALLENGE_REFUSED, uplink->emm.cause);
    } else if (bytes_equal(uplink->emm.auts, vetting->auts)) {
        step_note(step, LOG_DEBUG, "ignoring a repeated AUTS");
    } else if (vetting->auts.size) {
        reject(step, ue, REASON_SQN_REFUSED, uplink->emm.cause);
    } else {
        vetting->auts = uplink->emm.auts;
        ask_hss(step, ue, vetting->auts);
    }
}
