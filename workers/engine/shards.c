/*
 * Questions about whole shards. A worker only names the records to wake. The frontend then raises
 * an event for each, so timers take the same ordered, acknowledged path as all else.
 */
#include <stdlib.h>

#include "store/drained.h"
#include "workers/engine/internal.h"

struct survey {
    struct engine *engine;
    struct frame_header origin;
    struct result result;
    bool is_scan;
    bool answered; /* for any shard; one primary that is away must not stop the others' */
    size_t awaited;
    struct writer outputs;
};

static struct survey *survey_start(struct engine *engine, const struct frame_header *origin,
                                   const struct event_item *event)
{
    struct survey *survey = must_realloc(NULL, sizeof *survey + MAX_RESULT_SIZE);

    *survey = (struct survey){
        .engine = engine,
        .origin = *origin,
        .result = {.sequence = event->sequence},
        .is_scan = event->kind == EVENT_SCAN,
        .outputs = {.data = (uint8_t *)(survey + 1), .capacity = MAX_RESULT_SIZE},
    };
    return survey;
}

static void survey_finish(struct survey *survey)
{
    survey->result.retry =
        !store_ready(survey->engine->store) || (survey->result.retry && !survey->answered);
    survey->result.outputs = written(&survey->outputs);
    engine_answer(survey->engine, &survey->origin, &survey->result);
    free(survey);
}

static void found(void *context, enum store_status status, const subject_t *subjects, size_t count,
                  uint64_t cursor)
{
    struct survey *survey = context;
    /* Whoever is left out stays due for the next poll. A scan's page is far smaller. */
    const size_t full = MAX_RESULT_SIZE - 256;

    survey->result.retry |= status != STORE_OK;
    survey->answered |= status == STORE_OK;
    for (size_t i = 0; i < count && survey->outputs.size < full; i++)
        output_write(&survey->outputs,
                     &(struct output){.kind = OUTPUT_WAKE, .subject = subjects[i]});
    if (survey->is_scan)
        output_write(&survey->outputs, &(struct output){.kind = OUTPUT_CURSOR, .argument = cursor});
    if (--survey->awaited == 0)
        survey_finish(survey);
}

void shards_poll(struct engine *engine, const struct frame_header *origin,
                 const struct event_item *event)
{
    struct survey *survey = survey_start(engine, origin, event);
    uint64_t now_ms = engine_now(engine);

    if (engine->config->userplane_count > 1)
        store_read_drained(engine->store, &engine->drained_userplanes);
    apn_meters_refresh(&engine->apn_meters, engine->store);
    survey->awaited = store_due_among(engine->store, event->payload, now_ms, found, survey);
    /* Pools belong to no shard, and one worker is enough for them: that of shard 0. */
    if (event->payload.size && event->payload.data[0] & 1)
        doubts_settle(engine);
    if (!survey->awaited)
        survey_finish(survey);
}

void shards_scan(struct engine *engine, const struct frame_header *origin,
                 const struct event_item *event)
{
    struct survey *survey = survey_start(engine, origin, event);
    struct reader payload = reader_of(event->payload);

    survey->result.shard = read_u8(&payload);
    survey->awaited = 1;
    store_scan(engine->store, survey->result.shard, event->argument, found, survey);
}
