/*
 * One connection, whose replies come in the order of its calls, so a ring remembers who waits. It
 * is ready once it has told its run id and taken the library. When anything goes wrong with it, all
 * calls in the ring fail, and another is made.
 */
#include "store/client.h"

#include <hiredis/adapters/libevent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/config/home.h"
#include "store/keys.h"

COUNTER(store_calls, "Calls sent to Redis");
COUNTER(store_calls_refused, "Calls not sent, because Redis was away or too many were under way");
COUNTER(store_errors, "Calls that Redis answered with an error");
COUNTER(store_connections_lost, "Times that a working connection to Redis ended");

enum { MAX_PENDING = 16384, RETRY_MS = 50, SILENT_SECONDS = 3, WORD_OVERHEAD = 32 };

__asm__(".pushsection .rodata\n"
        "library_source: .incbin \"" LIBRARY_PATH "\"\n"
        ".byte 0\n"
        ".popsection");
extern const char library_source[] __attribute__((visibility("hidden")));

struct answer {
    struct call call;
    enum store_status status;
};

struct store {
    struct event_base *loop;
    struct redis_config config;
    struct path address;
    redisAsyncContext *redis; /* NULL between attempts */
    bool ready;
    uint32_t epoch;
    unsigned silent_seconds;
    uint64_t failures;
    char problem[512];
    struct event *end_of_turn, *retry, *watchdog;

    struct writer command, scratch;
    bool unsent;
    struct answer *answers;
    size_t answer_count, answer_capacity;
    size_t sent, finished;
    struct call calls[MAX_PENDING];
};

static void note_problem(struct store *store, const char *reason)
{
    char problem[sizeof store->problem];

    snprintf(problem, sizeof problem, "cannot use Redis at %.255s: %.200s", store->address.text,
             reason);
    /* Redis gets a second to start, and a retry that fails in the same way is no news. */
    if (store->epoch ? strcmp(problem, store->problem) != 0 : store->failures == 1000 / RETRY_MS)
        log_warning("%s", problem);
    memcpy(store->problem, problem, sizeof problem);
    store->failures++;
}

/* For a connection that hiredis is about to free. */
static void lose(struct store *store, const char *reason)
{
    if (!store->redis)
        return;
    store_connections_lost.value += store->ready;
    store->redis = NULL;
    store->ready = false;
    note_problem(store, reason);
    evtimer_add(store->retry, &(struct timeval){.tv_usec = RETRY_MS * 1000L});
}

static void give_up(struct store *store, const char *reason)
{
    redisAsyncContext *redis = store->redis;

    lose(store, reason);
    if (redis)
        redisAsyncFree(redis);
}

static bool needs_new_connection(const char *error)
{
    static const char *const beginnings[] = {"LOADING", "READONLY", "MASTERDOWN",
                                             "ERR Function not found"};

    FOR_EACH (beginning, beginnings)
        if (strncmp(error, *beginning, strlen(*beginning)) == 0)
            return true;
    return false;
}

static void on_reply(redisAsyncContext *redis, void *answer, void *context)
{
    struct store *store = context;
    struct call call = store->calls[store->finished++ % MAX_PENDING];
    redisReply *reply = answer;

    store->silent_seconds = 0;
    if (!reply) {
        lose(store, redis->c.errstr);
    } else if (reply->type == REDIS_REPLY_ERROR) {
        store_errors.value++;
        if (!store->ready || needs_new_connection(reply->str))
            give_up(store, reply->str);
        else
            note_problem(store, reply->str);
        reply = NULL;
    }
    if (call.finish)
        call.finish(&call, reply ? STORE_OK : STORE_UNAVAILABLE, reply);
}

static void on_disconnect(const redisAsyncContext *redis, int status)
{
    (void)status;
    lose(redis->data, redis->c.errstr);
}

static struct writer room_in(struct writer *buffer, size_t size)
{
    if (size > buffer->capacity) {
        buffer->capacity = 2 * size;
        buffer->data = must_realloc(buffer->data, buffer->capacity);
    }
    return *buffer;
}

