/* Presence reporting areas, places in bearer responses and paused charging, within one core. */
#include "support/world_scenes.h"

#include "common/wire/bcd.h"

#define APN(keys) "apns: [{name: internet, ipv4: 10.45.0.0/16, " keys "}]\n"

static const struct plmn plmn = {1, 1, 2};

static bool has_cell(struct bytes elements, uint32_t cell)
{
    return presence_elements_contain(elements, (struct tai){plmn, 1}, (struct ecgi){plmn, cell});
}

TEST(every_kind_of_element_is_understood)
{
    /* clang-format off */
    static const uint8_t given[] = {
        0x11, 1, 1, 1, 0, 0,
        0x00, 0xf1, 0x10, 0, 9,                     /* TAI */
        0x00, 0xf1, 0x10, 0x01, 0x23, 0x45,         /* macro eNodeB */
        0x00, 0xf1, 0x10, 0x0a, 0xbc, 0xde, 0xf0,   /* home eNodeB */
        0x00, 0xf2, 0x10, 0x00, 0x00, 0x01, 0x01,   /* another network's cell */
        0x00, 0xf1, 0x10, 0, 1, 2, 0xff,            /* RAI */
        2,
        0x00, 0xf1, 0x10, 0x80, 0x00, 0x03,         /* short macro eNodeB */
        0x00, 0xf1, 0x10, 0x10, 0x00, 0x01,         /* long macro eNodeB */
        0xee,
    };
    /* clang-format on */
    enum { WITHOUT_EXTENDED = 38 };
    struct bytes elements;

    for (size_t size = 1; size < sizeof given - 1; size++)
        assert_int_equal(presence_elements_read((struct bytes){given, size}, &elements),
                         size == WITHOUT_EXTENDED);
    assert_true(presence_elements_read(BYTES_OF(given), &elements));
    assert_int_equal(elements.size, sizeof given - 1);
    assert_true(presence_elements_contain(elements, (struct tai){plmn, 9}, (struct ecgi){0}));
    assert_true(has_cell(elements, 0x12345ff) && has_cell(elements, 0xabcdef0));
    assert_true(has_cell(elements, 0xfff) && has_cell(elements, 0x80000ff));
    assert_false(has_cell(elements, 0x1234600) || has_cell(elements, 0xabcdef1));
    assert_false(has_cell(elements, 0x101) || has_cell(elements, 0x1000));
    assert_false(has_cell(elements, 0x800007f));
}

TEST(a_time_zone_is_read_as_it_was_written)
{
    for (int minutes = -720; minutes <= 840; minutes += 15) {
        uint8_t octet[1];
        struct writer writer = WRITER_OF(octet);
        struct reader reader = reader_of(BYTES_OF(octet));

        bcd_time_zone_write(&writer, minutes);
        assert_int_equal(bcd_time_zone_read(&reader), minutes);
    }
}

static bool is_refused(const char *keys, const char *why)
{
    static struct config config;
    struct config_error error;
    char yaml[512] = "plmn: 001-01\ntacs: [1]\naddress: 10.200.0.1\n";

    text_append(yaml, sizeof yaml, "%s", keys);
    return !config_parse("test", yaml, &config, &error) && strstr(error.text, why);
}

TEST(an_area_is_described_in_one_place)
{
    assert_true(is_refused(APN("presence: {tacs: [1]}"), "needs an id"));
    assert_true(is_refused(APN("presence: {id: 7}"), "only if"));
    assert_true(is_refused(APN("presence: {id: 0x800001, tacs: [1]}"), "only if"));
    assert_true(is_refused(APN("mtu: 1400") "presence_areas: [{id: 0x800001}]", "needs tacs"));
    assert_true(is_refused(APN("mtu: 1400") "presence_areas: [{id: 0x800001, tacs: [1]}, "
                                            "{id: 0x800001, tacs: [2]}]",
                           "another area"));
}

static struct radio_ue *attach(void)
{
    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    ue_attach(ue);
    rest();
    return ue;
}

static void update_in(struct radio_ue *ue, unsigned enb)
{
    go_idle(ue);
    ue_move(ue, world.radio->enbs[enb]);
    rest();
    ue_update(ue, TAU_PERIODIC);
    rest();
}

