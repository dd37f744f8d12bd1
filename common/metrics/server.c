/*
 * Each role has a few ports, and a process takes the first that is free, so a replacement gets the
 * port of the one that died.
 */
#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <stdlib.h>

#include "common/metrics/metrics.h"
#include "common/metrics/targets.h"

#define METRICS_TYPE "text/plain; version=0.0.4; charset=utf-8"

enum { MAX_CLIENTS = 32, MAX_REQUEST_SIZE = 8192, CLIENT_SECONDS = 10 };

/* Why a process is not ready: the first row whose figure in its status is, or is not, set. */
static const struct {
    const char *key;
    bool when_set;
    const char *text;
} reasons[] = {
    {"store", false, "the store cannot be reached"},
    {"frontend", false, "no frontend is connected"},
    {"frontends", false, "no frontend is connected"},
    {"associated", false, "no frontend has a PFCP association"},
    {"workers", false, "no worker answers"},
    {"pfcp_associated", false, "the user plane does not answer"},
    {"workers", true, "no worker reaches the store"},
};

struct client {
    struct bufferevent *stream; /* a reference of our own, which keeps its socket open */
    struct event *deadline;
};

struct metrics {
    const struct metrics_role *role;
    json_t *(*status)(void *context);
    void *context;
    unsigned port;
    struct evhttp *http;
    struct client clients[MAX_CLIENTS];
    size_t accepted;
    struct evhttp_request *waiting[MAX_CLIENTS]; /* for the core's page */
    size_t waiting_count;
};

struct hook {
    void (*run)(void *context);
    void *context;
};

static struct metrics *own;
static struct hook before_scrape, core_fetch;

void metrics_on_scrape(void (*fill)(void *context), void *context)
{
    before_scrape = (struct hook){fill, context};
}

void metrics_on_core_scrape(void (*fetch)(void *context), void *context)
{
    core_fetch = (struct hook){fetch, context};
}

/* Each answer writes a body and returns the HTTP status. */

static int answer_metrics(const struct metrics *metrics, struct evbuffer *body)
{
    json_t *status = metrics->status(metrics->context);

    if (before_scrape.run)
        before_scrape.run(before_scrape.context);
    metrics_write(body, metrics->role->name, metrics->role->folders, status);
    json_decref(status);
    return HTTP_OK;
}

static const char *reason_of(const json_t *status)
{
    FOR_EACH (reason, reasons) {
        const json_t *figure = json_object_get(status, reason->key);

        if (figure && (json_is_true(figure) || json_integer_value(figure)) == reason->when_set)
            return reason->text;
    }
    return "starting or stopping";
}

static int answer_health(const struct metrics *metrics, struct evbuffer *body)
{
    json_t *status = metrics->status(metrics->context);
    bool ready = json_is_true(json_object_get(status, "ready"));

    evbuffer_add_printf(body, "%s\n", ready ? "ready" : reason_of(status));
    json_decref(status);
    return ready ? HTTP_OK : HTTP_SERVUNAVAIL;
}

static int answer_targets(const struct metrics *metrics, struct evbuffer *body)
{
    json_t *groups = targets_list();
    char *text = json_dumps(groups, 0);

    (void)metrics;
    evbuffer_add_printf(body, "%s\n", text ? text : "");
    free(text);
    json_decref(groups);
    return HTTP_OK;
}

static const struct page {
    const char *path;
    const char *type;
    int (*answer)(const struct metrics *metrics, struct evbuffer *body);
} pages[] = {
    {"/metrics", METRICS_TYPE, answer_metrics},
    {"/healthz", "text/plain; charset=utf-8", answer_health},
    {"/targets", "application/json", answer_targets},
};

static void reply(struct evhttp_request *request, const char *type, int status)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Connection", "close");
    evhttp_send_reply(request, status, NULL, NULL);
}

static void refuse_core_page(struct evhttp_request *request, const char *reason)
{
    evbuffer_add_printf(evhttp_request_get_output_buffer(request), "%s\n", reason);
    reply(request, "text/plain; charset=utf-8", HTTP_SERVUNAVAIL);
}

/* A request whose connection has ended lasts until it is answered. */
void metrics_answer_core(struct evbuffer *page)
{
    while (own && own->waiting_count) {
        struct evhttp_request *request = own->waiting[--own->waiting_count];

        if (!page) {
            refuse_core_page(request, "the store cannot be reached");
            continue;
        }
        evbuffer_add(evhttp_request_get_output_buffer(request), evbuffer_pullup(page, -1),
                     evbuffer_get_length(page));
        reply(request, METRICS_TYPE, HTTP_OK);
    }
}

