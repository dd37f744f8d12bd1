/* A FIFO for each shard. An event stays in it until a worker has answered it. */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(events_raised, "Events queued for workers");
COUNTER(events_expired, "S1AP and GTP-C requests dropped because no worker served them in time");

void dispatch_init(struct frontend *frontend)
{
    FOR_EACH (shard, frontend->dispatcher.shards)
        TAILQ_INIT(&shard->events);
    TAILQ_INIT(&frontend->dispatcher.losses.events);
    TAILQ_INIT(&frontend->dispatcher.data_reports.events);
}

void dispatch_free(struct frontend *frontend)
{
    FOR_EACH (shard, frontend->dispatcher.shards)
        parcel_queue_free(&frontend->parcels, &shard->events);
    parcel_queue_free(&frontend->parcels, &frontend->dispatcher.losses.events);
    parcel_queue_free(&frontend->parcels, &frontend->dispatcher.data_reports.events);
    map_free(&frontend->dispatcher.waiting_reports);
    map_free(&frontend->dispatcher.unsent_wakes);
}

bool dispatch_is_half_full(const struct frontend *frontend)
{
    return frontend->dispatcher.queued >= MAX_QUEUED_EVENTS / 2 ||
           frontend->dispatcher.queued_bytes >= MAX_QUEUED_BYTES / 2;
}

bool dispatch_is_full(const struct frontend *frontend)
{
    return frontend->dispatcher.queued >= MAX_QUEUED_EVENTS ||
           frontend->dispatcher.queued_bytes >= MAX_QUEUED_BYTES;
}

static struct parcel_queue *queue_of(struct frontend *frontend, subject_t subject)
{
    return &frontend->dispatcher.shards[subject_shard(subject)].events;
}

/* Keeps the totals as an event enters (1) or leaves (-1) the shards. */
static void account(struct frontend *frontend, const struct event_item *item, int change)
{
    struct dispatcher *dispatcher = &frontend->dispatcher;
    struct s1_context *context =
        item->kind == EVENT_S1AP ? s1_context_find(frontend, item->connection) : NULL;

    dispatcher->queued += change;
    dispatcher->queued_bytes += change * item->payload.size;
    if (context)
        context->queued += change;
}

void dispatch_enqueue(struct frontend *frontend, struct parcel *event)
{
    struct parcel_queue *queue = queue_of(frontend, event->item.subject);

    event->item.sequence = ++frontend->dispatcher.sequence;
    event->since = frontend->now;
    if (event->item.kind == EVENT_S1AP)
        event->socket_wait_ms = frontend->overload.load.socket_wait_ms;
    TAILQ_INSERT_TAIL(queue, event, link);
    account(frontend, &event->item, 1);
    events_raised.value++;
}

void dispatch_remove(struct frontend *frontend, struct parcel *event)
{
    struct parcel_queue *queue = queue_of(frontend, event->item.subject);

    TAILQ_REMOVE(queue, event, link);
    account(frontend, &event->item, -1);
}

void dispatch_raise(struct frontend *frontend, const struct event_item *event)
{
    dispatch_enqueue(frontend, parcel_new(&frontend->parcels, event));
}

/* A wake that has been sent does not count: it may have run before the reason for this one. */
void dispatch_wake(struct frontend *frontend, subject_t subject)
{
    if (map_get(&frontend->dispatcher.unsent_wakes, subject))
        return;

    struct parcel *event = parcel_new(&frontend->parcels,
                                      &(struct event_item){.kind = EVENT_WAKE, .subject = subject});

    map_put(&frontend->dispatcher.unsent_wakes, subject, event);
    dispatch_enqueue(frontend, event);
}

void dispatch_readdress(struct frontend *frontend, struct connection connection, subject_t from,
                        subject_t to)
{
    struct parcel *next = TAILQ_FIRST(queue_of(frontend, from));

    for (struct parcel *event = next; event; event = next) {
        next = TAILQ_NEXT(event, link);
        if (event->item.kind != EVENT_S1AP || event->transmissions || event->item.subject != from ||
            !connection_equal(event->item.connection, connection))
            continue;
        dispatch_remove(frontend, event);
        event->item.subject = to;
        dispatch_enqueue(frontend, event);
    }
}

bool dispatch_withdraw(struct frontend *frontend, subject_t subject, enum event_kind kind,
                       uint64_t argument)
{
    struct parcel *event;

    TAILQ_FOREACH (event, queue_of(frontend, subject), link)
        if (event->item.kind == kind && event->item.argument == argument)
            break;
    if (!event || event->transmissions)
        return false;
    dispatch_remove(frontend, event);
    parcel_free(&frontend->parcels, event);
    return true;
}

static bool came_from_s1(const struct event_item *item)
{
    return item->kind == EVENT_S1AP || item->kind == EVENT_IDENTIFIED || item->kind == EVENT_OPENED;
}

void dispatch_give_up(struct frontend *frontend, struct parcel *event)
{
    const struct event_item *item = &event->item;
    struct s1_context *context = s1_context_find(frontend, item->connection);

    dispatch_remove(frontend, event);
    if (item->kind == EVENT_WAKE || item->kind == EVENT_CONNECTION_LOST)
        dispatch_raise(frontend,
                       &(struct event_item){.kind = EVENT_SET_ASIDE, .subject = item->subject});
    else if (came_from_s1(item) && context)
        s1_context_abandon(frontend, context, S1AP_CAUSE_MISC_UNSPECIFIED);
    parcel_free(&frontend->parcels, event);
}

/* A GTP-C peer has given up by then, unless a worker may have acted on its request. */
static bool can_expire(const struct parcel *event)
{
    if (event->item.kind == EVENT_GTP_REQUEST)
        return !event->transmissions;
    return came_from_s1(&event->item) && !event->in_flight;
}

void dispatch_expire(struct frontend *frontend)
{
    FOR_EACH (shard, frontend->dispatcher.shards) {
        struct parcel *next = TAILQ_FIRST(&shard->events);

        if (shard->in_flight && frontend->now - shard->sent_at >= RESULT_WAIT_MS)
            dispatch_recall_shard(frontend, shard);
        while (next && frontend->now - next->since >= EVENT_LIFETIME_MS) {
            struct parcel *event = next;

            next = TAILQ_NEXT(event, link);
            if (can_expire(event)) {
                events_expired.value++;
                dispatch_give_up(frontend, event);
            }
        }
    }
}

bool dispatch_has_passed(const struct frontend *frontend, uint64_t sequence)
{
    FOR_EACH (shard, frontend->dispatcher.shards)
        if (!TAILQ_EMPTY(&shard->events) && TAILQ_FIRST(&shard->events)->item.sequence <= sequence)
            return false;
    return true;
}
