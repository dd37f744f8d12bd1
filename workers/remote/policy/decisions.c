/* A decision, as a CCA or a RAR of Gx carries it, or a Subsession-Decision-Info of S9. */
#include "workers/remote/policy/internal.h"

COUNTER(gx_rules_refused, "Rules from another node's PCRF that could not be understood or held");

static void write_rule(struct step *step, struct writer *writer, struct policy_link *link,
                       const struct pcc_rule *rule, const struct gx_message *decision)
{
    bool by_ue =
        decision->answers == GX_TO_RESOURCE_REQUEST || definition_of(link, rule->name).size;
    size_t mark = avp_begin(writer, AVP_CHARGING_RULE_DEFINITION);
    size_t start = writer->size;

    definition_write(writer, rule, by_ue);
    if (by_ue && !writer->failed)
        definition_keep(step, link, rule->name,
                        (struct bytes){writer->data + start, writer->size - start});
    whereabouts_require(writer, decision);
    avp_end(writer, mark);
}

void decision_write(struct step *step, struct writer *writer, struct policy_link *link,
                    const struct gx_message *decision)
{
    uint64_t digest = schema_digest(&bearer_qos_schema, &decision->qos) ^
                      hash_u64(schema_digest(&bit_rates_schema, &decision->ambr));
    bool has_qos = decision->qos.qci || decision->ambr.uplink || decision->ambr.downlink;

    triggers_write(writer, link, decision);
    whereabouts_write_order(writer, &decision->presence);
    if (decision->remove.count) {
        AVP_GROUP (writer, AVP_CHARGING_RULE_REMOVE) {
            for (size_t i = 0; i < decision->remove.count; i++) {
                avp_put_text(writer, AVP_CHARGING_RULE_NAME, decision->remove.items[i]->name);
                definition_keep(step, link, decision->remove.items[i]->name, (struct bytes){0});
            }
            whereabouts_require(writer, decision);
        }
    }
    if (decision->install.count) {
        AVP_GROUP (writer, AVP_CHARGING_RULE_INSTALL)
            for (size_t i = 0; i < decision->install.count; i++)
                write_rule(step, writer, link, decision->install.items[i], decision);
    }
    if (has_qos && (decision->answers || digest != link->qos_digest)) {
        pcc_put_session_qos(writer, &decision->qos, decision->ambr);
        link->qos_digest = digest;
    }
}

void report_write(struct writer *writer, const struct avp *kind, struct bytes name,
                  enum rule_status status, enum rule_failure failure)
{
    AVP_GROUP (writer, AVP_CHARGING_RULE_REPORT) {
        avp_put_bytes(writer, kind, name);
        avp_put(writer, AVP_PCC_RULE_STATUS, status);
        if (failure)
            avp_put(writer, AVP_RULE_FAILURE_CODE, failure);
    }
}

struct reading {
    struct step *step;
    struct policy_link *link;
    struct gx_message *decision;
    struct writer *reports;
};

/* A rule that cannot be changed stays as it was (TS 29.212 4.5.12). */
static void refuse_rule(const struct reading *reading, const struct avp *kind, struct bytes name,
                        enum rule_failure failure)
{
    struct label own = definition_short_name(name);
    bool stays = kind == AVP_CHARGING_RULE_NAME && definition_of(reading->link, own.text).size;

    step_note(reading->step, LOG_WARNING, "the PCRF's rule \"%s\" is refused with failure code %u",
              own.text, failure);
    step_count(reading->step, &gx_rules_refused);
    report_write(reading->reports, kind, name, stays ? RULE_ACTIVE : RULE_INACTIVE, failure);
}

static void remove_rule(const struct reading *reading, struct bytes name)
{
    struct label own = definition_short_name(name);

    if (!definition_of(reading->link, own.text).size)
        return;
    definition_keep(reading->step, reading->link, own.text, (struct bytes){0});
    gx_rules_add_name(reading->step, &reading->decision->remove, own.text);
}

