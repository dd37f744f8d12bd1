/*
 * This core's control TEIDs. They come in rotation from one pair of blocks, and the lowest bit of
 * an index says which S-GW a TEID is for: so even a record that does not hold it can tell.
 */
#include "workers/gateway.h"
#include "workers/remote/gtp/internal.h"

enum {
    TEIDS_IN_BLOCK = 16,
    TEIDS_IN_PAIR = 2 * TEIDS_IN_BLOCK,
    MME_PEERS = 3,        /* on each interface: the old one, the present one and the next */
    S10_IDLE_MS = 120000, /* far longer than any handover */
};

static const struct {
    enum gtpv2_interface interface;
    enum route inward;
} sides[] = {
    [MME_ON_S11] = {GTPV2_S11_MME, S11_TO_MME}, [SGW_ON_S11] = {GTPV2_S11_SGW, S11_TO_SGW},
    [SGW_ON_S5] = {GTPV2_S5_SGW, S5_TO_SGW},    [PGW_ON_S5] = {GTPV2_S5_PGW, S5_TO_PGW},
    [MME_ON_S10] = {GTPV2_S10_MME, S10_TO_MME},
};

static bool is_mme(enum gtp_side side)
{
    return side == MME_ON_S11 || side == MME_ON_S10;
}

struct gtp_link *gtp_link_at(struct gtp_ue *gtp, uint32_t teid)
{
    FOR_EACH (link, gtp->links)
        if (teid && link->teid == teid)
            return link;
    return NULL;
}

struct gtp_link *gtp_link_find(struct gtp_ue *gtp, struct gtp_end end, const struct tunnel *peer)
{
    FOR_EACH (link, gtp->links)
        if (link->teid && link->end.side == end.side && link->end.sgw == end.sgw &&
            link->end.lbi == end.lbi && (!is_mme(end.side) || same_node(&link->peer, peer)))
            return link;
    return NULL;
}

/* 0 when all are in use. */
static uint32_t fresh_teid(struct step *step, struct gtp_ue *gtp, struct gtp_end end)
{
    if (!gtp->teid_block)
        gtp->teid_block = gateway_new_teid_block(step);
    for (unsigned tries = 0; tries < TEIDS_IN_PAIR; tries++) {
        unsigned index = gtp->next_teid++ % TEIDS_IN_PAIR;
        uint32_t teid = teid_make(step->identifiers, step->subject,
                                  gtp->teid_block + index / TEIDS_IN_BLOCK, index % TEIDS_IN_BLOCK);
        bool tells_sgw =
            end.side != SGW_ON_S11 || teid_index(step->identifiers, teid) % 2 == end.sgw;

        if (tells_sgw && !gtp_link_at(gtp, teid))
            return teid;
    }
    return 0;
}

/* An MME does not say when it has left a peer, so the link that it used least recently gives way.
 */
static struct gtp_link *slot_for(struct gtp_ue *gtp, enum gtp_side side)
{
    struct gtp_link *vacant = NULL;
    struct gtp_link *stalest = NULL;
    size_t count = 0;

    FOR_EACH (link, gtp->links) {
        if (!link->teid && !vacant)
            vacant = link;
        if (!link->teid || link->end.side != side)
            continue;
        count++;
        if (!stalest || link->used_ms < stalest->used_ms)
            stalest = link;
    }
    return is_mme(side) && count >= MME_PEERS ? stalest : vacant;
}

static struct gtp_link *start_link(struct step *step, struct gtp_ue *gtp, struct gtp_link *slot,
                                   struct gtp_end end)
{
    uint32_t teid = slot && subject_is_imsi(step->subject) ? fresh_teid(step, gtp, end) : 0;

    if (!teid)
        return NULL;
    *slot = (struct gtp_link){.teid = teid, .end = end, .used_ms = step->now_ms};
    return slot;
}

