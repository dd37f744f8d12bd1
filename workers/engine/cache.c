#include "workers/engine/cache.h"

#include <stdlib.h>

enum { MAX_CACHED_SIZE = 16 << 10 };

static size_t size_of(const struct snapshot *snapshot)
{
    return snapshot->record.size + snapshot->subscription.size + snapshot->radio_capability.size +
           snapshot->history.size;
}

struct snapshot *snapshot_copy(const struct snapshot *snapshot)
{
    struct snapshot *copy = must_realloc(NULL, sizeof *copy + size_of(snapshot));
    struct writer space = {.data = (uint8_t *)(copy + 1), .capacity = size_of(snapshot)};

    *copy = *snapshot;
    copy->record = write_copy(&space, snapshot->record);
    copy->subscription = write_copy(&space, snapshot->subscription);
    copy->radio_capability = write_copy(&space, snapshot->radio_capability);
    copy->history = write_copy(&space, snapshot->history);
    return copy;
}

static struct snapshot **slot_of(struct cache *cache, subject_t subject)
{
    /* Not the hash that picks the shard, or a worker would fill only its shards' slots. */
    return &cache->slots[hash_u64(~subject) % CACHE_SLOTS];
}

struct snapshot *cache_take(struct cache *cache, subject_t subject)
{
    struct snapshot **slot = slot_of(cache, subject);
    struct snapshot *snapshot = *slot;

    if (!snapshot || snapshot->subject != subject)
        return NULL;
    *slot = NULL;
    return snapshot;
}

void cache_put(struct cache *cache, struct snapshot *snapshot)
{
    struct snapshot **slot = slot_of(cache, snapshot->subject);

    if (!snapshot->version || size_of(snapshot) > MAX_CACHED_SIZE) {
        free(snapshot);
        return;
    }
    free(*slot);
    *slot = snapshot;
}

void cache_clear(struct cache *cache)
{
    FOR_EACH (slot, cache->slots) {
        free(*slot);
        *slot = NULL;
    }
}
