/* This core's MME and this core's HSS as two nodes, over a wire that is late, lossy or hostile. */
#include "support/s6a_stand.h"
#include "support/tshark.h"

#include "workers/mme/emm.h"

#define ZONES "zone_codes_are_tacs: true"
#define NO_HSS "functions: [mme, sgw, pgw, pcrf]"
#define NO_MME "functions: [hss]"

enum {
    AIR = DIAMETER_AUTHENTICATION_INFORMATION,
    ULR = DIAMETER_UPDATE_LOCATION,
    CLR = DIAMETER_CANCEL_LOCATION,
    IDR = DIAMETER_INSERT_SUBSCRIBER_DATA,
    DSR = DIAMETER_DELETE_SUBSCRIBER_DATA,
    PUR = DIAMETER_PURGE_UE,
    NOR = DIAMETER_NOTIFY,
};

static const struct subscription plain = {.amf = 0x8000};
static const struct bytes silence;
static struct stand_core *mme, *hss;

static void open_cores(const struct subscription *subscription)
{
    mme = stand_core("mme.test", ZONES, NO_HSS);
    hss = stand_core("hss.test", ZONES, NO_MME);
    stand_provision(hss, subscription);
}

/* The UE stays in vetting, which keeps its context without any bearer or signalling. */
static void begin_update(struct stand_core *core)
{
    core->record.mme.vetting.stage = VETTING_CHALLENGE;
    core->record.mme.imeisv = UINT64_C(13534900612345607);
    location_update(stand_begin(core), &core->record.mme, true);
    core->record.mme.home.awaited = AWAITS_RESTORATION;
    stand_end(core);
}

static void locate(struct stand_core *core)
{
    begin_update(core);
    assert_int_equal(stand_relay(core, hss, ULR), DIAMETER_SUCCESS);
}

static void leave(struct stand_core *core)
{
    core->record.mme.vetting = (struct vetting){0};
    stand_wake(core);
}

static const struct subscription *profile_at(struct stand_core *core)
{
    return profile_of(&core->step, &core->record.mme);
}

static void pass(struct stand_core *core, uint64_t deadline_ms)
{
    assert_true(deadline_ms > stand_now_ms);
    stand_now_ms = deadline_ms;
    stand_wake(core);
}

static struct subscription rich(void)
{
    struct subscription subscription = {
        .msisdn = 14917012345,
        .ue_ambr = {5000000000, 7000000},
        .t3412_seconds = 600,
        .forbidden_tacs = {{true, 2}, {true, 0x1234}},
        .apns = {{.apn = {"ims"}, .pdn_type = PDN_IPV6, .qos = {6, .arp = {3, true, false}}},
                 {.apn = {"internet"}, .ambr = {1000, 0}},
                 {.apn = {WILDCARD_APN}, .pdn_type = PDN_IPV4}}};

    subscription.apns[1].static_ipv4 = ip_from_bytes(hex("0a2d0009"));
    subscription.apns[1].static_ipv6 = ip_from_bytes(hex("20010db8000000070000000000000000"));
    return subscription;
}

