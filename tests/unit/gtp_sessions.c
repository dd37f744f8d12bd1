/*
 * The proxies of an MME, an S-GW and a P-GW talk to each other. What is posted at one end must come
 * out at the other, and the last test has tshark read all that passed between them.
 */
#include "support/gtp_rig.h"
#include "support/tshark.h"

enum { MME = 1, SGW = 2, PGW = 3, ENB = 9, NEW_MME = 11, LBI = 5 };

static const struct bearer_qos internet = {9, .arp = {8, false, true}};
static const struct bearer_qos voice = {1, {2, true, false}, {64000, 128000}, {32000, 48000}};
static const struct place place = {.tai = {{311, 280, 3}, 0x1234},
                                   .ecgi = {{311, 280, 3}, 0x0abcdef}};
#define TFT hex("21 31 05 02 30 11")

static struct tshark_case cases[128];
static size_t case_count;

static struct sent checked(struct sent sent, const char *expected)
{
    assert_true(sent.udp.message.size);
    cases[case_count++] = (struct tshark_case){sent.udp.message, expected};
    return sent;
}

/* Two nodes on one interface. `down` is nearer to the UE. */
struct pair {
    struct rig_node *down, *up;
    enum route upward, downward;
    struct tunnel down_fteid, up_fteid;
};

static uint8_t host_of(const struct rig_node *node)
{
    return node->config.gtp.address.octets[3];
}

struct call {
    struct rig_node *asker, *asked;
    enum route out, back;
    struct sent request;
    struct gtp_message heard;
};

static struct call ask(const struct pair *pair, bool upward, struct gtp_message letter,
                       const char *expected)
{
    struct call call = {upward ? pair->down : pair->up, upward ? pair->up : pair->down,
                        .out = upward ? pair->upward : pair->downward,
                        .back = upward ? pair->downward : pair->upward};

    letter.to = upward ? pair->up_fteid : pair->down_fteid;
    call.request = checked(node_posts(call.asker, call.out, letter), expected);
    node_is_asked(call.asked, host_of(call.asker), call.request.udp.message);
    call.heard = *node_letter(call.asked, call.out);
    assert_int_equal(call.heard.type, letter.type);
    assert_true(is_local(&call.heard.to));
    return call;
}

static const struct gtp_message *answer(const struct call *call, struct gtp_message letter,
                                        const char *expected)
{
    struct sent reply = checked(node_posts(call->asked, call->back, letter), expected);

    assert_int_equal(reply.output.kind, OUTPUT_GTP_REPLY);
    node_is_answered(call->asker, &call->request, reply.udp.message);

    const struct gtp_message *heard = node_letter(call->asker, call->back);

    assert_int_equal(heard->type, letter.type);
    assert_int_equal(heard->cause, letter.cause);
    assert_false(heard->silent);
    return heard;
}

static const struct gtp_message *agree(const struct call *call, const char *expected)
{
    return answer(call, gtp_reply(&call->heard, GTP_ACCEPTED), expected);
}

static struct gtp_message session_request(void)
{
    return (struct gtp_message){.type = GTP_CREATE_SESSION_REQUEST,
                                .lbi = LBI,
                                .reference = 77,
                                .apn = {"internet"},
                                .subscriber = {.msisdn = 14915112345, .imeisv = 13534900698733190},
                                .place = place,
                                .pgw = rig_tunnel(SGW, 0),
                                .pdn_type = PDN_IPV4V6,
                                .restriction = 2,
                                .pco = hex("80 000d 00"),
                                .qos = internet,
                                .ambr = {1000500, 2000000},
                                .tunnel = rig_tunnel(SGW, 0x55)};
}

static struct gtp_message session_response(const struct gtp_message *request)
{
    struct gtp_message response = gtp_reply(request, GTP_ACCEPTED);

    response.pdn_type = PDN_IPV4V6;
    response.ipv4 = rig_tunnel(45, 0).address;
    assert_true(ip_parse("2001:db8:1:2::", &response.ipv6));
    response.interface_id = 0x42;
    response.pco = hex("80 000d 04 08080808");
    response.tunnel = rig_tunnel(SGW, 0x51);
    response.pgw_tunnel = rig_tunnel(PGW, 0x52);
    response.charging_id = 99;
    return response;
}

