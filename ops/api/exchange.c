/*
 * One request. Its headers decide whether it is refused, before any of a big body is read. Else
 * the body is gathered, and the connection is suspended while a job runs the command.
 */
#include <inttypes.h>
#include <netdb.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/config/notation.h"
#include "ops/api/answer.h"
#include "ops/api/job.h"
#include "ops/api/pages.h"
#include "ops/api/server.h"

COUNTER(api_requests, "Requests to the API and for the console's files");
COUNTER(api_requests_unauthorized, "Requests to the API without the right token");
COUNTER(api_requests_throttled, "Requests to the API that were refused for their rate");

enum { MAX_HEADER_SIZE = 8 << 10, MAX_JSON_SIZE = 16 << 10, BURST_SECONDS = 2 };

#define UNKNOWN_SIZE UINT64_MAX

struct exchange {
    struct job job; /* first, so that its callback finds the rest */
    struct server *server;
    struct MHD_Connection *connection;
    struct call call;
    struct problem problem;
    struct answer answer;
    bool is_operator;
    bool has_place; /* among the jobs */
    uint64_t body_size;
    uint8_t json[MAX_JSON_SIZE];
};

static const char *header(const struct exchange *exchange, const char *name)
{
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

static uint64_t declared_size(const struct exchange *exchange)
{
    const char *length = header(exchange, MHD_HTTP_HEADER_CONTENT_LENGTH);

    if (header(exchange, MHD_HTTP_HEADER_TRANSFER_ENCODING))
        return UNKNOWN_SIZE;
    return length ? min_u64(strtoull(length, NULL, 10), UNKNOWN_SIZE - 1) : 0;
}

static bool takes_file(const struct exchange *exchange)
{
    return exchange->call.route->traits & ROUTE_TAKES_FILE;
}

static uint64_t size_limit(const struct exchange *exchange)
{
    return takes_file(exchange) ? exchange->server->config->max_import_size : MAX_JSON_SIZE;
}

static struct answer refuse_size(const struct exchange *exchange)
{
    return answer_error(MHD_HTTP_CONTENT_TOO_LARGE, "the body is larger than %" PRIu64 " bytes%s",
                        size_limit(exchange),
                        takes_file(exchange) ? "; split the file, or raise api.max_import_size"
                                             : "");
}

static struct answer refuse_call(const struct exchange *exchange)
{
    return answer_error(MHD_HTTP_BAD_REQUEST, "%s", exchange->problem.text);
}

static struct answer refuse_method(const char *allowed)
{
    return answer_with(
        answer_error(MHD_HTTP_METHOD_NOT_ALLOWED, "this path takes only %s", allowed),
        MHD_HTTP_HEADER_ALLOW, allowed);
}

static bool spend(struct allowance *allowance, uint32_t rate)
{
    uint64_t now_ms = monotonic_ms();
    double most = (double)rate * BURST_SECONDS;

    allowance->requests += (double)(now_ms - allowance->at_ms) * rate / 1000;
    allowance->at_ms = now_ms;
    if (allowance->requests > most)
        allowance->requests = most;
    if (allowance->requests < 1)
        return false;
    allowance->requests--;
    return true;
}

/* Each of the checks returns a refusal, or no answer. */

static struct answer check_caller(struct exchange *exchange)
{
    struct server *server = exchange->server;
    const char *authorization = header(exchange, MHD_HTTP_HEADER_AUTHORIZATION);

    exchange->is_operator = token_is_in(&server->token, authorization);
    api_requests_unauthorized.value += !exchange->is_operator;
    if (exchange->is_operator)
        server_note_operator(server, exchange->connection, true);
    if (!spend(exchange->is_operator ? &server->operators : &server->strangers,
               server->config->rate)) {
        api_requests_throttled.value++;
        return answer_error(MHD_HTTP_TOO_MANY_REQUESTS,
                            "more than %u requests a second; slow down, or raise api.rate",
                            server->config->rate);
    }
    if (exchange->is_operator)
        return (struct answer){0};
    return answer_with(
        answer_error(MHD_HTTP_UNAUTHORIZED,
                     "%s; 'dunlin console --token' on the core's machine prints it",
                     authorization ? "that is not this core's token"
                                   : "send the token in a header, 'Authorization: Bearer TOKEN'"),
        MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer realm=\"dunlin\"");
}

static bool has_type(const struct exchange *exchange, const char *wanted)
{
    const char *type = header(exchange, MHD_HTTP_HEADER_CONTENT_TYPE);

    return type && strcspn(type, "; ") == strlen(wanted) &&
           strncasecmp(type, wanted, strlen(wanted)) == 0;
}

static struct answer check_body(const struct exchange *exchange)
{
    uint64_t size = declared_size(exchange);

    if (size != UNKNOWN_SIZE && size > size_limit(exchange))
        return refuse_size(exchange);
    if (header(exchange, MHD_HTTP_HEADER_CONTENT_ENCODING))
        return answer_error(MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, "send the body uncompressed");
    if (takes_file(exchange) && has_type(exchange, "multipart/form-data"))
        return answer_error(MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                            "send the file itself as the body, as with curl --data-binary @FILE");
    if (size && !takes_file(exchange) && !has_type(exchange, JSON_TYPE) &&
        !has_type(exchange, "application/merge-patch+json"))
        return answer_error(MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                            "the body must be JSON, with 'Content-Type: " JSON_TYPE "'");
    return (struct answer){0};
}

static enum MHD_Result take_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                      const char *value)
{
    struct exchange *exchange = context;

