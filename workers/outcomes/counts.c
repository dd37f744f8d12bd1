#include "workers/outcomes/counts.h"

#include "common/metrics/family.h"
#include "workers/outcomes/reasons.h"

COUNTER_FAMILY(procedure_attempts, "Procedures that have ended, either way", "procedure");
COUNTER_FAMILY(procedure_successes, "Procedures that succeeded", "procedure");
COUNTER_FAMILY(procedure_failures, "Procedures that were refused or given up", "procedure",
               "cause");
HISTOGRAM_FAMILY(procedure_duration, "From a procedure's first message to its end", "procedure");

static struct procedure_series {
    struct series *attempts;
    struct series *successes;
    struct series *durations;
} series[PROCEDURE_COUNT];

__attribute__((constructor)) static void name_series(void)
{
    for (unsigned procedure = PROCEDURE_ATTACH; procedure < PROCEDURE_COUNT; procedure++) {
        const char *name = procedure_words(procedure)->name;

        series[procedure] = (struct procedure_series){SERIES(procedure_attempts, name),
                                                      SERIES(procedure_successes, name),
                                                      SERIES(procedure_duration, name)};
        /* So that a sum of failures is 0, and not absent. */
        SERIES(procedure_failures, name, reason_words(REASON_INTERRUPTED)->name);
    }
}

void counts_add(struct ending ending)
{
    if (!ending.procedure || ending.procedure >= PROCEDURE_COUNT)
        return;

    const struct procedure_series *own = &series[ending.procedure];
    struct series *outcome = own->successes;

    if (ending.failure)
        outcome = SERIES(procedure_failures, procedure_words(ending.procedure)->name,
                         reason_words(ending.failure)->name);
    outcome->value++;
    own->attempts->value++;
    histogram_add(&own->durations->durations, ending.took_ms);
}
