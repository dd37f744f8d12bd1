/* Policy decisions: the default bearer's QoS, the operator's rules, and what a UE may ask for. */
#include "store/subscription.h"
#include "workers/pcrf/pcrf.h"

enum { QCI_IMS_SIGNALLING = 5, QCI_BEST_EFFORT = 9 };

static void authorise_default(const struct pcrf_session *session, const struct apn_config *apn,
                              struct gx_message *decision)
{
    const struct bearer_qos *qos = &session->subscribed_qos;
    const struct bit_rates *ambr = &session->subscribed_ambr;

    decision->qos.qci = qos->qci ? qos->qci : apn->qos.qci;
    decision->qos.arp = qos->arp.priority ? qos->arp : apn->qos.arp;
    decision->ambr.uplink = ambr->uplink ? ambr->uplink : apn->ambr.uplink;
    decision->ambr.downlink = ambr->downlink ? ambr->downlink : apn->ambr.downlink;
}

static bool has_rule(const struct gx_rules *rules, const char *name)
{
    for (size_t i = 0; i < rules->count; i++)
        if (strcmp(rules->items[i]->name, name) == 0)
            return true;
    return false;
}

static void add_rule(struct step *step, struct gx_rules *rules, const struct pcc_rule *rule,
                     struct arp default_arp)
{
    if (has_rule(rules, rule->name))
        return;

    struct pcc_rule *copy = arena_take(step->arena, sizeof *copy);

    *copy = *rule;
    if (!copy->qos.arp.priority)
        copy->qos.arp = default_arp;
    rules->items[rules->count++] = copy;
}

_Static_assert(MAX_SUBSCRIBER_RULES + MAX_APN_RULES <= MAX_RULES, "a message holds a whole policy");

static void collect_policy(struct step *step, const struct apn_config *apn, struct arp default_arp,
                           struct gx_rules *policy)
{
    struct subscription subscription;

    if (subscription_read(step->stored->subscription, &subscription))
        FOR_EACH (own, subscription.rules)
            if (own->apn.name[0] && apn_matches(own->apn.name, apn->apn.name))
                add_rule(step, policy, &own->rule, default_arp);
    for (size_t i = 0; i < apn->rule_count; i++)
        add_rule(step, policy, &apn->rules[i], default_arp);
}

static struct pcrf_rule *installed(struct pcrf_ue *ue, uint8_t lbi, const char *name)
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
        if (rule->lbi == decision->lbi && !has_rule(policy, rule->name)) {
            struct pcc_rule named = {0};

            memcpy(named.name, rule->name, sizeof named.name);
            add_rule(step, &decision->remove, &named, decision->qos.arp);
            *rule = (struct pcrf_rule){0};
        }
    }
}

static void list_installs(struct step *step, struct pcrf_ue *ue, const struct gx_rules *policy,
                          struct gx_message *decision)
{
    /* A rule's binding depends on the default bearer's QoS too. */
    uint64_t setting = schema_digest(&bearer_qos_schema, &decision->qos);

    for (size_t i = 0; i < policy->count; i++) {
        const struct pcc_rule *rule = policy->items[i];
        struct pcrf_rule *slot = installed(ue, decision->lbi, rule->name);
        uint64_t digest = schema_digest(&pcc_rule_schema, rule) ^ setting;

        if (!slot)
            slot = installed(ue, 0, "");
        if (!slot) {
            step_note(step, LOG_WARNING, "rule \"%s\" is one too many", rule->name);
        } else if (slot->digest != digest) {
            *slot = (struct pcrf_rule){.lbi = decision->lbi, .digest = digest};
            memcpy(slot->name, rule->name, sizeof slot->name);
            decision->install.items[decision->install.count++] = rule;
        }
    }
}

void pcrf_decide(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session,
                 enum gx_type type)
{
    const struct apn_config *apn = config_find_apn(step->config, session->apn.name);
    struct gx_message decision = {.type = type, .lbi = session->lbi};
    struct gx_rules policy = {0};

    session->revision = step->stored->revision;
    if (!apn)
        return;
    authorise_default(session, apn, &decision);
    collect_policy(step, apn, decision.qos.arp, &policy);
    list_removals(step, ue, &policy, &decision);
    list_installs(step, ue, &policy, &decision);
    gx_send(step, GX_TO_PGW, &decision);
}

static bool may_have(const struct apn_config *apn, const struct bearer_qos *qos)
{
    uint64_t limit = apn ? apn->ue_requested_gbr : 0;

    if (!limit || !qos->qci || qos->qci > QCI_BEST_EFFORT || qos->qci == QCI_IMS_SIGNALLING)
        return false;
    return !qci_is_gbr(qos->qci) ||
           max_u64(qos->guaranteed.uplink, qos->guaranteed.downlink) <= limit;
}

/* TS 23.401 5.4.5 step 4. What the UE asks for is granted as it stands, or not at all. */
void pcrf_judge_request(struct step *step, const struct pcrf_session *session,
                        const struct pcc_rule *asked)
{
    struct gx_message answer = {.type = GX_DECISION, .lbi = session->lbi, .by_ue = true};
    struct pcc_rule rule = *asked;

    rule.qos.maximum.uplink = max_u64(rule.qos.maximum.uplink, rule.qos.guaranteed.uplink);
    rule.qos.maximum.downlink = max_u64(rule.qos.maximum.downlink, rule.qos.guaranteed.downlink);
    if (!rule.filter_count)
        add_rule(step, &answer.remove, &rule, rule.qos.arp);
    else if (may_have(config_find_apn(step->config, session->apn.name), &rule.qos))
        add_rule(step, &answer.install, &rule, rule.qos.arp);
    else
        answer.type = GX_REFUSAL;
    gx_send(step, GX_TO_PGW, &answer);
}
