/* Distributions of durations in one process. They are declared as counters are. */
#pragma once

#include <stdint.h>

/* Bucket n holds what took at most 2^n ms and is in no earlier one. The last has no bound. */
enum { HISTOGRAM_BUCKETS = 16 };

struct histogram {
    const char *name;
    const char *help;
    const char *file; /* that declares it */
    uint64_t buckets[HISTOGRAM_BUCKETS];
    uint64_t sum_ms;
    struct histogram *next;
};

#define HISTOGRAM(id, description)                               \
    static struct histogram id;                                  \
    __attribute__((constructor)) static void register_##id(void) \
    {                                                            \
        histogram_register(&(id));                               \
    }                                                            \
    static struct histogram id = {.name = #id, .help = (description), .file = __FILE__}

void histogram_register(struct histogram *histogram);
void histogram_add(struct histogram *histogram, uint64_t milliseconds);
/* All histograms, linked by `next`. */
const struct histogram *histograms_first(void);
