/*
 * A server is an address and a port, and has 256 identifiers. A request waits in line for one, and
 * is then repeated unchanged (RFC 2865 2.5) until it is answered or its time at that server is up.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/config/cluster.h"
#include "common/crypto/random.h"
#include "common/wire/radius/radius.h"
#include "frontend/state.h"

COUNTER(radius_requests_sent, "RADIUS requests, counted once at each server");
COUNTER(radius_retransmissions, "RADIUS requests that were sent to the same server again");
COUNTER(radius_failovers, "RADIUS requests that went on to another server");
COUNTER(radius_requests_unanswered, "RADIUS requests that no server answered, or that had no room");
COUNTER(radius_answers_ignored, "RADIUS datagrams that are malformed, late or not authentic");

enum { IDENTIFIER_COUNT = 256, SEAL_ROOM = 160 /* for a password and a Message-Authenticator */ };

struct radius_request {
    STAILQ_ENTRY(radius_request) link;
    subject_t subject;
    uint64_t token;
    struct radius_config config; /* a copy, since a reload may move or remove its APN */
    unsigned tried;              /* a bit for each server of the configuration */
    unsigned transmissions;
    uint64_t deadline;
    struct radius_packet plain;
    struct radius_packet sealed;
    uint8_t data[]; /* of both */
};

struct radius_server {
    SLIST_ENTRY(radius_server) link;
    struct endpoint endpoint;
    uint64_t shunned_until; /* for having been silent */
    bool signs;             /* it has sent a Message-Authenticator, and must from now on */
    uint8_t last_identifier;
    unsigned sent_count;
    struct radius_request *sent[IDENTIFIER_COUNT];
    STAILQ_HEAD(, radius_request) waiting;
};

void frontend_radius_attach(struct frontend *frontend, radius_sender *send, void *context)
{
    frontend->radius.send = send;
    frontend->radius.context = context;
}

static struct radius_server *find_server(struct frontend *frontend, const struct endpoint *endpoint)
{
    struct radius_server *server;

    SLIST_FOREACH(server, &frontend->radius.servers, link)
    if (ip_equal(&server->endpoint.address, &endpoint->address) &&
        server->endpoint.port == endpoint->port)
        break;
    return server;
}

static struct radius_server *server_for(struct frontend *frontend,
                                        const struct radius_request *request, size_t index)
{
    const struct radius_config *config = &request->config;
    bool is_access = request->plain.code == RADIUS_ACCESS_REQUEST;
    struct endpoint endpoint = {config->servers[index],
                                is_access ? config->port : config->accounting_port};
    struct radius_server *server = find_server(frontend, &endpoint);

    if (!server) {
        server = must_alloc(sizeof *server);
        server->endpoint = endpoint;
        STAILQ_INIT(&server->waiting);
        SLIST_INSERT_HEAD(&frontend->radius.servers, server, link);
    }
    return server;
}

static void tell(struct frontend *frontend, subject_t subject, uint64_t token, struct bytes answer)
{
    radius_requests_unanswered.value += !answer.size;
    dispatch_raise(frontend, &(struct event_item){.kind = EVENT_PEER_ANSWER,
                                                  .subject = subject,
                                                  .argument = token,
                                                  .payload = answer});
}

static void conclude(struct frontend *frontend, struct radius_request *request, struct bytes answer)
{
    tell(frontend, request->subject, request->token, answer);
    frontend->radius.request_count--;
    free(request);
}

static void transmit(struct frontend *frontend, const struct radius_server *server,
                     struct radius_request *request)
{
    (request->transmissions++ ? &radius_retransmissions : &radius_requests_sent)->value++;
    request->deadline = frontend->now + request->config.retry_ms;
    frontend->radius.send(frontend->radius.context, &server->endpoint, request->sealed.whole);
}

static void launch(struct frontend *frontend, struct radius_server *server,
                   struct radius_request *request)
{
    size_t size = request->plain.whole.size;
    struct writer room = {request->data + size, .capacity = size + SEAL_ROOM};
    struct radius_seal seal = {request->config.secret, .password = request->config.password};

    do
        seal.identifier = ++server->last_identifier;
    while (server->sent[seal.identifier]);
    random_bytes(seal.random, sizeof seal.random);
    if (!radius_read(radius_seal(&room, &request->plain, &seal), &request->sealed)) {
        conclude(frontend, request, (struct bytes){0});
        return;
    }
    server->sent[seal.identifier] = request;
    server->sent_count++;
    transmit(frontend, server, request);
}

static struct radius_request *take_waiting(struct radius_server *server)
{
    struct radius_request *request = STAILQ_FIRST(&server->waiting);

    STAILQ_REMOVE_HEAD(&server->waiting, link);
    return request;
}

static void serve_line(struct frontend *frontend, struct radius_server *server)
{
    while (server->sent_count < IDENTIFIER_COUNT && !STAILQ_EMPTY(&server->waiting))
        launch(frontend, server, take_waiting(server));
}

