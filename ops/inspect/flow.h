/* The entries of a trace as the messages of a call flow. They hold neither raw bytes nor keys. */
#pragma once

#include <jansson.h>

#include "common/config/config.h"
#include "workers/trace/detail.h"
#include "workers/trace/entry.h"

#define NOTE_INTERFACE "note"

struct flow {
    const struct config *config;
    json_t *messages; /* an array, to which these add */
};

void flow_add_entry(const struct flow *flow, const struct entry *entry);
void flow_add_note(const struct flow *flow, uint64_t time_ms, const char *text);

/* For flow_s1.c. An arrow is given as it points for a message that the core sends. */
struct arrow {
    const char *from;
    const char *to;
    const char *interface;
};

/* Returns the message, which stays the array's. */
json_t *flow_add(const struct flow *flow, const struct entry *entry, struct arrow arrow,
                 const char *name, const char *detail);
void flow_add_s1ap(const struct flow *flow, const struct entry *entry);
