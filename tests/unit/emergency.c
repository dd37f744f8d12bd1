/* What the `emergency` scenario cannot show: the configuration's checks, accidents and time. */
#include "support/world_scenes.h"

#include "ops/radio/handover.h"

#define APNS(sos) \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: sos, ipv4: 10.47.0.0/24" sos "}]\n"
#define PCSCF ", pcscf: [10.47.0.1]"

TEST(a_configuration_that_could_not_carry_a_call_is_refused)
{
    static const struct {
        const char *yaml;
        const char *error;
    } cases[] = {
        {APNS(PCSCF) "emergency: {admit: all}", "needs an emergency.apn"},
        {APNS(PCSCF) "emergency: {apn: other}", "not one of the apns"},
        {APNS(PCSCF) "emergency: {apn: internet}", "which is the default"},
        {APNS("") "emergency: {apn: sos}", "would reach nobody"},
        {APNS(PCSCF) "emergency: {apn: sos, arp: 8}", "APN internet uses it"},
        {APNS(PCSCF) "emergency: {apn: sos, qci: 65}", "a GBR QCI"},
        {APNS(PCSCF) "emergency: {numbers: [{number: 11a}]}", "2 to 8 digits"},
    };
    static struct config config;
    struct config_error error;

    FOR_EACH (each, cases) {
        char yaml[512] = "plmn: 001-01\ntacs: [1]\naddress: 10.200.0.1\n";

        text_append(yaml, sizeof yaml, "%s", each->yaml);
        assert_false(config_parse("core.yaml", yaml, &config, &error));
        if (!strstr(error.text, each->error))
            fail_msg("%s", error.text);
    }
}

static struct radio_ue *open_with_ue(void)
{
    world_open(1, "  - {name: sos, ipv4: 10.48.0.0/27, ipv6: '2001:db8:48::/59'}\n"
                  "emergency: {admit: all, apn: sos, ambr: 20M/20M, destinations: "
                  "[192.0.2.0/24]}\n" WORLD_SECOND_SGW);
    return world_add_ue(imsi_parse("001010000000001"));
}

static bool reaches(struct radio_ue *ue, const char *host)
{
    struct uplink datagram = {.pdn = ue_pdn(ue, "sos")->ebi, .to_port = 5060};
    uint64_t before = world.sgi_packets;

    assert_true(ip_parse(host, &datagram.to) && ue_send_udp(ue, &datagram) && world_rest());
    return world.sgi_packets > before;
}

static void close_blameless(void)
{
    struct problem problem;

    if (!world_is_blameless(&problem))
        world_fail(NULL, problem.text);
    world_close();
}

TEST(a_caller_with_no_sim_survives_crashes_and_handovers)
{
    struct radio_ue *ue = open_with_ue();

    ue->settings.has_no_sim = ue->settings.pdn.emergency = true;
    ue->settings.pdn.type = PDN_IPV4V6;
    world.mishap = (struct world_mishap){.armed = true, .call = CALL_COMMIT, .after = true};
    ue_attach(ue);
    assert_true(world_rest() && ue_is_connected(ue));
    assert_int_not_equal(ue_pdn(ue, "sos")->advertisements, 0);
    for (unsigned hop = 1; hop <= WORLD_ENBS; hop++) {
        struct handover_options options = {.kind = hop % 2 ? HANDOVER_X2 : HANDOVER_S1};

        world_crash_worker(hop % WORLD_WORKERS);
        assert_true(world_rest());
        assert_true(enb_hand_over(ue, world.radio->enbs[hop % WORLD_ENBS], &options));
        assert_true(world_rest());
        assert_int_equal(ue->count.handovers, hop);
        assert_true(reaches(ue, "192.0.2.1"));
        assert_false(reaches(ue, "198.51.100.1") || reaches(ue, "2001:db8:ffff::1"));
    }
    assert_int_equal(ue->count.attaches, 1);

    /* With a SIM, and the GUTI of its emergency attach, it is authenticated like any other. */
    ue->settings.has_no_sim = ue->settings.pdn.emergency = false;
    ue_attach(ue);
    world_await(ue->count.attaches == 2);
    assert_true(ue_pdn(ue, "internet") && ue->security.integrity);
    close_blameless();
}

static void call(struct radio_ue *ue)
{
    assert_true(ue_connect_pdn(ue, &(struct pdn_options){.emergency = true}));
    rest();
}

/* It has attached as usual, and then asked for an emergency connection. */
static struct radio_ue *subscribed_caller(const struct subscription *subscription)
{
    struct radio_ue *ue = open_with_ue();

    world_provision(ue, subscription);
    ue_attach(ue);
    rest();
    call(ue);
    return ue;
}

static void assert_confined(struct radio_ue *ue)
{
    struct problem problem;

    rest();
    assert_null(ue_pdn(ue, "internet"));
    assert_true(ue_is_connected(ue) && reaches(ue, "192.0.2.1"));
    assert_int_equal(ue->count.rejects + ue->count.network_detaches, 0);
    if (!world_agrees_on(ue, &problem) || !world_is_accounted_for(&problem))
        world_fail(ue, problem.text);
    close_blameless();
}

TEST(a_failed_reauthentication_spares_the_emergency_connection)
{
    struct radio_ue *ue = subscribed_caller(&(struct subscription){0});

    ue->faults.wrong_response = true;
    world_command(ue, COMMAND_AUTHENTICATE);
    assert_confined(ue);
}

static const enum handover_kind handover_kinds[] = {HANDOVER_X2, HANDOVER_S1};

