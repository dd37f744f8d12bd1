#include "workers/mme/relay.h"

COUNTER(mme_relay_sessions, "Sessions of relay nodes that were asked of a donor eNodeB");
COUNTER(mme_relay_refusals, "Requests and handovers of relay nodes that were refused");

enum reason relay_objection(const struct step *step, const struct mme_ue *ue,
                            const struct subscription *profile)
{
    if (!ue->link.is_relay && !ue->uses_donor)
        return NO_REASON;
    if (!step->config->relay_nodes)
        return REASON_RELAYS_OFF;
    return profile->is_relay ? NO_REASON : REASON_NOT_A_RELAY;
}

enum reason relay_donor_objection(const struct mme_ue *ue)
{
    if (ue->link.is_relay && !ue->link.gateway.size)
        return REASON_NO_DONOR_GATEWAY;
    if (ue->state == EMM_ATTACHING || (!ue->link.is_relay && !ue->uses_donor))
        return NO_REASON;
    return ue->link.is_relay && ip_equal(&ue->link.gateway, &ue->sgw.address) ? NO_REASON
                                                                              : REASON_OTHER_DONOR;
}

uint8_t relay_cause(enum reason reason)
{
    switch (reason) {
    case REASON_RELAYS_OFF:
    case REASON_NOT_A_RELAY:
        /* 4.3.20.2.3: it gives up on this PLMN, and may still use another. */
        return EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN;
    case REASON_NO_DONOR_GATEWAY:
        return EMM_CAUSE_NETWORK_FAILURE;
    case REASON_OTHER_DONOR:
        return EMM_CAUSE_IMPLICITLY_DETACHED;
    default:
        return 0;
    }
}

void relay_count_refusal(struct step *step)
{
    step_count(step, &mme_relay_refusals);
}

bool relay_selects_donor(const struct mme_ue *ue)
{
    return ue->uses_donor || (ue->link.is_relay && ue->state == EMM_ATTACHING);
}

void relay_use_donor(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn)
{
    if (!ue->uses_donor)
        ue->sgw = (struct tunnel){.address = ue->link.gateway};
    ue->uses_donor = true;
    pdn->pgw = (struct tunnel){.address = ue->sgw.address};
    step_count(step, &mme_relay_sessions);
}

bool relay_refuses_handover(struct step *step, const struct mme_ue *ue)
{
    if (ue->uses_donor) {
        blame(step, REASON_OTHER_DONOR, 0);
        relay_count_refusal(step);
    }
    return ue->uses_donor;
}
