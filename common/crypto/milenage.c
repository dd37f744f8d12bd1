/*
 * TS 35.206 4.1. With TEMP = E(RAND ^ OPc), every function is a slice of one of five blocks:
 *
 *     OUT1 = E(TEMP ^ rot(SQN|AMF|SQN|AMF ^ OPc, r1) ^ c1) ^ OPc
 *     OUTn = E(rot(TEMP ^ OPc, rn) ^ cn) ^ OPc
 */
#include "common/crypto/milenage.h"

#include "common/base/bytes.h"
#include "common/crypto/aes.h"

enum { SQN_SIZE = 6 };

struct block {
    uint8_t octets[AES_BLOCK];
};

static const struct {
    uint8_t rotation; /* in octets */
    uint8_t constant;
} parameters[] = {[1] = {8, 0}, [2] = {0, 1}, [3] = {4, 2}, [4] = {8, 4}, [5] = {12, 8}};

static struct block temp_block(struct aes *aes, const uint8_t *opc, const uint8_t *rand)
{
    struct block temp;

    memcpy(temp.octets, rand, AES_BLOCK);
    xor_into(temp.octets, opc, AES_BLOCK);
    aes_encrypt(aes, temp.octets, temp.octets);
    return temp;
}

static struct block out_block(struct aes *aes, const uint8_t *opc, size_t n, struct block rotated,
                              struct block added)
{
    xor_into(rotated.octets, opc, AES_BLOCK);
    for (size_t i = 0; i < AES_BLOCK; i++)
        added.octets[i] ^= rotated.octets[(i + parameters[n].rotation) % AES_BLOCK];
    added.octets[AES_BLOCK - 1] ^= parameters[n].constant;
    aes_encrypt(aes, added.octets, added.octets);
    xor_into(added.octets, opc, AES_BLOCK);
    return added;
}

static uint64_t slice(struct block block, size_t offset, size_t size)
{
    struct reader reader = reader_of((struct bytes){block.octets + offset, size});

    return read_uint(&reader, size);
}

void milenage_opc(const uint8_t k[MILENAGE_KEY_SIZE], const uint8_t op[MILENAGE_KEY_SIZE],
                  uint8_t opc[MILENAGE_KEY_SIZE])
{
    uint8_t block[AES_BLOCK];

    aes_encrypt(aes_with_key(k), op, block);
    xor_into(block, op, AES_BLOCK);
    memcpy(opc, block, AES_BLOCK);
}

struct milenage_macs milenage_f1(const struct sim_keys *keys,
                                 const uint8_t rand[MILENAGE_RAND_SIZE], uint64_t sqn, uint16_t amf)
{
    struct aes *aes = aes_with_key(keys->k);
    struct block in;
    struct writer writer = WRITER_OF(in.octets);

    write_u64(&writer, sqn << 16 | amf);
    write_u64(&writer, sqn << 16 | amf);

    struct block out = out_block(aes, keys->opc, 1, in, temp_block(aes, keys->opc, rand));

    return (struct milenage_macs){.mac_a = slice(out, 0, 8), .mac_s = slice(out, 8, 8)};
}

struct milenage_outputs milenage_f2345(const struct sim_keys *keys,
                                       const uint8_t rand[MILENAGE_RAND_SIZE])
{
    struct aes *aes = aes_with_key(keys->k);
    struct block temp = temp_block(aes, keys->opc, rand);
    struct block out[ARRAY_SIZE(parameters)];
    struct milenage_outputs outputs;

    for (size_t n = 2; n <= 5; n++)
        out[n] = out_block(aes, keys->opc, n, temp, (struct block){0});
    memcpy(outputs.res, out[2].octets + 8, sizeof outputs.res);
    memcpy(outputs.ck, out[3].octets, sizeof outputs.ck);
    memcpy(outputs.ik, out[4].octets, sizeof outputs.ik);
    outputs.ak = slice(out[2], 0, SQN_SIZE);
    outputs.resync_ak = slice(out[5], 0, SQN_SIZE);
    return outputs;
}
