/* Gating control (TS 23.401 4.4.3.3): a closed rule keeps its bearer, but its packets are dropped.
 */
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { PLAIN_PORT = 40001, GATED_PORT, NEIGHBOUR_PORT };

#define GATED "--qci", "7", "--filter", "udp local-port 40002"

static bool drops_downlink(struct sim *sim, struct host_socket *host, const struct ip_address *to,
                           uint64_t before)
{
    host_send(host, to, GATED_PORT, bytes_of_text(""));
    sim_pause(sim, 50);
    return sim_figure(sim, "userplane", "qos_gate_closed") > before;
}

static void gate_is_closed(struct sim *sim, struct radio_ue *ue, uint8_t ebi)
{
    const struct radio_pdn *pdn = ue_pdn(ue, NULL);
    struct host_socket *host = sim_host_socket(sim, 0);
    uint64_t before = sim_figure(sim, "userplane", "qos_gate_closed");

    await(sim, drops_downlink(sim, host, &pdn->ipv4, before), "the gate closes");
    sim_flow_uses(sim, ue, NEIGHBOUR_PORT, ebi);
    sim_flow_uses(sim, ue, PLAIN_PORT, pdn->ebi);
    sim_pause(sim, 300);

    uint64_t received = ue->count.packets_received;

    host_send(host, &pdn->ipv4, GATED_PORT, bytes_of_text(""));
    sim_pause(sim, 300);
    check(sim, ue->count.packets_received == received, "the rule's downlink does not reach the UE");
    sim_uplink_is_dropped(
        sim, ue, (struct uplink){.to = sim_gateway(sim, pdn, PDN_IPV4), .from_port = GATED_PORT},
        "qos_gate_closed");
}

static void gating(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    sim_attach(sim, ue);
    sim_set_rule(sim, ue, "gated", "internet", GATED, "--closed");

    uint8_t ebi = sim_await_bearer(sim, ue, 7);

    sim_set_rule(sim, ue, "neighbour", "internet", "--qci", "7", "--filter",
                 "udp local-port 40003");
    await(sim, ue->bearers[ebi]->filter_count == 2, "an open rule shares the closed rule's bearer");
    sim_settle(sim);
    gate_is_closed(sim, ue, ebi);

    sim_set_rule(sim, ue, "gated", "internet", GATED);
    sim_flow_uses(sim, ue, GATED_PORT, ebi);
    sim_note(sim, "the gate has opened");

    sim_set_rule(sim, ue, "gated", "internet", GATED, "--closed");
    gate_is_closed(sim, ue, ebi);
}

const struct scenario gating_scenarios[] = {
    {"gating", gating, "A closed rule drops its packets both ways, until it is opened",
     ANY_PRIVATE_CORE},
    {0},
};
