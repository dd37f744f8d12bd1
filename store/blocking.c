#include "store/blocking.h"

#include <stdio.h>
#include <stdlib.h>

bool blocking_connect(struct subscribers *subscribers)
{
    struct store *store = subscribers->store;

    /* Notices a connection that has ended since the last call. */
    if (store_ready(store))
        event_base_loop(subscribers->loop, EVLOOP_NONBLOCK);

    uint64_t failures = store_failures(store);

    subscribers->problem = NULL;
    while (!store_ready(store) && store_failures(store) == failures)
        event_base_loop(subscribers->loop, EVLOOP_ONCE);
    return store_ready(store);
}

void blocking_wait(struct subscribers *subscribers, size_t most)
{
    while (store_pending(subscribers->store) > most)
        event_base_loop(subscribers->loop, EVLOOP_ONCE);
}

/* hiredis frees a reply after its callback, so this leaves it only an empty shell. */
void blocking_keep_reply(const struct call *call, enum store_status status, redisReply *reply)
{
    redisReply **kept = call->context;

    if (status != STORE_OK)
        return;
    *kept = must_alloc(sizeof **kept);
    **kept = *reply;
    *reply = (redisReply){.type = REDIS_REPLY_NIL};
}

static redisReply *call_and_wait(struct subscribers *subscribers, bool is_change,
                                 const struct bytes *words, size_t count)
{
    redisReply *reply = NULL;

    if (!blocking_connect(subscribers))
        return NULL;
    store_call(subscribers->store,
               &(struct call){blocking_keep_reply, .context = &reply, .is_change = is_change},
               words, count);
    blocking_wait(subscribers, 0);
    return reply;
}

redisReply *blocking_call(struct subscribers *subscribers, const struct bytes *words, size_t count)
{
    return call_and_wait(subscribers, false, words, count);
}

redisReply *blocking_change(struct subscribers *subscribers, const struct bytes *words,
                            size_t count)
{
    return call_and_wait(subscribers, true, words, count);
}

redisReply *blocking_call_primary(struct subscribers *subscribers, unsigned slot,
                                  const struct bytes *words, size_t count)
{
    redisReply *reply = NULL;

    store_call_primary(subscribers->store, slot,
                       &(struct call){blocking_keep_reply, .context = &reply}, words, count);
    blocking_wait(subscribers, 0);
    return reply;
}

bool reply_number(redisReply *reply, long long *number)
{
    if (!reply)
        return false;
    *number = reply->integer;
    freeReplyObject(reply);
    return true;
}

bool blocking_number(struct subscribers *subscribers, const struct bytes *words, size_t count,
                     long long *number)
{
    return reply_number(blocking_call(subscribers, words, count), number);
}

struct subscribers *subscribers_open(const struct redis_config *config,
                                     struct store_problem *problem)
{
    struct subscribers *subscribers = must_alloc(sizeof *subscribers);

    subscribers->loop = event_base_new();
    subscribers->store = store_open(subscribers->loop, config);
    store_be_patient(subscribers->store);
    if (blocking_connect(subscribers))
        return subscribers;
    snprintf(problem->text, sizeof problem->text, "%s", subscribers_problem(subscribers));
    subscribers_close(subscribers);
    return NULL;
}

void subscribers_close(struct subscribers *subscribers)
{
    store_close(subscribers->store);
    event_base_free(subscribers->loop);
    free(subscribers->loaded);
    free(subscribers);
}

const char *subscribers_problem(const struct subscribers *subscribers)
{
    return subscribers->problem ? subscribers->problem : store_problem(subscribers->store);
}
