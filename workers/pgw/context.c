#include "workers/pgw/context.h"

static const struct field addresses_fields[] = {
    STRUCT(1, struct pdn_addresses, ipv4.prefix, ip_prefix_schema),
    NUMBER(2, struct pdn_addresses, ipv4.token),
    STRUCT(3, struct pdn_addresses, ipv6.prefix, ip_prefix_schema),
    NUMBER(4, struct pdn_addresses, ipv6.token),
};
const struct schema pdn_addresses_schema = VALUE_SCHEMA(struct pdn_addresses, addresses_fields);

static const struct field session_fields[] = {
    NUMBER(1, struct pgw_session, lbi),
    TEXT(2, struct pgw_session, apn.name),
    NUMBER(3, struct pgw_session, pdn_type),
    STRUCT(4, struct pgw_session, addresses, pdn_addresses_schema),
    VIEW(5, struct pgw_session, response),
    STRUCT(6, struct pgw_session, qos, bearer_qos_schema),
    STRUCT(7, struct pgw_session, ambr, bit_rates_schema),
    NUMBER(8, struct pgw_session, out_of_step),
    NUMBER(9, struct pgw_session, awaits_ue),
    NUMBER(10, struct pgw_session, pti),
    NUMBER(11, struct pgw_session, pti_ebi),
    NUMBER(12, struct pgw_session, serial),
    BOUNDED(13, struct pgw_session, node, MAX_USERPLANES),
    STRUCT(14, struct pgw_session, sgw, tunnel_schema),
    NUMBER(15, struct pgw_session, stage),
    VIEW(16, struct pgw_session, request),
    VIEW(17, struct pgw_session, held),
    NUMBER(18, struct pgw_session, owed_bearers),
    STRUCT(19, struct pgw_session, retry_timer, timer_schema),
    NUMBER(20, struct pgw_session, pending_pti),
    NUMBER(21, struct pgw_session, pending_ebi),
    NUMBER(110, struct pgw_session, is_emergency),
    NUMBER(150, struct pgw_session, watch.csg_kinds),
    STRUCT(151, struct pgw_session, watch.csg, cell_csg_schema),
    NUMBER(170, struct pgw_session, delay_tolerant),
    NUMBER(171, struct pgw_session, may_pause),
    NUMBER(172, struct pgw_session, is_paused),
    NUMBER(173, struct pgw_session, locating.for_records),
    NUMBER(174, struct pgw_session, locating.for_pcrf),
    NUMBER(175, struct pgw_session, locating.is_owed),
    STRUCT(176, struct pgw_session, presence.order, presence_order_schema),
    NUMBER(177, struct pgw_session, presence.revision),
    BOUNDED(178, struct pgw_session, presence.status, PRESENCE_INACTIVE),
    NUMBER(180, struct pgw_session, watch.mme_cannot),
    NUMBER(181, struct pgw_session, watch.for_pcrf),
    NUMBER(182, struct pgw_session, watch.wanted),
    STRUCT(183, struct pgw_session, watch.place, place_schema),
    STRUCT(190, struct pgw_session, facts, charging_facts_schema),
};
static const struct schema session_schema = SCHEMA(struct pgw_session, session_fields);

static const struct field terms_fields[] = {
    STRUCT(1, struct bearer_terms, qos, bearer_qos_schema),
    VIEW(2, struct bearer_terms, tft),
    STRUCT(3, struct bearer_terms, ambr, bit_rates_schema),
    NUMBER(170, struct bearer_terms, presence_revision),
    NUMBER(180, struct bearer_terms, reported_changes),
};
static const struct schema terms_schema = VALUE_SCHEMA(struct bearer_terms, terms_fields);

