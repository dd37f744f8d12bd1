/* Secrets at rest, under AES-256-GCM. The sealed form is: nonce | ciphertext | tag. */
#pragma once

#include "common/base/bytes.h"

enum {
    SEAL_KEY_SIZE = 32,
    SEAL_NONCE_SIZE = 12,
    SEAL_TAG_SIZE = 16,
    SEAL_OVERHEAD = SEAL_NONCE_SIZE + SEAL_TAG_SIZE,
};

/*
 * Appends secret.size + SEAL_OVERHEAD bytes. The nonce must be fresh and random. `associated` is
 * not stored, but binds the secret to its owner: the same bytes are needed to unseal it.
 */
void seal(const uint8_t key[SEAL_KEY_SIZE], const uint8_t nonce[SEAL_NONCE_SIZE],
          struct bytes associated, struct bytes secret, struct writer *out);
/* False, with `secret` zeroed, unless `sealed` is genuine and holds exactly `size` bytes. */
bool unseal(const uint8_t key[SEAL_KEY_SIZE], struct bytes associated, struct bytes sealed,
            void *secret, size_t size);
