/* Gx and S9 between our own nodes, and with other vendors'. Tshark reads every message of ours. */
#include <stdio.h>

#include "support/policy_rig.h"

#define APNS                                                                                    \
    "apns: [{name: internet, ipv4: 10.45.0.0/16, ue_requested_gbr: 200k}, {name: ims, qci: 5, " \
    "ipv4: 10.46.0.0/16, rules: [{name: voice, qci: 1, gbr: 64k, filters: [udp remote-port "    \
    "4000]}]}]"
#define OK "diameter.Result-Code=2001"
#define CCR(type) "diameter.cmd.code=272; diameter.CC-Request-Type=" #type
#define LONG_NAME "the name of this rule is longer than a rule can hold"

enum { LBI = 5 };

static struct node *open_pgw(void)
{
    return rig_open("pgw.test", "plmn: 001-01\ntacs: [1]\nfunctions: [mme, sgw, pgw, hss]\n" APNS);
}

static struct node *open_pcrf(void)
{
    return rig_open("pcrf.test", "plmn: 001-01\nfunctions: [pcrf]\n" APNS);
}

static struct node *open_visited(void)
{
    return rig_open("visited.test",
                    "plmn: 999-70\ntacs: [1]\n"
                    "roaming: [{plmn: 001-01, local_breakout: true, s9: true}]\n" APNS);
}

static void start(struct node *node, uint8_t lbi, const char *apn)
{
    struct plmn plmn = {1, 1, 2};
    struct gx_message request = {
        .type = GX_SESSION_START,
        .lbi = lbi,
        .ambr = {5000000000, 2000000},
        .facts = {.ipv4 = {4, {10, 45, 0, lbi}},
                  .ipv6 = {16, {0x20, 1, 0xd, 0xb8, 0, 0, 0, lbi}},
                  .subscriber = {.msisdn = 149123456, .imeisv = 13534900698733190},
                  .place = {.tai = {plmn, 7}, .ecgi = {plmn, 0x12345}},
                  .sgw = {4, {192, 0, 2, 1}}},
    };

    snprintf(request.apn.name, sizeof request.apn.name, "%s", apn);
    rig_post_gx(node, &request);
}

static void end(struct node *node, uint8_t lbi)
{
    rig_post_gx(node, &(struct gx_message){.type = GX_SESSION_END, .lbi = lbi});
}

static void lose(struct node *node, const struct pcc_rule *rule)
{
    rig_post_gx(node, &(struct gx_message){.type = GX_RULES_INACTIVE,
                                           .lbi = LBI,
                                           .failure = RULE_ALLOCATION_FAILURE,
                                           .remove = {{rule}, 1}});
}

static void answer_end(struct node *node, const char *expected)
{
    const struct sent *request = rig_request(node, expected);

    rig_answer(node, request, script_answer(&request->message, DIAMETER_SUCCESS));
}

static const struct pcc_rule rich = {
    .name = "rich",
    .precedence = 33,
    .qos = {2, {3, true, false}, {300000, 6000000000}, {100000, 200000}},
    .closed = true,
    .filter_count = 2,
    .filters =
        {{.direction = FILTER_UPLINK,
          .protocol = 17,
          .remote = {{4, {192, 0, 2, 0}}, 24},
          .remote_ports = {5000, 5009},
          .tos = 0xb8,
          .tos_mask = 0xfc},
         {.direction = FILTER_DOWNLINK, .protocol = 50, .spi = 0x1234, .flow_label = 0x54321}},
};

