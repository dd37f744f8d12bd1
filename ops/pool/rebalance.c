#include "ops/pool/rebalance.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "workers/engine/tallies.h"

enum {
    LOOK_MS = 200,
    /* Paging, a context setup, a release and an update take this long, if the UE answers at once.
     */
    SETTLED_MS = 2000,
    /* Long enough for every paging attempt, and for bad luck in the eNodeB's choice. */
    FRUITLESS_ROUNDS = 8,
};

struct round {
    struct rebalance *rebalance;
    struct problem *problem;
    bool failed;
    uint64_t budget[MME_CODES];
    uint64_t next_us; /* for the next offload */
    uint64_t looked_ms;
    struct record record;
};

static bool store_failed(const struct rebalance *rebalance, struct problem *problem)
{
    return refuse(problem, "%s", subscribers_problem(rebalance->store));
}

static void count_ues(void *context, enum store_status status, const struct tally *tallies,
                      size_t count)
{
    struct rebalance *rebalance = context;
    size_t prefix = strlen(TALLY_OF_MME);

    (void)status;
    memset(rebalance->ues, 0, sizeof rebalance->ues);
    for (size_t i = 0; i < count; i++)
        if (strncmp(tallies[i].name, TALLY_OF_MME, prefix) == 0 && tallies[i].value > 0)
            rebalance->ues[strtoul(tallies[i].name + prefix, NULL, 10) % MME_CODES] =
                (uint64_t)tallies[i].value;
}

bool rebalance_look(struct rebalance *rebalance, struct problem *problem)
{
    struct membership all;

    if (subscribers_tallies(rebalance->store, count_ues, rebalance) != OUTCOME_DONE ||
        members_list(rebalance->store, &all) != OUTCOME_DONE)
        return store_failed(rebalance, problem);
    for (unsigned code = 0; code < MME_CODES; code++) {
        const struct member *mme = membership_find_mme(&all, code);
        bool takes_ues = mme && member_is_live(&all, mme) && !mme->mme.draining;

        rebalance->is_known[code] = mme || rebalance->ues[code];
        rebalance->weight[code] = takes_ues ? mme->mme.weight : 0;
    }
    membership_free(&all);
    return true;
}

static uint64_t surplus_of(const struct rebalance *rebalance, unsigned code)
{
    return rebalance->ues[code] - min_u64(rebalance->ues[code], rebalance->target[code]);
}

uint64_t rebalance_surplus(const struct rebalance *rebalance)
{
    uint64_t surplus = 0;

    for (unsigned code = 0; code < MME_CODES; code++)
        surplus += surplus_of(rebalance, code);
    return surplus;
}

static void look(struct round *round)
{
    round->failed |= !rebalance_look(round->rebalance, round->problem);
    round->looked_ms = monotonic_ms();
    round->rebalance->progress(round->rebalance);
}

/* An MME gets back its own share of those that it lets go, so it must let more go. */
static void plan(struct round *round)
{
    const struct rebalance *rebalance = round->rebalance;
    uint64_t weights = 0;

    FOR_EACH (weight, rebalance->weight)
        weights += *weight;
    for (unsigned code = 0; code < MME_CODES; code++) {
        uint64_t others = weights - rebalance->weight[code];

        round->budget[code] = others ? surplus_of(rebalance, code) * weights / others : 0;
    }
}

static void offload(struct round *round, imsi_t imsi)
{
    struct rebalance *rebalance = round->rebalance;
    const struct ue_command command = {imsi, COMMAND_OFFLOAD};
    uint64_t now_us = monotonic_us();
    size_t waiting;

    if (round->next_us > now_us)
        usleep((useconds_t)(round->next_us - now_us));
    round->next_us = max_u64(round->next_us, now_us) + 1000000 / rebalance->rate;

    /* With a full queue the frontends are behind, and this UE waits for the next round. */
    enum outcome outcome = members_command(rebalance->store, &command, 1, &waiting);

    if (outcome == OUTCOME_DONE)
        rebalance->offloads++;
    else if (outcome != OUTCOME_HELD)
        round->failed = !store_failed(rebalance, round->problem);
}

static void consider(void *context, const struct subscriber *subscriber, bool readable)
{
    struct round *round = context;
    const struct mme_ue *ue = &round->record.mme;
    struct snapshot snapshot;

    (void)readable;
    if (round->failed)
        return;
    if (subscribers_load(round->rebalance->store, subscriber->imsi, &snapshot) != OUTCOME_DONE) {
        round->failed = !store_failed(round->rebalance, round->problem);
        return;
    }
    if (record_read(snapshot.record, &round->record) && ue->state == EMM_REGISTERED &&
        round->budget[ue->mme_code]) {
        /* One that has not answered yet is asked again, but does not use up another's turn. */
        round->budget[ue->mme_code] -= !ue->wants_offload;
        offload(round, subscriber->imsi);
    }
    if (monotonic_ms() > round->looked_ms + LOOK_MS)
        look(round);
}

static bool has_budget(const struct round *round)
{
    FOR_EACH (budget, round->budget)
        if (*budget)
            return true;
    return false;
}

/* Subscribers are listed by a hash of their IMSI, so any part of the list is a cross-section. */
static void walk(struct round *round, uint64_t *cursor)
{
    uint64_t start = *cursor;

    do {
        if (subscribers_list(round->rebalance->store, cursor, consider, round) != OUTCOME_DONE)
            round->failed = !store_failed(round->rebalance, round->problem);
    } while (!round->failed && *cursor != start && has_budget(round));
}

static void settle(struct round *round)
{
    uint64_t surplus = UINT64_MAX;
    uint64_t changed_ms = monotonic_ms();

    while (!round->failed && monotonic_ms() < changed_ms + SETTLED_MS) {
        size_t waiting = 0;

        usleep(LOOK_MS * 1000);
        look(round);
        members_command(round->rebalance->store, NULL, 0, &waiting);
        if (waiting || rebalance_surplus(round->rebalance) < surplus)
            changed_ms = monotonic_ms();
        surplus = min_u64(surplus, rebalance_surplus(round->rebalance));
        if (!surplus && !waiting)
            return;
    }
}

bool rebalance_run(struct rebalance *rebalance, uint64_t tolerance, struct problem *problem)
{
    struct round *round = must_alloc(sizeof *round);
    uint64_t least = rebalance->first_surplus = rebalance_surplus(rebalance);
    uint64_t cursor = 0;

    round->rebalance = rebalance;
    round->problem = problem;
    for (unsigned fruitless = 0; !round->failed && fruitless < FRUITLESS_ROUNDS &&
                                 rebalance_surplus(rebalance) > tolerance;) {
        plan(round);
        walk(round, &cursor);
        settle(round);
        fruitless = rebalance_surplus(rebalance) < least ? 0 : fruitless + 1;
        least = min_u64(least, rebalance_surplus(rebalance));
    }

    bool succeeded = !round->failed;

    free(round);
    return succeeded;
}
