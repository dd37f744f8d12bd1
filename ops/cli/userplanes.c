/* `dunlin userplane list`, `drain` and `resume`. */
#include "common/config/userplanes.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/pool/walk.h"
#include "store/drained.h"

enum {
    DEFAULT_RATE = 200,
    /* Few, since each round cuts off again a UE that has nowhere else to go. */
    FRUITLESS_ROUNDS = 3,
};

struct request {
    uint64_t id;
    uint64_t rate;
    bool moves, json;
};

struct tier {
    const struct config *config;
    struct subscribers *store;
    const struct userplane_config *node; /* the one that the command names */
    bool json;
    uint32_t drained;
    uint64_t sessions[MAX_USERPLANES + 1]; /* by id */
};

static void count_sessions(void *context, enum store_status status, const struct tally *tallies,
                           size_t count)
{
    struct tier *tier = context;
    size_t prefix = strlen(TALLY_OF_USERPLANE);

    (void)status;
    memset(tier->sessions, 0, sizeof tier->sessions);
    for (size_t i = 0; i < count; i++) {
        if (strncmp(tallies[i].name, TALLY_OF_USERPLANE, prefix) != 0 || tallies[i].value <= 0)
            continue;

        unsigned long id = strtoul(tallies[i].name + prefix, NULL, 10);

        if (id <= MAX_USERPLANES)
            tier->sessions[id] = (uint64_t)tallies[i].value;
    }
}

static bool read_tier(struct tier *tier, struct problem *problem)
{
    return (subscribers_tallies(tier->store, count_sessions, tier) == OUTCOME_DONE &&
            subscribers_drained(tier->store, &tier->drained) == OUTCOME_DONE) ||
           refuse(problem, "%s", subscribers_problem(tier->store));
}

static bool is_drained(const struct tier *tier, const struct userplane_config *node)
{
    return tier->drained >> node->id & 1;
}

static json_t *describe(const struct tier *tier, const struct userplane_config *node)
{
    const char *role = node->role == ROLE_SGW ? "sgw" : node->role == ROLE_PGW ? "pgw" : "both";

    return json_pack("{si ss ss ss si sb sI sb}", "id", node->id, "role", role, "pfcp_address",
                     ip_text(&node->pfcp_address).text, "address", ip_text(&node->address).text,
                     "weight", node->weight, "drained", is_drained(tier, node), "sessions",
                     (json_int_t)tier->sessions[node->id], "external", node->external);
}

static bool list(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct tier tier = {.config = &provision->config, .store = provision->store};

    if (!read_tier(&tier, problem))
        return false;

    json_t *rows = json_array();

    for (size_t i = 0; i < tier.config->userplane_count; i++)
        json_array_append_new(rows, describe(&tier, &tier.config->userplanes[i]));
    if (request->json)
        cli_print_json(json_pack("{sO}", "userplanes", rows));
    else
        cli_print_table(rows, (const char *const[]){"id", "role", "pfcp_address", "address",
                                                    "weight", "drained", "sessions", NULL});
    json_decref(rows);
    return true;
}

static bool find_node(struct tier *tier, uint64_t id, struct problem *problem)
{
    tier->node = config_find_userplane(tier->config, id);
    if (!tier->node)
        return refuse_as(FAILURE_NOT_FOUND, problem,
                         "no user plane has id %" PRIu64 "; see dunlin userplane list", id);
    return read_tier(tier, problem);
}

/* As the P-GW-U of an APN or, with none, as the S-GW-U of a tracking area. */
static bool can_serve(const struct userplane_config *node, const struct apn_config *apn,
                      uint16_t tac)
{
    return apn ? userplane_serves(node, apn)
               : node->role != ROLE_PGW && userplane_covers(node, tac);
}

static bool is_needed_for(const struct tier *tier, const struct apn_config *apn, uint16_t tac)
{
    for (size_t i = 0; i < tier->config->userplane_count; i++) {
        const struct userplane_config *other = &tier->config->userplanes[i];

        if (other != tier->node && !is_drained(tier, other) && can_serve(other, apn, tac))
            return false;
    }
    return can_serve(tier->node, apn, tac);
}

static bool can_be_spared(const struct tier *tier, struct problem *problem)
{
    const struct config *config = tier->config;

    for (size_t i = 0; i < config->apn_count; i++)
        if (is_needed_for(tier, &config->apns[i], 0))
            return refuse_as(FAILURE_CONFLICT, problem, "no other user plane could serve APN %s",
                             config->apns[i].apn.name);
    for (size_t i = 0; i < config->tac_count; i++)
        if (is_needed_for(tier, NULL, config->tacs[i]))
            return refuse_as(FAILURE_CONFLICT, problem,
                             "no other user plane could serve tracking area %u", config->tacs[i]);
    return true;
}

