#include "support/unit.h"

#include <signal.h>

#include "common/crypto/random.h"
#include "store/keys.h"
#include "support/store_rig.h"

#define IMSI 1001010000000001
#define RECORD hex("0201")

static struct store_rig rig;
static const struct permutation key = {{1, 2}};

static struct snapshot load(subject_t subject)
{
    struct snapshot snapshot;

    assert_int_equal(subscribers_load(rig.subscribers, subject, &snapshot), OUTCOME_DONE);
    return snapshot;
}

static void count_status(void *counts, enum store_status status)
{
    ((size_t *)counts)[status]++;
}

static enum store_status commit(const struct snapshot *seen, struct commit change)
{
    size_t counts[3] = {0};

    change.seen = seen;
    change.version = random_u64();
    change.sets_wake |= !seen->version;
    store_commit(rig.store, &change, count_status, counts);
    assert_int_equal(counts[0] + counts[1] + counts[2], 0);
    store_rig_settle(&rig);
    assert_int_equal(counts[0] + counts[1] + counts[2], 1);
    return counts[STORE_OK]         ? STORE_OK
           : counts[STORE_CONFLICT] ? STORE_CONFLICT
                                    : STORE_UNAVAILABLE;
}

static enum store_status step(subject_t subject, struct commit change)
{
    struct snapshot seen = load(subject);

    return commit(&seen, change);
}

struct found {
    size_t count;
    uint64_t sum;
    uint64_t cursor;
};

static void add_subjects(void *context, enum store_status status, const subject_t *subjects,
                         size_t count, uint64_t cursor)
{
    struct found *found = context;

    assert_int_equal(status, STORE_OK);
    found->count += count;
    found->cursor = cursor;
    for (size_t i = 0; i < count; i++)
        found->sum += subjects[i];
}

static size_t due(uint64_t now_ms)
{
    struct found found = {0};

    store_due(rig.store, subject_shard(IMSI), now_ms, add_subjects, &found);
    store_rig_settle(&rig);
    return found.count;
}

static subject_t neighbour(uint32_t number)
{
    return subject_of_stranger(subject_shard(IMSI), (struct connection){1, number, 0});
}

static void add_subscriber(void)
{
    assert_int_equal(subscribers_add(rig.subscribers, &(struct subscriber){IMSI, .sqn = 32}),
                     OUTCOME_DONE);
}

TEST(a_record_lives_and_leaves_nothing)
{
    uint32_t m_tmsi = m_tmsi_make(&key, IMSI, 7);
    struct claims claims = {2, {{CLAIM_M_TMSI, m_tmsi}, {CLAIM_TEID_BLOCK, 9}}};

    store_rig_open(&rig);
    assert_int_equal(load(subject_of_m_tmsi(&key, m_tmsi)).subject, 0);
    assert_int_equal(step(IMSI, (struct commit){.take = claims, .wake_ms = 5}), STORE_OK);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    assert_int_equal(step(IMSI, (struct commit){.record = RECORD,
                                                .wake_ms = 1000,
                                                .take = claims,
                                                .sets_radio_capability = true,
                                                .radio_capability = hex("aa00bb")}),
                     STORE_OK);
    assert_int_equal(step(IMSI, (struct commit){.record = hex("0202")}), STORE_OK);

    struct snapshot seen = load(subject_of_m_tmsi(&key, m_tmsi));
    struct census census = store_rig_census(&rig);

    assert_int_equal(seen.subject, IMSI);
    assert_bytes(seen.record, hex("0202"));
    assert_bytes(seen.radio_capability, hex("aa00bb"));
    assert_true(census.records == 1 && census.timers == 1 && census.claims == 2 &&
                census.radio_capabilities == 1 && census.others == 0);
    assert_int_equal(due(999), 0);
    assert_int_equal(due(1000), 1);
    assert_int_equal(step(IMSI, (struct commit){.record = RECORD, .sets_wake = true}), STORE_OK);
    assert_int_equal(due(UINT64_MAX), 0);
    assert_int_equal(step(IMSI, (struct commit){.give_up = claims}), STORE_OK);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    test_redis_command(&rig.redis, "SET rubbish 1");
    assert_int_equal(store_rig_leftovers(&rig), 1);
    store_rig_close(&rig);
}

TEST(each_teid_of_a_full_set_of_claims_leads_to_the_record)
{
    struct claims claims = {0};

    while (claims.count < MAX_CLAIMS) {
        claims.items[claims.count] = (struct claim){CLAIM_TEID_BLOCK, 2 + 2 * claims.count};
        claims.count++;
    }
    store_rig_open(&rig);
    assert_int_equal(step(IMSI, (struct commit){.record = RECORD, .take = claims}), STORE_OK);
    assert_int_equal(store_rig_census(&rig).claims, MAX_CLAIMS);
    for (uint32_t block = 0; block < 2 * MAX_CLAIMS + 4; block++)
        assert_int_equal(load(subject_of_teid(&key, teid_make(&key, IMSI, block, 5))).subject,
                         block >= 2 && block < 2 * MAX_CLAIMS + 2 ? IMSI : 0);
    assert_int_equal(step(IMSI, (struct commit){.give_up = claims}), STORE_OK);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    store_rig_close(&rig);
}

