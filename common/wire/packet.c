#include "common/wire/packet.h"

#include <endian.h>

enum {
    IPV4_HEADER_SIZE = 20,
    IPV6_HEADER_SIZE = 40,
    UDP_HEADER_SIZE = 8,
    TCP_HEADER_SIZE = 20,
    IPV4_CHECKSUM_AT = 10,
    IPV4_DONT_FRAGMENT = 0x4000,
    IPV4_MORE_FRAGMENTS = 0x2000,
    IPV4_OFFSET_MASK = 0x1fff,
    DEFAULT_HOP_LIMIT = 64,
};

enum { TCP_SIZE_AT = 12, TCP_FLAGS_AT = 13, TCP_SYN = 2 };
enum { TCP_OPTIONS_END, TCP_NO_OPTION, TCP_MSS };
enum { PING4_REPLY = 0, PING4_REQUEST = 8, PING6_REQUEST = 128, PING6_REPLY = 129 };

static void read_address(struct reader *reader, uint8_t size, struct ip_address *address)
{
    address->size = size;
    read_into(reader, address->octets, size);
}

static enum packet_part part_of(unsigned offset, bool more_fragments)
{
    if (offset)
        return PACKET_LATER_FRAGMENT;
    return more_fragments ? PACKET_FIRST_FRAGMENT : PACKET_WHOLE;
}

/* RFC 791. Returns a cursor over what follows the header. */
static struct reader read_ipv4(struct reader *reader, struct packet *packet)
{
    size_t header_size = (size_t)(read_u8(reader) & 15) * 4;

    packet->tos = read_u8(reader);
    packet->whole.size = read_u16(reader);
    packet->fragment_id = read_u16(reader);

    uint16_t fragment = read_u16(reader);

    packet->part = part_of(fragment & IPV4_OFFSET_MASK, fragment & IPV4_MORE_FRAGMENTS);
    packet->hop_limit = read_u8(reader);
    packet->protocol = read_u8(reader);
    read_u16(reader);
    read_address(reader, IPV4_SIZE, &packet->source);
    read_address(reader, IPV4_SIZE, &packet->destination);
    if (header_size < IPV4_HEADER_SIZE || packet->whole.size < header_size)
        reader_fail(reader);
    read_bytes(reader, header_size - IPV4_HEADER_SIZE);
    return read_nested(reader, packet->whole.size - header_size);
}

/* RFC 8200 4. False when the next header is not one to look past. */
static bool skip_extension(struct reader *reader, struct packet *packet)
{
    uint8_t type = packet->protocol;

    if (type != IPPROTO_HOPOPTS && type != IPPROTO_ROUTING && type != IPPROTO_DSTOPTS &&
        type != IPPROTO_FRAGMENT)
        return false;
    packet->protocol = read_u8(reader);

    size_t size = 8 * (size_t)read_u8(reader) + 6;

    if (type == IPPROTO_FRAGMENT) {
        uint16_t fragment = read_u16(reader);

        packet->part = part_of(fragment >> 3, fragment & 1);
        packet->fragment_id = read_u32(reader);
    } else {
        read_bytes(reader, size);
    }
    return !reader->failed && packet->part != PACKET_LATER_FRAGMENT;
}

static struct reader read_ipv6(struct reader *reader, struct packet *packet)
{
    uint32_t first_word = read_u32(reader);
    size_t length = read_u16(reader);

    packet->tos = (uint8_t)(first_word >> 20);
    packet->flow_label = first_word & 0xfffff;
    packet->whole.size = IPV6_HEADER_SIZE + length;
    packet->protocol = read_u8(reader);
    packet->hop_limit = read_u8(reader);
    read_address(reader, IPV6_SIZE, &packet->source);
    read_address(reader, IPV6_SIZE, &packet->destination);

    struct reader rest = read_nested(reader, length);

    while (skip_extension(&rest, packet))
        continue;
    return rest;
}

