/*
 * Subscription-Data (TS 29.272 7.3.2) to and from a profile. The default APN, which the wire names
 * by its context id, is a profile's first. What a zone code means is left to the operator (7.3.52),
 * so it is a forbidden TAC only where the configuration says so.
 */
#include "common/wire/bcd.h"
#include "workers/remote/s6a/codec.h"

enum { ONLY_PACKET = 2 };                                /* Network-Access-Mode */
enum { ALL_APNS_INCLUDED, CHANGED_APNS_INCLUDED };       /* 7.3.33 */
enum { WIRE_IPV4, WIRE_IPV6, WIRE_IPV4V6, WIRE_EITHER }; /* PDN-Type */
enum { PREEMPTION_ENABLED, PREEMPTION_DISABLED };
enum { BARS_ALL_PACKETS = 1 << 0 }; /* 7.3.30 */
enum { RESTRICTS_EUTRAN = 1 << 4 }; /* 7.3.31 */
enum { KILO = 1000, MAX_MSISDN_DIGITS = 15, LOWEST_PRIORITY = 15, HIGHEST_QCI = 254 };

/* 7.3.41 */
static void put_ambr(struct writer *writer, struct bit_rates ambr)
{
    AVP_GROUP (writer, AVP_AMBR) {
        avp_put(writer, AVP_MAX_REQUESTED_BANDWIDTH_UL, min_u64(ambr.uplink, UINT32_MAX));
        avp_put(writer, AVP_MAX_REQUESTED_BANDWIDTH_DL, min_u64(ambr.downlink, UINT32_MAX));
        if (ambr.uplink > UINT32_MAX)
            avp_put(writer, AVP_EXTENDED_MAX_REQUESTED_BW_UL, (ambr.uplink + KILO - 1) / KILO);
        if (ambr.downlink > UINT32_MAX)
            avp_put(writer, AVP_EXTENDED_MAX_REQUESTED_BW_DL, (ambr.downlink + KILO - 1) / KILO);
    }
}

static uint64_t read_rate(struct avps ambr, const struct avp *plain, const struct avp *extended)
{
    uint64_t rate = avp_number(avp_need(ambr, plain));

    return max_u64(rate, avp_number(avp_find(ambr, extended)) * KILO);
}

static struct bit_rates read_ambr(struct avps ambr)
{
    return (struct bit_rates){
        read_rate(ambr, AVP_MAX_REQUESTED_BANDWIDTH_UL, AVP_EXTENDED_MAX_REQUESTED_BW_UL),
        read_rate(ambr, AVP_MAX_REQUESTED_BANDWIDTH_DL, AVP_EXTENDED_MAX_REQUESTED_BW_DL)};
}

static void put_qos(struct writer *writer, const struct bearer_qos *qos)
{
    AVP_GROUP (writer, AVP_SUBSCRIBED_QOS_PROFILE) {
        avp_put(writer, AVP_QOS_CLASS_IDENTIFIER, qos->qci);
        AVP_GROUP (writer, AVP_ALLOCATION_RETENTION_PRIORITY) {
            avp_put(writer, AVP_PRIORITY_LEVEL, qos->arp.priority);
            avp_put(writer, AVP_PRE_EMPTION_CAPABILITY,
                    qos->arp.may_preempt ? PREEMPTION_ENABLED : PREEMPTION_DISABLED);
            avp_put(writer, AVP_PRE_EMPTION_VULNERABILITY,
                    qos->arp.preemptable ? PREEMPTION_ENABLED : PREEMPTION_DISABLED);
        }
    }
}

/* 7.3.37, 7.3.40 */
static struct bearer_qos read_qos(struct avps profile)
{
    struct avps qci = avp_need(profile, AVP_QOS_CLASS_IDENTIFIER);
    struct avps arp = avp_need(profile, AVP_ALLOCATION_RETENTION_PRIORITY);
    struct bearer_qos qos = {.qci = (uint8_t)avp_number_in(qci, 1, HIGHEST_QCI)};

