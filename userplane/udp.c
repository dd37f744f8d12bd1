#include "userplane/udp.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/wire/pfcp/pfcp.h"

COUNTER(udp_send_failures, "GTP-U and PFCP datagrams that the kernel would not send");

enum { KERNEL_BUFFER_SIZE = 8 << 20, LARGEST = 65507, LONGEST_TRAIN = 64 };
/* Not a multiple of the page size, so that the heads of a batch do not fight for cache lines. */
enum { SLOT_SIZE = 65536 + 192, OUTGOING_SIZE = 4 * LARGEST };

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

struct slot {
    union socket_address address;
    struct iovec vector;
    _Alignas(struct cmsghdr) uint8_t control[2 * CMSG_SPACE(sizeof(int))];
};

/* Datagrams end to end. All but the last have `each` bytes. */
struct train {
    struct udp_peer peer;
    uint8_t tos;
    size_t each;
    struct bytes bytes;
};

struct udp_socket {
    int descriptor;
    bool sends_trains;

    struct mmsghdr incoming[UDP_BATCH];
    struct slot incoming_slots[UDP_BATCH];
    int received;
    int opened;
    struct train rest; /* of the last message that was opened */

    struct train outgoing[UDP_BATCH];
    unsigned queued;
    size_t outgoing_size;

    uint8_t outgoing_memory[OUTGOING_SIZE];
    uint8_t incoming_memory[UDP_BATCH][SLOT_SIZE];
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

static struct msghdr header_of(struct slot *slot)
{
    return (struct msghdr){.msg_name = &slot->address,
                           .msg_namelen = sizeof slot->address,
                           .msg_iov = &slot->vector,
                           .msg_iovlen = 1,
                           .msg_control = slot->control,
                           .msg_controllen = sizeof slot->control};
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
    set_option(descriptor, IPPROTO_IP, IP_RECVTOS, true);
    set_option(descriptor, IPPROTO_IPV6, IPV6_RECVTCLASS, true);
    set_option(descriptor, IPPROTO_UDP, UDP_GRO, true);
}

struct udp_socket *udp_open(const char *purpose, const struct udp_peer *local, bool shared)
{
    union socket_address address = address_of(local);
    int descriptor = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (descriptor < 0 || !set_option(descriptor, SOL_SOCKET, SO_REUSEPORT, shared) ||
        bind(descriptor, &address.any, sizeof address) < 0) {
        log_error("cannot listen for %s on %s port %u: %s", purpose, ip_text(&local->address).text,
                  local->port, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    tune(descriptor);

    struct udp_socket *udp = must_alloc(sizeof *udp);

    udp->descriptor = descriptor;
    /* A capture on this host shows a train as one datagram, which would garble signalling. */
    udp->sends_trains =
        local->port != PFCP_PORT && set_option(descriptor, IPPROTO_UDP, UDP_SEGMENT, 0);
    for (size_t i = 0; i < UDP_BATCH; i++) {
        udp->incoming_slots[i].vector = (struct iovec){udp->incoming_memory[i], SLOT_SIZE};
        udp->incoming[i].msg_hdr = header_of(&udp->incoming_slots[i]);
    }
    return udp;
}

void udp_refuse_trains(struct udp_socket *udp)
{
    set_option(udp_descriptor(udp), IPPROTO_UDP, UDP_GRO, false);
}

void udp_close(struct udp_socket *udp)
{
    if (udp)
        close(udp->descriptor);
    free(udp);
}

int udp_descriptor(const struct udp_socket *udp)
{
    return udp->descriptor;
}

void udp_receive(struct udp_socket *udp)
{
    for (int i = 0; i < udp->received; i++)
        udp->incoming[i].msg_hdr = header_of(&udp->incoming_slots[i]);
    udp->received = recvmmsg(udp->descriptor, udp->incoming, UDP_BATCH, 0, NULL);
    udp->opened = 0;
    udp->rest.bytes.size = 0;
}

static struct train open_message(struct mmsghdr *message)
{
    struct msghdr *header = &message->msg_hdr;
    struct train train = {.peer = peer_of(header->msg_name),
                          .each = message->msg_len,
                          .bytes = {header->msg_iov->iov_base, message->msg_len}};

    for (struct cmsghdr *note = CMSG_FIRSTHDR(header); note; note = CMSG_NXTHDR(header, note)) {
        int value = *CMSG_DATA(note);

        if (note->cmsg_len == CMSG_LEN(sizeof value))
            memcpy(&value, CMSG_DATA(note), sizeof value);
        if (note->cmsg_level == IPPROTO_UDP)
            train.each = (size_t)value;
        else
            train.tos = (uint8_t)value;
    }
    return train;
}

static struct bytes uncouple(struct train *train)
{
    struct reader reader = reader_of(train->bytes);
    struct bytes first = read_bytes(&reader, min_u64(train->each, reader.left));

    train->bytes = read_rest(&reader);
    return first;
}

bool udp_next(struct udp_socket *udp, struct datagram *datagram)
{
    if (!udp->rest.bytes.size) {
        if (udp->opened >= udp->received)
            return false;
        udp->rest = open_message(&udp->incoming[udp->opened++]);
    }
    datagram->from = udp->rest.peer;
    datagram->tos = udp->rest.tos;
    datagram->bytes = uncouple(&udp->rest);
    return true;
}

struct writer udp_writer(struct udp_socket *udp)
{
    return (struct writer){.data = udp->outgoing_memory + udp->outgoing_size, .capacity = LARGEST};
}

static bool can_join(const struct train *train, const struct udp_peer *to, uint8_t tos, size_t size)
{
    return size && size <= train->each && train->bytes.size % train->each == 0 &&
           train->bytes.size + size <= min_u64(LARGEST, LONGEST_TRAIN * train->each) &&
           train->tos == tos && train->peer.port == to->port &&
           ip_equal(&train->peer.address, &to->address);
}

void udp_queue(struct udp_socket *udp, const struct udp_peer *to, uint8_t tos,
               const struct writer *datagram)
{
    struct train *last = udp->queued ? &udp->outgoing[udp->queued - 1] : NULL;

    if (datagram->failed) {
        counter_add(&udp_send_failures, 1);
        return;
    }
    if (last && udp->sends_trains && can_join(last, to, tos, datagram->size))
        last->bytes.size += datagram->size;
    else
        udp->outgoing[udp->queued++] = (struct train){*to, tos, datagram->size, written(datagram)};
    udp->outgoing_size += datagram->size;
    if (udp->queued == UDP_BATCH || udp->outgoing_size > OUTGOING_SIZE - LARGEST)
        udp_flush(udp);
}

static void add_note(struct msghdr *header, int level, int type, struct bytes value)
{
    struct cmsghdr *note = (void *)((uint8_t *)header->msg_control + header->msg_controllen);

    *note =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(value.size), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(note), value.data, value.size);
    header->msg_controllen += CMSG_SPACE(value.size);
}

static struct msghdr describe(const struct train *train, struct slot *slot)
{
    struct msghdr header = header_of(slot);
    bool is_ipv4 = train->peer.address.size == IPV4_SIZE;
    int tos[] = {train->tos};
    uint16_t each[] = {(uint16_t)train->each};

