/* The pools and the records of a cluster disagree, as after a rollback of one node. */
#include "support/unit.h"

#include "common/crypto/random.h"
#include "store/audit.h"
#include "store/keys.h"
#include "support/store_cluster.h"

#define IMSI 1001010000000001

static struct redis_cluster cluster;
static struct event_base *loop;
static struct store *store;
static struct subscribers *subscribers;
static struct audit *audit;

/* A record here is one struct lease. */
static int list_leases(void *context, struct bytes record, struct lease *leases)
{
    (void)context;
    if (record.size)
        memcpy(leases, record.data, sizeof *leases);
    return record.size != 0;
}

/* Its token is also its alias. */
static bool list_aliases(void *context, struct bytes record, struct aliases *aliases)
{
    struct lease lease = {0};

    list_leases(context, record, &lease);
    aliases->count = 0;
    aliases_put(aliases, lease.token);
    return true;
}

static void keep_first(void *kept, enum store_status status, const struct listing *listings,
                       size_t count)
{
    assert_int_equal(status, STORE_OK);
    assert_int_equal(count, 1);
    *(struct listing *)kept = listings[0];
}

static void settle(void)
{
    while (!store_ready(store) || store_pending(store))
        event_base_loop(loop, EVLOOP_ONCE);
}

static void keep_lease(void *kept, enum store_status status, const struct lease *lease)
{
    if (status == STORE_OK)
        *(struct lease *)kept = *lease;
}

static void expect_success(void *context, enum store_status status)
{
    (void)context;
    assert_int_equal(status, STORE_OK);
}

static struct lease try_lease(imsi_t owner)
{
    struct lease_request request = {.length = 32};
    struct doubt doubt = {.owner = owner, .deadline_ms = 1};

    assert_true(ip_prefix_parse("10.45.0.0/29", &request.pool));
    store_lease(store, &request, owner, random_u64(), 1, keep_lease, &doubt.lease);
    settle();
    if (doubt.lease.token)
        store_confirm(store, &doubt);
    settle();
    return doubt.lease;
}

static void hold(imsi_t owner, struct lease lease)
{
    struct snapshot seen;

    assert_int_equal(subscribers_load(subscribers, owner, &seen), OUTCOME_DONE);
    store_commit(store,
                 &(struct commit){&seen, 7, {(uint8_t *)&lease, sizeof lease}, .sets_wake = true},
                 expect_success, NULL);
    settle();
}

/* As a worker does. */
static void settle_doubts(void *context, enum store_status status, const struct doubt *doubts,
                          size_t count)
{
    expect_success(context, status);
    for (size_t i = 0; i < count; i++) {
        struct snapshot owner;
        struct lease held = {0};

        assert_int_equal(subscribers_load(subscribers, doubts[i].owner, &owner), OUTCOME_DONE);
        list_leases(NULL, owner.record, &held);
        if (held.token == doubts[i].lease.token)
            store_confirm(store, &doubts[i]);
        else
            store_release(store, &doubts[i].lease);
    }
}

static void restart(size_t node)
{
    uint64_t generation = store_generation(store);

    MUST(redis_cluster_command(&cluster, node + CLUSTER_PRIMARIES,
                               "CONFIG SET cluster-replica-no-failover yes"));
    redis_cluster_kill(&cluster, node);
    MUST(redis_cluster_restart(&cluster, node));
    while (!store_generation(store) || store_generation(store) == generation)
        event_base_loop(loop, EVLOOP_ONCE);
}

TEST(an_audit_restores_lost_leases_and_frees_abandoned_ones)
{
    struct census census;

    test_cluster_start(&cluster, 15000);
    loop = event_base_new();
    store = store_open(loop, &cluster.config);
    subscribers = test_cluster_subscribers(&cluster);
    audit = audit_open(store, list_leases, list_aliases, NULL);
    while (!store_generation(store))
        event_base_loop(loop, EVLOOP_ONCE);

    /* Of five addresses, one is in order, and one is leased to a record that has lost it. */
    struct lease kept = try_lease(IMSI);
    struct lease abandoned = try_lease(IMSI + 1);
    /* The pools have lost one lease, and know another by its former owner. */
    struct lease lost = try_lease(IMSI + 2);
    struct lease outdated = try_lease(IMSI + 3);

    assert_true(kept.token && abandoned.token && lost.token && outdated.token);
    outdated.token++;
    hold(IMSI, kept);
    hold(IMSI + 2, lost);
    hold(IMSI + 4, outdated);
    store_release(store, &lost);
    /* The directory has none of the records' aliases, and one that its owner has lost. */
    store_settle_listing(store, &(struct listing){abandoned.token, IMSI + 1, .held = true});
    settle();
    restart((size_t)redis_cluster_owner(&cluster, key_slot(bytes_of_text("{pool}"))));
    assert_int_equal(try_lease(IMSI + 5).token, 0);

    audit_tend(audit, 1000);
    settle();
    for (int round = 0; round < 2; round++) {
        store_overdue_doubts(store, 1000, settle_doubts, NULL);
        settle();
    }

    struct listing listing;

    store_overdue_listings(store, 1000, keep_first, &listing);
    settle();
    assert_int_equal(listing.owner, IMSI + 1);
    store_settle_listing(store, &listing);
    store_look_up(store, lost.token, keep_first, &listing);
    settle();
    assert_int_equal(listing.owner, IMSI + 2);
    assert_int_equal(subscribers_census(subscribers, &census), OUTCOME_DONE);
    assert_int_equal(census.aliases, 3);
    assert_int_equal(census.leases, 3);
    assert_int_equal(census.doubts + census.others, 0);
    assert_int_equal(share_index(&(struct lease[]) { try_lease(IMSI + 5) } -> prefix) & 7, 6);
    assert_int_equal(share_index(&(struct lease[]) { try_lease(IMSI + 6) } -> prefix),
                     share_index(&abandoned.prefix));
    assert_int_equal(try_lease(IMSI + 7).token, 0);
    store_release(store, &outdated);
    assert_int_not_equal(try_lease(IMSI + 7).token, 0);

    audit_tend(audit, 2000);
    assert_int_equal(store_pending(store), 0);
    subscribers_close(subscribers);
    store_close(store);
    audit_close(audit);
    event_base_free(loop);
    redis_cluster_stop(&cluster);
}
