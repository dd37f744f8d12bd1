/*
 * What the subscription and the configuration mean for a registered UE: Insert Subscriber Data
 * (TS 23.401 5.3.9.2), restrictions (4.3.5.7), and what the UE is told of the network (4.3.5.8).
 */
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"

enum { MEGABIT = 1000000 };

static bool has_ambr(const struct radio_ue *ue, uint64_t uplink, uint64_t downlink)
{
    return ue->ue_ambr.uplink == uplink * MEGABIT && ue->ue_ambr.downlink == downlink * MEGABIT;
}

static void connect_ims(struct sim *sim, struct radio_ue *ue)
{
    sim_command(sim, WORDS("subscriber", "set", IMSI_OF(ue), "--apn", "internet", "--apn", "ims"));
    sim_settle(sim);
    ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    await(sim, ue_pdn(ue, "ims"), "an APN that is added can be used at once");
    sim_settle(sim);
    sim_ping_through(sim, ue, ue_pdn(ue, "ims"), PDN_IPV4);
}

static void withdraw_apns(struct sim *sim, struct radio_ue *ue)
{
    connect_ims(sim, ue);
    set_subscriber(sim, ue, "--apn", "internet");
    await(sim, !ue_pdn(ue, "ims") && ue->esm_cause == ESM_CAUSE_REGULAR_DEACTIVATION,
          "when it is withdrawn, its PDN connection ends");
    sim_ping(sim, ue);

    connect_ims(sim, ue);
    sim_go_idle(sim, ue);
    set_subscriber(sim, ue, "--apn", "internet");
    await(sim, sim_figure(sim, "userplane", "sessions") == 1, "an idle UE's ends in the core");
    sim_ping(sim, ue);
    check(sim, !ue_pdn(ue, "ims"), "the UE learns of that with its next connection");

    set_subscriber(sim, ue, "--apn", "ims");
    await_reattach(sim, ue, 2);
    check(sim, ue->count.network_detaches == 1 && ue_pdn(ue, "ims") && !ue_pdn(ue, "internet"),
          "it had lost its last APN, and now has the new default");
}

static void subscriber_update(struct sim *sim)
{
    struct radio_ue *ue = add_connected_ue(sim);

    set_subscriber(sim, ue, "--ue-ambr", "10M/50M");
    await(sim, has_ambr(ue, 10, 50) && ue->count.context_modifications == 1,
          "a new UE-AMBR reaches the eNodeB by UE Context Modification");
    sim_go_idle(sim, ue);
    set_subscriber(sim, ue, "--ue-ambr", "2M/4M");
    set_subscriber(sim, ue, "--t3412", "10m");
    sim_settle(sim);
    check(sim, !ue->count.pages, "an idle UE is not paged for a new UE-AMBR or T3412");
    update_succeeds(sim, ue, TAU_ACTIVE);
    check(sim, has_ambr(ue, 2, 4) && ue->t3412 == 10 * 60, "its next update brings both");
    withdraw_apns(sim, ue);
}

static void await_expulsion(struct sim *sim, struct radio_ue *ue, uint8_t cause, const char *who)
{
    await(sim, !ue->registered && !ue->connection && ue->emm_cause == cause,
          "%s is detached with cause #%u", who, cause);
    await_purge(sim, ue);
    ue->emm_cause = 0;
}

static void lift_barring(struct sim *sim, struct radio_ue *ue)
{
    set_subscriber(sim, ue, "--clear", "barred");
    sim_attach(sim, ue);
}

/* The UE ignores the pages, so it learns of the barring only when it asks for something. */
static void bar_unawares(struct sim *sim, struct radio_ue *ue)
{
    uint32_t pages = ue->count.pages;

    sim_go_idle(sim, ue);
    ue->faults.ignore_pages = UINT8_MAX;
    set_subscriber(sim, ue, "--barred", NULL);
    await_quietly(sim, ue->count.pages > pages, "the barred UE is paged");
}

static void barring(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--barred"));
    uint8_t cause = sim->config.causes.barred;

    sim_attach_is_rejected(sim, ue, cause);
    ue->emm_cause = 0;
    lift_barring(sim, ue);
    sim_ping(sim, ue);
    set_subscriber(sim, ue, "--barred", NULL);
    await_expulsion(sim, ue, cause, "a connected UE that is barred");

    lift_barring(sim, ue);
    bar_unawares(sim, ue);
    ue_request_service(ue);
    await_expulsion(sim, ue, cause, "a barred UE that asks for service");

    lift_barring(sim, ue);
    bar_unawares(sim, ue);
    ue_update(ue, TAU_ACTIVE);
    await_expulsion(sim, ue, cause, "a barred UE that updates");
}

static bool enb_forbids(const struct radio_ue *ue, size_t areas)
{
    return ue->connection && ue->connection->forbidden_tacs == areas;
}

