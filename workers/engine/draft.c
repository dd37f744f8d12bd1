/* Runs a job's events on its record, and works out what there is to commit. */
#include <time.h>

#include "workers/engine/internal.h"

COUNTER(worker_events_repeated, "Events that were already committed, and only answered again");

enum {
    /* Waking this much too early now and then is cheaper than moving the timer at every step. */
    WAKE_SLACK_MS = 3000,
    /* An empty record stays this long for its receipts, in case the last results get lost. */
    RECEIPT_LINGER_MS = 500,
};

static struct time_zone time_zone_at(const struct config *config, uint64_t now_ms)
{
    time_t seconds = (time_t)(now_ms / 1000);
    struct tm local;

    if (config->has_time_zone || !localtime_r(&seconds, &local))
        return (struct time_zone){.minutes = config->time_zone_minutes};
    return (struct time_zone){(int16_t)(local.tm_gmtoff / 60), local.tm_isdst > 0};
}

static void begin_step(struct engine *engine, const struct errand *errand,
                       const struct snapshot *snapshot, struct step *step)
{
    uint64_t now_ms = engine_now(engine);

    *step = (struct step){
        .config = engine->config,
        .secrets = engine->secrets,
        .identifiers = &engine->identifiers,
        .subject = errand->subject,
        .origin = errand->origin,
        .now_ms = now_ms,
        .time_zone = time_zone_at(engine->config, now_ms),
        .stored = snapshot,
        .pool = &engine->pool,
        .lookups = engine->lookups,
        .drained_userplanes = engine->drained_userplanes,
        .charges = WRITER_OF(engine->charges),
        .sqn = snapshot->sqn,
        .radio_capability = snapshot->radio_capability,
        .random_key = {{engine_random(engine), engine_random(engine)}},
        .arena = &engine->arena,
        .journal = WRITER_OF(engine->journal),
        .tap = tracer_tap(&engine->tracer, errand->subject),
    };
    apn_meters_read(&engine->apn_meters, step);
}

/* Writes the results that have outputs. True if a wake has run, and was not just repeated. */
static bool run_events(struct engine *engine, const struct errand *errand, struct step *step,
                       struct writer *results)
{
    struct receipt *receipt = receipt_for(&engine->record.receipts, errand->origin.frontend);
    bool any_new = false;
    bool has_woken = false;

    for (size_t i = 0; receipt && i < errand->count; i++) {
        const struct event_item *event = &errand->events[i];
        struct result result = {.sequence = event->sequence};

        if (event->sequence <= receipt->sequence) {
            result.outputs = receipt_outputs(receipt, event->sequence);
            step_count(step, &worker_events_repeated);
        } else {
            step->outputs = WRITER_OF(engine->outputs);
            step->outputs_elsewhere = WRITER_OF(engine->outputs_elsewhere);
            record_step(step, &engine->record, event);
            result.outputs = written(&step->outputs);
            results->failed |= step->outputs.failed;
            receipt->sequence = event->sequence;
            any_new = true;
            has_woken |= event->kind == EVENT_WAKE;
        }
        if (result.outputs.size)
            result_write(results, &result);
    }
    if (any_new)
        receipt->results = written(results);
    return has_woken;
}

static void plan_wake(bool has_woken, struct record *record, uint64_t deadline,
                      struct commit *commit)
{
    bool close_enough = deadline == record->wake_ms ||
                        (record->wake_ms && deadline - record->wake_ms < WAKE_SLACK_MS);

    /* After a wake the store's timer is due, whatever the record believes. */
    commit->sets_wake = !close_enough || !commit->seen->version || has_woken;
    if (commit->sets_wake)
        record->wake_ms = commit->wake_ms = deadline;
}

static void subtract_claims(const struct claims *from, const struct claims *these,
                            struct claims *rest)
{
    for (size_t i = 0; i < from->count; i++) {
        bool found = false;

        for (size_t j = 0; j < these->count; j++)
            found |= from->items[i].kind == these->items[j].kind &&
                     from->items[i].value == these->items[j].value;
        if (!found)
            rest->items[rest->count++] = from->items[i];
    }
}

static void plan_holdings(const struct record *record, const struct claims *claims_before,
                          const struct lease *leases_before, size_t lease_count,
                          struct draft *draft)
{
    struct claims claims;

    record_claims(record, &claims);
    subtract_claims(&claims, claims_before, &draft->commit.take);
    subtract_claims(claims_before, &claims, &draft->commit.give_up);

