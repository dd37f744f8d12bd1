/* Each of the world's checks fails when it should, and a seed decides everything. */
#include "support/life.h"

static struct problem problem;

#define assert_objects(check, words)                  \
    do {                                              \
        assert_false(check);                          \
        if (!strstr(problem.text, words))             \
            fail_msg("it objects: %s", problem.text); \
    } while (0)

/* It has two PDN connections, the second with a dedicated bearer. */
static struct radio_ue *add_caller(struct life *life, imsi_t imsi)
{
    *life = (struct life){.ue = world_add_ue(imsi)};
    life->stranger = radio_add_stranger(life->ue->enb);
    life_subscribe_to_all(life);
    life_provision(life);
    ue_attach(life->ue);
    assert_true(world_rest());
    ue_connect_pdn(life->ue, &(struct pdn_options){.apn = "ims"});
    assert_true(world_rest());
    assert_int_equal(ue_bearer_count(life->ue), 3);
    assert_true(world_is_blameless(&problem) && world_agrees_on(life->ue, &problem) &&
                world_carries_packets(life->ue, &problem) && world_is_accounted_for(&problem));
    return life->ue;
}

static struct life life;

static struct radio_ue *start(void)
{
    world_open(1, "");
    return add_caller(&life, imsi_parse("001010000000001"));
}

TEST(any_difference_between_ue_and_core_is_seen)
{
    struct radio_ue *ue = start();
    const struct {
        void *octet;
        const char *words;
    } changes[] = {
        {&ue->registered, "record_in_use"},
        {&ue->guti.m_tmsi, "m_tmsi"},
        {ue->security.kasme, "kasme"},
        {&ue->ue_ambr, "ue_ambr"},
        {&ue->bearers[5]->pdn->ipv4.octets[3], "ipv4"},
        {&ue->bearers[6]->pdn->ambr, "pdn->ambr"},
        {&ue->bearers[7]->qos.guaranteed, "ue->qos"},
        {&ue->bearers[7]->filters[0].remote_ports, "filters"},
        {&ue->connection->erabs[7]->uplink.teid, "uplink"},
    };

    FOR_EACH (change, changes) {
        *(uint8_t *)change->octet ^= 1;
        assert_objects(world_agrees_on(ue, &problem), change->words);
        *(uint8_t *)change->octet ^= 1;
    }

    struct record *record = world_record(ue);

    record->sgws[0].bearers[2] = (struct sgw_bearer){0};
    world_write_record(ue, record);
    assert_objects(world_agrees_on(ue, &problem), "S-GW 0");
}

TEST(a_user_plane_that_has_lost_its_sessions_is_seen)
{
    struct radio_ue *ue = start();

    world.faults.pfcp_loss = 100;
    world_restart_gateway();
    assert_objects(world_carries_packets(ue, &problem), "carries nothing");
    assert_objects(world_is_accounted_for(&problem), "gateway.sessions");
}

TEST(a_leak_and_an_address_that_is_held_twice_are_seen)
{
    struct radio_ue *ue = start();
    struct life other;
    struct lease taken =
        world_record(add_caller(&other, ue->imsi + 1))->pgw.sessions[0].addresses.ipv4;
    struct record *record = world_record(ue);

    record->mme.m_tmsi = 0;
    world_write_record(ue, record);
    assert_objects(world_is_accounted_for(&problem), "claims");
    record = world_record(ue);
    record->pgw.sessions[0].addresses.ipv4 = taken;
    world_write_record(ue, record);
    assert_objects(world_is_accounted_for(&problem), "held twice");
}

TEST(a_repeated_count_is_seen_even_if_no_ue_gets_it)
{
    struct radio_ue *ue = start();
    struct record *record = world_record(ue);

    record->mme.security.downlink_count--;
    world_write_record(ue, record);
    world.faults.nas_loss = 100;
    world_command(ue, COMMAND_REALLOCATE_GUTI);
    world_run(100);
    assert_objects(world_is_blameless(&problem), "COUNT is used twice");
}

TEST(a_repeated_sqn_is_seen)
{
    static struct subscriber subscriber;
    struct radio_ue *ue = start();

    assert_int_equal(subscribers_get(world.subscribers, ue->imsi, &subscriber), OUTCOME_DONE);
    subscriber.sqn--;
    assert_int_equal(subscribers_update(world.subscribers, &subscriber, true), OUTCOME_DONE);
    world_command(ue, COMMAND_AUTHENTICATE);
    world_run(100);
    assert_objects(world_is_blameless(&problem), "SQN is used twice");
}

TEST(errors_and_violations_are_seen)
{
    struct radio_ue *ue = start();

    log_error("something broke");
    assert_objects(world_is_blameless(&problem), "something broke");
    enb_receive_s1ap(ue->enb, 0, hex("ffff"));
    assert_objects(world_is_blameless(&problem), "violation");
}

static uint64_t outcome_of_a_wild_life(void)
{
    struct radio_ue *ue = start();

    world.faults = (struct world_faults){.nas_loss = 5,
                                         .nas_duplicates = 5,
                                         .pfcp_loss = 5,
                                         .pfcp_duplicates = 5,
                                         .result_loss = 1,
                                         .frame_duplicates = 5,
                                         .jitter_ms = 20};
    for (int i = 0; i < 100; i++) {
        life_do_something(&life);
        world_run(world_random(300));
    }
    return hash_u64(world.now_ms ^ ue->count.nas_received) ^ world_random(UINT32_MAX);
}

TEST(a_seed_decides_everything)
{
    uint64_t first = outcome_of_a_wild_life();

    assert_int_equal(outcome_of_a_wild_life(), first);
}
