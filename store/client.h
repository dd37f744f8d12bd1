/* Inside store/ only: how to make a call, and how to read its reply. */
#pragma once

#include <hiredis/hiredis.h>

#include "store/pools.h"
#include "store/records.h"

#define WORD(literal) ((struct bytes){(const uint8_t *)(literal), sizeof(literal) - 1})
/* How a call of a function in library.lua begins. One key follows, then its arguments. */
#define FUNCTION(name) WORD("FCALL"), WORD("dunlin_v1_" name), WORD("1")

struct call {
    /* Runs exactly once. There is a reply only if Redis answered, and not with an error. */
    void (*finish)(const struct call *call, enum store_status status, redisReply *reply);
    union {
        store_done *plain;
        snapshot_done *snapshot;
        subjects_done *subjects;
        lease_done *lease;
        doubts_done *doubts;
    } done;
    void *context;
    union {
        uint32_t epoch;     /* of a load */
        struct lease lease; /* any share of the space that is asked, and the token */
    };
};

/* A `finish` of NULL asks for no answer. */
void store_call(struct store *store, const struct call *call, const struct bytes *words,
                size_t count);
/* Ends a call without Redis, later in this turn of the loop. */
void store_answer(struct store *store, const struct call *call, enum store_status status);

/* Room to build one long word of the next call. */
struct writer store_scratch(struct store *store, size_t size);

uint32_t store_epoch(const struct store *store);
/* How often something has failed, and a sentence on the last time. */
uint64_t store_failures(const struct store *store);
const char *store_problem(const struct store *store);

/* Empty unless the reply is a string. */
static inline struct bytes reply_bytes(const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_STRING)
        return (struct bytes){0};
    return (struct bytes){(const uint8_t *)reply->str, reply->len};
}
