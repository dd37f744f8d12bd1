/*
 * A request goes to one peer after another (RFC 6733 5.5.4) while each loses its connection, cannot
 * deliver it, is too busy or is silent. While no peer is open for it, it waits for as long as it
 * would for an answer: a frontend that has just started gets requests before it has connections.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(diameter_requests_sent, "Diameter requests sent, each counted once");
COUNTER(diameter_failovers, "Diameter requests sent again, after a peer did not serve them");
COUNTER(diameter_requests_unanswered, "Diameter requests that no peer answered");
COUNTER(diameter_requests_unrouted, "Diameter requests that found no open peer, or no room");

enum { FLAGS_AT = 4 };

struct own_request {
    TAILQ_ENTRY(own_request) link;
    subject_t subject;
    uint64_t token;
    size_t peer;    /* that has it; NO_ROUTE while it waits */
    uint32_t tried; /* a bit for each peer */
    uint64_t deadline;
    uint64_t give_up_at;
    struct diameter_message message;
    size_t size;
    uint8_t data[];
};

static struct own_requests *queue_of(struct frontend *frontend, const struct own_request *request)
{
    return request->peer == NO_ROUTE ? &frontend->diameter.waiting : &frontend->diameter.sent;
}

static void move(struct frontend *frontend, struct own_request *request, size_t peer)
{
    struct own_requests *queue = queue_of(frontend, request);

    TAILQ_REMOVE(queue, request, link);
    request->peer = peer;
    queue = queue_of(frontend, request);
    TAILQ_INSERT_TAIL(queue, request, link);
}

static void tell(struct frontend *frontend, subject_t subject, uint64_t token, struct bytes answer)
{
    if (subject)
        dispatch_raise(frontend, &(struct event_item){.kind = EVENT_PEER_ANSWER,
                                                      .subject = subject,
                                                      .argument = token,
                                                      .payload = answer});
}

static bool has_been_sent(const struct own_request *request)
{
    return request->data[FLAGS_AT] & DIAMETER_FLAG_RETRANSMITTED;
}

static void conclude(struct frontend *frontend, struct own_request *request, struct bytes answer)
{
    struct own_requests *queue = queue_of(frontend, request);

    if (!answer.size) {
        (has_been_sent(request) ? &diameter_requests_unanswered : &diameter_requests_unrouted)
            ->value++;
        log_about(subject_text(request->subject).text, LOG_DEBUG, "%s: Diameter command %u %s",
                  subject_text(request->subject).text, request->message.command,
                  has_been_sent(request) ? "got no answer" : "has no route");
    }
    tell(frontend, request->subject, request->token, answer);
    TAILQ_REMOVE(queue, request, link);
    map_remove(&frontend->diameter.own, request->message.end_to_end);
    free(request);
}

static bool try_next_peer(struct frontend *frontend, struct own_request *request)
{
    const struct diameter_io *io = &frontend->diameter.io;
    size_t peer = diameter_route(frontend, &request->message, request->subject, request->tried);

    if (peer == NO_ROUTE || frontend->now >= request->give_up_at ||
        !io->send(peer, (struct bytes){request->data, request->size}))
        return false;
    (has_been_sent(request) ? &diameter_failovers : &diameter_requests_sent)->value++;
    request->data[FLAGS_AT] |= DIAMETER_FLAG_RETRANSMITTED;
    request->tried |= 1U << peer;
    request->deadline = frontend->now + frontend->config->diameter.answer_ms;
    move(frontend, request, peer);
    return true;
}

void diameter_request(struct frontend *frontend, const struct output *output)
{
    struct diameter_node *diameter = &frontend->diameter;
    uint8_t buffer[MAX_DIAMETER_SIZE];
    struct diameter_message message;
    bool is_readable = diameter_read(output->payload, &message);

    message.end_to_end = ++diameter->last_end_to_end;

    struct bytes bytes = diameter_with_origin(&WRITER_OF(buffer), &message, &diameter->origin);

    if (!is_readable || !bytes.size || !diameter->peer_count ||
        diameter->own.count >= MAX_DIAMETER_REQUESTS) {
        diameter_requests_unrouted.value++;
        tell(frontend, output->subject, output->argument, (struct bytes){0});
        return;
    }

    struct own_request *request = must_alloc(sizeof *request + bytes.size);

    *request = (struct own_request){
        .subject = output->subject,
        .token = output->argument,
        .peer = NO_ROUTE,
        .deadline = frontend->now + frontend->config->diameter.answer_ms,
        .give_up_at = frontend->now + DIAMETER_FAILOVER_MS,
        .size = bytes.size,
    };
    memcpy(request->data, bytes.data, bytes.size);
    diameter_read((struct bytes){request->data, request->size}, &request->message);
    map_put(&diameter->own, message.end_to_end, request);
    TAILQ_INSERT_TAIL(&diameter->waiting, request, link);
    try_next_peer(frontend, request);
}

void diameter_client_receive(struct frontend *frontend, size_t peer,
                             const struct diameter_message *answer, struct bytes bytes)
{
    struct own_request *request = map_get(&frontend->diameter.own, answer->end_to_end);

    frontend->diameter.shunned_until[peer] = 0;
    if (!request)
        return;

    uint32_t result = diameter_result(answer);
    bool fits = result && answer->command == request->message.command &&
                answer->application == request->message.application;

    if (fits && result != DIAMETER_UNABLE_TO_DELIVER && result != DIAMETER_TOO_BUSY)
        conclude(frontend, request, bytes);
    else if (peer == request->peer && !try_next_peer(frontend, request))
        conclude(frontend, request, fits ? bytes : (struct bytes){0});
}

void frontend_diameter_bounce(struct frontend *frontend, size_t peer, uint32_t end_to_end)
{
    struct own_request *request = map_get(&frontend->diameter.own, end_to_end);

    if (!request || request->peer != peer || try_next_peer(frontend, request))
        return;
    request->tried &= ~(1U << peer); /* it may be back in time */
    move(frontend, request, NO_ROUTE);
}

static void retry_waiting(struct frontend *frontend)
{
    struct own_request *next = TAILQ_FIRST(&frontend->diameter.waiting);

    frontend->diameter.retry_at = frontend->now + FRONTEND_TICK_MS;
    for (struct own_request *request = next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (!try_next_peer(frontend, request) && frontend->now >= request->deadline)
            conclude(frontend, request, (struct bytes){0});
    }
}

void diameter_client_tick(struct frontend *frontend)
{
    struct diameter_node *diameter = &frontend->diameter;
    struct own_request *next = TAILQ_FIRST(&diameter->sent);

    for (struct own_request *request = next; request && frontend->now >= request->deadline;
         request = next) {
        next = TAILQ_NEXT(request, link);
        diameter->shunned_until[request->peer] = frontend->now + DIAMETER_SHUN_MS;
        if (!try_next_peer(frontend, request))
            conclude(frontend, request, (struct bytes){0});
    }
    if (frontend->now >= diameter->retry_at)
        retry_waiting(frontend);
}

void diameter_client_free(struct frontend *frontend)
{
    size_t cursor = 0;

    for (void *request; (request = map_next(&frontend->diameter.own, &cursor));)
        free(request);
    map_free(&frontend->diameter.own);
}
