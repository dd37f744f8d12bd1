/* The EPS ciphering and integrity algorithms (TS 33.401 Annex B). */
#pragma once

#include "common/base/util.h"

/* The n of EEAn and EIAn. */
enum eps_algorithm {
    EPS_ALGORITHM_NULL,
    EPS_ALGORITHM_SNOW3G,
    EPS_ALGORITHM_AES,
    EPS_ALGORITHM_ZUC,
    EPS_ALGORITHM_COUNT,
};

struct eps_input {
    const uint8_t *key; /* 16 bytes */
    uint32_t count;
    uint8_t bearer;    /* 5 bits */
    uint8_t direction; /* 0 for uplink, 1 for downlink */
};

/* Ciphers or deciphers in place. */
void eps_cipher(enum eps_algorithm algorithm, const struct eps_input *input, uint8_t *data,
                size_t size);
/* The MAC of the first `bits` bits of `message`. */
uint32_t eps_mac(enum eps_algorithm algorithm, const struct eps_input *input,
                 const uint8_t *message, size_t bits);
