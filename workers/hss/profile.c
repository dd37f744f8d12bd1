/*
 * What an MME is told of a subscription. In the store, zero means this core's default. Another
 * node's MME does not know those, so for it they are spelt out.
 */
#include "workers/hss/hss.h"

/* For a core that has no APN to take them from. */
static const struct apn_config plain_apn = {
    .qos = {.qci = 9, .arp = {.priority = 8, .preemptable = true}},
    .ambr = {1000000000, 1000000000},
};

enum { MAX_ZONE_CODES = 10 }; /* TS 29.272 7.3.52 */

static bool is_wildcard(const struct subscribed_apn *subscribed)
{
    return strcmp(subscribed->apn.name, WILDCARD_APN) == 0;
}

static uint64_t either(uint64_t value, uint64_t otherwise)
{
    return value ? value : otherwise;
}

/* TS 29.272 5.2.1.1.3: the wildcard cannot be the default, so the APN that it stands for leads. */
static void name_default(const struct apn *name, struct subscription *profile)
{
    struct subscribed_apn wildcard = profile->apns[0];

    profile->apns[0].apn = *name;
    for (struct subscribed_apn *other = profile->apns + 1;
         other < profile->apns + MAX_SUBSCRIBED_APNS; other++) {
        if (other->apn.name[0] && !apn_matches(other->apn.name, name->name))
            continue;
        if (other->apn.name[0])
            profile->apns[0] = *other;
        *other = wildcard;
        return;
    }
}

static bool has_same_qos(const struct apn_config *a, const struct apn_config *b)
{
    return a->qos.qci == b->qos.qci && a->qos.arp.priority == b->qos.arp.priority &&
           a->qos.arp.may_preempt == b->qos.arp.may_preempt &&
           a->qos.arp.preemptable == b->qos.arp.preemptable && a->ambr.uplink == b->ambr.uplink &&
           a->ambr.downlink == b->ambr.downlink;
}

/* The wildcard has one QoS, the first APN's. So an APN with another is named, while there is room.
 */
static void name_exception(const struct apn *name, struct subscription *profile)
{
    const struct subscribed_apn *wildcard = NULL;
    struct subscribed_apn *vacant = NULL;

    FOR_EACH (subscribed, profile->apns) {
        if (apn_matches(subscribed->apn.name, name->name))
            return;
        if (is_wildcard(subscribed))
            wildcard = subscribed;
        if (!subscribed->apn.name[0] && !vacant)
            vacant = subscribed;
    }
    if (wildcard && vacant) {
        *vacant = *wildcard;
        vacant->apn = *name;
    }
}

/* A configured APN keeps its context id whatever else is added to a subscription or withdrawn. */
static void spell_out_apn(const struct config *config, struct subscribed_apn *subscribed,
                          size_t index)
{
    const struct apn_config *apn = config_find_apn(config, subscribed->apn.name);

    subscribed->context_id = 1 + (uint32_t)(apn ? (size_t)(apn - config->apns) : MAX_APNS + index);
    if (!apn)
        apn = config->apn_count ? &config->apns[0] : &plain_apn;
    if (!subscribed->qos.qci)
        subscribed->qos.qci = apn->qos.qci;
    if (!subscribed->qos.arp.priority)
        subscribed->qos.arp = apn->qos.arp;
    subscribed->ambr.uplink = either(subscribed->ambr.uplink, apn->ambr.uplink);
    subscribed->ambr.downlink = either(subscribed->ambr.downlink, apn->ambr.downlink);
}

static void spell_out(const struct config *config, struct plmn visited,
                      struct subscription *profile)
{
    const struct partner_config *partner = config_find_partner(config, visited);
    struct bit_rates sum = {0};

    if (is_wildcard(&profile->apns[0]) && config->apn_count)
        name_default(&config->apns[0].apn, profile);
    for (size_t i = 1; i < config->apn_count; i++)
        if (!has_same_qos(&config->apns[i], &config->apns[0]))
            name_exception(&config->apns[i].apn, profile);
    FOR_EACH (subscribed, profile->apns) {
        if (!subscribed->apn.name[0])
            continue;
        spell_out_apn(config, subscribed, (size_t)(subscribed - profile->apns));
        /* A static address lies in a pool at home. */
        subscribed->local_breakout = partner && partner->local_breakout &&
                                     !subscribed->static_ipv4.size && !subscribed->static_ipv6.size;
        sum.uplink += subscribed->ambr.uplink;
        sum.downlink += subscribed->ambr.downlink;
    }
    /* With no limit of its own, one that leaves the APN-AMBRs to decide (TS 23.401 4.7.3). */
    profile->ue_ambr.uplink = either(profile->ue_ambr.uplink, max_u64(sum.uplink, UINT32_MAX));
    profile->ue_ambr.downlink =
        either(profile->ue_ambr.downlink, max_u64(sum.downlink, UINT32_MAX));
}

/* Forbidden TACs are the home network's, and go to its MMEs as zone codes if that is agreed. */
static void keep_zones(struct step *step, struct plmn visited, struct subscription *profile)
{
    bool is_home = config_serves_plmn(step->config, visited);
    size_t room = is_home && step->config->diameter.zone_codes_are_tacs ? MAX_ZONE_CODES : 0;
    size_t count = 0;

    FOR_EACH (forbidden, profile->forbidden_tacs)
        if (forbidden->in_use && ++count > room)
            *forbidden = (struct forbidden_tac){0};
    if (is_home && count > room)
        step_note(step, LOG_WARNING, "its MME cannot be told of %zu of its forbidden areas",
                  count - room);
}

bool hss_profile(struct step *step, const struct hss_ue *ue, struct subscription *profile)
{
    if (!subscription_read(step->stored->subscription, profile)) {
        step_note(step, LOG_ERROR, "the subscription cannot be read");
        return false;
    }
    memset(profile->sealed_keys, 0, sizeof profile->sealed_keys);
    memset(profile->rules, 0, sizeof profile->rules);
    profile->amf = 0;
    if (profile->trace.collector.size)
        profile->trace.reference.plmn = step->config->plmn;
    if (!profile->apns[0].apn.name[0])
        profile->apns[0].apn = step->config->apns[0].apn;
    if (s6a_is_remote(&ue->mme)) {
        spell_out(step->config, ue->visited, profile);
        keep_zones(step, ue->visited, profile);
        /* A CSG ID means something only within its PLMN. */
        if (!config_serves_plmn(step->config, ue->visited))
            memset(profile->csgs, 0, sizeof profile->csgs);
    }
    return true;
}

unsigned hss_optional_parts(const struct hss_ue *ue, const struct subscription *profile)
{
    unsigned parts =
        (profile->msisdn ? PART_MSISDN : 0) | (profile->t3412_seconds ? PART_TIMER : 0);

    if (!s6a_is_remote(&ue->mme))
        return 0;
    if (profile->trace.collector.size)
        parts |= PART_TRACE;
    FOR_EACH (forbidden, profile->forbidden_tacs)
        if (forbidden->in_use)
            parts |= PART_AREAS;
    return parts | (profile->csgs[0].in_use ? PART_CSGS : 0);
}
