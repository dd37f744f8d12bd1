#include "frontend/parcel.h"

#include <stdlib.h>

enum { SMALL_PAYLOAD = 384 };

struct parcel *parcel_new(struct parcel_pool *pool, const struct event_item *item)
{
    size_t size = item->payload.size;
    struct parcel *parcel = size <= SMALL_PAYLOAD && pool->count
                                ? pool->spares[--pool->count]
                                : must_alloc(sizeof *parcel + max_u64(size, SMALL_PAYLOAD));

    *parcel = (struct parcel){.item = *item};
    if (size)
        memcpy(parcel->data, item->payload.data, size);
    parcel->item.payload.data = parcel->data;
    return parcel;
}

void parcel_free(struct parcel_pool *pool, struct parcel *parcel)
{
    if (parcel->item.payload.size <= SMALL_PAYLOAD && pool->count < ARRAY_SIZE(pool->spares))
        pool->spares[pool->count++] = parcel;
    else
        free(parcel);
}

void parcel_queue_free(struct parcel_pool *pool, struct parcel_queue *queue)
{
    for (struct parcel *parcel = TAILQ_FIRST(queue), *next; parcel; parcel = next) {
        next = TAILQ_NEXT(parcel, link);
        parcel_free(pool, parcel);
    }
    TAILQ_INIT(queue);
}

void parcel_pool_free(struct parcel_pool *pool)
{
    while (pool->count)
        free(pool->spares[--pool->count]);
}
