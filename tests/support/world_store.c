/*
 * The world's own view of Redis. It remembers each shard's earliest timer, and asks again only
 * after a call about that shard. So the polls that would find nothing cost nothing.
 */
#include "support/world_private.h"

#include <stdlib.h>

#include "store/blocking.h"
#include "store/keys.h"

#define NO_TIMER UINT64_MAX

enum { DOUBTS = SHARD_COUNT, DAY_MS = 24 * 3600 * 1000 };

static struct {
    bool is_stale;
    uint64_t due_ms;
} earliest[SHARD_COUNT + 1];

static void connect_to_store(void)
{
    struct store_problem problem;

    world.subscribers = subscribers_open(&world.redis.config, &problem);
    if (!world.subscribers)
        fail_msg("%s", problem.text);
}

void shelf_open(void)
{
    test_redis_start(&world.redis);
    connect_to_store();
    FOR_EACH (entry, earliest) {
        entry->is_stale = false;
        entry->due_ms = NO_TIMER;
    }
}

void shelf_close(void)
{
    subscribers_close(world.subscribers);
    test_redis_stop(&world.redis);
}

/* A key begins as "r:{2a}" does, or else it is about the pools. */
void shelf_touch(struct bytes key)
{
    uint8_t shard;

    if (key.size < 6 || key.data[2] != '{')
        return;

    const char digits[] = {(char)key.data[3], (char)key.data[4], '\0'};

    earliest[hex_parse(digits, &shard, 1) ? shard : DOUBTS].is_stale = true;
}

static uint64_t due_ms(unsigned index)
{
    if (earliest[index].is_stale) {
        struct word timers = shard_key(KEY_TIMERS, index % SHARD_COUNT);
        struct bytes words[] = {WORD("ZRANGE"),
                                index == DOUBTS ? WORD("d:{pool}") : word_bytes(&timers), WORD("0"),
                                WORD("0"), WORD("WITHSCORES")};
        redisReply *reply = blocking_call(world.subscribers, words, ARRAY_SIZE(words));

        assert_non_null(reply);
        earliest[index].is_stale = false;
        earliest[index].due_ms = NO_TIMER;
        if (reply->elements) {
            double score = strtod(reply->element[1]->str, NULL);

            earliest[index].due_ms = score < 1e18 ? (uint64_t)score : NO_TIMER - 1;
        }
        freeReplyObject(reply);
    }
    return earliest[index].due_ms;
}

bool shelf_has_records(unsigned shard)
{
    return due_ms(shard) != NO_TIMER;
}

bool shelf_needs_poll(unsigned shard)
{
    return due_ms(shard) <= world.now_ms || (shard == 0 && due_ms(DOUBTS) <= world.now_ms);
}

static bool is_at_rest(struct bytes bytes)
{
    static struct record record;

    if (!record_read(bytes, &record))
        return false;
    timer_stop(&record.mme.reachability_timer);
    FOR_EACH (attempt, record.outcomes.attempts)
        if (attempt->procedure)
            return false;
    return record_in_use(&record) && !record_deadline(&record);
}

static long long timers_in(unsigned shard)
{
    struct word timers = shard_key(KEY_TIMERS, shard);
    struct bytes words[] = {WORD("ZCARD"), word_bytes(&timers)};
    long long count;

    assert_true(blocking_number(world.subscribers, words, ARRAY_SIZE(words), &count));
    return count;
}

static subject_t subject_of(const struct radio_ue *ue)
{
    return ue->security.is_null ? subject_of_equipment(ue->settings.imeisv) : ue->imsi;
}

bool shelf_is_at_rest(void)
{
    unsigned records[SHARD_COUNT] = {0};

    if (due_ms(DOUBTS) != NO_TIMER)
        return false;
    for (size_t i = 0; i < world.radio->ue_count; i++) {
        const struct radio_ue *ue = world.radio->ues[i];
        const struct snapshot *snapshot = ue->imsi ? world_snapshot(ue) : NULL;

        if (!snapshot || !snapshot->version)
            continue;
        if (!is_at_rest(snapshot->record))
            return false;
        records[subject_shard(subject_of(ue))]++;
    }
    /* Any further record is a stranger's. */
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++)
        if (shelf_has_records(shard) &&
            (due_ms(shard) <= world.now_ms || timers_in(shard) != records[shard]))
            return false;
    return true;
}

const struct snapshot *world_snapshot(const struct radio_ue *ue)
{
    static struct snapshot snapshot;

    assert_int_equal(subscribers_load(world.subscribers, subject_of(ue), &snapshot), OUTCOME_DONE);
    return &snapshot;
}

struct record *world_record(const struct radio_ue *ue)
{
    static struct record record;

    assert_true(record_read(world_snapshot(ue)->record, &record));
    return &record;
}

void world_write_bytes(const struct radio_ue *ue, struct bytes record)
{
    struct word key = record_key(ue->imsi);
    struct word version = binary_word(world_random_u64());

    test_redis_command(&world.redis, "SET %b %b%b", key.data, key.size, version.data, version.size,
                       record.data, record.size);
}

void world_write_record(const struct radio_ue *ue, const struct record *record)
{
    static uint8_t buffer[64 << 10];
    struct writer writer = WRITER_OF(buffer);

    record_write(&writer, record);
    assert_false(writer.failed);
    world_write_bytes(ue, written(&writer));
}

struct census world_census(void)
{
    struct census census;

    assert_int_equal(subscribers_census(world.subscribers, &census), OUTCOME_DONE);
    census.charges = 0; /* the rig has no ledger to write them out */
    return census;
}

void world_provision(const struct radio_ue *ue, const struct subscription *subscription)
{
    static struct subscriber subscriber;

    if (!subscription) {
        assert_int_not_equal(subscribers_remove(world.subscribers, ue->imsi), OUTCOME_FAILED);
        return;
    }
    /* An operator who adds a SIM again gives it an SQN that it has not had. */
    subscriber = (struct subscriber){.imsi = ue->imsi, .subscription = *subscription};
    if (!world_snapshot(ue)->revision)
        subscriber.sqn = world.now_ms % DAY_MS * 1024;
    subscription_seal(&subscriber.subscription, ue->imsi, &ue->keys, &world.secrets);
    assert_int_equal(subscribers_put(world.subscribers, &subscriber), OUTCOME_DONE);
    assert_int_equal(subscribers_flush(world.subscribers, NULL), OUTCOME_DONE);
}

struct radio_ue *world_add_ue(imsi_t imsi)
{
    static const struct subscription plain;
    struct sim_keys keys = {0};
    struct writer k = WRITER_OF(keys.k);

    write_u64(&k, imsi);

    struct radio_ue *ue = radio_add_ue(world.radio->enbs[0], imsi, &keys);

    world_provision(ue, &plain);
    return ue;
}

/* The dump is database 1. */
void world_save_store(void)
{
    test_redis_command(&world.redis, "EVAL %s 0",
                       "redis.call('SELECT', 1) redis.call('FLUSHDB') redis.call('SELECT', 0) "
                       "for _, key in ipairs(redis.call('KEYS', '*')) do "
                       "redis.call('COPY', key, key, 'DB', 1) end");
}

void world_roll_back_store(void)
{
    world_note("the store rolls back");
    test_redis_command(&world.redis, "SWAPDB 0 1");
    world_save_store();
    subscribers_close(world.subscribers);
    test_redis_kill(&world.redis);
    test_redis_restart(&world.redis);
    workers_await_store();
    connect_to_store();
    FOR_EACH (entry, earliest)
        entry->is_stale = true;
}
