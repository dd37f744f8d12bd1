/*
 * Several user-plane nodes. `dunlin up` runs the first. The others run in its namespace, each with
 * a state directory, a TUN device and addresses of its own, and all on the socket path.
 */
#include <stdlib.h>

#include "common/base/netlink.h"
#include "common/config/userplanes.h"
#include "ops/sim/crowd.h"
#include "ops/sim/mobility.h"
#include "ops/sim/nodes.h"
#include "ops/sim/scenario.h"

#define TIER                                                                                  \
    "plmn: 001-01\n"                                                                          \
    "tacs: [1, 2, 3]\n"                                                                       \
    "address: " PRIVATE_CORE_ADDRESS "\n"                                                     \
    "fast_path: off\n"                                                                        \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]\n"         \
    "userplanes:\n"                                                                           \
    "  - {id: 1, pfcp_address: 127.0.0.2, address: 10.200.0.1, tacs: [1], weight: 100,\n"     \
    "     apns: [internet], pools: [10.45.0.0/17]}\n"                                         \
    "  - {id: 2, pfcp_address: 127.0.0.12, address: 10.200.1.2, tacs: [1, 2], weight: 300,\n" \
    "     apns: [internet], pools: [10.45.128.0/17]}\n"                                       \
    "  - {id: 3, pfcp_address: 127.0.0.13, address: 10.200.1.3, role: pgw, apns: [ims]}\n"    \
    "  - {id: 4, pfcp_address: 127.0.0.14, address: 10.200.1.4, role: sgw, tacs: [3]}\n"

enum { LIGHT = 1, HEAVY, IMS_ANCHOR, RELAY, CROWD = 200, FEW = 12 };

static void start_node(struct sim *sim, unsigned id)
{
    const struct userplane_config *node = config_find_userplane(&sim->config, id);

    check_quietly(sim,
                  network_enter(sim->network.core) &&
                      netlink_add_address("lo", &(struct ip_prefix){node->address, 32}) &&
                      network_enter(sim->network.radio),
                  "node %u has an address", id);
    sim_start_node(sim, id, TIER, sim->network.core);
}

static size_t listed_sessions(struct sim *sim, unsigned id)
{
    json_t *list = json_loads(sim_command(sim, WORDS("userplane", "list", "--json")), 0, NULL);
    json_t *row = json_array_get(json_object_get(list, "userplanes"), id - 1);
    json_int_t sessions = -1;

    json_unpack(row, "{sI}", "sessions", &sessions);
    json_decref(list);
    check_quietly(sim, sessions >= 0, "node %u is listed", id);
    return (size_t)sessions;
}

/* How many UEs have an address from the node's part of the pool. */
static size_t ues_on(struct sim *sim, unsigned id)
{
    const struct ip_prefix *part = config_find_userplane(&sim->config, id)->pools;
    size_t count = 0;

    for (size_t i = 0; i < sim->radio->ue_count; i++) {
        const struct radio_pdn *pdn = ue_pdn(sim->radio->ues[i], NULL);

        count += pdn && ip_prefix_contains(part, &pdn->ipv4);
    }
    return count;
}

/* Returns how many of them went to the node. */
static size_t attach_at(struct sim *sim, struct radio_enb *enb, size_t count, unsigned id)
{
    size_t before = ues_on(sim, id);

    sim_add_ues(sim, count);
    for (size_t i = sim->radio->ue_count - count; i < sim->radio->ue_count; i++)
        ue_move(sim->radio->ues[i], enb);
    crowd_succeed(sim, &attach_errand, "attach");
    sim_settle(sim);
    return ues_on(sim, id) - before;
}

static void share_by_weight(struct sim *sim)
{
    attach_at(sim, sim->enb, CROWD - FEW, LIGHT);

    size_t light = ues_on(sim, LIGHT);
    size_t heavy = ues_on(sim, HEAVY);

    check(sim, light > FEW && heavy > light && light + heavy == CROWD,
          "weights of 100 and 300 share the UEs as %zu and %zu", light, heavy);
    check(sim, listed_sessions(sim, LIGHT) == light && listed_sessions(sim, HEAVY) == heavy,
          "the list has the same figures");
    check(sim, sim_figure(sim, "userplane", "sessions") == light, "so has node 1 itself");
    sim_ping_all(sim);
}

