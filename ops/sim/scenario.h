/* A scenario is a row in the table of its family, and each family is a file in scenarios/. */
#pragma once

#include "ops/sim/sim.h"

struct scenario {
    const char *name; /* NULL ends a table */
    void (*run)(struct sim *sim);
    const char *summary;
    /*
     * Top-level settings for its core, a line each. They replace these defaults:
     *     plmn: 001-01
     *     tacs: [1, 2, 3]
     *     apns: [{name: internet, ipv4: 10.45.0.0/16, dns: [10.45.0.1]}]
     * One that has any cannot run with --target. Give ANY_PRIVATE_CORE to one that needs no
     * setting, but would disturb a core or needs it to itself. cores.h shows how to declare
     * several cores here.
     */
    const char *yaml;
};

#define ANY_PRIVATE_CORE ""
/* Begins the settings of one that does run with --target, and checks that it has what it needs. */
#define OR_TARGET "# or --target\n"
/* Begins the settings of one whose core is a site (ops/testbed/site.h) with two frontends. */
#define POOL_OF_TWO "# two MMEs\n"

extern const struct scenario warning_scenarios[];
extern const struct scenario congestion_scenarios[];
extern const struct scenario userplane_scenarios[], reload_scenarios[];
extern const struct scenario attach_scenarios[], option_scenarios[], security_scenarios[],
    connection_scenarios[], bad_input_scenarios[], restart_scenarios[];
extern const struct scenario charging_scenarios[], gating_scenarios[];
extern const struct scenario call_scenarios[], foreign_pcrf_scenarios[],
    online_charging_scenarios[];
extern const struct scenario radius_scenarios[];
extern const struct scenario emergency_scenarios[];
extern const struct scenario location_scenarios[], priority_scenarios[];
extern const struct scenario sgs_scenarios[];
extern const struct scenario sipto_scenarios[], lipa_scenarios[];
extern const struct scenario idle_scenarios[], sleep_scenarios[], tour_scenarios[];
extern const struct scenario delay_tolerant_scenarios[];
extern const struct scenario tracking_area_scenarios[];
extern const struct scenario network_initiated_scenarios[];
extern const struct scenario subscription_scenarios[];
extern const struct scenario foreign_hss_scenarios[], foreign_mme_scenarios[],
    equipment_scenarios[];
extern const struct scenario s1_management_scenarios[];
extern const struct scenario collision_scenarios[];
extern const struct scenario forgery_scenarios[];
extern const struct scenario throughput_scenarios[];
extern const struct scenario pdn_scenarios[], address_scenarios[], bearer_scenarios[],
    qos_scenarios[];
extern const struct scenario sgw_relocation_scenarios[], s10_scenarios[], roaming_scenarios[],
    peer_failure_scenarios[];
extern const struct scenario sharing_scenarios[], rfsp_scenarios[];
extern const struct scenario handover_scenarios[];
extern const struct scenario csg_scenarios[], relay_scenarios[];
