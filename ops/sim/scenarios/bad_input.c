/* Truncated, oversized and malformed PDUs, while a bystander pings after each batch of them. */
#include "common/wire/gtpu.h"
#include "ops/sim/scenario.h"

enum { OVERSIZED_S1AP = 60000, OVERSIZED_NAS = 9000, OVERSIZED_GTPU = 20000 };

static struct bytes junk(size_t size)
{
    static uint8_t bytes[OVERSIZED_S1AP];

    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)hash_u64(size + i);
    return (struct bytes){bytes, size};
}

static uint64_t refused_pdus(struct sim *sim)
{
    return sim_figure(sim, "frontend", "s1_pdus_malformed") +
           sim_figure(sim, "frontend", "s1_procedures_unknown");
}

static void bad_s1ap(struct sim *sim)
{
    static const uint8_t unknown_procedure[] = {0x00, 0xf0, 0x00, 0x03, 0x00, 0x00, 0x00};
    static const uint8_t reset_with_no_elements[] = {0x00, 0x0e, 0x00, 0x03, 0x00, 0x00, 0x00};
    struct radio_enb *enb = sim_add_enb(sim, sim->config.tacs[0]);
    uint8_t buffer[64];
    struct writer reset = WRITER_OF(buffer);

    s1ap_encode(&reset,
                &(struct s1ap_message){.type = S1AP_RESET, .cause = S1AP_CAUSE_OM_INTERVENTION});
    for (size_t size = 1; size < reset.size; size++) {
        enb_send_raw(enb, 0, (struct bytes){buffer, size});
        await_quietly(sim, enb->count.error_indications_received == size,
                      "the first %zu bytes of a Reset get an Error Indication", size);
    }
    check(sim, enb->last_cause == S1AP_CAUSE_TRANSFER_SYNTAX_ERROR,
          "each truncation of a Reset gets an Error Indication, for its transfer syntax");

    const struct bytes rejected[] = {BYTES_OF(unknown_procedure), BYTES_OF(reset_with_no_elements)};

    FOR_EACH (pdu, rejected) {
        enb->last_cause = S1AP_CAUSE_NONE;
        enb_send_raw(enb, 0, *pdu);
        await_quietly(sim, enb->last_cause == S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT,
                      "an abstract syntax error gets an Error Indication");
    }
    sim_note(sim, "an unknown procedure and a missing IE get one for their abstract syntax");

    uint64_t refused = refused_pdus(sim);

    enb_send_raw(enb, 0, junk(OVERSIZED_S1AP));
    await(sim, refused_pdus(sim) > refused, "%d bytes of junk are refused and counted",
          OVERSIZED_S1AP);
    check(sim, enb->ready && !enb->count.associations_lost, "that eNodeB keeps its association");
}

static void stranger_is_released(struct sim *sim, struct bytes pdu)
{
    struct radio_ue *stranger = radio_add_stranger(sim->enb);

    stranger_send(stranger, pdu, NULL);
    await_quietly(sim, stranger->release_cause && !stranger->count.context_setups,
                  "a connection that opens with %zu bad bytes is released", pdu.size);
}

static void bad_initial_nas(struct sim *sim, const struct radio_ue *model)
{
    enum { MANDATORY_SIZE = 19 }; /* an Attach Request by IMSI needs more than this */

    for (size_t size = 1; size < MANDATORY_SIZE; size++)
        stranger_is_released(sim, (struct bytes){model->last_request.data, size});
    stranger_is_released(sim, junk(40));
    stranger_is_released(sim, junk(OVERSIZED_NAS));
    sim_note(sim, "connections that open with a truncated Attach Request or junk are released");
}

static void bad_later_nas(struct sim *sim, struct radio_ue *ue)
{
    static const struct {
        uint8_t bytes[2];
        uint8_t cause;
    } answered[] = {
        {{0x07, 0x7f}, EMM_CAUSE_UNKNOWN_MESSAGE_TYPE},
        {{0x07, EMM_DETACH_REQUEST}, EMM_CAUSE_INVALID_MANDATORY_INFORMATION},
    };

    ue_send_raw_nas(ue, junk(1));
    ue_send_raw_nas(ue, junk(OVERSIZED_NAS));
    ue_send_nas(ue, junk(1));
    ue_send_nas(ue, junk(500));
    FOR_EACH (message, answered) {
        ue_send_nas(ue, BYTES_OF(message->bytes));
        await(sim, ue->last_message == EMM_STATUS && ue->emm_cause == message->cause,
              "an attached UE's bad message gets EMM Status #%u, %s", message->cause,
              emm_cause_name(message->cause));
    }
}

static void send_gtpu(struct sim *sim, struct bytes pdu)
{
    const struct radio_transport *transport = &sim->radio->transport;

    transport->send_gtpu(transport->context, &sim->config.address, GTPU_PORT, pdu);
}

static void bad_gtpu(struct sim *sim, const struct radio_ue *ue)
{
    struct gtpu_message message = {.type = GTPU_DATA,
                                   .teid = ue_erab(ue, ue_pdn(ue, NULL)->ebi)->uplink.teid,
                                   .payload = bytes_of_text("no IP packet")};
    uint8_t buffer[64];
    struct writer pdu = WRITER_OF(buffer);

    gtpu_encode(&pdu, &message);
    for (size_t size = 1; size < pdu.size; size++)
        send_gtpu(sim, (struct bytes){buffer, size});
    await(sim, sim_figure(sim, "userplane", "gtpu_malformed") == pdu.size - 1,
          "each truncation of a G-PDU is counted as malformed");
    send_gtpu(sim, junk(OVERSIZED_GTPU));
    send_gtpu(sim, written(&pdu));
    await(sim, sim_figure(sim, "userplane", "uplink_malformed") == 1,
          "so is a G-PDU that holds no IP packet");

    message.teid ^= 1;
    pdu = WRITER_OF(buffer);
    gtpu_encode(&pdu, &message);
    send_gtpu(sim, written(&pdu));
    await(sim, sim_figure(sim, "userplane", "gtpu_unknown_teid") == 1,
          "one for an unknown tunnel is counted too");
    radio_send_gtpu_echo(sim->radio, &sim->config.address);
    await(sim, sim->radio->gtpu.echo_responses, "GTP-U Echo is still answered");
}

static void bad_input(struct sim *sim)
{
    struct radio_ue *bystander = sim_add_ue(sim);
    struct radio_ue *rogue = sim_add_ue(sim);

    sim_attach(sim, bystander);
    sim_attach(sim, rogue);

    uint32_t received = bystander->count.nas_received;

    bad_s1ap(sim);
    sim_ping(sim, bystander);
    bad_initial_nas(sim, bystander);
    sim_ping(sim, bystander);
    bad_later_nas(sim, rogue);
    sim_ping(sim, bystander);
    bad_gtpu(sim, rogue);
    sim_ping(sim, bystander);
    check(sim, !bystander->count.releases && bystander->count.nas_received == received,
          "that UE noticed nothing");
    sim_ping(sim, rogue);
}

const struct scenario bad_input_scenarios[] = {
    {"bad-input", bad_input, "Truncated, oversized and malformed S1AP, NAS and GTP-U",
     ANY_PRIVATE_CORE},
    {0},
};
