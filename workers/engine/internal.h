/*
 * How the parts of the engine fit:
 *
 *     engine.c   cuts a frame into deliveries, one for each shard, and finds whose events they are
 *     job.c      takes one subscriber's events through load, step, commit and answer
 *     draft.c    runs the steps and works out what there is to commit
 *     shards.c   says who is due, and who exists
 *     doubts.c   settles the leases that a dead worker left in doubt
 *     directory.c finds whose an alias is, and settles the directory's doubts
 */
#pragma once

#include "store/audit.h"
#include "workers/dns/lookups.h"
#include "workers/engine/apn_meters.h"
#include "workers/engine/cache.h"
#include "workers/engine/engine.h"
#include "workers/engine/record.h"
#include "workers/trace/tracer.h"

enum {
    MAX_RESULTS_SIZE = MAX_RESULT_SIZE, /* of one job */
    MAX_OUTBOX_SIZE = 96 << 10,
    MAX_RECORD_SIZE = MAX_RESULTS_SIZE + MAX_OUTBOX_SIZE + (64 << 10),
    MAX_CHARGES_SIZE = 256 << 10,
    MAX_JOURNAL_SIZE = 16 << 10,
};

struct engine {
    const struct config *config;
    const struct secrets *secrets;
    struct permutation identifiers;
    struct store *store;
    struct engine_host host;
    struct lookups *lookups; /* NULL with no resolvers */
    struct cache cache;
    struct pool pool;
    uint32_t drained_userplanes;
    struct apn_meters apn_meters;
    size_t events_owed;
    size_t doubts_settling;
    struct audit *audit;
    struct tracer tracer;

    /* Room for the one draft that is being made. */
    struct arena arena;
    struct record record;
    uint8_t outputs[MAX_RESULT_SIZE];
    uint8_t outputs_elsewhere[MAX_OUTBOX_SIZE];
    uint8_t results[MAX_RESULTS_SIZE];
    uint8_t encoded[MAX_RECORD_SIZE];
    uint8_t charges[MAX_CHARGES_SIZE];
    uint8_t journal[MAX_JOURNAL_SIZE];
};

static inline uint64_t engine_now(const struct engine *engine)
{
    return engine->host.now_ms(engine->host.context);
}

/* Never 0, which stands for none. */
static inline uint64_t engine_random(const struct engine *engine)
{
    return max_u64(engine->host.random(engine->host.context), 1);
}

void engine_answer(struct engine *engine, const struct frame_header *origin,
                   const struct result *result);

/* The events of one subscriber in one frame. */
struct errand {
    struct frame_header origin;
    subject_t subject;
    const struct event_item *events;
    size_t count;
};

/* Copies the errand, and takes over `snapshot`, which may be NULL. */
void job_start(struct engine *engine, const struct errand *errand, struct snapshot *snapshot);

/* The pools that a job has asked, and what they gave; and how long it may wait for DNS. */
struct grants {
    uint64_t patient_until_ms; /* 0 until it first waits */
    struct lease_requests requests;
    struct doubt doubts[MAX_LEASE_REQUESTS];
    size_t count;
};

/* What a job would commit. Its views last until the next draft is made. */
struct draft {
    struct commit commit;
    struct bytes results;
    struct bytes journal;
    struct bytes trace;
    struct bytes outbox;
    struct tallies tallies;
    struct leases held;    /* by the new record */
    struct leases dropped; /* by it */
    size_t listing_count;
    struct listing listings[2 * MAX_ALIASES]; /* that it adds or drops */
};

enum draft_status {
    DRAFT_READY,
    DRAFT_NEEDS_LEASES, /* `grants` has new requests */
    DRAFT_NEEDS_NAMES,  /* the engine's lookups have one to wait for */
    DRAFT_BAD_RECORD,   /* unreadable, or too large to write */
};

enum draft_status draft_make(struct engine *engine, const struct errand *errand,
                             const struct snapshot *snapshot, struct grants *grants,
                             struct draft *draft);

void shards_poll(struct engine *engine, const struct frame_header *origin,
                 const struct event_item *event);
void shards_scan(struct engine *engine, const struct frame_header *origin,
                 const struct event_item *event);

/* For the engine's audit. */
lease_lister doubts_list_leases;
alias_lister directory_list_aliases;

void directory_look_up(struct engine *engine, const struct frame_header *origin,
                       const struct event_item *event);
void directory_settle(struct engine *engine);
void doubts_settle(struct engine *engine);
