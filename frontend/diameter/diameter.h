/*
 * The frontend's Diameter logic, with no socket and no clock. stack.h has the connections.
 *
 *     routing.c  which peer a request goes to
 *     client.c   our requests, from OUTPUT_DIAMETER_REQUEST to one EVENT_PEER_ANSWER
 *     server.c   peers' requests: whose they are, and one answer to each
 *     reset.c    S6a Reset in both directions, which is about no one subscriber
 */
#pragma once

#include <jansson.h>
#include <sys/queue.h>

#include "common/base/map.h"
#include "common/bus/frame.h"
#include "common/wire/diameter/diameter.h"
#include "frontend/diameter/link.h"

struct frontend;

struct diameter_io {
    /* False if the message cannot be taken now. */
    bool (*send)(size_t peer, struct bytes message);
    void (*see)(size_t peer, struct diameter_link *link);
};

/* For whoever has the connections. Until the first of these, the frontend has no peers. */
void frontend_diameter_attach(struct frontend *frontend, const struct diameter_io *io);
void frontend_diameter_receive(struct frontend *frontend, size_t peer, struct bytes message);
void frontend_diameter_bounce(struct frontend *frontend, size_t peer, uint32_t end_to_end);

/* The rest is for the frontend's other parts. */

TAILQ_HEAD(own_requests, own_request);
TAILQ_HEAD(peer_requests, peer_request);
TAILQ_HEAD(diameter_resets, diameter_reset);

struct diameter_node {
    struct diameter_io io;
    struct diameter_origin origin;
    size_t peer_count;
    struct diameter_link links[MAX_DIAMETER_PEERS];
    uint64_t shunned_until[MAX_DIAMETER_PEERS]; /* for having been silent */

    uint32_t last_end_to_end;
    struct map own;              /* by end-to-end identifier */
    struct own_requests sent;    /* by deadline */
    struct own_requests waiting; /* for a peer */
    uint64_t retry_at;

    uint64_t last_number;
    struct map theirs;            /* by number */
    struct map latest_of_session; /* by alias */
    struct peer_requests served;  /* by deadline */
    struct peer_requests held;    /* answers that wait for their connection */
    size_t held_count;
    size_t kept_bytes; /* in both lists */

    struct diameter_resets resets; /* that the records are to hear of */
    size_t reset_count;
    bool sweeps_reset; /* the first of them */
};

void diameter_init(struct frontend *frontend, uint32_t state_id);
void diameter_free(struct frontend *frontend);
void diameter_tick(struct frontend *frontend);
void diameter_describe(const struct frontend *frontend, bool with_list, json_t *status);

#define NO_ROUTE SIZE_MAX

bool diameter_names_equal(struct bytes name, const char *text);
/* The best open peer whose bit is not in `tried`, or NO_ROUTE. */
size_t diameter_route(const struct frontend *frontend, const struct diameter_message *request,
                      subject_t subject, uint32_t tried);

/* An output with no subject gets no event. */
void diameter_request(struct frontend *frontend, const struct output *output);
void diameter_client_receive(struct frontend *frontend, size_t peer,
                             const struct diameter_message *answer, struct bytes bytes);
void diameter_client_tick(struct frontend *frontend);
void diameter_client_free(struct frontend *frontend);

void diameter_server_receive(struct frontend *frontend, size_t peer,
                             const struct diameter_message *request, struct bytes bytes);
void diameter_server_found(struct frontend *frontend, const struct output *output);
void diameter_server_answer(struct frontend *frontend, const struct output *output);
void diameter_server_tick(struct frontend *frontend);
void diameter_server_free(struct frontend *frontend);

/* Returns the result for its answer. */
uint32_t diameter_reset_receive(struct frontend *frontend, struct bytes request);
void diameter_reset_tick(struct frontend *frontend);
void diameter_reset_tell(struct frontend *frontend, subject_t subject);
void diameter_reset_free(struct frontend *frontend);
json_t *diameter_run_reset(void *context, const json_t *request);
