/* `dunlin subscriber import` */
#pragma once

#include "ops/cli/cli.h"

int cli_import(const struct cli_arguments *arguments);
