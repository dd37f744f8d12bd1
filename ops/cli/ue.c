/* `dunlin ue`: has a frontend start a procedure for one UE. Only `locate` waits for it. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/bus/control.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "store/members.h"
#include "workers/engine/record.h"

enum { LOCATE_PATIENCE_MS = 10000, LOCATE_POLL_MS = 20 };

static bool has_record(struct provision *provision, imsi_t imsi, struct problem *problem)
{
    struct snapshot snapshot;

    if (!provision_succeeded(provision, subscribers_load(provision->store, imsi, &snapshot), imsi,
                             problem))
        return false;
    return snapshot.version || refuse_as(snapshot.revision ? FAILURE_CONFLICT : FAILURE_NOT_FOUND,
                                         problem, "%s is not %s", digits_text(imsi).text,
                                         snapshot.revision ? "attached" : "a subscriber");
}

static bool enqueue(struct provision *provision, const struct ue_command *command,
                    struct problem *problem)
{
    struct membership all;
    size_t frontends = 0;
    size_t waiting;

    if (!provision_succeeded(provision, members_list(provision->store, &all), 0, problem))
        return false;
    for (const struct member *member = all.members; member < all.members + all.count; member++)
        frontends += member_is_frontend(member) && member_is_live(&all, member);
    membership_free(&all);
    if (!frontends)
        return refuse_as(FAILURE_UNAVAILABLE, problem,
                         "no frontend is running; see 'dunlin status'");

    enum outcome outcome = members_command(provision->store, command, 1, &waiting);

    if (outcome == OUTCOME_HELD)
        return refuse_as(FAILURE_UNAVAILABLE, problem,
                         "%zu commands are waiting for a frontend; try again later", waiting);
    return provision_succeeded(provision, outcome, 0, problem);
}

struct request {
    struct ue_command command;
    bool through_store;
};

static bool prepare(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;

    return has_record(provision, request->command.imsi, problem) &&
           (!request->through_store || enqueue(provision, &request->command, problem));
}

static bool has_local_frontend(void)
{
    json_t *request = json_pack("{ss}", "command", "status");
    json_t *answers = control_ask("frontend", request);
    bool found = json_array_size(answers);

    json_decref(request);
    json_decref(answers);
    return found;
}

static int start(const struct cli_arguments *arguments, enum command action)
{
    const char *text = arguments->operands[0];
    imsi_t imsi = core_ue(arguments, text);

    if (!imsi)
        return EXIT_USAGE;

    struct request request = {{imsi, action}, .through_store = !has_local_frontend()};

    if (core_with_store(arguments, prepare, &request) != EXIT_SUCCESS)
        return EXIT_FAILURE;
    if (!request.through_store) {
        json_t *answers = core_ask_frontends(
            json_pack("{sssssi}", "command", "ue", "imsi", text, "action", action));

        if (!answers)
            return EXIT_FAILURE;
        json_decref(answers);
    }
    return EXIT_SUCCESS;
}

static int run(const struct cli_arguments *arguments, enum command action)
{
    int status = start(arguments, action);

    if (status == EXIT_SUCCESS)
        cli_print_done(cli_value(arguments, "json"), NULL, "Requested %s for %s",
                       arguments->command->name + strlen("ue "), arguments->operands[0]);
    return status;
}

struct search {
    imsi_t imsi;
    struct location_fix *fix; /* the latest */
};

static bool load_fix(struct provision *provision, const void *context, struct problem *problem)
{
    const struct search *search = context;
    struct snapshot snapshot;

    if (!provision_succeeded(provision, subscribers_load(provision->store, search->imsi, &snapshot),
                             search->imsi, problem))
        return false;

    struct record *record = must_alloc(sizeof *record);
    bool is_readable = record_read(snapshot.record, record);
    bool is_here = is_readable && record->mme.state == EMM_REGISTERED;
    bool is_elsewhere = is_readable && s6a_is_remote(&record->hss.mme);

    schema_read(is_here ? record->mme.locating.fix : record->hss.fix, &location_fix_schema,
                search->fix);
    free(record);
    return is_here || is_elsewhere ||
           refuse_as(snapshot.version || snapshot.revision ? FAILURE_CONFLICT : FAILURE_NOT_FOUND,
                     problem, "%s is not attached at an MME that this core can ask",
                     digits_text(search->imsi).text);
}

