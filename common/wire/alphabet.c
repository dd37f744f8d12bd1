#include "common/wire/alphabet.h"

enum { ESCAPE = 0x1b, ALPHABET_SIZE = 128 };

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

char16_t utf8_take(struct reader *text)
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
        return REPLACEMENT_CHARACTER;
    return (char16_t)character;
}

void utf8_put(struct writer *text, uint32_t character)
{
    if (!character || is_surrogate(character))
        character = REPLACEMENT_CHARACTER;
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

void gsm_unpack(struct bytes packed, unsigned spare_bits, struct writer *text)
{
    bool escaped = false;

    for (size_t bit = 0; bit + 7 + spare_bits <= 8 * packed.size; bit += 7) {
        unsigned next = bit % 8 > 1 ? packed.data[bit / 8 + 1] : 0;
        unsigned septet = (next << 8 | packed.data[bit / 8]) >> bit % 8 & 0x7f;

        if (septet != ESCAPE)
            utf8_put(text, escaped && extension[septet] ? extension[septet] : alphabet[septet]);
        escaped = septet == ESCAPE;
    }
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

bool gsm_put(struct writer *septets, char16_t character)
{
    return put_septet(septets, alphabet, character) || put_septet(septets, extension, character);
}

void gsm_pack(struct writer *packed, struct bytes septets)
{
    unsigned pending = 0;
    unsigned bits = 0;

    for (size_t i = 0; i < septets.size; i++) {
        pending |= (unsigned)septets.data[i] << bits;
        bits += 7;
        if (bits >= 8) {
            write_u8(packed, (uint8_t)pending);
            pending >>= 8;
            bits -= 8;
        }
    }
    /* Seven zero bits would show as "@" on a phone that ignores the count of spare bits. */
    if (bits)
        write_u8(packed, (uint8_t)(bits == 1 ? pending | '\r' << 1 : pending));
}
