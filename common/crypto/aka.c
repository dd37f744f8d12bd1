/*
 * The two tokens of TS 33.102 6.3:
 *
 *     AUTN = SQN ^ AK (6) | AMF (2) | MAC-A (8)
 *     AUTS = SQN ^ AK* (6) | MAC-S (8), computed with an AMF of zero
 */
#include "common/crypto/aka.h"

#include <openssl/crypto.h>

enum { SQN_SIZE = 6, RESYNC_AMF = 0 };

struct eps_vector aka_make_vector(const struct sim_keys *keys, uint16_t amf, uint64_t sqn,
                                  const uint8_t rand[AKA_RAND_SIZE], struct plmn serving)
{
    struct milenage_outputs outputs = milenage_f2345(keys, rand);
    struct eps_vector vector;
    struct writer autn = WRITER_OF(vector.autn);

    amf |= AKA_AMF_SEPARATION_BIT;
    write_uint(&autn, sqn ^ outputs.ak, SQN_SIZE);
    write_u16(&autn, amf);
    write_u64(&autn, milenage_f1(keys, rand, sqn, amf).mac_a);
    memcpy(vector.rand, rand, sizeof vector.rand);
    memcpy(vector.xres, outputs.res, sizeof vector.xres);
    kdf_kasme(outputs.ck, outputs.ik, serving, sqn ^ outputs.ak, vector.kasme);
    return vector;
}

bool aka_res_matches(struct bytes res, struct bytes xres)
{
    return res.size && res.size == xres.size && CRYPTO_memcmp(res.data, xres.data, res.size) == 0;
}

bool aka_sqn_from_auts(const struct sim_keys *keys, const uint8_t rand[AKA_RAND_SIZE],
                       const uint8_t auts[AKA_AUTS_SIZE], uint64_t *sqn)
{
    struct reader reader = reader_of((struct bytes){auts, AKA_AUTS_SIZE});
    uint64_t claimed = read_uint(&reader, SQN_SIZE) ^ milenage_f2345(keys, rand).resync_ak;

    if (read_u64(&reader) != milenage_f1(keys, rand, claimed, RESYNC_AMF).mac_s)
        return false;
    *sqn = claimed;
    return true;
}

enum usim_verdict usim_check_autn(const struct sim_keys *keys, const uint8_t rand[AKA_RAND_SIZE],
                                  const uint8_t autn[AKA_AUTN_SIZE], struct plmn serving,
                                  struct usim_answer *answer)
{
    struct milenage_outputs outputs = milenage_f2345(keys, rand);
    struct reader reader = reader_of((struct bytes){autn, AKA_AUTN_SIZE});
    uint64_t sqn = read_uint(&reader, SQN_SIZE) ^ outputs.ak;
    uint16_t amf = read_u16(&reader);

    if (read_u64(&reader) != milenage_f1(keys, rand, sqn, amf).mac_a)
        return USIM_MAC_FAILURE;
    if (!(amf & AKA_AMF_SEPARATION_BIT))
        return USIM_NOT_FOR_EPS;
    answer->sqn = sqn;
    memcpy(answer->res, outputs.res, sizeof answer->res);
    kdf_kasme(outputs.ck, outputs.ik, serving, sqn ^ outputs.ak, answer->kasme);
    return USIM_ACCEPTED;
}

void usim_make_auts(const struct sim_keys *keys, const uint8_t rand[AKA_RAND_SIZE],
                    uint64_t highest_sqn, uint8_t auts[AKA_AUTS_SIZE])
{
    struct writer writer = {.data = auts, .capacity = AKA_AUTS_SIZE};

    write_uint(&writer, highest_sqn ^ milenage_f2345(keys, rand).resync_ak, SQN_SIZE);
    write_u64(&writer, milenage_f1(keys, rand, highest_sqn, RESYNC_AMF).mac_s);
}
