/*
 * Local IP Access (TS 23.401 4.3.16). Central is a whole core, and house stands for the gateway in
 * the home cells. East is the MME of tracking area 2, and uses the rest of central.
 */
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/offload.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define CENTRAL "10.200.0.1"
#define EAST "10.200.0.11"
#define HOUSE "10.200.0.12"

/* clang-format off */
#define A_HOUSE                                                                                 \
    "timers: {old_resources: 200ms}"                                                            \
    CORE("central", CENTRAL) "tacs: [1]\nmme_group: 1\n"                                        \
        "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: media, ipv4: 10.46.0.0/16}]\n"     \
        "mmes: [{address: " EAST ", group: 2, tacs: [2]}]\n"                                    \
        DIAMETER("central", PEER("east", EAST))                                                 \
    CORE("east", EAST) "functions: mme\ntacs: [2]\nmme_group: 2\nmme_code: 2\n"                 \
        "sgws: [{address: " CENTRAL "}]\npgws: [{address: " CENTRAL "}]\n"                      \
        "mmes: [{address: " CENTRAL ", group: 1, tacs: [1]}]\n"                                 \
        DIAMETER("east", PEER("central", CENTRAL))                                              \
    CORE("house", HOUSE) "functions: [pgw, pcrf]\n"                                             \
        "apns: [{name: home, ipv4: 10.48.0.0/24}, {name: media, ipv4: 10.49.0.0/24}]"
/* clang-format on */

#define OWN_GROUP "4711,lipa=home,lipa=media"

struct street {
    struct sim *sim;
    struct core *central, *house;
    struct radio_enb *macro, *home, *neighbour, *far_home;
};

static struct radio_enb *home_cell(struct street *street, const char *mme, uint16_t tac,
                                   uint32_t group)
{
    struct radio_enb *enb = sim_add_enb_of(street->sim, sim_core(street->sim, mme), tac);

    enb->csg = (struct cell_csg){.id = group, .exists = true, .is_hybrid = true};
    enb->gateway = street->house->address;
    return enb;
}

static void connect_at_home(struct street *street, struct radio_ue *ue, const char *apn)
{
    sim_connect_pdn(street->sim, ue, PDN_TO(apn));
    sim_has_direct_path(street->sim, ue, apn, street->house);
}

static void await_release(struct street *street, struct radio_ue *ue, const char *apn)
{
    await(street->sim, !ue_pdn(ue, apn) && !ue_is_busy(ue), "it loses its connection to %s", apn);
    check_quietly(street->sim, ue_pdn(ue, "internet"), "it keeps its other");
    core_await_empty(street->sim, street->house);
}

static void refusals(struct street *street, struct radio_ue *ue)
{
    struct sim *sim = street->sim;

    sim_pdn_is_rejected(sim, ue, PDN_TO("home"), ESM_CAUSE_SERVICE_OUT_OF_ORDER);
    sim_why_says(sim, ue, "names no gateway");
    sim_wander(sim, ue, street->neighbour);
    sim_come_back(sim, ue);
    sim_pdn_is_rejected(sim, ue, PDN_TO("home"), ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);
    sim_why_says(sim, ue, "may not reach APN home");

    const struct radio_pdn *media = sim_connect_pdn(sim, ue, PDN_TO("media"));

    sim_leaves_at(sim, ue, "media", street->central);
    check(sim, address_is(&media->ipv4, "10.46.0.9"), "there it has its static address");
    sim_disconnect_pdn(sim, ue, media);
    check(sim,
          sim_try_command(sim, WORDS("subscriber", "set", IMSI_OF(ue), "--apn",
                                     "media,lipa=conditional,sipto=yes")) &&
              strstr(sim->output, "not both"),
          "no APN can be given both LIPA and SIPTO");
}

