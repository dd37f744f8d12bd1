/*
 * What one process believes about the members. Its view of a frontend only moves forward, whatever
 * the store forgets. It evicts whoever's heartbeat has stood still for MEMBER_SILENCE_MS of its own
 * time, all of which it had the store.
 */
#pragma once

#include "store/members.h"

/* Set the first two. */
struct watch {
    /* As members_evict. */
    void (*evict)(void *context, const struct member *member, const struct member *seen);
    void *context;

    size_t count;
    struct watched *members;
    uint64_t looked_at;

    struct pool_view view;
    uint64_t digest;      /* of who is in the pool, and who of them is dead */
    uint64_t apn_digest;  /* the workers'; UINT64_MAX while they differ */
    unsigned apn_changes; /* times that the workers have come to agree on another */
    unsigned losses;      /* how often a frontend has died, restarted or dropped its chores */
};

void watch_look(struct watch *watch, const struct membership *all, uint64_t now_ms);
/* The store was away, so silence until now proves nothing. */
void watch_interrupt(struct watch *watch);
/* Has every worker said that it sees the same pool? */
bool watch_workers_agree(const struct watch *watch);
void watch_free(struct watch *watch);
