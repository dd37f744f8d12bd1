/*
 * Bearer binding (TS 23.203 6.1.1.4): rules with the same QCI and ARP share a bearer. Here each
 * rule gets its bearer, and each of its filters an id and a precedence. bearers.c then signals.
 */
#include "workers/pgw/context.h"

COUNTER(pgw_rules_failed, "PCC rules that could not get a bearer, or lost it");

enum {
    /* A dedicated bearer needs an uplink filter (TS 24.301 6.4.2.4): this one matches nothing. */
    FILLER_ID = 15,
    FILLER_PRECEDENCE = 240, /* plus the bearer's reference */
    DISCARD_PORT = 9,
    LAST_FIRST_CHOICE = 160,  /* of a precedence: leaves room for the filters that must follow */
    MAX_SESSION_FILTERS = 24, /* keeps a session within the user plane's number of rules */
};

static void add_rates(struct bit_rates *sum, struct bit_rates rates)
{
    sum->uplink += rates.uplink;
    sum->downlink += rates.downlink;
}

bool pgw_wanted_terms(const struct pgw_ue *ue, const struct pgw_bearer *bearer,
                      struct bearer_qos *qos, struct tft *tft)
{
    unsigned directions = 0;

    *qos = (struct bearer_qos){0};
    *tft = (struct tft){.operation = TFT_CREATE};
    FOR_EACH (bound, ue->rules) {
        if (!is_bound(bound, bearer))
            continue;
        qos->qci = bound->rule.qos.qci;
        qos->arp = bound->rule.qos.arp;
        add_rates(&qos->guaranteed, bound->rule.qos.guaranteed);
        add_rates(&qos->maximum, bound->rule.qos.maximum);
        for (size_t i = 0; i < bound->rule.filter_count && tft->count < MAX_FILTERS - 1; i++) {
            tft->filters[tft->count++] = bound->rule.filters[i];
            directions |= bound->rule.filters[i].direction;
        }
    }
    if (!(directions & FILTER_UPLINK))
        tft->filters[tft->count++] = (struct packet_filter){
            .id = FILLER_ID,
            .direction = FILTER_UPLINK,
            .precedence = FILLER_PRECEDENCE + bearer->reference,
            .remote_ports = {DISCARD_PORT, DISCARD_PORT},
        };
    return qos->qci != 0;
}

static void report(struct step *step, const struct gx_message *failures)
{
    for (size_t i = 0; i < failures->remove.count; i++)
        step_count(step, &pgw_rules_failed);
    if (failures->remove.count)
        gx_send(step, GX_TO_PCRF, failures);
}

void pgw_fail_rules(struct step *step, struct pgw_ue *ue, const struct pgw_bearer *bearer)
{
    struct gx_message failures = {.type = GX_RULES_INACTIVE,
                                  .lbi = bearer->lbi,
                                  .failure =
                                      bearer->ebi ? RULE_BEARER_LOST : RULE_ALLOCATION_FAILURE};

    FOR_EACH (bound, ue->rules) {
        if (is_bound(bound, bearer)) {
            gx_rules_add_name(step, &failures.remove, bound->rule.name);
            *bound = (struct pgw_rule){0};
        }
    }
    report(step, &failures);
}

static bool same_class(const struct bearer_qos *a, const struct bearer_qos *b)
{
    return a->qci == b->qci && arp_equal(a->arp, b->arp);
}

/* `old` is the rule of the same name that this one replaces, already taken out. */
static struct pgw_bearer *choose_bearer(struct pgw_ue *ue, uint8_t lbi, const struct pcc_rule *rule,
                                        const struct pgw_rule *old)
{
    /* A bearer can change its QCI, but not between GBR and non-GBR (TS 23.401 4.7.3). */
    bool can_stay = old->reference && qci_is_gbr(old->rule.qos.qci) == qci_is_gbr(rule->qos.qci);

    FOR_EACH (other, ue->rules) {
        if (other->lbi != lbi || !other->reference)
            continue;
        if (same_class(&other->rule.qos, &rule->qos))
            return pgw_bearer_of(ue, lbi, other->reference);
        can_stay &= other->reference != old->reference;
    }
    if (can_stay)
        return pgw_bearer_of(ue, lbi, old->reference);

    struct pgw_bearer *bearer = pgw_bearer_of(ue, 0, 0);

    if (bearer)
        *bearer = (struct pgw_bearer){.lbi = lbi, .reference = bearer - ue->bearers + 1};
    return bearer;
}

