#include "userplane/udp.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/counter.h"

COUNTER(udp_send_failures, "GTP-U and PFCP datagrams that the kernel would not send");

enum { KERNEL_BUFFER_SIZE = 8 << 20 };

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

struct batch {
    struct mmsghdr messages[UDP_BATCH];
    struct iovec vectors[UDP_BATCH];
    union socket_address addresses[UDP_BATCH];
    uint8_t *memory;
};

struct udp_socket {
    int descriptor;
    size_t largest;
    struct batch incoming;
    struct batch outgoing;
    unsigned queued;
};

static union socket_address address_of(const struct udp_peer *peer)
{
    union socket_address address = {.ipv6 = {.sin6_family = AF_INET6}};

    if (peer->address.size == IPV4_SIZE) {
        address.ipv4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(peer->port)};
        memcpy(&address.ipv4.sin_addr, peer->address.octets, IPV4_SIZE);
    } else {
        address.ipv6.sin6_port = htons(peer->port);
        memcpy(&address.ipv6.sin6_addr, peer->address.octets, IPV6_SIZE);
    }
    return address;
}

static struct udp_peer peer_of(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET)
        return (struct udp_peer){
            ip_from_bytes((struct bytes){(const uint8_t *)&address->ipv4.sin_addr, IPV4_SIZE}),
            ntohs(address->ipv4.sin_port)};
    return (struct udp_peer){ip_from_bytes(BYTES_OF(address->ipv6.sin6_addr.s6_addr)),
                             ntohs(address->ipv6.sin6_port)};
}

static void batch_init(struct batch *batch, size_t largest)
{
    batch->memory = must_alloc(UDP_BATCH * largest);
    for (size_t i = 0; i < UDP_BATCH; i++) {
        batch->vectors[i] = (struct iovec){batch->memory + i * largest, largest};
        batch->messages[i].msg_hdr = (struct msghdr){.msg_name = &batch->addresses[i],
                                                     .msg_namelen = sizeof batch->addresses[i],
                                                     .msg_iov = &batch->vectors[i],
                                                     .msg_iovlen = 1};
    }
}

static bool set_option(int descriptor, int level, int name, int value)
{
    return setsockopt(descriptor, level, name, &value, sizeof value) == 0;
}

static void tune(int descriptor)
{
    /* Only a privileged process may exceed net.core.rmem_max and wmem_max. */
    if (!set_option(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, KERNEL_BUFFER_SIZE))
        set_option(descriptor, SOL_SOCKET, SO_RCVBUF, KERNEL_BUFFER_SIZE);
    if (!set_option(descriptor, SOL_SOCKET, SO_SNDBUFFORCE, KERNEL_BUFFER_SIZE))
        set_option(descriptor, SOL_SOCKET, SO_SNDBUF, KERNEL_BUFFER_SIZE);
    /* A backhaul with a small MTU should fragment a tunnelled packet, not lose it. */
    set_option(descriptor, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
}

struct udp_socket *udp_open(const char *purpose, const struct udp_peer *local, size_t largest)
{
    union socket_address address = address_of(local);
    int descriptor = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (descriptor < 0 || bind(descriptor, &address.any, sizeof address) < 0) {
        log_error("cannot listen for %s on %s port %u: %s", purpose, ip_text(&local->address).text,
                  local->port, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    tune(descriptor);

    struct udp_socket *udp = must_alloc(sizeof *udp);

    udp->descriptor = descriptor;
    udp->largest = largest;
    batch_init(&udp->incoming, largest);
    batch_init(&udp->outgoing, largest);
    return udp;
}

void udp_close(struct udp_socket *udp)
{
    if (!udp)
        return;
    close(udp->descriptor);
    free(udp->incoming.memory);
    free(udp->outgoing.memory);
    free(udp);
}

int udp_descriptor(const struct udp_socket *udp)
{
    return udp->descriptor;
}

void udp_receive(struct udp_socket *udp, struct gateway *gateway,
                 void (*deliver)(struct gateway *, const struct udp_peer *, struct bytes))
{
    struct batch *batch = &udp->incoming;
    int count = recvmmsg(udp->descriptor, batch->messages, UDP_BATCH, 0, NULL);

    for (int i = 0; i < count; i++) {
        struct udp_peer from = peer_of(&batch->addresses[i]);

        deliver(gateway, &from,
                (struct bytes){batch->vectors[i].iov_base, batch->messages[i].msg_len});
    }
}

struct writer udp_writer(struct udp_socket *udp)
{
    return (struct writer){.data = udp->outgoing.vectors[udp->queued].iov_base,
                           .capacity = udp->largest};
}

void udp_queue(struct udp_socket *udp, const struct udp_peer *to, const struct writer *datagram)
{
    if (datagram->failed) {
        udp_send_failures.value++;
        return;
    }
    udp->outgoing.addresses[udp->queued] = address_of(to);
    udp->outgoing.vectors[udp->queued].iov_len = datagram->size;
    if (++udp->queued == UDP_BATCH)
        udp_flush(udp);
}

void udp_flush(struct udp_socket *udp)
{
    for (unsigned done = 0; done < udp->queued;) {
        int sent = sendmmsg(udp->descriptor, udp->outgoing.messages + done, udp->queued - done, 0);

        /* One unreachable eNodeB must not hold back what is queued for the others. */
        udp_send_failures.value += sent <= 0;
        done += sent <= 0 ? 1 : (unsigned)sent;
    }
    udp->queued = 0;
}
