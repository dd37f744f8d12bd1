#include "store/bulk.h"

#include "store/blocking.h"
#include "store/keys.h"

enum { FETCH_WINDOW = 512 };

enum outcome subscribers_each_imsi(struct subscribers *subscribers, imsi_visitor *visit,
                                   void *context)
{
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        struct word key = shard_key(KEY_SUBSCRIPTIONS, shard);
        struct bytes words[] = {WORD("HKEYS"), word_bytes(&key)};
        redisReply *names = blocking_call(subscribers, words, ARRAY_SIZE(words));

        if (!names)
            return OUTCOME_FAILED;
        for (size_t i = 0; i < names->elements; i++)
            visit(context, decimal_value(reply_bytes(names->element[i])));
        freeReplyObject(names);
    }
    return OUTCOME_DONE;
}

struct replies {
    redisReply *subscription;
    redisReply *usage;
};

static void ask(struct subscribers *subscribers, enum key_kind kind, imsi_t imsi,
                redisReply **reply)
{
    struct word key = shard_key(kind, subject_shard(imsi));
    struct word subject = decimal_word(imsi);
    struct bytes words[] = {WORD("HGET"), word_bytes(&key), word_bytes(&subject)};

    store_call(subscribers->store, &(struct call){blocking_keep_reply, .context = reply}, words,
               ARRAY_SIZE(words));
}

static void read_replies(const struct replies *replies, imsi_t imsi, struct fetched *fetched)
{
    struct snapshot snapshot = {.subject = imsi};
    struct reader usage =
        reader_of(replies->usage ? reply_bytes(replies->usage) : bytes_of_text(""));

    fetched->subscriber.imsi = imsi;
    fetched->usage.uplink = read_u64(&usage);
    fetched->usage.downlink = read_u64(&usage);
    fetched->outcome = OUTCOME_ABSENT;
    if (replies->subscription->type == REDIS_REPLY_NIL)
        return;
    snapshot_take_subscription(&snapshot, reply_bytes(replies->subscription));
    fetched->outcome =
        subscriber_read(&snapshot, &fetched->subscriber) ? OUTCOME_DONE : OUTCOME_UNREADABLE;
}

static bool ask_window(struct subscribers *subscribers, const imsi_t *imsis, size_t count,
                       enum fetch_extent extent, struct replies *replies)
{
    if (!blocking_connect(subscribers))
        return false;
    for (size_t i = 0; i < count; i++) {
        ask(subscribers, KEY_SUBSCRIPTIONS, imsis[i], &replies[i].subscription);
        if (extent == FETCH_USAGE)
            ask(subscribers, KEY_USAGE, imsis[i], &replies[i].usage);
    }
    blocking_wait(subscribers, 0);
    for (size_t i = 0; i < count; i++)
        if (!replies[i].subscription || (extent == FETCH_USAGE && !replies[i].usage))
            return false;
    return true;
}

enum outcome subscribers_fetch(struct subscribers *subscribers, const imsi_t *imsis, size_t count,
                               enum fetch_extent extent, fetch_visitor *visit, void *context)
{
    struct fetched fetched;
    bool answered = true;
    bool goes_on = true;

    for (size_t first = 0; answered && goes_on && first < count; first += FETCH_WINDOW) {
        struct replies replies[FETCH_WINDOW] = {0};
        size_t size = min_u64(FETCH_WINDOW, count - first);

        answered = ask_window(subscribers, imsis + first, size, extent, replies);
        for (size_t i = 0; i < size; i++) {
            if (answered && goes_on) {
                fetched.index = first + i;
                read_replies(&replies[i], imsis[first + i], &fetched);
                goes_on = visit(context, &fetched);
            }
            freeReplyObject(replies[i].subscription);
            freeReplyObject(replies[i].usage);
        }
    }
    return answered ? OUTCOME_DONE : OUTCOME_FAILED;
}

static void finish_offer(const struct call *call, enum store_status status, redisReply *reply)
{
    struct subscribers *subscribers = call->context;

    (void)reply;
    subscribers->put_failed |= status != STORE_OK;
}

enum outcome subscribers_offer_usage(struct subscribers *subscribers, imsi_t imsi,
                                     struct data_volume usage)
{
    struct word key = shard_key(KEY_USAGE, subject_shard(imsi));
    struct word subject = decimal_word(imsi);
    uint8_t value[16];
    struct writer writer = WRITER_OF(value);
    struct bytes words[] = {WORD("HSETNX"), word_bytes(&key), word_bytes(&subject),
                            BYTES_OF(value)};

    write_u64(&writer, usage.uplink);
    write_u64(&writer, usage.downlink);
    store_call(subscribers->store,
               &(struct call){finish_offer, .context = subscribers, .is_change = true}, words,
               ARRAY_SIZE(words));
    return subscribers->put_failed ? OUTCOME_FAILED : OUTCOME_DONE;
}
