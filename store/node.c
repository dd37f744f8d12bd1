/*
 * One connection, whose replies come in the order of its calls, so a ring remembers who waits. When
 * anything goes wrong with it, all calls in the ring fail, and another is made.
 *
 * With `redis_replicas`, the answers to changes are kept back until the WAIT behind them returns.
 * WAIT blocks the connection, so only one is under way, and the next covers all that came
 * meanwhile.
 */
#include <hiredis/adapters/libevent.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "store/internal.h"
#include "store/keys.h"

COUNTER(store_calls, "Calls sent to Redis");
COUNTER(store_errors, "Calls that Redis answered with an error");
COUNTER(store_connections_lost, "Times that a working connection to Redis ended");
COUNTER(store_waits, "Times that a pipeline waited for replicas");
COUNTER(store_changes_unreplicated, "Changes that failed for want of replicas");

enum { WORD_OVERHEAD = 32, REPLICA_PATIENCE_MS = 1000, DAWDLE_MS = 5 };

static const char too_few_replicas[] = "fewer replicas follow it than redis_replicas asks for";

static void note_problem(struct node *node, const char *reason)
{
    struct store *store = node->store;
    bool is_news = strncmp(reason, node->problem, sizeof node->problem - 1) != 0;

    if (store->is_closing)
        return;
    snprintf(node->problem, sizeof node->problem, "%s", reason);
    store_note_problem(store, node->address, reason);
    /* Redis gets a second to start, and a retry that fails in the same way is no news. */
    if (node->was_ready ? is_news : !store_ready(store) && store->failures == 1000 / RETRY_MS)
        log_warning("%s", store->problem);
}

/* For a connection that hiredis is about to free. */
static void lose(struct node *node, const char *reason)
{
    if (!node->redis)
        return;
    if (node->ready) {
        store_connections_lost.value++;
        routing_hurry(node->store);
    }
    node->redis = NULL;
    node->ready = false;
    note_problem(node, reason);
    store_count_failure(node);
    evtimer_add(node->retry, &(struct timeval){.tv_usec = RETRY_MS * 1000L});
}

void node_give_up(struct node *node, const char *reason)
{
    redisAsyncContext *redis = node->redis;

    lose(node, reason);
    if (redis)
        redisAsyncFree(redis);
}

static bool needs_new_connection(const char *error)
{
    static const char *const beginnings[] = {"LOADING", "READONLY", "MASTERDOWN", "NOAUTH",
                                             "ERR Function not found"};

    FOR_EACH (beginning, beginnings)
        if (strncmp(error, *beginning, strlen(*beginning)) == 0)
            return true;
    return false;
}

static void end_unreplicated(struct node *node, bool replicated)
{
    struct answers answers = node->unreplicated;

    node->unreplicated = (struct answers){0};
    store_changes_unreplicated.value += replicated ? 0 : answers.count;
    for (struct answer *answer = answers.items; answers.count--; answer++) {
        redisReply reply = {.type = REDIS_REPLY_INTEGER, .integer = answer->number};

        node->store->pending--;
        answer->call.finish(&answer->call, replicated ? STORE_OK : STORE_UNAVAILABLE,
                            replicated ? &reply : NULL);
    }
    free(answers.items);
}

static void finish_wait(const struct call *call, enum store_status status, redisReply *reply)
{
    struct node *node = call->context;
    bool replicated = status == STORE_OK && reply->integer >= node->store->config.replicas;

    if (status == STORE_OK && !replicated)
        note_problem(node, too_few_replicas);
    node->is_waiting = false;
    if (node->needs_wait)
        event_active(node->store->end_of_turn, 0, 0);
    end_unreplicated(node, replicated);
}

static bool awaits_replicas(const struct node *node, const struct call *call)
{
    return call->is_change && node->store->config.replicas;
}

static void take_reply(struct node *node, const struct sent_call *sent, redisReply *reply)
{
    const struct call *call = &sent->call;

    if (reply && reply->type == REDIS_REPLY_ERROR) {
        if (sent->request && routing_redirect(node, sent->request, reply->str))
            return;
        store_errors.value++;
        (needs_new_connection(reply->str) ? node_give_up : note_problem)(node, reply->str);
        reply = NULL;
    }
    free(sent->request);
    if (reply && awaits_replicas(node, call) && reply->type != REDIS_REPLY_STRING) {
        node->store->pending++;
        answers_add(&node->unreplicated, (struct answer){*call, STORE_OK, reply->integer});
    } else if (call->finish) {
        call->finish(call, reply ? STORE_OK : STORE_UNAVAILABLE, reply);
    }
}

