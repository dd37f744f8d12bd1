/*
 * Service discovery. A process knows its neighbours by the links that they leave in the state
 * directory, from port to pid, and the rest of the core from its heartbeat. The supervisor has no
 * heartbeat, so its children leave it a file with what they know.
 */
#pragma once

#include <jansson.h>

#include "common/config/config.h"

/* The ports of a role, counted from the configured one. */
struct metrics_role {
    const char *name;
    unsigned first_port;
    unsigned end_port;
    const char *folders[5]; /* whose metrics it has */
};

/* NULL for a role that serves none. */
const struct metrics_role *metrics_role_find(const char *name);

/* Says that this process has taken a port, or has given it up. */
void targets_enter(unsigned port);
void targets_leave(unsigned port);
/* Where a process of this role and state directory listens; empty if none does. */
struct label targets_find_neighbour(const char *name);

/* Adds a group for Prometheus's http_sd_configs, unless that address is there already. */
void targets_add(json_t *groups, const char *address, const char *role, const char *host);
/* Adds the one target that has the figures of the whole core. It comes last. */
void targets_add_core(json_t *groups, const char *address);
/* Takes over the groups of the core's members. NULL forgets them. */
void targets_set_members(json_t *groups);

/* A new array, of members and neighbours. */
json_t *targets_list(void);
