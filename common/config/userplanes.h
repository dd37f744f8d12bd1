/*
 * The nodes of the user-plane tier. A configuration that lists none has one, with id 1; but a core
 * with no gateway has none at all.
 */
#pragma once

#include "common/config/config.h"

struct document;

/* NULL when no node has that id. */
const struct userplane_config *config_find_userplane(const struct config *config, unsigned id);
/* The one that `dunlin up` runs: the first that is not external, or NULL. */
const struct userplane_config *config_own_userplane(const struct config *config);

bool userplane_covers(const struct userplane_config *node, uint16_t tac);
/* Whether it is a P-GW-U for the APN, with a part of each of the APN's pools. */
bool userplane_serves(const struct userplane_config *node, const struct apn_config *apn);
/* The node's part of one of the APN's pools; absent if it has none. */
struct ip_prefix userplane_pool(const struct userplane_config *node, const struct ip_prefix *pool);

/* With no P-GW it has a TUN device only if fast_path asks for eBPF, which hangs on that device. */
bool config_has_tun(const struct config *config);

/* Turns the core's configuration into that of one node: its addresses, APNs and pools. */
void config_narrow_to_userplane(struct config *config, const struct userplane_config *node);

bool userplanes_complete(struct document *document, struct config *config);
