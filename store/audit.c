/*
 * An audit goes through its stages a page at a time, and takes the next page when every call for
 * the last has ended. Whatever it changes is in doubt, so the owner's record has the last word, and
 * any number of audits may run at once and beside the traffic.
 */
#include "store/audit.h"

#include <stdlib.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "store/client.h"
#include "store/keys.h"

COUNTER(store_audits, "Times that the leases were compared with the records");
COUNTER(store_leases_restored, "Leases that a record held, and that the pools had lost");
COUNTER(store_leases_contested, "Leases that a record held, and that the pools gave to another");

#define POOL_EPOCH_KEY WORD("e:{pool}")

enum stage {
    IDLE,
    CHECKING,
    WALKING_RECORDS,
    OPENING_POOLS,
    FINDING_SPACES,
    WALKING_LEASES,
    WALKING_DIRECTORY,
    SIGNING
};
enum assertion { LEASE_KEPT, LEASE_RESTORED, LEASE_CONTESTED };

struct audit {
    struct store *store;
    lease_lister *list;
    alias_lister *list_aliases;
    void *context;
    uint64_t audited, generation; /* the one that is done, and the one that is under way */
    uint32_t pool_epoch;
    uint64_t now_ms;

    enum stage stage;
    size_t awaited;
    bool failed;
    size_t position; /* a shard, or a space */
    uint64_t cursor;
    struct ip_prefix *spaces;
    size_t space_count;
};

struct inquiry {
    struct audit *audit;
    struct doubt doubt;
    struct listing listing;
};

static void take_page(struct audit *audit);

static void call_ended(void *context, enum store_status status)
{
    struct audit *audit = context;

    audit->failed |= status != STORE_OK;
    if (--audit->awaited)
        return;
    if (audit->failed)
        audit->stage = IDLE;
    else
        take_page(audit);
}

static void finish_assertion(const struct call *call, enum store_status status, redisReply *reply)
{
    store_leases_restored.value += reply && reply->integer == LEASE_RESTORED;
    if (reply && reply->integer == LEASE_CONTESTED) {
        store_leases_contested.value++;
        log_warning("after a rollback of Redis, two subscribers may have %s",
                    ip_prefix_text(&call->lease.prefix).text);
    }
    call_ended(call->context, status);
}

static void assert_lease(struct audit *audit, const struct lease *lease, imsi_t owner)
{
    struct call call = {finish_assertion, .context = audit, .lease = *lease,
                        .epoch = audit->pool_epoch, .needs_epoch = true};
    struct word key = bitmap_key(&lease->prefix);
    struct word index = decimal_word(share_index(&lease->prefix));
    struct word token = binary_word(lease->token);
    struct word holder = binary_word(owner);
    struct word deadline = binary_word(audit->now_ms);
    struct bytes words[] = {FUNCTION("assert"), word_bytes(&key),    word_bytes(&index),
                            word_bytes(&token), word_bytes(&holder), word_bytes(&deadline)};

    audit->awaited++;
    store_call(audit->store, &call, words, ARRAY_SIZE(words));
}

static void record_loaded(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct audit *audit = context;
    struct lease leases[MAX_AUDITED_LEASES];
    int count = status == STORE_OK ? audit->list(audit->context, snapshot->record, leases) : 0;

    for (int i = 0; i < count; i++)
        if (leases[i].prefix.length <= 8 * leases[i].prefix.address.size)
            assert_lease(audit, &leases[i], snapshot->subject);

    struct aliases aliases;

    if (status == STORE_OK && audit->list_aliases(audit->context, snapshot->record, &aliases))
        for (size_t i = 0; i < aliases.count; i++)
            store_settle_listing(
                audit->store, &(struct listing){aliases.items[i], snapshot->subject, .held = true});
    call_ended(audit, status);
}

static void records_found(void *context, enum store_status status, const subject_t *subjects,
                          size_t count, uint64_t cursor)
{
    struct audit *audit = context;

    audit->awaited += count;
    for (size_t i = 0; i < count; i++)
        store_load(audit->store, subjects[i], record_loaded, audit);
    audit->cursor = cursor;
    if (!cursor && ++audit->position == SHARD_COUNT)
        audit->stage = OPENING_POOLS;
    call_ended(audit, status);
}

