/* The MME's PDN connections and bearer contexts, and how they end without a word to the UE. */
#include "workers/mme/change_reporting.h"
#include "workers/mme/emergency.h"

struct mme_bearer *bearer_of(struct mme_ue *ue, unsigned ebi)
{
    if (ebi < EBI_FIRST || ebi > EBI_LAST || !ue->bearers[ebi - EBI_FIRST].ebi)
        return NULL;
    return &ue->bearers[ebi - EBI_FIRST];
}

struct mme_pdn *pdn_of(struct mme_ue *ue, unsigned lbi)
{
    FOR_EACH (pdn, ue->pdns)
        if (lbi && pdn->lbi == lbi)
            return pdn;
    return NULL;
}

struct mme_bearer *bearer_add(struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers) {
        if (!bearer->ebi) {
            bearer->ebi = bearer->lbi = EBI_FIRST + (bearer - ue->bearers);
            return bearer;
        }
    }
    return NULL;
}

void bearer_remove(struct mme_ue *ue, struct mme_bearer *bearer)
{
    struct mme_pdn *pdn = pdn_of(ue, bearer->ebi);
    uint8_t ebi = bearer->ebi;

    FOR_EACH (other, ue->bearers) {
        if (other->ebi == ebi || other->lbi == ebi) {
            ue->stale_erabs |= ue->erabs & ebi_bit(other->ebi);
            ue->erabs &= ~ebi_bit(other->ebi);
            *other = (struct mme_bearer){0};
        }
    }
    ue->modifying &= ~ebi_bit(ebi);
    if (pdn)
        *pdn = (struct mme_pdn){0};
}

void bearer_conclude(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer,
                     enum gtp_cause cause)
{
    static const enum gtp_type responses[] = {
        [BEARER_ACTIVATING] = GTP_CREATE_BEARER_RESPONSE,
        [BEARER_MODIFYING] = GTP_UPDATE_BEARER_RESPONSE,
        [BEARER_DEACTIVATING] = GTP_DELETE_BEARER_RESPONSE,
    };

    if (bearer->state == BEARER_MODIFYING ||
        (responses[bearer->state] && !is_default(bearer) && !bearer->is_answered)) {
        struct gtp_message response = {.type = responses[bearer->state],
                                       .cause = cause,
                                       .lbi = bearer->lbi,
                                       .ebi = bearer->ebi,
                                       .reference = bearer->reference,
                                       .tunnel = bearer->enb};

        presence_fill(step, ue, &response);
        s11_send(step, ue, &response);
    }
    *bearer = (struct mme_bearer){.ebi = bearer->ebi,
                                  .lbi = bearer->lbi,
                                  .qos = bearer->qos,
                                  .sgw = bearer->sgw,
                                  .enb = bearer->enb,
                                  .pgw = bearer->pgw,
                                  .unknown = bearer->unknown};
}

void bearer_drop(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer,
                 enum gtp_cause cause)
{
    struct gtp_message message = {.lbi = bearer->lbi, .ebi = bearer->ebi};

    if (pdn_is_closing(ue, bearer->lbi)) {
        /* The gateways have forgotten it already. */
    } else if (is_default(bearer)) {
        message.type = GTP_DELETE_SESSION_REQUEST;
    } else {
        /* TS 23.401 5.4.4.2 step 2, unless the answer to the P-GW says as much. */
        if (bearer->state == BEARER_ACTIVE || bearer->state == BEARER_MODIFYING)
            message.type = GTP_DELETE_BEARER_COMMAND;
        bearer_conclude(step, ue, bearer, cause);
    }
    if (message.type)
        s11_send(step, ue, &message);
    bearer_remove(ue, bearer);
}

void bearers_drop_all(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi && is_default(bearer))
            bearer_drop(step, ue, bearer, GTP_CONTEXT_NOT_FOUND);
}

void bearers_forget_all(struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi)
            bearer_remove(ue, bearer);
}

