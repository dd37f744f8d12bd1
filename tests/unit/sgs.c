/* What SGs does over time, and when processes die. The test plays the VLR. */
#include "support/world_scenes.h"

#include "common/wire/sgsap.h"
#include "frontend/sgs/sgs.h"
#include "ops/radio/ue_private.h"

enum { LAC = 7, TS6_1_MS = 10000 };

static const uint8_t new_tmsi[] = {0xf4, 0, 0, 0, 9};

/* By type: how many the VLR has got, and the last, whose strings are gone. */
static unsigned counts[SGSAP_UE_UNREACHABLE + 1];
static struct sgsap_message last[SGSAP_UE_UNREACHABLE + 1];

static bool take(void *context, size_t msc, struct bytes pdu)
{
    struct sgsap_message message;

    (void)context;
    assert_int_equal(msc, 0);
    assert_true(sgsap_decode(pdu, SGSAP_FROM_MME, &message));
    counts[message.type]++;
    last[message.type] = message;
    return true;
}

static void connect_vlr(void)
{
    frontend_sgs_attach(world.frontend, take, NULL);
    frontend_sgs_see(world.frontend, 0, true);
}

static void say(enum sgsap_type type, uint8_t service)
{
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    sgsap_encode(&pdu, &(struct sgsap_message){.type = type,
                                               .imsi = FIRST_IMSI,
                                               .vlr_name = bytes_of_text("\3vlr"),
                                               .lai = {world.config.plmn, LAC},
                                               .identity = BYTES_OF(new_tmsi),
                                               .service = service});
    assert_false(pdu.failed);
    frontend_sgs_receive(world.frontend, 0, written(&pdu));
    world_run(100);
}

static struct radio_ue *attaching_ue(void)
{
    world_open(1, "mscs: [{address: 192.0.2.1, location_areas: [{lac: 7}]}]\n");
    memset(counts, 0, sizeof counts);
    connect_vlr();

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    ue->settings.combined = true;
    ue_attach(ue);
    world_await(counts[SGSAP_LOCATION_UPDATE_REQUEST]);
    return ue;
}

static struct radio_ue *combined_ue(void)
{
    struct radio_ue *ue = attaching_ue();

    say(SGSAP_LOCATION_UPDATE_ACCEPT, 0);
    assert_well(ue);
    assert_true(ue->combined);
    return ue;
}

/* For the timers that take an hour. */
static void await_long(const unsigned *count)
{
    for (unsigned minutes = 0; !*count && minutes < 180; minutes++)
        world_run(60000);
    assert_int_not_equal(*count, 0);
}

TEST(a_silent_vlr_holds_the_accept_for_ts6_1)
{
    struct radio_ue *ue = attaching_ue();

    world_run(TS6_1_MS - 500);
    assert_false(ue->registered);
    assert_well(ue);
    assert_false(ue->combined);
    assert_int_equal(ue->emm_cause, EMM_CAUSE_MSC_NOT_REACHABLE);

    say(SGSAP_LOCATION_UPDATE_ACCEPT, 0);
    assert_int_equal(last[SGSAP_STATUS].cause, SGSAP_CAUSE_NOT_COMPATIBLE_WITH_STATE);
}

TEST(an_update_outlives_every_worker)
{
    struct radio_ue *ue = attaching_ue();

    for (unsigned i = 0; i < WORLD_WORKERS; i++)
        world_crash_worker(i);
    say(SGSAP_LOCATION_UPDATE_ACCEPT, 0);
    assert_well(ue);
    assert_int_equal(ue->cs.tmsi, 9);
    assert_int_equal(counts[SGSAP_LOCATION_UPDATE_REQUEST], 1);
    assert_int_equal(counts[SGSAP_TMSI_REALLOCATION_COMPLETE], 1);
}

TEST(an_update_within_the_location_area_does_not_trouble_the_vlr)
{
    struct radio_ue *ue = combined_ue();

    go_idle(ue);
    ue_update(ue, TAU_ACTIVE);
    assert_well(ue);
    assert_int_equal(ue->count.updates, 1);
    assert_true(ue->combined);
    assert_int_equal(counts[SGSAP_LOCATION_UPDATE_REQUEST], 1);
}

