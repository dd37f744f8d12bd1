/* The plain values that both EMM and ESM use. */
#include "common/wire/nas/values.h"

#include "common/wire/nas/emm.h"

static void octets_read(struct reader *value, void *field)
{
    *(struct bytes *)field = read_rest(value);
}

static void octets_write(struct writer *value, const void *field)
{
    write_bytes(value, *(const struct bytes *)field);
}

NAS_CODEC(octets);

static void number_read(struct reader *value, void *field)
{
    *(uint8_t *)field = read_u8(value);
}

static void number_write(struct writer *value, const void *field)
{
    const uint8_t *number = field;

    if (*number)
        write_u8(value, *number);
}

NAS_CODEC(number);

static void three_bits_read(struct reader *value, void *field)
{
    *(uint8_t *)field = read_u8(value) & 7;
}

const struct nas_codec nas_three_bits = {three_bits_read, number_write};

static void flag_read(struct reader *value, void *field)
{
    *(bool *)field = read_u8(value) & 1;
}

static void flag_write(struct writer *value, const void *field)
{
    if (*(const bool *)field)
        write_u8(value, 1);
}

NAS_CODEC(flag);

static void bit_read(struct reader *value, void *field)
{
    *(uint8_t *)field = read_u8(value) & 1 ? NAS_YES : NAS_NO;
}

static void bit_write(struct writer *value, const void *field)
{
    const uint8_t *bit = field;

    if (*bit != NAS_UNSAID)
        write_u8(value, *bit == NAS_YES);
}

NAS_CODEC(bit);

/* A timer is a unit in the top three bits and a count of them in the rest (TS 24.008 10.5.7). */
enum { UNIT_SHIFT = 5, MAX_COUNT = 31, UNIT_DEACTIVATED = 7, MINUTE = 60, HOUR = 3600 };

static const uint32_t timer_units[UNIT_DEACTIVATED] = {2,      MINUTE, 6 * MINUTE, MINUTE,
                                                       MINUTE, MINUTE, MINUTE};
static const uint32_t timer_3_units[UNIT_DEACTIVATED] = {10 * MINUTE, HOUR,   10 * HOUR, 2,
                                                         30,          MINUTE, 320 * HOUR};

static uint32_t timer_seconds(const uint32_t *units, uint8_t octet)
{
    unsigned unit = octet >> UNIT_SHIFT;

    return unit == UNIT_DEACTIVATED ? NAS_TIMER_DEACTIVATED : units[unit] * (octet & MAX_COUNT);
}

static uint8_t timer_octet(const uint32_t *units, uint32_t seconds)
{
    uint8_t best = 0;

    if (seconds == NAS_TIMER_DEACTIVATED)
        return UNIT_DEACTIVATED << UNIT_SHIFT;
    for (unsigned unit = 0; unit < UNIT_DEACTIVATED; unit++) {
        uint64_t count = min_u64((seconds - 1) / units[unit] + 1, MAX_COUNT);
        uint64_t offered = count * units[unit];
        uint32_t held = timer_seconds(units, best);

        if (held < seconds ? offered > held : offered >= seconds && offered < held)
            best = (uint8_t)(unit << UNIT_SHIFT | count);
    }
    return best;
}

static void timer_read(struct reader *value, void *field)
{
    *(uint32_t *)field = timer_seconds(timer_units, read_u8(value));
}

static void timer_write(struct writer *value, const void *field)
{
    const uint32_t *seconds = field;

    if (*seconds)
        write_u8(value, timer_octet(timer_units, *seconds));
}

NAS_CODEC(timer);

static void timer_3_read(struct reader *value, void *field)
{
    *(uint32_t *)field = timer_seconds(timer_3_units, read_u8(value));
}

static void timer_3_write(struct writer *value, const void *field)
{
    const uint32_t *seconds = field;

    if (*seconds)
        write_u8(value, timer_octet(timer_3_units, *seconds));
}

NAS_CODEC(timer_3);

uint32_t emm_timer_as_sent(uint32_t seconds)
{
    return timer_seconds(timer_units, timer_octet(timer_units, seconds));
}

uint32_t emm_extended_timer_as_sent(uint32_t seconds)
{
    return timer_seconds(timer_3_units, timer_octet(timer_3_units, seconds));
}

/* Unlike the other timers, it means something at 0. */
static void t3324_read(struct reader *value, void *field)
{
    struct emm_message *message = field;

    message->has_t3324 = true;
    timer_read(value, &message->t3324);
}

static void t3324_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->has_t3324)
        write_u8(value, timer_octet(timer_units, message->t3324));
}

NAS_CODEC(t3324);

/* TS 24.008 10.5.5.32. The two cycles that only NB-IoT has count as the longest. */
static void edrx_read(struct reader *value, void *field)
{
    uint8_t octet = read_u8(value);

    *(struct edrx *)field =
        (struct edrx){min_u64((octet & 15) + 1, EDRX_LONGEST_CYCLE), (octet >> 4) + 1};
}

static void edrx_write(struct writer *value, const void *field)
{
    const struct edrx *edrx = field;

    if (edrx->cycle)
        write_u8(value, (uint8_t)((edrx->window ? edrx->window - 1 : 0) << 4 | (edrx->cycle - 1)));
}

NAS_CODEC(edrx);
