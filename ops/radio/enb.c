/* An eNodeB's association: what it sends, and where each message that arrives goes. */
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
    [S1AP_DOWNLINK_NAS_TRANSPORT] = {.dedicated = connection_on_downlink_nas},
    [S1AP_INITIAL_CONTEXT_SETUP_REQUEST] = {.dedicated = connection_on_context_setup},
    [S1AP_UE_CONTEXT_MODIFICATION_REQUEST] = {.dedicated = connection_on_context_modification},
    [S1AP_UE_CONTEXT_RELEASE_COMMAND] = {.dedicated = connection_on_release_command},
    [S1AP_ERAB_SETUP_REQUEST] = {.dedicated = connection_on_erab_setup},
    [S1AP_ERAB_MODIFY_REQUEST] = {.dedicated = connection_on_erab_modify},
    [S1AP_ERAB_RELEASE_COMMAND] = {.dedicated = connection_on_erab_release},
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
    TAILQ_INIT(&enb->waiting);
    return enb;
}

void enb_free(struct radio_enb *enb)
{
    map_free(&enb->connections);
    map_free(&enb->connections_by_mme_id);
    free(enb);
}

bool enb_admits_ues(const struct radio_enb *enb)
{
    return enb->ready && !enb->resetting;
}

bool enb_is_busy(const struct radio_enb *enb)
{
    return enb->requests || enb->connections_closing;
}

void enb_association_up(struct radio_enb *enb, uint16_t outbound_streams)
{
    enb->associated = true;
    enb->streams = outbound_streams;
    enb_setup(enb);
}

void enb_association_down(struct radio_enb *enb)
{
    enb->count.associations_lost += enb->associated;
    enb->associated = enb->ready = enb->resetting = enb->overloaded = false;
    enb->requests = 0;
    radio_stop_timer(enb->radio, &enb->request_timer);
    enb_close_connections(enb);
}

void enb_drop_association(struct radio_enb *enb)
{
    const struct radio_transport *transport = &enb->radio->transport;

    if (!enb->associated)
        return;
    enb_association_down(enb);
    transport->drop_association(transport->context, enb);
}

void enb_send_raw(struct radio_enb *enb, uint16_t stream, struct bytes pdu)
{
    const struct radio_transport *transport = &enb->radio->transport;

    if (enb->associated)
        transport->send_s1ap(transport->context, enb, stream, pdu);
}

void enb_send(struct radio_enb *enb, const struct s1ap_message *message)
{
    uint8_t buffer[MAX_S1AP_SIZE];
    struct writer writer = WRITER_OF(buffer);
    bool dedicated = message->has_enb_ue_id || message->has_mme_ue_id || message->enb_ue_id;
    uint16_t stream = 0;

    if (dedicated && enb->streams > 1)
        stream = (uint16_t)(1 + message->enb_ue_id % (enb->streams - 1U));
    enb->count.error_indications_sent += message->type == S1AP_ERROR_INDICATION;
    s1ap_encode(&writer, message);
    if (writer.failed)
        log_error("eNodeB %u cannot encode its %s", enb->id, s1ap_type_name(message->type));
    else
        enb_send_raw(enb, stream, written(&writer));
}

/* TS 36.412 7: a connection keeps to one stream, which is not that of common signalling. */
static void check_stream(struct radio_connection *connection, uint16_t stream, enum s1ap_type type)
{
    if (!stream && connection->enb->streams > 1)
        connection_violation(connection, VIOLATION_STREAM, "%s on stream 0", s1ap_type_name(type));
    else if (connection->downlink_stream && connection->downlink_stream != stream)
        connection_violation(connection, VIOLATION_STREAM, "%s on stream %u, after stream %u",
                             s1ap_type_name(type), stream, connection->downlink_stream);
    connection->downlink_stream = stream;
}

static void dispatch(struct radio_enb *enb, uint16_t stream, const struct s1ap_message *message)
{
    const char *name = s1ap_type_name(message->type);

    if (handlers[message->type].common) {
        if (stream && message->type != S1AP_ERROR_INDICATION)
            enb_violation(enb, VIOLATION_STREAM, "%s on stream %u", name, stream);
        handlers[message->type].common(enb, message);
    } else if (handlers[message->type].dedicated) {
        struct radio_connection *connection = enb_identify(enb, message);

        if (!connection)
            return;
        check_stream(connection, stream, message->type);
        if (connection->ue)
            ue_wake(connection->ue);
        handlers[message->type].dedicated(connection, message);
    } else {
        enb_violation(enb, VIOLATION_UNEXPECTED, "%s from the MME", name);
    }
}

void enb_receive_s1ap(struct radio_enb *enb, uint16_t stream, struct bytes pdu)
{
    struct s1ap_message message;
    struct s1ap_message reply;

    if (!enb->associated)
        return;

    struct s1ap_result result = s1ap_decode(pdu, &message, enb->radio->scratch);

    if (result.status == S1AP_OK) {
        dispatch(enb, stream, &message);
    } else {
        /* Another core may well know a procedure that this eNodeB does not. */
        if (result.status != S1AP_UNKNOWN_PROCEDURE)
            enb_violation(enb, VIOLATION_UNDECODABLE, "undecodable %s: %s",
                          s1ap_type_name(message.type), s1ap_cause_text(result.cause).text);
        if (s1ap_error_reply(&result, &message, &reply))
            enb_send(enb, &reply);
    }
    radio_settle(enb->radio);
}
