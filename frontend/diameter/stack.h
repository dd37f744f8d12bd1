/*
 * freeDiameter keeps the connections: TCP, SCTP, TLS, the capabilities exchange and the watchdog.
 * It neither routes nor reads what applications say. Messages go to the peer that the caller names,
 * and come up as the bytes that they were.
 *
 * A process can start it once. It has threads of its own, but these functions and their callbacks
 * all run on the caller's loop, which they never block.
 */
#pragma once

#include <event2/event.h>

#include "frontend/diameter/link.h"

struct diameter_stack_setup {
    struct event_base *loop;
    const struct config *config; /* lasts as long as the process */
    uint32_t state_id;
    void *context;
    void (*receive)(void *context, size_t peer, struct bytes message);
    /* The request with this end-to-end identifier has lost its connection. */
    void (*bounce)(void *context, size_t peer, uint32_t end_to_end);
    /* The library has stopped by itself. */
    void (*fail)(void *context);
};

/* Logs the reason when it fails. */
bool diameter_stack_start(const struct diameter_stack_setup *setup);
/* Says goodbye to the peers, for DIAMETER_STOP_MS at most. Nothing if it has not started. */
void diameter_stack_stop(void);

/* Sets a request's hop-by-hop identifier. False if too much is waiting to be sent. */
bool diameter_stack_send(size_t peer, struct bytes message);
void diameter_stack_see(size_t peer, struct diameter_link *link);
