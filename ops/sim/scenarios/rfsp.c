/*
 * The RFSP index (TS 23.401 4.3.6), and the voice settings that may decide it (4.3.5.9). West is a
 * whole core in tracking area 1. East is an MME and an S-GW in area 2, with a policy of its own.
 */
#include "ops/sim/cores.h"
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define WEST "10.200.0.1"
#define EAST "10.200.0.11"

/* clang-format off */
#define TWO_POLICIES                                                                     \
    "timers: {old_resources: 100ms}\n"                                                   \
    "sgws: [{address: " WEST ", tacs: [1]}, {address: " EAST ", tacs: [2]}]\n"           \
    "pgws: [{address: " WEST "}]"                                                        \
    CORE("west", WEST) "tacs: [1]\nmme_group: 1\nmme_code: 1\n"                          \
        "rfsp: [{index: 100, usage: voice_centric, voice_domain: [cs_only, cs_preferred]}, " \
        "{index: 99, visitors: true}, {index: 98, imsi_prefixes: [00102]}]\n"            \
        "mmes: [{address: " EAST ", group: 2, code: 2, tacs: [2]}]\n"                    \
        DIAMETER("west", PEER("east", EAST))                                             \
    CORE("east", EAST) "functions: [mme, sgw]\ntacs: [2]\nmme_group: 2\nmme_code: 2\n"   \
        "rfsp: [{index: 200, subscribed: 256, usage: voice_centric}]\n"                  \
        "mmes: [{address: " WEST ", group: 1, code: 1, tacs: [1]}]\n"                    \
        DIAMETER("east", PEER("west", WEST))
/* clang-format on */

static const uint8_t voice_by_cs[] = {0x02}, voice_by_ims[] = {0x03};

static void await_index(struct sim *sim, const struct radio_ue *ue, unsigned index, const char *why)
{
    await(sim, ue->subscriber_profile == index, "its eNodeB gets index %u: %s", index, why);
    sim_settle(sim);
}

static void subscribed_index(struct sim *sim, struct radio_ue *ue)
{
    sim_attach(sim, ue);
    check(sim, !ue->subscriber_profile, "a UE with no index, that fits no rule, gets none");
    check(sim, sim_try_command(sim, WORDS("subscriber", "set", IMSI_OF(ue), "--rfsp", "257")) != 0,
          "an index of 257 is refused");
    sim_set_subscriber(sim, ue, "--rfsp", "256");
    await_index(sim, ue, 256, "the subscription has changed");
    sim_go_idle(sim, ue);
    sim_come_back(sim, ue);
    await_index(sim, ue, 256, "it is in every new context");
}

static void voice_settings(struct sim *sim, struct radio_ue *ue)
{
    ue->settings.voice_settings = BYTES_OF(voice_by_ims);
    update_succeeds(sim, ue, 0);
    check(sim, ue->subscriber_profile == 256, "a UE that meets half a rule keeps its own index");
    sim_go_idle(sim, ue);
    ue->settings.voice_settings = BYTES_OF(voice_by_cs);
    update_succeeds(sim, ue, 0);
    await_index(sim, ue, 100, "an update with no user plane says that it prefers CS voice");
    check(sim,
          strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(ue), "--json")), "\"rfsp\": 100"),
          "dunlin ue show has it");
}

static void other_mme(struct sim *sim, struct radio_ue *ue)
{
    struct radio_enb *east = sim_add_enb_of(sim, sim_core(sim, "east"), 2);

    /* From now on, only S10 can say what its settings are. */
    ue->settings.voice_settings = (struct bytes){0};
    sim_come_back(sim, ue);
    sim_hand_over(sim, ue, east, BY_S1());
    await_index(sim, ue, 200, "the new MME has its own rule for such a UE");
    sim_set_subscriber(sim, ue, "--rfsp", "7");
    await_index(sim, ue, 7, "the HSS has told that MME of a change");
    sim_go_idle(sim, ue);
    move_and_update(sim, ue, sim->enb);
    await_index(sim, ue, 100, "it is back at the first MME");
}

static void rfsp(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    /* That goes from MME to MME too (4.3.17.4). */
    ue->settings.access_class = ACCESS_LOW_PRIORITY;
    subscribed_index(sim, ue);
    voice_settings(sim, ue);
    other_mme(sim, ue);
}

const struct scenario rfsp_scenarios[] = {
    {"rfsp", rfsp, "The RFSP index: as subscribed, by voice settings, and at another MME",
     TWO_POLICIES},
    {0},
};
