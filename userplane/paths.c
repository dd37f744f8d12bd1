/*
 * Path supervision (TS 29.281 7.2). Each peer that packets are forwarded to gets an Echo Request
 * now and then. When it stops answering, its tunnels are reported as an Error Indication would
 * report them. A peer that has never answered may just not support Echo, so it is only logged.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(gtpu_path_failures, "Times that a GTP-U peer stopped answering Echo Requests");

enum { CHECK_MS = 1000 };

struct path {
    struct ip_address peer;
    int tunnels;
    uint64_t next_ms;
    unsigned unanswered;
    uint16_t sequence;
    bool has_answered;
    bool is_down;
    struct path *next_unused;
};

static uint64_t key_of(const struct ip_address *peer)
{
    return bytes_hash(ip_bytes(peer));
}

void paths_count(struct gateway *gateway, const struct rules *rules, int change)
{
    for (size_t i = 0; gateway->setup.echo_ms && i < rules->far_count; i++) {
        const struct ip_address *peer = &rules->fars[i].remote.address;

        if (!far_forwards_to_tunnel(&rules->fars[i]))
            continue;

        struct path *path = map_get(&gateway->paths, key_of(peer));

        if (!path) {
            path = must_alloc(sizeof *path);
            path->peer = *peer;
            path->next_ms = gateway->now_ms + gateway->setup.echo_ms;
            map_put(&gateway->paths, key_of(peer), path);
        }
        path->tunnels += change;
    }
}

bool paths_hear_echo(struct gateway *gateway, const struct ip_address *peer)
{
    struct path *path = map_get(&gateway->paths, key_of(peer));

    if (!path || !path->unanswered)
        return false;
    if (path->is_down)
        log_info("the GTP-U peer %s answers again", ip_text(peer).text);
    path->unanswered = 0;
    path->has_answered = true;
    path->is_down = false;
    path->next_ms = gateway->now_ms + gateway->setup.echo_ms;
    return true;
}

/* One walk over the sessions serves all the paths that have failed together. */
static void report_tunnels(struct gateway *gateway)
{
    size_t cursor = 0;

    for (struct session *session; (session = map_next(&gateway->sessions.by_seid, &cursor));) {
        for (size_t i = 0; i < session->rules.far_count; i++) {
            struct far *far = &session->rules.fars[i];
            const struct path *path = far_forwards_to_tunnel(far)
                                          ? map_get(&gateway->paths, key_of(&far->remote.address))
                                          : NULL;

            if (path && path->is_down && path->has_answered && !path->unanswered)
                report_error_indication(gateway, session, far);
        }
    }
}

static void give_up(struct gateway *gateway, struct path *path)
{
    if (!path->is_down) {
        gtpu_path_failures.value++;
        log_warning("the GTP-U peer %s does not answer Echo Requests; it has %d tunnels",
                    ip_text(&path->peer).text, path->tunnels);
    }
    path->is_down = true;
    path->unanswered = 0;
    path->next_ms = gateway->now_ms + gateway->setup.echo_ms;
}

static void send_echo(struct gateway *gateway, struct path *path)
{
    if (!path->unanswered++)
        path->sequence = ++gateway->echo_sequence;
    path->next_ms = gateway->now_ms + ECHO_RETRY_MS;
    gateway->setup.send_gtpu(
        gateway->setup.context, &(struct udp_peer){path->peer, GTPU_PORT},
        &(struct gtpu_message){.type = GTPU_ECHO_REQUEST, .sequence = path->sequence});
}

static void remove_all(struct gateway *gateway, struct path *unused)
{
    for (struct path *next; unused; unused = next) {
        next = unused->next_unused;
        map_remove(&gateway->paths, key_of(&unused->peer));
        free(unused);
    }
}

void paths_supervise(struct gateway *gateway)
{
    struct path *unused = NULL;
    bool any_lost = false;
    size_t cursor = 0;

    if (gateway->now_ms < gateway->paths_check_at_ms)
        return;
    gateway->paths_check_at_ms = gateway->now_ms + CHECK_MS;
    for (struct path *path; (path = map_next(&gateway->paths, &cursor));) {
        if (gateway->now_ms < path->next_ms)
            continue;
        if (!path->tunnels) {
            path->next_unused = unused;
            unused = path;
        } else if (path->unanswered < ECHO_ATTEMPTS) {
            send_echo(gateway, path);
        } else {
            give_up(gateway, path);
            any_lost |= path->has_answered;
        }
    }
    remove_all(gateway, unused);
    if (any_lost)
        report_tunnels(gateway);
}

void paths_free(struct gateway *gateway)
{
    size_t cursor = 0;

    for (struct path *path; (path = map_next(&gateway->paths, &cursor));)
        free(path);
    map_free(&gateway->paths);
}