static struct pair s11_session(void)
{
    struct pair pair = {node_new(MME), node_new(SGW), S11_TO_SGW, S11_TO_MME,
                        .up_fteid = rig_tunnel(SGW, 0)};

    node_has(pair.down, (struct gtp_end){.side = MME_ON_S11}, (struct tunnel){0});

    struct call call =
        ask(&pair, true, session_request(),
            "gtpv2.message_type=32; gtpv2.teid=0x00000000; e212.imsi=001010000000001; "
            "e164.msisdn=4915112345; gtpv2.mei=3534900698733190; gtpv2.tai_tac=0x1234; "
            "gtpv2.ecgi_eci=11259375; e212.tai.mnc=280; gtpv2.rat_type=6; gtpv2.daf=1; gtpv2.oi=0; "
            "gtpv2.f_teid_interface_type=10,7; gtpv2.apn=internet; gtpv2.selec_mode=0; "
            "gtpv2.pdn_type=3,3; gtpv2.apn_rest=2; gtpv2.ambr_up=1001; gtpv2.ebi=5; "
            "gtpv2.bearer_qos_pci=1; gtpv2.bearer_qos_pl=8; gtpv2.bearer_qos_pvi=0; "
            "gtpv2.ue_time_zone_dst=1; gsm_a.dtap.timezone=0x0e");

    assert_tunnel(call.heard.pgw, (struct tunnel){0});
    assert_false(call.heard.relocates);
    assert_int_equal(call.heard.subscriber.imeisv, 13534900698733190);
    assert_true(tai_equal(call.heard.place.tai, place.tai));
    assert_true(arp_equal(call.heard.qos.arp, internet.arp));
    assert_int_equal(call.heard.ipv4.size + call.heard.ipv6.size, 0);
    assert_bytes(call.heard.pco, session_request().pco);
    pair.down_fteid = call.heard.from;
    node_has(pair.up, (struct gtp_end){.side = SGW_ON_S11}, pair.down_fteid);
    node_has(pair.up, (struct gtp_end){PGW_ON_S5, .lbi = LBI}, (struct tunnel){0});

    const struct gtp_message *response =
        answer(&call, session_response(&call.heard),
               "gtpv2.cause=16,16; gtpv2.f_teid_interface_type=11,7,1,5; gtpv2.charging_id=99; "
               "gtpv2.pdn_addr_and_prefix.ipv4=10.0.0.45; gtpv2.pdn_ipv6_len=64; "
               "gtpv2.pdn_addr_and_prefix.ipv6=2001:db8:1:2::42");

    assert_int_equal(response->reference, 77);
    assert_int_equal(response->interface_id, 0x42);
    assert_int_equal(response->qos.qci, 9); /* as asked, since the wire has none */
    assert_int_equal(response->ambr.downlink, 2000000);
    assert_tunnel(response->tunnel, rig_tunnel(SGW, 0x51));
    assert_tunnel(response->pgw_tunnel, rig_tunnel(PGW, 0x52));
    assert_true(response->pgw.teid && response->pgw.teid != response->from.teid);
    pair.up_fteid = response->from;
    return pair;
}

static struct pair s5_session(void)
{
    struct pair pair = {node_new(SGW), node_new(PGW), S5_TO_PGW, S5_TO_SGW,
                        .up_fteid = rig_tunnel(PGW, 0)};
    struct gtp_message request = session_request();

    request.extended_pco = true;

    struct call call = ask(&pair, true, request, "gtpv2.f_teid_interface_type=6,4; gtpv2.epcosi=1");

    assert_tunnel(call.heard.tunnel, request.tunnel);
    assert_true(call.heard.extended_pco);
    pair.down_fteid = call.heard.from;
    node_has(pair.up, (struct gtp_end){PGW_ON_S5, .lbi = LBI}, pair.down_fteid);
    node_has(pair.down, (struct gtp_end){SGW_ON_S5, .lbi = LBI}, pair.up_fteid);
    pair.up_fteid =
        answer(&call, session_response(&call.heard), "gtpv2.f_teid_interface_type=7,5")->from;
    node_has(pair.down, (struct gtp_end){SGW_ON_S5, .lbi = LBI}, pair.up_fteid);
    node_wait(pair.down, 1);
    return pair;
}

