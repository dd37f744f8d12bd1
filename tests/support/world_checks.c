/* What must hold once everything has come to rest. */
#include "support/world.h"

#include "workers/mme/mobility.h"
#include "workers/pgw/context.h"

enum { UNFILTERED_PORT = 7, PACKET_MS = 100 };

#define REQUIRE(condition)                                           \
    do {                                                             \
        if (!(condition))                                            \
            return refuse(problem, "it is not so that " #condition); \
    } while (0)

bool world_is_blameless(struct problem *problem)
{
    if (world.objection.text[0])
        return refuse(problem, "%s", world.objection.text);
    if (world.radio->violation_count)
        return refuse(problem, "the radio saw a violation: %s", world.radio->first_violation);
    return !world.errors || refuse(problem, "an error was logged: %s", world.first_error.text);
}

static bool same_qos(const struct bearer_qos *a, const struct bearer_qos *b)
{
    return schema_equal(&bearer_qos_schema, a, b);
}

static bool same_tunnel(struct tunnel a, struct tunnel b)
{
    return a.teid == b.teid && ip_equal(&a.address, &b.address);
}

static bool has_filters(const struct packet_filter *filters, size_t count, struct bytes encoded)
{
    struct tft tft = {0};
    size_t found = 0;

    if (encoded.size && tft_decode(encoded, &tft) != 0)
        return false;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < tft.count; j++)
            found += schema_equal(&packet_filter_schema, &filters[i], &tft.filters[j]);
    return found == count && count == tft.count;
}

/* One bearer, as each party has it. */
struct views {
    const struct radio_bearer *ue;
    const struct radio_erab *enb;
    const struct mme_bearer *mme;
    const struct sgw_bearer *sgw;
    const struct pgw_bearer *pgw;
};

static const struct sgw_ue *sgw_of(const struct record *record)
{
    return &record->sgws[record->mme.sgw.teid];
}

static struct views views_of(const struct radio_ue *ue, const struct record *record, uint8_t ebi)
{
    struct views views = {.ue = ue->bearers[ebi], .enb = ue_erab(ue, ebi)};

    FOR_EACH (bearer, record->mme.bearers)
        if (bearer->ebi == ebi)
            views.mme = bearer;
    FOR_EACH (bearer, sgw_of(record)->bearers)
        if (bearer->ebi == ebi)
            views.sgw = bearer;
    FOR_EACH (bearer, record->pgw.bearers)
        if (bearer->ebi == ebi)
            views.pgw = bearer;
    return views;
}

static bool bearer_agrees(const struct views *at, bool is_connected, struct problem *problem)
{
    if (!at->ue || !at->mme || !at->sgw || !at->pgw)
        return !(at->ue || at->enb || at->mme || at->sgw || at->pgw) ||
               refuse(problem, "UE %d, eNodeB %d, MME %d, S-GW %d, P-GW %d", !!at->ue, !!at->enb,
                      !!at->mme, !!at->sgw, !!at->pgw);

    struct bearer_qos without_arp = at->mme->qos;

    without_arp.arp = at->ue->qos.arp;
    REQUIRE(at->mme->state == BEARER_ACTIVE && !at->pgw->asked);
    REQUIRE(at->ue->pdn->ebi == at->mme->lbi);
    REQUIRE(at->sgw->lbi == at->mme->lbi && at->pgw->lbi == at->mme->lbi);
    REQUIRE(at->sgw->pgw.teid == at->pgw->teid);
    REQUIRE(same_qos(&at->ue->qos, &without_arp));
    REQUIRE(same_qos(&at->pgw->terms.qos, &at->mme->qos));
    REQUIRE(has_filters(at->ue->filters, at->ue->filter_count, at->pgw->terms.tft));
    REQUIRE(at->sgw->teid == at->mme->sgw.teid && same_tunnel(at->sgw->enb, at->mme->enb));
    REQUIRE(is_connected == (at->enb != NULL));
    if (!at->enb) {
        REQUIRE(!at->sgw->enb.address.size);
        return true;
    }
    REQUIRE(same_qos(&at->enb->qos, &at->mme->qos));
    REQUIRE(same_tunnel(at->enb->uplink, at->mme->sgw) && at->enb->teid == at->sgw->enb.teid);
    return true;
}

/* Unless the UE refused it, a bearer is as its rules, or its session, want it. */
static bool follows_policy(const struct pgw_ue *pgw, const struct pgw_bearer *bearer,
                           struct problem *problem)
{
    const struct pgw_session *session = pgw_find_session(pgw, bearer->lbi);
    struct bearer_qos qos;
    struct tft tft;

    REQUIRE(session);
    if (bearer->refused)
        return true;
    if (bearer->reference) {
        REQUIRE(pgw_wanted_terms(pgw, bearer, &qos, &tft));
        REQUIRE(same_qos(&qos, &bearer->terms.qos));
        REQUIRE(has_filters(tft.filters, tft.count, bearer->terms.tft));
    } else {
        REQUIRE(same_qos(&session->qos, &bearer->terms.qos));
        REQUIRE(bit_rates_equal(session->ambr, bearer->terms.ambr));
    }
    return true;
}

