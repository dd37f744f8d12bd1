/*
 * A subscriber's life, judged only by what shows at the radio and on SGi. So these scenarios also
 * run where some functions are another vendor's (docs/interop.md).
 */
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { VOICE_QCI = 1, VOICE_PORT = 4000, OTHER_PORT = 5000 };

static void ping_both_ways(struct sim *sim, struct radio_ue *ue)
{
    uint64_t replies = sim->host_ping_replies;

    sim_ping(sim, ue);
    sim_host_ping(sim, &ue_pdn(ue, NULL)->ipv4);
    await(sim, sim->host_ping_replies > replies, "%s answers a ping from the host", IMSI_OF(ue));
}

/* In a second tracking area, if the core has one. */
static struct radio_enb *add_neighbour(struct sim *sim)
{
    return sim_add_enb(sim, sim->config.tacs[sim->config.tacs[1] ? 1 : 0]);
}

static void tour_idle(struct sim *sim)
{
    struct radio_enb *neighbour = add_neighbour(sim);
    struct radio_ue *ue = add_connected_ue(sim);

    ping_both_ways(sim, ue);
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    sim_go_idle(sim, ue);
    sim_come_back(sim, ue);
    ping_both_ways(sim, ue);

    sim_go_idle(sim, ue);
    ue_move(ue, neighbour);
    sim_settle(sim);
    update_succeeds(sim, ue, 0);
    await_quietly(sim, ue_is_idle(ue), "the MME releases the UE after its update");
    page_by_packet(sim, ue);

    sim_detach(sim, ue);
    sim_attach(sim, ue);
    ping_both_ways(sim, ue);
    sim_go_idle(sim, ue);
    sim_detach(sim, ue);
}

static void go_there_and_back(struct sim *sim, const struct handover_options *options)
{
    struct radio_enb *neighbour = add_neighbour(sim);
    struct radio_ue *ue = add_connected_ue(sim);
    struct stream stream;

    stream_open(&stream, sim, ue);
    stream_check(&stream);
    sim_hand_over_stream(&stream, neighbour, options);
    sim_settle(sim);
    sim_hand_over_stream(&stream, sim->enb, options);
    stream_close(&stream);
    sim_settle(sim);
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
}

static void tour_x2(struct sim *sim)
{
    go_there_and_back(sim, BY_X2());
}

static void tour_s1(struct sim *sim)
{
    go_there_and_back(sim, BY_S1(.forwarding = FORWARD_INDIRECTLY));
}

/* Another vendor's PCRF must have this rule already, and keeps it. */
static void tour_bearer(struct sim *sim)
{
    bool has_pcrf = config_runs(&sim->config, FUNCTION_PCRF);
    struct radio_ue *ue = add_connected_ue(sim);
    const struct radio_pdn *pdn = ue_pdn(ue, NULL);

    if (has_pcrf)
        sim_set_rule(sim, ue, "voice", pdn->apn.name, "--qci", "1", "--gbr", "64k/64k", "--filter",
                     "udp local-port 4000");

    uint8_t voice = sim_await_bearer(sim, ue, VOICE_QCI);

    sim_settle(sim);
    sim_go_idle(sim, ue);
    sim_come_back(sim, ue);
    sim_flow_uses(sim, ue, VOICE_PORT, voice);
    sim_flow_uses(sim, ue, OTHER_PORT, pdn->ebi);
    if (!has_pcrf)
        return;
    sim_set_rule(sim, ue, "voice", pdn->apn.name, "--qci", "1", "--gbr", "128k/128k", "--filter",
                 "udp local-port 5000");
    await(sim, ue_erab(ue, voice) && rates_are(ue_erab(ue, voice)->qos.guaranteed, "128k/128k"),
          "the bearer's bit rates follow its rule");
    sim_flow_uses(sim, ue, OTHER_PORT, voice);
    sim_remove_rule(sim, ue, "voice");
    sim_await_no_bearer(sim, ue, voice);
    ping_both_ways(sim, ue);
}

