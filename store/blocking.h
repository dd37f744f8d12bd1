/* Inside store/ only: calls that wait for their reply, on a loop of their own. */
#pragma once

#include "store/client.h"
#include "store/subscribers.h"

struct subscribers {
    struct event_base *loop;
    struct store *store;
    const char *problem; /* one of our own making; else the store knows */
    uint8_t *loaded;     /* what the views of the last snapshot point into */
    uint64_t puts_replaced;
    bool put_failed;
};

/* False if the next attempt to connect fails. */
bool blocking_connect(struct subscribers *subscribers);
/* Runs the loop until no more than `most` calls are under way. */
void blocking_wait(struct subscribers *subscribers, size_t most);
/* A `finish` that leaves the reply, if there is one, in the redisReply * that is its context. */
void blocking_keep_reply(const struct call *call, enum store_status status, redisReply *reply);
/* The caller frees the reply with freeReplyObject. NULL on failure. */
redisReply *blocking_call(struct subscribers *subscribers, const struct bytes *words, size_t count);
/* Likewise for a function that changes something, and so waits for replicas. */
redisReply *blocking_change(struct subscribers *subscribers, const struct bytes *words,
                            size_t count);
/* Likewise for a command without a key, at the primary of a slot. */
redisReply *blocking_call_primary(struct subscribers *subscribers, unsigned slot,
                                  const struct bytes *words, size_t count);
/* Takes the number out of such a reply, and frees it. */
bool reply_number(redisReply *reply, long long *number);
/* For a command whose reply is a number. */
bool blocking_number(struct subscribers *subscribers, const struct bytes *words, size_t count,
                     long long *number);

/* False if the subscription is damaged. */
bool subscriber_read(const struct snapshot *snapshot, struct subscriber *subscriber);
