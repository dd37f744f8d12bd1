/* Writes the digests and hints that digest.h describes. */
#include "userplane/fast/state.h"

_Static_assert(FAST_PAGES *FAST_PAGE_METERS - 1 <= FAST_HINT_METER, "a hint names any meter");

static bool is_empty(const union fast_digest *digest)
{
    return !digest->uplink_teid && !digest->peer;
}

static bool fits(const union fast_digest *digest, const struct fast_entry *entry)
{
    const struct fast_rule *rule = &entry->rule;

    if (!entry->is_anchor || entry->relays || entry->filters || rule->fate != FAST_FORWARDED ||
        (rule->way == FAST_UP && digest->uplink_teid))
        return false;
    return is_empty(digest) ||
           (digest->usage_meter == rule->usage_meter && digest->rate_meter == rule->rate_meter);
}

void digest_add(struct digest_draft *draft, const struct fast_entry *entry)
{
    union fast_digest *digest = &draft->digest;
    const struct fast_rule *rule = &entry->rule;

    if (!fits(digest, entry))
        return;
    draft->keys[draft->key_count++] = entry->key;
    digest->usage_meter = rule->usage_meter;
    digest->rate_meter = rule->rate_meter;
    digest->rates[rule->way] = rule->rate;
    digest->isolates = entry->isolates;
    digest->ipv4 = entry->ipv4;
    digest->ipv6 = entry->ipv6.bits;
    digest->ipv6_length = (uint8_t)__builtin_popcountll(entry->ipv6.mask);
    if (rule->way == FAST_UP) {
        digest->uplink_teid = entry->key.high;
    } else {
        digest->peer = rule->peer;
        digest->teid = rule->teid;
        digest->dscp = rule->dscp;
    }
}

/* A key whose row is full goes without. */
static void add_hint(const struct fast *fast, const struct fast_key *key, uint32_t meter)
{
    uint32_t tag;
    _Atomic uint32_t *row = (_Atomic uint32_t *)fast_hint_row(fast->hints, key, &tag);

    for (size_t i = 0; i < FAST_HINTS_A_ROW; i++) {
        if (!row[i]) {
            row[i] = tag | meter;
            return;
        }
    }
}

void digest_publish(const struct fast *fast, struct digest_draft *draft, uint32_t meter)
{
    draft->digest.seal = fast_seal(&draft->digest);
    meter_at(&fast->meters, meter)->digest = draft->digest;
    for (size_t i = 0; i < draft->key_count; i++)
        add_hint(fast, &draft->keys[i], meter);
}

void digest_forget_key(const struct fast *fast, const struct fast_key *key)
{
    uint32_t tag;
    _Atomic uint32_t *row = (_Atomic uint32_t *)fast_hint_row(fast->hints, key, &tag);

    for (size_t i = 0; i < FAST_HINTS_A_ROW; i++)
        if ((row[i] & ~(uint32_t)FAST_HINT_METER) == tag)
            row[i] = 0;
}
