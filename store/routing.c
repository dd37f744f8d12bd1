/*
 * A call goes to the primary of its key's slot, and never to a slot on the move: either end has
 * only some of a shard's keys then, and a function that met a missing one would stop half way. So
 * ASK is not followed. Like MOVED and TRYAGAIN it parks the call, until surveys show the slot at
 * rest.
 *
 * Redis looks only at the keys that a call declares, so each function call declares a second one,
 * the guard, which never exists. That has a slot on the move refuse the call before it runs. The
 * guard's name also tells the function which epoch the client believes in.
 */
#include <stdlib.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "store/internal.h"
#include "store/keys.h"

COUNTER(store_redirections, "Calls that met a slot that had moved, or was moving");

enum { PARKING_MS = 5000, HURRY_MS = 20, MAX_WORDS = 32 };
enum { FUNCTION_KEY_COUNT = 2, FUNCTION_KEY = 3 }; /* among the words of FCALL */

static bool is_function(const struct request *request)
{
    return bytes_equal(request->words[0], WORD("FCALL"));
}

static struct bytes key_of(const struct request *request)
{
    return request->words[min_u64(is_function(request) ? FUNCTION_KEY : 1, request->count - 1)];
}

static bool is_better(const struct node *node, const struct node *other)
{
    return node->ready != other->ready ? node->ready : node->config_epoch > other->config_epoch;
}

struct node *slot_owner(const struct store *store, unsigned slot)
{
    struct node *owner = NULL;

    for (size_t i = 0; i < store->node_count; i++) {
        struct node *node = store->nodes[i];

        if (slots_have(&node->claimed, slot) && (node->is_primary || !node->ready) &&
            (!owner || is_better(node, owner)))
            owner = node;
    }
    return owner;
}

/* Any node's word counts: a replica that is promoted half way through a move knows nothing of it.
 */
bool slot_is_moving(const struct store *store, unsigned slot)
{
    for (size_t i = 0; i < store->node_count; i++)
        if (store->nodes[i]->ready && slots_have(&store->nodes[i]->moving, slot))
            return true;
    return false;
}

void routing_hurry(struct store *store)
{
    if (store->is_cluster && !evtimer_pending(store->hurry, NULL))
        evtimer_add(store->hurry, &(struct timeval){.tv_usec = HURRY_MS * 1000L});
}

static void park(struct store *store, struct request *request, const char *address,
                 const char *reason)
{
    uint64_t now_ms = monotonic_ms();

    if (!request->deadline_ms)
        request->deadline_ms = now_ms + PARKING_MS;
    routing_hurry(store);
    if (request->call.is_urgent || now_ms >= request->deadline_ms) {
        store_note_problem(store, address, reason);
        request_end(store, request, STORE_UNAVAILABLE);
        return;
    }
    TAILQ_INSERT_TAIL(&store->parked, request, link);
    store->pending++;
}

static bool send_guarded(struct node *node, struct request *request)
{
    struct bytes words[MAX_WORDS + 1];
    uint64_t key_count = decimal_value(request->words[FUNCTION_KEY_COUNT]);
    size_t keys_end = FUNCTION_KEY + key_count;
    struct word guard = guard_key(key_of(request), request->call.epoch);
    struct word more_keys = decimal_word(key_count + 1);

    if (request->count > MAX_WORDS || keys_end > request->count)
        return false;
    for (size_t i = 0; i < request->count; i++)
        words[i + (i >= keys_end)] = request->words[i];
    words[FUNCTION_KEY_COUNT] = word_bytes(&more_keys);
    words[keys_end] = word_bytes(&guard);
    return node_call(node, &request->call, request, words, request->count + 1);
}

static void send_in_epoch(struct node *node, struct request *request, uint32_t epoch)
{
    struct call *call = &request->call;

    if (call->needs_epoch && call->epoch != epoch) {
        request_end(node->store, request, STORE_CONFLICT);
        return;
    }
    call->epoch = epoch;
    if (!(is_function(request) ? send_guarded(node, request)
                               : node_call(node, call, request, request->words, request->count)))
        request_end(node->store, request, STORE_UNAVAILABLE);
}

void routing_send(struct store *store, struct request *request)
{
    unsigned slot = key_slot(key_of(request));
    const struct shard *shard = shard_of_key(store, key_of(request));
    struct node *owner = slot_owner(store, slot);

    if (!store_ready(store)) {
        request_end(store, request, STORE_UNAVAILABLE);
    } else if (!owner) {
        park(store, request, store->nodes[0]->address, "a slot of its cluster has no primary");
    } else if (!owner->ready) {
        request->call.is_urgent |= !store->is_patient;
        park(store, request, owner->address, owner->problem);
    } else if (slot_is_moving(store, slot)) {
        park(store, request, owner->address,
             "a slot is being moved; if it stays so, run redis-cli --cluster fix");
    } else if (shard && shard->term != owner->term && !request->call.is_urgent) {
        park(store, request, owner->address, "it does not serve its slots");
    } else {
        send_in_epoch(owner, request, shard ? shard->epoch : 0);
    }
}

static bool begins(const char *text, const char *beginning)
{
    return strncmp(text, beginning, strlen(beginning)) == 0;
}

bool routing_redirect(struct node *node, struct request *request, const char *error)
{
    struct store *store = node->store;
    struct shard *shard = shard_of_key(store, key_of(request));

    if (begins(error, "MOVED ") || begins(error, "ASK ") || begins(error, "TRYAGAIN")) {
        store_redirections.value++;
        slots_add(&node->moving, key_slot(key_of(request)));
    } else if (shard && begins(error, "EPOCH")) {
        shard->term = 0;
    } else {
        /* Also CLUSTERDOWN, which lasts for seconds, and so is not waited out. */
        routing_hurry(store);
        return false;
    }
    park(store, request, node->address, error);
    return true;
}

void routing_review(struct store *store)
{
    TAILQ_HEAD(, request) parked = TAILQ_HEAD_INITIALIZER(parked);
    bool has_tried_all = true;

    for (size_t i = 0; i < store->node_count; i++)
        has_tried_all &= store->nodes[i]->tried;
    store->has_tried_all |= has_tried_all;
    if (store->is_cluster && store_ready(store) && !epochs_review(store))
        routing_hurry(store);
    TAILQ_CONCAT(&parked, &store->parked, link);
    for (struct request *next, *request = TAILQ_FIRST(&parked); request; request = next) {
        next = TAILQ_NEXT(request, link);
        store->pending--;
        routing_send(store, request);
    }
}
