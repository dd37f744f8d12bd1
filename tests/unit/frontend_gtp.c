/* The frontend's GTP-C transactions, on a virtual clock. */
#include "support/gtp_stage.h"

#define TEID teid_make(&stage.key, FIRST_IMSI, 2, 0)
#define OWNER subject_of_teid(&stage.key, TEID)
#define SENDER_IE "57 0009 00 8a 0000abcd 0a000082"

static uint32_t ask(uint64_t token, struct endpoint to, uint8_t type, uint32_t sequence)
{
    worker_send(OUTPUT_GTP_REQUEST, token, to, gtp_stage_message(type, 5, sequence, ""));
    return peer_expect(to, type).header.sequence;
}

static struct bytes reply(struct endpoint to, uint8_t type, uint32_t sequence)
{
    worker_send(OUTPUT_GTP_REPLY, 0, to, gtp_stage_message(type, 5, sequence, ACCEPTED_IE));
    return peer_expect(to, type).whole;
}

static struct gtpv2_cause cause_of(struct gtpv2_packet packet)
{
    struct reader value = gtpv2_ie_find(packet.body, GTPV2_IE_CAUSE, 0);

    return gtpv2_cause_read(&value);
}

TEST(a_request_is_numbered_repeated_and_answered_once)
{
    gtp_stage_ready();
    worker_send(OUTPUT_GTP_REQUEST, 11, GATEWAY,
                gtp_stage_message(GTPV2_DELETE_SESSION_REQUEST, 5, 0, ""));

    struct gtpv2_packet first = peer_expect(GATEWAY, GTPV2_DELETE_SESSION_REQUEST);
    uint32_t sequence = first.header.sequence;

    assert_in_range(sequence, 1, GTPV2_COMMAND_BIT - 1);
    stage_wait(T3_MS);
    assert_bytes(peer_expect(GATEWAY, GTPV2_DELETE_SESSION_REQUEST).whole, first.whole);
    peer_send(OTHER_MME, GTPV2_DELETE_SESSION_RESPONSE, TEID, sequence, ACCEPTED_IE);
    peer_send(GATEWAY, GTPV2_MODIFY_BEARER_RESPONSE, TEID, sequence, ACCEPTED_IE);
    peer_send(GATEWAY, GTPV2_DELETE_SESSION_RESPONSE, TEID, sequence + 1, ACCEPTED_IE);
    assert_all_quiet();
    peer_send(GATEWAY, GTPV2_DELETE_SESSION_RESPONSE, TEID, sequence, ACCEPTED_IE);
    worker_expect_answer(11, GTPV2_DELETE_SESSION_RESPONSE);
    peer_send(GATEWAY, GTPV2_DELETE_SESSION_RESPONSE, TEID, sequence, ACCEPTED_IE);
    stage_wait(10000);
    assert_all_quiet();
    assert_int_equal(stage_counted("gtp_messages_ignored"), 4);
}

TEST(silence_ends_in_an_empty_answer)
{
    gtp_stage_ready();
    ask(11, GATEWAY, GTPV2_CREATE_SESSION_REQUEST, 0);
    stage_wait(N3 * T3_MS - 1);
    for (unsigned i = 1; i < N3; i++)
        peer_expect(GATEWAY, GTPV2_CREATE_SESSION_REQUEST);
    assert_all_quiet();
    stage_wait(1);
    worker_expect_answer(11, 0);
    assert_all_quiet();
    assert_int_equal(stage_status("gtp_open_requests"), 0);
}

TEST(what_can_have_no_answer_ends_at_once)
{
    struct endpoint ipv6 = {{IPV6_SIZE, {0xfd}}, GTPV2_PORT};

    gtp_stage_ready();
    ask(11, GATEWAY, GTPV2_DOWNLINK_DATA_FAILURE, 0);
    worker_expect_answer(11, 0);
    worker_send(OUTPUT_GTP_REQUEST, 12, ipv6, gtp_stage_message(GTPV2_CONTEXT_REQUEST, 0, 0, ""));
    worker_expect_answer(12, 0);
    worker_send(OUTPUT_GTP_REQUEST, 13, GATEWAY, hex("48"));
    worker_expect_answer(13, 0);
    peer_send(GATEWAY, GTPV2_VERSION_NOT_SUPPORTED, 0, ask(14, GATEWAY, GTPV2_CONTEXT_REQUEST, 0),
              "");
    worker_expect_answer(14, 0);
    stage_wait(T3_MS);
    assert_all_quiet();
}

