/*
 * A UE changes its MME, by a tracking area update (TS 23.401 5.3.3), an attach (5.3.2.1) or a
 * handover (5.5.1.2). West is a whole core. East is an MME and an S-GW with a store of their own,
 * and uses the HSS and the P-GW of west.
 *
 *      tracking area    1       2       3
 *      MME              west    east    east
 *      S-GW             west    west    east
 */
#include "ops/sim/cores.h"
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define WEST "10.200.0.1"
#define EAST "10.200.0.11"

/* clang-format off */
#define TWO_MMES                                                                            \
    "timers: {old_resources: 300ms}\n"                                                      \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]\n"       \
    "sgws: [{address: " WEST ", tacs: [1, 2]}, {address: " EAST ", tacs: [3]}]\n"           \
    "pgws: [{address: " WEST "}]"                                                           \
    CORE("west", WEST) "tacs: [1]\nmme_group: 1\nmme_code: 1\n"                             \
        "gtp: {address: " WEST ", retry: 500ms, attempts: 5}\n"                             \
        "mmes: [{address: " EAST ", group: 2, code: 2, tacs: [2, 3]}]\n"                    \
        DIAMETER("west", PEER("east", EAST))                                                \
    CORE("east", EAST) "functions: [mme, sgw]\ntacs: [2, 3]\nmme_group: 2\nmme_code: 2\n"   \
        "mmes: [{address: " WEST ", group: 1, code: 1, tacs: [1]}]\n"                       \
        DIAMETER("east", PEER("west", WEST))
/* clang-format on */

enum { VOICE_PORT = 4000 };

struct border {
    struct sim *sim;
    struct core *west, *east;
    struct radio_enb *home, *same_sgw, *other_sgw; /* in tracking areas 1, 2 and 3 */
    struct radio_ue *ue;
    struct ue_counters at_attach;
    struct stream stream;
};

static void start_stream(struct border *border)
{
    border->at_attach = border->ue->count;
    stream_open(&border->stream, border->sim, border->ue);
}

static void set_out(struct border *border, struct sim *sim)
{
    *border = (struct border){
        .sim = sim, .west = sim_core(sim, "west"), .east = sim_core(sim, "east"), .home = sim->enb};
    border->same_sgw = sim_add_enb_of(sim, border->east, 2);
    border->other_sgw = sim_add_enb_of(sim, border->east, 3);
    border->ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "ims"));
    sim_attach(sim, border->ue);
    start_stream(border);
}

/* The UE has the GUTI of its cell's MME, and east keeps only what that cell needs. */
static void check_arrival(struct border *border)
{
    struct sim *sim = border->sim;
    const struct radio_ue *ue = border->ue;
    const struct core *mme = ue->enb == border->home ? border->west : border->east;
    uint64_t sessions = ue->enb == border->other_sgw ? 1 + (ue_pdn(ue, "ims") != NULL) : 0;

    await(sim, ue->guti.mme_group == mme->config->mme_group && !ue_is_busy(ue),
          "the UE has a GUTI of %s", mme->name.text);
    check_quietly(sim, ue->count.attaches == border->at_attach.attaches,
                  "it has not had to attach again");
    await(sim, core_figure(sim, border->east, "userplane", "sessions") == sessions,
          "the S-GW of east has %ju sessions", (uintmax_t)sessions);
    if (mme == border->west)
        core_await_empty(sim, border->east);
    sim_settle(sim);
}

static uint8_t add_voice(struct border *border)
{
    sim_set_rule(border->sim, border->ue, "voice", "internet", "--qci", "1", "--gbr", "64k/64k",
                 "--filter", "udp local-port 4000");

    uint8_t voice = sim_await_bearer(border->sim, border->ue, 1);

    sim_settle(border->sim);
    return voice;
}

static void remove_voice(struct border *border, uint8_t voice)
{
    sim_remove_rule(border->sim, border->ue, "voice");
    sim_await_no_bearer(border->sim, border->ue, voice);
    sim_settle(border->sim);
}

static void rest(struct border *border)
{
    if (border->ue->connection)
        sim_go_idle(border->sim, border->ue);
}

static void update_at(struct border *border, struct radio_enb *enb)
{
    rest(border);
    move_and_update(border->sim, border->ue, enb);
    check_arrival(border);
    page_by_packet(border->sim, border->ue);
    stream_check(&border->stream);
}

static void there_and_back(struct border *border, struct radio_enb *enb)
{
    struct sim *sim = border->sim;
    uint8_t voice = add_voice(border);

    update_at(border, enb);
    sim_flow_uses(sim, border->ue, VOICE_PORT, voice);
    sim_ping_through(sim, border->ue, ue_pdn(border->ue, "ims"), PDN_IPV4);
    remove_voice(border, voice);
    update_at(border, border->home);
    check(sim, border->ue->count.authentications == border->at_attach.authentications,
          "its keys have gone with it both ways");
}

/* 5.3.3.1, steps 4 to 6 */
static void failed_integrity(struct border *border)
{
    uint32_t authentications = border->ue->count.authentications;

    rest(border);
    border->ue->security.integrity_key[0] ^= 1;
    update_at(border, border->other_sgw);
    check(border->sim, border->ue->count.authentications == authentications + 1,
          "after a failed MAC the new MME authenticates the UE, and then gets its context");
    update_at(border, border->home);
}

/* It is switched off where nobody hears it, and on again elsewhere. */
static void attach_at(struct border *border, struct radio_enb *enb, uint32_t identifications)
{
    struct sim *sim = border->sim;
    struct radio_ue *ue = border->ue;
    uint32_t before = ue->count.identifications;

    rest(border);
    ue_set_coverage(ue, false);
    ue_switch_off(ue);
    ue_move(ue, enb);
    ue_set_coverage(ue, true);
    sim_attach(sim, ue);
    check(sim, ue->count.identifications == before + identifications, "%s",
          identifications ? "the old MME cannot name it, so it is asked for its IMSI"
                          : "the old MME names it, so it is not asked for its IMSI");
    border->at_attach = ue->count;
    check_arrival(border);
    sim_ping(sim, ue);
}

