/* The cluster's last five minutes, from the running totals that its members post in the store. */
#pragma once

#include <event2/event.h>
#include <jansson.h>

#include "common/config/config.h"

struct activity;

/* Takes a sample each second. */
struct activity *activity_open(struct event_base *loop, const struct redis_config *redis);
void activity_close(struct activity *activity);

/* {"samples": [...], "cpu": {...}} */
json_t *activity_describe(const struct activity *activity);
