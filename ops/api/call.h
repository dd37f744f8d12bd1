/*
 * A request as a call of a command: the parts of its path are operands, and its query parameters
 * and the members of its JSON body are options. No refusal repeats a value, which may be a key.
 */
#pragma once

#include "common/base/bytes.h"
#include "ops/api/routes.h"

struct call {
    const struct route *route;
    struct cli_arguments arguments;
    json_t *texts; /* owns what the arguments point to */
};

/* In this order. Each fails with a problem for the client. call_free is due after call_begin. */
bool call_begin(struct call *call, const struct route *route, const struct path_parts *parts,
                struct problem *problem);
/* Both are percent-encoded, and the value may be NULL. */
bool call_take_parameter(struct call *call, const char *name, const char *value,
                         struct problem *problem);
bool call_take_body(struct call *call, struct bytes body, struct problem *problem);
/* Adds what the route implies. `config_file` may be NULL. */
bool call_finish(struct call *call, const char *config_file, struct problem *problem);
void call_free(struct call *call);