static bool await_fix(struct provision *provision, const void *context, struct problem *problem)
{
    const struct search *search = context;
    uint64_t former_ms = search->fix->at_ms;

    for (uint64_t deadline = monotonic_ms() + LOCATE_PATIENCE_MS; monotonic_ms() < deadline;
         usleep(1000 * LOCATE_POLL_MS)) {
        if (!load_fix(provision, search, problem))
            return false;
        if (search->fix->at_ms != former_ms)
            return true;
    }
    return refuse_as(FAILURE_UNAVAILABLE, problem, "the MME of %s has not said where it is",
                     digits_text(search->imsi).text);
}

static int run_locate(const struct cli_arguments *arguments)
{
    struct location_fix fix = {0};
    struct search search = {core_ue(arguments, arguments->operands[0]), &fix};

    if (!search.imsi)
        return EXIT_USAGE;
    if (core_with_store(arguments, load_fix, &search) != EXIT_SUCCESS ||
        start(arguments, COMMAND_LOCATE) != EXIT_SUCCESS ||
        core_with_store(arguments, await_fix, &search) != EXIT_SUCCESS)
        return EXIT_FAILURE;
    if (cli_value(arguments, "json"))
        cli_print_json(json_pack("{ss si si sb}", "plmn", plmn_text(fix.tai.plmn).text, "tac",
                                 fix.tai.tac, "cell", fix.ecgi.cell, "current", fix.is_current));
    else
        printf("%s %s in cell %u, tracking area %u of %s\n", arguments->operands[0],
               fix.is_current ? "is" : "cannot be found now, and was last", fix.ecgi.cell,
               fix.tai.tac, plmn_text(fix.tai.plmn).text);
    return EXIT_SUCCESS;
}

static int run_detach(const struct cli_arguments *arguments)
{
    return run(arguments, cli_value(arguments, "reattach") ? COMMAND_REATTACH : COMMAND_DETACH);
}

static int run_page(const struct cli_arguments *arguments)
{
    return run(arguments, COMMAND_PAGE);
}

static int run_release(const struct cli_arguments *arguments)
{
    return run(arguments, COMMAND_RELEASE);
}

static int run_authenticate(const struct cli_arguments *arguments)
{
    return run(arguments, COMMAND_AUTHENTICATE);
}

static int run_new_guti(const struct cli_arguments *arguments)
{
    return run(arguments, COMMAND_REALLOCATE_GUTI);
}

static int run_watch(const struct cli_arguments *arguments)
{
    return run(arguments, COMMAND_WATCH);
}

static const struct cli_option options[] = {CLI_JSON, CLI_CONFIG, {0}};

const struct cli_command ue_commands[] = {
    {"ue detach", "IMSI", "Detach a UE", run_detach,
     CLI_OPTIONS(CLI_FLAG("reattach", "Tell it to attach again"), CLI_JSON, CLI_CONFIG), NULL},
    {"ue page", "IMSI", "Page an idle UE", run_page, options, NULL},
    {"ue release", "IMSI", "Release a UE's S1 connection, leaving it idle", run_release, options,
     NULL},
    {"ue authenticate", "IMSI", "Authenticate a UE again", run_authenticate, options, NULL},
    {"ue new-guti", "IMSI", "Give a UE a new GUTI", run_new_guti, options, NULL},
    {"ue locate", "IMSI", "Find the cell that a UE is in now", run_locate, options,
     "It asks the eNodeB, or pages the UE. At an HSS, it asks the UE's MME over S6a."},
    {"ue watch", "IMSI", "Have the log say when a UE is next heard from", run_watch, options, NULL},
    {0},
};
