/*
 * Engines, each with a connection to Redis. A worker stops at a call to the store by having that
 * call and all later ones held back: a frozen one makes them when it thaws, and a dead one never.
 */
#include "support/store_tap.h"
#include "support/world_private.h"

#include <stdlib.h>

#include "workers/engine/engine.h"

enum { RESTART_MS = 200, MOST_LATE_MS = 3000, MAX_WORDS = 16, FRAME_ROOM = 64 << 10 };

struct held_call {
    STAILQ_ENTRY(held_call) link;
    struct call call;
    size_t count;
    struct bytes words[MAX_WORDS];
};

static struct worker {
    struct event_base *loop;
    struct store *store;
    struct engine *engine; /* NULL while it is dead */
    struct worker_link *link;
    bool is_stopped;
    bool is_dying;
    bool loses_results; /* for the rest of this turn: the bus leaves no gaps */
    STAILQ_HEAD(, held_call) held;
    struct lane frames, results;
    struct frame_header header;
    struct writer frame; /* that the frontend is filling */
    uint8_t frame_room[FRAME_ROOM];
} workers[WORLD_WORKERS];

static unsigned index_of(const struct worker *worker)
{
    return (unsigned)(worker - workers);
}

static void freeze(struct worker *worker, unsigned ms)
{
    world_note("engine %u freezes for %u ms", index_of(worker), ms);
    worker->is_stopped = true;
    worker->frames.blocked_until_ms = worker->results.blocked_until_ms = world.now_ms + ms;
}

static void hold(struct worker *worker, const struct call *call, const struct bytes *words,
                 size_t count)
{
    size_t size = 0;

    for (size_t i = 0; i < count; i++)
        size += words[i].size;

    struct held_call *held = must_alloc(sizeof *held + size);
    struct writer space = {.data = (uint8_t *)(held + 1), .capacity = size};

    assert_true(count <= MAX_WORDS);
    held->call = *call;
    held->count = count;
    for (size_t i = 0; i < count; i++)
        held->words[i] = write_copy(&space, words[i]);
    STAILQ_INSERT_TAIL(&worker->held, held, link);
}

static enum world_call kind_of(struct bytes function)
{
    static const struct {
        const char *name;
        enum world_call kind;
    } kinds[] = {{"_load", CALL_LOAD},      {"_lease_", CALL_LEASE},    {"_commit", CALL_COMMIT},
                 {"_rewrite", CALL_COMMIT}, {"_confirm", CALL_CONFIRM}, {"_release", CALL_RELEASE}};

    FOR_EACH (row, kinds)
        if (memmem(function.data, function.size, row->name, strlen(row->name)))
            return row->kind;
    return CALL_KINDS;
}

static void pass_on(struct store *store, const struct call *call, const struct bytes *words,
                    size_t count)
{
    if (count > 3)
        shelf_touch(words[3]);
    store_call_untapped(store, call, words, count);
}

static void tap(struct store *store, const struct call *call, const struct bytes *words,
                size_t count)
{
    struct world_mishap *mishap = &world.mishap;
    struct worker *worker = NULL;

    FOR_EACH (candidate, workers)
        if (candidate->store == store)
            worker = candidate;
    if (worker && !worker->is_stopped && mishap->armed && count > 1 &&
        kind_of(words[1]) == mishap->call) {
        world_note("engine %u stops %s %.*s", index_of(worker), mishap->after ? "after" : "before",
                   (int)words[1].size, words[1].data);
        mishap->armed = false;
        worker->is_stopped = true;
        worker->is_dying = !mishap->freeze_ms;
        if (mishap->freeze_ms)
            freeze(worker, mishap->freeze_ms);
        if (mishap->after)
            worker = NULL;
    }
    if (worker && worker->is_stopped)
        hold(worker, call, words, count);
    else
        pass_on(store, call, words, count);
}

static void end_held_calls(struct worker *worker, bool make_them)
{
    for (struct held_call *held; (held = STAILQ_FIRST(&worker->held)); free(held)) {
        STAILQ_REMOVE_HEAD(&worker->held, link);
        if (make_them)
            pass_on(worker->store, &held->call, held->words, held->count);
        else
            store_answer(worker->store, &held->call, STORE_UNAVAILABLE);
    }
}

static void drain(struct worker *worker)
{
    while (!store_ready(worker->store) || store_pending(worker->store))
        event_base_loop(worker->loop, EVLOOP_ONCE);
    worker->loses_results = false;
    if (worker->is_dying)
        world_crash_worker(index_of(worker));
}

static void result_at_frontend(const struct transit *transit)
{
    const struct worker *worker = transit->target;
    struct reader reader = reader_of(transit->bytes);
    struct frame_header header;
    struct result result;

    assert_true(frame_header_read(&reader, &header) && result_read(&reader, &result));
    frontend_worker_result(world.frontend, worker->link, &header, &result);
}

static void answer(void *context, const struct frame_header *origin, const struct result *result)
{
    static uint8_t buffer[MAX_FRAME_SIZE];
    struct writer frame = WRITER_OF(buffer);
    struct worker *worker = context;

    if (worker->is_dying || worker->loses_results)
        return;
    if (result->outputs.size && world_chance(world.faults.result_loss)) {
        world_note("a result for shard %u is lost", result->shard);
        worker->loses_results = true;
        return;
    }
    frame_header_write(&frame, origin);
    result_write(&frame, result);
    world_post((struct transit){.lane = &worker->results,
                                .arrive = result_at_frontend,
                                .target = worker,
                                .bytes = written(&frame)},
               0);
}

