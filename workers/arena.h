/* Memory that is given out piece by piece and taken back all at once. Zeroed, it is empty. */
#pragma once

#include <stddef.h>

struct arena {
    struct arena_block *newest;
};

/* Aligned for any type, and not initialised. */
void *arena_take(struct arena *arena, size_t size) __attribute__((returns_nonnull));
/* Keeps one block, so that an ordinary step allocates nothing. */
void arena_reset(struct arena *arena);
void arena_free(struct arena *arena);
