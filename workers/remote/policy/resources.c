/*
 * A UE's request for resources (TS 29.212 4.5.1, B.3.4). The typed message has the whole rule that
 * the UE wants. The wire has one operation on filters, which it knows by the PCRF's identifiers,
 * and the QoS of the rule that they belong to.
 */
#include "workers/remote/policy/internal.h"

/* The flows of a rule that is installed. */
struct known_flows {
    size_t count;
    struct packet_filter filters[MAX_RULE_FILTERS];
    struct bytes identifiers[MAX_RULE_FILTERS];
};

static struct known_flows flows_of(const struct policy_link *link, struct bytes definition)
{
    struct avps rest = {.bytes = definition, .fault = &(struct avp_fault){0}};
    struct known_flows known = {0};

    while (known.count < MAX_RULE_FILTERS &&
           definition_next_flow(link, &rest, &known.filters[known.count],
                                &known.identifiers[known.count]))
        known.count++;
    return known;
}

static bool has_flow(const struct packet_filter *filters, size_t count,
                     const struct packet_filter *wanted)
{
    for (size_t i = 0; i < count; i++)
        if (pcc_same_flow(&filters[i], wanted))
            return true;
    return false;
}

static void put_information(struct writer *writer, struct bytes identifier,
                            const struct packet_filter *filter)
{
    AVP_GROUP (writer, AVP_PACKET_FILTER_INFORMATION) {
        if (identifier.size)
            avp_put_bytes(writer, AVP_PACKET_FILTER_IDENTIFIER, identifier);
        if (filter) {
            avp_put(writer, AVP_PRECEDENCE, filter->precedence);
            pcc_put_filter(writer, AVP_PACKET_FILTER_CONTENT, filter);
        }
    }
}

void resources_write(struct writer *writer, const struct policy_link *link,
                     const struct pcc_rule *asked)
{
    struct known_flows known = flows_of(link, definition_of(link, asked->name));
    struct bytes gone[MAX_RULE_FILTERS] = {0};
    const struct packet_filter *added[MAX_RULE_FILTERS] = {0};
    size_t gone_count = 0;
    size_t added_count = 0;

    for (size_t i = 0; i < known.count; i++)
        if (!has_flow(asked->filters, asked->filter_count, &known.filters[i]))
            gone[gone_count++] = known.identifiers[i];
    for (size_t i = 0; i < asked->filter_count; i++)
        if (!has_flow(known.filters, known.count, &asked->filters[i]))
            added[added_count++] = &asked->filters[i];

    avp_put(writer, AVP_EVENT_TRIGGER, TRIGGER_RESOURCE_REQUEST);
    avp_put(writer, AVP_PACKET_FILTER_OPERATION,
            added_count && !gone_count   ? FILTERS_ADD
            : gone_count && !added_count ? FILTERS_DELETE
                                         : FILTERS_MODIFY);
    for (size_t i = 0; i < max_u64(gone_count, added_count); i++)
        put_information(writer, gone[i], added[i]);
    /* A filter that stays says which rule is meant. */
    if (known.count && !gone_count)
        put_information(writer, known.identifiers[0], NULL);
    if (asked->filter_count)
        pcc_put_qos(writer, &(struct bearer_qos){.qci = asked->qos.qci,
                                                 .maximum = asked->qos.maximum,
                                                 .guaranteed = asked->qos.guaranteed});
}

/* `known->count` if it has no such filter. */
static size_t index_of(const struct known_flows *known, struct bytes identifier)
{
    size_t index = 0;

    while (index < known->count && !bytes_equal(known->identifiers[index], identifier))
        index++;
    return index;
}

static struct bytes definition_with(const struct policy_link *link, struct bytes identifier)
{
    struct avps all = {.bytes = link->definitions, .fault = &(struct avp_fault){0}};

    AVP_EACH (definition, all, AVP_CHARGING_RULE_DEFINITION) {
        struct known_flows known = flows_of(link, definition.bytes);

        if (index_of(&known, identifier) < known.count)
            return definition.bytes;
    }
    return (struct bytes){0};
}

static bool edit_flows(struct known_flows *known, enum filter_operation operation,
                       struct avps information)
{
    struct bytes identifier = avp_find(information, AVP_PACKET_FILTER_IDENTIFIER).bytes;
    size_t index = identifier.size ? index_of(known, identifier) : known->count;
    struct packet_filter filter;

    if (index == known->count && operation != FILTERS_ADD)
        return false;
    if (operation == FILTERS_DELETE) {
        known->filters[index] = known->filters[--known->count];
        known->identifiers[index] = known->identifiers[known->count];
        return true;
    }
    if (!avp_present(avp_find(information, AVP_PACKET_FILTER_CONTENT)))
        return index < known->count;
    if (!pcc_read_filter(information, AVP_PACKET_FILTER_CONTENT, &filter))
        return false;
    if (has_flow(known->filters, known->count, &filter))
        return true;
    if (index == MAX_RULE_FILTERS)
        return false;
    known->count += index == known->count;
    known->filters[index] = filter;
    return true;
}

static void add_rates(struct bit_rates *sum, struct bit_rates rates)
{
    sum->uplink += rates.uplink;
    sum->downlink += rates.downlink;
}

bool resources_read(const struct policy_link *link, struct avps list, struct pcc_rule *asked)
{
    enum filter_operation operation =
        avp_number_in(avp_need(list, AVP_PACKET_FILTER_OPERATION), 0, FILTERS_MODIFY);
    struct bearer_qos qos = pcc_read_qos(list);
    struct bytes definition = {0};

    avp_need(list, AVP_PACKET_FILTER_INFORMATION);
    AVP_EACH (information, list, AVP_PACKET_FILTER_INFORMATION)
        if (!definition.size)
            definition =
                definition_with(link, avp_find(information, AVP_PACKET_FILTER_IDENTIFIER).bytes);

    /* New filters that name no rule bring rates of their own to what the UE has with that QCI. */
    bool is_linked = definition.size;

    *asked = gx_ue_rule(qos.qci, (struct arp){0});
    if (!is_linked)
        definition = definition_of(link, asked->name);
    if (definition.size && definition_read(link, definition, asked))
        return false;
    if (is_linked && avp_present(avp_find(list, AVP_QOS_INFORMATION)))
        asked->qos.maximum = asked->qos.guaranteed = (struct bit_rates){0};
    add_rates(&asked->qos.maximum, qos.maximum);
    add_rates(&asked->qos.guaranteed, qos.guaranteed);

    struct known_flows known = flows_of(link, definition);

    AVP_EACH (information, list, AVP_PACKET_FILTER_INFORMATION)
        if (!edit_flows(&known, operation, information))
            return false;
    asked->filter_count = (uint8_t)known.count;
    memcpy(asked->filters, known.filters, sizeof known.filters);
    return !list.fault->result;
}