static void owner_loaded(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct inquiry *inquiry = context;
    struct audit *audit = inquiry->audit;
    struct lease leases[MAX_AUDITED_LEASES];
    int count = status == STORE_OK ? audit->list(audit->context, snapshot->record, leases) : -1;
    bool may_hold = count < 0;

    for (int i = 0; i < count; i++)
        may_hold |= leases[i].token == inquiry->doubt.lease.token;
    if (may_hold)
        call_ended(audit, status);
    else
        store_doubt(audit->store, &inquiry->doubt, call_ended, audit);
    free(inquiry);
}

static void check_lease(struct audit *audit, struct bytes index, struct bytes value)
{
    struct reader reader = reader_of(value);
    struct doubt doubt = {.deadline_ms = audit->now_ms};

    doubt.lease.prefix = share_at(&audit->spaces[audit->position], (uint32_t)decimal_value(index));
    doubt.lease.token = read_u64(&reader);
    doubt.owner = read_u64(&reader);
    if (reader.left) /* it is in doubt already */
        return;

    struct inquiry *inquiry = must_alloc(sizeof *inquiry);

    *inquiry = (struct inquiry){audit, .doubt = doubt};
    audit->awaited++;
    store_load(audit->store, doubt.owner, owner_loaded, inquiry);
}

/* The items of a page of SCAN or HSCAN, or NULL. */
static const redisReply *page_of(struct audit *audit, const redisReply *reply)
{
    if (!reply || reply->elements != 2)
        return NULL;
    audit->cursor = decimal_value(reply_bytes(reply->element[0]));
    return reply->element[1];
}

static void finish_leases(const struct call *call, enum store_status status, redisReply *reply)
{
    struct audit *audit = call->context;
    const redisReply *page = page_of(audit, reply);

    for (size_t i = 0; page && i + 1 < page->elements; i += 2)
        check_lease(audit, reply_bytes(page->element[i]), reply_bytes(page->element[i + 1]));
    if (!audit->cursor && ++audit->position == audit->space_count)
        audit->stage = WALKING_DIRECTORY;
    call_ended(audit, status);
}

static void listed_owner_loaded(void *context, enum store_status status,
                                const struct snapshot *snapshot)
{
    struct inquiry *inquiry = context;
    struct audit *audit = inquiry->audit;
    struct aliases aliases;

    if (status == STORE_OK && audit->list_aliases(audit->context, snapshot->record, &aliases) &&
        !aliases_contain(&aliases, inquiry->listing.alias))
        store_doubt_listing(audit->store, &inquiry->listing, call_ended, audit);
    else
        call_ended(audit, status);
    free(inquiry);
}

static void finish_directory(const struct call *call, enum store_status status, redisReply *reply)
{
    struct audit *audit = call->context;
    const redisReply *page = page_of(audit, reply);

    for (size_t i = 0; page && i < page->elements; i += 2) {
        struct inquiry *inquiry = must_alloc(sizeof *inquiry);

        *inquiry = (struct inquiry){audit, .listing = listing_read(reply_bytes(page->element[i]))};
        inquiry->listing.deadline_ms = audit->now_ms;
        audit->awaited++;
        store_load(audit->store, inquiry->listing.owner, listed_owner_loaded, inquiry);
    }
    if (!audit->cursor)
        audit->stage = SIGNING;
    call_ended(audit, status);
}

static void finish_spaces(const struct call *call, enum store_status status, redisReply *reply)
{
    struct audit *audit = call->context;
    const redisReply *page = page_of(audit, reply);

    for (size_t i = 0; page && i < page->elements; i++) {
        audit->spaces =
            must_realloc(audit->spaces, (audit->space_count + 1) * sizeof *audit->spaces);
        audit->space_count +=
            bitmap_key_parse(reply_bytes(page->element[i]), &audit->spaces[audit->space_count]);
    }
    audit->position = 0;
    if (!audit->cursor)
        audit->stage = audit->space_count ? WALKING_LEASES : WALKING_DIRECTORY;
    call_ended(audit, status);
}

