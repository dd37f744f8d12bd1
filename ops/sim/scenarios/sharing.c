/*
 * Three operators share one core (TS 23.401 4.3.11). Dunlin and Heron are equivalent and serve each
 * other's subscribers; Stint keeps to itself.
 *
 *      eNodeB           first     shared                  heron
 *      tracking area    1         2                       1
 *      broadcasts       Dunlin    Dunlin, Heron, Stint    Heron
 */
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/records.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

static const struct plmn dunlin = {1, 1, 2}, heron = {1, 2, 2}, stint = {311, 280, 3};

struct town {
    struct sim *sim;
    struct radio_enb *first, *shared, *heron;
};

static void set_up(struct town *town, struct sim *sim)
{
    struct radio_enb *stray = sim_new_enb(sim, (struct tai){{1, 3, 2}, 1});

    *town = (struct town){sim, sim->enb, sim_new_enb(sim, (struct tai){dunlin, 2}),
                          sim_new_enb(sim, (struct tai){heron, 1})};
    town->shared->shared[town->shared->shared_count++] = heron;
    town->shared->shared[town->shared->shared_count++] = stint;
    await(sim, town->shared->ready && town->heron->ready,
          "a shared eNodeB is set up, and one that broadcasts only a further operator");
    await(sim, stray->count.setup_failures && stray->last_cause == S1AP_CAUSE_UNKNOWN_PLMN,
          "an eNodeB of none of the three is refused");
}

/* In the shared cell, with a SIM of the network that it selects. */
static struct radio_ue *add_customer(struct town *town, struct plmn plmn, const char *imsi_before)
{
    town->sim->last_imsi = imsi_parse(imsi_before);

    struct radio_ue *ue = sim_add_ue_with(
        town->sim, WORDS("--apn", "internet", "--apn", "*", "--forbidden-tacs", "3"));

    ue->settings.plmn = plmn;
    ue_move(ue, town->shared);
    return ue;
}

static void await_operator(struct sim *sim, struct radio_ue *ue, struct plmn plmn, const char *name)
{
    await(sim,
          plmn_equal(ue->guti.plmn, plmn) && plmn_equal(ue->tai_list.tais[0].plmn, plmn) &&
              strcmp(ue->network_name.text, name) == 0 && !ue_is_busy(ue),
          "%s has a GUTI and a TAI list of PLMN %s, and shows %s", IMSI_OF(ue),
          plmn_text(plmn).text, name);
    sim_settle(sim);
}

static void why_says(struct sim *sim, const struct radio_ue *ue, const char *words)
{
    await(sim, strstr(sim_command(sim, WORDS("why", IMSI_OF(ue))), words), "dunlin why says: %s",
          words);
}

static void operator_on_its_own(struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue = add_customer(town, stint, "311280000000000");

    check(sim, strcmp(sim_attach(sim, ue)->apn.name, "meters") == 0,
          "a UE that names no APN gets the one that its operator offers");
    await_operator(sim, ue, stint, "Stint");
    check(sim, !ue->equivalent_plmns.count && !enb_hand_over(ue, town->first, BY_X2()),
          "it has no equivalent PLMN, and its eNodeB keeps it from another operator's cell");
    sim_start_handover(sim, ue, town->heron, BY_S1(.ignores_restrictions = true));
    await(sim, !ue->handover && ue->handover_failure == S1AP_CAUSE_HANDOVER_TARGET_NOT_ALLOWED,
          "the MME refuses such a handover too");
    sim_pdn_is_rejected(sim, ue, PDN_TO("internet"), ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);
    why_says(sim, ue, "does not offer APN internet");
    sim_ping(sim, ue);

    sim_go_idle(sim, ue);
    ue_select_plmn(ue, heron);
    await_reject(sim, ue, EMM_CAUSE_PLMN_NOT_ALLOWED, "its update with another operator");
    sim_attach_is_rejected(sim, ue, EMM_CAUSE_PLMN_NOT_ALLOWED);
    why_says(sim, ue, "the operator of PLMN 001-02 does not serve it");
    sim_await_record(sim, ue, "{\"serving_plmn\": \"311-280\", \"cause\": \"release\"}");
}

/* Both eNodeBs are in tracking area 1, each of its own PLMN. */
static void paging_follows_the_plmn(struct town *town, struct radio_ue *ue)
{
    uint64_t pages = town->first->count.pages;

    sim_go_idle(town->sim, ue);
    page_by_packet(town->sim, ue);
    check(town->sim, town->first->count.pages == pages,
          "the eNodeB that has the same TAC in another PLMN is not asked to page");
}

static void between_operators(struct town *town)
{
    struct sim *sim = town->sim;
    struct radio_ue *ue = add_customer(town, heron, "001020000000000");

    sim_attach(sim, ue);
    await_operator(sim, ue, heron, "Heron");
    check(sim, ue->equivalent_plmns.count == 1 && plmn_equal(ue->equivalent_plmns.plmns[0], dunlin),
          "of its operator's equivalent PLMNs, it is told the one that would serve it");
    sim_ping(sim, ue);

    sim_go_idle(sim, ue);
    ue_select_plmn(ue, dunlin);
    await_operator(sim, ue, dunlin, "Dunlin");
    sim_connect_pdn(sim, ue, PDN_TO("meters"));

    sim_hand_over(sim, ue, town->heron, BY_X2());
    await_operator(sim, ue, heron, "Heron");
    await(sim, !ue_pdn(ue, "meters"), "it loses the APN that its new operator does not offer");
    paging_follows_the_plmn(town, ue);
    check(sim, strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(ue))), "001-02-32769-"),
          "dunlin ue show has its GUTI");

    sim_hand_over(sim, ue, town->first, BY_S1());
    await_operator(sim, ue, dunlin, "Dunlin");
    sim_ping(sim, ue);
    check(sim, ue->count.attaches == 1, "it has attached once");
    sim_await_record(sim, ue, "{\"serving_plmn\": \"001-02\", \"cause\": \"plmn_change\"}");
    sim_await_record(sim, ue, "{\"serving_plmn\": \"001-01\", \"cause\": \"plmn_change\"}");
}

static void warning(struct town *town)
{
    sim_command(town->sim, WORDS("warning", "send", "--id", "4370", "--tac", "1", "Flood"));
    await(town->sim, town->first->warnings.count && town->heron->warnings.count,
          "a warning for a tracking area reaches its eNodeBs of every operator");
    check(town->sim, !town->shared->warnings.requests, "and no other");
}

static void sharing(struct sim *sim)
{
    struct town town;

    set_up(&town, sim);
    operator_on_its_own(&town);
    between_operators(&town);
    warning(&town);
}

const struct scenario sharing_scenarios[] = {
    {"sharing", sharing, "Three operators on one core: selection, limits, and moves between them",
     "equivalent_plmns: [001-02]\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: meters, ipv4: 10.46.0.0/16}]\n"
     "operators: [{plmn: 001-02, network_name: Heron, imsi_prefixes: [00101, 00102], "
     "apns: [internet], equivalent_plmns: [001-01, 311-280]}, "
     "{plmn: 311-280, network_name: Stint, imsi_prefixes: [311280], apns: [meters]}]"},
    {0},
};
