/* The Redis server that `dunlin up` runs for itself, in the state directory. */
#pragma once

#include "common/config/config.h"

/* Becomes the server. Returns only when it cannot, with the reason in errno. */
void own_redis_exec(const struct config *config);
/* Whether it has loaded its data and answers within half a second. */
bool own_redis_answers(void);
/* Logs the last line of its own log. */
void own_redis_explain(void);

long own_redis_log_size(void);
/* Logs what it has written to its own log from `*offset` on, and moves that. */
void own_redis_relay(long *offset, enum log_level level);
