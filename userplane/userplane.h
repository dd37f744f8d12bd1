/* The user plane as a process: S-GW-U, P-GW-U or both in one hop, driven by PFCP. */
#pragma once

#include "common/bus/node.h"
#include "common/config/config.h"

/* Serves until SIGTERM or SIGINT. Returns the process's exit status. */
int userplane_run(const struct config *config, struct node *node);
