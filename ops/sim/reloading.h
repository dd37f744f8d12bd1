/* Editing the configuration of a private core while it runs: of several, the MME's. */
#pragma once

#include "ops/sim/sim.h"

/* Each setting is a line that takes the place of the one with its key. Then `dunlin reload`. */
void sim_reload(struct sim *sim, const char *const *settings);
