/*
 * S1-U (TS 29.281). Packets and S1AP travel apart, so a G-PDU for a tunnel that has gone is no
 * fault of the core's: it draws an Error Indication and nothing more.
 */
#include "common/wire/gtpu.h"
#include "ops/radio/internal.h"
#include "ops/radio/traffic.h"

static void send_to(struct radio *radio, const struct ip_address *to, uint16_t port,
                    const struct gtpu_message *message)
{
    uint8_t buffer[MAX_UPLINK_PAYLOAD + 128];
    struct writer writer = WRITER_OF(buffer);

    if (gtpu_encode(&writer, message))
        radio->transport.send_gtpu(radio->transport.context, to, port, written(&writer));
}

void radio_send_in_tunnel(struct radio *radio, const struct tunnel *tunnel, enum gtpu_type type,
                          struct bytes payload)
{
    send_to(radio, &tunnel->address, GTPU_PORT,
            &(struct gtpu_message){.type = type, .teid = tunnel->teid, .payload = payload});
}

void radio_send_gtpu_echo(struct radio *radio, const struct ip_address *to)
{
    send_to(radio, to, GTPU_PORT,
            &(struct gtpu_message){.type = GTPU_ECHO_REQUEST,
                                   .sequence = (uint16_t)radio_random(radio)});
}

static void receive_in_tunnel(struct radio *radio, const struct ip_address *from, uint16_t port,
                              const struct gtpu_message *message)
{
    struct radio_erab *erab = map_get(&radio->erabs_by_teid, message->teid);

    if (erab && message->type == GTPU_END_MARKER) {
        erab_receive_end_marker(erab, message->teid);
    } else if (erab) {
        erab_receive(erab, message->teid, message->payload);
    } else if (message->teid && message->type == GTPU_DATA) {
        radio->gtpu.error_indications_sent++;
        send_to(radio, from, GTPU_PORT,
                &(struct gtpu_message){.type = GTPU_ERROR_INDICATION,
                                       .udp_port = port,
                                       .unknown_tunnel = {radio->address, message->teid}});
    }
}

void radio_receive_gtpu(struct radio *radio, const struct ip_address *from, uint16_t port,
                        struct bytes pdu)
{
    struct gtpu_message message;

    if (!gtpu_decode(pdu, &message)) {
        radio_violation(radio, VIOLATION_UNDECODABLE, "undecodable GTP-U from %s",
                        ip_text(from).text);
        return;
    }
    switch (message.type) {
    case GTPU_DATA:
    case GTPU_END_MARKER:
        receive_in_tunnel(radio, from, port, &message);
        break;
    case GTPU_ECHO_REQUEST:
        radio->gtpu.echo_requests++;
        send_to(radio, from, port,
                &(struct gtpu_message){.type = GTPU_ECHO_RESPONSE, .sequence = message.sequence});
        break;
    case GTPU_ECHO_RESPONSE:
        radio->gtpu.echo_responses++;
        break;
    case GTPU_ERROR_INDICATION:
        radio->gtpu.error_indications_received++;
        break;
    default:
        break;
    }
    radio_settle(radio);
}
