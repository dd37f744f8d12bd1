/* Milenage (TS 35.206): the functions f1 to f5* that a USIM and its HSS share. */
#pragma once

#include "common/base/util.h"

enum {
    MILENAGE_KEY_SIZE = 16, /* K, OP, OPc, CK and IK */
    MILENAGE_RAND_SIZE = 16,
    MILENAGE_RES_SIZE = 8,
};

struct sim_keys {
    uint8_t k[MILENAGE_KEY_SIZE];
    uint8_t opc[MILENAGE_KEY_SIZE];
};

struct milenage_macs {
    uint64_t mac_a; /* f1 */
    uint64_t mac_s; /* f1* */
};

struct milenage_outputs {
    uint8_t res[MILENAGE_RES_SIZE]; /* f2 */
    uint8_t ck[MILENAGE_KEY_SIZE];  /* f3 */
    uint8_t ik[MILENAGE_KEY_SIZE];  /* f4 */
    uint64_t ak;                    /* f5: 48 bits, like an SQN */
    uint64_t resync_ak;             /* f5* */
};

void milenage_opc(const uint8_t k[MILENAGE_KEY_SIZE], const uint8_t op[MILENAGE_KEY_SIZE],
                  uint8_t opc[MILENAGE_KEY_SIZE]);
struct milenage_macs milenage_f1(const struct sim_keys *keys,
                                 const uint8_t rand[MILENAGE_RAND_SIZE], uint64_t sqn,
                                 uint16_t amf);
struct milenage_outputs milenage_f2345(const struct sim_keys *keys,
                                       const uint8_t rand[MILENAGE_RAND_SIZE]);
