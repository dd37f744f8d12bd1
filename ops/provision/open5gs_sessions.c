/*
 * Open5GS's sessions, as the text of APNs and rules. Since its release 2.2 they are within slices.
 * Before, they were a list named "pdn", with other names for some members and other PDN types.
 */
#include <inttypes.h>

#include "common/config/notation.h"
#include "common/wire/flow_description.h"
#include "ops/cli/cli.h"
#include "ops/provision/open5gs.h"

enum { PREEMPTION_DISABLED = 1 }; /* in both layouts */

struct sessions {
    struct batch *batch;
    bool is_old;
    size_t apn_count;
    size_t rule_count;
    const char *names[MAX_SUBSCRIBED_APNS];
    struct field_text apns;
    struct field_text rules;
};

static struct label imsi_of(const struct sessions *sessions)
{
    return digits_text(sessions->batch->imsis[sessions->batch->count - 1]);
}

static void append_rates(struct sessions *sessions, struct field_text *out, const json_t *object,
                         const char *key)
{
    struct label rates = open5gs_rates(sessions->batch, object, key);

    if (rates.text[0])
        FIELD_APPEND(out, ",%s=%s", key, rates.text);
}

/* Returns the QCI. */
static uint64_t append_qos(struct sessions *sessions, struct field_text *out, const json_t *qos)
{
    struct batch *batch = sessions->batch;
    const json_t *arp = json_object_get(qos, "arp");
    uint64_t qci = open5gs_number(batch, qos, sessions->is_old ? "qci" : "index", 0);
    uint64_t priority = open5gs_number(batch, arp, "priority_level", 0);

    if (qci)
        FIELD_APPEND(out, ",qci=%" PRIu64, qci);
    if (priority)
        FIELD_APPEND(out, ",arp=%" PRIu64, priority);
    if (open5gs_number(batch, arp, "pre_emption_capability", PREEMPTION_DISABLED) !=
            PREEMPTION_DISABLED ||
        open5gs_number(batch, arp, "pre_emption_vulnerability", 0) == PREEMPTION_DISABLED)
        BATCH_REMARK(batch, "leaving out pre-emption settings: here a bearer may be pre-empted, "
                            "and pre-empts no other");
    return qci;
}

static bool append_flow(struct sessions *sessions, struct field_text *out, const json_t *flow)
{
    const char *description = open5gs_text(sessions->batch, flow, "description");
    uint64_t direction = open5gs_number(sessions->batch, flow, "direction", 0);
    struct packet_filter filter = {.direction = direction ? direction & 3 : FILTER_BOTH_WAYS};

    if (direction > FILTER_BOTH_WAYS || !flow_description_read(bytes_of_text(description), &filter))
        return false;
    if (!filter.protocol && !filter.remote.address.size && !filter.local.address.size &&
        !filter.remote_ports.high && !filter.local_ports.high) {
        filter.remote.address.size = IPV6_SIZE; /* all traffic takes a filter for each family */
        FIELD_APPEND(out, ",filter=%s", filter_text(&filter).text);
        filter.remote.address.size = IPV4_SIZE;
    }
    FIELD_APPEND(out, ",filter=%s", filter_text(&filter).text);
    return true;
}

static bool build_rule(struct sessions *sessions, struct field_text *out, const json_t *rule,
                       struct problem *problem)
{
    const json_t *qos = json_object_get(rule, "qos");
    const json_t *flow;
    struct subscriber_rule trial;
    size_t index;

    if (qci_is_gbr((uint8_t)append_qos(sessions, out, qos))) {
        append_rates(sessions, out, qos, "gbr");
        append_rates(sessions, out, qos, "mbr");
    } else if (open5gs_rates(sessions->batch, qos, "mbr").text[0]) {
        BATCH_REMARK(sessions->batch, "leaving out the bit rates of a PCC rule with a non-GBR QCI");
    }
    json_array_foreach (json_object_get(rule, "flow"), index, flow)
        if (!append_flow(sessions, out, flow))
            return refuse(problem, "one of its flows cannot be written as a filter");
    if (sessions->rule_count == MAX_SUBSCRIBER_RULES)
        return refuse(problem, "a subscriber has at most %u rules", MAX_SUBSCRIBER_RULES);

    struct field_text copy = *out;

    return subscriber_rule_parse(copy.text, NULL, &trial, problem);
}

/* Open5GS tries its rules in their order, and gives them no names. */
static void read_rule(struct sessions *sessions, const char *apn, const json_t *rule)
{
    size_t number = sessions->rule_count + 1;
    struct field_text text = {""};
    struct problem problem;

    if (!json_array_size(json_object_get(rule, "flow"))) {
        BATCH_REMARK(sessions->batch, "leaving out a PCC rule that has no flows; a call that is "
                                      "set up over Rx needs none here");
        return;
    }
    FIELD_APPEND(&text, "rule-%zu,apn=%s,precedence=%zu", number, apn,
                 DEFAULT_RULE_PRECEDENCE + number);
    if (build_rule(sessions, &text, rule, &problem))
        FIELD_APPEND(&sessions->rules, "%s%s", sessions->rule_count++ ? "|" : "", text.text);
    else
        BATCH_REMARK(sessions->batch, "leaving out a PCC rule of %s on APN %s: %s",
                     imsi_of(sessions).text, apn, problem.text);
}

