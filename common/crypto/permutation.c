/*
 * A balanced Feistel network, with ten rounds as in NIST's FF1. The round function is SipHash-2-4
 * of seven octets: the half (little-endian), the round, the tweak, and the width of a half.
 */
#include "common/crypto/permutation.h"

#include <endian.h>
#include <string.h>

enum { ROUNDS = 10, MESSAGE_SIZE = 7 };
enum way { FORWARD, BACKWARD };

static uint64_t rotate(uint64_t value, unsigned bits)
{
    return value << bits | value >> (64 - bits);
}

static inline void sip_rounds(uint64_t v[4], int count)
{
    while (count--) {
        v[0] += v[1];
        v[2] += v[3];
        v[1] = rotate(v[1], 13) ^ v[0];
        v[3] = rotate(v[3], 16) ^ v[2];
        v[0] = rotate(v[0], 32) + v[3];
        v[2] += v[1];
        v[1] = rotate(v[1], 17) ^ v[2];
        v[3] = rotate(v[3], 21) ^ v[0];
        v[2] = rotate(v[2], 32);
    }
}

static uint64_t siphash(const uint64_t key[2], uint64_t message)
{
    uint64_t block = (uint64_t)MESSAGE_SIZE << 56 | message;
    uint64_t v[4] = {key[0] ^ 0x736f6d6570736575, key[1] ^ 0x646f72616e646f6d,
                     key[0] ^ 0x6c7967656e657261, key[1] ^ 0x7465646279746573 ^ block};

    sip_rounds(v, 2);
    v[0] ^= block;
    v[2] ^= 0xff;
    sip_rounds(v, 4);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}

/* The halves come out swapped, so that the inverse is the same walk with the rounds reversed. */
static uint64_t feistel(const struct permutation *permutation, enum way way, uint64_t tweak,
                        uint64_t half_bits, uint64_t value)
{
    uint64_t mask = (UINT64_C(1) << half_bits) - 1;
    uint64_t left = value >> half_bits;
    uint64_t right = value & mask;

    for (uint64_t i = 0; i < ROUNDS; i++) {
        uint64_t round = way == FORWARD ? i : ROUNDS - 1 - i;
        uint64_t message = half_bits << 48 | tweak << 40 | round << 32 | right;
        uint64_t mixed = left ^ (siphash(permutation->key, message) & mask);

        left = right;
        right = mixed;
    }
    return right << half_bits | left;
}

struct permutation permutation_from_key(const uint8_t key[PERMUTATION_KEY_SIZE])
{
    uint64_t words[2];

    memcpy(words, key, sizeof words);
    return (struct permutation){{le64toh(words[0]), le64toh(words[1])}};
}

uint32_t permute32(const struct permutation *permutation, uint8_t tweak, uint32_t value)
{
    return (uint32_t)feistel(permutation, FORWARD, tweak, 16, value);
}

uint32_t unpermute32(const struct permutation *permutation, uint8_t tweak, uint32_t value)
{
    return (uint32_t)feistel(permutation, BACKWARD, tweak, 16, value);
}

uint64_t permute64(const struct permutation *permutation, uint8_t tweak, uint64_t value)
{
    return feistel(permutation, FORWARD, tweak, 32, value);
}

uint64_t unpermute64(const struct permutation *permutation, uint8_t tweak, uint64_t value)
{
    return feistel(permutation, BACKWARD, tweak, 32, value);
}
