#include "ops/inspect/consistency.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/clock.h"
#include "store/browse.h"
#include "store/inventory.h"
#include "store/members.h"
#include "workers/engine/tallies.h"

enum { TIMER_PATIENCE_MS = 30000 };

static char with_timer, without_timer; /* their addresses are the values of a map */

struct entries {
    struct entry *items;
    size_t count, capacity;
};

struct looking {
    struct provision *provision;
    struct look *look;
    struct entries held, listed;
    struct record record;
    uint64_t records, sessions;

    /* Of the shard at hand. */
    struct imsi_list subjects; /* first those with a timer, then those with only claims */
    size_t timers;
    struct map unseen; /* those of them whose record has not been loaded */
    uint64_t versions; /* of all its records, mixed */
    json_t *drift;     /* by name: each tally, less what the records add up to */
};

PRINTF_LIKE(5, 6)
static void note(struct looking *looking, enum discrepancy_kind kind, subject_t subject,
                 uint64_t version, const char *format, ...)
{
    struct discrepancy *found = must_alloc(sizeof *found);
    va_list arguments;

    *found = (struct discrepancy){kind, subject, .identity = version ^ subject};
    va_start(arguments, format);
    vsnprintf(found->text.text, sizeof found->text.text, format, arguments);
    va_end(arguments);
    for (const char *c = found->text.text; *c; c++)
        found->identity = found->identity * 1000003 + (uint8_t)*c;
    free(map_remove(&looking->look->discrepancies, found->identity));
    map_put(&looking->look->discrepancies, found->identity, found);
}

static void add_entry(struct entries *entries, struct entry entry)
{
    if (entries->count == entries->capacity) {
        entries->capacity = 2 * entries->capacity + 1024;
        entries->items = must_realloc(entries->items, entries->capacity * sizeof entry);
    }
    entries->items[entries->count++] = entry;
}

static void take_listed(void *context, const struct entry *entry)
{
    struct looking *looking = context;
    struct imsi_list *subjects = &looking->subjects;

    if (entry->kind != ENTRY_TIMER)
        add_entry(&looking->listed, *entry);
    if (entry->kind > ENTRY_TEID_BLOCK || map_get(&looking->unseen, entry->owner))
        return;
    map_put(&looking->unseen, entry->owner,
            entry->kind == ENTRY_TIMER ? &with_timer : &without_timer);
    subjects->items = must_realloc(subjects->items, (subjects->count + 1) * sizeof(subject_t));
    subjects->items[subjects->count++] = entry->owner;
    if (entry->kind != ENTRY_TIMER)
        return;
    looking->timers++;
    if (entry->number && entry->number + TIMER_PATIENCE_MS < wall_ms())
        note(looking, TIMER_OVERDUE, entry->owner, entry->number, "its timer is overdue");
}

static void take_holdings(struct looking *looking, subject_t owner)
{
    struct claims claims;
    struct leases leases;
    struct aliases aliases;

    record_claims(&looking->record, &claims);
    record_leases(&looking->record, &leases);
    record_aliases(&looking->record, &aliases);
    for (const struct claim *claim = claims.items; claim < claims.items + claims.count; claim++) {
        enum entry_kind kind = claim->kind == CLAIM_M_TMSI ? ENTRY_M_TMSI : ENTRY_TEID_BLOCK;

        add_entry(&looking->held, (struct entry){owner, claim->value, .kind = kind});
    }
    for (const struct lease *lease = leases.items; lease < leases.items + leases.count; lease++)
        add_entry(&looking->held, (struct entry){owner, lease->token, lease->prefix, ENTRY_LEASE});
    for (size_t i = 0; i < aliases.count; i++)
        add_entry(&looking->held, (struct entry){owner, aliases.items[i], .kind = ENTRY_ALIAS});
}

