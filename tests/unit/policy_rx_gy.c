/* Rx and Gy, message by message. Tshark reads every message of ours. */
#include "support/policy_rig.h"

#define OK "diameter.Result-Code=2001"

enum { LBI = 5 };

static const struct ip_address ue_address = {4, {10, 46, 0, 2}};
static const struct script_media voice = {1, GATE_OPEN, SDP_AUDIO, 40000, 50000};

static struct node *open_core(void)
{
    return rig_open("core.test",
                    "plmn: 001-01\ntacs: [1]\napns: [{name: ims, qci: 5, ipv4: 10.46.0.0/16}]");
}

static struct node *open_with_session(void)
{
    struct node *core = open_core();

    rig_post_gx(
        core, &(struct gx_message){
                  .type = GX_SESSION_START, .lbi = LBI, .apn = {"ims"}, .facts.ipv4 = ue_address});
    rig_gx(core, GX_SESSION_STARTED);
    return core;
}

static struct writer *aar(const char *id, const struct script_media *media)
{
    struct writer *writer =
        script_request(DIAMETER_APP_RX, DIAMETER_AA, bytes_of_text(id), "realm");

    avp_put_address(writer, AVP_FRAMED_IP_ADDRESS, &ue_address);
    if (media)
        script_put_media(writer, media, &ue_address);
    return writer;
}

static const struct gx_message *grant(struct node *core, struct writer *request)
{
    rig_ask(core, request, OK "; diameter.cmd.code=265; diameter.IP-CAN-Type=5");
    return rig_gx(core, GX_DECISION);
}

static void hang_up(struct node *core, const char *id, const char *expected)
{
    rig_ask(
        core,
        script_request(DIAMETER_APP_RX, DIAMETER_SESSION_TERMINATION, bytes_of_text(id), "realm"),
        expected);
}

static void acknowledge(struct node *core, const char *expected)
{
    const struct sent *request = rig_request(core, expected);

    rig_answer(core, request, script_answer(&request->message, DIAMETER_SUCCESS));
}

static void end_session(struct node *core)
{
    rig_post_gx(core, &(struct gx_message){.type = GX_SESSION_END, .lbi = LBI});
}

TEST(media_becomes_rules)
{
    struct node *core = open_with_session();
    const struct gx_rules *rules = &grant(core, aar("call", &voice))->install;
    const struct pcc_rule *rtp = rules->items[0];

    assert_int_equal(rules->count, 2);
    assert_true(rtp->qos.qci == 1 && rtp->qos.arp.priority && rtp->qos.guaranteed.uplink == 40000);
    assert_true(rtp->filters[1].direction == FILTER_UPLINK &&
                rtp->filters[1].local_ports.low == 50000 && !rtp->filters[1].local.length);
    assert_int_equal(rules->items[1]->qos.guaranteed.downlink, 2000);

    rules =
        &grant(core, aar("call", &(struct script_media){1, .status = GATE_UPLINK_OPEN}))->install;
    assert_int_equal(rules->count, 1);
    assert_int_equal(rule_closed_ways(rules->items[0]), FILTER_DOWNLINK);
    assert_int_equal(rules->items[0]->filter_count, 2);

    struct writer *writer = aar("call", NULL);

    AVP_GROUP (writer, AVP_MEDIA_COMPONENT_DESCRIPTION) {
        avp_put(writer, AVP_MEDIA_COMPONENT_NUMBER, 1);
        avp_put(writer, AVP_RS_BANDWIDTH, 0);
        avp_put(writer, AVP_RR_BANDWIDTH, 500);
    }
    assert_int_equal(grant(core, writer)->install.items[0]->qos.maximum.uplink, 500);
    rules = &grant(core, aar("call", &(struct script_media){2, GATE_CLOSED, SDP_VIDEO, 0, 60000}))
                 ->install;
    assert_true(rules->items[0]->qos.qci == 2 && rules->items[0]->closed &&
                rules->items[0]->qos.guaranteed.uplink && !rules->items[1]->closed);
    assert_int_equal(
        grant(core, aar("call", &(struct script_media){1, .status = GATE_REMOVED}))->remove.count,
        2);
    rules = &grant(core, aar("sip", &(struct script_media){1, GATE_OPEN, SDP_CONTROL, 0, 5060}))
                 ->install;
    assert_true(rules->count == 1 && rules->items[0]->qos.qci == 5);
    hang_up(core, "call", OK);
    assert_int_equal(rig_gx(core, GX_DECISION)->remove.count, 2);

    /* A P-CSCF that never ends an aborted session leaves nothing behind. */
    end_session(core);
    acknowledge(core, "diameter.cmd.code=274; diameter.Session-Id=sip; diameter.Abort-Cause=0; "
                      "diameter.applicationId=16777236; diameter.Destination-Host=any.test");
    rig_ask(core, aar("sip", NULL), "diameter.Experimental-Result-Code=5065");
    rig_wait(core, record_deadline(&core->record) - core->now_ms);
    rig_close();
}

