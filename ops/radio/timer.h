/* The radio's timers: one binary heap, so a tick costs nothing for those that are not due. */
#pragma once

#include "common/base/util.h"

/* Lives inside its owner. A zeroed timer is stopped. */
struct radio_timer {
    uint64_t deadline;
    void (*expire)(void *owner);
    void *owner;
    size_t place; /* in the heap, from 1 */
};

struct timer_heap {
    struct radio_timer **timers;
    size_t count;
    size_t capacity;
};

static inline bool timer_is_running(const struct radio_timer *timer)
{
    return timer->place != 0;
}

/* Adds a stopped timer, by its deadline. */
void timer_heap_add(struct timer_heap *heap, struct radio_timer *timer);
/* Does nothing to a stopped timer. */
void timer_heap_remove(struct timer_heap *heap, struct radio_timer *timer);
/* NULL when none runs. */
struct radio_timer *timer_heap_first(const struct timer_heap *heap);
