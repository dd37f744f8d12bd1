/* The GTP proxy with peers that are silent, repeat themselves, restart, or speak in their own way.
 */
#include "common/wire/gtpv2/sessions.h"
#include "support/damage.h"
#include "support/gtp_rig.h"

enum { SELF = 1, PEER = 2, OTHER = 3, PEER_TEID = 0x77, LBI = 5 };

static const struct bearer_qos qos = {9, .arp.priority = 8};

static struct bytes bytes_of(const struct gtpv2_session_message *message)
{
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer writer = WRITER_OF(buffer);

    gtpv2_session_write(&writer, message);
    return keep(written(&writer));
}

static struct gtpv2_session_message message_of(uint8_t type, uint32_t teid)
{
    static uint32_t sequence;

    return (struct gtpv2_session_message){
        .envelope.header = {.type = type, .teid = teid, .sequence = ++sequence}};
}

static struct gtpv2_session_message sent_by(const struct rig_node *node)
{
    struct gtpv2_session_message message;
    struct gtpv2_packet packet;
    struct gtpv2_cause fault;

    assert_int_equal(gtpv2_packet_read(node_datagram(node), &packet), GTPV2_FRAMED);
    assert_true(gtpv2_session_read(&packet, &message, &fault));
    return message;
}

static struct gtpv2_cause refusal_of(struct rig_node *node,
                                     const struct gtpv2_session_message *request)
{
    node_is_asked(node, PEER, bytes_of(request));
    assert_int_equal(node->letter_count, 0);
    return sent_by(node).envelope.cause;
}

static struct gtpv2_session_message session_request(enum gtpv2_interface sender, uint8_t lbi)
{
    struct gtpv2_session_message request = message_of(GTPV2_CREATE_SESSION_REQUEST, 0);
    struct gtpv2_bearer *bearer = gtpv2_bearer_add(&request.bearers, lbi);

    request.imsi = RIG_IMSI;
    request.sender = (struct gtpv2_fteid){sender, .tunnel = rig_tunnel(PEER, PEER_TEID)};
    request.pgw = (struct gtpv2_fteid){GTPV2_S5_PGW, .tunnel = rig_tunnel(OTHER, 0)};
    request.apn = (struct apn){"internet"};
    request.pdn_type = PDN_IPV4;
    bearer->qos = qos;
    bearer->sgw_s5u = rig_tunnel(PEER, 1);
    return request;
}

/* The peer gets a session at the node's S-GW or P-GW, and its TEID there. */
static uint32_t serve_session(struct rig_node *node, enum gtp_side side, uint8_t lbi)
{
    bool on_s11 = side == SGW_ON_S11;
    struct gtpv2_session_message request =
        session_request(on_s11 ? GTPV2_S11_MME : GTPV2_S5_SGW, lbi);

    node_is_asked(node, PEER, bytes_of(&request));

    struct gtp_message response =
        gtp_reply(node_letter(node, on_s11 ? S11_TO_SGW : S5_TO_PGW), GTP_ACCEPTED);

    response.pgw = rig_tunnel(OTHER, 9);
    node_has(node, (struct gtp_end){side, .lbi = on_s11 ? 0 : lbi}, response.to);
    node_posts(node, on_s11 ? S11_TO_MME : S5_TO_SGW, response);
    return on_s11 ? sent_by(node).sender.tunnel.teid : sent_by(node).pgw.tunnel.teid;
}

static struct sent ask_for_session(struct rig_node *mme)
{
    node_has(mme, (struct gtp_end){.side = MME_ON_S11}, (struct tunnel){0});
    return node_posts(mme, S11_TO_SGW,
                      (struct gtp_message){GTP_CREATE_SESSION_REQUEST, .to = rig_tunnel(PEER, 0),
                                           .lbi = LBI, .reference = 3, .apn = {"internet"},
                                           .qos = qos});
}

