/* Sleeping UEs in the world, whose clock can wait for them. */
#include "support/world_scenes.h"

#include "common/wire/edrx.h"

enum { MINUTE_MS = 60000, HOUR = 3600, CYCLE_61_S = 5, CYCLE_164_S = 10 };

static const struct ue_power_saving dozes = {.has_t3324 = true, .t3324 = 10};
static const struct ue_power_saving listens_rarely = {.edrx = {CYCLE_164_S, 1}};

static struct radio_ue *idle_device(const char *yaml, struct ue_power_saving wishes)
{
    world_open(1, yaml);
    world.config.apns[0].delay_tolerant = true;

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    ue->settings.power_saving = wishes;
    ue_attach(ue);
    rest();
    go_idle(ue);
    return ue;
}

static void send_packet(struct radio_ue *ue)
{
    world_send_downlink(&ue_pdn(ue, NULL)->ipv4, 4000);
    world_run(100);
}

static size_t buffered(void)
{
    return gateway_status(world.gateways[0]).buffered_packets;
}

/* Waits until one has just closed. */
static struct paging_window distant_window(const struct radio_ue *ue)
{
    struct edrx edrx = ue->power_saving.edrx;

    world_run(edrx_next_window(edrx, ue->guti.m_tmsi, world.now_ms, 0).end_ms - world.now_ms);
    return edrx_next_window(edrx, ue->guti.m_tmsi, world.now_ms, 0);
}

/* The example of TS 36.304 annex B, whose ten high bits are 150. */
TEST(windows_follow_the_hashed_id)
{
    const uint32_t m_tmsi = 0x12341234;
    const uint64_t frame_0_ms = UINT64_C(315964782000) + UINT64_C(130000) * 1024 * 10240;
    const uint64_t frame_ms = 10240;
    struct paging_window window =
        edrx_next_window((struct edrx){CYCLE_164_S, 2}, m_tmsi, frame_0_ms, 0);

    assert_int_equal(edrx_hashed_id(m_tmsi), 0x259dd322);
    assert_int_equal(window.start_ms - frame_0_ms, 6 * frame_ms + 2560);
    assert_int_equal(window.end_ms - window.start_ms, 2560);
    window = edrx_next_window((struct edrx){CYCLE_164_S, 2}, m_tmsi, window.end_ms - 1, 500);
    assert_int_equal(window.start_ms - frame_0_ms, 6 * frame_ms + 2560 + 500);
    /* Six does not divide 1024, so frame 0 comes four after frame 1020. */
    window = edrx_next_window((struct edrx){CYCLE_61_S, 1}, m_tmsi, frame_0_ms - 3 * frame_ms, 0);
    assert_int_equal(window.start_ms - frame_0_ms, 2560);
}

TEST(nothing_is_granted_until_configured)
{
    struct radio_ue *ue = idle_device(
        "timers: {t3412: 10h}\n", (struct ue_power_saving){true, 0, 20 * HOUR, {CYCLE_164_S, 1}});

    assert_false(ue->power_saving.has_t3324 || ue->power_saving.edrx.cycle);
    assert_int_equal(ue->t3412, 186 * 60);
    send_packet(ue);
    assert_true(ue_is_connected(ue));
}

TEST(low_priority_has_its_own_period)
{
    struct radio_ue *ue =
        idle_device("power_saving: {extended_t3412: true, low_priority_t3412: 24h}\n",
                    (struct ue_power_saving){0});

    assert_int_equal(ue->t3412, 54 * 60);
    ue->settings.access_class = ACCESS_LOW_PRIORITY;
    ue_update(ue, 0);
    rest();
    assert_int_equal(ue->t3412, 24 * HOUR);
    assert_int_equal(world_record(ue)->mme.t3412_seconds, 24 * HOUR);
}

TEST(without_extended_buffering_a_sleepers_data_ages_out)
{
    struct radio_ue *ue = idle_device("power_saving: {psm: true}\n", dozes);

    world_run(11000);
    send_packet(ue);
    world_run(MINUTE_MS);
    assert_int_equal(ue->count.pages + buffered(), 0);
    ue_update(ue, TAU_PERIODIC);
    world_run(5000);
    assert_true(ue_is_idle(ue));
    send_packet(ue);
    assert_int_equal(ue->count.pages, 1);
    assert_well(ue);
}

