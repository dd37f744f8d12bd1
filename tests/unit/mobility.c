/* Handovers that collide with something else. Tracking area 3 has an S-GW of its own. */
#include "support/world_scenes.h"

#include "ops/radio/handover.h"
#include "workers/mme/mobility.h"

enum { HOME, NEIGHBOUR, FAR, VOICE_EBI = EBI_FIRST + 1 };

#define BY(...) (&(const struct handover_options){.kind = __VA_ARGS__})

static const struct subscription plain = {.apns = {{.apn = {"internet"}}}};
static const struct subscription with_voice = {
    .apns = {{.apn = {"internet"}}},
    .rules = {{.apn = {"internet"},
               .rule = {.name = "voice",
                        .precedence = 10,
                        .qos = {.qci = 6, .arp.priority = 7},
                        .filter_count = 1,
                        .filters = {{.direction = FILTER_BOTH_WAYS,
                                     .protocol = 17,
                                     .remote_ports = {4000, 4000}}}}}}};

static struct radio_ue *traveller(void)
{
    world_open(1, WORLD_SECOND_SGW);

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    world_provision(ue, &with_voice);
    ue_attach(ue);
    assert_well(ue);
    assert_non_null(ue->bearers[VOICE_EBI]);
    return ue;
}

static void start(struct radio_ue *ue, unsigned cell, const struct handover_options *options)
{
    assert_true(enb_hand_over(ue, world.radio->enbs[cell], options));
}

static enum ue_outcome try(struct radio_ue *ue, unsigned cell,
                           const struct handover_options *options)
{
    start(ue, cell, options);
    rest();
    return ue->handover_outcome;
}

static const struct mme_ue *mme_of(const struct radio_ue *ue)
{
    return &world_record(ue)->mme;
}

static void assert_gone(const struct radio_ue *ue)
{
    struct problem problem;

    rest();
    assert_false(ue->registered);
    if (!world_agrees_on(ue, &problem) || !world_is_accounted_for(&problem))
        world_fail(ue, problem.text);
}

TEST(the_ue_never_falls_eight_hops_behind)
{
    struct radio_ue *ue = traveller();

    for (unsigned round = 0; round < 2; round++) {
        assert_int_equal(try(ue, !round, BY(HANDOVER_X2)), UE_SUCCEEDED);
        for (unsigned failures = 0; failures < 8; failures++)
            assert_int_equal(try(ue, FAR, BY(HANDOVER_S1, .refused_erabs = ALL_ERABS)),
                             UE_REJECTED);
        if (!ue_is_connected(ue))
            ue_request_service(ue);
        assert_served(ue);
    }
    assert_int_equal(try(ue, FAR, BY(HANDOVER_S1)), UE_SUCCEEDED);
    assert_well(ue);
}

TEST(no_hop_is_given_to_two_enbs)
{
    struct radio_ue *ue = traveller();

    for (unsigned failures = 0; ue_is_connected(ue); failures++) {
        uint8_t count = mme_of(ue)->access_keys.chaining_count;

        try(ue, NEIGHBOUR + failures % 2, BY(HANDOVER_S1, .refused_erabs = ALL_ERABS));
        assert_int_not_equal(mme_of(ue)->access_keys.chaining_count, count);
    }
    ue_request_service(ue);
    assert_served(ue);
    assert_int_equal(try(ue, FAR, BY(HANDOVER_S1)), UE_SUCCEEDED);
    assert_well(ue);
}

TEST(a_restriction_that_comes_during_a_handover_reaches_the_target)
{
    struct radio_ue *ue = traveller();
    struct subscription restricted = with_voice;

    restricted.forbidden_tacs[0] = (struct forbidden_tac){true, FAR + 1};
    start(ue, NEIGHBOUR, BY(HANDOVER_S1));
    world_await(mme_of(ue)->handover.stage == HANDOVER_EXECUTING);
    world_provision(ue, &restricted);
    world_command(ue, COMMAND_PAGE);
    assert_well(ue);
    assert_ptr_equal(ue->enb, world.radio->enbs[NEIGHBOUR]);
    assert_false(enb_hand_over(ue, world.radio->enbs[FAR], BY(HANDOVER_X2)));
}

TEST(a_repeated_tau_accept_lists_the_area_that_the_ue_has_been_handed_to)
{
    struct radio_ue *ue = traveller();

    ue_ignore(ue, EMM_TAU_ACCEPT, 1);
    world.config.new_guti_at_tau = true;
    start(ue, FAR, BY(HANDOVER_X2));
    world_await(ue->count.ignored == 1 && !ue->handover);
    start(ue, HOME, BY(HANDOVER_X2));
    assert_well(ue);
    assert_int_equal(ue->tai_list.tais[0].tac, HOME + 1);
}

TEST(a_release_during_a_path_switch_fails_it)
{
    struct radio_ue *ue = traveller();

    start(ue, FAR, BY(HANDOVER_X2));
    world_await(awaits_path_switch(mme_of(ue)));
    world_command(ue, COMMAND_RELEASE);
    rest();
    assert_int_equal(ue->handover_outcome, UE_REJECTED);
    ue_request_service(ue);
    assert_well(ue);
}

TEST(the_new_sgw_learns_that_the_ue_has_gone_idle_meanwhile)
{
    struct radio_ue *ue = traveller();

    start(ue, FAR, BY(HANDOVER_X2));
    world_await(mme_of(ue)->sgw_change.stage == SGW_CREATING);
    ue_set_coverage(ue, false);
    world_break_association(ue->enb);
    rest();
    assert_int_equal(mme_of(ue)->sgw.teid, 1);
    FOR_EACH (bearer, world_record(ue)->sgws[1].bearers)
        assert_int_equal(bearer->enb.address.size, 0);
}

TEST(a_detach_before_the_pgw_has_heard_of_the_new_sgw_ends_its_session)
{
    struct radio_ue *ue = traveller();

    start(ue, FAR, BY(HANDOVER_S1));
    world_await(ue->enb == world.radio->enbs[FAR]);
    world_step(); /* so that the command is right behind Handover Notify */
    world_command(ue, COMMAND_DETACH);
    assert_gone(ue);
}

TEST(a_relocation_is_not_undone_once_the_pgw_has_been_told)
{
    struct radio_ue *ue = traveller();

    world.faults.first_gateway_is_deaf = true;
    start(ue, FAR, BY(HANDOVER_X2));
    world_await(world_record(ue)->sgws[1].sessions[0].awaits_pgw);
    world_run(UINT64_C(2) * world.config.timer_ms[TIMER_USER_PLANE]);
    world.faults.first_gateway_is_deaf = false;
    rest();
    ue_request_service(ue);
    assert_well(ue);
    assert_int_equal(ue->count.attaches, 1);
}

TEST(a_deletion_outlasts_any_number_of_refusals)
{
    struct radio_ue *ue = traveller();
    struct record *record;

    go_idle(ue);
    record = world_record(ue);
    record->mme.handover = (struct handover){.stage = HANDOVER_OFFERED,
                                             .peer = {world.radio->address, 1},
                                             .timer.deadline_ms = world.now_ms + 30000};
    world_write_record(ue, record);
    world_provision(ue, &plain);
    world_command(ue, COMMAND_PAGE);
    rest();
    ue_request_service(ue);
    assert_well(ue);
    assert_null(ue->bearers[VOICE_EBI]);
}