TEST(tshark_reads_every_message_of_a_subscribers_life)
{
    struct subscription subscription = rich();

    open_cores(&subscription);
    mme->record.mme.vetting.link.tai.plmn = mme->config.plmn;
    authentication_begin(stand_begin(mme), &mme->record.mme);
    stand_end(mme);
    stand_relay(mme, hss, AIR);
    assert_int_equal(mme->record.mme.vetting.stage, VETTING_CHALLENGE);
    locate(mme);
    hss_watch(stand_begin(hss), &hss->record.hss);
    stand_end(hss);
    stand_relay(hss, mme, IDR);
    reachability_report(stand_begin(mme), &mme->record.mme);
    stand_end(mme);
    stand_relay(mme, hss, NOR);
    assert_false(hss->record.hss.watched);
    stand_provision(hss, &(struct subscription){.barred = true});
    stand_relay(hss, mme, DSR);
    stand_relay(hss, mme, IDR);
    leave(mme);
    stand_relay(mme, hss, PUR);
    assert_false(record_in_use(&mme->record) || record_in_use(&hss->record));
    locate(mme);
    stand_provision(hss, NULL);
    stand_relay(hss, mme, CLR);
    assert_false(mme->record.mme.located || record_in_use(&hss->record));

    const struct stand_message *m = mme->sent, *h = hss->sent;
    const struct tshark_case cases[] = {
        {m[0].bytes, "diameter.cmd.code=318; diameter.applicationId=16777251; "
                     "diameter.User-Name=001010000000001; diameter.Visited-PLMN-Id=00f110; "
                     "diameter.Number-Of-Requested-Vectors=1; diameter.Auth-Session-State=1; "
                     "diameter.Destination-Host=; diameter.Destination-Realm=" STAND_REALM},
        {h[0].bytes, "diameter.cmd.code=318; diameter.Result-Code=2001; diameter.Item-Number="},
        {m[1].bytes, "diameter.cmd.code=316; diameter.ULR-Flags=34; diameter.RAT-Type=1004; "
                     "diameter.IMEI=35349006123456; diameter.Software-Version=07; "
                     "diameter.Feature-List-ID=1; diameter.Feature-List=335544833"},
        {h[1].bytes,
         "diameter.ULA-Flags=1; e164.msisdn=4917012345; diameter.Subscriber-Status=0; "
         "diameter.Regional-Subscription-Zone-Code=0002,1234; "
         "diameter.Context-Identifier=2,2,1,19; diameter.Service-Selection=ims,internet,*; "
         "diameter.PDN-Type=1,2,0; diameter.QoS-Class-Identifier=6,9,9; "
         "diameter.Pre-emption-Capability=0,1,1; diameter.Pre-emption-Vulnerability=1,0,0; "
         "diameter.Served-Party-IP-Address.IPv4=10.45.0.9; "
         "diameter.Served-Party-IP-Address.IPv6=2001:db8:0:7::; "
         "diameter.Extended-Max-Requested-BW-UL=5000000; diameter.Extended-Max-Requested-BW-DL=; "
         "diameter.All-APN-Configurations-Included-Indicator=0; "
         "diameter.Subscribed-Periodic-RAU-TAU-Timer=600; diameter.VPLMN-Dynamic-Address-Allowed="},
        {h[2].bytes, "diameter.cmd.code=319; diameter.IDR-Flags=1; diameter.Context-Identifier=; "
                     "diameter.Destination-Host=mme.test"},
        {m[2].bytes, "diameter.cmd.code=319; diameter.Result-Code=2001"},
        {m[3].bytes,
         "diameter.cmd.code=323; diameter.NOR-Flags=264; diameter.Destination-Host=hss.test"},
        {h[3].bytes, "diameter.cmd.code=323; diameter.Result-Code=2001"},
        {h[4].bytes, "diameter.cmd.code=320; diameter.DSR-Flags=8404993"},
        {m[4].bytes, "diameter.cmd.code=320; diameter.Result-Code=2001"},
        {h[5].bytes, "diameter.Subscriber-Status=1; diameter.Operator-Determined-Barring=1; "
                     "diameter.Service-Selection=internet; diameter.IDR-Flags=; "
                     "diameter.Max-Requested-Bandwidth-UL=4294967295,20000000; "
                     "diameter.Max-Requested-Bandwidth-DL=4294967295,30000000"},
        {m[6].bytes, "diameter.cmd.code=321; diameter.Destination-Host=hss.test"},
        {h[6].bytes, "diameter.cmd.code=321; diameter.PUA-Flags=1"},
        {h[8].bytes, "diameter.cmd.code=317; diameter.Cancellation-Type=2; diameter.CLR-Flags=1"},
        {m[8].bytes, "diameter.cmd.code=317; diameter.Result-Code=2001"},
    };

    tshark_expect("diameter", cases, ARRAY_SIZE(cases));
}

