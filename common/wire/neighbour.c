#include "common/wire/neighbour.h"

enum {
    ROUTER_SOLICITATION = 133,
    ROUTER_ADVERTISEMENT = 134,
    NEIGHBOUR_SOLICITATION = 135,
    NEIGHBOUR_ADVERTISEMENT = 136,
};

enum { OPTION_PREFIX = 3, OPTION_MTU = 5, OPTION_DNS = 25 };

enum {
    ON_THIS_LINK = 255, /* a hop limit that shows that no router has forwarded the packet */
    SUGGESTED_HOP_LIMIT = 64,
    FLAG_OTHER_CONFIGURATION = 0x40,
    FLAG_AUTONOMOUS = 0x40,
    FLAGS_ROUTER_SOLICITED = 0xc0,
};

#define FOR_EVER UINT32_MAX

static const struct ip_address all_nodes = {IPV6_SIZE, {0xff, 0x02, [15] = 1}};
static const struct ip_address all_routers = {IPV6_SIZE, {0xff, 0x02, [15] = 2}};

void server_list_write(struct writer *writer, const struct server_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        write_bytes(writer, ip_bytes(&list->addresses[i]));
}

void server_list_read(struct reader *reader, size_t address_size, struct server_list *list)
{
    while (reader->left) {
        struct ip_address address = ip_from_bytes(read_bytes(reader, address_size));

        if (address.size && list->count < ARRAY_SIZE(list->addresses))
            list->addresses[list->count++] = address;
    }
}

struct ip_address link_local_address(uint64_t interface_id)
{
    struct ip_address address = {.size = IPV6_SIZE};
    struct writer writer = WRITER_OF(address.octets);

    write_u64(&writer, 0xfe80ULL << 48);
    write_u64(&writer, interface_id);
    return address;
}

static void write_message(struct writer *writer, const struct ip_address *source,
                          const struct ip_address *destination, struct bytes message)
{
    packet_write(writer, &(struct packet){.source = *source,
                                          .destination = *destination,
                                          .protocol = IPPROTO_ICMPV6,
                                          .hop_limit = ON_THIS_LINK,
                                          .payload = message});
}

/* A cursor past the checksum. It starts failed unless this is a valid message of that type. */
static struct reader read_message(const struct packet *packet, uint8_t type)
{
    struct reader reader = reader_of(packet->payload);

    if (packet->protocol != IPPROTO_ICMPV6 || packet->source.size != IPV6_SIZE ||
        packet->part != PACKET_WHOLE || packet->hop_limit != ON_THIS_LINK ||
        read_u32(&reader) >> 16 != (uint32_t)type << 8 || !packet_checksums_hold(packet))
        reader_fail(&reader);
    return reader;
}

void router_solicitation_write(struct writer *writer, const struct ip_address *source)
{
    static const uint8_t message[8] = {ROUTER_SOLICITATION};

    write_message(writer, source, &all_routers, BYTES_OF(message));
}

bool is_router_solicitation(const struct packet *packet)
{
    return read_message(packet, ROUTER_SOLICITATION).left >= 4;
}

/* An option's size counts in units of 8 octets. */
static void begin_option(struct writer *writer, uint8_t type, size_t size)
{
    write_u8(writer, type);
    write_uint(writer, size / 8, 1);
}

void router_advertisement_write(struct writer *writer, const struct ip_address *source,
                                const struct router_advertisement *advertisement)
{
    uint8_t buffer[256];
    struct writer message = WRITER_OF(buffer);

    write_u32(&message, (uint32_t)ROUTER_ADVERTISEMENT << 24);
    write_u8(&message, SUGGESTED_HOP_LIMIT);
    write_u8(&message, advertisement->other_configuration ? FLAG_OTHER_CONFIGURATION : 0);
    write_u16(&message, advertisement->router_lifetime);
    write_u64(&message, 0); /* the UE chooses its reachable time and retransmission timer */

    begin_option(&message, OPTION_PREFIX, 32);
    write_u8(&message, advertisement->prefix.length);
    write_u8(&message, FLAG_AUTONOMOUS);
    write_u32(&message, FOR_EVER);
    write_u32(&message, FOR_EVER);
    write_u32(&message, 0);
    write_bytes(&message, BYTES_OF(advertisement->prefix.address.octets));

    if (advertisement->mtu) {
        begin_option(&message, OPTION_MTU, 8);
        write_uint(&message, advertisement->mtu, 6);
    }
    if (advertisement->dns.count) {
        begin_option(&message, OPTION_DNS, 8 + IPV6_SIZE * advertisement->dns.count);
        write_uint(&message, FOR_EVER, 6);
        server_list_write(&message, &advertisement->dns);
    }
    write_message(writer, source, &all_nodes, written(&message));
}

static void read_option(struct reader *option, uint8_t type,
                        struct router_advertisement *advertisement)
{
    if (type == OPTION_PREFIX) {
        advertisement->prefix.length = read_u8(option);
        read_bytes(option, 13);
        advertisement->prefix.address = ip_from_bytes(read_bytes(option, IPV6_SIZE));
    } else if (type == OPTION_MTU) {
        advertisement->mtu = (uint32_t)read_uint(option, 6);
    } else if (type == OPTION_DNS) {
        read_bytes(option, 6);
        server_list_read(option, IPV6_SIZE, &advertisement->dns);
    }
}

bool router_advertisement_read(const struct packet *packet,
                               struct router_advertisement *advertisement)
{
    struct reader reader = read_message(packet, ROUTER_ADVERTISEMENT);

    *advertisement = (struct router_advertisement){0};
    advertisement->other_configuration = read_u16(&reader) & FLAG_OTHER_CONFIGURATION;
    advertisement->router_lifetime = read_u16(&reader);
    read_u64(&reader);
    while (reader.left) {
        uint8_t type = read_u8(&reader);
        size_t size = 8 * (size_t)read_u8(&reader);

        if (!size)
            return false;

        struct reader option = read_nested(&reader, size - 2);

        read_option(&option, type, advertisement);
        if (option.failed)
            return false;
    }
    return !reader.failed;
}

bool neighbour_solicitation_read(const struct packet *packet, struct ip_address *target)
{
    struct reader reader = read_message(packet, NEIGHBOUR_SOLICITATION);

    read_u32(&reader);
    *target = ip_from_bytes(read_bytes(&reader, IPV6_SIZE));
    return !reader.failed;
}

void neighbour_advertisement_write(struct writer *writer, const struct ip_address *router,
                                   const struct ip_address *destination)
{
    uint8_t message[8 + IPV6_SIZE] = {NEIGHBOUR_ADVERTISEMENT, [4] = FLAGS_ROUTER_SOLICITED};

    memcpy(message + 8, router->octets, IPV6_SIZE);
    write_message(writer, router, destination, BYTES_OF(message));
}