static bool read_transport(struct reader *reader, struct packet *packet)
{
    switch (packet->protocol) {
    case IPPROTO_UDP:
    case IPPROTO_TCP:
    case IPPROTO_SCTP:
    case IPPROTO_DCCP:
    case IPPROTO_UDPLITE:
        packet->source_port = read_u16(reader);
        packet->destination_port = read_u16(reader);
        break;
    case IPPROTO_AH:
        packet->spi = (uint32_t)read_u64(reader);
        break;
    case IPPROTO_ESP:
        packet->spi = read_u32(reader);
        break;
    default:
        break;
    }
    if (packet->protocol == IPPROTO_UDP) {
        read_u32(reader);
        packet->payload = read_rest(reader);
    }
    return !reader->failed;
}

bool packet_parse(struct bytes bytes, struct packet *packet)
{
    struct reader reader = reader_of(bytes);
    unsigned version = bytes.size ? bytes.data[0] >> 4 : 0;

    *packet = (struct packet){.whole.data = bytes.data};
    if (version != 4 && version != 6)
        return false;

    struct reader rest = version == 4 ? read_ipv4(&reader, packet) : read_ipv6(&reader, packet);

    packet->payload = (struct bytes){rest.data, rest.left};
    return !rest.failed && (packet->part == PACKET_LATER_FRAGMENT || read_transport(&rest, packet));
}

static bool side_matches(const struct ip_prefix *prefix, struct port_range ports,
                         const struct ip_address *address, uint16_t port)
{
    return (!prefix->address.size || ip_prefix_contains(prefix, address)) &&
           (!ports.high || (port && port >= ports.low && port <= ports.high));
}

bool packet_matches(const struct packet *packet, enum filter_direction direction,
                    const struct packet_filter *filter)
{
    bool up = direction == FILTER_UPLINK;

    return (!filter->direction || filter->direction & direction) &&
           (!filter->protocol || filter->protocol == packet->protocol) &&
           (!filter->spi || filter->spi == packet->spi) &&
           (!filter->flow_label || filter->flow_label == packet->flow_label) &&
           !((filter->tos ^ packet->tos) & filter->tos_mask) &&
           side_matches(up ? &filter->local : &filter->remote,
                        up ? filter->local_ports : filter->remote_ports, &packet->source,
                        packet->source_port) &&
           side_matches(up ? &filter->remote : &filter->local,
                        up ? filter->remote_ports : filter->local_ports, &packet->destination,
                        packet->destination_port);
}

static uint64_t sum_of(struct bytes bytes)
{
    uint64_t sum = bytes.size % 2 ? (uint64_t)bytes.data[bytes.size - 1] << 8 : 0;
    size_t at = 0;

    for (uint64_t words; at + sizeof words <= bytes.size; at += sizeof words) {
        memcpy(&words, bytes.data + at, sizeof words);
        words = be64toh(words);
        sum += (words >> 32) + (uint32_t)words;
    }
    for (; at + 1 < bytes.size; at += 2)
        sum += (uint64_t)bytes.data[at] << 8 | bytes.data[at + 1];
    return sum;
}

