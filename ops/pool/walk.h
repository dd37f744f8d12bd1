/*
 * Moving UEs in rounds. A round walks the subscribers, sends a command at a steady pace to those
 * that are picked, and waits for the count of what is left to settle. No state is kept, so a walk
 * can be stopped and run again at any time.
 */
#pragma once

#include "common/base/text.h"
#include "store/members.h"
#include "workers/engine/tallies.h"

struct walk {
    struct subscribers *store;
    struct ue_command command; /* its IMSI is filled in */
    uint64_t rate;             /* commands a second */
    unsigned fruitless_rounds; /* in a row, after which it gives up */
    uint64_t left;             /* to be moved: the caller's count, and then that of `look` */
    uint64_t sent;

    void *context;
    bool (*look)(void *context, uint64_t *left, struct problem *problem);
    bool (*picks)(void *context, const struct record *record);
    /* These two may be NULL. One begins each round, and the other can end it early. */
    void (*plan)(void *context);
    bool (*wants_more)(const void *context);
};

/* Goes on until `left` is `tolerance` or less, or stops falling. False if the store fails. */
bool walk_run(struct walk *walk, uint64_t tolerance, struct problem *problem);