TEST(data_waits_for_the_periodic_update)
{
    struct radio_ue *ue =
        idle_device("power_saving: {psm: true, max_buffering: 1h}\ntimers: {t3412: 4m}\n", dozes);

    world_run(11000);
    send_packet(ue);

    uint64_t until_ms = world_record(ue)->mme.power_saving.buffered_until_ms;

    world_run(MINUTE_MS);
    send_packet(ue);
    assert_int_equal(world_record(ue)->mme.power_saving.buffered_until_ms, until_ms);
    world_await(ue->count.packets_received == 2);
    assert_int_equal(ue->count.pages, 0);
    assert_int_equal(ue->count.periodic_updates, 1);
    go_idle(ue);
    send_packet(ue);
    assert_int_equal(ue->count.pages, 1);
    assert_well(ue);
}

TEST(extended_buffering_ends_and_begins_again)
{
    struct radio_ue *ue = idle_device("power_saving: {psm: true, max_buffering: 2m}\n", dozes);

    world_run(11000);
    for (int round = 0; round < 2; round++) {
        send_packet(ue);
        world_run(110000);
        assert_int_equal(buffered(), 1);
        world_run(45000);
        assert_int_equal(buffered(), 0);
    }
    ue_update(ue, TAU_PERIODIC);
    rest();
    assert_true(ue_is_idle(ue));
}

TEST(all_attempts_fall_in_one_window)
{
    struct radio_ue *ue =
        idle_device("power_saving: {edrx: true, max_buffering: 1h}\n", listens_rarely);
    struct paging_window window = distant_window(ue);

    ue->faults.ignore_pages = 2;
    send_packet(ue);
    world_await(ue->count.pages);
    assert_in_range(world.now_ms, window.start_ms - 1000, window.start_ms);
    world_await(ue->count.packets_received);
    assert_int_equal(ue->count.pages, 3);
    assert_in_range(world.now_ms, window.start_ms, window.end_ms - 1280);
    assert_well(ue);
}

TEST(a_ue_that_sleeps_before_its_window_is_not_paged)
{
    struct radio_ue *ue =
        idle_device("power_saving: {edrx: true, psm: true, max_buffering: 1h}\n",
                    (struct ue_power_saving){.has_t3324 = true, .edrx = {CYCLE_164_S, 1}});

    send_packet(ue);
    world_run(200000);
    assert_int_equal(ue->count.pages, 0);
    ue_request_service(ue);
    world_await(ue->count.packets_received);
}

TEST(a_bearer_procedure_is_held_until_the_window)
{
    struct radio_ue *ue = idle_device("power_saving: {edrx: true}\n", listens_rarely);
    struct paging_window window = distant_window(ue);
    struct subscription changed = {
        .apns = {{.apn = {"internet"}, .qos = {.qci = 7, .arp = {.priority = 5}}}}};

    world_provision(ue, &changed);
    world_await(ue->count.modifications);
    assert_true(world.now_ms >= window.start_ms - 1000);
    assert_int_equal(ue->bearers[EBI_FIRST]->qos.qci, 7);
    assert_well(ue);
}

TEST(a_new_arp_alone_wakes_nobody)
{
    struct radio_ue *ue = idle_device("power_saving: {edrx: true}\n", listens_rarely);
    struct subscription changed = {
        .apns = {{.apn = {"internet"}, .qos = {.qci = 9, .arp = {.priority = 5}}}}};

    world_provision(ue, &changed);
    world_await(world_record(ue)->pgw.bearers[0].terms.qos.arp.priority == 5);
    assert_int_equal(world_record(ue)->mme.bearers[0].qos.arp.priority, 5);
    world_run(200000);
    assert_int_equal(ue->count.pages, 0);
}

TEST(a_deactivation_is_answered_without_waiting_for_a_ue_in_extended_drx)
{
    struct radio_ue *ue = idle_device("power_saving: {edrx: true}\n", listens_rarely);
    struct subscription changed = {
        .rules = {{.apn = {"internet"},
                   .rule = {.name = "readings",
                            .qos = {.qci = 7},
                            .filter_count = 1,
                            .filters = {{.direction = FILTER_BOTH_WAYS, .protocol = 17}}}}}};

    ue_request_service(ue);
    rest();
    world_provision(ue, &changed);
    world_await(ue_bearer_count(ue) == 2);
    rest();
    ue_ignore(ue, ESM_DEACTIVATE_BEARER_REQUEST, 1);
    world_provision(ue, &(struct subscription){0});
    world_await(!world_record(ue)->pgw.bearers[1].lbi);
    assert_int_equal(world_record(ue)->mme.bearers[1].state, BEARER_DEACTIVATING);
    world_await(!world_record(ue)->mme.bearers[1].ebi);
    assert_well(ue);
}
