/*
 * In a cluster a shard's epoch is a key of the shard, with the term of the primary that it was
 * agreed with. A client that finds the shard under another term has that primary adopt it before
 * any other call. The epoch then changes, unless the client saw the slot move between two primaries
 * that both kept their terms throughout. A client that cannot tell errs towards a change, which is
 * harmless.
 */
#include "store/internal.h"
#include "store/keys.h"

static struct word epoch_key(unsigned shard)
{
    return shard == POOL_SHARD ? (struct word){8, "e:{pool}"} : shard_key(KEY_EPOCH, shard);
}

struct shard *shard_of_key(struct store *store, struct bytes key)
{
    struct bytes tag = key_tag(key);
    uint8_t shard;

    if (bytes_equal(tag, WORD("pool")))
        return &store->shards[POOL_SHARD];
    if (tag.size != 2 ||
        !hex_parse((char[]){(char)tag.data[0], (char)tag.data[1], '\0'}, &shard, 1))
        return NULL;
    return &store->shards[shard];
}

static void finish_adoption(const struct call *call, enum store_status status, redisReply *reply)
{
    struct shard *shard = call->context;

    if (status == STORE_OK && reply->type == REDIS_REPLY_STRING) {
        shard->epoch = (uint32_t)decimal_value(reply_bytes(reply));
        shard->term = shard->adopting;
        shard->seen_at = shard->store->surveys;
        shard->departed_at = 0;
    }
    shard->adopting = 0;
    routing_hurry(shard->store);
}

static void adopt(struct node *owner, unsigned number, uint32_t moved_from_term)
{
    struct shard *shard = &owner->store->shards[number];
    struct word key = epoch_key(number);
    struct word guard = guard_key(word_bytes(&key), 0);
    struct word term = decimal_word(owner->term);
    struct word from = decimal_word(moved_from_term);
    struct bytes words[] = {WORD("FCALL"),     FUNCTION_NAME("adopt"), WORD("2"),
                            word_bytes(&key),  word_bytes(&guard),     word_bytes(&term),
                            word_bytes(&from), WORD("close")};
    /* Until an audit, the pools may offer what a record holds; but not if leases wait for replicas.
     */
    bool closes = number == POOL_SHARD && !owner->store->config.replicas;

    shard->store = owner->store;
    shard->adopting = owner->term;
    node_ask(owner, &(struct call){finish_adoption, .context = shard}, words,
             ARRAY_SIZE(words) - !closes);
}

static const struct node *node_in_term(const struct store *store, uint32_t term)
{
    for (size_t i = 0; i < store->node_count; i++)
        if (store->nodes[i]->ready && store->nodes[i]->term == term)
            return store->nodes[i];
    return NULL;
}

static bool review_shard(struct store *store, unsigned number)
{
    struct shard *shard = &store->shards[number];
    struct word key = epoch_key(number);
    unsigned slot = key_slot(word_bytes(&key));
    struct node *owner = slot_owner(store, slot);

    if (!owner || !owner->ready)
        return false;
    if (owner->term == shard->term) {
        shard->seen_at = owner->surveyed_at;
        shard->departed_at = 0;
        return !slot_is_moving(store, slot);
    }
    if (shard->adopting || slot_is_moving(store, slot))
        return false;
    if (!shard->departed_at)
        shard->departed_at = store->surveys;

    const struct node *former = node_in_term(store, shard->term);

    if (!former || owner->ready_at > shard->seen_at)
        adopt(owner, number, 0);
    else if (former->surveyed_at > shard->departed_at)
        adopt(owner, number, former->term);
    return false;
}

bool epochs_review(struct store *store)
{
    bool settled = true;

    for (unsigned number = 0; number <= POOL_SHARD; number++)
        settled &= review_shard(store, number);
    return settled;
}

uint64_t store_generation(const struct store *store)
{
    uint64_t generation = 0;

    FOR_EACH (shard, store->shards) {
        if (!store->is_cluster || !node_in_term(store, shard->term))
            return 0;
        generation = 1000003 * generation + shard->epoch;
    }
    return max_u64(generation, 1);
}
