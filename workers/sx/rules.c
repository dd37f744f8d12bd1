/*
 * On a P-GW-U each bearer has a PDR for each of its packet filters and directions. The default
 * bearer has no filters and takes all the rest. An uplink PDR names the bearer's TEID and the UE's
 * addresses, which gives address screening (TS 23.401 4.3.3.3) and the check of the uplink binding
 * (4.7.2). Non-GBR bearers share the APN-AMBR's QER, and a GBR bearer has one for its MBR (4.7.3).
 *
 * A node that is only an S-GW-U just joins each bearer's two tunnels. Whichever faces the eNodeB
 * buffers. Each has a URR for each bearer. Indirect forwarding joins tunnels likewise, but all its
 * packets come from the access side and go to it, and none is counted.
 */
#include "common/wire/nas/tft.h"
#include "workers/sx/internal.h"

enum {
    DEFAULT_PRECEDENCE = 256,
    PDR_BEARER_SHIFT = 6,
    PDR_UNCOUNTED = 1 << 13, /* an update cannot take a URR away, so such a PDR has its own id */
    FIRST_DESTINATION = 16,  /* the filter ids of a TFT end before it */
    SGI_FAR = 1,
    AMBR_QER = 1,
    CLOSED_QER = 2,
};

struct derivation {
    const struct step *step;
    const struct sx_session *session;
    const struct sx_wish *wish;
    struct sx_rules *rules;
    struct writer summary;

    /* The bearer whose rules are being added. */
    const struct sx_bearer *bearer;
    uint32_t qer;
    uint32_t urr;
};

uint8_t sx_pdr_bearer(uint16_t pdr)
{
    return ((pdr & ~PDR_UNCOUNTED) >> PDR_BEARER_SHIFT) - 1;
}

static uint32_t far_of(const struct derivation *to, bool uplink)
{
    if (uplink && to->session->role & SX_PGW_U)
        return SGI_FAR;
    return SGI_FAR + 1 + 2 * to->bearer->number + uplink;
}

static void add_far(struct derivation *to, const struct pfcp_far *far)
{
    to->rules->fars[to->rules->counts[RULE_FAR]++] = *far;
    summary_add_far(&to->summary, far, far->action & PFCP_BUFFER ? to->wish->discards : 0);
}

/* Returns its id. Several PDRs may ask for the same one. */
static uint32_t add_qer(struct derivation *to, struct pfcp_qer qer)
{
    for (size_t i = 0; i < to->rules->counts[RULE_QER]; i++)
        if (to->rules->qers[i].id == qer.id)
            return qer.id;
    to->rules->qers[to->rules->counts[RULE_QER]++] = qer;
    summary_add(&to->summary, RULE_QER, qer.id,
                hash_u64(qer.maximum.uplink) ^ qer.maximum.downlink);
    return qer.id;
}

/* Returns its id, or 0 if there is no meter to be had. */
static uint32_t add_urr(struct derivation *to, struct sx_ue *ue, const struct sx_bearer *bearer)
{
    const struct charging_config *charging = &to->step->config->charging;
    const struct account *account = to->wish->account;
    struct pfcp_urr urr = {.id = meter_for(ue, to->session, bearer, account ? account->period : 0),
                           .volume_threshold = charging->volume,
                           .time_threshold = charging->interval_ms / 1000};
    uint64_t digest = hash_u64(charging->volume) ^ charging->interval_ms;

    if (!urr.id)
        return 0;
    if (account)
        digest ^= quota_set(to->step, account, &urr);
    if (to->wish->reports_drops && !to->rules->counts[RULE_URR]) {
        urr.dropped_threshold = charging->pause_after_drops;
        digest ^= hash_u64(urr.dropped_threshold);
    }
    to->rules->urrs[to->rules->counts[RULE_URR]++] = urr;
    summary_add(&to->summary, RULE_URR, urr.id, digest);
    return urr.id;
}

/* A UPF may pass to its TUN device only what comes from N3 and goes to N6. */
static bool faces_upf(const struct derivation *to)
{
    return to->session->role & SX_PGW_U &&
           config_find_userplane(to->step->config, to->session->node)->upf;
}

/* TS 29.244 table 7.5.2.2-2 asks for it only on a forwarding tunnel. */
static uint8_t source_type(const struct derivation *to, bool uplink)
{
    if (to->session->role == SX_FORWARDING)
        return uplink ? PFCP_SGW_UPLINK_FORWARDING : PFCP_SGW_DOWNLINK_FORWARDING;
    if (!faces_upf(to))
        return 0;
    return uplink ? PFCP_N3 : PFCP_N6;
}

