/*
 * Selected IP Traffic Offload above the RAN (TS 23.401 4.3.15) and at the local network (4.3.15a):
 * which gateway a new connection gets, and when one has to be made again.
 */
#include "common/config/nodes.h"
#include "workers/mme/offload.h"

COUNTER(mme_sipto_relocations, "PDN connections that were ended to be made at another gateway");

static bool is_offloaded_by_default(const struct config *config, const char *apn)
{
    for (size_t i = 0; i < config->sipto.apn_count; i++)
        if (apn_matches(config->sipto.apns[i].name, apn))
            return true;
    return false;
}

/* TS 29.272 5.2.1.1.2. A static address lies in the pool of the usual gateway. */
static bool permits(const struct step *step, const struct subscribed_apn *subscribed,
                    const char *apn, enum sipto_permission permission)
{
    if (permission == SIPTO_PROHIBITED || subscribed->lipa || subscribed->static_ipv4.size ||
        subscribed->static_ipv6.size ||
        (!permission && !is_offloaded_by_default(step->config, apn)))
        return false;

    const struct partner_config *home = config_home_of(step->config, step->subject);

    return !home || (permission && home->local_breakout && subscribed->local_breakout);
}

static struct candidates near_pgws(struct step *step, const struct mme_ue *ue,
                                   const struct subscribed_apn *subscribed, const char *apn)
{
    return permits(step, subscribed, apn, subscribed->sipto)
               ? select_near_pgws(step, apn, ue->link.tai)
               : (struct candidates){0};
}

/* The nearest that is permitted. */
struct offload_choice sipto_choose(struct step *step, const struct mme_ue *ue,
                                   const struct subscribed_apn *subscribed, const char *apn)
{
    const struct local_offer *cell = &ue->link.local;
    const struct local_network_config *network = config_local_network(step->config, cell->network);
    bool may_be_local = permits(step, subscribed, apn, subscribed->local_sipto);

    if (may_be_local && cell->sipto_gateway.size)
        return (struct offload_choice){OFFLOAD_COLLOCATED, select_only(step, &cell->sipto_gateway)};
    if (may_be_local && network)
        return (struct offload_choice){OFFLOAD_STAND_ALONE, select_only(step, &network->address)};
    return (struct offload_choice){OFFLOAD_ABOVE_RAN, near_pgws(step, ue, subscribed, apn)};
}

static bool is_among(struct candidates candidates, const struct mme_pdn *pdn)
{
    for (size_t i = 0; i < candidates.count; i++)
        if (ip_equal(&candidates.addresses[i], &pdn->pgw.address))
            return true;
    return false;
}

/* S10 names only a stand-alone gateway. One that this MME could not have chosen is a cell's. */
void sipto_adopt(struct step *step, const struct subscribed_apn *subscribed, struct mme_pdn *pdn)
{
    const char *apn = pdn->apn.name;
    bool may_be_local = permits(step, subscribed, apn, subscribed->local_sipto);

    if (pdn->offload || pdn->is_emergency ||
        (!may_be_local && !permits(step, subscribed, apn, subscribed->sipto)))
        return;
    if (is_near_pgw(step, &pdn->pgw.address))
        pdn->offload = OFFLOAD_ABOVE_RAN;
    else if (may_be_local && !is_among(gateways_usual_pgws(step, subscribed, apn), pdn))
        pdn->offload = OFFLOAD_COLLOCATED;
}

static bool is_withdrawn(const struct step *step, const struct subscribed_apn *subscribed,
                         const struct mme_pdn *pdn)
{
    return subscribed && is_at_local_network(pdn) && pdn->offload != OFFLOAD_LIPA &&
           !permits(step, subscribed, pdn->apn.name, subscribed->local_sipto);
}

