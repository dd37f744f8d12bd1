/*
 * The emergency PDN connection (TS 23.401 4.3.12.4 to 4.3.12.9, 5.10.2), which owes nothing to the
 * subscription, and what a UE that has one is spared (4.3.12.3).
 */
#include "workers/mme/emergency.h"

#include "common/wire/bcd.h"

COUNTER(mme_emergency_requests, "Requests for an emergency PDN connection that the MME admitted");
COUNTER(mme_emergency_confinements,
        "PDN connections that ended because their UE was left with emergency service alone");

static const struct field fields[] = {
    NUMBER(1, struct emergency, attached),
    NUMBER(2, struct emergency, claimed_imsi),
};
const struct schema emergency_schema = SCHEMA(struct emergency, fields);

bool emergency_in_use(const struct mme_ue *ue)
{
    FOR_EACH (pdn, ue->pdns)
        if (pdn->is_emergency && pdn->lbi >= EBI_FIRST &&
            ue->bearers[pdn->lbi - EBI_FIRST].state != BEARER_DEACTIVATING)
            return true;
    return false;
}

bool emergency_is_attached(struct mme_ue *ue)
{
    return ue->emergency.attached || (emergency_in_use(ue) && pdn_count(ue) == 1);
}

bool emergency_spares(struct step *step, struct mme_ue *ue)
{
    if (!ue->emergency.attached && !emergency_in_use(ue))
        return false;
    FOR_EACH (pdn, ue->pdns) {
        if (!pdn->lbi || pdn->is_emergency || pdn_is_closing(ue, pdn->lbi))
            continue;
        step_note(step, LOG_INFO, "keeps emergency service alone, and loses %s", pdn->apn.name);
        step_count(step, &mme_emergency_confinements);
        pdn_disconnect(step, ue, pdn->lbi, PTI_NONE, ESM_CAUSE_REGULAR_DEACTIVATION);
    }
    ue->emergency.attached = true;
    /* What would have been its refusal is not the reason for whatever fails next. */
    step->blame = (struct blame){0};
    return true;
}

static bool asks_for_emergency(const struct esm_message *request)
{
    return request->request_type == PDN_REQUEST_EMERGENCY;
}

bool emergency_decides(struct step *step, struct mme_ue *ue, const struct esm_message *request)
{
    return (asks_for_emergency(request) && step->config->emergency.admit) ||
           emergency_is_attached(ue);
}

static uint8_t object(struct step *step, enum reason reason, uint8_t cause)
{
    blame_with(step, reason, 0, "%s", step->config->emergency.apn.name);
    return cause;
}

uint8_t emergency_refuse_apn(struct step *step)
{
    return object(step, REASON_EMERGENCY_APN, ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);
}

/* TS 24.301 6.5.1.6 a and d. The APN that the UE names, if any, is ignored. */
uint8_t emergency_admit(struct step *step, struct mme_ue *ue, const struct esm_message *request,
                        struct mme_pdn *pdn)
{
    const struct emergency_config *config = &step->config->emergency;
    bool is_attaching = ue->state == EMM_ATTACHING;

    if (!asks_for_emergency(request) || (!is_attaching && emergency_is_attached(ue)))
        return object(step, REASON_EMERGENCY_ONLY, ESM_CAUSE_REJECTED);
    if (is_attaching && !ue->emergency.attached)
        return object(step, REASON_MALFORMED, ESM_CAUSE_REJECTED);
    if (emergency_in_use(ue))
        return object(step, REASON_ALREADY_CONNECTED, ESM_CAUSE_MULTIPLE_PDNS_FOR_APN);
    if (request->pdn_type < PDN_IPV4 || request->pdn_type > PDN_IPV4V6)
        return object(step, REASON_PDN_TYPE, ESM_CAUSE_UNKNOWN_PDN_TYPE);
    *pdn =
        (struct mme_pdn){.apn = config->apn, .pdn_type = request->pdn_type, .is_emergency = true};
    step_count(step, &mme_emergency_requests);
    return 0;
}

const struct subscribed_apn *emergency_terms(struct step *step)
{
    const struct emergency_config *config = &step->config->emergency;
    struct subscribed_apn *terms = arena_take(step->arena, sizeof *terms);

    *terms = (struct subscribed_apn){.apn = config->apn, .qos = config->qos, .ambr = config->ambr};
    return terms;
}

/* TS 24.301 5.3.7, TS 24.008 10.5.3.13 */
void emergency_fill_accept(struct step *step, struct emm_message *accept)
{
    const struct emergency_config *config = &step->config->emergency;
    uint8_t buffer[MAX_EMERGENCY_NUMBER_LIST];
    struct writer list = WRITER_OF(buffer);

    if (config->admit)
        accept->network_features |= NETWORK_FEATURE_EMERGENCY_BEARERS;
    for (size_t i = 0; i < config->number_count; i++) {
        const struct emergency_number *number = &config->numbers[i];

        write_u8(&list, (uint8_t)(1 + (strlen(digits_text(number->digits).text) + 1) / 2));
        write_u8(&list, number->services);
        bcd_digits_write(&list, number->digits);
    }
    if (list.size)
        accept->emergency_numbers = step_keep(step, written(&list));
}
