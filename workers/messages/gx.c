#include "workers/messages/gx.h"

#include <stdio.h>

enum { UE_RULE_PRECEDENCE = 200 };

const struct pcc_rule *gx_rule_in(const struct gx_rules *rules, const char *name)
{
    for (size_t i = 0; i < rules->count; i++)
        if (strcmp(rules->items[i]->name, name) == 0)
            return rules->items[i];
    return NULL;
}

struct pcc_rule *gx_rules_add(struct step *step, struct gx_rules *rules,
                              const struct pcc_rule *rule)
{
    if (rules->count == ARRAY_SIZE(rules->items) || gx_rule_in(rules, rule->name))
        return NULL;

    struct pcc_rule *copy = arena_take(step->arena, sizeof *copy);

    *copy = *rule;
    rules->items[rules->count++] = copy;
    return copy;
}

void gx_rules_add_name(struct step *step, struct gx_rules *rules, const char *name)
{
    struct pcc_rule named = {0};

    snprintf(named.name, sizeof named.name, "%s", name);
    gx_rules_add(step, rules, &named);
}

struct pcc_rule gx_ue_rule(uint8_t qci, struct arp arp)
{
    struct pcc_rule rule = {.precedence = UE_RULE_PRECEDENCE, .qos = {.qci = qci, .arp = arp}};

    snprintf(rule.name, sizeof rule.name, "UE's QCI %u", qci);
    return rule;
}
