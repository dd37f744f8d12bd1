/* Walks a message's table, and treats what does not fit it as TS 24.301 7.5 to 7.7 say. */
#include "common/wire/nas/table.h"

const struct nas_layout *nas_layout_of(const struct nas_layout *layouts, unsigned type)
{
    for (const struct nas_layout *layout = layouts; layout->name; layout++)
        if (layout->type == type)
            return layout;
    return NULL;
}

const struct nas_layout *nas_layout_received(const struct nas_layout *layouts, uint8_t type,
                                             enum nas_direction direction)
{
    for (const struct nas_layout *layout = layouts; layout->name; layout++)
        if ((uint8_t)layout->type == type && layout->directions & direction)
            return layout;
    return NULL;
}

static size_t length_width(const struct nas_element *element)
{
    return element->framing == NAS_LONG_LENGTH ? 2 : element->framing == NAS_LENGTH;
}

static bool is_half(const struct nas_element *element)
{
    return element->framing == NAS_HALF || element->framing == NAS_HIGH_HALF;
}

/* `octet` is the one just read, which holds the value if that is half an octet; it is masked. */
static struct bytes take_value(struct reader *reader, const struct nas_element *element,
                               uint8_t *octet)
{
    size_t width = length_width(element);

    if (!is_half(element))
        return read_bytes(reader, width ? read_uint(reader, width) : element->least);
    *octet = element->framing == NAS_HIGH_HALF ? *octet >> 4 : *octet & 15;
    return (struct bytes){octet, 1};
}

static bool store_value(const struct nas_element *element, struct bytes bytes, void *message)
{
    /* A later release may have made the value longer, which is no error (TS 24.007 11.4.2). */
    struct reader value = {bytes.data, min_u64(bytes.size, element->most), false};
    uint8_t *field = (uint8_t *)message + element->offset;

    if (bytes.size < element->least)
        return false;
    element->codec->read(&value, field);
    if (value.failed)
        memset(field, 0, element->size);
    return !value.failed;
}

static const struct nas_element *find_optional(const struct nas_element *element,
                                               const struct nas_element *end, uint8_t iei)
{
    for (; element < end; element++)
        if (element->iei == (is_half(element) ? iei & 0xf0 : iei))
            return element;
    return NULL;
}

/* TS 24.007 11.2.4 */
static void skip_unknown(struct reader *reader, uint8_t iei)
{
    if (iei < 0x80)
        read_bytes(reader, read_uint(reader, iei >= 0x78 ? 2 : 1));
}

/* TS 24.007 11.2.5. No element of TS 24.301 has such an identifier, so it is always unknown. */
static bool needs_comprehension(uint8_t iei)
{
    return iei < 0x10 || iei == 0x7e || iei == 0x7f;
}

static bool read_optional(struct reader *reader, const struct nas_element *first,
                          const struct nas_element *end, void *message)
{
    const struct nas_element *next = first; /* any before it is repeated or out of sequence */

    while (reader->left) {
        uint8_t iei = read_u8(reader);
        const struct nas_element *element = find_optional(first, end, iei);

        if (!element) {
            if (needs_comprehension(iei))
                return false;
            skip_unknown(reader, iei);
            continue;
        }

        struct bytes value = take_value(reader, element, &iei);

        if (element >= next && element->codec && !reader->failed) {
            store_value(element, value, message);
            next = element + 1;
        }
    }
    return true;
}

bool nas_read_elements(struct reader *reader, const struct nas_layout *layout, void *message)
{
    const struct nas_element *element = layout->elements;
    const struct nas_element *end = element ? element + layout->count : NULL;
    uint8_t halves = 0;

    for (; element < end && !element->iei; element++) {
        if (element->framing == NAS_HALF)
            halves = read_u8(reader);

        uint8_t octet = halves;
        struct bytes value = take_value(reader, element, &octet);

        if (reader->failed || !store_value(element, value, message))
            return false;
    }
    return read_optional(reader, element, end, message);
}

static void write_half(struct writer *writer, const struct nas_element *element, const void *field)
{
    uint8_t half[1] = {0};
    struct writer value = WRITER_OF(half);

    element->codec->write(&value, field);
    if (value.failed || half[0] > 15)
        writer->failed = true;
    else if (element->framing == NAS_HIGH_HALF)
        writer->data[writer->size - 1] |= (uint8_t)(half[0] << 4);
    else if (value.size || !element->iei)
        write_u8(writer, element->iei | half[0]);
}

static void write_whole(struct writer *writer, const struct nas_element *element, const void *field)
{
    /* The value goes first, after room for a header that is written only if there is a value. */
    size_t width = length_width(element);
    size_t start = min_u64(writer->size + (element->iei != 0) + width, writer->capacity);
    struct writer value = {.data = writer->data + start, .capacity = writer->capacity - start};

    element->codec->write(&value, field);
    if (!value.size && !value.failed) {
        if (element->iei)
            return;
        if (element->most == 1)
            write_u8(&value, 0); /* in a mandatory octet, zero is a value like any other */
    }
    if (value.failed || value.size < element->least || value.size > element->most)
        writer->failed = true;
    if (element->iei)
        write_u8(writer, element->iei);
    write_uint(writer, value.size, width);
    write_space(writer, value.size);
}

void nas_write_elements(struct writer *writer, const struct nas_layout *layout, const void *message)
{
    for (size_t i = 0; i < layout->count && !writer->failed; i++) {
        const struct nas_element *element = &layout->elements[i];
        const void *field = (const uint8_t *)message + element->offset;

        if (element->codec && is_half(element))
            write_half(writer, element, field);
        else if (element->codec)
            write_whole(writer, element, field);
    }
}