TEST(a_detach_is_indicated_three_times_and_then_accepted)
{
    struct radio_ue *ue = combined_ue();

    ue_detach(ue);
    world_await(counts[SGSAP_IMSI_DETACH_INDICATION] == 3);
    assert_true(ue->registered);
    rest();
    assert_int_equal(ue->last_message, EMM_DETACH_ACCEPT);
    assert_int_equal(counts[SGSAP_IMSI_DETACH_INDICATION], 3);
    assert_false(record_in_use(world_record(ue)));
}

TEST(an_imsi_detach_leaves_the_ue_attached_for_eps)
{
    struct radio_ue *ue = combined_ue();

    ue_send_emm(ue, &(struct emm_message){.type = EMM_DETACH_REQUEST,
                                          .detach_type = DETACH_IMSI,
                                          .ksi = ue->security.ksi,
                                          .guti = ue->guti});
    world_await(counts[SGSAP_IMSI_DETACH_INDICATION]);
    assert_int_equal(last[SGSAP_IMSI_DETACH_INDICATION].detach_type, SGSAP_EXPLICIT);
    say(SGSAP_IMSI_DETACH_ACK, 0);
    assert_int_equal(ue->last_message, EMM_DETACH_ACCEPT);
    assert_well(ue);
}

TEST(a_silent_ue_is_unreachable_and_then_implicitly_detached)
{
    struct radio_ue *ue = combined_ue();

    go_idle(ue);
    ue_set_coverage(ue, false);
    world_run(UINT64_C(60) * 60000);
    say(SGSAP_PAGING_REQUEST, SGSAP_SMS);
    assert_int_equal(last[SGSAP_UE_UNREACHABLE].cause, SGSAP_CAUSE_UE_UNREACHABLE);
    await_long(&counts[SGSAP_IMSI_DETACH_INDICATION]);
    assert_int_equal(last[SGSAP_IMSI_DETACH_INDICATION].detach_type, SGSAP_IMPLICIT);
}

TEST(after_a_reset_a_periodic_update_restores_the_association)
{
    struct radio_ue *ue = combined_ue();

    go_idle(ue);
    frontend_sgs_receive(world.frontend, 0, hex("15 0204 03766c72"));
    world_await(world_record(ue)->mme.sgs.unreliable);
    ue_update(ue, TAU_PERIODIC);
    world_await(counts[SGSAP_LOCATION_UPDATE_REQUEST] == 2);
    say(SGSAP_LOCATION_UPDATE_ACCEPT, 0);
    ue_request_service(ue);
    assert_well(ue);
    assert_true(ue->combined);
    assert_false(world_record(ue)->mme.sgs.unreliable);
}

TEST(a_page_is_sent_once_and_then_forgotten)
{
    struct radio_ue *ue = combined_ue();

    go_idle(ue);
    ue->faults.ignore_pages = UINT8_MAX;
    say(SGSAP_PAGING_REQUEST, SGSAP_CALL);
    world_run(30000);
    assert_int_equal(ue->count.pages, 1);
    ue_request_service(ue);
    assert_well(ue);
    assert_int_equal(counts[SGSAP_SERVICE_REQUEST], 0);
}

TEST(a_tracking_area_lies_in_one_location_area)
{
    static struct config config;
    struct config_error error;

    assert_false(config_parse("test",
                              "plmn: 001-01\ntacs: [1]\naddress: 192.0.2.9\n"
                              "apns: [{name: internet, ipv4: 10.45.0.0/16}]\n"
                              "mscs: [{address: 192.0.2.1, location_areas: [{lac: 7, tacs: [1]}]},"
                              " {address: 192.0.2.2, location_areas: [{lac: 8, tacs: [1]}]}]\n",
                              &config, &error));
    assert_non_null(strstr(error.text, "is in location area 7 already"));
}
