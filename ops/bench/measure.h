/* Measures one errand of the UEs, and what it costs the core. */
#pragma once

#include "ops/sim/crowd.h"

struct benchmark {
    const char *name;
    const char *summary;
    const char *verb; /* "N UEs could not ..." */
    const struct errand *errand;
};

extern const struct benchmark attach_benchmark, detach_benchmark, service_benchmark;

/* Returns the figures of `ues` UEs. CPU and memory are absent if no process of the core is known.
 */
json_t *measure(struct sim *sim, const struct benchmark *benchmark, size_t ues, size_t in_flight);
/* The same for a time in which the UEs do nothing. */
json_t *measure_idle(struct sim *sim, uint64_t milliseconds);

double figure_at(const json_t *figures, const char *name);
void measure_print(const json_t *figures);
/* The parts of a figure, such as "cpu_us", with the roles' names `width` wide. */
void measure_print_roles(const json_t *figures, const char *name, int width);