static struct gtpv2_session_message session_response(void)
{
    struct gtpv2_session_message response = message_of(GTPV2_CREATE_SESSION_RESPONSE, 0);
    struct gtpv2_bearer *bearer = gtpv2_bearer_add(&response.bearers, LBI);

    response.envelope.cause.value = bearer->cause.value = GTP_ACCEPTED;
    response.sender = (struct gtpv2_fteid){GTPV2_S11_SGW, .tunnel = rig_tunnel(PEER, PEER_TEID)};
    response.paa.pdn_type = PDN_IPV4;
    bearer->sgw_s1u = rig_tunnel(PEER, 1);
    return response;
}

/* The node's MME gets a session at the peer. Returns the MME's TEID. */
static uint32_t get_session(struct rig_node *mme)
{
    struct sent request = ask_for_session(mme);
    uint32_t teid = sent_by(mme).sender.tunnel.teid;
    struct gtpv2_session_message response = session_response();

    node_is_answered(mme, &request, bytes_of(&response));
    assert_int_equal(node_letter(mme, S11_TO_MME)->cause, GTP_ACCEPTED);
    return teid;
}

static void assert_silent(struct rig_node *mme, enum gtp_cause cause)
{
    const struct gtp_message *response = node_letter(mme, S11_TO_MME);

    assert_true(response->silent);
    assert_int_equal(response->type, GTP_CREATE_SESSION_RESPONSE);
    assert_int_equal(response->cause, cause);
    assert_int_equal(response->lbi, LBI);
    assert_int_equal(response->reference, 3);
    assert_tunnel(response->from, rig_tunnel(PEER, 0));
    assert_node_empties(mme);
}

TEST(silence_and_nonsense_give_a_response)
{
    struct rig_node *mme = node_new(SELF);
    struct gtpv2_session_message no_tunnel = session_response();
    struct gtpv2_session_message other_bearer = session_response();
    struct gtpv2_session_message other_type = message_of(GTPV2_DELETE_SESSION_RESPONSE, 0);
    struct sent request = ask_for_session(mme);

    node_is_answered(mme, &request, (struct bytes){0});
    assert_silent(mme, GTP_PEER_NOT_RESPONDING);
    ask_for_session(mme);
    node_wait(mme, remote_deadline(&mme->ue) - mme->now_ms);
    assert_silent(mme, GTP_PEER_NOT_RESPONDING);

    no_tunnel.bearers.items[0].sgw_s1u = (struct tunnel){0};
    other_bearer.bearers.items[0].ebi = 6;
    other_type.envelope.cause.value = GTP_ACCEPTED;

    const struct bytes nonsense[] = {bytes_of(&no_tunnel), bytes_of(&other_bearer),
                                     bytes_of(&other_type), hex("48 21 ffff")};

    FOR_EACH (answer, nonsense) {
        request = ask_for_session(mme);
        node_is_answered(mme, &request, *answer);
        assert_silent(mme, GTP_INVALID_REPLY);
    }
}

TEST(a_request_that_cannot_be_served_is_refused_and_leaves_nothing)
{
    struct rig_node *node = node_new(SELF);
    struct gtpv2_session_message request = message_of(GTPV2_RELEASE_ACCESS_BEARERS_REQUEST, 12345);

    assert_int_equal(refusal_of(node, &request).value, GTP_CONTEXT_NOT_FOUND);
    assert_int_equal(sent_by(node).envelope.header.teid, 0);

    request = session_request(GTPV2_S5_SGW, LBI);
    request.bearers.items[0].sgw_s5u = (struct tunnel){0};

    struct gtpv2_cause cause = refusal_of(node, &request);

    assert_int_equal(cause.value, GTPV2_CONDITIONAL_IE_MISSING);
    assert_true(cause.in_bearer && cause.offending_type == GTPV2_IE_FTEID);
    assert_int_equal(cause.offending_instance, 2);
    assert_int_equal(sent_by(node).envelope.header.teid, PEER_TEID);

    request = session_request(GTPV2_S5_SGW, LBI);
    request.pdn_type = 4;
    assert_int_equal(refusal_of(node, &request).value, GTP_PDN_TYPE_NOT_SUPPORTED);
    node->config.functions = FUNCTION_SGW;
    assert_int_equal(refusal_of(node, &request).value, GTP_SERVICE_NOT_SUPPORTED);
    node->config.functions = FUNCTION_PGW;
    request = session_request(GTPV2_S11_MME, LBI);
    assert_int_equal(refusal_of(node, &request).value, GTP_SERVICE_NOT_SUPPORTED);
    assert_false(remote_in_use(&node->ue));
}

