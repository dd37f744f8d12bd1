/* The restart counters of GTP-C: this core's, which is born with the store, and its peers'. */
#pragma once

#include "common/bus/gtp_memory.h"
#include "store/store.h"

/* `stored` is NULL when the store is away. */
typedef void gtp_peers_done(void *context, const struct gtp_memories *stored);

/* Merges the changes in. Their `own_counter` is taken only by a store that has none. */
void store_merge_gtp_peers(struct store *store, const struct gtp_memories *changes,
                           gtp_peers_done *done, void *context);
