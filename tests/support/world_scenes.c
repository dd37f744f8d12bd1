#include "support/world_scenes.h"

void rest(void)
{
    if (!world_rest())
        world_fail(NULL, "the world does not come to rest");
}

void assert_served(struct radio_ue *ue)
{
    struct problem problem;

    rest();
    if (!world_is_blameless(&problem) || !world_agrees_on(ue, &problem) ||
        !world_carries_packets(ue, &problem))
        world_fail(ue, problem.text);
}

void assert_well(struct radio_ue *ue)
{
    struct problem problem;

    assert_served(ue);
    if (!world_is_accounted_for(&problem))
        world_fail(ue, problem.text);
}

struct radio_ue *detached_ue(void)
{
    world_open(1, "");
    return world_add_ue(FIRST_IMSI);
}

struct radio_ue *attached_ue(void)
{
    struct radio_ue *ue = detached_ue();

    ue_attach(ue);
    assert_well(ue);
    return ue;
}

void go_idle(struct radio_ue *ue)
{
    enb_release_ue(ue, S1AP_CAUSE_USER_INACTIVITY);
    rest();
    assert_true(ue_is_idle(ue));
}
