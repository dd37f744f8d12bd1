#include "userplane/offload.h"

#include "common/wire/packet.h"
#include "userplane/gateway.h"

/* Offsets in the headers of RFC 791, RFC 8200 and RFC 9293. */
enum { IPV4_LENGTH = 2, IPV4_ID = 4, IPV4_FLAGS = 6, IPV4_PROTOCOL = 9, IPV4_CHECKSUM = 10 };
enum { IPV4_ADDRESSES = 12, IPV4_END = 20 };
enum { IPV6_LENGTH = 4, IPV6_NEXT_HEADER = 6, IPV6_ADDRESSES = 8, IPV6_END = 40 };
enum { TCP_SEQUENCE = 4, TCP_ACKNOWLEDGED = 8, TCP_SIZE = 12, TCP_FLAGS = 13, TCP_WINDOW = 14 };
enum { TCP_CHECKSUM = 16, TCP_URGENT = 18, TCP_END = 20 };

enum { FIN = 1, PSH = 8, ACK = 16, CWR = 128, DONT_FRAGMENT = 0x4000 };

static uint32_t load(const uint8_t *place, size_t size)
{
    return (uint32_t)read_uint(&(struct reader){.data = place, .left = size}, size);
}

static void store(uint8_t *place, uint64_t value, size_t size)
{
    write_uint(&(struct writer){.data = place, .capacity = size}, value, size);
}

/* One's complement addition, for terms that are far from overflowing. */
static uint16_t fold(uint32_t sum)
{
    sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)(sum + (sum >> 16));
}

static bool is_ipv4(const uint8_t *packet)
{
    return packet[0] >> 4 == 4;
}

static size_t tcp_header_size(const uint8_t *tcp)
{
    return (size_t)(tcp[TCP_SIZE] >> 4) * 4;
}

static void set_length(uint8_t *packet, size_t size)
{
    if (!is_ipv4(packet)) {
        store(packet + IPV6_LENGTH, size - IPV6_END, 2);
        return;
    }
    store(packet + IPV4_LENGTH, size, 2);
    store(packet + IPV4_CHECKSUM, 0, 2);
    store(packet + IPV4_CHECKSUM,
          internet_checksum((struct bytes){packet, (size_t)(packet[0] & 15) * 4}), 2);
}

/* Until now the field has held the sum of the pseudo-header. */
static void finish_checksum(const struct virtio_net_hdr *header, uint8_t *packet, size_t size)
{
    uint8_t *start = packet + header->csum_start;
    uint16_t checksum = internet_checksum((struct bytes){start, size - header->csum_start});

    store(start + header->csum_offset,
          checksum || header->csum_offset == TCP_CHECKSUM ? checksum : 0xffff, 2);
}

/* Turns a copy of the train's headers into those of its segment number `index`. */
static void adapt_headers(const struct virtio_net_hdr *header, uint8_t *packet, size_t size,
                          size_t index, size_t train_size)
{
    uint8_t *tcp = packet + header->csum_start;

    if (is_ipv4(packet))
        store(packet + IPV4_ID, load(packet + IPV4_ID, 2) + index, 2);
    set_length(packet, size);
    store(tcp + TCP_SEQUENCE, load(tcp + TCP_SEQUENCE, 4) + index * header->gso_size, 4);
    store(tcp + TCP_CHECKSUM, fold(load(tcp + TCP_CHECKSUM, 2) + (uint16_t) ~(train_size - size)),
          2);
    finish_checksum(header, packet, size);
}

static size_t split_tcp(const struct offload_frame *frame, size_t size,
                        void (*deliver)(void *context, struct bytes packet), void *context)
{
    const struct virtio_net_hdr *header = &frame->header;
    size_t headers_size = header->csum_start + tcp_header_size(frame->packet + header->csum_start);
    struct reader reader = reader_of((struct bytes){frame->packet, size});
    struct bytes headers = read_bytes(&reader, headers_size);
    uint8_t packet[GATEWAY_MAX_PACKET];
    size_t count = 0;

    if (header->csum_start < IPV4_END || headers_size < (size_t)header->csum_start + TCP_END ||
        !header->gso_size || headers_size + header->gso_size > sizeof packet)
        return 0;
    for (; reader.left; count++) {
        struct writer writer = WRITER_OF(packet);

        write_bytes(&writer, headers);
        write_bytes(&writer, read_bytes(&reader, min_u64(header->gso_size, reader.left)));
        packet[header->csum_start + TCP_FLAGS] &=
            ~((reader.left ? FIN | PSH : 0) | (count ? CWR : 0));
        adapt_headers(header, packet, writer.size, count, size);
        deliver(context, written(&writer));
    }
    return count;
}

size_t offload_split(struct offload_frame *frame, size_t size,
                     void (*deliver)(void *context, struct bytes packet), void *context)
{
    const struct virtio_net_hdr *header = &frame->header;
    bool is_unfinished = header->flags & VIRTIO_NET_HDR_F_NEEDS_CSUM;

    if (size < sizeof *header || size > sizeof *frame)
        return 0;
    size -= sizeof *header;
    if (is_unfinished && (size_t)header->csum_start + header->csum_offset + 2 > size)
        return 0;
    if (header->gso_type != VIRTIO_NET_HDR_GSO_NONE)
        return is_unfinished && header->csum_offset == TCP_CHECKSUM
                   ? split_tcp(frame, size, deliver, context)
                   : 0;
    if (is_unfinished)
        finish_checksum(header, frame->packet, size);
    deliver(context, (struct bytes){frame->packet, size});
    return 1;
}