    if (qci_is_gbr(qos.qci))
        avp_refuse(qci);
    if (avp_present(arp))
        qos.arp = (struct arp){
            (uint8_t)avp_number_in(avp_need(arp, AVP_PRIORITY_LEVEL), 1, LOWEST_PRIORITY),
            avp_number_or(avp_find(arp, AVP_PRE_EMPTION_CAPABILITY), PREEMPTION_DISABLED) ==
                PREEMPTION_ENABLED,
            avp_number(avp_find(arp, AVP_PRE_EMPTION_VULNERABILITY)) == PREEMPTION_ENABLED};
    return qos;
}

/* 7.3.135, 7.3.176: 0 allows it. */
static void put_sipto(struct writer *writer, const struct avp *avp, uint8_t permission)
{
    if (permission)
        avp_put(writer, avp, permission != SIPTO_ALLOWED);
}

static uint8_t read_sipto(struct avps value)
{
    if (!avp_present(value))
        return SIPTO_UNSTATED;
    return avp_number(value) ? SIPTO_PROHIBITED : SIPTO_ALLOWED;
}

static void put_apn(struct writer *writer, const struct subscribed_apn *subscribed)
{
    AVP_GROUP (writer, AVP_APN_CONFIGURATION) {
        avp_put(writer, AVP_CONTEXT_IDENTIFIER, subscribed->context_id);
        avp_put_address(writer, AVP_SERVED_PARTY_IP_ADDRESS, &subscribed->static_ipv4);
        avp_put_address(writer, AVP_SERVED_PARTY_IP_ADDRESS, &subscribed->static_ipv6);
        avp_put(writer, AVP_PDN_TYPE,
                subscribed->pdn_type ? subscribed->pdn_type - PDN_IPV4 : WIRE_IPV4V6);
        avp_put_text(writer, AVP_SERVICE_SELECTION, subscribed->apn.name);
        put_qos(writer, &subscribed->qos);
        if (subscribed->local_breakout)
            avp_put(writer, AVP_VPLMN_ADDRESS_ALLOWED, 1);
        put_ambr(writer, subscribed->ambr);
        put_sipto(writer, AVP_SIPTO_PERMISSION, subscribed->sipto);
        if (subscribed->lipa)
            avp_put(writer, AVP_LIPA_PERMISSION, subscribed->lipa);
        put_sipto(writer, AVP_LOCAL_SIPTO_PERMISSION, subscribed->local_sipto);
    }
}

/* False for one that is not for IP. */
static bool read_apn(struct avps apn, struct subscribed_apn *subscribed)
{
    struct avps name = avp_need(apn, AVP_SERVICE_SELECTION);
    uint64_t type = avp_number(avp_need(apn, AVP_PDN_TYPE));
    uint64_t lipa = avp_number(avp_find(apn, AVP_LIPA_PERMISSION));

    *subscribed = (struct subscribed_apn){
        .context_id = (uint32_t)avp_number_in(avp_need(apn, AVP_CONTEXT_IDENTIFIER), 1, UINT32_MAX),
        .pdn_type = (uint8_t)(PDN_IPV4 + min_u64(type, WIRE_IPV4V6)),
        .qos = read_qos(avp_find(apn, AVP_SUBSCRIBED_QOS_PROFILE)),
        .ambr = read_ambr(avp_find(apn, AVP_AMBR)),
        .local_breakout = avp_number(avp_find(apn, AVP_VPLMN_ADDRESS_ALLOWED)) == 1,
        .sipto = read_sipto(avp_find(apn, AVP_SIPTO_PERMISSION)),
        .local_sipto = read_sipto(avp_find(apn, AVP_LOCAL_SIPTO_PERMISSION)),
        .lipa = lipa <= LIPA_CONDITIONAL ? (uint8_t)lipa : LIPA_PROHIBITED,
    };
    avp_text(name, subscribed->apn.name, sizeof subscribed->apn.name);
    if (!apn_is_valid(subscribed->apn.name) && strcmp(subscribed->apn.name, WILDCARD_APN) != 0)
        avp_refuse(name);
    AVP_EACH (value, apn, AVP_SERVED_PARTY_IP_ADDRESS) {
        struct ip_address address = avp_address(value);

        *(address.size == IPV4_SIZE ? &subscribed->static_ipv4 : &subscribed->static_ipv6) =
            address;
    }
    return type <= WIRE_EITHER;
}

