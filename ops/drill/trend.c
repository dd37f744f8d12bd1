#include "ops/drill/trend.h"

#include <stdlib.h>

/* An allocator keeps what the worst moment needed, and a longer run has worse moments. */
enum { SLACK_BYTES = 1 << 20, SLACK_PERCENT = 5 };

void trend_add(struct trend *trend, uint64_t now_ms, uint64_t bytes)
{
    if (!trend->count)
        trend->first_ms = now_ms;
    trend->last_ms = now_ms;
    trend->samples = must_realloc(trend->samples, (trend->count + 1) * sizeof *trend->samples);
    trend->samples[trend->count++] = bytes;
}

static int compare_samples(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;

    return (left > right) - (left < right);
}

static uint64_t median(uint64_t *samples, size_t count)
{
    qsort(samples, count, sizeof *samples, compare_samples);
    return samples[count / 2];
}

struct growth trend_end(struct trend *trend)
{
    uint64_t watched_ms = trend->last_ms - trend->first_ms;
    size_t quarter = trend->count / 4;
    struct growth growth = {0};

    if (watched_ms >= TREND_LEAST_MS && trend->count >= TREND_LEAST_SAMPLES)
        growth = (struct growth){watched_ms, median(trend->samples + quarter, quarter),
                                 median(trend->samples + trend->count - quarter, quarter)};
    free(trend->samples);
    *trend = (struct trend){0};
    return growth;
}

bool growth_is_flat(const struct growth *growth)
{
    return growth->late_bytes <=
           growth->early_bytes + max_u64(SLACK_BYTES, growth->early_bytes * SLACK_PERCENT / 100);
}
