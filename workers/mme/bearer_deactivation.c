/* Bearer deactivation by the P-GW (TS 23.401 5.4.4.1), and by the MME or the eNodeB (5.4.4.2). */
#include "workers/mme/esm.h"

/* 5.4.4.1 step 3a */
void deactivation_request(struct step *step, struct mme_ue *ue, const struct gtp_message *request)
{
    struct mme_bearer *bearer = bearer_of(ue, request->ebi);

    if (bearer && bearer->lbi == request->lbi && is_default(bearer)) {
        s11_accept(step, ue, request);
        if (bearer->state != BEARER_CREATING)
            pdn_ended(step, ue, bearer->lbi,
                      request->cause == GTP_REACTIVATION_REQUESTED
                          ? ESM_CAUSE_REACTIVATION_REQUESTED
                          : ESM_CAUSE_REGULAR_DEACTIVATION);
    } else if (bearer && bearer->lbi == request->lbi && bearer->state == BEARER_ACTIVE) {
        attempt_begin_in(step, slot_of_bearer(bearer->ebi), PROCEDURE_BEARER_DEACTIVATION);
        procedure_begin(step, bearer, BEARER_DEACTIVATING,
                        &(struct esm_message){.type = ESM_DEACTIVATE_BEARER_REQUEST,
                                              .ebi = bearer->ebi,
                                              .pti = request->pti,
                                              .cause = ESM_CAUSE_REGULAR_DEACTIVATION});
        /* An idle UE is not paged: it notices at its next connection. */
        if (ue->access == ACCESS_NONE) {
            deactivation_done(step, ue, bearer);
        } else if (sleep_uses_edrx(ue)) { /* step 8a */
            s11_accept(step, ue, request);
            bearer->is_answered = true;
        }
    } else {
        /* Another vendor's P-GW need not wait for its last request to be answered. */
        if (bearer && bearer->lbi == request->lbi && bearer->state == BEARER_MODIFYING) {
            bearer_conclude(step, ue, bearer, GTP_CONTEXT_NOT_FOUND);
            bearer_remove(ue, bearer);
        }
        /* 5.4.4.2 step 8: the MME has dropped it already. */
        s11_accept(step, ue, request);
    }
}

static void release_erabs(struct step *step, struct mme_ue *ue, uint16_t set, struct bytes nas)
{
    struct s1ap_erab erabs[MAX_BEARERS];
    size_t count = 0;

    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++)
        if (set & ebi_bit(ebi))
            erabs[count++] = (struct s1ap_erab){.id = ebi, .cause = S1AP_CAUSE_NORMAL_RELEASE};
    ue->erabs &= ~set;
    erabs_send(step, ue,
               &(struct s1ap_message){
                   .type = S1AP_ERAB_RELEASE_COMMAND, .erabs = {erabs, count}, .nas = nas});
}

/* Step 4c. With a default bearer go all the E-RABs of its PDN connection (5.10.3 step 7). */
void deactivation_signal(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    uint16_t set = ebi_bit(bearer->ebi);

    FOR_EACH (other, ue->bearers)
        if (other->lbi == bearer->ebi)
            set |= ue->erabs & ebi_bit(other->ebi);
    release_erabs(step, ue, set, procedure_signal(step, ue, bearer));
}

/* Step 8a */
void deactivation_done(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    outcome_in_pdn(step, ue, slot_of_bearer(bearer->ebi), bearer->lbi);
    bearer_drop(step, ue, bearer, GTP_ACCEPTED);
}

/* The UE drops a bearer when its radio bearer goes. */
void deactivation_of_stale_erabs(struct step *step, struct mme_ue *ue)
{
    if (ue->stale_erabs)
        release_erabs(step, ue, ue->stale_erabs, (struct bytes){0});
    ue->stale_erabs = 0;
}

/* 5.4.4.2 step 1 */
void deactivation_by_enb(struct step *step, struct mme_ue *ue,
                         const struct s1ap_message *indication)
{
    uint16_t released = 0;

    follow_place(ue, indication);
    for (size_t i = 0; i < indication->erabs.count; i++)
        released |= ue->erabs & ebi_bit(indication->erabs.items[i].id);
    ue->erabs &= ~released;
    blame(step, REASON_ENB_RELEASED,
          indication->erabs.count ? indication->erabs.items[0].cause : 0);
    FOR_EACH (bearer, ue->bearers) {
        if (!bearer->ebi || !(released & ebi_bit(bearer->ebi)))
            continue;
        attempt_begin_in(step, slot_of_bearer(bearer->ebi),
                         is_default(bearer) ? PROCEDURE_PDN_DISCONNECT
                                            : PROCEDURE_BEARER_DEACTIVATION);
        outcome_in_pdn(step, ue, slot_of_bearer(bearer->ebi), bearer->lbi);
        bearer_drop(step, ue, bearer, GTP_CONTEXT_NOT_FOUND);
    }
}
