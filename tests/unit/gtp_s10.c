/* The proxies of two MMEs talk over S10, and the last test has tshark read all that passed. */
#include "support/damage.h"
#include "support/gtp_rig.h"
#include "support/tshark.h"

enum { OLD = 1, NEW = 2, PGW = 3, ENB = 9, LBI = 5 };

static const struct gtp_end mme = {.side = MME_ON_S10};
static const struct guti guti = {{1, 1, 2}, 4, 2, 0xc0ffee};

static struct tshark_case cases[32];
static size_t case_count;

static struct sent posts(struct rig_node *node, struct s10_message letter, const char *expected)
{
    struct sent sent = node_posts_s10(node, letter);

    cases[case_count++] = (struct tshark_case){node_datagram(node), expected};
    return sent;
}

static const struct s10_message *asked(struct rig_node *node, uint8_t host,
                                       const struct sent *request)
{
    node_is_asked(node, host, request->udp.message);
    return node_s10_letter(node);
}

static const struct s10_message *answered(struct rig_node *node, const struct sent *request,
                                          struct sent reply)
{
    assert_memory_equal(request->udp.message.data + 8, reply.udp.message.data + 8, 3);
    node_is_answered(node, request, reply.udp.message);
    assert_false(node_s10_letter(node)->silent);
    return node_s10_letter(node);
}

/* At the core's own second S-GW, with one connection to its own P-GW and one to another. */
static const struct s10_context *whole_context(void)
{
    static struct gtp_bearer bearers[2];
    static struct s10_context context;

    context = (struct s10_context){
        .security = {{0xaa}, 3, 2, 1, .uplink_count = 0x10203, .downlink_count = 7},
        .has_next_hop = true,
        .next_hop = {0xbb},
        .chaining_count = 6,
        .drx = 0x0a00,
        .subscribed_ambr = {1000, 2000},
        .used_ambr = {3000, 4000},
        .ue_network_capability = hex("e0e0"),
        .imeisv = 13534900698733190,
        .sgw.teid = 1,
        .pdn_count = 2};
    for (uint8_t i = 0; i < 2; i++) {
        bearers[i] =
            (struct gtp_bearer){LBI + i, .qos = {9, .arp.priority = 8},
                                .sgw = rig_tunnel(OLD, 0x10 + i), .pgw = rig_tunnel(PGW, 0x20 + i)};
        context.pdns[i] = (struct s10_pdn){LBI + i,
                                           {"internet"},
                                           .ipv4 = rig_tunnel(45, 0).address,
                                           .ambr = {5000, 6000},
                                           .bearers = {&bearers[i], 1}};
    }
    context.pdns[1].pgw = rig_tunnel(PGW, 0x30);
    assert_true(ip_parse("2001:db8:1:2::", &context.pdns[1].ipv6));
    return &context;
}

#define WHOLE_CONTEXT                                                                            \
    "gtpv2.mm_context_sm=4; gtpv2.mm_context_ksi_a=3; gtpv2.mm_context_unipa=2; "                \
    "gtpv2.mm_context_unc=1; gtpv2.mm_context_nas_ul_cnt=66051; gtpv2.mm_context_nas_dl_cnt=7; " \
    "gtpv2.mm_context_ncc=6; gtpv2.uplink_subscribed_ue_ambr=1; gtpv2.downlink_used_ue_ambr=4; " \
    "gtpv2.mm_context_ue_net_cap_len=2; gtpv2.mei=3534900698733190; gtpv2.ebi=5,5,6,6; "         \
    "gtpv2.ip_address_ipv6=2001:db8:1:2::"

static struct rig_node *old_mme(void)
{
    struct rig_node *node = node_new(OLD);

    node_has(node, mme, (struct tunnel){0});
    node_has(node, (struct gtp_end){SGW_ON_S11, .sgw = 1}, (struct tunnel){0});
    node_has(node, (struct gtp_end){PGW_ON_S5, .lbi = LBI}, (struct tunnel){0});
    return node;
}

static struct rig_node *stranger_at(uint8_t host)
{
    struct rig_node *node = node_new(host);

    node->subject = subject_of_stranger(3, (struct connection){1, 2, 3});
    node_has(node, mme, (struct tunnel){0});
    return node;
}

static struct s10_message context_request(uint8_t host)
{
    return (struct s10_message){S10_CONTEXT_REQUEST, .to = rig_tunnel(host, 0), .guti = guti,
                                .nas = hex("07 48 70 0b f6 00f110 0004 02 00c0ffee")};
}

