/*
 * Traces. A traced IMSI holds one of a few leases, which lapses unless someone renews it, and has a
 * capped stream that lapses with it. Workers only add to a stream that exists, so nothing outlives
 * the last watcher. These calls block.
 */
#pragma once

#include "store/subscribers.h"
#include "store/traced.h"

/* Starts or renews it. OUTCOME_HELD when all leases are taken. */
enum outcome traces_lease(struct subscribers *subscribers, imsi_t imsi);

struct trace_cursor {
    char text[48]; /* empty for the oldest batch that is kept */
};

bool trace_cursor_parse(const char *text, struct trace_cursor *cursor);
enum outcome traces_skip_to_end(struct subscribers *subscribers, imsi_t imsi,
                                struct trace_cursor *cursor);

struct trace_reader {
    struct trace_cursor cursor;
    bool has_more;
    void *context;
    void (*batch)(void *context, struct bytes batch);
    void (*gap)(void *context); /* what followed the cursor is no longer kept */
};

/* Visits some of the batches after the cursor, and moves it. */
enum outcome traces_read(struct subscribers *subscribers, imsi_t imsi, struct trace_reader *reader);