static const struct pgw_session *session_of(const struct radio_ue *ue)
{
    return &world_record(ue)->pgw.sessions[0];
}

static void change_area(struct radio_ue *ue, struct presence_area area)
{
    world.config.apns[0].presence.area = area;
    world_provision(ue, &(struct subscription){0});
    rest();
}

TEST(an_area_is_ordered_changed_and_given_up_without_paging)
{
    world_open(1, "");

    struct radio_ue *ue = attach();

    update_in(ue, 1);

    uint32_t cell = world_record(ue)->mme.link.ecgi.cell;

    change_area(ue, (struct presence_area){7, .enb_count = 1, .enbs = {cell >> 8}});
    assert_true(world_record(ue)->pcrf.sessions[0].is_inside);
    change_area(ue, (struct presence_area){7, .cell_count = 1, .cells = {cell + 1}});
    assert_int_equal(session_of(ue)->presence.status, PRESENCE_OUTSIDE);
    change_area(ue, (struct presence_area){8, .tac_count = 1, .tacs = {3}});
    ue_move(ue, world.radio->enbs[2]);
    rest();
    assert_int_equal(session_of(ue)->presence.status, PRESENCE_INSIDE);
    change_area(ue, (struct presence_area){0});
    assert_int_equal(world_record(ue)->mme.pdns[0].reports, 0);
    assert_int_equal(ue->count.pages, 0);
    ue_request_service(ue);
    rest();
    assert_well(ue);
}

TEST(a_place_is_retrieved_without_paging_and_kept_only_if_wanted)
{
    struct subscription plain = {
        .rules = {{{"internet"},
                   .rule = {.name = "plain",
                            .qos.qci = 9,
                            .filter_count = 1,
                            .filters = {{.direction = FILTER_BOTH_WAYS, .protocol = 17}}}}}};

    world_open(1, "");

    struct radio_ue *ue = attach();

    update_in(ue, 1);
    world_provision(ue, &plain);
    rest();
    assert_int_equal(world_record(ue)->pgw.last_place.tai.tac, 0);
    world.config.apns[0].locate_bearers = true;
    world_provision(ue, &(struct subscription){0});
    rest();
    assert_int_equal(world_record(ue)->pgw.last_place.tai.tac, 2);
    assert_false(session_of(ue)->locating.is_owed);
    assert_int_equal(ue->count.pages, 0);
    ue_request_service(ue);
    rest();
    assert_well(ue);
}

static bool pauses_on_radio_loss(struct radio_ue *ue)
{
    enb_release_ue(ue, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
    rest();
    return session_of(ue)->is_paused;
}

TEST(only_an_sgw_on_another_node_pauses_and_a_new_one_ends_that)
{
    world_open(1, WORLD_SECOND_SGW);
    world.config.apns[0].charging_pause = true;

    struct radio_ue *ue = attach();

    assert_false(pauses_on_radio_loss(ue));
    ue_move(ue, world.radio->enbs[2]);
    rest();
    ue_request_service(ue);
    rest();
    assert_true(pauses_on_radio_loss(ue));
    world_send_downlink(&ue_pdn(ue, NULL)->ipv4, 4000);
    world_await(ue->count.packets_received);
    rest();
    assert_false(session_of(ue)->is_paused);
    assert_true(pauses_on_radio_loss(ue));
    ue_move(ue, world.radio->enbs[0]);
    rest();
    assert_false(session_of(ue)->is_paused);
    ue_request_service(ue);
    rest();
    assert_well(ue);
}

TEST(failed_paging_pauses_until_the_ue_is_back)
{
    world_open(1, WORLD_SECOND_SGW);
    world.config.apns[0].charging_pause = true;

    struct radio_ue *ue = attach();

    update_in(ue, 2);
    ue->faults.ignore_pages = UINT8_MAX;
    world_send_downlink(&ue_pdn(ue, NULL)->ipv4, 4000);
    world_await(ue->count.pages);
    assert_false(session_of(ue)->is_paused);
    rest();
    assert_true(session_of(ue)->is_paused);
    ue->faults.ignore_pages = 0;
    world_send_downlink(&ue_pdn(ue, NULL)->ipv4, 4000);
    world_await(ue->count.packets_received);
    assert_well(ue);
    assert_false(session_of(ue)->is_paused);
}