/* The first that it has not been to, but one that has lately been silent comes last. */
static void go_to_next_server(struct frontend *frontend, struct radius_request *request)
{
    const struct radius_config *config = &request->config;
    struct radius_server *best = NULL;
    size_t best_index = 0;

    for (size_t i = 0; i < config->server_count; i++) {
        struct radius_server *server = server_for(frontend, request, i);

        if (!(request->tried >> i & 1) && (!best || (best->shunned_until > frontend->now &&
                                                     server->shunned_until <= frontend->now))) {
            best = server;
            best_index = i;
        }
    }
    if (!best) {
        conclude(frontend, request, (struct bytes){0});
        return;
    }
    radius_failovers.value += request->tried != 0;
    request->tried |= 1U << best_index;
    request->transmissions = 0;
    request->deadline = frontend->now + (uint64_t)config->retry_ms * config->attempts;
    STAILQ_INSERT_TAIL(&best->waiting, request, link);
    serve_line(frontend, best);
}

static const struct apn_config *apn_of(const struct frontend *frontend, struct bytes request)
{
    struct radius_packet packet;
    struct apn apn = {""};

    if (!radius_read(request, &packet))
        return NULL;
    write_bytes(&(struct writer){(uint8_t *)apn.name, .capacity = sizeof apn.name - 1},
                radius_find(&packet, RADIUS_CALLED_STATION_ID));
    return config_find_apn(frontend->config, apn.name);
}

void radius_request(struct frontend *frontend, const struct output *output)
{
    const struct apn_config *apn = apn_of(frontend, output->payload);
    size_t size = output->payload.size;

    if (!apn || !frontend->radius.send || frontend->radius.request_count >= MAX_RADIUS_REQUESTS) {
        tell(frontend, output->subject, output->argument, (struct bytes){0});
        return;
    }

    struct radius_request *request = must_alloc(sizeof *request + 2 * size + SEAL_ROOM);

    *request = (struct radius_request){
        .subject = output->subject, .token = output->argument, .config = apn->radius};
    memcpy(request->data, output->payload.data, size);
    radius_read((struct bytes){request->data, size}, &request->plain);
    frontend->radius.request_count++;
    go_to_next_server(frontend, request);
}

static void land(struct radius_server *server, const struct radius_request *request)
{
    server->sent[request->sealed.identifier] = NULL;
    server->sent_count--;
}

void frontend_radius_receive(struct frontend *frontend, const struct endpoint *from,
                             struct bytes datagram)
{
    struct radius_server *server = find_server(frontend, from);
    struct radius_packet answer;
    struct radius_request *request =
        server && radius_read(datagram, &answer) ? server->sent[answer.identifier] : NULL;
    bool is_signed = request && request->plain.code == RADIUS_ACCESS_REQUEST &&
                     radius_find(&answer, RADIUS_MESSAGE_AUTHENTICATOR).data;

    if (!request || (server->signs && !is_signed && request->plain.code == RADIUS_ACCESS_REQUEST) ||
        !radius_verify(&answer, &request->sealed, request->config.secret)) {
        radius_answers_ignored.value++;
        return;
    }
    server->signs |= is_signed;
    server->shunned_until = 0;
    land(server, request);
    conclude(frontend, request, answer.whole);
    serve_line(frontend, server);
}

static void check_server(struct frontend *frontend, struct radius_server *server)
{
    for (size_t i = 0; server->sent_count && i < IDENTIFIER_COUNT; i++) {
        struct radius_request *request = server->sent[i];

        if (!request || frontend->now < request->deadline)
            continue;
        if (request->transmissions < request->config.attempts) {
            transmit(frontend, server, request);
            continue;
        }
        if (server->shunned_until <= frontend->now)
            log_warning("the RADIUS server %s port %u does not answer, or has another secret",
                        ip_text(&server->endpoint.address).text, server->endpoint.port);
        server->shunned_until = frontend->now + RADIUS_SHUN_MS;
        land(server, request);
        go_to_next_server(frontend, request);
    }
    while (!STAILQ_EMPTY(&server->waiting) &&
           frontend->now >= STAILQ_FIRST(&server->waiting)->deadline)
        go_to_next_server(frontend, take_waiting(server));
    serve_line(frontend, server);
}

void radius_tick(struct frontend *frontend)
{
    struct radius_server *server;

    if (!frontend->radius.request_count || frontend->now < frontend->radius.check_at)
        return;
    frontend->radius.check_at = frontend->now + FRONTEND_TICK_MS;
    SLIST_FOREACH(server, &frontend->radius.servers, link)
    check_server(frontend, server);
}

/* One that was silent is down until it answers again. */
void radius_note_peers(const struct frontend *frontend)
{
    const struct radius_server *server;

    SLIST_FOREACH(server, &frontend->radius.servers, link)
    peers_note("radius", endpoint_text(&server->endpoint).text, !server->shunned_until);
}

void radius_free(struct frontend *frontend)
{
    for (struct radius_server *next = SLIST_FIRST(&frontend->radius.servers), *server;
         (server = next);) {
        next = SLIST_NEXT(server, link);
        FOR_EACH (request, server->sent)
            free(*request);
        while (!STAILQ_EMPTY(&server->waiting))
            free(take_waiting(server));
        free(server);
    }
}