static void add_pdr(struct derivation *to, bool uplink, const struct packet_filter *filter)
{
    const struct sx_bearer *bearer = to->bearer;
    const struct pgw_session *pdn = to->wish->pdn;

    if (to->rules->counts[RULE_PDR] == PFCP_MAX_PDRS)
        return;

    struct pfcp_pdr *pdr = &to->rules->pdrs[to->rules->counts[RULE_PDR]++];

    *pdr = (struct pfcp_pdr){
        .id =
            (bearer->number + 1) << PDR_BEARER_SHIFT | uplink << 5 | (filter ? filter->id + 1 : 0),
        .precedence =
            filter && filter->id < FIRST_DESTINATION ? filter->precedence : DEFAULT_PRECEDENCE,
        .pdi = {.source_interface =
                    uplink || to->session->role == SX_FORWARDING ? PFCP_ACCESS : PFCP_CORE,
                .source_type = source_type(to, uplink)},
        .far_id = far_of(to, uplink),
        .qer_id = to->qer,
        .urr_id = to->urr,
    };
    if (pdn && pdn->is_paused && !uplink) {
        pdr->id |= PDR_UNCOUNTED;
        pdr->urr_id = 0;
    }
    if (pdn && to->session->role & SX_PGW_U) {
        pdr->pdi.network_instance = pdn->apn;
        pdr->pdi.ue_ipv4 = pdn->addresses.ipv4.prefix.address;
        pdr->pdi.ue_ipv6 = pdn->addresses.ipv6.prefix;
    }
    if (uplink || !(to->session->role & SX_PGW_U)) {
        pdr->pdi.local = userplane_tunnel(to->step->config, to->session->node,
                                          uplink ? bearer->uplink_teid : bearer->downlink_teid);
        pdr->remove_outer_header = true;
    }
    if (filter) {
        pdr->pdi.has_filter = true;
        pdr->pdi.filter = *filter;
        if (pdn && pgw_closed_ways(to->wish->pgw, pdn->lbi, bearer->number, filter->id) &
                       (uplink ? FILTER_UPLINK : FILTER_DOWNLINK))
            pdr->qer_id =
                add_qer(to, (struct pfcp_qer){.id = CLOSED_QER, .closed_gates = FILTER_BOTH_WAYS});
    }
    summary_add(&to->summary, RULE_PDR, pdr->id,
                (filter ? schema_digest(&packet_filter_schema, filter) : 0) ^ bearer->uplink_teid ^
                    (uint64_t)pdr->qer_id << 32 ^ (uint64_t)pdr->urr_id << 40);
}

/* The UE knows no filters for the default bearer, but a closed gate there needs its own. So does
 * an open one on an emergency bearer, where no PDR takes the rest. */
static void add_default_gates(struct derivation *to)
{
    FOR_EACH (bound, to->wish->pgw->rules) {
        if (bound->lbi != to->wish->pdn->lbi || bound->reference)
            continue;
        for (size_t i = 0; i < bound->rule.filter_count; i++) {
            const struct packet_filter *filter = &bound->rule.filters[i];
            unsigned ways = to->wish->pdn->is_emergency
                                ? filter->direction
                                : filter->direction & rule_closed_ways(&bound->rule);

            if (ways & FILTER_UPLINK)
                add_pdr(to, true, filter);
            if (ways & FILTER_DOWNLINK)
                add_pdr(to, false, filter);
        }
    }
}

static void add_destination(struct derivation *to, size_t index, struct ip_prefix remote)
{
    struct packet_filter filter = {
        .id = FIRST_DESTINATION + index, .direction = FILTER_BOTH_WAYS, .remote = remote};

    add_pdr(to, true, &filter);
    add_pdr(to, false, &filter);
}

static size_t add_servers(struct derivation *to, size_t index, const struct address_list *list)
{
    for (const struct ip_address *it = list->addresses; it < list->addresses + list->count; it++)
        add_destination(to, index++, (struct ip_prefix){*it, 8 * it->size});
    return index;
}

/* TS 23.401 4.3.12.9 */
static void add_emergency_destinations(struct derivation *to)
{
    const struct emergency_config *emergency = &to->step->config->emergency;
    const struct apn_config *apn = config_find_apn(to->step->config, to->wish->pdn->apn.name);
    size_t index = apn ? add_servers(to, add_servers(to, 0, &apn->pcscf), &apn->dns) : 0;

    for (size_t i = 0; i < emergency->destination_count; i++)
        add_destination(to, index + i, emergency->destinations[i]);
}

