#include "support/store_rig.h"

#include "support/unit.h"

void store_rig_open(struct store_rig *rig)
{
    struct store_problem problem;

    test_redis_start(&rig->redis);
    rig->loop = event_base_new();
    rig->store = store_open(rig->loop, &rig->redis.config);
    rig->subscribers = subscribers_open(&rig->redis.config, &problem);
    if (!rig->subscribers)
        fail_msg("%s", problem.text);
    store_rig_await_ready(rig, true);
}

void store_rig_close(struct store_rig *rig)
{
    subscribers_close(rig->subscribers);
    store_close(rig->store);
    event_base_free(rig->loop);
    test_redis_stop(&rig->redis);
}

void store_rig_await_ready(struct store_rig *rig, bool ready)
{
    while (store_ready(rig->store) != ready)
        event_base_loop(rig->loop, EVLOOP_ONCE);
}

void store_rig_settle(struct store_rig *rig)
{
    while (store_pending(rig->store))
        event_base_loop(rig->loop, EVLOOP_ONCE);
}

struct census store_rig_census(struct store_rig *rig)
{
    struct census census;

    store_rig_settle(rig);
    assert_int_equal(subscribers_census(rig->subscribers, &census), OUTCOME_DONE);
    return census;
}

uint64_t store_rig_leftovers(struct store_rig *rig)
{
    struct census census = store_rig_census(rig);

    return census_leftovers(&census);
}