    (void)kind;
    return (!name[0] && !value) ||
                   call_take_parameter(&exchange->call, name, value, &exchange->problem)
               ? MHD_YES
               : MHD_NO;
}

static struct answer check_route(struct exchange *exchange, const char *method, const char *path)
{
    struct path_parts parts;
    struct label allowed;
    const struct route *route = route_find(method, path, &parts, &allowed);

    if (!route && allowed.text[0])
        return refuse_method(allowed.text);
    if (!route)
        return answer_error(MHD_HTTP_NOT_FOUND,
                            "there is no such route; " API_PREFIX "/openapi.json lists them");
    if (call_begin(&exchange->call, route, &parts, &exchange->problem))
        MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, take_parameter,
                                  exchange);
    return exchange->problem.text[0] ? refuse_call(exchange) : check_body(exchange);
}

static struct answer check_room(struct exchange *exchange)
{
    exchange->has_place = job_enter(&exchange->job);
    if (exchange->has_place && takes_file(exchange))
        exchange->job.input = memfd_create("import", MFD_CLOEXEC);
    if (exchange->has_place)
        return (struct answer){0};
    if (exchange->call.route->traits & ROUTE_IS_LONG)
        return answer_error(MHD_HTTP_SERVICE_UNAVAILABLE,
                            "%d imports, exports, audits or drains are running; try again later",
                            MAX_LONG_JOBS);
    return answer_error(MHD_HTTP_SERVICE_UNAVAILABLE, "too many requests are waiting; try again");
}

/* Returns the answer, if the headers settle it. */
static struct answer receive_headers(struct exchange *exchange, const char *method,
                                     const char *path)
{
    const union MHD_ConnectionInfo *headers =
        MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE);
    struct asset page;

    if (headers && headers->header_size > MAX_HEADER_SIZE)
        return answer_error(MHD_HTTP_REQUEST_HEADER_FIELDS_TOO_LARGE,
                            "the URL and the headers are larger than %d bytes", MAX_HEADER_SIZE);
    if (strcmp(method, "HEAD") == 0)
        method = "GET";
    if (page_find(path, &page))
        return strcmp(method, "GET") == 0 ? answer_bytes(page.content_type, page.bytes)
                                          : refuse_method("GET");
    if (strncmp(path, API_PREFIX "/", strlen(API_PREFIX "/")) != 0)
        return answer_error(MHD_HTTP_NOT_FOUND,
                            "there is no such page; the API is under " API_PREFIX "/");

    struct answer answer = check_caller(exchange);

    if (!answer.status)
        answer = check_route(exchange, method, path + strlen(API_PREFIX));
    return answer.status ? answer : check_room(exchange);
}

static struct answer receive_data(struct exchange *exchange, const char *data, size_t size)
{
    if (exchange->body_size + size > size_limit(exchange))
        return refuse_size(exchange);
    if (!takes_file(exchange))
        memcpy(exchange->json + exchange->body_size, data, size);
    else if (write(exchange->job.input, data, size) != (ssize_t)size)
        return answer_error(MHD_HTTP_SERVICE_UNAVAILABLE, "the server has no room for the file");
    exchange->body_size += size;
    return (struct answer){0};
}

