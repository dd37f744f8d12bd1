/* The figures of the whole core, which change in the store with each commit. */
#include "support/world_scenes.h"

#include "store/keys.h"
#include "workers/engine/tallies.h"

struct figures {
    int64_t connected, idle, attaching, sessions;
};

static void take(void *context, enum store_status status, const struct tally *tallies, size_t count)
{
    struct figures *figures = context;

    (void)status;
    figures->connected = tallies_count_ues(tallies, count, UES_CONNECTED);
    figures->idle = tallies_count_ues(tallies, count, UES_IDLE);
    figures->attaching = tallies_count_ues(tallies, count, UES_ATTACHING);
    for (size_t i = 0; i < count; i++)
        if (strcmp(tallies[i].name, TALLY_OF_SESSIONS "internet") == 0)
            figures->sessions = tallies[i].value;
}

static bool figures_are(struct figures expected)
{
    struct figures figures = {0};

    assert_int_equal(subscribers_tallies(world.subscribers, take, &figures), OUTCOME_DONE);
    return memcmp(&figures, &expected, sizeof figures) == 0;
}

static void detach(struct radio_ue *ue)
{
    ue_detach(ue);
    rest();
    assert_true(figures_are((struct figures){0}));
}

TEST(a_ue_is_counted_in_one_state_at_a_time)
{
    struct radio_ue *ue = detached_ue();

    ue_attach(ue);
    world_await(figures_are((struct figures){.attaching = 1, .sessions = 1}));
    rest();
    assert_true(figures_are((struct figures){.connected = 1, .sessions = 1}));
    go_idle(ue);
    assert_true(figures_are((struct figures){.idle = 1, .sessions = 1}));
    detach(ue);
}

TEST(a_record_from_before_the_tallies_joins_them_at_its_next_step)
{
    struct radio_ue *ue = attached_ue();
    struct record *record = world_record(ue);
    struct word key = shard_key(KEY_TALLIES, subject_shard(ue->imsi));

    record->tallied_state = 0;
    world_write_record(ue, record);
    test_redis_command(&world.redis, "HDEL %b ue:connected pdn:internet", key.data, key.size);
    assert_true(figures_are((struct figures){.idle = 1}));
    go_idle(ue);
    assert_true(figures_are((struct figures){.idle = 1, .sessions = 1}));
    detach(ue);
}

/* The total of successful attaches. */
static long long attaches_stored(const struct radio_ue *ue)
{
    struct word key = shard_key(KEY_TOTALS, subject_shard(ue->imsi));

    return test_redis_command(&world.redis, "HINCRBY %b attach 0", key.data, key.size)->integer;
}

TEST(an_attach_counts_once_though_its_worker_dies_at_the_last_commit)
{
    for (int after = 0; after < 2; after++) {
        struct radio_ue *ue = detached_ue();

        ue_attach(ue);
        world_await(ue->registered);
        world.mishap = (struct world_mishap){.armed = true, .call = CALL_COMMIT, .after = after};
        rest();
        assert_false(world.mishap.armed);
        assert_int_equal(attaches_stored(ue), 1);
    }
}