static bool pdn_agrees(const struct radio_ue *ue, const struct record *record,
                       const struct mme_pdn *mme, struct problem *problem)
{
    const struct pgw_session *pgw = pgw_find_session(&record->pgw, mme->lbi);
    struct views bearer = views_of(ue, record, mme->lbi);

    REQUIRE(pgw && bearer.ue && bearer.pgw);

    const struct radio_pdn *pdn = bearer.ue->pdn;

    REQUIRE(apn_matches(pdn->apn.name, mme->apn.name) && apn_matches(pgw->apn.name, mme->apn.name));
    REQUIRE(pdn->type == mme->pdn_type && pgw->pdn_type == mme->pdn_type);
    REQUIRE(ip_equal(&pdn->ipv4, &pgw->addresses.ipv4.prefix.address));
    REQUIRE(!pdn->ipv6.size || ip_prefix_contains(&pgw->addresses.ipv6.prefix, &pdn->ipv6));
    REQUIRE(bit_rates_equal(pdn->ambr, mme->ambr));
    REQUIRE(bit_rates_equal(bearer.pgw->terms.ambr, mme->ambr));
    return true;
}

static bool sessions_agree(const struct radio_ue *ue, const struct record *record,
                           struct problem *problem)
{
    size_t mme = 0, sgw = 0, pgw = 0, pcrf = 0, sx = 0, split = 0;

    for (size_t i = 0; i < MAX_PDNS; i++) {
        if (record->mme.pdns[i].lbi && !pdn_agrees(ue, record, &record->mme.pdns[i], problem))
            return false;
        mme += record->mme.pdns[i].lbi != 0;
        sgw += sgw_of(record)->sessions[i].lbi != 0;
        pgw += record->pgw.sessions[i].lbi != 0;
        pcrf += record->pcrf.sessions[i].lbi != 0;
        split += sgw_of(record)->sessions[i].lbi && !sgw_of(record)->sessions[i].shares_node;
    }
    FOR_EACH (session, record->sx.sessions)
        sx += session->user_plane_seid != 0;
    REQUIRE(mme && sgw == mme && pgw == mme && pcrf == mme && sx == mme + split);
    REQUIRE(!sgw_in_use(&record->sgws[!record->mme.sgw.teid]));
    FOR_EACH (bearer, sgw_of(record)->bearers)
        REQUIRE(!bearer->lbi || bearer->ebi);
    FOR_EACH (bearer, record->pgw.bearers)
        if (bearer->lbi && ue_is_connected(ue) && !follows_policy(&record->pgw, bearer, problem))
            return false;
    return true;
}

bool world_agrees_on(const struct radio_ue *ue, struct problem *problem)
{
    uint64_t revision = world_snapshot(ue)->revision;
    const struct record *record = world_record(ue);
    const struct mme_ue *mme = &record->mme;
    struct problem detail;

    if (!ue->registered) {
        REQUIRE(!record_in_use(record));
        return true;
    }
    REQUIRE(mme->state == EMM_REGISTERED && !is_moving(mme) && !mme->modifying);
    REQUIRE(revision && record->hss.revision == revision);
    REQUIRE(ue->guti.m_tmsi == mme->m_tmsi || ue->guti.m_tmsi == mme->offered_m_tmsi);
    REQUIRE(bytes_equal(BYTES_OF(ue->security.kasme), BYTES_OF(mme->security.kasme)));
    REQUIRE(ue_is_connected(ue) == (mme->access == ACCESS_UP));
    REQUIRE(!ue_is_connected(ue) || bit_rates_equal(ue->ue_ambr, mme->ue_ambr));
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        struct views views = views_of(ue, record, ebi);

        if (!bearer_agrees(&views, ue_is_connected(ue), &detail))
            return refuse(problem, "bearer %u: %s", ebi, detail.text);
    }
    return sessions_agree(ue, record, problem);
}

static bool carries(struct radio_ue *ue, uint8_t ebi, const struct ip_address *address,
                    const struct packet_filter *filter, struct problem *problem)
{
    const struct radio_bearer before = *ue->bearers[ebi];
    uint16_t port = filter->remote_ports.low;
    uint64_t sgi_packets = world.sgi_packets;

    if (filter->direction & FILTER_UPLINK)
        ue_send_udp(ue, &(struct uplink){.to = world_remote_host(address),
                                         .pdn = before.pdn->ebi,
                                         .from_port = 1,
                                         .to_port = port});
    if (filter->direction & FILTER_DOWNLINK)
        world_send_downlink(address, port);
    world_run(PACKET_MS);

    const struct radio_bearer *after = ue->bearers[ebi];

    REQUIRE(after);
    if (filter->direction & FILTER_UPLINK &&
        (world.sgi_packets == sgi_packets || after->packets_sent == before.packets_sent))
        return refuse(problem, "bearer %u carries nothing up to port %u", ebi, port);
    if (filter->direction & FILTER_DOWNLINK && after->packets_received == before.packets_received)
        return refuse(problem, "bearer %u carries nothing down from port %u", ebi, port);
    return true;
}

