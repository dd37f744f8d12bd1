/* Neighbour discovery (RFC 4861, RFC 8106), as whole IPv6 packets. */
#pragma once

#include "common/wire/packet.h"

enum { MAX_ADVERTISED_SERVERS = 4 };

/* Addresses of one family, as a Router Advertisement or DHCP hands them to a UE. */
struct server_list {
    size_t count;
    struct ip_address addresses[MAX_ADVERTISED_SERVERS];
};

void server_list_write(struct writer *writer, const struct server_list *list);
/* Reads to the reader's end, and keeps as many as fit. */
void server_list_read(struct reader *reader, size_t address_size, struct server_list *list);

struct router_advertisement {
    bool other_configuration; /* the O flag: DHCPv6 has more to tell */
    uint16_t router_lifetime; /* seconds */
    struct ip_prefix prefix;  /* for autoconfiguration: off-link, and valid for ever */
    uint32_t mtu;
    struct server_list dns;
};

/* fe80:: with an interface identifier. */
struct ip_address link_local_address(uint64_t interface_id);

void router_solicitation_write(struct writer *writer, const struct ip_address *source);
bool is_router_solicitation(const struct packet *packet);

/* To all nodes. */
void router_advertisement_write(struct writer *writer, const struct ip_address *source,
                                const struct router_advertisement *advertisement);
bool router_advertisement_read(const struct packet *packet,
                               struct router_advertisement *advertisement);

/* False for any other packet. */
bool neighbour_solicitation_read(const struct packet *packet, struct ip_address *target);
/* A router's answer to a solicitation of its address. */
void neighbour_advertisement_write(struct writer *writer, const struct ip_address *router,
                                   const struct ip_address *destination);
