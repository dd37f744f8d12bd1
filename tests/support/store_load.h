/*
 * A load of commits that shows any loss. Each of some subjects, spread over the shards, counts up
 * in its record and in a tally, and checks at every load that no acknowledged count is missing.
 */
#pragma once

#include "store/subscribers.h"

enum { LOAD_SUBJECTS = 128 };

struct store_load {
    struct event_base *loop;
    struct store *store;
    size_t running;
    bool stopping;
    uint64_t failures, losses;
    struct counting {
        struct store_load *load;
        subject_t subject;
        uint64_t acknowledged, attempted;
        uint32_t epoch;
        unsigned epoch_changes;
    } subjects[LOAD_SUBJECTS];
};

void store_load_start(struct store_load *load, const struct redis_config *config);
/* Runs until every subject has had so many more commits acknowledged. */
void store_load_run(struct store_load *load, uint64_t commits);
/* Returns the sum of the counts, which the tally "count" must equal. */
uint64_t store_load_stop(struct store_load *load);