#define BEARERS(...) ((struct gtp_bearers){&(struct gtp_bearer){__VA_ARGS__}, 1})

TEST(a_session_lives_and_ends_on_s11)
{
    struct pair pair = s11_session();
    struct call call = ask(&pair, true,
                           (struct gtp_message){GTP_MODIFY_BEARER_REQUEST, .lbi = LBI,
                                                .bearers = BEARERS(LBI, .enb = rig_tunnel(ENB, 1))},
                           "gtpv2.message_type=34; gtpv2.f_teid_interface_type=0");
    struct gtp_message response = gtp_reply(&call.heard, GTP_ACCEPTED);

    assert_tunnel(call.heard.from, pair.down_fteid);
    assert_tunnel(call.heard.bearers.items[0].enb, rig_tunnel(ENB, 1));
    response.bearers = BEARERS(LBI, GTP_ACCEPTED, .sgw = rig_tunnel(SGW, 0x51));
    assert_int_equal(answer(&call, response, "gtpv2.f_teid_interface_type=1")->lbi, LBI);

    call = ask(&pair, true, (struct gtp_message){.type = GTP_RELEASE_ACCESS_BEARERS_REQUEST},
               "gtpv2.message_type=170");
    agree(&call, "gtpv2.message_type=171");
    call = ask(&pair, false,
               (struct gtp_message){GTP_DOWNLINK_DATA_NOTIFICATION, .ebi = LBI, .qos = internet},
               "gtpv2.message_type=176; gtpv2.ebi=5; gtpv2.arp_pl=8");
    assert_true(arp_equal(call.heard.qos.arp, internet.arp));
    agree(&call, "gtpv2.message_type=177");
    call = ask(&pair, true, (struct gtp_message){.type = GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE},
               "gtpv2.message_type=70; gtpv2.cause=87");
    assert_int_equal(call.request.output.kind, OUTPUT_GTP_REPLY);

    pair.down->config.selection.mmes.count = 1;
    call = ask(&pair, true, (struct gtp_message){GTP_DELETE_SESSION_REQUEST, .lbi = LBI},
               "gtpv2.message_type=36; gtpv2.oi=1; gtpv2.si=0; gtpv2.f_teid_interface_type=10");
    assert_false(call.heard.relocates);
    agree(&call, "gtpv2.message_type=37; gtpv2.ebi=");
    assert_node_empties(pair.down);
    assert_node_empties(pair.up);
}

TEST(an_mme_with_no_neighbours_ends_a_session_without_its_fteid)
{
    struct pair pair = s11_session();
    struct call call =
        ask(&pair, true, (struct gtp_message){GTP_DELETE_SESSION_REQUEST, .lbi = LBI},
            "gtpv2.message_type=36; gtpv2.oi=1; gtpv2.f_teid_interface_type=");

    assert_tunnel(call.heard.from, pair.down_fteid);
    agree(&call, "gtpv2.message_type=37");
}

static struct sent post_to_sgw(const struct pair *pair, enum gtp_type type)
{
    return node_posts(pair->down, S11_TO_SGW,
                      (struct gtp_message){type, .to = pair->up_fteid, .lbi = LBI});
}

static uint8_t type_sent(const struct rig_node *node, size_t index)
{
    return node->sent[index].udp.message.data[1];
}

