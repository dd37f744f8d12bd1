/*
 * What a core must remember of its GTP-C peers when a frontend dies (TS 23.007 18). At each
 * heartbeat a frontend's agent posts what has changed, and brings back all that the store has.
 */
#pragma once

#include "common/base/ip.h"

enum { MAX_GTP_PATHS = 1024 };

/* Its times are in ms since 1970. */
struct gtp_memory {
    struct ip_address address;
    bool invited;        /* the configuration does not name it, but this core has asked it things */
    uint8_t counter;     /* its restart counter */
    uint64_t since_ms;   /* when that was first heard; 0 while none was */
    uint64_t cleaned_ms; /* the last `since_ms` that every record has been told of */
    uint64_t seen_ms;    /* roughly when it was last heard; a week later it is forgotten */
};

struct gtp_memories {
    uint8_t own_counter;
    size_t count;
    struct gtp_memory items[MAX_GTP_PATHS];
};
