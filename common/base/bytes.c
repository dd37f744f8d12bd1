#include "common/base/bytes.h"

uint64_t hash_u64(uint64_t value)
{
    /* The finaliser of SplitMix64. */
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

uint64_t bytes_hash(struct bytes bytes)
{
    struct reader reader = reader_of(bytes);
    uint64_t hash = hash_u64(bytes.size + 1);

    while (reader.left)
        hash = hash_u64(hash ^ read_uint(&reader, min_u64(reader.left, 8)));
    return hash;
}

static int hex_digit(char c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    if ((c | 0x20) >= 'a' && (c | 0x20) <= 'f')
        return (c | 0x20) - 'a' + 10;
    return -1;
}

bool hex_parse(const char *text, uint8_t *out, size_t size)
{
    if (strlen(text) != 2 * size)
        return false;
    for (size_t i = 0; i < size; i++) {
        int high = hex_digit(text[2 * i]);
        int low = hex_digit(text[2 * i + 1]);

        if (high < 0 || low < 0)
            return false;
        out[i] = (uint8_t)(high << 4 | low);
    }
    return true;
}

void hex_format(struct bytes bytes, char *text)
{
    static const char digits[] = "0123456789abcdef";

    for (size_t i = 0; i < bytes.size; i++) {
        *text++ = digits[bytes.data[i] >> 4];
        *text++ = digits[bytes.data[i] & 15];
    }
    *text = '\0';
}

struct length_mark length_begin(struct writer *writer, size_t width)
{
    write_uint(writer, 0, width);
    return (struct length_mark){writer->size, width};
}

void length_end(struct writer *writer, struct length_mark mark)
{
    size_t length = writer->size - mark.start;

    if (mark.width < sizeof length && length >> 8 * mark.width)
        writer->failed = true;
    if (writer->failed)
        return;

    struct writer field = {.data = writer->data + mark.start - mark.width, .capacity = mark.width};
    write_uint(&field, length, mark.width);
}