static void at_home(struct street *street, struct radio_ue *ue)
{
    struct sim *sim = street->sim;

    sim_wander(sim, ue, street->home);
    sim_come_back(sim, ue);
    connect_at_home(street, ue, "home");
    connect_at_home(street, ue, "media");
    sim_gets_no_bearer(sim, ue, "home");

    uint64_t replies = sim->host_ping_replies;

    sim_go_idle(sim, ue);
    update_succeeds(sim, ue, 0);
    sim_focus(sim, street->house);
    sim_host_ping(sim, &ue_pdn(ue, "home")->ipv4);
    await(sim, sim->host_ping_replies > replies, "a ping from the house pages it, and is answered");
    sim_focus(sim, street->central);
    sim_settle(sim);
    sim_has_direct_path(sim, ue, "home", street->house);

    sim_set_subscriber(sim, ue, "--csg", "4711,lipa=home");
    await(sim, !ue_pdn(ue, "media") && ue_pdn(ue, "home"), "it loses what its group now forbids");
    sim_settle(sim);
}

static void leaving(struct street *street, struct radio_ue *ue)
{
    struct sim *sim = street->sim;

    sim_start_handover(sim, ue, street->macro, BY_S1());
    await(sim, !ue->handover && ue->handover_outcome == UE_REJECTED && ue->enb == street->home,
          "an S1 handover is refused while it has the connection");
    sim_why_says(sim, ue, "had not released");
    sim_disconnect_pdn(sim, ue, ue_pdn(ue, "home"));
    sim_hand_over(sim, ue, street->macro, BY_S1());
    sim_hand_over(sim, ue, street->home, BY_X2());

    connect_at_home(street, ue, "home");
    sim_wander(sim, ue, street->macro);
    sim_come_back(sim, ue);
    await_release(street, ue, "home");

    sim_hand_over(sim, ue, street->home, BY_X2());
    connect_at_home(street, ue, "home");
    sim_wander(sim, ue, street->macro);
    update_succeeds(sim, ue, 0);
    await_release(street, ue, "home");

    ue_move(ue, street->home);
    connect_at_home(street, ue, "home");
    sim_go_idle(sim, ue);
    move_and_update(sim, ue, street->far_home);
    await_release(street, ue, "home");
    connect_at_home(street, ue, "home");
    check(sim, ue->count.attaches == 1, "the other MME gives it LIPA too, with no new attach");
    sim_detach(sim, ue);
}

static void attach_at_home(struct street *street, struct radio_ue *ue)
{
    ue_move(ue, street->home);
    sim_attach(street->sim, ue);
    sim_has_direct_path(street->sim, ue, "home", street->house);
}

static void only_connection(struct street *street)
{
    struct sim *sim = street->sim;
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--apn", "home,lipa=only", "--csg", OWN_GROUP));

    ue->settings.reattaches = false;
    sim_attach_is_rejected(sim, ue, EMM_CAUSE_ESM_FAILURE);

    attach_at_home(street, ue);
    sim_wander(sim, ue, street->macro);
    ue_request_service(ue);
    await_reject(sim, ue, EMM_CAUSE_IMPLICITLY_DETACHED, "its Service Request in another cell");

    attach_at_home(street, ue);
    sim_wander(sim, ue, street->macro);
    ue_update(ue, 0);
    await_reject(sim, ue, EMM_CAUSE_IMPLICITLY_DETACHED, "its update in another cell");

    attach_at_home(street, ue);
    sim_start_handover(sim, ue, street->macro, BY_X2());
    await(sim, ue->handover_outcome == UE_REJECTED && ue->count.network_detaches == 1,
          "after an X2 handover the path switch fails, and it is detached");
    core_await_empty(sim, street->house);
}

static void lipa(struct sim *sim)
{
    struct street street = {.sim = sim,
                            .central = sim_core(sim, "central"),
                            .house = sim_core(sim, "house"),
                            .macro = sim->enb};
    struct radio_ue *ue = sim_add_ue_with(
        sim, WORDS("--apn", "internet", "--apn", "home,lipa=only", "--apn",
                   "media,lipa=conditional,ipv4=10.46.0.9", "--csg", OWN_GROUP, "--csg", "99"));

    street.home = home_cell(&street, "central", 1, 4711);
    street.neighbour = home_cell(&street, "central", 1, 99);
    street.far_home = home_cell(&street, "east", 2, 4711);
    sim_attach(sim, ue);
    refusals(&street, ue);
    at_home(&street, ue);
    leaving(&street, ue);
    only_connection(&street);
}

const struct scenario lipa_scenarios[] = {
    {"lipa", lipa, "Local IP access in a home cell, its refusals, and its end when the UE leaves",
     A_HOUSE},
    {0},
};