struct gtp_link *gtp_link_get(struct step *step, struct gtp_ue *gtp, struct gtp_end end,
                              const struct tunnel *peer)
{
    struct gtp_link *link = gtp_link_find(gtp, end, peer);

    if (link)
        return link;
    link = start_link(step, gtp, slot_for(gtp, end.side), end);
    if (link && is_mme(end.side))
        link->peer.address = peer->address;
    return link;
}

struct gtp_link *gtp_link_renew(struct step *step, struct gtp_ue *gtp, struct gtp_end end)
{
    struct gtp_link *old = gtp_link_find(gtp, end, &(struct tunnel){0});

    return start_link(step, gtp, old ? old : slot_for(gtp, end.side), end);
}

void gtp_link_set_peer(const struct step *step, struct gtp_link *link, const struct tunnel *peer)
{
    struct tunnel now = is_local(peer) ? (struct tunnel){0} : *peer;

    if (same_tunnel(&link->peer, &now))
        return;
    if (link->peer.teid && !same_node(&link->peer, &now))
        link->former = link->peer;
    link->peer = now;
    link->since_ms = now.teid ? step->now_ms : 0;
}

/* A node may send from another address than that in its F-TEID (TS 29.274 4.2.2.1). */
struct tunnel gtp_link_sender(const struct gtp_link *link, const struct endpoint *source)
{
    struct tunnel sender = {.address = source->address};

    if (!same_node(&link->peer, &sender) && same_node(&link->former, &sender))
        return link->former;
    return is_local(&link->peer) ? sender : link->peer;
}

static bool is_busy(const struct gtp_ue *gtp, const struct gtp_link *link)
{
    FOR_EACH (transaction, gtp->transactions)
        if (transaction->teid == link->teid)
            return true;
    return link->awaited;
}

void gtp_links_tidy(struct step *step, struct gtp_ue *gtp, const struct gtp_contexts *contexts)
{
    FOR_EACH (link, gtp->links) {
        const struct tunnel *peer = link->teid ? contexts->peer(contexts->record, link->end) : NULL;
        bool is_spent = link->end.side == MME_ON_S10 && link->used_ms + S10_IDLE_MS < step->now_ms;

        if (peer && !is_mme(link->end.side))
            gtp_link_set_peer(step, link, peer);
        if (link->teid && (!peer || is_spent) && !is_busy(gtp, link))
            *link = (struct gtp_link){0};
    }
}

struct gtpv2_fteid gtp_own_fteid(const struct step *step, enum gtp_side side, uint32_t teid)
{
    return (struct gtpv2_fteid){sides[side].interface,
                                .tunnel = {step->config->gtp.advertised_address, teid}};
}

struct gtpv2_fteid gtp_gateway_to_wire(struct step *step, struct gtp_ue *gtp, struct gtp_end end,
                                       const struct tunnel *gateway)
{
    if (!is_local(gateway))
        return (struct gtpv2_fteid){sides[end.side].interface, .tunnel = *gateway};

    const struct gtp_link *link = gtp_link_get(step, gtp, end, gateway);

    return link ? gtp_own_fteid(step, end.side, link->teid) : (struct gtpv2_fteid){0};
}

struct tunnel gtp_peer_from_wire(const struct step *step, const struct gtpv2_fteid *fteid)
{
    if (fteid->ipv6.size && step->config->gtp.address.size == IPV6_SIZE)
        return (struct tunnel){fteid->ipv6, fteid->tunnel.teid};
    return fteid->tunnel;
}

struct tunnel gtp_gateway_from_wire(const struct step *step, const struct gtpv2_fteid *fteid)
{
    const struct gtp_config *config = &step->config->gtp;
    struct tunnel gateway = gtp_peer_from_wire(step, fteid);

    if (!ip_equal(&gateway.address, &config->advertised_address) &&
        !ip_equal(&gateway.address, &config->address))
        return gateway;
    if (fteid->interface != GTPV2_S11_SGW)
        return (struct tunnel){0};
    return (struct tunnel){.teid = teid_index(step->identifiers, gateway.teid) % 2};
}

void gtp_deliver(struct step *step, enum gtp_side side, const struct gtp_message *letter)
{
    gtp_send(step, sides[side].inward, letter);
}