bool pdn_is_closing(struct mme_ue *ue, unsigned lbi)
{
    const struct mme_bearer *bearer = bearer_of(ue, lbi);

    return bearer && bearer->state == BEARER_DEACTIVATING;
}

size_t pdn_count(struct mme_ue *ue)
{
    size_t count = 0;

    FOR_EACH (pdn, ue->pdns)
        count += pdn->lbi && !pdn_is_closing(ue, pdn->lbi);
    return count;
}

uint16_t bearers_known_to_ue(const struct mme_ue *ue)
{
    uint16_t known = 0;

    FOR_EACH (bearer, ue->bearers)
        if (bearer->ebi && bearer->state != BEARER_CREATING &&
            (bearer->state != BEARER_ACTIVATING || is_signalled(bearer)))
            known |= ebi_bit(bearer->ebi);
    return known;
}

/* TS 24.301 5.5.3.2.4, 5.6.1.4.1. An activation may have crossed the UE's request. */
void bearers_reconcile(struct step *step, struct mme_ue *ue, const struct emm_message *request)
{
    FOR_EACH (bearer, ue->bearers)
        if (request->has_bearer_status && bearer->ebi && bearer->state != BEARER_CREATING &&
            bearer->state != BEARER_ACTIVATING && !(request->bearer_status & ebi_bit(bearer->ebi)))
            bearer_drop(step, ue, bearer, GTP_CONTEXT_NOT_FOUND);
}

static uint64_t capped(uint64_t sum, uint64_t subscribed)
{
    return subscribed ? min_u64(sum, subscribed) : sum;
}

struct bit_rates bearers_ue_ambr(struct step *step, struct mme_ue *ue)
{
    struct bit_rates subscribed =
        emergency_is_attached(ue) ? (struct bit_rates){0} : profile_of(step, ue)->ue_ambr;
    struct bit_rates sum = {0};

    FOR_EACH (pdn, ue->pdns) {
        if (pdn->lbi && !pdn_is_closing(ue, pdn->lbi)) {
            sum.uplink += pdn->ambr.uplink;
            sum.downlink += pdn->ambr.downlink;
        }
    }
    return (struct bit_rates){capped(sum.uplink, subscribed.uplink),
                              capped(sum.downlink, subscribed.downlink)};
}

static struct gtp_message tunnels_of(struct step *step, struct mme_ue *ue, uint8_t lbi,
                                     bool even_absent)
{
    struct gtp_message request = {
        .type = GTP_MODIFY_BEARER_REQUEST, .lbi = lbi, .bearers = gtp_bearers_new(step)};

    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == lbi && (bearer->enb.address.size || even_absent) &&
            bearer->state != BEARER_ACTIVATING)
            request.bearers.items[request.bearers.count++] =
                (struct gtp_bearer){.ebi = bearer->ebi, .enb = bearer->enb};
    request.ue_available = sleep_take_pending(ue, lbi);
    return request;
}

void bearers_send_tunnels(struct step *step, struct mme_ue *ue, uint8_t lbi)
{
    struct gtp_message request = tunnels_of(step, ue, lbi, false);

    rebalancing_let_packets_out(step, ue);
    reporting_fill(step, ue, &request);
    s11_send(step, ue, &request);
}

void bearers_switch(struct step *step, struct mme_ue *ue, bool from_new_mme)
{
    FOR_EACH (bearer, ue->bearers) {
        if (!bearer->ebi || !is_default(bearer) ||
            (bearer->state != BEARER_ACTIVE && bearer->state != BEARER_MODIFYING))
            continue;

        struct gtp_message request = tunnels_of(step, ue, bearer->lbi, true);

        request.relocates = from_new_mme;
        request.place = (struct place){ue->link.tai, ue->link.ecgi, ue->link.csg};
        if (step->config->operator_count)
            request.serving_network = ue->link.tai.plmn;
        reporting_fill(step, ue, &request);
        ue->modifying |= ebi_bit(bearer->lbi);
        s11_send(step, ue, &request);
    }
}
