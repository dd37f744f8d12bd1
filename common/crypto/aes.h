/* AES-128 on one block at a time, for this folder alone. */
#pragma once

#include "common/base/util.h"

enum { AES_BLOCK = 16 };

struct aes;

/* The thread's one cipher, good until its next call. Keying it allocates nothing. */
struct aes *aes_with_key(const uint8_t key[AES_BLOCK]);
/* `in` and `out` may be the same. */
void aes_encrypt(struct aes *aes, const uint8_t in[AES_BLOCK], uint8_t out[AES_BLOCK]);

/* For OpenSSL calls that no input can make fail: ends the process rather than use a bad result. */
void require_openssl(bool succeeded);

static inline void xor_into(uint8_t *data, const uint8_t *mask, size_t size)
{
    for (size_t i = 0; i < size; i++)
        data[i] ^= mask[i];
}
