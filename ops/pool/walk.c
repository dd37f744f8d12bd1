#include "ops/pool/walk.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"

enum {
    LOOK_MS = 200,
    /* Paging, a release and the UE's return take this long, if it answers at once. */
    SETTLED_MS = 2000,
};

struct round {
    struct walk *walk;
    struct problem *problem;
    bool failed;
    uint64_t next_us; /* for the next command */
    uint64_t looked_ms;
    struct record record;
};

static void store_failed(struct round *round)
{
    round->failed = !refuse(round->problem, "%s", subscribers_problem(round->walk->store));
}

static void look(struct round *round)
{
    struct walk *walk = round->walk;

    round->failed |= !walk->look(walk->context, &walk->left, round->problem);
    round->looked_ms = monotonic_ms();
}

static void send_command(struct round *round, imsi_t imsi)
{
    struct walk *walk = round->walk;
    uint64_t now_us = monotonic_us();
    size_t waiting;

    if (round->next_us > now_us)
        usleep((useconds_t)(round->next_us - now_us));
    round->next_us = max_u64(round->next_us, now_us) + 1000000 / walk->rate;
    walk->command.imsi = imsi;

    /* With a full queue the frontends are behind, and this UE waits for the next round. */
    enum outcome outcome = members_command(walk->store, &walk->command, 1, &waiting);

    if (outcome == OUTCOME_DONE)
        walk->sent++;
    else if (outcome != OUTCOME_HELD)
        store_failed(round);
}

static void consider(void *context, const struct subscriber *subscriber, bool readable)
{
    struct round *round = context;
    struct walk *walk = round->walk;
    struct snapshot snapshot;

    (void)readable;
    if (round->failed)
        return;
    if (subscribers_load(walk->store, subscriber->imsi, &snapshot) != OUTCOME_DONE) {
        store_failed(round);
        return;
    }
    if (record_read(snapshot.record, &round->record) && walk->picks(walk->context, &round->record))
        send_command(round, subscriber->imsi);
    if (monotonic_ms() > round->looked_ms + LOOK_MS)
        look(round);
}

/* Subscribers are listed by a hash of their IMSI, so any part of the list is a cross-section. */
static void visit(struct round *round, uint64_t *cursor)
{
    const struct walk *walk = round->walk;
    uint64_t start = *cursor;

    do {
        if (subscribers_list(walk->store, cursor, consider, round) != OUTCOME_DONE)
            store_failed(round);
    } while (!round->failed && *cursor != start &&
             (!walk->wants_more || walk->wants_more(walk->context)));
}

static void settle(struct round *round)
{
    const struct walk *walk = round->walk;
    uint64_t least = UINT64_MAX;
    uint64_t changed_ms = monotonic_ms();

    while (!round->failed && monotonic_ms() < changed_ms + SETTLED_MS) {
        size_t waiting = 0;

        usleep(LOOK_MS * 1000);
        look(round);
        members_command(walk->store, NULL, 0, &waiting);
        if (waiting || walk->left < least)
            changed_ms = monotonic_ms();
        least = min_u64(least, walk->left);
        if (!least && !waiting)
            return;
    }
}

bool walk_run(struct walk *walk, uint64_t tolerance, struct problem *problem)
{
    struct round *round = must_alloc(sizeof *round);
    uint64_t least = walk->left;
    uint64_t cursor = 0;

    round->walk = walk;
    round->problem = problem;
    for (unsigned fruitless = 0;
         !round->failed && fruitless < walk->fruitless_rounds && walk->left > tolerance;) {
        if (walk->plan)
            walk->plan(walk->context);
        visit(round, &cursor);
        settle(round);
        fruitless = walk->left < least ? 0 : fruitless + 1;
        least = min_u64(least, walk->left);
    }

    bool succeeded = !round->failed;

    free(round);
    return succeeded;
}
