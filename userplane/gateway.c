#include <stdlib.h>

#include "userplane/state.h"

enum { ETHERNET_MTU = 1500, LARGEST_OWN_PFCP = 256 };

struct gateway *gateway_new(const struct gateway_setup *setup)
{
    struct gateway *gateway = must_alloc(sizeof *gateway);

    gateway->setup = *setup;
    gateway->now_ms = setup->now_ms;
    buffer_init(&gateway->buffer, max_u64(gateway_mtu(setup->config), ETHERNET_MTU));
    TAILQ_INIT(&gateway->reports_by_deadline);
    /* Far from the last process's numbers, which the peer would take for retransmissions. */
    gateway->report_sequence = (uint32_t)hash_u64(setup->recovery_time);
    return gateway;
}

void gateway_free(struct gateway *gateway)
{
    gateway_drop_all_sessions(gateway);
    session_table_free(&gateway->sessions);
    buffer_free(&gateway->buffer);
    map_free(&gateway->reports);
    free(gateway);
}

void gateway_advance(struct gateway *gateway, uint64_t now_ms)
{
    gateway->now_ms = now_ms;
    buffer_expire(&gateway->buffer, now_ms);
    reports_retransmit(gateway);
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

void gateway_send_in_tunnel(struct gateway *gateway, const struct tunnel *remote,
                            enum gtpu_type type, struct bytes payload)
{
    gateway->setup.send_gtpu(
        gateway->setup.context, &(struct udp_peer){remote->address, GTPU_PORT},
        &(struct gtpu_message){.type = type, .teid = remote->teid, .payload = payload});
}

void gateway_drop_session(struct gateway *gateway, struct session *session)
{
    buffer_discard(&gateway->buffer, session);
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
}
