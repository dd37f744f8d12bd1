/*
 * A worker's part in tracing: it learns who is traced, taps their jobs, and after each commit adds
 * what was tapped to their streams. While nobody is traced it does nothing but look, twice a
 * second.
 *
 * A UE with an unknown GUTI is someone else's subject until it gives its IMSI. So while anyone is
 * traced, the messages of every such connection are held for a moment, in a table of fixed size.
 */
#pragma once

#include "store/traced.h"
#include "workers/trace/tap.h"

struct tracer {
    struct trace_watch watch;
    struct tracer_room *room; /* NULL until the first trace */
};

/* An empty tap for a draft, which lasts until the next; or NULL. */
struct tap *tracer_tap(struct tracer *tracer, subject_t subject);
void tracer_publish(struct tracer *tracer, struct store *store, subject_t subject,
                    struct bytes batch);
/* The trace_tag of each IMSI, with spaces between. */
struct label tracer_tags(const struct tracer *tracer);
void tracer_free(struct tracer *tracer);
