/* The core that a benchmark of signalling runs on, and its eNodeBs and UEs, as the options say. */
#pragma once

#include "ops/sim/run.h"

struct stage {
    size_t enbs; /* may be set, to replace the default */
    struct sim *sim;
    size_t ues, in_flight;
    bool is_foreign; /* another vendor's core, where the user has provisioned the SIMs */

    /* Private. */
    struct config foreign_config;
    struct foreign_sims foreign_sims;
};

/* Sets up the eNodeBs, but adds no UE. Exits after a misuse or a failure. */
void stage_open(struct stage *stage, const struct cli_arguments *arguments, const char *name);
/* Until the radio has `total`. */
void stage_add_ues(struct stage *stage, size_t total);

/* The same arguments, for only the foreign core or only the private one. */
struct cli_arguments stage_arguments(const struct cli_arguments *arguments, bool foreign);
