/* From a datagram to an answer, a new request, or both; with the checks of 7.7 in their order. */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(gtp_strangers_ignored, "GTP-C datagrams from an address that is not allowed");
COUNTER(gtp_messages_ignored, "GTP-C messages that are too short, unknown, late or unexpected");
COUNTER(gtp_wrong_versions, "GTP-C messages of another version than 2");
COUNTER(gtp_wrong_lengths, "GTP-C messages whose length is not that of their datagram");

static void refuse_version(struct frontend *frontend, const struct endpoint *from,
                           struct bytes datagram, uint8_t version)
{
    uint8_t buffer[8];
    struct writer writer = WRITER_OF(buffer);

    gtp_wrong_versions.value++;
    /* 7.7.2. Two nodes must not refuse each other's refusals for ever. */
    if (version < GTPV2_VERSION || datagram.size < sizeof buffer ||
        datagram.data[1] == GTPV2_VERSION_NOT_SUPPORTED)
        return;
    length_end(&writer,
               gtpv2_begin(&writer, &(struct gtpv2_header){.type = GTPV2_VERSION_NOT_SUPPORTED}));
    gtp_send(frontend, from, written(&writer));
}

/* An answer that cannot be read still ends its request (7.7.1). */
static void take_damaged(struct frontend *frontend, const struct endpoint *from,
                         const struct gtpv2_packet *packet, uint8_t cause)
{
    struct parcel *request = gtp_request_find(frontend, from, &packet->header);

    gtp_wrong_lengths.value++;
    if (request)
        gtp_request_end(frontend, request, NULL);
    if (gtpv2_is_initial(packet->header.type) && !gtp_absorb_duplicate(frontend, from, packet))
        gtp_refuse(frontend, from, packet, (struct gtpv2_cause){.value = cause});
}

static void take_message(struct frontend *frontend, const struct endpoint *from,
                         const struct gtpv2_packet *packet)
{
    const struct gtpv2_header *header = &packet->header;
    bool is_initial = gtpv2_is_initial(header->type);

    if ((is_initial || gtp_is_middle(header)) && gtp_absorb_duplicate(frontend, from, packet))
        return;

    struct parcel *request = gtp_request_find(frontend, from, header);

    if (request)
        gtp_request_end(frontend, request,
                        header->type == GTPV2_VERSION_NOT_SUPPORTED
                            ? NULL
                            : &(struct udp_message){*from, packet->whole});
    if (header->type == GTPV2_CONFIGURATION_TRANSFER_TUNNEL)
        gtp_receive_configuration_transfer(frontend, packet);
    else if (is_initial)
        gtp_route(frontend, from, packet);
    else if (!request)
        gtp_messages_ignored.value++;
    else if (gtp_is_middle(header))
        gtp_await_reply(frontend, from, packet);
}

/* 7.7.0. Only a response carries one, and only a request is carried. */
static void take_piggybacked(struct frontend *frontend, const struct endpoint *from,
                             const struct gtpv2_packet *carrier)
{
    struct gtpv2_packet packet;
    enum gtpv2_framing framing = gtpv2_packet_read(carrier->rest, &packet);

    if (gtpv2_is_initial(carrier->header.type) || framing == GTPV2_NO_HEADER ||
        !gtpv2_is_initial(packet.header.type) || packet.header.type == GTPV2_ECHO_REQUEST)
        gtp_messages_ignored.value++;
    else if (framing == GTPV2_WRONG_LENGTH || packet.rest.size)
        take_damaged(frontend, from, &packet, GTPV2_INVALID_OVERALL_LENGTH);
    else
        take_message(frontend, from, &packet);
}

static void take_packet(struct frontend *frontend, const struct endpoint *from,
                        const struct gtpv2_packet *packet, bool is_whole)
{
    uint8_t type = packet->header.type;
    bool is_echo = type == GTPV2_ECHO_REQUEST || type == GTPV2_ECHO_RESPONSE;
    struct gtp_peer *peer =
        is_echo ? gtp_peer_find(frontend, &from->address) : gtp_peer_use(frontend, &from->address);

    if (peer && is_whole)
        gtp_peer_heard(frontend, peer, packet);
    if (type == GTPV2_ECHO_REQUEST)
        gtp_answer_echo(frontend, from, packet->header.sequence);
    if (is_echo)
        return;
    if (!is_whole) {
        take_damaged(frontend, from, packet, GTPV2_INVALID_LENGTH);
        return;
    }
    take_message(frontend, from, packet);
    if (packet->header.piggyback)
        take_piggybacked(frontend, from, packet);
}

void frontend_gtp_receive(struct frontend *frontend, const struct endpoint *from,
                          struct bytes datagram)
{
    struct gtpv2_packet packet;
    enum gtpv2_framing framing = gtpv2_packet_read(datagram, &packet);

    if (!gtp_peer_is_allowed(frontend, &from->address) &&
        !gtp_request_find(frontend, from, &packet.header)) {
        gtp_strangers_ignored.value++;
        log_debug("ignoring GTP-C from %s, which is not among the peers",
                  ip_text(&from->address).text);
    } else if (framing == GTPV2_OTHER_VERSION) {
        refuse_version(frontend, from, datagram, packet.header.version);
    } else if (framing == GTPV2_NO_HEADER || !gtpv2_name(packet.header.type) ||
               datagram.size > GTPV2_MAX_SIZE) {
        gtp_messages_ignored.value++;
    } else {
        take_packet(frontend, from, &packet, framing == GTPV2_FRAMED);
    }
}
