/* A Redis Cluster for one test. */
#pragma once

#include "ops/testbed/redis_cluster.h"
#include "store/subscribers.h"

/* For a call on a `cluster` that is in scope. */
#define MUST(call) test_cluster_check(&cluster, (call))
void test_cluster_check(const struct redis_cluster *cluster, bool succeeded);

/* First stops what a failed test has left in `cluster`. */
void test_cluster_start(struct redis_cluster *cluster, unsigned node_timeout_ms);
struct subscribers *test_cluster_subscribers(const struct redis_cluster *cluster);
