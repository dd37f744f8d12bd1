/* Bearer procedures that a UE or its eNodeB does not see through. */
#include "support/world_scenes.h"

#include "workers/mme/transport.h"

/* An eNodeB's inactivity timer is shorter than five times T3486. */
TEST(a_ue_that_ignores_a_modification_is_not_paged_for_ever)
{
    struct radio_ue *ue = attached_ue();

    ue_ignore(ue, ESM_MODIFY_BEARER_REQUEST, UINT8_MAX);
    world_provision(
        ue, &(struct subscription){.apns = {{.apn = {"internet"}, .ambr = {1000000, 1000000}}}});
    world_command(ue, COMMAND_PAGE);
    for (unsigned attempt = 1; attempt <= NAS_ATTEMPTS; attempt++) {
        world_await(ue->count.ignored == attempt);
        enb_release_ue(ue, S1AP_CAUSE_USER_INACTIVITY);
    }
    rest();
    assert_int_equal(ue->count.pages, NAS_ATTEMPTS - 1);
    assert_true(ue_is_idle(ue));
    assert_int_equal(world_record(ue)->mme.bearers[0].state, BEARER_ACTIVE);
    assert_int_equal(ue->count.attaches, 1);
}
