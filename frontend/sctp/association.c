/*
 * The life of an association. Every send joins a backlog, which goes to the back end at the end of
 * the turn. Freeing waits for the end of the turn too, so a handler may end any association.
 */
#include "common/base/counter.h"
#include "frontend/sctp/backend.h"

#include <stdlib.h>

enum { CLOSE_DEADLINE_S = 10, IDLE_QUEUE_LIMIT = 16 * 1024 };

/* Stands before each payload in the backlog. */
struct queued_header {
    uint32_t size;
    uint32_t ppid;
    uint16_t stream;
};

COUNTER(sctp_messages_too_big, "SCTP messages discarded for being over 64 KB");
COUNTER(sctp_backlog_overflows, "SCTP messages not sent because the peer's backlog was full");
COUNTER(sctp_associations_refused, "SCTP associations refused because the endpoint was full");

static size_t queue_size(const struct byte_queue *queue)
{
    return queue->end - queue->start;
}

static void queue_append(struct byte_queue *queue, const void *data, size_t size)
{
    if (!size)
        return;
    if (queue->end + size > queue->capacity) {
        size_t held = queue_size(queue);

        if (queue->start)
            memmove(queue->data, queue->data + queue->start, held);
        queue->start = 0;
        queue->end = held;
        queue->capacity = max_u64(queue->capacity, 2 * (held + size));
        queue->data = must_realloc(queue->data, queue->capacity);
    }
    memcpy(queue->data + queue->end, data, size);
    queue->end += size;
}

static void queue_clear(struct byte_queue *queue)
{
    queue->start = queue->end = 0;
    if (queue->capacity > IDLE_QUEUE_LIMIT) {
        free(queue->data);
        *queue = (struct byte_queue){0};
    }
}

struct association *sctp_association_new(struct sctp_endpoint *endpoint,
                                         const struct ip_address *peer, uint16_t port)
{
    if (endpoint->count >= (endpoint->listens ? ASSOCIATION_LIMIT : SCTP_CONNECT_LIMIT)) {
        sctp_associations_refused.value++;
        return NULL;
    }

    struct association *association = must_alloc(sizeof *association);

    association->visible = (struct sctp_association){.peer = *peer, .peer_port = port};
    association->endpoint = endpoint;
    LIST_INSERT_HEAD(&endpoint->all, association, in_all);
    endpoint->count++;
    return association;
}

static void release(struct association *association, bool abort)
{
    if (association->connection)
        association->endpoint->backend->release(association, abort);
    association->connection = NULL;
}

void sctp_association_free(struct association *association)
{
    release(association, true);
    if (association->is_due)
        TAILQ_REMOVE(&association->endpoint->due, association, in_due);
    LIST_REMOVE(association, in_all);
    association->endpoint->count--;
    if (association->close_deadline)
        event_free(association->close_deadline);
    free(association->backlog.data);
    free(association->partial.data);
    free(association);
}

void sctp_schedule(struct association *association)
{
    if (association->is_due)
        return;
    association->is_due = true;
    TAILQ_INSERT_TAIL(&association->endpoint->due, association, in_due);
    sctp_endpoint_wake(association->endpoint);
}

/* True once the backlog is empty. */
static bool transmit_backlog(struct association *association)
{
    struct byte_queue *backlog = &association->backlog;

    while (queue_size(backlog)) {
        struct reader reader = {backlog->data + backlog->start, .left = queue_size(backlog)};
        struct sctp_message batch[TRANSMIT_BATCH];
        size_t count = 0;

        while (reader.left && count < TRANSMIT_BATCH) {
            struct queued_header header;

            read_into(&reader, &header, sizeof header);
            batch[count++] =
                (struct sctp_message){header.stream, header.ppid, read_bytes(&reader, header.size)};
        }

        size_t taken = association->endpoint->backend->transmit(association, batch, count);

        for (size_t i = 0; i < min_u64(taken, count); i++)
            backlog->start += sizeof(struct queued_header) + batch[i].payload.size;
        if (taken < count)
            return false;
    }
    queue_clear(backlog);
    return true;
}

static void announce_down(struct association *association, const char *reason)
{
    const struct sctp_setup *setup = &association->endpoint->setup;

    association->state = ASSOCIATION_DOWN;
    if (association->known)
        setup->handlers.down(setup->context, &association->visible, reason);
}

