/*
 * The HTTP server: libmicrohttpd on the role's event loop. server.c has the connections, and
 * exchange.c takes each request from its headers to its answer.
 */
#pragma once

#include <event2/event.h>
#include <microhttpd.h>
#include <sys/queue.h>

#include "ops/api/activity.h"
#include "ops/api/token.h"

/* A token bucket. */
struct allowance {
    double requests;
    uint64_t at_ms;
};

struct server {
    const struct api_config *config;
    const char *config_file; /* for commands; NULL if they find it themselves */
    struct token token;
    struct activity *activity;

    struct allowance operators;
    struct allowance strangers; /* apart, so that they cannot use up the operators' */

    struct MHD_Daemon *daemon;
    struct event *readable;
    struct event *timer;
    char *certificate;
    char *key;
    TAILQ_HEAD(, client) clients; /* the one that has been quiet longest is first */
    size_t client_count;
    bool is_closing;
};

/* Set the first four members before. server_close is due even after a failure. */
bool server_open(struct server *server, struct event_base *loop, struct problem *problem);
void server_close(struct server *server);

/* For exchange.c. */

/* Has the daemon run soon, as it must after a connection is resumed. */
void server_wake(struct server *server);
/* A connection that has shown the token is displaced last, and not while it is busy. */
void server_note_operator(struct server *server, struct MHD_Connection *connection, bool is_busy);

/* For server.c: the daemon's callbacks. */

enum MHD_Result exchange_advance(void *server, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *data,
                                 size_t *size, void **state);
void exchange_end(void *server, struct MHD_Connection *connection, void **state,
                  enum MHD_RequestTerminationCode reason);
