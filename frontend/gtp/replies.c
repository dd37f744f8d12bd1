/*
 * Duplicate detection (7.6). A retransmission has the very bytes of the original, so an entry has
 * their digest as its argument: a peer that uses a sequence number again is not taken to repeat.
 */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(gtp_duplicates, "GTP-C requests that had come before, and reached no worker again");
COUNTER(gtp_replies_evicted, "GTP-C replies forgotten early, because too many were kept");

static uint64_t key_of_request(const struct endpoint *from, const struct gtpv2_header *header)
{
    return gtp_key(from, header->sequence, !gtp_is_middle(header));
}

/* After a restart, a peer may well make the same request with the same number. */
static uint64_t digest_of(const struct frontend *frontend, const struct endpoint *from,
                          const struct gtpv2_packet *request)
{
    const struct gtp_peer *peer = gtp_peer_find(frontend, &from->address);

    return bytes_hash(request->body) + hash_u64(request->header.teid) + request->header.type +
           (peer ? (uint64_t)peer->restarts << 8 : 0);
}

bool gtp_absorb_duplicate(struct frontend *frontend, const struct endpoint *from,
                          const struct gtpv2_packet *request)
{
    const struct parcel *entry =
        map_get(&frontend->gtp.replies.by_key, key_of_request(from, &request->header));

    if (!entry || entry->item.argument != digest_of(frontend, from, request))
        return false;
    gtp_duplicates.value++;
    if (entry->item.payload.size)
        gtp_send(frontend, from, entry->item.payload);
    return true;
}

static void put(struct frontend *frontend, uint64_t key, uint64_t digest, struct bytes reply)
{
    struct gtp_shelf *replies = &frontend->gtp.replies;
    struct parcel *former = map_get(&replies->by_key, key);

    if (former)
        gtp_unshelve(frontend, replies, former);
    while (replies->by_key.count >= MAX_GTP_REPLIES || replies->bytes >= MAX_GTP_SHELF_BYTES) {
        gtp_replies_evicted.value++;
        gtp_unshelve(frontend, replies, TAILQ_FIRST(&replies->queue));
    }
    gtp_shelve(frontend, replies,
               &(struct event_item){.sequence = key, .argument = digest, .payload = reply});
}

uint64_t gtp_await_reply(struct frontend *frontend, const struct endpoint *from,
                         const struct gtpv2_packet *request)
{
    uint64_t key = key_of_request(from, &request->header);

    put(frontend, key, digest_of(frontend, from, request), (struct bytes){0});
    return key;
}

void gtp_keep_reply(struct frontend *frontend, const struct udp_message *reply,
                    const struct gtpv2_header *header)
{
    uint64_t key = gtp_key(&reply->peer, header->sequence, !gtp_is_third(header));
    const struct parcel *entry = map_get(&frontend->gtp.replies.by_key, key);

    if (entry)
        put(frontend, key, entry->item.argument, reply->message);
}

void gtp_send_reply(struct frontend *frontend, const struct udp_message *reply)
{
    struct gtpv2_packet packet;

    if (gtpv2_packet_read(reply->message, &packet) != GTPV2_FRAMED)
        return;
    if (!gtpv2_is_initial(packet.header.type) || gtp_is_middle(&packet.header))
        gtp_keep_reply(frontend, reply, &packet.header);
    gtp_send(frontend, &reply->peer, reply->message);
}

void gtp_reply(struct frontend *frontend, const struct udp_message *reply)
{
    uint8_t buffer[MAX_GTP_PAYLOAD];
    struct writer message = WRITER_OF(buffer);

    if (gtp_hold_carrier(frontend, reply))
        return;
    gtp_write_with_recovery(frontend, &message, reply);
    if (!message.failed)
        gtp_send_reply(frontend, &(struct udp_message){reply->peer, written(&message)});
}

/* The peer's own timers are unknown, so ours only raise the floor. */
void gtp_replies_tick(struct frontend *frontend)
{
    const struct gtp_config *config = &frontend->config->gtp;
    uint64_t lifetime_ms = max_u64(GTP_REPLY_MS, UINT64_C(2) * config->retry_ms * config->attempts);
    struct gtp_shelf *replies = &frontend->gtp.replies;
    struct parcel *oldest;

    while ((oldest = TAILQ_FIRST(&replies->queue)) && frontend->now - oldest->since >= lifetime_ms)
        gtp_unshelve(frontend, replies, oldest);
}
