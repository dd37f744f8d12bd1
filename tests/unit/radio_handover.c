/* The simulated radio's handovers against a scripted MME: what they send, and what they catch. */
#include "support/scripted_core.h"
#include "support/tshark.h"

#include "common/crypto/kdf.h"
#include "common/wire/gtpu.h"
#include "common/wire/packet.h"
#include "ops/radio/handover.h"

enum { GAP_MS = 100 };

static struct radio_enb *cells[2];
static uint8_t next_hop[KDF_KEY_SIZE];
static uint8_t next_hop_count;
static uint8_t arrivals[8];
static size_t arrival_count;

static void note_arrival(void *context, struct radio_ue *ue, uint8_t ebi,
                         const struct packet *packet)
{
    (void)context, (void)ue, (void)ebi;
    arrivals[arrival_count++] = (uint8_t)packet->source_port;
}

static void advance_chain(void)
{
    kdf_next_hop(script.security.kasme, next_hop, next_hop);
    next_hop_count = (next_hop_count + 1) % 8;
}

static void begin(void)
{
    struct s1ap_served_gummei served = {
        {&script_guti.plmn, 1}, {&script_guti.mme_group, 1}, {&script_guti.mme_code, 1}};

    script_attached();
    script.radio->observer.packet_received = note_arrival;
    cells[0] = script.enb;
    cells[1] = script.enb = radio_add_enb(script.radio, script_tai);
    enb_association_up(script.enb, 4);
    script_common(
        (struct s1ap_message){.type = S1AP_S1_SETUP_RESPONSE, .served_gummeis = {&served, 1}});
    script.enb = cells[0];
    kdf_kenb(script.security.kasme, script.kenb_count, next_hop);
    arrival_count = next_hop_count = 0;
    advance_chain();
}

static struct bytes last_pdu(void)
{
    return script.s1ap[script.s1ap_count - 1];
}

/* Its strings last; its lists, until the next call. */
static struct s1ap_message last(enum s1ap_type type)
{
    static struct s1ap_scratch scratch;
    struct s1ap_message message;

    s1ap_decode(last_pdu(), &message, &scratch);
    assert_int_equal(message.type, type);
    return message;
}

static void speak_to(const struct radio_connection *connection)
{
    script.enb = connection->enb;
    script.enb_ue_id = connection->enb_ue_id;
    script.mme_ue_id = connection->has_mme_ue_id ? connection->mme_ue_id : script.mme_ue_id + 1;
}

static void start_x2(void)
{
    assert_true(
        enb_hand_over(script.ue, cells[script.ue->enb == cells[0]], &(struct handover_options){0}));
}

static void acknowledge_switch(struct s1ap_message answer)
{
    last(S1AP_PATH_SWITCH_REQUEST);
    answer.type = S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE;
    answer.next_hop = BYTES_OF(next_hop);
    answer.next_hop_count = next_hop_count;
    speak_to(script.ue->connection);
    script_dedicated(answer);
}

static void hand_over_by_x2(struct s1ap_message answer)
{
    start_x2();
    script_wait(GAP_MS);
    acknowledge_switch(answer);
    script_wait(script.radio->handover_wait_ms);
    assert_false(radio_is_busy(script.radio));
}

TEST(the_ue_follows_the_key_chain_and_catches_a_wrong_or_stale_hop)
{
    begin();
    for (unsigned hop = 0; hop < 10; hop++) {
        advance_chain();
        hand_over_by_x2((struct s1ap_message){0});
    }
    assert_no_violation();
    assert_int_equal(script.ue->count.handovers, 10);
    hand_over_by_x2((struct s1ap_message){0});
    assert_violation(VIOLATION_KENB);

    begin();
    advance_chain();
    next_hop[0] ^= 1;
    hand_over_by_x2((struct s1ap_message){0});
    assert_violation(VIOLATION_KENB);
    start_x2();
    script_wait(GAP_MS);
    assert_violation(VIOLATION_KENB);
}

static struct gtpu_message last_gtpu(void)
{
    struct gtpu_message message;

    assert_true(gtpu_decode(script.gtpu[script.gtpu_count - 1], &message));
    return message;
}

TEST(the_acknowledge_can_move_the_uplink_and_forbid_an_area)
{
    struct s1ap_erab moved = {.id = EBI_FIRST, .tunnel = {script_address("192.0.2.9"), 0xbeef}};
    struct s1ap_forbidden_areas areas = {script_tai.plmn, {&script_tai.tac, 1}};

    begin();
    hand_over_by_x2(
        (struct s1ap_message){.uplink_erabs = {&moved, 1},
                              .restrictions = {script_tai.plmn, .forbidden_tas = {&areas, 1}}});
    ue_ping(script.ue, &moved.tunnel.address);
    assert_int_equal(last_gtpu().teid, 0xbeef);
    assert_true(ip_equal(&ue_erab(script.ue, EBI_FIRST)->uplink.address, &moved.tunnel.address));
    assert_false(enb_hand_over(script.ue, cells[0], &(struct handover_options){0}));
    assert_no_violation();
}

static void receive_gtpu(struct bytes pdu)
{
    radio_receive_gtpu(script.radio, &script.radio->address, GTPU_PORT, pdu);
}

