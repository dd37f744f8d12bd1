/* A hash table from 64-bit keys to pointers. A zeroed struct is an empty map. */
#pragma once

#include "common/base/util.h"

struct map_slot {
    uint64_t key;
    void *value; /* NULL in a free slot */
};

struct map {
    struct map_slot *slots;
    size_t capacity; /* a power of two */
    size_t count;
};

void *map_get(const struct map *map, uint64_t key);
/* Replaces what the key had. `value` is not NULL. */
void map_put(struct map *map, uint64_t key, void *value);
/* Returns what the key had. */
void *map_remove(struct map *map, uint64_t key);
/* Visits each value while the map is left alone. Start with *cursor = 0; NULL ends the walk. */
void *map_next(const struct map *map, size_t *cursor);
/* Frees the table, but not the values. */
void map_free(struct map *map);
