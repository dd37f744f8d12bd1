/*
 * Keyed permutations of the 32-bit and of the 64-bit values, which hide an identifier's structure.
 * Each tweak selects an unrelated permutation. Their values are stored, so they are fixed.
 */
#pragma once

#include "common/base/util.h"

enum { PERMUTATION_KEY_SIZE = 16 };

struct permutation {
    uint64_t key[2];
};

struct permutation permutation_from_key(const uint8_t key[PERMUTATION_KEY_SIZE]);

uint32_t permute32(const struct permutation *permutation, uint8_t tweak, uint32_t value);
uint32_t unpermute32(const struct permutation *permutation, uint8_t tweak, uint32_t value);
uint64_t permute64(const struct permutation *permutation, uint8_t tweak, uint64_t value);
uint64_t unpermute64(const struct permutation *permutation, uint8_t tweak, uint64_t value);
