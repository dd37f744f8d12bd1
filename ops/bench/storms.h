/* `dunlin bench storms`: how long other UEs wait while the core deals with a crowd. */
#pragma once

#include "ops/cli/cli.h"

int bench_storms(const struct cli_arguments *arguments);
