#include "common/wire/gtpu.h"

/* The first octet (TS 29.281 5.1). */
enum {
    VERSION_MASK = 0xf0,
    VERSION_1_GTP = 0x30,
    HAS_EXTENSION = 4,
    HAS_SEQUENCE = 2,
    HAS_N_PDU = 1,
};

/* Extension header types (5.2.1). */
enum {
    EXTENSION_UDP_PORT = 0x40,
    EXTENSION_PDCP_NUMBER = 0xc0,
    EXTENSION_MUST_BE_UNDERSTOOD = 0x80,
};

/* Information elements (8). Those from 128 up carry their length. */
enum {
    IE_RECOVERY = 14,
    IE_TEID = 16,
    IE_FIRST_WITH_LENGTH = 128,
    IE_PEER_ADDRESS = 133,
    IE_EXTENSION_TYPES = 141,
};

static void read_extensions(struct reader *reader, uint8_t type, struct gtpu_message *message)
{
    while (type) {
        size_t words = read_u8(reader);

        if (!words) {
            reader_fail(reader);
            return;
        }

        struct reader content = read_nested(reader, 4 * words - 2);

        if (type == EXTENSION_UDP_PORT) {
            message->udp_port = read_u16(&content);
        } else if (type == EXTENSION_PDCP_NUMBER) {
            message->has_pdcp_number = true;
            message->pdcp_number = read_u16(&content);
        } else if (type & EXTENSION_MUST_BE_UNDERSTOOD) {
            message->unsupported_extension = type;
        }
        type = read_u8(reader);
    }
}

static bool read_unknown_tunnel(struct reader *reader, struct tunnel *tunnel)
{
    bool has_teid = false;

    while (reader->left) {
        uint8_t type = read_u8(reader);

        if (type == IE_TEID) {
            tunnel->teid = read_u32(reader);
            has_teid = true;
        } else if (type == IE_PEER_ADDRESS) {
            tunnel->address = ip_from_bytes(read_bytes(reader, read_u16(reader)));
        } else if (type >= IE_FIRST_WITH_LENGTH) {
            read_bytes(reader, read_u16(reader));
        } else if (type == IE_RECOVERY) {
            read_u8(reader);
        } else {
            return false;
        }
    }
    return !reader->failed && has_teid && tunnel->address.size;
}

bool gtpu_decode(struct bytes bytes, struct gtpu_message *message)
{
    struct reader header = reader_of(bytes);
    uint8_t flags = read_u8(&header);

    *message = (struct gtpu_message){.type = read_u8(&header)};

    size_t length = read_u16(&header);

    message->teid = read_u32(&header);

    struct reader body = read_nested(&header, length);

    if (flags & (HAS_EXTENSION | HAS_SEQUENCE | HAS_N_PDU)) {
        uint32_t optional = read_u32(&body);

        message->has_sequence = flags & HAS_SEQUENCE;
        message->sequence = message->has_sequence ? optional >> 16 : 0;
        if (flags & HAS_EXTENSION)
            read_extensions(&body, optional & 0xff, message);
    }
    if (body.failed || (flags & VERSION_MASK) != VERSION_1_GTP)
        return false;
    if (message->type == GTPU_DATA)
        message->payload = read_rest(&body);
    return message->type != GTPU_ERROR_INDICATION ||
           read_unknown_tunnel(&body, &message->unknown_tunnel);
}

static void write_extension(struct writer *writer, uint8_t type, uint16_t value)
{
    write_u8(writer, type);
    write_u8(writer, 1);
    write_u16(writer, value);
}

static void write_body(struct writer *writer, const struct gtpu_message *message)
{
    switch (message->type) {
    case GTPU_DATA:
        write_bytes(writer, message->payload);
        break;
    case GTPU_ECHO_RESPONSE:
        write_u8(writer, IE_RECOVERY);
        write_u8(writer, 0); /* 7.2.2: the restart counter is always zero */
        break;
    case GTPU_ERROR_INDICATION:
        write_u8(writer, IE_TEID);
        write_u32(writer, message->unknown_tunnel.teid);
        write_u8(writer, IE_PEER_ADDRESS);
        write_u16(writer, message->unknown_tunnel.address.size);
        write_bytes(writer, ip_bytes(&message->unknown_tunnel.address));
        break;
    case GTPU_SUPPORTED_EXTENSIONS:
        write_u8(writer, IE_EXTENSION_TYPES);
        write_u8(writer, 2);
        write_u8(writer, EXTENSION_UDP_PORT);
        write_u8(writer, EXTENSION_PDCP_NUMBER);
        break;
    default:
        break;
    }
}

bool gtpu_encode(struct writer *writer, const struct gtpu_message *message)
{
    bool has_extension = message->udp_port || message->has_pdcp_number;
    bool has_sequence =
        message->has_sequence || (message->type != GTPU_DATA && message->type != GTPU_END_MARKER);

    write_u8(writer, VERSION_1_GTP | (has_extension ? HAS_EXTENSION : 0) |
                         (has_sequence ? HAS_SEQUENCE : 0));
    write_u8(writer, message->type);

    /* The length counts from after the TEID, which follows it. */
    struct writer length = {.data = write_space(writer, 2), .capacity = 2};

    write_u32(writer, message->teid);

    size_t start = writer->size;

    if (has_extension || has_sequence) {
        write_u16(writer, message->sequence);
        write_u8(writer, 0);
        if (message->udp_port)
            write_extension(writer, EXTENSION_UDP_PORT, message->udp_port);
        if (message->has_pdcp_number)
            write_extension(writer, EXTENSION_PDCP_NUMBER, message->pdcp_number);
        write_u8(writer, 0);
    }
    write_body(writer, message);
    writer->failed |= writer->size - start > UINT16_MAX;
    if (!writer->failed)
        write_uint(&length, writer->size - start, 2);
    return !writer->failed;
}
