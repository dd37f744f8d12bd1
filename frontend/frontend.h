#pragma once

#include "common/bus/node.h"
#include "common/config/config.h"

/* Runs one frontend process until SIGTERM. Returns its exit status. */
int frontend_run(const struct config *config, struct node *node);
