/*
 * SNOW 3G (TS 35.216): a register of sixteen words, masked by a state machine of three. The tables
 * are computed from their definitions at first use.
 */
#include "common/crypto/stream_ciphers.h"

#include <pthread.h>

enum { RIJNDAEL_FIELD = 0x1b, DICKSON_FIELD = 0x69, ALPHA_FIELD = 0xa9, WARM_UP_CLOCKS = 32 };

/* What the first octet of a word adds to S1 or S2. The other octets add rotations of the same. */
static uint32_t s1_column[256];
static uint32_t s2_column[256];
static uint32_t times_alpha[256];
static uint32_t over_alpha[256];

static uint8_t rijndael_sbox(uint8_t x)
{
    uint8_t y = gf_inverse(x, RIJNDAEL_FIELD);

    return y ^ rotate8(y, 1) ^ rotate8(y, 2) ^ rotate8(y, 3) ^ rotate8(y, 4) ^ 0x63;
}

/* The Dickson polynomial g49, plus a constant. */
static uint8_t dickson_sbox(uint8_t x)
{
    static const uint8_t exponents[] = {1, 9, 13, 15, 33, 41, 45, 47, 49};
    uint8_t sum = 0x25;

    FOR_EACH (exponent, exponents)
        sum ^= gf_power(x, *exponent, DICKSON_FIELD);
    return sum;
}

static uint32_t mix_column(uint8_t octet, uint8_t field)
{
    uint8_t doubled = gf_multiply(octet, 2, field);

    return word_of(doubled, doubled ^ octet, octet, octet);
}

static void fill_alpha_table(uint32_t *table, const uint8_t exponents[4])
{
    for (size_t i = 0; i < 4; i++) {
        uint8_t factor = gf_power(2, exponents[i], ALPHA_FIELD);

        for (unsigned x = 0; x < 256; x++)
            table[x] = table[x] << 8 | gf_multiply((uint8_t)x, factor, ALPHA_FIELD);
    }
}

static void fill_tables(void)
{
    for (unsigned x = 0; x < 256; x++) {
        s1_column[x] = mix_column(rijndael_sbox((uint8_t)x), RIJNDAEL_FIELD);
        s2_column[x] = mix_column(dickson_sbox((uint8_t)x), DICKSON_FIELD);
    }
    fill_alpha_table(times_alpha, (const uint8_t[]){23, 245, 48, 239});
    fill_alpha_table(over_alpha, (const uint8_t[]){16, 39, 6, 64});
}

static uint32_t substitute(const uint32_t *column, uint32_t word)
{
    return column[word >> 24] ^ rotate32(column[word >> 16 & 0xff], 24) ^
           rotate32(column[word >> 8 & 0xff], 16) ^ rotate32(column[word & 0xff], 8);
}

static uint32_t clock_machine(struct generator *generator)
{
    uint32_t output = (lfsr_cell(generator, 15) + generator->r1) ^ generator->r2;
    uint32_t next = generator->r2 + (generator->r3 ^ lfsr_cell(generator, 5));

    generator->r3 = substitute(s2_column, generator->r2);
    generator->r2 = substitute(s1_column, generator->r1);
    generator->r1 = next;
    return output;
}

static void clock_register(struct generator *generator, uint32_t input)
{
    uint32_t s0 = lfsr_cell(generator, 0);
    uint32_t s11 = lfsr_cell(generator, 11);

    lfsr_shift_in(generator, s0 << 8 ^ times_alpha[s0 >> 24] ^ lfsr_cell(generator, 2) ^ s11 >> 8 ^
                                 over_alpha[s11 & 0xff] ^ input);
}

void snow3g_start(struct generator *generator, const uint8_t key[16], const uint32_t iv[4])
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    uint32_t *cells = generator->cells;

    pthread_once(&once, fill_tables);
    *generator = (struct generator){0};
    for (size_t i = 0; i < 4; i++) {
        const uint8_t *part = key + 4 * (3 - i);

        cells[i + 4] = cells[i + 12] = word_of(part[0], part[1], part[2], part[3]);
        cells[i] = cells[i + 8] = ~cells[i + 4];
    }
    cells[9] ^= iv[0];
    cells[10] ^= iv[1];
    cells[12] ^= iv[2];
    cells[15] ^= iv[3];
    for (int i = 0; i < WARM_UP_CLOCKS; i++)
        clock_register(generator, clock_machine(generator));
    snow3g_next(generator);
}

uint32_t snow3g_next(struct generator *generator)
{
    uint32_t word = clock_machine(generator) ^ lfsr_cell(generator, 0);

    clock_register(generator, 0);
    return word;
}
