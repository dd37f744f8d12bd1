/* `dunlin bench import` */
#pragma once

#include "ops/cli/cli.h"

#define IMPORT_BENCHMARK "import"
#define IMPORT_BENCHMARK_SUMMARY "A million subscribers from CSV, and then the same file again"

/* Returns the exit status. */
int bench_import(const struct cli_arguments *arguments);
