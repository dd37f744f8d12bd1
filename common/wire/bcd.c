#include "common/wire/bcd.h"

#include <stdlib.h>

enum { FILLER = 15, ZONE_MAX_STEPS = 79 };

struct plmn bcd_plmn_read(struct reader *value)
{
    enum { MCC_1, MCC_2, MCC_3, MNC_3, MNC_1, MNC_2, DIGITS };
    uint8_t digit[DIGITS];

    for (size_t i = 0; i < DIGITS; i += 2) {
        uint8_t octet = read_u8(value);

        digit[i] = octet & 15;
        digit[i + 1] = octet >> 4;
    }
    for (size_t i = 0; i < DIGITS; i++)
        if (digit[i] > 9 && !(i == MNC_3 && digit[i] == FILLER))
            reader_fail(value);

    uint16_t mcc = (uint16_t)(100 * digit[MCC_1] + 10 * digit[MCC_2] + digit[MCC_3]);
    uint16_t mnc = (uint16_t)(10 * digit[MNC_1] + digit[MNC_2]);

    if (digit[MNC_3] == FILLER)
        return (struct plmn){mcc, mnc, 2};
    return (struct plmn){mcc, (uint16_t)(10 * mnc + digit[MNC_3]), 3};
}

void bcd_plmn_write(struct writer *value, struct plmn plmn)
{
    unsigned third = plmn.mnc_digits == 3 ? plmn.mnc % 10 : FILLER;
    unsigned first_two = plmn.mnc_digits == 3 ? plmn.mnc / 10 : plmn.mnc;

    if (!plmn.mnc_digits || plmn.mcc > 999 || first_two > 99)
        value->failed = true;
    write_u8(value, (uint8_t)(plmn.mcc / 10 % 10 << 4 | plmn.mcc / 100));
    write_u8(value, (uint8_t)(third << 4 | plmn.mcc % 10));
    write_u8(value, (uint8_t)(first_two % 10 << 4 | first_two / 10));
}

digits_t bcd_digits_read(struct reader *value, size_t least, size_t most)
{
    struct bytes octets = read_rest(value);
    size_t count = 2 * octets.size;
    digits_t digits = 1;

    while (count && (octets.data[(count - 1) / 2] >> ((count - 1) % 2 * 4) & 15) == FILLER)
        count--;

    bool valid = count >= least && count <= most;

    for (size_t i = 0; valid && i < count; i++) {
        unsigned digit = octets.data[i / 2] >> (i % 2 * 4) & 15;

        valid = digit <= 9;
        digits = 10 * digits + digit;
    }
    if (!valid)
        reader_fail(value);
    return valid ? digits : 0;
}

void bcd_digits_write(struct writer *value, digits_t digits)
{
    struct label label = digits_text(digits);
    size_t count = strlen(label.text);

    for (size_t i = 0; i < count; i += 2) {
        unsigned high = i + 1 < count ? label.text[i + 1] & 15 : FILLER;

        write_u8(value, (uint8_t)(high << 4 | (label.text[i] & 15)));
    }
}

int bcd_time_zone_read(struct reader *value)
{
    uint8_t octet = read_u8(value);
    int minutes = ZONE_STEP_MINUTES * (10 * (octet & 7) + (octet >> 4));

    if (octet >> 4 > 9)
        reader_fail(value);
    return octet & ZONE_WEST ? -minutes : minutes;
}

void bcd_time_zone_write(struct writer *value, int minutes)
{
    int steps = (abs(minutes) + ZONE_STEP_MINUTES / 2) / ZONE_STEP_MINUTES;

    if (steps > ZONE_MAX_STEPS)
        value->failed = true;
    write_u8(value, (uint8_t)(steps % 10 << 4 | steps / 10 % 10 | (minutes < 0 ? ZONE_WEST : 0)));
}
