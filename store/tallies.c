/* Sums the parts that the shards keep of each tally. */
#include <stdlib.h>

#include "store/client.h"
#include "store/keys.h"

struct summation {
    tallies_done *done;
    void *context;
    enum store_status status;
    unsigned awaited;
    struct tally *tallies;
    size_t count;
};

static struct tally *tally_named(struct summation *sum, struct bytes name)
{
    struct tally named = {0};

    write_bytes(&(struct writer){.data = (uint8_t *)named.name, .capacity = sizeof named.name - 1},
                name);
    for (size_t i = 0; i < sum->count; i++)
        if (strcmp(sum->tallies[i].name, named.name) == 0)
            return &sum->tallies[i];
    sum->tallies = must_realloc(sum->tallies, (sum->count + 1) * sizeof named);
    sum->tallies[sum->count] = named;
    return &sum->tallies[sum->count++];
}

static void finish_shard(const struct call *call, enum store_status status, redisReply *reply)
{
    struct summation *sum = call->context;

    if (status != STORE_OK)
        sum->status = status;
    for (size_t i = 0; reply && i + 1 < reply->elements; i += 2)
        tally_named(sum, reply_bytes(reply->element[i]))->value +=
            strtoll(reply->element[i + 1]->str, NULL, 10);
    if (--sum->awaited)
        return;
    sum->done(sum->context, sum->status, sum->tallies, sum->status == STORE_OK ? sum->count : 0);
    free(sum->tallies);
    free(sum);
}

static void sum_shards(struct store *store, enum key_kind kind, tallies_done *done, void *context)
{
    struct summation *sum = must_alloc(sizeof *sum);

    *sum = (struct summation){.done = done, .context = context, .awaited = SHARD_COUNT};
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        struct word key = shard_key(kind, shard);
        struct bytes words[] = {WORD("HGETALL"), word_bytes(&key)};

        store_call(store, &(struct call){finish_shard, .context = sum}, words, ARRAY_SIZE(words));
    }
}

void store_tallies(struct store *store, tallies_done *done, void *context)
{
    sum_shards(store, KEY_TALLIES, done, context);
}

void store_totals(struct store *store, tallies_done *done, void *context)
{
    sum_shards(store, KEY_TOTALS, done, context);
}
