/*
 * The connections to Redis, or to a Redis Cluster. Calls made in one turn of the loop go out as one
 * pipeline to each primary, and each callback runs exactly once, never from inside the call. Bytes
 * given to a callback last until it returns. No call reads a clock: times come from the caller.
 */
#pragma once

#include <event2/event.h>

#include "common/config/config.h"

enum store_status {
    STORE_OK,
    STORE_CONFLICT,    /* someone else was first; nothing changed */
    STORE_UNAVAILABLE, /* the call may or may not have taken effect */
};

typedef void store_done(void *context, enum store_status status);

struct store;

/* Connects, and reconnects, in the background. */
struct store *store_open(struct event_base *loop, const struct redis_config *config);
/* Calls that are under way end with STORE_UNAVAILABLE. Not from inside one of their callbacks. */
void store_close(struct store *store);

/*
 * From now on, a call that only tidies up after a commit waits for the next pipeline, or for a few
 * milliseconds. One of its own would cost more than the call.
 */
void store_let_calls_dawdle(struct store *store);

/* A cluster is ready while any node is. Calls for a primary that is away fail by themselves. */
bool store_ready(const struct store *store);
/* How many calls are under way. */
size_t store_pending(const struct store *store);
/* Changes whenever a part of a cluster may have rolled back. 0 for one Redis, or while unknown. */
uint64_t store_generation(const struct store *store);
