/* The commands that run a whole core, or one of its roles. */
#include <stdio.h>
#include <stdlib.h>

#include "common/config/notation.h"
#include "common/config/userplanes.h"
#include "common/metrics/metrics.h"
#include "frontend/frontend.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/node/agent.h"
#include "ops/node/reload.h"
#include "ops/supervisor/privileges.h"
#include "ops/supervisor/supervisor.h"
#include "userplane/userplane.h"
#include "workers/worker.h"

static struct config config;

static int explain_configuration(void)
{
    return cli_fail(
        "no configuration. Pass --config FILE, or write %s or /etc/dunlin/dunlin.yaml.\n"
        "'dunlin init' writes one for this host. This is a complete one too:\n\n"
        "plmn: 001-01          # MCC-MNC\n"
        "tacs: [1]\n"
        "address: 10.200.0.1   # this host, as eNodeBs reach it\n"
        "apns:\n"
        "  - {name: internet, ipv4: 10.45.0.0/16, dns: [10.45.0.1]}",
        home_path("dunlin.yaml").text);
}

/* Every reload applies the same overrides. */
static const struct edition *load_for_role(const char *role, const struct cli_arguments *arguments,
                                           const struct path *path)
{
    static struct config_override overrides[] = {
        {"mme-code", .key = "mme_code"},
        {"address", .key = "address"},
        {"pfcp-address", .key = "frontend_pfcp_address"},
        {"bus", .key = "bus"},
        {"weight", .key = "weight"},
        {0},
    };
    struct config_error error;

    for (struct config_override *override = overrides; override->option; override++)
        override->text = cli_value(arguments, override->option);

    const struct edition *edition = reload_begin(role, path->text, overrides, &error);

    if (edition)
        config = edition->config;
    else
        cli_fail("%s", error.text);
    return edition;
}

static int run_up(const struct cli_arguments *arguments)
{
    struct path path;

    if (!core_find_file(arguments, &path))
        return explain_configuration();
    if (cli_value(arguments, "check")) {
        if (!core_load_config(&path, &config))
            return EXIT_FAILURE;
        printf("%s is valid\n", path.text);
        return EXIT_SUCCESS;
    }

    const struct edition *edition = load_for_role("supervisor", arguments, &path);

    if (!edition)
        return EXIT_FAILURE;
    metrics_setup(&config);
    return supervisor_run(&config, edition->yaml);
}

static bool become_node(const struct cli_arguments *arguments)
{
    const char *text = cli_value(arguments, "node");
    const struct userplane_config *node = config_own_userplane(&config);
    uint64_t id;

    if (text)
        node =
            number_parse(text, 1, MAX_USERPLANES, &id) ? config_find_userplane(&config, id) : NULL;
    if (!config.userplane_count)
        cli_misuse(arguments,
                   "a core with neither sgw nor pgw among its functions has no user plane");
    else if (text && !node)
        cli_misuse(arguments, "--node must be the id of one of the configuration's userplanes");
    else if (!node || node->external)
        cli_misuse(arguments, "the configuration says that this user plane is external");
    else
        config_narrow_to_userplane(&config, node);
    return node && !node->external;
}

static int run_role(const struct cli_arguments *arguments, role_main *run)
{
    struct path path;

    supervisor_follow();
    if (!core_find_config(arguments, &path))
        return explain_configuration();
    if (!load_for_role(arguments->command->name, arguments, &path))
        return EXIT_FAILURE;
    if (run == userplane_run && !become_node(arguments))
        return EXIT_USAGE;
    metrics_setup(&config);
    if (!privileges_become_service())
        return EXIT_FAILURE;
    return agent_run(&config, arguments->command->name, run);
}

static int run_frontend(const struct cli_arguments *arguments)
{
    return run_role(arguments, frontend_run);
}

static int run_worker(const struct cli_arguments *arguments)
{
    return run_role(arguments, worker_run);
}

static int run_userplane(const struct cli_arguments *arguments)
{
    return run_role(arguments, userplane_run);
}

static int run_userplane_remove(const struct cli_arguments *arguments)
{
    struct problem problem;
    struct path path;

    if (!core_find_config(arguments, &path))
        return explain_configuration();
    if (!core_load_config(&path, &config))
        return EXIT_FAILURE;
    if (!become_node(arguments))
        return EXIT_USAGE;
    return userplane_remove(&config, &problem) ? EXIT_SUCCESS : cli_fail("%s", problem.text);
}

static const struct cli_option role_options[] = {CLI_CONFIG, {0}};

const struct cli_command role_commands[] = {
    {"up", "", "Run a whole core on this machine, in the foreground", run_up,
     CLI_OPTIONS(CLI_VALUE("config", "FILE", "The configuration"),
                 CLI_FLAG("check", "Only check the configuration")),
     "Without --config it reads $DUNLIN_DIR/dunlin.yaml, or else /etc/dunlin/dunlin.yaml.\n"
     "A process that dies is replaced at once. Ctrl-C or SIGTERM stops them all.\n"
     "SIGHUP, like 'dunlin reload', puts the edited file in force."},
    {"frontend", "", "Run only a frontend, which talks to eNodeBs", run_frontend,
     CLI_OPTIONS(CLI_CONFIG, CLI_VALUE("mme-code", "N", "In place of mme_code"),
                 CLI_VALUE("address", "ADDRESS", "In place of address, for S1-MME only"),
                 CLI_VALUE("pfcp-address", "ADDRESS", "In place of frontend_pfcp_address"),
                 CLI_VALUE("bus", "ADDRESS:PORT", "In place of bus"),
                 CLI_VALUE("weight", "N", "In place of weight")),
     "With these options, all the machines of a core can share one file.\n"
     "SIGTERM first moves the connected UEs to other MMEs; a second one cuts that short."},
    {"worker", "", "Run only a worker, which runs the procedures", run_worker, role_options, NULL},
    {"userplane", "", "Run only a user plane, which forwards packets", run_userplane,
     CLI_OPTIONS(CLI_CONFIG, CLI_VALUE("node", "ID", "Which of the userplanes; else the first")),
     "After SIGTERM the fast path goes on forwarding, for a restart. Ctrl-C removes it."},
    {"userplane remove", "", "Remove what a stopped user plane has left in the kernel",
     run_userplane_remove,
     CLI_OPTIONS(CLI_CONFIG, CLI_VALUE("node", "ID", "Which of the userplanes; else the first")),
     "That is the fast path with its pinned maps, its devices and the NAT table."},
    {0},
};
