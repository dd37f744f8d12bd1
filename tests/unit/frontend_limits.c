/* Past the limits of docs/limits.md on S1, SGs, SBc, PFCP and GTP-C that take a flood to reach. */
#include "support/gtp_stage.h"

#include <netinet/in.h>
#include <unistd.h>

#include "common/wire/sgsap.h"
#include "frontend/state.h"
#include "frontend/udp.h"
#include "ops/testbed/network.h"

static struct fake_enb *const enb = stage.enbs;

static void expect_release_for_overload(void)
{
    assert_int_equal(fake_enb_expect(enb, S1AP_UE_CONTEXT_RELEASE_COMMAND).cause,
                     S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
}

TEST(a_connection_too_many_is_released_at_once)
{
    stage_begin(1);
    fake_enb_ready(0, 1);
    for (uint32_t id = 1; id < MAX_CONNECTIONS; id++)
        s1_context_open(stage.frontend, enb->peer, id, FIRST_IMSI + id);
    fake_ue_connect(enb, 0, 0);
    fake_enb_send(enb, fake_initial_message(MAX_CONNECTIONS, 0));
    expect_release_for_overload();
    assert_int_equal(stage_counted("s1_connections_over_limit"), 1);
    assert_int_equal(stage_status("connections"), MAX_CONNECTIONS);
    assert_int_equal(tray_left(&stage.workers->events), 0);
}

TEST(a_full_queue_takes_nothing_more_from_s1_or_sgs)
{
    uint8_t buffer[SGSAP_MAX_SIZE];
    struct writer alert = WRITER_OF(buffer);

    stage_begin(1);
    stage.config.msc_count = 1;
    fake_enb_ready(0, 1);

    struct s1ap_message uplink =
        fake_ue_message(S1AP_UPLINK_NAS_TRANSPORT, fake_ue_connect(enb, 0, 0));

    fake_worker_kill(stage.workers);
    sgsap_encode(&alert, &(struct sgsap_message){.type = SGSAP_ALERT_REQUEST, .imsi = FIRST_IMSI});
    for (size_t i = 0; i < MAX_QUEUED_EVENTS + 5; i++)
        frontend_sgs_receive(stage.frontend, 0, written(&alert));
    assert_int_equal(stage_counted("sgs_messages_shed"), 5);
    fake_enb_send(enb, uplink);
    expect_release_for_overload();
    assert_int_equal(stage_counted("s1_later_messages_shed"), 1);
    assert_int_equal(stage_status("queued_events"), MAX_QUEUED_EVENTS + 1); /* its loss */
}

TEST(a_centre_too_many_is_refused)
{
    const struct ip_address address = GATEWAY.address;

    stage_begin(1);
    stage.config.cell_broadcast.centres[stage.config.cell_broadcast.centre_count++] = address;
    for (size_t i = 0; i < MAX_CENTRE_ASSOCIATIONS; i++)
        assert_non_null(centre_up(stage.frontend, &stage, &address));
    assert_null(centre_up(stage.frontend, &stage, &address));
    assert_int_equal(stage_counted("sbc_associations_refused"), 1);
}

TEST(pfcp_requests_that_wait_are_bounded)
{
    enum { SIZE = 32 << 10, FITTING = MAX_PFCP_IN_FLIGHT + MAX_PFCP_WAITING_BYTES / SIZE };
    static uint8_t request[SIZE] = {0x21, PFCP_SESSION_DELETION_REQUEST, (SIZE - 4) >> 8,
                                    (SIZE - 4) & 0xff};

    stage_begin(1);
    for (uint64_t i = 0; i < FITTING; i++)
        fake_worker_output((struct output){OUTPUT_PFCP_REQUEST, FIRST_IMSI + i, .node = 1,
                                           .payload = BYTES_OF(request)});
    assert_in_range(stage_counted("pfcp_requests_forgotten"), 1, 5); /* each has some overhead */
    assert_int_equal(tray_left(&stage.session_messages), MAX_PFCP_IN_FLIGHT);
}

static void ask_gateway(size_t count, size_t padding)
{
    static uint8_t message[GTPV2_MAX_SIZE], payload[MAX_GTP_PAYLOAD];
    struct writer request = WRITER_OF(message);
    struct writer wrapped = WRITER_OF(payload);
    struct length_mark length = gtpv2_begin(
        &request, &(struct gtpv2_header){.type = GTPV2_DELETE_SESSION_REQUEST, .teid = 1});

    write_u8(&request, 255); /* a Private Extension */
    write_u16(&request, (uint16_t)padding);
    write_space(&request, 1 + padding);
    length_end(&request, length);
    udp_message_write(&wrapped, &(struct udp_message){GATEWAY, written(&request)});
    fake_worker_outputs((struct output){OUTPUT_GTP_REQUEST, FIRST_IMSI, .argument = 11,
                                        .payload = written(&wrapped)},
                        count);
}

TEST(unanswered_gtp_requests_are_bounded_in_number_and_in_bytes)
{
    enum { PADDING = 16000 };

    gtp_stage_ready();
    ask_gateway(MAX_GTP_REQUESTS + 1, 2);
    worker_expect_answer(11, 0);
    assert_int_equal(stage_counted("gtp_requests_unsent"), 1);
    assert_int_equal(stage_status("gtp_open_requests"), MAX_GTP_REQUESTS);

    gtp_stage_ready();
    while (!stage_counted("gtp_requests_unsent"))
        ask_gateway(1, PADDING);
    worker_expect_answer(11, 0);
    assert_in_range(stage_status("gtp_open_requests"), 4000, MAX_GTP_SHELF_BYTES / PADDING);
}

TEST(a_gtp_peer_too_many_is_asked_but_not_supervised)
{
    gtp_stage_ready();
    for (unsigned i = 0; i <= MAX_GTP_PATHS; i++)
        worker_send(OUTPUT_GTP_REQUEST, i,
                    (struct endpoint){{IPV4_SIZE, {10, 1, i >> 8, i & 0xff}}, GTPV2_PORT},
                    gtp_stage_message(GTPV2_DELETE_SESSION_REQUEST, 1, 0, ""));
    assert_int_equal(stage_counted("gtp_requests_sent"), MAX_GTP_PATHS + 1);
    assert_true(stage_counted("gtp_peers_over_limit"));
    assert_int_equal(stage.frontend->gtp.peers.count, MAX_GTP_PATHS);
}

static void note_size(void *size, const struct endpoint *from, struct bytes datagram)
{
    (void)from;
    *(size_t *)size = datagram.size;
}

TEST(a_datagram_over_the_limit_is_dropped_and_the_next_arrives)
{
    static const uint8_t datagram[MAX_DATAGRAM_SIZE + 1];
    struct sockaddr_in to = {AF_INET, htons(GTPV2_PORT), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct counter too_large = {0};
    struct problem problem;
    size_t size = 0;

    if (network_first_namespace(&problem) < 0)
        skip();

    struct event_base *loop = event_base_new();
    struct udp_socket *udp =
        udp_socket_open(&(struct udp_setup){loop,
                                            "GTP-C",
                                            {{IPV4_SIZE, {127, 0, 0, 1}}, GTPV2_PORT},
                                            note_size,
                                            &size,
                                            &too_large,
                                            NULL});
    int peer = socket(AF_INET, SOCK_DGRAM, 0);

    assert_non_null(udp);
    assert_int_equal(connect(peer, (struct sockaddr *)&to, sizeof to), 0);
    assert_int_equal(send(peer, datagram, sizeof datagram, 0), sizeof datagram);
    assert_int_equal(send(peer, datagram, MAX_DATAGRAM_SIZE, 0), MAX_DATAGRAM_SIZE);
    while (!size || !too_large.value)
        event_base_loop(loop, EVLOOP_ONCE);
    assert_true(size == MAX_DATAGRAM_SIZE && too_large.value == 1);
    close(peer);
    udp_socket_close(udp);
    event_base_free(loop);
}
