/*
 * Every process answers on a Unix socket of its own in the state directory: one line of JSON in,
 * {"command": NAME, ...}, and one line out. A refusal is {"error": TEXT}.
 */
#pragma once

#include <event2/event.h>
#include <jansson.h>

#include "common/base/bytes.h"

struct control_command {
    const char *name;
    json_t *(*run)(void *context, const json_t *request); /* returns a new object */
};

struct control;

/*
 * `commands` ends with an empty row and has "status", whose answer holds at least "ready". This
 * module adds "role", "pid", "counters" and "metrics" to that answer, and serves it over HTTP too
 * (common/metrics/). Logs and returns NULL on failure.
 */
struct control *control_open(struct event_base *loop, const char *role,
                             const struct control_command *commands, void *context);
void control_close(struct control *control);
/* Commands that this process has whatever its role. The answer to their "status" is added too. */
void control_extend(const struct control_command *commands, void *context);

/* What this process's socket would answer, as text for the caller to free. NULL if it has none. */
char *control_answer(struct bytes request);

/* A process's socket is ROLE.PID and this. */
#define CONTROL_SUFFIX ".ctl"

/*
 * Asks every live process of a role, or of any role for NULL. Returns an array of the answers.
 * A process that is silent for two seconds is there as {"role", "pid", "ready": false, "error"}.
 */
json_t *control_ask(const char *role, const json_t *request);