TEST(a_session_and_its_rules_cross_the_wire_unchanged)
{
    struct node *pgw = open_pgw();
    struct node *pcrf = open_pcrf();

    start(pgw, LBI, "ims");
    rig_carry(pgw, pcrf,
              CCR(1) "; diameter.applicationId=16777238; diameter.Called-Station-Id=ims; "
                     "diameter.Subscription-Id-Data=001010000000001,49123456; "
                     "diameter.Framed-IP-Address.IPv4=10.45.0.5; diameter.RAT-Type=1004; "
                     "diameter.Framed-IPv6-Prefix=004020010db800000005; gtpv2.tai_tac=0x0007; "
                     "diameter.3GPP-SGSN-MCC-MNC=00101; diameter.AN-GW-Address.IPv4=192.0.2.1; "
                     "diameter.Extended-APN-AMBR-UL=5000000; diameter.QoS-Class-Identifier=5",
              OK "; diameter.Bearer-Control-Mode=2; diameter.Feature-List=8389635; "
                 "diameter.Flow-Description=permit out 17 from any 4000 to assigned; "
                 "diameter.Guaranteed-Bitrate-UL=64000; diameter.QoS-Class-Identifier=1,5");

    const struct gx_message *decision = rig_gx(pgw, GX_SESSION_STARTED);

    assert_int_equal(decision->ambr.uplink, 5000000000);
    assert_string_equal(decision->install.items[0]->name, "voice");

    rig_provision(pcrf, &(struct subscription){.rules = {{{"ims"}, .rule = rich}}});
    rig_carry(pcrf, pgw,
              "diameter.cmd.code=258; diameter.Destination-Host=pgw.test; diameter.Flow-Status=3; "
              "diameter.Flow-Direction=2,1; diameter.Precedence=33; diameter.Priority-Level=3; "
              "diameter.Pre-emption-Capability=0; diameter.Pre-emption-Vulnerability=1; "
              "diameter.ToS-Traffic-Class=b8fc; diameter.Flow-Label=054321",
              OK);
    assert_true(schema_equal(&pcc_rule_schema, rig_gx(pgw, GX_DECISION)->install.items[0], &rich));
    lose(pgw, &rich);
    rig_carry(pgw, pcrf,
              CCR(2) "; diameter.CC-Request-Number=1; diameter.Destination-Host=pcrf.test; "
                     "diameter.PCC-Rule-Status=1; diameter.Rule-Failure-Code=10",
              OK);
    rig_gx(pgw, GX_DECISION);

    rig_post_gx(pgw, &(struct gx_message){.type = GX_QOS_CHANGE, .lbi = LBI, .qos.qci = 6});
    rig_carry(pgw, pcrf, CCR(2) "; diameter.Event-Trigger=1,20", OK);
    assert_int_equal(rig_gx(pgw, GX_DECISION)->qos.qci, 6);

    rig_provision(pcrf, &(struct subscription){0});
    rig_carry(pcrf, pgw, "diameter.Charging-Rule-Name=72696368; diameter.Flow-Status=", OK);
    assert_int_equal(rig_gx(pgw, GX_DECISION)->remove.count, 1);
    rig_provision(pcrf, &(struct subscription){.msisdn = 11});
    assert_true(rig_is_quiet(pcrf));
    rig_provision(pcrf, &(struct subscription){.barred = true});
    rig_carry(pcrf, pgw, "diameter.Session-Release-Cause=1", OK);
    rig_gx(pgw, GX_DECISION);
    rig_gx(pgw, GX_RELEASE);
    end(pgw, LBI);
    rig_carry(pgw, pcrf, CCR(3) "; diameter.Termination-Cause=1", OK);

    start(pgw, LBI, "ims");
    rig_carry(pgw, pcrf, CCR(1), "diameter.Result-Code=5003");
    assert_int_equal(rig_gx(pgw, GX_REFUSAL)->cause, GX_DENIED);
    rig_close();
}

static const struct gx_message *wish(struct node *pgw, struct node *pcrf, struct pcc_rule *rule,
                                     const char *expected)
{
    rig_post_gx(pgw, &(struct gx_message){.type = GX_RESOURCE_REQUEST, .lbi = LBI, .rule = *rule});
    rig_carry(pgw, pcrf, expected, OK);

    const struct gx_message *decision = rig_gx(pgw, GX_DECISION);

    assert_int_equal(decision->answers, GX_TO_RESOURCE_REQUEST);
    assert_int_equal(decision->install.count, rule->filter_count != 0);
    rule->qos.maximum = rule->qos.guaranteed;
    if (rule->filter_count)
        assert_true(schema_equal(&pcc_rule_schema, decision->install.items[0], rule));
    return decision;
}

