/*
 * What a move does to a connection at the local network (TS 23.401 4.3.15a, 4.3.16, 5.3.3.0). The
 * world's own gateway stands for every local one, so these tests see signalling, and no direct
 * path.
 */
#include "support/world_peer.h"

#include "ops/radio/handover.h"

#define CAMPUS "lhncampus.lhn.epc.mnc001.mcc001.3gppnetwork.org"
#define ELSEWHERE "lhnairport.lhn.epc.mnc001.mcc001.3gppnetwork.org"
#define LOCAL_APN "internet"

enum { GROUP = 4711 };

enum move { UPDATE, ACTIVE_UPDATE, SERVICE_REQUEST, BY_X2, BY_S1, MOVES };

static void offer(struct radio_enb *enb, enum offload_kind kind)
{
    if (kind == OFFLOAD_STAND_ALONE) {
        enb->local_network = bytes_of_text(CAMPUS);
    } else if (kind == OFFLOAD_COLLOCATED) {
        enb->sipto_gateway = world.config.gtp.address;
    } else {
        enb->gateway = world.config.gtp.address;
        enb->csg = (struct cell_csg){.id = GROUP, .exists = true, .is_hybrid = true};
    }
}

static void subscribe(const struct radio_ue *ue, enum offload_kind kind, uint32_t expiry)
{
    struct subscription subscription = {
        .apns = {{.apn = {LOCAL_APN}}, {.apn = {"scarce"}}},
        .csgs = {{.in_use = true, .id = GROUP, .expiry = expiry, .lipa_apns = LOCAL_APN}}};

    if (kind == OFFLOAD_LIPA)
        subscription.apns[0].lipa = LIPA_CONDITIONAL;
    else
        subscription.apns[0].local_sipto = SIPTO_ALLOWED;
    world_provision(ue, &subscription);
}

/* It has attached in a cell that offers this kind, to the local APN or else to another. */
static struct radio_ue *attached_to(const char *apn, enum offload_kind kind)
{
    world_open(1, WORLD_PEER "sipto: {local_networks: [{id: " CAMPUS ", address: 10.0.0.1}]}\n");

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    subscribe(ue, kind, 0);
    offer(ue->enb, kind);
    ue->settings.pdn.apn = apn;
    ue_attach(ue);
    rest();
    return ue;
}

static struct radio_ue *offloaded_ue(enum offload_kind kind, bool has_other)
{
    struct radio_ue *ue = attached_to(LOCAL_APN, kind);

    assert_int_equal(world_record(ue)->mme.pdns[0].offload, kind);
    if (has_other)
        assert_true(ue_connect_pdn(ue, &(struct pdn_options){.apn = "scarce"}));
    rest();
    return ue;
}

/* To the second eNodeB, which is in its TAI list. */
static void make_move(struct radio_ue *ue, enum move move)
{
    struct radio_enb *target = world.radio->enbs[1];

    world_note("move %d", move);
    if (move >= BY_X2) {
        assert_true(enb_hand_over(
            ue, target,
            &(struct handover_options){.kind = move == BY_X2 ? HANDOVER_X2 : HANDOVER_S1}));
    } else {
        go_idle(ue);
        ue_move(ue, target);
        if (move == SERVICE_REQUEST)
            ue_request_service(ue);
        else
            ue_update(ue, move == ACTIVE_UPDATE ? TAU_ACTIVE : 0);
    }
    rest();
}

static void assert_well_when_back(struct radio_ue *ue)
{
    ue_request_service(ue);
    assert_well(ue);
}

static void assert_lost_only_the_local(struct radio_ue *ue)
{
    if (ue_pdn(ue, LOCAL_APN) || !ue_pdn(ue, "scarce") || ue->count.attaches != 1)
        world_fail(ue, "it should have lost its local connection, and nothing else");
    assert_well_when_back(ue);
}

static const enum offload_kind sipto_kinds[] = {OFFLOAD_STAND_ALONE, OFFLOAD_COLLOCATED};

TEST(every_move_away_asks_for_reactivation)
{
    FOR_EACH (kind, sipto_kinds) {
        for (enum move move = 0; move < MOVES; move++) {
            struct radio_ue *ue = offloaded_ue(*kind, true);

            if (move % 2)
                world.radio->enbs[1]->local_network = bytes_of_text(ELSEWHERE);
            make_move(ue, move);
            assert_int_equal(ue->esm_cause, ESM_CAUSE_REACTIVATION_REQUESTED);
            assert_lost_only_the_local(ue);
        }
    }
}