/* The size of the IP header, if TCP follows it directly and the packet's id has no use; or 0. */
static size_t tcp_start(struct bytes packet)
{
    const uint8_t *ip = packet.data;
    size_t start = is_ipv4(ip) ? IPV4_END : IPV6_END;

    if (packet.size <= start + TCP_END)
        return 0;
    if (!is_ipv4(ip))
        return ip[IPV6_NEXT_HEADER] == IPPROTO_TCP ? start : 0;
    return ip[IPV4_PROTOCOL] == IPPROTO_TCP && (ip[0] & 15) * 4 == IPV4_END &&
                   load(ip + IPV4_FLAGS, 2) == DONT_FRAGMENT
               ? start
               : 0;
}

static bool agree(const uint8_t *a, const uint8_t *b, size_t from, size_t to)
{
    return memcmp(a + from, b + from, to - from) == 0;
}

static bool ip_headers_agree(const uint8_t *a, const uint8_t *b)
{
    if (is_ipv4(a))
        return agree(a, b, 0, IPV4_LENGTH) && agree(a, b, IPV4_FLAGS, IPV4_CHECKSUM) &&
               agree(a, b, IPV4_ADDRESSES, IPV4_END);
    return agree(a, b, 0, IPV6_LENGTH) && agree(a, b, IPV6_NEXT_HEADER, IPV6_END);
}

static bool tcp_continues(const uint8_t *first, const uint8_t *next, size_t data_so_far)
{
    return first[TCP_FLAGS] == ACK && (next[TCP_FLAGS] & ~PSH) == ACK &&
           load(next + TCP_SEQUENCE, 4) ==
               (uint32_t)(load(first + TCP_SEQUENCE, 4) + data_so_far) &&
           agree(first, next, 0, TCP_SEQUENCE) && agree(first, next, TCP_ACKNOWLEDGED, TCP_FLAGS) &&
           agree(first, next, TCP_WINDOW, TCP_CHECKSUM) &&
           agree(first, next, TCP_URGENT, tcp_header_size(first));
}

/* The kernel will make new checksums, which must not hide a packet's damage. */
static bool is_intact(struct bytes bytes)
{
    struct packet packet;

    return packet_parse(bytes, &packet) && packet_checksums_hold(&packet);
}

static bool append(struct offload_train *train, struct bytes packet)
{
    uint8_t *first = train->frame.packet;
    size_t start = tcp_start(packet);
    size_t headers = start ? start + tcp_header_size(packet.data + start) : 0;

    if (headers < start + TCP_END || headers >= packet.size || headers >= train->size)
        return false;

    size_t so_far = train->size - headers;
    size_t each = train->count == 1 ? so_far : train->frame.header.gso_size;
    size_t more = packet.size - headers;

    if (more > each || so_far % each || train->size + more > UINT16_MAX ||
        !ip_headers_agree(first, packet.data) ||
        !tcp_continues(first + start, packet.data + start, so_far) || !is_intact(packet) ||
        (train->count == 1 && !is_intact((struct bytes){first, train->size})))
        return false;
    train->frame.header = (struct virtio_net_hdr){
        .flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
        .gso_type = is_ipv4(first) ? VIRTIO_NET_HDR_GSO_TCPV4 : VIRTIO_NET_HDR_GSO_TCPV6,
        .hdr_len = (uint16_t)headers,
        .gso_size = (uint16_t)each,
        .csum_start = (uint16_t)start,
        .csum_offset = TCP_CHECKSUM,
    };
    first[start + TCP_FLAGS] = packet.data[start + TCP_FLAGS];
    memcpy(first + train->size, packet.data + headers, more);
    train->size += more;
    train->count++;
    return true;
}

bool offload_join(struct offload_train *train, struct bytes packet)
{
    if (train->count)
        return append(train, packet);
    train->frame.header = (struct virtio_net_hdr){0};
    memcpy(train->frame.packet, packet.data, packet.size);
    train->size = packet.size;
    train->count = 1;
    return true;
}

struct bytes offload_finish(struct offload_train *train)
{
    uint8_t *packet = train->frame.packet;

    if (train->count > 1) {
        size_t start = train->frame.header.csum_start;
        size_t addresses = is_ipv4(packet) ? IPV4_ADDRESSES : IPV6_ADDRESSES;
        uint16_t sum = ~internet_checksum((struct bytes){packet + addresses, start - addresses});

        set_length(packet, train->size);
        store(packet + start + TCP_CHECKSUM,
              fold(sum + IPPROTO_TCP + (uint32_t)(train->size - start)), 2);
    }
    train->count = 0;
    return (struct bytes){(const uint8_t *)&train->frame, sizeof train->frame.header + train->size};
}