TEST(a_profile_crosses_the_wire_with_its_defaults_spelt_out)
{
    struct subscription subscription = rich();

    open_cores(&subscription);
    locate(mme);

    const struct subscription *profile = profile_at(mme);

    assert_int_equal(profile->msisdn, subscription.msisdn);
    assert_true(bit_rates_equal(profile->ue_ambr, subscription.ue_ambr));
    assert_true(profile->t3412_seconds == 600 && profile_forbids_tac(profile, 0x1234));
    assert_true(arp_equal(profile->apns[0].qos.arp, subscription.apns[0].qos.arp));
    assert_int_equal(profile->apns[0].pdn_type, PDN_IPV6);
    assert_true(bit_rates_equal(profile->apns[1].ambr, (struct bit_rates){1000, 30000000}));
    assert_true(ip_equal(&profile->apns[1].static_ipv6, &subscription.apns[1].static_ipv6));
    assert_string_equal(profile->apns[2].apn.name, WILDCARD_APN);

    stand_provision(hss, &(struct subscription){.apns = {{.apn = {WILDCARD_APN}}}});
    stand_relay(hss, mme, DSR);
    stand_relay(hss, mme, IDR);
    profile = profile_at(mme);
    assert_false(profile->msisdn || profile->t3412_seconds || profile_forbids_tac(profile, 2));
    assert_string_equal(profile->apns[0].apn.name, "internet");
    assert_string_equal(profile->apns[1].apn.name, WILDCARD_APN);
    assert_int_equal(hss->record.hss.held_parts, 0);
}

TEST(zone_codes_mean_nothing_unless_that_is_configured)
{
    struct subscription subscription = rich();

    open_cores(&subscription);
    mme->config.diameter.zone_codes_are_tacs = false;
    locate(mme);
    assert_false(profile_forbids_tac(profile_at(mme), 2));
    mme->config.diameter.zone_codes_are_tacs = true;
    hss->config.diameter.zone_codes_are_tacs = false;
    locate(mme);
    assert_false(profile_forbids_tac(profile_at(mme), 2));
}

TEST(an_update_that_succeeds_after_the_ue_has_gone_is_purged)
{
    open_cores(&plain);
    begin_update(mme);
    leave(mme);
    assert_int_equal(mme->sent_count, 1);
    stand_relay(mme, hss, ULR);
    assert_true(hss_in_use(&hss->record.hss));
    stand_relay(mme, hss, PUR);
    assert_false(record_in_use(&mme->record) || record_in_use(&hss->record));

    /* With no answer it may have succeeded too; after a refusal it has not. */
    begin_update(mme);
    leave(mme);
    stand_answer(mme, stand_take(mme, ULR), silence);
    stand_relay(mme, hss, PUR);
    stand_provision(hss, NULL);
    begin_update(mme);
    assert_int_equal(stand_relay(mme, hss, ULR), DIAMETER_ERROR_USER_UNKNOWN);
    leave(mme);
    assert_true(stand_is_quiet(mme));
    assert_false(record_in_use(&mme->record));
}

TEST(only_the_latest_request_for_a_vector_is_heeded_or_kept)
{
    open_cores(&plain);
    mme->record.mme.vetting.link.tai.plmn = mme->config.plmn;
    for (int i = 0; i < MAX_EXCHANGES + 1; i++) {
        authentication_begin(stand_begin(mme), &mme->record.mme);
        stand_end(mme);
    }
    for (int i = 0; i < MAX_EXCHANGES; i++)
        stand_relay(mme, hss, AIR);
    assert_int_equal(mme->record.mme.vetting.stage, VETTING_VECTOR);
    stand_relay(mme, hss, AIR);
    assert_int_equal(mme->record.mme.vetting.stage, VETTING_CHALLENGE);
    assert_false(remote_in_use(&mme->record.remote) || record_in_use(&hss->record));
}

