/* A private Redis with both kinds of client, for the tests of store/. */
#pragma once

#include "store/subscribers.h"
#include "support/redis.h"

struct store_rig {
    struct test_redis redis;
    struct event_base *loop;
    struct store *store;
    struct subscribers *subscribers;
};

void store_rig_open(struct store_rig *rig);
void store_rig_close(struct store_rig *rig);
void store_rig_await_ready(struct store_rig *rig, bool ready);
/* Runs the loop until no call is under way. */
void store_rig_settle(struct store_rig *rig);
struct census store_rig_census(struct store_rig *rig);
uint64_t store_rig_leftovers(struct store_rig *rig);
