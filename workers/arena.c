#include "workers/arena.h"

#include <stdlib.h>

#include "common/base/util.h"

enum { BLOCK_SIZE = 128 << 10 };

struct arena_block {
    struct arena_block *older;
    size_t used; /* in units of `space` */
    size_t capacity;
    max_align_t space[];
};

void *arena_take(struct arena *arena, size_t size)
{
    struct arena_block *block = arena->newest;
    size_t units = (size + sizeof(max_align_t) - 1) / sizeof(max_align_t);

    if (!block || units > block->capacity - block->used) {
        size_t capacity = max_u64(units, BLOCK_SIZE / sizeof(max_align_t));

        block = must_alloc(sizeof *block + capacity * sizeof(max_align_t));
        block->older = arena->newest;
        block->capacity = capacity;
        arena->newest = block;
    }
    block->used += units;
    return &block->space[block->used - units];
}

void arena_reset(struct arena *arena)
{
    while (arena->newest && arena->newest->older) {
        struct arena_block *block = arena->newest;

        arena->newest = block->older;
        free(block);
    }
    if (arena->newest)
        arena->newest->used = 0;
}

void arena_free(struct arena *arena)
{
    arena_reset(arena);
    free(arena->newest);
    arena->newest = NULL;
}