static struct ip_address read_address(struct sessions *sessions, const json_t *ue, const char *key,
                                      const char *older_key)
{
    const char *text =
        open5gs_text(sessions->batch, ue, json_object_get(ue, key) ? key : older_key);
    struct ip_address address = {0};

    if (text[0] && !ip_parse(text, &address)) {
        batch_add_fault(sessions->batch, "ue: must have IP addresses");
        address.size = 0;
    }
    return address;
}

static void append_addresses(struct sessions *sessions, const json_t *ue,
                             const struct apn_config *own)
{
    struct ip_address ipv4 = read_address(sessions, ue, "ipv4", "addr");
    struct ip_address ipv6 = read_address(sessions, ue, "ipv6", "addr6");

    if (ipv4.size)
        FIELD_APPEND(&sessions->apns, ",ipv4=%s", ip_text(&ipv4).text);
    if (ipv6.size && ip_prefix_contains(&own->ipv6, &ipv6)) {
        unsigned length = own->ipv6_prefix_length;
        struct ip_address prefix =
            ip_subnet(&own->ipv6, length, ip_subnet_index(&own->ipv6, length, &ipv6));

        if (!ip_equal(&prefix, &ipv6))
            BATCH_REMARK(sessions->batch, "keeping only the /%u of a static IPv6 address", length);
        ipv6 = prefix;
    }
    if (ipv6.size)
        FIELD_APPEND(&sessions->apns, ",ipv6=%s", ip_text(&ipv6).text);
}

static bool is_new_name(struct sessions *sessions, const char *name)
{
    for (size_t i = 0; i < sessions->apn_count; i++)
        if (sessions->names[i] == name)
            return false;
    return true;
}

/* NULL, after a fault or a remark, if the session cannot become an APN of this subscriber. */
static const struct apn_config *find_apn(struct sessions *sessions, const char *name, uint64_t type)
{
    struct batch *batch = sessions->batch;
    const struct apn_config *own = config_find_apn(batch->config, name);
    struct problem problem;

    if (type > PDN_IPV4V6) {
        BATCH_REMARK(batch, "leaving out session %s, which is not for IP", cli_quote(name).text);
    } else if (!own) {
        refuse(&problem, "apn: the core has no APN %s; add it to apns in the configuration",
               cli_quote(name).text);
        batch_add_fault(batch, problem.text);
    } else if (!is_new_name(sessions, own->apn.name)) {
        BATCH_REMARK(batch, "leaving out a second session for APN %s", own->apn.name);
    } else if (sessions->apn_count == MAX_SUBSCRIBED_APNS) {
        BATCH_REMARK(batch, "leaving out APN %s: a subscriber has at most %u", own->apn.name,
                     MAX_SUBSCRIBED_APNS);
    } else {
        return own;
    }
    return NULL;
}

static void read_session(struct sessions *sessions, json_t *session)
{
    struct batch *batch = sessions->batch;
    const char *name = open5gs_text(batch, session, sessions->is_old ? "apn" : "name");
    uint64_t type = sessions->is_old ? open5gs_number(batch, session, "type", PDN_IPV4V6 - 1) + 1
                                     : open5gs_number(batch, session, "type", 0);
    const struct apn_config *own = find_apn(sessions, name, type);
    const json_t *rule;
    size_t index;

    if (!own)
        return;
    FIELD_APPEND(&sessions->apns, "%s%s", sessions->apn_count ? "|" : "", own->apn.name);
    sessions->names[sessions->apn_count++] = own->apn.name;
    FIELD_APPEND(&sessions->apns, ",type=%s", pdn_type_name(type ? (uint8_t)type : PDN_IPV4V6));
    append_qos(sessions, &sessions->apns, json_object_get(session, "qos"));
    append_rates(sessions, &sessions->apns, session, "ambr");
    append_addresses(sessions, json_object_get(session, "ue"), own);
    json_array_foreach (json_object_get(session, "pcc_rule"), index, rule)
        read_rule(sessions, own->apn.name, rule);
    open5gs_name_others(batch, session, " name apn type qos ambr ue pcc_rule _id ");
}

static void read_list(struct sessions *sessions, const json_t *list)
{
    json_t *session;
    size_t index;

    json_array_foreach (list, index, session)
        read_session(sessions, session);
}

static void read_slices(struct sessions *sessions, const json_t *slices, bool defaults)
{
    const json_t *slice;
    size_t index;

    json_array_foreach (slices, index, slice) {
        if (json_is_true(json_object_get(slice, "default_indicator")) != defaults)
            continue;
        if (json_object_get(slice, "sd") || open5gs_number(sessions->batch, slice, "sst", 1) != 1)
            BATCH_REMARK(sessions->batch, "keeping a slice's sessions but not its SST and SD, "
                                          "which only 5G has");
        read_list(sessions, json_object_get(slice, "session"));
    }
}

void open5gs_read_sessions(struct batch *batch, const json_t *subscriber)
{
    const json_t *slices = json_object_get(subscriber, "slice");
    struct sessions sessions = {.batch = batch, .is_old = !slices};

    read_slices(&sessions, slices, true); /* the first APN is the default */
    read_slices(&sessions, slices, false);
    if (sessions.is_old)
        read_list(&sessions, json_object_get(subscriber, "pdn"));
    if (!sessions.apn_count)
        BATCH_REMARK(batch, "giving the core's first APN to a subscriber that has no session");
    batch_add_cell(batch, field_find("apn"), sessions.apns.text);
    batch_add_cell(batch, field_find("rules"), sessions.rules.text);
}
