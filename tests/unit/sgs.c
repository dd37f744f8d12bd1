/* What SGs does over time, and when processes die. The test plays the VLR. */
#include "support/world_peer.h"

#include "common/wire/edrx.h"
#include "common/wire/sgsap.h"
#include "frontend/sgs/sgs.h"
#include "ops/radio/ue_private.h"

#define ONE_MSC "mscs: [{address: 192.0.2.1, location_areas: [{lac: 7}]}]\n"

enum { TS6_1_MS = 10000 };

static const uint8_t new_tmsi[] = {0xf4, 0, 0, 0, 9};

/* By type: how many the VLR has got, and the last, whose strings are gone. */
static unsigned counts[SGSAP_UE_UNREACHABLE + 1];
static struct sgsap_message last[SGSAP_UE_UNREACHABLE + 1];
/* The MSC that speaks, which must also be the one that is spoken to. */
static size_t speaker;

static bool take(void *context, size_t msc, struct bytes pdu)
{
    struct sgsap_message message;

    (void)context;
    assert_int_equal(msc, speaker);
    assert_true(sgsap_decode(pdu, SGSAP_FROM_MME, &message));
    counts[message.type]++;
    last[message.type] = message;
    return true;
}

static void connect_vlr(void)
{
    frontend_sgs_attach(world.frontend, take, NULL);
    for (size_t i = 0; i < world.config.msc_count; i++)
        frontend_sgs_see(world.frontend, i, true);
}

static void say(enum sgsap_type type, uint8_t service)
{
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    sgsap_encode(&pdu, &(struct sgsap_message){.type = type,
                                               .imsi = last[SGSAP_LOCATION_UPDATE_REQUEST].imsi,
                                               .vlr_name = bytes_of_text("\3vlr"),
                                               .lai = last[SGSAP_LOCATION_UPDATE_REQUEST].lai,
                                               .identity = BYTES_OF(new_tmsi),
                                               .service = service});
    assert_false(pdu.failed);
    frontend_sgs_receive(world.frontend, speaker, written(&pdu));
    world_run(100);
}

static struct radio_ue *open_with_ue(const char *yaml)
{
    world_open(1, yaml);
    memset(counts, 0, sizeof counts);
    speaker = 0;
    connect_vlr();

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    ue->settings.combined = true;
    return ue;
}

static struct radio_ue *attaching_ue(void)
{
    struct radio_ue *ue = open_with_ue(ONE_MSC);

    ue_attach(ue);
    world_await(counts[SGSAP_LOCATION_UPDATE_REQUEST]);
    return ue;
}

static void accept_next_update(struct radio_ue *ue)
{
    unsigned before = counts[SGSAP_LOCATION_UPDATE_REQUEST];

    world_await(counts[SGSAP_LOCATION_UPDATE_REQUEST] > before);
    say(SGSAP_LOCATION_UPDATE_ACCEPT, 0);
    rest();
    assert_true(ue->combined);
}

static void attach(struct radio_ue *ue)
{
    ue_attach(ue);
    accept_next_update(ue);
}

static struct radio_ue *combined_ue(void)
{
    struct radio_ue *ue = open_with_ue(ONE_MSC);

    attach(ue);
    assert_well(ue);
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

TEST(a_ue_in_power_saving_mode_is_unreachable_until_it_wakes)
{
    struct radio_ue *ue = open_with_ue(ONE_MSC "power_saving: {psm: true}\n");

    ue->settings.power_saving = (struct ue_power_saving){.has_t3324 = true, .t3324 = 10};
    attach(ue);
    go_idle(ue);
    world_run(11000);
    say(SGSAP_PAGING_REQUEST, SGSAP_SMS);
    assert_int_equal(counts[SGSAP_UE_UNREACHABLE], 1);
    say(SGSAP_ALERT_REQUEST, 0);
    assert_int_equal(ue->enb->count.pages, 0);
    ue_request_service(ue);
    assert_well(ue);
    assert_int_equal(counts[SGSAP_UE_ACTIVITY_INDICATION], 1);
}

/* It is idle, and its next paging window opens in `lead_ms`. */
static struct radio_ue *between_windows(uint64_t lead_ms)
{
    enum { CYCLE_164_S = 10 };
    struct radio_ue *ue = open_with_ue(ONE_MSC "power_saving: {edrx: true}\n");

    ue->settings.power_saving.edrx = (struct edrx){CYCLE_164_S, 1};
    attach(ue);
    go_idle(ue);

    struct paging_window window =
        edrx_next_window(ue->power_saving.edrx, ue->guti.m_tmsi, world.now_ms + lead_ms + 5000, 0);

