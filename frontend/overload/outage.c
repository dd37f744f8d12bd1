/*
 * A shard is out when it has had no worker, or only "retry" for an answer, for longer than the
 * grace. Its waiting events go on probing it, so the first that succeeds ends the outage.
 *
 * Polls tell only that some of the store is away. So a shard with no event takes one request to
 * find out, and if that fails it is refused at once.
 */
#include "frontend/state.h"

static bool is_past_grace(const struct frontend *frontend, uint64_t since, uint64_t at)
{
    return since && at >= since + frontend->config->overload.outage_grace_ms;
}

bool outage_affects(const struct frontend *frontend, unsigned shard)
{
    const struct outage *outage = &frontend->overload.outage;
    uint64_t retrying_since = outage->retrying_since[shard];

    if (!frontend->roster.owners[shard])
        return is_past_grace(frontend, outage->no_worker_since, frontend->now);
    return retrying_since && (is_past_grace(frontend, retrying_since, frontend->now) ||
                              is_past_grace(frontend, outage->no_store_since, frontend->now));
}

static void track(uint64_t *since, bool failing, uint64_t now)
{
    if (!failing)
        *since = 0;
    else if (!*since)
        *since = now;
}

void outage_review(struct frontend *frontend)
{
    struct outage *outage = &frontend->overload.outage;
    size_t out = 0;

    track(&outage->no_worker_since, !roster_count(frontend, WORKER_WITHOUT_STORE), frontend->now);
    track(&outage->no_store_since, !roster_count(frontend, WORKER_READY), frontend->now);
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        struct parcel *first = TAILQ_FIRST(&frontend->dispatcher.shards[shard].events);

        if (!first)
            outage->retrying_since[shard] = 0;
        if (!outage_affects(frontend, shard))
            continue;
        out++;
        if (first && !first->in_flight &&
            is_past_grace(frontend, outage->no_store_since, first->since))
            overload_refuse_queued(frontend, first);
    }
    if (out && !outage->shards)
        log_warning("refusing new requests for want of a worker or of the store");
    else if (!out && outage->shards)
        log_info("all shards are served again");
    outage->shards = out;
}
