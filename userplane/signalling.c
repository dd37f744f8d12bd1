/* The GTP-U messages that carry no user's packet (TS 29.281 7). */
#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(gtpu_ignored, "GTP-U signalling that called for no action");
COUNTER(gtpu_errors_withheld,
        "GTP-U error messages not sent: over the rate limit, or just after a restart");

static bool may_send_error(struct gateway *gateway)
{
    uint64_t now_ms = gateway->now_ms;

    if (gateway->error_second != now_ms / 1000) {
        gateway->error_second = now_ms / 1000;
        gateway->errors_sent = 0;
    }
    return gateway->errors_sent++ < GTPU_ERRORS_PER_SECOND;
}

void signalling_send_error(struct gateway *gateway, const struct udp_peer *from,
                           const struct gtpu_message *message)
{
    /* An eNodeB would release the very bearers that the control plane is busy restoring. */
    bool is_held = message->type == GTPU_ERROR_INDICATION && gateway->setup.restarted &&
                   gateway->now_ms < gateway->setup.now_ms + RESTART_QUIET_MS;

    pthread_mutex_lock(&gateway->rare);
    if (!is_held && may_send_error(gateway))
        gateway->setup.send_gtpu(gateway->setup.context,
                                 &(struct udp_peer){from->address, GTPU_PORT}, message);
    else
        gtpu_errors_withheld.value++;
    pthread_mutex_unlock(&gateway->rare);
}

/* Only the far end of a tunnel may say that it is gone. */
static bool receive_error_indication(struct gateway *gateway, const struct udp_peer *from,
                                     const struct tunnel *tunnel)
{
    struct far *far;
    const struct session *session = session_by_remote(&gateway->sessions, tunnel, &far);

    if (!session || !ip_equal(&from->address, &tunnel->address))
        return false;
    report_error_indication(gateway, session, far);
    return true;
}

/* The marker follows the packets of its tunnel. */
static bool relay_end_marker(struct gateway *gateway, uint32_t teid)
{
    const struct session *session = map_get(&gateway->sessions.by_teid, teid);

    for (size_t i = 0; session && i < session->rules.pdr_count; i++) {
        const struct pdr *pdr = &session->rules.pdrs[i];
        const struct far *far = rules_find_far(&session->rules, pdr->far_id);

        if (pdr->teid == teid && far_forwards_to_tunnel(far)) {
            gateway_send_in_tunnel(gateway, far, (struct gtpu_message){.type = GTPU_END_MARKER});
            return true;
        }
    }
    return false;
}

static bool act_on(struct gateway *gateway, const struct udp_peer *from,
                   const struct gtpu_message *message)
{
    switch (message->type) {
    case GTPU_ECHO_REQUEST:
        gateway->setup.send_gtpu(
            gateway->setup.context, from,
            &(struct gtpu_message){.type = GTPU_ECHO_RESPONSE, .sequence = message->sequence});
        return true;
    case GTPU_ECHO_RESPONSE:
        return paths_hear_echo(gateway, &from->address);
    case GTPU_ERROR_INDICATION:
        return receive_error_indication(gateway, from, &message->unknown_tunnel);
    case GTPU_END_MARKER:
        return relay_end_marker(gateway, message->teid);
    default:
        return false;
    }
}

void signalling_receive(struct gateway *gateway, const struct udp_peer *from,
                        const struct gtpu_message *message)
{
    pthread_mutex_lock(&gateway->rare);
    gtpu_ignored.value += !act_on(gateway, from, message);
    pthread_mutex_unlock(&gateway->rare);
}
