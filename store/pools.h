/*
 * Address pools. A pool spans shards, so a lease cannot be part of a record's commit. Instead it
 * is "in doubt" from just before any commit that adds or drops it until just after. One that stays
 * in doubt, because its worker died, is settled by looking at its owner's record.
 */
#pragma once

#include "common/base/ip.h"
#include "common/wire/identity.h"
#include "store/store.h"

/* An IPv4 address (length 32) or an IPv6 prefix. It is absent when its token is 0. */
struct lease {
    struct ip_prefix prefix;
    uint64_t token; /* random; a call with an old token leaves a newer lease alone */
};

struct lease_request {
    struct ip_prefix pool;    /* only its first 2^24 shares are used */
    uint8_t length;           /* of a share */
    struct ip_address wanted; /* a static address, or none */
};

struct doubt {
    struct lease lease;
    imsi_t owner;
    uint64_t deadline_ms; /* when others may settle it */
};

/*
 * Leases a free share, in doubt. A pool's network, gateway and broadcast addresses (in IPv6, its
 * first share) are never free, and neither is one reserved for another IMSI. The share freed last
 * is not the first to be used again. A wanted address that `owner` holds gets the new token. When
 * there is none to be had, the status is STORE_OK and the lease is absent.
 */
typedef void lease_done(void *context, enum store_status status, const struct lease *lease);
void store_lease(struct store *store, const struct lease_request *request, imsi_t owner,
                 uint64_t token, uint64_t deadline_ms, lease_done *done, void *context);

/* How many shares the pool has to give, and how many of them are leased or reserved. */
uint64_t pool_size(const struct lease_request *request);
typedef void pool_use_done(void *context, enum store_status status, uint64_t used);
void store_pool_use(struct store *store, const struct lease_request *request, pool_use_done *done,
                    void *context);
/* Whether a pool with shares of that length could give out this lease. */
bool lease_is_of_pool(const struct lease *lease, const struct ip_prefix *pool, uint8_t length);

/* `done` may be NULL. */
void store_doubt(struct store *store, const struct doubt *doubt, store_done *done, void *context);
/* These two need no answer: if one is lost, the doubt is settled later. */
/* Keeps the lease and ends this doubt, but not one with another deadline. */
void store_confirm(struct store *store, const struct doubt *doubt);
void store_release(struct store *store, const struct lease *lease);

/* Up to 64 doubts past their deadline, from any pool, also one that is no longer configured. */
typedef void doubts_done(void *context, enum store_status status, const struct doubt *doubts,
                         size_t count);
void store_overdue_doubts(struct store *store, uint64_t now_ms, doubts_done *done, void *context);
