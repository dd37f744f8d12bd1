/*
 * What a UE learns over the user plane (TS 23.401 5.3.1.2): its IPv6 prefix from a Router
 * Advertisement, a deferred IPv4 address from DHCPv4, servers and a delegated prefix from DHCPv6.
 * Each second it repeats the next message of every query that is still open.
 */
#include <stdlib.h>

#include "common/wire/dhcp.h"
#include "ops/radio/traffic.h"
#include "ops/radio/ue_private.h"

enum { REPEAT_MS = 1000, MAX_QUERY_SIZE = 1024, MAX_DUID_SIZE = 130, DUID_LINK_LAYER = 3 };

struct pdn_exchange {
    unsigned queries;
    uint8_t tries;
    uint32_t transaction; /* 24 bits, which suit both versions of DHCP */
    struct radio_timer timer;

    /* What a server has offered. */
    struct ip_address offer, offering_server;
    struct dhcp6_association delegation;
    uint8_t server_id[MAX_DUID_SIZE];
    size_t server_id_size;
};

void ue_stop_queries(struct radio_pdn *pdn)
{
    if (!pdn->exchange)
        return;
    ue_stop_timer(pdn->ue, &pdn->exchange->timer);
    free(pdn->exchange);
    pdn->exchange = NULL;
}

static bool is_open(const struct radio_pdn *pdn, enum pdn_query query)
{
    return pdn->exchange && pdn->exchange->queries & query;
}

static void close_query(struct radio_pdn *pdn, enum pdn_query query)
{
    if (pdn->exchange && !(pdn->exchange->queries &= ~(unsigned)query))
        ue_stop_queries(pdn);
}

static void send_udp(struct radio_pdn *pdn, struct packet *packet)
{
    uint8_t buffer[MAX_QUERY_SIZE + 64];
    struct writer writer = WRITER_OF(buffer);

    packet->protocol = IPPROTO_UDP;
    packet_write(&writer, packet);
    ue_send_packet(pdn, pdn->ebi, written(&writer));
}

static void solicit_router(struct radio_pdn *pdn)
{
    uint8_t buffer[MAX_QUERY_SIZE];
    struct writer writer = WRITER_OF(buffer);
    struct ip_address source = link_local_address(pdn->interface_id);

    router_solicitation_write(&writer, &source);
    ue_send_packet(pdn, pdn->ebi, written(&writer));
}

static void send_dhcp4(struct radio_pdn *pdn)
{
    const struct pdn_exchange *exchange = pdn->exchange;
    uint8_t buffer[MAX_QUERY_SIZE];
    struct writer writer = WRITER_OF(buffer);
    struct dhcp4_message message = {.type = exchange->offer.size ? DHCP4_REQUEST : DHCP4_DISCOVER,
                                    .transaction = exchange->transaction,
                                    .hardware_type = 1,
                                    .hardware_size = 6,
                                    .requested_address = exchange->offer,
                                    .server_id = exchange->offering_server};

    write_uint(&WRITER_OF(message.hardware_address), pdn->ue->imsi, message.hardware_size);
    dhcp4_write(&writer, &message);
    send_udp(pdn, &(struct packet){.source = {.size = IPV4_SIZE},
                                   .destination = {IPV4_SIZE, {255, 255, 255, 255}},
                                   .source_port = DHCP4_CLIENT_PORT,
                                   .destination_port = DHCP4_SERVER_PORT,
                                   .payload = written(&writer)});
}

/* A query for a prefix has the next transaction id, so that the two answers can be told apart. */
static uint32_t dhcp6_transaction(const struct pdn_exchange *exchange, enum pdn_query query)
{
    return exchange->transaction + (query == QUERY_DHCPV6_PREFIX);
}

static void send_dhcp6(struct radio_pdn *pdn, enum pdn_query query)
{
    const struct pdn_exchange *exchange = pdn->exchange;
    uint8_t duid[10];
    uint8_t buffer[MAX_QUERY_SIZE];
    struct writer client = WRITER_OF(duid);
    struct writer writer = WRITER_OF(buffer);
    struct dhcp6_message message = {.type = DHCP6_INFORMATION_REQUEST,
                                    .transaction = dhcp6_transaction(exchange, query),
                                    .client_id = BYTES_OF(duid)};

    write_u16(&client, DUID_LINK_LAYER);
    write_u16(&client, 1);
    write_uint(&client, pdn->ue->imsi, 6);
    if (query == QUERY_DHCPV6_PREFIX) {
        message.type = exchange->server_id_size ? DHCP6_REQUEST : DHCP6_SOLICIT;
        message.server_id = (struct bytes){exchange->server_id, exchange->server_id_size};
        message.wants_exclusion = true;
        message.delegation = (struct dhcp6_association){
            .present = true, .id = pdn->ebi, .prefix = exchange->delegation.prefix};
    }
    dhcp6_write(&writer, &message);
    send_udp(pdn, &(struct packet){.source = link_local_address(pdn->interface_id),
                                   .destination = dhcp6_all_servers,
                                   .hop_limit = 1,
                                   .source_port = DHCP6_CLIENT_PORT,
                                   .destination_port = DHCP6_SERVER_PORT,
                                   .payload = written(&writer)});
}

