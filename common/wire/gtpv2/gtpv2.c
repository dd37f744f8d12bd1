#include "common/wire/gtpv2/gtpv2.h"

enum { VERSION_SHIFT = 5, HAS_PIGGYBACK = 0x10, HAS_TEID = 0x08, UNCOUNTED_OCTETS = 4 };

enum role { TRIGGERED, INITIAL, COMMAND };

#define PAIR(request, its_role, request_name, response, response_name) \
    [GTPV2_##request] = {request_name, its_role, GTPV2_##response},    \
    [GTPV2_##response] = {response_name, TRIGGERED, 0}
#define REQUEST(stem, name) \
    PAIR(stem##_REQUEST, INITIAL, name " Request", stem##_RESPONSE, name " Response")
#define COMMAND(stem, name) \
    PAIR(stem##_COMMAND, COMMAND, name " Command", stem##_FAILURE, name " Failure Indication")
#define NOTIFICATION(stem, name)                                                 \
    PAIR(stem##_NOTIFICATION, INITIAL, name " Notification", stem##_ACKNOWLEDGE, \
         name " Acknowledge")

static const struct {
    const char *name;
    enum role role;
    uint8_t reply;
} types[UINT8_MAX + 1] = {
    REQUEST(ECHO, "Echo"),
    [GTPV2_VERSION_NOT_SUPPORTED] = {"Version Not Supported Indication", TRIGGERED, 0},
    REQUEST(CREATE_SESSION, "Create Session"),
    REQUEST(MODIFY_BEARER, "Modify Bearer"),
    REQUEST(DELETE_SESSION, "Delete Session"),
    REQUEST(CHANGE_NOTIFICATION, "Change Notification"),
    COMMAND(MODIFY_BEARER, "Modify Bearer"),
    COMMAND(DELETE_BEARER, "Delete Bearer"),
    COMMAND(BEARER_RESOURCE, "Bearer Resource"),
    [GTPV2_DOWNLINK_DATA_FAILURE] = {"Downlink Data Notification Failure Indication", INITIAL, 0},
    [GTPV2_TRACE_ACTIVATION] = {"Trace Session Activation", INITIAL, 0},
    [GTPV2_TRACE_DEACTIVATION] = {"Trace Session Deactivation", INITIAL, 0},
    REQUEST(CREATE_BEARER, "Create Bearer"),
    REQUEST(UPDATE_BEARER, "Update Bearer"),
    REQUEST(DELETE_BEARER, "Delete Bearer"),
    REQUEST(IDENTIFICATION, "Identification"),
    [GTPV2_CONTEXT_REQUEST] = {"Context Request", INITIAL, GTPV2_CONTEXT_RESPONSE},
    PAIR(CONTEXT_RESPONSE, TRIGGERED, "Context Response", CONTEXT_ACKNOWLEDGE,
         "Context Acknowledge"),
    REQUEST(FORWARD_RELOCATION, "Forward Relocation"),
    NOTIFICATION(RELOCATION_COMPLETE, "Forward Relocation Complete"),
    NOTIFICATION(FORWARD_ACCESS_CONTEXT, "Forward Access Context"),
    REQUEST(RELOCATION_CANCEL, "Relocation Cancel"),
    [GTPV2_CONFIGURATION_TRANSFER_TUNNEL] = {"Configuration Transfer Tunnel", INITIAL, 0},
    REQUEST(CREATE_FORWARDING, "Create Indirect Data Forwarding Tunnel"),
    REQUEST(DELETE_FORWARDING, "Delete Indirect Data Forwarding Tunnel"),
    REQUEST(RELEASE_ACCESS_BEARERS, "Release Access Bearers"),
    NOTIFICATION(DOWNLINK_DATA, "Downlink Data"),
};

const char *gtpv2_name(uint8_t type)
{
    return types[type].name;
}

bool gtpv2_is_initial(uint8_t type)
{
    return types[type].role != TRIGGERED;
}

bool gtpv2_is_command(uint8_t type)
{
    return types[type].role == COMMAND;
}

uint8_t gtpv2_reply_type(uint8_t type)
{
    return types[type].reply;
}

bool gtpv2_answers(uint8_t type, uint8_t request)
{
    if (type == GTPV2_CREATE_BEARER_REQUEST || type == GTPV2_UPDATE_BEARER_REQUEST ||
        type == GTPV2_DELETE_BEARER_REQUEST)
        return gtpv2_is_command(request);
    return type && type == types[request].reply;
}

enum gtpv2_framing gtpv2_packet_read(struct bytes datagram, struct gtpv2_packet *packet)
{
    struct reader reader = reader_of(datagram);
    struct gtpv2_header *header = &packet->header;
    uint8_t flags = read_u8(&reader);

    *packet = (struct gtpv2_packet){.header.version = flags >> VERSION_SHIFT};
    if (!reader.failed && header->version != GTPV2_VERSION)
        return GTPV2_OTHER_VERSION;
    header->piggyback = flags & HAS_PIGGYBACK;
    header->type = read_u8(&reader);

    size_t size = UNCOUNTED_OCTETS + read_u16(&reader);

    header->teid = flags & HAS_TEID ? read_u32(&reader) : 0;
    header->sequence = read_u32(&reader) >> 8;
    if (reader.failed)
        return GTPV2_NO_HEADER;

    size_t header_size = datagram.size - reader.left;
    bool fits =
        size >= header_size && (header->piggyback ? size <= datagram.size : size == datagram.size);

    packet->whole = (struct bytes){datagram.data, fits ? size : datagram.size};
    packet->body = read_bytes(&reader, packet->whole.size - header_size);
    packet->rest = read_rest(&reader);
    return fits ? GTPV2_FRAMED : GTPV2_WRONG_LENGTH;
}

struct length_mark gtpv2_begin(struct writer *writer, const struct gtpv2_header *header)
{
    bool has_teid = header->type > GTPV2_VERSION_NOT_SUPPORTED;

    write_u8(writer, GTPV2_VERSION << VERSION_SHIFT | (header->piggyback ? HAS_PIGGYBACK : 0) |
                         (has_teid ? HAS_TEID : 0));
    write_u8(writer, header->type);

    struct length_mark length = length_begin(writer, 2);

    if (has_teid)
        write_u32(writer, header->teid);
    write_u32(writer, header->sequence << 8);
    return length;
}

void gtpv2_set_sequence(uint8_t *message, uint32_t sequence)
{
    uint8_t *field = message + UNCOUNTED_OCTETS + (message[0] & HAS_TEID ? 4 : 0);

    write_uint(&(struct writer){.data = field, .capacity = 3}, sequence, 3);
}

void gtpv2_set_piggyback(uint8_t *message, bool piggyback)
{
    message[0] = (uint8_t)((message[0] & ~HAS_PIGGYBACK) | (piggyback ? HAS_PIGGYBACK : 0));
}

bool gtpv2_ie_next(struct reader *elements, struct gtpv2_ie *ie)
{
    if (!elements->left)
        return false;
    ie->type = read_u8(elements);

    size_t size = read_u16(elements);

    ie->instance = read_u8(elements) & 15;
    ie->value = read_nested(elements, size);
    return !elements->failed;
}

struct reader gtpv2_ie_find(struct bytes elements, uint8_t type, uint8_t instance)
{
    struct reader cursor = reader_of(elements);

    for (struct gtpv2_ie ie; gtpv2_ie_next(&cursor, &ie);)
        if (ie.type == type && ie.instance == instance)
            return ie.value;
    return (struct reader){.failed = true};
}

struct length_mark gtpv2_ie_begin(struct writer *writer, uint8_t type, uint8_t instance)
{
    write_u8(writer, type);

    struct length_mark length = length_begin(writer, 2);

    write_u8(writer, instance);
    return length;
}

/* The length does not count the octet with the instance, which follows it. */
void gtpv2_ie_end(struct writer *writer, struct length_mark mark)
{
    if (writer->failed)
        return;
    writer->size--;
    length_end(writer, mark);
    writer->size++;
}
