/*
 * A private Redis Cluster of real servers, which die with the caller. Nodes 0 to 2 start as the
 * primaries, with a third of the slots each, and nodes 3 to 5 as their replicas.
 */
#pragma once

#include <hiredis/hiredis.h>

#include "common/config/config.h"
#include "ops/testbed/scratch.h"

enum { CLUSTER_PRIMARIES = 3, CLUSTER_NODES = 6, MAX_CLUSTER_NODES = 8 };

struct redis_cluster {
    /* The caller sets these. Node N listens on port + N, and for its peers on port + 10 + N. */
    const char *host;
    uint16_t port;
    const char *password;
    unsigned node_timeout_ms;

    struct redis_config config; /* for store_open */
    struct problem problem;     /* why a call failed */
    size_t count;
    pid_t pids[MAX_CLUSTER_NODES]; /* 0 while a node is dead */
    struct scratch scratch;
    redisReply *reply;
};

/* Returns once every node knows the others, and the replicas are in step. Stop it in any case. */
bool redis_cluster_start(struct redis_cluster *cluster);
void redis_cluster_stop(struct redis_cluster *cluster);
/* Adds a primary without slots, as node `count - 1`. */
bool redis_cluster_add(struct redis_cluster *cluster);

/* SIGKILL. */
void redis_cluster_kill(struct redis_cluster *cluster, size_t node);
/* From its own files. If it was replaced meanwhile, it becomes a replica. */
bool redis_cluster_restart(struct redis_cluster *cluster, size_t node);
/* The live primary that has a slot, or -1. */
int redis_cluster_owner(struct redis_cluster *cluster, unsigned slot);

/* Moves a slot as redis-cli does: begin, move keys until there are none, and end. */
bool redis_cluster_move_slot(struct redis_cluster *cluster, unsigned slot, size_t to);
/* Begins, and moves only so many keys. redis_cluster_move_slot does the rest. */
bool redis_cluster_move_keys(struct redis_cluster *cluster, unsigned slot, size_t to, size_t most);

/* Formatted as by hiredis. NULL for an error. The reply lasts until the next call of any kind. */
const redisReply *redis_cluster_command(struct redis_cluster *cluster, size_t node,
                                        const char *format, ...);
/* Repeats a command until its reply holds `text`, for up to a minute. */
bool redis_cluster_await(struct redis_cluster *cluster, size_t node, const char *command,
                         const char *text);
