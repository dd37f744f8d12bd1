#include "ops/cli/describe.h"

#include "common/config/notation.h"
#include "ops/provision/groups.h"
#include "ops/provision/priority.h"
#include "ops/provision/trace.h"

json_t *number_or_null(uint64_t number)
{
    return number ? json_integer((json_int_t)number) : json_null();
}

json_t *address_or_null(const struct ip_address *address)
{
    return address->size ? json_string(ip_text(address).text) : json_null();
}

json_t *rates_or_null(struct bit_rates rates)
{
    if (!rates.uplink && !rates.downlink)
        return json_null();
    return json_pack("{sIsI}", "uplink", (json_int_t)rates.uplink, "downlink",
                     (json_int_t)rates.downlink);
}

static json_t *describe_apn(const struct subscribed_apn *apn)
{
    json_t *object = json_pack("{ssss?}", "name", text_printable(apn->apn.name).text, "type",
                               pdn_type_name(apn->pdn_type));

    json_object_set_new(object, "qci", number_or_null(apn->qos.qci));
    json_object_set_new(object, "arp", number_or_null(apn->qos.arp.priority));
    json_object_set_new(object, "ambr", rates_or_null(apn->ambr));
    json_object_set_new(object, "ipv4", address_or_null(&apn->static_ipv4));
    json_object_set_new(object, "ipv6", address_or_null(&apn->static_ipv6));
    if (apn->sipto)
        json_object_set_new(object, "sipto", json_string(sipto_permission_name(apn->sipto)));
    if (apn->local_sipto)
        json_object_set_new(object, "local_sipto",
                            json_string(sipto_permission_name(apn->local_sipto)));
    if (apn->lipa)
        json_object_set_new(object, "lipa", json_string(lipa_permission_name(apn->lipa)));
    return object;
}

static json_t *describe_rule(const struct apn *apn, const struct pcc_rule *rule)
{
    json_t *object = json_pack("{ssss}", "name", text_printable(rule->name).text, "apn",
                               text_printable(apn->name).text);
    json_t *filters = json_array();

    for (size_t i = 0; i < min_u64(rule->filter_count, MAX_RULE_FILTERS); i++)
        json_array_append_new(filters, json_string(filter_text(&rule->filters[i]).text));
    json_object_set_new(object, "qci", json_integer(rule->qos.qci));
    json_object_set_new(object, "arp", json_integer(rule->qos.arp.priority));
    json_object_set_new(object, "gbr", rates_or_null(rule->qos.guaranteed));
    json_object_set_new(object, "mbr", rates_or_null(rule->qos.maximum));
    json_object_set_new(object, "precedence", json_integer(rule->precedence));
    json_object_set_new(object, "closed", json_boolean(rule->closed));
    json_object_set_new(object, "filters", filters);
    return object;
}

json_t *describe_rules(const struct subscription *subscription)
{
    json_t *rules = json_array();

    FOR_EACH (rule, subscription->rules)
        if (rule->apn.name[0])
            json_array_append_new(rules, describe_rule(&rule->apn, &rule->rule));
    return rules;
}

static json_t *describe_csgs(const struct subscription *subscription)
{
    json_t *csgs = json_array();
    struct apn apn;

    FOR_EACH (csg, subscription->csgs) {
        if (!csg->in_use)
            continue;

        struct label until = expiry_text(csg->expiry);
        json_t *apns = json_array();

        for (const char *list = csg->lipa_apns; subscribed_csg_next_apn(&list, &apn);)
            json_array_append_new(apns, json_string(text_printable(apn.name).text));
        json_array_append_new(csgs, json_pack("{siss?so}", "id", (int)csg->id, "until",
                                              csg->expiry ? until.text : NULL, "lipa", apns));
    }
    return csgs;
}

json_t *describe_mps(uint8_t mps)
{
    struct field_text text = {""};

    subscriber_mps_append(&text, mps);
    return json_string(text.text);
}

json_t *describe_trace(const struct trace_data *trace)
{
    struct field_text text = {""};

    subscriber_trace_append(&text, trace);
    return json_string(text.text);
}

json_t *describe_subscriber(const struct subscriber *subscriber)
{
    const struct subscription *subscription = &subscriber->subscription;
    digits_t msisdn = subscription->msisdn;
    json_t *object = json_pack("{ss}", "imsi", digits_text(subscriber->imsi).text);
    json_t *apns = json_array();
    json_t *tacs = json_array();

    FOR_EACH (apn, subscription->apns)
        if (apn->apn.name[0])
            json_array_append_new(apns, describe_apn(apn));
    FOR_EACH (area, subscription->forbidden_tacs)
        if (area->in_use)
            json_array_append_new(tacs, json_integer(area->tac));
    json_object_set_new(object, "amf", json_sprintf("%04x", subscription->amf));
    json_object_set_new(object, "sqn", json_integer((json_int_t)subscriber->sqn));
    json_object_set_new(object, "msisdn",
                        msisdn ? json_string(digits_text(msisdn).text) : json_null());
    json_object_set_new(object, "apns", apns);
    json_object_set_new(object, "ue_ambr", rates_or_null(subscription->ue_ambr));
    json_object_set_new(object, "barred", json_boolean(subscription->barred));
    json_object_set_new(object, "forbidden_tacs", tacs);
    json_object_set_new(object, "t3412_seconds", number_or_null(subscription->t3412_seconds));
    json_object_set_new(object, "rfsp", number_or_null(subscription->rfsp));
    if (subscription->mps)
        json_object_set_new(object, "mps", describe_mps(subscription->mps));
    if (subscription->trace.collector.size)
        json_object_set_new(object, "trace", describe_trace(&subscription->trace));
    json_object_set_new(object, "rules", describe_rules(subscription));
    json_object_set_new(object, "csgs", describe_csgs(subscription));
    json_object_set_new(object, "relay", json_boolean(subscription->is_relay));
    return object;
}
