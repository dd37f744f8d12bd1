/* What the fast path's files share. Nothing outside this folder includes it. */
#pragma once

#include "userplane/fast/devices.h"
#include "userplane/fast/fast.h"
#include "userplane/fast/meters.h"

struct placed_entry {
    struct fast_key key;
    uint32_t filters;
    uint64_t hash; /* of the entry as written; 0 if another process wrote it */
};

/* What one session has in the kernel. */
struct footprint {
    uint64_t seid;
    bool is_orphan;
    size_t entry_count;
    struct placed_entry *entries;
    size_t meter_count;
    uint32_t *meters; /* the first has the session's queue */
};

/* A session that has stopped buffering. */
struct straggler {
    uint32_t meter;
    uint64_t queue; /* as last seen */
    uint64_t deadline_ms;
};

struct digest_draft {
    union fast_digest digest;
    struct fast_key keys[3]; /* a TEID and the UE's addresses */
    size_t key_count;
};

struct fast {
    const struct config *config;
    struct devices devices;
    struct pins pins;
    struct loaded loaded;
    struct meters meters;
    struct fast_hints *hints;
    struct fast_settings settings;
    struct map footprints; /* by SEID */
    uint64_t now_ms;

    /* fast.c */
    int tun;
    struct fast_status status;
    struct fast_counters counted; /* what the process's counters have of the program's */
    uint64_t look_at_ms;
    __be32 last_peer; /* whose route was looked up again */

    /* entries.c */
    uint32_t last_filters;

    /* sessions.c */
    struct straggler *stragglers;
    size_t straggler_count;

    /* orphans.c */
    size_t orphans;
    uint64_t orphans_end_ms;
    size_t orphan_cursor;
};

/* fast.c */
void fast_write_settings(const struct fast *fast);
void fast_learn_peer(const struct fast *fast, __be32 peer);

/* entries.c */
struct fast_prefix fast_prefix_of(const struct ip_prefix *prefix);
/* Replaces the footprint's entries by those of `rules`, each one atomically. */
void entries_replace(struct fast *fast, struct footprint *footprint, const struct rules *rules);
void footprint_add_entry(struct footprint *footprint, struct placed_entry entry);

/* digests.c */
/* Passes over an entry that a digest cannot express. */
void digest_add(struct digest_draft *draft, const struct fast_entry *entry);
void digest_publish(const struct fast *fast, struct digest_draft *draft, uint32_t meter);
/* Before the key's entry changes or goes. */
void digest_forget_key(const struct fast *fast, const struct fast_key *key);

/* sessions.c */
/* Makes one if there is none. */
struct footprint *footprint_of(struct fast *fast, uint64_t seid);
void footprint_add_meter(struct footprint *footprint, uint32_t number);
void footprint_free(struct footprint *footprint);
/* The number of the footprint's meter that holds `shared`, or 0. */
uint32_t footprint_meter(const struct fast *fast, const struct footprint *footprint,
                         const void *shared);

/* orphans.c */
void orphans_find(struct fast *fast);
/* Removes some, if their time is up. */
void orphans_expire(struct fast *fast);
