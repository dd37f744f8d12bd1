/* Ordinary sockets in the core's namespace: the far side of SGi, as the host's programs see it. */
#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/wire/packet.h"
#include "ops/sim/run.h"

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

static const uint8_t mapped_prefix[IPV6_SIZE - IPV4_SIZE] = {[10] = 0xff, 0xff};

static uint16_t ping_id(void)
{
    return (uint16_t)getpid();
}

/* An IPv4 raw socket delivers the IP header too. */
static void take_icmp(struct host_socket *host, struct bytes bytes)
{
    bool is_ipv4 = host->family == AF_INET;
    struct packet packet = {.payload = bytes};

    if (is_ipv4 && !packet_parse(bytes, &packet))
        return;

    struct reader icmp = reader_of(packet.payload);
    uint32_t type = read_u32(&icmp) >> 24;

    if (read_u16(&icmp) == ping_id() && type == (is_ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY))
        host->sim->host_ping_replies++;
}

static void take_udp(struct host_socket *host, struct bytes bytes, const union socket_address *from)
{
    struct bytes source = BYTES_OF(from->ipv6.sin6_addr.s6_addr);

    if (host->family == AF_INET)
        source = (struct bytes){(const uint8_t *)&from->ipv4.sin_addr, IPV4_SIZE};
    else if (memcmp(source.data, mapped_prefix, sizeof mapped_prefix) == 0)
        source = (struct bytes){source.data + sizeof mapped_prefix, IPV4_SIZE};
    host->received++;
    host->last_source = ip_from_bytes(source);
    host->last_source_port = ntohs(from->ipv4.sin_port);
    host->last_payload = bytes;
    if (host->on_datagram)
        host->on_datagram(host->context, bytes);
}

static bool take_one(struct host_socket *host)
{
    union socket_address from = {0};
    socklen_t from_size = sizeof from;
    ssize_t size =
        recvfrom(host->descriptor, host->buffer, sizeof host->buffer, 0, &from.any, &from_size);

    if (size >= 0 && host->is_icmp)
        take_icmp(host, (struct bytes){host->buffer, (size_t)size});
    else if (size >= 0)
        take_udp(host, (struct bytes){host->buffer, (size_t)size}, &from);
    return size >= 0;
}

/* Whoever reads last_payload wants to see each datagram, and so gets one a turn. */
static void on_readable(evutil_socket_t unused, short what, void *context)
{
    struct host_socket *host = context;

    (void)unused, (void)what;
    while (take_one(host) && host->on_datagram)
        continue;
}

/* NULL on failure. */
static struct host_socket *open_socket(struct sim *sim, int family, int type, int protocol)
{
    int descriptor = network_socket(&sim->network, sim->network.core, family, type, protocol);

    if (descriptor < 0)
        return NULL;

    struct host_socket *host = must_alloc(sizeof *host);

    setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &(int){8 << 20}, sizeof(int));
    host->sim = sim;
    host->descriptor = descriptor;
    host->space = sim->network.core;
    host->family = family;
    host->is_icmp = type == SOCK_RAW;
    host->readable = event_new(sim->loop, descriptor, EV_READ | EV_PERSIST, on_readable, host);
    host->next = sim->host_sockets;
    sim->host_sockets = host;
    event_add(host->readable, NULL);
    return host;
}

struct host_socket *sim_host_socket(struct sim *sim, uint16_t port)
{
    struct host_socket *host = open_socket(sim, AF_INET6, SOCK_DGRAM, 0);
    socklen_t size = sizeof(union socket_address);

    if (host)
        setsockopt(host->descriptor, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    else
        host = open_socket(sim, AF_INET, SOCK_DGRAM, 0);
    if (!host)
        sim_fail(sim, "cannot open a UDP socket: %s", strerror(errno));

    union socket_address local = {
        .ipv6 = {.sin6_family = (sa_family_t)host->family, .sin6_port = htons(port)}};

    if (bind(host->descriptor, &local.any, size) < 0 ||
        getsockname(host->descriptor, &local.any, &size) < 0)
        sim_fail(sim, "cannot use UDP port %u on the host: %s", port, strerror(errno));
    host->port = ntohs(local.ipv4.sin_port);
    return host;
}

/* Linux takes an IPv4 destination on a dual-stack socket. */
bool host_try_send(struct host_socket *host, const struct ip_address *to, uint16_t port,
                   struct bytes payload)
{
    union socket_address peer = {.ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};

    if (to->size == IPV4_SIZE) {
        peer.ipv4.sin_family = AF_INET;
        memcpy(&peer.ipv4.sin_addr, to->octets, IPV4_SIZE);
    } else {
        memcpy(&peer.ipv6.sin6_addr, to->octets, IPV6_SIZE);
    }
    return sendto(host->descriptor, payload.data, payload.size, 0, &peer.any, sizeof peer) >= 0;
}

void host_send(struct host_socket *host, const struct ip_address *to, uint16_t port,
               struct bytes payload)
{
    if (!host_try_send(host, to, port, payload))
        sim_fail(host->sim, "the host cannot send to %s: %s", ip_text(to).text, strerror(errno));
}

void sim_host_ping(struct sim *sim, const struct ip_address *to)
{
    static uint16_t sequence;
    bool is_ipv4 = to->size == IPV4_SIZE;
    int family = is_ipv4 ? AF_INET : AF_INET6;
    struct host_socket *host = sim->host_sockets;
    struct icmphdr echo = {.type = is_ipv4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST,
                           .un.echo = {htons(ping_id()), htons(++sequence)}};
    struct bytes bytes = {(const uint8_t *)&echo, sizeof echo};

    while (host && !(host->is_icmp && host->family == family && host->space == sim->network.core))
        host = host->next;
    if (!host)
        host = open_socket(sim, family, SOCK_RAW, is_ipv4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
    if (!host)
        sim_fail(sim, "cannot ping from the host: %s", strerror(errno));
    if (is_ipv4) /* the kernel fills in ICMPv6's */
        echo.checksum = htons(internet_checksum(bytes));
    host_send(host, to, 0, bytes);
}

void sim_close_host_sockets(struct sim *sim)
{
    while (sim->host_sockets) {
        struct host_socket *host = sim->host_sockets;

        sim->host_sockets = host->next;
        event_free(host->readable);
        close(host->descriptor);
        free(host);
    }
}