static void restrict_handover(struct sim *sim, struct radio_ue *ue)
{
    check(sim, enb_forbids(ue, 2), "its eNodeB has both areas in the Handover Restriction List");
    set_subscriber(sim, ue, "--clear", "forbidden-tacs");
    await(sim, enb_forbids(ue, 0), "the eNodeB is told at once when they are allowed again");
    set_subscriber(sim, ue, "--forbidden-tacs", "7");
    await(sim, enb_forbids(ue, 1), "and when another is forbidden");
    sim_ping(sim, ue);
}

static void forbidden_areas(struct sim *sim)
{
    struct radio_enb *listed = sim_add_enb(sim, 2);
    struct radio_enb *forbidden = sim_add_enb(sim, 3);
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--forbidden-tacs", "3"));
    uint8_t cause = sim->config.causes.forbidden_area;

    ue->settings.reattaches = false;
    ue_move(ue, forbidden);
    sim_attach_is_rejected(sim, ue, cause);
    ue_move(ue, sim->enb);
    sim_attach(sim, ue);
    check(sim, ue->tai_list.count == 2, "its TAI list leaves the forbidden area out");

    sim_go_idle(sim, ue);
    ue_move(ue, forbidden);
    await_reject(sim, ue, cause, "an update from the forbidden area");
    move_and_update(sim, ue, sim->enb);

    set_subscriber(sim, ue, "--forbidden-tacs", "2,3");
    sim_settle(sim);
    ue_move(ue, listed);
    ue_request_service(ue);
    await_reject(sim, ue, cause, "a Service Request from an area that has just been forbidden");
    move_and_update(sim, ue, sim->enb);
    check(sim, ue->tai_list.count == 1 && ue->count.attaches == 1,
          "it is still attached, and its TAI list has shrunk");
    page_by_packet(sim, ue);
    restrict_handover(sim, ue);

    ue->emm_cause = 0;
    set_subscriber(sim, ue, "--forbidden-tacs", "1");
    await_expulsion(sim, ue, cause, "a UE whose own area is forbidden");
}

static void restrictions(struct sim *sim)
{
    barring(sim);
    forbidden_areas(sim);
}

static bool knows_network(const struct radio_ue *ue)
{
    const struct plmn_list *list = &ue->equivalent_plmns;

    return ue->ims_voice && list->count == 2 &&
           plmn_equal(list->plmns[0], (struct plmn){1, 2, 2}) &&
           plmn_equal(list->plmns[1], (struct plmn){311, 280, 3});
}

static void network_information(struct sim *sim)
{
    struct radio_ue *ue = add_connected_ue(sim);

    check(sim, knows_network(ue), "Attach Accept offers IMS voice, and two equivalent PLMNs");
    await(sim,
          ue->has_time_zone && ue->time_zone == -(3 * 60 + 30) &&
              strcmp(ue->network_name.text, "Sandpiper Mobile") == 0,
          "EMM Information gives the time zone and the network's name");
    sim_go_idle(sim, ue);
    move_and_update(sim, ue, sim_add_enb(sim, 2));
    check(sim, knows_network(ue), "TAU Accept repeats IMS voice and the equivalent PLMNs");
    sim_ping(sim, ue);
}

static void restore(struct sim *sim)
{
    struct radio_ue *ue = add_connected_ue(sim);
    struct path file = home_path("backup");

    set_subscriber(sim, ue, "--ue-ambr", "10M/50M");
    sim_command(sim, WORDS("backup", file.text));
    set_subscriber(sim, ue, "--ue-ambr", "2M/4M");
    await_quietly(sim, has_ambr(ue, 2, 4), "the UE-AMBR changes after the backup");
    sim_command(sim, WORDS("restore", file.text, "--replace"));
    await(sim, has_ambr(ue, 10, 50), "the backup's UE-AMBR reaches the connected UE");
    sim_ping(sim, ue);
    sim_command(sim, WORDS("ue", "detach", digits_text(ue->imsi).text));
    await_quietly(sim, !ue->registered && !ue->connection, "the UE is detached");
    await_purge(sim, ue);
    sim_attach(sim, ue);
}

const struct scenario subscription_scenarios[] = {
    {"subscriber-update", subscriber_update, "A changed subscription acts on an attached UE",
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]"},
    {"restore", restore, "A backup is restored under an attached UE", ANY_PRIVATE_CORE},
    {"restrictions", restrictions, "Barring and forbidden areas, wherever a UE meets them",
     "tai_lists: [[1, 2, 3]]\ncauses: {barred: 7, forbidden_area: 13}"},
    {"network-information", network_information, "IMS voice, time zone and equivalent PLMNs",
     "ims_voice: true\ntime_zone: '-03:30'\nequivalent_plmns: [001-02, 311-280]\n"
     "network_name: Sandpiper Mobile"},
    {0},
};