TEST(a_call_hears_of_lost_bearers_if_it_has_subscribed)
{
    struct node *core = open_with_session();
    struct writer *writer = aar("heard", &voice);

    avp_put(writer, AVP_SPECIFIC_ACTION, RX_LOSS_OF_BEARER);

    const struct gx_rules *heard = &grant(core, writer)->install;
    const struct gx_rules *deaf = &grant(core, aar("deaf", &voice))->install;
    struct gx_message loss = {
        .type = GX_RULES_INACTIVE, .lbi = LBI, .remove = {{heard->items[1], deaf->items[1]}, 2}};

    rig_post_gx(core, &loss);
    acknowledge(core, "diameter.cmd.code=258; diameter.Session-Id=heard; "
                      "diameter.Specific-Action=2; diameter.Media-Component-Number=1; "
                      "diameter.Flow-Number=2");
    assert_true(rig_is_quiet(core));
    assert_int_equal(grant(core, aar("heard", &voice))->install.count, 1);
    loss.remove = *deaf;
    rig_post_gx(core, &loss);
    acknowledge(core, "diameter.cmd.code=274; diameter.Session-Id=deaf");
    hang_up(core, "deaf", OK);
    end_session(core);
    rig_answer(core, rig_request(core, "diameter.Session-Id=heard"), NULL);
    rig_close();
}

static struct writer *aar_for(const char *service)
{
    struct writer *writer = aar("call", &voice);

    avp_put_text(writer, AVP_SERVICE_URN, service);
    return writer;
}

TEST(an_emergency_connection_takes_emergency_calls_alone)
{
    struct node *core =
        rig_open("core.test", "plmn: 001-01\ntacs: [1]\nemergency: {apn: sos}\n"
                              "apns: [{name: ims, ipv4: 10.45.0.0/16}, "
                              "{name: sos, ipv4: 10.46.0.0/16, pcscf: [10.46.0.1]}]");

    rig_post_gx(core, &(struct gx_message){.type = GX_SESSION_START,
                                           .lbi = LBI,
                                           .apn = {"sos"},
                                           .qos = {.qci = 5, .arp.priority = 1},
                                           .facts.ipv4 = ue_address});
    rig_gx(core, GX_SESSION_STARTED);
    rig_ask(core, aar("call", &voice), "diameter.Experimental-Result-Code=5066");
    rig_ask(core, aar_for("sospicious"), "diameter.Experimental-Result-Code=5066");
    assert_int_equal(grant(core, aar_for("sos.fire"))->install.items[0]->qos.arp.priority, 1);
    hang_up(core, "call", OK);
    rig_gx(core, GX_DECISION);
    end_session(core);
    rig_close();
}

static struct writer *ccr(enum cc_request_type type)
{
    struct writer *writer =
        script_request(DIAMETER_APP_GX, DIAMETER_CREDIT_CONTROL, bytes_of_text("gx"), "realm");

