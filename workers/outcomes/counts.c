#include "workers/outcomes/counts.h"

#include "workers/outcomes/reasons.h"

CORE_COUNTER_FAMILY(procedure_attempts, "Procedures that have ended, either way", "procedure");
CORE_COUNTER_FAMILY(procedure_successes, "Procedures that succeeded", "procedure");
CORE_COUNTER_FAMILY(procedure_failures, "Procedures that were refused or given up", "procedure",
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
    /* A rate misses the count with which a series appears, and these are worth their room. */
    for (unsigned reason = NO_REASON + 1; reason < REASON_COUNT; reason++)
        if (reason_words(reason) != reason_words(NO_REASON))
            SERIES(procedure_failures, procedure_words(PROCEDURE_ATTACH)->name,
                   reason_words(reason)->name);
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

struct label counts_total_name(struct ending ending)
{
    struct label name = {""};
    struct writer text = {.data = (uint8_t *)name.text, .capacity = sizeof name.text - 1};

    write_bytes(&text, bytes_of_text(procedure_words(ending.procedure)->name));
    if (ending.failure) {
        write_u8(&text, ',');
        write_bytes(&text, bytes_of_text(reason_words(ending.failure)->name));
    }
    return name;
}

static void copy_at_zero(struct family *copy, const struct family *family)
{
    *copy = *family;
    copy->series = NULL;
    for (const struct series *each = family->series; each; each = each->next)
        family_series(copy, each->labels);
}

void counts_from_totals(struct family families[TOTAL_FAMILIES], const struct tally *totals,
                        size_t count)
{
    enum { ATTEMPTS, SUCCESSES, FAILURES };

    copy_at_zero(&families[ATTEMPTS], &procedure_attempts);
    copy_at_zero(&families[SUCCESSES], &procedure_successes);
    copy_at_zero(&families[FAILURES], &procedure_failures);
    for (size_t i = 0; i < count; i++) {
        struct tally total = totals[i];
        char *cause = total.name;
        const char *procedure = strsep(&cause, ",");

        SERIES(families[ATTEMPTS], procedure)->value += total.value;
        SERIES(families[cause ? FAILURES : SUCCESSES], procedure, cause)->value += total.value;
    }
}
