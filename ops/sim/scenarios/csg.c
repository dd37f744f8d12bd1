/*
 * Closed subscriber groups (TS 23.401 4.3.13, 5.16). West is a whole core. East is an MME and an
 * S-GW that use the HSS and the P-GW of west, so what concerns it is on the wire.
 *
 *      tracking area    1       2       3
 *      MME              west    east    east
 *      S-GW             west    west    east
 */
#include <stdlib.h>

#include "ops/provision/groups.h"
#include "ops/sim/cores.h"
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define WEST "10.200.0.1"
#define EAST "10.200.0.11"

/* clang-format off */
#define TWO_MMES                                                                                  \
    "timers: {old_resources: 300ms}\n"                                                            \
    "csg: {optimise_paging: true, release_after: 200ms, " \
        "report: [closed, hybrid_member]}\n"                                        \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, "                                               \
        "{name: sos, ipv4: 10.47.0.0/24, pcscf: [10.47.0.1]}]\n"                                  \
    "emergency: {admit: authenticated, apn: sos}\n"                                               \
    "sgws: [{address: " WEST ", tacs: [1, 2]}, {address: " EAST ", tacs: [3]}]\n"                 \
    "pgws: [{address: " WEST "}]"                                                                 \
    CORE("west", WEST) "tacs: [1]\nmme_group: 1\nmme_code: 1\n"                                   \
        "mmes: [{address: " EAST ", group: 2, code: 2, tacs: [2, 3]}]\n"                          \
        DIAMETER("west", PEER("east", EAST))                                                      \
    CORE("east", EAST) "functions: [mme, sgw]\ntacs: [2, 3]\nmme_group: 2\nmme_code: 2\n"         \
        "mmes: [{address: " WEST ", group: 1, code: 1, tacs: [1]}]\n"                             \
        DIAMETER("east", PEER("west", WEST))
/* clang-format on */

#define GROUP "4711"

static const struct cell_csg closed = {.id = 4711, .exists = true};
static const struct cell_csg hybrid = {.id = 4711, .exists = true, .is_hybrid = true};
static const struct cell_csg closed_to_all = {.id = 99, .exists = true};

struct town {
    struct sim *sim;
    struct radio_enb *open, *closed, *hybrid, *closed_to_all;
    struct radio_enb *east_closed, *east_hybrid;
};

static struct radio_enb *add_cell(struct sim *sim, const char *core, uint16_t tac,
                                  struct cell_csg csg)
{
    struct radio_enb *enb = sim_add_enb_of(sim, sim_core(sim, core), tac);

    enb->csg = csg;
    enb_setup(enb);
    await_quietly(sim, enb->ready, "eNodeB %u is set up with its group", enb->id);
    return enb;
}

static struct radio_ue *in_cell(struct radio_ue *ue, struct radio_enb *enb)
{
    ue->settings.reattaches = false;
    ue_move(ue, enb);
    return ue;
}

static void await_status(struct sim *sim, const struct radio_ue *ue, enum csg_membership status)
{
    await(sim, ue->connection && ue->connection->csg_membership == status,
          "its eNodeB is told that it is %s member", status == CSG_MEMBER ? "a" : "no");
}

static void check_why(struct sim *sim, const struct radio_ue *ue, const char *words)
{
    check(sim, strstr(sim_command(sim, WORDS("why", IMSI_OF(ue))), words), "why says: %s", words);
}

static void handover_is_refused(struct sim *sim, struct radio_ue *ue, struct radio_enb *target,
                                const struct handover_options *options)
{
    sim_start_handover(sim, ue, target, options);
    await_quietly(sim, !ue->handover, "the handover of %s ends", IMSI_OF(ue));
    check(sim, ue->handover_outcome == UE_REJECTED, "its handover to a closed cell is refused");
}

static void outsider(const struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue = in_cell(sim_add_ue(sim), town->closed);

    sim_attach_is_rejected(sim, ue, EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG);
    check_why(sim, ue, "closed to all but the members of CSG " GROUP);
    sim_attach(sim, in_cell(ue, town->hybrid));
    await_status(sim, ue, CSG_NOT_MEMBER);
    handover_is_refused(sim, ue, town->closed, BY_S1());
    handover_is_refused(sim, ue, town->east_closed, BY_S1());
    sim_ping(sim, ue);
    handover_is_refused(sim, ue, town->closed, BY_X2());
    sim_settle(sim);

    ue_request_service(in_cell(ue, town->closed));
    await_reject(sim, ue, EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG, "its Service Request");
    ue_move(ue, town->closed_to_all);
    await_reject(sim, ue, EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG, "its update in another closed cell");
    move_and_update(sim, ue, town->open);
    ue_detach(in_cell(ue, town->closed));
    await(sim, ue->count.network_detaches && !ue->connection,
          "the MME answers its detach in a closed cell with one of its own");
}

