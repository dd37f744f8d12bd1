/* What a command has to say about many subscribers. The same words twice are only counted. */
#pragma once

#include <jansson.h>

#include "common/base/util.h"

enum { MAX_REMARKS = 1000 };

/* A zeroed struct has none. */
struct remarks {
    json_t *by_text;
    size_t left_out; /* for want of room */
};

/* `line` is 0 where there are no lines. */
void remarks_add(struct remarks *remarks, size_t line, const char *format, ...) PRINTF_LIKE(3, 4);
/* Gives them up as [{"line", "text"}], in the order in which they were first made. */
json_t *remarks_take(struct remarks *remarks);
