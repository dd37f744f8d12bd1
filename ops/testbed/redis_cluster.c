#include "ops/testbed/redis_cluster.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"

enum { SLOTS = 16384, PEER_PORT_OFFSET = 10, PATIENCE_MS = 60000, PAUSE_US = 10000 };

static struct label label_of(const char *format, ...) PRINTF_LIKE(1, 2);
static struct label label_of(const char *format, ...)
{
    struct label label;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(label.text, sizeof label.text, format, arguments);
    va_end(arguments);
    return label;
}

static int port_of(const struct redis_cluster *cluster, size_t node)
{
    return cluster->port + (int)node;
}

const redisReply *redis_cluster_command(struct redis_cluster *cluster, size_t node,
                                        const char *format, ...)
{
    static const struct timeval patience = {.tv_sec = PATIENCE_MS / 1000};
    redisContext *redis = redisConnectWithTimeout(cluster->host, port_of(cluster, node), patience);
    redisReply *reply = NULL;
    va_list arguments;

    if (!redis->err && redisSetTimeout(redis, patience) == REDIS_OK) {
        freeReplyObject(redisCommand(redis, "AUTH %s", cluster->password));
        va_start(arguments, format);
        reply = redisvCommand(redis, format, arguments);
        va_end(arguments);
    }
    freeReplyObject(cluster->reply);
    cluster->reply = reply;
    if (!reply || reply->type == REDIS_REPLY_ERROR) {
        refuse(&cluster->problem, "Redis node %zu fails at %s: %s", node, format,
               reply ? reply->str : redis->errstr);
        reply = NULL;
    }
    redisFree(redis);
    return reply;
}

bool redis_cluster_await(struct redis_cluster *cluster, size_t node, const char *command,
                         const char *text)
{
    for (uint64_t end = monotonic_ms() + PATIENCE_MS; monotonic_ms() < end; usleep(PAUSE_US)) {
        const redisReply *reply = redis_cluster_command(cluster, node, command);

        if (reply && reply->str && strstr(reply->str, text))
            return true;
        if (!cluster->pids[node] || waitpid(cluster->pids[node], NULL, WNOHANG)) {
            cluster->pids[node] = 0;
            return refuse(&cluster->problem, "redis-server does not run on port %d",
                          port_of(cluster, node));
        }
    }
    return refuse(&cluster->problem, "Redis node %zu never answers %s with %s", node, command,
                  text);
}

/* The settings go in a file, where other users cannot read the password. */
static bool write_settings(const struct redis_cluster *cluster, size_t node, const char *path)
{
    FILE *file = fopen(path, "we");

    if (!file)
        return false;
    fprintf(file,
            "bind %s\nbind-source-addr %s\ncluster-announce-ip %s\nport %d\ncluster-port %d\n",
            cluster->host, cluster->host, cluster->host, port_of(cluster, node),
            port_of(cluster, node) + PEER_PORT_OFFSET);
    fprintf(file, "requirepass \"%s\"\nmasterauth \"%s\"\ncluster-node-timeout %u\n",
            cluster->password, cluster->password, cluster->node_timeout_ms);
    fprintf(file,
            "logfile %zu.log\ndbfilename %zu.rdb\nappenddirname %zu.data\ncluster-config-file "
            "%zu.nodes\n",
            node, node, node, node);
    fputs("cluster-enabled yes\n"
          "cluster-require-full-coverage no\n"
          "cluster-allow-replica-migration no\n"
          "cluster-replica-validity-factor 0\n"
          "repl-diskless-sync-delay 0\n"
          "appendonly yes\n"
          "appendfsync no\n"
          "save \"\"\n",
          file);
    return fclose(file) == 0;
}

static bool launch(struct redis_cluster *cluster, size_t node)
{
    pid_t pid = fork();

    if (pid == 0) {
        struct label settings = label_of("%zu.conf", node);
        sigset_t none;

        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, NULL);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (chdir(cluster->scratch.path.text) == 0 && write_settings(cluster, node, settings.text))
            execlp("redis-server", "redis-server", settings.text, NULL);
        _exit(EXIT_FAILURE);
    }
    if (pid < 0)
        return refuse(&cluster->problem, "cannot start a process: %s", strerror(errno));
    cluster->pids[node] = pid;
    return true;
}

bool redis_cluster_restart(struct redis_cluster *cluster, size_t node)
{
    return launch(cluster, node) && redis_cluster_await(cluster, node, "PING", "PONG");
}

void redis_cluster_kill(struct redis_cluster *cluster, size_t node)
{
    if (cluster->pids[node]) {
        kill(cluster->pids[node], SIGKILL);
        waitpid(cluster->pids[node], NULL, 0);
    }
    cluster->pids[node] = 0;
}

static struct label id_of(struct redis_cluster *cluster, size_t node)
{
    const redisReply *reply = redis_cluster_command(cluster, node, "CLUSTER MYID");

    return label_of("%s", reply ? reply->str : "unknown");
}

/* Each meets every earlier one, which is quicker than gossip. */
static bool join(struct redis_cluster *cluster)
{
    size_t node = cluster->count++;
    bool joined = redis_cluster_restart(cluster, node) &&
                  redis_cluster_command(cluster, node, "CLUSTER SET-CONFIG-EPOCH %d",
                                        node < CLUSTER_PRIMARIES ? (int)node + 1 : 0);

    if (joined && node < CLUSTER_PRIMARIES)
        joined = redis_cluster_command(cluster, node, "CLUSTER ADDSLOTSRANGE %d %d",
                                       (int)(SLOTS * node / CLUSTER_PRIMARIES),
                                       (int)(SLOTS * (node + 1) / CLUSTER_PRIMARIES - 1));
    for (size_t other = 0; joined && other < node; other++)
        joined = !cluster->pids[other] ||
                 redis_cluster_command(cluster, node, "CLUSTER MEET %s %d %d", cluster->host,
                                       port_of(cluster, other),
                                       port_of(cluster, other) + PEER_PORT_OFFSET);
    return joined;
}

