#include "store/drained.h"

#include "store/blocking.h"
#include "store/keys.h"

#define KEY WORD("z:{core}")

static uint32_t set_of(const redisReply *members)
{
    uint32_t set = 0;

    for (size_t i = 0; i < members->elements; i++)
        set |= UINT32_C(1) << decimal_value(reply_bytes(members->element[i])) % 32;
    return set;
}

static void finish_read(const struct call *call, enum store_status status, redisReply *reply)
{
    if (status == STORE_OK)
        *(uint32_t *)call->context = set_of(reply);
}

void store_read_drained(struct store *store, uint32_t *drained)
{
    struct bytes words[] = {WORD("SMEMBERS"), KEY};

    store_call(store, &(struct call){finish_read, .context = drained, .is_urgent = true}, words,
               ARRAY_SIZE(words));
}

enum outcome subscribers_drained(struct subscribers *subscribers, uint32_t *drained)
{
    struct bytes words[] = {WORD("SMEMBERS"), KEY};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;
    *drained = set_of(reply);
    freeReplyObject(reply);
    return OUTCOME_DONE;
}

enum outcome subscribers_set_drained(struct subscribers *subscribers, unsigned id, bool drained)
{
    struct word member = decimal_word(id);
    struct bytes words[] = {drained ? WORD("SADD") : WORD("SREM"), KEY, word_bytes(&member)};
    long long changed;

    return blocking_number(subscribers, words, ARRAY_SIZE(words), &changed) ? OUTCOME_DONE
                                                                            : OUTCOME_FAILED;
}
