/* Associations, from their coming to their end, and what is sent on them. */
#include <stdio.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(s1_pdus_sent, "S1AP PDUs sent");
COUNTER(s1_pdus_unsent, "S1AP PDUs dropped because an eNodeB does not keep up or is leaving");
COUNTER(s1_associations_ended, "SCTP associations that ended");
COUNTER(s1_newcomers_evicted, "Associations with no S1 Setup, aborted to make room for another");
COUNTER(s1_newcomers_expired, "Associations aborted because no S1 Setup succeeded in time");
COUNTER(s1_pagings_unserved, "Pagings for tracking areas that no eNodeB serves");
COUNTER(s1_pagings_spared, "Pagings that an eNodeB was spared, its cells being closed to the UE");

void s1_interface_init(struct frontend *frontend)
{
    struct s1_interface *s1 = &frontend->s1;

    snprintf(s1->profile.name, sizeof s1->profile.name, "%s", frontend->config->mme_name);
    s1->profile.weight = frontend->config->weight;
    s1->profile.code = frontend->config->mme_code;
    /* Unlike the ids that an eNodeB may remember from the last incarnation. */
    s1->last_mme_ue_id = (uint32_t)hash_u64(frontend->header.frontend);
    TAILQ_INIT(&s1->newcomers.list);
    TAILQ_INIT(&s1->enbs.list);
    TAILQ_INIT(&s1->releasing);
}

static void join(struct frontend *frontend, struct s1_peer *peer)
{
    struct s1_peers *peers = peer->is_enb ? &frontend->s1.enbs : &frontend->s1.newcomers;

    TAILQ_INSERT_TAIL(&peers->list, peer, link);
    peers->count++;
    if (peer->is_enb)
        map_put(&frontend->s1.enbs_by_key, s1ap_enb_key(peer->id), peer);
    peer->newcomer_since = frontend->now;
}

static void leave(struct frontend *frontend, struct s1_peer *peer)
{
    struct s1_peers *peers = peer->is_enb ? &frontend->s1.enbs : &frontend->s1.newcomers;

    TAILQ_REMOVE(&peers->list, peer, link);
    peers->count--;
    if (peer->is_enb)
        map_remove(&frontend->s1.enbs_by_key, s1ap_enb_key(peer->id));
}

void s1_peer_set_enb(struct frontend *frontend, struct s1_peer *peer, bool is_enb)
{
    if (peer->is_enb == is_enb)
        return;
    leave(frontend, peer);
    peer->is_enb = is_enb;
    join(frontend, peer);
}

static void free_peer(struct frontend *frontend, struct s1_peer *peer)
{
    s1_contexts_end_all(frontend, peer);
    leave(frontend, peer);
    free(peer->reset_list);
    free(peer);
}

static void free_peers(struct frontend *frontend, struct s1_peers *peers)
{
    for (struct s1_peer *peer = TAILQ_FIRST(&peers->list), *next; peer; peer = next) {
        next = TAILQ_NEXT(peer, link);
        free_peer(frontend, peer);
    }
}

void s1_interface_free(struct frontend *frontend)
{
    free_peers(frontend, &frontend->s1.newcomers);
    free_peers(frontend, &frontend->s1.enbs);
    map_free(&frontend->s1.contexts);
    map_free(&frontend->s1.enbs_by_key);
}

struct s1_peer *frontend_s1_up(struct frontend *frontend, void *association,
                               const struct ip_address *address, uint16_t outbound_streams)
{
    struct s1_peer *peer = must_alloc(sizeof *peer);

    if (frontend->s1.newcomers.count >= MAX_NEWCOMERS) {
        s1_newcomers_evicted.value++;
        s1_peer_abort(frontend, TAILQ_FIRST(&frontend->s1.newcomers.list),
                      "too many associations have no S1 Setup");
    }
    peer->association = association;
    peer->address = *address;
    peer->streams = outbound_streams;
    join(frontend, peer);
    return peer;
}

void frontend_s1_down(struct frontend *frontend, struct s1_peer *peer, const char *reason)
{
    log_at(peer->is_enb ? LOG_INFO : LOG_DEBUG, "%s has gone, with %zu connections: %s",
           s1_peer_text(peer).text, peer->by_enb_ue_id.count, reason);
    s1_associations_ended.value++;
    free_peer(frontend, peer);
}

void s1_peer_abort(struct frontend *frontend, struct s1_peer *peer, const char *reason)
{
    frontend->io.abort_s1(frontend->io.context, peer->association);
    frontend_s1_down(frontend, peer, reason);
}

void s1_peers_expire(struct frontend *frontend)
{
    struct s1_peer *next = TAILQ_FIRST(&frontend->s1.newcomers.list);

    while (next && frontend->now - next->newcomer_since >= SETUP_WAIT_MS) {
        struct s1_peer *peer = next;

        next = TAILQ_NEXT(peer, link);
        s1_newcomers_expired.value++;
        s1_peer_abort(frontend, peer, "no S1 Setup succeeded in time");
    }
}

struct label s1_peer_text(const struct s1_peer *peer)
{
    struct label label;

