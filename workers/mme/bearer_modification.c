/* Bearer modification with a QoS update (TS 23.401 5.4.2.1) and without one (5.4.3). */
#include "workers/mme/change_reporting.h"
#include "workers/mme/priority.h"

COUNTER(mme_bearer_modifications, "Bearer modifications that completed");

/* Step 3 of both clauses. An idle UE's eNodeB will get the new ARP with its context. */
static bool passes_ue_by(const struct mme_ue *ue, const struct mme_bearer *bearer,
                         const struct mme_pdn *pdn, const struct gtp_message *request)
{
    struct bearer_qos but_arp = request->qos;

    if (request->pti || request->tft.size || !pdn || !bit_rates_equal(pdn->ambr, request->ambr))
        return false;
    but_arp.arp = bearer->qos.arp;
    return !request->qos.qci ||
           (!is_connected(ue) && schema_equal(&bearer_qos_schema, &but_arp, &bearer->qos));
}

/* Step 3 */
void modification_request(struct step *step, struct mme_ue *ue, const struct gtp_message *request)
{
    struct mme_bearer *bearer = bearer_of(ue, request->ebi);

    if (!bearer || bearer->lbi != request->lbi || bearer->state != BEARER_ACTIVE) {
        attempt_refuse(step, PROCEDURE_BEARER_MODIFICATION);
        /* A default bearer that is still being activated ends that with a Modify Bearer Request. */
        s11_answer(step, request,
                   bearer && bearer->lbi == request->lbi ? GTP_UNABLE_TO_PAGE_UE
                                                         : GTP_CONTEXT_NOT_FOUND);
        return;
    }

    const struct mme_pdn *pdn = pdn_of(ue, bearer->lbi);

    reporting_obey(step, ue, request);
    attempt_begin_in(step, slot_of_bearer(bearer->ebi), PROCEDURE_BEARER_MODIFICATION);
    bearer->next_qos = request->qos;
    if (is_default(bearer) || (pdn && !bit_rates_equal(pdn->ambr, request->ambr)))
        bearer->next_ambr = request->ambr;
    procedure_begin(step, bearer, BEARER_MODIFYING,
                    &(struct esm_message){.type = ESM_MODIFY_BEARER_REQUEST,
                                          .ebi = bearer->ebi,
                                          .pti = request->pti,
                                          .qos = request->qos,
                                          .apn_ambr = bearer->next_ambr,
                                          .tft = request->tft});
    if (passes_ue_by(ue, bearer, pdn, request))
        modification_done(step, ue, bearer);
    else
        priority_page_for(step, ue, request->qos.qci ? request->qos.arp : bearer->qos.arp);
}

/* Step 4: the eNodeB takes part only if the QoS changes. */
void modification_signal(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    struct s1ap_erab erab = {
        .id = bearer->ebi, .qos = bearer->next_qos, .nas = procedure_signal(step, ue, bearer)};

    if (bearer->next_qos.qci) {
        erabs_send(step, ue,
                   &(struct s1ap_message){.type = S1AP_ERAB_MODIFY_REQUEST, .erabs = {&erab, 1}});
    } else {
        bearer->awaits_enb = false;
        s1ap_send_nas(step, ue->link.connection, erab.nas);
    }
}

/* TS 24.301 6.4.3.4: the eNodeB has changed the QoS already, and has to change it back. */
void modification_refused_by_ue(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    if (!bearer->next_qos.qci || bearer->undoes) {
        bearer_conclude(step, ue, bearer, GTP_UE_REFUSES);
        return;
    }
    bearer->undoes = true;
    bearer->next_qos = bearer->qos;
    bearer->next_ambr = (struct bit_rates){0};
    procedure_begin(step, bearer, BEARER_MODIFYING,
                    &(struct esm_message){
                        .type = ESM_MODIFY_BEARER_REQUEST, .ebi = bearer->ebi, .qos = bearer->qos});
}

/* Step 10 */
void modification_done(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer)
{
    struct mme_pdn *pdn = pdn_of(ue, bearer->lbi);

    if (bearer->undoes) {
        bearer_conclude(step, ue, bearer, GTP_UE_REFUSES);
        return;
    }
    if (bearer->next_qos.qci)
        bearer->qos = bearer->next_qos;
    if (pdn && (bearer->next_ambr.uplink || bearer->next_ambr.downlink))
        pdn->ambr = bearer->next_ambr;
    step_count(step, &mme_bearer_modifications);
    outcome_in_pdn(step, ue, slot_of_bearer(bearer->ebi), bearer->lbi);
    bearer_conclude(step, ue, bearer, GTP_ACCEPTED);
}
