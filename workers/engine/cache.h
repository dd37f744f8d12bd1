/*
 * The snapshots that this worker committed last, to save the read before the next step. They are
 * only hints (design rule 8): a stale one fails its commit.
 */
#pragma once

#include "store/records.h"

enum { CACHE_SLOTS = 2048 };

struct cache {
    struct snapshot *slots[CACHE_SLOTS];
};

/* A snapshot and its bytes in one allocation, for free(). */
struct snapshot *snapshot_copy(const struct snapshot *snapshot);

/* Both pass ownership. NULL on a miss. */
struct snapshot *cache_take(struct cache *cache, subject_t subject);
void cache_put(struct cache *cache, struct snapshot *snapshot);

void cache_clear(struct cache *cache);