static uint16_t checksum_of_sum(uint64_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

uint16_t internet_checksum(struct bytes bytes)
{
    return checksum_of_sum(sum_of(bytes));
}

/* Where a protocol keeps its checksum; 0 for those that we leave alone. */
static size_t checksum_offset(uint8_t protocol)
{
    static const uint8_t offsets[UINT8_MAX + 1] = {
        [IPPROTO_ICMP] = 2, [IPPROTO_ICMPV6] = 2, [IPPROTO_UDP] = 6, [IPPROTO_TCP] = 16};

    return offsets[protocol];
}

static uint16_t transport_checksum(const struct packet *packet, struct bytes segment)
{
    uint64_t pseudo_header = sum_of(ip_bytes(&packet->source)) +
                             sum_of(ip_bytes(&packet->destination)) + packet->protocol +
                             segment.size;

    return checksum_of_sum(sum_of(segment) +
                           (packet->protocol == IPPROTO_ICMP ? 0 : pseudo_header));
}

bool packet_checksums_hold(const struct packet *packet)
{
    bool is_ipv4 = packet->source.size == IPV4_SIZE;
    struct bytes header = {packet->whole.data, (size_t)(packet->whole.data[0] & 15) * 4};
    struct bytes segment = packet->payload;

    if (is_ipv4 && internet_checksum(header))
        return false;
    if (packet->part != PACKET_WHOLE || !checksum_offset(packet->protocol))
        return true;
    if (packet->protocol == IPPROTO_UDP) {
        segment = (struct bytes){segment.data - UDP_HEADER_SIZE, segment.size + UDP_HEADER_SIZE};
        if (!segment.data[6] && !segment.data[7])
            return is_ipv4; /* RFC 768: the sender made none */
    }
    return transport_checksum(packet, segment) == 0;
}

static void store_u16(uint8_t *place, uint16_t value)
{
    place[0] = (uint8_t)(value >> 8);
    place[1] = (uint8_t)value;
}

/* With no checksum yet. */
static void write_ip_header(struct writer *writer, const struct packet *packet, size_t segment_size)
{
    uint8_t hop_limit = packet->hop_limit ? packet->hop_limit : DEFAULT_HOP_LIMIT;

    if (packet->source.size == IPV4_SIZE) {
        write_u8(writer, 4 << 4 | IPV4_HEADER_SIZE / 4);
        write_u8(writer, packet->tos);
        write_uint(writer, IPV4_HEADER_SIZE + segment_size, 2);
        write_u32(writer, IPV4_DONT_FRAGMENT);
        write_u8(writer, hop_limit);
        write_u8(writer, packet->protocol);
        write_u16(writer, 0);
    } else {
        write_u32(writer, 6U << 28 | (uint32_t)packet->tos << 20 | packet->flow_label);
        write_uint(writer, segment_size, 2);
        write_u8(writer, packet->protocol);
        write_u8(writer, hop_limit);
    }
    write_bytes(writer, ip_bytes(&packet->source));
    write_bytes(writer, ip_bytes(&packet->destination));
}

static void fill_checksum(const struct packet *packet, uint8_t *segment, size_t size)
{
    size_t at = checksum_offset(packet->protocol);

    if (!at || size < at + 2)
        return;
    store_u16(segment + at, 0);

    uint16_t checksum = transport_checksum(packet, (struct bytes){segment, size});

    store_u16(segment + at, !checksum && packet->protocol == IPPROTO_UDP ? 0xffff : checksum);
}

/* The segment is `head` followed by the packet's payload. */
static void write_with_head(struct writer *writer, const struct packet *packet, struct bytes head)
{
    size_t header_size = packet->source.size == IPV4_SIZE ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE;
    size_t segment_size = head.size + packet->payload.size;
    size_t size = header_size + segment_size;

    writer->failed |= size > UINT16_MAX || packet->source.size != packet->destination.size;

    uint8_t *start = write_space(writer, size);
    struct writer whole = {.data = start, .capacity = size};

    if (!start)
        return;
    write_ip_header(&whole, packet, segment_size);
    write_bytes(&whole, head);
    write_bytes(&whole, packet->payload);
    if (packet->source.size == IPV4_SIZE)
        store_u16(start + IPV4_CHECKSUM_AT, internet_checksum((struct bytes){start, header_size}));
    fill_checksum(packet, start + header_size, segment_size);
}

void packet_write(struct writer *writer, const struct packet *packet)
{
    uint8_t udp[UDP_HEADER_SIZE] = {0};

    store_u16(udp, packet->source_port);
    store_u16(udp + 2, packet->destination_port);
    store_u16(udp + 4, (uint16_t)(sizeof udp + packet->payload.size));
    write_with_head(writer, packet,
                    (struct bytes){udp, packet->protocol == IPPROTO_UDP ? sizeof udp : 0});
}

/* Changes octet `at` of what a checksum covers (RFC 1624). */
static void patch_octet(uint8_t *covered, size_t checksum_at, size_t at, uint8_t value)
{
    unsigned shift = at % 2 ? 0 : 8;
    uint64_t sum = (uint16_t)~sum_of((struct bytes){covered + checksum_at, 2});

    sum += (uint16_t) ~(covered[at] << shift) + (value << shift);
    covered[at] = value;
    store_u16(covered + checksum_at, checksum_of_sum(sum));
}

void packet_set_ecn(uint8_t *copy, const struct packet *packet, enum ecn ecn)
{
    if (packet->source.size == IPV4_SIZE)
        patch_octet(copy, IPV4_CHECKSUM_AT, 1, (uint8_t)((copy[1] & ~ECN_MASK) | ecn));
    else
        copy[1] = (uint8_t)((copy[1] & ~(ECN_MASK << 4)) | ecn << 4);
}

bool packet_is_syn(const struct packet *packet)
{
    return packet->protocol == IPPROTO_TCP && packet->part != PACKET_LATER_FRAGMENT &&
           packet->payload.size >= TCP_HEADER_SIZE && packet->payload.data[TCP_FLAGS_AT] & TCP_SYN;
}

void packet_clamp_mss(uint8_t *copy, const struct packet *packet, unsigned mtu)
{
    uint8_t *segment = copy + (packet->payload.data - packet->whole.data);
    size_t end = min_u64((size_t)(segment[TCP_SIZE_AT] >> 4) * 4, packet->payload.size);
    unsigned most = mtu - TCP_HEADER_SIZE -
                    (packet->source.size == IPV4_SIZE ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE);

    for (size_t at = TCP_HEADER_SIZE; at + 4 <= end && segment[at] != TCP_OPTIONS_END;) {
        if (segment[at] == TCP_MSS && segment[at + 1] == 4 &&
            sum_of((struct bytes){segment + at + 2, 2}) > most) {
            patch_octet(segment, checksum_offset(IPPROTO_TCP), at + 2, (uint8_t)(most >> 8));
            patch_octet(segment, checksum_offset(IPPROTO_TCP), at + 3, (uint8_t)most);
        }
        at += segment[at] == TCP_NO_OPTION ? 1 : max_u64(segment[at + 1], 2);
    }
}

static uint8_t icmp_protocol(const struct packet *packet)
{
    return packet->source.size == IPV4_SIZE ? IPPROTO_ICMP : IPPROTO_ICMPV6;
}

static uint8_t echo_type(const struct packet *packet, bool is_reply)
{
    if (packet->source.size == IPV4_SIZE)
        return is_reply ? PING4_REPLY : PING4_REQUEST;
    return is_reply ? PING6_REPLY : PING6_REQUEST;
}

void echo_write(struct writer *writer, const struct packet *header, const struct echo *echo)
{
    struct packet packet = *header;
    uint8_t head[8] = {echo_type(header, echo->is_reply)};

    store_u16(head + 4, echo->id);
    store_u16(head + 6, echo->sequence);
    packet.protocol = icmp_protocol(header);
    packet.payload = echo->data;
    write_with_head(writer, &packet, BYTES_OF(head));
}

bool echo_read(const struct packet *packet, struct echo *echo)
{
    struct reader reader = reader_of(packet->payload);
    uint8_t type = read_u32(&reader) >> 24;

    echo->is_reply = type == echo_type(packet, true);
    echo->id = read_u16(&reader);
    echo->sequence = read_u16(&reader);
    echo->data = read_rest(&reader);
    return !reader.failed && packet->part == PACKET_WHOLE &&
           packet->protocol == icmp_protocol(packet) && type == echo_type(packet, echo->is_reply);
}
