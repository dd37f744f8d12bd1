/*
 * Meters are in pages that the daemon maps, so it reads and writes them with no system call. Pages
 * are added as they are needed. Each meter also has a ledger, which only daemons read: whose the
 * meter is, and all that the next daemon needs to carry on with its URR.
 */
#pragma once

#include "userplane/fast/layout.h"
#include "userplane/fast/pins.h"
#include "userplane/session.h"

struct ledger {
    uint64_t seid;
    bool in_use;
    struct urr urr; /* its id is 0 for none */
};

struct meters {
    int map;
    const struct pins *pins;
    uint32_t page_count;
    struct fast_page *pages[FAST_PAGES];
    uint32_t cursor; /* where the search for a free one goes on */
    uint32_t used;
};

/* Maps the pages that `map` has already. */
bool meters_open(struct meters *meters, int map, const struct pins *pins);
void meters_close(struct meters *meters);

/* The number of a zeroed meter, or 0 if there is no room. */
uint32_t meters_take(struct meters *meters, uint64_t seid);
void meters_release(struct meters *meters, uint32_t number);

static inline struct fast_meter *meter_at(const struct meters *meters, uint32_t number)
{
    return &meters->pages[number / FAST_PAGE_METERS]->meters[number % FAST_PAGE_METERS];
}

static inline struct ledger *ledger_at(const struct meters *meters, uint32_t number)
{
    return (struct ledger *)meters->pages[number / FAST_PAGE_METERS]
        ->ledgers[number % FAST_PAGE_METERS];
}

static inline struct pfcp_usage *usage_at(const struct meters *meters, uint32_t number)
{
    return (struct pfcp_usage *)&meter_at(meters, number)->uplink;
}
