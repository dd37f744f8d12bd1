/*
 * Counters of one process. A file declares the ones that it counts, one row each:
 *
 *     COUNTER(gtpu_unknown_teid, "GTP-U packets for a tunnel that does not exist");
 *     ...
 *     gtpu_unknown_teid.value++;
 *
 * Where several threads count the same thing, they use counter_add.
 */
#pragma once

#include <stdint.h>

struct counter {
    const char *name;
    const char *help;
    const char *file; /* that declares it */
    uint64_t value;
    struct counter *next;
};

#define COUNTER(id, description)                                 \
    static struct counter id;                                    \
    __attribute__((constructor)) static void register_##id(void) \
    {                                                            \
        counter_register(&(id));                                 \
    }                                                            \
    static struct counter id = {.name = #id, .help = (description), .file = __FILE__}

void counter_register(struct counter *counter);

static inline void counter_add(struct counter *counter, uint64_t amount)
{
    __atomic_fetch_add(&counter->value, amount, __ATOMIC_RELAXED);
}

/* All counters, in order of name, linked by `next`. */
const struct counter *counters_first(void);
/* NULL when no counter has that name. */
struct counter *counter_find(const char *name);
