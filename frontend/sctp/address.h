/* IP addresses as the socket calls want them. */
#pragma once

#include "common/base/ip.h"

#include <netinet/in.h>

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

static inline int family_of(const struct ip_address *address)
{
    return address->size == IPV6_SIZE ? AF_INET6 : AF_INET;
}

static inline union socket_address socket_address_of(const struct ip_address *ip, uint16_t port)
{
    union socket_address address = {.ipv6 = {family_of(ip), .sin6_port = htons(port)}};

    if (ip->size == IPV6_SIZE)
        memcpy(&address.ipv6.sin6_addr, ip->octets, IPV6_SIZE);
    else
        memcpy(&address.ipv4.sin_addr, ip->octets, IPV4_SIZE);
    return address;
}

static inline struct ip_address socket_address_ip(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET6)
        return ip_from_bytes(BYTES_OF(address->ipv6.sin6_addr.s6_addr));
    return ip_from_bytes((struct bytes){(const uint8_t *)&address->ipv4.sin_addr, IPV4_SIZE});
}

static inline bool bind_to(int fd, const struct ip_address *ip, uint16_t port)
{
    union socket_address address = socket_address_of(ip, port);
    int on = 1;

    if (ip->size == IPV6_SIZE)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof on);
    return bind(fd, &address.any, sizeof address) == 0;
}
