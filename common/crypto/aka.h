/*
 * EPS authentication and key agreement (TS 33.401 6.1, TS 33.102 6.3), from both sides. Nothing
 * here keeps state: the caller chooses RAND and owns the SQN, of which the low 48 bits count.
 */
#pragma once

#include "common/crypto/kdf.h"
#include "common/crypto/milenage.h"

enum {
    AKA_RAND_SIZE = MILENAGE_RAND_SIZE,
    AKA_RES_SIZE = MILENAGE_RES_SIZE,
    AKA_AUTN_SIZE = 16,
    AKA_AUTS_SIZE = 14,
    AKA_AMF_SEPARATION_BIT = 0x8000,
};

#define AKA_SQN_MAX UINT64_C(0xffffffffffff)

struct eps_vector {
    uint8_t rand[AKA_RAND_SIZE];
    uint8_t autn[AKA_AUTN_SIZE];
    uint8_t xres[AKA_RES_SIZE];
    uint8_t kasme[KDF_KEY_SIZE];
};

/* Sets the separation bit in `amf`, as E-UTRAN requires (TS 33.401 6.1.2). */
struct eps_vector aka_make_vector(const struct sim_keys *keys, uint16_t amf, uint64_t sqn,
                                  const uint8_t rand[AKA_RAND_SIZE], struct plmn serving);
/* Compares in constant time. An empty RES never matches. */
bool aka_res_matches(struct bytes res, struct bytes xres);
/* The highest SQN that the USIM has accepted. False when the AUTS is not genuine. */
bool aka_sqn_from_auts(const struct sim_keys *keys, const uint8_t rand[AKA_RAND_SIZE],
                       const uint8_t auts[AKA_AUTS_SIZE], uint64_t *sqn);

enum usim_verdict {
    USIM_ACCEPTED,
    USIM_MAC_FAILURE, /* EMM cause #20 */
    USIM_NOT_FOR_EPS, /* the separation bit is clear: EMM cause #26 */
};

struct usim_answer {
    uint8_t res[AKA_RES_SIZE];
    uint8_t kasme[KDF_KEY_SIZE];
    uint64_t sqn; /* whether it is fresh is for the caller to judge */
};

/* Fills in `answer` only when it accepts. */
enum usim_verdict usim_check_autn(const struct sim_keys *keys, const uint8_t rand[AKA_RAND_SIZE],
                                  const uint8_t autn[AKA_AUTN_SIZE], struct plmn serving,
                                  struct usim_answer *answer);
void usim_make_auts(const struct sim_keys *keys, const uint8_t rand[AKA_RAND_SIZE],
                    uint64_t highest_sqn, uint8_t auts[AKA_AUTS_SIZE]);
