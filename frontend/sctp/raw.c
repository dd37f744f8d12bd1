/*
 * Every raw socket in a namespace gets every SCTP packet, so a filter keeps only those for our
 * ports, and we never answer for another process. A kernel without SCTP does not know who has which
 * port. So we bind the TCP port of the same number, without listening: that settles ownership
 * between Dunlin's processes by the usual rules, and ends with the process.
 */
#include "frontend/sctp/raw.h"

#include "common/base/counter.h"
#include "common/crypto/random.h"
#include "frontend/sctp/address.h"
#include "frontend/sctp/backend.h"

#include <errno.h>
#include <linux/filter.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    BATCH = 64,
    RECEIVE_SIZE = 65536 + 64, /* any IP packet; the excess staggers the cache lines */
    KERNEL_BUFFER_SIZE = 4 * 1024 * 1024,
    FIRST_CLIENT_PORT = 40960,
    CLIENT_BLOCKS = (65536 - FIRST_CLIENT_PORT) / SCTP_CONNECT_LIMIT,
    IPV4_DESTINATION_OFFSET = 16,
};

struct envelope {
    union socket_address peer;
    struct iovec payload;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

struct outgoing {
    struct sctp_path path;
    size_t size;
    uint8_t data[PACKET_LIMIT];
};

/* The socket of one address family. */
struct channel {
    struct raw_io *io;
    int fd;
    struct event *readable;
    struct envelope inbox[BATCH];
    struct mmsghdr inbox_headers[BATCH];
    size_t queued;
    struct outgoing queue[BATCH];
};

struct raw_io {
    struct event_base *loop;
    raw_receiver *receiver;
    void *context;
    struct ip_address address;
    int claim;
    struct address_list extra;
    int extra_claims[MAX_SERVERS];
    uint32_t wait_ms;
    uint16_t first_port;
    uint16_t last_port;
    struct channel *channels[2]; /* IPv4, IPv6 */
};

COUNTER(sctp_packets_corrupt, "SCTP packets that were too short or had a wrong checksum");
COUNTER(sctp_packets_sent, "SCTP packets that usrsctp sent");
COUNTER(sctp_packets_unsent, "SCTP packets from usrsctp that could not be sent");

static struct mmsghdr header_of(struct envelope *envelope, size_t control_size)
{
    return (struct mmsghdr){.msg_hdr = {.msg_name = &envelope->peer,
                                        .msg_namelen = sizeof envelope->peer,
                                        .msg_iov = &envelope->payload,
                                        .msg_iovlen = 1,
                                        .msg_control = envelope->control,
                                        .msg_controllen = control_size}};
}

/* With extra addresses the socket is bound to none, and hears of other processes' too. */
static bool is_ours(const struct raw_io *io, const struct ip_address *local)
{
    for (size_t i = 0; i < io->extra.count; i++)
        if (ip_equal(local, &io->extra.addresses[i]))
            return true;
    return !io->extra.count || ip_equal(local, &io->address);
}

static void take_packet(struct raw_io *io, struct envelope *envelope, size_t size)
{
    uint8_t *packet = envelope->payload.iov_base;
    struct sctp_path path = {.peer = socket_address_ip(&envelope->peer)};
    size_t ip_header_size = 0;

    /* IPv4 delivers its header; IPv6 gives the destination at the start of an in6_pktinfo. */
    if (path.peer.size == IPV4_SIZE) {
        path.local = ip_from_bytes((struct bytes){packet + IPV4_DESTINATION_OFFSET, IPV4_SIZE});
        ip_header_size = (size_t)4 * (packet[0] & 0xf);
    } else {
        path.local = ip_from_bytes((struct bytes){envelope->control + CMSG_LEN(0), IPV6_SIZE});
    }
    if (!is_ours(io, &path.local))
        return;
    packet += ip_header_size;
    if (size < ip_header_size + PACKET_MINIMUM ||
        !packet_set_checksum(packet, size - ip_header_size)) {
        sctp_packets_corrupt.value++;
        return;
    }
    path.peer_port = packet_field(packet, PACKET_SOURCE_PORT, 2);
    path.local_port = packet_field(packet, PACKET_DESTINATION_PORT, 2);
    io->receiver(io->context, &path, packet, size - ip_header_size);
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    struct channel *channel = context;
    int count = recvmmsg(fd, channel->inbox_headers, BATCH, 0, NULL);

    (void)what;
    channel->io->wait_ms = count == BATCH ? sctp_socket_wait_ms(fd) : 0;
    for (int i = 0; i < count; i++)
        take_packet(channel->io, &channel->inbox[i], channel->inbox_headers[i].msg_len);
}

static bool filter_ports(int fd, int family, uint16_t first, uint16_t last)
{
    struct sock_filter skip_ipv4_header = BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0);
    struct sock_filter skip_nothing = BPF_STMT(BPF_LDX | BPF_IMM, 0);
    struct sock_filter code[] = {
        family == AF_INET ? skip_ipv4_header : skip_nothing,
        BPF_STMT(BPF_LD | BPF_H | BPF_IND, PACKET_DESTINATION_PORT),
        BPF_JUMP(BPF_JMP | BPF_JGE, first, 0, 2),
        BPF_JUMP(BPF_JMP | BPF_JGT, last, 1, 0),
        BPF_STMT(BPF_RET, UINT32_MAX),
        BPF_STMT(BPF_RET, 0),
    };
    struct sock_fprog program = {ARRAY_SIZE(code), code};

