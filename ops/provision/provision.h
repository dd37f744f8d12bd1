/*
 * Changes to subscribers, with their static addresses. A new address is reserved before the
 * subscription that names it is written, and an old one is freed after. So whenever a command dies,
 * no two subscribers have one address.
 */
#pragma once

#include "ops/provision/fields.h"

struct provision {
    struct config config;
    struct secrets secrets;
    struct subscribers *store;
    struct address_change *changes; /* not yet settled */
    size_t change_count;
};

/* True for OUTCOME_DONE; puts any other outcome into words. */
bool provision_succeeded(const struct provision *provision, enum outcome outcome, imsi_t imsi,
                         struct problem *problem);

struct shares {
    size_t count;
    struct ip_prefix items[2 * MAX_SUBSCRIBED_APNS];
};

/* The static addresses of a subscription, as the pools know them. */
struct shares shares_of(const struct config *config, const struct subscription *subscription);

/* What a static address takes of its APN's pool. */
struct ip_prefix provision_share(const struct config *config, const struct apn *apn,
                                 const struct ip_address *address);
/* Reserves the addresses of `after`, and notes how they differ from those of `before`. */
bool provision_reserve(struct provision *provision, imsi_t imsi, const struct subscription *before,
                       const struct subscription *after, struct problem *problem);
/* Frees the addresses that were given up or, if nothing was written, those that were reserved. */
void provision_settle(struct provision *provision, bool written);

typedef bool draft_editor(struct draft *draft, const void *context, struct problem *problem);

bool provision_add(struct provision *provision, imsi_t imsi, draft_editor *edit,
                   const void *context, struct problem *problem);
/* Edits again, from the start, if someone else changes the subscriber meanwhile. */
bool provision_change(struct provision *provision, imsi_t imsi, draft_editor *edit,
                      const void *context, struct problem *problem);
bool provision_remove(struct provision *provision, imsi_t imsi, struct problem *problem);