/* The first slot waits for the default, so that it has room however many others there are. */
static void read_apns(struct step *step, struct avps list, struct subscription *profile,
                      struct s6a_message *message)
{
    struct avps default_context = avp_need(list, AVP_CONTEXT_IDENTIFIER);
    bool has_all = avp_number_in(avp_need(list, AVP_ALL_APNS_INDICATOR), 0,
                                 CHANGED_APNS_INCLUDED) == ALL_APNS_INCLUDED;
    struct subscribed_apn subscribed;
    size_t count = 1;

    message->default_context = (uint32_t)avp_number(default_context);
    message->parts |= has_all ? PART_ALL_APNS : PART_SOME_APNS;
    AVP_EACH (apn, list, AVP_APN_CONFIGURATION) {
        if (!read_apn(apn, &subscribed))
            continue;
        if (subscribed.context_id == message->default_context && !profile->apns[0].context_id)
            profile->apns[0] = subscribed;
        else if (count < MAX_SUBSCRIBED_APNS)
            profile->apns[count++] = subscribed;
        else
            step_note(step, LOG_WARNING, "has more than %d APNs, so one is left out",
                      MAX_SUBSCRIBED_APNS);
    }
    if (has_all && !profile->apns[0].context_id)
        avp_refuse(default_context);
}

static void put_profile(struct writer *writer, const struct subscription *profile, bool replaces)
{
    avp_put(writer, AVP_SUBSCRIBER_STATUS, profile->barred);
    if (profile->msisdn) {
        AVP_GROUP (writer, AVP_MSISDN)
            bcd_digits_write(writer, profile->msisdn);
    }
    avp_put(writer, AVP_NETWORK_ACCESS_MODE, ONLY_PACKET);
    if (profile->barred)
        avp_put(writer, AVP_OPERATOR_DETERMINED_BARRING, BARS_ALL_PACKETS);
    FOR_EACH (forbidden, profile->forbidden_tacs) {
        if (forbidden->in_use) {
            AVP_GROUP (writer, AVP_ZONE_CODE)
                write_u16(writer, forbidden->tac);
        }
    }
    put_ambr(writer, profile->ue_ambr);
    AVP_GROUP (writer, AVP_APN_CONFIGURATION_PROFILE) {
        avp_put(writer, AVP_CONTEXT_IDENTIFIER, profile->apns[0].context_id);
        avp_put(writer, AVP_ALL_APNS_INDICATOR, ALL_APNS_INCLUDED);
        FOR_EACH (subscribed, profile->apns)
            if (subscribed->apn.name[0])
                put_apn(writer, subscribed);
    }
    csg_data_write(writer, profile);
    if (profile->rfsp)
        avp_put(writer, AVP_RFSP, profile->rfsp);
    trace_data_write(writer, &profile->trace);
    /* No withdrawal takes it away. */
    if (profile->mps || replaces)
        avp_put(writer, AVP_MPS_PRIORITY, profile->mps & MPS_OF_MME);
    if (profile->t3412_seconds)
        avp_put(writer, AVP_PERIODIC_TIMER, profile->t3412_seconds);
    if (profile->is_relay || replaces)
        avp_put(writer, AVP_RELAY_NODE_INDICATOR, profile->is_relay);
}

/* This core's HSS sends a whole profile, or none. */
void subscription_data_write(struct step *step, struct writer *writer,
                             const struct s6a_message *message)
{
    struct subscription profile;

    (void)step;
    AVP_GROUP (writer, AVP_SUBSCRIPTION_DATA)
        if (message->profile.size && subscription_read(message->profile, &profile))
            put_profile(writer, &profile, message->type == S6A_INSERT_SUBSCRIBER_DATA_REQUEST);
}

