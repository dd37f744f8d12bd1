/*
 * A subscriber's last events, oldest first, as a byte string (docs/store.md). An event that repeats
 * an earlier one takes its place and its count, so routine never pushes a refusal out.
 */
#pragma once

#include "common/base/ip.h"

enum { MAX_HAPPENINGS = 16, DETAIL_SIZE = 64, MAX_HISTORY_SIZE = MAX_HAPPENINGS * 128 };

struct happening {
    /* Two that agree in these are the same event. */
    uint8_t procedure;
    bool failed;
    uint8_t reason;
    uint16_t cause;
    char detail[DETAIL_SIZE]; /* printable ASCII */

    /* These are of the last time. */
    uint16_t count;
    uint64_t time_ms;
    uint32_t cell;
    struct ip_address address;
};

/* Writes `history` with one more. */
void history_add(struct writer *writer, struct bytes history, const struct happening *happening);
/* Returns how many there are. What is damaged ends the list. */
size_t history_read(struct bytes history, struct happening happenings[MAX_HAPPENINGS]);