TEST(a_conflict_changes_nothing)
{
    struct claims claims = {1, {{CLAIM_TEID_BLOCK, 9}}};
    struct commit authenticate = {.record = RECORD, .sets_sqn = true, .sqn = {64, 5}};

    store_rig_open(&rig);
    add_subscriber();
    assert_int_equal(step(neighbour(1), (struct commit){.record = RECORD, .take = claims}),
                     STORE_OK);
    assert_int_equal(step(IMSI, (struct commit){.give_up = claims}), STORE_OK);
    authenticate.take = claims;
    assert_int_equal(step(IMSI, authenticate), STORE_CONFLICT);
    authenticate.take.count = 0;

    struct snapshot seen = load(IMSI);

    assert_true(seen.version == 0 && seen.sqn.sqn == 32);
    assert_int_equal(commit(&seen, authenticate), STORE_OK);
    assert_int_equal(commit(&seen, (struct commit){.record = RECORD}), STORE_CONFLICT);
    seen = load(IMSI);
    assert_true(seen.sqn.sqn == 64 && seen.sqn.epoch == 5);
    seen.sqn.sqn = 32;
    assert_int_equal(commit(&seen, authenticate), STORE_CONFLICT);
    assert_int_equal(commit(&seen, (struct commit){.record = RECORD}), STORE_OK);
    assert_int_equal(commit(&seen, (struct commit){.record = RECORD}), STORE_CONFLICT);
    assert_int_equal(commit(&seen, (struct commit){0}), STORE_CONFLICT);
    store_rig_close(&rig);
}

TEST(a_change_of_subscription_refuses_older_steps_and_wakes_the_record)
{
    store_rig_open(&rig);

    struct snapshot seen = load(IMSI);

    add_subscriber();
    assert_int_equal(due(1), 0);
    assert_int_equal(commit(&seen, (struct commit){0}), STORE_CONFLICT);
    assert_int_equal(step(IMSI, (struct commit){.record = RECORD}), STORE_OK);
    seen = load(IMSI);
    assert_int_equal(subscribers_remove(rig.subscribers, IMSI), OUTCOME_DONE);
    assert_int_equal(due(1), 1);
    assert_int_equal(commit(&seen, (struct commit){.record = RECORD}), STORE_CONFLICT);
    seen = load(IMSI);
    assert_int_equal(seen.revision, 0);
    assert_bytes(seen.record, RECORD);
    store_rig_close(&rig);
}

TEST(a_scan_finds_every_record_of_a_shard)
{
    struct found found = {0};
    uint64_t sum = 0;

    store_rig_open(&rig);
    for (uint32_t i = 0; i < 300; sum += neighbour(i++))
        assert_int_equal(step(neighbour(i), (struct commit){.record = RECORD, .wake_ms = i % 2}),
                         STORE_OK);
    do {
        store_scan(rig.store, subject_shard(IMSI), found.cursor, add_subjects, &found);
        store_rig_settle(&rig);
    } while (found.cursor);
    assert_int_equal(found.count, 300);
    assert_int_equal(found.sum, sum);
    assert_int_equal(due(1), 64);
    store_rig_close(&rig);
}

TEST(a_damaged_value_is_unreadable_and_can_be_set_aside)
{
    static const char *const damage[] = {"SET %s abc", "SETRANGE %s 0 12345678", "HSET %s a b"};
    struct word name = record_key(IMSI);
    struct subscriber subscriber;
    size_t counts[3] = {0};

    store_rig_open(&rig);
    FOR_EACH (command, damage) {
        test_redis_command(&rig.redis, *command, name.data);

        struct snapshot seen = load(IMSI);

        assert_int_not_equal(seen.version, 0);
        assert_false(subscription_read(seen.record, &subscriber.subscription));
        store_set_aside(rig.store, IMSI, count_status, counts);
        assert_int_equal(store_rig_census(&rig).set_aside, 1);
        assert_int_equal(load(IMSI).version, 0);
    }
    assert_int_equal(counts[STORE_OK], ARRAY_SIZE(damage));

    name = shard_key(KEY_SUBSCRIPTIONS, subject_shard(IMSI));
    test_redis_command(&rig.redis, "HSET %s %lld abc", name.data, (long long)IMSI);
    assert_int_equal(subscribers_get(rig.subscribers, IMSI, &subscriber), OUTCOME_UNREADABLE);
    assert_int_equal(step(IMSI, (struct commit){.record = RECORD}), STORE_OK);
    assert_int_equal(subscribers_remove(rig.subscribers, IMSI), OUTCOME_DONE);
    store_rig_close(&rig);
}

