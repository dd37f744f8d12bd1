/*
 * Selected IP Traffic Offload (TS 23.401 4.3.15, 4.3.15a). Central is a whole core. East has the
 * gateways near tracking area 2, and is the MME of area 3. Campus is a stand-alone gateway to the
 * cells of its network, and the collocated one of the home cell.
 *
 *      tracking area    1                               2       3
 *      cells            macro, campus (two), home       edge    campus, macro
 *      MME              central                         central east
 */
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/offload.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define CENTRAL "10.200.0.1"
#define EAST "10.200.0.11"
#define CAMPUS "10.200.0.12"
#define NETWORK "lhncampus.lhn.epc.mnc001.mcc001.3gppnetwork.org"

/* clang-format off */
#define GATEWAYS                                                                                \
    "sgws: [{address: " CENTRAL ", tacs: [1, 3]}, {address: " EAST ", tacs: [2]}]\n"            \
    "pgws: [{address: " CENTRAL "}]\n"                                                          \
    "sipto: {pgws: [{address: " EAST ", tacs: [2], apns: [internet]}], apns: [internet],\n"     \
    "        local_networks: [{id: " NETWORK ", address: " CAMPUS "}]}\n"
#define THREE_SITES                                                                             \
    "timers: {old_resources: 200ms}"                                                            \
    CORE("central", CENTRAL) GATEWAYS "tacs: [1, 2]\nmme_group: 1\n"                            \
        "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]\n"       \
        "mmes: [{address: " EAST ", group: 2, tacs: [3]}]\n"                                    \
        DIAMETER("central", PEER("east", EAST))                                                 \
    CORE("east", EAST) GATEWAYS "functions: [mme, sgw, pgw, pcrf]\n"                            \
        "tacs: [3]\nmme_group: 2\nmme_code: 2\napns: [{name: internet, ipv4: 10.47.0.0/16}]\n"  \
        "mmes: [{address: " CENTRAL ", group: 1, tacs: [1, 2]}]\n"                              \
        DIAMETER("east", PEER("central", CENTRAL))                                              \
    CORE("campus", CAMPUS) "functions: [sgw, pgw, pcrf]\n"                                      \
        "apns: [{name: internet, ipv4: 10.48.0.0/16, rules: [\n"                                \
        "        {name: video, qci: 7, filters: [udp local-port 4000]}]}]"
/* clang-format on */

#define ABOVE_RAN "internet,sipto=yes,local_sipto=no"
#define AT_LOCAL_NETWORK "internet,sipto=no,local_sipto=yes"

struct town {
    struct sim *sim;
    struct core *central, *east, *campus;
    struct radio_enb *macro, *edge, *hall, *library, *home, *far_hall, *far_macro;
};

static struct radio_enb *on_campus(struct radio_enb *enb)
{
    enb->local_network = bytes_of_text(NETWORK);
    return enb;
}

static struct radio_ue *attach_at(struct town *town, struct radio_enb *enb,
                                  const char *const *options)
{
    struct radio_ue *ue = sim_add_ue_with(town->sim, options);

    ue_move(ue, enb);
    sim_attach(town->sim, ue);
    return ue;
}

static void connect_to(struct town *town, struct radio_ue *ue, struct core *gateway)
{
    sim_connect_pdn(town->sim, ue, PDN_TO("internet"));
    sim_leaves_at(town->sim, ue, "internet", gateway);
}

static void await_deactivation(struct town *town, struct radio_ue *ue)
{
    await(town->sim, !ue_pdn(ue, "internet") && ue->esm_cause == ESM_CAUSE_REACTIVATION_REQUESTED,
          "its connection is deactivated with \"reactivation requested\"");
    check_quietly(town->sim, ue->count.attaches == 1 && ue_pdn(ue, "ims"), "it keeps its other");
    ue->esm_cause = 0;
    sim_settle(town->sim);
}

static void await_new_attach(struct town *town, struct radio_ue *ue, uint32_t attaches,
                             struct core *gateway)
{
    await(town->sim, ue->count.attaches == attaches && ue_is_connected(ue),
          "with no other connection, it is made to attach again");
    check_quietly(town->sim, ue->count.network_detaches == attaches - 1, "that was by a detach");
    sim_settle(town->sim);
    sim_leaves_at(town->sim, ue, "internet", gateway);
}

static void await_sgw(struct town *town, struct radio_ue *ue, const struct core *sgw)
{
    await(town->sim,
          ue_erab(ue, EBI_FIRST) &&
              ip_equal(&ue_erab(ue, EBI_FIRST)->uplink.address, &sgw->address),
          "its S-GW is %s", sgw->name.text);
    sim_settle(town->sim);
    sim_leaves_at(town->sim, ue, "ims", town->central);
}

/* Deactivations and relocations follow at once, so it awaits no more than the handover itself. */
static void hand_over(struct town *town, struct radio_ue *ue, struct radio_enb *target,
                      const struct handover_options *options)
{
    uint32_t handovers = ue->count.handovers;

    sim_start_handover(town->sim, ue, target, options);
    await(town->sim, ue->count.handovers > handovers && !ue_is_busy(ue),
          "it is handed over to eNodeB %u", target->id);
}

static void update_at(struct town *town, struct radio_ue *ue, struct radio_enb *enb)
{
    sim_go_idle(town->sim, ue);
    move_and_update(town->sim, ue, enb);
}

