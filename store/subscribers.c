#include "store/subscribers.h"

#include <stdlib.h>

#include "common/crypto/random.h"
#include "store/blocking.h"
#include "store/keys.h"

enum { MAX_SUBSCRIPTION_SIZE = 32768, PUT_WINDOW = 1024 };

struct loading {
    struct subscribers *subscribers;
    struct snapshot *snapshot;
    enum outcome outcome;
};

static struct bytes copy_to(struct writer *writer, struct bytes bytes)
{
    struct bytes copy = {writer->data + writer->size, bytes.size};

    write_bytes(writer, bytes);
    return copy;
}

static void keep_snapshot(void *context, enum store_status status, const struct snapshot *loaded)
{
    struct loading *loading = context;
    size_t size = loaded->record.size + loaded->subscription.size + loaded->radio_capability.size +
                  loaded->history.size;
    struct writer copy = {must_realloc(loading->subscribers->loaded, size), .capacity = size};

    loading->subscribers->loaded = copy.data;
    *loading->snapshot = *loaded;
    loading->snapshot->record = copy_to(&copy, loaded->record);
    loading->snapshot->subscription = copy_to(&copy, loaded->subscription);
    loading->snapshot->radio_capability = copy_to(&copy, loaded->radio_capability);
    loading->snapshot->history = copy_to(&copy, loaded->history);
    loading->outcome = status == STORE_OK ? OUTCOME_DONE : OUTCOME_FAILED;
}

enum outcome subscribers_load(struct subscribers *subscribers, subject_t subject,
                              struct snapshot *snapshot)
{
    struct loading loading = {subscribers, snapshot, OUTCOME_FAILED};

    if (blocking_connect(subscribers)) {
        store_load(subscribers->store, subject, keep_snapshot, &loading);
        blocking_wait(subscribers, 0);
    }
    return loading.outcome;
}

bool subscriber_read(const struct snapshot *snapshot, struct subscriber *subscriber)
{
    subscriber->imsi = snapshot->subject;
    subscriber->revision = snapshot->revision;
    subscriber->sqn = snapshot->sqn.sqn;
    return subscription_read(snapshot->subscription, &subscriber->subscription);
}

enum outcome subscribers_get(struct subscribers *subscribers, imsi_t imsi,
                             struct subscriber *subscriber)
{
    struct snapshot snapshot = {0};

    if (subscribers_load(subscribers, imsi, &snapshot) != OUTCOME_DONE)
        return OUTCOME_FAILED;
    if (!snapshot.revision)
        return OUTCOME_ABSENT;
    return subscriber_read(&snapshot, subscriber) ? OUTCOME_DONE : OUTCOME_UNREADABLE;
}

static uint64_t new_revision(void)
{
    return random_u64() % (DAMAGED - 1) + 1;
}

/* Empty, with the problem set, when it is too long or the store is away. */
static struct bytes new_value(struct subscribers *subscribers, const struct subscriber *subscriber)
{
    if (!store_pending(subscribers->store) && !blocking_connect(subscribers))
        return (struct bytes){0};

    uint32_t epoch = store_epoch(subscribers->store, subject_shard(subscriber->imsi));
    struct writer value = store_scratch(subscribers->store, MAX_SUBSCRIPTION_SIZE);

    write_u64(&value, new_revision());
    write_sqn_state(&value, (struct sqn_state){subscriber->sqn, epoch});
    subscription_write(&value, &subscriber->subscription);
    if (!value.failed)
        return written(&value);
    subscribers->problem = "the subscription is too long to store";
    return (struct bytes){0};
}

/* OUTCOME_EXISTS, OUTCOME_ABSENT or OUTCOME_CHANGED for what it found. `seen` may be NULL. */
static enum outcome provision(struct subscribers *subscribers, imsi_t imsi, struct bytes action,
                              struct bytes value, const uint64_t *seen)
{
    struct word key = record_key(imsi);
    struct word revision = binary_word(seen ? *seen : 0);
    struct bytes words[] = {FUNCTION("provision"), word_bytes(&key), action, value,
                            word_bytes(&revision)};
    long long found;

    if (!value.size ||
        !reply_number(blocking_change(subscribers, words, ARRAY_SIZE(words) - !seen), &found))
        return OUTCOME_FAILED;
    if (found < 0)
        return OUTCOME_CHANGED;
    return found ? OUTCOME_EXISTS : OUTCOME_ABSENT;
}

static enum outcome done_if(enum outcome found, enum outcome expected)
{
    return found == expected ? OUTCOME_DONE : found;
}

enum outcome subscribers_add(struct subscribers *subscribers, const struct subscriber *subscriber)
{
    struct bytes value = new_value(subscribers, subscriber);

    return done_if(provision(subscribers, subscriber->imsi, WORD("add"), value, NULL),
                   OUTCOME_ABSENT);
}

enum outcome subscribers_update(struct subscribers *subscribers,
                                const struct subscriber *subscriber, bool sets_sqn)
{
    struct bytes action = sets_sqn ? WORD("replace") : WORD("update");
    struct bytes value = new_value(subscribers, subscriber);

    return done_if(provision(subscribers, subscriber->imsi, action, value, &subscriber->revision),
                   OUTCOME_EXISTS);
}