TEST(a_stranger_fetches_a_context_and_acknowledges_it)
{
    struct rig_node *old = old_mme();
    struct rig_node *new = stranger_at(NEW);
    struct sent request = posts(new, context_request(OLD),
                                "gtpv2.m_tmsi=00c0ffee; gtpv2.complete_req_msg_type=1; "
                                "gtpv2.f_teid_interface_type=12; gtpv2.rat_type=6");
    const struct s10_message *heard = asked(old, NEW, &request);

    assert_int_equal(new->ue.gtp.teid_block, 0);
    assert_true(guti_equal(&heard->guti, &guti));
    assert_bytes(heard->nas, context_request(OLD).nas);

    struct sent response =
        posts(old,
              (struct s10_message){S10_CONTEXT_RESPONSE, GTP_ACCEPTED, heard->from,
                                   .imsi = RIG_IMSI, .context = whole_context()},
              WHOLE_CONTEXT "; gtpv2.f_teid_interface_type=7,1,5,7,1,5,12,11");

    heard = answered(new, &request, response);
    assert_int_equal(heard->imsi, RIG_IMSI);
    assert_memory_equal(&heard->context->security, &whole_context()->security,
                        sizeof(struct nas_security));
    assert_int_equal(heard->context->next_hop[0], 0xbb);
    assert_tunnel(heard->context->pdns[1].pgw, rig_tunnel(PGW, 0x30));
    assert_tunnel(heard->context->pdns[1].bearers.items[0].sgw, rig_tunnel(OLD, 0x11));

    const struct s10_context *moved = heard->context;

    heard = answered(old, &response,
                     posts(new,
                           (struct s10_message){S10_CONTEXT_ACKNOWLEDGE, GTP_ACCEPTED, heard->from,
                                                .sgw_changes = true},
                           "gtpv2.message_type=132; gtpv2.sgwci=1"));
    assert_true(heard->sgw_changes);
    assert_false(remote_in_use(&new->ue));

    /* The UE comes back, and the gateways that were this core's all along are local again. */
    struct rig_node *home = stranger_at(OLD);

    new = node_new(NEW);
    node_has(new, mme, (struct tunnel){0});
    request = node_posts_s10(home, context_request(NEW));
    response = node_posts_s10(new, (struct s10_message){S10_CONTEXT_RESPONSE, GTP_ACCEPTED,
                                                        asked(new, OLD, &request)->from,
                                                        .imsi = RIG_IMSI, .context = moved});
    heard = answered(home, &request, response);
    assert_tunnel(heard->context->sgw, (struct tunnel){.teid = 1});
    assert_tunnel(heard->context->pdns[0].pgw, (struct tunnel){0});
    answered(new, &response,
             node_posts_s10(home, (struct s10_message){S10_CONTEXT_ACKNOWLEDGE, GTP_ACCEPTED,
                                                       .to = heard->from}));
    assert_node_empties(old);
    assert_node_empties(new);
    assert_node_empties(home);
}

TEST(what_waits_for_a_sleeping_ue_goes_with_its_context)
{
    struct rig_node *old = old_mme();
    struct rig_node *new = stranger_at(NEW);
    struct sent request = node_posts_s10(new, context_request(OLD));
    struct s10_context context = *whole_context();

    context.pdns[0].delay_tolerant = context.pdns[0].signalling_pending = true;

    struct sent response = posts(
        old,
        (struct s10_message){S10_CONTEXT_RESPONSE, GTP_ACCEPTED, asked(old, NEW, &request)->from,
                             .imsi = RIG_IMSI, .context = &context, .data_waits = true},
        "gtpv2.dtci=1,0; gtpv2.pnsi=1,0; gtpv2.bdwi=0,1");
    const struct s10_message *heard = answered(new, &request, response);
    const struct s10_pdn *pdns = heard->context->pdns;

    assert_true(heard->data_waits && pdns[0].delay_tolerant && pdns[0].signalling_pending);
    assert_false(pdns[1].delay_tolerant || pdns[1].signalling_pending);
}

TEST(an_answer_has_the_reference_of_its_request)
{
    struct rig_node *old = old_mme();
    struct rig_node *new = stranger_at(NEW);
    struct s10_message letter = context_request(OLD);

    letter.reference = 77;

    struct sent request = node_posts_s10(new, letter);
    struct s10_message refusal = {S10_CONTEXT_RESPONSE, GTP_IMSI_NOT_KNOWN,
                                  .to = asked(old, NEW, &request)->from};

    assert_int_equal(answered(new, &request, node_posts_s10(old, refusal))->reference, 77);
}

TEST(identification_finds_the_ue_or_says_at_once_that_there_is_none)
{
    struct rig_node *new = stranger_at(NEW);
    struct rig_node *old = old_mme();
    struct s10_message letter = {
        S10_IDENTIFICATION_REQUEST, .to = rig_tunnel(OLD, 0), .guti = guti,
        .nas = hex("07 41 71 0b f6 00f110 0004 02 00c0ffee 02 e0e0 0004 0201d011")};
    struct sent request =
        posts(new, letter, "gtpv2.teid=0x00000000; gtpv2.complete_req_msg_type=0");
    struct sent response = posts(old,
                                 (struct s10_message){S10_IDENTIFICATION_RESPONSE, GTP_ACCEPTED,
                                                      asked(old, NEW, &request)->from,
                                                      .imsi = RIG_IMSI, .context = whole_context()},
                                 "gtpv2.teid=0x00000000; gtpv2.ie_type=2,1,107");

    assert_int_equal(answered(new, &request, response)->context->security.ksi, 3);
    assert_int_equal(old->ue.gtp.teid_block, 0);

    old = stranger_at(OLD);
    node_lacks(old, mme);
    request = node_posts_s10(new, letter);
    asked(old, NEW, &request);
    assert_false(remote_in_use(&old->ue));
    assert_int_equal(answered(new, &request, old->sent[0])->cause, GTP_CONTEXT_NOT_FOUND);

    request = node_posts_s10(new, letter);
    node_is_answered(new, &request, (struct bytes){0});
    assert_true(node_s10_letter(new)->silent);
    assert_int_equal(node_s10_letter(new)->type, S10_IDENTIFICATION_RESPONSE);
}

