/*
 * --split: a core for each function. The S-GW has the address that a whole core has.
 *
 *      HSS --S6a-- MME --S11-- S-GW --S5-- P-GW --Gx-- PCRF
 *      .13         .11         .1          .12         .14
 */
#include "ops/sim/cores.h"

#define MME "10.200.0.11"
#define SGW "10.200.0.1"
#define PGW "10.200.0.12"
#define HSS "10.200.0.13"
#define PCRF "10.200.0.14"

/* clang-format off */
const char split_layout[] =
    CORE("mme", MME) "functions: mme\n" DIAMETER("mme", PEER("hss", HSS))
        "sgws: [{address: " SGW "}]\npgws: [{address: " PGW "}]"
    CORE("sgw", SGW) "functions: sgw"
    CORE("pgw", PGW) "functions: pgw\n" DIAMETER("pgw", PEER("pcrf", PCRF))
    CORE("hss", HSS) "functions: hss\ngtp: {}\n" DIAMETER("hss", PEER("mme", MME))
    CORE("pcrf", PCRF) "functions: pcrf\ngtp: {}\n" DIAMETER("pcrf", PEER("pgw", PGW));
/* clang-format on */

/* docs/simulator.md says why the others do not. */
/* clang-format off */
static const char *const names[] = {
    "attach", "attach-guti", "attach-reject", "esm-information", "pco", "resync", "detach",
    "s1-release", "service-request", "paging", "reachability", "ue-reachability", "tau", "edrx",
    "guti-reallocation", "reauthentication", "mme-detach", "hss-detach", "subscriber-update",
    "restrictions", "network-information", "reset", "configuration-update", "nas-non-delivery",
    "association-loss", "collisions", "forgery", "multi-pdn", "apn-selection", "apn-fallback",
    "apn-restriction", "ims", "ipv6", "dual-stack", "dhcpv4", "prefix-delegation", "sharing",
    "dedicated-bearer", "bearer-deactivation", "bearer-modification",
    "subscribed-qos", "ue-ambr", "bearer-resources", "gating", "x2-handover", "s1-handover",
    "emergency",
};
/* clang-format on */

bool scenario_runs_split(const char *name)
{
    FOR_EACH (each, names)
        if (strcmp(*each, name) == 0)
            return true;
    return false;
}
