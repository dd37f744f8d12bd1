/* Asks the processes of the whole core: this machine's on their sockets, the rest by the store. */
#pragma once

#include "ops/cli/core.h"

/*
 * As control_ask, for the live members of a role on other machines, and adding to `answers`. One
 * that stays silent is there as {"role", "pid", "host", "error"}. False if the store fails.
 */
bool ask_other_machines(struct subscribers *store, const char *role, const json_t *request,
                        json_t *answers);
