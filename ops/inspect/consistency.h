/*
 * One look at whether the store agrees with itself. The records and the subscriptions say who
 * holds what; the timers, claims, pools, directory and tallies list the same things from the other
 * side. Whatever is on one side only is a discrepancy.
 *
 * A look takes time, so on a live core it also sees what is merely in mid-change. Such a
 * discrepancy has another `identity` at the next look, or is gone.
 */
#pragma once

#include "common/base/map.h"
#include "ops/provision/provision.h"

enum discrepancy_kind {
    UNREADABLE_RECORD,
    UNREADABLE_SUBSCRIPTION,
    SET_ASIDE,
    RECORD_MISSING,
    TIMER_MISSING,
    TIMER_OVERDUE,
    NOT_LISTED,
    NOT_HELD,
    TALLY_DIFFERS,
    SESSIONS_DIFFER,
    STRAY_KEYS,
    DISCREPANCY_KINDS,
};

struct discrepancy {
    enum discrepancy_kind kind;
    subject_t subject; /* or 0 */
    struct label text;
    uint64_t identity;
};

struct look {
    struct census census;
    struct map discrepancies; /* by identity */
};

bool look_take(struct provision *provision, struct look *look, struct problem *problem);
/* Drops the discrepancies that the earlier look did not have. */
void look_keep_lasting(struct look *look, const struct look *earlier);
void look_free(struct look *look);