static void on_reply(redisAsyncContext *redis, void *reply, void *context)
{
    struct node *node = context;
    struct sent_call sent = node->ring[node->finished++ % RING_SIZE];

    node->silent_seconds = 0;
    if (!reply) {
        lose(node, redis->c.errstr);
        end_unreplicated(node, false);
    }
    if (sent.is_own) {
        sent.call.finish(&sent.call, reply ? STORE_OK : STORE_UNAVAILABLE, reply);
        return;
    }
    node->store->pending--;
    take_reply(node, &sent, reply);
}

static void on_disconnect(const redisAsyncContext *redis, int status)
{
    (void)status;
    lose(redis->data, redis->c.errstr);
    end_unreplicated(redis->data, false);
}

static void write_count(struct writer *writer, char type, size_t count)
{
    write_u8(writer, (uint8_t)type);
    write_decimal(writer, count);
    write_bytes(writer, WORD("\r\n"));
}

static struct writer command_of(struct store *store, const struct bytes *words, size_t count)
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
    return command;
}

static void plan_flush(struct store *store, const struct call *call)
{
    if (!call->is_unhurried || !store->dawdle)
        event_active(store->end_of_turn, 0, 0);
    else if (!evtimer_pending(store->dawdle, NULL))
        evtimer_add(store->dawdle, &(struct timeval){.tv_usec = DAWDLE_MS * 1000L});
}

static bool enqueue(struct node *node, const struct sent_call *sent, const struct bytes *words,
                    size_t count)
{
    redisAsyncContext *redis = node->redis;

    if (!redis)
        return false;

    struct writer command = command_of(node->store, words, count);
    /* To wait until the socket is writable costs three system calls, and it nearly always is. */
    void (*wait_until_writable)(void *) = redis->ev.addWrite;

    if (node->ready)
        redis->ev.addWrite = NULL;

    int status =
        redisAsyncFormattedCommand(redis, on_reply, node, (const char *)command.data, command.size);

    redis->ev.addWrite = wait_until_writable;
    if (status != REDIS_OK)
        return false;
    if (node->sent == node->finished)
        node->sent = node->finished = 0; /* which keeps the ring in the CPU's cache */
    node->ring[node->sent++ % RING_SIZE] = *sent;
    if (node->ready) {
        node->unsent = true;
        plan_flush(node->store, &sent->call);
    }
    return true;
}

bool node_call(struct node *node, const struct call *call, struct request *request,
               const struct bytes *words, size_t count)
{
    bool waits = awaits_replicas(node, call);

    /* A WAIT that is bound to fail would only hold up the calls behind it. */
    if (waits && node->replicas < node->store->config.replicas) {
        store_changes_unreplicated.value++;
        note_problem(node, too_few_replicas);
        return false;
    }
    if (!enqueue(node, &(struct sent_call){*call, request, false}, words, count))
        return false;
    node->needs_wait |= waits;
    node->store->pending++;
    store_calls.value++;
    return true;
}

void node_ask(struct node *node, const struct call *call, const struct bytes *words, size_t count)
{
    if (!enqueue(node, &(struct sent_call){*call, NULL, true}, words, count))
        store_answer(node->store, call, STORE_UNAVAILABLE);
}

void node_flush(struct node *node)
{
    if (node->ready && node->needs_wait && !node->is_waiting) {
        struct word replicas = decimal_word(node->store->config.replicas);
        struct word patience = decimal_word(REPLICA_PATIENCE_MS);
        struct bytes words[] = {WORD("WAIT"), word_bytes(&replicas), word_bytes(&patience)};

        node->needs_wait = false;
        node->is_waiting = true;
        store_waits.value++;
        node_ask(node, &(struct call){finish_wait, .context = node}, words, ARRAY_SIZE(words));
    }
    if (!node->unsent)
        return;
    node->unsent = false;
    if (node->ready)
        redisAsyncHandleWrite(node->redis);
}

/* NULL when the address is neither a path nor HOST:PORT. An IPv6 host may stand in brackets. */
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
    struct node *node = context;

    (void)unused, (void)events;
    node->redis = dial(node->address);
    if (!node->redis) {
        note_problem(node, "the address must be HOST:PORT or the path of a socket");
        store_count_failure(node);
        return;
    }
    if (node->redis->err) {
        node_give_up(node, node->redis->errstr);
        return;
    }
    node->redis->data = node;
    node->silent_seconds = 0;
    redisLibeventAttach(node->redis, node->store->loop);
    redisAsyncSetDisconnectCallback(node->redis, on_disconnect);
    survey_greet(node);
}

struct node *node_open(struct store *store, const char *address)
{
    struct node *node = must_alloc(sizeof *node);

    node->store = store;
    snprintf(node->address, sizeof node->address, "%s", address);
    node->retry = evtimer_new(store->loop, on_retry, node);
    event_active(node->retry, 0, 0);
    return node;
}

void node_free(struct node *node)
{
    event_free(node->retry);
    free(node);
}