/* A status of barring that names no category bars everything. Most categories are about calls. */
static bool read_barring(struct avps data)
{
    uint64_t categories = avp_number(avp_find(data, AVP_OPERATOR_DETERMINED_BARRING));

    return avp_number_or(avp_find(data, AVP_SUBSCRIBER_STATUS), categories) &&
           (!categories || categories & BARS_ALL_PACKETS);
}

static digits_t read_msisdn(struct avps value)
{
    struct reader reader = reader_of(value.bytes);

    return bcd_digits_read(&reader, 1, MAX_MSISDN_DIGITS);
}

/* 7.3.46. One that is out of range is not worth the whole subscription. */
static uint16_t read_rfsp(struct avps value)
{
    uint64_t index = avp_number(value);

    return index <= MAX_RFSP ? (uint16_t)index : 0;
}

static void read_zones(struct avps data, struct subscription *profile)
{
    size_t count = 0;

    AVP_EACH (zone, data, AVP_ZONE_CODE) {
        struct reader code = reader_of(zone.bytes);

        if (code.left != sizeof(uint16_t) || count == MAX_FORBIDDEN_TACS)
            avp_refuse(zone);
        else
            profile->forbidden_tacs[count++] = (struct forbidden_tac){true, read_u16(&code)};
    }
}

static unsigned parts_in(struct avps data)
{
    static const struct {
        const struct avp *avp;
        enum profile_part part;
    } parts[] = {
        {AVP_SUBSCRIBER_STATUS, PART_BARRING},
        {AVP_OPERATOR_DETERMINED_BARRING, PART_BARRING},
        {AVP_MSISDN, PART_MSISDN},
        {AVP_AMBR, PART_AMBR},
        {AVP_ZONE_CODE, PART_AREAS},
        {AVP_PERIODIC_TIMER, PART_TIMER},
        {AVP_TRACE_DATA, PART_TRACE},
        {AVP_MPS_PRIORITY, PART_MPS},
        {AVP_RFSP, PART_RFSP},
        {AVP_ACCESS_RESTRICTION_DATA, PART_ACCESS},
        {AVP_ROAMING_RESTRICTED, PART_ROAMING},
        {AVP_CSG_SUBSCRIPTION_DATA, PART_CSGS},
        {AVP_RELAY_NODE_INDICATOR, PART_RELAY},
        {AVP_VPLMN_LIPA_ALLOWED, PART_LIPA},
    };
    unsigned found = 0;

    FOR_EACH (row, parts)
        if (avp_present(avp_find(data, row->avp)))
            found |= row->part;
    return found;
}

void subscription_data_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    struct avps apns = avp_find(avps, AVP_APN_CONFIGURATION_PROFILE);
    struct subscription profile = {
        .barred = read_barring(avps),
        .msisdn = read_msisdn(avp_find(avps, AVP_MSISDN)),
        .ue_ambr = read_ambr(avp_find(avps, AVP_AMBR)),
        .t3412_seconds = (uint32_t)avp_number(avp_find(avps, AVP_PERIODIC_TIMER)),
        .rfsp = read_rfsp(avp_find(avps, AVP_RFSP)),
        .mps = avp_number(avp_find(avps, AVP_MPS_PRIORITY)) & MPS_OF_MME,
        .trace = trace_data_read(step, avp_find(avps, AVP_TRACE_DATA)),
        .eutran_forbidden =
            avp_number(avp_find(avps, AVP_ACCESS_RESTRICTION_DATA)) & RESTRICTS_EUTRAN,
        .roaming_restricted = avp_present(avp_find(avps, AVP_ROAMING_RESTRICTED)),
        .is_relay = avp_number(avp_find(avps, AVP_RELAY_NODE_INDICATOR)) == 1,
        .lipa_when_roaming = avp_number(avp_find(avps, AVP_VPLMN_LIPA_ALLOWED)) == 1,
    };

    message->parts = parts_in(avps);
    csg_data_read(step, avps, &profile);
    if (step->config->diameter.zone_codes_are_tacs && !config_home_of(step->config, step->subject))
        read_zones(avps, &profile);
    if (avp_present(apns))
        read_apns(step, apns, &profile, message);
    message->profile = step_pack(step, &subscription_schema, &profile);
}
