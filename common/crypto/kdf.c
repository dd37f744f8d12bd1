/*
 * Every key is HMAC-SHA-256(parent key, FC | P0 | L0 | P1 | L1 ...), where FC names the derivation
 * and each L is the length of the parameter before it (TS 33.220 B.2).
 */
#include "common/crypto/kdf.h"

#include "common/crypto/aes.h"

/* OpenSSL 3's own HMAC and EVP digests allocate at every use; the 1.1 interface does not. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/sha.h>

enum function_code {
    FC_KASME = 0x10,
    FC_KENB = 0x11,
    FC_NEXT_HOP = 0x12,
    FC_KENB_STAR = 0x13,
    FC_NAS_KEY = 0x15
};
enum { INPUT_LIMIT = 1 + KDF_KEY_SIZE + 2 };

static void hash_with_key(const uint8_t *key, uint8_t pad, struct bytes message, uint8_t *digest)
{
    uint8_t block[SHA256_CBLOCK];
    SHA256_CTX hash;

    memset(block, pad, sizeof block);
    xor_into(block, key, KDF_KEY_SIZE);
    SHA256_Init(&hash);
    SHA256_Update(&hash, block, sizeof block);
    SHA256_Update(&hash, message.data, message.size);
    SHA256_Final(digest, &hash);
}

/* RFC 2104, keeping the last `size` bytes. */
static void hmac(const uint8_t *key, struct bytes message, uint8_t *out, size_t size)
{
    uint8_t digest[SHA256_DIGEST_LENGTH];

    hash_with_key(key, 0x36, message, digest);
    hash_with_key(key, 0x5c, BYTES_OF(digest), digest);
    memcpy(out, digest + sizeof digest - size, size);
}

static void write_parameter(struct writer *input, uint64_t value, uint16_t size)
{
    write_uint(input, value, size);
    write_u16(input, size);
}

/* A.2: the digits stand as they do in NAS, and not as in S1AP. */
static uint32_t serving_network_id(struct plmn plmn)
{
    uint32_t mnc_start = plmn.mnc_digits == 3 ? plmn.mnc / 10 : plmn.mnc;
    uint32_t mnc_end = plmn.mnc_digits == 3 ? plmn.mnc % 10 : 0xf;

    return (plmn.mcc / 10U % 10) << 20 | (plmn.mcc / 100U) << 16 | mnc_end << 12 |
           (plmn.mcc % 10U) << 8 | (mnc_start % 10) << 4 | mnc_start / 10;
}

void kdf_kasme(const uint8_t ck[KDF_ALGORITHM_KEY_SIZE], const uint8_t ik[KDF_ALGORITHM_KEY_SIZE],
               struct plmn serving, uint64_t concealed_sqn, uint8_t kasme[KDF_KEY_SIZE])
{
    uint8_t key[KDF_KEY_SIZE];
    uint8_t buffer[INPUT_LIMIT];
    struct writer input = WRITER_OF(buffer);

    memcpy(key, ck, KDF_ALGORITHM_KEY_SIZE);
    memcpy(key + KDF_ALGORITHM_KEY_SIZE, ik, KDF_ALGORITHM_KEY_SIZE);
    write_u8(&input, FC_KASME);
    write_parameter(&input, serving_network_id(serving), 3);
    write_parameter(&input, concealed_sqn, 6);
    hmac(key, written(&input), kasme, KDF_KEY_SIZE);
}

void kdf_kenb(const uint8_t kasme[KDF_KEY_SIZE], uint32_t uplink_count, uint8_t kenb[KDF_KEY_SIZE])
{
    uint8_t buffer[INPUT_LIMIT];
    struct writer input = WRITER_OF(buffer);

    write_u8(&input, FC_KENB);
    write_parameter(&input, uplink_count, 4);
    hmac(kasme, written(&input), kenb, KDF_KEY_SIZE);
}

void kdf_next_hop(const uint8_t kasme[KDF_KEY_SIZE], const uint8_t previous[KDF_KEY_SIZE],
                  uint8_t next_hop[KDF_KEY_SIZE])
{
    uint8_t buffer[INPUT_LIMIT];
    struct writer input = WRITER_OF(buffer);

    write_u8(&input, FC_NEXT_HOP);
    write_bytes(&input, (struct bytes){previous, KDF_KEY_SIZE});
    write_u16(&input, KDF_KEY_SIZE);
    hmac(kasme, written(&input), next_hop, KDF_KEY_SIZE);
}

void kdf_kenb_star(const uint8_t base[KDF_KEY_SIZE], uint16_t physical_cell, uint32_t earfcn,
                   uint8_t kenb_star[KDF_KEY_SIZE])
{
    uint8_t buffer[INPUT_LIMIT];
    struct writer input = WRITER_OF(buffer);

    write_u8(&input, FC_KENB_STAR);
    write_parameter(&input, physical_cell, 2);
    write_parameter(&input, earfcn, earfcn > UINT16_MAX ? 3 : 2);
    hmac(base, written(&input), kenb_star, KDF_KEY_SIZE);
}

void kdf_nas_key(const uint8_t kasme[KDF_KEY_SIZE], enum kdf_nas_key use, uint8_t algorithm,
                 uint8_t key[KDF_ALGORITHM_KEY_SIZE])
{
    uint8_t buffer[INPUT_LIMIT];
    struct writer input = WRITER_OF(buffer);

    write_u8(&input, FC_NAS_KEY);
    write_parameter(&input, use, 1);
    write_parameter(&input, algorithm, 1);
    hmac(kasme, written(&input), key, KDF_ALGORITHM_KEY_SIZE);
}

void kdf_hash_mme(struct bytes message, uint8_t hash[KDF_HASH_MME_SIZE])
{
    static const uint8_t zero_key[KDF_KEY_SIZE];

    hmac(zero_key, message, hash, KDF_HASH_MME_SIZE);
}
