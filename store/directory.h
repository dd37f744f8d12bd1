/*
 * The directory lists who may have an alias. An entry is a hint, which the owner's record confirms.
 *
 * It lies beside the pools and cannot be part of a record's commit. So, like a lease, an entry is
 * in doubt from just before a commit that adds or drops it until just after: a new one is listed
 * before the commit, and an old one removed after it. What stays in doubt is settled by the record.
 */
#pragma once

#include "common/bus/alias.h"
#include "common/wire/identity.h"
#include "store/store.h"

struct listing {
    alias_t alias;
    imsi_t owner;
    uint64_t deadline_ms; /* when others may settle its doubt */
    bool held;            /* by the owner's record */
};

enum { MAX_LISTINGS = 64 };

typedef void listings_done(void *context, enum store_status status, const struct listing *listings,
                           size_t count);

/* Up to MAX_LISTINGS with this alias. Only their owners are filled in beside it. */
void store_look_up(struct store *store, alias_t alias, listings_done *done, void *context);

/* Puts it in doubt, and lists it if it is to be held. */
void store_doubt_listing(struct store *store, const struct listing *listing, store_done *done,
                         void *context);
/* Lists or removes it, and ends this doubt. One that has been doubted anew is not removed. */
void store_settle_listing(struct store *store, const struct listing *listing);
/* Up to MAX_LISTINGS whose doubts are past their deadline. */
void store_overdue_listings(struct store *store, uint64_t now_ms, listings_done *done,
                            void *context);
