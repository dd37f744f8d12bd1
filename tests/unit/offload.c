/* Who may be offloaded, and where to: the rules that the scenarios `sipto` and `lipa` do not reach.
 */
#include "support/unit.h"

#include "ops/provision/services.h"
#include "workers/mme/offload.h"
#include "workers/remote/s6a/codec.h"

#define NETWORK "lhncampus.lhn.epc.mnc001.mcc001.3gppnetwork.org"
#define CORE                                                                    \
    "plmn: 001-01\ntacs: [1, 2]\naddress: 10.0.0.1\ngtp: {address: 10.0.0.1}\n" \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}]\n"                            \
    "diameter: {identity: mme.test, peers: [{identity: hss.test}]}\n"           \
    "roaming: [{plmn: 001-02}, {plmn: 001-03, local_breakout: true}]\n"

#define OWN 1001010000000001
#define HOME_ROUTED 1001020000000001
#define BREAKING_OUT 1001030000000001

enum { GROUP = 7 };

static struct config config;
static struct config_error error;
static struct arena arena;
static struct step step = {.config = &config, .arena = &arena};
static struct mme_ue ue;

static bool configure(const char *sipto)
{
    char yaml[1024] = CORE;

    text_append(yaml, sizeof yaml, "sipto: %s\n", sipto);
    return config_parse("test", yaml, &config, &error);
}

static void begin(imsi_t imsi)
{
    assert_true(configure("{pgws: [{address: 10.0.0.2, tacs: [2]}], apns: [internet],"
                          " local_networks: [{id: " NETWORK ", address: 10.0.0.3}]}"));
    arena_reset(&arena);
    step.subject = imsi;
    ue = (struct mme_ue){.link.tai = {config.plmn, 2}};
}

static struct ip_address host(uint8_t number)
{
    return (struct ip_address){IPV4_SIZE, {10, 0, 0, number}};
}

/* The last octet of the gateway, where 9 is the usual one; or 0 when none is left. */
static unsigned chosen(struct subscribed_apn subscribed, uint8_t failures)
{
    struct mme_pdn pdn = {.apn = {"internet"}, .pgw_choice = failures};
    struct candidates pgws =
        offload_pgws(&step, &ue, &subscribed, &pdn, (struct candidates){1, {host(9)}});

    if (failures >= pgws.count)
        return 0;
    assert_int_equal(pdn.offload == NO_OFFLOAD, pgws.addresses[failures].octets[3] == 9);
    return pgws.addresses[failures].octets[3];
}

#define CHOSEN(...) chosen((struct subscribed_apn){__VA_ARGS__}, 0)

TEST(the_nearest_permitted_gateway_is_chosen)
{
    begin(OWN);
    assert_int_equal(CHOSEN(), 2);
    ue.link.local.network = bytes_of_text("lhnunknown.lhn.epc.mnc001.mcc001.3gppnetwork.org");
    assert_int_equal(CHOSEN(), 2);
    ue.link.local.network = bytes_of_text("LHNCAMPUS.lhn.epc.mnc001.mcc001.3gppnetwork.org");
    assert_int_equal(CHOSEN(), 3);
    ue.link.local.sipto_gateway = host(4);
    assert_int_equal(CHOSEN(), 4);
    assert_int_equal(CHOSEN(.local_sipto = SIPTO_PROHIBITED), 2);
    assert_int_equal(CHOSEN(.local_sipto = SIPTO_PROHIBITED, .sipto = SIPTO_PROHIBITED), 9);
    assert_int_equal(CHOSEN(.static_ipv4 = host(77)), 9);
    assert_int_equal(CHOSEN(.lipa = LIPA_CONDITIONAL), 9);
}

TEST(the_usual_gateway_follows_a_silent_one)
{
    begin(OWN);
    assert_int_equal(chosen((struct subscribed_apn){0}, 1), 9);
    assert_int_equal(chosen((struct subscribed_apn){0}, 2), 0);
}