TEST(the_hss_cancels_the_old_mme_and_ignores_its_purge)
{
    struct stand_core *other = stand_core("other.test", ZONES, NO_HSS);

    open_cores(&plain);
    locate(mme);
    locate(mme);
    assert_true(stand_is_quiet(hss));
    locate(other);
    leave(mme);
    stand_relay(mme, hss, PUR);
    assert_bytes(hss->record.hss.mme.host, bytes_of_text("other.test"));
    stand_relay(hss, mme, CLR);

    locate(mme);
    stand_relay(hss, other, CLR);
    assert_false(other->record.mme.located);
    leave(other);
    assert_true(stand_is_quiet(other));
}

TEST(a_core_with_both_functions_hands_a_subscriber_to_another_mme_and_takes_it_back)
{
    open_cores(&plain);
    hss->config.functions = 0;
    begin_update(hss);
    assert_true(stand_is_quiet(hss) && hss->record.mme.located);
    locate(mme);
    assert_true(stand_is_quiet(hss));
    assert_false(hss->record.mme.located);
    begin_update(hss);
    stand_relay(hss, mme, CLR);
    assert_false(mme->record.mme.located || s6a_is_remote(&hss->record.hss.mme));
}

TEST(a_move_between_frontends_of_a_pool_does_not_cancel_the_ue)
{
    open_cores(&plain);
    locate(mme);
    strcpy(mme->config.diameter.identity.text, "second.test");
    mme->mme_code = 2;
    locate(mme);
    mme->mme_code = 1;
    stand_relay(hss, mme, CLR);
    assert_true(mme->record.mme.located);
}

TEST(insertions_go_one_at_a_time_and_are_retried_until_the_hss_gives_up)
{
    unsigned attempts = 0;

    open_cores(&plain);
    locate(mme);
    stand_provision(hss, &(struct subscription){.t3412_seconds = 60});
    stand_provision(hss, &(struct subscription){.t3412_seconds = 120});
    stand_relay(hss, mme, IDR);
    stand_answer(hss, stand_take(hss, IDR), silence);
    assert_true(stand_is_quiet(hss));
    pass(hss, record_deadline(&hss->record));
    stand_relay(hss, mme, IDR);
    assert_int_equal(profile_at(mme)->t3412_seconds, 120);
    assert_int_equal(record_deadline(&hss->record), 0);

    stand_provision(hss, &(struct subscription){.t3412_seconds = 180});
    for (; !stand_is_quiet(hss); attempts++) {
        stand_answer(hss, stand_take(hss, IDR), silence);
        if (record_deadline(&hss->record))
            pass(hss, record_deadline(&hss->record));
    }
    assert_int_equal(attempts, 10);

    mme->record.mme = (struct mme_ue){0};
    stand_provision(hss, &(struct subscription){.t3412_seconds = 240});
    assert_int_equal(stand_relay(hss, mme, IDR), DIAMETER_ERROR_USER_UNKNOWN);
    assert_false(record_in_use(&hss->record));
}

TEST(a_late_answer_about_an_earlier_registration_does_not_end_the_next)
{
    open_cores(&plain);
    locate(mme);
    stand_provision(hss, &(struct subscription){.t3412_seconds = 60});

    struct stand_message insertion = stand_take(hss, IDR);

    locate(mme);
    stand_answer(
        hss, insertion,
        stand_from(stand_reply(insertion, DIAMETER_ERROR_USER_UNKNOWN), "mme.test", STAND_REALM));
    pass(hss, record_deadline(&hss->record));
    assert_int_equal(stand_relay(hss, mme, IDR), DIAMETER_SUCCESS);
}

static uint32_t result_at_mme(struct writer *request, const char *realm)
{
    return diameter_result(stand_read(stand_ask(mme, stand_from(request, "hss.test", realm))));
}

