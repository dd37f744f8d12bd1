/* The membership in a real Redis, one process's watch over it, and the core's secrets. */
#include "support/unit.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ops/node/secrets.h"
#include "ops/node/watch.h"
#include "support/store_rig.h"

static struct store_rig rig;
static struct watch watch;
static uint64_t now_ms;

static struct {
    enum beat_verdict verdict;
    struct mme_orders orders;
    size_t commands;
    struct ue_command first;
} answer;

static struct member frontend(uint64_t stamp, uint8_t mme_code)
{
    return (struct member){.id = incarnation_of(stamp, mme_code),
                           .role = "frontend",
                           .mme = {"tcp://192.0.2.1:7400", 9, .has_enbs = true}};
}

static void take_answer(struct beat *beat, enum beat_verdict verdict)
{
    answer.verdict = verdict;
    answer.orders = beat->orders;
    answer.commands = beat->command_count;
    if (beat->command_count)
        answer.first = beat->commands[0];
}

static enum beat_verdict beat_with(struct member member, struct bytes secrets, size_t room)
{
    struct beat beat = {.done = take_answer};

    usleep(2000); /* the store tells heartbeats apart by the millisecond */
    members_beat(rig.store, &member, secrets, room, &beat);
    store_rig_settle(&rig);
    return answer.verdict;
}

static enum beat_verdict beat(struct member member)
{
    return beat_with(member, hex(""), 0);
}

static void evict(void *context, const struct member *member, const struct member *seen)
{
    (void)context;
    members_evict(rig.store, member, seen);
}

/* Looks every HEARTBEAT_MS. What it evicts at the last look shows at the next. */
static void look(unsigned times)
{
    for (struct membership all; times--; membership_free(&all)) {
        assert_int_equal(members_list(rig.subscribers, &all), OUTCOME_DONE);
        watch_look(&watch, &all, now_ms += HEARTBEAT_MS);
        store_rig_settle(&rig);
    }
}

static bool is_dead(struct member member)
{
    return pool_says_dead(&watch.view.pool, member.id);
}

static void begin(void)
{
    store_rig_open(&rig);
    watch = (struct watch){.evict = evict};
}

static void end(void)
{
    watch_free(&watch);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    store_rig_close(&rig);
}

enum { SILENT_LOOKS = MEMBER_SILENCE_MS / HEARTBEAT_MS };

TEST(only_unbroken_silence_evicts)
{
    struct member mme = frontend(5, 1);

    begin();
    beat(mme);
    beat((struct member){.id = 1000, .role = "worker"});
    look(SILENT_LOOKS);
    watch_interrupt(&watch);
    look(SILENT_LOOKS);
    now_ms += 60000; /* the watcher itself was stopped */
    look(SILENT_LOOKS);
    assert_int_equal(watch.view.pool.workers, 1);
    assert_true(watch.view.pool.members[0].takes_ues && watch.view.pool.members[0].has_enbs);
    assert_int_equal(beat(mme), BEAT_TAKEN);
    look(SILENT_LOOKS + 1);
    assert_false(is_dead(mme) || watch.losses || watch.view.pool.workers);
    look(1);
    assert_true(is_dead(mme) && watch.losses == 1);
    assert_int_equal(beat(mme), BEAT_EVICTED);
    end();
}

TEST(a_heartbeat_beats_an_eviction_or_a_claim_that_has_not_seen_it)
{
    struct member mme = frontend(5, 1);
    struct member next = frontend(6, 1);
    struct membership all;

    begin();
    beat(mme);
    members_list(rig.subscribers, &all);
    beat(mme);
    members_evict(rig.store, &mme, &all.members[0]);
    assert_int_equal(beat(mme), BEAT_TAKEN);
    assert_int_equal(members_claim(rig.subscribers, &next, &all.members[0]), OUTCOME_CHANGED);
    assert_int_equal(members_claim(rig.subscribers, &next, NULL), OUTCOME_CHANGED);
    membership_free(&all);
    members_list(rig.subscribers, &all);
    assert_int_equal(members_claim(rig.subscribers, &next, &all.members[0]), OUTCOME_DONE);
    assert_int_equal(beat(mme), BEAT_EVICTED);
    membership_free(&all);
    end();
}

