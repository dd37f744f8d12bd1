/*
 * From SGi to a UE. The destination gives the session, the first PDR that matches gives the
 * bearer, and its FAR forwards, buffers or drops.
 */
#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(downlink_packets, "Packets sent towards UEs");
COUNTER(downlink_bytes, "Bytes of those packets, without the tunnel's headers");
COUNTER(downlink_malformed, "Packets from SGi that are not valid IPv4 or IPv6");
COUNTER(downlink_no_session, "Packets from SGi for an address that no UE has");
COUNTER(downlink_dropped_by_rule, "Downlink packets that match no PDR, or whose FAR drops");

/* Forwards or drops the packet, unless it has to wait: then the FAR that buffers is returned. */
static struct far *dispatch(struct gateway *gateway, const struct session *session,
                            const struct pdr *pdr, struct bytes packet)
{
    struct far *far = pdr ? rules_find_far(&session->rules, pdr->far_id) : NULL;

    if (!far || far->action == PFCP_DROP) {
        downlink_dropped_by_rule.value++;
        return NULL;
    }
    if (far->action & PFCP_BUFFER)
        return far;
    downlink_packets.value++;
    downlink_bytes.value += packet.size;
    gateway_send_in_tunnel(gateway, &far->remote, GTPU_DATA, packet);
    return NULL;
}

void gateway_receive_sgi(struct gateway *gateway, struct bytes bytes)
{
    struct packet packet;

    if (!packet_parse(bytes, &packet)) {
        downlink_malformed.value++;
        return;
    }

    struct session *session = session_by_address(&gateway->sessions, &packet.destination);

    if (!session) {
        downlink_no_session.value++;
        return;
    }
    link_advertise_if_due(gateway, session);

    const struct pdr *pdr = classify(&gateway->fragments, session, 0, &packet);
    struct far *buffering = dispatch(gateway, session, pdr, packet.whole);

    if (!buffering)
        return;
    buffer_hold(&gateway->buffer, session, packet.whole, false, gateway->now_ms);
    if (buffering->action & PFCP_NOTIFY)
        report_downlink_data(gateway, session, buffering, pdr->id);
}

/* Such a packet answers a UE that has just spoken, so it is no reason to page. */
void downlink_originate(struct gateway *gateway, struct session *session, struct bytes packet)
{
    if (dispatch(gateway, session, default_bearer(session), packet))
        buffer_hold(&gateway->buffer, session, packet, true, gateway->now_ms);
}

/* Each packet is classified again, because its bearer may have come or gone meanwhile. */
void downlink_resume(struct gateway *gateway, struct session *session)
{
    for (struct held_packet *held = TAILQ_FIRST(&session->held), *next; held; held = next) {
        struct bytes bytes = {held->data, held->size};
        struct packet packet;
        const struct pdr *pdr = !held->from_gateway && packet_parse(bytes, &packet)
                                    ? classify(&gateway->fragments, session, 0, &packet)
                                    : default_bearer(session);

        next = TAILQ_NEXT(held, in_session);
        if (!dispatch(gateway, session, pdr, bytes))
            buffer_release(&gateway->buffer, held);
    }
}
