#include "store/inventory.h"

#include <stdio.h>
#include <stdlib.h>

#include "store/blocking.h"
#include "store/keys.h"

struct inventory {
    struct subscribers *subscribers;
    entry_visitor *visit;
    tally_visitor *visit_tally;
    void *context;
    struct ip_prefix space; /* of the leases or reservations that are being read */
};

typedef void pair_reader(const struct inventory *inventory, const redisReply *name,
                         const redisReply *value);

/* `command` is HSCAN or ZSCAN. */
static bool scan_pairs(const struct inventory *inventory, const char *command, struct bytes key,
                       pair_reader *read_pair)
{
    uint64_t cursor = 0;

    do {
        struct word from = decimal_word(cursor);
        struct bytes words[] = {bytes_of_text(command), key, word_bytes(&from), WORD("COUNT"),
                                WORD("500")};
        redisReply *page = blocking_call(inventory->subscribers, words, ARRAY_SIZE(words));

        if (!page)
            return false;
        cursor = decimal_value(reply_bytes(page->element[0]));
        for (size_t i = 0; i + 1 < page->element[1]->elements; i += 2)
            read_pair(inventory, page->element[1]->element[i], page->element[1]->element[i + 1]);
        freeReplyObject(page);
    } while (cursor);
    return true;
}

/* A timer that is never due has a score of "inf", and one that is due at once has 0. */
static void read_timer(const struct inventory *inventory, const redisReply *subject,
                       const redisReply *score)
{
    inventory->visit(inventory->context,
                     &(struct entry){decimal_value(reply_bytes(subject)),
                                     decimal_value(reply_bytes(score)), .kind = ENTRY_TIMER});
}

static void read_claim(const struct inventory *inventory, const redisReply *claim,
                       const redisReply *subject)
{
    struct reader reader = reader_of(reply_bytes(claim));
    enum entry_kind kind = read_u8(&reader) == CLAIM_M_TMSI ? ENTRY_M_TMSI : ENTRY_TEID_BLOCK;

    inventory->visit(inventory->context, &(struct entry){decimal_value(reply_bytes(subject)),
                                                         read_u32(&reader), .kind = kind});
}

static void read_share(const struct inventory *inventory, enum entry_kind kind,
                       const redisReply *index, const redisReply *value)
{
    struct reader reader = reader_of(reply_bytes(value));
    struct entry entry = {.kind = kind};

    entry.share = share_at(&inventory->space, (uint32_t)decimal_value(reply_bytes(index)));
    entry.number = kind == ENTRY_LEASE ? read_u64(&reader) : 0;
    entry.owner = read_u64(&reader);
    inventory->visit(inventory->context, &entry);
}

static void read_lease(const struct inventory *inventory, const redisReply *index,
                       const redisReply *value)
{
    read_share(inventory, ENTRY_LEASE, index, value);
}

static void read_reservation(const struct inventory *inventory, const redisReply *index,
                             const redisReply *value)
{
    read_share(inventory, ENTRY_RESERVATION, index, value);
}

static void read_alias(const struct inventory *inventory, const redisReply *member,
                       const redisReply *score)
{
    struct listing listing = listing_read(reply_bytes(member));

    (void)score;
    inventory->visit(inventory->context,
                     &(struct entry){listing.owner, listing.alias, .kind = ENTRY_ALIAS});
}

static void read_tally(const struct inventory *inventory, const redisReply *name,
                       const redisReply *value)
{
    struct tally tally = {.value = strtoll(value->str, NULL, 10)};

    snprintf(tally.name, sizeof tally.name, "%s", name->str);
    inventory->visit_tally(inventory->context, &tally);
}

static enum outcome outcome_of(bool done)
{
    return done ? OUTCOME_DONE : OUTCOME_FAILED;
}

enum outcome inventory_of_shard(struct subscribers *subscribers, unsigned shard,
                                entry_visitor *visit, void *context)
{
    struct inventory inventory = {subscribers, visit, .context = context};
    struct word timers = shard_key(KEY_TIMERS, shard);
    struct word claims = shard_key(KEY_CLAIMS, shard);

    return outcome_of(scan_pairs(&inventory, "ZSCAN", word_bytes(&timers), read_timer) &&
                      scan_pairs(&inventory, "HSCAN", word_bytes(&claims), read_claim));
}

enum outcome inventory_tallies(struct subscribers *subscribers, unsigned shard,
                               tally_visitor *visit, void *context)
{
    struct inventory inventory = {subscribers, .visit_tally = visit, .context = context};
    struct word key = shard_key(KEY_TALLIES, shard);

    return outcome_of(scan_pairs(&inventory, "HSCAN", word_bytes(&key), read_tally));
}

static bool scan_space(struct inventory *inventory, struct bytes bitmap)
{
    if (!bitmap_key_parse(bitmap, &inventory->space))
        return true;

    struct word leases = bitmap_key(&inventory->space);
    struct word reservations = leases;

    leases.data[0] = KEY_LEASES;
    reservations.data[0] = KEY_RESERVATIONS;
    return scan_pairs(inventory, "HSCAN", word_bytes(&leases), read_lease) &&
           scan_pairs(inventory, "HSCAN", word_bytes(&reservations), read_reservation);
}

enum outcome inventory_of_pools(struct subscribers *subscribers, entry_visitor *visit,
                                void *context)
{
    struct inventory inventory = {subscribers, visit, .context = context};
    bool done = scan_pairs(&inventory, "ZSCAN", WORD(DIRECTORY_KEY), read_alias);
    uint64_t cursor = 0;

    while (done) {
        struct word from = decimal_word(cursor);
        struct bytes words[] = {WORD("SCAN"),       word_bytes(&from), WORD("MATCH"),
                                WORD("b:{pool}:*"), WORD("COUNT"),     WORD("2000")};
        redisReply *page = blocking_call_primary(subscribers, key_slot(WORD(DIRECTORY_KEY)), words,
                                                 ARRAY_SIZE(words));

        if (!page)
            return OUTCOME_FAILED;
        cursor = decimal_value(reply_bytes(page->element[0]));
        for (size_t i = 0; done && i < page->element[1]->elements; i++)
            done = scan_space(&inventory, reply_bytes(page->element[1]->element[i]));
        freeReplyObject(page);
        if (!cursor)
            break;
    }
    return outcome_of(done);
}
