#include "ops/node/watch.h"

#include <stdlib.h>

/* After a longer gap between two looks, the store or this process itself was held up. */
enum { LONGEST_GAP_MS = 3 * HEARTBEAT_MS };

struct watched {
    struct member member;
    uint64_t silent_ms;
    const struct member *seen; /* during a look: what the store has in its place */
};

static bool share_a_place(const struct member *a, const struct member *b)
{
    if (member_is_frontend(a) && member_is_frontend(b))
        return incarnation_mme_code(a->id) == incarnation_mme_code(b->id);
    return a->id == b->id;
}

static struct watched *find_or_add(struct watch *watch, const struct member *member)
{
    for (size_t i = 0; i < watch->count; i++)
        if (share_a_place(&watch->members[i].member, member))
            return &watch->members[i];
    watch->members = must_realloc(watch->members, ++watch->count * sizeof *watch->members);
    watch->members[watch->count - 1] = (struct watched){.member = *member};
    return &watch->members[watch->count - 1];
}

static bool is_behind(const struct member *seen, const struct member *known)
{
    return !seen || seen->id < known->id || (seen->id == known->id && known->dead && !seen->dead);
}

static void take(struct watch *watch, const struct member *seen)
{
    struct watched *watched = find_or_add(watch, seen);
    const struct member *known = &watched->member;

    watched->seen = seen;
    if (is_behind(seen, known))
        return;
    if (member_is_frontend(known) && !known->dead &&
        (seen->dead || seen->id != known->id ||
         (known->mme.takes_chores && !seen->mme.takes_chores)))
        watch->losses++;
    if (seen->heard_at != known->heard_at || seen->id != known->id)
        watched->silent_ms = 0;
    watched->member = *seen;
}

/* A tombstone that the store has lost is put back. Other members that it lacks have left. */
static void judge(struct watch *watch)
{
    size_t kept = 0;

    for (size_t i = 0; i < watch->count; i++) {
        const struct watched *watched = &watch->members[i];
        const struct member *member = &watched->member;

        if (!watched->seen && !member_is_frontend(member))
            continue;
        if (member->dead ? is_behind(watched->seen, member)
                         : watched->silent_ms >= MEMBER_SILENCE_MS)
            watch->evict(watch->context, member, watched->seen);
        if (kept++ != i)
            watch->members[kept - 1] = *watched;
    }
    watch->count = kept;
}

static bool is_worker(const struct member *member)
{
    return strcmp(member->role, "worker") == 0;
}

static void add_to_pool(struct watch *watch, bool dead)
{
    struct pool *pool = &watch->view.pool;

    for (size_t i = 0; i < watch->count && pool->count < MAX_POOL_SIZE; i++) {
        const struct member *member = &watch->members[i].member;
        const struct mme_report *mme = &member->mme;

        if (!member_is_frontend(member) || member->dead != dead)
            continue;
        watch->view.reports[pool->count] = *mme;
        pool->members[pool->count++] = (struct pool_member){
            member->id, dead, !dead && mme->has_enbs, !dead && mme->weight && !mme->draining};
        watch->digest += hash_u64(member->id << 1 | dead);
    }
}

/* The digest changes with them, so that a sweep waits until every worker has seen them agree. */
static void compare_workers(struct watch *watch)
{
    struct pool *pool = &watch->view.pool;
    uint64_t apn_digest = 0;

    for (size_t i = 0; i < watch->count; i++) {
        const struct member *member = &watch->members[i].member;

        if (!is_worker(member))
            continue;
        pool->apns_differ |= pool->workers++ && member->apn_digest != apn_digest;
        apn_digest = member->apn_digest;
    }
    if (!pool->workers)
        return;
    if (pool->apns_differ)
        apn_digest = UINT64_MAX;
    else
        watch->apn_changes += watch->apn_digest && watch->apn_digest != apn_digest;
    watch->apn_digest = apn_digest;
    watch->digest += apn_digest;
}

void watch_look(struct watch *watch, const struct membership *all, uint64_t now_ms)
{
    uint64_t gap_ms = now_ms - watch->looked_at;
    bool unbroken = watch->looked_at && gap_ms <= LONGEST_GAP_MS;

    watch->looked_at = now_ms;
    for (size_t i = 0; i < watch->count; i++) {
        watch->members[i].silent_ms = unbroken ? watch->members[i].silent_ms + gap_ms : 0;
        watch->members[i].seen = NULL;
    }
    for (size_t i = 0; i < all->count; i++)
        take(watch, &all->members[i]);
    judge(watch);

    watch->view.pool = (struct pool){0};
    watch->digest = 0;
    add_to_pool(watch, false); /* the living first, in case there is no room for all */
    add_to_pool(watch, true);
    compare_workers(watch);
}

void watch_interrupt(struct watch *watch)
{
    watch->looked_at = 0;
}

bool watch_workers_agree(const struct watch *watch)
{
    for (size_t i = 0; i < watch->count; i++) {
        const struct member *member = &watch->members[i].member;

        if (is_worker(member) && member->pool_digest != watch->digest)
            return false;
    }
    return true;
}

void watch_free(struct watch *watch)
{
    free(watch->members);
}
