/*
 * Dedicated bearer activation (TS 23.401 5.4.1). From step 4 on, a default bearer takes the same
 * path (5.10.2 steps 7 to 13), and the two may share one message (Annex F).
 */
#include "workers/mme/change_reporting.h"
#include "workers/mme/offload.h"
#include "workers/mme/priority.h"

COUNTER(mme_dedicated_bearers, "Dedicated bearers that were activated");

/* Steps 3 and 4 */
void activation_request(struct step *step, struct mme_ue *ue, const struct gtp_message *request)
{
    bool has_pdn = pdn_of(ue, request->lbi) && !pdn_is_closing(ue, request->lbi);

    if (has_pdn && bearer_of(ue, request->lbi)->state == BEARER_ACTIVATING)
        timer_stop(&ue->pause_timer);
    /* 4.3.15a.1, 4.3.16 */
    if (is_at_local_network(pdn_of(ue, request->lbi))) {
        blame_with(step, REASON_NOT_SUPPORTED, 0, "a dedicated bearer at the local network");
        attempt_refuse(step, PROCEDURE_BEARER_ACTIVATION);
        s11_answer(step, request, GTP_BEARER_HANDLING_NOT_SUPPORTED);
        return;
    }

    struct mme_bearer *bearer = has_pdn ? bearer_add(ue) : NULL;

    if (!bearer) {
        blame(step, has_pdn ? REASON_TOO_MANY_BEARERS : REASON_INTERRUPTED, 0);
        attempt_refuse(step, PROCEDURE_BEARER_ACTIVATION);
        s11_answer(step, request, has_pdn ? GTP_NO_RESOURCES : GTP_CONTEXT_NOT_FOUND);
        return;
    }
    reporting_obey(step, ue, request);
    priority_page_for(step, ue, request->qos.arp);
    attempt_begin_in(step, slot_of_bearer(bearer->ebi), PROCEDURE_BEARER_ACTIVATION);
    bearer->lbi = request->lbi;
    bearer->reference = request->reference;
    bearer->qos = request->qos;
    bearer->sgw = request->tunnel;
    bearer->pgw = request->pgw_tunnel;
    procedure_begin(step, bearer, BEARER_ACTIVATING,
                    &(struct esm_message){.type = ESM_ACTIVATE_DEDICATED_BEARER_REQUEST,
                                          .ebi = bearer->ebi,
                                          .pti = request->pti,
                                          .linked_ebi = request->lbi,
                                          .qos = request->qos,
                                          .tft = request->tft});
}

struct s1ap_erab activation_erab(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    ue->erabs |= ebi_bit(bearer->ebi);
    return offload_correlate(step, ue,
                             (struct s1ap_erab){.id = bearer->ebi,
                                                .qos = bearer->qos,
                                                .tunnel = bearer->sgw,
                                                .nas = procedure_signal(step, ue, bearer)});
}

/* Step 4. Each default bearer comes before its dedicated ones, or they wait until it is active. */
void activations_signal(struct step *step, struct mme_ue *ue)
{
    struct s1ap_erab erabs[MAX_BEARERS];
    uint16_t ready = 0;
    size_t count = 0;

    FOR_EACH (bearer, ue->bearers) {
        if (!bearer->ebi || !is_default(bearer))
            continue;
        if (bearer->state == BEARER_ACTIVATING && !is_signalled(bearer))
            erabs[count++] = activation_erab(step, ue, bearer);
        else if (bearer->state != BEARER_ACTIVE && bearer->state != BEARER_MODIFYING)
            continue;
        ready |= ebi_bit(bearer->ebi);
    }
    FOR_EACH (bearer, ue->bearers)
        if (bearer->state == BEARER_ACTIVATING && !is_signalled(bearer) &&
            ready & ebi_bit(bearer->lbi))
            erabs[count++] = activation_erab(step, ue, bearer);
    if (count)
        erabs_send(
            step, ue,
            &(struct s1ap_message){.type = S1AP_ERAB_SETUP_REQUEST, .erabs = {erabs, count}});
}

/* Step 10; for a default bearer, step 23 of the attach. */
void activation_done(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    outcome_in_pdn(step, ue, slot_of_bearer(bearer->ebi), bearer->lbi);
    bearer_conclude(step, ue, bearer, GTP_ACCEPTED);
    if (is_default(bearer))
        bearers_send_tunnels(step, ue, bearer->lbi);
    else
        step_count(step, &mme_dedicated_bearers);
}