TEST(a_ue_adds_changes_and_gives_up_resources)
{
    struct node *pgw = open_pgw();
    struct node *pcrf = open_pcrf();
    struct pcc_rule rule = gx_ue_rule(2, pgw->config.apns[0].qos.arp);

    start(pgw, LBI, "internet");
    rig_carry(pgw, pcrf, CCR(1), OK);
    rig_gx(pgw, GX_SESSION_STARTED);
    rule.qos.guaranteed = (struct bit_rates){64000, 32000};
    rule.filters[rule.filter_count++] = rich.filters[0];
    wish(pgw, pcrf, &rule,
         "diameter.Event-Trigger=23; diameter.Packet-Filter-Operation=1; "
         "diameter.Packet-Filter-Content=permit out 17 from 192.0.2.0/24 5000-5009 to assigned");
    rule.qos.guaranteed.uplink = 128000;
    rule.filters[rule.filter_count++] = rich.filters[1];
    wish(pgw, pcrf, &rule, "diameter.Packet-Filter-Operation=1; diameter.Flow-Direction=1");
    rule.filters[1].spi++;
    wish(pgw, pcrf, &rule, "diameter.Packet-Filter-Operation=2; diameter.Flow-Direction=1");
    rule.qos.guaranteed.downlink = 200000;
    wish(pgw, pcrf, &rule, "diameter.Packet-Filter-Operation=2; diameter.Flow-Direction=");

    struct gx_message greedy = {.type = GX_RESOURCE_REQUEST, .lbi = LBI, .rule = rule};

    greedy.rule.qos.guaranteed.uplink = 200001;
    rig_post_gx(pgw, &greedy);
    rig_carry(pgw, pcrf, CCR(2), "diameter.Experimental-Result-Code=5143");
    assert_int_equal(rig_gx(pgw, GX_REFUSAL)->cause, GX_DENIED);

    rule.filters[--rule.filter_count] = (struct packet_filter){0};
    wish(pgw, pcrf, &rule, "diameter.Packet-Filter-Operation=0");
    rule.filter_count = 0;
    assert_int_equal(wish(pgw, pcrf, &rule, "diameter.Packet-Filter-Operation=0")->remove.count, 1);
    end(pgw, LBI);
    rig_carry(pgw, pcrf, CCR(3), OK);
    rig_close();
}

static struct writer *push_for(const struct sent *first)
{
    return script_request(DIAMETER_APP_GX, DIAMETER_RE_AUTH, first->message.session_id, "realm");
}

static void put_flows(struct writer *writer, const char *name, const char *const *texts)
{
    AVP_GROUP (writer, AVP_CHARGING_RULE_INSTALL) {
        AVP_GROUP (writer, AVP_CHARGING_RULE_DEFINITION) {
            avp_put_text(writer, AVP_CHARGING_RULE_NAME, name);
            for (; *texts; texts++) {
                AVP_GROUP (writer, AVP_FLOW_INFORMATION)
                    avp_put_text(writer, AVP_FLOW_DESCRIPTION, *texts);
            }
        }
    }
}

