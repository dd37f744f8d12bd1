/* Dedicated bearers that policy creates (TS 23.401 5.4.1, Annex F), and their end (5.4.4). */
#include <stdio.h>

#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { DEFAULT_EBI = EBI_FIRST, NEXT_EBI };

static void set_voice_rule(struct sim *sim, struct radio_ue *ue, const char *name)
{
    sim_set_rule(sim, ue, name, "internet", "--qci", "1", "--gbr", "64k/128k", "--mbr", "128k/256k",
                 "--arp", "3", "--filter", "udp local-port 4000");
}

static uint8_t add_voice(struct sim *sim, struct radio_ue *ue)
{
    set_voice_rule(sim, ue, "voice");
    return sim_await_bearer(sim, ue, 1);
}

static void binding(struct sim *sim, struct radio_ue *ue)
{
    uint8_t voice = add_voice(sim, ue);
    const struct bearer_qos *qos = &ue_erab(ue, voice)->qos;
    struct uplink stray = {
        .to = sim_gateway(sim, ue_pdn(ue, NULL), PDN_IPV4), .forced_ebi = voice, .from_port = 4001};

    check(sim,
          rates_are(qos->guaranteed, "64k/128k") && rates_are(qos->maximum, "128k/256k") &&
              qos->arp.priority == 3 && rates_are(ue->bearers[voice]->qos.guaranteed, "64k/128k"),
          "it has the rule's bit rates and ARP");
    sim_flow_uses(sim, ue, 4000, voice);
    sim_flow_uses(sim, ue, 4001, DEFAULT_EBI);
    sim_uplink_is_dropped(sim, ue, stray, "uplink_wrong_bearer");

    sim_set_rule(sim, ue, "second", "internet", "--qci", "1", "--gbr", "64k/64k", "--arp", "3",
                 "--filter", "udp local-port 4001");
    await(sim, rates_are(ue->bearers[voice]->qos.guaranteed, "128k/192k"),
          "a rule of the same QCI and ARP shares the bearer, and adds to its rates");
    sim_flow_uses(sim, ue, 4001, voice);
    sim_remove_rule(sim, ue, "voice");
    await(sim, rates_are(ue->bearers[voice]->qos.guaranteed, "64k/64k"),
          "without the first rule, the bearer stays for the second");
    sim_flow_uses(sim, ue, 4000, DEFAULT_EBI);
    sim_flow_uses(sim, ue, 4001, voice);

    sim_set_rule(sim, ue, "stream", "internet", "--qci", "6", "--filter",
                 "udp local-port 4002 downlink");
    stray.forced_ebi = sim_await_bearer(sim, ue, 6);
    stray.from_port = 4002;
    sim_downlink_uses(sim, ue, 4002, stray.forced_ebi);
    sim_uplink_uses(sim, ue, 4002, DEFAULT_EBI);
    sim_uplink_is_dropped(sim, ue, stray, "uplink_wrong_bearer");
}

/* The rules' precedences are closer than their filters are many. */
static void precedence(struct sim *sim, struct radio_ue *ue)
{
    sim_set_rule(sim, ue, "wide", "internet", "--qci", "8", "--precedence", "11", "--filter",
                 "udp local-port 5000-5999");

    uint8_t wide = sim_await_bearer(sim, ue, 8);

    sim_set_rule(sim, ue, "narrow", "internet", "--qci", "7", "--precedence", "10", "--filter",
                 "udp local-port 5001", "--filter", "udp local-port 5002");

    uint8_t narrow = sim_await_bearer(sim, ue, 7);

    sim_flow_uses(sim, ue, 5000, wide);
    sim_flow_uses(sim, ue, 5001, narrow);
    sim_flow_uses(sim, ue, 5002, narrow);

    sim_set_rule(sim, ue, "wide", "internet", "--qci", "8", "--precedence", "9", "--filter",
                 "udp local-port 5000-5999");
    sim_flow_uses(sim, ue, 5001, wide);
    sim_flow_uses(sim, ue, 5002, wide);
}

static void activation_fails(struct sim *sim, struct radio_ue *ue, const char *why)
{
    uint64_t failed = sim_figure(sim, "worker", "pgw_rules_failed");
    char name[32];

    /* A rule that is removed and added again before the PCRF has looked is no change. */
    snprintf(name, sizeof name, "voice-%ju", (uintmax_t)failed);
    set_voice_rule(sim, ue, name);
    sim_await_workers(sim, "pgw_rules_failed", failed + 1);
    sim_note(sim, "the rule fails when %s", why);
    sim_await_no_bearer(sim, ue, NEXT_EBI);
    sim_flow_uses(sim, ue, 4000, DEFAULT_EBI);
    sim_remove_rule(sim, ue, name);
    sim_settle(sim);
}