static void above_ran(struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue = attach_at(town, town->edge, WORDS("--apn", "ims", "--apn", ABOVE_RAN));

    connect_to(town, ue, town->east);
    sim_leaves_at(sim, ue, "ims", town->central);
    update_at(town, ue, town->hall);
    await_deactivation(town, ue);
    sim_why_says(sim, ue, "SIPTO");
    connect_to(town, ue, town->central);

    /* This one has the MME's default for the APN. */
    ue = attach_at(town, town->macro, WORDS("--apn", "internet"));
    sim_leaves_at(sim, ue, "internet", town->central);
    update_at(town, ue, town->edge);
    await_new_attach(town, ue, 2, town->east);

    ue = attach_at(town, town->edge, WORDS("--apn", "internet,sipto=no"));
    sim_leaves_at(sim, ue, "internet", town->central);
}

static void stand_alone(struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue =
        attach_at(town, town->hall, WORDS("--apn", "ims", "--apn", AT_LOCAL_NETWORK));

    await_sgw(town, ue, town->central);
    sim_connect_pdn(sim, ue, PDN_TO("internet"));
    await_sgw(town, ue, town->campus);
    sim_leaves_at(sim, ue, "internet", town->campus);
    check(sim, strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(ue))), "stand-alone gateway"),
          "the operator sees that it is offloaded");
    sim_gets_no_bearer(sim, ue, "internet");
    check(sim, ue_bearer_count(ue) == 2, "nor has the gateway's rule given it a bearer");

    hand_over(town, ue, town->library, BY_X2());
    hand_over(town, ue, town->hall, BY_S1());
    sim_wander(sim, ue, town->library);
    sim_come_back(sim, ue);
    sim_leaves_at(sim, ue, "internet", town->campus);

    hand_over(town, ue, town->macro, BY_S1());
    await_deactivation(town, ue);
    await_sgw(town, ue, town->central);

    /* However a handover crosses the relocation, the S-GW ends up where the UE is. */
    hand_over(town, ue, town->hall, BY_X2());
    ue_connect_pdn(ue, PDN_TO("internet"));
    await(sim, ue_pdn(ue, "internet"), "it connects to the stand-alone gateway again");
    hand_over(town, ue, town->macro, BY_X2());
    await_deactivation(town, ue);
    core_await_empty(sim, town->campus);
    await_sgw(town, ue, town->central);
}

static void collocated(struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue =
        attach_at(town, town->home, WORDS("--apn", "ims", "--apn", AT_LOCAL_NETWORK));

    sim_connect_pdn(sim, ue, PDN_TO("internet"));
    sim_has_direct_path(sim, ue, "internet", town->campus);
    sim_go_idle(sim, ue);
    update_succeeds(sim, ue, TAU_ACTIVE);
    sim_has_direct_path(sim, ue, "internet", town->campus);

    sim_wander(sim, ue, town->macro);
    ue_request_service(ue);
    await_deactivation(town, ue);

    hand_over(town, ue, town->home, BY_X2());
    connect_to(town, ue, town->campus);
    hand_over(town, ue, town->macro, BY_X2());
    await_deactivation(town, ue);

    hand_over(town, ue, town->home, BY_X2());
    connect_to(town, ue, town->campus);
    sim_go_idle(sim, ue);
    sim_set_subscriber(sim, ue, "--apn", "ims", "--apn", "internet,local_sipto=no");
    await_deactivation(town, ue);
    connect_to(town, ue, town->central);
}

static void only_connection(struct town *town)
{
    struct radio_ue *ue = attach_at(town, town->home, WORDS("--apn", AT_LOCAL_NETWORK));

    sim_has_direct_path(town->sim, ue, "internet", town->campus);
    sim_wander(town->sim, ue, town->hall);
    ue_request_service(ue);
    await_new_attach(town, ue, 2, town->campus);
    check(town->sim, ip_equal(&ue_erab(ue, EBI_FIRST)->uplink.address, &town->campus->address),
          "the stand-alone gateway is its S-GW from the start");

    update_at(town, ue, town->far_hall);
    sim_come_back(town->sim, ue);
    check(town->sim, ue->count.attaches == 2, "it keeps it under another MME of that network");
    sim_leaves_at(town->sim, ue, "internet", town->campus);
    hand_over(town, ue, town->home, BY_S1());
    await_new_attach(town, ue, 3, town->campus);
    update_at(town, ue, town->far_macro);
    await_new_attach(town, ue, 4, town->central);
}

static void sipto(struct sim *sim)
{
    struct town town = {.sim = sim,
                        .central = sim_core(sim, "central"),
                        .east = sim_core(sim, "east"),
                        .campus = sim_core(sim, "campus"),
                        .macro = sim->enb};

    town.edge = sim_add_enb(sim, 2);
    town.hall = on_campus(sim_add_enb(sim, 1));
    town.library = on_campus(sim_add_enb(sim, 1));
    town.home = sim_add_enb(sim, 1);
    town.home->sipto_gateway = town.campus->address;
    town.far_hall = on_campus(sim_add_enb_of(sim, town.east, 3));
    town.far_macro = sim_add_enb_of(sim, town.east, 3);
    above_ran(&town);
    stand_alone(&town);
    collocated(&town);
    only_connection(&town);
    core_await_empty(sim, town.campus);
}

const struct scenario sipto_scenarios[] = {
    {"sipto", sipto, "Offload above the RAN, and at stand-alone and collocated local gateways",
     THREE_SITES},
    {0},
};