struct writer store_scratch(struct store *store, size_t size)
{
    return room_in(&store->scratch, size);
}

static void write_count(struct writer *writer, char type, size_t count)
{
    write_u8(writer, (uint8_t)type);
    write_decimal(writer, count);
    write_bytes(writer, WORD("\r\n"));
}

static void send_call(struct store *store, const struct call *call, const struct bytes *words,
                      size_t count)
{
    size_t size = WORD_OVERHEAD;

    for (size_t i = 0; i < count; i++)
        size += words[i].size + WORD_OVERHEAD;

    struct writer command = room_in(&store->command, size);

    write_count(&command, '*', count);
    for (size_t i = 0; i < count; i++) {
        write_count(&command, '$', words[i].size);
        write_bytes(&command, words[i]);
        write_bytes(&command, WORD("\r\n"));
    }
    if (redisAsyncFormattedCommand(store->redis, on_reply, store, (const char *)command.data,
                                   command.size) != REDIS_OK) {
        store_answer(store, call, STORE_UNAVAILABLE);
        return;
    }
    store->calls[store->sent++ % MAX_PENDING] = *call;
    store_calls.value++;
}

void store_call(struct store *store, const struct call *call, const struct bytes *words,
                size_t count)
{
    if (!store->ready || store->sent - store->finished == MAX_PENDING) {
        store_calls_refused.value++;
        store_answer(store, call, STORE_UNAVAILABLE);
        return;
    }

    /* To wait until the socket is writable would cost three system calls, and it nearly always is.
     */
    void (*wait_until_writable)(void *) = store->redis->ev.addWrite;

    store->redis->ev.addWrite = NULL;
    send_call(store, call, words, count);
    store->redis->ev.addWrite = wait_until_writable;
    if (!store->unsent)
        event_active(store->end_of_turn, 0, 0);
    store->unsent = true;
}

void store_answer(struct store *store, const struct call *call, enum store_status status)
{
    if (!call->finish)
        return;
    if (store->answer_count == store->answer_capacity) {
        store->answer_capacity = 2 * store->answer_capacity + 16;
        store->answers =
            must_realloc(store->answers, store->answer_capacity * sizeof *store->answers);
    }
    store->answers[store->answer_count++] = (struct answer){*call, status};
    event_active(store->end_of_turn, 0, 0);
}

static void deliver_answers(struct store *store)
{
    struct answer *answers = store->answers;
    size_t count = store->answer_count;

    store->answers = NULL;
    store->answer_count = store->answer_capacity = 0;
    for (size_t i = 0; i < count; i++)
        answers[i].call.finish(&answers[i].call, answers[i].status, NULL);
    free(answers);
}

static void on_end_of_turn(evutil_socket_t unused, short events, void *context)
{
    struct store *store = context;

    (void)unused, (void)events;
    deliver_answers(store);
    if (store->unsent) {
        store->unsent = false;
        if (store->ready)
            redisAsyncHandleWrite(store->redis);
    }
}

/* A restart, and a promotion of another server, both show as another run id. */
static void finish_info(const struct call *call, enum store_status status, redisReply *reply)
{
    struct store *store = call->context;

    if (status != STORE_OK)
        return;

    const char *line = reply_bytes(reply).size ? strstr(reply->str, "run_id:") : NULL;

    if (!line) {
        give_up(store, "it has no run id");
        return;
    }

    uint64_t hash = bytes_hash((struct bytes){(const uint8_t *)line, strcspn(line, "\r")});

    store->epoch = (uint32_t)(hash % UINT32_MAX) + 1;
}

static void finish_library(const struct call *call, enum store_status status, redisReply *reply)
{
    struct store *store = call->context;

    (void)reply;
    if (status != STORE_OK)
        return;
    if (store->problem[0])
        log_info("Redis at %s is ready", store->address.text);
    store->problem[0] = '\0';
    store->ready = true;
}

