/* Takes calls, and at the end of each turn of the loop sends one pipeline to each node. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/config/home.h"
#include "store/internal.h"

COUNTER(store_calls_refused, "Calls not sent, because Redis was away or too many were under way");

enum { SILENT_SECONDS = 3, FORGET_SECONDS = 60 };

struct writer room_in(struct writer *buffer, size_t size)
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

struct request *request_copy(const struct call *call, const struct bytes *words, size_t count)
{
    size_t size = 0;

    for (size_t i = 0; i < count; i++)
        size += words[i].size;

    struct request *request = must_realloc(NULL, sizeof *request + count * sizeof *words + size);
    struct writer space = {.data = (uint8_t *)&request->words[count], .capacity = size};

    *request = (struct request){.call = *call, .count = count};
    for (size_t i = 0; i < count; i++)
        request->words[i] = write_copy(&space, words[i]);
    return request;
}

void request_end(struct store *store, struct request *request, enum store_status status)
{
    store_answer(store, &request->call, status);
    free(request);
}

void request_send(struct store *store, struct request *request)
{
    store_call(store, &request->call, request->words, request->count);
    free(request);
}

static bool has_room(struct store *store, const struct call *call)
{
    if (store_ready(store) && store->pending < MAX_PENDING)
        return true;
    store_calls_refused.value++;
    store_answer(store, call, STORE_UNAVAILABLE);
    return false;
}

void store_call(struct store *store, const struct call *call, const struct bytes *words,
                size_t count)
{
    if (!has_room(store, call))
        return;
    if (store->is_cluster) {
        routing_send(store, request_copy(call, words, count));
        return;
    }

    struct node *node = store->nodes[0];
    struct call stamped = *call;

    stamped.epoch = node->term;
    if (call->needs_epoch && call->epoch != node->term)
        store_answer(store, call, STORE_CONFLICT);
    else if (!node_call(node, &stamped, NULL, words, count))
        store_answer(store, call, STORE_UNAVAILABLE);
}

uint32_t store_epoch(const struct store *store, unsigned shard)
{
    return store->is_cluster ? store->shards[shard].epoch : store->nodes[0]->term;
}

size_t store_primaries(const struct store *store, unsigned *slots, size_t capacity)
{
    const struct node *found[MAX_NODES];
    size_t count = 0;

    for (unsigned slot = 0; store->is_cluster && slot < SLOT_COUNT; slot++) {
        const struct node *owner = slot_owner(store, slot);
        size_t at = 0;

        if (!owner || !owner->ready || slot_is_moving(store, slot))
            return 0;
        while (at < count && found[at] != owner)
            at++;
        if (at == count && count < capacity) {
            found[count] = owner;
            slots[count++] = slot;
        }
    }
    slots[0] = 0;
    return store->is_cluster ? count : 1;
}

void store_call_primary(struct store *store, unsigned slot, const struct call *call,
                        const struct bytes *words, size_t count)
{
    struct node *node = store->is_cluster ? slot_owner(store, slot) : store->nodes[0];

    if (has_room(store, call) &&
        !(node && node->ready && node_call(node, call, NULL, words, count)))
        store_answer(store, call, STORE_UNAVAILABLE);
}

void answers_add(struct answers *answers, struct answer answer)
{
    if (answers->count == answers->capacity) {
        answers->capacity = 2 * answers->capacity + 16;
        answers->items = must_realloc(answers->items, answers->capacity * sizeof answer);
    }
    answers->items[answers->count++] = answer;
}

void store_answer(struct store *store, const struct call *call, enum store_status status)
{
    if (!call->finish)
        return;
    answers_add(&store->answers, (struct answer){*call, status, 0});
    event_active(store->end_of_turn, 0, 0);
}

static void deliver_answers(struct store *store)
{
    struct answers answers = store->answers;

    store->answers = (struct answers){0};
    for (size_t i = 0; i < answers.count; i++)
        answers.items[i].call.finish(&answers.items[i].call, answers.items[i].status, NULL);
    free(answers.items);
}

static void on_end_of_turn(evutil_socket_t unused, short events, void *context)
{
    struct store *store = context;

    (void)unused, (void)events;
    deliver_answers(store);
    if (store->dawdle)
        event_del(store->dawdle);
    for (size_t i = 0; i < store->node_count; i++)
        node_flush(store->nodes[i]);
}

static void on_hurry(evutil_socket_t unused, short events, void *store)
{
    (void)unused, (void)events;
    survey_all(store);
    routing_review(store);
}

/* It counts ticks, not time, so that a process that was itself stopped does not blame Redis. */
static void on_watchdog(evutil_socket_t unused, short events, void *context)
{
    struct store *store = context;
    bool hears_of_nodes = store_ready(store);

    (void)unused, (void)events;
    deliver_answers(store); /* since one may name a node that is about to go */
    for (size_t i = store->node_count; i-- > 0;) {
        struct node *node = store->nodes[i];

        if (node->sent != node->finished && ++node->silent_seconds > SILENT_SECONDS) {
            node_give_up(node, "it does not answer");
        } else if (hears_of_nodes && ++node->seconds_unnamed > FORGET_SECONDS && !node->redis &&
                   i >= max_u64(store->config.seed_count, 1)) {
            store->nodes[i] = store->nodes[--store->node_count];
            node_free(node);
        }
    }
    survey_all(store);
}

