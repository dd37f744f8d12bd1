/* Varints are little-endian groups of 7 bits. Slots are one field: index, length, struct, ... */
#include "store/schema.h"

#include "common/base/ip.h"

static inline void write_varint(struct writer *writer, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        write_u8(writer, (uint8_t)(value | 0x80));
    write_u8(writer, (uint8_t)value);
}

static inline uint64_t read_varint(struct reader *reader)
{
    uint64_t value = 0;

    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t octet = read_u8(reader);

        if (shift == 63 && octet > 1)
            break;
        value |= (octet & 0x7f) << shift;
        if (octet < 0x80)
            return value;
    }
    reader_fail(reader);
    return 0;
}

static inline uint64_t get_number(const void *member, size_t size)
{
    union {
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
    } number;

    switch (size) {
    case 1:
        return *(const uint8_t *)member;
    case 2:
        memcpy(&number, member, 2);
        return number.u16;
    case 4:
        memcpy(&number, member, 4);
        return number.u32;
    default:
        memcpy(&number, member, 8);
        return number.u64;
    }
}

static inline void set_number(void *member, size_t size, uint64_t value)
{
    switch (size) {
    case 1:
        *(uint8_t *)member = (uint8_t)value;
        break;
    case 2:
        memcpy(member, &(uint16_t){(uint16_t)value}, 2);
        break;
    case 4:
        memcpy(member, &(uint32_t){(uint32_t)value}, 4);
        break;
    default:
        memcpy(member, &value, 8);
    }
}

static inline bool is_zero(const uint8_t *memory, size_t size)
{
    return !memory[0] && memcmp(memory, memory + 1, size - 1) == 0;
}

static bool is_set(const struct field *field, const uint8_t *value);

/* Most slots are free and begin with a number, so that case is kept short. */
static inline bool slot_is_in_use(const struct field *first, const uint8_t *slot)
{
    return first->type == FIELD_NUMBER ? get_number(slot + first->offset, first->size)
                                       : is_set(first, slot);
}

static bool struct_is_set(const struct schema *schema, const uint8_t *value)
{
    for (size_t i = 0; i < schema->field_count; i++)
        if (is_set(&schema->fields[i], value))
            return true;
    return schema->unknown >= 0 && ((const struct bytes *)(value + schema->unknown))->size;
}

static bool is_set(const struct field *field, const uint8_t *value)
{
    const uint8_t *member = value + field->offset;

    switch (field->type) {
    case FIELD_NUMBER:
        return get_number(member, field->size);
    case FIELD_OCTETS:
        return !is_zero(member, field->size);
    case FIELD_TEXT:
        return member[0];
    case FIELD_VIEW:
        return ((const struct bytes *)member)->size;
    case FIELD_IP:
        return ((const struct ip_address *)member)->size;
    case FIELD_STRUCT:
        return struct_is_set(field->schema, member);
    case FIELD_SLOTS:
        for (size_t at = 0; at < field->size; at += field->schema->size)
            if (slot_is_in_use(field->schema->fields, member + at))
                return true;
    }
    return false;
}

/* Most lengths take one byte, so one is set aside, and a longer body moves up afterwards. */
static size_t body_begin(struct writer *writer)
{
    write_u8(writer, 0);
    return writer->size;
}

static void body_end(struct writer *writer, size_t start)
{
    size_t length = writer->size - start;
    size_t extra = 0;

    for (size_t rest = length >> 7; rest; rest >>= 7)
        extra++;
    if (!write_space(writer, extra))
        return;
    if (extra)
        memmove(writer->data + start + extra, writer->data + start, length);
    write_varint(&(struct writer){.data = writer->data + start - 1, .capacity = 1 + extra}, length);
}

static void write_slots(struct writer *writer, const struct field *field, const uint8_t *slots)
{
    const struct schema *schema = field->schema;
    const struct field first = schema->fields[0];

    for (size_t index = 0, at = 0, size = field->size, step = schema->size; at < size;
         index++, at += step) {
        if (!slot_is_in_use(&first, slots + at))
            continue;
        write_varint(writer, index);

        size_t start = body_begin(writer);

        schema_write(writer, schema, slots + at);
        body_end(writer, start);
    }
}

static void write_body(struct writer *writer, const struct field *field, const uint8_t *member)
{
    switch (field->type) {
    case FIELD_TEXT:
        write_bytes(writer, (struct bytes){member, strnlen((const char *)member, field->size - 1)});
        break;
    case FIELD_VIEW:
        write_bytes(writer, *(const struct bytes *)member);
        break;
    case FIELD_IP:
        write_bytes(writer, ip_bytes((const struct ip_address *)member));
        break;
    case FIELD_STRUCT:
        schema_write(writer, field->schema, member);
        break;
    case FIELD_SLOTS:
        write_slots(writer, field, member);
        break;
    default:
        write_bytes(writer, (struct bytes){member, field->size});
    }
}