static void ping_each_pdn(struct sim *sim, struct radio_ue *ue)
{
    const struct apn_config *apns = sim->config.apns;

    sim_ping_through(sim, ue, ue_pdn(ue, apns[0].apn.name), PDN_IPV4);
    sim_ping_through(sim, ue, ue_pdn(ue, apns[0].apn.name), PDN_IPV6);
    sim_ping_through(sim, ue, ue_pdn(ue, apns[1].apn.name), PDN_IPV4);
}

static void tour_pdn(struct sim *sim)
{
    const struct apn_config *apns = sim->config.apns;

    check_quietly(sim, sim->config.apn_count > 1 && apns[0].ipv6.address.size,
                  "the core has two APNs, the first of them with IPv6");

    struct radio_enb *neighbour = add_neighbour(sim);
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--apn", apns[0].apn.name, "--apn", apns[1].apn.name));

    ue->settings.pdn.type = PDN_IPV4V6;
    sim_attach(sim, ue);
    sim_connect_pdn(sim, ue, PDN_TO(apns[1].apn.name));
    await(sim, ue_pdn(ue, NULL) && ue_pdn(ue, NULL)->ipv6.size,
          "a Router Advertisement gives it an IPv6 prefix");
    ping_each_pdn(sim, ue);
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    ping_each_pdn(sim, ue);
    sim_hand_over(sim, ue, neighbour, BY_X2());
    ping_each_pdn(sim, ue);
    sim_disconnect_pdn(sim, ue, ue_pdn(ue, apns[1].apn.name));
    sim_ping(sim, ue);
    sim_connect_pdn(sim, ue, PDN_TO(apns[1].apn.name));
}

static void change_subscribed_rates(struct sim *sim, struct radio_ue *ue)
{
    struct apn apn = ue_pdn(ue, NULL)->apn;
    char profile[sizeof apn.name + 32];

    snprintf(profile, sizeof profile, "%s,ambr=2048k/4096k", apn.name);
    sim_set_subscriber(sim, ue, "--apn", profile);
    await(sim, ue_pdn(ue, NULL) && rates_are(ue_pdn(ue, NULL)->ambr, "2048k/4096k"),
          "the UE learns its new APN-AMBR");
    sim_settle(sim);
    sim_ping(sim, ue);
}

/* Each part needs the function that takes its command. */
static void tour_operator(struct sim *sim)
{
    struct radio_ue *ue = add_connected_ue(sim);

    if (config_runs(&sim->config, FUNCTION_MME)) {
        sim_command(sim, WORDS("ue", "detach", IMSI_OF(ue), "--reattach"));
        await_reattach(sim, ue, 2);
    }
    if (!config_runs(&sim->config, FUNCTION_HSS))
        return;
    ue->settings.reattaches = false;
    sim_command(sim, WORDS("subscriber", "remove", IMSI_OF(ue)));
    await(sim, !ue->registered && !ue->connection, "with its subscription gone, it is detached");
    if (config_runs(&sim->config, FUNCTION_PCRF))
        change_subscribed_rates(sim, add_connected_ue(sim));
}

const struct scenario tour_scenarios[] = {
    {"tour-idle", tour_idle, "For any mix of vendors: attach, ping, paging, update and detach",
     NULL},
    {"tour-x2", tour_x2, "For any mix of vendors: X2 handovers under a stream", NULL},
    {"tour-s1", tour_s1, "For any mix of vendors: S1 handovers with indirect forwarding", NULL},
    {"tour-bearer", tour_bearer, "For any mix of vendors: a dedicated bearer and its traffic",
     NULL},
    {"tour-pdn", tour_pdn, "For any mix of vendors: two PDN connections, one of them dual-stack",
     OR_TARGET "apns: [{name: internet, ipv4: 10.45.0.0/16, ipv6: '2001:db8:45::/48'},"
               " {name: ims, ipv4: 10.46.0.0/16}]"},
    {"tour-operator", tour_operator,
     "For any mix of vendors: a detach, a withdrawn and a changed subscription", NULL},
    {0},
};
