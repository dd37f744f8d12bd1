/* The ESM procedures that the network starts (TS 24.301 6.4), with the checks of 7.3. */
#include "ops/radio/traffic.h"
#include "ops/radio/ue_private.h"

static bool answers_transaction(const struct radio_ue *ue, const struct esm_message *request)
{
    return ue->private->transaction && ue->private->transaction->pti == request->pti;
}

/* 0, or the cause to reject with. A PTI that the UE has given up on is only a lost race. */
static uint8_t check_header(struct radio_ue *ue, const struct esm_message *request)
{
    bool needs_pti = request->type == ESM_ACTIVATE_DEFAULT_BEARER_REQUEST;

    if (request->ebi < EBI_FIRST || request->pti == PTI_RESERVED || (needs_pti && !request->pti)) {
        ue_violation(ue, VIOLATION_CONTENTS, "%s with EBI %u and PTI %u",
                     esm_type_name(request->type), request->ebi, request->pti);
        return request->ebi < EBI_FIRST ? ESM_CAUSE_INVALID_EBI : ESM_CAUSE_INVALID_PTI;
    }
    if (request->pti && !answers_transaction(ue, request) &&
        request->pti != ue->private->accepted_pti)
        return ESM_CAUSE_PTI_MISMATCH;
    return 0;
}

static void end_transaction(struct radio_ue *ue, const struct esm_message *request, uint8_t cause)
{
    if (!answers_transaction(ue, request))
        return;
    if (!cause)
        ue->private->accepted_pti = request->pti;
    ue_end_transaction(ue, cause ? UE_ABORTED : UE_SUCCEEDED);
}

/* Each request's type is followed by that of its accept, and then that of its reject. */
static void answer(struct radio_ue *ue, const struct esm_message *request, uint8_t cause)
{
    end_transaction(ue, request, cause);
    ue_send_esm(ue, &(struct esm_message){.type = request->type + (cause ? 2 : 1),
                                          .ebi = request->ebi,
                                          .cause = cause});
}

/* 6.5.2.5 b and c */
static bool is_disconnecting(const struct radio_ue *ue, const struct radio_pdn *pdn)
{
    const struct ue_transaction *transaction = ue->private->transaction;

    return pdn && transaction && transaction->procedure == UE_PDN_DISCONNECT &&
           transaction->ebi == pdn->ebi;
}

static void describe_pdn(struct radio_pdn *pdn, const struct esm_message *request)
{
    static const struct ip_address unassigned = {.size = IPV4_SIZE};
    struct radio_ue *ue = pdn->ue;

    pdn->type = request->pdn_type;
    pdn->cause = request->cause;
    pdn->apn = request->apn;
    pdn->ambr = request->apn_ambr;
    pdn->interface_id = request->interface_id;
    if (!ip_equal(&request->ipv4, &unassigned))
        pdn->ipv4 = request->ipv4;
    if (request->cause)
        ue->esm_cause = request->cause;
    ue_read_pco(pdn, request);
    if (pdn->type & PDN_IPV4 && !pdn->ipv4.size)
        ue_query(ue, pdn->ebi, QUERY_DHCPV4);
    if (pdn->type & PDN_IPV6 && ue->settings.solicits_router)
        ue_query(ue, pdn->ebi, QUERY_ROUTER);
}

/* 6.4.1 */
uint8_t ue_take_default_bearer(struct radio_ue *ue, const struct esm_message *request)
{
    uint8_t cause = check_header(ue, request);

    if (cause && ue->procedure == UE_ATTACH && cause == ESM_CAUSE_PTI_MISMATCH)
        ue_violation(ue, VIOLATION_CONTENTS, "Attach Accept with another PTI, %u", request->pti);
    if (cause)
        return cause;
    if (!answers_transaction(ue, request)) /* a retransmission */
        return ue_pdn_of_default_bearer(ue, request->ebi) ? 0 : ESM_CAUSE_PTI_MISMATCH;

    unsigned asked = ue->private->transaction->pdn_type;

    if (!request->pdn_type || (asked <= PDN_IPV4V6 && request->pdn_type & ~asked) ||
        qci_is_gbr(request->qos.qci))
        ue_violation(ue, VIOLATION_CONTENTS, "a default bearer of QCI %u and PDN type %u, for %u",
                     request->qos.qci, request->pdn_type, asked);
    if (fault_strikes(&ue->faults.refuse_bearers))
        return ESM_CAUSE_INSUFFICIENT_RESOURCES;
    end_transaction(ue, request, 0);
    ue_drop_bearer(ue, request->ebi);

    struct radio_bearer *bearer = ue_add_bearer(ue, request->ebi, NULL);

    bearer->qos = request->qos;
    describe_pdn(bearer->pdn, request);
    ue->count.activations++;
    return 0;
}

