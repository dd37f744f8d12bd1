#include "ops/radio/timer.h"

static void put(struct timer_heap *heap, size_t place, struct radio_timer *timer)
{
    heap->timers[place] = timer;
    timer->place = place;
}

/* Moves a hole up or down until `timer` belongs in it. */
static void fill(struct timer_heap *heap, size_t hole, struct radio_timer *timer)
{
    for (; hole > 1 && heap->timers[hole / 2]->deadline > timer->deadline; hole /= 2)
        put(heap, hole, heap->timers[hole / 2]);
    for (size_t child; (child = 2 * hole) <= heap->count; hole = child) {
        if (child < heap->count &&
            heap->timers[child + 1]->deadline < heap->timers[child]->deadline)
            child++;
        if (heap->timers[child]->deadline >= timer->deadline)
            break;
        put(heap, hole, heap->timers[child]);
    }
    put(heap, hole, timer);
}

void timer_heap_add(struct timer_heap *heap, struct radio_timer *timer)
{
    if (++heap->count >= heap->capacity) {
        heap->capacity = 2 * heap->count;
        heap->timers = must_realloc(heap->timers, heap->capacity * sizeof(struct radio_timer *));
    }
    fill(heap, heap->count, timer);
}

void timer_heap_remove(struct timer_heap *heap, struct radio_timer *timer)
{
    if (!timer_is_running(timer))
        return;

    struct radio_timer *last = heap->timers[heap->count--];

    if (last != timer)
        fill(heap, timer->place, last);
    timer->place = 0;
}

struct radio_timer *timer_heap_first(const struct timer_heap *heap)
{
    return heap->count ? heap->timers[1] : NULL;
}
