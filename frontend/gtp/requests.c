/* A worker's request is numbered, and sent until it is answered or has had its attempts (7.6). */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(gtp_requests_sent, "GTP-C requests sent, not counting Echo or retransmissions");
COUNTER(gtp_requests_repeated, "Retransmissions of GTP-C requests");
COUNTER(gtp_requests_unanswered, "GTP-C requests that got no answer");
COUNTER(gtp_requests_unsent, "GTP-C requests that failed at once: no way there, or too many");

static void raise_answer(struct frontend *frontend, subject_t subject, uint64_t token,
                         const struct udp_message *answer)
{
    uint8_t buffer[MAX_GTP_PAYLOAD];
    struct writer payload = WRITER_OF(buffer);

    if (answer)
        udp_message_write(&payload, answer);
    dispatch_raise(frontend, &(struct event_item){.kind = EVENT_PEER_ANSWER,
                                                  .subject = subject,
                                                  .argument = token,
                                                  .payload = payload.failed ? (struct bytes){0}
                                                                            : written(&payload)});
}

void gtp_request_end(struct frontend *frontend, struct parcel *request,
                     const struct udp_message *answer)
{
    raise_answer(frontend, request->item.subject, request->item.argument, answer);
    gtp_unshelve(frontend, &frontend->gtp.requests, request);
}

static bool read_request(struct bytes payload, struct udp_message *udp, struct gtpv2_packet *packet)
{
    return udp_message_read(payload, udp) &&
           gtpv2_packet_read(udp->message, packet) == GTPV2_FRAMED &&
           (!packet->header.piggyback || gtpv2_packet_read(packet->rest, packet) == GTPV2_FRAMED);
}

/* A repetition of the request that the carrier answers gets both messages too (7.6). */
static void keep_with_carrier(struct frontend *frontend, struct bytes payload)
{
    struct udp_message both;
    struct gtpv2_packet carrier;

    if (udp_message_read(payload, &both) &&
        gtpv2_packet_read(both.message, &carrier) == GTPV2_FRAMED)
        gtp_keep_reply(frontend, &both, &carrier.header);
}

static void transmit(struct frontend *frontend, struct parcel *request)
{
    struct udp_message udp;

    udp_message_read(request->item.payload, &udp);
    request->transmissions++;
    gtp_send(frontend, &udp.peer, udp.message);
}

static bool can_send(const struct frontend *frontend, const struct udp_message *udp)
{
    const struct gtp_shelf *requests = &frontend->gtp.requests;

    return udp->peer.address.size == frontend->config->gtp.address.size &&
           udp->message.size <= GTPV2_MAX_SIZE && requests->by_key.count < MAX_GTP_REQUESTS &&
           requests->bytes < MAX_GTP_SHELF_BYTES;
}

static void await_answer(struct frontend *frontend, const struct output *output, uint64_t key,
                         struct bytes payload)
{
    struct gtp_shelf *requests = &frontend->gtp.requests;
    struct parcel *replaced = map_get(&requests->by_key, key);

    if (replaced)
        gtp_request_end(frontend, replaced, NULL);
    transmit(frontend, gtp_shelve(frontend, requests,
                                  &(struct event_item){.sequence = key,
                                                       .subject = output->subject,
                                                       .argument = output->argument,
                                                       .payload = payload}));
}

void gtp_request(struct frontend *frontend, const struct output *output)
{
    uint8_t buffer[MAX_GTP_PAYLOAD];
    struct writer payload = WRITER_OF(buffer);
    struct gtpv2_packet packet;
    struct gtpv2_header *header = &packet.header;
    struct udp_message udp;

    if (!read_request(output->payload, &udp, &packet) || !can_send(frontend, &udp)) {
        gtp_requests_unsent.value++;
        raise_answer(frontend, output->subject, output->argument, NULL);
        return;
    }
    gtp_requests_sent.value++;
    gtp_peer_invite(frontend, &udp.peer.address);

    bool is_carried = gtp_begin_on_carrier(frontend, &udp, header, &payload);

    if (!is_carried)
        udp_message_write(&payload, &(struct udp_message){.peer = udp.peer});

    size_t start = payload.size;
    bool is_middle = gtp_is_middle(header);

    if (!header->sequence && !is_middle)
        header->sequence = gtp_next_sequence(frontend, header->type);
    gtp_write_with_recovery(frontend, &payload, &udp);
    gtpv2_set_sequence(buffer + start, header->sequence);
    udp.message = (struct bytes){buffer + start, payload.size - start};
    if (is_carried)
        keep_with_carrier(frontend, written(&payload));
    if (is_middle)
        gtp_keep_reply(frontend, &udp, header);
    if (gtpv2_reply_type(header->type)) {
        await_answer(frontend, output, gtp_key(&udp.peer, header->sequence, is_middle),
                     written(&payload));
    } else {
        gtp_send(frontend, &udp.peer, udp.message);
        raise_answer(frontend, output->subject, output->argument, NULL);
    }
}

struct parcel *gtp_request_find(struct frontend *frontend, const struct endpoint *from,
                                const struct gtpv2_header *answer)
{
    struct parcel *request = map_get(&frontend->gtp.requests.by_key,
                                     gtp_key(from, answer->sequence, gtp_is_third(answer)));
    struct gtpv2_packet asked;
    struct udp_message udp;

    if (!request || !read_request(request->item.payload, &udp, &asked) ||
        !ip_equal(&udp.peer.address, &from->address))
        return NULL;
    return answer->type == GTPV2_VERSION_NOT_SUPPORTED ||
                   gtpv2_answers(answer->type, asked.header.type)
               ? request
               : NULL;
}

void gtp_requests_tick(struct frontend *frontend)
{
    const struct gtp_config *config = &frontend->config->gtp;
    struct parcel_queue *queue = &frontend->gtp.requests.queue;
    struct parcel *request;

    while ((request = TAILQ_FIRST(queue)) && frontend->now - request->since >= config->retry_ms) {
        if (request->transmissions >= config->attempts) {
            gtp_requests_unanswered.value++;
            gtp_request_end(frontend, request, NULL);
        } else {
            gtp_requests_repeated.value++;
            request->since = frontend->now;
            TAILQ_REMOVE(queue, request, link);
            TAILQ_INSERT_TAIL(queue, request, link);
            transmit(frontend, request);
        }
    }
}
