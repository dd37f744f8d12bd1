/*
 * Network names (TS 24.008 10.5.3.5a). A name goes out in the GSM 7-bit alphabet of TS 23.038 if
 * that has all its characters, and else in UCS2.
 */
#include <uchar.h>

#include "common/wire/nas/emm.h"
#include "common/wire/nas/values.h"

enum { HEADER = 0x80, CODING_SHIFT = 4, CODING_GSM = 0, CODING_UCS2 = 1, SPARE_BITS_MASK = 7 };
enum { ESCAPE = 0x1b, REPLACEMENT = 0xfffd, ALPHABET_SIZE = 128 };
enum { MAX_CHARACTERS = sizeof(struct network_name) - 1 };

static const char16_t alphabet[ALPHABET_SIZE + 1] = u"@£$¥èéùìòÇ\nØø\rÅå"
                                                    u"Δ_ΦΓΛΩΠΨΣΘΞ\0ÆæßÉ"
                                                    u" !\"#¤%&'()*+,-./"
                                                    u"0123456789:;<=>?"
                                                    u"¡ABCDEFGHIJKLMNO"
                                                    u"PQRSTUVWXYZÄÖÑÜ§"
                                                    u"¿abcdefghijklmno"
                                                    u"pqrstuvwxyzäöñüà";

/* What a septet means after ESCAPE. */
static const char16_t extension[ALPHABET_SIZE] = {
    [0x14] = u'^', [0x28] = u'{', [0x29] = u'}', [0x2f] = u'\\', [0x3c] = u'[',
    [0x3d] = u'~', [0x3e] = u']', [0x40] = u'|', [0x65] = u'€',
};

static bool is_surrogate(uint32_t character)
{
    return character >= 0xd800 && character <= 0xdfff;
}

static char16_t take_utf8(struct reader *text)
{
    static const uint32_t least[] = {0, 0x80, 0x800};
    uint8_t lead = read_u8(text);
    size_t expected = (size_t)(lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
    size_t found = 0;
    uint32_t character = lead & 0x3f >> expected;

    if (lead < 0x80)
        return lead;
    for (; found < expected && text->left && (text->data[0] & 0xc0) == 0x80; found++)
        character = character << 6 | (read_u8(text) & 0x3f);
    if (!found || found != expected || found >= ARRAY_SIZE(least) || character < least[found] ||
        is_surrogate(character))
        return REPLACEMENT;
    return (char16_t)character;
}

/* Writes all of the character or none, so a long name is cut between characters. */
static void put_utf8(struct writer *text, uint32_t character)
{
    if (!character || is_surrogate(character))
        character = REPLACEMENT;
    if (character < 0x80)
        write_u8(text, (uint8_t)character);
    else if (character < 0x800)
        write_uint(text, 0xc080 | character >> 6 << 8 | (character & 0x3f), 2);
    else
        write_uint(text,
                   0xe08080 | character >> 12 << 16 | (character >> 6 & 0x3f) << 8 |
                       (character & 0x3f),
                   3);
}

static void unpack_gsm(struct bytes packed, unsigned spare_bits, struct writer *text)
{
    bool escaped = false;

    for (size_t bit = 0; bit + 7 + spare_bits <= 8 * packed.size; bit += 7) {
        unsigned next = bit % 8 > 1 ? packed.data[bit / 8 + 1] : 0;
        unsigned septet = (next << 8 | packed.data[bit / 8]) >> bit % 8 & 0x7f;

        if (septet != ESCAPE)
            put_utf8(text, escaped && extension[septet] ? extension[septet] : alphabet[septet]);
        escaped = septet == ESCAPE;
    }
}

static void network_name_read(struct reader *value, void *field)
{
    struct network_name *name = field;
    struct writer text = {.data = (uint8_t *)name->text, .capacity = MAX_CHARACTERS};
    uint8_t header = read_u8(value);
    unsigned coding = header >> CODING_SHIFT & 7;

    if (coding == CODING_GSM)
        unpack_gsm(read_rest(value), header & SPARE_BITS_MASK, &text);
    else if (coding != CODING_UCS2)
        reader_fail(value);
    while (value->left)
        put_utf8(&text, read_u16(value));
}

static bool put_septet(struct writer *septets, const char16_t *table, char16_t character)
{
    for (size_t septet = 0; septet < ALPHABET_SIZE; septet++) {
        if (table[septet] != character)
            continue;
        if (table == extension)
            write_u8(septets, ESCAPE);
        write_u8(septets, (uint8_t)septet);
        return true;
    }
    return false;
}

static void pack_gsm(struct writer *value, struct bytes septets)
{
    unsigned spare_bits = septets.size % 8;
    unsigned pending = 0;
    unsigned bits = 0;

    write_u8(value, (uint8_t)(HEADER | CODING_GSM << CODING_SHIFT | spare_bits));
    for (size_t i = 0; i < septets.size; i++) {
        pending |= (unsigned)septets.data[i] << bits;
        bits += 7;
        if (bits >= 8) {
            write_u8(value, (uint8_t)pending);
            pending >>= 8;
            bits -= 8;
        }
    }
    /* Seven zero bits would show as "@" on a phone that ignores the count of spare bits. */
    if (bits)
        write_u8(value, (uint8_t)(spare_bits == 7 ? pending | '\r' << 1 : pending));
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
    for (struct reader text = reader_of(utf8); text.left && fits;) {
        char16_t character = take_utf8(&text);

        fits =
            put_septet(&septets, alphabet, character) || put_septet(&septets, extension, character);
    }
    if (fits) {
        pack_gsm(value, written(&septets));
        return;
    }
    write_u8(value, HEADER | CODING_UCS2 << CODING_SHIFT);
    for (struct reader text = reader_of(utf8); text.left;)
        write_u16(value, take_utf8(&text));
}

NAS_CODEC(network_name);
