/* The benchmarks that are drills, with their times and rates held to a target. */
#pragma once

#include "ops/drill/drill.h"

struct judged_drill {
    const char *name;
    const char *summary;
    const char *drill;
    drill_judge *judge;
    size_t ues; /* in place of the drill's; 0 keeps that */
};

extern const struct judged_drill judged_drills[2];

/* Returns the exit status. */
int judged_drill_run(const struct cli_arguments *arguments, const struct judged_drill *judged);
