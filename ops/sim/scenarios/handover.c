/* X2 handover (TS 23.401 5.5.1.1), S1 handover (5.5.1.2) and Configuration Transfer (5.14). */
#include "ops/sim/handover.h"

#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { DEFAULT_EBI = EBI_FIRST, VOICE_PORT = 4000, FORBIDDEN_TAC = 3, NEXT_HOP_COUNTS = 8 };

/* One UE with a stream, and three cells in tracking areas 1, 2 and 3. */
struct journey {
    struct sim *sim;
    struct radio_ue *ue;
    struct radio_enb *cells[3];
    struct stream stream;
    enum handover_kind kind;
};

#define OPTIONS(journey, ...) \
    (&(const struct handover_options){.kind = (journey)->kind, __VA_ARGS__})

static void set_out(struct journey *journey, struct sim *sim, enum handover_kind kind)
{
    *journey = (struct journey){.sim = sim, .cells = {sim->enb}, .kind = kind};
    journey->cells[1] = sim_add_enb(sim, 2);
    journey->cells[2] = sim_add_enb(sim, FORBIDDEN_TAC);
    journey->ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "ims"));
    sim_attach(sim, journey->ue);
    stream_open(&journey->stream, sim, journey->ue);
}

/* Of the first two. */
static struct radio_enb *other_cell(const struct journey *journey)
{
    return journey->cells[journey->ue->enb == journey->cells[0]];
}

static void hop(struct journey *journey, const struct handover_options *options)
{
    sim_hand_over_stream(&journey->stream, other_cell(journey), options);
}

static void await_one_connection(struct journey *journey)
{
    struct sim *sim = journey->sim;

    sim_settle(sim);
    await(sim, sim_figure(sim, "frontend", "connections") == 1 && ue_is_connected(journey->ue),
          "only the UE's present connection is left");
    stream_check(&journey->stream);
}

/* Every third is of the other kind, so that each kind takes the chain over from the other. */
static void chain(struct journey *journey)
{
    bool has_wrapped = false;

    for (unsigned hops = 1; hops <= NEXT_HOP_COUNTS + 1; hops++) {
        uint8_t count = journey->ue->connection->keys.count;
        bool is_x2 = (journey->kind == HANDOVER_X2) == (hops % 3 != 0);

        hop(journey, is_x2 ? BY_X2() : BY_S1(.forwarding = hops % 2));
        has_wrapped |= journey->ue->connection->keys.count < count;
    }
    check(journey->sim, has_wrapped, "NCC has wrapped, and the keys have agreed at every hop");
    sim_settle(journey->sim);
    sim_go_idle(journey->sim, journey->ue);
    sim_come_back(journey->sim, journey->ue);
    hop(journey, OPTIONS(journey));
    sim_note(journey->sim, "a new connection starts a new chain");
}

static void late_release(struct journey *journey)
{
    const struct radio_enb *source = journey->ue->enb;
    uint32_t releases = journey->ue->count.releases;
    uint32_t requests = source->count.release_requests;

    hop(journey, OPTIONS(journey, .releases_late = true));
    await_one_connection(journey);
    check(journey->sim,
          journey->ue->count.releases == releases &&
              (journey->kind == HANDOVER_S1 || source->count.release_requests > requests),
          "a late release from the old eNodeB leaves the new connection alone");
}

static uint8_t add_voice(struct journey *journey)
{
    sim_set_rule(journey->sim, journey->ue, "voice", "internet", "--qci", "1", "--gbr", "64k/64k",
                 "--filter", "udp local-port 4000");

    uint8_t voice = sim_await_bearer(journey->sim, journey->ue, 1);

    sim_settle(journey->sim);
    return voice;
}

static void remove_voice(struct journey *journey, uint8_t voice)
{
    sim_remove_rule(journey->sim, journey->ue, "voice");
    sim_await_no_bearer(journey->sim, journey->ue, voice);
    sim_settle(journey->sim);
}

