/*
 * Byte strings and checked cursors. All integers are big-endian.
 *
 * A cursor that runs off its end sets `failed`, and from then on reads zeros or writes nothing.
 * So a codec reads straight down and checks once, at the end.
 */
#pragma once

#include <string.h>

#include "common/base/util.h"

/* A view of memory that someone else owns. */
struct bytes {
    const uint8_t *data;
    size_t size;
};

#define BYTES_OF(array) ((struct bytes){(const uint8_t *)(array), sizeof(array)})

static inline bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

static inline struct bytes bytes_of_text(const char *text)
{
    return (struct bytes){(const uint8_t *)text, strlen(text)};
}

/* A fast 64-bit hash for tables and change detection. Its values are stored, so it is fixed. */
uint64_t bytes_hash(struct bytes bytes);
uint64_t hash_u64(uint64_t value);

/* Takes exactly 2 * size hexadecimal digits, of either case. */
bool hex_parse(const char *text, uint8_t *out, size_t size);
/* `text` has room for 2 * bytes.size + 1 characters. */
void hex_format(struct bytes bytes, char *text);

struct reader {
    const uint8_t *data;
    size_t left;
    bool failed;
};

static inline struct reader reader_of(struct bytes bytes)
{
    return (struct reader){bytes.data, bytes.size, false};
}

static inline void reader_fail(struct reader *reader)
{
    reader->failed = true;
    reader->left = 0;
}

static inline struct bytes read_bytes(struct reader *reader, size_t size)
{
    struct bytes taken = {reader->data, size};

    if (size > reader->left) {
        reader_fail(reader);
        taken.size = 0;
    } else if (size) {
        reader->data += size;
        reader->left -= size;
    }
    return taken;
}

static inline struct bytes read_rest(struct reader *reader)
{
    return read_bytes(reader, reader->left);
}

/* A cursor over the next `size` bytes, for nested data. It starts failed if they are not there. */
static inline struct reader read_nested(struct reader *reader, size_t size)
{
    struct reader nested = reader_of(read_bytes(reader, size));

    nested.failed = reader->failed;
    return nested;
}

static inline void read_into(struct reader *reader, void *out, size_t size)
{
    struct bytes taken = read_bytes(reader, size);

    if (taken.size)
        memcpy(out, taken.data, size);
    else
        memset(out, 0, size);
}

static inline uint64_t read_uint(struct reader *reader, size_t size)
{
    struct bytes taken = read_bytes(reader, size);
    uint64_t value = 0;

    for (size_t i = 0; i < taken.size; i++)
        value = value << 8 | taken.data[i];
    return value;
}

static inline uint8_t read_u8(struct reader *reader)
{
    return (uint8_t)read_uint(reader, 1);
}

static inline uint16_t read_u16(struct reader *reader)
{
    return (uint16_t)read_uint(reader, 2);
}

static inline uint32_t read_u32(struct reader *reader)
{
    return (uint32_t)read_uint(reader, 4);
}

static inline uint64_t read_u64(struct reader *reader)
{
    return read_uint(reader, 8);
}

struct writer {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool failed;
};

#define WRITER_OF(array) ((struct writer){.data = (array), .capacity = sizeof(array)})

static inline struct bytes written(const struct writer *writer)
{
    return (struct bytes){writer->data, writer->size};
}

/* Claims the next `size` bytes for the caller to fill. NULL when they do not fit. */
static inline uint8_t *write_space(struct writer *writer, size_t size)
{
    if (writer->failed || size > writer->capacity - writer->size) {
        writer->failed = true;
        return NULL;
    }
    writer->size += size;
    return writer->data + writer->size - size;
}

static inline void write_bytes(struct writer *writer, struct bytes bytes)
{
    uint8_t *space = bytes.size ? write_space(writer, bytes.size) : NULL;

    if (space)
        memcpy(space, bytes.data, bytes.size);
}

/* Writes them, and returns a view of the copy. */
static inline struct bytes write_copy(struct writer *writer, struct bytes bytes)
{
    size_t start = writer->size;

    write_bytes(writer, bytes);
    return (struct bytes){writer->data + start, writer->size - start};
}

static inline void write_uint(struct writer *writer, uint64_t value, size_t size)
{
    uint8_t *space = write_space(writer, size);

    for (size_t i = size; space && i > 0; i--, value >>= 8)
        space[i - 1] = (uint8_t)value;
}

static inline void write_u8(struct writer *writer, uint8_t value)
{
    write_uint(writer, value, 1);
}

static inline void write_u16(struct writer *writer, uint16_t value)
{
    write_uint(writer, value, 2);
}

static inline void write_u32(struct writer *writer, uint32_t value)
{
    write_uint(writer, value, 4);
}

static inline void write_u64(struct writer *writer, uint64_t value)
{
    write_uint(writer, value, 8);
}

/* A length field of `width` bytes, filled in by length_end with the size of what came between. */
struct length_mark {
    size_t start;
    size_t width;
};

struct length_mark length_begin(struct writer *writer, size_t width);
void length_end(struct writer *writer, struct length_mark mark);