void ue_on_default_bearer(struct radio_ue *ue, const struct esm_message *message)
{
    if (ue->registered)
        answer(ue, message, ue_take_default_bearer(ue, message));
    else
        ue_violation(ue, VIOLATION_UNEXPECTED, "a default bearer request outside Attach Accept");
}

static uint8_t take_dedicated_bearer(struct radio_ue *ue, const struct esm_message *request)
{
    struct tft tft;
    uint8_t cause = check_header(ue, request);

    if (cause)
        return cause;
    if (fault_strikes(&ue->faults.refuse_bearers))
        return ESM_CAUSE_INSUFFICIENT_RESOURCES;
    ue_drop_bearer(ue, request->ebi); /* 6.4.2.5 a and b, which cover a retransmission */

    struct radio_pdn *pdn = ue_pdn_of_default_bearer(ue, request->linked_ebi);

    cause = pdn ? ue_resolve_tft(pdn, NULL, request->tft, &tft) : ESM_CAUSE_INVALID_EBI;
    if (cause)
        return cause;

    struct radio_bearer *bearer = ue_add_bearer(ue, request->ebi, pdn);

    bearer->qos = request->qos;
    ue_set_filters(bearer, &tft);
    ue->count.activations++;
    return 0;
}

/* 6.4.2 */
void ue_on_dedicated_bearer(struct radio_ue *ue, const struct esm_message *message)
{
    if (!is_disconnecting(ue, ue_pdn_of_default_bearer(ue, message->linked_ebi)))
        answer(ue, message, take_dedicated_bearer(ue, message));
}

static uint8_t modify(struct radio_bearer *bearer, const struct esm_message *request)
{
    struct radio_pdn *pdn = bearer->pdn;

    if (fault_strikes(&pdn->ue->faults.refuse_bearers))
        return ESM_CAUSE_INSUFFICIENT_RESOURCES;
    if (request->tft.size) {
        struct tft tft;
        uint8_t cause = ue_resolve_tft(pdn, bearer, request->tft, &tft);

        if (cause)
            return cause;
        ue_set_filters(bearer, &tft);
    }
    if (request->qos.qci)
        bearer->qos = request->qos;
    if (request->apn_ambr.uplink || request->apn_ambr.downlink)
        pdn->ambr = request->apn_ambr;
    ue_read_pco(pdn, request);
    pdn->ue->count.modifications++;
    return 0;
}

/* 6.4.3 */
void ue_on_modify_bearer(struct radio_ue *ue, const struct esm_message *message)
{
    struct radio_bearer *bearer = ue_bearer(ue, message->ebi);
    const struct ue_transaction *transaction = ue->private->transaction;
    uint8_t cause = check_header(ue, message);

    if (cause || !bearer) {
        answer(ue, message, cause ? cause : ESM_CAUSE_INVALID_EBI);
        return;
    }
    if (is_disconnecting(ue, bearer->pdn))
        return;
    /* 6.4.3.5 a */
    if (!message->pti && transaction && transaction->procedure == UE_RESOURCE_MODIFICATION &&
        transaction->ebi == message->ebi)
        ue_end_transaction(ue, UE_ABORTED);
    answer(ue, message, modify(bearer, message));
}

/* 6.4.4. A bearer that is unknown is accepted as gone (7.3.2 j). */
void ue_on_deactivate_bearer(struct radio_ue *ue, const struct esm_message *message)
{
    bool known = ue_bearer(ue, message->ebi);

    if (check_header(ue, message) == ESM_CAUSE_PTI_MISMATCH && known) {
        ue_send_esm(ue, &(struct esm_message){.type = ESM_STATUS,
                                              .ebi = message->ebi,
                                              .pti = message->pti,
                                              .cause = ESM_CAUSE_PTI_MISMATCH});
        return;
    }
    ue->esm_cause = message->cause;
    ue->count.deactivations += known;
    answer(ue, message, 0);
    ue_drop_bearer(ue, message->ebi);
    /* 6.4.4.4 */
    if (known && !ue_bearer_status(ue))
        ue_wish(ue, WISH_DETACH | (ue->settings.reattaches ? WISH_ATTACH : 0));
}