/* All who ask meanwhile share one fetch. */
static void await_core_page(struct metrics *metrics, struct evhttp_request *request)
{
    if (metrics->waiting_count == MAX_CLIENTS) {
        refuse_core_page(request, "too many requests are waiting for the store");
        return;
    }
    metrics->waiting[metrics->waiting_count++] = request;
    if (metrics->waiting_count == 1)
        core_fetch.run(core_fetch.context);
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct metrics *metrics = context;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));

    FOR_EACH (page, pages) {
        if (!path || strcmp(path, page->path) != 0)
            continue;
        reply(request, page->type,
              page->answer(metrics, evhttp_request_get_output_buffer(request)));
        return;
    }
    if (path && strcmp(path, CORE_PAGE) == 0 && core_fetch.run)
        await_core_page(metrics, request);
    else
        evhttp_send_error(request, HTTP_NOTFOUND, NULL);
}

/* If evhttp still has the connection, it sees it end. */
static void dismiss(struct client *client)
{
    if (!client->stream)
        return;
    shutdown(bufferevent_getfd(client->stream), SHUT_RDWR);
    bufferevent_decref(client->stream);
    client->stream = NULL;
}

static void on_deadline(evutil_socket_t unused, short what, void *client)
{
    (void)unused, (void)what;
    dismiss(client);
}

/* Evhttp bounds neither the number of connections nor their age. Here each displaces the oldest. */
static struct bufferevent *on_connection(struct event_base *loop, void *context)
{
    struct metrics *metrics = context;
    struct client *client = &metrics->clients[metrics->accepted++ % MAX_CLIENTS];

    dismiss(client);
    client->stream = bufferevent_socket_new(loop, -1, BEV_OPT_CLOSE_ON_FREE);
    if (client->stream) {
        bufferevent_incref(client->stream);
        bufferevent_setwatermark(client->stream, EV_READ, 0, (size_t)2 * MAX_REQUEST_SIZE);
        evtimer_add(client->deadline, &(struct timeval){.tv_sec = CLIENT_SECONDS});
    }
    return client->stream;
}

static struct evconnlistener *listen_on(struct event_base *loop, unsigned port)
{
    struct sockaddr_storage address;
    int size = sizeof address;

    evutil_parse_sockaddr_port(metrics_listening_address(port).text, (struct sockaddr *)&address,
                               &size);
    return evconnlistener_new_bind(
        loop, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
        MAX_CLIENTS, (struct sockaddr *)&address, size);
}

static void serve(struct metrics *metrics, struct event_base *loop, struct evconnlistener *listener)
{
    metrics->http = evhttp_new(loop);
    FOR_EACH (client, metrics->clients)
        client->deadline = evtimer_new(loop, on_deadline, client);
    evhttp_set_allowed_methods(metrics->http, EVHTTP_REQ_GET);
    evhttp_set_max_headers_size(metrics->http, MAX_REQUEST_SIZE);
    evhttp_set_max_body_size(metrics->http, 0);
    evhttp_set_bevcb(metrics->http, on_connection, metrics);
    evhttp_set_gencb(metrics->http, on_request, metrics);
    evhttp_bind_listener(metrics->http, listener);
    targets_enter(metrics->port);
}

struct metrics *metrics_open(struct event_base *loop, const char *role,
                             json_t *(*status)(void *context), void *context)
{
    const struct metrics_role *row = metrics_role_find(role);
    unsigned first = metrics_first_port();

    if (!first || !row)
        return NULL;
    for (unsigned port = first + row->first_port; port < first + row->end_port; port++) {
        struct evconnlistener *listener = listen_on(loop, port);

        if (!listener)
            continue;
        own = must_alloc(sizeof *own);
        *own = (struct metrics){row, status, context, .port = port};
        serve(own, loop, listener);
        return own;
    }

    const char *cause = strerror(errno);

    log_warning("serving no metrics: cannot listen on %s or the next %u ports: %s",
                metrics_listening_address(first + row->first_port).text,
                row->end_port - row->first_port - 1, cause);
    return NULL;
}

struct label metrics_own_address(void)
{
    return own ? metrics_address(own->port) : (struct label){""};
}

void metrics_close(struct metrics *metrics)
{
    if (!metrics)
        return;
    metrics_answer_core(NULL);
    own = NULL;
    targets_leave(metrics->port);
    evhttp_free(metrics->http);
    FOR_EACH (client, metrics->clients) {
        dismiss(client);
        event_free(client->deadline);
    }
    free(metrics);
}
