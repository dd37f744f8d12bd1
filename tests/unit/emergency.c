/* What the `emergency` scenario cannot show: the configuration's checks, accidents and time. */
#include "support/world.h"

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
    world_open(
        1, "  - {name: sos, ipv4: 10.48.0.0/27, ipv6: '2001:db8:48::/59'}\n"
           "emergency: {admit: all, apn: sos, destinations: [192.0.2.0/24]}\n" WORLD_SECOND_SGW);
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

TEST(a_failed_reauthentication_spares_the_emergency_connection)
{
    struct radio_ue *ue = open_with_ue();

    ue_attach(ue);
    assert_true(world_rest() && ue_connect_pdn(ue, &(struct pdn_options){.emergency = true}));
    assert_true(world_rest());
    ue->faults.wrong_response = true;
    world_command(ue, COMMAND_AUTHENTICATE);
    assert_true(world_rest());
    assert_null(ue_pdn(ue, "internet"));
    assert_true(reaches(ue, "192.0.2.1"));
    close_blameless();
}