TEST(requests_to_an_sgw_take_turns_unless_it_is_silent)
{
    struct pair pair = s11_session();
    struct call call = ask(&pair, true, (struct gtp_message){GTP_MODIFY_BEARER_REQUEST, .lbi = LBI},
                           "gtpv2.message_type=34");

    assert_int_equal(post_to_sgw(&pair, GTP_RELEASE_ACCESS_BEARERS_REQUEST).udp.message.size, 0);
    assert_int_equal(post_to_sgw(&pair, GTP_MODIFY_BEARER_REQUEST).udp.message.size, 0);
    assert_int_equal(post_to_sgw(&pair, GTP_DELETE_SESSION_REQUEST).udp.message.size, 0);
    agree(&call, "gtpv2.message_type=35");
    assert_int_equal(pair.down->sent_count, 1);
    assert_int_equal(type_sent(pair.down, 0), GTP_RELEASE_ACCESS_BEARERS_REQUEST);

    struct sent release = pair.down->sent[0];

    node_is_answered(pair.down, &release, (struct bytes){0});
    assert_int_equal(pair.down->sent_count, 2);
    assert_int_equal(type_sent(pair.down, 0), GTP_MODIFY_BEARER_REQUEST);
    assert_int_equal(type_sent(pair.down, 1), GTP_DELETE_SESSION_REQUEST);
}

static void run_bearer_procedures(const struct pair *pair, const char *request_fteids,
                                  const char *response_fteids)
{
    struct call call =
        ask(pair, false,
            (struct gtp_message){GTP_CREATE_BEARER_REQUEST, .lbi = LBI, .reference = 200,
                                 .qos = voice, .tft = TFT, .tunnel = rig_tunnel(SGW, 0x61),
                                 .pgw_tunnel = rig_tunnel(PGW, 0x62)},
            request_fteids);
    struct gtp_message response = gtp_reply(&call.heard, GTP_ACCEPTED);

    assert_tunnel(call.heard.tunnel, rig_tunnel(SGW, 0x61));
    assert_true(bit_rates_equal(call.heard.qos.guaranteed, voice.guaranteed));
    assert_bytes(call.heard.tft, TFT);
    response.ebi = 6;
    response.tunnel = rig_tunnel(ENB, 0x63);

    const struct gtp_message *heard = answer(&call, response, response_fteids);

    assert_int_equal(heard->reference, 200);
    assert_int_equal(heard->ebi, 6);
    assert_tunnel(heard->tunnel, response.tunnel);

    call = ask(pair, false,
               (struct gtp_message){GTP_UPDATE_BEARER_REQUEST, .lbi = LBI, .ebi = 6, .qos = voice},
               "gtpv2.ambr_up=0; gtpv2.bearer_qos_mbr_down=128; gtpv2.bearer_qos_gbr_up=32");
    answer(&call, gtp_reply(&call.heard, GTP_UNABLE_TO_PAGE_UE), "gtpv2.cause=90,90; gtpv2.ebi=6");
    call = ask(pair, false, (struct gtp_message){GTP_DELETE_BEARER_REQUEST, .lbi = LBI, .ebi = 6},
               "gtpv2.ebi=6; gtpv2.instance=1");
    assert_int_equal(agree(&call, "gtpv2.ie_type=2,93,73,2")->ebi, 6);
    call = ask(pair, false,
               (struct gtp_message){GTP_DELETE_BEARER_REQUEST, GTP_REACTIVATION_REQUESTED,
                                    .lbi = LBI, .ebi = LBI},
               "gtpv2.ebi=5; gtpv2.instance=0,0; gtpv2.cause=8");
    assert_int_equal(call.heard.lbi, LBI);
    assert_int_equal(call.heard.ebi, LBI);
    agree(&call, "gtpv2.ie_type=2,73");
    assert_node_empties(pair->down);
    assert_node_empties(pair->up);
}

TEST(bearers_come_and_go_on_s11_and_s5)
{
    struct pair pair = s11_session();

    run_bearer_procedures(
        &pair, "gtpv2.ebi=5,0; gtpv2.f_teid_interface_type=1,5",
        "gtpv2.f_teid_interface_type=0,1; gtpv2.f_teid_gre_key=0x00000063,0x00000061");
    pair = s5_session();
    run_bearer_procedures(
        &pair, "gtpv2.f_teid_interface_type=5",
        "gtpv2.f_teid_interface_type=4,5; gtpv2.f_teid_gre_key=0x00000063,0x00000061");
}

static struct bytes sequence_of(const struct sent *sent)
{
    return (struct bytes){sent->udp.message.data + 8, 3};
}

