/* The socket is not connected: it serves every peer, and a peer may send from any port. */
#include "frontend/udp.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/log.h"

enum { BATCH = 64, SOCKET_BUFFER = 4 << 20 };

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

struct batch {
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    uint8_t space[BATCH * MAX_DATAGRAM_SIZE];
};

struct udp_socket {
    int descriptor;
    struct event *readable;
    struct udp_setup setup;

    struct batch in;
    union socket_address senders[BATCH];
    struct batch out;
    union socket_address receivers[BATCH];
    unsigned out_count;
    struct writer out_space;
};

static union socket_address address_of(const struct endpoint *endpoint)
{
    const struct ip_address *address = &endpoint->address;
    union socket_address result = {
        .ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint->port)}};

    if (address->size == IPV4_SIZE) {
        result.ipv4.sin_family = AF_INET;
        memcpy(&result.ipv4.sin_addr, address->octets, IPV4_SIZE);
    } else {
        memcpy(&result.ipv6.sin6_addr, address->octets, IPV6_SIZE);
    }
    return result;
}

static struct ip_address host_of(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET)
        return ip_from_bytes((struct bytes){(const uint8_t *)&address->ipv4.sin_addr, IPV4_SIZE});
    return ip_from_bytes(BYTES_OF(address->ipv6.sin6_addr.s6_addr));
}

static void describe(struct batch *batch, unsigned index, union socket_address *address,
                     uint8_t *data, size_t size)
{
    batch->vectors[index] = (struct iovec){data, size};
    batch->messages[index].msg_hdr = (struct msghdr){.msg_name = address,
                                                     .msg_namelen = sizeof *address,
                                                     .msg_iov = &batch->vectors[index],
                                                     .msg_iovlen = 1};
}

static void prepare_to_receive(struct udp_socket *udp, unsigned index)
{
    describe(&udp->in, index, &udp->senders[index],
             udp->in.space + (size_t)index * MAX_DATAGRAM_SIZE, MAX_DATAGRAM_SIZE);
}

static void on_readable(evutil_socket_t descriptor, short what, void *context)
{
    struct udp_socket *udp = context;
    int count = recvmmsg(descriptor, udp->in.messages, BATCH, 0, NULL);

    (void)what;
    for (int i = 0; i < count; i++) {
        const struct mmsghdr *message = &udp->in.messages[i];
        struct endpoint from = {host_of(&udp->senders[i]), ntohs(udp->senders[i].ipv4.sin_port)};

        if (message->msg_hdr.msg_flags & MSG_TRUNC)
            udp->setup.too_large->value++;
        else
            udp->setup.receive(udp->setup.context, &from,
                               (struct bytes){udp->in.vectors[i].iov_base, message->msg_len});
        prepare_to_receive(udp, i);
    }
}

void udp_socket_flush(struct udp_socket *udp)
{
    if (!udp)
        return;
    for (unsigned done = 0; done < udp->out_count;) {
        int sent = sendmmsg(udp->descriptor, udp->out.messages + done, udp->out_count - done, 0);

        udp->setup.unsent->value += sent < 1;
        done += sent < 1 ? 1 : sent;
    }
    udp->out_count = 0;
    udp->out_space = WRITER_OF(udp->out.space);
}

void udp_socket_send(struct udp_socket *udp, const struct endpoint *to, struct bytes datagram)
{
    struct writer *space = &udp->out_space;

    if (udp->out_count == BATCH || datagram.size > space->capacity - space->size)
        udp_socket_flush(udp);

    uint8_t *copy = space->data + space->size;

    write_bytes(space, datagram);
    if (space->failed) {
        udp->setup.unsent->value++;
        udp_socket_flush(udp);
    } else {
        unsigned index = udp->out_count++;

        udp->receivers[index] = address_of(to);
        describe(&udp->out, index, &udp->receivers[index], copy, datagram.size);
    }
}

struct udp_socket *udp_socket_open(const struct udp_setup *setup)
{
    union socket_address address = address_of(&setup->local);
    int descriptor = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (descriptor < 0 || bind(descriptor, &address.any, sizeof address) != 0) {
        log_error("cannot open %s at %s port %u: %s", setup->protocol,
                  ip_text(&setup->local.address).text, setup->local.port, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &(int){SOCKET_BUFFER}, sizeof(int));

    struct udp_socket *udp = must_alloc(sizeof *udp);

    udp->descriptor = descriptor;
    udp->setup = *setup;
    udp->out_space = WRITER_OF(udp->out.space);
    for (unsigned i = 0; i < BATCH; i++)
        prepare_to_receive(udp, i);
    udp->readable = event_new(setup->loop, descriptor, EV_READ | EV_PERSIST, on_readable, udp);
    event_add(udp->readable, NULL);
    return udp;
}

void udp_socket_close(struct udp_socket *udp)
{
    if (!udp)
        return;
    event_free(udp->readable);
    close(udp->descriptor);
    free(udp);
}
