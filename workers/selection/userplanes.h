/* Choosing user-plane nodes for a new PDN connection (TS 23.401 4.3.8.1, 4.3.8.2). */
#pragma once

#include "common/config/userplanes.h"
#include "workers/step.h"

/* With static addresses, the node whose pools hold them. NULL when no node serves the APN. */
const struct userplane_config *select_pgw_u(struct step *step, const struct apn_config *apn,
                                            uint16_t tac, const struct ip_address statics[2]);
/* `pgw_u` itself, which may be NULL, if it can be both, so that packets take one hop. */
const struct userplane_config *select_sgw_u(struct step *step, const struct userplane_config *pgw_u,
                                            uint16_t tac);

/* Between a node and its GTP-U address. NULL, or absent, when the core has no such node. */
const struct userplane_config *userplane_at(const struct config *config,
                                            const struct ip_address *address);
struct tunnel userplane_tunnel(const struct config *config, uint8_t node, uint32_t teid);