static void refusals(struct sim *sim, struct radio_ue *ue)
{
    ue->faults.refuse_bearers = 1;
    activation_fails(sim, ue, "the UE refuses");
    ue->faults.fail_erabs = 1 << NEXT_EBI;
    activation_fails(sim, ue, "the eNodeB refuses");
    ue->faults.fail_erabs = 0;
    ue_ignore(ue, ESM_ACTIVATE_DEDICATED_BEARER_REQUEST, 5);
    activation_fails(sim, ue, "T3485 has run out five times");

    ue_ignore(ue, ESM_ACTIVATE_DEDICATED_BEARER_REQUEST, 1);
    sim_flow_uses(sim, ue, 4000, add_voice(sim, ue));
    check(sim, ue->count.ignored == 6, "T3485 repeated the request that the UE missed");
}

static void while_idle(struct sim *sim, struct radio_ue *ue)
{
    sim_go_idle(sim, ue);
    sim_flow_uses(sim, ue, 4000, add_voice(sim, ue));
    check(sim, ue->count.pages, "the idle UE was paged for it");
    sim_go_idle(sim, ue);
    sim_flow_uses(sim, ue, 4000, NEXT_EBI);

    sim_go_idle(sim, ue);
    ue_set_coverage(ue, false);
    sim_set_rule(sim, ue, "late", "internet", "--qci", "7", "--filter", "udp local-port 4007");
    sim_await_workers(sim, "mme_paging_failures", 1);
    sim_note(sim, "out of coverage, it does not answer paging for another rule");
    ue_set_coverage(ue, true);
    sim_come_back(sim, ue);
    sim_flow_uses(sim, ue, 4007, sim_await_bearer(sim, ue, 7));
}

static void dedicated_bearer(struct sim *sim)
{
    binding(sim, add_connected_ue(sim));
    precedence(sim, add_connected_ue(sim));
    refusals(sim, add_connected_ue(sim));
    while_idle(sim, add_connected_ue(sim));
}

static void bearer_at_attach(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "*"));
    struct radio_ue *cramped = sim_add_ue(sim);

    sim_set_rule(sim, ue, "own", "internet", "--qci", "6", "--filter", "udp local-port 4006");
    sim_attach(sim, ue);
    sim_flow_uses(sim, ue, 4007, sim_await_bearer(sim, ue, 7));
    sim_flow_uses(sim, ue, 4006, sim_await_bearer(sim, ue, 6));
    sim_flow_uses(sim, ue, 4000, DEFAULT_EBI);

    const struct radio_pdn *ims = sim_connect_pdn(sim, ue, PDN_TO("ims"));
    uint8_t voice = sim_await_bearer(sim, ue, 1);

    sim_flow_uses(sim, ue, 4000, voice);
    sim_flow_uses(sim, ue, 4007, ims->ebi);
    sim_disconnect_pdn(sim, ue, ims);
    sim_await_no_bearer(sim, ue, voice);

    sim_set_rule(sim, ue, "video", "internet", "--qci", "8", "--filter", "udp local-port 4008");
    sim_flow_uses(sim, ue, 4008, sim_await_bearer(sim, ue, 8));
    sim_flow_uses(sim, ue, 4007, DEFAULT_EBI);
    sim_note(sim, "the subscriber's rule has replaced the APN's of that name");

    cramped->faults.fail_erabs = 1 << NEXT_EBI;
    sim_attach(sim, cramped);
    check(sim, ue_bearer_count(cramped) == 1, "an attach outlasts the refusal of that bearer");
    sim_flow_uses(sim, cramped, 4007, DEFAULT_EBI);
}

static void voice_is_gone(struct sim *sim, struct radio_ue *ue, uint8_t voice)
{
    sim_await_no_bearer(sim, ue, voice);
    sim_flow_uses(sim, ue, 4000, DEFAULT_EBI);
}

