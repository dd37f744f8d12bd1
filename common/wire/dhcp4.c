/* DHCPv4: the fixed BOOTP header of RFC 2131 2, then options. */
#include "common/wire/dhcp.h"

enum {
    BOOT_REQUEST = 1,
    BOOT_REPLY = 2,
    FLAG_BROADCAST = 0x8000,
    NAMES_SIZE = 64 + 128, /* sname and file */
    MAGIC_COOKIE = 0x63825363,
    LEAST_SIZE = 300, /* RFC 1542 2.1 */
    SIP_SERVERS_BY_ADDRESS = 1,
};

enum {
    OPTION_PAD = 0,
    OPTION_SUBNET_MASK = 1,
    OPTION_ROUTER = 3,
    OPTION_DNS = 6,
    OPTION_MTU = 26,
    OPTION_REQUESTED_ADDRESS = 50,
    OPTION_LEASE = 51,
    OPTION_TYPE = 53,
    OPTION_SERVER_ID = 54,
    OPTION_CLIENT_ID = 61,
    OPTION_SIP_SERVERS = 120,
    OPTION_END = 255,
};

static void write_zeros(struct writer *writer, size_t count)
{
    uint8_t *space = write_space(writer, count);

    if (space)
        memset(space, 0, count);
}

static void write_option(struct writer *writer, uint8_t code, struct bytes value)
{
    if (!value.size)
        return;
    write_u8(writer, code);

    struct length_mark length = length_begin(writer, 1);

    write_bytes(writer, value);
    length_end(writer, length);
}

static void write_number(struct writer *writer, uint8_t code, uint32_t value, uint8_t size)
{
    if (!value)
        return;
    write_u8(writer, code);
    write_u8(writer, size);
    write_uint(writer, value, size);
}

static void write_servers(struct writer *writer, uint8_t code, const struct server_list *list)
{
    if (!list->count)
        return;
    write_u8(writer, code);

    struct length_mark length = length_begin(writer, 1);

    if (code == OPTION_SIP_SERVERS)
        write_u8(writer, SIP_SERVERS_BY_ADDRESS);
    server_list_write(writer, list);
    length_end(writer, length);
}

void dhcp4_write(struct writer *writer, const struct dhcp4_message *message)
{
    uint8_t type = message->type;
    size_t start = writer->size;

    write_u8(writer, type == DHCP4_OFFER || type == DHCP4_ACK || type == DHCP4_NAK ? BOOT_REPLY
                                                                                   : BOOT_REQUEST);
    write_u8(writer, message->hardware_type);
    write_u8(writer, message->hardware_size);
    write_u8(writer, 0); /* hops */
    write_u32(writer, message->transaction);
    write_u32(writer, message->broadcast ? FLAG_BROADCAST : 0); /* secs, flags */
    write_bytes(writer, (struct bytes){message->client_address.octets, IPV4_SIZE});
    write_bytes(writer, (struct bytes){message->your_address.octets, IPV4_SIZE});
    write_u64(writer, 0); /* siaddr, giaddr */
    write_bytes(writer, BYTES_OF(message->hardware_address));
    write_zeros(writer, NAMES_SIZE);
    write_u32(writer, MAGIC_COOKIE);

    write_number(writer, OPTION_TYPE, type, 1);
    write_option(writer, OPTION_SERVER_ID, ip_bytes(&message->server_id));
    write_option(writer, OPTION_CLIENT_ID, message->client_id);
    write_option(writer, OPTION_REQUESTED_ADDRESS, ip_bytes(&message->requested_address));
    write_number(writer, OPTION_LEASE, message->lease_seconds, 4);
    write_option(writer, OPTION_SUBNET_MASK, ip_bytes(&message->subnet_mask));
    write_option(writer, OPTION_ROUTER, ip_bytes(&message->router));
    write_servers(writer, OPTION_DNS, &message->dns);
    write_number(writer, OPTION_MTU, message->mtu, 2);
    write_servers(writer, OPTION_SIP_SERVERS, &message->sip_servers);
    write_u8(writer, OPTION_END);
    write_zeros(writer, LEAST_SIZE - min_u64(writer->size - start, LEAST_SIZE));
}

/* 0.0.0.0 is no address. */
static struct ip_address read_address(struct reader *reader)
{
    static const uint8_t unspecified[IPV4_SIZE];
    struct bytes octets = read_bytes(reader, IPV4_SIZE);

    return bytes_equal(octets, BYTES_OF(unspecified)) ? (struct ip_address){0}
                                                      : ip_from_bytes(octets);
}

static void read_option(struct reader *option, uint8_t code, struct dhcp4_message *message)
{
    switch (code) {
    case OPTION_TYPE:
        message->type = read_u8(option);
        break;
    case OPTION_SERVER_ID:
        message->server_id = read_address(option);
        break;
    case OPTION_CLIENT_ID:
        message->client_id = read_rest(option);
        break;
    case OPTION_REQUESTED_ADDRESS:
        message->requested_address = read_address(option);
        break;
    case OPTION_LEASE:
        message->lease_seconds = read_u32(option);
        break;
    case OPTION_SUBNET_MASK:
        message->subnet_mask = read_address(option);
        break;
    case OPTION_ROUTER:
        message->router = read_address(option);
        break;
    case OPTION_DNS:
        server_list_read(option, IPV4_SIZE, &message->dns);
        break;
    case OPTION_MTU:
        message->mtu = read_u16(option);
        break;
    case OPTION_SIP_SERVERS:
        if (read_u8(option) == SIP_SERVERS_BY_ADDRESS)
            server_list_read(option, IPV4_SIZE, &message->sip_servers);
        break;
    default:
        break;
    }
}

bool dhcp4_read(struct bytes bytes, struct dhcp4_message *message)
{
    struct reader reader = reader_of(bytes);

    *message = (struct dhcp4_message){0};
    read_u8(&reader); /* op, which the message type implies */
    message->hardware_type = read_u8(&reader);
    message->hardware_size = read_u8(&reader);
    read_u8(&reader);
    message->transaction = read_u32(&reader);
    message->broadcast = read_u32(&reader) & FLAG_BROADCAST;
    message->client_address = read_address(&reader);
    message->your_address = read_address(&reader);
    read_u64(&reader);
    read_into(&reader, message->hardware_address, sizeof message->hardware_address);
    read_bytes(&reader, NAMES_SIZE);
    if (read_u32(&reader) != MAGIC_COOKIE)
        return false;
    for (uint8_t code; reader.left && (code = read_u8(&reader)) != OPTION_END;) {
        struct reader option = read_nested(&reader, code == OPTION_PAD ? 0 : read_u8(&reader));

        read_option(&option, code, message);
        if (option.failed)
            return false;
    }
    return message->type;
}
