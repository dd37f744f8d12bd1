/* An eNodeB's associations: what it sends, and where each message that arrives goes. */
#include <stdio.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "ops/radio/internal.h"

enum { MAX_S1AP_SIZE = 64 * 1024 };

/* Common signalling has the first handler, and UE-associated signalling the second. */
static const struct {
    enb_handler *common;
    connection_handler *dedicated;
} handlers[S1AP_TYPE_COUNT] = {
    [S1AP_S1_SETUP_RESPONSE] = {.common = enb_on_setup_response},
    [S1AP_S1_SETUP_FAILURE] = {.common = enb_on_setup_failure},
    [S1AP_ERROR_INDICATION] = {.common = enb_on_error_indication},
    [S1AP_RESET] = {.common = enb_on_reset},
    [S1AP_RESET_ACKNOWLEDGE] = {.common = enb_on_reset_acknowledge},
    [S1AP_OVERLOAD_START] = {.common = enb_on_overload},
    [S1AP_OVERLOAD_STOP] = {.common = enb_on_overload},
    [S1AP_PAGING] = {.common = enb_on_paging},
    [S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE] = {.common = enb_on_update_answer},
    [S1AP_ENB_CONFIGURATION_UPDATE_FAILURE] = {.common = enb_on_update_answer},
    [S1AP_MME_CONFIGURATION_UPDATE] = {.common = enb_on_mme_update},
    [S1AP_MME_CONFIGURATION_TRANSFER] = {.common = enb_on_configuration_transfer},
    [S1AP_DOWNLINK_NAS_TRANSPORT] = {.dedicated = connection_on_downlink_nas},
    [S1AP_INITIAL_CONTEXT_SETUP_REQUEST] = {.dedicated = connection_on_context_setup},
    [S1AP_UE_CONTEXT_MODIFICATION_REQUEST] = {.dedicated = connection_on_context_modification},
    [S1AP_UE_CONTEXT_RELEASE_COMMAND] = {.dedicated = connection_on_release_command},
    [S1AP_ERAB_SETUP_REQUEST] = {.dedicated = connection_on_erab_setup},
    [S1AP_ERAB_MODIFY_REQUEST] = {.dedicated = connection_on_erab_modify},
    [S1AP_ERAB_RELEASE_COMMAND] = {.dedicated = connection_on_erab_release},
    [S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE] = {.dedicated = connection_on_path_switched},
    [S1AP_PATH_SWITCH_REQUEST_FAILURE] = {.dedicated = connection_on_path_switch_failure},
    [S1AP_HANDOVER_COMMAND] = {.dedicated = connection_on_handover_command},
    [S1AP_HANDOVER_PREPARATION_FAILURE] = {.dedicated = connection_on_preparation_failure},
    [S1AP_HANDOVER_CANCEL_ACKNOWLEDGE] = {.dedicated = connection_on_cancel_acknowledge},
    [S1AP_MME_STATUS_TRANSFER] = {.dedicated = connection_on_status_transfer},
    [S1AP_LOCATION_REPORTING_CONTROL] = {.dedicated = connection_on_location_control},
    [S1AP_TRACE_START] = {.dedicated = connection_on_trace_start},
    [S1AP_DEACTIVATE_TRACE] = {.dedicated = connection_on_deactivate_trace},
};

struct radio_enb *radio_add_enb(struct radio *radio, struct tai tai)
{
    struct radio_enb *enb = must_alloc(sizeof *enb);

    radio->enbs = must_realloc(radio->enbs, (radio->enb_count + 1) * sizeof(struct radio_enb *));
    radio->enbs[radio->enb_count++] = enb;
    enb->radio = radio;
    enb->id = (uint32_t)radio->enb_count;
    enb->tai = tai;
    enb->paging_drx = 128;
    snprintf(enb->name, sizeof enb->name, "simulated-%u", enb->id);
    FOR_EACH (s1, enb->s1)
        s1->enb = enb;
    TAILQ_INIT(&enb->waiting);
    return enb;
}

void enb_free(struct radio_enb *enb)
{
    map_free(&enb->connections);
    FOR_EACH (s1, enb->s1)
        map_free(&s1->connections_by_mme_id);
    free(enb);
}

bool enb_is_busy(const struct radio_enb *enb)
{
    FOR_EACH (s1, enb->s1)
        if (s1->requests)
            return true;
    return enb->connections_closing;
}

void enb_sum_up(struct radio_enb *enb)
{
    enb->associated = enb->ready = enb->overloaded = false;
    FOR_EACH (s1, enb->s1) {
        enb->associated |= s1->associated;
        enb->ready |= s1->ready;
        enb->overloaded |= s1->overloaded;
    }
}

void s1_up(struct radio_s1 *s1, uint16_t outbound_streams)
{
    s1->associated = true;
    s1->streams = outbound_streams;
    s1_setup(s1);
}