static void finish_check(const struct call *call, enum store_status status, redisReply *reply)
{
    struct audit *audit = call->context;

    audit->pool_epoch = call->epoch;
    audit->stage = WALKING_RECORDS;
    if (reply && decimal_value(reply_bytes(reply)) == audit->generation) {
        audit->audited = audit->generation;
        audit->stage = IDLE;
    }
    call_ended(audit, status);
}

static void finish_mark(const struct call *call, enum store_status status, redisReply *reply)
{
    struct audit *audit = call->context;

    if (reply && audit->stage == SIGNING) {
        store_audits.value++;
        audit->audited = audit->generation;
    }
    audit->stage = audit->stage == SIGNING ? IDLE : FINDING_SPACES;
    call_ended(audit, status);
}

/* Opens the pools, and once all is done also records the generation. */
static void mark(struct audit *audit)
{
    struct call call = {finish_mark, .context = audit, .epoch = audit->pool_epoch,
                        .needs_epoch = true};
    struct word generation = decimal_word(audit->generation);
    struct bytes words[] = {FUNCTION("audited"), POOL_EPOCH_KEY, word_bytes(&generation)};

    store_call(audit->store, &call, words, ARRAY_SIZE(words) - (audit->stage != SIGNING));
}

static void find_spaces(struct audit *audit)
{
    struct word from = decimal_word(audit->cursor);
    struct bytes words[] = {WORD("SCAN"),       word_bytes(&from), WORD("MATCH"),
                            WORD("b:{pool}:*"), WORD("COUNT"),     WORD("1000")};

    store_call_primary(audit->store, key_slot(POOL_EPOCH_KEY),
                       &(struct call){finish_spaces, .context = audit}, words, ARRAY_SIZE(words));
}

static void find_leases(struct audit *audit)
{
    struct word key = bitmap_key(&audit->spaces[audit->position]);
    struct word from = decimal_word(audit->cursor);
    struct bytes words[] = {WORD("HSCAN"), word_bytes(&key), word_bytes(&from), WORD("COUNT"),
                            WORD("100")};

    key.data[0] = KEY_LEASES;
    store_call(audit->store, &(struct call){finish_leases, .context = audit}, words,
               ARRAY_SIZE(words));
}

static void find_listings(struct audit *audit)
{
    struct word from = decimal_word(audit->cursor);
    struct bytes words[] = {WORD("ZSCAN"), WORD(DIRECTORY_KEY), word_bytes(&from), WORD("COUNT"),
                            WORD("100")};

    store_call(audit->store, &(struct call){finish_directory, .context = audit}, words,
               ARRAY_SIZE(words));
}

static void take_page(struct audit *audit)
{
    struct bytes check[] = {WORD("HGET"), POOL_EPOCH_KEY, WORD("audited")};

    audit->awaited = 1;
    switch (audit->stage) {
    case IDLE:
        break;
    case CHECKING:
        store_call(audit->store, &(struct call){finish_check, .context = audit}, check,
                   ARRAY_SIZE(check));
        break;
    case WALKING_RECORDS:
        store_scan(audit->store, (unsigned)audit->position, audit->cursor, records_found, audit);
        break;
    case FINDING_SPACES:
        find_spaces(audit);
        break;
    case WALKING_LEASES:
        find_leases(audit);
        break;
    case WALKING_DIRECTORY:
        find_listings(audit);
        break;
    case OPENING_POOLS:
    case SIGNING:
        mark(audit);
        break;
    }
}

void audit_tend(struct audit *audit, uint64_t now_ms)
{
    uint64_t generation = store_generation(audit->store);

    audit->now_ms = now_ms;
    if (audit->stage != IDLE || !generation || generation == audit->audited)
        return;
    audit->generation = generation;
    audit->stage = CHECKING;
    audit->failed = false;
    audit->position = audit->cursor = audit->space_count = 0;
    take_page(audit);
}

struct audit *audit_open(struct store *store, lease_lister *list, alias_lister *list_aliases,
                         void *context)
{
    struct audit *audit = must_alloc(sizeof *audit);

    *audit = (struct audit){store, list, list_aliases, .context = context};
    return audit;
}

void audit_close(struct audit *audit)
{
    free(audit->spaces);
    free(audit);
}
