/*
 * Visitors (TS 23.401 4.2.2). Each network is a core with a store of its own.
 *
 *      visited  001-01  has all the eNodeBs
 *      routed   001-02  keeps its subscribers' traffic at home, over S8
 *      liberal  001-03  allows local breakout, and decides the policy over S9
 *      closed   001-04  an HSS that lets nobody roam
 */
#include "ops/sim/cores.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"
#include "ops/sim/stream.h"

#define VISITED "10.200.0.1"
#define ROUTED "10.200.0.12"
#define LIBERAL "10.200.0.13"
#define CLOSED "10.200.0.14"

/* clang-format off */
#define FOUR_NETWORKS                                                                           \
    CORE("visited", VISITED)                                                                    \
        "roaming: [{plmn: 001-02}, {plmn: 001-03, local_breakout: true, s9: true},\n"           \
        "          {plmn: 001-04}]\n"                                                           \
        "pgws: [{address: " VISITED "}, {address: " ROUTED ", plmn: 001-02},\n"                 \
        "       {address: " LIBERAL ", plmn: 001-03}]\n"                                        \
        DIAMETER("visited", PEER("routed", ROUTED) PEER("liberal", LIBERAL)                     \
                            PEER("closed", CLOSED))                                             \
    CORE("routed", ROUTED) "plmn: 001-02\nroaming: [{plmn: 001-01}]\n"                          \
        "apns: [{name: internet, ipv4: 10.46.0.0/16}]\n"                                        \
        DIAMETER("routed", PEER("visited", VISITED))                                            \
    CORE("liberal", LIBERAL) "plmn: 001-03\n"                                                   \
        "roaming: [{plmn: 001-01, local_breakout: true, s9: true}]\n"                           \
        "apns: [{name: internet, ipv4: 10.47.0.0/16}]\n"                                        \
        DIAMETER("liberal", PEER("visited", VISITED))                                           \
    CORE("closed", CLOSED) "plmn: 001-04\nfunctions: hss\n"                                     \
        DIAMETER("closed", PEER("visited", VISITED))
/* clang-format on */

enum { VOICE_PORT = 4000 };

static struct radio_ue *add_visitor(struct sim *sim, struct core *home, const char *const *options)
{
    sim_focus(sim, home);
    return sim_add_ue_with(sim, options);
}

static void attach_through(struct sim *sim, struct radio_ue *ue, struct core *pgw)
{
    const struct radio_pdn *pdn = sim_attach(sim, ue);
    struct stream stream;

    check(sim, ip_prefix_contains(&pgw->config->apns[0].ipv4, &pdn->ipv4),
          "its address is from the P-GW of %s", pgw->name.text);
    sim_focus(sim, pgw);
    sim_ping(sim, ue);
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    stream_open(&stream, sim, ue);
    stream_send(&stream, 8);
    stream_check(&stream);
    stream_close(&stream);
}

static void follow_home_policy(struct sim *sim, struct radio_ue *ue, const struct core *home)
{
    core_command(sim, home,
                 WORDS("policy", "add", IMSI_OF(ue), "voice", "--apn", "internet", "--qci", "1",
                       "--gbr", "64k/64k", "--filter", "udp local-port 4000"));

    uint8_t voice = sim_await_bearer(sim, ue, 1);

    sim_settle(sim);
    sim_flow_uses(sim, ue, VOICE_PORT, voice);
    core_command(sim, home, WORDS("policy", "remove", IMSI_OF(ue), "voice"));
    sim_await_no_bearer(sim, ue, voice);
    sim_settle(sim);
}

static void home_routed(struct sim *sim, struct core *visited, struct core *home)
{
    struct radio_ue *ue = add_visitor(sim, home, WORDS("--apn", "internet"));

    attach_through(sim, ue, home);
    follow_home_policy(sim, ue, home);
    ue->settings.reattaches = false;
    core_command(sim, home, WORDS("subscriber", "remove", IMSI_OF(ue)));
    await(sim, !ue->registered, "its home network ends its subscription, and it is detached");
    core_await_empty(sim, visited);
    core_await_empty(sim, home);
    sim_attach_is_rejected(sim, ue, visited->config->causes.unknown_subscriber);
}

static void local_breakout(struct sim *sim, struct core *visited, struct core *home)
{
    struct radio_ue *ue = add_visitor(sim, home, WORDS("--apn", "internet"));

    attach_through(sim, ue, visited);
    check(sim, !core_figure(sim, home, "userplane", "sessions"), "no packet of it goes home");
    follow_home_policy(sim, ue, home);
    attach_through(sim, add_visitor(sim, home, WORDS("--apn", "internet,ipv4=10.47.0.9")), home);
    sim_note(sim, "a static address keeps a visitor's traffic at home all the same");
}

static void roaming(struct sim *sim)
{
    struct core *visited = sim_core(sim, "visited");

    home_routed(sim, visited, sim_core(sim, "routed"));
    local_breakout(sim, visited, sim_core(sim, "liberal"));
    sim_attach_is_rejected(sim, add_visitor(sim, sim_core(sim, "closed"), WORDS(NULL)),
                           visited->config->causes.roaming_not_allowed);
    attach_through(sim, add_visitor(sim, visited, WORDS(NULL)), visited);
}

const struct scenario roaming_scenarios[] = {
    {"roaming", roaming, "Visitors: home-routed over S8, local breakout with S9, and a refusal",
     FOUR_NETWORKS},
    {0},
};
