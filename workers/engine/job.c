/*
 * One subscriber's events, from load to answer:
 *
 *     load ──> draft ──> commit ──> answer
 *      ^        │ ^         │
 *      │     lease, DNS     │
 *      └───── conflict ─────┘
 *
 * Only the commit changes anything, so a job that dies or meets a conflict has done no harm. The
 * leases that it took are in doubt until then, and doubts.c settles those that it leaves behind.
 */
#include <stdlib.h>

#include "common/base/histogram.h"
#include "workers/engine/internal.h"

COUNTER(worker_commits, "Commits that the store accepted");
COUNTER(worker_conflicts, "Commits that found the record changed, and were made again");
COUNTER(worker_retries, "Jobs handed back to the frontend, mostly because the store was away");
COUNTER(worker_records_set_aside, "Records that could not be read, written or stepped");
HISTOGRAM(worker_commit, "From sending a commit to the store to its answer");

enum { MAX_LOADS = 16, DOUBT_MS = 5000 };

/* What happens once the commit has gone through. */
struct outcome {
    struct snapshot *snapshot;
    struct bytes results;
    struct bytes journal;
    struct bytes trace;
    struct bytes outbox;
    bool keeps_grant[MAX_LEASE_REQUESTS];
    struct listing *listings;
    size_t listing_count;
    size_t dropped_count;
    struct lease dropped[]; /* and then the listings, and the bytes of the views */
};

struct job {
    struct engine *engine;
    struct errand errand;
    struct snapshot *snapshot;
    struct outcome *outcome;
    struct grants grants;
    struct lookup_wait lookup_wait;
    uint64_t doubt_deadline_ms;
    uint64_t commit_sent_ms;
    unsigned leases_awaited;
    unsigned loads;
    bool store_failed;
    struct event_item events[]; /* and then their payloads */
};

static void run(struct job *job);

static void discard_attempt(struct job *job)
{
    if (job->outcome)
        free(job->outcome->snapshot);
    free(job->outcome);
    free(job->snapshot);
    job->outcome = NULL;
    job->snapshot = NULL;
    job->grants.count = job->grants.requests.count = 0;
}

static void finish(struct job *job, bool retry)
{
    struct receipt receipt = {.results = retry ? (struct bytes){0} : job->outcome->results};

    for (size_t i = 0; i < job->errand.count; i++) {
        uint64_t sequence = job->events[i].sequence;

        engine_answer(job->engine, &job->errand.origin,
                      &(struct result){sequence, subject_shard(job->errand.subject), retry,
                                       receipt_outputs(&receipt, sequence)});
    }
    worker_retries.value += retry;
    discard_attempt(job);
    free(job);
}

static void loaded(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct job *job = context;

    if (status != STORE_OK) {
        finish(job, true);
        return;
    }
    job->snapshot = snapshot_copy(snapshot);
    run(job);
}

/* Gives back the leases of an attempt that was not committed, and starts another. */
static void load(struct job *job)
{
    for (size_t i = 0; i < job->grants.count; i++)
        store_release(job->engine->store, &job->grants.doubts[i].lease);
    discard_attempt(job);
    if (++job->loads > MAX_LOADS)
        finish(job, true);
    else
        store_load(job->engine->store, job->errand.subject, loaded, job);
}

static void was_set_aside(void *context, enum store_status status)
{
    if (status == STORE_OK)
        load(context);
    else
        finish(context, true);
}

/* One bad thing harms one subscriber (design rule 10): this one starts afresh. */
static void set_aside(struct job *job, const char *reason)
{
    log_about(subject_text(job->errand.subject).text, LOG_ERROR,
              "%s: setting the record aside, because it %s", subject_text(job->errand.subject).text,
              reason);
    worker_records_set_aside.value++;
    store_set_aside(job->engine->store, job->errand.subject, was_set_aside, job);
}

static void leased(void *context, enum store_status status, const struct lease *lease)
{
    struct job *job = context;

    if (status != STORE_OK)
        job->store_failed = true;
    else if (lease->token)
        job->grants.doubts[job->grants.count++] =
            (struct doubt){*lease, job->errand.subject, job->doubt_deadline_ms};
    if (--job->leases_awaited)
        return;
    if (job->store_failed)
        finish(job, true);
    else
        run(job);
}

static void lease(struct job *job, size_t first)
{
    const struct lease_requests *requests = &job->grants.requests;

    for (size_t i = first; i < requests->count; i++) {
        job->leases_awaited++;
        store_lease(job->engine->store, &requests->items[i], job->errand.subject,
                    engine_random(job->engine), job->doubt_deadline_ms, leased, job);
    }
}

static void names_known(void *context, bool go_on)
{
    if (go_on)
        run(context);
    else
        finish(context, true);
}

static void await_names(struct job *job)
{
    if (!job->grants.patient_until_ms)
        job->grants.patient_until_ms = engine_now(job->engine) + LOOKUP_WAIT_MS;
    job->lookup_wait = (struct lookup_wait){.resume = names_known, .context = job};
    lookups_wait(job->engine->lookups, &job->lookup_wait);
}

static void settle_leases(const struct job *job)
{
    struct store *store = job->engine->store;

    for (size_t i = 0; i < job->grants.count; i++) {
        if (job->outcome->keeps_grant[i])
            store_confirm(store, &job->grants.doubts[i]);
        else
            store_release(store, &job->grants.doubts[i].lease);
    }
    for (size_t i = 0; i < job->outcome->dropped_count; i++)
        store_release(store, &job->outcome->dropped[i]);
}

