#include "common/wire/per.h"

/* X.691 11.9: a length is one octet below 128, two below 16K, and else counts 16K blocks. */
enum { LONG_LENGTH = 0x80, FRAGMENT = 0xc0, BLOCK_SIZE = 16384, MAX_BLOCKS = 4 };

/* X.691 11.6: a "normally small" number. */
enum { SMALL_BITS = 6 };

static unsigned bits_for(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

static unsigned octets_for(uint64_t value)
{
    return value ? (bits_for(value) + 7) / 8 : 1;
}

void per_fail(struct per_reader *reader)
{
    reader_fail(&reader->octets);
    reader->bits_left = 0;
    reader->failed = true;
}

uint64_t per_read_bits(struct per_reader *reader, unsigned count)
{
    uint64_t value = 0;

    while (count > reader->bits_left) {
        if (!reader->octets.left) {
            per_fail(reader);
            return 0;
        }
        value = value << reader->bits_left | (reader->current & ((1U << reader->bits_left) - 1));
        count -= reader->bits_left;
        reader->current = read_u8(&reader->octets);
        reader->bits_left = 8;
    }
    reader->bits_left -= count;
    return value << count | (reader->current >> reader->bits_left & ((1U << count) - 1));
}

static uint64_t read_aligned_bits(struct per_reader *reader, unsigned count)
{
    reader->bits_left = 0;
    return per_read_bits(reader, count);
}

struct bytes per_read_aligned(struct per_reader *reader, size_t size)
{
    reader->bits_left = 0;
    if (size > reader->octets.left)
        per_fail(reader);
    return read_bytes(&reader->octets, size);
}

uint64_t per_read_fixed(struct per_reader *reader, unsigned bits)
{
    return bits > 16 ? read_aligned_bits(reader, bits) : per_read_bits(reader, bits);
}

/* X.691 11.5.7 */
uint64_t per_read_integer(struct per_reader *reader, uint64_t low, uint64_t high)
{
    uint64_t span = high - low;
    uint64_t offset;

    if (span < UINT8_MAX)
        offset = per_read_bits(reader, bits_for(span));
    else if (span <= UINT16_MAX)
        offset = read_aligned_bits(reader, 8 * octets_for(span));
    else
        offset = read_aligned_bits(reader, 8 * per_read_integer(reader, 1, octets_for(span)));
    if (offset > span) {
        per_fail(reader);
        return low;
    }
    return low + offset;
}

uint32_t per_read_index(struct per_reader *reader, uint32_t root_count)
{
    if (!per_read_bits(reader, 1))
        return per_read_integer(reader, 0, root_count - 1);

    size_t bits = per_read_bits(reader, 1) ? 8 * per_read_length(reader) : SMALL_BITS;

    if (bits == 0 || bits > 24)
        per_fail(reader);

    uint32_t addition = per_read_bits(reader, bits);

    return reader->failed ? 0 : root_count + addition;
}

/* BLOCK_SIZE or more means a fragment, which another length follows. */
static size_t read_any_length(struct per_reader *reader)
{
    size_t first = read_aligned_bits(reader, 8);

    if (first < LONG_LENGTH)
        return first;
    if (first < FRAGMENT)
        return (first - LONG_LENGTH) << 8 | per_read_bits(reader, 8);
    if (first > FRAGMENT && first <= FRAGMENT + MAX_BLOCKS)
        return (first - FRAGMENT) * BLOCK_SIZE;
    per_fail(reader);
    return 0;
}

size_t per_read_length(struct per_reader *reader)
{
    size_t length = read_any_length(reader);

    if (length < BLOCK_SIZE)
        return length;
    per_fail(reader);
    return 0;
}

/* Fragments that lie in the scratch area close up where they are, so nesting takes no more room. */
static struct bytes join_fragments(struct per_reader *reader, struct bytes fragment)
{
    struct writer *out = reader->scratch;
    size_t offset = (uintptr_t)fragment.data - (uintptr_t)out->data;
    struct writer in_place = {.data = out->data, .size = offset, .capacity = out->size};

    if (offset < out->size)
        out = &in_place;

    size_t start = out->size;

    for (;; fragment = per_read_aligned(reader, read_any_length(reader))) {
        uint8_t *space = write_space(out, fragment.size);

        if (!space || reader->failed) {
            per_fail(reader);
            return (struct bytes){0};
        }
        memmove(space, fragment.data, fragment.size);
        if (fragment.size < BLOCK_SIZE)
            return (struct bytes){out->data + start, out->size - start};
    }
}

struct bytes per_read_string(struct per_reader *reader)
{
    struct bytes first = per_read_aligned(reader, read_any_length(reader));

    return first.size < BLOCK_SIZE ? first : join_fragments(reader, first);
}

/* X.691 19.7 to 19.9: a bitmap, then an open type for each bit that is set. */
void per_skip_additions(struct per_reader *reader)
{
    size_t bits =
        per_read_bits(reader, 1) ? per_read_length(reader) : per_read_bits(reader, SMALL_BITS) + 1;
    size_t present = 0;

    while (bits-- && !reader->failed)
        present += per_read_bits(reader, 1);
    while (present-- && !reader->failed)
        per_read_string(reader);
}

void per_write_bits(struct per_writer *writer, uint64_t value, unsigned count)
{
    struct writer *octets = writer->octets;

    if (bits_for(value) > count)
        octets->failed = true;
    while (count) {
        if (!writer->bits_free) {
            write_u8(octets, 0);
            writer->bits_free = 8;
        }
        if (octets->failed)
            return;

        unsigned taken = min_u64(count, writer->bits_free);

        count -= taken;
        writer->bits_free -= taken;
        octets->data[octets->size - 1] |= (value >> count & ((1U << taken) - 1))
                                          << writer->bits_free;
    }
}

static void write_aligned_bits(struct per_writer *writer, uint64_t value, unsigned count)
{
    writer->bits_free = 0;
    per_write_bits(writer, value, count);
}

void per_write_aligned(struct per_writer *writer, struct bytes bytes)
{
    writer->bits_free = 0;
    write_bytes(writer->octets, bytes);
}

void per_write_fixed(struct per_writer *writer, uint64_t value, unsigned bits)
{
    if (bits > 16)
        writer->bits_free = 0;
    per_write_bits(writer, value, bits);
}

void per_write_integer(struct per_writer *writer, uint64_t value, uint64_t low, uint64_t high)
{
    uint64_t span = high - low;
    uint64_t offset = value - low;

    if (offset > span) {
        writer->octets->failed = true;
    } else if (span < UINT8_MAX) {
        per_write_bits(writer, offset, bits_for(span));
    } else if (span <= UINT16_MAX) {
        write_aligned_bits(writer, offset, 8 * octets_for(span));
    } else {
        per_write_integer(writer, octets_for(offset), 1, octets_for(span));
        write_aligned_bits(writer, offset, 8 * octets_for(offset));
    }
}

void per_write_index(struct per_writer *writer, uint32_t index, uint32_t root_count)
{
    uint32_t addition = index - root_count;

    per_write_bits(writer, index >= root_count, 1);
    if (index < root_count) {
        per_write_integer(writer, index, 0, root_count - 1);
    } else if (bits_for(addition) <= SMALL_BITS) {
        per_write_bits(writer, addition, 1 + SMALL_BITS);
    } else {
        per_write_bits(writer, 1, 1);
        write_aligned_bits(writer, octets_for(addition), 8);
        per_write_bits(writer, addition, 8 * octets_for(addition));
    }
}

static void insert_octet(struct writer *octets, size_t at, uint8_t value)
{
    if (!write_space(octets, 1))
        return;
    memmove(octets->data + at + 1, octets->data + at, octets->size - 1 - at);
    octets->data[at] = value;
}

/* One octet was kept for the length, just before `start`. A longer length makes room for itself. */
static void fill_length(struct writer *octets, size_t start)
{
    while (!octets->failed) {
        size_t length = octets->size - start;
        size_t blocks = min_u64(length / BLOCK_SIZE, MAX_BLOCKS);

        if (length < LONG_LENGTH) {
            octets->data[start - 1] = (uint8_t)length;
            return;
        }
        if (!blocks) {
            octets->data[start - 1] = (uint8_t)(LONG_LENGTH | length >> 8);
            insert_octet(octets, start, (uint8_t)length);
            return;
        }
        octets->data[start - 1] = (uint8_t)(FRAGMENT | blocks);
        start += blocks * BLOCK_SIZE;
        insert_octet(octets, start++, 0);
    }
}

void per_write_string(struct per_writer *writer, struct bytes bytes)
{
    size_t start = per_open_begin(writer);

    write_bytes(writer->octets, bytes);
    fill_length(writer->octets, start);
}

size_t per_open_begin(struct per_writer *writer)
{
    writer->bits_free = 0;
    write_u8(writer->octets, 0);
    return writer->octets->size;
}

void per_open_end(struct per_writer *writer, size_t start)
{
    writer->bits_free = 0;
    if (writer->octets->size == start) /* X.691 11.1: an encoding is never empty */
        write_u8(writer->octets, 0);
    fill_length(writer->octets, start);
}
