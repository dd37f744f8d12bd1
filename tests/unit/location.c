/* Location reporting, trace and paging priority in the world: the cases that wait for timers. */
#include "support/world_scenes.h"

#include "ops/radio/handover.h"

static struct location_fix locate(struct radio_ue *ue)
{
    struct location_fix fix;

    world_command(ue, COMMAND_LOCATE);
    rest();
    schema_read(world_record(ue)->mme.locating.fix, &location_fix_schema, &fix);
    assert_true(fix.at_ms);
    return fix;
}

static void trace(struct radio_ue *ue, uint32_t id)
{
    struct subscription traced = {.trace = {.reference.id = id, .nodes = TRACE_ENB}};

    assert_true(ip_parse("2001:db8::9", &traced.trace.collector));
    world_provision(ue, &traced);
    rest();
}

static void hand_over(struct radio_ue *ue, unsigned enb, enum handover_kind kind)
{
    assert_true(
        enb_hand_over(ue, world.radio->enbs[enb], &(struct handover_options){.kind = kind}));
    rest();
}

TEST(a_move_within_an_enb_is_known_only_by_asking)
{
    struct radio_ue *ue = attached_ue();
    uint32_t first = world_record(ue)->mme.link.ecgi.cell;

    enb_change_cell(ue, 2);
    rest();
    assert_int_equal(world_record(ue)->mme.link.ecgi.cell, first);
    assert_int_equal(locate(ue).ecgi.cell, first + 2);
    assert_false(ue->connection->reports_cells);
    assert_well(ue);
}

TEST(a_ue_that_is_not_found_has_its_last_cell)
{
    struct radio_ue *ue = attached_ue();

    go_idle(ue);
    ue_set_coverage(ue, false);

    struct location_fix fix = locate(ue);

    assert_false(fix.is_current);
    assert_int_equal(fix.tai.tac, 1);
    ue_set_coverage(ue, true);
    assert_true(locate(ue).is_current);
    assert_well(ue);
}

TEST(cell_reports_last_as_long_as_the_order)
{
    struct radio_ue *ue = attached_ue();

    world.config.apns[0].report_location = CHANGES_OF_ECGI;
    ue->faults.fail_locations = 1;
    world_provision(ue, &(struct subscription){0});
    rest();
    assert_false(ue->connection->reports_cells);
    hand_over(ue, 1, HANDOVER_S1);
    assert_true(ue->connection->reports_cells);
    world.config.apns[0].report_location = 0;
    world_provision(ue, &(struct subscription){0});
    rest();
    assert_false(ue->connection->reports_cells);
    assert_well(ue);
}

TEST(a_recording_session_outlasts_handovers_but_not_its_trace)
{
    struct radio_ue *ue = attached_ue();

    trace(ue, 1);

    struct s1ap_trace first = ue->connection->trace;

    assert_int_equal(first.collector.size, IPV6_SIZE);
    hand_over(ue, 1, HANDOVER_X2);
    hand_over(ue, 2, HANDOVER_S1);
    assert_int_equal(ue->connection->trace.id.session, first.id.session);
    trace(ue, 2);
    assert_int_equal(ue->connection->trace.id.reference.id, 2);
    go_idle(ue);
    world_provision(ue, &(struct subscription){0});
    rest();
    assert_int_equal(ue->count.pages, 0);
    ue_request_service(ue);
    assert_well(ue);
    assert_false(ue->connection->trace.collector.size);
}

TEST(paging_priority_ends_with_its_paging)
{
    struct radio_ue *ue = attached_ue();

    world.config.priority.arp = 3;
    world_provision(ue, &(struct subscription){.mps = MPS_EPS | MPS_INVOKED});
    rest();
    go_idle(ue);
    ue->faults.ignore_pages = (uint8_t)world.config.paging_attempts;
    world_send_downlink(&ue_pdn(ue, NULL)->ipv4, 4000);
    world_run(60000);
    assert_int_equal(ue->count.pages, world.config.paging_attempts);
    assert_int_equal(ue->paging_priority, 3);
    world_command(ue, COMMAND_PAGE);
    assert_well(ue);
    assert_int_equal(ue->paging_priority, 0);
}