static const struct field bearer_fields[] = {
    NUMBER(1, struct pgw_bearer, lbi),
    NUMBER(2, struct pgw_bearer, reference),
    NUMBER(3, struct pgw_bearer, ebi),
    STRUCT(4, struct pgw_bearer, terms, terms_schema),
    NUMBER(5, struct pgw_bearer, asked),
    STRUCT(6, struct pgw_bearer, offered, terms_schema),
    NUMBER(7, struct pgw_bearer, refused),
    NUMBER(8, struct pgw_bearer, teid),
    STRUCT(9, struct pgw_bearer, sgw, tunnel_schema),
};
static const struct schema bearer_schema = SCHEMA(struct pgw_bearer, bearer_fields);

static const struct field rule_fields[] = {
    NUMBER(1, struct pgw_rule, lbi),
    NUMBER(2, struct pgw_rule, reference),
    NUMBER(3, struct pgw_rule, by_ue),
    STRUCT(4, struct pgw_rule, rule, pcc_rule_schema),
};
static const struct schema rule_schema = SCHEMA(struct pgw_rule, rule_fields);

static const struct field ue_fields[] = {
    SLOTS(1, struct pgw_ue, sessions, session_schema),
    SLOTS(2, struct pgw_ue, bearers, bearer_schema),
    SLOTS(3, struct pgw_ue, rules, rule_schema),
    NUMBER(4, struct pgw_ue, teid_block),
    NUMBER(5, struct pgw_ue, next_teid),
    NUMBER(6, struct pgw_ue, last_serial),
    SLOTS(7, struct pgw_ue, accounts, account_schema),
    SLOTS(8, struct pgw_ue, aaa_ties, aaa_tie_schema),
    STRUCT(170, struct pgw_ue, last_place, place_schema),
    NUMBER(171, struct pgw_ue, zone.present),
    NUMBER(172, struct pgw_ue, zone.minutes),
    NUMBER(173, struct pgw_ue, zone.daylight_saving),
};
const struct schema pgw_ue_schema = SCHEMA(struct pgw_ue, ue_fields);

bool pgw_in_use(const struct pgw_ue *ue)
{
    return pgw_aaa_in_use(ue) || ue->last_serial != 0;
}

uint16_t pgw_fresh_serial(struct step *step, struct pgw_ue *ue)
{
    for (;;) {
        uint16_t serial = gateway_next_serial(step, &ue->last_serial, SERIALS_OF_PGW);
        bool taken = false;

        FOR_EACH (session, ue->sessions)
            taken |= session->serial == serial;
        if (!taken)
            return serial;
    }
}

const struct pgw_session *pgw_find_session(const struct pgw_ue *ue, uint8_t lbi)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi == lbi)
            return session;
    return NULL;
}

struct pgw_session *pgw_session_of(struct pgw_ue *ue, uint8_t lbi)
{
    return (struct pgw_session *)pgw_find_session(ue, lbi);
}

struct pgw_bearer *pgw_bearer_of(struct pgw_ue *ue, uint8_t lbi, uint8_t reference)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == lbi && bearer->reference == reference)
            return bearer;
    return NULL;
}

struct pgw_bearer *pgw_bearer_with_ebi(struct pgw_ue *ue, uint8_t lbi, uint8_t ebi)
{
    FOR_EACH (bearer, ue->bearers)
        if (ebi && bearer->lbi == lbi && bearer->ebi == ebi)
            return bearer;
    return NULL;
}

uint8_t pgw_closed_ways(const struct pgw_ue *ue, uint8_t lbi, uint8_t reference, uint8_t filter_id)
{
    FOR_EACH (bound, ue->rules) {
        if (bound->lbi != lbi || bound->reference != reference)
            continue;
        for (size_t i = 0; i < bound->rule.filter_count; i++)
            if (bound->rule.filters[i].id == filter_id)
                return rule_closed_ways(&bound->rule);
    }
    return 0;
}

struct pgw_rule *pgw_rule_named(struct pgw_ue *ue, uint8_t lbi, const char *name)
{
    FOR_EACH (rule, ue->rules)
        if (rule->lbi == lbi && strcmp(rule->rule.name, name) == 0)
            return rule;
    return NULL;
}
