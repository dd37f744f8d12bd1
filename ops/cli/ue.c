/* `dunlin ue`: has the frontend start a procedure for one UE. It does not wait for the outcome. */
#include <stdio.h>
#include <stdlib.h>

#include "common/bus/frame.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"

static bool has_record(struct provision *provision, const void *context, struct problem *problem)
{
    const imsi_t *imsi = context;
    struct snapshot snapshot;

    if (!provision_succeeded(provision, subscribers_load(provision->store, *imsi, &snapshot), *imsi,
                             problem))
        return false;
    return snapshot.version || refuse(problem, "%s is not %s", digits_text(*imsi).text,
                                      snapshot.revision ? "attached" : "a subscriber");
}

static int run(const struct cli_arguments *arguments, enum command action)
{
    const char *text = arguments->operands[0];
    imsi_t imsi = core_imsi(arguments, text);

    if (!imsi)
        return EXIT_USAGE;
    if (core_with_store(arguments, has_record, &imsi) != EXIT_SUCCESS)
        return EXIT_FAILURE;

    json_t *answers =
        core_ask_frontends(json_pack("{sssssi}", "command", "ue", "imsi", text, "action", action));

    if (!answers)
        return EXIT_FAILURE;
    printf("Requested %s for %s\n", arguments->command->name + strlen("ue "), text);
    json_decref(answers);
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

static const struct cli_option options[] = {CLI_CONFIG, {0}};

const struct cli_command ue_commands[] = {
    {"ue detach", "IMSI", "Detach a UE", run_detach,
     CLI_OPTIONS(CLI_FLAG("reattach", "Tell it to attach again"), CLI_CONFIG), NULL},
    {"ue page", "IMSI", "Page an idle UE", run_page, options, NULL},
    {"ue release", "IMSI", "Release a UE's S1 connection, leaving it idle", run_release, options,
     NULL},
    {"ue authenticate", "IMSI", "Authenticate a UE again", run_authenticate, options, NULL},
    {"ue new-guti", "IMSI", "Give a UE a new GUTI", run_new_guti, options, NULL},
    {"ue watch", "IMSI", "Have the log say when a UE is next heard from", run_watch, options, NULL},
    {0},
};
