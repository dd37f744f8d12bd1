#include "userplane/buffer.h"

#include <stdlib.h>

#include "common/base/counter.h"
#include "userplane/gateway.h"

COUNTER(buffer_held, "Downlink packets put in the buffer");
COUNTER(buffer_overflow, "Downlink packets dropped because the buffer had no room");
COUNTER(buffer_expired, "Buffered packets dropped because of their age");
COUNTER(buffer_discarded, "Buffered packets dropped with their session, or on request");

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
    size_t suggested = session->rules.bar.packet_count;
    size_t share = min_u64(suggested ? suggested : BUFFER_PER_SESSION,
                           buffer->count < CROWDED ? BUFFER_TOTAL : PER_SESSION_WHEN_CROWDED);
    struct held_packet *slot = TAILQ_FIRST(&buffer->spare);

    if (session->held_count >= share || buffer->count == BUFFER_TOTAL ||
        packet.size > buffer->slot_size) {
        buffer_overflow.value++;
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
    while (session->held_count)
        buffer_release(buffer, TAILQ_FIRST(&session->held));
}

void buffer_expire(struct buffer *buffer, uint64_t now_ms)
{
    while (buffer->count && TAILQ_FIRST(&buffer->by_age)->expires_ms <= now_ms) {
        buffer_release(buffer, TAILQ_FIRST(&buffer->by_age));
        buffer_expired.value++;
    }
}
