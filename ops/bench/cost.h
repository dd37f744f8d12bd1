/* `dunlin bench cost`: what the common procedures cost, beside another vendor's core if named. */
#pragma once

#include "ops/cli/cli.h"

int bench_cost(const struct cli_arguments *arguments);
