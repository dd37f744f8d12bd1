/* Inside store/ only: how to make a call, and how to read its reply. */
#pragma once

#include <hiredis/hiredis.h>

#include "store/charges.h"
#include "store/pools.h"
#include "store/records.h"

#define WORD(literal) ((struct bytes){(const uint8_t *)(literal), sizeof(literal) - 1})
/* How a call of a function in store/lua/ begins. One key follows, then its arguments. */
#define FUNCTION(name) WORD("FCALL"), FUNCTION_NAME(name), WORD("1")
#define FUNCTION_NAME(name) WORD("dunlin_v4_" name)

struct call {
    /* Runs exactly once. There is a reply only if Redis answered, and not with an error. */
    void (*finish)(const struct call *call, enum store_status status, redisReply *reply);
    union {
        store_done *plain;
        snapshot_done *snapshot;
        subjects_done *subjects;
        lease_done *lease;
        pool_use_done *pool_use;
        doubts_done *doubts;
        listings_done *listings;
        charges_glance *glance;
    } done;
    void *context;
    struct lease lease; /* any share of the space that is asked, and the token */
    uint32_t epoch;     /* `finish` finds the one that the call was made in */
    bool needs_epoch;   /* in another than `epoch`, it is a conflict */
    bool is_change;     /* it waits for `redis_replicas`; it has a `finish`, and answers a number */
    bool is_urgent;     /* it needs no epoch, and fails rather than wait for a slot */
    bool is_unhurried;  /* nobody waits for it: see store_let_calls_dawdle */
};

/* A `finish` of NULL asks for no answer. The key follows the command, or is a function's first. */
void store_call(struct store *store, const struct call *call, const struct bytes *words,
                size_t count);
/* Ends a call without Redis, later in this turn of the loop. */
void store_answer(struct store *store, const struct call *call, enum store_status status);

/* Room to build one long word of the next call. */
struct writer store_scratch(struct store *store, size_t size);

/* A call to be made later. Either of the other two frees it. */
struct request *request_copy(const struct call *call, const struct bytes *words, size_t count);
void request_send(struct store *store, struct request *request);
void request_end(struct store *store, struct request *request, enum store_status status);

/* The one that a call would be made in now, once the store is ready. */
uint32_t store_epoch(const struct store *store, unsigned shard);

/* One slot of each primary. There are none while a slot moves or has no primary. */
size_t store_primaries(const struct store *store, unsigned *slots, size_t capacity);
/* For a command without a key. */
void store_call_primary(struct store *store, unsigned slot, const struct call *call,
                        const struct bytes *words, size_t count);

bool store_is_cluster(const struct store *store);
/* From now on, calls also wait some seconds for a replica to be promoted. */
void store_be_patient(struct store *store);
/* How often every node has failed to connect, and a sentence on the last thing that went wrong. */
uint64_t store_failures(const struct store *store);
const char *store_problem(const struct store *store);

/* Empty unless the reply is a string. */
static inline struct bytes reply_bytes(const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_STRING)
        return (struct bytes){0};
    return (struct bytes){(const uint8_t *)reply->str, reply->len};
}
