/* Steps for PDN connections whose gateway is near the UE. Each fails unless it is as it says. */
#pragma once

#include "ops/sim/cores.h"

/* Its address is from that core's pool, and that core's SGi answers its ping. */
void sim_leaves_at(struct sim *sim, struct radio_ue *ue, const char *apn, struct core *gateway);
/* The eNodeB sends the connection's uplink straight to that core, by a Correlation ID. */
void sim_has_direct_path(struct sim *sim, struct radio_ue *ue, const char *apn,
                         struct core *gateway);
/* Goes idle, and camps on a cell of the same tracking area. */
void sim_wander(struct sim *sim, struct radio_ue *ue, struct radio_enb *enb);
/* Its request for a dedicated bearer is rejected. */
void sim_gets_no_bearer(struct sim *sim, struct radio_ue *ue, const char *apn);
void sim_why_says(struct sim *sim, const struct radio_ue *ue, const char *words);