TEST(a_command_is_answered_by_its_request_or_by_its_failure)
{
    struct pair pair = s5_session();
    const struct {
        struct gtp_message command, triggered;
        const char *wire, *failure;
    } commands[] = {
        {{GTP_MODIFY_BEARER_COMMAND, .lbi = LBI, .qos = internet, .ambr = {5000, 6000}},
         {GTP_UPDATE_BEARER_REQUEST, .lbi = LBI, .ebi = LBI},
         "gtpv2.message_type=64; gtpv2.ambr_down=6; gtpv2.ebi=5; gtpv2.f_teid_interface_type=6",
         "gtpv2.message_type=65"},
        {{GTP_DELETE_BEARER_COMMAND, .lbi = LBI, .ebi = 6},
         {GTP_DELETE_BEARER_REQUEST, .lbi = LBI, .ebi = 6},
         "gtpv2.message_type=66; gtpv2.ebi=6",
         "gtpv2.message_type=67; gtpv2.ebi=6"},
        {{GTP_BEARER_RESOURCE_COMMAND, .lbi = LBI, .ebi = 6, .pti = 9, .qos = voice, .tft = TFT},
         {GTP_UPDATE_BEARER_REQUEST, .lbi = LBI, .ebi = 6, .pti = 9},
         "gtpv2.ebi=5,6; gtpv2.pti=9; gtpv2.flow_qos_gbr_down=48",
         "gtpv2.message_type=69; gtpv2.pti=9; gtpv2.ebi=5"},
    };

    FOR_EACH (row, commands) {
        struct call call = ask(&pair, true, row->command, row->wire);
        struct gtp_message letter = gtp_reply(&call.heard, GTP_SERVICE_DENIED);

        letter.pti = call.heard.pti;
        assert_int_equal(answer(&call, letter, row->failure)->ebi, row->command.ebi);

        call = ask(&pair, true, row->command, row->wire);
        letter = (struct gtp_message){GTP_UPDATE_BEARER_REQUEST, .to = pair.down_fteid, .lbi = LBI,
                                      .ebi = 7};

        struct sent unrelated = node_posts(pair.up, S5_TO_SGW, letter);

        assert_false(bytes_equal(sequence_of(&unrelated), sequence_of(&call.request)));
        letter = row->triggered;
        letter.to = pair.down_fteid;

        struct call second = {pair.up, pair.down, S5_TO_SGW, S5_TO_PGW,
                              .request = node_posts(pair.up, S5_TO_SGW, letter)};

        assert_bytes(sequence_of(&second.request), sequence_of(&call.request));
        node_is_answered(pair.down, &call.request, second.request.udp.message);
        second.heard = *node_letter(pair.down, S5_TO_SGW);
        assert_int_equal(second.heard.pti, letter.pti);
        agree(&second, "gtpv2.cause=16,16");
        assert_bytes(sequence_of(&pair.down->sent[0]), sequence_of(&call.request));
    }
    assert_node_empties(pair.down);
    assert_node_empties(pair.up);
}