TEST(a_restart_keeps_records_and_changes_the_epoch)
{
    store_rig_open(&rig);
    assert_int_equal(step(IMSI, (struct commit){.record = RECORD}), STORE_OK);

    struct snapshot before = load(IMSI);

    test_redis_kill(&rig.redis);
    assert_int_equal(commit(&before, (struct commit){0}), STORE_UNAVAILABLE);
    assert_false(store_ready(rig.store));
    assert_int_equal(commit(&before, (struct commit){0}), STORE_UNAVAILABLE);
    test_redis_restart(&rig.redis);
    store_rig_await_ready(&rig, true);

    struct snapshot after = load(IMSI);

    assert_int_equal(after.version, before.version);
    assert_int_not_equal(after.epoch, before.epoch);
    assert_int_equal(commit(&before, (struct commit){0}), STORE_CONFLICT);

    test_redis_command(&rig.redis, "FUNCTION FLUSH");
    assert_int_equal(commit(&after, (struct commit){0}), STORE_UNAVAILABLE);
    store_rig_await_ready(&rig, true);
    assert_int_equal(commit(&after, (struct commit){0}), STORE_OK);
    store_rig_close(&rig);
}

TEST(a_redis_that_is_loading_is_not_ready)
{
    struct store_problem problem;

    store_rig_open(&rig);
    test_redis_command(&rig.redis, "EVAL %s 0",
                       "for i = 1, 9999 do redis.call('SET', i, string.rep(i, 300)) end");
    test_redis_command(&rig.redis, "SAVE");
    test_redis_kill(&rig.redis);
    rig.redis.loads_slowly = true;
    test_redis_restart(&rig.redis);
    do
        assert_null(subscribers_open(&rig.redis.config, &problem));
    while (!strstr(problem.text, "LOADING"));
    store_rig_close(&rig);
}

TEST(calls_to_a_redis_that_hangs_are_bounded_and_all_end)
{
    enum { CALLS = 20000 };
    size_t counts[3] = {0};

    store_rig_open(&rig);
    kill(rig.redis.pid, SIGSTOP);
    for (size_t i = 0; i < CALLS; i++)
        store_set_aside(rig.store, IMSI, count_status, counts);
    event_base_loop(rig.loop, EVLOOP_NONBLOCK);
    assert_in_range(counts[STORE_UNAVAILABLE], 1, CALLS / 2);
    store_rig_settle(&rig);
    assert_int_equal(counts[STORE_UNAVAILABLE], CALLS);
    kill(rig.redis.pid, SIGCONT);
    store_rig_await_ready(&rig, true);
    store_set_aside(rig.store, IMSI, count_status, counts);
    store_rig_close(&rig);
    assert_int_equal(counts[STORE_UNAVAILABLE], CALLS + 1);
}

static void keep_bearers(void *context, enum store_status status, const struct tally *tallies,
                         size_t count)
{
    assert_int_equal(status, STORE_OK);
    for (size_t i = 0; i < count; i++)
        if (strcmp(tallies[i].name, "bearers") == 0)
            *(int64_t *)context = tallies[i].value;
}

static int64_t bearers(void)
{
    int64_t sum = 0;

    assert_int_equal(subscribers_tallies(rig.subscribers, keep_bearers, &sum), OUTCOME_DONE);
    return sum;
}

TEST(tallies_change_with_the_commit_and_are_summed_over_shards)
{
    const struct tally more[] = {{"other", 1}, {"bearers", 3}};
    const struct tally fewer[] = {{"bearers", -3}, {"other", -1}};
    const struct commit add = {.record = RECORD, .tallies = more, .tally_count = 2};

    store_rig_open(&rig);

    struct snapshot stale = load(IMSI);

    for (subject_t subject = IMSI; subject < IMSI + 20; subject++)
        assert_int_equal(step(subject, add), STORE_OK);
    assert_int_equal(commit(&stale, add), STORE_CONFLICT);
    assert_int_equal(bearers(), 60);
    assert_int_equal(step(IMSI, add), STORE_OK);
    for (subject_t subject = IMSI; subject < IMSI + 20; subject++)
        assert_int_equal(step(subject, (struct commit){.tallies = fewer, .tally_count = 2}),
                         STORE_OK);
    assert_int_equal(bearers(), 3);
    assert_int_equal(store_rig_leftovers(&rig), 2);
    assert_int_equal(step(IMSI, (struct commit){.tallies = fewer, .tally_count = 2}), STORE_OK);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    store_rig_close(&rig);
}
