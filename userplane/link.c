/*
 * A PDN connection is a point-to-point link, and the gateway is its router (TS 23.401 5.3.1.2).
 * What a UE sends to the link itself ends here: router and neighbour discovery and DHCP get
 * answers, and the rest is dropped. None of it is screened, since the UE may have no address yet.
 */
#include "common/base/counter.h"
#include "userplane/dhcp_server.h"
#include "userplane/state.h"

COUNTER(link_advertisements, "Router Advertisements, solicited or not");
COUNTER(link_answers, "DHCP answers and Neighbour Advertisements");
COUNTER(link_ignored, "Link-local and broadcast packets from UEs that needed no answer");

enum { LARGEST_PACKET = 640, LONGEST_ROUTER_LIFETIME = 65535 }; /* RFC 8319 */
enum { SESSIONS_A_TURN = 16 };

/* Not a small number, so that it differs from the identifier that the P-GW gives the UE. */
static const struct ip_address router = {IPV6_SIZE,
                                         {0xfe, 0x80, [10] = 'd', 'u', 'n', 'l', 'i', 'n'}};

static const struct ip_prefix link_scopes[] = {
    {{IPV4_SIZE, {255, 255, 255, 255}}, 32},
    {{IPV4_SIZE, {224, 0, 0}}, 24},
    {{IPV6_SIZE, {0xfe, 0x80}}, 10},
    {{IPV6_SIZE, {0xff, 0x02}}, 16},
};

static void advertise(struct gateway *gateway, struct session *session)
{
    const struct rules *rules = &session->rules;
    uint8_t buffer[LARGEST_PACKET];
    struct writer writer = WRITER_OF(buffer);

    router_advertisement_write(&writer, &router,
                               &(struct router_advertisement){
                                   .other_configuration = true,
                                   .router_lifetime = LONGEST_ROUTER_LIFETIME,
                                   .prefix = {rules->ue_ipv6.address, 64},
                                   .mtu = rules->apn->mtu,
                                   .dns = servers_of_family(&rules->apn->dns, IPV6_SIZE),
                               });
    session->advertise_at_ms = gateway->now_ms + ADVERTISE_AGAIN_MS;
    counter_add(&link_advertisements, 1);
    downlink_originate(gateway, session, written(&writer));
}

static bool default_bearer_forwards(const struct session *session)
{
    const struct pdr *pdr = default_bearer(session);

    return pdr && rules_find_far(&session->rules, pdr->far_id)->action == PFCP_FORWARD;
}

void link_advertise_if_due(struct gateway *gateway, struct session *session)
{
    if (session->rules.ue_ipv6.address.size && gateway->now_ms >= session->advertise_at_ms &&
        default_bearer_forwards(session))
        advertise(gateway, session);
}

void link_advertise_to_some(struct gateway *gateway)
{
    for (int i = 0; i < SESSIONS_A_TURN; i++) {
        struct session *session =
            map_next(&gateway->sessions.by_seid, &gateway->advertising_cursor);

        if (!session) {
            gateway->advertising_cursor = 0;
            return;
        }
        link_advertise_if_due(gateway, session);
    }
}

static bool is_udp_to(const struct packet *packet, uint16_t port)
{
    return packet->protocol == IPPROTO_UDP && packet->destination_port == port &&
           packet->part == PACKET_WHOLE;
}

static bool is_for_link(const struct rules *rules, const struct packet *packet)
{
    FOR_EACH (scope, link_scopes)
        if (scope->address.octets[0] == packet->destination.octets[0] &&
            ip_prefix_contains(scope, &packet->destination))
            return true;
    if (!is_udp_to(packet, DHCP4_SERVER_PORT))
        return false;

    /* A DHCPv4 client renews by unicast. */
    struct ip_address server = gateway_address(&rules->apn->ipv4);

    return ip_equal(&packet->destination, &server);
}

static bool answer(struct writer *writer, const struct rules *rules, const struct packet *packet)
{
    struct ip_address target;

    if (!packet_checksums_hold(packet))
        return false;
    if (packet->source.size == IPV4_SIZE)
        return is_udp_to(packet, DHCP4_SERVER_PORT) && dhcp4_answer(writer, rules, packet);

    /* From no address, it is duplicate address detection: silence tells the UE to go ahead. */
    if (!rules->ue_ipv6.address.size || !packet->source.octets[0])
        return false;
    if (is_udp_to(packet, DHCP6_SERVER_PORT))
        return dhcp6_answer(writer, rules, packet, &router);
    if (!neighbour_solicitation_read(packet, &target) || !ip_equal(&target, &router))
        return false;
    neighbour_advertisement_write(writer, &router, &packet->source);
    return true;
}

/* What an eNodeB forwards is on its way to the UE. */
static bool is_forwarding_tunnel(const struct rules *rules, uint32_t teid)
{
    for (size_t i = 0; i < rules->pdr_count; i++)
        if (rules->pdrs[i].teid == teid && pdr_forwards_indirectly(rules, &rules->pdrs[i]))
            return true;
    return false;
}

bool link_receive(struct gateway *gateway, struct session *session, uint32_t teid,
                  const struct packet *packet)
{
    uint8_t buffer[LARGEST_PACKET];
    struct writer writer = WRITER_OF(buffer);

    if (rules_only_relay(&session->rules) || !is_for_link(&session->rules, packet) ||
        is_forwarding_tunnel(&session->rules, teid))
        return false;
    if (session->rules.ue_ipv6.address.size && is_router_solicitation(packet)) {
        advertise(gateway, session);
    } else if (answer(&writer, &session->rules, packet)) {
        counter_add(&link_answers, 1);
        downlink_originate(gateway, session, written(&writer));
    } else {
        counter_add(&link_ignored, 1);
    }
    return true;
}