static void install_rule(const struct reading *reading, struct bytes name, struct bytes news)
{
    struct label own = definition_short_name(name);
    struct gx_rules *install = &reading->decision->install;
    struct bytes merged =
        definition_merge(reading->step, definition_of(reading->link, own.text), news);
    struct pcc_rule rule;
    enum rule_failure failure =
        merged.size ? definition_read(reading->link, merged, &rule) : RULE_RESOURCES_LIMITATION;

    if (!failure && (gx_rule_in(install, own.text) || install->count == MAX_RULES ||
                     !definition_keep(reading->step, reading->link, own.text, merged)))
        failure = RULE_RESOURCES_LIMITATION;
    if (failure)
        refuse_rule(reading, AVP_CHARGING_RULE_NAME, name, failure);
    else
        gx_rules_add(reading->step, install, &rule);
}

/* A PCRF that sends only a name means a rule that is predefined here: one of the APN's. */
static void activate_rule(const struct reading *reading, struct bytes name)
{
    const struct apn_config *apn =
        config_find_apn(reading->step->config, link_apn(reading->link).name);
    uint8_t buffer[2048];
    struct writer definition = WRITER_OF(buffer);

    for (size_t i = 0; apn && i < apn->rule_count; i++) {
        if (bytes_equal(name, bytes_of_text(apn->rules[i].name))) {
            definition_write(&definition, &apn->rules[i], false);
            install_rule(reading, name, written(&definition));
            return;
        }
    }
    refuse_rule(reading, AVP_CHARGING_RULE_NAME, name, RULE_UNKNOWN_NAME);
}

static void read_installs(const struct reading *reading, struct avps install)
{
    AVP_EACH (definition, install, AVP_CHARGING_RULE_DEFINITION) {
        struct bytes name = avp_find(definition, AVP_CHARGING_RULE_NAME).bytes;

        if (avp_number(avp_find(definition, AVP_FLOW_STATUS)) == GATE_REMOVED)
            remove_rule(reading, name);
        else
            install_rule(reading, name, definition.bytes);
    }
    AVP_EACH (name, install, AVP_CHARGING_RULE_NAME)
        activate_rule(reading, name.bytes);
    AVP_EACH (name, install, AVP_CHARGING_RULE_BASE_NAME)
        refuse_rule(reading, AVP_CHARGING_RULE_BASE_NAME, name.bytes, RULE_UNKNOWN_NAME);
}

/* Walks all that is read below, so that any fault is noted before anything has changed. */
static void check_structure(struct avps list)
{
    AVP_EACH (remove, list, AVP_CHARGING_RULE_REMOVE)
        avp_find(remove, AVP_CHARGING_RULE_DEFINITION);
    AVP_EACH (install, list, AVP_CHARGING_RULE_INSTALL) {
        AVP_EACH (definition, install, AVP_CHARGING_RULE_DEFINITION) {
            avp_need(definition, AVP_CHARGING_RULE_NAME);
            AVP_EACH (status, definition, AVP_FLOW_STATUS)
                avp_number(status);
        }
    }
}

void decision_read(struct step *step, struct policy_link *link, struct avps list,
                   struct gx_message *decision, struct writer *reports)
{
    const struct reading reading = {step, link, decision, reports};

    pcc_read_session_qos(list, &decision->qos, &decision->ambr);
    check_structure(list);
    whereabouts_read_orders(list, decision);
    triggers_read(link, list, decision);
    if (list.fault->result)
        return;
    AVP_EACH (remove, list, AVP_CHARGING_RULE_REMOVE)
        AVP_EACH (name, remove, AVP_CHARGING_RULE_NAME)
            remove_rule(&reading, name.bytes);
    AVP_EACH (install, list, AVP_CHARGING_RULE_INSTALL)
        read_installs(&reading, install);
}