void sctp_association_serve(struct association *association)
{
    switch (association->state) {
    case ASSOCIATION_UP:
        transmit_backlog(association);
        break;
    case ASSOCIATION_CLOSING:
        if (transmit_backlog(association)) {
            association->state = ASSOCIATION_SHUTTING_DOWN;
            association->endpoint->backend->shut_down(association);
        }
        break;
    case ASSOCIATION_ABORTED:
        announce_down(association, "aborted locally");
        sctp_association_free(association);
        break;
    case ASSOCIATION_DOWN:
        sctp_association_free(association);
        break;
    default:
        break;
    }
}

void sctp_report_up(struct association *association, uint16_t outbound_streams)
{
    const struct sctp_setup *setup = &association->endpoint->setup;

    if (association->state > ASSOCIATION_UP) {
        sctp_association_abort(&association->visible);
        return;
    }
    if (association->state == ASSOCIATION_UP) {
        announce_down(association, "the peer restarted");
        queue_clear(&association->backlog);
        queue_clear(&association->partial);
        association->discarding = false;
        association->visible.owner = NULL;
    }
    association->state = ASSOCIATION_UP;
    association->known = true;
    association->visible.outbound_streams = outbound_streams;
    setup->handlers.up(setup->context, &association->visible);
}

void sctp_report_down(struct association *association, const char *reason)
{
    release(association, false);
    announce_down(association, reason);
    sctp_schedule(association);
}

void sctp_report_data(struct association *association, const struct sctp_message *part,
                      bool is_last)
{
    const struct sctp_setup *setup = &association->endpoint->setup;
    struct byte_queue *partial = &association->partial;
    struct sctp_message message = *part;

    if (association->state != ASSOCIATION_UP)
        return;
    if (association->discarding) {
        association->discarding = !is_last;
        return;
    }
    if (queue_size(partial) + part->payload.size > SCTP_MESSAGE_LIMIT) {
        sctp_messages_too_big.value++;
        association->discarding = !is_last;
        queue_clear(partial);
        if (setup->handlers.too_big)
            setup->handlers.too_big(setup->context, &association->visible, part->stream);
        return;
    }
    if (!is_last || queue_size(partial)) {
        queue_append(partial, part->payload.data, part->payload.size);
        message.payload = (struct bytes){partial->data, queue_size(partial)};
    }
    if (is_last) {
        setup->handlers.message(setup->context, &association->visible, &message);
        queue_clear(partial);
    }
}

enum sctp_send_result sctp_association_send(struct sctp_association *association, uint16_t stream,
                                            uint32_t ppid, struct bytes payload)
{
    struct association *whole = (struct association *)association;
    struct queued_header header = {(uint32_t)payload.size, ppid, stream};

    if (whole->state != ASSOCIATION_UP)
        return SCTP_SEND_NOT_UP;
    if (!payload.size || payload.size > SCTP_MESSAGE_LIMIT ||
        stream >= association->outbound_streams)
        return SCTP_SEND_INVALID;
    if (queue_size(&whole->backlog) + sizeof header + payload.size > SCTP_BACKLOG_LIMIT) {
        sctp_backlog_overflows.value++;
        return SCTP_SEND_BACKLOG_FULL;
    }
    queue_append(&whole->backlog, &header, sizeof header);
    queue_append(&whole->backlog, payload.data, payload.size);
    sctp_schedule(whole);
    return SCTP_SEND_QUEUED;
}

/* A peer that answers but never reads would hold a closing association for ever. */
static void give_up_closing(evutil_socket_t fd, short what, void *association)
{
    (void)fd, (void)what;
    sctp_association_abort(association);
}

void sctp_association_close(struct sctp_association *association)
{
    struct association *whole = (struct association *)association;

    if (whole->state == ASSOCIATION_CONNECTING)
        sctp_association_abort(association);
    if (whole->state != ASSOCIATION_UP)
        return;
    whole->state = ASSOCIATION_CLOSING;
    whole->close_deadline = evtimer_new(whole->endpoint->setup.loop, give_up_closing, association);
    evtimer_add(whole->close_deadline, &(struct timeval){.tv_sec = CLOSE_DEADLINE_S});
    sctp_schedule(whole);
}

void sctp_association_abort(struct sctp_association *association)
{
    struct association *whole = (struct association *)association;

    if (whole->state >= ASSOCIATION_ABORTED)
        return;
    whole->state = ASSOCIATION_ABORTED;
    release(whole, true);
    sctp_schedule(whole);
}
