/*
 * A process's HTTP port: /metrics for Prometheus, /healthz and, on the supervisor, /targets. It is
 * opened with the control socket and tells what "status" tells, so a role does nothing for it.
 */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>
#include <jansson.h>

#include "common/config/config.h"

struct metrics;

/* Where this process may listen. Without this call it does not. */
void metrics_setup(const struct metrics_config *config);

/* `status` returns a new object. NULL when metrics are off or, with a warning, no port is free. */
struct metrics *metrics_open(struct event_base *loop, const char *role,
                             json_t *(*status)(void *context), void *context);
/* ADDRESS:PORT */
struct label metrics_address(const struct metrics *metrics);
void metrics_close(struct metrics *metrics);

/* exposition.c: the text format of Prometheus. `folders` ends with NULL, and picks the counters. */
void metrics_write(struct evbuffer *out, const char *role, const char *const *folders,
                   json_t *status);