static bool all_know(struct redis_cluster *cluster, const char *command, struct label text)
{
    for (size_t node = 0; node < cluster->count; node++)
        if (cluster->pids[node] && !redis_cluster_await(cluster, node, command, text.text))
            return false;
    return true;
}

bool redis_cluster_add(struct redis_cluster *cluster)
{
    if (cluster->count == MAX_CLUSTER_NODES)
        return refuse(&cluster->problem, "the cluster has room for no more nodes");
    return join(cluster) &&
           all_know(cluster, "CLUSTER NODES", id_of(cluster, cluster->count - 1)) &&
           all_know(cluster, "CLUSTER INFO", label_of("cluster_state:ok"));
}

static bool follow(struct redis_cluster *cluster, size_t replica)
{
    struct label primary = id_of(cluster, replica - CLUSTER_PRIMARIES);

    return redis_cluster_command(cluster, replica, "CLUSTER REPLICATE %s", primary.text);
}

static bool is_followed(struct redis_cluster *cluster, size_t primary)
{
    return redis_cluster_await(cluster, primary, "INFO replication", "state=online") &&
           redis_cluster_await(cluster, primary + CLUSTER_PRIMARIES, "INFO replication",
                               "master_link_status:up") &&
           all_know(cluster, "CLUSTER NODES",
                    label_of("slave %.40s", id_of(cluster, primary).text));
}

bool redis_cluster_start(struct redis_cluster *cluster)
{
    struct redis_config *config = &cluster->config;
    bool started = scratch_make(&cluster->scratch, &cluster->problem);

    snprintf(config->password, sizeof config->password, "%s", cluster->password);
    for (config->seed_count = 0; config->seed_count < CLUSTER_PRIMARIES; config->seed_count++)
        snprintf(config->seeds[config->seed_count], sizeof config->seeds[0], "%s:%d", cluster->host,
                 port_of(cluster, config->seed_count));
    while (started && cluster->count < CLUSTER_NODES)
        started = join(cluster);
    for (size_t node = 0; started && node < CLUSTER_NODES; node++)
        started = all_know(cluster, "CLUSTER NODES", id_of(cluster, node));
    for (size_t node = CLUSTER_PRIMARIES; started && node < CLUSTER_NODES; node++)
        started = follow(cluster, node);
    for (size_t node = 0; started && node < CLUSTER_PRIMARIES; node++)
        started = is_followed(cluster, node);
    return started && all_know(cluster, "CLUSTER INFO", label_of("cluster_state:ok"));
}

void redis_cluster_stop(struct redis_cluster *cluster)
{
    for (size_t node = 0; node < cluster->count; node++)
        redis_cluster_kill(cluster, node);
    scratch_remove(&cluster->scratch);
    freeReplyObject(cluster->reply);
    cluster->reply = NULL;
    cluster->count = 0;
}

int redis_cluster_owner(struct redis_cluster *cluster, unsigned slot)
{
    for (size_t node = 0; node < cluster->count; node++) {
        const redisReply *ranges =
            cluster->pids[node] ? redis_cluster_command(cluster, node, "CLUSTER SLOTS") : NULL;

        for (size_t i = 0; ranges && i < ranges->elements; i++) {
            redisReply **range = ranges->element[i]->element;

            if (range[0]->integer <= slot && slot <= range[1]->integer &&
                range[2]->element[1]->integer == port_of(cluster, node))
                return (int)node;
        }
    }
    return -1;
}

bool redis_cluster_move_keys(struct redis_cluster *cluster, unsigned slot, size_t to, size_t most)
{
    int owner = redis_cluster_owner(cluster, slot);
    size_t from = (size_t)owner;

    if (owner < 0)
        return refuse(&cluster->problem, "slot %u has no primary", slot);

    bool moved = redis_cluster_command(cluster, to, "CLUSTER SETSLOT %u IMPORTING %s", slot,
                                       id_of(cluster, from).text) &&
                 redis_cluster_command(cluster, from, "CLUSTER SETSLOT %u MIGRATING %s", slot,
                                       id_of(cluster, to).text);

    for (size_t i = 0; moved && i < most; i++) {
        const redisReply *keys =
            redis_cluster_command(cluster, from, "CLUSTER GETKEYSINSLOT %u 1", slot);

        if (keys && !keys->elements)
            break;
        moved = keys &&
                redis_cluster_command(cluster, from, "MIGRATE %s %d %b 0 %d REPLACE AUTH %s",
                                      cluster->host, port_of(cluster, to), keys->element[0]->str,
                                      keys->element[0]->len, PATIENCE_MS, cluster->password);
    }
    return moved;
}

bool redis_cluster_move_slot(struct redis_cluster *cluster, unsigned slot, size_t to)
{
    int from = redis_cluster_owner(cluster, slot);
    struct label id = id_of(cluster, to);

    if (from == (int)to)
        return true;
    if (!redis_cluster_move_keys(cluster, slot, to, SIZE_MAX) ||
        !redis_cluster_command(cluster, to, "CLUSTER SETSLOT %u NODE %s", slot, id.text) ||
        !redis_cluster_command(cluster, (size_t)from, "CLUSTER SETSLOT %u NODE %s", slot, id.text))
        return false;
    /* The others would learn it by gossip, and replicas refuse to be told. */
    for (size_t node = 0; node < cluster->count; node++)
        if (cluster->pids[node])
            redis_cluster_command(cluster, node, "CLUSTER SETSLOT %u NODE %s", slot, id.text);
    return true;
}