TEST(only_the_present_peer_ends_a_session_and_a_repetition_is_not_run)
{
    struct rig_node *pgw = node_new(SELF);
    uint32_t teid = serve_session(pgw, PGW_ON_S5, LBI);
    struct gtpv2_session_message request = message_of(GTPV2_DELETE_SESSION_REQUEST, teid);

    request.sender = (struct gtpv2_fteid){GTPV2_S5_SGW, .tunnel = rig_tunnel(PEER, PEER_TEID + 1)};
    assert_int_equal(refusal_of(pgw, &request).value, GTPV2_INVALID_PEER);
    request.sender.tunnel.teid = PEER_TEID;
    node_is_asked(pgw, PEER, bytes_of(&request));

    struct gtp_message response = gtp_reply(node_letter(pgw, S5_TO_PGW), GTP_ACCEPTED);

    assert_int_equal(response.lbi, LBI);
    pgw->frontend = incarnation_of(2, 1);
    node_is_asked(pgw, PEER, bytes_of(&request));
    assert_int_equal(pgw->letter_count + pgw->sent_count, 0);
    node_lacks(pgw, (struct gtp_end){PGW_ON_S5, .lbi = LBI});

    struct sent reply = node_posts(pgw, S5_TO_SGW, response);

    assert_int_equal(reply.output.connection.frontend, pgw->frontend);
    node_is_asked(pgw, PEER, bytes_of(&request));
    assert_int_equal(pgw->letter_count, 0);
    assert_bytes(node_datagram(pgw), reply.udp.message);

    request.envelope.header.sequence++;
    assert_int_equal(refusal_of(pgw, &request).value, GTP_CONTEXT_NOT_FOUND);
    assert_int_not_equal(serve_session(pgw, PGW_ON_S5, LBI), teid);
    assert_node_empties(pgw);
}

TEST(several_bearers_are_split_and_their_responses_joined)
{
    struct rig_node *mme = node_new(SELF);
    struct gtpv2_session_message request =
        message_of(GTPV2_CREATE_BEARER_REQUEST, get_session(mme));

    request.lbi = LBI;
    request.pti = 4;
    for (uint32_t teid = 1; teid <= 3; teid++) {
        struct gtpv2_bearer *bearer = gtpv2_bearer_add(&request.bearers, 0);

        bearer->qos = qos;
        bearer->sgw_s1u = rig_tunnel(PEER, teid);
    }
    node_is_asked(mme, PEER, bytes_of(&request));
    assert_int_equal(mme->letter_count, 3);

    const struct gtp_message *first = mme->letters[0].message;
    const struct gtp_message *second = mme->letters[1].message;
    struct gtp_message response = gtp_reply(second, GTP_ACCEPTED);

    assert_true(first->pti == 4 && !second->pti);
    response.ebi = 7;
    node_posts(mme, S11_TO_SGW, response);
    node_posts(mme, S11_TO_SGW, gtp_reply(first, GTP_UE_REFUSES));
    assert_int_equal(mme->sent_count, 0);
    node_wait(mme, remote_deadline(&mme->ue) - mme->now_ms); /* the third is never answered */

    struct gtpv2_session_message reply = sent_by(mme);
    const uint8_t causes[] = {GTP_UE_REFUSES, GTP_ACCEPTED, GTP_SYSTEM_FAILURE};

    assert_int_equal(reply.envelope.cause.value, GTP_ACCEPTED_PARTIALLY);
    assert_int_equal(reply.envelope.header.sequence, request.envelope.header.sequence);
    assert_int_equal(reply.envelope.header.teid, PEER_TEID);
    assert_int_equal(reply.bearers.items[1].ebi, 7);
    for (size_t i = 0; i < ARRAY_SIZE(causes); i++) {
        assert_int_equal(reply.bearers.items[i].cause.value, causes[i]);
        assert_int_equal(reply.bearers.items[i].sgw_s1u.teid, i + 1);
    }
    assert_node_empties(mme);
}

