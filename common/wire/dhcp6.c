/* DHCPv6: a type and a transaction, then options, some of which hold options (RFC 8415 21). */
#include "common/wire/dhcp.h"

enum {
    OPTION_CLIENT_ID = 1,
    OPTION_SERVER_ID = 2,
    OPTION_IA_NA = 3,
    OPTION_REQUEST = 6,
    OPTION_STATUS = 13,
    OPTION_RAPID_COMMIT = 14,
    OPTION_SIP_SERVERS = 22,
    OPTION_DNS = 23,
    OPTION_IA_PD = 25,
    OPTION_IA_PREFIX = 26,
    OPTION_PD_EXCLUDE = 67,
};

const struct ip_address dhcp6_all_servers = {IPV6_SIZE, {0xff, 0x02, [13] = 1, [15] = 2}};

static struct length_mark begin_option(struct writer *writer, uint16_t code)
{
    write_u16(writer, code);
    return length_begin(writer, 2);
}

static void write_id(struct writer *writer, uint16_t code, struct bytes id)
{
    if (!id.size)
        return;

    struct length_mark length = begin_option(writer, code);

    write_bytes(writer, id);
    length_end(writer, length);
}

static void write_number(struct writer *writer, uint16_t code, uint16_t value)
{
    write_u16(writer, code);
    write_u16(writer, 2);
    write_u16(writer, value);
}

static void write_servers(struct writer *writer, uint16_t code, const struct server_list *list)
{
    if (!list->count)
        return;

    struct length_mark length = begin_option(writer, code);

    server_list_write(writer, list);
    length_end(writer, length);
}

/* RFC 6603 4.2: only the bits that follow the delegated prefix, from the left of an octet. */
static void write_exclusion(struct writer *writer, const struct dhcp6_association *association)
{
    const struct ip_prefix *excluded = &association->excluded;
    size_t bits = excluded->length - association->prefix.length;
    size_t size = (bits + 7) / 8;
    uint64_t subnet = ip_subnet_index(&association->prefix, excluded->length, &excluded->address);
    struct length_mark length = begin_option(writer, OPTION_PD_EXCLUDE);

    write_u8(writer, excluded->length);
    write_uint(writer, subnet << (8 * size - bits), size);
    length_end(writer, length);
}

static void write_prefix(struct writer *writer, const struct dhcp6_association *association)
{
    struct length_mark length = begin_option(writer, OPTION_IA_PREFIX);

    write_u32(writer, DHCP_FOR_EVER);
    write_u32(writer, DHCP_FOR_EVER);
    write_u8(writer, association->prefix.length);
    write_bytes(writer, ip_bytes(&association->prefix.address));
    if (association->excluded.length > association->prefix.length)
        write_exclusion(writer, association);
    length_end(writer, length);
}

static void write_association(struct writer *writer, uint16_t code,
                              const struct dhcp6_association *association)
{
    if (!association->present)
        return;

    struct length_mark length = begin_option(writer, code);
    uint32_t renewal_time = association->prefix.address.size ? DHCP_FOR_EVER : 0;

    write_u32(writer, association->id);
    write_u32(writer, renewal_time);
    write_u32(writer, renewal_time);
    if (association->prefix.address.size)
        write_prefix(writer, association);
    if (association->status)
        write_number(writer, OPTION_STATUS, association->status);
    length_end(writer, length);
}

void dhcp6_write(struct writer *writer, const struct dhcp6_message *message)
{
    write_u8(writer, message->type);
    write_uint(writer, message->transaction, 3);
    write_id(writer, OPTION_CLIENT_ID, message->client_id);
    write_id(writer, OPTION_SERVER_ID, message->server_id);
    if (message->rapid_commit)
        begin_option(writer, OPTION_RAPID_COMMIT);
    if (message->wants_exclusion)
        write_number(writer, OPTION_REQUEST, OPTION_PD_EXCLUDE);
    if (message->has_status)
        write_number(writer, OPTION_STATUS, message->status);
    write_association(writer, OPTION_IA_NA, &message->addresses);
    write_association(writer, OPTION_IA_PD, &message->delegation);
    write_servers(writer, OPTION_DNS, &message->dns);
    write_servers(writer, OPTION_SIP_SERVERS, &message->sip_servers);
}

typedef void option_reader(struct reader *option, uint16_t code, void *result);

static void read_options(struct reader *reader, option_reader *read_option, void *result)
{
    while (reader->left) {
        uint16_t code = read_u16(reader);
        struct reader option = read_nested(reader, read_u16(reader));

        read_option(&option, code, result);
        if (option.failed)
            reader_fail(reader);
    }
}

static void read_prefix_option(struct reader *option, uint16_t code, void *result)
{
    struct dhcp6_association *association = result;

    if (code != OPTION_PD_EXCLUDE)
        return;

    uint8_t length = read_u8(option);
    size_t bits = (size_t)length - association->prefix.length;
    size_t size = (bits + 7) / 8;

    if (length <= association->prefix.length || length > 128 || bits > 64) {
        reader_fail(option);
        return;
    }

    uint64_t subnet = read_uint(option, size) >> (8 * size - bits);

    association->excluded =
        (struct ip_prefix){ip_subnet(&association->prefix, length, subnet), length};
}

static void read_association_option(struct reader *option, uint16_t code, void *result)
{
    struct dhcp6_association *association = result;

    if (code == OPTION_STATUS) {
        association->status = read_u16(option);
    } else if (code == OPTION_IA_PREFIX) {
        read_u64(option); /* lifetimes */
        association->prefix.length = read_u8(option);
        association->prefix.address = ip_from_bytes(read_bytes(option, IPV6_SIZE));
        association->excluded = (struct ip_prefix){0};
        read_options(option, read_prefix_option, association);
    }
}

/* Of several associations of a kind, the first is kept. */
static void read_association(struct reader *option, struct dhcp6_association *association)
{
    if (association->present)
        return;
    association->present = true;
    association->id = read_u32(option);
    read_u64(option); /* T1, T2 */
    read_options(option, read_association_option, association);
}

static void read_message_option(struct reader *option, uint16_t code, void *result)
{
    struct dhcp6_message *message = result;

    switch (code) {
    case OPTION_CLIENT_ID:
        message->client_id = read_rest(option);
        break;
    case OPTION_SERVER_ID:
        message->server_id = read_rest(option);
        break;
    case OPTION_RAPID_COMMIT:
        message->rapid_commit = true;
        break;
    case OPTION_REQUEST:
        while (option->left)
            message->wants_exclusion |= read_u16(option) == OPTION_PD_EXCLUDE;
        break;
    case OPTION_STATUS:
        message->has_status = true;
        message->status = read_u16(option);
        break;
    case OPTION_IA_NA:
        read_association(option, &message->addresses);
        break;
    case OPTION_IA_PD:
        read_association(option, &message->delegation);
        break;
    case OPTION_DNS:
        server_list_read(option, IPV6_SIZE, &message->dns);
        break;
    case OPTION_SIP_SERVERS:
        server_list_read(option, IPV6_SIZE, &message->sip_servers);
        break;
    default:
        break;
    }
}

bool dhcp6_read(struct bytes bytes, struct dhcp6_message *message)
{
    struct reader reader = reader_of(bytes);

    *message = (struct dhcp6_message){.type = read_u8(&reader)};
    message->transaction = (uint32_t)read_uint(&reader, 3);
    read_options(&reader, read_message_option, message);
    return !reader.failed;
}