TEST(a_wipe_revives_nobody_and_hides_no_death)
{
    struct member buried = frontend(5, 1);
    struct member dying = frontend(5, 2);
    struct member living = frontend(5, 3);

    begin();
    members_evict(rig.store, &buried, NULL);
    beat(dying);
    beat(living);
    look(1);
    test_redis_command(&rig.redis, "FLUSHALL");
    look(1);
    assert_true(watch.view.pool.count == 3 && is_dead(buried) && !is_dead(dying));
    assert_int_equal(beat(buried), BEAT_EVICTED);
    for (int i = 0; i <= SILENT_LOOKS; i++) {
        assert_int_equal(beat(living), BEAT_TAKEN);
        look(1);
    }
    assert_true(is_dead(dying) && !is_dead(living));
    end();
}

TEST(a_sweep_can_wait_for_the_workers_to_know)
{
    struct member worker = {.id = 1000, .role = "worker"};

    begin();
    beat(frontend(5, 1));
    look(1);
    worker.pool_digest = watch.digest;
    beat(worker);
    beat(frontend(6, 1));
    look(1);
    assert_true(watch.losses == 1 && !watch_workers_agree(&watch));
    worker.pool_digest = watch.digest;
    beat(worker);
    look(1);
    assert_true(watch_workers_agree(&watch));
    end();
}

TEST(changed_apns_count_only_once_every_worker_has_them)
{
    struct member first = {.id = 1000, .role = "worker", .apn_digest = 1};
    struct member second = {.id = 1001, .role = "worker", .apn_digest = 1};

    begin();
    beat(first);
    beat(second);
    look(1);
    assert_true(!watch.view.pool.apns_differ && !watch.apn_changes);
    first.apn_digest = 2;
    beat(first);
    look(1);
    assert_true(watch.view.pool.apns_differ && !watch.apn_changes);
    first.pool_digest = second.pool_digest = watch.digest;
    second.apn_digest = 2;
    beat(first);
    beat(second);
    look(1);
    assert_true(!watch.view.pool.apns_differ && watch.apn_changes == 1);
    assert_false(watch_workers_agree(&watch));
    end();
}

TEST(members_of_a_newer_version_are_understood_and_damaged_ones_skipped)
{
    /* A frontend with an unknown flag and two more bytes of fields, and a role called "sms". */
    struct bytes newer = hex("0000000000000001 0000000000000507 00 002f 08 66726f6e74656e64 01 68"
                             "03 392e39 00000001 0000000000000000 0000000000000000 01 75 09 81"
                             "000000 000000 ffff"
                             "7b7d");
    struct bytes role = hex("0000000000000001 8000000000000001 00 001d 03 736d73 00 00 00000001"
                            "0000000000000000 0000000000000000 00 00 00");
    struct membership all;

    begin();
    test_redis_command(&rig.redis, "HSET m:{core} 7 %b 9223372036854775809 %b 8 junk", newer.data,
                       newer.size, role.data, role.size);
    members_list(rig.subscribers, &all);
    assert_int_equal(all.count, 2);
    assert_string_equal(all.members[0].version, "9.9");
    assert_string_equal(all.members[0].status, "{}");
    assert_string_equal(all.members[1].role, "sms");
    membership_free(&all);
    look(1);
    assert_true(watch.view.pool.count == 1 && watch.view.pool.members[0].takes_ues);
    assert_int_equal(watch.view.pool.workers, 0);
    assert_int_equal(members_claim(rig.subscribers, &(struct member){8, .role = "frontend"}, NULL),
                     OUTCOME_DONE);
    end();
}

