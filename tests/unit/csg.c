/* What the `csg` scenario cannot show: time, and what happens in between. */
#include "support/world_peer.h"

#include "common/wire/gtpv2/values.h"
#include "ops/radio/handover.h"

enum { GROUP = 4711, RELEASE_AFTER_MS = 10000 };

static void subscribe(const struct radio_ue *ue, uint32_t expiry)
{
    world_provision(
        ue, &(struct subscription){.amf = 0x8000,
                                   .csgs = {{.in_use = true, .id = GROUP, .expiry = expiry}}});
}

/* It returns when the cell has been told that the membership has expired. */
static struct radio_ue *expired_member(bool is_hybrid)
{
    struct radio_ue *ue = detached_ue();
    uint64_t began_ms = world.now_ms;

    ue->enb->csg = (struct cell_csg){.id = GROUP, .exists = true, .is_hybrid = is_hybrid};
    subscribe(ue, (uint32_t)(began_ms / 1000) + 60);
    ue_attach(ue);
    world_await(ue_is_connected(ue));
    world_await(ue->connection->csg_membership == CSG_NOT_MEMBER);
    assert_in_range(world.now_ms - began_ms, 59000, 61000);
    return ue;
}

TEST(a_closed_cell_has_its_time_before_the_mme_releases_the_ue)
{
    struct radio_ue *ue = expired_member(false);

    world_crash_worker(0);
    world_run(RELEASE_AFTER_MS - 1000);
    assert_true(ue_is_connected(ue));
    world_await(ue_is_idle(ue));
    assert_int_equal(ue->release_cause, S1AP_CAUSE_CSG_SUBSCRIPTION_EXPIRY);
    assert_int_equal(ue->count.context_modifications, 1);
    ue_move(ue, world.radio->enbs[1]);
    ue_request_service(ue);
    assert_well(ue);
}

static void assert_stays(struct radio_ue *ue)
{
    world_run(UINT64_C(2) * RELEASE_AFTER_MS);
    assert_int_equal(ue->count.releases, 0);
    assert_well(ue);
}

TEST(a_renewal_in_that_time_keeps_it)
{
    struct radio_ue *ue = expired_member(false);

    subscribe(ue, 0);
    world_await(ue->connection->csg_membership == CSG_MEMBER);
    assert_stays(ue);
}

TEST(so_does_a_handover_to_an_open_cell)
{
    struct radio_ue *ue = expired_member(false);

    assert_true(enb_hand_over(ue, world.radio->enbs[1], &(struct handover_options){0}));
    assert_stays(ue);
}

static struct cell_csg at_pgw(const struct radio_ue *ue)
{
    rest();
    return world_record(ue)->pgw.sessions[0].watch.csg;
}

TEST(the_pgw_hears_of_the_cells_that_carry_packets)
{
    struct radio_ue *ue = detached_ue();
    struct radio_enb *hybrid = ue->enb;

    hybrid->csg = (struct cell_csg){.id = GROUP, .exists = true, .is_hybrid = true};
    world.config.csg.report = REPORT_HYBRID_MEMBER | REPORT_HYBRID_VISITOR;
    ue_attach(ue);
    assert_true(cell_csg_equal(at_pgw(ue), hybrid->csg));
    subscribe(ue, 0);
    assert_true(at_pgw(ue).is_member);
    go_idle(ue);
    ue_move(ue, world.radio->enbs[1]);
    ue_update(ue, 0);
    assert_true(at_pgw(ue).exists);
    ue_request_service(ue);
    assert_false(at_pgw(ue).exists);
    assert_true(enb_hand_over(ue, hybrid, &(struct handover_options){0}));
    assert_true(at_pgw(ue).is_member);
    assert_well(ue);
}

TEST(a_hybrid_cell_keeps_it_as_a_visitor)
{
    assert_stays(expired_member(true));
}

/* The donor is another node's gateway. It accepts, and gives no more than the cause. */
static void accept_at_donor(uint8_t donor, struct bytes request)
{
    uint8_t buffer[32];
    struct writer response = WRITER_OF(buffer);
    struct gtpv2_packet packet;

    assert_int_equal(gtpv2_packet_read(request, &packet), GTPV2_FRAMED);
    packet.header.type++;

    struct length_mark length = gtpv2_begin(&response, &packet.header);

    write_bytes(&response, hex("02 0002 00 1000"));
    length_end(&response, length);
    world_send_gtp(donor, written(&response));
}

/* 4.3.20. It attaches as a phone, for a context that the other MME can give back as a relay's. */
TEST(a_relay_node_from_another_mme_keeps_its_donor)
{
    enum { DONOR = 7 };

    world_open(1, WORLD_PEER "relay_nodes: true\n");

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    world_provision(ue, &(struct subscription){.is_relay = true});
    ue_attach(ue);
    rest();
    go_idle(ue);

    struct s10_context context = *peer_takes_ue(ue)->context;

    context.sgw = context.pdns[0].pgw = rig_tunnel(DONOR, 1);
    ue->settings.is_relay = true;
    ue->enb->gateway = context.sgw.address;
    peer_gives_ue(ue, &context);
    accept_at_donor(DONOR, world_await_gtp(DONOR, GTPV2_MODIFY_BEARER_REQUEST));
    world_await(ue->count.updates && ue_is_idle(ue));
    assert_true(world_record(ue)->mme.uses_donor);

    ue_request_service(ue);
    accept_at_donor(DONOR, world_await_gtp(DONOR, GTPV2_MODIFY_BEARER_REQUEST));
    assert_true(ue_is_connected(ue));
    assert_true(
        enb_hand_over(ue, world.radio->enbs[1], &(struct handover_options){.kind = HANDOVER_S1}));
    world_await(!ue->handover);
    assert_int_equal(ue->handover_failure, S1AP_CAUSE_HANDOVER_TARGET_NOT_ALLOWED);
}