static void partly_admitted(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct radio_ue *ue = journey->ue;
    uint8_t voice = add_voice(journey);
    uint8_t ims = sim_connect_pdn(sim, ue, PDN_TO("ims"))->ebi;

    hop(journey, OPTIONS(journey, .forwarding = FORWARD_INDIRECTLY));
    sim_flow_uses(sim, ue, VOICE_PORT, voice);
    sim_ping_through(sim, ue, ue_pdn(ue, "ims"), PDN_IPV4);

    hop(journey, OPTIONS(journey, .refused_erabs = 1 << ims));
    await(sim, sim_figure(sim, "userplane", "sessions") == 1 && !ue_pdn(ue, "ims"),
          "a PDN connection whose default bearer is not admitted ends");
    sim_flow_uses(sim, ue, VOICE_PORT, voice);

    hop(journey, OPTIONS(journey, .refused_erabs = 1 << voice));
    sim_settle(sim);
    check(sim, ue_bearer_count(ue) == 1, "a dedicated bearer that is not admitted ends");
    sim_flow_uses(sim, ue, VOICE_PORT, DEFAULT_EBI);
    remove_voice(journey, voice);
}

/* The list reaches the eNodeB with the context, and must follow the UE from there. */
static void forbidden_area(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct radio_ue *ue = journey->ue;

    sim_go_idle(sim, ue);
    set_subscriber(sim, ue, "--forbidden-tacs", "3");
    sim_settle(sim);
    sim_come_back(sim, ue);
    hop(journey, OPTIONS(journey));
    check(sim, !enb_hand_over(ue, journey->cells[2], OPTIONS(journey)),
          "the new eNodeB knows not to hand over into a forbidden tracking area");
}

static void update_on_arrival(struct journey *journey)
{
    uint32_t releases = journey->ue->count.releases;

    hop(journey, OPTIONS(journey, .updates = true));
    await_one_connection(journey);
    check(journey->sim, journey->ue->count.releases == releases, "the update leaves it connected");
}

static void false_capabilities(struct journey *journey)
{
    uint16_t encryption = journey->ue->connection->capabilities.encryption;

    hop(journey, BY_X2(.falsifies_capabilities = true));
    check(journey->sim, journey->ue->connection->capabilities.encryption == encryption,
          "the MME corrects the security capabilities of a Path Switch Request");
    hop(journey, BY_S1());
}

/* 5.5.1.1.2, step 6 */
static void no_default_bearer_switched(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct radio_ue *ue = journey->ue;

    add_voice(journey);
    ue->settings.reattaches = false;
    sim_start_handover(sim, ue, other_cell(journey), BY_X2(.refused_erabs = 1 << DEFAULT_EBI));
    await(sim, !ue->handover && ue->handover_outcome == UE_REJECTED,
          "with no default bearer, the path switch fails");
    await(sim, !sim_figure(sim, "userplane", "sessions"), "the MME detaches the UE");
    sim_settle(sim);
    sim_attach(sim, ue);
    sim_ping(sim, ue);
}

static void x2_handover(struct sim *sim)
{
    struct journey journey;

    set_out(&journey, sim, HANDOVER_X2);
    hop(&journey, BY_X2());
    await_one_connection(&journey);
    hop(&journey, BY_X2(.forwarding = FORWARD_NOTHING));
    update_on_arrival(&journey);
    late_release(&journey);
    false_capabilities(&journey);
    chain(&journey);
    partly_admitted(&journey);
    forbidden_area(&journey);
    stream_close(&journey.stream);
    no_default_bearer_switched(&journey);
}

static void forwarded_uplink(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct radio_ue *ue = journey->ue;
    struct radio_enb *target = other_cell(journey);

    sim_start_handover(sim, ue, target,
                       BY_S1(.forwarding = FORWARD_INDIRECTLY, .forwards_uplink = true));
    await_quietly(sim, !ue->handover || ue_is_between_cells(ue) || ue->enb == target,
                  "the UE is commanded to leave");

    bool is_in_time = ue_is_between_cells(ue);

    sim_ping(sim, ue);
    sim_await_handover(sim, ue, target);
    if (is_in_time)
        check(sim, sim->radio->gtpu.forwarded_uplink == 1, "that ping was forwarded to the target");
}

