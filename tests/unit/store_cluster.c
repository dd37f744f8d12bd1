/* The store on a real Redis Cluster of three primaries and three replicas. */
#include "support/unit.h"

#include <signal.h>
#include <stdio.h>

#include "common/base/clock.h"
#include "store/keys.h"
#include "support/store_cluster.h"
#include "support/store_load.h"

static struct redis_cluster cluster;
static struct store_load load;

static void start(unsigned replicas, unsigned node_timeout_ms)
{
    test_cluster_start(&cluster, node_timeout_ms);
    cluster.config.replicas = replicas;
    store_load_start(&load, &cluster.config);
    store_load_run(&load, 3);
}

static void keep_tally(void *sum, enum store_status status, const struct tally *tallies,
                       size_t count)
{
    assert_true(status == STORE_OK && count == 1);
    *(int64_t *)sum = tallies[0].value;
}

static void audit_and_stop(void)
{
    uint64_t commits = store_load_stop(&load);
    struct subscribers *subscribers = test_cluster_subscribers(&cluster);
    struct census census;
    int64_t tally = 0;

    assert_int_equal(subscribers_tallies(subscribers, keep_tally, &tally), OUTCOME_DONE);
    assert_int_equal(tally, commits);
    assert_int_equal(subscribers_census(subscribers, &census), OUTCOME_DONE);
    assert_int_equal(census.records, LOAD_SUBJECTS);
    assert_int_equal(census.timers, LOAD_SUBJECTS);
    assert_int_equal(census.others, 0);
    subscribers_close(subscribers);
    redis_cluster_stop(&cluster);
}

static unsigned slot_of(const struct counting *counting)
{
    struct word key = record_key(counting->subject);

    return key_slot(word_bytes(&key));
}

static size_t owner_of(unsigned slot)
{
    int owner = redis_cluster_owner(&cluster, slot);

    assert_true(owner >= 0);
    return (size_t)owner;
}

/* Runs the load until a subject that lives on another node has had so many commits. */
static void run_elsewhere(size_t node, uint64_t commits)
{
    const struct counting *other = load.subjects;

    while (redis_cluster_owner(&cluster, slot_of(other)) != (int)(node + 1) % CLUSTER_PRIMARIES)
        other++;
    for (uint64_t goal = other->acknowledged + commits; other->acknowledged < goal;)
        event_base_loop(load.loop, EVLOOP_ONCE);
}

TEST(slots_move_under_load_and_keep_their_epochs)
{
    start(0, 15000);
    for (size_t i = 0; i < 12; i++) {
        unsigned slot = slot_of(&load.subjects[i % 8]);
        size_t from = owner_of(slot);
        size_t to = (from + 2) % CLUSTER_PRIMARIES;

        /* Each time, other keys are left behind. */
        MUST(redis_cluster_move_keys(&cluster, slot, to, i % 6));
        run_elsewhere(from, 5);
        MUST(redis_cluster_move_slot(&cluster, slot, to));
        store_load_run(&load, 2);
    }
    FOR_EACH (counting, load.subjects)
        assert_int_equal(counting->epoch_changes, 0);
    MUST(redis_cluster_add(&cluster));
    MUST(redis_cluster_move_slot(&cluster, slot_of(load.subjects), CLUSTER_NODES));
    store_load_run(&load, 3);
    audit_and_stop();
}

static void await_replica(size_t primary, size_t replica)
{
    MUST(redis_cluster_await(&cluster, replica, "INFO replication", "master_link_status:up"));
    MUST(redis_cluster_await(&cluster, primary, "INFO replication", "state=online"));
}

TEST(a_primary_is_killed_twice_and_nothing_acknowledged_is_lost)
{
    start(1, 2000);

    struct counting *counting = load.subjects;
    size_t primary = owner_of(slot_of(counting));
    size_t replica = (primary + CLUSTER_PRIMARIES) % CLUSTER_NODES;
    uint32_t epochs[3] = {counting->epoch};

    for (size_t round = 1; round < ARRAY_SIZE(epochs); round++) {
        size_t killed = primary;

        redis_cluster_kill(&cluster, killed);
        run_elsewhere(killed, 5);
        MUST(redis_cluster_await(&cluster, replica, "INFO replication", "role:master"));
        MUST(redis_cluster_restart(&cluster, killed));
        primary = replica;
        replica = killed;
        await_replica(primary, replica);
        store_load_run(&load, 3);
        epochs[round] = counting->epoch;
    }
    assert_true(epochs[0] != epochs[1] && epochs[1] != epochs[2] && epochs[2] != epochs[0]);
    audit_and_stop();
}

