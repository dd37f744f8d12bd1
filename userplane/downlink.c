/*
 * Towards a UE. From SGi, the destination gives the session. The first PDR that matches gives the
 * bearer, and its FAR forwards, buffers or drops. A packet is policed as it arrives and counted as
 * it leaves.
 */
#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(downlink_packets, "Packets sent towards UEs");
COUNTER(downlink_bytes, "Bytes of those packets, without the tunnel's headers");
COUNTER(downlink_malformed, "Packets from SGi that are not valid IPv4 or IPv6");
COUNTER(downlink_no_session, "Packets from SGi for an address that no UE has");
COUNTER(downlink_dropped_by_rule, "Downlink packets that match no PDR, or whose FAR drops");

/* NULL when the packet is dropped. */
static struct far *far_of(const struct session *session, const struct pdr *pdr)
{
    struct far *far = pdr ? rules_find_far(&session->rules, pdr->far_id) : NULL;

    if (far && far->action != PFCP_DROP)
        return far;
    counter_add(&downlink_dropped_by_rule, 1);
    return NULL;
}

static void send_down(struct gateway *gateway, const struct far *far,
                      const struct gtpu_message *message)
{
    counter_add(&downlink_packets, 1);
    counter_add(&downlink_bytes, message->payload.size);
    gateway_send_in_tunnel(gateway, far, *message);
}

void downlink_forward(struct gateway *gateway, struct session *session, const struct pdr *pdr,
                      const struct packet *packet, struct gtpu_message arrival)
{
    struct far *far = far_of(session, pdr);
    struct gtpu_message message = onward(arrival, packet);

    if (!far || !enforce_qos(gateway, &session->rules, pdr, packet->whole.size))
        return;
    if (far->action == PFCP_FORWARD) {
        usage_count(gateway, session, pdr, packet->whole.size);
        send_down(gateway, far, &message);
        return;
    }
    pthread_mutex_lock(&gateway->rare);
    buffer_hold(&gateway->buffer, session, &message, false, gateway->now_ms);
    if (far->action & PFCP_NOTIFY && gateway->now_ms >= session->extended_until_ms)
        report_downlink_data(gateway, session, far, pdr->id);
    if (session->drops_urr && session->drops >= session->drops_threshold)
        report_drops(gateway, session);
    pthread_mutex_unlock(&gateway->rare);
}

void gateway_receive_sgi(struct gateway *gateway, struct bytes bytes)
{
    uint8_t copy[GATEWAY_MAX_PACKET];
    struct packet packet;

    if (bytes.size > GATEWAY_MAX_PACKET || !packet_parse(bytes, &packet)) {
        counter_add(&downlink_malformed, 1);
        return;
    }

    struct session *session = session_by_address(&gateway->sessions, &packet.destination);

    if (!session) {
        counter_add(&downlink_no_session, 1);
        return;
    }
    link_advertise_if_due(gateway, session);
    if (enforce_headers(&session->rules, &packet, 0, copy))
        downlink_forward(gateway, session, classify(&gateway->fragments, session, 0, &packet),
                         &packet, (struct gtpu_message){0});
}

/* Such a packet answers a UE that has just spoken, so it is no reason to page. */
void downlink_originate(struct gateway *gateway, struct session *session, struct bytes packet)
{
    const struct far *far = far_of(session, default_bearer(session));
    struct gtpu_message message = {.type = GTPU_DATA, .payload = packet};

    if (far && far->action == PFCP_FORWARD) {
        send_down(gateway, far, &message);
    } else if (far) {
        pthread_mutex_lock(&gateway->rare);
        buffer_hold(&gateway->buffer, session, &message, true, gateway->now_ms);
        pthread_mutex_unlock(&gateway->rare);
    }
}

/* Classified again, because its bearer may have come or gone. False if it has to wait on. */
static bool leave_buffer(struct gateway *gateway, struct session *session,
                         const struct held_packet *held)
{
    struct packet packet;
    const struct pdr *pdr =
        !held->from_gateway && packet_parse(held->arrival.payload, &packet)
            ? classify(&gateway->fragments, session, held->arrival.teid, &packet)
            : default_bearer(session);
    const struct far *far = far_of(session, pdr);

    if (!far || (!held->from_gateway && !gate_is_open(&session->rules, pdr)))
        return true;
    if (far->action != PFCP_FORWARD)
        return false;
    if (!held->from_gateway)
        usage_count(gateway, session, pdr, held->arrival.payload.size);
    send_down(gateway, far, &held->arrival);
    return true;
}

void downlink_resume(struct gateway *gateway, struct session *session)
{
    for (struct held_packet *held = TAILQ_FIRST(&session->held), *next; held; held = next) {
        next = TAILQ_NEXT(held, in_session);
        if (leave_buffer(gateway, session, held))
            buffer_release(&gateway->buffer, held);
    }
}
