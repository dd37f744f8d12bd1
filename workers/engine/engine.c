/*
 * From frames to jobs. The events of one shard in a frame are a delivery. Some name only an
 * M-TMSI or a TEID, so the delivery first looks up their owners, and then starts one job for each
 * subscriber with that subscriber's events in order. A stranger stands in for a missing owner.
 */
#include <stdlib.h>

#include "workers/engine/internal.h"

COUNTER(worker_events, "Events that a frontend gave this worker");

enum { MAX_DELIVERY = 256 };

struct parcel {
    struct delivery *delivery;
    struct event_item event;
    subject_t owner;           /* 0 once a job has it */
    struct snapshot *snapshot; /* that came with the look-up */
};

struct delivery {
    struct engine *engine;
    struct frame_header origin;
    size_t lookups;
    bool store_failed;
    size_t count;
    struct parcel parcels[]; /* and then their payloads */
};

struct engine *engine_open(const struct config *config, const struct secrets *secrets,
                           struct store *store, const struct engine_host *host)
{
    struct engine *engine = must_alloc(sizeof *engine);

    engine->config = config;
    engine->secrets = secrets;
    engine->identifiers = permutation_from_key(secrets->identifier_key);
    engine->store = store;
    engine->host = *host;
    engine->audit = audit_open(store, doubts_list_leases, directory_list_aliases, engine);
    engine->apn_meters.config = config;
    return engine;
}

void engine_close(struct engine *engine)
{
    audit_close(engine->audit);
    cache_clear(&engine->cache);
    tracer_free(&engine->tracer);
    arena_free(&engine->arena);
    free(engine);
}

void engine_set_pool(struct engine *engine, const struct pool *pool)
{
    engine->pool = *pool;
}

void engine_prepare_reload(struct engine *engine, const struct config *next)
{
    apn_meters_rearrange(&engine->apn_meters, next);
}

void engine_set_lookups(struct engine *engine, struct lookups *lookups)
{
    engine->lookups = lookups;
}

struct tracer *engine_tracer(struct engine *engine)
{
    return &engine->tracer;
}

bool engine_is_busy(const struct engine *engine)
{
    return engine->events_owed > 0;
}

void engine_answer(struct engine *engine, const struct frame_header *origin,
                   const struct result *result)
{
    engine->events_owed -= result->sequence != SEQUENCE_NUDGE;
    engine->host.answer(engine->host.context, origin, result);
}

static void start_job_of(struct delivery *delivery, struct parcel *first)
{
    struct event_item events[MAX_DELIVERY];
    struct errand errand = {delivery->origin, first->owner, events, 0};
    struct snapshot *snapshot = cache_take(&delivery->engine->cache, errand.subject);

    for (struct parcel *parcel = first; parcel < delivery->parcels + delivery->count; parcel++) {
        if (parcel->owner != errand.subject)
            continue;
        events[errand.count++] = parcel->event;
        parcel->owner = 0;
        if (parcel->snapshot) {
            free(snapshot);
            snapshot = parcel->snapshot;
        }
    }
    job_start(delivery->engine, &errand, snapshot);
}

static void finish_delivery(struct delivery *delivery)
{
    for (size_t i = 0; i < delivery->count; i++) {
        struct parcel *parcel = &delivery->parcels[i];

        if (delivery->store_failed) {
            engine_answer(delivery->engine, &delivery->origin,
                          &(struct result){.sequence = parcel->event.sequence,
                                           .shard = subject_shard(parcel->event.subject),
                                           .retry = true});
            free(parcel->snapshot);
        } else if (parcel->owner) {
            start_job_of(delivery, parcel);
        }
    }
    free(delivery);
}

static void looked_up(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct parcel *parcel = context;
    struct delivery *delivery = parcel->delivery;

    if (status != STORE_OK) {
        delivery->store_failed = true;
    } else if (snapshot->subject) {
        parcel->owner = snapshot->subject;
        parcel->snapshot = snapshot_copy(snapshot);
    } else {
        parcel->owner = subject_of_stranger(subject_shard(parcel->owner), parcel->event.connection);
    }
    if (--delivery->lookups == 0)
        finish_delivery(delivery);
}

static void deliver(struct engine *engine, const struct frame_header *origin,
                    const struct event_item *events, size_t count)
{
    size_t payloads = 0;

    for (size_t i = 0; i < count; i++)
        payloads += events[i].payload.size;

    struct delivery *delivery =
        must_alloc(sizeof *delivery + count * sizeof(struct parcel) + payloads);
    struct writer space = {.data = (uint8_t *)&delivery->parcels[count], .capacity = payloads};

    *delivery = (struct delivery){.engine = engine, .origin = *origin, .count = count};
    for (size_t i = 0; i < count; i++) {
        struct parcel *parcel = &delivery->parcels[i];

        *parcel = (struct parcel){delivery, events[i], events[i].subject, NULL};
        parcel->event.payload = write_copy(&space, events[i].payload);
        if (subject_is_m_tmsi(parcel->owner) || subject_is_teid(parcel->owner)) {
            delivery->lookups++;
            store_load(engine->store, parcel->owner, looked_up, parcel);
        }
    }
    if (!delivery->lookups)
        finish_delivery(delivery);
}

void engine_receive(struct engine *engine, const struct frame_header *origin, struct reader *frame)
{
    struct event_item events[MAX_DELIVERY];
    size_t count = 0;

    for (struct event_item event; event_read(frame, &event);) {
        engine->events_owed += event.sequence != SEQUENCE_NUDGE;
        if (event.kind == EVENT_POLL) {
            shards_poll(engine, origin, &event);
        } else if (event.kind == EVENT_SCAN) {
            shards_scan(engine, origin, &event);
        } else if (event.kind == EVENT_LOOK_UP) {
            directory_look_up(engine, origin, &event);
        } else if (!event.subject) { /* of a later version, whose frontend waits for a result */
            engine_answer(engine, origin, &(struct result){.sequence = event.sequence});
        } else {
            if (count && (count == MAX_DELIVERY ||
                          subject_shard(event.subject) != subject_shard(events[0].subject))) {
                deliver(engine, origin, events, count);
                count = 0;
            }
            events[count++] = event;
            worker_events.value++;
        }
    }
    if (count)
        deliver(engine, origin, events, count);
}