/* Narrows a question about shards to those where Redis has something to say. False if none. */
static bool is_worth_asking(struct event_item *event, uint8_t shards[SHARD_COUNT / 8])
{
    bool any = false;

    if (event->kind == EVENT_SCAN)
        return shelf_has_records(event->payload.data[0]);
    if (event->kind != EVENT_POLL)
        return true;
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        if (event->payload.data[shard / 8] >> shard % 8 & 1 && shelf_needs_poll(shard)) {
            shards[shard / 8] |= 1 << shard % 8;
            any = true;
        }
    }
    event->payload.data = shards;
    return any;
}

static void frame_at_worker(const struct transit *transit)
{
    static uint8_t buffer[FRAME_ROOM];
    struct worker *worker = transit->target;
    struct reader frame = reader_of(transit->bytes);
    struct writer events = WRITER_OF(buffer);
    struct frame_header header;

    if (!worker->engine || worker->is_stopped)
        return; /* a stray duplicate */
    assert_true(frame_header_read(&frame, &header));
    for (struct event_item event; event_read(&frame, &event);) {
        uint8_t shards[SHARD_COUNT / 8] = {0};

        if (is_worth_asking(&event, shards))
            event_write(&events, &event);
        else
            answer(worker, &header, &(struct result){.sequence = event.sequence});
    }
    frame = reader_of(written(&events));
    engine_receive(worker->engine, &header, &frame);
    drain(worker);
}

static void send_frame(struct worker *worker)
{
    struct transit transit = {.lane = &worker->frames,
                              .arrive = frame_at_worker,
                              .target = worker,
                              .bytes = written(&worker->frame)};

    if (!worker->frame.size)
        return;
    assert_false(worker->frame.failed);
    world_post(transit, 0);
    if (world_chance(world.faults.frame_duplicates)) {
        transit.lane = NULL;
        transit.target = &workers[world_random(WORLD_WORKERS)];
        world_post(transit, world_random(MOST_LATE_MS));
    }
    worker->frame.size = 0;
}

void workers_take_event(void *context, void *link, const struct frame_header *header,
                        const struct event_item *event)
{
    struct worker *worker = link;

    (void)context;
    if (header->userplane_epochs[1] != worker->header.userplane_epochs[1])
        send_frame(worker);
    if (!worker->frame.size)
        frame_header_write(&worker->frame, header);
    worker->header = *header;
    event_write(&worker->frame, event);
}

void workers_advance(void)
{
    FOR_EACH (worker, workers) {
        send_frame(worker);
        if (worker->is_stopped && worker->frames.blocked_until_ms <= world.now_ms) {
            world_note("engine %u thaws", index_of(worker));
            worker->is_stopped = false;
            end_held_calls(worker, true);
            drain(worker);
        }
    }
}

static uint64_t now_ms(void *context)
{
    (void)context;
    return world.now_ms;
}

static uint64_t random_number(void *context)
{
    (void)context;
    return world_random_u64();
}

static void start(const struct transit *transit)
{
    struct worker *worker = transit->target;

    worker->loop = event_base_new();
    worker->store = store_open(worker->loop, &world.redis.config);
    worker->engine = engine_open(&world.config, &world.secrets, worker->store,
                                 &(struct engine_host){worker, now_ms, random_number, answer});
    worker->frame = WRITER_OF(worker->frame_room);
    STAILQ_INIT(&worker->held);
    drain(worker);
    worker->link = frontend_worker_up(world.frontend, worker);
}

static void bury(struct worker *worker)
{
    struct store *store = worker->store;

    worker->is_dying = true;
    end_held_calls(worker, false);
    worker->store = NULL;
    store_close(store);
    engine_close(worker->engine);
    event_base_free(worker->loop);
    world_clear_lane(&worker->frames);
    world_clear_lane(&worker->results);
    memset(worker, 0, offsetof(struct worker, frame_room));
}

void world_crash_worker(unsigned index)
{
    struct worker *worker = &workers[index];

    if (!worker->engine)
        return;
    world_note("engine %u crashes", index);
    frontend_worker_down(world.frontend, worker->link);
    bury(worker);
    world_post((struct transit){.arrive = start, .target = worker}, RESTART_MS);
}

void world_freeze_worker(unsigned index, unsigned ms)
{
    if (workers[index].engine)
        freeze(&workers[index], ms);
}

void workers_join_frontend(void)
{
    FOR_EACH (worker, workers)
        if (worker->engine)
            worker->link = frontend_worker_up(world.frontend, worker);
}

bool workers_are_well(void)
{
    FOR_EACH (worker, workers)
        if (!worker->engine || worker->is_stopped)
            return false;
    return true;
}

void workers_await_store(void)
{
    FOR_EACH (worker, workers) {
        while (worker->engine && store_ready(worker->store))
            event_base_loop(worker->loop, EVLOOP_ONCE);
        if (worker->engine)
            drain(worker);
    }
}

void workers_open(void)
{
    store_tap = tap;
    FOR_EACH (worker, workers)
        start(&(struct transit){.target = worker});
}

void workers_close(void)
{
    FOR_EACH (worker, workers)
        if (worker->engine)
            bury(worker);
    store_tap = NULL;
}
