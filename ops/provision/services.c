#include "ops/provision/services.h"

#include <stdio.h>

#include "common/config/notation.h"

#define RATES "UP/DOWN in bits a second, as in 10M/50M, up to 10G"

enum { POOL_SHARES_USED = 1 << 24 }; /* see store/pools.h */

const char *pdn_type_name(uint8_t type)
{
    static const char *const names[] = {NULL, "ipv4", "ipv6", "ipv4v6"};

    return type < ARRAY_SIZE(names) ? names[type] : NULL;
}

const char *sipto_permission_name(uint8_t permission)
{
    static const char *const names[] = {NULL, "yes", "no"};

    return permission < ARRAY_SIZE(names) ? names[permission] : NULL;
}

const char *lipa_permission_name(uint8_t permission)
{
    static const char *const names[] = {"prohibited", "only", "conditional"};

    return permission < ARRAY_SIZE(names) ? names[permission] : NULL;
}

/* Cuts the next "key=value" off the text. A missing value is empty. */
static bool next_option(char **rest, const char **key, const char **value)
{
    char *option = strsep(rest, ",");

    if (!option)
        return false;
    *key = text_trim(strsep(&option, "="));
    *value = option ? text_trim(option) : "";
    return true;
}

static bool parse_octet(const char *key, const char *text, unsigned least, unsigned most,
                        uint8_t *out, struct problem *problem)
{
    uint64_t number;

    if (!number_parse(text, least, most, &number))
        return refuse(problem, "%s must be a number from %u to %u", key, least, most);
    *out = (uint8_t)number;
    return true;
}

static bool parse_precedence(const char *text, struct pcc_rule *rule, struct problem *problem)
{
    uint8_t precedence = 0;
    bool valid = parse_octet("precedence", text, 0, 255, &precedence, problem);

    rule->precedence = precedence;
    return valid;
}

static bool parse_arp(const char *text, struct arp *arp, struct problem *problem)
{
    arp->preemptable = true;
    return parse_octet("arp", text, 1, 15, &arp->priority, problem);
}

static bool parse_sipto(const char *key, const char *text, uint8_t *permission,
                        struct problem *problem)
{
    bool is_allowed;

    if (!boolean_parse(text, &is_allowed))
        return refuse(problem, "%s must be yes or no", key);
    *permission = is_allowed ? SIPTO_ALLOWED : SIPTO_PROHIBITED;
    return true;
}

static bool parse_lipa(const char *text, uint8_t *permission, struct problem *problem)
{
    for (*permission = 0; lipa_permission_name(*permission); ++*permission)
        if (strcasecmp(text, lipa_permission_name(*permission)) == 0)
            return true;
    return refuse(problem, "lipa must be prohibited, only or conditional");
}

static bool parse_apn_name(const char *text, struct apn *apn, struct problem *problem)
{
    snprintf(apn->name, sizeof apn->name, "%s", text);
    return apn_is_valid(text) ||
           refuse(problem, "an APN's name is at most 62 letters, digits, hyphens and dots");
}

/* Gives the name its configured spelling. An unknown one is not repeated: it may be a key. */
static const struct apn_config *resolve_apn(const struct config *config, struct apn *apn,
                                            struct problem *problem)
{
    const struct apn_config *found = config_find_apn(config, apn->name);

    if (found) {
        *apn = found->apn;
        return found;
    }
    refuse(problem, "the core has no such APN; it has");
    for (size_t i = 0; i < config->apn_count; i++)
        FIELD_APPEND(problem, "%s %s", i ? "," : "", config->apns[i].apn.name);
    return NULL;
}

static bool apn_option(struct subscribed_apn *apn, const char *key, const char *value,
                       struct problem *problem)
{
    if (strcmp(key, "type") == 0) {
        for (apn->pdn_type = PDN_IPV4V6; apn->pdn_type; apn->pdn_type--)
            if (strcasecmp(value, pdn_type_name(apn->pdn_type)) == 0)
                return true;
        return refuse(problem, "type must be ipv4, ipv6 or ipv4v6");
    }
    if (strcmp(key, "qci") == 0)
        return parse_octet(key, value, 1, 254, &apn->qos.qci, problem) &&
               (!qci_is_gbr(apn->qos.qci) ||
                refuse(problem, "a default bearer needs a non-GBR qci, such as 5 to 9"));
    if (strcmp(key, "arp") == 0)
        return parse_arp(value, &apn->qos.arp, problem);
    if (strcmp(key, "ambr") == 0)
        return (rates_parse(value, &apn->ambr) && apn->ambr.uplink && apn->ambr.downlink) ||
               refuse(problem, "ambr must be " RATES);
    if (strcmp(key, "ipv4") == 0)
        return (ip_parse(value, &apn->static_ipv4) && apn->static_ipv4.size == IPV4_SIZE) ||
               refuse(problem, "ipv4 must be an IPv4 address");
    if (strcmp(key, "ipv6") == 0)
        return (ip_parse(value, &apn->static_ipv6) && apn->static_ipv6.size == IPV6_SIZE) ||
               refuse(problem, "ipv6 must be a prefix with no length, as in 2001:db8:45:7::");
    if (strcmp(key, "sipto") == 0)
        return parse_sipto(key, value, &apn->sipto, problem);
    if (strcmp(key, "local_sipto") == 0)
        return parse_sipto(key, value, &apn->local_sipto, problem);
    if (strcmp(key, "lipa") == 0)
        return parse_lipa(value, &apn->lipa, problem);
    return refuse(problem, "an APN's options are type, qci, arp, ambr, ipv4, ipv6, sipto, "
                           "local_sipto and lipa, as in internet,qci=8,ipv4=10.45.0.9");
}

