/*
 * After the end of a frontend or of the user plane, every record must be woken to notice it. The
 * sweep scans this frontend's shards one after another, and asks for more while the queue is short.
 * A peer's restart travels the same way, but through all shards: no other frontend tells it.
 */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(sweeps_started, "Walks over all records, after the end of a frontend, user plane or peer");

void sweep_start(struct frontend *frontend)
{
    frontend->sweep = (struct sweep){.wakes = true};
    sweeps_started.value++;
}

void sweep_start_for_restarts(struct frontend *frontend)
{
    sweep_start(frontend);
    frontend->sweep.wakes = false;
}

void sweep_visit(struct frontend *frontend, subject_t subject)
{
    if (frontend->sweep.wakes)
        dispatch_wake(frontend, subject);
    gtp_tell_restarts(frontend, subject);
    diameter_reset_tell(frontend, subject);
    sgs_tell_restarts(frontend, subject);
}

static bool is_to_scan(const struct frontend *frontend, unsigned shard)
{
    return pool_has_chore(frontend, shard) ||
           ((frontend->gtp.restart_count || frontend->diameter.sweeps_reset ||
             frontend->sgs.swept) &&
            !frontend->pool.finishing_since);
}

/* Under a load that keeps the queue long, one scan's worth at a time still gets through. */
static bool has_room(const struct frontend *frontend)
{
    return frontend->dispatcher.queued < BACKGROUND_EVENTS ||
           dispatch_has_passed(frontend, frontend->sweep.last_wake);
}

void sweep_tick(struct frontend *frontend)
{
    struct sweep *sweep = &frontend->sweep;

    while (sweep->shard < SHARD_COUNT && !sweep->scan && !is_to_scan(frontend, sweep->shard)) {
        sweep->shard++;
        sweep->cursor = 0;
    }
    if (sweep->shard == SHARD_COUNT || frontend->now < sweep->ask_at ||
        !frontend->roster.owners[sweep->shard] || !has_room(frontend))
        return;

    const uint8_t shard[] = {(uint8_t)sweep->shard};
    struct event_item scan = {
        .kind = EVENT_SCAN, .argument = sweep->cursor, .payload = BYTES_OF(shard)};

    sweep->scanner = frontend->roster.owners[sweep->shard];
    sweep->scan = roster_ask(frontend, sweep->scanner, scan);
    sweep->ask_at = frontend->now + RESULT_WAIT_MS;
}

static void end_scan(struct frontend *frontend, uint64_t pause_ms)
{
    frontend->sweep.scan = 0;
    frontend->sweep.scanner = NULL;
    frontend->sweep.ask_at = frontend->now + pause_ms;
}

void sweep_take_result(struct frontend *frontend, const struct result *result)
{
    struct sweep *sweep = &frontend->sweep;

    end_scan(frontend, result->retry ? RETRY_MS : 0);
    if (result->retry)
        return;
    sweep->cursor = 0;
    outputs_apply(frontend, EVENT_SCAN, result->outputs);
    sweep->last_wake = frontend->dispatcher.sequence;
    if (!sweep->cursor)
        sweep->shard++;
}

void sweep_recall(struct frontend *frontend, const struct worker_link *worker)
{
    if (frontend->sweep.scanner == worker)
        end_scan(frontend, 0);
}

bool sweep_is_running(const struct frontend *frontend)
{
    return frontend->sweep.shard < SHARD_COUNT ||
           !dispatch_has_passed(frontend, frontend->sweep.last_wake);
}
