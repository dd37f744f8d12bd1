/*
 * Moving UEs between the MMEs of a pool (TS 23.401 4.3.7.3).
 *
 * An MME can only let a UE go; its eNodeB then picks any MME by weight, perhaps the same one. So
 * this works in rounds: it offloads each MME's surplus, waits for the counts to settle, and looks
 * again. It keeps no state, and can be stopped and run again at any time.
 */
#pragma once

#include "common/base/text.h"
#include "store/members.h"

enum { MME_CODES = 256 };

struct rebalance {
    struct subscribers *store;
    uint64_t rate; /* UEs a second */
    void (*progress)(const struct rebalance *rebalance);

    /* By MME code. */
    uint64_t ues[MME_CODES];
    uint64_t target[MME_CODES]; /* the most that it is to keep */
    uint8_t weight[MME_CODES];  /* 0 for one that is dead or draining */
    bool is_known[MME_CODES];

    uint64_t first_surplus;
    uint64_t offloads; /* asked for so far */
};

/* Fills in `ues`, `weight` and `is_known`. */
bool rebalance_look(struct rebalance *rebalance, struct problem *problem);
/* How many UEs have yet to move. */
uint64_t rebalance_surplus(const struct rebalance *rebalance);
/* Goes on until that is `tolerance` or less, or until those that are left will not move. */
bool rebalance_run(struct rebalance *rebalance, uint64_t tolerance, struct problem *problem);
