/* Runs a role as a member of the core. */
#pragma once

#include "common/bus/node.h"
#include "common/config/config.h"

typedef int role_main(const struct config *config, struct node *node);

/*
 * Joins, keeps up the heartbeat while `run` serves, and leaves. Returns the exit status. A reload
 * overwrites `config`.
 */
int agent_run(struct config *config, const char *role, role_main *run);
