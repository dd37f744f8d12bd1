/* A site's store: the Redis of `dunlin up` on TCP, or a Redis Cluster of three and three. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "ops/supervisor/redis.h"
#include "ops/testbed/site.h"

#define STORE_HOST "10.200.0.3"

enum { STORE_PORT = 6379, NODE_TIMEOUT_MS = 1500, PATIENCE_SECONDS = 30, POLL_US = 10000 };

pid_t site_spawn_redis(struct site *site)
{
    struct path home = home_path(site->store.name.text);
    pid_t child = fork();

    if (child != 0)
        return child;
    setsid();
    setenv("DUNLIN_DIR", home.text, true);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && network_enter(site->store.space))
        own_redis_exec(&(struct config){.redis = site->redis, .serve_redis = true});
    _exit(EXIT_FAILURE);
}

/* The caller frees the reply, which may be NULL. */
static redisReply *ask_single_redis(const struct site *site, const char *command)
{
    static const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    redisContext *redis = redisConnectWithTimeout(STORE_HOST, STORE_PORT, patience);
    redisReply *reply = NULL;

    if (redis && !redis->err && redisSetTimeout(redis, patience) == REDIS_OK) {
        freeReplyObject(redisCommand(redis, "AUTH %s", site->password));
        reply = redisCommand(redis, command);
    }
    redisFree(redis);
    return reply;
}

static bool single_redis_obeys(const struct site *site, const char *command)
{
    redisReply *reply = ask_single_redis(site, command);
    bool obeys = reply && reply->type == REDIS_REPLY_STATUS;

    freeReplyObject(reply);
    return obeys;
}

uint64_t site_store_memory(struct site *site)
{
    static const char field[] = "\nused_memory:";
    redisReply *reply = ask_single_redis(site, "INFO memory");
    const char *found = reply && reply->str ? strstr(reply->str, field) : NULL;
    uint64_t bytes = found ? strtoull(found + strlen(field), NULL, 10) : 0;

    freeReplyObject(reply);
    return bytes;
}

bool site_store_answers(struct site *site)
{
    return single_redis_obeys(site, "PING");
}

static bool open_single_redis(struct site *site)
{
    uint64_t deadline = monotonic_ms() + PATIENCE_SECONDS * UINT64_C(1000);

    site->redis.seed_count = 1;
    text_append(site->redis.seeds[0], sizeof site->redis.seeds[0], STORE_HOST ":%d", STORE_PORT);
    text_append(site->redis.password, sizeof site->redis.password, "%s", site->password);
    if (!site_start(site, &site->store))
        return false;
    for (; !site_store_answers(site); usleep(POLL_US)) {
        if (!site_is_well(site))
            return false;
        if (monotonic_ms() > deadline)
            return refuse(&site->problem, "Redis does not answer");
    }
    return true;
}

static bool leave_cluster(struct site *site, bool done)
{
    return (network_enter(site->network->radio) && done) ||
           refuse(&site->problem, "%s",
                  site->cluster.problem.text[0] ? site->cluster.problem.text : strerror(errno));
}

bool site_open_store(struct site *site, bool as_cluster)
{
    if (!as_cluster)
        return open_single_redis(site);
    site->cluster = (struct redis_cluster){.host = STORE_HOST,
                                           .port = STORE_PORT,
                                           .password = site->password,
                                           .node_timeout_ms = NODE_TIMEOUT_MS};

    bool started = network_enter(site->store.space) && redis_cluster_start(&site->cluster);

    site->redis = site->cluster.config;
    return leave_cluster(site, started);
}

void site_list_store(const struct site *site, struct processes *processes)
{
    if (site->store.pid)
        processes_add(processes, "redis", site->store.pid, NULL);
    for (size_t node = 0; node < site->cluster.count; node++)
        if (site->cluster.pids[node])
            processes_add(processes, node < CLUSTER_PRIMARIES ? "redis" : "replica",
                          site->cluster.pids[node], NULL);
}

bool site_restart_node(struct site *site, size_t node)
{
    return leave_cluster(site, network_enter(site->store.space) &&
                                   redis_cluster_restart(&site->cluster, node));
}

bool site_wipe_store(struct site *site)
{
    bool wiped = !site->cluster.count && single_redis_obeys(site, "FLUSHALL");

    /* Replicas refuse, and follow their primaries. */
    for (size_t node = 0; node < site->cluster.count; node++)
        wiped |= redis_cluster_command(&site->cluster, node, "FLUSHALL") != NULL;
    return wiped || refuse(&site->problem, "cannot wipe the store");
}