/* 5.5.1.1.1, 5.5.1.2.1. Area 2 would be in its TAI list, and area 3 has another S-GW. */
TEST(a_handover_into_a_forbidden_area_keeps_the_call_alone)
{
    FOR_EACH (kind, handover_kinds) {
        for (uint16_t tac = 2; tac <= 3; tac++) {
            struct radio_ue *ue = subscribed_caller(
                &(struct subscription){.forbidden_tacs = {{.in_use = true, .tac = tac}}});
            struct handover_options options = {.kind = *kind, .ignores_restrictions = true};

            assert_true(enb_hand_over(ue, world.radio->enbs[tac - 1], &options));
            rest();
            assert_true(ue->count.handovers == 1 && ue->count.updates == 1);
            assert_confined(ue);
        }
    }
}

/* The subscription changes too late for the TAI list, so that no update follows the handover. */
TEST(so_does_one_into_an_area_that_was_forbidden_during_the_call)
{
    FOR_EACH (kind, handover_kinds) {
        struct radio_ue *ue = subscribed_caller(&(struct subscription){0});
        struct handover_options options = {.kind = *kind, .ignores_restrictions = true};

        world_provision(ue, &(struct subscription){.forbidden_tacs = {{.in_use = true, .tac = 2}}});
        rest();
        assert_non_null(ue_pdn(ue, "internet"));
        assert_true(enb_hand_over(ue, world.radio->enbs[1], &options));
        assert_confined(ue);
    }
}

static struct radio_enb *closed_cell(void)
{
    world.radio->enbs[1]->csg = (struct cell_csg){.id = 4711, .exists = true};
    return world.radio->enbs[1];
}

TEST(so_does_one_into_a_closed_cell)
{
    FOR_EACH (kind, handover_kinds) {
        struct radio_ue *ue = subscribed_caller(&(struct subscription){0});

        assert_true(enb_hand_over(ue, closed_cell(), &(struct handover_options){.kind = *kind}));
        world_run(60000);
        assert_int_equal(ue->count.handovers, 1);
        assert_confined(ue);
    }
}

/* 5.3.4.1 steps 3 and 4 */
TEST(a_closed_cell_is_asked_for_only_the_emergency_bearer_of_a_non_member)
{
    struct radio_ue *ue = subscribed_caller(&(struct subscription){0});

    go_idle(ue);
    ue_move(ue, closed_cell());
    ue_request_service(ue);
    world_await(ue_is_connected(ue));
    assert_null(ue_erab(ue, EBI_FIRST));
    assert_confined(ue);
}

/* The eNodeBs let everybody through, so that every refusal is the core's. */
static void ban_all_signalling(void)
{
    world.radio->enbs_ignore_overload = true;
    assert_true(
        world_control("overload", json_pack("{ss}", "override", "on reject-signalling 100")));
    world_run(1000);
}

TEST(overload_refuses_an_ordinary_attach_but_not_an_emergency_one)
{
    struct radio_ue *ue = open_with_ue();

    ban_all_signalling();
    ue_attach(ue);
    world_await(ue->count.rejects && !ue->connection);
    assert_int_equal(ue->emm_cause, EMM_CAUSE_CONGESTION);
    ue->settings.pdn.emergency = true;
    ue_attach(ue);
    rest();
    assert_int_equal(ue->count.rejects, 1);
    assert_true(reaches(ue, "192.0.2.1"));
    close_blameless();
}

/* Nothing in these requests tells the frontend of the emergency. */
TEST(overload_spares_a_ue_that_has_an_emergency_bearer)
{
    struct radio_ue *ue = subscribed_caller(&(struct subscription){0});

    go_idle(ue);
    ban_all_signalling();
    ue_update(ue, 0);
    rest();
    assert_int_equal(ue->count.updates, 1);
    ue_request_service(ue);
    rest();
    assert_true(!ue->count.rejects && reaches(ue, "192.0.2.1"));

    assert_true(ue_disconnect_pdn(ue, ue_pdn(ue, "sos")->ebi));
    rest();
    go_idle(ue);
    ue_request_service(ue);
    world_await(ue->count.rejects);
    assert_int_equal(ue->emm_cause, EMM_CAUSE_CONGESTION);
    close_blameless();
}

TEST(a_caller_is_paged_under_overload)
{
    struct radio_ue *ue = subscribed_caller(&(struct subscription){0});

    go_idle(ue);
    ban_all_signalling();
    world_send_downlink(&ue_pdn(ue, "sos")->ipv4, 5060);
    world_await(ue->count.packets_received);
    close_blameless();
}

/* 4.3.7.4.2.2 and 4.3.7.4.2.3: the same request fails where it is no emergency. */
TEST(a_congested_apn_holds_back_no_emergency)
{
    struct radio_ue *ue = open_with_ue();

    world.config.apns[0].attach_back_off = true;
    world.config.apns[0].max_bearers = world.config.apns[3].max_bearers = 1;
    for (unsigned i = 1; i <= 2; i++) {
        struct radio_ue *other = i == 1 ? ue : world_add_ue(FIRST_IMSI + 1);

        world_provision(other, &(struct subscription){.apns = {{.apn = {"internet"}}}});
        ue_attach(ue = other);
        world_run(5000);
        if (ue->registered)
            call(ue);
    }
    assert_true(!ue->registered && ue->emm_cause == EMM_CAUSE_CONGESTION);
    ue->settings.pdn.emergency = true;
    ue_attach(ue);
    rest();
    assert_true(ue_is_connected(ue) && reaches(ue, "192.0.2.1"));
    close_blameless();
}
