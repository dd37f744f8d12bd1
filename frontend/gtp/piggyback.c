/*
 * Piggybacking (TS 29.274 4.2.0, 5.5.1). A worker sets the P flag of a Create Session Response
 * whose receiver supports it. If the same result goes on to a Create Bearer Request for that peer,
 * the two are one datagram, also when either is sent again. Else the response leaves alone,
 * unflagged.
 */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(gtp_requests_piggybacked,
        "Create Bearer Requests that went with a Create Session Response");

static void write_carrier(struct frontend *frontend, struct writer *datagram, bool is_followed)
{
    size_t start = datagram->size;

    gtp_write_with_recovery(frontend, datagram, &frontend->gtp.carrier);
    if (!datagram->failed)
        gtpv2_set_piggyback(datagram->data + start, is_followed);
    frontend->gtp.carrier.message = (struct bytes){0};
}

void gtp_release_carrier(struct frontend *frontend)
{
    uint8_t buffer[MAX_GTP_PAYLOAD];
    struct writer alone = WRITER_OF(buffer);

    if (!frontend->gtp.carrier.message.size)
        return;
    write_carrier(frontend, &alone, false);
    if (!alone.failed)
        gtp_send_reply(frontend,
                       &(struct udp_message){frontend->gtp.carrier.peer, written(&alone)});
}

bool gtp_hold_carrier(struct frontend *frontend, const struct udp_message *reply)
{
    struct gtpv2_packet packet;

    gtp_release_carrier(frontend);
    if (gtpv2_packet_read(reply->message, &packet) != GTPV2_FRAMED || !packet.header.piggyback)
        return false;
    frontend->gtp.carrier = *reply;
    return true;
}

bool gtp_begin_on_carrier(struct frontend *frontend, const struct udp_message *request,
                          const struct gtpv2_header *header, struct writer *payload)
{
    const struct udp_message *carrier = &frontend->gtp.carrier;

    if (!carrier->message.size || header->type != GTPV2_CREATE_BEARER_REQUEST || header->sequence ||
        !ip_equal(&carrier->peer.address, &request->peer.address) ||
        carrier->message.size + request->message.size > GTPV2_MAX_SIZE / 2) {
        gtp_release_carrier(frontend);
        return false;
    }
    gtp_requests_piggybacked.value++;
    udp_message_write(payload, &(struct udp_message){.peer = carrier->peer});
    write_carrier(frontend, payload, true);
    return true;
}
