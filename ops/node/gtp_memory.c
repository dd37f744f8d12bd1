/*
 * A store that has lost its contents takes the restart counter that it is offered. Peers expect one
 * more than the last, so that is kept in the state directory; without it, the clock stands in.
 */
#include "ops/node/gtp_memory.h"

#include <stdio.h>

#include "common/base/clock.h"
#include "store/gtp_peers.h"

#define COUNTER_FILE "gtp-restart-counter"

static void look_for_counter(struct gtp_courier *courier)
{
    FILE *file = fopen(home_path(COUNTER_FILE).text, "re");

    courier->has_looked = true;
    if (file) {
        courier->has_counter = fread(&courier->counter, 1, 1, file) == 1;
        fclose(file);
    }
}

static void merged(void *context, const struct gtp_memories *stored)
{
    struct gtp_courier *courier = context;
    const struct role_hooks *hooks = &courier->node->hooks;

    courier->is_under_way = false;
    if (!stored || !hooks->recall_peers)
        return;
    if (!courier->has_counter || courier->counter != stored->own_counter)
        home_write(COUNTER_FILE, (struct bytes){&stored->own_counter, 1});
    courier->has_counter = true;
    courier->counter = stored->own_counter;
    hooks->recall_peers(hooks->context, stored);
}

void gtp_courier_run(struct gtp_courier *courier, struct store *store)
{
    const struct role_hooks *hooks = &courier->node->hooks;
    struct gtp_memories changes;

    if (!hooks->report_peers || courier->is_under_way)
        return;
    if (!courier->has_looked)
        look_for_counter(courier);
    courier->is_under_way = true;
    hooks->report_peers(hooks->context, &changes);
    changes.own_counter = (uint8_t)(courier->has_counter ? courier->counter + 1U : wall_ms());
    store_merge_gtp_peers(store, &changes, merged, courier);
}
