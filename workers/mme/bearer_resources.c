/*
 * UE requested bearer resource allocation and modification (TS 23.401 5.4.5, TS 24.301 6.5.3 and
 * 6.5.4). The P-GW answers with an activation, a modification or a deactivation, or with a failure.
 */
#include "workers/mme/offload.h"

void resources_reject(struct step *step, struct mme_ue *ue, uint8_t pti, uint8_t cause)
{
    bool is_modification = pti == ue->modification_pti;

    step_note(step, LOG_INFO, "bearer resource request rejected: %s", esm_cause_name(cause));
    esm_send(step, ue,
             &(struct esm_message){.type = is_modification ? ESM_RESOURCE_MODIFICATION_REJECT
                                                           : ESM_RESOURCE_ALLOCATION_REJECT,
                                   .pti = pti,
                                   .cause = cause});
}

/* Step 2 */
void resources_request(struct step *step, struct mme_ue *ue, const struct esm_message *request)
{
    bool is_modification = request->type == ESM_RESOURCE_MODIFICATION_REQUEST;
    const struct mme_bearer *bearer = bearer_of(ue, request->linked_ebi);
    const struct mme_pdn *pdn = pdn_of(ue, request->linked_ebi);

    /* A repeated request, whose answer has a timer of its own. */
    FOR_EACH (other, ue->bearers)
        if (other->pti == request->pti)
            return;
    ue->modification_pti = is_modification ? request->pti : PTI_NONE;
    if (!bearer || pdn_is_closing(ue, bearer->lbi) || (!is_modification && !is_default(bearer))) {
        resources_reject(step, ue, request->pti, ESM_CAUSE_INVALID_EBI);
        return;
    }
    if (is_at_local_network(pdn_of(ue, bearer->lbi))) {
        resources_reject(step, ue, request->pti, ESM_CAUSE_BEARER_HANDLING_NOT_SUPPORTED);
        return;
    }
    if (!is_modification && pdn && congestion_bars_apn(step, ue, pdn->apn.name, request)) {
        esm_send(step, ue,
                 &(struct esm_message){.type = ESM_RESOURCE_ALLOCATION_REJECT,
                                       .pti = request->pti,
                                       .cause = ESM_CAUSE_INSUFFICIENT_RESOURCES,
                                       .t3396 = congestion_t3396(step)});
        return;
    }
    s11_send(step, ue,
             &(struct gtp_message){.type = GTP_BEARER_RESOURCE_COMMAND,
                                   .lbi = bearer->lbi,
                                   .ebi = is_modification ? bearer->ebi : 0,
                                   .pti = request->pti,
                                   .qos = request->qos,
                                   .tft = request->tft});
}

/* Step 5 */
void resources_refused(struct step *step, struct mme_ue *ue, const struct gtp_message *failure)
{
    resources_reject(step, ue, failure->pti, esm_cause_of(failure->cause));
}
