/*
 * The socket is not connected, because a peer may send its requests from any port (TS 29.244
 * 4.2.2). Ours sends them from 8805, which is where every response goes.
 */
#include "frontend/pfcp/socket.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/wire/pfcp/pfcp.h"

enum { BATCH = 64, MAX_RECEIVED = 8192, SOCKET_BUFFER = 4 << 20 };

COUNTER(pfcp_datagrams_refused, "PFCP datagrams that are too large");
COUNTER(pfcp_datagrams_unsent, "PFCP datagrams that the kernel did not take");

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

struct batch {
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    uint8_t space[BATCH * MAX_RECEIVED];
};

struct pfcp_socket {
    int descriptor;
    struct event *readable;
    pfcp_receiver *receive;
    void *context;

    struct batch in;
    union socket_address senders[BATCH];
    struct batch out;
    union socket_address receivers[BATCH];
    unsigned out_count;
    struct writer out_space;
};

static union socket_address at_pfcp_port(const struct ip_address *address)
{
    union socket_address result = {
        .ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(PFCP_PORT)}};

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

static void prepare_to_receive(struct pfcp_socket *endpoint, unsigned index)
{
    describe(&endpoint->in, index, &endpoint->senders[index],
             endpoint->in.space + (size_t)index * MAX_RECEIVED, MAX_RECEIVED);
}

static void on_readable(evutil_socket_t descriptor, short what, void *context)
{
    struct pfcp_socket *endpoint = context;
    int count = recvmmsg(descriptor, endpoint->in.messages, BATCH, 0, NULL);

    (void)what;
    for (int i = 0; i < count; i++) {
        const struct mmsghdr *message = &endpoint->in.messages[i];
        struct ip_address from = host_of(&endpoint->senders[i]);

        if (message->msg_hdr.msg_flags & MSG_TRUNC)
            pfcp_datagrams_refused.value++;
        else
            endpoint->receive(endpoint->context, &from,
                              (struct bytes){endpoint->in.vectors[i].iov_base, message->msg_len});
        prepare_to_receive(endpoint, i);
    }
}

void pfcp_socket_flush(struct pfcp_socket *endpoint)
{
    for (unsigned done = 0; done < endpoint->out_count;) {
        int sent = sendmmsg(endpoint->descriptor, endpoint->out.messages + done,
                            endpoint->out_count - done, 0);

        pfcp_datagrams_unsent.value += sent < 1;
        done += sent < 1 ? 1 : sent;
    }
    endpoint->out_count = 0;
    endpoint->out_space = WRITER_OF(endpoint->out.space);
}

void pfcp_socket_send(struct pfcp_socket *endpoint, const struct ip_address *to,
                      struct bytes datagram)
{
    struct writer *space = &endpoint->out_space;

    if (endpoint->out_count == BATCH || datagram.size > space->capacity - space->size)
        pfcp_socket_flush(endpoint);

    uint8_t *copy = space->data + space->size;

    write_bytes(space, datagram);
    if (space->failed) {
        pfcp_datagrams_unsent.value++;
        pfcp_socket_flush(endpoint);
    } else {
        unsigned index = endpoint->out_count++;

        endpoint->receivers[index] = at_pfcp_port(to);
        describe(&endpoint->out, index, &endpoint->receivers[index], copy, datagram.size);
    }
}

struct pfcp_socket *pfcp_socket_open(struct event_base *loop, const struct ip_address *local,
                                     pfcp_receiver *receive, void *context)
{
    union socket_address address = at_pfcp_port(local);
    int descriptor = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (descriptor < 0 || bind(descriptor, &address.any, sizeof address) != 0) {
        log_error("cannot open PFCP at %s port %d: %s", ip_text(local).text, PFCP_PORT,
                  strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &(int){SOCKET_BUFFER}, sizeof(int));

    struct pfcp_socket *endpoint = must_alloc(sizeof *endpoint);

    endpoint->descriptor = descriptor;
    endpoint->receive = receive;
    endpoint->context = context;
    endpoint->out_space = WRITER_OF(endpoint->out.space);
    for (unsigned i = 0; i < BATCH; i++)
        prepare_to_receive(endpoint, i);
    endpoint->readable = event_new(loop, descriptor, EV_READ | EV_PERSIST, on_readable, endpoint);
    event_add(endpoint->readable, NULL);
    return endpoint;
}

void pfcp_socket_close(struct pfcp_socket *endpoint)
{
    event_free(endpoint->readable);
    close(endpoint->descriptor);
    free(endpoint);
}