TEST(rules_of_other_vendors_get_a_clear_outcome)
{
    struct node *pgw = open_pgw();

    start(pgw, LBI, "ims");

    const struct sent *first = rig_request(pgw, CCR(1));
    struct writer *writer = script_answer(&first->message, DIAMETER_SUCCESS);

    script_put_rule(writer,
                    &(struct script_rule){LONG_NAME, .qos.qci = 7, .port = 100, .flows = 2});
    script_put_rule(writer, &(struct script_rule){"wide", .qos.qci = 7, .port = 200, .flows = 5});
    AVP_GROUP (writer, AVP_CHARGING_RULE_INSTALL) {
        avp_put_text(writer, AVP_CHARGING_RULE_NAME, "voice");
        avp_put_text(writer, AVP_CHARGING_RULE_NAME, "unheard of");
    }
    rig_answer(pgw, first, writer);

    const struct gx_message *decision = rig_gx(pgw, GX_SESSION_STARTED);

    assert_int_equal(decision->qos.qci, 5);
    assert_int_equal(decision->install.count, 2);
    assert_int_equal(decision->install.items[1]->qos.guaranteed.uplink, 64000);
    answer_end(pgw, CCR(2) "; diameter.Rule-Failure-Code=5,1; diameter.PCC-Rule-Status=1,1");
    rig_gx(pgw, GX_DECISION);

    /* Only what changes is sent; and the directions of Release 8, in pairs. */
    writer = push_for(first);
    put_flows(writer, LONG_NAME,
              (const char *[]){"permit out 17 from any 1 to 10.45.0.5",
                               "permit in 17 from 10.45.0.5 to any 1",
                               "permit out 6 from any to any", "permit out 1 from any to any",
                               "permit out 2 from any to any", NULL});
    rig_ask(pgw, writer, OK);

    const struct pcc_rule *rule = rig_gx(pgw, GX_DECISION)->install.items[0];

    assert_string_equal(rule->name, decision->install.items[0]->name);
    assert_true(rule->qos.qci == 7 && rule->filter_count == 4);
    assert_true(rule->filters[0].direction == FILTER_BOTH_WAYS && !rule->filters[0].local.length);
    writer = push_for(first);
    put_flows(writer, LONG_NAME, (const char *[]){"permit out 17 from any 1,2 to any", NULL});
    rig_ask(pgw, writer,
            "diameter.Experimental-Result-Code=5142; diameter.PCC-Rule-Status=0; "
            "diameter.Rule-Failure-Code=12");
    assert_int_equal(rig_gx(pgw, GX_DECISION)->install.count, 0);
    writer = push_for(first);
    pcc_put_session_qos(writer, &(struct bearer_qos){9, .arp.priority = 16}, (struct bit_rates){0});
    rig_ask(pgw, writer, "diameter.Result-Code=5004; diameter.Priority-Level=16");

    /* A PCRF that answers each report with the same rule does not get its way for ever. */
    for (int round = 0; round < 3; round++) {
        lose(pgw, rule);

        const struct sent *report = rig_request(pgw, CCR(2));
        struct avps about = avp_find(report->message.avps, AVP_CHARGING_RULE_REPORT);

        assert_bytes(avp_find(about, AVP_CHARGING_RULE_NAME).bytes, bytes_of_text(LONG_NAME));
        writer = script_answer(&report->message, DIAMETER_SUCCESS);
        script_put_rule(writer,
                        &(struct script_rule){LONG_NAME, .qos.qci = 7, .port = 100, .flows = 2});
        rig_answer(pgw, report, writer);
        if (round < 2)
            rig_gx(pgw, GX_DECISION);
    }
    assert_true(rig_is_quiet(pgw));

    rig_post_gx(pgw, &(struct gx_message){.type = GX_QOS_CHANGE, .lbi = LBI});

    const struct sent *update = rig_request(pgw, CCR(2));

    rig_answer(pgw, update, script_answer(&update->message, DIAMETER_UNKNOWN_SESSION_ID));
    rig_gx(pgw, GX_REFUSAL);
    assert_int_equal(rig_gx(pgw, GX_RELEASE)->cause, GX_FORGOTTEN);
    end(pgw, LBI);
    rig_ask(pgw, push_for(first), "diameter.Result-Code=5002");
    rig_close();
}

TEST(a_session_that_may_exist_at_the_pcrf_is_terminated)
{
    struct node *pgw = open_pgw();

    start(pgw, LBI, "internet");
    rig_answer(pgw, rig_request(pgw, CCR(1)), NULL);
    assert_int_equal(rig_gx(pgw, GX_REFUSAL)->cause, GX_UNAVAILABLE);
    answer_end(pgw, CCR(3) "; diameter.CC-Request-Number=1; diameter.Called-Station-Id=internet");

    start(pgw, LBI, "internet");

    const struct sent *slow = rig_request(pgw, CCR(1));

    end(pgw, LBI);
    start(pgw, LBI, "internet");

    const struct sent *next = rig_request(pgw, CCR(1));

    assert_true(rig_is_quiet(pgw));
    rig_answer(pgw, slow, script_answer(&slow->message, DIAMETER_SUCCESS));
    answer_end(pgw, CCR(3) "; diameter.Destination-Host=any.test");
    assert_true(rig_is_quiet(pgw));
    rig_answer(pgw, next, script_answer(&next->message, DIAMETER_UNABLE_TO_DELIVER));
    assert_int_equal(rig_gx(pgw, GX_REFUSAL)->cause, GX_UNAVAILABLE);
    rig_close();
}