enum outcome subscribers_remove(struct subscribers *subscribers, imsi_t imsi)
{
    struct word revision = binary_word(new_revision());

    return done_if(provision(subscribers, imsi, WORD("remove"), word_bytes(&revision), NULL),
                   OUTCOME_EXISTS);
}

static void finish_put(const struct call *call, enum store_status status, redisReply *reply)
{
    struct subscribers *subscribers = call->context;

    if (status == STORE_OK)
        subscribers->puts_replaced += reply->integer == 1;
    else
        subscribers->put_failed = true;
}

enum outcome subscribers_put(struct subscribers *subscribers, const struct subscriber *subscriber)
{
    if (subscribers->put_failed)
        return OUTCOME_FAILED;

    struct word key = record_key(subscriber->imsi);
    struct bytes value = new_value(subscribers, subscriber);
    struct bytes words[] = {FUNCTION("provision"), word_bytes(&key), WORD("put"), value};

    if (!value.size) {
        subscribers->put_failed = true;
        return OUTCOME_FAILED;
    }
    store_call(subscribers->store,
               &(struct call){finish_put, .context = subscribers, .is_change = true}, words,
               ARRAY_SIZE(words));
    if (store_pending(subscribers->store) >= PUT_WINDOW)
        blocking_wait(subscribers, PUT_WINDOW / 2);
    return subscribers->put_failed ? OUTCOME_FAILED : OUTCOME_DONE;
}

enum outcome subscribers_flush(struct subscribers *subscribers, uint64_t *replaced)
{
    blocking_wait(subscribers, 0);

    enum outcome outcome = subscribers->put_failed ? OUTCOME_FAILED : OUTCOME_DONE;

    if (replaced)
        *replaced = subscribers->puts_replaced;
    subscribers->puts_replaced = 0;
    subscribers->put_failed = false;
    return outcome;
}

/* A page is a shard: unlike a scan, that cannot name anyone twice. */
enum outcome subscribers_list(struct subscribers *subscribers, uint64_t *cursor,
                              subscriber_visitor *visit, void *context)
{
    struct word key = shard_key(KEY_SUBSCRIPTIONS, (unsigned)*cursor);
    struct bytes words[] = {WORD("HGETALL"), word_bytes(&key)};
    redisReply *page = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!page)
        return OUTCOME_FAILED;
    for (size_t i = 0; i + 1 < page->elements; i += 2) {
        struct snapshot snapshot = {.subject = decimal_value(reply_bytes(page->element[i]))};
        struct subscriber subscriber;

        snapshot_take_subscription(&snapshot, reply_bytes(page->element[i + 1]));
        visit(context, &subscriber, subscriber_read(&snapshot, &subscriber));
    }
    freeReplyObject(page);
    *cursor = (*cursor + 1) % SHARD_COUNT;
    return OUTCOME_DONE;
}

static enum outcome change_reservation(struct subscribers *subscribers,
                                       const struct bytes function[3],
                                       const struct ip_prefix *share, imsi_t imsi, imsi_t *holder)
{
    struct word key = bitmap_key(share);
    struct word index = decimal_word(share_index(share));
    struct word owner = binary_word(imsi);
    struct bytes words[] = {function[0],      function[1],        function[2],
                            word_bytes(&key), word_bytes(&index), word_bytes(&owner)};
    redisReply *reply = blocking_change(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;

    struct reader other = reader_of(reply_bytes(reply));

    *holder = read_u64(&other);
    freeReplyObject(reply);
    return *holder ? OUTCOME_HELD : OUTCOME_DONE;
}

enum outcome subscribers_reserve(struct subscribers *subscribers, const struct ip_prefix *share,
                                 imsi_t imsi, imsi_t *holder)
{
    return change_reservation(subscribers, (struct bytes[]){FUNCTION("reserve")}, share, imsi,
                              holder);
}

enum outcome subscribers_unreserve(struct subscribers *subscribers, const struct ip_prefix *share,
                                   imsi_t imsi, imsi_t *holder)
{
    return change_reservation(subscribers, (struct bytes[]){FUNCTION("unreserve")}, share, imsi,
                              holder);
}

struct tallying {
    tallies_done *done;
    void *context;
    enum outcome outcome;
};

static void pass_tallies(void *context, enum store_status status, const struct tally *tallies,
                         size_t count)
{
    struct tallying *tallying = context;

    if (status != STORE_OK)
        return;
    tallying->outcome = OUTCOME_DONE;
    tallying->done(tallying->context, status, tallies, count);
}

enum outcome subscribers_tallies(struct subscribers *subscribers, tallies_done *done, void *context)
{
    struct tallying tallying = {done, context, OUTCOME_FAILED};

    if (blocking_connect(subscribers)) {
        store_tallies(subscribers->store, pass_tallies, &tallying);
        blocking_wait(subscribers, 0);
    }
    return tallying.outcome;
}