/* 4.3.15a.1. An idle UE is paged for it (5.10.3 step 1b). */
void sipto_enforce(struct step *step, struct mme_ue *ue, const struct subscribed_apn *subscribed,
                   const struct mme_pdn *pdn)
{
    if (!is_withdrawn(step, subscribed, pdn))
        return;
    ue->offload.needs_review = true;
    ue->wants_contact |= ue->access == ACCESS_NONE;
}

/* 5.3.3.0 */
static bool has_better_pgw(struct step *step, const struct mme_ue *ue,
                           const struct subscribed_apn *subscribed, const struct mme_pdn *pdn)
{
    struct candidates near = near_pgws(step, ue, subscribed, pdn->apn.name);

    if (near.count)
        return !is_among(near, pdn);
    return pdn->offload && !is_among(gateways_usual_pgws(step, subscribed, pdn->apn.name), pdn);
}

static bool is_misplaced(struct step *step, const struct mme_ue *ue,
                         const struct subscription *profile, const struct mme_pdn *pdn)
{
    const struct subscribed_apn *subscribed = pdn_subscription(profile, pdn->apn.name);

    if (is_at_local_network(pdn))
        return !offload_is_in_reach(step, ue, pdn) || is_withdrawn(step, subscribed, pdn);
    return ue->offload.has_updated && subscribed && has_better_pgw(step, ue, subscribed, pdn);
}

uint16_t sipto_misplaced(struct step *step, struct mme_ue *ue)
{
    const struct subscription *profile = profile_of(step, ue);
    uint16_t misplaced = 0;

    FOR_EACH (pdn, ue->pdns)
        if (pdn->lbi && !pdn->is_emergency && pdn->offload != OFFLOAD_LIPA &&
            !pdn_is_closing(ue, pdn->lbi) && is_misplaced(step, ue, profile, pdn))
            misplaced |= ebi_bit(pdn->lbi);
    return misplaced;
}

static void note_end(struct step *step, const struct mme_pdn *pdn)
{
    blame_with(step, REASON_GATEWAY_LEFT, 0, "%s", pdn->apn.name);
    step_note(step, LOG_INFO, "has to connect to %s again, for another gateway", pdn->apn.name);
    step_count(step, &mme_sipto_relocations);
}

void sipto_review(struct step *step, struct mme_ue *ue)
{
    uint16_t misplaced = sipto_misplaced(step, ue);
    bool ends_all = misplaced && (size_t)__builtin_popcount(misplaced) == pdn_count(ue);

    /* A deactivation goes with the release of its E-RAB. */
    if (misplaced && !ends_all && ue->access == ACCESS_NONE) {
        ue->wants_access = true;
        return;
    }
    ue->offload.needs_review = ue->offload.has_updated = false;
    FOR_EACH (pdn, ue->pdns) {
        if (pdn->offload == OFFLOAD_STAND_ALONE && !ue->offload.sgw_move)
            ue->offload.sgw_move = SGW_IN_DOUBT;
        if (!pdn->lbi || !(misplaced & ebi_bit(pdn->lbi)))
            continue;
        note_end(step, pdn);
        if (!ends_all) {
            history_note(step, PROCEDURE_PDN_DISCONNECT);
            pdn_disconnect(step, ue, pdn->lbi, PTI_NONE, ESM_CAUSE_REACTIVATION_REQUESTED);
        }
    }
    if (ends_all)
        detach_begin(step, ue, DETACH_REATTACH_REQUIRED, 0, NO_REASON);
}

/* An S1 handover tells the target's network only at its end, so it goes by the tracking area. */
struct candidates sipto_sgws(const struct step *step, const struct mme_ue *ue, struct tai tai)
{
    const struct local_network_config *network =
        config_local_network(step->config, ue->link.local.network);

    if (network && tai.tac == ue->link.tai.tac)
        FOR_EACH (pdn, ue->pdns)
            if (pdn->offload == OFFLOAD_STAND_ALONE && offload_is_in_reach(step, ue, pdn))
                return select_only(step, &network->address);
    return (struct candidates){0};
}