static void take_tally(void *context, const struct tally *tally)
{
    json_t *drift = ((struct looking *)context)->drift;
    struct label name = text_printable(tally->name);

    json_object_set_new(
        drift, name.text,
        json_integer(json_integer_value(json_object_get(drift, name.text)) + tally->value));
}

static void take_record(void *context, const struct snapshot *snapshot)
{
    struct looking *looking = context;
    subject_t subject = snapshot->subject;
    struct tallies part;

    looking->versions ^= snapshot->version;
    if (map_remove(&looking->unseen, subject) != &with_timer)
        note(looking, TIMER_MISSING, subject, snapshot->version, "has a record, but no timer");
    looking->records++;
    if (!record_read(snapshot->record, &looking->record)) {
        note(looking, UNREADABLE_RECORD, subject, snapshot->version, "its record is damaged");
        return;
    }
    take_holdings(looking, subject);
    tallies_take_record(&part, &looking->record);
    for (size_t i = 0; i < part.count; i++)
        take_tally(looking, &part.items[i]);
    FOR_EACH (session, looking->record.sx.sessions)
        looking->sessions += session->serial != 0;
}

static enum outcome look_at_shard(struct looking *looking, unsigned shard)
{
    struct subscribers *store = looking->provision->store;
    const char *name;
    const json_t *drift;

    looking->subjects.count = looking->timers = looking->versions = 0;
    map_free(&looking->unseen);
    json_object_clear(looking->drift);
    if (inventory_of_shard(store, shard, take_listed, looking) != OUTCOME_DONE ||
        browse_records(store, looking->subjects, take_record, looking) != OUTCOME_DONE ||
        inventory_tallies(store, shard, take_tally, looking) != OUTCOME_DONE)
        return OUTCOME_FAILED;
    for (size_t i = 0; i < looking->timers; i++)
        if (map_get(&looking->unseen, looking->subjects.items[i]))
            note(looking, RECORD_MISSING, looking->subjects.items[i], 0,
                 "has a timer, but no record");
    json_object_foreach (looking->drift, name, drift)
        if (json_integer_value(drift))
            note(looking, TALLY_DIFFERS, 0, looking->versions,
                 "the count %s of shard %02x is off by %jd", name, shard,
                 (intmax_t)json_integer_value(drift));
    return OUTCOME_DONE;
}

static void take_subscriber(void *context, const struct subscriber *subscriber, bool readable)
{
    struct looking *looking = context;

    if (!readable) {
        note(looking, UNREADABLE_SUBSCRIPTION, subscriber->imsi, 0, "its subscription is damaged");
        return;
    }

    struct shares shares = shares_of(&looking->provision->config, &subscriber->subscription);

    for (size_t i = 0; i < shares.count; i++)
        add_entry(&looking->held,
                  (struct entry){subscriber->imsi, 0, shares.items[i], ENTRY_RESERVATION});
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;

    if (a->owner != b->owner)
        return a->owner < b->owner ? -1 : 1;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    return memcmp(a->share.address.octets, b->share.address.octets, IPV6_SIZE);
}

static void note_unmatched(struct looking *looking, const struct entries *these,
                           struct entries *among, enum discrepancy_kind kind)
{
    static const char *const nouns[] = {
        [ENTRY_M_TMSI] = "the M-TMSI", [ENTRY_TEID_BLOCK] = "the TEID block",
        [ENTRY_LEASE] = "the address", [ENTRY_RESERVATION] = "the static address",
        [ENTRY_ALIAS] = "the alias",
    };

    if (among->count)
        qsort(among->items, among->count, sizeof *among->items, compare_entries);
    for (size_t i = 0; i < these->count; i++) {
        const struct entry *entry = &these->items[i];
        struct label name = {""};

        if (among->count &&
            bsearch(entry, among->items, among->count, sizeof *entry, compare_entries))
            continue;
        if (entry->share.address.size)
            name = ip_text(&entry->share.address);
        else
            snprintf(name.text, sizeof name.text, "%jx", (uintmax_t)entry->number);
        note(looking, kind, entry->owner, entry->number, "%s %s %s", nouns[entry->kind], name.text,
             kind == NOT_LISTED ? "is in use, but not kept for it"
                                : "is kept for it, but not in use");
    }
}