static void update_is_refused(struct border *border, struct radio_enb *enb, const char *update)
{
    struct radio_ue *ue = border->ue;
    uint32_t attaches = ue->count.attaches;

    ue_move(ue, enb);
    await_reject(border->sim, ue, EMM_CAUSE_IDENTITY_NOT_DERIVED, update);
    await_reattach(border->sim, ue, attaches + 1);
    border->at_attach = ue->count;
}

static void unhelpful_old_mme(struct border *border)
{
    border->ue->guti.m_tmsi ^= 0x5a5a;
    attach_at(border, border->same_sgw, 1);
    attach_at(border, border->home, 0);

    rest(border);
    border->ue->guti.m_tmsi ^= 0x5a5a;
    update_is_refused(border, border->other_sgw, "an update that the old MME knows nothing of");
    check_arrival(border);

    rest(border);
    core_set_link(border->sim, border->east, false);
    update_is_refused(border, border->home, "an update whose old MME is silent");
    core_set_link(border->sim, border->east, true);
    check_arrival(border);
    sim_ping(border->sim, border->ue);
}

static void s10_tau(struct sim *sim)
{
    struct border border;

    set_out(&border, sim);
    sim_connect_pdn(sim, border.ue, PDN_TO("ims"));
    there_and_back(&border, border.same_sgw);
    there_and_back(&border, border.other_sgw);
    failed_integrity(&border);
    stream_close(&border.stream);
    attach_at(&border, border.other_sgw, 0);
    attach_at(&border, border.home, 0);
    unhelpful_old_mme(&border);
    check(sim, core_figure(sim, border.west, "userplane", "sessions") == 1,
          "only the UE's last session is left in west");
}

/* Its new tracking area is in no list of the old MME's, so it updates on arrival. */
static void hand_over_to(struct border *border, struct radio_enb *enb,
                         const struct handover_options *options)
{
    struct sim *sim = border->sim;
    uint32_t updates = border->ue->count.updates;

    sim_hand_over_stream(&border->stream, enb, options);
    check_arrival(border);
    check(sim, border->ue->count.updates > updates && ue_is_connected(border->ue),
          "it has updated at its new MME, and stays connected");
    await(sim, sim_figure(sim, "frontend", "connections") == 1, "the source is released");
    stream_check(&border->stream);
}

static void failures(struct border *border, struct radio_enb *target)
{
    struct stream *stream = &border->stream;

    sim_handover_fails(stream, target, BY_S1(.refused_erabs = ALL_ERABS), UE_REJECTED);
    sim_handover_fails(stream, target, BY_S1(.names_unknown_target = true), UE_REJECTED);
    for (enum handover_cancel stage = CANCEL_AT_ONCE; stage <= CANCEL_AFTER_COMMAND; stage++)
        sim_handover_fails(stream, target, BY_S1(.forwarding = FORWARD_INDIRECTLY, .cancel = stage),
                           UE_ABORTED);
    core_await_empty(border->sim, border->east);
}

static void partly_admitted(struct border *border)
{
    struct sim *sim = border->sim;
    struct radio_ue *ue = border->ue;
    uint8_t voice = add_voice(border);
    uint8_t ims = sim_connect_pdn(sim, ue, PDN_TO("ims"))->ebi;

    hand_over_to(border, border->other_sgw,
                 BY_S1(.forwarding = FORWARD_INDIRECTLY, .refused_erabs = 1 << ims));
    await(sim, !ue_pdn(ue, "ims") && core_figure(sim, border->west, "userplane", "sessions") == 1,
          "a PDN connection whose default bearer is not admitted ends");
    sim_flow_uses(sim, ue, VOICE_PORT, voice);

    hand_over_to(border, border->home, BY_S1(.refused_erabs = 1 << voice));
    check(sim, ue_bearer_count(ue) == 1, "a dedicated bearer that is not admitted ends");
    sim_flow_uses(sim, ue, VOICE_PORT, EBI_FIRST);
}

/* 5.14 */
static void configuration_transfer(struct border *border)
{
    enb_ask_for_x2_address(border->home, border->same_sgw);
    await(border->sim, border->home->count.x2_replies,
          "a request for the X2 address of another MME's eNodeB is answered");
    check(border->sim,
          border->home->neighbour_id == border->same_sgw->id &&
              !border->other_sgw->count.x2_requests,
          "that eNodeB was asked, and no other");
}

static void s10_handover(struct sim *sim)
{
    struct border border;

    set_out(&border, sim);

    struct radio_enb *const targets[] = {border.same_sgw, border.other_sgw};

    FOR_EACH (target, targets) {
        for (enum forwarding way = FORWARD_DIRECTLY; way <= FORWARD_INDIRECTLY; way++) {
            hand_over_to(&border, *target, BY_S1(.forwarding = way));
            hand_over_to(&border, border.home, BY_S1(.forwarding = way));
        }
        failures(&border, *target);
    }
    partly_admitted(&border);
    check(sim, border.ue->count.authentications == border.at_attach.authentications,
          "its keys have gone with it all the way");
    configuration_transfer(&border);
    stream_close(&border.stream);
}

const struct scenario s10_scenarios[] = {
    {"s10-tau", s10_tau, "Updates and attaches at another core's MME, and their failures",
     TWO_MMES},
    {"s10-handover", s10_handover,
     "Handovers to another core's MME and back: forwarding, reject, cancel", TWO_MMES},
    {0},
};
