/* Asks the processes of the whole core: this machine's on their sockets, the rest by the store. */
#pragma once

#include "ops/cli/core.h"

/*
 * As control_ask, for the live members of a role on other machines, and adding to `answers`. One
 * that stays silent is there as {"role", "pid", "host", "error"}. False if the store fails.
 */
bool ask_other_machines(struct subscribers *store, const char *role, const json_t *request,
                        json_t *answers);

/*
 * The answers of every frontend. Releases the request. While the store is away, this machine's
 * frontends still answer, and `complete` is false.
 */
json_t *ask_frontends(const struct cli_arguments *arguments, json_t *request, bool *complete);
/* Says on standard error if that answer is a refusal, and returns whether it is. */
bool report_frontend_error(const json_t *answer);
