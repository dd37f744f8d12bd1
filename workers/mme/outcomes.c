/* The MME's side of workers/outcomes/: what is under way, and what a history says of a success. */
#include "common/base/text.h"
#include "workers/mme/mobility.h"

enum procedure procedure_of_request(enum emm_type type)
{
    switch (type) {
    case EMM_ATTACH_REQUEST:
        return PROCEDURE_ATTACH;
    case EMM_DETACH_REQUEST:
        return PROCEDURE_DETACH;
    case EMM_TAU_REQUEST:
        return PROCEDURE_TAU;
    case EMM_EXTENDED_SERVICE_REQUEST:
        return PROCEDURE_SERVICE_REQUEST;
    default:
        return NO_PROCEDURE;
    }
}

static bool is_paged(const struct mme_ue *ue)
{
    bool is_wanted = ue->state == EMM_DETACHING || ue->wants_contact || procedures_need_ue(ue);

    return timer_running(&ue->paging_timer) || (ue->paging_timer.expiries && is_wanted);
}

static bool is_under_way(const struct mme_ue *ue, unsigned slot)
{
    switch (slot) {
    case SLOT_VETTED:
        return ue->vetting.stage && !vets_own_connection(ue);
    case PROCEDURE_ATTACH:
        return ue->state == EMM_ATTACHING;
    case PROCEDURE_DETACH:
        return ue->state == EMM_DETACHING;
    case PROCEDURE_TAU:
        return ue->tau_stage && ue->tau_request.size;
    case PROCEDURE_SERVICE_REQUEST:
        return ue->state == EMM_REGISTERED && ue->wants_access;
    case PROCEDURE_PAGING:
        return is_paged(ue);
    case PROCEDURE_AUTHENTICATION:
        return ue->vetting.stage == VETTING_VECTOR || ue->vetting.stage == VETTING_CHALLENGE;
    case PROCEDURE_S1_RELEASE:
        return ue->releasing.frontend;
    case PROCEDURE_X2_HANDOVER:
        return awaits_path_switch(ue);
    case PROCEDURE_S1_HANDOVER:
        return ue->handover.stage && ue->handover.stage <= HANDOVER_EXECUTING;
    default:
        return ue->bearers[slot - SLOT_BEARERS].state != BEARER_ACTIVE;
    }
}

void mme_close_attempts(struct step *step, struct mme_ue *ue)
{
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++)
        if (step->outcomes->attempts[slot].procedure && !is_under_way(ue, slot))
            attempt_fail(step, slot);
    step->blame = (struct blame){0};
}

void outcomes_supersede(struct step *step, struct mme_ue *ue)
{
    blame(step, REASON_SUPERSEDED, 0);
    mme_close_attempts(step, ue);
}

void outcome_in_cell(struct step *step, const struct mme_ue *ue, enum procedure procedure)
{
    attempt_succeed(step, procedure, &(struct happening){.cell = ue->link.ecgi.cell});
}

void outcome_in_pdn(struct step *step, struct mme_ue *ue, unsigned slot, uint8_t lbi)
{
    const struct mme_pdn *pdn = pdn_of(ue, lbi);
    struct happening facts = {0};

    if (slot == PROCEDURE_ATTACH)
        facts.cell = ue->link.ecgi.cell;
    if (pdn) {
        text_append(facts.detail, sizeof facts.detail, "%s", pdn->apn.name);
        facts.address = pdn->ipv4.size ? pdn->ipv4 : pdn->ipv6;
    }
    attempt_succeed(step, slot, &facts);
}

void blame_hss(struct step *step, enum s6a_result result)
{
    static const enum reason reasons[S13_EQUIPMENT_UNKNOWN + 1] = {
        [S6A_USER_UNKNOWN] = REASON_UNKNOWN_IMSI,   [S6A_UNABLE_TO_COMPLY] = REASON_HSS_FAILED,
        [S6A_NO_ANSWER] = REASON_HSS_UNREACHABLE,   [S6A_NO_VECTORS] = REASON_HSS_FAILED,
        [S6A_ROAMING_NOT_ALLOWED] = REASON_ROAMING, [S6A_ROAMING_APNS_BARRED] = REASON_ROAMING,
        [S6A_ALL_APNS_BARRED] = REASON_BARRED,
    };
    enum reason reason = reasons[result] ? reasons[result] : REASON_HSS_REFUSED;
    bool has_detail = reason == REASON_HSS_FAILED || reason == REASON_HSS_REFUSED;

    blame_with(step, reason, s6a_emm_cause(step, result), "%s",
               has_detail ? s6a_result_text(result) : "");
}

/* A gateway of this core has blamed something more exact already. */
void blame_gateway(struct step *step, const struct gtp_message *refusal, const char *apn)
{
    static const struct {
        enum gtp_cause cause;
        enum reason reason;
    } reasons[] = {
        {GTP_UNKNOWN_APN, REASON_UNKNOWN_APN},
        {GTP_APN_ACCESS_DENIED, REASON_APN_NOT_SUBSCRIBED},
        {GTP_PDN_TYPE_NOT_SUPPORTED, REASON_PDN_TYPE},
        {GTP_APN_RESTRICTION, REASON_APN_RESTRICTION},
        {GTP_APN_CONGESTION, REASON_APN_CONGESTED},
        {GTP_ALL_ADDRESSES_OCCUPIED, REASON_POOL_EXHAUSTED},
        {GTP_NOT_AUTHORISED_BY_CHARGING, REASON_NO_CREDIT},
        {GTP_PEER_NOT_RESPONDING, REASON_GATEWAY_UNREACHABLE},
    };

    if (refusal->silent)
        blame_with(step, REASON_GATEWAY_UNREACHABLE, 0, "%s", apn);
    FOR_EACH (row, reasons)
        if (row->cause == refusal->cause)
            blame_with(step, row->reason, 0, "%s", apn);
    blame_with(step, REASON_GATEWAY_REFUSED, 0, "%u", refusal->cause);
}