TEST(orders_reach_their_mme_and_each_command_one_frontend)
{
    static struct ue_command commands[MAX_QUEUED_COMMANDS] = {{1001, COMMAND_PAGE},
                                                              {1002, COMMAND_OFFLOAD}};
    size_t waiting;

    begin();
    members_order(rig.subscribers, 2, ORDER_WEIGHT, "0");
    members_order(rig.subscribers, 2, ORDER_DRAINING, "yes");
    members_order(rig.subscribers, 2, ORDER_OVERLOAD, "off");
    members_order(rig.subscribers, 2, ORDER_DRAINING, "");
    assert_int_equal(members_command(rig.subscribers, commands, 3, &waiting), OUTCOME_DONE);
    assert_int_equal(members_command(rig.subscribers, commands, MAX_QUEUED_COMMANDS - 2, &waiting),
                     OUTCOME_HELD);
    assert_int_equal(waiting, 3);
    beat_with(frontend(5, 1), hex(""), 1);
    assert_true(!answer.orders.has_weight && answer.commands == 1 && answer.first.imsi == 1001);
    beat_with(frontend(5, 2), hex(""), 100);
    assert_true(answer.orders.has_weight && !answer.orders.weight && !answer.orders.draining);
    assert_string_equal(answer.orders.overload, "off");
    assert_true(answer.commands == 2 && answer.first.command == COMMAND_OFFLOAD);
    members_command(rig.subscribers, NULL, 0, &waiting);
    assert_int_equal(waiting, 0);
    end();
}

static struct config config = {.secret = "sixteen letters!"};

static enum outcome agree(const char *node, bool founds, struct secrets *secrets,
                          struct posted_secrets *posted)
{
    struct store_problem reason;
    struct problem problem;
    char home[128] = "";

    text_append(home, sizeof home, "%s/%s", rig.redis.directory, node);
    setenv("DUNLIN_DIR", home, true);
    config.redis.seed_count = 1;
    memcpy(config.redis.seeds[0], rig.redis.socket, sizeof rig.redis.socket);

    struct subscribers *store = subscribers_open(&config.redis, &reason);
    enum outcome outcome = secrets_agree(store, &config, founds, secrets, posted, &problem);

    subscribers_close(store);
    return outcome;
}

static void remove_node(const char *node)
{
    char path[128] = "";

    text_append(path, sizeof path, "%s/%s/secrets", rig.redis.directory, node);
    assert_int_equal(unlink(path), 0);
    *strrchr(path, '/') = '\0';
    assert_int_equal(rmdir(path), 0);
}

TEST(two_first_nodes_agree_and_a_store_with_other_secrets_refuses_heartbeats)
{
    struct secrets first;
    struct secrets second;
    struct posted_secrets posted;
    int status;

    begin();
    assert_int_equal(agree("a", false, &first, NULL), OUTCOME_HELD);

    pid_t rival = fork();

    if (rival == 0)
        _exit((int)agree("b", true, &second, NULL));
    assert_int_equal(agree("a", true, &first, &posted), OUTCOME_DONE);
    assert_true(waitpid(rival, &status, 0) == rival && status == 0);
    assert_int_equal(agree("b", false, &second, NULL), OUTCOME_DONE);
    assert_memory_equal(&first, &second, sizeof first);
    assert_null(memmem(posted.data, posted.size, first.storage_key, 8));

    struct bytes offer = {posted.data, posted.size};

    assert_int_equal(beat_with(frontend(5, 1), offer, 0), BEAT_TAKEN);
    test_redis_command(&rig.redis, "FLUSHALL");
    assert_int_equal(agree("c", true, &second, NULL), OUTCOME_DONE);
    assert_int_equal(beat_with(frontend(5, 1), offer, 0), BEAT_OTHER_SECRETS);
    assert_int_equal(agree("a", true, &first, NULL), OUTCOME_HELD);
    remove_node("a");
    remove_node("b");
    remove_node("c");
    end();
}