static bool has_rival(const struct radio_ue *ue, const struct radio_bearer *bearer,
                      const struct packet_filter *filter)
{
    FOR_EACH (other, ue->bearers)
        for (size_t i = 0; *other && (*other)->pdn == bearer->pdn && i < (*other)->filter_count;
             i++)
            if ((*other)->filters[i].precedence < filter->precedence &&
                (*other)->filters[i].remote_ports.low == filter->remote_ports.low)
                return true;
    return false;
}

static bool bearer_carries(struct radio_ue *ue, uint8_t ebi, struct ip_address address,
                           struct problem *problem)
{
    const struct packet_filter rest = {.direction = FILTER_BOTH_WAYS,
                                       .remote_ports = {UNFILTERED_PORT, UNFILTERED_PORT}};

    if (ue->bearers[ebi]->pdn->ebi == ebi)
        return carries(ue, ebi, &address, &rest, problem);
    for (size_t i = 0; i < ue->bearers[ebi]->filter_count; i++) {
        struct packet_filter filter = ue->bearers[ebi]->filters[i];

        if (!has_rival(ue, ue->bearers[ebi], &filter) &&
            !carries(ue, ebi, &address, &filter, problem))
            return false;
    }
    return true;
}

bool world_carries_packets(struct radio_ue *ue, struct problem *problem)
{
    REQUIRE(ue_is_connected(ue));
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        if (!ue->bearers[ebi])
            continue;

        /* Its Router Solicitations may all have been lost. */
        if (ue->bearers[ebi]->pdn->type & PDN_IPV6 && !ue->bearers[ebi]->pdn->ipv6.size) {
            ue_query(ue, ue->bearers[ebi]->pdn->ebi, QUERY_ROUTER);
            world_run(PACKET_MS);
            REQUIRE(ue->bearers[ebi] && ue->bearers[ebi]->pdn->ipv6.size);
        }

        const struct radio_pdn pdn = *ue->bearers[ebi]->pdn;

        if ((pdn.type & PDN_IPV4 && !bearer_carries(ue, ebi, pdn.ipv4, problem)) ||
            (pdn.type & PDN_IPV6 && !bearer_carries(ue, ebi, pdn.ipv6, problem)))
            return false;
    }
    return true;
}

struct holdings {
    size_t records, claims, sessions, tunnels, leases;
    struct ip_address addresses[1024];
};

static bool add_holdings(struct holdings *held, const struct record *record,
                         struct problem *problem)
{
    struct claims claims;
    struct leases leases;

    record_claims(record, &claims);
    record_leases(record, &leases);
    held->records += record_in_use(record);
    held->claims += claims.count;
    /* An S-GW-U of its own adds a session, and to each bearer a tunnel either way. */
    FOR_EACH (session, sgw_of(record)->sessions)
        if (session->lbi)
            held->sessions += session->shares_node ? 1 : 2;
    FOR_EACH (bearer, sgw_of(record)->bearers)
        if (bearer->lbi)
            held->tunnels += bearer->s5_teid ? 3 : 1;
    for (const struct lease *lease = leases.items; lease < leases.items + leases.count; lease++) {
        for (size_t i = 0; i < held->leases; i++)
            if (ip_equal(&held->addresses[i], &lease->prefix.address))
                return refuse(problem, "%s is held twice", ip_prefix_text(&lease->prefix).text);
        REQUIRE(held->leases < ARRAY_SIZE(held->addresses));
        held->addresses[held->leases++] = lease->prefix.address;
    }
    return true;
}

static struct gateway_status status_of_all_gateways(void)
{
    struct gateway_status all = {0};

    for (size_t i = 0; i < world.config.userplane_count; i++) {
        struct gateway_status one = gateway_status(world.gateways[i]);

        all.sessions += one.sessions;
        all.tunnels += one.tunnels;
        all.buffered_packets += one.buffered_packets;
    }
    return all;
}

bool world_is_accounted_for(struct problem *problem)
{
    struct gateway_status gateway = status_of_all_gateways();
    struct census store = world_census();
    struct holdings held = {0};

    for (size_t i = 0; i < world.radio->ue_count; i++)
        if (world.radio->ues[i]->imsi &&
            !add_holdings(&held, world_record(world.radio->ues[i]), problem))
            return false;
    REQUIRE(store.records == held.records && store.timers == held.records);
    REQUIRE(store.radio_capabilities <= held.records);
    REQUIRE(store.claims == held.claims);
    REQUIRE(store.leases == held.leases);
    REQUIRE(!store.doubts && !store.set_aside && !store.others);
    REQUIRE(gateway.sessions == held.sessions);
    REQUIRE(gateway.tunnels == held.tunnels);
    REQUIRE(held.sessions || !gateway.buffered_packets);
    return true;
}
