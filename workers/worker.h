#pragma once

#include "common/bus/node.h"
#include "common/config/config.h"

/* Runs one worker process until SIGTERM. Returns its exit status. */
int worker_run(const struct config *config, struct node *node);
