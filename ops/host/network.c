#include "ops/host/network.h"

#include <errno.h>
#include <ifaddrs.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/text.h"
#include "frontend/sctp/address.h"

static void add_network(struct host_networks *networks, struct ip_address address,
                        struct ip_address mask, const char *device)
{
    if (networks->count == MAX_HOST_NETWORKS)
        return;

    struct host_network *network = &networks->items[networks->count++];

    *network = (struct host_network){.prefix.address = address};
    FOR_EACH (octet, mask.octets)
        network->prefix.length += (uint8_t)__builtin_popcount(*octet);
    /* An alias such as eth0:1 is on eth0. */
    snprintf(network->device, IFNAMSIZ, "%.*s", (int)strcspn(device, ":"), device);
}

static struct ip_address address_in(const struct sockaddr *any)
{
    union socket_address copy = {0};

    if (!any || (any->sa_family != AF_INET && any->sa_family != AF_INET6))
        return (struct ip_address){0};
    memcpy(&copy, any, any->sa_family == AF_INET ? sizeof copy.ipv4 : sizeof copy.ipv6);
    return socket_address_ip(&copy);
}

static void read_addresses(struct host *host)
{
    static const struct ip_prefix link_local = {{IPV6_SIZE, {0xfe, 0x80}}, 10};
    struct ifaddrs *all;

    if (getifaddrs(&all) != 0)
        return;
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        struct ip_address address = address_in(entry->ifa_addr);

        if (address.size && entry->ifa_flags & IFF_UP && !ip_prefix_contains(&link_local, &address))
            add_network(&host->addresses, address, address_in(entry->ifa_netmask), entry->ifa_name);
    }
    freeifaddrs(all);
}

/* The kernel prints the address as a number in the host's byte order. */
static struct ip_address route_address(const char *hex)
{
    uint32_t raw = (uint32_t)strtoul(hex, NULL, 16);

    return ip_from_bytes((struct bytes){(const uint8_t *)&raw, IPV4_SIZE});
}

static void read_routes(struct host *host)
{
    FILE *table = fopen("/proc/net/route", "re");
    char line[256];
    char device[IFNAMSIZ];
    char destination[9];
    char mask[9];

    if (!table)
        return;
    for (bool is_heading = true; fgets(line, sizeof line, table); is_heading = false) {
        if (is_heading ||
            sscanf(line, "%15s %8s %*s %*s %*s %*s %*s %8s", device, destination, mask) != 3)
            continue;
        /* A VPN's two halves of the default route count as that. */
        if (route_address(mask).octets[0] > 0x80)
            add_network(&host->routes, route_address(destination), route_address(mask), device);
        else if (!host->default_device[0])
            memcpy(host->default_device, device, IFNAMSIZ);
    }
    fclose(table);
}

void host_survey(struct host *host)
{
    *host = (struct host){0};
    read_addresses(host);
    read_routes(host);
}

bool address_is_loopback(const struct ip_address *address)
{
    static const struct ip_address ipv6 = {IPV6_SIZE, {[15] = 1}};

    return address->size == IPV4_SIZE ? address->octets[0] == 127 : ip_equal(address, &ipv6);
}

const struct host_network *host_find_address(const struct host *host,
                                             const struct ip_address *address)
{
    for (size_t i = 0; i < host->addresses.count; i++) {
        const struct host_network *own = &host->addresses.items[i];

        if (ip_equal(&own->prefix.address, address) ||
            (address_is_loopback(address) && ip_prefix_contains(&own->prefix, address)))
            return own;
    }
    return NULL;
}

static const struct host_network *overlap_in(const struct host_networks *networks,
                                             const struct ip_prefix *pool, const char *except)
{
    for (size_t i = 0; i < networks->count; i++) {
        const struct host_network *network = &networks->items[i];

        if (strcmp(network->device, except) != 0 &&
            (ip_prefix_contains(pool, &network->prefix.address) ||
             ip_prefix_contains(&network->prefix, &pool->address)))
            return network;
    }
    return NULL;
}

const struct host_network *host_find_overlap(const struct host *host, const struct ip_prefix *pool,
                                             const char *except)
{
    const struct host_network *subnet = overlap_in(&host->addresses, pool, except);

    return subnet ? subnet : overlap_in(&host->routes, pool, except);
}

struct label host_addresses_text(const struct host *host)
{
    struct label list = {""};

    for (size_t i = 0; i < host->addresses.count; i++) {
        const struct host_network *own = &host->addresses.items[i];
        struct label address = ip_text(&own->prefix.address);
        bool fits =
            strlen(list.text) + strlen(address.text) + sizeof ",  ()" + IFNAMSIZ < sizeof list.text;

        if (fits && !address_is_loopback(&own->prefix.address))
            text_append(list.text, sizeof list.text, "%s%s (%s)", list.text[0] ? ", " : "",
                        address.text, text_printable(own->device).text);
    }
    return list.text[0] ? list : (struct label){"only loopback"};
}

unsigned device_mtu(const char *device)
{
    struct ifreq request = {0};
    int probe = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return 0;
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", device);

    bool known = ioctl(probe, SIOCGIFMTU, &request) == 0;

    close(probe);
    return known ? (unsigned)request.ifr_mtu : 0;
}

int port_obstacle(int type, const struct ip_address *address, uint16_t port)
{
    int probe = socket(family_of(address), type | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return errno;
    if (type == SOCK_STREAM) /* connections that are closing are no obstacle */
        setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));

    int obstacle = bind_to(probe, address, port) ? 0 : errno;

    close(probe);
    return obstacle;
}
