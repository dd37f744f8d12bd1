/* The EPS key hierarchy (TS 33.401 Annex A). An output may overwrite an input. */
#pragma once

#include "common/wire/identity.h"

enum {
    KDF_KEY_SIZE = 32,           /* KASME, KeNB and NH */
    KDF_ALGORITHM_KEY_SIZE = 16, /* CK, IK, KNASenc and KNASint */
    KDF_HASH_MME_SIZE = 8,
};

enum kdf_nas_key { KDF_NAS_CIPHERING = 1, KDF_NAS_INTEGRITY = 2 };

/* A.2. `concealed_sqn` is SQN xor AK. */
void kdf_kasme(const uint8_t ck[KDF_ALGORITHM_KEY_SIZE], const uint8_t ik[KDF_ALGORITHM_KEY_SIZE],
               struct plmn serving, uint64_t concealed_sqn, uint8_t kasme[KDF_KEY_SIZE]);
/* A.3 */
void kdf_kenb(const uint8_t kasme[KDF_KEY_SIZE], uint32_t uplink_count, uint8_t kenb[KDF_KEY_SIZE]);
/* A.4. `previous` is KeNB for the first hop, and the last NH from then on. */
void kdf_next_hop(const uint8_t kasme[KDF_KEY_SIZE], const uint8_t previous[KDF_KEY_SIZE],
                  uint8_t next_hop[KDF_KEY_SIZE]);
/* A.5. `base` is the KeNB in use or a fresh NH; the cell and its downlink are the target's. */
void kdf_kenb_star(const uint8_t base[KDF_KEY_SIZE], uint16_t physical_cell, uint32_t earfcn,
                   uint8_t kenb_star[KDF_KEY_SIZE]);
/* A.7 */
void kdf_nas_key(const uint8_t kasme[KDF_KEY_SIZE], enum kdf_nas_key use, uint8_t algorithm,
                 uint8_t key[KDF_ALGORITHM_KEY_SIZE]);
/* Annex I.2: HashMME of a whole plain Attach Request or TAU Request. */
void kdf_hash_mme(struct bytes message, uint8_t hash[KDF_HASH_MME_SIZE]);