    *slot = (struct slot){.address = address_of(&train->peer),
                          .vector = {(void *)train->bytes.data, train->bytes.size}};
    header.msg_controllen = 0;
    if (train->tos)
        add_note(&header, is_ipv4 ? IPPROTO_IP : IPPROTO_IPV6, is_ipv4 ? IP_TOS : IPV6_TCLASS,
                 BYTES_OF(tos));
    if (train->bytes.size > train->each)
        add_note(&header, IPPROTO_UDP, UDP_SEGMENT, BYTES_OF(each));
    return header;
}

/* The kernel refuses a train that it would have to fragment, or that goes through IPsec. */
static void send_singly(const struct udp_socket *udp, struct train train)
{
    do {
        struct train single = train;
        struct slot slot;

        single.bytes = uncouple(&train);

        struct msghdr header = describe(&single, &slot);

        if (sendmsg(udp->descriptor, &header, 0) < 0)
            counter_add(&udp_send_failures, 1);
    } while (train.bytes.size);
}

void udp_flush(struct udp_socket *udp)
{
    struct mmsghdr messages[UDP_BATCH];
    struct slot slots[UDP_BATCH];

    for (unsigned i = 0; i < udp->queued; i++)
        messages[i].msg_hdr = describe(&udp->outgoing[i], &slots[i]);
    for (unsigned done = 0; done < udp->queued;) {
        int sent = sendmmsg(udp->descriptor, messages + done, udp->queued - done, 0);

        /* One unreachable eNodeB must not hold back what is queued for the others. */
        if (sent <= 0)
            send_singly(udp, udp->outgoing[done]);
        done += sent <= 0 ? 1 : (unsigned)sent;
    }
    udp->queued = 0;
    udp->outgoing_size = 0;
}
