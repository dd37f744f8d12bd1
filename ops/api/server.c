#include "ops/api/server.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/config/cluster.h"
#include "ops/api/job.h"

enum {
    MAX_CLIENTS = 256,
    CLOSING_CLIENTS = 64, /* those that were displaced, and that the daemon has yet to drop */
    IDLE_SECONDS = 30,
    MEMORY_PER_CLIENT = 128 << 10,
    MAX_PEM_SIZE = 1 << 20,
};

enum standing { STRANGER, OPERATOR, BUSY, DISPLACED };

struct client {
    int socket;
    enum standing standing;
    TAILQ_ENTRY(client) link;
};

static void displace_one(struct server *server)
{
    struct client *lowest = TAILQ_FIRST(&server->clients);
    struct client *client;

    TAILQ_FOREACH (client, &server->clients, link)
        if (client->standing < lowest->standing)
            lowest = client;
    if (lowest && lowest->standing < BUSY) {
        shutdown(lowest->socket, SHUT_RDWR);
        lowest->standing = DISPLACED;
    }
}

/* A newcomer always gets in, so that connections that only sit there lock nobody out. */
static void on_connection(void *context, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event)
{
    struct server *server = context;
    struct client *client = *state;

    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        TAILQ_REMOVE(&server->clients, client, link);
        server->client_count--;
        free(client);
        return;
    }
    if (server->client_count++ >= MAX_CLIENTS)
        displace_one(server);
    *state = client = must_alloc(sizeof *client);
    client->socket =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    TAILQ_INSERT_TAIL(&server->clients, client, link);
}

void server_note_operator(struct server *server, struct MHD_Connection *connection, bool is_busy)
{
    struct client *client =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;

    client->standing = is_busy ? BUSY : OPERATOR;
    TAILQ_REMOVE(&server->clients, client, link);
    TAILQ_INSERT_TAIL(&server->clients, client, link);
}

static void on_due(evutil_socket_t unused, short what, void *context)
{
    struct server *server = context;
    MHD_UNSIGNED_LONG_LONG wait_ms;

    (void)unused, (void)what;
    MHD_run(server->daemon);
    if (MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES)
        evtimer_add(server->timer, &((struct timeval){(time_t)(wait_ms / 1000),
                                                      (suseconds_t)(wait_ms % 1000 * 1000)}));
}

void server_wake(struct server *server)
{
    event_active(server->readable, EV_READ, 0);
}

/* The daemon would cut a path short at %00, and take %2F for a slash. call.c decodes instead. */
static size_t leave_encoded(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context, (void)connection;
    return strlen(text);
}

static int listen_on(const struct endpoint *endpoint, struct problem *problem)
{
    struct sockaddr_storage address = {0};
    int size = sizeof address;

    evutil_parse_sockaddr_port(endpoint_text(endpoint).text, (struct sockaddr *)&address, &size);

    int listener = socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (listener >= 0 && evutil_make_listen_socket_reuseable(listener) == 0 &&
        bind(listener, (struct sockaddr *)&address, (socklen_t)size) == 0 &&
        listen(listener, SOMAXCONN) == 0)
        return listener;
    refuse(problem,
           "cannot listen on %s: %s. Set api.listen to another ADDRESS:PORT or to off, or run "
           "'dunlin api --listen ADDRESS:PORT'",
           endpoint_text(endpoint).text, strerror(errno));
    if (listener >= 0)
        close(listener);
    return -1;
}

static bool read_pem(const char *path, char **pem, struct problem *problem)
{
    *pem = text_file_read(path, MAX_PEM_SIZE, problem);
    return *pem || refuse(problem, "cannot read %s of api.tls: %s", path, problem->text);
}

static struct MHD_Daemon *start_daemon(struct server *server, int listener)
{
    struct MHD_OptionItem tls[] = {
        {server->key ? MHD_OPTION_HTTPS_MEM_KEY : MHD_OPTION_END, 0, server->key},
        {MHD_OPTION_HTTPS_MEM_CERT, 0, server->certificate},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, (void *)"NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };

    return MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (server->key ? MHD_USE_TLS : 0), 0, NULL, NULL,
        exchange_advance, server, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_NOTIFY_COMPLETED,
        exchange_end, server, MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
        MHD_OPTION_UNESCAPE_CALLBACK, leave_encoded, NULL, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)(MAX_CLIENTS + CLOSING_CLIENTS), MHD_OPTION_CONNECTION_TIMEOUT,
        (unsigned)IDLE_SECONDS, MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)MEMORY_PER_CLIENT,
        MHD_OPTION_ARRAY, tls, MHD_OPTION_END);
}

bool server_open(struct server *server, struct event_base *loop, struct problem *problem)
{
    const struct tls_files *tls = &server->config->tls;

    TAILQ_INIT(&server->clients);
    if (tls->key[0] && !(read_pem(tls->certificate, &server->certificate, problem) &&
                         read_pem(tls->key, &server->key, problem)))
        return false;

    int listener = listen_on(&server->config->listen, problem);

    if (listener < 0)
        return false;
    server->daemon = start_daemon(server, listener);
    if (!server->daemon)
        return refuse(problem, "cannot start the HTTP server%s",
                      server->key ? "; api.tls needs a certificate and its own key, in PEM with "
                                    "no passphrase"
                                  : "");

    int events = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;

    server->timer = evtimer_new(loop, on_due, server);
    server->readable = event_new(loop, events, EV_READ | EV_PERSIST, on_due, server);
    event_add(server->readable, NULL);
    server_wake(server);
    return true;
}

void server_close(struct server *server)
{
    if (server->daemon) {
        server->is_closing = true; /* the daemon cannot stop with a connection suspended */
        jobs_cancel();
        MHD_run(server->daemon);
        event_free(server->readable);
        event_free(server->timer);
        MHD_stop_daemon(server->daemon);
    }
    free(server->certificate);
    free(server->key);
}
