#include "store/traces.h"

#include <stdio.h>

#include "store/blocking.h"
#include "store/keys.h"

#define BATCHES_KEPT WORD("512")

enum { BATCHES_AT_ONCE = 128, CURSOR_DIGITS = 19 };

static struct word lease_key(size_t index)
{
    return core_key("traced", index);
}

static struct word stream_key(imsi_t imsi)
{
    return core_key("trace", imsi);
}

struct lease_query {
    struct word keys[MAX_TRACES];
    struct bytes words[1 + MAX_TRACES];
};

static void query_leases(struct lease_query *query)
{
    query->words[0] = WORD("MGET");
    for (size_t i = 0; i < MAX_TRACES; i++) {
        query->keys[i] = lease_key(i);
        query->words[1 + i] = word_bytes(&query->keys[i]);
    }
}

static imsi_t lease_holder(const redisReply *leases, size_t index)
{
    return index < leases->elements ? decimal_value(reply_bytes(leases->element[index])) : 0;
}

static void finish_watch(const struct call *call, enum store_status status, redisReply *reply)
{
    struct trace_watch *watch = call->context;
    struct traced traced = {0};

    if (status != STORE_OK)
        return;
    for (size_t i = 0; i < MAX_TRACES; i++)
        if (lease_holder(reply, i))
            traced.imsis[traced.count++] = lease_holder(reply, i);
    if (memcmp(&traced, &watch->traced, sizeof traced) != 0) {
        watch->traced = traced;
        watch->changed(watch->context);
    }
}

void store_watch_traces(struct store *store, struct trace_watch *watch)
{
    struct lease_query query;

    query_leases(&query);
    store_call(store, &(struct call){finish_watch, .context = watch, .is_urgent = true},
               query.words, ARRAY_SIZE(query.words));
}

void store_add_to_trace(struct store *store, imsi_t imsi, struct bytes batch)
{
    struct word key = stream_key(imsi);
    struct bytes words[] = {WORD("XADD"), word_bytes(&key), WORD("NOMKSTREAM"), WORD("MAXLEN"),
                            BATCHES_KEPT, WORD("*"),        WORD("b"),          batch};

    store_call(store, &(struct call){0}, words, ARRAY_SIZE(words));
}

/* OUTCOME_ABSENT if it has lapsed. */
static enum outcome renew(struct subscribers *subscribers, struct word key)
{
    struct word seconds = decimal_word(TRACE_LEASE_SECONDS);
    struct bytes words[] = {WORD("EXPIRE"), word_bytes(&key), word_bytes(&seconds)};
    long long exists;

    if (!blocking_number(subscribers, words, ARRAY_SIZE(words), &exists))
        return OUTCOME_FAILED;
    return exists ? OUTCOME_DONE : OUTCOME_ABSENT;
}

static enum outcome take_lease(struct subscribers *subscribers, size_t index, imsi_t imsi)
{
    struct word key = lease_key(index);
    struct word holder = decimal_word(imsi);
    struct word seconds = decimal_word(TRACE_LEASE_SECONDS);
    struct bytes words[] = {WORD("SET"), word_bytes(&key), word_bytes(&holder),
                            WORD("NX"),  WORD("EX"),       word_bytes(&seconds)};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;

    bool taken = reply->type != REDIS_REPLY_NIL;

    freeReplyObject(reply);
    return taken ? OUTCOME_DONE : OUTCOME_HELD;
}

static enum outcome hold_lease(struct subscribers *subscribers, imsi_t imsi)
{
    struct lease_query query;

    query_leases(&query);

    redisReply *leases = blocking_call(subscribers, query.words, ARRAY_SIZE(query.words));
    enum outcome outcome = leases ? OUTCOME_ABSENT : OUTCOME_FAILED;

    for (size_t i = 0; outcome == OUTCOME_ABSENT && i < MAX_TRACES; i++)
        if (lease_holder(leases, i) == imsi)
            outcome = renew(subscribers, lease_key(i));
    freeReplyObject(leases);
    if (outcome != OUTCOME_ABSENT)
        return outcome;
    outcome = OUTCOME_HELD;
    for (size_t i = 0; outcome == OUTCOME_HELD && i < MAX_TRACES; i++)
        outcome = take_lease(subscribers, i, imsi);
    return outcome;
}

enum outcome traces_lease(struct subscribers *subscribers, imsi_t imsi)
{
    struct word key = stream_key(imsi);
    struct bytes create[] = {WORD("XADD"), word_bytes(&key), WORD("*"), WORD("b"), WORD("")};
    enum outcome outcome = hold_lease(subscribers, imsi);

    if (outcome == OUTCOME_DONE)
        outcome = renew(subscribers, key);
    if (outcome != OUTCOME_ABSENT)
        return outcome;

    /* These two leave together, so that no stream is without its end. */
    store_call(subscribers->store, &(struct call){0}, create, ARRAY_SIZE(create));
    return renew(subscribers, key) == OUTCOME_DONE ? OUTCOME_DONE : OUTCOME_FAILED;
}

static size_t digits_at(const char *text)
{
    size_t count = strspn(text, "0123456789");

    return count <= CURSOR_DIGITS ? count : 0;
}

bool trace_cursor_parse(const char *text, struct trace_cursor *cursor)
{
    const char *dash = text + digits_at(text);

    snprintf(cursor->text, sizeof cursor->text, "%s", text);
    return !text[0] ||
           (dash > text && *dash == '-' && digits_at(dash + 1) && !dash[1 + digits_at(dash + 1)]);
}

static struct trace_cursor cursor_of(const redisReply *entry)
{
    struct trace_cursor cursor;

    snprintf(cursor.text, sizeof cursor.text, "%s", entry->element[0]->str);
    return cursor;
}

enum outcome traces_skip_to_end(struct subscribers *subscribers, imsi_t imsi,
                                struct trace_cursor *cursor)
{
    struct word key = stream_key(imsi);
    struct bytes words[] = {WORD("XREVRANGE"), word_bytes(&key), WORD("+"),
                            WORD("-"),         WORD("COUNT"),    WORD("1")};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;
    if (reply->elements)
        *cursor = cursor_of(reply->element[0]);
    freeReplyObject(reply);
    return OUTCOME_DONE;
}

/* The range begins with the batch that was read last. If that has gone, others may have. */
enum outcome traces_read(struct subscribers *subscribers, imsi_t imsi, struct trace_reader *reader)
{
    const struct trace_cursor last = reader->cursor;
    struct word key = stream_key(imsi);
    struct word count = decimal_word(BATCHES_AT_ONCE);
    struct bytes words[] = {
        WORD("XRANGE"), word_bytes(&key), bytes_of_text(last.text[0] ? last.text : "-"),
        WORD("+"),      WORD("COUNT"),    word_bytes(&count)};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;
    for (size_t i = 0; i < reply->elements; i++) {
        reader->cursor = cursor_of(reply->element[i]);
        if (strcmp(reader->cursor.text, last.text) == 0)
            continue;
        if (i == 0 && last.text[0])
            reader->gap(reader->context);
        reader->batch(reader->context, reply_bytes(reply->element[i]->element[1]->element[1]));
    }
    reader->has_more = reply->elements == BATCHES_AT_ONCE;
    freeReplyObject(reply);
    return OUTCOME_DONE;
}