    avp_put(writer, AVP_CC_REQUEST_TYPE, type);
    avp_put(writer, AVP_CC_REQUEST_NUMBER, type != CC_INITIAL);
    avp_put_text(writer, AVP_CALLED_STATION_ID, "ims");
    avp_put_address(writer, AVP_FRAMED_IP_ADDRESS, &ue_address);
    return writer;
}

TEST(a_call_reaches_another_nodes_pgw)
{
    struct node *core = open_core();

    rig_ask(core, ccr(CC_INITIAL), OK);
    rig_ask(core, aar("unlucky", &voice), OK);
    rig_answer(core, rig_request(core, "diameter.Session-Id=gx"), NULL);
    acknowledge(core, "diameter.cmd.code=274; diameter.Session-Id=unlucky");
    hang_up(core, "unlucky", OK);

    rig_ask(core, aar("call", &voice), OK);
    acknowledge(core, "diameter.cmd.code=258; diameter.Session-Id=gx; "
                      "diameter.QoS-Class-Identifier=1,1; diameter.Flow-Direction=1,2,1,2; "
                      "diameter.Guaranteed-Bitrate-UL=40000,2000");
    rig_ask(core, ccr(CC_TERMINATION), OK);
    acknowledge(core, "diameter.cmd.code=274; diameter.Session-Id=call");
    hang_up(core, "call", OK);
    rig_close();
}

TEST(a_refused_request_changes_nothing)
{
    struct node *core = open_with_session();
    struct script_media media = voice;
    struct writer *writer;

    rig_damage(core, diameter_end(aar("damaged", &voice)));
    for (; media.number <= MAX_CALL_FLOWS / 2; media.number++)
        grant(core, aar("big", &media));
    rig_ask(core, aar("big", &media), "diameter.Experimental-Result-Code=5063");
    grant(core, aar("second", &voice));
    grant(core, aar("second", &media));
    rig_ask(core, aar("third", &voice), "diameter.Experimental-Result-Code=5063");
    hang_up(core, "third", "diameter.Result-Code=5002");
    rig_ask(core, aar("big", &(struct script_media){1, .status = 9}), "diameter.Result-Code=5004");
    writer = aar("unknown", &voice);
    avp_put(writer, AVP_RX_REQUEST_TYPE, 1);
    rig_ask(core, writer, "diameter.Result-Code=5002");
    hang_up(core, "big", OK);
    assert_int_equal(rig_gx(core, GX_DECISION)->remove.count, MAX_CALL_FLOWS);
    hang_up(core, "second", OK);
    rig_gx(core, GX_DECISION);
    end_session(core);
    rig_ask(core, aar("late", &voice), "diameter.Experimental-Result-Code=5065");
    rig_close();
}

static const struct gy_message gy_start = {.type = GY_START,
                                           .account = 1,
                                           .rating_group = 7,
                                           .apn = {"ims"},
                                           .facts.ipv4 = {4, {10, 46, 0, 2}}};

static struct writer *service_answer(const struct sent *request, uint32_t result)
{
    struct writer *writer = script_answer(&request->message, DIAMETER_SUCCESS);

    AVP_GROUP (writer, AVP_MULTIPLE_SERVICES_CREDIT_CONTROL)
        avp_put(writer, AVP_RATING_GROUP, 8);
    AVP_GROUP (writer, AVP_MULTIPLE_SERVICES_CREDIT_CONTROL) {
        AVP_GROUP (writer, AVP_GRANTED_SERVICE_UNIT) {
            avp_put(writer, AVP_CC_TIME, 60);
            avp_put(writer, AVP_CC_TOTAL_OCTETS, 5000000000);
        }
        avp_put(writer, AVP_RATING_GROUP, 7);
        avp_put(writer, AVP_VALIDITY_TIME, 30);
        avp_put(writer, AVP_RESULT_CODE, result);
    }
    return writer;
}

