#include "store/subscription.h"

#include "common/base/text.h"
#include "common/config/rfsp.h"
#include "common/crypto/random.h"
#include "common/crypto/seal.h"
#include "store/schema.h"

static const struct field apn_fields[] = {
    TEXT(1, struct subscribed_apn, apn.name),
    BOUNDED(2, struct subscribed_apn, pdn_type, PDN_IPV4V6),
    STRUCT(3, struct subscribed_apn, qos, bearer_qos_schema),
    STRUCT(4, struct subscribed_apn, ambr, bit_rates_schema),
    IP(5, struct subscribed_apn, static_ipv4),
    IP(6, struct subscribed_apn, static_ipv6),
    NUMBER(7, struct subscribed_apn, context_id),
    NUMBER(8, struct subscribed_apn, local_breakout),
    BOUNDED(160, struct subscribed_apn, sipto, SIPTO_PROHIBITED),
    BOUNDED(161, struct subscribed_apn, local_sipto, SIPTO_PROHIBITED),
    BOUNDED(162, struct subscribed_apn, lipa, LIPA_CONDITIONAL),
};
static const struct schema apn_schema = SCHEMA(struct subscribed_apn, apn_fields);

static const struct field rule_fields[] = {
    TEXT(1, struct subscriber_rule, apn.name),
    STRUCT(2, struct subscriber_rule, rule, pcc_rule_schema),
};
static const struct schema rule_schema = SCHEMA(struct subscriber_rule, rule_fields);

static const struct field tac_fields[] = {
    NUMBER(1, struct forbidden_tac, in_use),
    NUMBER(2, struct forbidden_tac, tac),
};
static const struct schema tac_schema = VALUE_SCHEMA(struct forbidden_tac, tac_fields);

static const struct field csg_fields[] = {
    NUMBER(1, struct subscribed_csg, in_use),
    BOUNDED(2, struct subscribed_csg, id, MAX_CSG_ID),
    NUMBER(3, struct subscribed_csg, expiry),
    TEXT(4, struct subscribed_csg, lipa_apns),
};
static const struct schema csg_schema = SCHEMA(struct subscribed_csg, csg_fields);

static const struct field trace_fields[] = {
    STRUCT(1, struct trace_data, reference.plmn, plmn_schema),
    BOUNDED(2, struct trace_data, reference.id, MAX_TRACE_ID),
    BOUNDED(3, struct trace_data, depth, TRACE_LAST_DEPTH),
    NUMBER(4, struct trace_data, nodes),
    OCTETS(5, struct trace_data, events),
    OCTETS(6, struct trace_data, interfaces),
    IP(7, struct trace_data, collector),
};
const struct schema trace_data_schema = VALUE_SCHEMA(struct trace_data, trace_fields);

static const struct field subscription_fields[] = {
    OCTETS(1, struct subscription, sealed_keys),
    NUMBER(2, struct subscription, amf),
    NUMBER(3, struct subscription, msisdn),
    STRUCT(4, struct subscription, ue_ambr, bit_rates_schema),
    NUMBER(5, struct subscription, barred),
    NUMBER(6, struct subscription, t3412_seconds),
    SLOTS(7, struct subscription, forbidden_tacs, tac_schema),
    SLOTS(8, struct subscription, apns, apn_schema),
    SLOTS(9, struct subscription, rules, rule_schema),
    NUMBER(10, struct subscription, eutran_forbidden),
    NUMBER(11, struct subscription, roaming_restricted),
    SLOTS(150, struct subscription, csgs, csg_schema),
    NUMBER(151, struct subscription, is_relay),
    NUMBER(160, struct subscription, lipa_when_roaming),
    STRUCT(180, struct subscription, trace, trace_data_schema),
    NUMBER(181, struct subscription, mps),
    BOUNDED(190, struct subscription, rfsp, MAX_RFSP),
};
const struct schema subscription_schema = SCHEMA(struct subscription, subscription_fields);

void subscription_write(struct writer *writer, const struct subscription *subscription)
{
    schema_write(writer, &subscription_schema, subscription);
}

bool subscription_read(struct bytes bytes, struct subscription *subscription)
{
    return schema_read(bytes, &subscription_schema, subscription);
}

const struct subscribed_csg *subscription_find_csg(const struct subscription *subscription,
                                                   uint32_t id)
{
    FOR_EACH (csg, subscription->csgs)
        if (csg->in_use && csg->id == id)
            return csg;
    return NULL;
}

bool subscribed_csg_add_apn(struct subscribed_csg *csg, const char *apn)
{
    const char *space = csg->lipa_apns[0] ? " " : "";

    if (strlen(csg->lipa_apns) + strlen(space) + strlen(apn) >= sizeof csg->lipa_apns)
        return false;
    text_append(csg->lipa_apns, sizeof csg->lipa_apns, "%s%s", space, apn);
    return true;
}

bool subscribed_csg_next_apn(const char **list, struct apn *apn)
{
    size_t length = strcspn(*list, " ");

    *apn = (struct apn){0};
    text_append(apn->name, sizeof apn->name, "%.*s", (int)length, *list);
    *list += length + ((*list)[length] == ' ');
    return length > 0;
}

void subscription_seal(struct subscription *subscription, imsi_t imsi, const struct sim_keys *keys,
                       const struct secrets *secrets)
{
    uint8_t nonce[SEAL_NONCE_SIZE];
    uint8_t owner[8];

    random_bytes(nonce, sizeof nonce);
    write_u64(&WRITER_OF(owner), imsi);
    seal(secrets->storage_key, nonce, BYTES_OF(owner),
         (struct bytes){(const uint8_t *)keys, sizeof *keys},
         &WRITER_OF(subscription->sealed_keys));
}

bool subscription_unseal(const struct subscription *subscription, imsi_t imsi,
                         const struct secrets *secrets, struct sim_keys *keys)
{
    uint8_t owner[8];

    write_u64(&WRITER_OF(owner), imsi);
    return unseal(secrets->storage_key, BYTES_OF(owner), BYTES_OF(subscription->sealed_keys), keys,
                  sizeof *keys);
}
