/* What the kinds of offload have in common: the cell's offer, the choice, and the review. */
#include "workers/mme/offload.h"

COUNTER(mme_sipto_connections, "PDN connections that got a P-GW by SIPTO above the RAN");
COUNTER(mme_local_sipto_connections, "PDN connections that got a gateway at the local network");
COUNTER(mme_lipa_connections, "PDN connections that got the gateway of a home cell by LIPA");

static const struct field offer_fields[] = {
    IP(1, struct local_offer, sipto_gateway),
    VIEW(2, struct local_offer, network),
};
const struct schema local_offer_schema = VALUE_SCHEMA(struct local_offer, offer_fields);

static const struct field offload_fields[] = {
    VIEW(1, struct offload, network),       NUMBER(2, struct offload, needs_review),
    NUMBER(3, struct offload, has_updated), BOUNDED(4, struct offload, sgw_move, SGW_MOVE_TELLING),
    NUMBER(5, struct offload, tellings),    NUMBER(6, struct offload, has_new_tunnels),
};
const struct schema offload_schema = SCHEMA(struct offload, offload_fields);

/* A gateway that GTPv2-C cannot reach is as good as none. */
static struct ip_address if_usable(const struct step *step, const struct ip_address *gateway)
{
    return gateway->size == step->config->gtp.address.size ? *gateway : (struct ip_address){0};
}

struct local_offer offload_offer(struct step *step, const struct s1ap_message *message)
{
    struct local_offer offer = {.sipto_gateway = if_usable(step, &message->sipto_gateway)};

    if (message->local_network.size)
        offer.network = step_keep(step, message->local_network);
    return offer;
}

/* With SIPTO the usual gateways remain as second choices, for a near one that is silent. */
struct candidates offload_pgws(struct step *step, struct mme_ue *ue,
                               const struct subscribed_apn *subscribed, struct mme_pdn *pdn,
                               struct candidates usual)
{
    if (!subscribed || pdn->is_emergency)
        return usual;
    if (pdn->offload == OFFLOAD_LIPA)
        return ue->link.gateway.size ? select_only(step, &ue->link.gateway)
                                     : (struct candidates){0};

    struct offload_choice choice = sipto_choose(step, ue, subscribed, pdn->apn.name);
    struct candidates *all = &choice.gateways;

    pdn->offload = pdn->pgw_choice < all->count ? choice.kind : NO_OFFLOAD;
    if (pdn->offload == OFFLOAD_STAND_ALONE)
        ue->offload.network = ue->link.local.network;
    for (size_t i = 0; i < usual.count && all->count < MAX_CANDIDATES; i++)
        all->addresses[all->count++] = usual.addresses[i];
    return *all;
}

void offload_created(struct step *step, struct mme_ue *ue, const struct mme_pdn *pdn)
{
    static struct counter *const counters[] = {
        [OFFLOAD_ABOVE_RAN] = &mme_sipto_connections,
        [OFFLOAD_STAND_ALONE] = &mme_local_sipto_connections,
        [OFFLOAD_COLLOCATED] = &mme_local_sipto_connections,
        [OFFLOAD_LIPA] = &mme_lipa_connections,
    };

    if (pdn->offload)
        step_count(step, counters[pdn->offload]);
    /* 4.3.15a.2 */
    if (pdn->offload == OFFLOAD_STAND_ALONE && !ue->offload.sgw_move)
        ue->offload.sgw_move = SGW_IN_DOUBT;
}

static bool has_gateway(const struct step *step, const struct mme_pdn *pdn,
                        const struct ip_address *offered)
{
    struct candidates gateways = select_only(step, offered);

    return offered->size && ip_equal(&gateways.addresses[0], &pdn->pgw.address);
}

/* TS 24.301 5.5.3.2.4, 5.6.1.4.1. A handover names no L-GW, and so leaves it behind. */
bool offload_is_in_reach(const struct step *step, const struct mme_ue *ue,
                         const struct mme_pdn *pdn)
{
    const struct local_offer *cell = &ue->link.local;

    if (pdn->offload == OFFLOAD_STAND_ALONE)
        return cell->network.size && s6a_same_name(cell->network, ue->offload.network);
    return has_gateway(step, pdn,
                       pdn->offload == OFFLOAD_LIPA ? &ue->link.gateway : &cell->sipto_gateway);
}

/* 4.3.15a.3, 4.3.16: it is the gateway's TEID for the user plane. */
struct s1ap_erab offload_correlate(const struct step *step, struct mme_ue *ue,
                                   struct s1ap_erab erab)
{
    const struct mme_pdn *pdn = pdn_of(ue, erab.id);

    if (pdn && pdn->offload >= OFFLOAD_COLLOCATED && offload_is_in_reach(step, ue, pdn))
        *(pdn->offload == OFFLOAD_LIPA ? &erab.lipa_correlation : &erab.sipto_correlation) =
            bearer_of(ue, erab.id)->pgw.teid;
    return erab;
}

void offload_moved(struct mme_ue *ue)
{
    FOR_EACH (pdn, ue->pdns)
        ue->offload.needs_review |= is_at_local_network(pdn);
    ue->offload.has_new_tunnels |= ue->offload.sgw_move == SGW_MOVE_CREATING;
}

void offload_updated(const struct step *step, struct mme_ue *ue, bool is_periodic)
{
    const struct sipto_config *sipto = &step->config->sipto;

    offload_moved(ue);
    if (sipto->pgws.count && sipto->relocate && !is_periodic)
        ue->offload.needs_review = ue->offload.has_updated = true;
}

/* TS 24.301 5.6.1.5: a UE that is about to leave for a call cannot attach again first. */
uint8_t offload_resume(struct step *step, struct mme_ue *ue, bool is_for_call)
{
    if (lipa_drop(step, ue, false))
        return is_for_call ? EMM_CAUSE_NO_BEARER_ACTIVE : EMM_CAUSE_IMPLICITLY_DETACHED;
    offload_moved(ue);
    if (!ue->offload.needs_review || !is_for_call ||
        (size_t)__builtin_popcount(sipto_misplaced(step, ue)) < pdn_count(ue))
        return 0;
    return EMM_CAUSE_NO_BEARER_ACTIVE;
}

void offload_advance(struct step *step, struct mme_ue *ue)
{
    /* After a handover from another MME, it has a GUTI once its update is complete. */
    bool has_arrived =
        ue->m_tmsi && !ue->awaited && !vets_own_connection(ue) && ue->access != ACCESS_REQUESTED;

    /* A relocation that has begun is finished first, since the review may call for another. */
    if (ue->offload.sgw_move > SGW_IN_DOUBT)
        sgw_move_advance(step, ue);
    if (ue->offload.sgw_move > SGW_IN_DOUBT)
        return;
    if (ue->offload.needs_review && has_arrived && is_connected(ue))
        sipto_review(step, ue);
    if (ue->offload.sgw_move && ue->state == EMM_REGISTERED)
        sgw_move_advance(step, ue);
}