TEST(a_second_sgw_takes_the_session_and_forwards)
{
    struct pair old = s11_session();
    struct pair new = {node_new(NEW_MME), old.up, S11_TO_SGW, S11_TO_MME,
                       .up_fteid = rig_tunnel(SGW, 0)};
    struct gtp_message request = session_request();

    request.relocates = request.switches_path = true;
    request.pgw = rig_tunnel(PGW, 0x77);
    request.bearers =
        BEARERS(LBI, .qos = internet, .enb = rig_tunnel(ENB, 2), .pgw = rig_tunnel(PGW, 0x52));

    struct call call =
        ask(&new, true, request, "gtpv2.oi=1; gtpv2.ebi=5,5; gtpv2.f_teid_interface_type=10,7,0,5");
    struct gtp_message response = gtp_reply(&call.heard, GTP_ACCEPTED);

    assert_true(call.heard.relocates && call.heard.switches_path);
    assert_tunnel(call.heard.to, (struct tunnel){.teid = 1});
    assert_tunnel(call.heard.pgw, request.pgw);
    node_has(new.up, (struct gtp_end){SGW_ON_S11, .sgw = 1}, call.heard.from);
    node_has(new.down, (struct gtp_end){.side = MME_ON_S11}, (struct tunnel){0});
    response.bearers = BEARERS(LBI, GTP_ACCEPTED, .sgw = rig_tunnel(SGW, 0x71));
    new.up_fteid = answer(&call, response, "gtpv2.f_teid_interface_type=11,1,5")->from;
    assert_int_not_equal(new.up_fteid.teid, old.up_fteid.teid);

    request = (struct gtp_message){GTP_CREATE_FORWARDING_REQUEST,
                                   .bearers = BEARERS(LBI, .forward_downlink = rig_tunnel(ENB, 3),
                                                      .forward_uplink = rig_tunnel(ENB, 4))};
    call = ask(&new, true, request, "gtpv2.message_type=166; gtpv2.f_teid_interface_type=19,20");
    assert_int_equal(call.heard.to.teid, 1);
    response = gtp_reply(&call.heard, GTP_ACCEPTED);
    response.bearers = call.heard.bearers;
    assert_tunnel(answer(&call, response, "gtpv2.f_teid_interface_type=23,23,23,28,28")
                      ->bearers.items[0]
                      .forward_uplink,
                  rig_tunnel(ENB, 4));
    request.relocates = true;
    call = ask(&old, true, request, "gtpv2.f_teid_interface_type=23,28");
    assert_tunnel(call.heard.bearers.items[0].forward_downlink, rig_tunnel(ENB, 3));
    node_is_answered(old.down, &call.request, (struct bytes){0});

    call = ask(&old, true,
               (struct gtp_message){GTP_DELETE_SESSION_REQUEST, .relocates = true, .lbi = LBI},
               "gtpv2.oi=0; gtpv2.si=1; gtpv2.f_teid_interface_type=10");
    assert_true(call.heard.relocates);
    assert_int_equal(call.heard.to.teid, 0);
    call = ask(&new, true, (struct gtp_message){.type = GTP_DELETE_FORWARDING_REQUEST},
               "gtpv2.message_type=168");
    agree(&call, "gtpv2.message_type=169");
    assert_node_empties(old.up);
}

TEST(a_new_sgw_introduces_itself_to_the_pgw)
{
    struct pair pair = s5_session();

    pair.down = node_new(NEW_MME);

    struct call call =
        ask(&pair, true,
            (struct gtp_message){GTP_MODIFY_BEARER_REQUEST, .from.teid = 1, .relocates = true,
                                 .lbi = LBI, .place = place,
                                 .bearers = BEARERS(LBI, .sgw = rig_tunnel(NEW_MME, 8))},
            "gtpv2.f_teid_interface_type=6,4; gtpv2.rat_type=6");
    struct gtp_message response = gtp_reply(&call.heard, GTP_ACCEPTED);

    assert_true(call.heard.relocates);
    assert_int_equal(call.heard.lbi, LBI);
    assert_tunnel(call.heard.bearers.items[0].sgw, rig_tunnel(NEW_MME, 8));
    response.bearers = BEARERS(LBI, GTP_ACCEPTED, .charging_id = 99);

    const struct gtp_message *heard = answer(&call, response, "gtpv2.charging_id=99");

    assert_true(heard->relocates);
    assert_int_equal(heard->to.teid, 1);
}

TEST(congestion_brings_its_back_off_time)
{
    struct pair pair = {node_new(SGW), node_new(PGW), S5_TO_PGW, S5_TO_SGW,
                        .up_fteid = rig_tunnel(PGW, 0)};
    struct call call = ask(&pair, true, session_request(), "gtpv2.message_type=32");
    struct gtp_message response = gtp_reply(&call.heard, GTP_APN_CONGESTION);

    response.back_off_ms = 70000;
    assert_int_equal(
        answer(&call, response, "gtpv2.ie_type=2,156; gtpv2.timer_unit=1; gtpv2.timer_value=2")
            ->back_off_ms,
        120000);
    assert_node_empties(pair.down);
    assert_node_empties(pair.up);
}

TEST(tshark_reads_all_that_passed)
{
    assert_true(case_count > 50);
    tshark_expect("gtpv2", cases, case_count);
}