TEST(a_command_is_answered_by_its_triggered_request_or_its_failure)
{
    gtp_stage_ready();

    uint32_t sequence = ask(11, GATEWAY, GTPV2_BEARER_RESOURCE_COMMAND, 0);

    assert_true(sequence & GTPV2_COMMAND_BIT);
    peer_send(GATEWAY, GTPV2_CREATE_BEARER_REQUEST, TEID, sequence, "");
    worker_expect_answer(11, GTPV2_CREATE_BEARER_REQUEST);
    worker_expect_request(OWNER, GATEWAY, GTPV2_CREATE_BEARER_REQUEST);

    struct bytes response = reply(GATEWAY, GTPV2_CREATE_BEARER_RESPONSE, sequence);

    peer_send(GATEWAY, GTPV2_CREATE_BEARER_REQUEST, TEID, sequence, "");
    assert_bytes(peer_expect(GATEWAY, GTPV2_CREATE_BEARER_RESPONSE).whole, response);
    sequence = ask(12, GATEWAY, GTPV2_DELETE_BEARER_COMMAND, 0);
    peer_send(GATEWAY, GTPV2_DELETE_BEARER_FAILURE, TEID, sequence, "");
    worker_expect_answer(12, GTPV2_DELETE_BEARER_FAILURE);
    assert_all_quiet();
}

TEST(a_triggered_request_keeps_its_number_even_if_a_command_of_ours_has_the_same)
{
    gtp_stage_ready();

    uint32_t sequence = ask(10, GATEWAY, GTPV2_MODIFY_BEARER_COMMAND, 0);

    peer_send(GATEWAY, GTPV2_DELETE_BEARER_COMMAND, TEID, sequence, "");
    worker_expect_request(OWNER, GATEWAY, GTPV2_DELETE_BEARER_COMMAND);
    assert_int_equal(ask(11, GATEWAY, GTPV2_DELETE_BEARER_REQUEST, sequence), sequence);
    peer_send(GATEWAY, GTPV2_DELETE_BEARER_COMMAND, TEID, sequence, "");
    peer_expect(GATEWAY, GTPV2_DELETE_BEARER_REQUEST);
    peer_send(GATEWAY, GTPV2_DELETE_BEARER_RESPONSE, TEID, sequence, ACCEPTED_IE);
    worker_expect_answer(11, GTPV2_DELETE_BEARER_RESPONSE);
    peer_send(GATEWAY, GTPV2_MODIFY_BEARER_FAILURE, TEID, sequence, "");
    worker_expect_answer(10, GTPV2_MODIFY_BEARER_FAILURE);
    assert_all_quiet();
}

TEST(a_context_response_answers_and_is_answered)
{
    gtp_stage_ready();
    peer_send(CALLER, GTPV2_CONTEXT_REQUEST, 0, 0, IMSI_IE);
    worker_expect_request(FIRST_IMSI, CALLER, GTPV2_CONTEXT_REQUEST);
    assert_int_equal(ask(11, CALLER, GTPV2_CONTEXT_RESPONSE, 0), 0);
    peer_send(CALLER, GTPV2_CONTEXT_REQUEST, 0, 0, IMSI_IE);
    peer_expect(CALLER, GTPV2_CONTEXT_RESPONSE);
    stage_wait(T3_MS);
    peer_expect(CALLER, GTPV2_CONTEXT_RESPONSE);
    peer_send(CALLER, GTPV2_CONTEXT_ACKNOWLEDGE, TEID, 0, ACCEPTED_IE);
    worker_expect_answer(11, GTPV2_CONTEXT_ACKNOWLEDGE);

    uint32_t sequence = ask(12, OTHER_MME, GTPV2_CONTEXT_REQUEST, 0);

    peer_send(OTHER_MME, GTPV2_CONTEXT_RESPONSE, TEID, sequence, ACCEPTED_IE);
    worker_expect_answer(12, GTPV2_CONTEXT_RESPONSE);
    reply(OTHER_MME, GTPV2_CONTEXT_ACKNOWLEDGE, sequence);
    peer_send(OTHER_MME, GTPV2_CONTEXT_RESPONSE, TEID, sequence, ACCEPTED_IE);
    peer_expect(OTHER_MME, GTPV2_CONTEXT_ACKNOWLEDGE);
    assert_all_quiet();
}