static void paging(const struct town *town, struct radio_ue *ue)
{
    struct sim *sim = town->sim;

    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    check(sim,
          town->open->count.pages && town->hybrid->count.pages &&
              sim_figure(sim, "frontend", "s1_pagings_spared") == 1,
          "it is paged everywhere but in the closed cell of another group");
}

static void member(const struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue = in_cell(sim_add_ue_with(sim, WORDS("--csg", GROUP)), town->closed);
    char expiring[64] = GROUP ",until=";

    sim_attach(sim, ue);
    paging(town, ue);
    sim_hand_over(sim, ue, town->hybrid, BY_X2());
    await_status(sim, ue, CSG_MEMBER);
    check(sim, strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(ue))), "hybrid cell of group"),
          "the operator sees its group");
    sim_set_subscriber(sim, ue, "--clear", "csg");
    await_status(sim, ue, CSG_NOT_MEMBER);
    sim_set_subscriber(sim, ue, "--csg", GROUP);
    await_status(sim, ue, CSG_MEMBER);
    sim_hand_over(sim, ue, town->closed, BY_S1());

    text_append(expiring, sizeof expiring, "%s",
                expiry_text((uint32_t)((wall_ms() + 1300) / 1000)).text);
    sim_set_subscriber(sim, ue, "--csg", expiring);
    await(sim, ue_is_idle(ue) && ue->release_cause == S1AP_CAUSE_CSG_SUBSCRIPTION_EXPIRY,
          "when its membership expires, the MME releases it from the closed cell");
    ue_request_service(ue);
    await_reject(sim, ue, EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG, "its Service Request");
    check_why(sim, ue, "membership of CSG " GROUP " has expired");
    move_and_update(sim, ue, town->open);
}

static void emergency_caller(const struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue = add_connected_ue(sim);

    sim_connect_pdn(sim, ue, PDN_TO("sos", .emergency = true));
    sim_hand_over(sim, ue, town->closed_to_all, BY_S1());
    await(sim, !ue_pdn(ue, "internet") && ue_pdn(ue, "sos") && !ue_is_busy(ue),
          "an emergency caller enters a closed cell, and keeps the emergency connection alone");
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
}

static void other_mme(const struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--csg", "4711,until=2099-01-31,lipa=home", "--csg", "5"));

    sim_attach(sim, ue);
    sim_hand_over(sim, ue, town->east_hybrid, BY_S1());
    await_status(sim, ue, CSG_MEMBER);
    await(sim, ue->guti.mme_group == 2 && !ue_is_busy(ue), "it has a GUTI of east");
    check(sim, !core_figure(sim, sim_core(sim, "east"), "worker", "mme_csg_changes"),
          "east has gone by the word of west until it had the subscription");
    sim_set_subscriber(sim, ue, "--clear", "csg");
    await_status(sim, ue, CSG_NOT_MEMBER);
    sim_set_subscriber(sim, ue, "--csg", GROUP);
    await_status(sim, ue, CSG_MEMBER);
    sim_detach(sim, ue);
    sim_attach(sim, in_cell(ue, town->east_closed));
    sim_ping(sim, ue);
    sim_hand_over(sim, ue, town->open, BY_S1());
    await(sim, ue->guti.mme_group == 1 && !ue_is_busy(ue), "it has a GUTI of west");
}

static bool is_charged(struct sim *sim, const char *words)
{
    struct problem problem;
    struct path path = sim_core(sim, "west")->home;

    text_append(path.text, sizeof path.text, "/charging/current.jsonl");

    char *records = text_file_read(path.text, 1 << 20, &problem);
    bool found = records && strstr(records, words);

    free(records);
    return found;
}

static void charging(struct sim *sim)
{
    await(sim,
          is_charged(sim, "\"csg\":{\"id\":4711,\"hybrid\":false") &&
              is_charged(sim, "\"csg\":{\"id\":4711,\"hybrid\":true,\"member\":true}"),
          "the charging records have the periods in closed cells, and as a member in hybrid ones");
    check(sim, !is_charged(sim, "\"member\":false"), "and not what the P-GW has not asked for");
}

static void csg(struct sim *sim)
{
    struct town town = {.sim = sim, .open = sim->enb};

    town.closed = add_cell(sim, "west", 1, closed);
    town.hybrid = add_cell(sim, "west", 1, hybrid);
    town.closed_to_all = add_cell(sim, "west", 1, closed_to_all);
    town.east_closed = add_cell(sim, "east", 2, closed);
    town.east_hybrid = add_cell(sim, "east", 3, hybrid);
    outsider(&town);
    member(&town);
    emergency_caller(&town);
    other_mme(&town);
    charging(sim);
}

const struct scenario csg_scenarios[] = {
    {"csg", csg, "Closed and hybrid cells: access, handover, paging and expiry, at two MMEs",
     TWO_MMES},
    {0},
};
