/* `dunlin bench userplane` */
#pragma once

#include "ops/cli/cli.h"

#define USERPLANE_BENCHMARK "userplane"
#define USERPLANE_BENCHMARK_SUMMARY "GTP-U on each path, beside the kernel's own IP forwarding"

/* Returns the exit status. */
int bench_userplane(const struct cli_arguments *arguments);
