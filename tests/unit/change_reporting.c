/* What the P-GW knows of a UE's place, in the world. */
#include "support/world_scenes.h"

static struct radio_ue *attached(uint8_t changes)
{
    world_open(1, "");

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    world.config.apns[0].report_location = changes;
    ue_attach(ue);
    rest();
    return ue;
}

static struct place known_place(const struct radio_ue *ue)
{
    return world_record(ue)->pgw.sessions[0].watch.place;
}

static void update_in(struct radio_ue *ue, unsigned enb)
{
    go_idle(ue);
    ue_move(ue, world.radio->enbs[enb]);
    ue_update(ue, 0);
    rest();
}

TEST(nothing_is_kept_unless_it_is_ordered)
{
    struct radio_ue *ue = attached(0);

    update_in(ue, 1);
    assert_int_equal(world_record(ue)->mme.link.tai.tac, 2);
    assert_int_equal(known_place(ue).tai.tac, 0);
    assert_int_equal(world_record(ue)->mme.pdns[0].reported_place.tai.tac, 0);
}

TEST(an_idle_ue_reports_its_new_area_but_not_its_cell)
{
    struct radio_ue *ue = attached(CHANGES_OF_TAI);
    struct place first = known_place(ue);

    assert_int_equal(first.tai.tac, 1);
    update_in(ue, 2);
    assert_int_equal(known_place(ue).tai.tac, 3);
    assert_int_equal(known_place(ue).ecgi.cell, first.ecgi.cell);
    ue_request_service(ue);
    assert_well(ue);
}

TEST(orders_change_without_paging)
{
    struct radio_ue *ue = attached(0);

    update_in(ue, 2);
    world.config.apns[0].report_location = CHANGES_OF_BOTH;
    world_provision(ue, &(struct subscription){0});
    rest();
    assert_int_equal(known_place(ue).tai.tac, 3);
    assert_int_equal(known_place(ue).ecgi.cell, world_record(ue)->mme.link.ecgi.cell);
    world.config.apns[0].report_location = 0;
    world_provision(ue, &(struct subscription){0});
    rest();
    assert_int_equal(world_record(ue)->mme.pdns[0].reports, 0);
    assert_int_equal(ue->count.pages, 0);
    ue_request_service(ue);
    assert_well(ue);
}
