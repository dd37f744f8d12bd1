/* NAS security mode control (TS 23.401 5.3.10.4.2, TS 24.301 5.4.3), which fetches the IMEISV. */
#include "workers/mme/emm.h"

enum { EEA_OCTET, EIA_OCTET, NO_ALGORITHM = 0xff };

static uint8_t choose(const struct algorithm_list *preferred, struct bytes capability, size_t octet)
{
    for (size_t i = 0; i < preferred->count && octet < capability.size; i++)
        if (capability.data[octet] & 0x80 >> preferred->algorithms[i])
            return preferred->algorithms[i];
    return NO_ALGORITHM;
}

void security_mode_begin(struct step *step, struct mme_ue *ue)
{
    struct emm_message request;
    struct nas_security security = {.ksi = ue->vetting.ksi};
    uint8_t replayed[MAX_UE_SECURITY_CAPABILITY];
    uint8_t hash[KDF_HASH_MME_SIZE];

    vetting_request(ue, &request);
    if (!request.ue_network_capability.size) {
        request.ue_network_capability = ue->ue_network_capability;
        request.ms_network_capability = ue->ms_network_capability;
    }
    memcpy(security.kasme, ue->vetting.vector.kasme, sizeof security.kasme);
    if (!nas_security_select(
            &security, choose(&step->config->integrity, request.ue_network_capability, EIA_OCTET),
            choose(&step->config->ciphering, request.ue_network_capability, EEA_OCTET))) {
        vetting_refuse(step, ue, EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH, REASON_NO_ALGORITHM);
        return;
    }
    ue->offered_security = security;
    ue->vetting.vector = (struct eps_vector){0};

    struct emm_message command = {
        .type = EMM_SECURITY_MODE_COMMAND,
        .ksi = security.ksi,
        .integrity = security.integrity,
        .ciphering = security.ciphering,
        .request_imeisv = request.type == EMM_ATTACH_REQUEST,
        .replayed_capability = emm_security_capability(request.ue_network_capability,
                                                       request.ms_network_capability, replayed),
        .additional_security_capability = request.additional_security_capability,
    };

    /* 5.4.3.2: so that the UE can tell if its request was altered on the way. */
    if (request.type == EMM_ATTACH_REQUEST || request.type == EMM_TAU_REQUEST) {
        kdf_hash_mme(ue->vetting.request, hash);
        command.hash_mme = BYTES_OF(hash);
    }
    vetting_ask(step, ue, VETTING_SECURITY_MODE, &command);
}

void security_mode_complete(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    struct emm_message genuine;

    /* It must have come under the new keys, which made them current. */
    if (!uplink->verified || security_exists(&ue->offered_security))
        return;
    ue->kenb_count = uplink->count;
    if (ue->vetting.request.size && uplink->emm.container.size &&
        emm_decode(uplink->emm.container, NAS_UPLINK, &genuine))
        ue->vetting.request = uplink->emm.container;
    /* At an attach the SIM may be in other equipment, so no earlier IMEISV stands in. */
    if (uplink->emm.imeisv || (vetting_request(ue, &genuine) && genuine.type == EMM_ATTACH_REQUEST))
        ue->imeisv = uplink->emm.imeisv;
    vetting_succeed(step, ue);
}

void security_mode_reject(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    step_note(step, LOG_INFO, "the UE rejects the security mode: %s",
              emm_cause_name(uplink->emm.cause));
    blame(step, REASON_SECURITY_MODE_REJECTED, uplink->emm.cause);
    if (ue->vetting.stage == VETTING_SECURITY_MODE)
        ue->offered_security = (struct nas_security){0};
    vetting_abort(step, ue, S1AP_CAUSE_NAS_UNSPECIFIED);
}