static uint32_t insert_apn(uint32_t context, const char *name, uint32_t default_context)
{
    struct writer *request = stand_request(IDR);

    AVP_GROUP (request, AVP_SUBSCRIPTION_DATA) {
        AVP_GROUP (request, AVP_APN_CONFIGURATION_PROFILE) {
            avp_put(request, AVP_CONTEXT_IDENTIFIER, default_context);
            avp_put(request, AVP_ALL_APNS_INDICATOR, 1);
            AVP_GROUP (request, AVP_APN_CONFIGURATION) {
                avp_put(request, AVP_CONTEXT_IDENTIFIER, context);
                avp_put(request, AVP_PDN_TYPE, 0);
                avp_put_text(request, AVP_SERVICE_SELECTION, name);
            }
        }
    }
    return result_at_mme(request, STAND_REALM);
}

static uint32_t withdraw(uint32_t flags, uint32_t context, const char *realm)
{
    struct writer *request = stand_request(DSR);

    avp_put(request, AVP_DSR_FLAGS, flags);
    avp_put(request, AVP_CONTEXT_IDENTIFIER, context);
    return result_at_mme(request, realm);
}

TEST(partial_changes_are_merged_whole_or_not_at_all)
{
    open_cores(&(struct subscription){.msisdn = 1555});
    locate(mme);
    assert_int_equal(insert_apn(70, "mms", 1), DIAMETER_SUCCESS);
    assert_int_equal(insert_apn(70, "wap", 70), DIAMETER_SUCCESS);
    assert_int_equal(insert_apn(71, "mms", 99), DIAMETER_UNABLE_TO_COMPLY);
    assert_int_equal(insert_apn(71, "not an APN", 70), DIAMETER_INVALID_AVP_VALUE);
    assert_int_equal(withdraw(1 << 3 | 1 << 23, 70, STAND_REALM), DIAMETER_UNABLE_TO_COMPLY);
    assert_int_equal(withdraw(1 << 1, 1, STAND_REALM), DIAMETER_UNABLE_TO_COMPLY);
    assert_int_equal(withdraw(1 << 3, 1, "elsewhere.test"), DIAMETER_ERROR_USER_UNKNOWN);
    assert_string_equal(profile_at(mme)->apns[0].apn.name, "wap");
    assert_string_equal(profile_at(mme)->apns[1].apn.name, "internet");
    assert_string_equal(profile_at(mme)->apns[2].apn.name, "");
    assert_int_equal(profile_at(mme)->msisdn, 1555);

    assert_int_equal(withdraw(1 << 3, 1, STAND_REALM), DIAMETER_SUCCESS);
    assert_string_equal(profile_at(mme)->apns[1].apn.name, "");
    for (uint32_t context = 1; context < MAX_SUBSCRIBED_APNS; context++)
        assert_int_equal(insert_apn(context, "more", 70), DIAMETER_SUCCESS);
    assert_int_equal(insert_apn(50, "most", 70), DIAMETER_UNABLE_TO_COMPLY);
}

static uint8_t refusal_after(const struct avp *avp, uint32_t value, const struct avp *second,
                             uint32_t second_value)
{
    struct writer *request = stand_request(IDR);

    locate(mme);
    mme->record.mme.link.tai = (struct tai){mme->config.plmn, 1};
    AVP_GROUP (request, AVP_SUBSCRIPTION_DATA) {
        avp_put(request, avp, value);
        if (second)
            avp_put(request, second, second_value);
    }
    assert_int_equal(result_at_mme(request, STAND_REALM), DIAMETER_SUCCESS);
    return profile_refusal(&mme->step, &mme->record.mme);
}

TEST(only_restrictions_that_concern_eps_keep_a_ue_out)
{
    open_cores(&plain);
    assert_int_equal(refusal_after(AVP_SUBSCRIBER_STATUS, 1, NULL, 0), 15);
    assert_int_equal(refusal_after(AVP_SUBSCRIBER_STATUS, 1, AVP_OPERATOR_DETERMINED_BARRING, 8),
                     0);
    assert_int_equal(refusal_after(AVP_OPERATOR_DETERMINED_BARRING, 9, NULL, 0), 15);
    assert_int_equal(refusal_after(AVP_ACCESS_RESTRICTION_DATA, 0x2f, NULL, 0), 0);
    assert_int_equal(refusal_after(AVP_ACCESS_RESTRICTION_DATA, 0x10, NULL, 0), 15);
    assert_int_equal(refusal_after(AVP_ROAMING_RESTRICTED, 0, NULL, 0), 14);
}

