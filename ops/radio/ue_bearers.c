/* A UE's PDN connections, their bearers, and the packet filters that choose between those. */
#include <stdlib.h>

#include "ops/radio/ue_private.h"

struct radio_bearer *ue_bearer(const struct radio_ue *ue, uint8_t ebi)
{
    return ebi <= EBI_LAST ? ue->bearers[ebi] : NULL;
}

const struct radio_erab *ue_erab(const struct radio_ue *ue, uint8_t ebi)
{
    return ue->connection && ebi <= EBI_LAST ? ue->connection->erabs[ebi] : NULL;
}

struct radio_pdn *ue_pdn_of_default_bearer(const struct radio_ue *ue, uint8_t ebi)
{
    const struct radio_bearer *bearer = ue_bearer(ue, ebi);

    return bearer && bearer->pdn->ebi == ebi ? bearer->pdn : NULL;
}

struct radio_pdn *ue_pdn(const struct radio_ue *ue, const char *apn)
{
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        struct radio_pdn *pdn = ue_pdn_of_default_bearer(ue, (uint8_t)ebi);

        if (pdn && (!apn || apn_matches(pdn->apn.name, apn)))
            return pdn;
    }
    return NULL;
}

uint16_t ue_bearer_status(const struct radio_ue *ue)
{
    uint16_t status = 0;

    FOR_EACH (bearer, ue->bearers)
        if (*bearer)
            status |= (uint16_t)(1U << (*bearer)->ebi);
    return status;
}

unsigned ue_bearer_count(const struct radio_ue *ue)
{
    return (unsigned)__builtin_popcount(ue_bearer_status(ue));
}

/* The user plane's filters change a little before or after the UE's, which excuses a packet. */
static void note_change(struct radio_pdn *pdn)
{
    pdn->changed_ms = radio_now(pdn->ue->enb->radio);
    ue_stop_timer(pdn->ue, &pdn->ue->private->suspect_timer);
}

struct radio_bearer *ue_add_bearer(struct radio_ue *ue, uint8_t ebi, struct radio_pdn *pdn)
{
    struct radio_bearer *bearer = must_alloc(sizeof *bearer);

    if (!pdn) {
        pdn = must_alloc(sizeof *pdn);
        pdn->ue = ue;
        pdn->ebi = ebi;
    }
    bearer->ebi = ebi;
    bearer->pdn = pdn;
    ue->bearers[ebi] = bearer;
    note_change(pdn);
    return bearer;
}

static void free_bearer(struct radio_ue *ue, struct radio_bearer *bearer)
{
    const struct ue_transaction *transaction = ue->private->transaction;

    /* 6.5.2.3, 6.5.3.5 c, 6.5.4.5 c */
    if (transaction && transaction->ebi == bearer->ebi)
        ue_end_transaction(ue, transaction->releases_bearer ? UE_SUCCEEDED : UE_ABORTED);
    ue->bearers[bearer->ebi] = NULL;
    free(bearer->filters);
    free(bearer);
}

void ue_drop_bearer(struct radio_ue *ue, uint8_t ebi)
{
    struct radio_bearer *bearer = ue_bearer(ue, ebi);

    if (!bearer)
        return;

    struct radio_pdn *pdn = bearer->pdn;

    note_change(pdn);
    if (pdn->ebi != ebi) {
        free_bearer(ue, bearer);
        return;
    }
    FOR_EACH (member, ue->bearers)
        if (*member && (*member)->pdn == pdn)
            free_bearer(ue, *member);
    ue_stop_queries(pdn);
    free(pdn);
}

void ue_keep_bearers(struct radio_ue *ue, uint16_t status)
{
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++)
        if (!(status >> ebi & 1))
            ue_drop_bearer(ue, (uint8_t)ebi);
    if (ue->registered && !ue_bearer_status(ue))
        ue_lose_registration(ue);
}

static bool has_uplink_filter(const struct tft *tft)
{
    for (size_t i = 0; i < tft->count; i++)
        if (tft->filters[i].direction & FILTER_UPLINK)
            return true;
    return false;
}

/* -1 unless a precedence occurs twice in `tft`, or also on a bearer other than `owner`. */
static int repeated_precedence(const struct radio_pdn *pdn, const struct radio_bearer *owner,
                               const struct tft *tft)
{
    bool taken[UINT8_MAX + 1] = {false};

    FOR_EACH (bearer, pdn->ue->bearers)
        if (*bearer && *bearer != owner && (*bearer)->pdn == pdn)
            for (size_t i = 0; i < (*bearer)->filter_count; i++)
                taken[(*bearer)->filters[i].precedence] = true;
    for (size_t i = 0; i < tft->count; i++) {
        if (taken[tft->filters[i].precedence])
            return tft->filters[i].precedence;
        taken[tft->filters[i].precedence] = true;
    }
    return -1;
}

/* 6.4.2.4 and 6.4.3.4 */
uint8_t ue_resolve_tft(struct radio_pdn *pdn, const struct radio_bearer *bearer,
                       struct bytes change, struct tft *result)
{
    struct tft operation;
    bool dedicated = !bearer || bearer->ebi != pdn->ebi;
    uint8_t cause = tft_decode(change, &operation);

    *result = (struct tft){.operation = TFT_CREATE};
    for (; bearer && result->count < bearer->filter_count; result->count++)
        result->filters[result->count] = bearer->filters[result->count];
    if (!cause && !bearer && operation.operation != TFT_CREATE)
        cause = ESM_CAUSE_TFT_SEMANTIC_ERROR;
    if (!cause)
        cause = tft_apply(result, &operation, dedicated);
    if (cause) {
        ue_violation(pdn->ue, VIOLATION_TFT, "a bad TFT: %s", esm_cause_name(cause));
        return cause;
    }
    if (dedicated && !has_uplink_filter(result)) {
        ue_violation(pdn->ue, VIOLATION_TFT, "a dedicated bearer with no uplink filter");
        return ESM_CAUSE_FILTER_SEMANTIC_ERROR;
    }

    int precedence = repeated_precedence(pdn, bearer, result);

    if (precedence < 0)
        return 0;
    ue_violation(pdn->ue, VIOLATION_TFT, "two packet filters have precedence %d", precedence);
    return ESM_CAUSE_FILTER_SYNTAX_ERROR;
}

void ue_set_filters(struct radio_bearer *bearer, const struct tft *tft)
{
    size_t size = tft->count * sizeof *bearer->filters;

    free(bearer->filters);
    bearer->filters = size ? memcpy(must_alloc(size), tft->filters, size) : NULL;
    bearer->filter_count = tft->count;
    note_change(bearer->pdn);
}

/* TS 23.401 4.7.2.2: the first filter that matches, or else the bearer with none for that way. */
struct radio_bearer *ue_select_bearer(const struct radio_pdn *pdn, const struct packet *packet,
                                      enum filter_direction direction)
{
    struct radio_bearer *best = NULL;
    struct radio_bearer *fallback = pdn->ue->bearers[pdn->ebi];
    unsigned best_precedence = UINT8_MAX + 1;

    FOR_EACH (slot, pdn->ue->bearers) {
        struct radio_bearer *bearer = *slot;

        for (size_t i = 0; bearer && bearer->pdn == pdn && i < bearer->filter_count; i++) {
            const struct packet_filter *filter = &bearer->filters[i];

            if (!(filter->direction & direction))
                continue;
            if (bearer == fallback)
                fallback = NULL;
            if (filter->precedence < best_precedence && packet_matches(packet, direction, filter)) {
                best = bearer;
                best_precedence = filter->precedence;
            }
        }
    }
    return best ? best : fallback;
}
