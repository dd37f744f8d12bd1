/*
 * GTP-U from eNodeBs (TS 29.281). A user's packet goes on to SGi only if a PDR of its own tunnel
 * takes it, which both screens its source address and verifies its bearer binding.
 */
#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(uplink_packets, "Packets from UEs that were forwarded");
COUNTER(uplink_bytes, "Bytes of those packets, without the tunnel's headers");
COUNTER(uplink_malformed, "G-PDUs that do not hold a valid IPv4 or IPv6 packet");
COUNTER(uplink_wrong_source, "Uplink packets whose source address is not the UE's");
COUNTER(uplink_wrong_bearer, "Uplink packets that match no filter of the bearer that they came on");
COUNTER(uplink_dropped_by_rule, "Uplink packets whose FAR does not forward");
COUNTER(gtpu_malformed, "GTP-U messages that did not decode");
COUNTER(gtpu_nested, "GTP-U messages that a UE sent through its own tunnel");
COUNTER(gtpu_unsupported_extension,
        "GTP-U messages with a mandatory extension header unknown here");
COUNTER(gtpu_unknown_teid, "G-PDUs for a tunnel that does not exist");
COUNTER(gtpu_ignored, "GTP-U signalling that called for no action");
COUNTER(gtpu_errors_withheld,
        "GTP-U error messages not sent: over the rate limit, or just after a restart");

static void send_error(struct gateway *gateway, const struct udp_peer *from,
                       const struct gtpu_message *message)
{
    /* An eNodeB would release the very bearers that the control plane is busy restoring. */
    bool restoring =
        gateway->setup.restarted && gateway->now_ms < gateway->setup.now_ms + RESTART_QUIET_MS;

    if (gateway->error_second != gateway->now_ms / 1000) {
        gateway->error_second = gateway->now_ms / 1000;
        gateway->errors_sent = 0;
    }
    if (restoring || gateway->errors_sent == GTPU_ERRORS_PER_SECOND) {
        gtpu_errors_withheld.value++;
        return;
    }
    gateway->errors_sent++;
    gateway->setup.send_gtpu(gateway->setup.context, &(struct udp_peer){from->address, GTPU_PORT},
                             message);
}

static void forward(struct gateway *gateway, const struct far *far, struct bytes packet)
{
    if (far->action != PFCP_FORWARD) {
        uplink_dropped_by_rule.value++;
        return;
    }
    uplink_packets.value++;
    uplink_bytes.value += packet.size;
    if (far->remote.address.size)
        gateway_send_in_tunnel(gateway, &far->remote, GTPU_DATA, packet);
    else
        gateway->setup.send_sgi(gateway->setup.context, packet);
}

static void receive_packet(struct gateway *gateway, struct session *session,
                           const struct gtpu_message *message)
{
    struct packet packet;

    if (!packet_parse(message->payload, &packet)) {
        uplink_malformed.value++;
        return;
    }
    if (link_receive(gateway, session, &packet))
        return;

    const struct pdr *pdr = classify(&gateway->fragments, session, message->teid, &packet);

    if (pdr)
        forward(gateway, rules_find_far(&session->rules, pdr->far_id), packet.whole);
    else if (source_is_allowed(session, message->teid, &packet.source))
        uplink_wrong_bearer.value++;
    else
        uplink_wrong_source.value++;
}

static void receive_data(struct gateway *gateway, const struct udp_peer *from,
                         const struct gtpu_message *message)
{
    struct session *session = map_get(&gateway->sessions.by_teid, message->teid);

    if (session) {
        receive_packet(gateway, session, message);
        return;
    }
    gtpu_unknown_teid.value++;
    if (message->teid) /* 7.3.1 */
        send_error(gateway, from,
                   &(struct gtpu_message){
                       .type = GTPU_ERROR_INDICATION,
                       .udp_port = from->port,
                       .unknown_tunnel = {gateway->setup.config->advertised_address, message->teid},
                   });
}

/* Only the far end of a tunnel may say that it is gone. */
static void receive_error_indication(struct gateway *gateway, const struct udp_peer *from,
                                     const struct tunnel *tunnel)
{
    struct far *far;
    const struct session *session = session_by_remote(&gateway->sessions, tunnel, &far);

    if (session && ip_equal(&from->address, &tunnel->address))
        report_error_indication(gateway, session, far);
    else
        gtpu_ignored.value++;
}

void gateway_receive_gtpu(struct gateway *gateway, const struct udp_peer *from, struct bytes bytes)
{
    struct gtpu_message message;

    if (!gtpu_decode(bytes, &message)) {
        gtpu_malformed.value++;
    } else if (session_by_address(&gateway->sessions, &from->address)) {
        gtpu_nested.value++;
    } else if (message.unsupported_extension) {
        gtpu_unsupported_extension.value++;
        send_error(gateway, from, &(struct gtpu_message){.type = GTPU_SUPPORTED_EXTENSIONS});
    } else if (message.type == GTPU_DATA) {
        receive_data(gateway, from, &message);
    } else if (message.type == GTPU_ECHO_REQUEST) {
        gateway->setup.send_gtpu(
            gateway->setup.context, from,
            &(struct gtpu_message){.type = GTPU_ECHO_RESPONSE, .sequence = message.sequence});
    } else if (message.type == GTPU_ERROR_INDICATION) {
        receive_error_indication(gateway, from, &message.unknown_tunnel);
    } else {
        gtpu_ignored.value++;
    }
}
