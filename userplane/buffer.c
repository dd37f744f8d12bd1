#include "userplane/buffer.h"

#include <stdlib.h>

#include "common/base/counter.h"
#include "userplane/gateway.h"

COUNTER(buffer_held, "Downlink packets put in the buffer");
COUNTER(buffer_overflow, "Downlink packets dropped because the buffer had no room");
COUNTER(buffer_expired, "Buffered packets dropped because of their age");
COUNTER(buffer_discarded, "Buffered packets dropped with their session, or on request");
COUNTER(buffer_extensions, "Times that a session began extended buffering");

/* The last quarter is shared thinly, so that a flood to some UEs leaves room for the others. */
enum { CROWDED = BUFFER_TOTAL / 4 * 3, PER_SESSION_WHEN_CROWDED = 2 };

void buffer_init(struct buffer *buffer, size_t slot_size)
{
    *buffer = (struct buffer){.slot_size = slot_size};
    TAILQ_INIT(&buffer->by_age);
    TAILQ_INIT(&buffer->spare);
}

void buffer_free(struct buffer *buffer)
{
    for (struct held_packet *slot = TAILQ_FIRST(&buffer->spare), *next; slot; slot = next) {
        next = TAILQ_NEXT(slot, in_buffer);
        free(slot);
    }
}

void buffer_hold(struct buffer *buffer, struct session *session, const struct gtpu_message *arrival,
                 bool from_gateway, uint64_t now_ms)
{
    struct bytes packet = arrival->payload;
    size_t suggested = now_ms < session->extended_until_ms && session->extended_count
                           ? session->extended_count
                           : session->rules.bar.packet_count;
    size_t share = min_u64(suggested ? suggested : BUFFER_PER_SESSION,
                           buffer->count < CROWDED ? BUFFER_TOTAL : PER_SESSION_WHEN_CROWDED);
    struct held_packet *slot = TAILQ_FIRST(&buffer->spare);

    if (session->held_count >= share || buffer->count == BUFFER_TOTAL ||
        packet.size > buffer->slot_size) {
        buffer_overflow.value++;
        session->drops += now_ms >= session->extended_until_ms;
        return;
    }
    if (slot)
        TAILQ_REMOVE(&buffer->spare, slot, in_buffer);
    else
        slot = must_alloc(sizeof *slot + buffer->slot_size);
    slot->session = session;
    slot->expires_ms = now_ms + BUFFER_AGE_MS;
    slot->from_gateway = from_gateway;
    slot->arrival = *arrival;
    slot->arrival.payload.data = slot->data;
    memcpy(slot->data, packet.data, packet.size);
    TAILQ_INSERT_TAIL(&buffer->by_age, slot, in_buffer);
    TAILQ_INSERT_TAIL(&session->held, slot, in_session);
    buffer->count++;
    session->held_count++;
    buffer_held.value++;
}

static bool stops_buffering(const struct session *session, const struct pfcp_message *request)
{
    for (size_t i = 0; i < request->update_fars.count; i++) {
        const struct pfcp_far *change = &request->update_fars.items[i];
        const struct far *old = rules_find_far(&session->rules, change->id);

        if (old && old->action & PFCP_BUFFER && change->action & (PFCP_FORWARD | PFCP_DROP))
            return true;
    }
    return request->type == PFCP_SESSION_ESTABLISHMENT_REQUEST;
}

static void take_drops_threshold(struct session *session, struct pfcp_urrs urrs)
{
    for (size_t i = 0; i < urrs.count; i++) {
        if (urrs.items[i].dropped_threshold) {
            session->drops_urr = urrs.items[i].id;
            session->drops_threshold = min_u64(urrs.items[i].dropped_threshold, UINT32_MAX);
        }
    }
}

void buffer_follow(struct session *session, const struct pfcp_message *request, uint64_t now_ms)
{
    const struct pfcp_bar *bar = &request->update_bar;

    take_drops_threshold(session, request->create_urrs);
    take_drops_threshold(session, request->update_urrs);
    if (session->drops && stops_buffering(session, request)) {
        session->drops = 0;
        session->drops_reported = false;
    }
    if (bar->duration_ms) {
        session->extended_until_ms = now_ms + bar->duration_ms;
        session->extended_count = bar->extended_count;
        buffer_extensions.value++;
    } else if (session->extended_until_ms &&
               (bar->has_duration || stops_buffering(session, request))) {
        session->extended_until_ms = 0;
    }
}

void buffer_release(struct buffer *buffer, struct held_packet *packet)
{
    TAILQ_REMOVE(&packet->session->held, packet, in_session);
    TAILQ_REMOVE(&buffer->by_age, packet, in_buffer);
    TAILQ_INSERT_HEAD(&buffer->spare, packet, in_buffer);
    packet->session->held_count--;
    buffer->count--;
}

void buffer_discard(struct buffer *buffer, struct session *session)
{
    buffer_discarded.value += session->held_count;
    session->drops += session->held_count;
    while (session->held_count)
        buffer_release(buffer, TAILQ_FIRST(&session->held));
}

void buffer_expire(struct buffer *buffer, uint64_t now_ms)
{
    while (buffer->count && TAILQ_FIRST(&buffer->by_age)->expires_ms <= now_ms) {
        struct held_packet *oldest = TAILQ_FIRST(&buffer->by_age);

        /* It goes round again, unless sleeping UEs would crowd out those that are being paged. */
        if (now_ms < oldest->session->extended_until_ms && buffer->count <= CROWDED) {
            oldest->expires_ms = now_ms + BUFFER_AGE_MS;
            TAILQ_REMOVE(&buffer->by_age, oldest, in_buffer);
            TAILQ_INSERT_TAIL(&buffer->by_age, oldest, in_buffer);
        } else {
            oldest->session->drops++;
            buffer_release(buffer, oldest);
            buffer_expired.value++;
        }
    }
}
