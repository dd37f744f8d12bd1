/*
 * With many sessions, a packet costs what it misses in the CPU's caches, and the kernel's hash map
 * misses three times. So a session's plain entries are also in a digest, beside its first meter,
 * and a small table of hints leads there from a key. Both only repeat `entries`: a packet that
 * finds no hint, or a digest that is being written, takes the long way.
 */
#pragma once

#include <stdbool.h>

#include <linux/types.h>

enum {
    FAST_HINT_ROWS = 1 << 17,
    FAST_HINTS_A_ROW = 4,
    FAST_HINT_METER =
        (1 << 20) - 1, /* these bits of a hint are a meter's number; the rest, a tag */
};

/* A kind from 1 to 64 is an IPv6 prefix of that length. */
enum { FAST_KEY_TEID = 65, FAST_KEY_IPV4 };

struct fast_key {
    __u32 kind;
    __u32 high; /* the TEID, the IPv4 address, or the start of the prefix, in host order */
    __u32 low;
};

struct fast_hints {
    __u32 rows[FAST_HINT_ROWS][FAST_HINTS_A_ROW];
};

/* A bearer with no filters, which forwards between its tunnel and SGi. See struct fast_entry. */
union fast_digest {
    struct {
        __u32 seal;
        __u32 uplink_teid; /* 0 if the uplink is not here */
        __be32 peer;       /* 0 if the downlink is not */
        __be32 teid;
        __u32 usage_meter;
        __u32 rate_meter;
        __u32 ipv4;
        __u8 ipv6_length;
        __u8 dscp;
        bool isolates;
        __u64 ipv6;
        __u64 rates[2]; /* by enum fast_way */
    };
    __u64 words[7];
};

static inline __u64 fast_mix(__u64 hash, __u64 word)
{
    hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
    return hash ^ hash >> 32;
}

static inline __u32 fast_seal(const union fast_digest *digest)
{
    __u64 hash = fast_mix(1, digest->uplink_teid);

    for (unsigned i = 1; i < sizeof digest->words / sizeof *digest->words; i++)
        hash = fast_mix(hash, digest->words[i]);
    return (__u32)hash;
}

/* The row of a key's hint, and its tag. */
static inline __u32 *fast_hint_row(struct fast_hints *hints, const struct fast_key *key, __u32 *tag)
{
    __u64 hash = fast_mix(fast_mix(0, (__u64)key->kind << 32 | key->high), key->low);

    *tag = (__u32)hash & ~(__u32)FAST_HINT_METER;
    return hints->rows[hash % FAST_HINT_ROWS];
}
