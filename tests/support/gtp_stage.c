#include "support/gtp_stage.h"

void gtp_stage_begin(void)
{
    struct selection_config *selection = &stage.config.selection;

    stage_begin(1);
    stage.config.gtp = (struct gtp_config){.address = NODE(1, 0).address,
                                           .peer_count = 1,
                                           .peers = {{NODE(128, 0).address, 25}},
                                           .retry_ms = T3_MS,
                                           .attempts = N3};
    selection->sgws = (struct node_table){1, {{.address = GATEWAY.address}}};
    selection->mmes =
        (struct node_table){1, {{.address = OTHER_MME.address, .tac_count = 1, .tacs = {9}}}};
}

void gtp_stage_ready(void)
{
    static const struct gtp_memories stored = {.own_counter = OWN_COUNTER};

    gtp_stage_begin();
    frontend_gtp_recall(stage.frontend, &stored);
}

struct bytes gtp_stage_message(uint8_t type, uint32_t teid, uint32_t sequence, const char *elements)
{
    static uint8_t buffer[256];
    struct writer writer = WRITER_OF(buffer);
    struct length_mark length = gtpv2_begin(
        &writer, &(struct gtpv2_header){.type = type, .teid = teid, .sequence = sequence});

    if (elements[0])
        write_bytes(&writer, hex(elements));
    length_end(&writer, length);
    return written(&writer);
}

void peer_send_bytes(struct endpoint from, struct bytes datagram)
{
    frontend_gtp_receive(stage.frontend, &from, datagram);
    stage_settle();
}

void peer_send(struct endpoint from, uint8_t type, uint32_t teid, uint32_t sequence,
               const char *elements)
{
    peer_send_bytes(from, gtp_stage_message(type, teid, sequence, elements));
}

static struct gtpv2_packet unwrap(struct bytes payload, const struct endpoint *peer, uint8_t type)
{
    struct udp_message udp;
    struct gtpv2_packet packet;

    assert_true(udp_message_read(payload, &udp));
    if (peer)
        assert_true(ip_equal(&udp.peer.address, &peer->address) && udp.peer.port == peer->port);
    assert_int_equal(gtpv2_packet_read(udp.message, &packet), GTPV2_FRAMED);
    assert_int_equal(packet.header.type, type);
    return packet;
}

struct gtpv2_packet peer_expect(struct endpoint to, uint8_t type)
{
    return unwrap(tray_take(&stage.gtp_messages).payload, &to, type);
}

void worker_send(enum output_kind kind, uint64_t token, struct endpoint to, struct bytes message)
{
    uint8_t buffer[512];
    struct writer payload = WRITER_OF(buffer);

    udp_message_write(&payload, &(struct udp_message){to, message});
    fake_worker_output((struct output){
        .kind = kind, .subject = FIRST_IMSI, .argument = token, .payload = written(&payload)});
}

void worker_expect_answer(uint64_t token, uint8_t type)
{
    struct event_item event = fake_worker_expect(stage.workers, EVENT_PEER_ANSWER);

    assert_int_equal(event.subject, FIRST_IMSI);
    assert_int_equal(event.argument, token);
    if (type)
        assert_int_equal(unwrap(event.payload, NULL, type).rest.size, 0);
    else
        assert_int_equal(event.payload.size, 0);
    fake_worker_answer(stage.workers, event, NULL, 0);
}

void worker_expect_request(subject_t subject, struct endpoint from, uint8_t type)
{
    struct event_item event = fake_worker_expect(stage.workers, EVENT_GTP_REQUEST);

    assert_int_equal(event.subject, subject);
    unwrap(event.payload, &from, type);
    fake_worker_answer(stage.workers, event, NULL, 0);
}

void assert_all_quiet(void)
{
    stage_settle();
    assert_int_equal(tray_left(&stage.gtp_messages), 0);
    assert_int_equal(tray_left(&stage.workers[0].events), 0);
}
