/*
 * Emergency attach (TS 23.401 5.3.2.1, TS 24.301 5.5.1.2.5A, TS 33.401 15.2.2).
 *
 * A UE with an IMSI is challenged like any other. If it has none, or fails, and the policy allows,
 * it gets the null algorithms instead. That exchange fetches its IMEISV, and leaves the keys of the
 * record that vets it alone. Then the connection goes on to the record of the IMEI.
 */
#include "workers/mme/emergency.h"

COUNTER(mme_emergency_attaches, "Emergency attaches that got past security");
COUNTER(mme_emergency_unauthenticated, "Those of them whose UE had no IMSI, or could not prove it");

static uint8_t object(struct step *step, enum reason reason, uint8_t cause)
{
    blame(step, reason, cause);
    return cause;
}

uint8_t emergency_objection(struct step *step, const struct emm_message *request)
{
    enum emergency_policy admit = step->config->emergency.admit;

    if (!is_emergency_attach(request))
        return 0;
    if (!admit)
        return object(step, REASON_EMERGENCY_OFF, EMM_CAUSE_NO_SUITABLE_CELLS);
    if (request->imei && admit < ADMIT_ALL)
        return object(step, REASON_EMERGENCY_NEEDS_SIM, EMM_CAUSE_IMEI_NOT_ACCEPTED);
    return 0;
}

/* A request on a connection that is secure already has not been vetted. */
uint8_t emergency_attach_begin(struct step *step, struct mme_ue *ue,
                               const struct emm_message *request)
{
    uint8_t cause = emergency_objection(step, request);

    if (!is_emergency_attach(request))
        return ue->security.is_null ? object(step, REASON_EMERGENCY_ONLY, EMM_CAUSE_NETWORK_FAILURE)
                                    : 0;
    if (cause)
        return cause;
    ue->emergency.attached = true;
    step_count(step, &mme_emergency_attaches);
    if (ue->security.is_null)
        step_count(step, &mme_emergency_unauthenticated);
    return 0;
}

bool emergency_ignores_hss(const struct step *step, const struct mme_ue *ue)
{
    return ue->emergency.attached && step->config->emergency.admit > ADMIT_VALID;
}

/* TS 24.301 5.4.3.2 */
bool emergency_waives(struct step *step, struct mme_ue *ue, imsi_t claimed)
{
    struct emm_message request;
    uint8_t replayed[MAX_UE_SECURITY_CAPABILITY];

    if (!vetting_request(ue, &request) || !is_emergency_attach(&request))
        return false;
    if (step->config->emergency.admit < (claimed ? ADMIT_IMSI : ADMIT_ALL)) {
        if (!claimed)
            vetting_refuse(step, ue, EMM_CAUSE_IMEI_NOT_ACCEPTED, REASON_EMERGENCY_NEEDS_SIM);
        return !claimed;
    }
    ue->vetting = (struct vetting){
        .link = ue->vetting.link, .request = ue->vetting.request, .claimed_imsi = claimed};
    vetting_ask(step, ue, VETTING_NULL_SECURITY,
                &(struct emm_message){
                    .type = EMM_SECURITY_MODE_COMMAND,
                    .request_imeisv = true,
                    .replayed_capability = emm_security_capability(
                        request.ue_network_capability, request.ms_network_capability, replayed),
                    .additional_security_capability = request.additional_security_capability});
    return true;
}

struct bytes emergency_seal(struct step *step, const struct mme_ue *ue, struct bytes plain)
{
    struct nas_security null = {.downlink_count = ue->vetting.pending.timer.expiries};
    size_t size = plain.size + NAS_SECURITY_OVERHEAD;
    struct writer pdu = {.data = arena_take(step->arena, size), .capacity = size};

    nas_protect(&null, NAS_DOWNLINK, SECURITY_HEADER_INTEGRITY_NEW, plain, &pdu);
    return written(&pdu);
}

bool emergency_secured(struct step *step, struct mme_ue *ue, struct bytes pdu)
{
    struct writer plain = {.data = arena_take(step->arena, pdu.size), .capacity = pdu.size};
    struct nas_security null = {0};
    struct emm_message complete;

    if (nas_unprotect(&null, NAS_UPLINK, pdu, &plain, NULL) != NAS_VERIFIED ||
        !emm_decode(written(&plain), NAS_UPLINK, &complete) ||
        complete.type != EMM_SECURITY_MODE_COMPLETE)
        return false;
    ue->vetting.imeisv = complete.imeisv;
    if (complete.imeisv)
        identification_hand_on(step, ue, subject_of_equipment(complete.imeisv), (struct bytes){0});
    else
        vetting_refuse(step, ue, EMM_CAUSE_IMEI_NOT_ACCEPTED, REASON_NO_IDENTITY);
    return true;
}

/* TS 33.401 15.2.2.1: each side makes up a KASME of its own, which protects nothing. */
void emergency_take_over(struct step *step, struct mme_ue *ue, const struct vetting *handed)
{
    struct writer kasme = WRITER_OF(ue->security.kasme);

    vetting_abort(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    outcomes_supersede(step, ue);
    attempt_begin_in(step, SLOT_VETTED, PROCEDURE_ATTACH);
    ue->security = (struct nas_security){.is_null = true, .uplink_count = 1, .downlink_count = 1};
    while (kasme.size < kasme.capacity)
        write_u64(&kasme, step_random(step));
    ue->kenb_count = 0;
    ue->imeisv = handed->imeisv;
    ue->emergency.claimed_imsi = handed->claimed_imsi;
    ue->vetting = (struct vetting){.link = handed->link, .request = handed->request};
    vetting_succeed(step, ue);
}
