/*
 * A lease that stays in doubt was left by a worker that died or froze around a commit. Its owner's
 * record says whether it is held. That record is first committed unchanged under a new version, so
 * that a frozen worker cannot come back and commit the lease after it has been freed.
 */
#include <stdlib.h>

#include "workers/engine/internal.h"

COUNTER(worker_leases_recovered, "Addresses that a dead worker left behind, and that were freed");

struct inquiry {
    struct engine *engine;
    struct doubt doubt;
    bool held;
};

static void decide(void *context, enum store_status status)
{
    struct inquiry *inquiry = context;
    struct engine *engine = inquiry->engine;

    if (status == STORE_OK && inquiry->held) {
        store_confirm(engine->store, &inquiry->doubt);
    } else if (status == STORE_OK) {
        store_release(engine->store, &inquiry->doubt.lease);
        worker_leases_recovered.value++;
    }
    engine->doubts_settling--;
    free(inquiry);
}

static void owner_loaded(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct inquiry *inquiry = context;
    struct engine *engine = inquiry->engine;
    struct leases leases;

    /* An unreadable record may hold the lease, and will be set aside with all that it holds. */
    if (status != STORE_OK || !record_read(snapshot->record, &engine->record)) {
        inquiry->held = true;
        decide(inquiry, status);
        return;
    }
    record_leases(&engine->record, &leases);
    inquiry->held = leases_contain(&leases, &inquiry->doubt.lease);
    store_commit(engine->store,
                 &(struct commit){.seen = snapshot,
                                  .version = engine_random(engine),
                                  .record = snapshot->record},
                 decide, inquiry);
}

static void found(void *context, enum store_status status, const struct doubt *doubts, size_t count)
{
    struct engine *engine = context;

    engine->doubts_settling--;
    for (size_t i = 0; status == STORE_OK && i < count; i++) {
        struct inquiry *inquiry = must_alloc(sizeof *inquiry);

        *inquiry = (struct inquiry){engine, doubts[i], false};
        engine->doubts_settling++;
        store_load(engine->store, doubts[i].owner, owner_loaded, inquiry);
    }
}

_Static_assert((int)MAX_LEASES <= MAX_AUDITED_LEASES, "an audit has room for every lease");

int doubts_list_leases(void *context, struct bytes record, struct lease *leases)
{
    struct engine *engine = context;
    struct leases held;

    if (!record_read(record, &engine->record))
        return -1;
    record_leases(&engine->record, &held);
    memcpy(leases, held.items, held.count * sizeof *leases);
    return (int)held.count;
}

void doubts_settle(struct engine *engine)
{
    audit_tend(engine->audit, engine_now(engine));
    if (engine->doubts_settling)
        return;
    engine->doubts_settling++;
    store_overdue_doubts(engine->store, engine_now(engine), found, engine);
    if (engine->config->diameter.identity.text[0])
        directory_settle(engine);
}
