#include <sys/prctl.h>

#include "ops/cli/commands.h"

/* In the order of --help. */
static const struct cli_command *const tables[] = {
    role_commands,       api_commands,      status_commands,
    subscriber_commands, listing_commands,  policy_commands,
    ue_commands,         enb_commands,      mme_commands,
    rebalance_commands,  overload_commands, userplane_commands,
    hss_commands,        demo_commands,     sim_commands,
    drill_commands,      bench_commands,    NULL,
};

int main(int argc, char **argv)
{
    prctl(PR_SET_NAME, "dunlin"); /* a child started through /proc/self/exe would be "exe" */
    return cli_main(tables, argc, argv);
}
