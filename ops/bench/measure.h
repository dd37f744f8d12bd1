/* Measures one errand of all the UEs, and what it costs the core. */
#pragma once

#include "ops/sim/crowd.h"

struct benchmark {
    const char *name;
    const char *summary;
    const char *verb; /* "N UEs could not ..." */
    const struct errand *errand;
};

/* Returns the figures. Those of CPU and memory are absent for a foreign core. */
json_t *measure(struct sim *sim, const struct benchmark *benchmark, size_t in_flight);
void measure_print(const json_t *figures);