void store_add_node(struct store *store, const char *address)
{
    store->nodes[store->node_count++] = node_open(store, address);
}

struct store *store_open(struct event_base *loop, const struct redis_config *config)
{
    struct store *store = must_alloc(sizeof *store);

    signal(SIGPIPE, SIG_IGN); /* hiredis uses write(2) */
    store->loop = loop;
    store->config = *config;
    TAILQ_INIT(&store->parked);
    store->end_of_turn = event_new(loop, -1, 0, on_end_of_turn, store);
    store->hurry = evtimer_new(loop, on_hurry, store);
    store->watchdog = event_new(loop, -1, EV_PERSIST, on_watchdog, store);
    event_add(store->watchdog, &(struct timeval){.tv_sec = 1});
    for (size_t i = 0; i < config->seed_count; i++)
        store_add_node(store, config->seeds[i]);
    if (!config->seed_count)
        store_add_node(store, home_path("redis.sock").text);
    return store;
}

void store_let_calls_dawdle(struct store *store)
{
    store->dawdle = evtimer_new(store->loop, on_end_of_turn, store);
}

void store_close(struct store *store)
{
    store->is_closing = true;
    for (size_t i = 0; i < store->node_count; i++)
        node_give_up(store->nodes[i], "");
    routing_review(store);
    while (store->answers.count)
        deliver_answers(store);
    for (size_t i = 0; i < store->node_count; i++)
        node_free(store->nodes[i]);
    event_free(store->end_of_turn);
    if (store->dawdle)
        event_free(store->dawdle);
    event_free(store->hurry);
    event_free(store->watchdog);
    free(store->command.data);
    free(store->scratch.data);
    free(store);
}

bool store_ready(const struct store *store)
{
    for (size_t i = 0; i < store->node_count; i++)
        if (store->nodes[i]->ready)
            return store->has_tried_all && !store->is_closing;
    return false;
}

bool store_is_cluster(const struct store *store)
{
    return store->is_cluster;
}

void store_be_patient(struct store *store)
{
    store->is_patient = true;
}

size_t store_pending(const struct store *store)
{
    return store->pending + store->answers.count;
}

void store_note_problem(struct store *store, const char *address, const char *reason)
{
    snprintf(store->problem, sizeof store->problem, "cannot use Redis at %.255s: %.200s", address,
             reason);
}

void store_count_failure(struct node *node)
{
    struct store *store = node->store;

    if (!node->tried)
        routing_hurry(store);
    node->tried = node->failed = true;
    for (size_t i = 0; i < store->node_count; i++)
        if (!store->nodes[i]->failed)
            return;
    for (size_t i = 0; i < store->node_count; i++)
        store->nodes[i]->failed = false;
    store->failures++;
}

uint64_t store_failures(const struct store *store)
{
    return store->failures;
}

const char *store_problem(const struct store *store)
{
    return store->problem;
}
