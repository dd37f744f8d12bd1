/* Carries a frontend's GTP-C restart counters to the store and back, one call at a time. */
#pragma once

#include "common/bus/node.h"
#include "store/store.h"

/* Set `node`. */
struct gtp_courier {
    struct node *node;
    bool is_under_way;
    bool has_looked; /* into the state directory */
    bool has_counter;
    uint8_t counter; /* this core's, as last known on this machine */
};

/* Does nothing for a role that speaks no GTP-C. */
void gtp_courier_run(struct gtp_courier *courier, struct store *store);
