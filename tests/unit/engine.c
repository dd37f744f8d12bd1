/* The engine's promises, one at a time, in the whole core on a virtual clock. */
#include "support/world.h"

#define FIRST_IMSI UINT64_C(1001010000000001)

static void rest(void)
{
    if (!world_rest())
        world_fail(NULL, "the world does not come to rest");
}

static void assert_well(struct radio_ue *ue)
{
    struct problem problem;

    rest();
    if (!world_is_blameless(&problem) || !world_agrees_on(ue, &problem) ||
        !world_carries_packets(ue, &problem) || !world_is_accounted_for(&problem))
        world_fail(ue, problem.text);
}

TEST(a_ue_attaches)
{
    world_open(1, "");

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    ue_attach(ue);
    assert_well(ue);
}
