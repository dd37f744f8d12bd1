/*
 * Local IP Access (TS 23.401 4.3.16): a connection to the gateway within a home cell, for as long
 * as the UE is in that cell and the cell's group allows it the APN.
 */
#include "workers/mme/csg.h"
#include "workers/mme/offload.h"

COUNTER(mme_lipa_refusals, "PDN connections and handovers that the rules of LIPA refused");
COUNTER(mme_lipa_releases, "LIPA connections that the MME ended");

/* TS 29.272 5.2.1.1.2: where a visitor may not have LIPA, its permissions are not considered. */
static enum lipa_permission permission_of(struct step *step, const struct mme_ue *ue,
                                          const struct subscribed_apn *subscribed)
{
    if (!subscribed || !subscribed->lipa ||
        (config_home_of(step->config, step->subject) && !profile_of(step, ue)->lipa_when_roaming))
        return LIPA_PROHIBITED;
    return subscribed->lipa;
}

static bool cell_has_gateway(const struct step *step, const struct mme_ue *ue)
{
    return ue->link.gateway.size && ue->link.gateway.size == step->config->gtp.address.size &&
           !ue->link.is_relay;
}

bool lipa_applies(struct step *step, const struct mme_ue *ue,
                  const struct subscribed_apn *subscribed, const char *apn)
{
    return permission_of(step, ue, subscribed) && cell_has_gateway(step, ue) &&
           csg_allows_lipa(step, ue, apn);
}

bool lipa_is_required(struct step *step, const struct mme_ue *ue,
                      const struct subscribed_apn *subscribed)
{
    return permission_of(step, ue, subscribed) == LIPA_ONLY;
}

/* 4.3.8.1 */
uint8_t lipa_refusal(struct step *step, const struct mme_ue *ue,
                     const struct subscribed_apn *subscribed, const char *apn)
{
    if (!lipa_is_required(step, ue, subscribed) || lipa_applies(step, ue, subscribed, apn))
        return 0;

    bool has_gateway = cell_has_gateway(step, ue);

    step_count(step, &mme_lipa_refusals);
    blame_with(step, has_gateway ? REASON_LIPA_NOT_ALLOWED : REASON_NO_LOCAL_GATEWAY, 0, "%s", apn);
    return has_gateway ? ESM_CAUSE_SERVICE_NOT_SUBSCRIBED : ESM_CAUSE_SERVICE_OUT_OF_ORDER;
}

static bool is_open(struct mme_ue *ue, const struct mme_pdn *pdn)
{
    return pdn->offload == OFFLOAD_LIPA && !pdn_is_closing(ue, pdn->lbi);
}

static enum reason objection(struct step *step, const struct mme_ue *ue, const struct mme_pdn *pdn)
{
    const char *apn = pdn->apn.name;

    if (!offload_is_in_reach(step, ue, pdn))
        return REASON_LIPA_LEFT;
    return lipa_applies(step, ue, pdn_subscription(profile_of(step, ue), apn), apn)
               ? NO_REASON
               : REASON_LIPA_NOT_ALLOWED;
}

static void note_end(struct step *step, const struct mme_pdn *pdn, enum reason reason)
{
    blame_with(step, reason, 0, "%s", pdn->apn.name);
    history_note(step, PROCEDURE_PDN_DISCONNECT);
    step_note(step, LOG_INFO, "loses its local connection to %s", pdn->apn.name);
    step_count(step, &mme_lipa_releases);
}

/* 4.3.16, 5.16 */
void lipa_review(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (pdn, ue->pdns) {
        enum reason reason = is_open(ue, pdn) ? objection(step, ue, pdn) : NO_REASON;

        if (reason) {
            note_end(step, pdn, reason);
            pdn_disconnect(step, ue, pdn->lbi, PTI_NONE, ESM_CAUSE_REGULAR_DEACTIVATION);
        }
    }
}

/* 5.3.3.0, 5.3.4.1 step 2 */
bool lipa_drop(struct step *step, struct mme_ue *ue, bool all)
{
    bool has_dropped = false;

    FOR_EACH (pdn, ue->pdns) {
        if (!is_open(ue, pdn))
            continue;

        enum reason reason = all ? REASON_LIPA_LEFT : objection(step, ue, pdn);

        if (reason) {
            note_end(step, pdn, reason);
            bearer_drop(step, ue, bearer_of(ue, pdn->lbi), GTP_CONTEXT_NOT_FOUND);
            has_dropped = true;
        }
    }
    return has_dropped && !pdn_count(ue);
}

/* One that its cell has yet to hear of does not count: the review after the handover ends it. */
bool lipa_refuses_handover(struct step *step, const struct mme_ue *ue)
{
    FOR_EACH (pdn, ue->pdns) {
        if (pdn->offload == OFFLOAD_LIPA && ue->erabs & ebi_bit(pdn->lbi)) {
            blame_with(step, REASON_LIPA_HANDOVER, 0, "%s", pdn->apn.name);
            step_count(step, &mme_lipa_refusals);
            return true;
        }
    }
    return false;
}