static void repeat(void *owner)
{
    struct radio_pdn *pdn = owner;

    if (pdn->exchange->tries++ == MAX_ATTEMPTS) {
        pdn->ue->count.timeouts++;
        ue_stop_queries(pdn);
        return;
    }
    radio_start_timer(pdn->ue->enb->radio, &pdn->exchange->timer, REPEAT_MS, repeat, pdn);
    if (is_open(pdn, QUERY_ROUTER))
        solicit_router(pdn);
    if (is_open(pdn, QUERY_DHCPV4))
        send_dhcp4(pdn);
    if (is_open(pdn, QUERY_DHCPV6_INFORMATION))
        send_dhcp6(pdn, QUERY_DHCPV6_INFORMATION);
    if (is_open(pdn, QUERY_DHCPV6_PREFIX))
        send_dhcp6(pdn, QUERY_DHCPV6_PREFIX);
}

bool ue_query(struct radio_ue *ue, uint8_t default_ebi, enum pdn_query query)
{
    struct radio_pdn *pdn = ue_pdn_of_default_bearer(ue, default_ebi);

    if (!pdn || !(pdn->type & (query == QUERY_DHCPV4 ? PDN_IPV4 : PDN_IPV6)))
        return false;
    if (!pdn->exchange) {
        pdn->exchange = must_alloc(sizeof *pdn->exchange);
        pdn->exchange->transaction = radio_random(ue->enb->radio) & 0xfffffe;
    }
    pdn->exchange->queries |= query;
    pdn->exchange->tries = 0;
    /* By timer, so that a new PDN connection's accept goes first. */
    radio_start_timer(ue->enb->radio, &pdn->exchange->timer, 0, repeat, pdn);
    return true;
}

static void learn_servers(struct server_list *list, const struct server_list *more)
{
    for (size_t i = 0; i < more->count; i++)
        ue_learn_server(list, &more->addresses[i]);
}

static void receive_advertisement(struct radio_pdn *pdn,
                                  const struct router_advertisement *advertisement)
{
    if (!(pdn->type & PDN_IPV6) || advertisement->prefix.length != 64) {
        ue_violation(pdn->ue, VIOLATION_CONTENTS,
                     "a Router Advertisement of a /%u, for PDN type %u",
                     advertisement->prefix.length, pdn->type);
        return;
    }
    pdn->ipv6 = link_local_address(pdn->interface_id);
    memcpy(pdn->ipv6.octets, advertisement->prefix.address.octets, IPV6_SIZE / 2);
    pdn->ipv6_mtu = (uint16_t)advertisement->mtu;
    pdn->advertisements++;
    learn_servers(&pdn->dns, &advertisement->dns);
    close_query(pdn, QUERY_ROUTER);
}

static void receive_dhcp4(struct radio_pdn *pdn, const struct dhcp4_message *message)
{
    struct pdn_exchange *exchange = pdn->exchange;

    if (!is_open(pdn, QUERY_DHCPV4) || message->transaction != exchange->transaction)
        return;
    if (message->type == DHCP4_OFFER) {
        exchange->offer = message->your_address;
        exchange->offering_server = message->server_id;
        send_dhcp4(pdn);
        return;
    }
    if (message->type == DHCP4_ACK) {
        pdn->ipv4 = message->your_address;
        if (message->mtu)
            pdn->ipv4_mtu = message->mtu;
        learn_servers(&pdn->dns, &message->dns);
        learn_servers(&pdn->pcscf, &message->sip_servers);
    }
    pdn->dhcp_replies++;
    close_query(pdn, QUERY_DHCPV4);
}

static void receive_dhcp6(struct radio_pdn *pdn, const struct dhcp6_message *message)
{
    struct pdn_exchange *exchange = pdn->exchange;
    enum pdn_query query =
        message->transaction & 1 ? QUERY_DHCPV6_PREFIX : QUERY_DHCPV6_INFORMATION;

    if (!is_open(pdn, query) || message->transaction != dhcp6_transaction(exchange, query))
        return;
    if (message->type == DHCP6_ADVERTISE && message->delegation.prefix.length &&
        message->server_id.size && message->server_id.size <= MAX_DUID_SIZE) {
        exchange->delegation = message->delegation;
        exchange->server_id_size = message->server_id.size;
        memcpy(exchange->server_id, message->server_id.data, message->server_id.size);
        send_dhcp6(pdn, query);
        return;
    }
    if (message->type == DHCP6_REPLY && query == QUERY_DHCPV6_PREFIX)
        pdn->delegated = message->delegation.prefix;
    learn_servers(&pdn->dns, &message->dns);
    learn_servers(&pdn->pcscf, &message->sip_servers);
    pdn->dhcp_replies++;
    close_query(pdn, query);
}

static bool is_udp_between(const struct packet *packet, uint16_t from, uint16_t to)
{
    return packet->protocol == IPPROTO_UDP && packet->source_port == from &&
           packet->destination_port == to;
}

bool ue_receive_configuration(struct radio_pdn *pdn, const struct packet *packet)
{
    struct router_advertisement advertisement;
    struct dhcp4_message dhcp4;
    struct dhcp6_message dhcp6;
    bool is_dhcp4 = is_udp_between(packet, DHCP4_SERVER_PORT, DHCP4_CLIENT_PORT);
    bool is_dhcp6 = is_udp_between(packet, DHCP6_SERVER_PORT, DHCP6_CLIENT_PORT);

    if (is_dhcp4 && dhcp4_read(packet->payload, &dhcp4))
        receive_dhcp4(pdn, &dhcp4);
    else if (is_dhcp6 && dhcp6_read(packet->payload, &dhcp6))
        receive_dhcp6(pdn, &dhcp6);
    else if (is_dhcp4 || is_dhcp6)
        ue_violation(pdn->ue, VIOLATION_UNDECODABLE, "an undecodable DHCP message");
    else if (router_advertisement_read(packet, &advertisement))
        receive_advertisement(pdn, &advertisement);
    else
        return false;
    return true;
}