/* A struct or an array is written on trial, since finding out first would walk it twice. */
static inline bool is_worth_writing(const struct field *field, const uint8_t *value)
{
    enum { QUICKLY_COMPARED = 512 };

    if (field->type != FIELD_STRUCT && field->type != FIELD_SLOTS)
        return is_set(field, value);
    return field->size > QUICKLY_COMPARED || !is_zero(value + field->offset, field->size);
}

void schema_write(struct writer *writer, const struct schema *schema, const void *value)
{
    const struct field *end = schema->fields + schema->field_count;

    for (const struct field *field = schema->fields; field < end; field++) {
        const uint8_t *member = (const uint8_t *)value + field->offset;

        if (field->type == FIELD_NUMBER) {
            uint64_t number = get_number(member, field->size);

            if (number) {
                write_varint(writer, (uint64_t)field->tag << 1);
                write_varint(writer, number);
            }
        } else if (is_worth_writing(field, value)) {
            struct writer before = *writer;

            write_varint(writer, (uint64_t)field->tag << 1 | 1);

            size_t start = body_begin(writer);

            write_body(writer, field, member);
            if (writer->failed ? !is_set(field, value) : writer->size == start)
                *writer = before;
            else
                body_end(writer, start);
        }
    }
    if (schema->unknown >= 0)
        write_bytes(writer, *(const struct bytes *)((const uint8_t *)value + schema->unknown));
}

static bool read_struct(struct bytes bytes, const struct schema *schema, uint8_t *value);

static bool read_slots(struct bytes bytes, const struct field *field, uint8_t *slots)
{
    const struct schema *schema = field->schema;
    struct reader reader = reader_of(bytes);
    size_t count = field->size / schema->size;

    for (uint64_t least = 0; reader.left;) {
        uint64_t index = read_varint(&reader);
        struct bytes body = read_bytes(&reader, read_varint(&reader));

        if (index < least || index >= count ||
            !read_struct(body, schema, slots + index * schema->size))
            return false;
        least = index + 1;
    }
    return !reader.failed;
}

static bool read_body(struct bytes body, const struct field *field, uint8_t *member)
{
    switch (field->type) {
    case FIELD_OCTETS:
        if (body.size != field->size)
            return false;
        memcpy(member, body.data, body.size);
        return true;
    case FIELD_TEXT:
        if (body.size >= field->size || memchr(body.data, 0, body.size))
            return false;
        memcpy(member, body.data, body.size);
        return true;
    case FIELD_VIEW:
        *(struct bytes *)member = body;
        return true;
    case FIELD_IP:
        *(struct ip_address *)member = ip_from_bytes(body);
        return ((struct ip_address *)member)->size;
    case FIELD_STRUCT:
        return read_struct(body, field->schema, member);
    case FIELD_SLOTS:
        return read_slots(body, field, member);
    default:
        return false;
    }
}

static inline bool read_number(uint64_t number, const struct field *field, uint8_t *member)
{
    if (field->type != FIELD_NUMBER ||
        number > (field->most ? field->most : UINT64_MAX >> (64 - 8 * field->size)))
        return false;
    set_number(member, field->size, number);
    return true;
}

static bool read_struct(struct bytes bytes, const struct schema *schema, uint8_t *value)
{
    const struct field *field = schema->fields;
    const struct field *end = field + schema->field_count;
    struct reader reader = reader_of(bytes);
    struct bytes unknown = {0};

    while (reader.left) {
        struct bytes rest = {reader.data, reader.left};
        uint64_t key = read_varint(&reader);
        uint64_t number = read_varint(&reader);
        struct bytes body = read_bytes(&reader, key & 1 ? number : 0);

        while (field < end && field->tag < key >> 1)
            field++;
        if (reader.failed)
            return false;
        if (key >> 1 > end[-1].tag) {
            unknown = unknown.size ? unknown : rest;
            continue;
        }
        if (field == end || field->tag != key >> 1 ||
            !(key & 1 ? read_body(body, field, value + field->offset)
                      : read_number(number, field, value + field->offset)))
            return false;
        field++;
    }
    if (schema->unknown < 0)
        return !unknown.size;
    *(struct bytes *)(value + schema->unknown) = unknown;
    return true;
}

bool schema_read(struct bytes bytes, const struct schema *schema, void *value)
{
    memset(value, 0, schema->size);
    return read_struct(bytes, schema, value);
}

uint64_t schema_digest(const struct schema *schema, const void *value)
{
    uint8_t buffer[2048];
    struct writer writer = WRITER_OF(buffer);

    schema_write(&writer, schema, value);
    return bytes_hash(written(&writer));
}