/* The numbers that a new filter cannot have. */
struct taken {
    bool ids[FILLER_ID + 1];
    bool precedences[UINT8_MAX + 1];
    size_t session_filters;
};

static void take_precedences(struct taken *taken, struct bytes filters)
{
    struct tft tft;

    if (filters.size && tft_decode(filters, &tft) == 0)
        for (size_t i = 0; i < tft.count; i++)
            taken->precedences[tft.filters[i].precedence] = true;
}

static void find_taken(const struct pgw_ue *ue, const struct pgw_bearer *bearer,
                       struct taken *taken)
{
    FOR_EACH (other, ue->rules) {
        for (size_t i = 0; other->lbi == bearer->lbi && i < other->rule.filter_count; i++) {
            taken->ids[other->rule.filters[i].id & FILLER_ID] |= is_bound(other, bearer);
            taken->precedences[other->rule.filters[i].precedence] = true;
            taken->session_filters++;
        }
    }
    /* The UE may still have filters whose rules are gone. */
    FOR_EACH (other, ue->bearers) {
        if (other->lbi == bearer->lbi) {
            take_precedences(taken, other->terms.tft);
            take_precedences(taken, other->offered.tft);
        }
    }
}

/* A filter that has not changed keeps its numbers, so that the UE need not hear of it. */
static bool keep_numbers(struct packet_filter *filter, const struct pcc_rule *old,
                         struct taken *taken)
{
    for (size_t i = 0; i < old->filter_count; i++) {
        filter->id = old->filters[i].id & FILLER_ID;
        filter->precedence = old->filters[i].precedence;
        if (!taken->ids[filter->id] &&
            schema_equal(&packet_filter_schema, filter, &old->filters[i])) {
            taken->ids[filter->id] = taken->precedences[filter->precedence] = true;
            return true;
        }
    }
    return false;
}

/* Leaves the filter as it is if none is free. */
static void give_precedence(struct packet_filter *filter, unsigned least, struct taken *taken)
{
    while (least < FILLER_PRECEDENCE && taken->precedences[least])
        least++;
    if (least < FILLER_PRECEDENCE)
        filter->precedence = (uint8_t)least;
    taken->precedences[filter->precedence] = true;
}

static bool give_numbers(struct packet_filter *filter, uint32_t precedence, struct taken *taken)
{
    filter->id = 0;
    while (filter->id < MAX_FILTERS - 1 && taken->ids[filter->id])
        filter->id++;
    taken->ids[filter->id] = true;
    give_precedence(filter, min_u64(precedence, LAST_FIRST_CHOICE), taken);
    return filter->id < MAX_FILTERS - 1;
}

static bool number_filters(const struct pgw_ue *ue, const struct pgw_bearer *bearer,
                           struct pcc_rule *rule, const struct pgw_rule *old)
{
    struct taken taken = {0};
    bool kept[MAX_RULE_FILTERS] = {false};

    find_taken(ue, bearer, &taken);
    if (is_bound(old, bearer) && old->rule.precedence == rule->precedence)
        for (size_t i = 0; i < rule->filter_count; i++)
            kept[i] = keep_numbers(&rule->filters[i], &old->rule, &taken);
    for (size_t i = 0; i < rule->filter_count; i++)
        if (!kept[i] && !give_numbers(&rule->filters[i], rule->precedence, &taken))
            return false;
    return taken.session_filters + rule->filter_count <= MAX_SESSION_FILTERS;
}

/* The lowest precedence that comes after all the filters of the rules before this one. */
static unsigned first_allowed(const struct pgw_ue *ue, const struct pgw_rule *bound)
{
    unsigned first = 0;

    FOR_EACH (other, ue->rules)
        if (other->lbi == bound->lbi && other->rule.precedence < bound->rule.precedence)
            for (size_t i = 0; i < other->rule.filter_count; i++)
                first = max_u64(first, other->rule.filters[i].precedence + 1U);
    return first;
}

