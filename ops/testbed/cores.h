/*
 * Several private cores. Each is a `dunlin up` with a configuration, store, state directory and
 * network namespace of its own, and they share nothing but a bridge and a log.
 *
 *      this process     a core          a core        a further user plane
 *      (the radio)      and its SGi     and its SGi   of one of them
 *       10.200.0.2      10.200.0.1      10.200.0.11   10.200.0.3
 *           +---------------+--- bridge ----+--------------+
 *
 * A call that returns false leaves the reason in `problem`.
 */
#pragma once

#include "common/config/config.h"
#include "ops/testbed/private_core.h"

enum { MAX_CORES = 8 };

struct core {
    struct label name;
    struct ip_address address;
    struct config *config;
    struct path home;
    int space;
    pid_t pid; /* of its supervisor; 0 while it is stopped */
    /* If not NULL, this is no core but the machine of a further user plane of that one. */
    const struct core *owner;
    unsigned node;

    /* For whoever runs them. */
    struct subscribers *store;
    struct secrets secrets;
};

struct cores {
    size_t count;
    struct core each[MAX_CORES];
    struct problem problem;

    /* Private. */
    struct private_core *parent;
    struct network *network;
};

#define FOR_EACH_CORE(core, cores) \
    for (struct core * (core) = (cores)->each; (core) < (cores)->each + (cores)->count; (core)++)

/* `parent` has the scratch directory and the log, and must have been prepared. */
struct cores *cores_new(struct private_core *parent, struct network *network);
/* Its `address` is where it sits on the bridge. Adds the machines of its further user planes. */
bool cores_add(struct cores *cores, const char *name, const char *yaml);
/* Stops all and frees them. False if a process did not end cleanly or a sanitizer spoke. */
bool cores_close(struct cores *cores, struct problem *problem);

bool cores_start(struct cores *cores, struct core *core);
/* SIGKILL for all its processes, and then its store is deleted. */
bool cores_destroy(struct cores *cores, struct core *core);
/* False if one has ended by itself. */
bool cores_are_well(struct cores *cores);

/* Points this process's $DUNLIN_DIR at a core or, for NULL, back at the parent. */
void cores_visit(const struct cores *cores, const struct core *core);
