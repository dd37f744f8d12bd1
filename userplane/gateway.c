#include <stdlib.h>

#include "userplane/state.h"

enum { ETHERNET_MTU = 1500, LARGEST_OWN_PFCP = 256 + 128 * PFCP_MAX_USAGE_REPORTS };

struct gateway *gateway_new(const struct gateway_setup *setup)
{
    struct gateway *gateway = must_alloc(sizeof *gateway);

    /* Resident from the start, or it would pass for a leak while the sequence numbers go round. */
    explicit_bzero(gateway->answers, sizeof gateway->answers);
    gateway->setup = *setup;
    gateway->now_ms = setup->now_ms;
    buffer_init(&gateway->buffer, max_u64(gateway_mtu(setup->config), ETHERNET_MTU));
    pthread_mutex_init(&gateway->rare, NULL);
    TAILQ_INIT(&gateway->reports_by_deadline);
    STAILQ_INIT(&gateway->final_reports_by_age);
    usage_init(gateway);
    /* Far from the last process's numbers, which the peer would take for retransmissions. */
    gateway->report_sequence =
        (uint32_t)hash_u64(setup->recovery_time ^ bytes_hash(BYTES_OF(setup->instance.octets)));
    return gateway;
}

void gateway_free(struct gateway *gateway)
{
    gateway->setup.fast = NULL; /* its copy of the sessions may have to stay */
    gateway_drop_all_sessions(gateway);
    session_table_free(&gateway->sessions);
    buffer_free(&gateway->buffer);
    map_free(&gateway->reports);
    map_free(&gateway->final_reports);
    paths_free(gateway);
    pthread_mutex_destroy(&gateway->rare);
    free(gateway);
}

void gateway_set_clock(struct gateway *gateway, uint64_t now_ms)
{
    if (now_ms > gateway->now_ms)
        gateway->now_ms = now_ms;
}

void gateway_advance(struct gateway *gateway, uint64_t now_ms)
{
    gateway_set_clock(gateway, now_ms);
    buffer_expire(&gateway->buffer, now_ms);
    reports_retransmit(gateway);
    final_reports_expire(gateway, now_ms);
    usage_review(gateway);
    paths_supervise(gateway);
    fast_advance(gateway->setup.fast, now_ms);
    if (gateway->setup.fast)
        link_advertise_to_some(gateway);
}

struct gateway_status gateway_status(const struct gateway *gateway)
{
    return (struct gateway_status){
        .associated = gateway->frontends[0].address.size,
        .sessions = gateway->sessions.by_seid.count,
        .tunnels = gateway->sessions.by_teid.count,
        .buffered_packets = gateway->buffer.count,
    };
}

struct ip_address gateway_address(const struct ip_prefix *pool)
{
    return ip_subnet(pool, 8U * pool->address.size, 1);
}

unsigned gateway_mtu(const struct config *config)
{
    uint64_t mtu = 0;

    for (size_t i = 0; i < config->apn_count; i++)
        mtu = max_u64(mtu, config->apns[i].mtu);
    return (unsigned)min_u64(mtu, GATEWAY_MAX_PACKET);
}

void gateway_send_pfcp(struct gateway *gateway, const struct udp_peer *to,
                       const struct pfcp_message *message)
{
    uint8_t buffer[LARGEST_OWN_PFCP];
    struct writer writer = WRITER_OF(buffer);

    if (pfcp_encode(&writer, message))
        gateway->setup.send_pfcp(gateway->setup.context, to, written(&writer));
}

void gateway_send_in_tunnel(struct gateway *gateway, const struct far *far,
                            struct gtpu_message message)
{
    message.teid = far->remote.teid;
    message.tos = (uint8_t)(far->dscp << 2 | (message.tos & ECN_MASK));
    gateway->setup.send_gtpu(gateway->setup.context,
                             &(struct udp_peer){far->remote.address, GTPU_PORT}, &message);
}

void gateway_drop_session(struct gateway *gateway, struct session *session)
{
    buffer_discard(&gateway->buffer, session);
    usage_forget(session);
    fast_remove(gateway->setup.fast, session->seid);
    paths_count(gateway, &session->rules, -1);
    session_remove(&gateway->sessions, session);
}

void gateway_drop_all_sessions(struct gateway *gateway)
{
    /* Taken out of the table first, since a map cannot change while it is walked. */
    struct map all = gateway->sessions.by_seid;
    size_t cursor = 0;

    gateway->sessions.by_seid = (struct map){0};
    for (struct session *session; (session = map_next(&all, &cursor));)
        gateway_drop_session(gateway, session);
    map_free(&all);
    reports_abandon(gateway);
    final_reports_expire(gateway, UINT64_MAX);
}