static bool check_static(const struct ip_address *address, const struct ip_prefix *pool,
                         unsigned length, struct problem *problem)
{
    if (!address->size)
        return true;
    if (!ip_prefix_contains(pool, address))
        return refuse(problem, "%s is not in the APN's pool, %s", ip_text(address).text,
                      pool->address.size ? ip_prefix_text(pool).text : "as it has none");

    uint64_t index = ip_subnet_index(pool, length, address);
    uint64_t shares = UINT64_C(1) << (length - pool->length);
    struct ip_address start = ip_subnet(pool, length, index);
    bool is_ipv4 = address->size == IPV4_SIZE;

    if (index == 0 || (is_ipv4 && (index == 1 || index == shares - 1)))
        return refuse(problem, "%s is the pool's network, gateway or broadcast address",
                      ip_text(address).text);
    if (index >= POOL_SHARES_USED)
        return refuse(problem, "%s is beyond the first %u prefixes of the pool",
                      ip_text(address).text, POOL_SHARES_USED);
    return ip_equal(&start, address) ||
           refuse(problem, "a UE gets a whole /%u; write %s", length, ip_text(&start).text);
}

static bool check_apn(const struct config *config, struct subscribed_apn *apn,
                      struct problem *problem)
{
    const struct apn_config *own = resolve_apn(config, &apn->apn, problem);

    if (!own)
        return false;

    unsigned pools =
        (own->ipv4.address.size ? PDN_IPV4 : 0) | (own->ipv6.address.size ? PDN_IPV6 : 0);

    if (apn->pdn_type && !(apn->pdn_type & pools))
        return refuse(problem, "%s has no %s pool", own->apn.name, pdn_type_name(apn->pdn_type));
    return check_static(&apn->static_ipv4, &own->ipv4, 32, problem) &&
           check_static(&apn->static_ipv6, &own->ipv6, own->ipv6_prefix_length, problem);
}

bool subscribed_apn_parse(char *text, const struct config *config, struct subscribed_apn *apn,
                          struct problem *problem)
{
    const char *name = text_trim(strsep(&text, ","));
    bool is_wildcard = strcmp(name, WILDCARD_APN) == 0;
    const char *key;
    const char *value;

    *apn = (struct subscribed_apn){.apn = {WILDCARD_APN}};
    if (!is_wildcard && !parse_apn_name(name, &apn->apn, problem))
        return false;
    while (next_option(&text, &key, &value))
        if (!apn_option(apn, key, value, problem))
            return false;

    unsigned fixed =
        (apn->static_ipv4.size ? PDN_IPV4 : 0) | (apn->static_ipv6.size ? PDN_IPV6 : 0);

    if (fixed && is_wildcard)
        return refuse(problem, "the wildcard APN cannot have a static address");
    if (apn->pdn_type && (fixed & ~apn->pdn_type))
        return refuse(problem, "the static address is not of type %s",
                      pdn_type_name(apn->pdn_type));
    /* TS 23.401 4.3.8.1, 5.7.1 */
    if (fixed && apn->lipa == LIPA_ONLY)
        return refuse(problem, "an APN with lipa=only cannot have a static address");
    if (apn->lipa && (apn->sipto == SIPTO_ALLOWED || apn->local_sipto == SIPTO_ALLOWED))
        return refuse(problem, "an APN can be allowed LIPA or SIPTO, but not both");
    return !config || is_wildcard || apn->lipa == LIPA_ONLY || check_apn(config, apn, problem);
}

static void append_rates(struct field_text *out, const char *key, struct bit_rates rates)
{
    if (rates.uplink || rates.downlink)
        FIELD_APPEND(out, ",%s=%s", key, rates_text(rates).text);
}

static void append_qos(struct field_text *out, const struct bearer_qos *qos)
{
    if (qos->qci)
        FIELD_APPEND(out, ",qci=%u", qos->qci);
    if (qos->arp.priority)
        FIELD_APPEND(out, ",arp=%u", qos->arp.priority);
    append_rates(out, "gbr", qos->guaranteed);
    append_rates(out, "mbr", qos->maximum);
}

