/* A queued event or PFCP request with a copy of its payload. Small ones are reused. */
#pragma once

#include <sys/queue.h>

#include "common/bus/frame.h"

struct parcel {
    TAILQ_ENTRY(parcel) link;
    struct event_item item;
    uint64_t since;          /* an event was queued, or a request last sent */
    uint32_t socket_wait_ms; /* before that */
    unsigned transmissions;
    unsigned deaths; /* of workers, as counted against it */
    bool in_flight;
    uint8_t data[];
};

TAILQ_HEAD(parcel_queue, parcel);

/* A zeroed struct is an empty pool. */
struct parcel_pool {
    size_t count;
    struct parcel *spares[2048];
};

struct parcel *parcel_new(struct parcel_pool *pool, const struct event_item *item);
void parcel_free(struct parcel_pool *pool, struct parcel *parcel);
/* Leaves the queue empty. */
void parcel_queue_free(struct parcel_pool *pool, struct parcel_queue *queue);
void parcel_pool_free(struct parcel_pool *pool);
