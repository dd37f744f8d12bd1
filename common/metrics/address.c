/* Where the processes of this machine listen, and what they tell Prometheus that this is. */
#include <event2/util.h>
#include <netinet/in.h>
#include <unistd.h>

#include "common/config/cluster.h"
#include "common/metrics/metrics.h"

static struct metrics_config setting;
static struct ip_address reachable;

/* Connecting a UDP socket sends nothing, but picks the route. */
static struct ip_address source_towards(const struct endpoint *peer)
{
    union {
        struct sockaddr any;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
    } address = {0};
    int size = sizeof address;
    socklen_t own_size = sizeof address;

    if (evutil_parse_sockaddr_port(endpoint_text(peer).text, &address.any, &size) != 0)
        return (struct ip_address){0};

    int probe = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return (struct ip_address){0};

    bool has_route = connect(probe, &address.any, (socklen_t)size) == 0 &&
                     getsockname(probe, &address.any, &own_size) == 0;

    close(probe);
    if (!has_route)
        return (struct ip_address){0};
    return ip_from_bytes(address.any.sa_family == AF_INET
                             ? (struct bytes){(const uint8_t *)&address.ipv4.sin_addr, IPV4_SIZE}
                             : BYTES_OF(address.ipv6.sin6_addr.s6_addr));
}

/* Machines that share a file tell their own address by the way to the store. */
static struct ip_address stand_in_for_wildcard(const struct config *config)
{
    struct ip_address own = config->address;
    struct endpoint store;

    if (config->redis.seed_count && endpoint_parse(config->redis.seeds[0], &store) &&
        endpoint_is_exposed(&store))
        own = source_towards(&store);
    return own.size == setting.address.size ? own : setting.address;
}

void metrics_setup(const struct config *config)
{
    setting = config->metrics;
    reachable = ip_equal(&setting.address, &(struct ip_address){.size = setting.address.size})
                    ? stand_in_for_wildcard(config)
                    : setting.address;
}

unsigned metrics_first_port(void)
{
    return setting.port;
}

struct label metrics_listening_address(unsigned port)
{
    return endpoint_text(&(struct endpoint){setting.address, (uint16_t)port});
}

struct label metrics_address(unsigned port)
{
    return endpoint_text(&(struct endpoint){reachable, (uint16_t)port});
}
