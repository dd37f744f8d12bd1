/* UE or MME requested PDN disconnection (TS 23.401 5.10.3, TS 24.301 6.5.2). */
#include "workers/mme/mobility.h"

/* As in TS 24.301 6.4.1.6 b: a UE that has yet to hear of the connection still awaits an answer. */
static void reject_request(struct step *step, struct mme_ue *ue, const struct mme_bearer *bearer)
{
    if (bearer->pti && !(bearers_known_to_ue(ue) & ebi_bit(bearer->ebi)) &&
        ue->state == EMM_REGISTERED && is_connected(ue) && !awaits_path_switch(ue))
        esm_send(step, ue,
                 &(struct esm_message){.type = ESM_PDN_CONNECTIVITY_REJECT,
                                       .pti = bearer->pti,
                                       .cause = ESM_CAUSE_SERVICE_OUT_OF_ORDER});
}

/* Step 7: the UE hears of it as a deactivation of the default bearer. */
static void tell_ue(struct step *step, struct mme_ue *ue, uint8_t lbi, uint8_t pti, uint8_t cause)
{
    struct mme_bearer *bearer = bearer_of(ue, lbi);

    attempt_begin_in(step, slot_of_bearer(lbi), PROCEDURE_PDN_DISCONNECT);
    /* An idle UE notices at its next connection. Without its last PDN connection it is detached. */
    if (ue->access == ACCESS_NONE || pdn_count(ue) == 1 || !(ue->erabs & ebi_bit(lbi)) ||
        is_relocating(ue)) {
        outcome_in_pdn(step, ue, slot_of_bearer(lbi), lbi);
        reject_request(step, ue, bearer);
        bearer_remove(ue, bearer);
        return;
    }
    /* TS 24.301 6.4.2.6 b, 6.4.3.6 b: whatever was under way on its bearers ends here. */
    FOR_EACH (other, ue->bearers)
        if (other->lbi == lbi)
            *other = (struct mme_bearer){.ebi = other->ebi, .lbi = lbi};
    procedure_begin(
        step, bearer, BEARER_DEACTIVATING,
        &(struct esm_message){
            .type = ESM_DEACTIVATE_BEARER_REQUEST, .ebi = lbi, .pti = pti, .cause = cause});
}

/* Step 2: the gateways first. */
void pdn_disconnect(struct step *step, struct mme_ue *ue, uint8_t lbi, uint8_t pti, uint8_t cause)
{
    if (!bearer_of(ue, lbi) || pdn_is_closing(ue, lbi))
        return;
    s11_send(step, ue, &(struct gtp_message){.type = GTP_DELETE_SESSION_REQUEST, .lbi = lbi});
    tell_ue(step, ue, lbi, pti, cause);
}

void pdn_ended(struct step *step, struct mme_ue *ue, uint8_t lbi, uint8_t cause)
{
    if (!pdn_is_closing(ue, lbi))
        tell_ue(step, ue, lbi, PTI_NONE, cause);
}

/* Step 1a */
void pdn_disconnect_request(struct step *step, struct mme_ue *ue, const struct esm_message *request)
{
    struct esm_message reject = {.type = ESM_PDN_DISCONNECT_REJECT, .pti = request->pti};

    if (!pdn_of(ue, request->linked_ebi))
        reject.cause = ESM_CAUSE_INVALID_EBI;
    else if (pdn_count(ue) == 1 && !pdn_is_closing(ue, request->linked_ebi))
        reject.cause = ESM_CAUSE_LAST_PDN_DISCONNECTION;

    if (!reject.cause) {
        pdn_disconnect(step, ue, request->linked_ebi, request->pti, ESM_CAUSE_REGULAR_DEACTIVATION);
        return;
    }
    blame(step, reject.cause == ESM_CAUSE_INVALID_EBI ? REASON_MALFORMED : REASON_LAST_PDN,
          ESM_CAUSES | reject.cause);
    attempt_refuse(step, PROCEDURE_PDN_DISCONNECT);
    esm_send(step, ue, &reject);
}