TEST(a_duplicate_gets_the_same_bytes_and_reaches_no_worker)
{
    gtp_stage_ready();
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 8, IMSI_IE);
    worker_expect_request(FIRST_IMSI, CALLER, GTPV2_CREATE_SESSION_REQUEST);
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 8, IMSI_IE);
    assert_all_quiet();

    struct bytes response = reply(CALLER, GTPV2_CREATE_SESSION_RESPONSE, 8);

    stage_wait(GTP_REPLY_MS - 1);
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 8, IMSI_IE);
    assert_bytes(peer_expect(CALLER, GTPV2_CREATE_SESSION_RESPONSE).whole, response);
    assert_all_quiet();

    /* Not so from another port, too late, or with other contents. */
    peer_send(NODE(130, 40001), GTPV2_CREATE_SESSION_REQUEST, 0, 8, IMSI_IE);
    worker_expect_request(FIRST_IMSI, NODE(130, 40001), GTPV2_CREATE_SESSION_REQUEST);
    stage_wait(1);
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 8, IMSI_IE);
    worker_expect_request(FIRST_IMSI, CALLER, GTPV2_CREATE_SESSION_REQUEST);
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 8, IMSI_IE SENDER_IE);
    worker_expect_request(FIRST_IMSI, CALLER, GTPV2_CREATE_SESSION_REQUEST);
    assert_int_equal(stage_counted("gtp_duplicates"), 2);
}

TEST(only_listed_peers_are_heard_and_those_that_were_asked)
{
    gtp_stage_ready();
    peer_send(UNLISTED, GTPV2_ECHO_REQUEST, 0, 1, "");
    peer_send(UNLISTED, GTPV2_DELETE_BEARER_REQUEST, TEID, 2, "");
    peer_send_bytes(UNLISTED, hex("60 01 0004 000001 00"));
    assert_all_quiet();
    assert_int_equal(stage_counted("gtp_strangers_ignored"), 3);
    assert_int_equal(stage_status("gtp_paths"), 0);
    ask(11, UNLISTED, GTPV2_CREATE_SESSION_REQUEST, 0);
    peer_send(UNLISTED, GTPV2_DELETE_BEARER_REQUEST, TEID, 2, "");
    worker_expect_request(OWNER, UNLISTED, GTPV2_DELETE_BEARER_REQUEST);
}

TEST(a_request_with_no_teid_is_routed_by_identity_or_refused)
{
    static const struct {
        const char *elements;
        uint8_t type, cause, offender;
    } refused[] = {
        {"", GTPV2_CREATE_SESSION_REQUEST, GTPV2_CONDITIONAL_IE_MISSING, GTPV2_IE_IMSI},
        {"01 0001 00 11", GTPV2_CREATE_SESSION_REQUEST, GTPV2_MANDATORY_IE_INCORRECT,
         GTPV2_IE_IMSI},
        {"", GTPV2_CONTEXT_REQUEST, GTPV2_CONDITIONAL_IE_MISSING, GTPV2_IE_GUTI},
        {"75 0002 00 00f1", GTPV2_CONTEXT_REQUEST, GTPV2_MANDATORY_IE_INCORRECT, GTPV2_IE_GUTI},
        {"75 000a 00 00f110 0005 09 00001234", GTPV2_CONTEXT_REQUEST, GTPV2_CONTEXT_NOT_FOUND, 0},
        {"", GTPV2_DELETE_BEARER_COMMAND, GTPV2_CONTEXT_NOT_FOUND, 0},
    };

    gtp_stage_ready();
    peer_send(CALLER, GTPV2_IDENTIFICATION_REQUEST, 0, 1, "75 000a 00 00f110 0004 33 00001234");
    worker_expect_request(subject_of_m_tmsi(&stage.key, 0x1234), CALLER,
                          GTPV2_IDENTIFICATION_REQUEST);
    FOR_EACH (row, refused) {
        peer_send(CALLER, row->type, 0, 2, row->elements);

        struct gtpv2_packet refusal = peer_expect(CALLER, gtpv2_reply_type(row->type));

        assert_int_equal(refusal.header.sequence, 2);
        assert_int_equal(cause_of(refusal).value, row->cause);
        assert_int_equal(cause_of(refusal).offending_type, row->offender);
    }
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 3, SENDER_IE);
    assert_int_equal(peer_expect(CALLER, GTPV2_CREATE_SESSION_RESPONSE).header.teid, 0xabcd);
    peer_send(CALLER, GTPV2_DOWNLINK_DATA_FAILURE, 0, 4, "");
    assert_all_quiet();
}

static struct bytes response_with_request(uint32_t sequence, size_t surplus)
{
    static uint8_t buffer[128];
    struct writer datagram = WRITER_OF(buffer);

    write_bytes(&datagram, gtp_stage_message(GTPV2_CREATE_SESSION_RESPONSE, TEID, sequence, ""));
    gtpv2_set_piggyback(buffer, true);
    write_bytes(&datagram, gtp_stage_message(GTPV2_CREATE_BEARER_REQUEST, TEID, sequence, ""));
    write_uint(&datagram, 0, surplus);
    return written(&datagram);
}