static void log_change(const struct exchange *exchange)
{
    const struct cli_arguments *arguments = &exchange->call.arguments;
    const char *subject = arguments->operand_count && !takes_file(exchange)
                              ? arguments->operands[0]
                              : cli_value(arguments, "imsi");
    const struct sockaddr *client =
        MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)
            ->client_addr;
    char host[INET6_ADDRSTRLEN] = "";

    getnameinfo(client, sizeof(struct sockaddr_in6), host, sizeof host, NULL, 0, NI_NUMERICHOST);
    log_info("%s asked for %s%s%s: %u", host, arguments->command->name, subject ? " " : "",
             subject ? cli_quote(subject).text : "", exchange->job.status);
}

static void on_done(struct job *job)
{
    struct exchange *exchange = (struct exchange *)job;
    const struct route *route = exchange->call.route;
    bool is_csv = route->traits & ROUTE_GIVES_CSV && job->status == MHD_HTTP_OK;

    if (job->trouble) {
        exchange->answer = answer_error(job->status, "%s", job->trouble);
    } else {
        exchange->answer =
            answer_file(job->status, is_csv ? "text/csv; charset=utf-8" : JSON_TYPE, job->output);
        job->output = -1;
    }
    if (is_csv)
        answer_with(exchange->answer, "Content-Disposition",
                    "attachment; filename=\"subscribers.csv\"");
    if (strcmp(route->method, "GET") != 0)
        log_change(exchange);
    MHD_resume_connection(exchange->connection);
    server_wake(exchange->server);
}

/* Returns the answer, unless it takes a job. */
static struct answer receive_end(struct exchange *exchange)
{
    struct bytes json = {exchange->json, takes_file(exchange) ? 0 : exchange->body_size};

    if ((json.size && !call_take_body(&exchange->call, json, &exchange->problem)) ||
        !call_finish(&exchange->call, exchange->server->config_file, &exchange->problem))
        return refuse_call(exchange);
    if (exchange->server->is_closing)
        return answer_error(MHD_HTTP_SERVICE_UNAVAILABLE, "the server is stopping");
    if (!exchange->call.route->command)
        return answer_json(MHD_HTTP_OK, activity_describe(exchange->server->activity));
    return (struct answer){0};
}

static enum MHD_Result send_answer(const struct exchange *exchange)
{
    return MHD_queue_response(exchange->connection, exchange->answer.status,
                              exchange->answer.response);
}

enum MHD_Result exchange_advance(void *server, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *data,
                                 size_t *size, void **state)
{
    struct exchange *exchange = *state;

    (void)version;
    if (!exchange) {
        *state = exchange = must_alloc(sizeof *exchange);
        exchange->job = (struct job){&exchange->call, .input = -1, .output = -1, .done = on_done};
        exchange->server = server;
        exchange->connection = connection;
        exchange->answer = receive_headers(exchange, method, path);
        api_requests.value++;
        /* To answer now closes the connection, so a small body is read even if it is refused. */
        return exchange->answer.status && declared_size(exchange) > MAX_JSON_SIZE
                   ? send_answer(exchange)
                   : MHD_YES;
    }
    if (!exchange->answer.status)
        exchange->answer = *size ? receive_data(exchange, data, *size) : receive_end(exchange);
    if (*size) {
        *size = 0;
        return MHD_YES;
    }
    if (exchange->answer.status)
        return send_answer(exchange);
    MHD_suspend_connection(connection);
    job_run(&exchange->job);
    return MHD_YES;
}

void exchange_end(void *server, struct MHD_Connection *connection, void **state,
                  enum MHD_RequestTerminationCode reason)
{
    struct exchange *exchange = *state;

    (void)reason;
    if (!exchange)
        return;
    if (exchange->is_operator)
        server_note_operator(server, connection, false);
    if (exchange->has_place)
        job_leave(&exchange->job);
    if (exchange->job.input >= 0)
        close(exchange->job.input);
    if (exchange->job.output >= 0)
        close(exchange->job.output);
    answer_free(&exchange->answer);
    call_free(&exchange->call);
    explicit_bzero(exchange->json, sizeof exchange->json);
    free(exchange);
    *state = NULL;
}
