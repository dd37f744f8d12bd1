/* The user plane as a process: S-GW-U, P-GW-U or both in one hop, driven by PFCP. */
#pragma once

#include "common/base/text.h"
#include "common/bus/node.h"
#include "common/config/config.h"

/* Serves until SIGTERM or SIGINT. Returns the process's exit status. */
int userplane_run(const struct config *config, struct node *node);
/* Removes what an ended process has left in the kernel. */
bool userplane_remove(const struct config *config, struct problem *problem);
