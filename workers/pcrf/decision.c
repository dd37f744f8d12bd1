/* Policy decisions: the default bearer's QoS, the operator's rules, and what a UE may ask for. */
#include "store/subscription.h"
#include "workers/pcrf/internal.h"

enum { QCI_BEST_EFFORT = 9 };

/* Another node's P-GW may have an APN that this core has not. It gets what is subscribed. */
static const struct apn_config *apn_of(const struct step *step, const struct pcrf_session *session)
{
    static const struct apn_config bare;
    const struct apn_config *apn = config_find_apn(step->config, session->apn.name);

    return apn ? apn : &bare;
}

struct bearer_qos pcrf_default_qos(const struct step *step, const struct pcrf_session *session)
{
    const struct apn_config *apn = apn_of(step, session);
    const struct bearer_qos *qos =
        session->home_qos.qci ? &session->home_qos : &session->subscribed_qos;

    return (struct bearer_qos){
        .qci = qos->qci ? qos->qci : apn->qos.qci,
        .arp = pcrf_raised(step, session, qos->arp.priority ? qos->arp : apn->qos.arp)};
}

static struct bit_rates authorised_ambr(const struct step *step, const struct pcrf_session *session)
{
    const struct bit_rates *own = &session->subscribed_ambr;
    const struct bit_rates *usual = &apn_of(step, session)->ambr;
    const struct presence_policy *presence = &apn_of(step, session)->presence;

    if (session->is_inside && presence->ambr.uplink)
        return presence->ambr;
    return (struct bit_rates){own->uplink ? own->uplink : usual->uplink,
                              own->downlink ? own->downlink : usual->downlink};
}

static void collect_operator_rules(struct step *step, const struct pcrf_session *session,
                                   struct gx_rules *policy)
{
    const struct apn_config *apn = apn_of(step, session);
    struct subscription subscription;

    if (subscription_read(step->stored->subscription, &subscription))
        FOR_EACH (own, subscription.rules)
            if (own->apn.name[0] && apn_matches(own->apn.name, session->apn.name))
                gx_rules_add(step, policy, &own->rule);
    for (size_t i = 0; i < apn->rule_count; i++)
        gx_rules_add(step, policy, &apn->rules[i]);
}

struct pcrf_rule *pcrf_installed(struct pcrf_ue *ue, uint8_t lbi, const char *name)
{
    FOR_EACH (rule, ue->rules)
        if (rule->lbi == lbi && strcmp(rule->name, name) == 0)
            return rule;
    return NULL;
}

static void list_removals(struct step *step, struct pcrf_ue *ue, const struct gx_rules *policy,
                          struct gx_message *decision)
{
    FOR_EACH (rule, ue->rules) {
        if (rule->lbi == decision->lbi && !gx_rule_in(policy, rule->name)) {
            gx_rules_add_name(step, &decision->remove, rule->name);
            *rule = (struct pcrf_rule){0};
        }
    }
}

static void list_installs(struct step *step, struct pcrf_ue *ue, const struct gx_rules *policy,
                          const struct bearer_qos *default_qos, bool is_emergency,
                          struct gx_message *decision)
{
    /* A rule's binding depends on the default bearer's QoS too. */
    uint64_t setting = schema_digest(&bearer_qos_schema, default_qos);

    for (size_t i = 0; i < policy->count; i++) {
        struct pcc_rule rule = *policy->items[i];
        struct pcrf_rule *slot = pcrf_installed(ue, decision->lbi, rule.name);

        if (!rule.qos.arp.priority || is_emergency)
            rule.qos.arp = default_qos->arp;
        else
            rule.qos.arp = pcrf_raised(step, pcrf_session_of(ue, decision->lbi), rule.qos.arp);

        uint64_t digest = schema_digest(&pcc_rule_schema, &rule) ^ setting;

        if (!slot)
            slot = pcrf_installed(ue, 0, "");
        if (!slot) {
            step_note(step, LOG_WARNING, "rule \"%s\" is one too many", rule.name);
        } else if (slot->digest != digest) {
            *slot = (struct pcrf_rule){.lbi = decision->lbi, .digest = digest};
            memcpy(slot->name, rule.name, sizeof slot->name);
            gx_rules_add(step, &decision->install, &rule);
        }
    }
}

uint32_t pcrf_policy_digest(const struct apn_config *apn)
{
    uint64_t digest = schema_digest(&bearer_qos_schema, &apn->qos) +
                      hash_u64(schema_digest(&bit_rates_schema, &apn->ambr)) + apn->report_location;

    digest += apn->locate_bearers ? CHANGES_OF_BEARERS : 0;
    if (apn->presence.area.id)
        digest += bytes_hash((struct bytes){(const uint8_t *)&apn->presence, sizeof apn->presence});
    for (size_t i = 0; i < apn->rule_count; i++)
        digest += schema_digest(&pcc_rule_schema, &apn->rules[i]);
    return (uint32_t)digest;
}

