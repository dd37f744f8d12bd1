/* What the charging records of a simulation's P-GW and S-GW say. */
#pragma once

#include "ops/sim/sim.h"

/* Until each has written a record of the UE that has all the `members`, a JSON object. */
void sim_await_record(struct sim *sim, const struct radio_ue *ue, const char *members);