TEST(a_piggybacked_request_follows_its_response)
{
    gtp_stage_ready();

    uint32_t sequence = ask(11, GATEWAY, GTPV2_CREATE_SESSION_REQUEST, 0);

    peer_send_bytes(GATEWAY, response_with_request(sequence, 0));
    worker_expect_answer(11, GTPV2_CREATE_SESSION_RESPONSE);
    worker_expect_request(OWNER, GATEWAY, GTPV2_CREATE_BEARER_REQUEST);
    reply(GATEWAY, GTPV2_CREATE_BEARER_RESPONSE, sequence);
    peer_send_bytes(GATEWAY, response_with_request(sequence, 0));
    peer_expect(GATEWAY, GTPV2_CREATE_BEARER_RESPONSE);

    peer_send_bytes(GATEWAY,
                    response_with_request(ask(12, GATEWAY, GTPV2_CREATE_SESSION_REQUEST, 0), 1));
    worker_expect_answer(12, GTPV2_CREATE_SESSION_RESPONSE);
    assert_int_equal(cause_of(peer_expect(GATEWAY, GTPV2_CREATE_BEARER_RESPONSE)).value,
                     GTPV2_INVALID_OVERALL_LENGTH);
    assert_all_quiet();
}

/* Answers a Create Session Request with a flagged response, and perhaps with a request too. */
static void offer_carrier(uint32_t sequence, size_t outputs)
{
    uint8_t buffers[2][128];
    struct writer response = WRITER_OF(buffers[0]);
    struct writer request = WRITER_OF(buffers[1]);

    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, sequence, IMSI_IE);

    struct bytes plain = gtp_stage_message(GTPV2_CREATE_SESSION_RESPONSE, 5, sequence, ACCEPTED_IE);

    udp_message_write(&response, &(struct udp_message){CALLER, plain});
    gtpv2_set_piggyback(buffers[0] + response.size - plain.size, true);
    udp_message_write(
        &request, &(struct udp_message){{CALLER.address, GTPV2_PORT},
                                        gtp_stage_message(GTPV2_CREATE_BEARER_REQUEST, 5, 0, "")});
    fake_worker_answer(stage.workers, fake_worker_expect(stage.workers, EVENT_GTP_REQUEST),
                       (struct output[]){{.kind = OUTPUT_GTP_REPLY, .payload = written(&response)},
                                         {.kind = OUTPUT_GTP_REQUEST,
                                          .subject = FIRST_IMSI,
                                          .argument = 11,
                                          .payload = written(&request)}},
                       outputs);
}

static uint32_t expect_both(void)
{
    struct gtpv2_packet response = peer_expect(CALLER, GTPV2_CREATE_SESSION_RESPONSE);
    struct gtpv2_packet request;

    assert_true(response.header.piggyback);
    assert_int_equal(gtpv2_packet_read(response.rest, &request), GTPV2_FRAMED);
    assert_int_equal(request.header.type, GTPV2_CREATE_BEARER_REQUEST);
    assert_false(request.header.piggyback);
    return request.header.sequence;
}

TEST(a_request_rides_on_a_flagged_response_also_when_either_is_repeated)
{
    gtp_stage_ready();
    offer_carrier(8, 1);
    assert_false(peer_expect(CALLER, GTPV2_CREATE_SESSION_RESPONSE).header.piggyback);

    offer_carrier(9, 2);

    uint32_t sequence = expect_both();

    stage_wait(T3_MS);
    assert_int_equal(expect_both(), sequence);
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 9, IMSI_IE);
    assert_int_equal(expect_both(), sequence);
    peer_send(CALLER, GTPV2_CREATE_BEARER_RESPONSE, TEID, sequence, ACCEPTED_IE);
    worker_expect_answer(11, GTPV2_CREATE_BEARER_RESPONSE);
    assert_all_quiet();
}

TEST(wrong_versions_lengths_and_types_are_met_as_clause_7_7_says)
{
    gtp_stage_ready();
    peer_send_bytes(CALLER, hex("60 01 0004 000001 00"));
    assert_bytes(peer_expect(CALLER, GTPV2_VERSION_NOT_SUPPORTED).whole,
                 hex("40 03 0004 000000 00"));
    peer_send_bytes(CALLER, hex("60 03 0004 000001 00"));
    peer_send_bytes(CALLER, hex("32 01 0004 00000000 0001 0000"));
    peer_send_bytes(CALLER, hex("48 20 00"));
    peer_send_bytes(CALLER, (struct bytes){0});
    peer_send(CALLER, 250, TEID, 1, "");
    assert_all_quiet();
    peer_send_bytes(CALLER, hex("48 24 0009 00000001 000002 00"));
    assert_int_equal(cause_of(peer_expect(CALLER, GTPV2_DELETE_SESSION_RESPONSE)).value,
                     GTPV2_INVALID_LENGTH);

    uint32_t sequence = ask(11, GATEWAY, GTPV2_DELETE_SESSION_REQUEST, 0);
    struct bytes cut = gtp_stage_message(GTPV2_DELETE_SESSION_RESPONSE, 1, sequence, ACCEPTED_IE);

    cut.size--;
    peer_send_bytes(GATEWAY, cut);
    worker_expect_answer(11, 0);
    assert_all_quiet();
}