/* The area is named only when the APN's policy is new to the session. */
static void ask_whereabouts(struct step *step, const struct apn_config *apn, bool is_new,
                            struct gx_message *decision)
{
    const struct presence_area *area = &apn->presence.area;

    if (apn->locate_bearers) {
        decision->triggers.changes |= CHANGES_OF_BEARERS;
        decision->retrieves_location =
            decision->answers != GX_TO_START && (decision->install.count || decision->remove.count);
    }
    if (area->id)
        decision->triggers.changes |= CHANGES_OF_PRESENCE;
    if (!area->id || !is_new)
        return;

    uint8_t buffer[2 * sizeof *area];
    struct writer elements = WRITER_OF(buffer);

    presence_elements_write(&elements, area, step->config->plmn);
    decision->presence =
        (struct presence_order){area->id, PRESENCE_START, step_keep(step, written(&elements))};
}

void pcrf_decide(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session,
                 enum gx_answers answers)
{
    struct gx_message decision = {.type = answers == GX_TO_START ? GX_SESSION_STARTED : GX_DECISION,
                                  .lbi = session->lbi,
                                  .answers = answers};

    pcrf_judge_priority(step, ue, session);

    struct bearer_qos qos = pcrf_default_qos(step, session);
    struct gx_rules policy = {0};
    uint32_t former_policy = session->apn_policy;

    session->revision = step->stored->revision;
    session->apn_policy = pcrf_policy_digest(apn_of(step, session));
    pcrf_collect_calls(step, ue, session->lbi, qos.qci, &policy);
    if (!session->asks_home) {
        decision.qos = qos;
        decision.ambr = authorised_ambr(step, session);
        decision.triggers = (struct reporting_action){true, apn_of(step, session)->report_location};
        collect_operator_rules(step, session, &policy);
    }
    list_removals(step, ue, &policy, &decision);
    list_installs(step, ue, &policy, &qos, config_is_emergency_apn(step->config, session->apn.name),
                  &decision);
    if (!session->asks_home)
        ask_whereabouts(step, apn_of(step, session), session->apn_policy != former_policy,
                        &decision);
    gx_send(step, GX_TO_PGW, &decision);
}

void pcrf_take_presence(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session,
                        const struct presence_report *report)
{
    const struct presence_policy *presence = &apn_of(step, session)->presence;
    bool is_inside = report->status == PRESENCE_INSIDE;

    if (report->area != presence->area.id || is_inside == session->is_inside)
        return;
    session->is_inside = is_inside;
    if (presence->ambr.uplink)
        pcrf_decide(step, ue, session, GX_UNASKED);
}

/* A session whose APN has gone keeps its policy, until its P-GW ends it. */
void pcrf_review(struct step *step, struct pcrf_ue *ue)
{
    FOR_EACH (session, ue->sessions) {
        const struct apn_config *apn =
            session->lbi ? config_find_apn(step->config, session->apn.name) : NULL;

        if (apn && !session->asks_home && session->apn_policy != pcrf_policy_digest(apn))
            pcrf_decide(step, ue, session, GX_UNASKED);
    }
}

static bool may_have(const struct apn_config *apn, const struct bearer_qos *qos)
{
    uint64_t limit = apn->ue_requested_gbr;

    if (!limit || !qos->qci || qos->qci > QCI_BEST_EFFORT || qos->qci == QCI_IMS_SIGNALLING)
        return false;
    return !qci_is_gbr(qos->qci) ||
           max_u64(qos->guaranteed.uplink, qos->guaranteed.downlink) <= limit;
}

/* TS 23.401 5.4.5 step 4. What the UE asks for is granted as it stands, or not at all. */
void pcrf_judge_request(struct step *step, const struct pcrf_session *session,
                        const struct pcc_rule *asked)
{
    struct gx_message answer = {
        .type = GX_DECISION, .lbi = session->lbi, .answers = GX_TO_RESOURCE_REQUEST};
    struct pcc_rule rule = *asked;

    rule.qos.maximum.uplink = max_u64(rule.qos.maximum.uplink, rule.qos.guaranteed.uplink);
    rule.qos.maximum.downlink = max_u64(rule.qos.maximum.downlink, rule.qos.guaranteed.downlink);
    if (!rule.qos.arp.priority)
        rule.qos.arp = pcrf_default_qos(step, session).arp;
    if (!rule.filter_count)
        gx_rules_add(step, &answer.remove, &rule);
    else if (may_have(apn_of(step, session), &rule.qos))
        gx_rules_add(step, &answer.install, &rule);
    else
        answer.type = GX_REFUSAL;
    gx_send(step, GX_TO_PGW, &answer);
}
