/* `dunlin mme drain`, `resume` and `rebalance`. */
#include "ops/pool/rebalance.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"

enum { DEFAULT_RATE = 200, BAR_WIDTH = 40, ORDER_PATIENCE_MS = 10000 };

struct request {
    uint64_t code;
    uint64_t rate;
    uint64_t percent;
    bool json;
};

static void draw_bar(const struct rebalance *rebalance)
{
    static const char filled[] = "########################################";
    uint64_t all = rebalance->first_surplus;
    uint64_t moved = all - min_u64(all, rebalance_surplus(rebalance));

    if (all && isatty(STDERR_FILENO))
        fprintf(stderr, "\r[%-*.*s] %" PRIu64 " of %" PRIu64 " UEs moved\033[K", BAR_WIDTH,
                (int)(BAR_WIDTH * moved / all), filled, moved, all);
}

static void report(const struct rebalance *rebalance, bool as_json)
{
    json_t *mmes = json_array();

    if (rebalance->offloads && isatty(STDERR_FILENO))
        fputc('\n', stderr);
    for (unsigned code = 0; code < MME_CODES; code++)
        if (rebalance->is_known[code])
            json_array_append_new(mmes, json_pack("{si si sI}", "code", code, "weight",
                                                  rebalance->weight[code], "ues",
                                                  (json_int_t)rebalance->ues[code]));
    if (as_json) {
        cli_print_json(json_pack("{so sI sI}", "mmes", mmes, "offloads",
                                 (json_int_t)rebalance->offloads, "left",
                                 (json_int_t)rebalance_surplus(rebalance)));
        return;
    }
    cli_print_table(mmes, (const char *const[]){"code", "weight", "ues", NULL});
    json_decref(mmes);
}

static bool move(struct rebalance *rebalance, const struct request *request, uint64_t tolerance,
                 struct problem *problem)
{
    if (!rebalance_run(rebalance, tolerance, problem))
        return false;
    report(rebalance, request->json);
    if (rebalance_surplus(rebalance) <= tolerance)
        return true;
    return refuse_as(FAILURE_CONFLICT, problem,
                     "%" PRIu64 " UEs did not move: they do not answer paging, or their eNodeBs "
                     "have no other MME. Any MME can serve them all the same",
                     rebalance_surplus(rebalance));
}

static uint64_t sum_of_weights(const struct rebalance *rebalance)
{
    uint64_t sum = 0;

    FOR_EACH (weight, rebalance->weight)
        sum += *weight;
    return sum;
}

static bool look_for_mme(struct rebalance *rebalance, uint64_t code, struct problem *problem)
{
    return rebalance_look(rebalance, problem) &&
           (rebalance->is_known[code] ||
            refuse_as(FAILURE_NOT_FOUND, problem,
                      "no MME has code %" PRIu64 "; see dunlin mme list", code));
}

static bool order_draining(struct subscribers *store, uint64_t code, const char *text,
                           struct problem *problem)
{
    return members_order(store, code, ORDER_DRAINING, text) == OUTCOME_DONE ||
           refuse(problem, "%s", subscribers_problem(store));
}

/* Until its eNodeBs have been told, they would send the UEs straight back. */
static bool close_to_new_ues(struct rebalance *rebalance, uint64_t code, struct problem *problem)
{
    uint64_t deadline_ms = monotonic_ms() + ORDER_PATIENCE_MS;

    if (!order_draining(rebalance->store, code, "yes", problem))
        return false;
    while (rebalance->weight[code] && monotonic_ms() < deadline_ms) {
        usleep(HEARTBEAT_MS * 1000 / 5);
        if (!rebalance_look(rebalance, problem))
            return false;
    }
    return true;
}

static bool drain(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct rebalance rebalance = {
        .store = provision->store, .rate = request->rate, .progress = draw_bar};
    uint64_t code = request->code;

    if (!look_for_mme(&rebalance, code, problem))
        return false;
    if (sum_of_weights(&rebalance) == rebalance.weight[code])
        return refuse_as(FAILURE_CONFLICT, problem, "no other MME takes UEs; see dunlin mme list");
    FOR_EACH (target, rebalance.target)
        *target = UINT64_MAX;
    rebalance.target[code] = rebalance.ues[code] * (100 - request->percent) / 100;
    if (request->percent == 100 && !close_to_new_ues(&rebalance, code, problem))
        return false;
    return move(&rebalance, request, 0, problem);
}

static bool resume(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct rebalance rebalance = {.store = provision->store};

    if (!look_for_mme(&rebalance, request->code, problem) ||
        !order_draining(provision->store, request->code, "", problem))
        return false;
    cli_print_done(request->json, NULL, "MME %" PRIu64 " takes UEs again", request->code);
    return true;
}

static bool balance(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct rebalance rebalance = {
        .store = provision->store, .rate = request->rate, .progress = draw_bar};
    uint64_t total = 0;

    if (!rebalance_look(&rebalance, problem))
        return false;

    uint64_t weights = sum_of_weights(&rebalance);

    if (!weights)
        return refuse_as(FAILURE_CONFLICT, problem, "no MME takes UEs; see dunlin mme list");
    FOR_EACH (ues, rebalance.ues)
        total += *ues;
    for (unsigned code = 0; code < MME_CODES; code++)
        rebalance.target[code] = (total * rebalance.weight[code] + weights - 1) / weights;
    return move(&rebalance, request, total / 50, problem);
}

static int run(const struct cli_arguments *arguments, store_work *work)
{
    const char *rate = cli_value(arguments, "rate");
    const char *share = cli_value(arguments, "share");
    struct request request = {
        .rate = DEFAULT_RATE, .percent = 100, .json = cli_value(arguments, "json") != NULL};

    if (arguments->operand_count && !number_parse(arguments->operands[0], 0, 255, &request.code))
        return cli_misuse(arguments, "CODE must be an MME code, from 0 to 255");
    if (rate && !number_parse(rate, 1, 100000, &request.rate))
        return cli_misuse(arguments, "--rate must be a number from 1 to 100000");
    if (share && !number_parse(share, 1, 100, &request.percent))
        return cli_misuse(arguments, "--share must be a number from 1 to 100");
    return core_with_store(arguments, work, &request);
}

static int run_drain(const struct cli_arguments *arguments)
{
    return run(arguments, drain);
}

static int run_resume(const struct cli_arguments *arguments)
{
    return run(arguments, resume);
}

static int run_rebalance(const struct cli_arguments *arguments)
{
    return run(arguments, balance);
}

#define CLI_RATE CLI_VALUE("rate", "N", "How many UEs to move a second; 200 by default")

const struct cli_command rebalance_commands[] = {
    {"mme drain", "CODE", "Move an MME's UEs, connected and idle, to the others", run_drain,
     CLI_OPTIONS(CLI_VALUE("share", "PERCENT", "Move only this share, and let it take new UEs"),
                 CLI_RATE, CLI_JSON, CLI_CONFIG),
     "The MME then has weight 0, also after a restart, until dunlin mme resume."},
    {"mme resume", "CODE", "Let a drained MME take UEs again", run_resume,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), NULL},
    {"mme rebalance", "", "Move UEs until each MME's share matches its weight", run_rebalance,
     CLI_OPTIONS(CLI_RATE, CLI_JSON, CLI_CONFIG),
     "It stops when no more than 2% of the UEs are out of place."},
    {0},
};
