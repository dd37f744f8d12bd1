#include "ops/inspect/find_ues.h"

#include <stdlib.h>
#include <strings.h>

#include "ops/inspect/describe_ue.h"
#include "store/browse.h"

enum { PIPELINE = 512, MOST_READ_FOR_A_PAGE = 20000 };

struct finder {
    struct subscribers *store;
    struct ue_search *search;
    bool by_address;
    struct ip_address address; /* if the text is a whole one */
    uint64_t found;
    uint64_t read;
    struct record record;
};

static bool is_digits(const char *text)
{
    return !text[strspn(text, "0123456789")];
}

bool ue_search_text_is_valid(const char *text)
{
    if (is_digits(text))
        return strlen(text) <= IMSI_MAX_DIGITS;
    return strpbrk(text, ".:") && !text[strspn(text, "0123456789abcdefABCDEF.:/")];
}

static bool address_matches(const struct finder *finder, const char *held)
{
    const char *text = finder->search->text;
    struct ip_address address;
    struct ip_prefix prefix;

    if (!finder->address.size)
        return strncasecmp(held, text, strlen(text)) == 0;
    if (ip_parse(held, &address))
        return ip_equal(&address, &finder->address);
    return ip_prefix_parse(held, &prefix) && ip_prefix_contains(&prefix, &finder->address);
}

static bool matches(const struct finder *finder, const json_t *ue)
{
    const json_t *address;
    size_t index;

    json_array_foreach (json_object_get(ue, "addresses"), index, address)
        if (finder->by_address && address_matches(finder, json_string_value(address)))
            return true;
    return !finder->by_address;
}

static void consider(void *context, const struct snapshot *snapshot)
{
    struct finder *finder = context;
    json_t *ue = record_read(snapshot->record, &finder->record)
                     ? describe_ue_briefly(snapshot->subject, &finder->record)
                     : NULL;

    if (ue && matches(finder, ue)) {
        finder->found++;
        finder->search->found(finder->search->context, ue);
    } else {
        json_decref(ue);
    }
}

/* How many records may be read next; 0 when the page is complete. */
static size_t room(const struct finder *finder)
{
    uint64_t limit = finder->search->limit;

    if (!limit)
        return PIPELINE;
    if (finder->read >= limit + MOST_READ_FOR_A_PAGE)
        return 0;
    return min_u64(limit - finder->found, PIPELINE);
}

/* Sets `more` if the page ends before the shard does. */
static bool search_shard(struct finder *finder, unsigned shard, imsi_t after, bool *more)
{
    struct imsi_list all;
    bool works = browse_shard(finder->store, shard, finder->by_address ? "" : finder->search->text,
                              &all) == OUTCOME_DONE;
    size_t at = 0;

    while (at < all.count && all.items[at] <= after)
        at++;
    while (works && at < all.count && room(finder)) {
        struct imsi_list some = {all.items + at, min_u64(all.count - at, room(finder))};

        works = browse_records(finder->store, some, consider, finder) == OUTCOME_DONE;
        at += some.count;
        finder->read += some.count;
        finder->search->cursor = all.items[at - 1];
    }
    *more = at < all.count;
    free(all.items);
    return works;
}

static bool search_shards(struct finder *finder)
{
    imsi_t after = finder->search->cursor;
    bool more = false;

    for (unsigned shard = after ? subject_shard(after) : 0; shard < SHARD_COUNT && !more; shard++) {
        if (!search_shard(finder, shard, after, &more))
            return false;
        after = 0;
    }
    if (!more)
        finder->search->cursor = 0;
    return true;
}

static bool search_one(struct finder *finder, imsi_t imsi)
{
    finder->search->cursor = 0;
    return browse_records(finder->store, (struct imsi_list){&imsi, imsi != 0}, consider, finder) ==
           OUTCOME_DONE;
}

/* The P-GW's leases say who has an address. Only for another node's P-GW must all be read. */
static bool search_address(struct finder *finder, const struct config *config)
{
    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count;
         apn++) {
        bool is_ipv4 = finder->address.size == IPV4_SIZE;
        struct ip_prefix share = {finder->address, is_ipv4 ? 32 : apn->ipv6_prefix_length};
        imsi_t holder;

        if (browse_lease(finder->store, &share, &holder) != OUTCOME_DONE)
            return false;
        if (holder)
            return search_one(finder, holder);
    }
    return config->functions || config->partner_count || config->selection.resolver_count
               ? search_shards(finder)
               : search_one(finder, 0);
}

bool find_ues(struct provision *provision, struct ue_search *search, struct problem *problem)
{
    struct finder *finder = must_alloc(sizeof *finder);
    bool works;

    finder->store = provision->store;
    finder->search = search;
    finder->by_address = !is_digits(search->text);
    if (finder->by_address && ip_parse(search->text, &finder->address))
        works = search_address(finder, &provision->config);
    else if (!finder->by_address && strlen(search->text) == IMSI_MAX_DIGITS)
        works = search_one(finder, imsi_parse(search->text));
    else
        works = search_shards(finder);
    free(finder);
    return works || provision_succeeded(provision, OUTCOME_FAILED, 0, problem);
}
