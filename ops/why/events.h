/* The events of a history, in words. */
#pragma once

#include <jansson.h>

#include "common/base/text.h"
#include "workers/outcomes/history.h"

/* A clause with no subject, such as "attached to APN ..." or "attach failed because ...". */
struct problem event_text(const struct happening *event);
json_t *event_describe(const struct happening *event);
