/*
 * A process's HTTP port: /metrics for Prometheus, /healthz, /targets and the core's own page. It is
 * opened with the control socket and tells what "status" tells, so a role need do nothing for it.
 */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>
#include <jansson.h>

#include "common/config/config.h"
#include "common/metrics/family.h"

#define CORE_PAGE "/metrics/core"

struct metrics;

/* address.c: where this process may listen. Without this call it does not. */
void metrics_setup(const struct config *config);
/* 0 when metrics are off. */
unsigned metrics_first_port(void);
/* ADDRESS:PORT, to listen on and to be reached at. They differ when the first is a wildcard. */
struct label metrics_listening_address(unsigned port);
struct label metrics_address(unsigned port);

/* `status` returns a new object. NULL when metrics are off or, with a warning, no port is free. */
struct metrics *metrics_open(struct event_base *loop, const char *role,
                             json_t *(*status)(void *context), void *context);
/* Of this process; empty while it serves none. */
struct label metrics_own_address(void);
void metrics_close(struct metrics *metrics);

/* `fill` runs before each scrape, for families that are not kept up to date in between. */
void metrics_on_scrape(void (*fill)(void *context), void *context);

/*
 * The figures of the whole core are in the store. `fetch` is to get them and then, not from inside
 * that call, to give the page or NULL to metrics_answer_core.
 */
void metrics_on_core_scrape(void (*fetch)(void *context), void *context);
void metrics_answer_core(struct evbuffer *page);

/* exposition.c: the text format of Prometheus. `folders` ends with NULL, and picks the counters. */
void metrics_write(struct evbuffer *out, const char *role, const char *const *folders,
                   json_t *status);
void metrics_write_family(struct evbuffer *out, const struct family *family);
