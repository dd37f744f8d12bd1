/*
 * Lost connections and reports of downlink data come by the thousand. Each kind waits in a line of
 * its own and enters the shards a group at a time, once the last group is served. So other UEs'
 * events pass them, and what they set off, such as the answers to paging, is spread out too.
 */
#include "frontend/state.h"

static void join(struct frontend *frontend, struct line *line, const struct event_item *item)
{
    struct parcel *event = parcel_new(&frontend->parcels, item);

    TAILQ_INSERT_TAIL(&line->events, event, link);
    line->count++;
}

void dispatch_report_lost(struct frontend *frontend, subject_t subject,
                          struct connection connection)
{
    join(frontend, &frontend->dispatcher.losses,
         &(struct event_item){
             .kind = EVENT_CONNECTION_LOST, .subject = subject, .connection = connection});
}

static uint64_t report_key(const struct event_item *report)
{
    return bytes_hash(report->payload) + report->argument;
}

bool dispatch_report_data(struct frontend *frontend, const struct event_item *report)
{
    struct dispatcher *dispatcher = &frontend->dispatcher;
    struct line *line = &dispatcher->data_reports;

    if (!line->count && dispatcher->queued < LINE_GROUP) {
        dispatch_raise(frontend, report);
        return true;
    }
    if (map_get(&dispatcher->waiting_reports, report_key(report))) /* a retransmission */
        return true;
    if (line->count == MAX_WAITING_REPORTS || report->payload.size > MAX_WAITING_REPORT_SIZE)
        return false;
    join(frontend, line, report);
    map_put(&dispatcher->waiting_reports, report_key(report), line);
    return true;
}

/* A shard whose part of the store is away must not hold up the whole line. */
static bool may_advance(const struct frontend *frontend, const struct line *line)
{
    return dispatch_has_passed(frontend, line->last_sequence) ||
           (frontend->now - line->advanced_at >= LINE_PATIENCE_MS &&
            !dispatch_is_half_full(frontend));
}

static void advance(struct frontend *frontend, struct line *line)
{
    struct dispatcher *dispatcher = &frontend->dispatcher;

    if (!line->count || !may_advance(frontend, line))
        return;
    for (size_t group = 0; line->count && group < LINE_GROUP; group++) {
        struct parcel *event = TAILQ_FIRST(&line->events);

        TAILQ_REMOVE(&line->events, event, link);
        line->count--;
        if (line == &dispatcher->data_reports)
            map_remove(&dispatcher->waiting_reports, report_key(&event->item));
        dispatch_enqueue(frontend, event);
    }
    line->last_sequence = dispatcher->sequence;
    line->advanced_at = frontend->now;
}

void dispatch_advance_lines(struct frontend *frontend)
{
    advance(frontend, &frontend->dispatcher.losses);
    advance(frontend, &frontend->dispatcher.data_reports);
}
