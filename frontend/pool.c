/*
 * Polls and sweeps are chores, which the frontends share by rendezvous hashing. A frontend always
 * counts itself in, so while views differ a shard is done twice rather than not at all.
 *
 * A frontend that leaves first hands its connected UEs to an heir, if there is one. Its idle UEs
 * need nothing, since any MME serves their GUTIs. But eNodeBs would go on routing them here by
 * their S-TMSIs, so it gives up its MME code; and as Served GUMMEIs cannot be empty, it names one
 * that no UE has. It then finishes the events that it has.
 */
#include <stdio.h>

#include "frontend/state.h"

static uint64_t bid(uint64_t incarnation, unsigned shard)
{
    return hash_u64(incarnation_mme_code(incarnation) * SHARD_COUNT + shard);
}

static void apply_orders(struct frontend *frontend)
{
    const struct pool_state *pool = &frontend->pool;
    const struct mme_orders *orders = &pool->orders;
    struct mme_profile *profile = &frontend->s1.profile;

    frontend->header.draining = orders->draining || (pool->leaving && pool->has_heir);
    profile->weight = orders->has_weight ? orders->weight : frontend->config->weight;
    if (frontend->header.draining)
        profile->weight = 0;
    profile->code =
        pool->leaving && pool->has_heir ? pool->unused_code : frontend->config->mme_code;
    snprintf(profile->name, sizeof profile->name, "%s",
             orders->name[0] ? orders->name : frontend->config->mme_name);
    s1_procedures_advance(frontend);
}

void frontend_obey(struct frontend *frontend, const struct mme_orders *orders)
{
    struct problem problem;

    if (strcmp(orders->overload, frontend->pool.orders.overload) != 0 &&
        !frontend_override_overload(frontend, orders->overload, &problem))
        log_warning("ignoring the order on overload: %s", problem.text);
    frontend->pool.orders = *orders;
    apply_orders(frontend);
}

void frontend_reload(struct frontend *frontend)
{
    s1_review_areas(frontend);
    apply_orders(frontend);
}

static uint8_t find_unused_code(const struct pool *pool, uint8_t own)
{
    uint8_t code = UINT8_MAX;

    while (code == own || pool_find(pool, code))
        code--;
    return code;
}

void frontend_see_pool(struct frontend *frontend, const struct pool_view *view)
{
    struct pool_state *pool = &frontend->pool;
    uint64_t own = frontend->header.frontend;
    bool had_heir = pool->has_heir;

    frontend->warnings.pool = view->pool;
    pool->has_heir = pool->has_peers = false;
    pool->unused_code = find_unused_code(&view->pool, incarnation_mme_code(own));
    memset(pool->others_chore, 0, sizeof pool->others_chore);
    for (size_t i = 0; i < view->pool.count; i++) {
        const struct pool_member *other = &view->pool.members[i];

        if (incarnation_mme_code(other->incarnation) == incarnation_mme_code(own))
            continue;
        pool->has_peers = true;
        if (other->dead)
            continue;
        pool->has_heir |= other->takes_ues && other->has_enbs;
        for (unsigned shard = 0; view->reports[i].takes_chores && shard < SHARD_COUNT; shard++)
            pool->others_chore[shard] |= bid(other->incarnation, shard) > bid(own, shard);
    }
    if (pool->leaving && pool->has_heir && !had_heir)
        pool->announced_at = frontend->now;
    if (pool->leaving)
        apply_orders(frontend);
}

bool pool_has_chore(const struct frontend *frontend, unsigned shard)
{
    return !frontend->pool.others_chore[shard] && !frontend->pool.finishing_since;
}

size_t frontend_report(const struct frontend *frontend, struct mme_report *report)
{
    bool serves = pfcp_is_ready(frontend) && roster_count(frontend, WORKER_WITHOUT_STORE);
    size_t queued = frontend->dispatcher.queued;

    report->weight = frontend->s1.profile.weight;
    report->has_enbs = frontend->s1.enbs.count;
    report->draining = frontend->header.draining || frontend->pool.leaving;
    report->takes_chores = serves;
    return serves && !frontend->pool.leaving && queued < BACKGROUND_EVENTS
               ? BACKGROUND_EVENTS - queued
               : 0;
}

