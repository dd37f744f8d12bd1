/*
 * Rules as Charging-Rule-Definition has them. A PCRF may send only what has changed in a rule, give
 * it a name of any length, and name its filters. So a client's link keeps the definition of each
 * rule that is installed, and a server's that of each rule that a UE has asked for.
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "workers/remote/policy/internal.h"

enum { MAX_DEFINITION_SIZE = 1536, NAME_START = 14, MAX_FLOWS_READ = 2 * MAX_RULE_FILTERS };
enum { UE_PREFIX_LENGTH = 64 };

/* A name that a rule cannot hold becomes its start and its hash. */
struct label definition_short_name(struct bytes name)
{
    struct label label = {0};
    bool fits = name.size && name.size <= MAX_RULE_NAME && !memchr(name.data, 0, name.size);
    size_t kept = fits ? name.size : min_u64(name.size, NAME_START);

    for (size_t i = 0; i < kept; i++)
        label.text[i] = (char)(fits || isprint(name.data[i]) ? name.data[i] : '?');
    if (!fits)
        snprintf(label.text + kept, sizeof label.text - kept, "~%016" PRIx64, bytes_hash(name));
    return label;
}

static bool is_named(struct avps definition, const char *name)
{
    struct bytes own = avp_find(definition, AVP_CHARGING_RULE_NAME).bytes;

    return strcmp(definition_short_name(own).text, name) == 0;
}

struct bytes definition_of(const struct policy_link *link, const char *name)
{
    struct avps all = {.bytes = link->definitions, .fault = &(struct avp_fault){0}};

    AVP_EACH (definition, all, AVP_CHARGING_RULE_DEFINITION)
        if (is_named(definition, name))
            return definition.bytes;
    return (struct bytes){0};
}

bool definition_keep(struct step *step, struct policy_link *link, const char *name,
                     struct bytes definition)
{
    struct avps all = {.bytes = link->definitions, .fault = &(struct avp_fault){0}};
    uint8_t buffer[MAX_POLICY_MESSAGE];
    struct writer kept = WRITER_OF(buffer);
    size_t others = 0;

    AVP_EACH (other, all, AVP_CHARGING_RULE_DEFINITION) {
        if (!is_named(other, name)) {
            avp_put_bytes(&kept, AVP_CHARGING_RULE_DEFINITION, other.bytes);
            others++;
        }
    }
    if (definition.size)
        avp_put_bytes(&kept, AVP_CHARGING_RULE_DEFINITION, definition);
    if (kept.failed || (definition.size && others >= MAX_RULES))
        return false;
    link->definitions = step_keep(step, written(&kept));
    return true;
}

struct bytes definition_merge(struct step *step, struct bytes old, struct bytes news)
{
    static const struct avp *const members[] = {AVP_CHARGING_RULE_NAME, AVP_FLOW_INFORMATION,
                                                AVP_FLOW_STATUS, AVP_QOS_INFORMATION,
                                                AVP_PRECEDENCE};
    uint8_t buffer[MAX_DEFINITION_SIZE];
    struct writer merged = WRITER_OF(buffer);

    FOR_EACH (member, members) {
        struct avps source = {.bytes = news, .fault = &(struct avp_fault){0}};

        if (!avp_present(avp_find(source, *member)))
            source.bytes = old;
        AVP_EACH (value, source, *member)
            avp_put_bytes(&merged, *member, value.bytes);
    }
    return merged.failed ? (struct bytes){0} : step_keep(step, written(&merged));
}

/* The UE's own address selects nothing, and UEs before Release 11 refuse a filter that has it. */
static void drop_own_address(const struct policy_link *link, struct packet_filter *filter)
{
    const struct ip_address *local = &filter->local.address;

    if (filter->local.length == 8 * local->size &&
        (ip_equal(local, &link->ipv4) ||
         (link->ipv6.size &&
          ip_prefix_contains(&(struct ip_prefix){link->ipv6, UE_PREFIX_LENGTH}, local))))
        filter->local = (struct ip_prefix){0};
}

bool definition_next_flow(const struct policy_link *link, struct avps *rest,
                          struct packet_filter *filter, struct bytes *identifier)
{
    struct avps flow = avp_next(rest, AVP_FLOW_INFORMATION);

    if (!avp_present(flow))
        return false;
    *identifier = avp_find(flow, AVP_PACKET_FILTER_IDENTIFIER).bytes;
    if (!pcc_read_filter(flow, AVP_FLOW_DESCRIPTION, filter)) {
        avp_refuse(flow);
        return false;
    }
    /* A filter that the UE asked for must come back as it was. */
    if (!identifier->size)
        drop_own_address(link, filter);
    return true;
}