TEST(with_no_other_connection_it_asks_for_a_new_attach)
{
    FOR_EACH (kind, sipto_kinds) {
        for (enum move move = 0; move < MOVES; move++) {
            struct radio_ue *ue = offloaded_ue(*kind, false);

            make_move(ue, move);
            assert_true(ue->count.network_detaches == 1 && ue->count.attaches == 2);
            assert_int_equal(world_record(ue)->mme.pdns[0].offload, NO_OFFLOAD);
            assert_well(ue);
        }
    }
}

TEST(a_stand_alone_gateway_outlasts_every_move_within_its_network)
{
    for (enum move move = 0; move < MOVES; move++) {
        struct radio_ue *ue = offloaded_ue(OFFLOAD_STAND_ALONE, true);

        offer(world.radio->enbs[1], OFFLOAD_STAND_ALONE);
        make_move(ue, move);
        assert_true(ue_pdn(ue, LOCAL_APN) && !ue->count.deactivations);
        assert_well_when_back(ue);
    }
}

/* TS 24.301 6.4.1.6 b. The handover begins before the cell is asked for the E-RAB, or as it is. */
TEST(a_handover_that_interrupts_the_activation_gives_cause_34)
{
    for (enum offload_kind kind = OFFLOAD_STAND_ALONE; kind <= OFFLOAD_LIPA; kind++) {
        for (unsigned way = 0; way < 4; way++) {
            struct radio_ue *ue = attached_to("scarce", kind);

            assert_true(ue_connect_pdn(ue, &(struct pdn_options){.apn = LOCAL_APN}));
            if (way >= 2)
                world_await(world_record(ue)->mme.bearers[1].awaits_enb);
            make_move(ue, way % 2 ? BY_S1 : BY_X2);
            if (ue->esm_cause != ESM_CAUSE_SERVICE_OUT_OF_ORDER)
                world_fail(ue, "its request should have been rejected with #34");
            assert_lost_only_the_local(ue);
        }
    }
}

TEST(so_does_one_within_the_network_of_a_stand_alone_gateway)
{
    struct radio_ue *ue = attached_to("scarce", OFFLOAD_STAND_ALONE);

    offer(world.radio->enbs[1], OFFLOAD_STAND_ALONE);
    assert_true(ue_connect_pdn(ue, &(struct pdn_options){.apn = LOCAL_APN}));
    make_move(ue, BY_X2);
    assert_int_equal(ue->esm_cause, ESM_CAUSE_SERVICE_OUT_OF_ORDER);
    assert_lost_only_the_local(ue);
}

TEST(a_lipa_connection_ends_with_the_membership)
{
    for (int is_idle = 0; is_idle <= 1; is_idle++) {
        struct radio_ue *ue = offloaded_ue(OFFLOAD_LIPA, true);

        if (is_idle)
            go_idle(ue);
        subscribe(ue, OFFLOAD_LIPA, (uint32_t)(world.now_ms / 1000) + 60);
        world_run(58000);
        assert_non_null(ue_pdn(ue, LOCAL_APN));
        world_run(3000);
        if (is_idle)
            assert_well_when_back(ue);
        assert_lost_only_the_local(ue);
    }
}

TEST(another_mme_gets_no_context_of_a_ue_that_has_only_lipa)
{
    struct radio_ue *ue = offloaded_ue(OFFLOAD_LIPA, false);
    struct problem problem;

    go_idle(ue);
    assert_int_equal(peer_takes_ue(ue)->cause, GTP_REQUEST_REJECTED);
    assert_false(world_record(ue)->pgw.sessions[0].lbi);
    assert_int_equal(world_record(ue)->mme.state, EMM_DEREGISTERED);
    if (!world_is_blameless(&problem))
        world_fail(ue, problem.text);
}

TEST(and_of_any_other_ue_all_but_the_lipa_connection)
{
    struct radio_ue *ue = offloaded_ue(OFFLOAD_LIPA, true);

    go_idle(ue);

    const struct s10_context *context = peer_takes_ue(ue)->context;

    assert_int_equal(context->pdn_count, 1);
    assert_string_equal(context->pdns[0].apn.name, "scarce");
}