/* Each filter needs a precedence of its own, so a rule's can overrun those of the next rule. */
static void restore_order(struct pgw_ue *ue, uint8_t lbi)
{
    struct taken taken = {0};

    find_taken(ue, &(struct pgw_bearer){.lbi = lbi}, &taken);
    for (bool moved = true; moved;) {
        moved = false;
        FOR_EACH (bound, ue->rules) {
            for (size_t i = 0; bound->lbi == lbi && i < bound->rule.filter_count; i++) {
                struct packet_filter *filter = &bound->rule.filters[i];
                unsigned first = first_allowed(ue, bound);

                if (filter->precedence < first) {
                    give_precedence(filter, first, &taken);
                    moved |= filter->precedence >= first;
                }
            }
        }
    }
}

/* Returns the rule that had this name, or an empty one. */
static struct pgw_rule take_out(struct pgw_ue *ue, uint8_t lbi, const char *name)
{
    struct pgw_rule *bound = pgw_rule_named(ue, lbi, name);
    struct pgw_rule old = {0};

    if (bound) {
        old = *bound;
        *bound = (struct pgw_rule){0};
    }
    return old;
}

static bool install(struct pgw_ue *ue, const struct pgw_session *session, struct pcc_rule rule,
                    bool by_ue)
{
    struct pgw_rule old = take_out(ue, session->lbi, rule.name);
    struct pgw_rule *slot = pgw_rule_named(ue, 0, "");

    if (!rule.qos.qci)
        rule.qos.qci = session->qos.qci;
    if (!rule.qos.arp.priority)
        rule.qos.arp = session->qos.arp;

    bool is_default = same_class(&rule.qos, &session->qos);

    /* The default bearer takes all that no filter matches, so an open rule there needs nothing. */
    if (is_default && !rule_closed_ways(&rule))
        return true;
    if (!slot || !rule.filter_count || rule.filter_count > MAX_RULE_FILTERS)
        return false;

    struct pgw_bearer *bearer = is_default ? pgw_bearer_of(ue, session->lbi, 0)
                                           : choose_bearer(ue, session->lbi, &rule, &old);

    if (!bearer || !number_filters(ue, bearer, &rule, &old))
        return false;
    if (!qci_is_gbr(rule.qos.qci))
        rule.qos = (struct bearer_qos){.qci = rule.qos.qci, .arp = rule.qos.arp};
    *slot = (struct pgw_rule){.lbi = session->lbi,
                              .reference = bearer->reference,
                              .by_ue = by_ue || old.by_ue,
                              .rule = rule};
    return true;
}

static void take_session_qos(struct pgw_session *session, const struct gx_message *decision)
{
    if (decision->qos.qci)
        session->qos.qci = decision->qos.qci;
    if (decision->qos.arp.priority)
        session->qos.arp = decision->qos.arp;
    if (decision->ambr.uplink)
        session->ambr.uplink = decision->ambr.uplink;
    if (decision->ambr.downlink)
        session->ambr.downlink = decision->ambr.downlink;
}

void pgw_apply_decision(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                        const struct gx_message *decision)
{
    struct gx_message failures = {
        .type = GX_RULES_INACTIVE, .lbi = session->lbi, .failure = RULE_RESOURCES_LIMITATION};
    bool by_ue = decision->answers == GX_TO_RESOURCE_REQUEST;

    take_session_qos(session, decision);
    pgw_watch_location(step, session, decision);
    pgw_watch_presence(step, session, decision);
    pgw_locate_for(session, decision);
    for (size_t i = 0; i < decision->remove.count; i++)
        take_out(ue, session->lbi, decision->remove.items[i]->name);
    for (size_t i = 0; i < decision->install.count; i++) {
        const struct pcc_rule *rule = decision->install.items[i];

        if (install(ue, session, *rule, by_ue))
            continue;
        gx_rules_add(step, &failures.remove, rule);
        if (!rule->filter_count)
            failures.failure = RULE_MISSING_FLOWS;
    }
    report(step, &failures);
    if (decision->install.count)
        restore_order(ue, session->lbi);

    session->out_of_step = true;
    session->awaits_ue = false;
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == session->lbi)
            bearer->refused = false;
}
