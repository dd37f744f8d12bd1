/*
 * A UE keeps its MME and changes its S-GW (TS 23.401 5.3.3.1, 5.5.1.1.3, 5.5.1.2.2). West is a
 * whole core with two user planes, and east is only an S-GW.
 *
 *      tracking area    1                   2                   3
 *      S-GW-U           node 1 of west,     node 2 of west      east
 *                       also the P-GW-U
 */
#include "ops/sim/cores.h"
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define WEST "10.200.0.1"
#define NODE "10.200.0.3"
#define EAST "10.200.0.11"

/* clang-format off */
#define THREE_SGWS                                                                          \
    "timers: {old_resources: 300ms}\n"                                                      \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]"         \
    CORE("west", WEST) "frontend_pfcp_address: " WEST "\n"                                  \
        "sgws: [{address: " WEST ", tacs: [1, 2]}, {address: " EAST ", tacs: [3]}]\n"       \
        "userplanes:\n"                                                                     \
        "  - {id: 1, pfcp_address: 127.0.1.2, address: " WEST ", tacs: [1]}\n"              \
        "  - {id: 2, pfcp_address: " NODE ", address: " NODE ", tacs: [2], role: sgw}"      \
    CORE("east", EAST) "functions: sgw"
/* clang-format on */

enum { AREAS = 3, VOICE_PORT = 4000 };

/* Each area is reached from each other. */
static const unsigned route[] = {1, 2, 0, 2, 1, 0};

struct tour {
    struct sim *sim;
    struct radio_ue *ue;
    struct radio_enb *cells[AREAS];
    struct core *gateways[AREAS];
    uint8_t voice;
    struct stream stream;
};

static void check_gateway(struct tour *tour, unsigned area)
{
    struct sim *sim = tour->sim;
    const struct core *gateway = tour->gateways[area];

    sim_settle(sim);
    stream_check(&tour->stream);
    check(sim, ip_equal(&ue_erab(tour->ue, EBI_FIRST)->uplink.address, &gateway->address),
          "its uplink goes to %s", gateway->name.text);
    sim_flow_uses(sim, tour->ue, VOICE_PORT, tour->voice);
    sim_ping_through(sim, tour->ue, ue_pdn(tour->ue, "ims"), PDN_IPV4);
    for (unsigned other = 1; other < AREAS; other++)
        if (other != area)
            core_await_empty(sim, tour->gateways[other]);
    stream_check(&tour->stream);
}

static void by_handover(struct tour *tour, const struct handover_options *options)
{
    FOR_EACH (area, route) {
        sim_hand_over_stream(&tour->stream, tour->cells[*area], options);
        check_gateway(tour, *area);
    }
}

static void by_update(struct tour *tour)
{
    FOR_EACH (area, route) {
        sim_go_idle(tour->sim, tour->ue);
        move_and_update(tour->sim, tour->ue, tour->cells[*area]);
        page_by_packet(tour->sim, tour->ue);
        check_gateway(tour, *area);
    }
}

static void failures(struct tour *tour)
{
    for (unsigned area = 1; area < AREAS; area++) {
        sim_handover_fails(&tour->stream, tour->cells[area], BY_S1(.refused_erabs = ALL_ERABS),
                           UE_REJECTED);
        sim_handover_fails(&tour->stream, tour->cells[area],
                           BY_S1(.forwarding = FORWARD_INDIRECTLY, .cancel = CANCEL_AFTER_COMMAND),
                           UE_ABORTED);
        check_gateway(tour, 0);
    }
}

static void sgw_relocation(struct sim *sim)
{
    struct tour tour = {
        .sim = sim,
        .ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "ims")),
        .cells = {sim->enb},
        .gateways = {sim_core(sim, "west"), sim_core(sim, "west-2"), sim_core(sim, "east")}};

    tour.cells[1] = sim_add_enb(sim, 2);
    tour.cells[2] = sim_add_enb(sim, 3);
    await(sim, core_figure(sim, tour.gateways[0], "frontend", "userplanes") == 2,
          "both user planes of west are up");
    sim_attach(sim, tour.ue);
    sim_connect_pdn(sim, tour.ue, PDN_TO("ims"));
    sim_set_rule(sim, tour.ue, "voice", "internet", "--qci", "1", "--gbr", "64k/64k", "--filter",
                 "udp local-port 4000");
    tour.voice = sim_await_bearer(sim, tour.ue, 1);
    stream_open(&tour.stream, sim, tour.ue);
    check_gateway(&tour, 0);

    uint64_t tunnels = sim_figure(sim, "userplane", "tunnels");

    by_handover(&tour, BY_X2());
    by_handover(&tour, BY_S1(.forwarding = FORWARD_INDIRECTLY));
    sim_hand_over_stream(&tour.stream, tour.cells[2], BY_S1());
    check_gateway(&tour, 2);
    sim_hand_over_stream(&tour.stream, tour.cells[0], BY_S1());
    check_gateway(&tour, 0);
    failures(&tour);
    by_update(&tour);
    await(sim, sim_figure(sim, "userplane", "tunnels") == tunnels,
          "there are as many tunnels as at the start");
    check(sim, tour.ue->count.attaches == 1, "the UE has attached only once");
    stream_close(&tour.stream);
}

const struct scenario sgw_relocation_scenarios[] = {
    {"sgw-relocation", sgw_relocation,
     "X2 and S1 handovers and updates between three S-GWs, one of another core", THREE_SGWS},
    {0},
};
