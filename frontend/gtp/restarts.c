/*
 * Restart counters (TS 23.007 18). The store has ours and the peers', and it is the store that says
 * whether a counter is news: so frontends agree on when a restart was noticed, and one that has
 * just started misses none. A restart is a debt until a sweep has told every record of it.
 */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(gtp_peer_restarts, "Restarts of GTP-C peers that this frontend told the records of");

/* The messages whose tables in clause 7 have Recovery. */
static const bool takes_recovery[UINT8_MAX + 1] = {
    [GTPV2_CREATE_SESSION_REQUEST] = true,     [GTPV2_CREATE_SESSION_RESPONSE] = true,
    [GTPV2_MODIFY_BEARER_REQUEST] = true,      [GTPV2_MODIFY_BEARER_RESPONSE] = true,
    [GTPV2_DELETE_SESSION_RESPONSE] = true,    [GTPV2_MODIFY_BEARER_FAILURE] = true,
    [GTPV2_DELETE_BEARER_FAILURE] = true,      [GTPV2_BEARER_RESOURCE_FAILURE] = true,
    [GTPV2_CREATE_BEARER_RESPONSE] = true,     [GTPV2_UPDATE_BEARER_RESPONSE] = true,
    [GTPV2_DELETE_BEARER_RESPONSE] = true,     [GTPV2_FORWARD_RELOCATION_REQUEST] = true,
    [GTPV2_CREATE_FORWARDING_REQUEST] = true,  [GTPV2_CREATE_FORWARDING_RESPONSE] = true,
    [GTPV2_DELETE_FORWARDING_RESPONSE] = true, [GTPV2_RELEASE_ACCESS_BEARERS_RESPONSE] = true,
    [GTPV2_DOWNLINK_DATA_ACKNOWLEDGE] = true,  [GTPV2_RELOCATION_COMPLETE_ACKNOWLEDGE] = true,
};

void gtp_write_with_recovery(const struct frontend *frontend, struct writer *writer,
                             const struct udp_message *udp)
{
    const struct gtp_peer *peer = gtp_peer_find(frontend, &udp->peer.address);
    struct reader message = reader_of(udp->message);
    struct gtpv2_packet packet;
    uint8_t counter;

    if (!frontend->gtp.has_own_counter || (peer && peer->knows_own_counter) ||
        gtpv2_packet_read(udp->message, &packet) != GTPV2_FRAMED ||
        !takes_recovery[packet.header.type] || gtpv2_recovery_find(packet.body, &counter)) {
        write_bytes(writer, udp->message);
        return;
    }
    write_bytes(writer, read_bytes(&message, 2));

    struct length_mark length = length_begin(writer, 2);

    write_bytes(writer, read_bytes(&message, read_u16(&message)));
    gtpv2_recovery_add(writer, frontend->gtp.own_counter);
    length_end(writer, length);
    write_bytes(writer, packet.rest);
}

static void change_counter(struct frontend *frontend, struct gtp_peer *peer, uint8_t counter)
{
    const struct gtp_config *config = &frontend->config->gtp;

    if (peer->memory.since_ms && peer->memory.counter != counter) {
        peer->restarts++;
        peer->former_counter = peer->memory.counter;
        peer->former_until = frontend->now + (uint64_t)config->retry_ms * config->attempts;
        peer->knows_own_counter = false;
    }
    peer->memory.counter = counter;
}

void gtp_note_counter(struct frontend *frontend, struct gtp_peer *peer, uint8_t counter)
{
    struct gtp_memory *memory = &peer->memory;
    bool is_late = counter == peer->former_counter && frontend->now < peer->former_until;

    if (is_late || (memory->since_ms && memory->counter == counter))
        return;

    uint64_t now_ms = max_u64(frontend->io.wall_ms(frontend->io.context), memory->since_ms + 1);

    change_counter(frontend, peer, counter);
    /* If the store has yet to hear of the last counter, this tells it that there was one. */
    if (memory->since_ms && !memory->cleaned_ms)
        memory->cleaned_ms = memory->since_ms;
    memory->since_ms = now_ms;
    peer->saving = GTP_UNSAVED;
}

void frontend_gtp_report(struct frontend *frontend, struct gtp_memories *changes)
{
    size_t cursor = 0;

    changes->count = 0;
    for (struct gtp_peer *peer; (peer = map_next(&frontend->gtp.peers, &cursor));) {
        if (peer->saving != GTP_SAVED) {
            peer->saving = GTP_SAVING;
            changes->items[changes->count++] = peer->memory;
        }
    }
}