static struct writer *ccr(const char *id, enum cc_request_type type, const char *apn,
                          const char *address)
{
    struct writer *writer =
        script_request(DIAMETER_APP_GX, DIAMETER_CREDIT_CONTROL, bytes_of_text(id), "realm");
    struct ip_address ip = {0};

    avp_put(writer, AVP_CC_REQUEST_TYPE, type);
    avp_put(writer, AVP_CC_REQUEST_NUMBER, type - 1);
    if (apn)
        avp_put_text(writer, AVP_CALLED_STATION_ID, apn);
    if (address && ip_parse(address, &ip))
        pcc_put_addresses(writer, ip.size == IPV4_SIZE ? &ip : &(struct ip_address){0},
                          ip.size == IPV6_SIZE ? &ip : &(struct ip_address){0});
    return writer;
}

TEST(the_pcrf_replaces_stale_sessions_and_refuses_bad_requests)
{
    struct node *pcrf = open_pcrf();

    rig_ask(pcrf, ccr("stale", CC_INITIAL, "internet", "10.45.0.2"), OK);
    rig_ask(pcrf, ccr("six", CC_INITIAL, "internet", "2001:db8::"), OK);
    rig_ask(pcrf, ccr("fresh", CC_INITIAL, "Internet.mnc001.mcc001.gprs", "10.45.0.3"), OK);
    rig_ask(pcrf, ccr("stale", CC_UPDATE, NULL, NULL), "diameter.Result-Code=5002");
    rig_ask(pcrf, ccr("six", CC_UPDATE, NULL, NULL), OK);
    rig_ask(pcrf, ccr("six", CC_TERMINATION, NULL, NULL), OK);
    rig_ask(pcrf, ccr("bad", CC_INITIAL, NULL, NULL), "diameter.Result-Code=5005");
    rig_ask(pcrf, ccr("bad", 4, "ims", NULL), "diameter.Result-Code=5004");
    rig_ask(pcrf, ccr("bad", CC_INITIAL, "elsewhere", NULL), "diameter.Result-Code=5003");

    struct writer *writer = ccr("fresh", CC_UPDATE, NULL, NULL);

    avp_put(writer, AVP_EVENT_TRIGGER, TRIGGER_RESOURCE_REQUEST);
    avp_put(writer, AVP_PACKET_FILTER_OPERATION, FILTERS_DELETE);
    AVP_GROUP (writer, AVP_PACKET_FILTER_INFORMATION)
        avp_put_text(writer, AVP_PACKET_FILTER_IDENTIFIER, "not the UE's");
    rig_ask(pcrf, writer, "diameter.Experimental-Result-Code=5144");

    rig_provision(pcrf, &(struct subscription){.rules = {{{"internet"}, .rule = rich}}});

    const struct sent *push = rig_request(pcrf, "diameter.Session-Id=fresh");

    rig_answer(pcrf, push, script_answer(&push->message, DIAMETER_UNKNOWN_SESSION_ID));
    rig_close();
}

