/* The maps, and the way from a key to a copy of its entry. */
#pragma once

#include "userplane/fast/kernel/packet.h"

#define TABLE(name, kind, flags, capacity, key_type, value_type) \
    struct {                                                     \
        __uint(type, kind);                                      \
        __uint(map_flags, flags);                                \
        __uint(max_entries, capacity);                           \
        __uint(key_size, sizeof(key_type));                      \
        __uint(value_size, sizeof(value_type));                  \
    } name SEC(".maps")

TABLE(settings, BPF_MAP_TYPE_ARRAY, 0, 1, __u32, struct fast_settings);
TABLE(counters, BPF_MAP_TYPE_PERCPU_ARRAY, 0, 1, __u32, struct fast_counters);
TABLE(entries, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, FAST_ENTRIES, struct fast_key,
      struct fast_entry);
TABLE(hints, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, 1, __u32, struct fast_hints);
TABLE(filters, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, FAST_FILTER_LISTS, __u32, struct fast_filters);
TABLE(peers, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, FAST_PEERS, __be32, struct fast_peer);

struct {
    __uint(type, BPF_MAP_TYPE_QUEUE);
    __uint(max_entries, FAST_REVIEWS);
    __uint(value_size, sizeof(__u32));
} reviews SEC(".maps");

struct page {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, 1);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, sizeof(struct fast_page));
};

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
    __uint(max_entries, FAST_PAGES);
    __uint(key_size, sizeof(__u32));
    __array(values, struct page);
} pages SEC(".maps");

INLINE void *only_value(void *map)
{
    __u32 first = 0;

    return bpf_map_lookup_elem(map, &first);
}

INLINE struct fast_meter *find_meter(__u32 number)
{
    __u32 page_index = number / FAST_PAGE_METERS;
    void *map = number ? bpf_map_lookup_elem(&pages, &page_index) : NULL;
    struct fast_page *page = map ? only_value(map) : NULL;

    return page ? &page->meters[number % FAST_PAGE_METERS] : NULL;
}

/* The number of the meter that may have the key's digest, or 0. */
INLINE __u32 find_hint(const struct fast_key *key)
{
    struct fast_hints *all = only_value(&hints);
    __u32 tag;

    if (!all)
        return 0;

    const volatile __u32 *row = fast_hint_row(all, key, &tag);

    for (int i = 0; i < FAST_HINTS_A_ROW; i++) {
        __u32 number = row[i] ^ tag;

        if (number <= FAST_HINT_METER)
            return number;
    }
    return 0;
}

INLINE bool digest_has(const union fast_digest *digest, const struct fast_key *key)
{
    if (key->kind == FAST_KEY_TEID)
        return key->high && key->high == digest->uplink_teid;
    if (key->kind == FAST_KEY_IPV4)
        return digest->peer && key->high && key->high == digest->ipv4;
    return digest->peer && key->kind == digest->ipv6_length &&
           ((__u64)key->high << 32 | key->low) == digest->ipv6;
}

/* Fills in the entry that has this key from its digest, if it has one. */
__noinline int expand_digest(struct fast_entry *entry)
{
    __u32 number = entry ? find_hint(&entry->key) : 0;
    const volatile struct fast_meter *meter = find_meter(number);
    union fast_digest digest;

    if (!entry || !meter)
        return false;
    (void)meter->queue; /* so that the CPU fetches both of the meter's lines at once */
    for (unsigned i = 0; i < sizeof digest.words / sizeof *digest.words; i++)
        digest.words[i] = meter->digest.words[i];
    if (digest.seal != fast_seal(&digest) || !digest_has(&digest, &entry->key))
        return false;

    bool up = entry->key.kind == FAST_KEY_TEID;

    *entry = (struct fast_entry){
        .key = entry->key,
        .queue_meter = up ? 0 : number,
        .is_anchor = true,
        .isolates = digest.isolates,
        .ipv4 = digest.ipv4,
        .ipv6 = {digest.ipv6, digest.ipv6_length ? ~0ULL << (64 - digest.ipv6_length) : 0},
        .rule = {.fate = FAST_FORWARDED,
                 .way = up ? FAST_UP : FAST_DOWN,
                 .dscp = digest.dscp,
                 .peer = up ? 0 : digest.peer,
                 .teid = digest.teid,
                 .usage_meter = digest.usage_meter,
                 .rate_meter = digest.rate_meter,
                 .rate = up ? digest.rates[FAST_UP] : digest.rates[FAST_DOWN]},
    };
    return true;
}

INLINE bool find_entry(struct fast_key key, struct fast_entry *copy)
{
    copy->key = key;
    if (expand_digest(copy))
        return true;

    const struct fast_entry *entry = bpf_map_lookup_elem(&entries, &key);

    if (!entry)
        return false;
    *copy = *entry;
    barrier();
    return entry->key.kind == key.kind && entry->key.high == key.high && entry->key.low == key.low;
}