static void cross_two_hops(struct sim *sim, struct radio_ue *ue, unsigned only_here)
{
    uint64_t replies = sim->host_ping_replies;
    struct radio_pdn *pdn = sim_attach(sim, ue);

    check(sim, listed_sessions(sim, only_here) == 1, "its session is on node %u", only_here);
    sim_ping(sim, ue);
    sim_host_ping(sim, &pdn->ipv4);
    await(sim, sim->host_ping_replies > replies, "it answers the host's ping over two hops");
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    sim_detach(sim, ue);
    await(sim, !listed_sessions(sim, only_here), "node %u is empty again", only_here);
}

static void split_roles(struct sim *sim)
{
    struct radio_ue *caller = sim_add_ue_with(sim, WORDS("--apn", "ims"));

    cross_two_hops(sim, caller, IMS_ANCHOR);

    struct radio_ue *remote = sim_add_ue(sim);

    ue_move(remote, sim_add_enb(sim, 3));
    cross_two_hops(sim, remote, RELAY);
    sim_attach(sim, caller);
    sim_attach(sim, remote);
}

static void drain_is_refused(struct sim *sim, const char *id, const char *reason)
{
    int status = sim_try_command(sim, WORDS("userplane", "drain", id, "--move"));

    check(sim, status == EXIT_FAILURE && strstr(sim->output, reason),
          "node %s cannot be drained: %s", id, reason);
}

static void drain(struct sim *sim)
{
    size_t all = ues_on(sim, LIGHT) + ues_on(sim, HEAVY);
    size_t light = ues_on(sim, LIGHT);

    drain_is_refused(sim, "3", "could serve APN ims");
    drain_is_refused(sim, "4", "could serve tracking area 3");
    drain_is_refused(sim, "9", "no user plane has id 9");
    sim_command(sim, WORDS("userplane", "drain", "1"));
    drain_is_refused(sim, "2", "could serve APN internet");
    check(sim, ues_on(sim, LIGHT) == light, "a drained node keeps its sessions");
    for (size_t i = 0; i < CROWD; i += 2)
        enb_release_ue(sim->radio->ues[i], S1AP_CAUSE_USER_INACTIVITY);
    sim_settle(sim);
    sim_command(sim, WORDS("userplane", "drain", "1", "--move"));
    await(sim, ues_on(sim, HEAVY) == all, "--move brings its UEs, idle ones too, to node 2");
    await(sim, !sim_figure(sim, "userplane", "sessions"), "node 1 is empty");
    sim_settle(sim);
    check(sim, attach_at(sim, sim->enb, FEW, HEAVY) == FEW, "new UEs keep off it");
    sim_ping_all(sim);
    sim_command(sim, WORDS("userplane", "resume", "1"));
    await(sim, attach_at(sim, sim->enb, 1, LIGHT), "once resumed, it takes UEs again");
}

static void userplanes(struct sim *sim)
{
    start_node(sim, IMS_ANCHOR);
    start_node(sim, RELAY);
    sim_await_nodes(sim, 3);
    check(sim, attach_at(sim, sim->enb, FEW, LIGHT) == FEW, "node 2, which is down, gets no UE");
    crowd_succeed(sim, &detach_errand, "detach");
    start_node(sim, HEAVY);
    sim_await_nodes(sim, 4);
    share_by_weight(sim);
    check(sim, attach_at(sim, sim_add_enb(sim, 2), FEW, HEAVY) == FEW,
          "the UEs of tracking area 2 all go to its node");
    split_roles(sim);
    drain(sim);
    crowd_succeed(sim, &detach_errand, "detach");
    for (unsigned id = LIGHT; id <= RELAY; id++)
        await(sim, !listed_sessions(sim, id), "node %u has no session left", id);
    for (unsigned id = HEAVY; id <= RELAY; id++)
        sim_stop_node(sim, id);
}

const struct scenario userplane_scenarios[] = {
    {"userplanes", userplanes,
     "Four user-plane nodes: choice by weight, area and APN, two hops, and drain", TIER},
    {0},
};
