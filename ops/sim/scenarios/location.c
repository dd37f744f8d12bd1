/*
 * Change reporting and location reporting (TS 23.401 5.9), and subscriber trace. The functions are
 * spread so that S11, S5, S10, S6a and Gx are all on the wire:
 *
 *      west    the MME of tracking areas 1 and 2
 *      east    the MME of tracking area 3, and the P-GW
 *      home    the S-GW, the HSS and the PCRF
 */
#include <stdio.h>

#include "ops/sim/cores.h"
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define HOME "10.200.0.1"
#define WEST "10.200.0.11"
#define EAST "10.200.0.12"

/* clang-format off */
#define THREE_CORES                                                                               \
    "timers: {old_resources: 200ms, t3413: 1500ms}\n"                                             \
    "apns: [{name: internet, ipv4: 10.45.0.0/16, report_location: both}]\n"                       \
    "sgws: [{address: " HOME "}]\npgws: [{address: " EAST "}]"                                    \
    CORE("west", WEST) "functions: [mme]\ntacs: [1, 2]\nmme_group: 1\nmme_code: 1\n"              \
        "mmes: [{address: " EAST ", group: 2, code: 2, tacs: [3]}]\n"                             \
        DIAMETER("west", PEER("home", HOME))                                                      \
    CORE("east", EAST) "functions: [mme, pgw]\ntacs: [3]\nmme_group: 2\nmme_code: 2\n"            \
        "mmes: [{address: " WEST ", group: 1, code: 1, tacs: [1, 2]}]\n"                          \
        "charging: {enabled: true}\n"                                                             \
        DIAMETER("east", PEER("home", HOME))                                                      \
    CORE("home", HOME) "functions: [sgw, hss, pcrf]\n"                                            \
        DIAMETER("home", PEER("west", WEST) PEER("east", EAST))
/* clang-format on */

struct journey {
    struct sim *sim;
    struct core *west, *east, *home;
    struct radio_ue *ue;
    uint64_t changes; /* that the P-GW has heard of */
};

static void pgw_hears(struct journey *journey, const char *what)
{
    journey->changes++;
    await(journey->sim,
          core_figure(journey->sim, journey->east, "worker", "pgw_location_changes") ==
              journey->changes,
          "the P-GW hears of %s", what);
    sim_settle(journey->sim);
}

static void change_cell(struct journey *journey, uint8_t cell)
{
    struct radio_ue *ue = journey->ue;

    await_quietly(journey->sim, ue->connection->reports_cells, "the eNodeB is to report cells");
    enb_change_cell(ue, cell);
    pgw_hears(journey, "a move within one eNodeB");
}

static void is_located(const struct journey *journey, const struct core *core, unsigned cell,
                       bool is_current)
{
    const struct radio_ue *ue = journey->ue;
    json_t *fix = json_loads(
        core_command(journey->sim, core, WORDS("ue", "locate", IMSI_OF(ue), "--json")), 0, NULL);
    bool is_right = json_integer_value(json_object_get(fix, "cell")) == (ue->enb->id << 8) + cell &&
                    json_integer_value(json_object_get(fix, "tac")) == ue->enb->tai.tac &&
                    json_is_true(json_object_get(fix, "current")) == is_current;

    json_decref(fix);
    check(journey->sim, is_right, "at %s, ue locate gives the %s cell", core->name.text,
          is_current ? "current" : "last known");
}

static void is_traced(const struct journey *journey, uint32_t id, const char *how)
{
    await(journey->sim, journey->ue->connection->trace.id.reference.id == id, "%s", how);
}

static void locate(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct radio_ue *ue = journey->ue;

    change_cell(journey, 1);
    is_located(journey, journey->west, 2, true);
    is_located(journey, journey->home, 2, true);
    ue->faults.fail_locations = 1;
    is_located(journey, journey->home, 2, false);
    sim_go_idle(sim, ue);
    is_located(journey, journey->home, 1, true);
    check(sim, ue->count.pages, "the idle UE was paged for that");
    pgw_hears(journey, "the cell of the Service Request");
    is_traced(journey, 17, "the new context has the trace too");
    check(sim, sim_try_command(sim, WORDS("ue", "locate", IMSI_OF(sim_add_ue(sim)))) == 1,
          "a subscriber that is not attached cannot be located");
}

static void change_trace(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct radio_ue *ue = journey->ue;

    check(sim, sim_try_command(sim, WORDS("subscriber", "set", IMSI_OF(ue), "--trace", "18")),
          "a trace with no collector is refused");
    sim_set_subscriber(sim, ue, "--clear", "trace");
    is_traced(journey, 0, "a trace that is withdrawn is deactivated");
    ue->faults.fail_traces = 1;
    sim_set_subscriber(sim, ue, "--trace", "18,collector=192.0.2.9,depth=maximum,gateways=yes");
    sim_await_workers(sim, "mme_trace_failures", 1);
    is_traced(journey, 0, "the eNodeB refuses the next");
}

static void travel(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct radio_ue *ue = journey->ue;
    struct radio_enb *first = ue->enb;

    sim_hand_over(sim, ue, sim_add_enb_of(sim, journey->west, 1), BY_X2());
    pgw_hears(journey, "an X2 handover");
    is_traced(journey, 18, "the next eNodeB is asked again, and starts it");
    sim_hand_over(sim, ue, sim_add_enb_of(sim, journey->east, 3), BY_S1());
    pgw_hears(journey, "a handover to another MME");
    is_traced(journey, 18, "the trace has come along");
    change_cell(journey, 2);
    sim_go_idle(sim, ue);
    move_and_update(sim, ue, first);
    pgw_hears(journey, "a tracking area update at the first MME");
    move_and_update(sim, ue, sim_add_enb_of(sim, journey->west, 2));
    pgw_hears(journey, "one that leaves the UE idle at the same MME");
}

static bool has_record_of_move(const struct core *core)
{
    char line[sizeof core->home.text + 32];
    bool found = false;

    snprintf(line, sizeof line, "%s/charging/current.jsonl", core->home.text);

    FILE *file = fopen(line, "re");

    while (file && !found && fgets(line, sizeof line, file))
        found = strstr(line, "\"location_change\"") && strstr(line, "\"tac\":1,\"cell\":258");
    if (file)
        fclose(file);
    return found;
}

static void location(struct sim *sim)
{
    struct journey journey = {sim, sim_core(sim, "west"), sim_core(sim, "east"),
                              sim_core(sim, "home"), .changes = 0};

    journey.ue = sim_add_ue_with(
        sim, WORDS("--trace", "17,collector=192.0.2.9,depth=medium,interfaces=s1+uu,gateways=yes"));
    sim_attach(sim, journey.ue);
    is_traced(&journey, 17, "the eNodeB gets the subscribed trace with the UE's context");
    locate(&journey);
    change_trace(&journey);
    travel(&journey);
    await(sim, has_record_of_move(journey.east), "a charging record has ended with a cell");
}

const struct scenario location_scenarios[] = {
    {"location", location, "Change reporting, location reporting and trace, across three cores",
     THREE_CORES},
    {0},
};
