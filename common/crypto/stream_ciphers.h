/* The keystream generators behind algorithms.c, and the arithmetic that defines their S-boxes. */
#pragma once

#include "common/base/util.h"

enum { LFSR_CELLS = 16 };

/* The register is a ring: cell i stands at cells[(first + i) % LFSR_CELLS]. */
struct generator {
    uint32_t cells[LFSR_CELLS];
    unsigned first;
    uint32_t r1, r2, r3;
};

/* `iv` holds its most significant word first, which SNOW 3G calls IV3. */
void snow3g_start(struct generator *generator, const uint8_t key[16], const uint32_t iv[4]);
uint32_t snow3g_next(struct generator *generator);
void zuc_start(struct generator *generator, const uint8_t key[16], const uint32_t iv[4]);
uint32_t zuc_next(struct generator *generator);

static inline uint32_t lfsr_cell(const struct generator *generator, unsigned index)
{
    return generator->cells[(generator->first + index) % LFSR_CELLS];
}

static inline void lfsr_shift_in(struct generator *generator, uint32_t value)
{
    generator->cells[generator->first++ % LFSR_CELLS] = value;
}

static inline uint32_t word_of(uint8_t first, uint8_t second, uint8_t third, uint8_t fourth)
{
    return (uint32_t)first << 24 | (uint32_t)second << 16 | (uint32_t)third << 8 | fourth;
}

/* Rotations to the left, by more than 0 bits and less than the width. */
static inline uint8_t rotate8(uint8_t value, unsigned bits)
{
    return (uint8_t)(value << bits | value >> (8 - bits));
}

static inline uint32_t rotate32(uint32_t value, unsigned bits)
{
    return value << bits | value >> (32 - bits);
}

/* GF(2^8) modulo x^8 + `field`. */
static inline uint8_t gf_multiply(uint8_t a, uint8_t b, uint8_t field)
{
    uint8_t product = 0;

    for (; b; b >>= 1) {
        product ^= b & 1 ? a : 0;
        a = (uint8_t)(a << 1 ^ (a & 0x80 ? field : 0));
    }
    return product;
}

static inline uint8_t gf_power(uint8_t base, unsigned exponent, uint8_t field)
{
    uint8_t power = 1;

    for (; exponent; exponent >>= 1) {
        if (exponent & 1)
            power = gf_multiply(power, base, field);
        base = gf_multiply(base, base, field);
    }
    return power;
}

static inline uint8_t gf_inverse(uint8_t value, uint8_t field)
{
    return gf_power(value, 254, field);
}