/* Another vendor's user plane does not say how many sessions it has. */
static enum outcome look_at_userplanes(struct looking *looking)
{
    const struct config *config = &looking->provision->config;
    struct membership all;
    uint64_t sessions = 0;

    for (size_t i = 0; i < config->userplane_count; i++)
        if (config->userplanes[i].external)
            return OUTCOME_DONE;
    if (members_list(looking->provision->store, &all) != OUTCOME_DONE)
        return OUTCOME_FAILED;
    for (const struct member *member = all.members; member < all.members + all.count; member++) {
        if (strcmp(member->role, "userplane") != 0 || !member_is_live(&all, member))
            continue;

        json_t *status = json_loads(member->status, 0, NULL);

        sessions += (uint64_t)json_integer_value(json_object_get(status, "sessions"));
        json_decref(status);
    }
    membership_free(&all);
    if (sessions != looking->sessions)
        note(looking, SESSIONS_DIFFER, 0, 0,
             "the records have %ju sessions, and the user planes %ju", (uintmax_t)looking->sessions,
             (uintmax_t)sessions);
    return OUTCOME_DONE;
}

static void look_at_census(struct looking *looking)
{
    const struct census *census = &looking->look->census;

    if (census->set_aside)
        note(looking, SET_ASIDE, 0, 0, "records set aside: %ju", (uintmax_t)census->set_aside);
    if (census->records > looking->records)
        note(looking, TIMER_MISSING, 0, census->records,
             "records with neither timer nor identifier: %ju",
             (uintmax_t)(census->records - looking->records));
    if (census->others)
        note(looking, STRAY_KEYS, 0, 0, "unknown keys, or addresses that nobody has taken: %ju",
             (uintmax_t)census->others);
}

static enum outcome look_at_all(struct looking *looking)
{
    struct subscribers *store = looking->provision->store;
    uint64_t cursor = 0;

    for (unsigned shard = 0; shard < SHARD_COUNT; shard++)
        if (look_at_shard(looking, shard) != OUTCOME_DONE)
            return OUTCOME_FAILED;
    do
        if (subscribers_list(store, &cursor, take_subscriber, looking) != OUTCOME_DONE)
            return OUTCOME_FAILED;
    while (cursor);
    if (inventory_of_pools(store, take_listed, looking) != OUTCOME_DONE ||
        subscribers_census(store, &looking->look->census) != OUTCOME_DONE)
        return OUTCOME_FAILED;
    note_unmatched(looking, &looking->held, &looking->listed, NOT_LISTED);
    note_unmatched(looking, &looking->listed, &looking->held, NOT_HELD);
    look_at_census(looking);
    return look_at_userplanes(looking);
}

bool look_take(struct provision *provision, struct look *look, struct problem *problem)
{
    struct looking *looking = must_alloc(sizeof *looking);

    *look = (struct look){0};
    looking->provision = provision;
    looking->look = look;
    looking->drift = json_object();

    bool done = provision_succeeded(provision, look_at_all(looking), 0, problem);

    json_decref(looking->drift);
    map_free(&looking->unseen);
    free(looking->held.items);
    free(looking->listed.items);
    free(looking->subjects.items);
    free(looking);
    return done;
}

void look_keep_lasting(struct look *look, const struct look *earlier)
{
    struct map lasting = {0};
    size_t cursor = 0;

    for (struct discrepancy *found; (found = map_next(&look->discrepancies, &cursor));)
        if (map_get(&earlier->discrepancies, found->identity))
            map_put(&lasting, found->identity, found);
        else
            free(found);
    map_free(&look->discrepancies);
    look->discrepancies = lasting;
}

void look_free(struct look *look)
{
    look_keep_lasting(look, &(struct look){0});
}