static void refusals(struct journey *journey)
{
    struct sim *sim = journey->sim;
    struct stream *stream = &journey->stream;
    struct radio_enb *target = other_cell(journey);
    uint8_t voice = add_voice(journey);

    sim_handover_fails(stream, target, BY_S1(.refused_erabs = ALL_ERABS), UE_REJECTED);
    sim_handover_fails(stream, target, BY_S1(.refused_erabs = 1 << DEFAULT_EBI), UE_REJECTED);
    sim_flow_uses(sim, journey->ue, VOICE_PORT, voice);
    sim_handover_fails(stream, target, BY_S1(.names_unknown_target = true), UE_REJECTED);
    check(sim, journey->ue->handover_failure == S1AP_CAUSE_UNKNOWN_TARGET_ID,
          "its target is unknown");
    remove_voice(journey, voice);
    hop(journey, BY_S1());
}

static void cancel_nothing(struct journey *journey)
{
    struct radio_enb *enb = journey->ue->enb;
    const struct radio_connection *connection = journey->ue->connection;
    uint32_t cancels = enb->count.cancels_acknowledged;

    enb_send(enb, &(struct s1ap_message){.type = S1AP_HANDOVER_CANCEL,
                                         .mme_ue_id = connection->mme_ue_id,
                                         .enb_ue_id = connection->enb_ue_id,
                                         .cause = S1AP_CAUSE_HANDOVER_CANCELLED});
    await(journey->sim, enb->count.cancels_acknowledged > cancels,
          "a Handover Cancel with no target is acknowledged");
    await_one_connection(journey);
}

static void cancellations(struct journey *journey)
{
    for (enum handover_cancel stage = CANCEL_AT_ONCE; stage <= CANCEL_AFTER_COMMAND; stage++)
        sim_handover_fails(&journey->stream, other_cell(journey),
                           BY_S1(.forwarding = FORWARD_INDIRECTLY, .cancel = stage), UE_ABORTED);
    cancel_nothing(journey);
    hop(journey, BY_S1());
}

static void s1_handover(struct sim *sim)
{
    struct journey journey;

    set_out(&journey, sim, HANDOVER_S1);

    uint64_t tunnels = sim_figure(sim, "userplane", "tunnels");

    hop(&journey, BY_S1());
    hop(&journey, BY_S1(.forwarding = FORWARD_INDIRECTLY));
    await_one_connection(&journey);
    await(sim, sim_figure(sim, "userplane", "tunnels") == tunnels, "the forwarding tunnel is gone");
    hop(&journey, BY_S1(.forwarding = FORWARD_NOTHING, .omits_status = true));
    forwarded_uplink(&journey);
    update_on_arrival(&journey);
    late_release(&journey);
    refusals(&journey);
    cancellations(&journey);
    chain(&journey);
    partly_admitted(&journey);
    forbidden_area(&journey);
    sim_handover_fails(&journey.stream, journey.cells[2], BY_S1(.ignores_restrictions = true),
                       UE_REJECTED);
    stream_close(&journey.stream);
}

static void configuration_transfer(struct sim *sim)
{
    struct radio_enb *asker = sim->enb;
    struct radio_enb *neighbour = sim_add_enb(sim, 2);
    struct radio_enb *bystander = sim_add_enb(sim, 2);
    struct radio_enb absent = {.id = 0xfffff, .tai = neighbour->tai};

    enb_ask_for_x2_address(asker, &absent);
    enb_ask_for_x2_address(asker, neighbour);
    await(sim, asker->count.x2_replies, "an eNodeB's request for an X2 address is answered");
    check(sim,
          asker->neighbour_id == neighbour->id &&
              ip_equal(&asker->neighbour_address, &sim->radio->address),
          "the answer has the neighbour's id and address");
    sim_settle(sim);
    check(sim, neighbour->count.x2_requests == 1 && !bystander->count.x2_requests,
          "only the neighbour was asked");
    check(sim, sim_figure(sim, "frontend", "s1_transfers_unroutable") == 1,
          "a request for an unknown eNodeB is dropped and counted");
}

#define TWO_APNS "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]\n"

const struct scenario handover_scenarios[] = {
    {"x2-handover", x2_handover,
     "Path switches under a stream: key chains, lost bearers, a late release", TWO_APNS},
    {"s1-handover", s1_handover,
     "S1 handovers under a stream: forwarding, reject, cancel, lost bearers", TWO_APNS},
    {"configuration-transfer", configuration_transfer,
     "An eNodeB learns its neighbour's X2 address through the MME", ANY_PRIVATE_CORE},
    {0},
};
