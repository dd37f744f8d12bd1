/* The answering side of a control socket: one request and one answer per connection. */
#include "common/bus/control.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/config/home.h"
#include "common/metrics/load.h"
#include "common/metrics/metrics.h"

enum { MAX_REQUEST_SIZE = 64 << 10, MAX_CLIENTS = 64, CLIENT_PATIENCE_SECONDS = 5 };

struct client {
    LIST_ENTRY(client) link;
    struct control *control;
    struct bufferevent *stream;
};

struct control {
    const char *role;
    const struct control_command *commands;
    void *context;
    struct path path;
    struct evconnlistener *listener;
    LIST_HEAD(, client) clients;
    size_t client_count;
    struct metrics *metrics;
};

static const struct control *own_control;

static struct {
    const struct control_command *commands;
    void *context;
} extension;

void control_extend(const struct control_command *commands, void *context)
{
    extension.commands = commands;
    extension.context = context;
}

static void describe_process(const struct control *control, json_t *answer)
{
    json_t *counters = json_object();

    for (const struct counter *counter = counters_first(); counter; counter = counter->next)
        json_object_set_new(counters, counter->name, json_integer((json_int_t)counter->value));
    json_object_set_new(answer, "role", json_string(control->role));
    json_object_set_new(answer, "pid", json_integer(getpid()));
    json_object_set_new(answer, "counters", counters);
    json_object_set_new(answer, "load", load_describe(control->role));
    if (control->metrics)
        json_object_set_new(answer, "metrics", json_string(metrics_own_address().text));
}

static const struct control_command *find_command(const struct control_command *command,
                                                  const char *name)
{
    while (command && command->name && strcmp(command->name, name) != 0)
        command++;
    return command && command->name ? command : NULL;
}

/* The role's answer, the extension's, or both in one. */
static json_t *run_command(const struct control *control, const char *name, const json_t *request)
{
    const struct control_command *own = find_command(control->commands, name);
    const struct control_command *added = find_command(extension.commands, name);
    json_t *answer = own ? own->run(control->context, request) : json_object();

    if (answer && added)
        json_object_update_new(answer, added->run(extension.context, request));
    return answer;
}

static json_t *own_status(void *argument)
{
    const struct control *control = argument;

    return find_command(control->commands, "status") ? run_command(control, "status", NULL) : NULL;
}

static json_t *run_request(const struct control *control, const json_t *request)
{
    const char *name = json_string_value(json_object_get(request, "command"));

    if (!name)
        return json_pack("{ss}", "error", "expected one line of JSON with a \"command\"");
    if (!find_command(control->commands, name) && !find_command(extension.commands, name))
        return json_pack("{ss}", "error", "unknown command");

    json_t *answer = run_command(control, name, request);

    if (!answer)
        return json_pack("{ss}", "error", "the command failed");
    if (strcmp(name, "status") == 0)
        describe_process(control, answer);
    return answer;
}

char *control_answer(struct bytes request)
{
    if (!own_control)
        return NULL;

    json_t *parsed = json_loadb((const char *)request.data, request.size, 0, NULL);
    json_t *answer = run_request(own_control, parsed);
    char *text = json_dumps(answer, JSON_COMPACT);

    json_decref(answer);
    json_decref(parsed);
    return text;
}

static void drop_client(struct client *client)
{
    client->control->client_count--;
    evconnlistener_enable(client->control->listener);
    LIST_REMOVE(client, link);
    bufferevent_free(client->stream);
    free(client);
}

static void on_answered(struct bufferevent *stream, void *client)
{
    (void)stream;
    drop_client(client);
}

static void on_trouble(struct bufferevent *stream, short what, void *client)
{
    (void)stream, (void)what;
    drop_client(client);
}

static int add_to_buffer(const char *text, size_t size, void *buffer)
{
    return evbuffer_add(buffer, text, size);
}

static void on_request(struct bufferevent *stream, void *argument)
{
    struct client *client = argument;
    struct evbuffer *input = bufferevent_get_input(stream);
    size_t size;
    char *line = evbuffer_readln(input, &size, EVBUFFER_EOL_CRLF);

    if (!line && evbuffer_get_length(input) <= MAX_REQUEST_SIZE)
        return;

    json_t *request = line ? json_loadb(line, size, 0, NULL) : NULL;
    json_t *answer = run_request(client->control, request);

    bufferevent_disable(stream, EV_READ);
    bufferevent_setcb(stream, NULL, on_answered, on_trouble, client);
    json_dump_callback(answer, add_to_buffer, bufferevent_get_output(stream), JSON_COMPACT);
    bufferevent_write(stream, "\n", 1);
    json_decref(answer);
    json_decref(request);
    free(line);
}

static void on_connection(struct evconnlistener *listener, int socket, struct sockaddr *peer,
                          int peer_size, void *argument)
{
    static const struct timeval patience = {.tv_sec = CLIENT_PATIENCE_SECONDS};
    struct control *control = argument;
    struct bufferevent *stream =
        bufferevent_socket_new(evconnlistener_get_base(listener), socket, BEV_OPT_CLOSE_ON_FREE);

    (void)peer, (void)peer_size;
    if (!stream) {
        close(socket);
        return;
    }

    struct client *client = must_alloc(sizeof *client);

    *client = (struct client){.control = control, .stream = stream};
    LIST_INSERT_HEAD(&control->clients, client, link);
    if (++control->client_count >= MAX_CLIENTS)
        evconnlistener_disable(listener);
    bufferevent_setcb(stream, on_request, NULL, on_trouble, client);
    bufferevent_set_timeouts(stream, &patience, &patience);
    bufferevent_enable(stream, EV_READ);
}

/* The socket gets its name only once it listens, so a socket that refuses is a dead process's. */
static bool start_listening(struct control *control, struct event_base *loop)
{
    struct sockaddr_un draft = {.sun_family = AF_UNIX};

    text_append(draft.sun_path, sizeof draft.sun_path, "%s/%s.%d.new", home_directory().text,
                control->role, getpid());
    unlink(draft.sun_path);
    control->listener = evconnlistener_new_bind(loop, on_connection, control,
                                                LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1,
                                                (struct sockaddr *)&draft, sizeof draft);
    return control->listener && chmod(draft.sun_path, 0600) == 0 &&
           rename(draft.sun_path, control->path.text) == 0;
}

struct control *control_open(struct event_base *loop, const char *role,
                             const struct control_command *commands, void *context)
{
    if (!home_create())
        return NULL;

    struct control *control = must_alloc(sizeof *control);

    *control = (struct control){role, commands, context, .path = home_path(role)};
    text_append(control->path.text, sizeof control->path.text, ".%d" CONTROL_SUFFIX, getpid());
    signal(SIGPIPE, SIG_IGN); /* a client may leave before its answer */
    if (start_listening(control, loop)) {
        control->metrics = metrics_open(loop, role, own_status, control);
        own_control = control;
        return control;
    }
    log_error("cannot listen on %s: %s", control->path.text, strerror(errno));
    control_close(control);
    return NULL;
}

void control_close(struct control *control)
{
    if (!control)
        return;
    for (struct client *client = LIST_FIRST(&control->clients), *next; client; client = next) {
        next = LIST_NEXT(client, link);
        drop_client(client);
    }
    if (own_control == control)
        own_control = NULL;
    metrics_close(control->metrics);
    unlink(control->path.text);
    if (control->listener)
        evconnlistener_free(control->listener);
    free(control);
}