    if (peer->is_enb)
        snprintf(label.text, sizeof label.text, "eNodeB %u \"%.40s\" at %.45s", peer->id.id,
                 peer->name, ip_text(&peer->address).text);
    else
        snprintf(label.text, sizeof label.text, "the peer at %.45s", ip_text(&peer->address).text);
    return label;
}

enum log_level s1_peer_log_level(const struct frontend *frontend, struct s1_peer *peer)
{
    if (frontend->now < peer->quiet_until)
        return LOG_DEBUG;
    peer->quiet_until = frontend->now + 1000;
    return LOG_WARNING;
}

/* TS 36.412 7: stream 0 is for common signalling, and a UE keeps to one of the others. */
uint16_t s1_peer_ue_stream(const struct s1_peer *peer, uint32_t enb_ue_id)
{
    return peer->streams > 1 ? (uint16_t)(1 + hash_u64(enb_ue_id) % (peer->streams - 1U)) : 0;
}

void s1_peer_transmit(struct frontend *frontend, struct s1_peer *peer, uint16_t stream,
                      struct bytes pdu)
{
    if (frontend->io.send_s1(frontend->io.context, peer->association, stream, pdu))
        s1_pdus_sent.value++;
    else
        s1_pdus_unsent.value++;
}

bool s1_peer_send_on(struct frontend *frontend, struct s1_peer *peer, uint16_t stream,
                     const struct s1ap_message *message)
{
    uint8_t buffer[72 << 10]; /* for the largest container that an eNodeB can send, and more */
    struct writer writer = WRITER_OF(buffer);

    s1ap_encode(&writer, message);
    if (writer.failed)
        log_error("%s: cannot encode %s", s1_peer_text(peer).text, s1ap_type_name(message->type));
    else
        s1_peer_transmit(frontend, peer, stream, written(&writer));
    return !writer.failed;
}

void s1_peer_send(struct frontend *frontend, struct s1_peer *peer,
                  const struct s1ap_message *message)
{
    bool about_ue = message->has_enb_ue_id || message->has_mme_ue_id;

    s1_peer_send_on(frontend, peer, about_ue ? s1_peer_ue_stream(peer, message->enb_ue_id) : 0,
                    message);
}

void tac_set_add(struct tac_set *set, const struct config *config, struct tai tai)
{
    int plmn = config_plmn_index(config, tai.plmn);

    for (size_t i = 0; plmn >= 0 && i < config->tac_count; i++) {
        size_t bit = (size_t)plmn * MAX_TACS + i;

        if (config->tacs[i] != tai.tac)
            continue;
        set->words[bit / 64] |= UINT64_C(1) << bit % 64;
        set->used = max_u64(set->used, bit / 64 + 1);
    }
}

void s1_peer_find_served(struct s1_peer *peer, const struct config *config)
{
    struct served_plmns plmns = config_served_plmns(config);

    peer->served = (struct tac_set){0};
    for (size_t i = 0; i < peer->tac_count; i++)
        for (size_t j = 0; j < plmns.count; j++)
            if (peer->plmns[i] >> j & 1)
                tac_set_add(&peer->served, config, (struct tai){plmns.items[j], peer->tacs[i]});
}

bool tac_sets_meet(const struct tac_set *a, const struct tac_set *b)
{
    uint64_t common = 0;

    for (size_t i = 0; i < a->used; i++)
        common |= a->words[i] & b->words[i];
    return common;
}

/* S1AP cannot withdraw a setup. The eNodeB connects again, and is then told that it is refused. */
void s1_review_areas(struct frontend *frontend)
{
    const struct config *config = frontend->config;

    for (struct s1_peer *next = TAILQ_FIRST(&frontend->s1.enbs.list), *peer; (peer = next);) {
        next = TAILQ_NEXT(peer, link);
        s1_peer_find_served(peer, config);
        if (!tac_sets_meet(&peer->served, &peer->served))
            s1_peer_abort(frontend, peer, "none of its tracking areas is among the tacs any more");
    }
}

static bool admits(const struct s1_peer *peer, const struct s1ap_message *paging)
{
    for (size_t i = 0; i < peer->csg_count; i++)
        for (size_t j = 0; j < paging->csg_ids.count; j++)
            if (peer->csgs[i] == paging->csg_ids.items[j])
                return true;
    return !peer->csg_count;
}

void s1_peers_page(struct frontend *frontend, struct bytes pdu, bool spares_closed_cells)
{
    struct s1ap_message paging;
    struct tac_set wanted = {0};
    struct s1_peer *peer;
    bool served = false;

    if (s1ap_decode(pdu, &paging, &frontend->s1.scratch).status == S1AP_OK)
        for (size_t i = 0; i < paging.tais.count; i++)
            tac_set_add(&wanted, frontend->config, paging.tais.items[i]);
    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link) {
        if (!tac_sets_meet(&peer->served, &wanted))
            continue;
        served = true;
        if (spares_closed_cells && !admits(peer, &paging))
            s1_pagings_spared.value++;
        else
            s1_peer_transmit(frontend, peer, 0, pdu);
    }
    s1_pagings_unserved.value += !served;
}
