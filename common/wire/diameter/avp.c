/* An AVP is: code (4) | flags (1) | length (3) | vendor (4), if V | value | padding to 4. */
#include "common/wire/diameter/diameter.h"

enum { LENGTH_AT = 5, LENGTH_SIZE = 3, HEADER_SIZE = 8, VENDOR_SIZE = 4 };
enum { FAMILY_IPV4 = 1, FAMILY_IPV6 = 2 };

static size_t padding_of(size_t length)
{
    return -length % 4;
}

size_t avp_begin(struct writer *writer, const struct avp *avp)
{
    size_t mark = writer->size;

    write_u32(writer, avp->code);
    write_u8(writer, (uint8_t)((avp->flags & ~AVP_V) | (avp->vendor ? AVP_V : 0)));
    write_uint(writer, 0, LENGTH_SIZE);
    if (avp->vendor)
        write_u32(writer, avp->vendor);
    return mark;
}

void avp_end(struct writer *writer, size_t mark)
{
    size_t length = writer->size - mark;

    if (writer->failed)
        return;
    write_uint(&(struct writer){.data = writer->data + mark + LENGTH_AT, .capacity = LENGTH_SIZE},
               length, LENGTH_SIZE);
    write_uint(writer, 0, padding_of(length));
}

static size_t width_of(const struct avp *avp)
{
    return avp->type == AVP_64 ? 8 : 4;
}

void avp_put(struct writer *writer, const struct avp *avp, uint64_t number)
{
    size_t mark = avp_begin(writer, avp);

    write_uint(writer, number, width_of(avp));
    avp_end(writer, mark);
}

void avp_put_bytes(struct writer *writer, const struct avp *avp, struct bytes value)
{
    size_t mark = avp_begin(writer, avp);

    write_bytes(writer, value);
    avp_end(writer, mark);
}

void avp_put_text(struct writer *writer, const struct avp *avp, const char *text)
{
    avp_put_bytes(writer, avp, bytes_of_text(text));
}

void avp_put_address(struct writer *writer, const struct avp *avp, const struct ip_address *value)
{
    if (!value->size)
        return;
    size_t mark = avp_begin(writer, avp);

    if (avp->type == AVP_ADDRESS)
        write_u16(writer, value->size == IPV4_SIZE ? FAMILY_IPV4 : FAMILY_IPV6);
    write_bytes(writer, ip_bytes(value));
    avp_end(writer, mark);
}

void avp_put_prefix(struct writer *writer, const struct avp *avp, const struct ip_prefix *prefix)
{
    if (!prefix->address.size)
        return;
    size_t mark = avp_begin(writer, avp);

    write_u16(writer, prefix->length);
    write_bytes(writer, (struct bytes){prefix->address.octets, (prefix->length + 7U) / 8});
    avp_end(writer, mark);
}

bool raw_avp_read(struct reader *reader, struct raw_avp *raw)
{
    if (!reader->left)
        return false;
    *raw = (struct raw_avp){.avp.code = read_u32(reader)};
    raw->avp.flags = read_u8(reader);
    size_t length = read_uint(reader, LENGTH_SIZE);
    size_t header_size = HEADER_SIZE;

    if (raw->avp.flags & AVP_V) {
        raw->avp.vendor = read_u32(reader);
        header_size += VENDOR_SIZE;
    }
    if (length < header_size)
        reader_fail(reader);
    else
        raw->value = read_bytes(reader, length - header_size);
    /* Some peers leave the padding of a group's last member out of the group. */
    read_bytes(reader, min_u64(padding_of(length), reader->left));
    return !reader->failed;
}

static void note(struct avps where, uint32_t result, const struct avp *avp, struct bytes value)
{
    if (!where.fault->result)
        *where.fault = (struct avp_fault){result, *avp, value};
}

void avp_refuse(struct avps value)
{
    if (avp_present(value))
        note(value, DIAMETER_INVALID_AVP_VALUE, value.avp, value.bytes);
}

struct avps avp_next(struct avps *rest, const struct avp *avp)
{
    struct reader reader = reader_of(rest->bytes);
    struct avps found = {.fault = rest->fault, .avp = avp};
    struct raw_avp raw = {0};

    while (!avp_present(found) && raw_avp_read(&reader, &raw))
        if (avp_is(&raw.avp, avp))
            found.bytes = raw.value;
    if (reader.failed)
        note(*rest, DIAMETER_INVALID_AVP_LENGTH, &raw.avp, (struct bytes){0});
    rest->bytes = read_rest(&reader);
    return found;
}

struct avps avp_find(struct avps list, const struct avp *avp)
{
    return avp_next(&list, avp);
}

struct avps avp_need(struct avps list, const struct avp *avp)
{
    struct avps found = avp_find(list, avp);

    if (avp_present(list) && !avp_present(found))
        note(list, DIAMETER_MISSING_AVP, avp, (struct bytes){0});
    return found;
}

static bool has_size(struct avps value, size_t size)
{
    if (avp_present(value) && value.bytes.size != size)
        note(value, DIAMETER_INVALID_AVP_LENGTH, value.avp, (struct bytes){0});
    return avp_present(value) && value.bytes.size == size;
}

uint64_t avp_number_or(struct avps value, uint64_t otherwise)
{
    struct reader reader = reader_of(value.bytes);

    if (!avp_present(value) || !has_size(value, width_of(value.avp)))
        return otherwise;
    return read_uint(&reader, reader.left);
}

uint64_t avp_number(struct avps value)
{
    return avp_number_or(value, 0);
}

uint64_t avp_number_in(struct avps value, uint64_t least, uint64_t most)
{
    uint64_t number = avp_number(value);

    if (number >= least && number <= most)
        return number;
    avp_refuse(value);
    return 0;
}

void avp_copy(struct avps value, void *out, size_t size)
{
    if (has_size(value, size))
        memcpy(out, value.bytes.data, size);
    else
        memset(out, 0, size);
}

void avp_text(struct avps value, char *text, size_t size)
{
    text[0] = '\0';
    if (!avp_present(value))
        return;
    if (value.bytes.size >= size || memchr(value.bytes.data, 0, value.bytes.size)) {
        avp_refuse(value);
        return;
    }
    memcpy(text, value.bytes.data, value.bytes.size);
    text[value.bytes.size] = '\0';
}

struct ip_address avp_address(struct avps value)
{
    struct reader reader = reader_of(value.bytes);
    bool has_family = avp_present(value) && value.avp->type == AVP_ADDRESS;
    unsigned family = has_family ? read_u16(&reader) : 0;
    struct ip_address address = ip_from_bytes(read_rest(&reader));

    if (has_family && family != (address.size == IPV4_SIZE ? FAMILY_IPV4 : FAMILY_IPV6))
        address = (struct ip_address){0};
    if (!address.size)
        avp_refuse(value);
    return address;
}

struct ip_prefix avp_prefix(struct avps value)
{
    struct reader reader = reader_of(value.bytes);
    struct ip_prefix prefix = {.address.size = IPV6_SIZE, .length = (uint8_t)read_u16(&reader)};

    if (reader.failed || reader.left > IPV6_SIZE || reader.left * 8 < prefix.length) {
        avp_refuse(value);
        return (struct ip_prefix){0};
    }
    read_into(&reader, prefix.address.octets, reader.left);
    return prefix;
}
