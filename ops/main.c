#include <stdlib.h>
#include <sys/prctl.h>

#include "ops/cli/catalogue.h"
#include "ops/cli/commands.h"

static int run_manual(const struct cli_arguments *arguments);
static int run_completion(const struct cli_arguments *arguments);

static const struct cli_command reference_commands[] = {
    {"manual", "", "Print the manual page", run_manual, NULL,
     "To read it where it is not installed: dunlin manual | man -l -"},
    {"completion", "", "Print the script that completes commands in bash", run_completion, NULL,
     "To use it where it is not installed: source <(dunlin completion)"},
    {0},
};

/* ops/cli/catalogue.c sorts them under the headings of --help. */
static const struct cli_command *const tables[] = {
    init_commands,    check_commands,     role_commands,      api_commands,
    status_commands,  reload_commands,    audit_commands,     subscriber_commands,
    listing_commands, policy_commands,    backup_commands,    ue_listing_commands,
    ue_commands,      why_commands,       trace_commands,     enb_commands,
    mme_commands,     rebalance_commands, overload_commands,  userplane_commands,
    hss_commands,     demo_commands,      sim_commands,       drill_commands,
    bench_commands,   warning_commands,   reference_commands, NULL,
};

static int print_reference(void (*print)(const struct catalogue *))
{
    struct catalogue catalogue = catalogue_of(tables);

    print(&catalogue);
    return EXIT_SUCCESS;
}

static int run_manual(const struct cli_arguments *arguments)
{
    (void)arguments;
    return print_reference(catalogue_print_manual);
}

static int run_completion(const struct cli_arguments *arguments)
{
    (void)arguments;
    return print_reference(catalogue_print_completion);
}

int main(int argc, char **argv)
{
    prctl(PR_SET_NAME, "dunlin"); /* a child started through /proc/self/exe would be "exe" */
    return cli_main(tables, argc, argv);
}
