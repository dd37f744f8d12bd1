/* What a member does for those who watch the core, with its agent's connection to the store. */
#pragma once

#include "store/members.h"

struct monitor;

struct monitor *monitor_open(const struct config *config, struct store *store,
                             const struct member *self);
/* Once the store is closed. */
void monitor_close(struct monitor *monitor);

/* Before a heartbeat: adds the load to the status, and says where the metrics are. */
void monitor_describe(struct monitor *monitor, struct member *self, json_t *status);
/* After it. `all` is NULL if the store was away. */
void monitor_look(struct monitor *monitor, const struct membership *all);

/* figures.c: fetches the page of the whole core, for metrics_answer_core. */
void figures_fetch(const struct config *config, struct store *store);
