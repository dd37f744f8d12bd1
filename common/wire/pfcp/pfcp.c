/* The PFCP header (TS 29.244 7.2.2), and the walk over the tables in each direction. */
#include "common/wire/pfcp/tables.h"

enum { VERSION = 1, HAS_SEID = 1, FIXED_HEADER_SIZE = 4, SEID_SIZE = 8 };

/* Has the layout of struct pfcp_pdrs and its kin. */
struct list {
    const uint8_t *items;
    size_t count;
};

static struct list list_at(const void *value)
{
    struct list list;

    memcpy(&list, value, sizeof list);
    return list;
}

static uint32_t load_integer(const void *value, size_t width)
{
    if (width == 4)
        return *(const uint32_t *)value;
    return width == 2 ? *(const uint16_t *)value : *(const uint8_t *)value;
}

static void store_integer(void *value, size_t width, uint64_t number)
{
    if (width == 4)
        *(uint32_t *)value = (uint32_t)number;
    else if (width == 2)
        *(uint16_t *)value = (uint16_t)number;
    else
        *(uint8_t *)value = (uint8_t)number;
}

static bool is_set(const struct pfcp_ie *ie, const uint8_t *value)
{
    if (ie->is_set)
        return ie->is_set(value);
    if (!ie->members)
        return load_integer(value, ie->width);
    for (const struct pfcp_field *field = ie->members; field->ie; field++)
        if (is_set(field->ie, value + field->offset))
            return true;
    return false;
}

static void write_fields(struct writer *writer, const struct pfcp_field *field,
                         const uint8_t *parent);

static void write_ie(struct writer *writer, const struct pfcp_ie *ie, const uint8_t *value)
{
    write_u16(writer, ie->type);

    struct length_mark length = length_begin(writer, 2);

    if (ie->members)
        write_fields(writer, ie->members, value);
    else if (ie->width)
        write_uint(writer, load_integer(value, ie->width), ie->width);
    else
        ie->write(writer, value);
    length_end(writer, length);
}

static void write_list(struct writer *writer, const struct pfcp_field *field, struct list list)
{
    writer->failed |= list.count > field->capacity;
    for (size_t i = 0; i < list.count && !writer->failed; i++)
        write_ie(writer, field->ie, list.items + i * field->item_size);
}

static void write_fields(struct writer *writer, const struct pfcp_field *field,
                         const uint8_t *parent)
{
    for (; field->ie; field++) {
        const uint8_t *value = parent + field->offset;
        bool zero_counts = field->presence == PFCP_MANDATORY && field->ie->width;

        if (field->capacity)
            write_list(writer, field, list_at(value));
        else if (zero_counts || is_set(field->ie, value))
            write_ie(writer, field->ie, value);
    }
}

bool pfcp_encode(struct writer *writer, const struct pfcp_message *message)
{
    const struct pfcp_layout *layout = pfcp_layout(message->type);
    bool has_seid = message->type >= PFCP_SESSION_ESTABLISHMENT_REQUEST;

    if (!layout)
        return false;
    write_u8(writer, VERSION << 5 | (has_seid ? HAS_SEID : 0));
    write_u8(writer, message->type);

    struct length_mark length = length_begin(writer, 2);

    if (has_seid)
        write_u64(writer, message->seid);
    write_u32(writer, message->sequence << 8);
    write_fields(writer, layout->fields, (const uint8_t *)message);
    length_end(writer, length);
    return !writer->failed;
}

struct decoder {
    uint8_t *storage;
    struct pfcp_error error;
};

static bool refuse(struct decoder *decoder, uint8_t cause, uint16_t ie)
{
    decoder->error = (struct pfcp_error){cause, ie};
    return false;
}

static bool read_fields(struct decoder *decoder, struct reader *reader,
                        const struct pfcp_field *fields, uint8_t *parent);

static bool read_ie(struct decoder *decoder, struct reader *reader, const struct pfcp_ie *ie,
                    uint8_t *value)
{
    bool makes_sense = true;

    if (ie->members)
        return read_fields(decoder, reader, ie->members, value);
    if (ie->width)
        store_integer(value, ie->width, read_uint(reader, ie->width));
    else
        makes_sense = ie->read(reader, value);
    if (reader->failed)
        return refuse(decoder, PFCP_INVALID_LENGTH, ie->type);
    return makes_sense || refuse(decoder, PFCP_MANDATORY_IE_INCORRECT, ie->type);
}