/* Its UEs are released over the air. They come back when they have data, or are paged. */
void s1_down(struct radio_s1 *s1)
{
    s1->enb->count.associations_lost += s1->associated;
    s1->associated = s1->ready = s1->resetting = s1->overloaded = false;
    s1->requests = 0;
    enb_sum_up(s1->enb);
    radio_stop_timer(s1->enb->radio, &s1->request_timer);
    s1_close_connections(s1);
}

void enb_drop_association(struct radio_enb *enb)
{
    const struct radio_transport *transport = &enb->radio->transport;

    FOR_EACH (s1, enb->s1) {
        if (s1->associated) {
            s1_down(s1);
            transport->drop_association(transport->context, s1);
        }
    }
}

static void send_raw(struct radio_s1 *s1, uint16_t stream, struct bytes pdu)
{
    const struct radio_transport *transport = &s1->enb->radio->transport;

    if (s1->associated)
        transport->send_s1ap(transport->context, s1, stream, pdu);
}

void s1_send(struct radio_s1 *s1, const struct s1ap_message *message)
{
    uint8_t buffer[MAX_S1AP_SIZE];
    struct writer writer = WRITER_OF(buffer);
    bool dedicated = message->has_enb_ue_id || message->has_mme_ue_id || message->enb_ue_id;
    uint16_t stream = 0;

    if (dedicated && s1->streams > 1)
        stream = (uint16_t)(1 + message->enb_ue_id % (s1->streams - 1U));
    s1->enb->count.error_indications_sent += message->type == S1AP_ERROR_INDICATION;
    s1ap_encode(&writer, message);
    if (writer.failed)
        log_error("eNodeB %u cannot encode its %s", s1->enb->id, s1ap_type_name(message->type));
    else
        send_raw(s1, stream, written(&writer));
}

void enb_send_raw(struct radio_enb *enb, uint16_t stream, struct bytes pdu)
{
    send_raw(enb->s1, stream, pdu);
}

void enb_send(struct radio_enb *enb, const struct s1ap_message *message)
{
    const struct radio_connection *connection = map_get(&enb->connections, message->enb_ue_id);

    s1_send(connection ? connection->s1 : enb->s1, message);
}

/* TS 36.412 7: a connection keeps to one stream, which is not that of common signalling. */
static void check_stream(struct radio_connection *connection, uint16_t stream, enum s1ap_type type)
{
    if (!stream && connection->s1->streams > 1)
        connection_violation(connection, VIOLATION_STREAM, "%s on stream 0", s1ap_type_name(type));
    else if (connection->downlink_stream && connection->downlink_stream != stream)
        connection_violation(connection, VIOLATION_STREAM, "%s on stream %u, after stream %u",
                             s1ap_type_name(type), stream, connection->downlink_stream);
    connection->downlink_stream = stream;
}

static void dispatch(struct radio_s1 *s1, uint16_t stream, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;
    const char *name = s1ap_type_name(message->type);

    if (handlers[message->type].common) {
        if (stream && message->type != S1AP_ERROR_INDICATION)
            enb_violation(enb, VIOLATION_STREAM, "%s on stream %u", name, stream);
        handlers[message->type].common(s1, message);
    } else if (handlers[message->type].dedicated) {
        struct radio_connection *connection = s1_identify(s1, message);

        if (!connection)
            return;
        check_stream(connection, stream, message->type);
        if (connection->ue)
            ue_wake(connection->ue);
        handlers[message->type].dedicated(connection, message);
    } else if (message->type == S1AP_HANDOVER_REQUEST) {
        struct radio_connection *connection = s1_on_handover_request(s1, message);

        if (connection)
            check_stream(connection, stream, message->type);
    } else {
        enb_violation(enb, VIOLATION_UNEXPECTED, "%s from the MME", name);
    }
}

void s1_receive(struct radio_s1 *s1, uint16_t stream, struct bytes pdu)
{
    struct radio_enb *enb = s1->enb;
    struct s1ap_message message;
    struct s1ap_message reply;

    if (!s1->associated)
        return;

    struct s1ap_result result = s1ap_decode(pdu, &message, enb->radio->scratch);

    if (result.status == S1AP_OK) {
        dispatch(s1, stream, &message);
    } else if (result.status != S1AP_UNKNOWN_PROCEDURE || !s1_receive_warning(s1, stream, pdu)) {
        /* Another core may well know a procedure that this eNodeB does not. */
        if (result.status != S1AP_UNKNOWN_PROCEDURE)
            enb_violation(enb, VIOLATION_UNDECODABLE, "undecodable %s: %s",
                          s1ap_type_name(message.type), s1ap_cause_text(result.cause).text);
        if (s1ap_error_reply(&result, &message, &reply))
            s1_send(s1, &reply);
    }
    radio_settle(enb->radio);
}