/* Number 0 is the End Marker. */
static void send_in_tunnel(uint32_t teid, uint16_t number)
{
    uint8_t buffers[2][128];
    struct writer packet = WRITER_OF(buffers[0]);
    struct writer pdu = WRITER_OF(buffers[1]);

    if (number)
        packet_write(&packet, &(struct packet){.source = script_address("198.51.100.1"),
                                               .destination = ue_pdn(script.ue, NULL)->ipv4,
                                               .protocol = IPPROTO_UDP,
                                               .source_port = number});
    gtpu_encode(&pdu, &(struct gtpu_message){.type = number ? GTPU_DATA : GTPU_END_MARKER,
                                             .teid = teid,
                                             .payload = written(&packet)});
    receive_gtpu(written(&pdu));
}

static void send_by_old_path(uint32_t teid, uint16_t number)
{
    send_in_tunnel(teid, number);
    receive_gtpu(script.gtpu[script.gtpu_count - 1]);
}

TEST(the_target_holds_the_new_path_until_the_end_marker)
{
    begin();

    uint32_t old = ue_erab(script.ue, EBI_FIRST)->teid;

    start_x2();
    send_by_old_path(old, 1);
    assert_int_equal(arrival_count, 0);
    script_wait(GAP_MS);
    acknowledge_switch((struct s1ap_message){0});
    send_in_tunnel(ue_erab(script.ue, EBI_FIRST)->teid, 3);
    send_by_old_path(old, 2);
    assert_true(ue_is_busy(script.ue));
    send_by_old_path(old, 0);
    assert_bytes(((struct bytes){arrivals, arrival_count}), hex("010203"));
    assert_false(radio_is_busy(script.radio));
    assert_int_equal(script.ue->count.undrained_handovers, 0);
    assert_int_equal(cells[0]->connections.count, 0);
}

/* Returns Handover Required. */
static struct bytes request_s1_handover(void)
{
    struct s1ap_message request = script_context_setup((struct bytes){0});

    assert_true(
        enb_hand_over(script.ue, cells[1], &(struct handover_options){.kind = HANDOVER_S1}));

    struct bytes required = last_pdu();

    request.type = S1AP_HANDOVER_REQUEST;
    request.cause = S1AP_CAUSE_TIME_CRITICAL_HANDOVER;
    request.container = last(S1AP_HANDOVER_REQUIRED).container;
    request.next_hop = BYTES_OF(next_hop);
    request.next_hop_count = next_hop_count;
    script.enb = cells[1];
    script.mme_ue_id++;
    script_dedicated(request);
    return required;
}

static void command(struct bytes container)
{
    speak_to(script.ue->connection);
    script_dedicated((struct s1ap_message){.type = S1AP_HANDOVER_COMMAND, .container = container});
}

TEST(tshark_reads_the_containers_of_an_s1_handover)
{
    struct tshark_case cases[3];
    uint8_t buffer[128];
    struct writer pdu = WRITER_OF(buffer);

    begin();
    advance_chain();
    ue_ping(script.ue, &script.radio->address);
    cases[0] =
        (struct tshark_case){request_s1_handover(),
                             "s1ap.CellIdentity=0x00000201,0x00000101; s1ap.e_RAB_ID=5; "
                             "s1ap.dL_Forwarding=0; s1ap.cell_Size=2; lte-rrc.sourcePhysCellId=1"};
    s1ap_encode(&pdu, &(struct s1ap_message){
                          .type = S1AP_HANDOVER_COMMAND,
                          .container = last(S1AP_HANDOVER_REQUEST_ACKNOWLEDGE).container});
    cases[1] = (struct tshark_case){written(&pdu),
                                    "lte-rrc.targetPhysCellId=2; lte-rrc.t304=5; "
                                    "lte-rrc.newUE_Identity=0001; lte-rrc.nextHopChainingCount=2"};
    command(last(S1AP_HANDOVER_REQUEST_ACKNOWLEDGE).container);
    cases[2] = (struct tshark_case){last_pdu(), "s1ap.e_RAB_ID=5; s1ap.pDCP_SN=1,0; s1ap.hFN=0,0"};
    script_wait(GAP_MS);
    speak_to(map_get(&cells[1]->connections, 1));
    script_dedicated((struct s1ap_message){.type = S1AP_MME_STATUS_TRANSFER,
                                           .container = last(S1AP_ENB_STATUS_TRANSFER).container});
    last(S1AP_HANDOVER_NOTIFY);
    assert_no_violation();
    tshark_expect("s1ap", cases, ARRAY_SIZE(cases));
}

TEST(an_altered_container_or_a_wrong_key_is_a_violation)
{
    begin();
    request_s1_handover();
    command(hex("000180"));
    assert_violation(VIOLATION_CONTENTS);
    last(S1AP_HANDOVER_CANCEL);

    begin();
    next_hop_count++;
    request_s1_handover();
    command(last(S1AP_HANDOVER_REQUEST_ACKNOWLEDGE).container);
    script_wait(GAP_MS + script.radio->handover_wait_ms);
    assert_violation(VIOLATION_KENB);
}

TEST(a_handover_that_the_mme_ignores_comes_to_rest)
{
    begin();
    request_s1_handover();
    script_wait(120000);
    assert_int_equal(script.ue->handover_outcome, UE_TIMED_OUT);
    assert_int_equal(script.heard[S1AP_HANDOVER_CANCEL], 1);
    assert_true(ue_is_connected(script.ue));
    start_x2();
    script_wait(120000);
    assert_true(ue_is_idle(script.ue));
    assert_false(radio_is_busy(script.radio));
    assert_int_equal(cells[0]->connections.count + cells[1]->connections.count, 0);
}
