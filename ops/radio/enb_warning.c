/* Write-Replace Warning and Kill (TS 36.413 8.12). The one cell is taken to be in any area. */
#include "common/wire/warning/warning.h"
#include "ops/radio/internal.h"

static uint32_t reference_of(const struct warning_message *request)
{
    return (uint32_t)request->id << 16 | request->serial;
}

/* Each returns whether the response names the cell. */
static bool start(struct radio_enb *enb, const struct warning_message *request)
{
    enb->warnings.requests++;
    if (enb->warnings.out_of_order)
        return false;
    for (size_t i = 0; i < enb->warnings.count; i++)
        if (enb->warnings.on_air[i] == reference_of(request))
            return true;
    if (!request->concurrent)
        enb->warnings.count = 0;
    if (enb->warnings.count == ARRAY_SIZE(enb->warnings.on_air))
        return false;
    enb->warnings.on_air[enb->warnings.count++] = reference_of(request);
    return true;
}

static bool stop(struct radio_enb *enb, const struct warning_message *request)
{
    size_t before = enb->warnings.count;

    enb->warnings.kills++;
    enb->warnings.count = 0;
    for (size_t i = 0; i < before && !request->stop_all; i++)
        if (enb->warnings.on_air[i] != reference_of(request))
            enb->warnings.on_air[enb->warnings.count++] = enb->warnings.on_air[i];
    return enb->warnings.count < before;
}

bool s1_receive_warning(struct radio_s1 *s1, uint16_t stream, struct bytes pdu)
{
    struct radio_enb *enb = s1->enb;
    const struct radio_transport *transport = &enb->radio->transport;
    struct warning_message request;
    struct s1ap_result result = warning_decode(pdu, WARNING_ON_S1, &request, enb->radio->scratch);
    bool is_write = request.type == WARNING_WRITE_REQUEST;
    uint8_t cell_buffer[32];
    uint8_t buffer[128];
    struct writer cell = WRITER_OF(cell_buffer);
    struct writer response = WRITER_OF(buffer);

    if (!is_write && request.type != WARNING_STOP_REQUEST)
        return false;
    if (result.status != S1AP_OK || stream) {
        enb_violation(enb, stream ? VIOLATION_STREAM : VIOLATION_UNDECODABLE,
                      "a bad warning request on stream %u", stream);
        return true;
    }
    if (is_write ? start(enb, &request) : stop(enb, &request))
        warning_write_cell(&cell, request.type, enb_ecgi(enb));
    warning_encode(&response, WARNING_ON_S1,
                   &(struct warning_message){
                       is_write ? WARNING_WRITE_RESPONSE : WARNING_STOP_RESPONSE, .id = request.id,
                       .serial = request.serial, .report = {REPORT_BY_CELL, written(&cell)}});
    transport->send_s1ap(transport->context, s1, 0, written(&response));
    return true;
}