static bool read_item(struct decoder *decoder, struct reader *reader,
                      const struct pfcp_field *field, uint8_t *value)
{
    if (!decoder->storage)
        return true;

    uint8_t *items = decoder->storage + field->storage_offset;
    size_t count = list_at(value).count;
    uint8_t *item = items + count * field->item_size;

    if (count == field->capacity)
        return refuse(decoder, PFCP_NO_RESOURCES, field->ie->type);
    memcpy(item, field->blank_item, field->item_size);
    memcpy(value, &(struct list){items, count + 1}, sizeof(struct list));
    return read_ie(decoder, reader, field->ie, item);
}

static bool read_fields(struct decoder *decoder, struct reader *reader,
                        const struct pfcp_field *fields, uint8_t *parent)
{
    const struct pfcp_field *field;
    uint32_t seen = 0;

    while (reader->left) {
        uint16_t type = read_u16(reader);
        struct reader content = read_nested(reader, read_u16(reader));

        if (reader->failed)
            return refuse(decoder, PFCP_INVALID_LENGTH, type);
        for (field = fields; field->ie && field->ie->type != type;)
            field++;

        uint32_t bit = 1U << (field - fields);

        /* 7.6.9 and 7.6.10: the unknown and the repeated are ignored. */
        if (!field->ie || (seen & bit && !field->capacity && field->presence != PFCP_REPEATABLE))
            continue;
        seen |= bit;
        if (field->capacity ? !read_item(decoder, &content, field, parent + field->offset)
                            : !read_ie(decoder, &content, field->ie, parent + field->offset))
            return false;
    }
    for (field = fields; field->ie; field++)
        if (field->presence == PFCP_MANDATORY && !(seen & 1U << (field - fields)))
            return refuse(decoder, PFCP_MANDATORY_IE_MISSING, field->ie->type);
    return true;
}

/* Returns the size of the message as its header gives it. */
static size_t read_header(struct reader *reader, struct pfcp_header *header)
{
    uint8_t flags = read_u8(reader);

    header->version = flags >> 5;
    header->type = read_u8(reader);

    size_t length = read_u16(reader);

    header->seid = flags & HAS_SEID ? read_u64(reader) : 0;
    header->sequence = read_u32(reader) >> 8;
    return FIXED_HEADER_SIZE + length;
}

static bool read_message(struct decoder *decoder, struct bytes bytes, struct pfcp_message *message)
{
    struct reader reader = reader_of(bytes);
    struct pfcp_header header;
    size_t size = read_header(&reader, &header);
    const struct pfcp_layout *layout = pfcp_layout(header.type);

    *message = (struct pfcp_message){
        .type = header.type, .seid = header.seid, .sequence = header.sequence};
    if (reader.failed || size != bytes.size)
        return refuse(decoder, PFCP_INVALID_LENGTH, 0);
    if (header.version != VERSION || !layout)
        return refuse(decoder, PFCP_SERVICE_NOT_SUPPORTED, 0);
    if (read_fields(decoder, &reader, layout->fields, (uint8_t *)message))
        return true;
    /* 7.6.6: a rejection needs nothing but its cause. */
    return decoder->error.cause == PFCP_MANDATORY_IE_MISSING && message->cause >= PFCP_REJECTED;
}

bool pfcp_decode(struct bytes bytes, struct pfcp_message *message, struct pfcp_storage *storage,
                 struct pfcp_error *error)
{
    struct decoder decoder = {.storage = (uint8_t *)storage};
    bool decoded = read_message(&decoder, bytes, message);

    if (error)
        *error = decoded ? (struct pfcp_error){0} : decoder.error;
    return decoded;
}

bool pfcp_peek(struct bytes bytes, struct pfcp_header *header)
{
    struct reader reader = reader_of(bytes);

    read_header(&reader, header);
    return !reader.failed;
}

bool pfcp_set_sequence(uint8_t *message, size_t size, uint32_t sequence)
{
    struct writer writer = {.data = message, .capacity = size};

    write_space(&writer, FIXED_HEADER_SIZE + (size && message[0] & HAS_SEID ? SEID_SIZE : 0));
    write_uint(&writer, sequence, 3);
    return !writer.failed;
}

uint32_t pfcp_epoch(const struct pfcp_message *response)
{
    struct reader instance = reader_of(BYTES_OF(response->instance.octets));
    uint32_t epoch = response->recovery_time ^ read_u32(&instance);

    return epoch && response->recovery_time ? epoch : response->recovery_time;
}
