#include "support/store_cluster.h"

#include <stdio.h>
#include <unistd.h>

#include "support/unit.h"

void test_cluster_check(const struct redis_cluster *cluster, bool succeeded)
{
    if (!succeeded)
        fail_msg("%s", cluster->problem.text);
}

/* Each process has a loopback address of its own, so its ports are free. */
void test_cluster_start(struct redis_cluster *cluster, unsigned node_timeout_ms)
{
    static char host[16];
    unsigned pid = (unsigned)getpid();

    redis_cluster_stop(cluster);
    snprintf(host, sizeof host, "127.%u.%u.%u", 64 + (pid >> 16 & 63), pid >> 8 & 255, pid & 255);
    *cluster = (struct redis_cluster){
        .host = host, .port = 7100, .password = "open sesame", .node_timeout_ms = node_timeout_ms};
    test_cluster_check(cluster, redis_cluster_start(cluster));
}

struct subscribers *test_cluster_subscribers(const struct redis_cluster *cluster)
{
    struct store_problem problem;
    struct subscribers *subscribers = subscribers_open(&cluster->config, &problem);

    if (!subscribers)
        fail_msg("%s", problem.text);
    return subscribers;
}
