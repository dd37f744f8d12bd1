/* `dunlin api`, the role that serves the API and the console, and `dunlin console`. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/bus/control.h"
#include "common/config/cluster.h"
#include "ops/api/job.h"
#include "ops/api/server.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/host/network.h"
#include "ops/node/reload.h"
#include "ops/supervisor/privileges.h"
#include "ops/supervisor/supervisor.h"

static bool is_anywhere(const struct ip_address *address)
{
    return bytes_equal(ip_bytes(address), (struct bytes){(uint8_t[IPV6_SIZE]){0}, address->size});
}

static struct label url_of(const struct api_config *config)
{
    struct endpoint endpoint = config->listen;
    struct label url = {""};

    if (is_anywhere(&endpoint.address))
        ip_parse(endpoint.address.size == IPV4_SIZE ? "127.0.0.1" : "::1", &endpoint.address);
    text_append(url.text, sizeof url.text, "%s://%s/", config->tls.key[0] ? "https" : "http",
                endpoint_text(&endpoint).text);
    return url;
}

static json_t *answer_status(void *context, const json_t *request)
{
    const struct server *server = context;

    (void)request;
    return json_pack("{sb ss}", "ready", true, "url", url_of(server->config).text);
}

static json_t *answer_console(void *context, const json_t *request)
{
    const struct server *server = context;

    (void)request;
    return json_pack("{ss ss}", "url", url_of(server->config).text, "token", server->token.text);
}

static void on_signal(evutil_socket_t number, short what, void *loop)
{
    (void)what;
    if (number == SIGCHLD)
        jobs_reap();
    else
        event_base_loopbreak(loop);
}

/* Of all that may change, this role uses only the log's settings. */
static bool reload(void *context, struct config *next, const char *yaml, struct problem *problem)
{
    (void)context, (void)next, (void)yaml, (void)problem;
    return true;
}

static int serve(struct server *server, struct event_base *loop)
{
    static const struct control_command commands[] = {
        {"status", answer_status}, {"console", answer_console}, {0}};
    const struct api_config *config = server->config;
    struct control *control = control_open(loop, "api", commands, server);

    if (!control)
        return EXIT_FAILURE;
    log_info("the console and the API are at %s; 'dunlin console' prints a link with the token",
             url_of(config).text);
    if (!config->tls.key[0] && !address_is_loopback(&config->listen.address))
        log_warning("the token and SIM keys cross the network in the clear; set api.tls");
    reload_listen(loop, reload, NULL);
    event_base_dispatch(loop);
    reload_end();
    control_close(control);
    return EXIT_SUCCESS;
}

static int run_server(const struct config *config, const char *config_file)
{
    static const int numbers[] = {SIGCHLD, SIGINT, SIGTERM};
    struct server server = {.config = &config->api, .config_file = config_file};
    struct event_base *loop = event_base_new();
    struct event *signals[ARRAY_SIZE(numbers)];
    struct problem problem;
    int status = EXIT_FOR_GOOD;

    if (!loop)
        return cli_fail("cannot make an event loop");
    signal(SIGPIPE, SIG_IGN);
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        signals[i] = evsignal_new(loop, numbers[i], on_signal, loop);
        event_add(signals[i], NULL);
    }
    server.activity = activity_open(loop, &config->redis);
    if (token_open(&config->api, &server.token, &problem) && server_open(&server, loop, &problem))
        status = serve(&server, loop);
    else
        log_warning("%s", problem.text);
    server_close(&server);
    activity_close(server.activity);
    FOR_EACH (event, signals)
        event_free(*event);
    event_base_free(loop);
    return status;
}

static int print_routes(const struct cli_arguments *arguments)
{
    json_t *all = routes_describe();

    if (cli_value(arguments, "json")) {
        cli_print_json(all);
        return EXIT_SUCCESS;
    }
    cli_print_table(json_object_get(all, "routes"),
                    (const char *const[]){"method", "path", "command", "members", NULL});
    puts("\nNot in the API:");
    cli_print_table(json_object_get(all, "left_out"),
                    (const char *const[]){"command", "reason", NULL});
    json_decref(all);
    return EXIT_SUCCESS;
}

static int run_api(const struct cli_arguments *arguments)
{
    static struct config config;
    const char *listen = cli_value(arguments, "listen");
    struct path path;

    if (cli_value(arguments, "routes"))
        return print_routes(arguments);
    supervisor_follow();
    if (!core_find_config(arguments, &path))
        return core_absent();

    struct config_error error;
    const struct edition *edition = reload_begin("api", path.text, NULL, &error);

    if (!edition)
        return cli_fail("%s", error.text);
    config = edition->config;
    if (listen && !endpoint_parse(listen, &config.api.listen))
        return cli_misuse(arguments, "--listen takes ADDRESS:PORT, as in 127.0.0.1:9631");
    if (!config.api.listen.port)
        return cli_misuse(arguments, "api.listen is off in %s; give --listen", path.text);
    if (!privileges_become_service() || !home_create())
        return EXIT_FAILURE;
    return run_server(&config,
                      strcmp(path.text, home_path(RUNNING_CONFIG).text) == 0 ? NULL : path.text);
}

static int print_link(const struct cli_arguments *arguments, const char *url, const char *token)
{
    if (cli_value(arguments, "json"))
        cli_print_json(json_pack("{ss++ ss+ ss}", "url", url, "#token=", token, "api", url,
                                 &API_PREFIX[1], "token", token));
    else if (cli_value(arguments, "token"))
        puts(token);
    else
        printf("%s#token=%s\n", url, token);
    return EXIT_SUCCESS;
}

static int run_console(const struct cli_arguments *arguments)
{
    json_t *request = json_pack("{ss}", "command", "console");
    json_t *answers = control_ask("api", request);
    const char *url;
    const char *token;
    int status;

    if (json_unpack(answers, "[{ss ss}]", "url", &url, "token", &token) == 0)
        status = print_link(arguments, url, token);
    else if (supervisor_is_running())
        status = cli_fail_as(FAILURE_UNAVAILABLE,
                             "the core runs without its API: api.listen is off, or the core's log "
                             "says why.\nStart one with 'dunlin api --listen 127.0.0.1:9631'.");
    else
        status = core_absent();
    json_decref(answers);
    json_decref(request);
    return status;
}

const struct cli_command api_commands[] = {
    {"api", "", "Run only the REST API and the web console", run_api,
     CLI_OPTIONS(CLI_CONFIG, CLI_VALUE("listen", "ADDRESS:PORT", "In place of api.listen"),
                 CLI_FLAG("routes", "Only list the routes, with their commands"), CLI_JSON),
     "Requests need the token in $DUNLIN_DIR/api-token, which is made at the first start.\n"
     "It exits with status 78 if it cannot have its port, its token or its certificate."},
    {"console", "", "Print the link that opens the web console", run_console,
     CLI_OPTIONS(CLI_FLAG("token", "Print only the API's token"), CLI_JSON),
     "The link holds the token, which gives full control of the core: keep it to yourself.\n"
     "From another machine, first run: ssh -L 9630:127.0.0.1:9630 THIS_MACHINE"},
    {0},
};