static void deactivation_by_gateway(struct sim *sim, struct radio_ue *ue)
{
    uint8_t voice = add_voice(sim, ue);

    sim_remove_rule(sim, ue, "voice");
    voice_is_gone(sim, ue, voice);
    check(sim, ue->esm_cause == ESM_CAUSE_REGULAR_DEACTIVATION, "the cause was #36");

    voice = add_voice(sim, ue);
    sim_go_idle(sim, ue);

    uint64_t tunnels = sim_figure(sim, "userplane", "tunnels");

    sim_remove_rule(sim, ue, "voice");
    await(sim, sim_figure(sim, "userplane", "tunnels") < tunnels && !ue->count.pages,
          "an idle UE's bearer ends in the core, without paging");
    sim_come_back(sim, ue);
    voice_is_gone(sim, ue, voice);

    voice = add_voice(sim, ue);
    ue_ignore(ue, ESM_DEACTIVATE_BEARER_REQUEST, 5);
    sim_remove_rule(sim, ue, "voice");
    await(sim, ue->count.ignored == 5, "T3495 sends the request five times");
    await(sim, sim_figure(sim, "userplane", "tunnels") < tunnels, "then the core ends the bearer");
    voice_is_gone(sim, ue, voice);
}

static void deactivation_by_enb(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "*"));

    sim_attach(sim, ue);

    uint8_t voice = add_voice(sim, ue);
    uint8_t office = sim_connect_pdn(sim, ue, PDN_TO("office"))->ebi;
    uint64_t sessions = sim_figure(sim, "userplane", "sessions");

    enb_release_erab(ue, voice, S1AP_CAUSE_RADIO_RESOURCES_NOT_AVAILABLE);
    voice_is_gone(sim, ue, voice);
    enb_release_erab(ue, office, S1AP_CAUSE_RADIO_RESOURCES_NOT_AVAILABLE);
    await(sim, sim_figure(sim, "userplane", "sessions") == sessions - 1,
          "with a default bearer's E-RAB goes its PDN connection");
    sim_go_idle(sim, ue);
    sim_come_back(sim, ue);
    check(sim, ue_bearer_count(ue) == 1, "neither comes back");
}

/* 5.3.5 step 6 */
static void deactivation_by_mme(struct sim *sim, struct radio_ue *ue)
{
    uint8_t voice = add_voice(sim, ue);

    sim_set_rule(sim, ue, "video", "internet", "--qci", "7", "--filter", "udp local-port 4007");

    uint8_t video = sim_await_bearer(sim, ue, 7);

    sim_go_idle(sim, ue);
    sim_come_back(sim, ue);
    check(sim, ue_erab(ue, voice), "a GBR bearer outlasts a release for inactivity");
    sim_flow_uses(sim, ue, 4000, voice);

    enb_release_ue(ue, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
    await(sim, ue_is_idle(ue), "the radio link is lost");
    sim_come_back(sim, ue);
    voice_is_gone(sim, ue, voice);
    sim_flow_uses(sim, ue, 4007, video);

    ue_drop_bearer(ue, video);
    sim_go_idle(sim, ue);
    ue_update(ue, TAU_ACTIVE);
    await(sim, ue_is_connected(ue), "it updates, with a bearer status that lacks the other");
    sim_await_no_bearer(sim, ue, video);
    sim_flow_uses(sim, ue, 4007, DEFAULT_EBI);
}

static void bearer_deactivation(struct sim *sim)
{
    deactivation_by_gateway(sim, add_connected_ue(sim));
    deactivation_by_enb(sim);
    deactivation_by_mme(sim, add_connected_ue(sim));
}

const struct scenario bearer_scenarios[] = {
    {"dedicated-bearer", dedicated_bearer,
     "Pushed rules: binding, precedence, refusals, T3485, and idle UEs",
     "timers: {t3485: 500ms, t3413: 700ms}"},
    {"bearer-at-attach", bearer_at_attach, "Dedicated bearers together with a default bearer",
     "apns:\n"
     "  - {name: internet, ipv4: 10.45.0.0/16,\n"
     "     rules: [{name: video, qci: 7, filters: [udp local-port 4007]}]}\n"
     "  - {name: ims, ipv4: 10.46.0.0/16, qci: 5,\n"
     "     rules: [{name: voice, qci: 1, gbr: 64k, filters: [udp local-port 4000]}]}"},
    {"bearer-deactivation", bearer_deactivation,
     "Deactivation by the P-GW, the eNodeB and the MME, and T3495",
     "timers: {t3495: 500ms}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: office, ipv4: 10.46.0.0/16}]"},
    {0},
};
