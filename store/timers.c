/* Questions to a shard's sorted set of timers, which has every record: who is due, who exists. */
#include <stdlib.h>

#include "store/client.h"
#include "store/keys.h"

#define MOST_DUE "64"

/* Every `stride`th element of the list is a subject. */
static void give_subjects(const struct call *call, const redisReply *list, size_t stride,
                          uint64_t cursor)
{
    size_t count = list->elements / stride;
    subject_t *subjects = must_alloc(count * sizeof *subjects);

    for (size_t i = 0; i < count; i++)
        subjects[i] = decimal_value(reply_bytes(list->element[i * stride]));
    call->done.subjects(call->context, STORE_OK, subjects, count, cursor);
    free(subjects);
}

static void finish_due(const struct call *call, enum store_status status, redisReply *reply)
{
    if (reply)
        give_subjects(call, reply, 1, 0);
    else
        call->done.subjects(call->context, status, NULL, 0, 0);
}

void store_due(struct store *store, unsigned shard, uint64_t now_ms, subjects_done *done,
               void *context)
{
    struct call call = {finish_due, {.subjects = done}, context, .is_urgent = true};
    struct word key = shard_key(KEY_TIMERS, shard);
    struct word now = decimal_word(now_ms);
    struct bytes words[] = {WORD("ZRANGEBYSCORE"), word_bytes(&key), WORD("0"),
                            word_bytes(&now),      WORD("LIMIT"),    WORD("0"),
                            WORD(MOST_DUE)};

    store_call(store, &call, words, ARRAY_SIZE(words));
}

size_t store_due_among(struct store *store, struct bytes shards, uint64_t now_ms,
                       subjects_done *done, void *context)
{
    uint8_t numbers[SHARD_COUNT];
    size_t count = 0;

    for (unsigned shard = 0; shard < SHARD_COUNT && shard / 8 < shards.size; shard++)
        if (shards.data[shard / 8] >> shard % 8 & 1)
            numbers[count++] = (uint8_t)shard;
    if (!count || store_is_cluster(store)) {
        for (size_t i = 0; i < count; i++)
            store_due(store, numbers[i], now_ms, done, context);
        return count;
    }

    struct call call = {finish_due, {.subjects = done}, context, .is_urgent = true};
    struct word key = shard_key(KEY_TIMERS, numbers[0]);
    struct word now = decimal_word(now_ms);
    struct bytes words[] = {
        FUNCTION("due"), word_bytes(&key), {numbers, count}, word_bytes(&now), WORD(MOST_DUE)};

    store_call(store, &call, words, ARRAY_SIZE(words));
    return 1;
}

static void finish_scan(const struct call *call, enum store_status status, redisReply *reply)
{
    if (status == STORE_OK && reply->elements == 2)
        give_subjects(call, reply->element[1], 2, decimal_value(reply_bytes(reply->element[0])));
    else
        call->done.subjects(call->context, STORE_UNAVAILABLE, NULL, 0, 0);
}

void store_scan(struct store *store, unsigned shard, uint64_t cursor, subjects_done *done,
                void *context)
{
    struct call call = {finish_scan, {.subjects = done}, .context = context};
    struct word key = shard_key(KEY_TIMERS, shard);
    struct word from = decimal_word(cursor);
    struct bytes words[] = {WORD("ZSCAN"), word_bytes(&key), word_bytes(&from), WORD("COUNT"),
                            WORD("100")};

    store_call(store, &call, words, ARRAY_SIZE(words));
}
