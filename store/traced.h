/* A worker's side of traces.h: it watches who is traced, and adds to their streams. */
#pragma once

#include "common/wire/identity.h"
#include "store/store.h"

enum { MAX_TRACES = 16, TRACE_LEASE_SECONDS = 15 };

struct traced {
    size_t count;
    imsi_t imsis[MAX_TRACES];
};

/* The caller's, for as long as the store. `changed` runs when the IMSIs have. */
struct trace_watch {
    struct traced traced;
    void (*changed)(void *context);
    void *context;
};

void store_watch_traces(struct store *store, struct trace_watch *watch);
void store_add_to_trace(struct store *store, imsi_t imsi, struct bytes batch);