TEST(a_primary_that_comes_back_without_a_restart_has_a_new_epoch)
{
    start(0, 15000);

    size_t first = owner_of(slot_of(load.subjects));
    size_t second = first + CLUSTER_PRIMARIES;
    uint32_t epoch = load.subjects[0].epoch;
    char following[64];

    /* The client's loop stands still meanwhile, and its connections last. */
    MUST(redis_cluster_command(&cluster, second, "CLUSTER FAILOVER"));
    await_replica(second, first);
    /* The primaries vote only for a node that they know as a replica. */
    snprintf(following, sizeof following, "slave %s",
             redis_cluster_command(&cluster, second, "CLUSTER MYID")->str);
    for (size_t node = 0; node < CLUSTER_NODES; node++)
        MUST(redis_cluster_await(&cluster, node, "CLUSTER NODES", following));
    MUST(redis_cluster_command(&cluster, first, "CLUSTER FAILOVER"));
    await_replica(first, second);
    for (uint64_t end = monotonic_ms() + 60000; load.subjects[0].epoch == epoch;) {
        assert_true(monotonic_ms() < end);
        store_load_run(&load, 1);
    }
    audit_and_stop();
}

static void keep_status(void *kept, enum store_status status)
{
    *(int *)kept = (int)status;
}

static void keep_lease(void *kept, enum store_status status, const struct lease *lease)
{
    assert_int_equal(status, STORE_OK);
    *(struct lease *)kept = *lease;
}

static enum store_status commit(const struct commit *change)
{
    int status = -1;

    store_commit(load.store, change, keep_status, &status);
    while (status < 0)
        event_base_loop(load.loop, EVLOOP_ONCE);
    return (enum store_status)status;
}

TEST(a_commit_needs_its_replica_and_its_doubts)
{
    struct lease_request request = {.length = 32};
    struct doubt doubt = {.owner = 1001019000000000, .deadline_ms = 2};
    struct snapshot seen;
    struct commit change = {&seen, 7, hex("01"), true, .doubts = &doubt, .doubt_count = 1};

    start(1, 15000);

    size_t pool_node = owner_of(key_slot(bytes_of_text("{pool}")));
    struct subscribers *subscribers = test_cluster_subscribers(&cluster);

    while (owner_of(slot_of(&(struct counting){.subject = doubt.owner})) == pool_node)
        doubt.owner++;
    assert_true(ip_prefix_parse("10.45.0.0/24", &request.pool));
    store_lease(load.store, &request, doubt.owner, 5, 1, keep_lease, &doubt.lease);
    while (!doubt.lease.token)
        event_base_loop(load.loop, EVLOOP_ONCE);
    assert_int_equal(subscribers_load(subscribers, doubt.owner, &seen), OUTCOME_DONE);

    kill(cluster.pids[pool_node + CLUSTER_PRIMARIES], SIGSTOP);
    assert_int_equal(commit(&change), STORE_UNAVAILABLE);
    assert_int_equal(subscribers_load(subscribers, doubt.owner, &seen), OUTCOME_DONE);
    assert_int_equal(seen.version, 0);
    kill(cluster.pids[pool_node + CLUSTER_PRIMARIES], SIGCONT);
    store_load_run(&load, 2);

    change.record = (struct bytes){0};
    assert_int_equal(commit(&change), STORE_OK);
    subscribers_close(subscribers);
    audit_and_stop();
}

static void count_subscriber(void *count, const struct subscriber *subscriber, bool readable)
{
    *(size_t *)count += readable && subscriber->imsi;
}

static void expect_refusal(const char *password, const char *words)
{
    struct redis_config config = cluster.config;
    struct store_problem problem;

    snprintf(config.password, sizeof config.password, "%s", password);
    assert_null(subscribers_open(&config, &problem));
    assert_non_null(strstr(problem.text, words));
    assert_null(strstr(problem.text, "barley"));
}

TEST(subscribers_span_the_primaries_and_need_the_password)
{
    size_t listed = 0;
    uint64_t cursor = 0;

    start(0, 15000);
    expect_refusal("", "set redis_password");
    expect_refusal("open barley", "does not accept redis_password");
    /* One seed is dead, and the other a replica. */
    snprintf(cluster.config.seeds[0], sizeof cluster.config.seeds[0], "%s:7109", cluster.host);
    snprintf(cluster.config.seeds[1], sizeof cluster.config.seeds[1], "%s:7104", cluster.host);
    cluster.config.seed_count = 2;

    struct subscribers *subscribers = test_cluster_subscribers(&cluster);

    for (imsi_t imsi = 1001020000000000; imsi < 1001020000002000; imsi++)
        assert_int_equal(subscribers_put(subscribers, &(struct subscriber){.imsi = imsi}),
                         OUTCOME_DONE);
    assert_int_equal(subscribers_flush(subscribers, NULL), OUTCOME_DONE);
    do
        assert_int_equal(subscribers_list(subscribers, &cursor, count_subscriber, &listed),
                         OUTCOME_DONE);
    while (cursor);
    assert_int_equal(listed, 2000);
    subscribers_close(subscribers);
    audit_and_stop();
}