static struct s10_message relocation_request(void)
{
    return (struct s10_message){S10_FORWARD_RELOCATION_REQUEST,
                                .to = rig_tunnel(NEW, 0),
                                .imsi = RIG_IMSI,
                                .context = whole_context(),
                                .target = {{{1, 1, 2}, S1AP_MACRO_ENB, 2}, {{1, 1, 2}, 7}},
                                .container =
                                    hex("00 02 0000 00 00f110 00002010 00 00f110 00001010 00 0001"),
                                .has_radio_cause = true,
                                .radio_cause = S1AP_CAUSE_TIME_CRITICAL_HANDOVER};
}

TEST(a_handover_runs_its_course)
{
    struct rig_node *old = old_mme();
    struct rig_node *new = node_new(NEW);
    struct sent request =
        posts(old, relocation_request(),
              WHOLE_CONTEXT "; gtpv2.dfi=; gtpv2.target_type=1; gtpv2.container_type=3; "
                            "gtpv2.cause_type=0; gtpv2.CauseRadioNetwork=17");

    node_has(new, mme, (struct tunnel){0});

    const struct s10_message *heard = asked(new, OLD, &request);
    struct tunnel source = heard->from;
    struct gtp_bearer bearer = {LBI, .forward_downlink = rig_tunnel(NEW, 8)};

    assert_int_equal(heard->radio_cause, S1AP_CAUSE_TIME_CRITICAL_HANDOVER);
    assert_bytes(heard->container, relocation_request().container);
    heard = answered(old, &request,
                     posts(new,
                           (struct s10_message){S10_FORWARD_RELOCATION_RESPONSE, GTP_ACCEPTED,
                                                source, .container = hex("00 02 0000"),
                                                .sgw_changes = true, .bearers = {&bearer, 1}},
                           "gtpv2.sgwci=1; gtpv2.f_teid_interface_type=12,23"));
    assert_tunnel(heard->bearers.items[0].forward_downlink, bearer.forward_downlink);

    struct tunnel target = heard->from;
    const struct {
        struct s10_message letter;
        const char *request, *reply;
    } rest[] = {
        {{S10_FORWARD_ACCESS_CONTEXT_NOTIFICATION, .to = target,
          .container = hex("00 00 0059 40 0b 05 00 0001 0000 00 0002 0000")},
         "gtpv2.message_type=137",
         "gtpv2.message_type=138"},
        {{S10_RELOCATION_COMPLETE_NOTIFICATION, .to = source},
         "gtpv2.message_type=135",
         "gtpv2.message_type=136"},
        {{S10_RELOCATION_CANCEL_REQUEST, .to = rig_tunnel(NEW, 0), .imsi = RIG_IMSI},
         "gtpv2.message_type=139; e212.imsi=001010000000001",
         "gtpv2.message_type=140"},
    };

    FOR_EACH (row, rest) {
        bool to_source = same_node(&row->letter.to, &source);
        struct rig_node *sender = to_source ? new : old;
        struct rig_node *receiver = to_source ? old : new;

        request = posts(sender, row->letter, row->request);
        heard = asked(receiver, to_source ? NEW : OLD, &request);
        assert_int_equal(heard->type, row->letter.type);
        answered(sender, &request,
                 posts(receiver,
                       (struct s10_message){heard->type + 1, GTP_ACCEPTED, .to = heard->from},
                       row->reply));
    }
    assert_node_empties(old);
    assert_node_empties(new);
}

TEST(a_relocation_without_its_target_is_refused)
{
    struct rig_node *old = old_mme();
    struct rig_node *new = node_new(NEW);
    struct s10_message letter = relocation_request();

    letter.target = (struct s1ap_target){0};

    struct sent request = node_posts_s10(old, letter);

    node_is_asked(new, OLD, request.udp.message);
    assert_int_equal(new->letter_count, 0);
    cases[case_count++] =
        (struct tshark_case){node_datagram(new), "gtpv2.cause=103; gtpv2.cause_off_ie_t=121"};
    assert_false(gtp_accepted(answered(old, &request, new->sent[0])->cause));
}

static struct rig_node *victim;

static void take_damaged(struct bytes request)
{
    if (request.size)
        node_is_asked(victim, OLD, request);
    assert_node_empties(victim);
}

TEST(damaged_relocations_leak_nothing)
{
    victim = node_new(NEW);
    damage(node_posts_s10(old_mme(), relocation_request()).udp.message, 500, take_damaged);
}

TEST(tshark_reads_all_that_passed)
{
    assert_true(case_count > 12);
    tshark_expect("gtpv2", cases, case_count);
}