/* NULL when the address is neither a path nor HOST:PORT. An IPv6 host stands in brackets. */
static redisAsyncContext *dial(const char *address)
{
    const char *colon = strrchr(address, ':');
    char host[256];
    char *end;

    if (!colon || strchr(address, '/'))
        return redisAsyncConnectUnix(address);

    unsigned long port = strtoul(colon + 1, &end, 10);
    int brackets = address[0] == '[' && colon[-1] == ']';

    if (*end || port == 0 || port > UINT16_MAX)
        return NULL;
    snprintf(host, sizeof host, "%.*s", (int)(colon - address) - 2 * brackets, address + brackets);
    return redisAsyncConnect(host, (int)port);
}

static void on_retry(evutil_socket_t unused, short events, void *context)
{
    struct store *store = context;
    /* A server that is loading its data, or is a replica, refuses the library. */
    struct bytes load[] = {WORD("FUNCTION"), WORD("LOAD"), WORD("REPLACE"),
                           bytes_of_text(library_source)};
    struct bytes info[] = {WORD("INFO"), WORD("server")};

    (void)unused, (void)events;
    store->redis = dial(store->address.text);
    if (!store->redis) {
        note_problem(store, "the address must be HOST:PORT or the path of a socket");
        return;
    }
    if (store->redis->err) {
        give_up(store, store->redis->errstr);
        return;
    }
    store->redis->data = store;
    store->silent_seconds = 0;
    redisLibeventAttach(store->redis, store->loop);
    redisAsyncSetDisconnectCallback(store->redis, on_disconnect);
    if (store->config.password[0])
        send_call(store, &(struct call){0},
                  (struct bytes[]){WORD("AUTH"), bytes_of_text(store->config.password)}, 2);
    send_call(store, &(struct call){finish_info, .context = store}, info, ARRAY_SIZE(info));
    send_call(store, &(struct call){finish_library, .context = store}, load, ARRAY_SIZE(load));
}

/* It counts ticks, not time, so that a process that was itself stopped does not blame Redis. */
static void on_watchdog(evutil_socket_t unused, short events, void *context)
{
    struct store *store = context;

    (void)unused, (void)events;
    if (store->sent != store->finished && ++store->silent_seconds > SILENT_SECONDS)
        give_up(store, "it does not answer");
}

struct store *store_open(struct event_base *loop, const struct redis_config *config)
{
    struct store *store = must_alloc(sizeof *store);

    signal(SIGPIPE, SIG_IGN); /* hiredis uses write(2) */
    store->loop = loop;
    store->config = *config;
    if (config->seed_count)
        snprintf(store->address.text, sizeof store->address.text, "%s", config->seeds[0]);
    else
        store->address = home_path("redis.sock");
    store->end_of_turn = event_new(loop, -1, 0, on_end_of_turn, store);
    store->retry = evtimer_new(loop, on_retry, store);
    store->watchdog = event_new(loop, -1, EV_PERSIST, on_watchdog, store);
    event_add(store->watchdog, &(struct timeval){.tv_sec = 1});
    event_active(store->retry, 0, 0);
    return store;
}

void store_close(struct store *store)
{
    redisAsyncContext *redis = store->redis;

    store->redis = NULL;
    store->ready = false;
    if (redis)
        redisAsyncFree(redis);
    while (store->answer_count)
        deliver_answers(store);
    event_free(store->end_of_turn);
    event_free(store->retry);
    event_free(store->watchdog);
    free(store->command.data);
    free(store->scratch.data);
    free(store);
}

bool store_ready(const struct store *store)
{
    return store->ready;
}

size_t store_pending(const struct store *store)
{
    return (store->ready ? store->sent - store->finished : 0) + store->answer_count;
}

uint32_t store_epoch(const struct store *store)
{
    return store->epoch;
}

uint64_t store_failures(const struct store *store)
{
    return store->failures;
}

const char *store_problem(const struct store *store)
{
    return store->problem;
}
