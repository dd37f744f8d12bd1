/*
 * Bit rates (TS 24.301 9.9.4.2, 9.9.4.3, 9.9.4.29, 9.9.4.30). A rate takes up to three octets, each
 * on a coarser scale than the one before. An element lists the first octets of all its rates, then
 * the second, then the third. Rates beyond the third scale go in an extended element.
 */
#include "common/wire/bearer.h"
#include "common/wire/nas/values.h"

#define KBPS UINT64_C(1000)
#define MBPS (1000 * KBPS)
#define MAX_BEARER_RATE (10000 * MBPS)
#define MAX_APN_RATE (65280 * MBPS)
#define AMBR_BLOCK (256 * MBPS)

enum { OCTETS = 3, MAX_RATES = 4, ZERO_RATE = 0xff, MAX_AMBR_BLOCKS = 254 };

/* Each code up to a range's last adds that range's step to the rate of the code before. */
struct scale {
    uint64_t origin;
    struct {
        unsigned last;
        uint64_t step;
    } ranges[3];
};

static const struct scale scales[OCTETS] = {
    {0, {{0x40, KBPS}, {0x80, 8 * KBPS}, {0xfe, 64 * KBPS}}},
    {8600 * KBPS, {{0x4a, 100 * KBPS}, {0xba, MBPS}, {0xfa, 2 * MBPS}}},
    {256 * MBPS, {{0x3d, 4 * MBPS}, {0xa1, 10 * MBPS}, {0xf6, 100 * MBPS}}},
};

struct coded_rate {
    uint8_t octets[OCTETS];
};

static uint64_t divide_up(uint64_t dividend, uint64_t divisor)
{
    return dividend / divisor + (dividend % divisor != 0);
}

static uint64_t scale_rate(const struct scale *scale, unsigned code)
{
    uint64_t rate = scale->origin;
    uint64_t reached = 0;

    FOR_EACH (range, scale->ranges) {
        rate += (min_u64(code, range->last) - reached) * range->step;
        reached = min_u64(code, range->last);
    }
    return rate;
}

static uint8_t scale_code(const struct scale *scale, uint64_t rate)
{
    uint64_t reached = scale->origin;
    uint64_t code = 0;

    FOR_EACH (range, scale->ranges) {
        uint64_t missing = rate > reached ? rate - reached : 0;
        uint64_t steps = min_u64(divide_up(missing, range->step), range->last - code);

        code += steps;
        reached += steps * range->step;
    }
    return (uint8_t)code;
}

static struct coded_rate code_rate(uint64_t rate)
{
    struct coded_rate coded = {{ZERO_RATE}};
    uint64_t reached = 0;

    for (size_t i = 0; i < OCTETS && reached < rate; i++) {
        coded.octets[i] = scale_code(&scales[i], rate);
        reached = scale_rate(&scales[i], coded.octets[i]);
    }
    return coded;
}

static uint64_t rate_of(struct coded_rate coded)
{
    for (size_t i = OCTETS - 1; i > 0; i--)
        if (coded.octets[i])
            return scale_rate(&scales[i], coded.octets[i]);
    return coded.octets[0] == ZERO_RATE ? 0 : scale_rate(&scales[0], coded.octets[0]);
}

/* The third octet of an APN-AMBR counts blocks, which add to the first two. */
static struct coded_rate code_ambr(uint64_t rate)
{
    uint64_t blocks = rate ? min_u64((rate - 1) / AMBR_BLOCK, MAX_AMBR_BLOCKS) : 0;
    struct coded_rate coded = code_rate(rate - blocks * AMBR_BLOCK);

    coded.octets[2] = (uint8_t)blocks;
    return coded;
}

static uint64_t ambr_of(struct coded_rate coded)
{
    uint64_t blocks = coded.octets[2] <= MAX_AMBR_BLOCKS ? coded.octets[2] : 0;

    coded.octets[2] = 0;
    return blocks * AMBR_BLOCK + rate_of(coded);
}

static void take_rates(struct reader *value, struct coded_rate *rates, size_t count)
{
    for (size_t octet = 0; octet < OCTETS && value->left; octet++)
        for (size_t i = 0; i < count && value->left; i++)
            rates[i].octets[octet] = read_u8(value);
}

static void put_rates(struct writer *value, const struct coded_rate *rates, size_t count)
{
    size_t used = 1;

    for (size_t octet = 1; octet < OCTETS; octet++)
        for (size_t i = 0; i < count; i++)
            if (rates[i].octets[octet])
                used = octet + 1;
    for (size_t octet = 0; octet < used; octet++)
        for (size_t i = 0; i < count; i++)
            write_u8(value, rates[i].octets[octet]);
}

static uint64_t higher(struct bit_rates rates)
{
    return max_u64(rates.uplink, rates.downlink);
}

static uint64_t highest(const struct bearer_qos *qos)
{
    return max_u64(higher(qos->maximum), higher(qos->guaranteed));
}

static void qos_read(struct reader *value, void *field)
{
    struct bearer_qos *qos = field;
    struct coded_rate rates[MAX_RATES] = {0};

    qos->qci = read_u8(value);
    take_rates(value, rates, MAX_RATES);
    qos->maximum = (struct bit_rates){rate_of(rates[0]), rate_of(rates[1])};
    qos->guaranteed = (struct bit_rates){rate_of(rates[2]), rate_of(rates[3])};
}

