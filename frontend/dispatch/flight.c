/*
 * The front of a shard's queue goes to its worker as one batch, and nothing more of that shard goes
 * until the whole batch is answered or recalled. That keeps each UE's events in order.
 *
 * An event that was in flight at SUSPECT_DEATHS deaths is a suspect. It is put on trial: it goes
 * alone to a worker that holds nothing else and has just shown that it lives. Only a death during
 * a trial counts further, so killing workers from outside convicts nobody.
 */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(events_recalled, "Events taken back from a dead or silent worker, to be sent again");
COUNTER(events_retried, "Events that a worker could not serve for want of the store");
COUNTER(events_suspected, "Events that were in flight at repeated deaths of workers");
COUNTER(events_poisonous, "Events dropped because they crash workers");

static bool is_suspect(const struct parcel *event)
{
    return event->deaths >= SUSPECT_DEATHS;
}

static void take_off(struct frontend *frontend, struct shard *shard, struct worker_link *worker,
                     struct parcel *event)
{
    if (event->item.kind == EVENT_WAKE && !event->transmissions)
        map_remove(&frontend->dispatcher.unsent_wakes, event->item.subject);
    event->transmissions++;
    event->in_flight = true;
    shard->in_flight++;
    shard->holder = worker;
    shard->sent_at = frontend->now;
    worker->in_flight++;
    worker->in_flight_bytes += event->item.payload.size;
    frontend->io.send_event(frontend->io.context, worker->handle, &frontend->header, &event->item);
}

static void land(struct dispatcher *dispatcher, struct shard *shard, struct parcel *event)
{
    event->in_flight = false;
    shard->in_flight--;
    shard->holder->in_flight--;
    shard->holder->in_flight_bytes -= event->item.payload.size;
    if (event == dispatcher->on_trial) {
        dispatcher->on_trial = NULL;
        dispatcher->reserved = NULL;
    }
}

/* New events never join repeated ones: their commit could replace the outputs stored for those. */
static void send_batch(struct frontend *frontend, struct shard *shard, struct worker_link *worker)
{
    struct parcel *event = TAILQ_FIRST(&shard->events);
    bool repeated = event->transmissions > 0;

    while (event && shard->in_flight < MAX_SHARD_BATCH && !is_suspect(event) &&
           (event->transmissions > 0) == repeated) {
        take_off(frontend, shard, worker, event);
        event = TAILQ_NEXT(event, link);
    }
}

static void prepare_trial(struct frontend *frontend, struct parcel *suspect)
{
    struct dispatcher *dispatcher = &frontend->dispatcher;

    dispatcher->reserved = NULL;
    if (!suspect)
        return;

    unsigned index = subject_shard(suspect->item.subject);

    dispatcher->reserved = frontend->roster.owners[index];
    if (!dispatcher->reserved->in_flight) {
        dispatcher->on_trial = suspect;
        take_off(frontend, &dispatcher->shards[index], dispatcher->reserved, suspect);
    }
}

void dispatch_flush(struct frontend *frontend)
{
    struct dispatcher *dispatcher = &frontend->dispatcher;
    struct parcel *oldest_suspect = NULL;
    unsigned first = dispatcher->first_shard;

    dispatch_advance_lines(frontend);
    for (unsigned turn = 0; dispatcher->queued && turn < SHARD_COUNT; turn++) {
        unsigned index = (first + turn) % SHARD_COUNT;
        struct shard *shard = &dispatcher->shards[index];
        struct parcel *event = TAILQ_FIRST(&shard->events);
        struct worker_link *worker = frontend->roster.owners[index];

        if (!event || !worker || shard->in_flight || frontend->now < shard->resume_at)
            continue;
        if (is_suspect(event)) {
            if (roster_is_proven(frontend, worker) &&
                (!oldest_suspect || event->item.sequence < oldest_suspect->item.sequence))
                oldest_suspect = event;
        } else if (worker != dispatcher->reserved && worker->in_flight < MAX_WORKER_EVENTS &&
                   worker->in_flight_bytes < MAX_WORKER_BYTES) {
            send_batch(frontend, shard, worker);
            dispatcher->first_shard = index + 1;
        }
    }
    if (!dispatcher->on_trial)
        prepare_trial(frontend, oldest_suspect);
}

bool dispatch_take_result(struct frontend *frontend, struct worker_link *worker,
                          const struct result *result)
{
    struct shard *shard = &frontend->dispatcher.shards[result->shard];
    struct parcel *event = TAILQ_FIRST(&shard->events);

    while (event && event->transmissions && event->item.sequence < result->sequence)
        event = TAILQ_NEXT(event, link);
    if (!event || event->item.sequence != result->sequence || !event->in_flight ||
        shard->holder != worker)
        return false;

    land(&frontend->dispatcher, shard, event);
    overload_note_result(frontend, event, result->retry);
    if (result->retry) {
        events_retried.value++;
        shard->resume_at = frontend->now + RETRY_MS;
    } else {
        dispatch_remove(frontend, event);
        outputs_apply(frontend, event->item.kind, result->outputs);
        parcel_free(&frontend->parcels, event);
    }
    return true;
}

static void blame(struct frontend *frontend, struct parcel *event)
{
    event->deaths++;
    events_suspected.value += event->deaths == SUSPECT_DEATHS;
    if (event->deaths < SUSPECT_DEATHS + POISON_DEATHS)
        return;
    log_about(subject_text(event->item.subject).text, LOG_ERROR,
              "%s: dropping an event of kind %u and %zu bytes, which has crashed %u workers",
              subject_text(event->item.subject).text, event->item.kind, event->item.payload.size,
              event->deaths);
    events_poisonous.value++;
    dispatch_give_up(frontend, event);
}

static void recall(struct frontend *frontend, struct shard *shard, bool died)
{
    struct parcel *next = TAILQ_FIRST(&shard->events);

    while (shard->in_flight) {
        struct parcel *event = next;

        next = TAILQ_NEXT(event, link);
        if (!event->in_flight)
            continue;
        land(&frontend->dispatcher, shard, event);
        events_recalled.value++;
        if (died)
            blame(frontend, event);
    }
}

void dispatch_recall_shard(struct frontend *frontend, struct shard *shard)
{
    recall(frontend, shard, false);
}

void dispatch_recall(struct frontend *frontend, struct worker_link *worker, bool died)
{
    FOR_EACH (shard, frontend->dispatcher.shards)
        if (shard->in_flight && shard->holder == worker)
            recall(frontend, shard, died);
    if (frontend->dispatcher.reserved == worker)
        frontend->dispatcher.reserved = NULL;
}
