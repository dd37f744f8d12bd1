#include "store/questions.h"

#include <stdlib.h>

#include "store/blocking.h"
#include "store/keys.h"

#define LIFETIME_MS WORD("5000")
#define MOST_AT_ONCE WORD("16")

enum { NO_ANSWER_WANTED = 0 };

static void answer_one(const struct question_desk *desk, struct bytes entry)
{
    struct reader reader = reader_of(entry);
    uint64_t token = read_u64(&reader);
    struct word key = core_key("answer", token);
    char *answer = desk->answer(read_rest(&reader));

    if (!answer || token == NO_ANSWER_WANTED) {
        free(answer);
        return;
    }

    struct bytes words[] = {WORD("SET"), word_bytes(&key), bytes_of_text(answer), WORD("PX"),
                            LIFETIME_MS};

    store_call(desk->store, &(struct call){.is_urgent = true}, words, ARRAY_SIZE(words));
    free(answer);
}

static void answer_all(const struct call *call, enum store_status status, redisReply *reply)
{
    for (size_t i = 0; status == STORE_OK && i < reply->elements; i++)
        answer_one(call->context, reply_bytes(reply->element[i]));
}

void questions_serve(struct question_desk *desk, uint64_t member_id)
{
    struct word key = core_key("questions", member_id);
    struct bytes words[] = {WORD("LPOP"), word_bytes(&key), MOST_AT_ONCE};

    store_call(desk->store, &(struct call){answer_all, .context = desk, .is_urgent = true}, words,
               ARRAY_SIZE(words));
}

static struct bytes entry_of(struct store *store, uint64_t token, const char *question)
{
    struct writer entry = store_scratch(store, sizeof token + strlen(question));

    write_u64(&entry, token);
    write_bytes(&entry, bytes_of_text(question));
    return written(&entry);
}

void questions_tell(struct store *store, uint64_t member_id, const char *question)
{
    struct word key = core_key("questions", member_id);
    struct bytes push[] = {WORD("RPUSH"), word_bytes(&key),
                           entry_of(store, NO_ANSWER_WANTED, question)};
    struct bytes expire[] = {WORD("PEXPIRE"), word_bytes(&key), LIFETIME_MS};

    store_call(store, &(struct call){0}, push, ARRAY_SIZE(push));
    store_call(store, &(struct call){0}, expire, ARRAY_SIZE(expire));
}

enum outcome questions_ask(struct subscribers *subscribers, uint64_t member_id, uint64_t token,
                           const char *question)
{
    if (!blocking_connect(subscribers))
        return OUTCOME_FAILED;

    struct word key = core_key("questions", member_id);
    struct bytes push[] = {WORD("RPUSH"), word_bytes(&key),
                           entry_of(subscribers->store, token, question)};
    struct bytes expire[] = {WORD("PEXPIRE"), word_bytes(&key), LIFETIME_MS};
    long long number;

    store_call(subscribers->store, &(struct call){0}, push, ARRAY_SIZE(push));
    return blocking_number(subscribers, expire, ARRAY_SIZE(expire), &number) ? OUTCOME_DONE
                                                                             : OUTCOME_FAILED;
}

enum outcome questions_take_answer(struct subscribers *subscribers, uint64_t token, char **answer)
{
    struct word key = core_key("answer", token);
    struct bytes words[] = {WORD("GETDEL"), word_bytes(&key)};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;
    *answer = reply_bytes(reply).size ? strdup(reply->str) : NULL;
    freeReplyObject(reply);
    return *answer ? OUTCOME_DONE : OUTCOME_ABSENT;
}

void questions_withdraw(struct subscribers *subscribers, uint64_t member_id, uint64_t token,
                        const char *question)
{
    if (!blocking_connect(subscribers))
        return;

    struct word key = core_key("questions", member_id);
    struct bytes words[] = {WORD("LREM"), word_bytes(&key), WORD("1"),
                            entry_of(subscribers->store, token, question)};

    store_call(subscribers->store, &(struct call){0}, words, ARRAY_SIZE(words));
    blocking_wait(subscribers, 0);
}