static void put_group(struct writer *request, uint32_t id, uint32_t time, const char *plmn)
{
    AVP_GROUP (request, AVP_CSG_SUBSCRIPTION_DATA) {
        avp_put(request, AVP_CSG_ID, id << 5);
        avp_put(request, AVP_EXPIRATION_DATE, time);
        avp_put_text(request, AVP_SERVICE_SELECTION, "not an APN");
        avp_put_text(request, AVP_SERVICE_SELECTION, "home");
        avp_put_bytes(request, AVP_VISITED_PLMN_ID, hex(plmn));
    }
}

TEST(inserted_groups_replace_the_others_and_count_only_in_this_network)
{
    open_cores(&(struct subscription){.csgs = {{.in_use = true, .id = 1}}});
    locate(mme);

    struct writer *request = stand_request(IDR);

    AVP_GROUP (request, AVP_SUBSCRIPTION_DATA) {
        put_group(request, 2, 0, "00f120");
        put_group(request, 3, 0, "00f110");
        put_group(request, MAX_CSG_ID, 2208988800, "00f110");
    }
    assert_int_equal(result_at_mme(request, STAND_REALM), DIAMETER_SUCCESS);

    const struct subscription *profile = profile_at(mme);

    assert_false(subscription_find_csg(profile, 1) || subscription_find_csg(profile, 2));
    assert_int_equal(profile->csgs[0].expiry, 2085978496); /* 2036, when Time goes round */
    assert_string_equal(profile->csgs[0].lipa_apns, "home");
    assert_int_equal(profile->csgs[1].id, MAX_CSG_ID);
    assert_int_equal(profile->csgs[1].expiry, 1); /* 1970 is not "never" */
}

static bool reset_marks(const char *host, const char *prefix)
{
    struct writer *request = stand_request(DIAMETER_RESET);

    if (prefix)
        avp_put_text(request, AVP_USER_ID, prefix);
    stand_give_request(mme, stand_from(request, host, STAND_REALM));
    assert_true(stand_is_quiet(mme));
    return mme->record.mme.home.unconfirmed;
}

TEST(a_reset_marks_the_subscribers_of_its_hss_that_it_names)
{
    open_cores(&plain);
    locate(mme);
    assert_false(reset_marks("another.test", NULL));
    assert_false(reset_marks("hss.test", "001011"));
    assert_true(reset_marks("HSS.test", "001010"));
    locate(mme);
    assert_false(mme->record.mme.home.unconfirmed);
    assert_true(reset_marks("hss.test", NULL));
}

TEST(a_visitor_is_asked_for_in_its_home_realm_and_may_break_out_if_that_allows_it)
{
    struct subscription subscription = rich();
    struct stand_core *visited =
        stand_core("mme.visited.test", "realm: visited.test, " ZONES, "roaming: [{plmn: 001-02}]");

    visited->config.plmn = visited->config.partners[0].plmn;
    visited->config.partners[0] = (struct partner_config){{1, 1, 2}, .realm = {"home.test"}};
    hss = stand_core("hss.test", ZONES, "roaming: [{plmn: 001-02, realm: visited.test}]");
    stand_provision(hss, &subscription);
    locate(visited);
    assert_bytes(avp_find(stand_read(visited->sent[0].bytes)->avps, AVP_DESTINATION_REALM).bytes,
                 bytes_of_text("home.test"));
    assert_false(profile_at(visited)->apns[0].local_breakout);
    assert_false(profile_forbids_tac(profile_at(visited), 2));
    hss->config.partners[0].local_breakout = true;
    locate(visited);
    assert_true(profile_at(visited)->apns[0].local_breakout);
    assert_false(profile_at(visited)->apns[1].local_breakout);
}
