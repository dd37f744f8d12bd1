/*
 * A private core of several machines. Each is a network namespace with a state directory of its
 * own and one process, and they share nothing but a bridge and the core's secret.
 *
 *      this process    user plane    Redis, or a     frontends       workers
 *      (the radio)     and SGi       Redis Cluster
 *       10.200.0.2     10.200.0.1    10.200.0.3      10.200.0.11...  10.200.0.21...
 *           +--------------+-------------+-- bridge ------+---------------+
 *
 * Nothing restarts by itself. The caller's $DUNLIN_DIR has a link to every control socket, so
 * processes.h sees the whole core. A call that returns false leaves the reason in `problem`.
 */
#pragma once

#include <jansson.h>

#include "ops/supervisor/child.h"
#include "ops/testbed/private_core.h"
#include "ops/testbed/processes.h"
#include "ops/testbed/redis_cluster.h"

enum { SITE_FRONTENDS = 3, SITE_WORKERS = 4 };

/* What runs at first. */
struct site_plan {
    unsigned frontends, workers;
    bool redis_cluster;
};

struct machine {
    enum role role;
    unsigned number; /* from 1; a frontend's MME code */
    struct label name;
    struct ip_address address;
    int space;           /* its network namespace; -1 until it is first needed */
    pid_t pid;           /* 0 while its process does not run */
    int awaited_signal;  /* that was sent to end it */
    bool may_be_evicted; /* a frontend, which then ends by itself with status 1 */
    struct path socket_link;
};

struct site {
    struct machine frontends[SITE_FRONTENDS], workers[SITE_WORKERS], userplane, store;
    struct redis_cluster cluster; /* on the store's machine, if it has any nodes */
    struct problem problem;

    /* Private. */
    struct private_core *core;
    struct network *network;
    struct machine
        *machines[SITE_FRONTENDS + SITE_WORKERS + 2]; /* in the order in which they stop */
    char *yaml;
    char password[33];
    struct redis_config redis;
};

/* The scratch directory of `core` must be there. */
struct site *site_new(struct private_core *core, struct network *network);
/*
 * Builds the network and starts the processes, and leaves the caller in the radio's namespace.
 * `yaml` has the settings that are not about machines. `config` gets those of the first frontend.
 */
bool site_open(struct site *site, const struct site_plan *plan, const char *yaml,
               struct config *config);
/* Stops all and frees the site. False if a process did not end cleanly or a sanitizer spoke. */
bool site_close(struct site *site, struct problem *problem);

bool site_start(struct site *site, struct machine *machine);
/* SIGTERM or SIGKILL. Its pid is 0 once site_is_well has seen it end. */
void site_stop(struct machine *machine, int signal);
/* False if a process has ended by itself, or badly. */
bool site_is_well(struct site *site);
/* Every process that runs is ready, and every frontend has every worker. */
bool site_is_ready(struct site *site);
/* A number, flag or counter from its status; 0 if it has none. */
uint64_t machine_figure(const struct machine *machine, const char *name);

/* site_network.c */

bool site_build_network(struct site *site);
/* Gives a machine its namespace, if it has none yet. */
bool site_build_machine(struct site *site, struct machine *machine);
/*
 * Makes `userplane` a new machine, with the IP and Ethernet addresses of the old one and nothing
 * else. The old one's process must have ended, and its link be cut. Sockets in it stay there.
 */
bool site_use_standby(struct site *site);
/* A link that is cut drops every packet, and neither end is told. */
bool site_set_link(struct site *site, const struct machine *machine, bool whole);
bool site_limit_link(struct site *site, const struct machine *machine, uint32_t bytes_per_second);

/* site_store.c */

bool site_open_store(struct site *site, bool as_cluster);
pid_t site_spawn_redis(struct site *site);
bool site_store_answers(struct site *site);
/* Adds its servers, as "redis" and, for those that began as replicas, "replica". */
void site_list_store(const struct site *site, struct processes *processes);
/* The used_memory of a single Redis, in bytes; 0 if it does not say. */
uint64_t site_store_memory(struct site *site);
/* Starts a node of the cluster again. */
bool site_restart_node(struct site *site, size_t node);
/* Deletes every key. */
bool site_wipe_store(struct site *site);
