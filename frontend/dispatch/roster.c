/*
 * Each worker is polled for the timers of its shards, and its answer is also its sign of life.
 * Shards are shared by rendezvous hashing, so a worker that comes or goes moves only its own.
 */
#include <inttypes.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(workers_lost, "Workers whose link went down before they were dismissed");
COUNTER(workers_silenced, "Times that a worker was left out for not answering");
COUNTER(nudges_taken, "Records that a worker asked this frontend to wake");
COUNTER(results_ignored, "Results for an event that the worker no longer held");

static bool outbids(const struct worker_link *worker, const struct worker_link *rival,
                    unsigned shard)
{
    return !rival ||
           hash_u64(worker->id * SHARD_COUNT + shard) >= hash_u64(rival->id * SHARD_COUNT + shard);
}

static void share_shards(struct frontend *frontend)
{
    struct roster *roster = &frontend->roster;
    enum worker_standing best =
        roster_count(frontend, WORKER_READY) ? WORKER_READY : WORKER_WITHOUT_STORE;
    struct worker_link *worker;

    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        roster->owners[shard] = NULL;
        LIST_FOREACH (worker, &roster->workers, link)
            if (worker->standing == best && !worker->leaving &&
                outbids(worker, roster->owners[shard], shard))
                roster->owners[shard] = worker;
    }
}

static void set_standing(struct frontend *frontend, struct worker_link *worker,
                         enum worker_standing standing)
{
    static const char *const texts[] = {
        [WORKER_SILENT] = "does not answer",
        [WORKER_WITHOUT_STORE] = "cannot reach the store",
        [WORKER_READY] = "is ready",
    };

    if (worker->standing == standing)
        return;
    log_at(standing == WORKER_READY ? LOG_INFO : LOG_WARNING, "worker %" PRIu64 " %s",
           worker->number, texts[standing]);
    worker->standing = standing;
    share_shards(frontend);
}

size_t roster_count(const struct frontend *frontend, enum worker_standing least)
{
    const struct worker_link *worker;
    size_t count = 0;

    LIST_FOREACH (worker, &frontend->roster.workers, link)
        count += worker->standing >= least && !worker->leaving;
    return count;
}

bool roster_is_proven(const struct frontend *frontend, const struct worker_link *worker)
{
    return worker->standing == WORKER_READY && worker->answered_poll > frontend->roster.last_death;
}

uint64_t roster_ask(struct frontend *frontend, struct worker_link *worker, struct event_item event)
{
    event.sequence = ++frontend->dispatcher.sequence;
    frontend->io.send_event(frontend->io.context, worker->handle, &frontend->header, &event);
    return event.sequence;
}

/* A worker that is left out is asked about the shards that it would have, to test its store. */
static void poll_worker(struct frontend *frontend, struct worker_link *worker)
{
    uint8_t shards[SHARD_COUNT / 8] = {0};
    struct event_item poll = {.kind = EVENT_POLL, .payload = BYTES_OF(shards)};

    for (unsigned shard = 0; shard < SHARD_COUNT && !worker->leaving; shard++)
        if (pool_has_chore(frontend, shard) &&
            outbids(worker, frontend->roster.owners[shard], shard))
            shards[shard / 8] |= 1 << shard % 8;
    if (worker->dismissed)
        poll.argument = POLL_DISMISSAL;
    worker->poll = roster_ask(frontend, worker, poll);
    worker->polled_at = frontend->now;
    worker->next_poll_at = frontend->now + POLL_MS;
}

void roster_tick(struct frontend *frontend)
{
    uint64_t now = frontend->now;
    struct worker_link *worker;

    LIST_FOREACH (worker, &frontend->roster.workers, link) {
        if (worker->poll && worker->standing != WORKER_SILENT &&
            now - max_u64(worker->polled_at, worker->heard_at) >= SILENCE_MS) {
            workers_silenced.value++;
            set_standing(frontend, worker, WORKER_SILENT);
            dispatch_recall(frontend, worker, false);
            sweep_recall(frontend, worker);
        }
        if (worker->dismissed)
            continue;
        worker->dismissed = worker->leaving && !worker->in_flight && !worker->poll &&
                            frontend->sweep.scanner != worker;
        if (worker->dismissed || (worker->poll ? now - worker->polled_at >= RESULT_WAIT_MS
                                               : now >= worker->next_poll_at))
            poll_worker(frontend, worker);
    }
}

struct worker_link *frontend_worker_up(struct frontend *frontend, void *link)
{
    struct worker_link *worker = must_alloc(sizeof *worker);

    *worker = (struct worker_link){.handle = link, .number = ++frontend->roster.joined};
    worker->id = worker->number;
    LIST_INSERT_HEAD(&frontend->roster.workers, worker, link);
    return worker;
}

void frontend_worker_identify(struct frontend *frontend, struct worker_link *worker, uint64_t id)
{
    worker->id = id;
    share_shards(frontend);
}

void frontend_worker_down(struct frontend *frontend, struct worker_link *worker)
{
    struct worker_link *survivor;

    log_info("worker %" PRIu64 " has gone, with %zu events in flight", worker->number,
             worker->in_flight);
    workers_lost.value += !worker->dismissed;
    LIST_REMOVE(worker, link);
    share_shards(frontend);
    dispatch_recall(frontend, worker, true);
    sweep_recall(frontend, worker);
    free(worker);

    frontend->roster.last_death = frontend->dispatcher.sequence;
    LIST_FOREACH (survivor, &frontend->roster.workers, link)
        survivor->next_poll_at = 0;
}

static void take_poll_result(struct frontend *frontend, struct worker_link *worker,
                             const struct result *result)
{
    worker->answered_poll = worker->poll;
    worker->poll = 0;
    set_standing(frontend, worker, result->retry ? WORKER_WITHOUT_STORE : WORKER_READY);
    if (!result->retry)
        outputs_apply(frontend, EVENT_POLL, result->outputs);
}

/* Some record has outputs waiting for one of our connections, or the worker wants to leave. */
static void take_nudge(struct frontend *frontend, struct worker_link *worker,
                       const struct result *nudge)
{
    struct reader outputs = reader_of(nudge->outputs);

    for (struct output output; output_read(&outputs, &output);) {
        if (output.kind == OUTPUT_WAKE && !dispatch_is_full(frontend)) {
            nudges_taken.value++;
            dispatch_wake(frontend, output.subject);
        } else if (output.kind == OUTPUT_LEAVING && !worker->leaving) {
            log_info("worker %" PRIu64 " is leaving", worker->number);
            worker->leaving = true;
            share_shards(frontend);
        }
    }
}

void frontend_worker_result(struct frontend *frontend, struct worker_link *worker,
                            const struct frame_header *header, const struct result *result)
{
    bool ours = header->frontend == frontend->header.frontend;

    worker->heard_at = frontend->now;
    if (ours && result->sequence == SEQUENCE_NUDGE)
        take_nudge(frontend, worker, result);
    else if (ours && result->sequence == worker->poll)
        take_poll_result(frontend, worker, result);
    else if (ours && result->sequence == frontend->sweep.scan)
        sweep_take_result(frontend, result);
    else if (!ours || !dispatch_take_result(frontend, worker, result))
        results_ignored.value++;
}

void roster_free(struct frontend *frontend)
{
    struct worker_link *next = LIST_FIRST(&frontend->roster.workers);

    for (struct worker_link *worker = next; worker; worker = next) {
        next = LIST_NEXT(worker, link);
        free(worker);
    }
}
