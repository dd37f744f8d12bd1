#include "ops/pool/rebalance.h"

#include <stdlib.h>

#include "ops/pool/walk.h"

/* Long enough for every paging attempt, and for bad luck in the eNodeB's choice. */
enum { FRUITLESS_ROUNDS = 8 };

struct round {
    struct rebalance *rebalance;
    uint64_t budget[MME_CODES];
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

static bool look(void *context, uint64_t *left, struct problem *problem)
{
    struct rebalance *rebalance = ((struct round *)context)->rebalance;

    if (!rebalance_look(rebalance, problem))
        return false;
    *left = rebalance_surplus(rebalance);
    rebalance->progress(rebalance);
    return true;
}

/* An MME gets back its own share of those that it lets go, so it must let more go. */
static void plan(void *context)
{
    struct round *round = context;
    const struct rebalance *rebalance = round->rebalance;
    uint64_t weights = 0;

    FOR_EACH (weight, rebalance->weight)
        weights += *weight;
    for (unsigned code = 0; code < MME_CODES; code++) {
        uint64_t others = weights - rebalance->weight[code];

        round->budget[code] = others ? surplus_of(rebalance, code) * weights / others : 0;
    }
}

static bool picks(void *context, const struct record *record)
{
    struct round *round = context;
    const struct mme_ue *ue = &record->mme;

    if (ue->state != EMM_REGISTERED || !round->budget[ue->mme_code])
        return false;
    /* One that has not answered yet is asked again, but does not use up another's turn. */
    round->budget[ue->mme_code] -= !ue->wants_offload;
    return true;
}

static bool has_budget(const void *context)
{
    const struct round *round = context;

    FOR_EACH (budget, round->budget)
        if (*budget)
            return true;
    return false;
}

bool rebalance_run(struct rebalance *rebalance, uint64_t tolerance, struct problem *problem)
{
    struct round round = {.rebalance = rebalance};
    struct walk walk = {.store = rebalance->store,
                        .command = {0, COMMAND_OFFLOAD},
                        .rate = rebalance->rate,
                        .fruitless_rounds = FRUITLESS_ROUNDS,
                        .left = rebalance_surplus(rebalance),
                        .context = &round,
                        .look = look,
                        .picks = picks,
                        .plan = plan,
                        .wants_more = has_budget};

    rebalance->first_surplus = walk.left;

    bool succeeded = walk_run(&walk, tolerance, problem);

    rebalance->offloads += walk.sent;
    return succeeded;
}
