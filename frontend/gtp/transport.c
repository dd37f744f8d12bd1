/* What the parts of the GTP-C transport share: numbers, keys and shelves. */
#include <stdlib.h>

#include "frontend/state.h"

void gtp_init(struct frontend *frontend)
{
    struct gtp_transport *gtp = &frontend->gtp;

    /* Peers may still remember the numbers of the last incarnation. */
    gtp->sequence = (uint32_t)hash_u64(frontend->header.frontend);
    gtp->takes_over_debts = true;
    TAILQ_INIT(&gtp->requests.queue);
    TAILQ_INIT(&gtp->replies.queue);
}

void gtp_free(struct frontend *frontend)
{
    struct gtp_transport *gtp = &frontend->gtp;
    size_t cursor = 0;

    parcel_queue_free(&frontend->parcels, &gtp->requests.queue);
    parcel_queue_free(&frontend->parcels, &gtp->replies.queue);
    map_free(&gtp->requests.by_key);
    map_free(&gtp->replies.by_key);
    for (struct gtp_peer *peer; (peer = map_next(&gtp->peers, &cursor));)
        free(peer);
    map_free(&gtp->peers);
}

void gtp_tick(struct frontend *frontend)
{
    if (!frontend->config->gtp.address.size)
        return;
    gtp_requests_tick(frontend);
    gtp_replies_tick(frontend);
    gtp_paths_tick(frontend);
    gtp_restarts_tick(frontend);
}

bool gtp_is_ready(const struct frontend *frontend)
{
    return !frontend->config->gtp.address.size || frontend->gtp.has_own_counter;
}

/* Never 0, which in a worker's request stands for none. */
uint32_t gtp_next_sequence(struct frontend *frontend, uint8_t type)
{
    frontend->gtp.sequence = frontend->gtp.sequence % (GTPV2_COMMAND_BIT - 1) + 1;
    return frontend->gtp.sequence | (gtpv2_is_command(type) ? GTPV2_COMMAND_BIT : 0);
}

uint64_t gtp_key(const struct endpoint *peer, uint32_t sequence, bool numbered_by_peer)
{
    uint64_t numberer = numbered_by_peer ? 1 + (uint64_t)peer->port : 0;

    return hash_u64(bytes_hash(ip_bytes(&peer->address)) ^ (numberer << 32 | sequence));
}

bool gtp_is_middle(const struct gtpv2_header *header)
{
    return header->type == GTPV2_CONTEXT_RESPONSE ||
           (header->sequence & GTPV2_COMMAND_BIT && gtpv2_is_initial(header->type) &&
            gtpv2_answers(header->type, GTPV2_BEARER_RESOURCE_COMMAND));
}

bool gtp_is_third(const struct gtpv2_header *header)
{
    /* A response's type follows its request's. */
    return gtp_is_middle(
        &(struct gtpv2_header){.type = (uint8_t)(header->type - 1), .sequence = header->sequence});
}

void gtp_send(struct frontend *frontend, const struct endpoint *to, struct bytes datagram)
{
    if (to->address.size == frontend->config->gtp.address.size)
        frontend->io.send_gtp(frontend->io.context, to, datagram);
}

struct parcel *gtp_shelve(struct frontend *frontend, struct gtp_shelf *shelf,
                          const struct event_item *item)
{
    struct parcel *parcel = parcel_new(&frontend->parcels, item);

    parcel->since = frontend->now;
    TAILQ_INSERT_TAIL(&shelf->queue, parcel, link);
    map_put(&shelf->by_key, item->sequence, parcel);
    shelf->bytes += item->payload.size;
    return parcel;
}

void gtp_unshelve(struct frontend *frontend, struct gtp_shelf *shelf, struct parcel *parcel)
{
    TAILQ_REMOVE(&shelf->queue, parcel, link);
    map_remove(&shelf->by_key, parcel->item.sequence);
    shelf->bytes -= parcel->item.payload.size;
    parcel_free(&frontend->parcels, parcel);
}