/* Makes one filter of the two directions of a flow. False if there is no such pair. */
static bool join_a_pair(struct packet_filter *filters, size_t *count)
{
    for (size_t i = 0; i < *count; i++) {
        struct packet_filter mirror = filters[i];

        mirror.direction ^= FILTER_BOTH_WAYS;
        for (size_t j = i + 1; j < *count; j++) {
            if (pcc_same_flow(&mirror, &filters[j])) {
                filters[i].direction = FILTER_BOTH_WAYS;
                filters[j] = filters[--*count];
                return true;
            }
        }
    }
    return false;
}

static enum rule_failure read_flows(const struct policy_link *link, struct avps rest,
                                    struct pcc_rule *rule)
{
    struct packet_filter filters[MAX_FLOWS_READ + 1];
    struct bytes identifier;
    size_t count = 0;

    while (count < ARRAY_SIZE(filters) &&
           definition_next_flow(link, &rest, &filters[count], &identifier))
        count++;
    if (rest.fault->result)
        return RULE_INCORRECT_FLOWS;
    while (count > MAX_RULE_FILTERS)
        if (count > MAX_FLOWS_READ || !join_a_pair(filters, &count))
            return RULE_RESOURCES_LIMITATION;
    rule->filter_count = (uint8_t)count;
    memcpy(rule->filters, filters, count * sizeof *filters);
    return 0;
}

/* By Flow-Status. */
static const uint8_t closed_ways[] = {[GATE_UPLINK_OPEN] = FILTER_DOWNLINK,
                                      [GATE_DOWNLINK_OPEN] = FILTER_UPLINK,
                                      [GATE_OPEN] = 0,
                                      [GATE_CLOSED] = FILTER_BOTH_WAYS};

enum rule_failure definition_read(const struct policy_link *link, struct bytes definition,
                                  struct pcc_rule *rule)
{
    struct avp_fault fault = {0};
    struct avps members = {.bytes = definition, .fault = &fault};
    struct label name = definition_short_name(avp_find(members, AVP_CHARGING_RULE_NAME).bytes);
    struct bearer_qos *qos = &rule->qos;

    *rule = (struct pcc_rule){.qos = pcc_read_qos(members)};
    memcpy(rule->name, name.text, MAX_RULE_NAME);
    if (fault.result)
        return RULE_INVALID_QOS;
    qos->maximum.uplink = max_u64(qos->maximum.uplink, qos->guaranteed.uplink);
    qos->maximum.downlink = max_u64(qos->maximum.downlink, qos->guaranteed.downlink);
    rule->precedence = (uint32_t)avp_number_or(avp_find(members, AVP_PRECEDENCE), UINT32_MAX);

    uint64_t status = avp_number_or(avp_find(members, AVP_FLOW_STATUS), GATE_OPEN);

    if (status >= ARRAY_SIZE(closed_ways))
        return RULE_INCORRECT_FLOWS;
    rule_close(rule, closed_ways[status]);
    return read_flows(link, members, rule);
}

/* It follows from the rule and the flow, so it stays the same as long as they do. */
static void put_identifier(struct writer *writer, const struct pcc_rule *rule,
                           struct packet_filter filter)
{
    struct label text;

    filter.id = filter.precedence = 0;
    snprintf(text.text, sizeof text.text, "%u-%08" PRIx32, rule->qos.qci,
             (uint32_t)schema_digest(&packet_filter_schema, &filter));
    avp_put_text(writer, AVP_PACKET_FILTER_IDENTIFIER, text.text);
}

void definition_write(struct writer *writer, const struct pcc_rule *rule, bool by_ue)
{
    avp_put_text(writer, AVP_CHARGING_RULE_NAME, rule->name);
    for (size_t i = 0; i < rule->filter_count; i++) {
        AVP_GROUP (writer, AVP_FLOW_INFORMATION) {
            pcc_put_filter(writer, AVP_FLOW_DESCRIPTION, &rule->filters[i]);
            if (by_ue)
                put_identifier(writer, rule, rule->filters[i]);
        }
    }
    for (size_t status = 0; status < ARRAY_SIZE(closed_ways); status++)
        if (closed_ways[status] == rule_closed_ways(rule))
            avp_put(writer, AVP_FLOW_STATUS, status);
    pcc_put_qos(writer, &rule->qos);
    avp_put(writer, AVP_PRECEDENCE, rule->precedence);
}
