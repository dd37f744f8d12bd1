/* What `dunlin reload` does to the eNodeBs and UEs that are there. */
#include "ops/sim/mobility.h"
#include "ops/sim/reloading.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define INTERNET "name: internet, ipv4: 10.45.0.0/16"
#define IMS "name: ims, ipv4: 10.46.0.0/24"
#define VOICE "rules: [{name: voice, qci: 1, gbr: 64k, filters: [udp local-port 4000]}]"

static void check_undisturbed(struct sim *sim, struct radio_ue *ue)
{
    sim_ping(sim, ue);
    check(sim, ue->count.attaches == 1 && !ue->count.network_detaches,
          "%s has stayed attached throughout", IMSI_OF(ue));
}

static bool has_policy(const struct radio_ue *ue, uint8_t qci, const char *ambr)
{
    const struct radio_pdn *pdn = ue_pdn(ue, NULL);

    return pdn && ue->bearers[pdn->ebi]->qos.qci == qci && rates_are(pdn->ambr, ambr);
}

static void policy(struct sim *sim)
{
    struct radio_ue *connected = add_connected_ue(sim);
    struct radio_ue *idle = add_idle_ue(sim);
    struct radio_ue *other = sim_add_ue_with(sim, WORDS("--apn", "ims"));

    sim_attach(sim, other);
    sim_reload(sim, WORDS("apns: [{" INTERNET ", qci: 8, ambr: 10M/20M, dns: 10.45.0.53, " VOICE
                          "}, {" IMS "}]",
                          "network_name: Moorland"));
    await(sim, has_policy(connected, 8, "10M/20M"), "a connected UE gets the new QCI and AMBR");

    uint8_t voice = sim_await_bearer(sim, connected, 1);

    sim_flow_uses(sim, connected, 4000, voice);
    await(sim, has_policy(idle, 8, "10M/20M"), "so does an idle one");

    struct radio_ue *late = sim_add_ue(sim);

    check(sim, servers_are(&sim_attach(sim, late)->dns, "10.45.0.53"),
          "a UE that attaches now gets the new DNS server");

    sim_reload(sim, WORDS("apns: [{" IMS "}, {" INTERNET ", qci: 8, ambr: 10M/20M}]"));
    sim_await_no_bearer(sim, connected, voice);
    sim_settle(sim);
    check(sim, has_policy(connected, 8, "10M/20M") && has_policy(other, 9, "1G/1G"),
          "with the APNs in another order, each session keeps its own");
    check(sim, !other->count.modifications, "the UE on the unchanged APN has heard nothing");
    check_undisturbed(sim, connected);
    check_undisturbed(sim, other);
}

static void isolate(struct sim *sim, struct radio_ue *ue, const struct radio_ue *neighbour)
{
    uint64_t replies = ue->count.ping_replies;

    ue_ping(ue, &ue_pdn(neighbour, NULL)->ipv4);
    await(sim, ue->count.ping_replies > replies, "one UE can ping another");
    sim_reload(sim, WORDS("apns: [{" IMS "}, {" INTERNET ", isolate: true}]"));
    ue_ping(ue, &ue_pdn(neighbour, NULL)->ipv4);
    await(sim, sim_figure(sim, "userplane", "uplink_isolated") == 1,
          "once their APN is isolated, it cannot");
}

static void pools(struct sim *sim)
{
    struct radio_ue *inside = add_connected_ue(sim);
    struct radio_ue *outside = sim_add_ue_with(sim, WORDS("--apn", "internet,ipv4=10.45.9.9"));
    struct radio_ue *both = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "*"));

    sim_attach(sim, outside);
    sim_attach(sim, both);
    sim_pdn_is_rejected(sim, both, PDN_TO("ims"), ESM_CAUSE_UNKNOWN_APN);
    sim_reload(sim, WORDS("apns: [{" INTERNET "}, {" IMS ", nat: true}]"));
    sim_ping_through(sim, both, sim_connect_pdn(sim, both, PDN_TO("ims")), PDN_IPV4);
    isolate(sim, inside, both);

    outside->settings.reattaches = false;
    sim_reload(sim, WORDS("apns: [{name: internet, ipv4: 10.45.0.0/29}]"));
    await(sim, !ue_pdn(both, "ims") && both->esm_cause == ESM_CAUSE_REACTIVATION_REQUESTED,
          "the connection to an APN that is removed ends");
    await(sim, !outside->registered, "so does the one whose static address the pool has lost");
    sim_settle(sim);
    sim_attach_is_rejected(sim, outside, EMM_CAUSE_ESM_FAILURE);
    check_undisturbed(sim, inside);
    check_undisturbed(sim, both);

    sim_reload(sim, WORDS("apns: [{name: internet, ipv4: 10.47.0.0/24}]"));
    await_reattach(sim, inside, 2);
    await_reattach(sim, both, 2);
    check(sim, ip_prefix_contains(&sim->config.apns[0].ipv4, &ue_pdn(inside, NULL)->ipv4),
          "when the pool moves, UEs come back with addresses from the new one");

    /* A /30 has one address to give, and `inside` has had it. */
    sim_detach(sim, both);
    sim_reload(sim, WORDS("apns: [{name: internet, ipv4: 10.45.0.0/30}]"));
    await_reattach(sim, inside, 3);
    check(sim, address_is(&ue_pdn(inside, NULL)->ipv4, "10.45.0.2"),
          "an address of the old pool was given back, and can be had again");
}

static void areas(struct sim *sim)
{
    struct radio_ue *ue = add_idle_ue(sim);
    struct radio_enb *hilltop = sim_new_enb(sim, (struct tai){sim->config.plmn, 7});

    await(sim, hilltop->count.setup_failures == 1, "an eNodeB with TAC 7 is refused");
    sim_reload(sim, WORDS("tacs: [7, 1]", "tai_lists: [[1, 7]]", "weight: 40", "mme_name: east"));
    await(sim, sim->enb->mme_capacity == 40 && strcmp(sim->enb->mme_name, "east") == 0,
          "the first eNodeB hears of the new weight and name");
    page_by_packet(sim, ue);
    enb_setup(hilltop);
    await(sim, hilltop->ready, "the other is now set up");
    move_and_update(sim, ue, hilltop);
    check(sim, ue->tai_list.count == 2, "a UE that moves there gets the new TAI list");

    sim_reload(sim, WORDS("tacs: [7]", "tai_lists: []"));
    await(sim, sim->enb->count.setup_failures && !sim->enb->ready,
          "the eNodeB whose TAC is removed loses its association, and is then refused");
    await(sim, ue_is_idle(ue), "the UE is idle");
    page_by_packet(sim, ue);
    check_undisturbed(sim, ue);
}

const struct scenario reload_scenarios[] = {
    {"reload-policy", policy, "A reload changes the QoS and rules of live sessions",
     "apns: [{" INTERNET "}, {" IMS "}]"},
    {"reload-pools", pools, "A reload adds and removes an APN, and shrinks and moves a pool",
     ANY_PRIVATE_CORE},
    {"reload-areas", areas, "A reload changes the TACs, and the MME's weight and name",
     "tacs: [1]"},
    {0},
};
