/*
 * ZUC (TS 35.222): a register of sixteen cells modulo 2^31 - 1, masked by a state machine of two
 * words. The S-boxes are computed at first use, as the design report (TR 35.924) builds them.
 */
#include "common/crypto/stream_ciphers.h"

#include <pthread.h>

enum { MODULUS = 0x7fffffff, S1_FIELD = 0x8b, WARM_UP_CLOCKS = 32 };

static uint8_t s0[256];
static uint8_t s1[256];

/* Three Feistel rounds on the two nibbles. */
static uint8_t feistel_sbox(uint8_t x)
{
    static const uint8_t rounds[3][16] = {
        {9, 15, 0, 14, 15, 15, 2, 10, 0, 4, 0, 12, 7, 5, 3, 9},
        {8, 13, 6, 5, 7, 0, 12, 4, 11, 1, 14, 10, 15, 3, 9, 2},
        {2, 6, 10, 6, 0, 13, 10, 15, 3, 3, 13, 5, 0, 9, 12, 13},
    };
    uint8_t high = x >> 4;
    uint8_t low = x & 0xf;

    high ^= rounds[0][low];
    low ^= rounds[1][high];
    high ^= rounds[2][low];
    return rotate8((uint8_t)(high << 4 | low), 5);
}

/* An affine map of the inverse. */
static uint8_t inversion_sbox(uint8_t x)
{
    static const uint8_t columns[8] = {0x97, 0x3e, 0x6d, 0xcb, 0xee, 0xdd, 0xbb, 0x77};
    uint8_t inverse = gf_inverse(x, S1_FIELD);
    uint8_t sum = 0x55;

    for (size_t bit = 0; bit < 8; bit++)
        sum ^= inverse >> bit & 1 ? columns[bit] : 0;
    return sum;
}

static void fill_tables(void)
{
    for (unsigned x = 0; x < 256; x++) {
        s0[x] = feistel_sbox((uint8_t)x);
        s1[x] = inversion_sbox((uint8_t)x);
    }
}

static uint32_t substitute(uint32_t word)
{
    return word_of(s0[word >> 24], s1[word >> 16 & 0xff], s0[word >> 8 & 0xff], s1[word & 0xff]);
}

/* The bit reorganisation's usual word: the low half of one cell, then the high half of another. */
static uint32_t join_cells(const struct generator *generator, unsigned low_of, unsigned high_of)
{
    return lfsr_cell(generator, low_of) << 16 | lfsr_cell(generator, high_of) >> 15;
}

static uint32_t clock_machine(struct generator *generator)
{
    uint32_t x0 = lfsr_cell(generator, 15) >> 15 << 16 | (lfsr_cell(generator, 14) & 0xffff);
    uint32_t output = (x0 ^ generator->r1) + generator->r2;
    uint32_t w1 = generator->r1 + join_cells(generator, 11, 9);
    uint32_t w2 = generator->r2 ^ join_cells(generator, 7, 5);
    uint32_t u = w1 << 16 | w2 >> 16;
    uint32_t v = w2 << 16 | w1 >> 16;

    generator->r1 =
        substitute(u ^ rotate32(u, 2) ^ rotate32(u, 10) ^ rotate32(u, 18) ^ rotate32(u, 24));
    generator->r2 =
        substitute(v ^ rotate32(v, 8) ^ rotate32(v, 14) ^ rotate32(v, 22) ^ rotate32(v, 30));
    return output;
}

static void clock_register(struct generator *generator, uint32_t input)
{
    static const struct {
        uint8_t cell;
        uint8_t shift;
    } taps[] = {{15, 15}, {13, 17}, {10, 21}, {4, 20}, {0, 8}, {0, 0}};
    uint64_t sum = input;

    FOR_EACH (tap, taps)
        sum += (uint64_t)lfsr_cell(generator, tap->cell) << tap->shift;
    /* A cell holds 1 to MODULUS, never 0. */
    lfsr_shift_in(generator, (uint32_t)((sum - 1) % MODULUS + 1));
}

void zuc_start(struct generator *generator, const uint8_t key[16], const uint32_t iv[4])
{
    static const uint32_t constants[LFSR_CELLS] = {
        0x44d7, 0x26bc, 0x626b, 0x135e, 0x5789, 0x35e2, 0x7135, 0x09af,
        0x4d78, 0x2f13, 0x6bc4, 0x1af1, 0x5e26, 0x3c4d, 0x789a, 0x47ac,
    };
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, fill_tables);
    *generator = (struct generator){0};
    for (size_t i = 0; i < LFSR_CELLS; i++) {
        uint8_t iv_octet = (uint8_t)(iv[i / 4] >> (24 - 8 * (i % 4)));

        generator->cells[i] = (uint32_t)key[i] << 23 | constants[i] << 8 | iv_octet;
    }
    for (int i = 0; i < WARM_UP_CLOCKS; i++)
        clock_register(generator, clock_machine(generator) >> 1);
    zuc_next(generator);
}

uint32_t zuc_next(struct generator *generator)
{
    uint32_t word = clock_machine(generator) ^ join_cells(generator, 2, 0);

    clock_register(generator, 0);
    return word;
}
