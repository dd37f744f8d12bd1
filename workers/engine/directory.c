/*
 * The engine's side of store/directory.h: who has an alias, and what a dead worker left in doubt.
 * Either way the record decides.
 */
#include <stdlib.h>

#include "workers/engine/internal.h"

COUNTER(worker_look_ups, "Times that a frontend asked whose a Session-Id or an address is");
COUNTER(worker_aliases_recovered, "Directory entries that a dead worker left behind, now removed");

bool directory_list_aliases(void *context, struct bytes record, struct aliases *aliases)
{
    struct engine *engine = context;

    if (!record_read(record, &engine->record))
        return false;
    record_aliases(&engine->record, aliases);
    return true;
}

static bool is_held(struct engine *engine, const struct snapshot *owner, alias_t alias)
{
    struct aliases aliases;

    return directory_list_aliases(engine, owner->record, &aliases) &&
           aliases_contain(&aliases, alias);
}

struct search {
    struct engine *engine;
    struct frame_header origin;
    struct result result;
    uint64_t argument;
    struct aliases aliases;
    size_t tried; /* the last of these is being looked up */
    size_t awaited;
    subject_t owner;
};

static void search_on(struct search *search);

static void candidate_loaded(void *context, enum store_status status,
                             const struct snapshot *snapshot)
{
    struct search *search = context;

    search->result.retry |= status != STORE_OK;
    if (status == STORE_OK &&
        is_held(search->engine, snapshot, search->aliases.items[search->tried - 1]))
        search->owner = snapshot->subject;
    if (--search->awaited == 0)
        search_on(search);
}

static void candidates_found(void *context, enum store_status status,
                             const struct listing *listings, size_t count)
{
    struct search *search = context;

    search->result.retry |= status != STORE_OK;
    search->awaited = count;
    for (size_t i = 0; i < count; i++)
        store_load(search->engine->store, listings[i].owner, candidate_loaded, search);
    if (!count)
        search_on(search);
}

static void search_on(struct search *search)
{
    uint8_t buffer[64];
    struct writer outputs = WRITER_OF(buffer);

    if (!search->owner && !search->result.retry && search->tried < search->aliases.count) {
        store_look_up(search->engine->store, search->aliases.items[search->tried++],
                      candidates_found, search);
        return;
    }
    output_write(&outputs, &(struct output){.kind = OUTPUT_FOUND,
                                            .subject = search->owner,
                                            .argument = search->argument});
    if (!search->result.retry)
        search->result.outputs = written(&outputs);
    engine_answer(search->engine, &search->origin, &search->result);
    free(search);
}

void directory_look_up(struct engine *engine, const struct frame_header *origin,
                       const struct event_item *event)
{
    struct search *search = must_alloc(sizeof *search);

    *search = (struct search){engine, *origin,
                              .result = {event->sequence, .shard = subject_shard(event->subject)},
                              .argument = event->argument};
    for (struct reader payload = reader_of(event->payload); payload.left;)
        aliases_put(&search->aliases, read_u64(&payload));
    worker_look_ups.value++;
    search_on(search);
}

struct inquiry {
    struct engine *engine;
    struct listing listing;
};

static void decide(void *context, enum store_status status)
{
    struct inquiry *inquiry = context;

    if (status == STORE_OK) {
        store_settle_listing(inquiry->engine->store, &inquiry->listing);
        worker_aliases_recovered.value += !inquiry->listing.held;
    }
    inquiry->engine->doubts_settling--;
    free(inquiry);
}

/* As in doubts.c, a new version keeps a frozen worker from committing the alias afterwards. */
static void owner_loaded(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct inquiry *inquiry = context;
    struct engine *engine = inquiry->engine;

    if (status != STORE_OK || !record_read(snapshot->record, &engine->record)) {
        decide(inquiry, status);
        return;
    }
    inquiry->listing.held = is_held(engine, snapshot, inquiry->listing.alias);
    store_commit(engine->store,
                 &(struct commit){.seen = snapshot,
                                  .version = engine_random(engine),
                                  .record = snapshot->record},
                 decide, inquiry);
}

static void overdue_found(void *context, enum store_status status, const struct listing *listings,
                          size_t count)
{
    struct engine *engine = context;

    engine->doubts_settling--;
    for (size_t i = 0; status == STORE_OK && i < count; i++) {
        struct inquiry *inquiry = must_alloc(sizeof *inquiry);

        *inquiry = (struct inquiry){engine, listings[i]};
        engine->doubts_settling++;
        store_load(engine->store, listings[i].owner, owner_loaded, inquiry);
    }
}

void directory_settle(struct engine *engine)
{
    engine->doubts_settling++;
    store_overdue_listings(engine->store, engine_now(engine), overdue_found, engine);
}
