#include "store/browse.h"

#include <stdio.h>
#include <stdlib.h>

#include "store/blocking.h"
#include "store/keys.h"

static int compare_imsis(const void *a, const void *b)
{
    imsi_t first = *(const imsi_t *)a;
    imsi_t second = *(const imsi_t *)b;

    return (first > second) - (first < second);
}

/* A scan may name a member twice. */
static void sort_without_repeats(struct imsi_list *list)
{
    size_t kept = 0;

    qsort(list->items, list->count, sizeof *list->items, compare_imsis);
    for (size_t i = 0; i < list->count; i++)
        if (!kept || list->items[kept - 1] != list->items[i])
            list->items[kept++] = list->items[i];
    list->count = kept;
}

static void add_members(struct imsi_list *list, const redisReply *members_and_scores)
{
    size_t most = list->count + members_and_scores->elements / 2 + 1;

    list->items = must_realloc(list->items, most * sizeof *list->items);
    for (size_t i = 0; i < members_and_scores->elements; i += 2) {
        subject_t subject = decimal_value(reply_bytes(members_and_scores->element[i]));

        if (subject_is_imsi(subject))
            list->items[list->count++] = subject;
    }
}

/* Every record has a timer. The scan goes in small steps, which hold up no commit for long. */
enum outcome browse_shard(struct subscribers *subscribers, unsigned shard, const char *digits,
                          struct imsi_list *list)
{
    struct word key = shard_key(KEY_TIMERS, shard);
    struct label pattern;
    uint64_t cursor = 0;

    snprintf(pattern.text, sizeof pattern.text, "[12]*%s*", digits);
    *list = (struct imsi_list){0};
    do {
        struct word from = decimal_word(cursor);
        struct bytes words[] = {WORD("ZSCAN"),
                                word_bytes(&key),
                                word_bytes(&from),
                                WORD("MATCH"),
                                bytes_of_text(pattern.text),
                                WORD("COUNT"),
                                WORD("1000")};
        redisReply *page = blocking_call(subscribers, words, ARRAY_SIZE(words));

        if (!page)
            return OUTCOME_FAILED;
        cursor = decimal_value(reply_bytes(page->element[0]));
        add_members(list, page->element[1]);
        freeReplyObject(page);
    } while (cursor);
    sort_without_repeats(list);
    return OUTCOME_DONE;
}

struct visits {
    record_visitor *visit;
    void *context;
    enum outcome outcome;
};

static void pass_snapshot(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct visits *visits = context;

    if (status != STORE_OK)
        visits->outcome = OUTCOME_FAILED;
    else if (snapshot->version)
        visits->visit(visits->context, snapshot);
}

enum outcome browse_records(struct subscribers *subscribers, struct imsi_list list,
                            record_visitor *visit, void *context)
{
    struct visits visits = {visit, context, OUTCOME_DONE};

    if (!blocking_connect(subscribers))
        return OUTCOME_FAILED;
    for (size_t i = 0; i < list.count; i++)
        store_load(subscribers->store, list.items[i], pass_snapshot, &visits);
    blocking_wait(subscribers, 0);
    return visits.outcome;
}

enum outcome browse_lease(struct subscribers *subscribers, const struct ip_prefix *share,
                          imsi_t *holder)
{
    struct word key = bitmap_key(share);
    struct word index = decimal_word(share_index(share));

    key.data[0] = KEY_LEASES;

    struct bytes words[] = {WORD("HGET"), word_bytes(&key), word_bytes(&index)};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;

    struct reader lease = reader_of(reply_bytes(reply));

    read_u64(&lease); /* its token */
    *holder = read_u64(&lease);
    freeReplyObject(reply);
    return OUTCOME_DONE;
}