void pool_describe(const struct frontend *frontend, json_t *status)
{
    json_int_t shards = 0;

    for (unsigned shard = 0; shard < SHARD_COUNT; shard++)
        shards += pool_has_chore(frontend, shard);
    json_object_update_new(status, json_pack("{si sb sb sI}",                        //
                                             "mme_code", frontend->config->mme_code, //
                                             "draining", frontend->header.draining,  //
                                             "leaving", frontend->pool.leaving,      //
                                             "polled_shards", shards));
}

void frontend_command(struct frontend *frontend, imsi_t imsi, enum command command)
{
    dispatch_raise(frontend, &(struct event_item){
                                 .kind = EVENT_COMMAND, .subject = imsi, .argument = command});
}

void frontend_sweep(struct frontend *frontend)
{
    frontend->gtp.takes_over_debts = true;
    sweep_start(frontend);
}

void frontend_leave(struct frontend *frontend)
{
    struct pool_state *pool = &frontend->pool;
    size_t connections = frontend->s1.contexts.count;

    pool->leaving = true;
    pool->leaving_since = pool->announced_at = pool->offloaded_at = frontend->now;
    /* Enough to be through in half the time. */
    pool->offloads_per_second =
        max_u64(LEAST_OFFLOAD_RATE, connections * 2000 / (frontend->config->drain_ms + 1));
    if (pool->has_heir)
        log_info("stopping: moving %zu connections to the other MMEs first", connections);
    apply_orders(frontend);
}

/* Until an eNodeB has the weight of 0, it may pick this MME again for a UE that was released. */
static bool enbs_are_being_told(const struct frontend *frontend)
{
    const struct s1_peer *peer;

    if (frontend->now - frontend->pool.announced_at >= LEAVE_STEP_MS)
        return false;
    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link)
        if (peer->update.transmissions)
            return true;
    return false;
}

/* The map changes between calls, so the walk goes round and round. */
static void offload_some(struct frontend *frontend)
{
    struct pool_state *pool = &frontend->pool;
    uint64_t elapsed_ms = min_u64(frontend->now - pool->offloaded_at, POLL_MS);
    size_t allowed = pool->offloads_per_second * elapsed_ms / 1000;

    if (elapsed_ms < FRONTEND_TICK_MS || enbs_are_being_told(frontend))
        return;
    pool->offloaded_at = frontend->now;
    while (allowed && frontend->dispatcher.queued < BACKGROUND_EVENTS) {
        struct s1_context *context = map_next(&frontend->s1.contexts, &pool->offload_cursor);

        if (!context) {
            pool->offload_cursor = 0;
            return;
        }
        if (context->offloaded || context->releasing || context->queued ||
            !subject_is_imsi(context->subject))
            continue;
        context->offloaded = true;
        frontend_command(frontend, context->subject, COMMAND_OFFLOAD);
        allowed--;
    }
}

/* In a rolling restart, the heir may be so new that this MME has not heard of it. */
static bool hopes_for_heir(const struct frontend *frontend)
{
    const struct pool_state *pool = &frontend->pool;

    return !pool->has_heir && pool->has_peers && frontend->s1.enbs.count &&
           frontend->now - pool->leaving_since < min_u64(HEIR_WAIT_MS, frontend->config->drain_ms);
}

void pool_tick(struct frontend *frontend)
{
    struct pool_state *pool = &frontend->pool;

    if (!pool->leaving || pool->finishing_since || hopes_for_heir(frontend))
        return;
    if (pool->has_heir && frontend->now - pool->leaving_since < frontend->config->drain_ms &&
        (frontend->s1.contexts.count || enbs_are_being_told(frontend)))
        offload_some(frontend);
    else
        pool->finishing_since = frontend->now;
}

bool frontend_has_left(const struct frontend *frontend)
{
    const struct pool_state *pool = &frontend->pool;
    bool has_work = frontend->dispatcher.queued || pfcp_client_is_busy(frontend) ||
                    frontend->gtp.requests.by_key.count || frontend->diameter.own.count ||
                    frontend->radius.request_count;

    return pool->finishing_since && (!has_work || !roster_count(frontend, WORKER_READY) ||
                                     frontend->now - pool->finishing_since >= LEAVE_STEP_MS);
}

void frontend_each_association(const struct frontend *frontend, void (*visit)(void *association))
{
    const struct s1_peer *peer;

    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link)
        visit(peer->association);
}