    record_leases(record, &draft->held);
    draft->dropped.count = 0;
    for (size_t i = 0; i < lease_count; i++)
        if (!leases_contain(&draft->held, &leases_before[i]))
            draft->dropped.items[draft->dropped.count++] = leases_before[i];
}

static void plan_listings(const struct aliases *these, const struct aliases *but_not, bool held,
                          struct draft *draft)
{
    for (size_t i = 0; i < these->count; i++)
        if (!aliases_contain(but_not, these->items[i]))
            draft->listings[draft->listing_count++] =
                (struct listing){these->items[i], draft->commit.seen->subject, .held = held};
}

static void plan_directory(const struct record *record, const struct aliases *before,
                           struct draft *draft)
{
    struct aliases after;

    record_aliases(record, &after);
    draft->listing_count = 0;
    plan_listings(&after, before, true, draft);
    plan_listings(before, &after, false, draft);
}

/* A history lies in the record while there is one, and else beside it. */
static void plan_history(const struct step *step, const struct record *record,
                         struct commit *commit)
{
    struct bytes beside = commit->record.size ? (struct bytes){0} : record->outcomes.history;

    if (!step->config->history_ms || bytes_equal(beside, commit->seen->history))
        return;
    commit->sets_history = true;
    commit->history = beside;
    commit->history_ms = step->config->history_ms;
}

enum draft_status draft_make(struct engine *engine, const struct errand *errand,
                             const struct snapshot *snapshot, struct grants *grants,
                             struct draft *draft)
{
    struct record *record = &engine->record;
    struct writer results = WRITER_OF(engine->results);
    struct writer encoded = WRITER_OF(engine->encoded);
    struct claims claims_before;
    struct aliases aliases_before;
    struct step step;

    if ((snapshot->version && !snapshot->record.size) || !record_read(snapshot->record, record))
        return DRAFT_BAD_RECORD;
    if (!snapshot->version)
        record->outcomes.history = snapshot->history;
    arena_reset(&engine->arena);
    begin_step(engine, errand, snapshot, &step);
    record_claims(record, &claims_before);
    record_aliases(record, &aliases_before);
    record_leases(record, &step.leases);
    tallies_take_record(&draft->tallies, record);

    size_t leases_before = step.leases.count;

    for (size_t i = 0; i < grants->count; i++)
        step.leases.items[step.leases.count++] = grants->doubts[i].lease;
    step.lease_requests = grants->requests;

    if (step.lookups)
        lookups_begin(step.lookups,
                      !grants->patient_until_ms || step.now_ms < grants->patient_until_ms);

    bool has_woken = run_events(engine, errand, &step, &results);

    if (step.lookups && lookups_end(step.lookups))
        return DRAFT_NEEDS_NAMES;
    if (step.lease_requests.count > grants->requests.count) {
        grants->requests = step.lease_requests;
        return DRAFT_NEEDS_LEASES;
    }

    tallies_add_record(&draft->tallies, record);
    apn_meters_update(&engine->apn_meters, &step, &draft->tallies);
    tallies_add_endings(&draft->tallies, written(&step.journal));
    draft->commit = (struct commit){
        .seen = snapshot,
        .version = engine_random(engine),
        .sets_sqn = step.sets_sqn,
        .sqn = step.sqn,
        .sets_radio_capability = step.sets_radio_capability,
        .radio_capability = step.radio_capability,
        .charges = written(&step.charges),
        .usage = step.usage,
        .tallies = draft->tallies.items,
        .tally_count = draft->tallies.count,
    };
    plan_holdings(record, &claims_before, step.leases.items, leases_before, draft);
    plan_directory(record, &aliases_before, draft);

    bool in_use = record_in_use(record);

    if (in_use || (snapshot->version && results.size)) {
        plan_wake(has_woken, record,
                  in_use ? earlier(record_deadline(record), outbox_deadline(&step, &record->outbox))
                         : step.now_ms + RECEIPT_LINGER_MS,
                  &draft->commit);
        record_write(&encoded, record);
    }
    draft->commit.record = written(&encoded);
    plan_history(&step, record, &draft->commit);
    draft->outbox = record->outbox.outputs;
    draft->results = written(&results);
    draft->journal = written(&step.journal);
    draft->trace = step.tap ? written(&step.tap->entries) : (struct bytes){0};
    return results.failed || encoded.failed || step.charges.failed ? DRAFT_BAD_RECORD : DRAFT_READY;
}