static void flood(uint32_t first, uint32_t count)
{
    for (uint32_t sequence = first; sequence < first + count; sequence++)
        frontend_gtp_receive(stage.frontend, &CALLER,
                             gtp_stage_message(GTPV2_DELETE_SESSION_REQUEST, TEID, sequence, ""));
}

TEST(a_long_queue_refuses_new_sessions_and_a_full_one_drops_requests)
{
    gtp_stage_ready();
    flood(100, MAX_QUEUED_EVENTS / 2);
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 1, IMSI_IE);
    assert_int_equal(cause_of(peer_expect(CALLER, GTPV2_CREATE_SESSION_RESPONSE)).value,
                     GTPV2_CONGESTION);
    flood(100 + MAX_QUEUED_EVENTS / 2, MAX_QUEUED_EVENTS / 2 + 5);
    assert_int_equal(stage_counted("gtp_requests_shed"), 5);
    assert_int_equal(stage_status("queued_events"), MAX_QUEUED_EVENTS);
}

TEST(in_an_outage_new_sessions_are_refused_and_stale_requests_dropped)
{
    gtp_stage_ready();
    fake_worker_kill(stage.workers);
    flood(1, 1);
    stage_wait(EVENT_LIFETIME_MS + 1000);
    assert_int_equal(stage_counted("events_expired"), 1);
    peer_send(CALLER, GTPV2_CREATE_SESSION_REQUEST, 0, 2, IMSI_IE);
    assert_int_equal(cause_of(peer_expect(CALLER, GTPV2_CREATE_SESSION_RESPONSE)).value,
                     GTPV2_NO_RESOURCES);
}

TEST(the_oldest_replies_make_room)
{
    gtp_stage_ready();
    for (uint32_t sequence = 0; sequence < MAX_GTP_REPLIES + 3; sequence++)
        frontend_gtp_receive(stage.frontend, &CALLER,
                             gtp_stage_message(GTPV2_DELETE_SESSION_REQUEST, 0, sequence, ""));
    assert_int_equal(stage_counted("gtp_replies_evicted"), 3);
}

TEST(a_configuration_transfer_crosses_s10_in_both_directions)
{
    gtp_stage_ready();

    struct fake_enb *enb = fake_enb_ready(1, 1);
    struct s1ap_message transfer = {
        .type = S1AP_ENB_CONFIGURATION_TRANSFER,
        .container = hex("00 00f110 00 123450 00f110 0009  00 00f110 00 000010 00f110 0001  00")};

    fake_enb_send(enb, transfer);

    struct gtpv2_packet tunnel = peer_expect(OTHER_MME, GTPV2_CONFIGURATION_TRANSFER_TUNNEL);

    assert_bytes(tunnel.body,
                 hex("76 001c 00 03"
                     "00 00f110 00 123450 00f110 0009  00 00f110 00 000010 00f110 0001  00"
                     "79 0009 00 01 00f110 012345 0009"));
    transfer.container =
        hex("00 00f110 00 123450 00f110 0008  00 00f110 00 000010 00f110 0001  00");
    fake_enb_send(enb, transfer);
    assert_int_equal(stage_counted("s1_transfers_unroutable"), 1);

    peer_send(OTHER_MME, GTPV2_CONFIGURATION_TRANSFER_TUNNEL, 0, 1,
              "76 001c 00 03"
              "00 00f110 00 000010 00f110 0001  00 00f110 00 123450 00f110 0009  00"
              "79 0009 00 01 00f110 000001 0001");
    assert_bytes(fake_enb_expect(enb, S1AP_MME_CONFIGURATION_TRANSFER).container,
                 hex("00 00f110 00 000010 00f110 0001  00 00f110 00 123450 00f110 0009  00"));
    peer_send_bytes(OTHER_MME, tunnel.whole);
    assert_int_equal(stage_counted("gtp_transfers_unroutable"), 1);
    stage_wait(T3_MS);
    assert_all_quiet();
}
