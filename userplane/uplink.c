/*
 * What arrives in tunnels (TS 29.281). A user's packet goes on only if a PDR of its own tunnel
 * takes it, which both screens its source address and verifies its bearer binding. At an S-GW-U,
 * that PDR may be a downlink one.
 */
#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(uplink_packets, "Packets from UEs that were forwarded");
COUNTER(uplink_bytes, "Bytes of those packets, without the tunnel's headers");
COUNTER(uplink_malformed, "G-PDUs that do not hold a valid IPv4 or IPv6 packet");
COUNTER(uplink_wrong_source, "Uplink packets whose source address is not the UE's");
COUNTER(uplink_wrong_bearer, "Uplink packets that match no filter of the bearer that they came on");
COUNTER(uplink_dropped_by_rule, "Uplink packets whose FAR does not forward");
COUNTER(uplink_isolated, "Packets for another UE, from an APN that isolates its UEs");
COUNTER(gtpu_malformed, "GTP-U messages that did not decode");
COUNTER(gtpu_nested, "GTP-U messages that a UE sent through its own tunnel");
COUNTER(gtpu_unsupported_extension,
        "GTP-U messages with a mandatory extension header unknown here");
COUNTER(gtpu_unknown_teid, "G-PDUs for a tunnel that does not exist");

static bool is_ue_in_pool(const struct ip_prefix *pool, const struct ip_address *address)
{
    if (!ip_prefix_contains(pool, address))
        return false;

    struct ip_address own = gateway_address(pool);

    return !ip_equal(address, &own);
}

/* The pools stand for the UEs of other nodes too. */
static bool is_ue(const struct gateway *gateway, const struct ip_address *address)
{
    const struct config *config = gateway->setup.config;

    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count; apn++)
        if (is_ue_in_pool(address->size == IPV4_SIZE ? &apn->ipv4 : &apn->ipv6, address))
            return true;
    return session_by_address(&gateway->sessions, address);
}

static void forward(struct gateway *gateway, struct session *session, const struct pdr *pdr,
                    const struct packet *packet, const struct gtpu_message *arrival)
{
    const struct rules *rules = &session->rules;
    const struct far *far = rules_find_far(rules, pdr->far_id);

    if (far->action != PFCP_FORWARD) {
        counter_add(&uplink_dropped_by_rule, 1);
        return;
    }
    if (rules->apn->isolate && !far->remote.address.size && is_ue(gateway, &packet->destination)) {
        counter_add(&uplink_isolated, 1);
        return;
    }
    if (!enforce_qos(gateway, rules, pdr, packet->whole.size))
        return;
    usage_count(gateway, session, pdr, packet->whole.size);
    counter_add(&uplink_packets, 1);
    counter_add(&uplink_bytes, packet->whole.size);
    if (far->remote.address.size)
        gateway_send_in_tunnel(gateway, far, onward(*arrival, packet));
    else
        gateway->setup.send_sgi(gateway->setup.context, packet->whole);
}

static void receive_packet(struct gateway *gateway, struct session *session,
                           const struct gtpu_message *message)
{
    uint8_t copy[GATEWAY_MAX_PACKET];
    struct packet packet;

    if (message->payload.size > GATEWAY_MAX_PACKET || !packet_parse(message->payload, &packet)) {
        counter_add(&uplink_malformed, 1);
        return;
    }
    if (link_receive(gateway, session, message->teid, &packet) ||
        !enforce_headers(&session->rules, &packet, message->tos, copy))
        return;

    const struct pdr *pdr = classify(&gateway->fragments, session, message->teid, &packet);

    if (pdr && pdr->direction == FILTER_UPLINK)
        forward(gateway, session, pdr, &packet, message);
    else if (pdr)
        downlink_forward(gateway, session, pdr, &packet, *message);
    else if (source_is_allowed(session, message->teid, &packet.source))
        counter_add(&uplink_wrong_bearer, 1);
    else
        counter_add(&uplink_wrong_source, 1);
}

static void receive_data(struct gateway *gateway, const struct udp_peer *from,
                         const struct gtpu_message *message)
{
    struct session *session = map_get(&gateway->sessions.by_teid, message->teid);

    if (session) {
        receive_packet(gateway, session, message);
        return;
    }
    counter_add(&gtpu_unknown_teid, 1);
    if (message->teid) /* 7.3.1 */
        signalling_send_error(
            gateway, from,
            &(struct gtpu_message){
                .type = GTPU_ERROR_INDICATION,
                .udp_port = from->port,
                .unknown_tunnel = {gateway->setup.config->advertised_address, message->teid},
            });
}

void gateway_receive_marked_gtpu(struct gateway *gateway, const struct udp_peer *from, uint8_t tos,
                                 struct bytes bytes)
{
    struct gtpu_message message;

    if (!gtpu_decode(bytes, &message)) {
        counter_add(&gtpu_malformed, 1);
    } else if (session_by_address(&gateway->sessions, &from->address)) {
        counter_add(&gtpu_nested, 1);
    } else if (message.unsupported_extension) {
        counter_add(&gtpu_unsupported_extension, 1);
        signalling_send_error(gateway, from,
                              &(struct gtpu_message){.type = GTPU_SUPPORTED_EXTENSIONS});
    } else if (message.type == GTPU_DATA) {
        message.tos = tos;
        receive_data(gateway, from, &message);
    } else {
        signalling_receive(gateway, from, &message);
    }
}

void gateway_receive_gtpu(struct gateway *gateway, const struct udp_peer *from, struct bytes bytes)
{
    gateway_receive_marked_gtpu(gateway, from, 0, bytes);
}
