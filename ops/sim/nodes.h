/* User-plane nodes beside the one that `dunlin up` runs, each with a state directory of its own. */
#pragma once

#include "ops/sim/sim.h"

/* `yaml` is the whole configuration but for `tun_name`, and `space` a network namespace. */
void sim_start_node(struct sim *sim, unsigned id, const char *yaml, int space);
void sim_stop_node(struct sim *sim, unsigned id);
void sim_await_nodes(struct sim *sim, uint64_t count);
/* As sim_figure. */
uint64_t sim_node_figure(struct sim *sim, unsigned id, const char *name);

/* Returns a new namespace with that address in a /30, which the core reaches through the radio's.
 */
int sim_add_host_behind_radio(struct sim *sim, const struct ip_address *address);
