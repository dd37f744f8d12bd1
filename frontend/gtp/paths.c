/*
 * Path supervision (7.1, TS 23.007 20). A peer in use gets an Echo Request at once, which swaps
 * the restart counters, and then one at every interval. Its path is down when that has had all its
 * attempts, and up again at any message. Sessions stay either way.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/config/nodes.h"
#include "frontend/state.h"

COUNTER(gtp_path_failures, "Times that a GTP-C peer stopped answering Echo");
COUNTER(gtp_peers_over_limit, "Messages of GTP-C peers that there is no room to supervise");

enum { SEEN_PRECISION_MS = 3600000 };

static uint64_t key_of(const struct ip_address *address)
{
    return bytes_hash(ip_bytes(address));
}

struct gtp_peer *gtp_peer_find(const struct frontend *frontend, const struct ip_address *address)
{
    struct gtp_peer *peer = map_get(&frontend->gtp.peers, key_of(address));

    return peer && ip_equal(&peer->memory.address, address) ? peer : NULL;
}

struct gtp_peer *gtp_peer_use(struct frontend *frontend, const struct ip_address *address)
{
    struct map *peers = &frontend->gtp.peers;
    struct gtp_peer *peer = gtp_peer_find(frontend, address);

    if (peer)
        return peer;
    if (peers->count >= MAX_GTP_PATHS || map_get(peers, key_of(address))) {
        gtp_peers_over_limit.value++;
        return NULL;
    }
    peer = must_alloc(sizeof *peer);
    peer->memory.address = *address;
    peer->memory.seen_ms = frontend->io.wall_ms(frontend->io.context);
    peer->saving = GTP_UNSAVED;
    map_put(peers, key_of(address), peer);
    frontend->gtp.echoes_at = 0;
    return peer;
}

void gtp_peer_forget(struct frontend *frontend, struct gtp_peer *peer)
{
    free(map_remove(&frontend->gtp.peers, key_of(&peer->memory.address)));
}

void gtp_peer_invite(struct frontend *frontend, const struct ip_address *address)
{
    struct gtp_peer *peer = gtp_peer_use(frontend, address);

    if (peer && !peer->memory.invited && !config_lists_node(frontend->config, address)) {
        peer->memory.invited = true;
        peer->saving = GTP_UNSAVED;
    }
}

bool gtp_peer_is_allowed(const struct frontend *frontend, const struct ip_address *address)
{
    if (config_lists_node(frontend->config, address))
        return true;

    const struct gtp_peer *peer = gtp_peer_find(frontend, address);

    return peer && peer->memory.invited;
}

void gtp_peer_heard(struct frontend *frontend, struct gtp_peer *peer,
                    const struct gtpv2_packet *packet)
{
    uint64_t now_ms = frontend->io.wall_ms(frontend->io.context);
    uint8_t counter;

    if (peer->is_down)
        log_info("the GTP-C path to %s is up again", ip_text(&peer->memory.address).text);
    if (peer->echoes)
        peer->echo_at = frontend->now + frontend->config->gtp.echo_ms;
    peer->is_down = false;
    peer->echoes = 0;
    if (now_ms >= peer->memory.seen_ms + SEEN_PRECISION_MS) {
        peer->memory.seen_ms = now_ms;
        peer->saving = GTP_UNSAVED;
    }
    if (gtpv2_recovery_find(packet->body, &counter))
        gtp_note_counter(frontend, peer, counter);
    if (packet->header.type == GTPV2_ECHO_RESPONSE && peer->echo_sequence &&
        packet->header.sequence == peer->echo_sequence)
        peer->knows_own_counter = true;
}

static void send_echo(struct frontend *frontend, const struct endpoint *to, uint8_t type,
                      uint32_t sequence)
{
    uint8_t buffer[16];
    struct writer writer = WRITER_OF(buffer);
    struct length_mark length =
        gtpv2_begin(&writer, &(struct gtpv2_header){.type = type, .sequence = sequence});

    gtpv2_recovery_add(&writer, frontend->gtp.own_counter);
    length_end(&writer, length);
    gtp_send(frontend, to, written(&writer));
}

/* A guess at our counter would look like a restart, so until the store has told it, none goes. */
void gtp_answer_echo(struct frontend *frontend, const struct endpoint *from, uint32_t sequence)
{
    if (frontend->gtp.has_own_counter)
        send_echo(frontend, from, GTPV2_ECHO_RESPONSE, sequence);
}

static void probe(struct frontend *frontend, struct gtp_peer *peer)
{
    const struct gtp_config *config = &frontend->config->gtp;

    if (peer->echoes >= config->attempts) {
        if (!peer->is_down) {
            log_warning("the GTP-C path to %s is down: it does not answer Echo",
                        ip_text(&peer->memory.address).text);
            gtp_path_failures.value++;
        }
        peer->is_down = true;
        peer->echoes = 0;
        peer->echo_at = frontend->now + config->echo_ms;
        return;
    }
    if (!peer->echoes++)
        peer->echo_sequence = gtp_next_sequence(frontend, GTPV2_ECHO_REQUEST);
    peer->echo_at = frontend->now + config->retry_ms;
    send_echo(frontend, &(struct endpoint){peer->memory.address, GTPV2_PORT}, GTPV2_ECHO_REQUEST,
              peer->echo_sequence);
}

void gtp_paths_tick(struct frontend *frontend)
{
    struct gtp_transport *gtp = &frontend->gtp;
    size_t cursor = 0;

    if (!frontend->config->gtp.echo_ms || !gtp->has_own_counter || frontend->now < gtp->echoes_at)
        return;
    gtp->echoes_at = frontend->now + FRONTEND_TICK_MS;
    for (struct gtp_peer *peer; (peer = map_next(&gtp->peers, &cursor));)
        if (frontend->now >= peer->echo_at)
            probe(frontend, peer);
}

static json_t *describe_peer(const struct gtp_peer *peer)
{
    const struct gtp_memory *memory = &peer->memory;

    return json_pack("{ss ss so si}", "address", ip_text(&memory->address).text, "path",
                     peer->is_down ? "down" : "up", "restart_counter",
                     memory->since_ms ? json_integer(memory->counter) : json_null(), "restarts",
                     peer->restarts);
}

void gtp_describe(const struct frontend *frontend, bool lists_peers, json_t *status)
{
    const struct gtp_transport *gtp = &frontend->gtp;
    json_int_t down = 0;
    size_t cursor = 0;

    if (!frontend->config->gtp.address.size)
        return;
    if (lists_peers)
        json_object_set_new(status, "gtp_peers", json_array());
    for (const struct gtp_peer *peer; (peer = map_next(&gtp->peers, &cursor));) {
        down += peer->is_down;
        if (lists_peers)
            json_array_append_new(json_object_get(status, "gtp_peers"), describe_peer(peer));
    }
    json_object_update_new(
        status, json_pack("{sI sI sI so}",                                             //
                          "gtp_paths", (json_int_t)gtp->peers.count,                   //
                          "gtp_paths_down", down,                                      //
                          "gtp_open_requests", (json_int_t)gtp->requests.by_key.count, //
                          "gtp_restart_counter",
                          gtp->has_own_counter ? json_integer(gtp->own_counter) : json_null()));
}
