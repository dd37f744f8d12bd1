/*
 * Network names (TS 24.008 10.5.3.5a). A name goes out in the GSM 7-bit alphabet of TS 23.038 if
 * that has all its characters, and else in UCS2.
 */
#include "common/wire/alphabet.h"
#include "common/wire/nas/emm.h"
#include "common/wire/nas/values.h"

enum { HEADER = 0x80, CODING_SHIFT = 4, CODING_GSM = 0, CODING_UCS2 = 1, SPARE_BITS_MASK = 7 };
enum { MAX_CHARACTERS = sizeof(struct network_name) - 1 };

static void network_name_read(struct reader *value, void *field)
{
    struct network_name *name = field;
    struct writer text = {.data = (uint8_t *)name->text, .capacity = MAX_CHARACTERS};
    uint8_t header = read_u8(value);
    unsigned coding = header >> CODING_SHIFT & 7;

    if (coding == CODING_GSM)
        gsm_unpack(read_rest(value), header & SPARE_BITS_MASK, &text);
    else if (coding != CODING_UCS2)
        reader_fail(value);
    while (value->left)
        utf8_put(&text, read_u16(value));
}

static void network_name_write(struct writer *value, const void *field)
{
    const struct network_name *name = field;
    struct bytes utf8 = {(const uint8_t *)name->text, strnlen(name->text, MAX_CHARACTERS)};
    uint8_t buffer[2 * MAX_CHARACTERS];
    struct writer septets = WRITER_OF(buffer);
    bool fits = true;

    if (!utf8.size)
        return;
    for (struct reader text = reader_of(utf8); text.left && fits;)
        fits = gsm_put(&septets, utf8_take(&text));
    if (fits) {
        write_u8(value, (uint8_t)(HEADER | CODING_GSM << CODING_SHIFT | septets.size % 8));
        gsm_pack(value, written(&septets));
        return;
    }
    write_u8(value, HEADER | CODING_UCS2 << CODING_SHIFT);
    for (struct reader text = reader_of(utf8); text.left;)
        write_u16(value, utf8_take(&text));
}

NAS_CODEC(network_name);