    if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program))
        return false;
    /* What came before the filter may be anyone's. */
    while (recv(fd, NULL, 0, 0) >= 0)
        continue;
    return true;
}

static bool set_integer(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static bool configure(const struct raw_io *io, int fd, int family)
{
    /* Passing the system's limit takes CAP_NET_ADMIN. */
    if (!set_integer(fd, SOL_SOCKET, SO_RCVBUFFORCE, KERNEL_BUFFER_SIZE))
        set_integer(fd, SOL_SOCKET, SO_RCVBUF, KERNEL_BUFFER_SIZE);
    if (!set_integer(fd, SOL_SOCKET, SO_SNDBUFFORCE, KERNEL_BUFFER_SIZE))
        set_integer(fd, SOL_SOCKET, SO_SNDBUF, KERNEL_BUFFER_SIZE);
    return (family == AF_INET || set_integer(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1)) &&
           (!io->address.size || bind_to(fd, &io->address, 0)) &&
           filter_ports(fd, family, io->first_port, io->last_port);
}

bool raw_io_prepare(struct raw_io *io, const struct ip_address *local, struct sctp_error *error)
{
    static uint8_t buffers[BATCH][RECEIVE_SIZE]; /* only the pages that packets touch cost memory */
    int family = family_of(local);

    if (io->channels[family == AF_INET6])
        return true;

    int fd = socket(family, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP);

    if (fd < 0 && errno == EPERM)
        return sctp_fail(error, "SCTP over raw IP needs CAP_NET_RAW: run as root, grant that "
                                "capability, or use a kernel with SCTP");
    if (fd < 0 || !configure(io, fd, family)) {
        sctp_fail(error, "cannot open a raw socket for SCTP: %s", strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }

    struct channel *channel = must_alloc(sizeof *channel);

    channel->io = io;
    channel->fd = fd;
    for (size_t i = 0; i < BATCH; i++) {
        channel->inbox[i].payload = (struct iovec){buffers[i], RECEIVE_SIZE};
        channel->inbox_headers[i] = header_of(&channel->inbox[i], sizeof channel->inbox[i].control);
    }
    channel->readable = event_new(io->loop, fd, EV_READ | EV_PERSIST, on_readable, channel);
    event_add(channel->readable, NULL);
    io->channels[family == AF_INET6] = channel;
    return true;
}

/* A client's block of ports is claimed by its first. */
static bool claim_ports(struct raw_io *io, uint16_t port, struct sctp_error *error)
{
    uint64_t start = random_u64() % CLIENT_BLOCKS;

    io->claim = socket(family_of(&io->address), SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (io->claim < 0)
        return sctp_fail(error, "cannot open a socket: %s", strerror(errno));
    if (io->address.size) {
        io->first_port = io->last_port = port;
        return bind_to(io->claim, &io->address, port) ||
               sctp_fail_to_bind(error, &io->address, port);
    }
    for (uint64_t block = start; block < start + CLIENT_BLOCKS; block++) {
        io->first_port = FIRST_CLIENT_PORT + block % CLIENT_BLOCKS * SCTP_CONNECT_LIMIT;
        io->last_port = io->first_port + SCTP_CONNECT_LIMIT - 1;
        if (bind_to(io->claim, &io->address, io->first_port))
            return true;
    }
    return sctp_fail(error, "all %d blocks of SCTP client ports are taken", CLIENT_BLOCKS);
}

struct raw_io *raw_io_open(struct event_base *loop, const struct ip_address *address, uint16_t port,
                           raw_receiver *receiver, void *context, struct sctp_error *error)
{
    struct raw_io *io = must_alloc(sizeof *io);

    *io = (struct raw_io){.loop = loop, .receiver = receiver, .context = context};
    if (address)
        io->address = *address;
    if (claim_ports(io, port, error) && raw_io_prepare(io, &io->address, error))
        return io;
    raw_io_close(io);
    return NULL;
}

bool raw_io_add_addresses(struct raw_io *io, const struct address_list *extra,
                          struct sctp_error *error)
{
    struct ip_address any = {.size = io->address.size};

    for (size_t i = 0; i < extra->count; i++) {
        const struct ip_address *address = &extra->addresses[i];
        int claim = socket(family_of(address), SOCK_STREAM | SOCK_CLOEXEC, 0);

        if (claim < 0)
            return sctp_fail(error, "cannot open a socket: %s", strerror(errno));
        io->extra.addresses[i] = *address;
        io->extra_claims[io->extra.count++] = claim;
        if (!bind_to(claim, address, io->first_port))
            return sctp_fail_to_bind(error, address, io->first_port);
    }
    return bind_to(io->channels[any.size == IPV6_SIZE]->fd, &any, 0) ||
           sctp_fail_to_bind(error, &any, io->first_port);
}

uint16_t raw_io_first_port(const struct raw_io *io)
{
    return io->first_port;
}

uint32_t raw_io_wait_ms(const struct raw_io *io)
{
    return io->wait_ms;
}

/* Names the source address, and returns the size of that control message. */
static size_t write_source(uint8_t *control, const struct ip_address *source)
{
    union socket_address address = socket_address_of(source, 0);
    struct in_pktinfo ipv4 = {.ipi_spec_dst = address.ipv4.sin_addr};
    struct in6_pktinfo ipv6 = {.ipi6_addr = address.ipv6.sin6_addr};
    bool is_ipv4 = source->size == IPV4_SIZE;
    size_t size = is_ipv4 ? sizeof ipv4 : sizeof ipv6;
    struct cmsghdr header = {CMSG_LEN(size), is_ipv4 ? IPPROTO_IP : IPPROTO_IPV6,
                             is_ipv4 ? IP_PKTINFO : IPV6_PKTINFO};

    memcpy(control, &header, sizeof header);
    memcpy(control + CMSG_LEN(0), is_ipv4 ? (void *)&ipv4 : (void *)&ipv6, size);
    return CMSG_SPACE(size);
}

/* A packet that cannot be sent is as good as lost, and SCTP recovers. */
static void flush_channel(struct channel *channel)
{
    struct envelope envelopes[BATCH];
    struct mmsghdr headers[BATCH];

    for (size_t i = 0; i < channel->queued; i++) {
        struct outgoing *packet = &channel->queue[i];
        struct envelope *envelope = &envelopes[i];

        packet_set_ports(packet->data, packet->path.local_port, packet->path.peer_port);
        packet_set_checksum(packet->data, packet->size);
        *envelope = (struct envelope){socket_address_of(&packet->path.peer, 0),
                                      .payload = {packet->data, packet->size}};
        headers[i] = header_of(envelope, write_source(envelope->control, &packet->path.local));
    }
    for (size_t done = 0; done < channel->queued;) {
        int sent = sendmmsg(channel->fd, &headers[done], channel->queued - done, 0);

        if (sent > 0)
            sctp_packets_sent.value += sent;
        else
            sctp_packets_unsent.value++;
        done += sent > 0 ? sent : 1;
    }
    channel->queued = 0;
}

/* Adds DATA chunks to the path's last waiting packet, if that holds a SACK or DATA and has room. */
static bool bundle(struct channel *channel, const struct sctp_path *path, struct bytes packet)
{
    size_t chunks_size = packet.size - PACKET_HEADER_SIZE;
    size_t at = channel->queued;

    if (packet.data[PACKET_HEADER_SIZE] != CHUNK_DATA)
        return false;
    while (at && !path_equal(&channel->queue[at - 1].path, path))
        at--;
    if (!at)
        return false;

    struct outgoing *last = &channel->queue[at - 1];
    uint8_t first_chunk = last->data[PACKET_HEADER_SIZE];

    if ((first_chunk != CHUNK_DATA && first_chunk != CHUNK_SACK) ||
        last->size + chunks_size > PACKET_MTU ||
        packet_field(last->data, PACKET_TAG, 4) != packet_field(packet.data, PACKET_TAG, 4))
        return false;
    memcpy(last->data + last->size, packet.data + PACKET_HEADER_SIZE, chunks_size);
    last->size += chunks_size;
    return true;
}

void raw_io_send(struct raw_io *io, const struct sctp_path *path, struct bytes packet)
{
    struct channel *channel = io->channels[path->peer.size == IPV6_SIZE];

    if (packet.size > PACKET_LIMIT) {
        sctp_packets_unsent.value++;
        return;
    }
    if (bundle(channel, path, packet))
        return;
    if (channel->queued == BATCH)
        flush_channel(channel);

    struct outgoing *outgoing = &channel->queue[channel->queued++];

    outgoing->path = *path;
    outgoing->size = packet.size;
    memcpy(outgoing->data, packet.data, packet.size);
}

void raw_io_flush(struct raw_io *io)
{
    FOR_EACH (channel, io->channels)
        if (*channel)
            flush_channel(*channel);
}

void raw_io_close(struct raw_io *io)
{
    raw_io_flush(io);
    FOR_EACH (channel, io->channels) {
        if (!*channel)
            continue;
        event_free((*channel)->readable);
        close((*channel)->fd);
        free(*channel);
    }
    if (io->claim >= 0)
        close(io->claim);
    for (size_t i = 0; i < io->extra.count; i++)
        close(io->extra_claims[i]);
    free(io);
}