TEST(credit_is_asked_for_and_reported)
{
    struct node *core = open_core();
    struct gy_message report = {.type = GY_UPDATE,
                                .account = 1,
                                .rating_group = 7,
                                .reason = GY_EXHAUSTED,
                                .used = {100, 5000000000, 9}};

    rig_post_gy(core, &gy_start);

    const struct sent *sent = rig_request(
        core, "diameter.applicationId=4; diameter.CC-Request-Type=1; diameter.Rating-Group=7; "
              "diameter.Service-Context-Id=32251@3gpp.org; diameter.PDP-Address.IPv4=10.46.0.2; "
              "diameter.Multiple-Services-Indicator=1; diameter.CC-Total-Octets=");

    rig_answer(core, sent, service_answer(sent, DIAMETER_SUCCESS));

    const struct granted_units *units = &rig_gy(core, GY_GRANT)->grant;

    assert_true(units->volume == 5000000000 && units->seconds == 60 &&
                units->validity_seconds == 30 && !units->is_final);
    rig_ask(core, script_request(DIAMETER_APP_GY, DIAMETER_RE_AUTH, sent->message.session_id, "r"),
            "diameter.Result-Code=2002");
    rig_gy(core, GY_REAUTHORISE);
    rig_post_gy(core, &report);
    sent = rig_request(core, "diameter.CC-Request-Type=2; diameter.CC-Request-Number=1; "
                             "diameter.CC-Input-Octets=100; diameter.CC-Output-Octets=5000000000; "
                             "diameter.CC-Total-Octets=5000000100; diameter.CC-Time=9; "
                             "diameter.3GPP-Reporting-Reason=3");
    rig_answer(core, sent, script_answer(&sent->message, DIAMETER_UNABLE_TO_DELIVER));
    assert_int_equal(rig_gy(core, GY_REFUSAL)->cause, GY_UNDELIVERED);
    rig_ask(core,
            script_request(DIAMETER_APP_GY, DIAMETER_ABORT_SESSION, sent->message.session_id, "r"),
            OK);
    rig_gy(core, GY_ABORT);
    report.type = GY_END;
    report.reason = GY_FINAL;
    rig_post_gy(core, &report);
    acknowledge(core, "diameter.CC-Request-Type=3; diameter.Destination-Host=any.test; "
                      "diameter.3GPP-Reporting-Reason=2; diameter.Termination-Cause=1");
    rig_close();
}

TEST(a_credit_session_that_may_exist_at_the_ocs_is_terminated)
{
    struct node *core = open_core();

    rig_post_gy(core, &gy_start);
    rig_answer(core, rig_request(core, "diameter.CC-Request-Type=1"), NULL);
    assert_int_equal(rig_gy(core, GY_REFUSAL)->cause, GY_SILENT);
    acknowledge(core, "diameter.CC-Request-Type=3; diameter.Rating-Group=7; "
                      "diameter.Called-Station-Id=ims; diameter.CC-Total-Octets=0");
    for (int ends_early = 0; ends_early < 2; ends_early++) {
        rig_post_gy(core, &gy_start);

        const struct sent *sent = rig_request(core, "diameter.CC-Request-Type=1");

        if (ends_early)
            rig_post_gy(core, &(struct gy_message){.type = GY_END, .account = 1});
        assert_true(rig_is_quiet(core));
        rig_answer(core, sent, service_answer(sent, DIAMETER_CREDIT_LIMIT_REACHED));
        if (!ends_early)
            assert_int_equal(rig_gy(core, GY_REFUSAL)->cause, GY_DENIED);
        acknowledge(core, "diameter.CC-Request-Type=3; diameter.CC-Request-Number=1");
    }
    rig_close();
}

TEST(a_call_too_many_is_refused)
{
    struct node *core = open_with_session();
    char session[] = "call-a";

    for (size_t i = 0; i < MAX_CALLS; i++, session[5]++)
        grant(core, aar(session, &voice));
    rig_ask(core, aar(session, &voice), "diameter.Experimental-Result-Code=5063");
    for (size_t i = 0; i < MAX_CALLS; i++) {
        session[5]--;
        hang_up(core, session, OK);
        rig_gx(core, GX_DECISION);
    }
    end_session(core);
    rig_close();
}
