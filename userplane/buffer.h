/*
 * Downlink packets that wait for a UE. Each is on two lists in order of arrival: its session's,
 * for delivery, and everyone's, for expiry. Slots are reused, so memory stays at its peak.
 */
#pragma once

#include "common/wire/gtpu.h"
#include "userplane/session.h"

struct held_packet {
    TAILQ_ENTRY(held_packet) in_session;
    TAILQ_ENTRY(held_packet) in_buffer;
    struct session *session;
    uint64_t expires_ms;
    bool from_gateway;
    struct gtpu_message arrival; /* its payload is `data`; from SGi, that is all it has */
    uint8_t data[];
};

struct buffer {
    struct held_packets by_age;
    struct held_packets spare;
    size_t count;
    size_t slot_size;
};

void buffer_init(struct buffer *buffer, size_t slot_size);
/* The buffer is empty. */
void buffer_free(struct buffer *buffer);

/* With no room, it is the new packet that is dropped. */
void buffer_hold(struct buffer *buffer, struct session *session, const struct gtpu_message *arrival,
                 bool from_gateway, uint64_t now_ms);
/* Begins or ends extended buffering, as a request that is about to be installed says. */
void buffer_follow(struct session *session, const struct pfcp_message *request, uint64_t now_ms);
void buffer_release(struct buffer *buffer, struct held_packet *packet);
void buffer_discard(struct buffer *buffer, struct session *session);
void buffer_expire(struct buffer *buffer, uint64_t now_ms);
