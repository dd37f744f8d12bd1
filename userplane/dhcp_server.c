#include "userplane/dhcp_server.h"

#include "userplane/gateway.h"

enum { LARGEST_ANSWER = 548 }; /* what every DHCPv4 client accepts (RFC 2131 2) */

static const struct ip_address broadcast = {IPV4_SIZE, {255, 255, 255, 255}};

/* A DUID-UUID (RFC 6355). A link has one server, and it is the same one after any restart. */
static const uint8_t server_duid[] = {0,    4,    0x7d, 0x3e, 0x1b, 0x52, 0x9c, 0x0a, 0x4f,
                                      0x61, 0x8b, 0xd4, 'd',  'u',  'n',  'l',  'i',  'n'};

struct server_list servers_of_family(const struct address_list *list, uint8_t address_size)
{
    struct server_list servers = {0};

    for (size_t i = 0; i < list->count && servers.count < ARRAY_SIZE(servers.addresses); i++)
        if (list->addresses[i].size == address_size)
            servers.addresses[servers.count++] = list->addresses[i];
    return servers;
}

/* RFC 2131 4.3. Zero for no answer. */
static uint8_t answer_type(const struct dhcp4_message *request, const struct ip_address *server,
                           const struct ip_address *ue)
{
    const struct ip_address *wanted =
        request->requested_address.size ? &request->requested_address : &request->client_address;

    if (request->server_id.size && !ip_equal(&request->server_id, server))
        return 0;
    switch (request->type) {
    case DHCP4_DISCOVER:
        return DHCP4_OFFER;
    case DHCP4_REQUEST:
        return ip_equal(wanted, ue) ? DHCP4_ACK : DHCP4_NAK;
    case DHCP4_INFORM:
        return DHCP4_ACK;
    default:
        return 0;
    }
}

static void add_ipv4_settings(struct dhcp4_message *answer, const struct apn_config *apn)
{
    answer->subnet_mask =
        ip_subnet(&(struct ip_prefix){broadcast, apn->ipv4.length}, 8 * IPV4_SIZE, 0);
    answer->router = answer->server_id;
    answer->mtu = apn->mtu;
    answer->dns = servers_of_family(&apn->dns, IPV4_SIZE);
    answer->sip_servers = servers_of_family(&apn->pcscf, IPV4_SIZE);
}

bool dhcp4_answer(struct writer *writer, const struct rules *rules, const struct packet *request)
{
    struct ip_address server = gateway_address(&rules->apn->ipv4);
    struct dhcp4_message asked;

    if (!rules->ue_ipv4.size || !server.size || !dhcp4_read(request->payload, &asked))
        return false;

    struct dhcp4_message answer = {
        .type = answer_type(&asked, &server, &rules->ue_ipv4),
        .transaction = asked.transaction,
        .broadcast = asked.broadcast,
        .hardware_type = asked.hardware_type,
        .hardware_size = asked.hardware_size,
        .client_id = asked.client_id, /* RFC 6842 */
        .server_id = server,
    };
    bool refused = answer.type == DHCP4_NAK;
    bool to_all = refused || (asked.broadcast && !asked.client_address.size); /* 4.1 */
    uint8_t buffer[LARGEST_ANSWER];
    struct writer payload = WRITER_OF(buffer);

    memcpy(answer.hardware_address, asked.hardware_address, sizeof answer.hardware_address);
    if (answer.type == DHCP4_ACK)
        answer.client_address = asked.client_address;
    if (!refused)
        add_ipv4_settings(&answer, rules->apn);
    if (!refused && asked.type != DHCP4_INFORM) {
        answer.your_address = rules->ue_ipv4;
        answer.lease_seconds = DHCP_FOR_EVER;
    }
    dhcp4_write(&payload, &answer);
    packet_write(writer, &(struct packet){.source = server,
                                          .destination = to_all ? broadcast : rules->ue_ipv4,
                                          .protocol = IPPROTO_UDP,
                                          .source_port = DHCP4_SERVER_PORT,
                                          .destination_port = DHCP4_CLIENT_PORT,
                                          .payload = written(&payload)});
    return answer.type && !payload.failed;
}

/* RFC 8415 16. */
static bool is_for_this_server(const struct dhcp6_message *request)
{
    bool names_us = bytes_equal(request->server_id, BYTES_OF(server_duid));

    switch (request->type) {
    case DHCP6_SOLICIT:
    case DHCP6_REBIND:
        return request->client_id.size && !request->server_id.size;
    case DHCP6_REQUEST:
    case DHCP6_RENEW:
    case DHCP6_RELEASE:
        return request->client_id.size && names_us;
    case DHCP6_INFORMATION_REQUEST:
        return (names_us || !request->server_id.size) && !request->addresses.present &&
               !request->delegation.present;
    default:
        return false;
    }
}

/* The first /64 is on the UE's own link. A UE that cannot exclude it gets the other half. */
static struct dhcp6_association delegate(const struct ip_prefix *share,
                                         const struct dhcp6_message *request)
{
    struct dhcp6_association delegation = {.present = request->delegation.present,
                                           .id = request->delegation.id};
    uint8_t half = share->length + 1;

    if (share->length == 64) {
        delegation.status = DHCP6_NO_PREFIX;
    } else if (request->wants_exclusion) {
        delegation.prefix = *share;
        delegation.excluded = (struct ip_prefix){share->address, 64};
    } else {
        delegation.prefix = (struct ip_prefix){ip_subnet(share, half, 1), half};
    }
    return delegation;
}

bool dhcp6_answer(struct writer *writer, const struct rules *rules, const struct packet *request,
                  const struct ip_address *router)
{
    struct dhcp6_message asked;

    if (!dhcp6_read(request->payload, &asked) || !is_for_this_server(&asked))
        return false;

    bool solicits = asked.type == DHCP6_SOLICIT;
    struct dhcp6_message answer = {
        .type = solicits && !asked.rapid_commit ? DHCP6_ADVERTISE : DHCP6_REPLY,
        .transaction = asked.transaction,
        .client_id = asked.client_id,
        .server_id = BYTES_OF(server_duid),
        .rapid_commit = solicits && asked.rapid_commit,
    };
    uint8_t buffer[LARGEST_ANSWER];
    struct writer payload = WRITER_OF(buffer);

    if (asked.type == DHCP6_RELEASE) {
        answer.has_status = true;
        answer.status = DHCP6_SUCCESS;
    } else {
        /* Addresses come from autoconfiguration alone. */
        answer.addresses = (struct dhcp6_association){.present = asked.addresses.present,
                                                      .id = asked.addresses.id,
                                                      .status = DHCP6_NO_ADDRESSES};
        answer.delegation = delegate(&rules->ue_ipv6, &asked);
        answer.dns = servers_of_family(&rules->apn->dns, IPV6_SIZE);
        answer.sip_servers = servers_of_family(&rules->apn->pcscf, IPV6_SIZE);
    }
    dhcp6_write(&payload, &answer);
    packet_write(writer, &(struct packet){.source = *router,
                                          .destination = request->source,
                                          .protocol = IPPROTO_UDP,
                                          .source_port = DHCP6_SERVER_PORT,
                                          .destination_port = DHCP6_CLIENT_PORT,
                                          .payload = written(&payload)});
    return !payload.failed;
}