    world_run(window.start_ms - lead_ms - world.now_ms);
    return ue;
}

TEST(a_page_waits_for_a_near_window_of_extended_drx)
{
    struct radio_ue *ue = between_windows(10000);

    say(SGSAP_PAGING_REQUEST, SGSAP_SMS);
    world_run(8000);
    assert_int_equal(ue->enb->count.pages, 0);
    world_await(counts[SGSAP_SERVICE_REQUEST]);
    assert_int_equal(counts[SGSAP_UE_UNREACHABLE], 0);
}

/* TS 29.118 5.1.3.1 */
TEST(for_a_distant_window_the_vlr_is_told_at_once_and_the_ue_is_still_paged)
{
    struct radio_ue *ue = between_windows(100000);

    say(SGSAP_PAGING_REQUEST, SGSAP_SMS);
    assert_int_equal(last[SGSAP_UE_UNREACHABLE].cause, SGSAP_CAUSE_UE_TEMPORARILY_UNREACHABLE);
    say(SGSAP_ALERT_REQUEST, 0);
    world_await(counts[SGSAP_UE_ACTIVITY_INDICATION]);
    assert_well(ue);
    assert_int_equal(ue->count.pages, 1);
}

TEST(a_ue_changes_its_msc_with_its_location_area_and_the_old_one_has_no_more_say)
{
    struct radio_ue *ue =
        open_with_ue("mscs: [{address: 192.0.2.1, location_areas: [{lac: 7, tacs: [1]}]},"
                     " {address: 192.0.2.2, location_areas: [{lac: 8, tacs: [2, 3]}]}]\n");

    attach(ue);
    go_idle(ue);
    speaker = 1;
    ue_move(ue, world.radio->enbs[1]);
    accept_next_update(ue);
    assert_int_equal(ue->cs.lai.lac, 8);
    speaker = 0;
    say(SGSAP_PAGING_REQUEST, SGSAP_SMS);
    assert_int_equal(last[SGSAP_PAGING_REJECT].cause, SGSAP_CAUSE_NON_EPS_DETACHED);
    frontend_sgs_receive(world.frontend, 0, hex("15 0204 03766c72"));
    rest();
    assert_false(ue->count.pages || world_record(ue)->mme.sgs.unreliable);
    speaker = 1;
    say(SGSAP_PAGING_REQUEST, SGSAP_SMS);
    world_await(counts[SGSAP_SERVICE_REQUEST]);
    assert_well(ue);
}

TEST(the_mscs_of_a_pool_share_the_ues_by_imsi)
{
    open_with_ue("mscs: [{address: 192.0.2.1, location_areas: [{lac: 7}]},"
                 " {address: 192.0.2.2, location_areas: [{lac: 7}]}]\n");
    for (uint64_t tens = 1; tens <= 2; tens++) {
        struct radio_ue *ue = world_add_ue(FIRST_IMSI + 10 * tens);

        speaker = tens % 2;
        ue->settings.combined = true;
        attach(ue);
    }
}

TEST(the_location_area_lies_in_the_plmn_that_the_ue_has_selected)
{
    const struct plmn other = {1, 2, 2};
    struct radio_ue *ue = open_with_ue(ONE_MSC "operators: [{plmn: 001-02}]\n");

    ue->enb->shared[ue->enb->shared_count++] = other;
    enb_update_configuration(ue->enb);
    attach(ue);
    go_idle(ue);
    ue_select_plmn(ue, other);
    accept_next_update(ue);
    assert_true(plmn_equal(last[SGSAP_LOCATION_UPDATE_REQUEST].lai.plmn, other));
    assert_true(plmn_equal(ue->cs.lai.plmn, other));
    say(SGSAP_PAGING_REQUEST, SGSAP_CALL);
    world_await(ue->cs.fallbacks);
    assert_true(plmn_equal(last[SGSAP_SERVICE_REQUEST].tai.plmn, other));
}

/* TS 24.301 5.6.1.5 */
TEST(a_call_away_from_the_only_gateway_is_refused_with_cause_40)
{
    for (int is_lipa = 0; is_lipa <= 1; is_lipa++) {
        struct radio_ue *ue = open_with_ue(ONE_MSC WORLD_GTP);
        struct subscription local = {.apns = {{.apn = {"internet"},
                                               .lipa = is_lipa ? LIPA_CONDITIONAL : 0,
                                               .local_sipto = is_lipa ? 0 : SIPTO_ALLOWED}},
                                     .csgs = {{.in_use = true, .id = 1, .lipa_apns = "internet"}}};

        world_provision(ue, &local);
        ue->enb->gateway = ue->enb->sipto_gateway = world.config.gtp.address;
        ue->enb->csg = (struct cell_csg){.id = 1, .exists = true};
        ue->settings.reattaches = false;
        attach(ue);
        go_idle(ue);
        ue_move(ue, world.radio->enbs[1]);
        ue_request_fallback(ue);
        world_run(1000);
        assert_int_equal(ue->emm_cause, EMM_CAUSE_NO_BEARER_ACTIVE);
        assert_int_equal(ue->cs.fallbacks, 0);
        assert_int_equal(world_record(ue)->pgw.sessions[0].lbi, 0);
    }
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