static void recall_peer(struct frontend *frontend, const struct gtp_memory *stored)
{
    bool is_new = !gtp_peer_find(frontend, &stored->address);
    struct gtp_peer *peer = gtp_peer_use(frontend, &stored->address);

    if (!peer)
        return;

    bool noticed_here = peer->saving != GTP_SAVED && peer->memory.since_ms == stored->since_ms;
    bool is_owed = max_u64(stored->cleaned_ms, peer->memory.cleaned_ms) < stored->since_ms;

    if (is_owed && (noticed_here || frontend->gtp.takes_over_debts)) {
        peer->debt_ms = stored->since_ms;
        frontend->gtp.has_debts = true;
    }
    peer->is_recalled = true;
    if (is_new || peer->saving != GTP_UNSAVED) {
        change_counter(frontend, peer, stored->counter);
        peer->memory = *stored;
        peer->saving = GTP_SAVED;
    }
}

/* The store has lost everything: each peer is to learn of that, and the store of each peer. */
static void restart_self(struct frontend *frontend)
{
    size_t cursor = 0;

    log_warning("the store has lost its contents: GTP-C peers will see this core restart");
    for (struct gtp_peer *peer; (peer = map_next(&frontend->gtp.peers, &cursor));) {
        peer->saving = GTP_UNSAVED;
        peer->knows_own_counter = false;
        peer->echo_sequence = peer->echoes = 0;
        peer->echo_at = 0;
    }
}

static void forget_the_rest(struct frontend *frontend)
{
    struct gtp_peer *forgotten[MAX_GTP_PATHS];
    size_t count = 0;
    size_t cursor = 0;

    for (struct gtp_peer *peer; (peer = map_next(&frontend->gtp.peers, &cursor));) {
        if (!peer->is_recalled && peer->saving != GTP_UNSAVED)
            forgotten[count++] = peer;
        peer->is_recalled = false;
    }
    while (count)
        gtp_peer_forget(frontend, forgotten[--count]);
}

void frontend_gtp_recall(struct frontend *frontend, const struct gtp_memories *stored)
{
    struct gtp_transport *gtp = &frontend->gtp;

    if (gtp->has_own_counter && gtp->own_counter != stored->own_counter)
        restart_self(frontend);
    gtp->has_own_counter = true;
    gtp->own_counter = stored->own_counter;
    for (size_t i = 0; i < stored->count; i++)
        recall_peer(frontend, &stored->items[i]);
    forget_the_rest(frontend);
    gtp->takes_over_debts = false;
}

static void settle_debts(struct frontend *frontend)
{
    struct gtp_transport *gtp = &frontend->gtp;

    while (gtp->restart_count) {
        const struct gtp_restart *restart = &gtp->restarts[--gtp->restart_count];
        struct gtp_peer *peer = gtp_peer_find(frontend, &restart->address);

        if (peer) {
            peer->memory.cleaned_ms = restart->noticed_ms;
            peer->saving = GTP_UNSAVED;
        }
    }
}

/* A sweep that is under way has passed some records already, so a debt waits for the next. */
void gtp_restarts_tick(struct frontend *frontend)
{
    struct gtp_transport *gtp = &frontend->gtp;
    size_t cursor = 0;

    if ((!gtp->has_debts && !gtp->restart_count) || sweep_is_running(frontend) ||
        frontend->pool.finishing_since)
        return;
    settle_debts(frontend);
    for (struct gtp_peer *peer;
         gtp->restart_count < MAX_SWEPT_RESTARTS && (peer = map_next(&gtp->peers, &cursor));) {
        if (peer->debt_ms <= peer->memory.cleaned_ms)
            continue;
        log_warning("the GTP-C peer %s has restarted; ending what it has lost",
                    ip_text(&peer->memory.address).text);
        gtp_peer_restarts.value++;
        gtp->restarts[gtp->restart_count++] =
            (struct gtp_restart){peer->memory.address, peer->debt_ms};
    }
    gtp->has_debts = gtp->restart_count;
    if (gtp->restart_count)
        sweep_start_for_restarts(frontend);
}

void gtp_tell_restarts(struct frontend *frontend, subject_t subject)
{
    for (size_t i = 0; i < frontend->gtp.restart_count; i++) {
        const struct gtp_restart *restart = &frontend->gtp.restarts[i];

        dispatch_raise(frontend, &(struct event_item){.kind = EVENT_GTP_RESTART,
                                                      .subject = subject,
                                                      .argument = restart->noticed_ms,
                                                      .payload = ip_bytes(&restart->address)});
    }
}
