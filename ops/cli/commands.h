/* The tables of commands. */
#pragma once

#include "ops/cli/cli.h"

extern const struct cli_command role_commands[], status_commands[], reload_commands[],
    subscriber_commands[], listing_commands[], policy_commands[], ue_commands[], enb_commands[],
    mme_commands[], rebalance_commands[], overload_commands[], userplane_commands[], hss_commands[];

extern const struct cli_command init_commands[], check_commands[], audit_commands[];
extern const struct cli_command warning_commands[];

/* Those with folders of their own. */
extern const struct cli_command why_commands[];
extern const struct cli_command api_commands[];
extern const struct cli_command backup_commands[];
extern const struct cli_command demo_commands[], sim_commands[], drill_commands[], bench_commands[];
extern const struct cli_command ue_listing_commands[], trace_commands[];