TEST(a_visitor_gets_the_rules_of_its_home_pcrf)
{
    struct node *visited = open_visited();
    struct node *home = open_pcrf();

    rig_provision(home, &(struct subscription){.rules = {{{"internet"}, .rule = rich}}});
    start(visited, LBI, "internet");
    assert_int_equal(visited->letter_count, 0);
    rig_carry(visited, home,
              CCR(1) "; diameter.applicationId=16777267; diameter.Subsession-Id=1; "
                     "diameter.Subsession-Operation=1; "
                     "diameter.Destination-Realm=epc.mnc001.mcc001.3gppnetwork.org",
              "diameter.Result-Code=2001,2001; diameter.Subsession-Id=1");
    assert_true(schema_equal(&pcc_rule_schema,
                             rig_gx(visited, GX_SESSION_STARTED)->install.items[0], &rich));
    start(visited, LBI + 1, "ims");
    rig_carry(visited, home, CCR(2) "; diameter.Subsession-Id=2; diameter.Subsession-Operation=1",
              "diameter.Subsession-Id=2");
    assert_int_equal(rig_gx(visited, GX_SESSION_STARTED)->lbi, LBI + 1);
    lose(visited, &rich);
    rig_carry(visited, home, CCR(2) "; diameter.CC-Request-Number=2; diameter.PCC-Rule-Status=1",
              "diameter.Subsession-Id=1");
    rig_gx(visited, GX_DECISION);

    rig_provision(home, &(struct subscription){
                            .rules = {{{"internet"}, .rule = rich}, {{"ims"}, .rule = rich}}});
    rig_carry(home, visited, "diameter.cmd.code=258; diameter.Subsession-Id=2",
              "diameter.Result-Code=2001,2001");
    assert_int_equal(rig_gx(visited, GX_DECISION)->lbi, LBI + 1);
    end(visited, LBI);
    rig_carry(visited, home, CCR(2) "; diameter.Subsession-Operation=0",
              "diameter.Subsession-Id=1");
    end(visited, LBI + 1);
    rig_carry(visited, home, CCR(3) "; diameter.CC-Request-Number=4", OK);

    rig_provision(home, &(struct subscription){.barred = true});
    start(visited, LBI, "internet");
    rig_carry(visited, home, CCR(1),
              "diameter.Experimental-Result-Code=5470; diameter.Result-Code=5003");
    assert_int_equal(rig_gx(visited, GX_REFUSAL)->cause, GX_DENIED);
    rig_close();
}

TEST(another_nodes_pgw_waits_for_the_home_pcrf)
{
    struct node *visited = open_visited();
    struct node *home = open_pcrf();

    rig_receive(visited, diameter_end(ccr("one", CC_INITIAL, "ims", "10.46.0.2")));
    rig_carry(visited, home, CCR(1), "diameter.Subsession-Id=1");
    rig_reply(visited, OK "; diameter.Session-Id=one; diameter.QoS-Class-Identifier=1,5");
    rig_ask(visited, ccr("one", CC_TERMINATION, NULL, NULL), OK);
    rig_carry(visited, home, CCR(3), OK);

    rig_receive(visited, diameter_end(ccr("two", CC_INITIAL, "ims", "10.46.0.2")));
    rig_answer(visited, rig_request(visited, CCR(1)), NULL);
    rig_reply(visited, "diameter.Result-Code=5012");
    rig_carry(visited, home, CCR(3), "diameter.Result-Code=5002");
    rig_close();
}

TEST(an_area_and_a_place_cross_the_wire)
{
    struct node *pgw = open_pgw();
    struct node *pcrf = open_pcrf();
    struct plmn plmn = {1, 1, 2};

    pcrf->config.apns[0].locate_bearers = true;
    pcrf->config.apns[0].presence =
        (struct presence_policy){{7, .enb_count = 1, .enbs = {0x123}}, {3000000, 3000000}};
    start(pgw, LBI, "internet");
    rig_carry(pgw, pcrf, CCR(1), OK "; diameter.Event-Trigger=48,45");
    assert_true(presence_elements_contain(rig_gx(pgw, GX_SESSION_STARTED)->presence.elements,
                                          (struct tai){0}, (struct ecgi){plmn, 0x12345}));
    rig_post_gx(pgw, &(struct gx_message){.type = GX_LOCATION_CHANGE,
                                          .lbi = LBI,
                                          .facts.presence = {7, PRESENCE_INSIDE},
                                          .triggers.changes = CHANGES_OF_PRESENCE});
    rig_carry(pgw, pcrf, CCR(2) "; diameter.Presence-Reporting-Area-Status=0", OK);
    rig_gx(pgw, GX_DECISION);
    rig_carry(pcrf, pgw, "diameter.APN-Aggregate-Max-Bitrate-UL=3000000", OK);
    rig_gx(pgw, GX_DECISION);
    rig_post_gx(
        pgw, &(struct gx_message){.type = GX_SESSION_END,
                                  .lbi = LBI,
                                  .facts = {.place.tai = {plmn, 9}, .zone = {true, -210, true}}});
    rig_carry(pgw, pcrf, CCR(3) "; gtpv2.tai_tac=0x0009; diameter.3GPP-MS-TimeZone=4901", OK);
    rig_close();
}
