/*
 * Whether memory stays flat, from samples over one life of a process. The first quarter is warm-up.
 * Growth is the median of the last quarter less that of the second, so a peak during a fault does
 * not count, and a steady leak shows as half of what it took over the whole life.
 */
#pragma once

#include "common/base/util.h"

enum { TREND_LEAST_MS = 120000, TREND_LEAST_SAMPLES = 12 };

/* All zero is an empty one. */
struct trend {
    uint64_t first_ms, last_ms;
    size_t count;
    uint64_t *samples;
};

struct growth {
    uint64_t watched_ms; /* 0 if the life was too short to tell */
    uint64_t early_bytes, late_bytes;
};

void trend_add(struct trend *trend, uint64_t now_ms, uint64_t bytes);
/* Leaves it empty. */
struct growth trend_end(struct trend *trend);
bool growth_is_flat(const struct growth *growth);