static void add_pdrs(struct derivation *to, struct bytes filters)
{
    struct tft tft;

    if (!to->bearer->number && to->wish->pdn && to->wish->pdn->is_emergency) {
        add_emergency_destinations(to);
        add_default_gates(to);
        return;
    }
    if (!to->bearer->number || to->session->role == SX_SGW_U) {
        add_pdr(to, true, NULL);
        add_pdr(to, false, NULL);
        if (to->wish->pdn)
            add_default_gates(to);
        return;
    }
    if (tft_decode(filters, &tft) != 0)
        return;
    for (const struct packet_filter *filter = tft.filters; filter < tft.filters + tft.count;
         filter++) {
        if (filter->direction & FILTER_UPLINK)
            add_pdr(to, true, filter);
        /* Until the UE has accepted the bearer, its downlink packets stay on the default one. */
        if (filter->direction & FILTER_DOWNLINK && to->bearer->ebi)
            add_pdr(to, false, filter);
    }
}

static struct pfcp_far far_into(const struct derivation *to, bool uplink, uint8_t interface)
{
    const struct config *config = to->step->config;
    uint8_t qci = to->bearer->qos.qci;

    return (struct pfcp_far){
        .id = far_of(to, uplink),
        .action = PFCP_FORWARD,
        .destination_interface = interface,
        .remote = uplink ? to->bearer->uplink : to->bearer->downlink,
        .has_dscp = true,
        .dscp = qci && qci <= config->dscp_count ? config->dscps[qci - 1] : 0,
    };
}

static void add_fars(struct derivation *to)
{
    struct pfcp_far far = far_into(to, true, PFCP_CORE);

    if (!far.remote.address.size)
        far.action = PFCP_DROP;
    if (to->session->role == SX_SGW_U)
        add_far(to, &far);
    far = far_into(to, false, PFCP_ACCESS);
    if (!far.remote.address.size) {
        far.action = to->wish->notifies ? PFCP_BUFFER | PFCP_NOTIFY : PFCP_BUFFER;
        far.bar_id = SESSION_BAR;
    }
    add_far(to, &far);
}

static void add_bearer(struct derivation *to, struct sx_ue *ue)
{
    const struct sx_bearer *bearer = to->bearer;
    struct pfcp_qer qer = {.id = CLOSED_QER + 1 + bearer->number, .maximum = bearer->qos.maximum};
    /* An S-GW knows the bearer's QoS for certain once it knows the P-GW's tunnel. */
    bool is_counted = to->step->config->charging.enabled &&
                      (to->session->role & SX_PGW_U || bearer->uplink.address.size);

    is_counted |= to->wish->pdn && pgw_is_accounted(to->wish->pgw, to->wish->pdn->serial);
    if (!qci_is_gbr(bearer->qos.qci))
        qer = (struct pfcp_qer){.id = AMBR_QER, .maximum = to->wish->ambr};
    to->qer = to->session->role & SX_PGW_U ? add_qer(to, qer) : 0;
    if (!to->wish->account)
        to->urr = is_counted ? add_urr(to, ue, bearer) : 0;
    add_fars(to);
    add_pdrs(to, bearer->tft);
}

static void add_detour(struct derivation *to, bool uplink)
{
    struct pfcp_far far = far_into(to, uplink, PFCP_ACCESS);

    if (!far.remote.address.size)
        return;
    far.destination_type = uplink ? PFCP_ENB_UPLINK_FORWARDING : PFCP_ENB_DOWNLINK_FORWARDING;
    add_far(to, &far);
    add_pdr(to, uplink, NULL);
}

struct bytes sx_rules_derive(const struct step *step, struct sx_ue *ue,
                             const struct sx_session *session, const struct sx_wish *wish,
                             struct sx_rules *rules)
{
    struct derivation to = {step, session, wish, rules, .summary = WRITER_OF(rules->summary)};

    memset(rules->counts, 0, sizeof rules->counts);
    if (session->role & SX_PGW_U)
        add_far(&to, &(struct pfcp_far){.id = SGI_FAR,
                                        .action = PFCP_FORWARD,
                                        .destination_interface = PFCP_CORE,
                                        .destination_type = faces_upf(&to) ? PFCP_N6 : 0});
    for (size_t i = 0; wish->account && i < wish->count; i++)
        if (!wish->bearers[i].number)
            to.urr = add_urr(&to, ue, &wish->bearers[i]);
    for (to.bearer = wish->bearers; to.bearer < wish->bearers + wish->count; to.bearer++) {
        if (session->role == SX_FORWARDING) {
            add_detour(&to, false);
            add_detour(&to, true);
        } else {
            add_bearer(&to, ue);
        }
    }
    meters_close_others(ue, session, rules);
    return written(&to.summary);
}
