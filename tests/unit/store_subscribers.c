#include "support/unit.h"

#include "store/keys.h"
#include "support/store_rig.h"

static const imsi_t imsi = 1001010000000001;
static struct store_rig rig;

static struct subscriber get(imsi_t wanted)
{
    struct subscriber subscriber;

    assert_int_equal(subscribers_get(rig.subscribers, wanted, &subscriber), OUTCOME_DONE);
    return subscriber;
}

TEST(a_store_that_cannot_be_used_is_named)
{
    struct store_problem problem;

    store_rig_open(&rig);
    test_redis_kill(&rig.redis);
    assert_null(subscribers_open(&rig.redis.config, &problem));
    assert_non_null(strstr(problem.text, rig.redis.socket));
    assert_non_null(strstr(problem.text, "refused"));
    assert_null(subscribers_open(
        &(struct redis_config){.seed_count = 1, .seeds = {"localhost:port"}}, &problem));
    assert_non_null(strstr(problem.text, "HOST:PORT"));
    assert_int_equal(subscribers_remove(rig.subscribers, imsi), OUTCOME_FAILED);
    assert_int_equal(subscribers_put(rig.subscribers, &(struct subscriber){.imsi = imsi}),
                     OUTCOME_FAILED);
    assert_int_equal(subscribers_flush(rig.subscribers, NULL), OUTCOME_FAILED);
    assert_non_null(strstr(subscribers_problem(rig.subscribers), rig.redis.socket));
    store_rig_close(&rig);
}

TEST(add_update_and_remove)
{
    struct subscriber old = {imsi, .sqn = 64};

    store_rig_open(&rig);
    assert_int_equal(subscribers_update(rig.subscribers, &old, false), OUTCOME_ABSENT);
    assert_int_equal(subscribers_add(rig.subscribers, &old), OUTCOME_DONE);
    old = get(imsi);
    old.subscription.barred = true;
    old.sqn = 0;
    assert_int_equal(subscribers_add(rig.subscribers, &old), OUTCOME_EXISTS);
    assert_false(get(imsi).subscription.barred);
    assert_int_equal(subscribers_update(rig.subscribers, &old, false), OUTCOME_DONE);
    assert_int_equal(subscribers_update(rig.subscribers, &old, true), OUTCOME_CHANGED);
    old = get(imsi);
    assert_true(old.subscription.barred && old.sqn == 64);
    old.sqn = 32;
    assert_int_equal(subscribers_update(rig.subscribers, &old, true), OUTCOME_DONE);
    assert_int_equal(get(imsi).sqn, 32);
    assert_int_equal(subscribers_remove(rig.subscribers, imsi), OUTCOME_DONE);
    assert_int_equal(subscribers_remove(rig.subscribers, imsi), OUTCOME_ABSENT);
    assert_int_equal(subscribers_get(rig.subscribers, imsi, &old), OUTCOME_ABSENT);
    assert_int_equal(test_redis_command(&rig.redis, "DBSIZE")->integer, 0);
    store_rig_close(&rig);
}

static void add_up(void *sum, const struct subscriber *subscriber, bool readable)
{
    assert_true(readable);
    *(uint64_t *)sum += subscriber->imsi - imsi + 1;
}

TEST(an_import_is_listed_whole_and_never_lowers_an_sqn)
{
    enum { ROWS = 5000 };
    uint64_t replaced, cursor = 0, sum = 0;

    store_rig_open(&rig);
    for (uint64_t i = 0; i < ROWS; i++)
        subscribers_put(rig.subscribers, &(struct subscriber){imsi + i, .sqn = 0x100});
    subscribers_put(rig.subscribers,
                    &(struct subscriber){imsi, .sqn = 0xff, .subscription.amf = 7});
    subscribers_put(rig.subscribers, &(struct subscriber){imsi + 1, .sqn = 0xffffffffffe0});
    assert_int_equal(subscribers_flush(rig.subscribers, &replaced), OUTCOME_DONE);
    assert_int_equal(replaced, 2);
    assert_int_equal(get(imsi).sqn, 0x100);
    assert_int_equal(get(imsi).subscription.amf, 7);
    assert_int_equal(get(imsi + 1).sqn, 0xffffffffffe0);
    do
        assert_int_equal(subscribers_list(rig.subscribers, &cursor, add_up, &sum), OUTCOME_DONE);
    while (cursor);
    assert_int_equal(sum, ROWS * (ROWS + 1) / 2);
    assert_int_equal(store_rig_census(&rig).subscribers, ROWS);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    store_rig_close(&rig);
}

TEST(keys_are_never_stored_in_clear)
{
    struct secrets secrets = {.storage_key = {1}};
    struct sim_keys keys = {"the secret key K", "the secret OPc.."}, opened;
    struct subscriber subscriber = {imsi, .subscription.apns[0].apn = {"internet"}};
    struct word name = shard_key(KEY_SUBSCRIPTIONS, subject_shard(imsi));

    store_rig_open(&rig);
    subscription_seal(&subscriber.subscription, imsi, &keys, &secrets);
    assert_int_equal(subscribers_add(rig.subscribers, &subscriber), OUTCOME_DONE);

    const redisReply *stored = test_redis_command(&rig.redis, "HVALS %s", name.data)->element[0];

    assert_non_null(memmem(stored->str, stored->len, "internet", 8));
    assert_null(memmem(stored->str, stored->len, "secret", 6));
    subscriber = get(imsi);
    assert_false(subscription_unseal(&subscriber.subscription, imsi + 1, &secrets, &opened));
    assert_true(subscription_unseal(&subscriber.subscription, imsi, &secrets, &opened));
    assert_memory_equal(&opened, &keys, sizeof keys);
    store_rig_close(&rig);
}
