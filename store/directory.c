/* An entry is alias (8) | owner (8), in a sorted set whose scores are all 0. */
#include "store/directory.h"

#include "store/client.h"
#include "store/keys.h"

static struct word entry_word(const char *prefix, alias_t alias, imsi_t owner)
{
    struct word word = {0};
    struct writer writer = WRITER_OF(word.data);

    write_bytes(&writer, bytes_of_text(prefix));
    write_u64(&writer, alias);
    write_u64(&writer, owner);
    word.size = writer.size;
    return word;
}

struct listing listing_read(struct bytes entry)
{
    struct reader reader = reader_of(entry);
    struct listing listing = {.alias = read_u64(&reader)};

    listing.owner = read_u64(&reader);
    return listing;
}

/* The reply has entries, each followed by its deadline. */
static void finish_listings(const struct call *call, enum store_status status, redisReply *reply)
{
    struct listing listings[MAX_LISTINGS];
    size_t count = reply ? min_u64(reply->elements / 2, MAX_LISTINGS) : 0;

    for (size_t i = 0; i < count; i++) {
        listings[i] = listing_read(reply_bytes(reply->element[2 * i]));
        listings[i].deadline_ms = decimal_value(reply_bytes(reply->element[2 * i + 1]));
    }
    call->done.listings(call->context, status, listings, count);
}

static void finish_owners(const struct call *call, enum store_status status, redisReply *reply)
{
    struct listing listings[MAX_LISTINGS];
    size_t count = reply ? min_u64(reply->elements, MAX_LISTINGS) : 0;

    for (size_t i = 0; i < count; i++)
        listings[i] = listing_read(reply_bytes(reply->element[i]));
    call->done.listings(call->context, status, listings, count);
}

void store_look_up(struct store *store, alias_t alias, listings_done *done, void *context)
{
    struct call call = {finish_owners, {.listings = done}, .context = context};
    struct word first = entry_word("[", alias, 0);
    struct word last = entry_word("[", alias, UINT64_MAX);
    struct word limit = decimal_word(MAX_LISTINGS);
    struct bytes words[] = {WORD("ZRANGEBYLEX"), WORD(DIRECTORY_KEY), word_bytes(&first),
                            word_bytes(&last),   WORD("LIMIT"),       WORD("0"),
                            word_bytes(&limit)};

    store_call(store, &call, words, ARRAY_SIZE(words));
}

static void tell(struct store *store, const struct call *call, struct bytes function,
                 const struct listing *listing)
{
    struct word entry = entry_word("", listing->alias, listing->owner);
    struct word deadline = decimal_word(listing->deadline_ms);
    struct bytes words[] = {WORD("FCALL"),       function,           WORD("1"),
                            WORD(DIRECTORY_KEY), word_bytes(&entry), word_bytes(&deadline),
                            WORD("held")};

    store_call(store, call, words, ARRAY_SIZE(words) - !listing->held);
}

static void finish_doubt(const struct call *call, enum store_status status, redisReply *reply)
{
    (void)reply;
    call->done.plain(call->context, status);
}

void store_doubt_listing(struct store *store, const struct listing *listing, store_done *done,
                         void *context)
{
    struct call call = {finish_doubt, {.plain = done}, context, .is_change = true};

    tell(store, done ? &call : &(struct call){0}, FUNCTION_NAME("doubt_listing"), listing);
}

void store_settle_listing(struct store *store, const struct listing *listing)
{
    tell(store, &(struct call){0}, FUNCTION_NAME("settle_listing"), listing);
}

void store_overdue_listings(struct store *store, uint64_t now_ms, listings_done *done,
                            void *context)
{
    struct call call = {finish_listings, {.listings = done}, .context = context};
    struct word now = decimal_word(now_ms);
    struct word limit = decimal_word(MAX_LISTINGS);
    struct bytes words[] = {WORD("ZRANGEBYSCORE"), WORD("j:{pool}"), WORD("0"), word_bytes(&now),
                            WORD("WITHSCORES"),    WORD("LIMIT"),    WORD("0"), word_bytes(&limit)};

    store_call(store, &call, words, ARRAY_SIZE(words));
}
