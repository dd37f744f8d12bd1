/* What the `sharing` scenario does not show: the configuration's checks, the gauge, and accidents.
 */
#include "support/world_peer.h"

#include "ops/radio/handover.h"
#include "workers/engine/tallies.h"

static const struct plmn home = {1, 1, 2}, other = {1, 2, 2};

TEST(a_faulty_list_of_operators_is_refused)
{
    static const struct {
        const char *yaml;
        const char *error;
    } cases[] = {
        {"operators: [{plmn: 001-02}, {plmn: 001-02}]", "listed twice"},
        {"operators: [{plmn: 001-02}, {plmn: 001-03}, {plmn: 001-04}, {plmn: 001-05}, "
         "{plmn: 001-06}, {plmn: 001-07}]",
         "6 PLMNs at most"},
        {"operators: [{plmn: 001-01, equivalent_plmns: [001-02]}]", "top-level"},
        {"operators: [{plmn: 001-02, imsi_prefixes: [001-02]}]", "digits of an IMSI"},
        {"rfsp: [{index: 257}]", "1 to 256"},
    };
    static struct config config;
    struct config_error error;

    FOR_EACH (each, cases) {
        char yaml[512] = "plmn: 001-01\ntacs: [1]\naddress: 10.200.0.1\n"
                         "apns: [{name: internet, ipv4: 10.45.0.0/16}]\n";

        text_append(yaml, sizeof yaml, "%s", each->yaml);
        assert_false(config_parse("core.yaml", yaml, &config, &error));
        if (!strstr(error.text, each->error))
            fail_msg("%s", error.text);
    }
}

TEST(a_prefix_counts_its_leading_zeros)
{
    struct imsi_prefixes prefixes = {1, {digits_parse("00102", 5, 5)}};

    assert_true(imsi_prefixes_fit(&prefixes, imsi_parse("001020000000001")));
    assert_false(imsi_prefixes_fit(&prefixes, imsi_parse("010200000000001")));
    assert_false(imsi_prefixes_fit(&prefixes, imsi_parse("001010000000102")));
}

/* It is attached in the first PLMN, and selects the other wherever else it goes. */
static struct radio_ue *open_shared(const char *yaml)
{
    world_open(1, yaml);
    for (size_t i = 1; i < WORLD_ENBS; i++) {
        struct radio_enb *enb = world.radio->enbs[i];

        enb->shared[enb->shared_count++] = other;
        enb_update_configuration(enb);
    }

    struct radio_ue *ue = world_add_ue(FIRST_IMSI);

    ue_move(ue, world.radio->enbs[0]);
    ue->settings.plmn = other;
    ue_attach(ue);
    rest();
    assert_true(plmn_equal(ue->guti.plmn, home));
    return ue;
}

static void take_gauge(void *context, enum store_status status, const struct tally *tallies,
                       size_t count)
{
    int64_t *ues = context;

    (void)status;
    for (size_t i = 0; i < count; i++) {
        if (strcmp(tallies[i].name, TALLY_OF_PLMN "001-01") == 0)
            ues[0] = tallies[i].value;
        if (strcmp(tallies[i].name, TALLY_OF_PLMN "001-02") == 0)
            ues[1] = tallies[i].value;
    }
}

static void assert_gauge(int64_t at_home, int64_t at_other)
{
    int64_t ues[2] = {0};

    assert_int_equal(subscribers_tallies(world.subscribers, take_gauge, ues), OUTCOME_DONE);
    assert_int_equal(ues[0], at_home);
    assert_int_equal(ues[1], at_other);
}

TEST(the_gauge_follows_a_ue_that_changes_plmn_and_s_gw_while_a_worker_dies)
{
    struct radio_ue *ue = open_shared("operators: [{plmn: 001-02}]\n" WORLD_SECOND_SGW);

    assert_gauge(1, 0);
    go_idle(ue);
    world.mishap = (struct world_mishap){.armed = true, .call = CALL_COMMIT, .after = true};
    ue_move(ue, world.radio->enbs[2]);
    rest();
    assert_true(plmn_equal(ue->guti.plmn, other));
    assert_true(plmn_equal(world_record(ue)->pgw.sessions[0].facts.network, other));
    assert_gauge(0, 1);
    ue_request_service(ue);
    assert_served(ue);
    ue_detach(ue);
    rest();
    assert_gauge(0, 0);
    world_close();
}

TEST(a_path_switch_to_an_operator_that_refuses_the_ue_ends_its_service)
{
    struct radio_ue *ue = open_shared("operators: [{plmn: 001-02, imsi_prefixes: [00102]}]\n");

    assert_true(enb_hand_over(ue, world.radio->enbs[1],
                              &(struct handover_options){.ignores_restrictions = true}));
    rest();
    assert_false(ue->registered);
    assert_int_equal(ue->emm_cause, EMM_CAUSE_PLMN_NOT_ALLOWED);
    assert_gauge(0, 0);
    world_close();
}

TEST(an_emergency_caller_is_served_by_any_operator)
{
    struct radio_ue *ue =
        open_shared("  - {name: sos, ipv4: 10.48.0.0/27}\n"
                    "emergency: {admit: authenticated, apn: sos, destinations: [192.0.2.0/24]}\n"
                    "operators: [{plmn: 001-02, imsi_prefixes: [00102], apns: [internet]}]\n");

    ue_detach(ue);
    rest();
    ue_move(ue, world.radio->enbs[1]);
    ue->settings.pdn.emergency = true;
    ue_attach(ue);
    rest();
    assert_true(ue_is_connected(ue) && ue_pdn(ue, "sos") && plmn_equal(ue->guti.plmn, other));
    world_close();
}

TEST(a_ue_of_a_further_plmn_goes_to_another_mme_and_comes_back)
{
    struct radio_ue *ue = open_shared("operators: [{plmn: 001-02}]\n" WORLD_PEER);

    go_idle(ue);
    ue_move(ue, world.radio->enbs[1]);
    rest();
    assert_true(plmn_equal(ue->guti.plmn, other));

    const struct s10_message *response = peer_takes_ue(ue);

    assert_int_equal(response->cause, GTP_ACCEPTED);
    assert_gauge(0, 0);
    peer_gives_ue(ue, response->context);
    rest();
    assert_true(plmn_equal(ue->guti.plmn, other) && ue->guti.mme_group != PEER_MME_GROUP);
    assert_int_equal(ue->count.attaches, 1);
    assert_gauge(0, 1);
    ue_request_service(ue);
    assert_served(ue);
    world_close();
}