TEST(a_visitor_needs_its_own_permission_and_local_breakout)
{
    begin(BREAKING_OUT);
    assert_int_equal(CHOSEN(.sipto = SIPTO_ALLOWED, .local_breakout = true), 2);
    assert_int_equal(CHOSEN(.sipto = SIPTO_ALLOWED), 9);
    assert_int_equal(CHOSEN(.local_breakout = true), 9);
    begin(HOME_ROUTED);
    assert_int_equal(CHOSEN(.sipto = SIPTO_ALLOWED, .local_breakout = true), 9);
}

static bool has_lipa(struct subscription *profile)
{
    ue.profile = step_pack(&step, &subscription_schema, profile);
    return lipa_applies(&step, &ue, &profile->apns[0], "home");
}

TEST(lipa_needs_the_permission_the_group_and_the_visited_network)
{
    struct subscription profile = {.apns = {{.apn = {"home"}, .lipa = LIPA_ONLY}},
                                   .csgs = {{.in_use = true, .id = GROUP, .lipa_apns = "home"}}};

    begin(HOME_ROUTED);
    ue.link.gateway = host(5);
    ue.link.csg = (struct cell_csg){.id = GROUP, .exists = true};
    assert_false(has_lipa(&profile));
    assert_false(lipa_is_required(&step, &ue, &profile.apns[0]));
    profile.lipa_when_roaming = true;
    assert_true(has_lipa(&profile));

    step.now_ms = 2000;
    profile.csgs[0].expiry = 1;
    assert_false(has_lipa(&profile));
    profile.csgs[0].expiry = 0;
    profile.apns[0].lipa = LIPA_PROHIBITED;
    assert_false(has_lipa(&profile));
}

TEST(another_hss_allows_lipa_in_the_visited_network)
{
    /* TS 29.272 7.3.132: code 1617 of vendor 10415, with LIPA_ALLOWED. */
    static const uint8_t data[] = {0, 0, 6, 0x51, 0x80, 0, 0, 16, 0, 0, 0x28, 0xaf, 0, 0, 0, 1};
    struct s6a_message message = {0};
    struct avp_fault fault = {0};
    struct subscription profile;

    begin(HOME_ROUTED);
    subscription_data_read(&step, (struct avps){BYTES_OF(data), &fault, NULL}, &message);
    assert_int_equal(fault.result, 0);
    assert_int_equal(message.parts, PART_LIPA);
    assert_true(subscription_read(message.profile, &profile) && profile.lipa_when_roaming);
}

TEST(a_local_network_needs_an_id_that_s1ap_can_carry)
{
    assert_false(configure("{local_networks: [{id: campus, address: 10.0.0.3}]}"));
    assert_non_null(strstr(error.text, "32 characters or more"));
    assert_false(configure("{local_networks: [{id: " NETWORK ", address: 10.0.0.3},"
                           " {id: " NETWORK ", address: 10.0.0.4}]}"));
    assert_non_null(strstr(error.text, "twice"));
}

/* As it is written back, or why it is refused. */
static const char *reread(const char *option)
{
    static struct field_text out;
    static struct problem problem;
    struct subscribed_apn apn;
    char text[128] = "";

    text_append(text, sizeof text, "%s", option);
    out.text[0] = '\0';
    if (!subscribed_apn_parse(text, &config, &apn, &problem))
        return problem.text;
    subscribed_apn_append(&out, &apn);
    return out.text;
}

TEST(the_permissions_survive_an_export)
{
    begin(OWN);
    assert_string_equal(reread("internet,sipto=no,local_sipto=yes"),
                        "internet,sipto=no,local_sipto=yes");
    assert_string_equal(reread("home,lipa=only"), "home,lipa=only");
    assert_non_null(strstr(reread("home,lipa=conditional"), "no such APN"));
    assert_non_null(strstr(reread("internet,lipa=only,ipv4=10.45.0.9"), "static address"));
    assert_non_null(strstr(reread("internet,lipa=yes"), "prohibited, only or conditional"));
    assert_non_null(strstr(reread("internet,sipto=maybe"), "yes or no"));
}
