/*
 * The RADIUS client. An OUTPUT_RADIUS_REQUEST goes to the servers of the APN that its
 * Called-Station-Id names, one after another, and ends in one EVENT_PEER_ANSWER.
 */
#pragma once

#include <sys/queue.h>

#include "common/bus/frame.h"

struct frontend;

typedef void radius_sender(void *context, const struct endpoint *to, struct bytes datagram);

/* For whoever has the sockets. Until the first of these, no request gets an answer. */
void frontend_radius_attach(struct frontend *frontend, radius_sender *send, void *context);
void frontend_radius_receive(struct frontend *frontend, const struct endpoint *from,
                             struct bytes datagram);

/* The rest is for the frontend's other parts. */

struct radius_client {
    radius_sender *send;
    void *context;
    SLIST_HEAD(, radius_server) servers; /* that have been asked */
    size_t request_count;
    uint64_t check_at;
};

void radius_request(struct frontend *frontend, const struct output *output);
void radius_tick(struct frontend *frontend);
void radius_note_peers(const struct frontend *frontend);
void radius_free(struct frontend *frontend);
