/* Walks every key. One that the table does not know counts too, so nothing can hide. */
#include "store/subscribers.h"

#include <fnmatch.h>

#include "store/blocking.h"
#include "store/keys.h"

#define SHARD ":{[0-9a-f][0-9a-f]}"
#define TOTAL(member) offsetof(struct census, member)

static const struct key_count {
    enum key_kind kind;
    const char *rest;    /* of its name, as a pattern */
    const char *command; /* that counts what it holds; NULL when the key counts as one */
    size_t total;
} key_counts[] = {
    {KEY_RECORD, SHARD ":*", NULL, TOTAL(records)},
    {KEY_RADIO_CAPABILITY, SHARD ":*", NULL, TOTAL(radio_capabilities)},
    {KEY_SET_ASIDE, SHARD ":*", NULL, TOTAL(set_aside)},
    {KEY_SUBSCRIPTIONS, SHARD, "HLEN", TOTAL(subscribers)},
    {KEY_TIMERS, SHARD, "ZCARD", TOTAL(timers)},
    {KEY_CLAIMS, SHARD, "HLEN", TOTAL(claims)},
    {KEY_TALLIES, SHARD, "HLEN", TOTAL(tallies)},
    {KEY_CHARGES, SHARD, "LLEN", TOTAL(charges)},
    {KEY_CHARGE_BATCH, SHARD ":*", "LLEN", TOTAL(charges)},
    {KEY_LEASES, ":{pool}:*", "HLEN", TOTAL(leases)},
    {KEY_RESERVATIONS, ":{pool}:*", "HLEN", TOTAL(reservations)},
    {KEY_DOUBTS, ":{pool}", "ZCARD", TOTAL(doubts)},
    {KEY_DIRECTORY, ":{pool}", "ZCARD", TOTAL(aliases)},
    {KEY_DIRECTORY_DOUBTS, ":{pool}", "ZCARD", TOTAL(doubts)},
};

static bool add_answer(struct subscribers *subscribers, const struct bytes *words, size_t count,
                       uint64_t *total)
{
    long long number = 0;
    bool answered = blocking_number(subscribers, words, count, &number);

    *total += (uint64_t)number;
    return answered;
}

static bool is_key(const char *name, enum key_kind kind, const char *rest)
{
    return name[0] == (char)kind && fnmatch(rest, name + 1, 0) == 0;
}

static bool count_key(struct subscribers *subscribers, const redisReply *key, struct census *census)
{
    FOR_EACH (row, key_counts) {
        uint64_t *total = (uint64_t *)((uint8_t *)census + row->total);

        if (!is_key(key->str, row->kind, row->rest))
            continue;
        if (!row->command) {
            ++*total;
            return true;
        }

        struct bytes words[] = {bytes_of_text(row->command), reply_bytes(key)};

        return add_answer(subscribers, words, ARRAY_SIZE(words), total);
    }
    if (is_key(key->str, KEY_BITMAP, ":{pool}:*")) {
        struct bytes words[] = {FUNCTION("strays"), reply_bytes(key)};

        return add_answer(subscribers, words, ARRAY_SIZE(words), &census->others);
    }
    census->others += !is_key(key->str, KEY_USAGE, SHARD) && !is_key(key->str, KEY_TOTALS, SHARD) &&
                      !is_key(key->str, KEY_HISTORY, SHARD ":*") &&
                      !is_key(key->str, KEY_STRANGERS, SHARD) &&
                      !is_key(key->str, KEY_CURSORS, ":{pool}") &&
                      !is_key(key->str, KEY_EPOCH, ":{*}") && !strstr(key->str, "{core}");
    return true;
}

static bool count_primary(struct subscribers *subscribers, unsigned slot, struct census *census)
{
    uint64_t cursor = 0;
    bool counted = true;

    do {
        struct word from = decimal_word(cursor);
        struct bytes words[] = {WORD("SCAN"), word_bytes(&from), WORD("COUNT"), WORD("2000")};
        redisReply *page = blocking_call_primary(subscribers, slot, words, ARRAY_SIZE(words));

        if (!page)
            return false;
        cursor = decimal_value(reply_bytes(page->element[0]));
        for (size_t i = 0; counted && i < page->element[1]->elements; i++)
            counted = count_key(subscribers, page->element[1]->element[i], census);
        freeReplyObject(page);
    } while (counted && cursor);
    return counted;
}

static void ignore_tallies(void *context, enum store_status status, const struct tally *tallies,
                           size_t count)
{
    (void)context, (void)status, (void)tallies, (void)count;
}

/* A call for each shard brings the slot map up to date, and waits for what is moving. */
static bool reach_every_shard(struct subscribers *subscribers)
{
    return !store_is_cluster(subscribers->store) ||
           subscribers_tallies(subscribers, ignore_tallies, NULL) == OUTCOME_DONE;
}

enum outcome subscribers_census(struct subscribers *subscribers, struct census *census)
{
    unsigned slots[SHARD_COUNT];

    *census = (struct census){0};
    if (!blocking_connect(subscribers) || !reach_every_shard(subscribers))
        return OUTCOME_FAILED;

    size_t count = store_primaries(subscribers->store, slots, ARRAY_SIZE(slots));

    if (!count)
        subscribers->problem = "a slot of the Redis Cluster is being moved, or has no primary";
    for (size_t i = 0; i < count; i++)
        if (!count_primary(subscribers, slots[i], census))
            return OUTCOME_FAILED;
    return count ? OUTCOME_DONE : OUTCOME_FAILED;
}

uint64_t census_leftovers(const struct census *census)
{
    return census->records + census->timers + census->claims + census->radio_capabilities +
           census->charges + census->leases + census->doubts + census->set_aside + census->others +
           census->aliases + (census->records ? 0 : census->tallies);
}