static bool set_drained(const struct tier *tier, bool drained, struct problem *problem)
{
    if (subscribers_set_drained(tier->store, tier->node->id, drained) != OUTCOME_DONE)
        return refuse(problem, "%s", subscribers_problem(tier->store));
    if (!tier->json)
        printf("User plane %u takes %s\n", tier->node->id,
               drained ? "no new sessions" : "new sessions again");
    return true;
}

static bool look(void *context, uint64_t *left, struct problem *problem)
{
    struct tier *tier = context;

    if (!read_tier(tier, problem))
        return false;
    *left = tier->sessions[tier->node->id];
    return true;
}

static bool is_on_node(void *context, const struct record *record)
{
    const struct tier *tier = context;

    FOR_EACH (session, record->sx.sessions)
        if (session->serial && session->node == tier->node->id)
            return true;
    return false;
}

static bool vacate(struct tier *tier, uint64_t rate, struct problem *problem)
{
    struct walk walk = {.store = tier->store,
                        .command = {0, COMMAND_VACATE},
                        .rate = rate,
                        .fruitless_rounds = FRUITLESS_ROUNDS,
                        .context = tier,
                        .look = look,
                        .picks = is_on_node};

    if (!look(tier, &walk.left, problem) || !walk_run(&walk, 0, problem))
        return false;
    if (walk.left)
        return refuse_as(FAILURE_CONFLICT, problem,
                         "%" PRIu64
                         " sessions did not move: their UEs do not answer paging or have "
                         "static addresses there, or the other user planes are down",
                         walk.left);
    if (!tier->json)
        printf("User plane %u has no sessions\n", tier->node->id);
    return true;
}

static bool report(struct tier *tier, struct problem *problem)
{
    if (tier->json && !read_tier(tier, problem))
        return false;
    if (tier->json)
        cli_print_json(describe(tier, tier->node));
    return true;
}

static bool drain(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct tier tier = {
        .config = &provision->config, .store = provision->store, .json = request->json};

    return find_node(&tier, request->id, problem) && can_be_spared(&tier, problem) &&
           set_drained(&tier, true, problem) &&
           (!request->moves || vacate(&tier, request->rate, problem)) && report(&tier, problem);
}

static bool resume(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct tier tier = {
        .config = &provision->config, .store = provision->store, .json = request->json};

    return find_node(&tier, request->id, problem) && set_drained(&tier, false, problem) &&
           report(&tier, problem);
}

static int run(const struct cli_arguments *arguments, store_work *work)
{
    const char *rate = cli_value(arguments, "rate");
    struct request request = {.rate = DEFAULT_RATE,
                              .moves = cli_value(arguments, "move") != NULL,
                              .json = cli_value(arguments, "json") != NULL};

    if (arguments->operand_count &&
        !number_parse(arguments->operands[0], 1, MAX_USERPLANES, &request.id))
        return cli_misuse(arguments, "ID must be a number from 1 to %d", MAX_USERPLANES);
    if (rate && !request.moves)
        return cli_misuse(arguments, "--rate needs --move");
    if (rate && !number_parse(rate, 1, 100000, &request.rate))
        return cli_misuse(arguments, "--rate must be a number from 1 to 100000");
    return core_with_store(arguments, work, &request);
}

static int run_list(const struct cli_arguments *arguments)
{
    return run(arguments, list);
}

static int run_drain(const struct cli_arguments *arguments)
{
    return run(arguments, drain);
}

static int run_resume(const struct cli_arguments *arguments)
{
    return run(arguments, resume);
}

const struct cli_command userplane_commands[] = {
    {"userplane list", "", "List the user-plane nodes, with their sessions", run_list,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), NULL},
    {"userplane drain", "ID", "Give a user-plane node no new sessions", run_drain,
     CLI_OPTIONS(CLI_FLAG("move", "Also end its sessions, so that their UEs connect anew"),
                 CLI_VALUE("rate", "N", "How many UEs to move a second; 200 by default"), CLI_JSON,
                 CLI_CONFIG),
     "The node stays drained, also after a restart, until dunlin userplane resume."},
    {"userplane resume", "ID", "Let a drained node take sessions again", run_resume,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), NULL},
    {0},
};