void subscribed_apn_append(struct field_text *out, const struct subscribed_apn *apn)
{
    FIELD_APPEND(out, "%s", text_printable(apn->apn.name).text);
    if (pdn_type_name(apn->pdn_type))
        FIELD_APPEND(out, ",type=%s", pdn_type_name(apn->pdn_type));
    append_qos(out, &apn->qos);
    append_rates(out, "ambr", apn->ambr);
    if (apn->static_ipv4.size)
        FIELD_APPEND(out, ",ipv4=%s", ip_text(&apn->static_ipv4).text);
    if (apn->static_ipv6.size)
        FIELD_APPEND(out, ",ipv6=%s", ip_text(&apn->static_ipv6).text);
    if (sipto_permission_name(apn->sipto))
        FIELD_APPEND(out, ",sipto=%s", sipto_permission_name(apn->sipto));
    if (sipto_permission_name(apn->local_sipto))
        FIELD_APPEND(out, ",local_sipto=%s", sipto_permission_name(apn->local_sipto));
    if (apn->lipa)
        FIELD_APPEND(out, ",lipa=%s", lipa_permission_name(apn->lipa));
}

bool subscriber_rule_begin(struct subscriber_rule *rule, const char *name, struct problem *problem)
{
    *rule = (struct subscriber_rule){.rule.precedence = DEFAULT_RULE_PRECEDENCE};
    rule->rule.qos.arp = (struct arp){.priority = DEFAULT_ARP_PRIORITY, .preemptable = true};
    snprintf(rule->rule.name, sizeof rule->rule.name, "%s", name);
    return strlen(name) <= MAX_RULE_NAME ||
           refuse(problem, "a rule's name is at most %u characters", MAX_RULE_NAME);
}

bool subscriber_rule_option(struct subscriber_rule *rule, const char *key, const char *value,
                            struct problem *problem)
{
    struct pcc_rule *pcc = &rule->rule;

    if (strcmp(key, "apn") == 0)
        return parse_apn_name(value, &rule->apn, problem);
    if (strcmp(key, "qci") == 0)
        return parse_octet(key, value, 1, 254, &pcc->qos.qci, problem);
    if (strcmp(key, "arp") == 0)
        return parse_arp(value, &pcc->qos.arp, problem);
    if (strcmp(key, "precedence") == 0)
        return parse_precedence(value, pcc, problem);
    if (strcmp(key, "gbr") == 0)
        return rates_parse(value, &pcc->qos.guaranteed) || refuse(problem, "gbr must be " RATES);
    if (strcmp(key, "mbr") == 0)
        return rates_parse(value, &pcc->qos.maximum) || refuse(problem, "mbr must be " RATES);
    if (strcmp(key, "closed") == 0) {
        pcc->closed = true;
        return !value[0] || refuse(problem, "closed takes no value; leave it out to open the gate");
    }
    if (strcmp(key, "filter") != 0)
        return refuse(
            problem, "a rule's options are apn, qci, arp, gbr, mbr, precedence, closed and filter");
    if (pcc->filter_count == MAX_RULE_FILTERS)
        return refuse(problem, "a rule has at most %u filters", MAX_RULE_FILTERS);
    return filter_parse(value, &pcc->filters[pcc->filter_count++], problem);
}

bool subscriber_rule_finish(struct subscriber_rule *rule, const struct config *config,
                            struct problem *problem)
{
    if (!rule->apn.name[0] || !rule->rule.qos.qci)
        return refuse(problem, "a rule needs an apn and a qci");
    return rule_complete(&rule->rule, problem) &&
           (!config || resolve_apn(config, &rule->apn, problem));
}

bool subscriber_rule_parse(char *text, const struct config *config, struct subscriber_rule *rule,
                           struct problem *problem)
{
    const char *key;
    const char *value;

    if (!subscriber_rule_begin(rule, text_trim(strsep(&text, ",")), problem))
        return false;
    while (next_option(&text, &key, &value))
        if (!subscriber_rule_option(rule, key, value, problem))
            return false;
    return subscriber_rule_finish(rule, config, problem);
}

void subscriber_rule_append(struct field_text *out, const struct subscriber_rule *rule)
{
    const struct pcc_rule *pcc = &rule->rule;

    FIELD_APPEND(out, "%s,apn=%s", text_printable(pcc->name).text,
                 text_printable(rule->apn.name).text);
    append_qos(out, &pcc->qos);
    FIELD_APPEND(out, ",precedence=%u", pcc->precedence);
    if (pcc->closed)
        FIELD_APPEND(out, ",closed");
    for (size_t i = 0; i < min_u64(pcc->filter_count, MAX_RULE_FILTERS); i++)
        FIELD_APPEND(out, ",filter=%s", filter_text(&pcc->filters[i]).text);
}

struct subscriber_rule *subscription_find_rule(struct subscription *subscription, const char *name)
{
    FOR_EACH (rule, subscription->rules)
        if (rule->apn.name[0] && strcmp(rule->rule.name, name) == 0)
            return rule;
    return NULL;
}

bool subscription_put_rule(struct subscription *subscription, const struct subscriber_rule *rule,
                           struct problem *problem)
{
    struct subscriber_rule *slot = subscription_find_rule(subscription, rule->rule.name);

    FOR_EACH (candidate, subscription->rules)
        if (!slot && !candidate->apn.name[0])
            slot = candidate;
    if (!slot)
        return refuse(problem, "a subscriber has at most %u rules", MAX_SUBSCRIBER_RULES);
    *slot = *rule;
    return true;
}