static void nudge_other_frontends(const struct job *job)
{
    struct reader outbox = reader_of(job->outcome->outbox);
    struct frame_header other = {0};

    for (struct output waiting; output_read(&outbox, &waiting);) {
        uint8_t buffer[64];
        struct writer wake = WRITER_OF(buffer);

        if (waiting.connection.frontend == other.frontend)
            continue;
        other.frontend = waiting.connection.frontend;
        output_write(&wake, &(struct output){.kind = OUTPUT_WAKE, .subject = job->errand.subject});
        engine_answer(job->engine, &other,
                      &(struct result){.sequence = SEQUENCE_NUDGE,
                                       .shard = subject_shard(job->errand.subject),
                                       .outputs = written(&wake)});
    }
}

static void committed(void *context, enum store_status status)
{
    struct job *job = context;
    uint64_t now_ms = max_u64(engine_now(job->engine), job->commit_sent_ms);

    histogram_add(&worker_commit, now_ms - job->commit_sent_ms);
    if (status == STORE_CONFLICT) {
        worker_conflicts.value++;
        load(job);
        return;
    }
    if (status == STORE_OK) {
        worker_commits.value++;
        settle_leases(job);
        for (size_t i = 0; i < job->outcome->listing_count; i++)
            store_settle_listing(job->engine->store, &job->outcome->listings[i]);
        nudge_other_frontends(job);
        journal_publish(job->outcome->journal, job->errand.subject);
        tracer_publish(&job->engine->tracer, job->engine->store, job->errand.subject,
                       job->outcome->trace);
        cache_put(&job->engine->cache, job->outcome->snapshot);
        job->outcome->snapshot = NULL;
    }
    finish(job, status != STORE_OK);
}

static struct outcome *outcome_of(const struct job *job, const struct draft *draft)
{
    const struct commit *commit = &draft->commit;
    size_t leases_size = draft->dropped.count * sizeof(struct lease);
    size_t listings_size = draft->listing_count * sizeof(struct listing);
    size_t views_size =
        draft->results.size + draft->journal.size + draft->trace.size + draft->outbox.size;
    struct outcome *outcome =
        must_alloc(sizeof *outcome + leases_size + listings_size + views_size);
    struct writer space = {.data = (uint8_t *)outcome->dropped + leases_size + listings_size,
                           .capacity = views_size};
    struct snapshot after = *job->snapshot;

    after.version = commit->record.size ? commit->version : 0;
    after.record = commit->record;
    after.sqn = commit->sqn;
    after.radio_capability = commit->radio_capability;
    after.history = commit->history;
    outcome->snapshot = snapshot_copy(&after);
    outcome->results = write_copy(&space, draft->results);
    outcome->journal = write_copy(&space, draft->journal);
    outcome->trace = write_copy(&space, draft->trace);
    outcome->outbox = write_copy(&space, draft->outbox);
    for (size_t i = 0; i < job->grants.count; i++)
        outcome->keeps_grant[i] = leases_contain(&draft->held, &job->grants.doubts[i].lease);
    outcome->dropped_count = draft->dropped.count;
    memcpy(outcome->dropped, draft->dropped.items, leases_size);
    outcome->listings = (struct listing *)&outcome->dropped[draft->dropped.count];
    outcome->listing_count = draft->listing_count;
    for (size_t i = 0; i < draft->listing_count; i++) {
        outcome->listings[i] = draft->listings[i];
        outcome->listings[i].deadline_ms = job->doubt_deadline_ms;
    }
    return outcome;
}

static void commit(struct job *job, const struct draft *draft)
{
    struct doubt doubts[MAX_LEASES];

    for (size_t i = 0; i < draft->dropped.count; i++)
        doubts[i] =
            (struct doubt){draft->dropped.items[i], job->errand.subject, job->doubt_deadline_ms};
    job->outcome = outcome_of(job, draft);

    struct commit change = draft->commit;

    change.doubts = doubts;
    change.doubt_count = draft->dropped.count;
    change.listings = job->outcome->listings;
    change.listing_count = job->outcome->listing_count;
    job->commit_sent_ms = engine_now(job->engine);
    store_commit(job->engine->store, &change, committed, job);
}

static void run(struct job *job)
{
    size_t requested = job->grants.requests.count;
    struct draft draft;

    job->doubt_deadline_ms = engine_now(job->engine) + DOUBT_MS;
    switch (draft_make(job->engine, &job->errand, job->snapshot, &job->grants, &draft)) {
    case DRAFT_READY:
        commit(job, &draft);
        break;
    case DRAFT_NEEDS_LEASES:
        lease(job, requested);
        break;
    case DRAFT_NEEDS_NAMES:
        await_names(job);
        break;
    case DRAFT_BAD_RECORD:
        set_aside(job, "cannot be read or written");
        break;
    }
}

void job_start(struct engine *engine, const struct errand *errand, struct snapshot *snapshot)
{
    size_t payloads = 0;
    bool poisonous = false;

    for (size_t i = 0; i < errand->count; i++)
        payloads += errand->events[i].payload.size;

    struct job *job = must_alloc(sizeof *job + errand->count * sizeof *job->events + payloads);
    struct writer space = {.data = (uint8_t *)&job->events[errand->count], .capacity = payloads};

    job->engine = engine;
    job->errand = *errand;
    job->errand.events = job->events;
    job->snapshot = snapshot;
    for (size_t i = 0; i < errand->count; i++) {
        job->events[i] = errand->events[i];
        job->events[i].payload = write_copy(&space, errand->events[i].payload);
        poisonous |= errand->events[i].kind == EVENT_SET_ASIDE;
    }
    if (poisonous)
        set_aside(job, "keeps crashing workers");
    else if (snapshot)
        run(job);
    else
        load(job);
}
