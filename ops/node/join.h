/* What a process settles with the store before it serves. */
#pragma once

#include "ops/node/secrets.h"

/* Names the state directory, on this boot of this machine. */
uint64_t join_home_id(void);
/* This process, with a random id. */
struct member join_describe(const char *role);

/*
 * Waits for the store, and fills in the node's secrets. A frontend also gets its MME code, and so
 * its id and its orders. Logs the reason and returns false if the core will not have it.
 */
bool join(const struct config *config, struct member *self, struct node *node,
          struct posted_secrets *posted);