static void qos_write(struct writer *value, const void *field)
{
    const struct bearer_qos *qos = field;
    const struct coded_rate rates[MAX_RATES] = {
        code_rate(qos->maximum.uplink), code_rate(qos->maximum.downlink),
        code_rate(qos->guaranteed.uplink), code_rate(qos->guaranteed.downlink)};

    write_u8(value, qos->qci);
    if (highest(qos))
        put_rates(value, rates, MAX_RATES);
}

NAS_CODEC(qos);

static void optional_qos_write(struct writer *value, const void *field)
{
    const struct bearer_qos *qos = field;

    if (qos->qci || highest(qos))
        qos_write(value, qos);
}

const struct nas_codec nas_optional_qos = {qos_read, optional_qos_write};

static void apn_ambr_read(struct reader *value, void *field)
{
    struct coded_rate rates[2] = {0};

    take_rates(value, rates, 2);
    *(struct bit_rates *)field =
        (struct bit_rates){.downlink = ambr_of(rates[0]), .uplink = ambr_of(rates[1])};
}

static void apn_ambr_write(struct writer *value, const void *field)
{
    const struct bit_rates *ambr = field;

    if (higher(*ambr))
        put_rates(value, (struct coded_rate[]){code_ambr(ambr->downlink), code_ambr(ambr->uplink)},
                  2);
}

NAS_CODEC(apn_ambr);

/* Units of the extended elements run 1, 4, 16, 64 and 256 Mbit/s, then the same in Gbit/s... */
enum { UNIT_1_MBPS = 2, UNIT_4_MBPS = 3, UNIT_256_PBPS = 21, UNITS_PER_PREFIX = 5 };

static uint64_t unit_rate(unsigned unit)
{
    if (unit < UNIT_1_MBPS)
        return 200 * KBPS;

    uint64_t index = min_u64(unit, UNIT_256_PBPS) - UNIT_1_MBPS;
    uint64_t rate = MBPS << 2 * (index % UNITS_PER_PREFIX);

    for (; index >= UNITS_PER_PREFIX; index -= UNITS_PER_PREFIX)
        rate *= 1000;
    return rate;
}

static uint8_t unit_for(uint64_t rate)
{
    uint8_t unit = UNIT_4_MBPS;

    while (divide_up(rate, unit_rate(unit)) > UINT16_MAX)
        unit++;
    return unit;
}

/* An extended rate counts only if it is above `limit`, the most that the plain element holds. */
static void take_extended(struct reader *value, unsigned unit, uint64_t limit, uint64_t *rate)
{
    uint64_t extended;

    if (__builtin_mul_overflow(unit_rate(unit), read_u16(value), &extended))
        extended = UINT64_MAX;
    if (extended > limit)
        *rate = extended;
}

static void put_extended(struct writer *value, unsigned unit, uint64_t limit, uint64_t rate)
{
    write_u16(value, rate > limit ? (uint16_t)divide_up(rate, unit_rate(unit)) : 0);
}

static void extended_qos_read(struct reader *value, void *field)
{
    struct bearer_qos *qos = field;
    struct bit_rates *pairs[] = {&qos->maximum, &qos->guaranteed};

    FOR_EACH (pair, pairs) {
        uint8_t unit = read_u8(value);

        take_extended(value, unit, MAX_BEARER_RATE, &(*pair)->uplink);
        take_extended(value, unit, MAX_BEARER_RATE, &(*pair)->downlink);
    }
}

static void extended_qos_write(struct writer *value, const void *field)
{
    const struct bearer_qos *qos = field;
    const struct bit_rates pairs[] = {qos->maximum, qos->guaranteed};

    if (highest(qos) <= MAX_BEARER_RATE)
        return;
    FOR_EACH (pair, pairs) {
        uint8_t unit = unit_for(higher(*pair));

        write_u8(value, unit);
        put_extended(value, unit, MAX_BEARER_RATE, pair->uplink);
        put_extended(value, unit, MAX_BEARER_RATE, pair->downlink);
    }
}

NAS_CODEC(extended_qos);

static void extended_apn_ambr_read(struct reader *value, void *field)
{
    struct bit_rates *ambr = field;

    take_extended(value, (unsigned)max_u64(read_u8(value), UNIT_4_MBPS), MAX_APN_RATE,
                  &ambr->downlink);
    take_extended(value, (unsigned)max_u64(read_u8(value), UNIT_4_MBPS), MAX_APN_RATE,
                  &ambr->uplink);
}

static void extended_apn_ambr_write(struct writer *value, const void *field)
{
    const struct bit_rates *ambr = field;
    const uint64_t rates[] = {ambr->downlink, ambr->uplink};

    if (higher(*ambr) <= MAX_APN_RATE)
        return;
    FOR_EACH (rate, rates) {
        write_u8(value, unit_for(*rate));
        put_extended(value, unit_for(*rate), MAX_APN_RATE, *rate);
    }
}

NAS_CODEC(extended_apn_ambr);