TEST(an_mme_asks_for_two_sessions_at_once_and_ends_both_with_one_request)
{
    struct rig_node *sgw = node_new(SELF);
    uint32_t teid = serve_session(sgw, SGW_ON_S11, LBI);
    struct gtpv2_session_message request = message_of(GTPV2_DELETE_SESSION_REQUEST, teid);
    struct gtp_message responses[MAX_BEARERS];

    assert_int_equal(serve_session(sgw, SGW_ON_S11, LBI + 1), teid);
    request.flags = GTPV2_SCOPE;
    node_is_asked(sgw, PEER, bytes_of(&request));
    assert_int_equal(sgw->letter_count, MAX_BEARERS);
    for (size_t i = 0; i < MAX_BEARERS; i++)
        responses[i] =
            gtp_reply(sgw->letters[i].message, i < 2 ? GTP_ACCEPTED : GTP_CONTEXT_NOT_FOUND);
    FOR_EACH (response, responses)
        node_posts(sgw, S11_TO_MME, *response);
    assert_int_equal(sent_by(sgw).envelope.cause.value, GTP_ACCEPTED);
}

static void tell_restart(struct rig_node *node, uint8_t host, uint64_t noticed_ms)
{
    struct tunnel peer = rig_tunnel(host, 0);

    node_event(node, &(struct event_item){.kind = EVENT_GTP_RESTART,
                                          .argument = noticed_ms,
                                          .payload = ip_bytes(&peer.address)});
}

TEST(a_restart_ends_only_what_is_older)
{
    struct rig_node *node = node_new(SELF);

    serve_session(node, PGW_ON_S5, LBI);
    node_wait(node, 10);
    serve_session(node, PGW_ON_S5, LBI + 1);
    tell_restart(node, OTHER, node->now_ms);
    assert_int_equal(node->letter_count, 0);
    tell_restart(node, PEER, node->now_ms);
    assert_int_equal(node_letter(node, S5_TO_PGW)->type, GTP_PEER_RESTARTED);
    assert_int_equal(node_letter(node, S5_TO_PGW)->lbi, LBI);
    tell_restart(node, PEER, node->now_ms);
    assert_int_equal(node->letter_count, 0);

    node = node_new(SELF);
    get_session(node);

    struct sent afresh = ask_for_session(node); /* its response would show the restart */

    tell_restart(node, PEER, node->now_ms + 1);
    assert_int_equal(node->letter_count, 0);
    node_is_answered(node, &afresh, (struct bytes){0});
    get_session(node);
    tell_restart(node, PEER, node->now_ms + 1);
    assert_tunnel(node_letter(node, S11_TO_MME)->from, rig_tunnel(PEER, PEER_TEID));
}

static struct rig_node *target;

static void take_damaged(struct bytes request)
{
    if (request.size)
        node_is_asked(target, PEER, request);
    assert_node_empties(target);
}

TEST(damaged_requests_leak_nothing)
{
    struct gtpv2_session_message request = session_request(GTPV2_S11_MME, LBI);

    target = node_new(SELF);
    request.location = (struct gtpv2_location){{{1, 1, 2}, 1}, {{1, 1, 2}, 1}};
    request.paa.pdn_type = PDN_IPV4V6;
    damage(bytes_of(&request), 500, take_damaged);
}
