/*
 * Everything that the store lists beside the records, for `dunlin audit` to hold against them.
 * These calls block, read a page at a time and change nothing. They see no snapshot: an entry that
 * changes meanwhile may be missed, or visited twice.
 */
#pragma once

#include "store/subscribers.h"

enum entry_kind {
    ENTRY_TIMER,       /* number: when it is due, or 0 for never */
    ENTRY_M_TMSI,      /* number */
    ENTRY_TEID_BLOCK,  /* number */
    ENTRY_LEASE,       /* share; number: its token */
    ENTRY_RESERVATION, /* share */
    ENTRY_ALIAS,       /* number */
};

struct entry {
    subject_t owner;
    uint64_t number;
    struct ip_prefix share;
    enum entry_kind kind;
};

/* It may make no call to the store. */
typedef void entry_visitor(void *context, const struct entry *entry);

/* Its timers, and then its M-TMSIs and TEID blocks. */
enum outcome inventory_of_shard(struct subscribers *subscribers, unsigned shard,
                                entry_visitor *visit, void *context);
enum outcome inventory_of_pools(struct subscribers *subscribers, entry_visitor *visit,
                                void *context);

/* A shard's part of each tally. */
typedef void tally_visitor(void *context, const struct tally *tally);
enum outcome inventory_tallies(struct subscribers *subscribers, unsigned shard,
                               tally_visitor *visit, void *context);
