#include "common/base/histogram.h"

static struct histogram *first;

void histogram_register(struct histogram *histogram)
{
    histogram->next = first;
    first = histogram;
}

void histogram_add(struct histogram *histogram, uint64_t milliseconds)
{
    unsigned bucket = 0;

    while (bucket < HISTOGRAM_BUCKETS - 1 && milliseconds > UINT64_C(1) << bucket)
        bucket++;
    histogram->buckets[bucket]++;
    histogram->sum_ms += milliseconds;
}

const struct histogram *histograms_first(void)
{
    return first;
}
