/* The tables of commands in this folder. */
#pragma once

#include "ops/cli/cli.h"

extern const struct cli_command role_commands[], status_commands[], subscriber_commands[],
    import_commands[], policy_commands[], ue_commands[], enb_commands[], mme_commands[];
