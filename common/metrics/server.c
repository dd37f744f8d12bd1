/*
 * Each role has a few ports, and a process takes the first that is free, so a replacement gets the
 * port of the one that died. It leaves a link in the state directory, from the port to its pid,
 * which lets the supervisor list the processes without waiting for any of them.
 */
#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/config/home.h"
#include "common/config/notation.h"
#include "common/metrics/metrics.h"

enum { MAX_CLIENTS = 32, MAX_REQUEST_SIZE = 8192, CLIENT_SECONDS = 10 };

static const struct role {
    const char *name;
    unsigned first_port; /* counted from the configured one */
    unsigned end_port;
    const char *folders[5];
} roles[] = {
    {"supervisor", 0, 4, {"ops/supervisor/"}},
    {"frontend", 4, 12, {"frontend/", "common/", "store/", "ops/node/"}},
    {"userplane", 12, 16, {"userplane/"}},
    {"worker", 16, METRICS_PORTS, {"workers/", "common/", "store/", "ops/node/"}},
};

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
    const struct role *role;
    json_t *(*status)(void *context);
    void *context;
    unsigned port;
    struct evhttp *http;
    struct client clients[MAX_CLIENTS];
    size_t accepted;
};

static struct metrics_config setting;

void metrics_setup(const struct metrics_config *config)
{
    setting = *config;
}

static struct label address_text(unsigned port)
{
    struct label label = {""};

    text_append(label.text, sizeof label.text,
                setting.address.size == IPV6_SIZE ? "[%s]:%u" : "%s:%u",
                ip_text(&setting.address).text, port);
    return label;
}

static struct path link_path(unsigned port)
{
    struct path path = home_path("metrics");

    text_append(path.text, sizeof path.text, ".%u", port);
    return path;
}

/* Each answer writes a body and returns the HTTP status. */

static int answer_metrics(const struct metrics *metrics, struct evbuffer *body)
{
    json_t *status = metrics->status(metrics->context);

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

static bool is_served(unsigned port)
{
    char text[16] = "";
    uint64_t pid;

    return readlink(link_path(port).text, text, sizeof text - 1) > 0 &&
           number_parse(text, 1, INT32_MAX, &pid) && kill((pid_t)pid, 0) == 0;
}

static int answer_targets(const struct metrics *metrics, struct evbuffer *body)
{
    json_t *groups = json_array();

    (void)metrics;
    FOR_EACH (role, roles)
        for (unsigned port = setting.port + role->first_port; port < setting.port + role->end_port;
             port++)
            if (is_served(port))
                json_array_append_new(groups,
                                      json_pack("{s[s] s{ss}}", "targets", address_text(port).text,
                                                "labels", "role", role->name));

    char *text = json_dumps(groups, 0);

    evbuffer_add_printf(body, "%s\n", text ? text : "");
    free(text);
    json_decref(groups);
    return HTTP_OK;
}

static const struct page {
    const char *path;
    const char *type;
    int (*answer)(const struct metrics *metrics, struct evbuffer *body);
    const char *only_role;
} pages[] = {
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", answer_metrics, NULL},
    {"/healthz", "text/plain; charset=utf-8", answer_health, NULL},
    {"/targets", "application/json", answer_targets, "supervisor"},
};

static void on_request(struct evhttp_request *request, void *context)
{
    const struct metrics *metrics = context;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

    FOR_EACH (page, pages) {
        if (!path || strcmp(path, page->path) != 0 ||
            (page->only_role && strcmp(page->only_role, metrics->role->name) != 0))
            continue;
        evhttp_add_header(headers, "Content-Type", page->type);
        evhttp_add_header(headers, "Connection", "close");
        evhttp_send_reply(request, page->answer(metrics, evhttp_request_get_output_buffer(request)),
                          NULL, NULL);
        return;
    }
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

    evutil_parse_sockaddr_port(address_text(port).text, (struct sockaddr *)&address, &size);
    return evconnlistener_new_bind(
        loop, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
        MAX_CLIENTS, (struct sockaddr *)&address, size);
}

static void serve(struct metrics *metrics, struct event_base *loop, struct evconnlistener *listener)
{
    struct label pid = {""};

    metrics->http = evhttp_new(loop);
    FOR_EACH (client, metrics->clients)
        client->deadline = evtimer_new(loop, on_deadline, client);
    evhttp_set_allowed_methods(metrics->http, EVHTTP_REQ_GET);
    evhttp_set_max_headers_size(metrics->http, MAX_REQUEST_SIZE);
    evhttp_set_max_body_size(metrics->http, 0);
    evhttp_set_bevcb(metrics->http, on_connection, metrics);
    evhttp_set_gencb(metrics->http, on_request, metrics);
    evhttp_bind_listener(metrics->http, listener);

    text_append(pid.text, sizeof pid.text, "%d", getpid());
    unlink(link_path(metrics->port).text);
    if (symlink(pid.text, link_path(metrics->port).text) != 0)
        log_warning("cannot make %s: %s", link_path(metrics->port).text, strerror(errno));
}

struct metrics *metrics_open(struct event_base *loop, const char *role,
                             json_t *(*status)(void *context), void *context)
{
    const struct role *row = roles;

    while (row < roles + ARRAY_SIZE(roles) && strcmp(row->name, role) != 0)
        row++;
    if (!setting.port || row == roles + ARRAY_SIZE(roles))
        return NULL;
    for (unsigned port = setting.port + row->first_port; port < setting.port + row->end_port;
         port++) {
        struct evconnlistener *listener = listen_on(loop, port);

        if (!listener)
            continue;

        struct metrics *metrics = must_alloc(sizeof *metrics);

        *metrics = (struct metrics){row, status, context, .port = port};
        serve(metrics, loop, listener);
        return metrics;
    }

    const char *cause = strerror(errno);

    log_warning("serving no metrics: cannot listen on %s or the next %u ports: %s",
                address_text(setting.port + row->first_port).text,
                row->end_port - row->first_port - 1, cause);
    return NULL;
}

struct label metrics_address(const struct metrics *metrics)
{
    return address_text(metrics->port);
}

void metrics_close(struct metrics *metrics)
{
    if (!metrics)
        return;
    unlink(link_path(metrics->port).text);
    evhttp_free(metrics->http);
    FOR_EACH (client, metrics->clients) {
        dismiss(client);
        event_free(client->deadline);
    }
    free(metrics);
}
