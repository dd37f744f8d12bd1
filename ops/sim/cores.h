/*
 * Simulations with several cores (ops/testbed/cores.h). A scenario declares them in its settings;
 * what stands before the first is for all:
 *
 *     "timers: {old_resources: 200ms}"
 *     CORE("west", "10.200.0.1") "tacs: [1]"
 *     CORE("east", "10.200.0.11") "functions: [mme, sgw]\ntacs: [2]\n..."
 *
 * Each gets that address for S1 and GTP-U, and for GTPv2-C unless it says otherwise. The steps of
 * sim.h go to the core that has the focus for the function concerned, at first the first that runs
 * it. Figures are summed over all cores, and the audit at the end covers them all.
 */
#pragma once

#include "ops/sim/sim.h"

#define CORE_MARK "\n--- "
#define CORE(name, address) CORE_MARK name "\naddress: " address "\n"
/* Both ends connect, so whichever starts later need not wait. `peers` is one or more PEER(). */
#define DIAMETER(name, peers)    \
    "diameter: {identity: " name \
    ".dunlin.test, reconnect: 1s, zone_codes_are_tacs: true, peers: [" peers "]}\n"
#define PEER(name, address) "{identity: " name ".dunlin.test, address: " address "}, "

struct core *sim_core(struct sim *sim, const char *name);
/* The core that has the focus for a function; NULL if the simulation has only one. */
struct core *sim_core_of(const struct sim *sim, enum function function);
/*
 * For each function that it runs: its HSS gets new subscribers, its MME new eNodeBs and the
 * operator's commands, and its P-GW new host sockets.
 */
void sim_focus(struct sim *sim, struct core *core);

/* An eNodeB of that core's MME alone, in its PLMN. */
struct radio_enb *sim_add_enb_of(struct sim *sim, struct core *core, uint16_t tac);
/* As sim_figure and sim_command, for one core. */
uint64_t core_figure(struct sim *sim, const struct core *core, const char *role, const char *name);
const char *core_command(struct sim *sim, const struct core *core, const char *const *words);
bool core_has_record(struct sim *sim, const struct core *core, const struct radio_ue *ue);
/* Until it holds no record, session, tunnel or anything else. */
void core_await_empty(struct sim *sim, const struct core *core);

/* As sim_kill. */
void core_kill(struct sim *sim, const struct core *core, const char *role);
/* All its processes are killed, and start again with an empty store. */
void core_restart_empty(struct sim *sim, struct core *core);
/* A link that is cut drops every packet, and neither end is told. */
void core_set_link(struct sim *sim, const struct core *core, bool whole);

/* Inside this folder only. */

/* The settings of the five cores of --split, in the form above, to follow a scenario's own. */
extern const char split_layout[];
bool scenario_runs_split(const char *name);

/* Makes the machines and starts the cores. `yaml` has all their settings; `defaults`, one a line.
 */
void sim_start_cores(struct sim *sim, const char *yaml, const char *defaults);
/* Until all are ready and have their Diameter peers. Opens their stores. */
void sim_await_cores(struct sim *sim);
