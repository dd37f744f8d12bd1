/*
 * Identifiers that route themselves (design rule 7).
 *
 * A subject is whoever an event is about: an IMSI or, while that is not known, an M-TMSI, a TEID or
 * the stranger on one S1 connection. Every subject has a shard, which picks its worker and its
 * Redis slot. M-TMSIs and TEIDs carry the shard, and SEIDs the whole IMSI, under a keyed
 * permutation.
 */
#pragma once

#include "common/crypto/permutation.h"
#include "common/wire/identity.h"

enum { SHARD_COUNT = 256 };

typedef uint64_t subject_t;

/* One UE-associated logical S1 connection. It is absent when `frontend` is 0. */
struct connection {
    uint64_t frontend; /* the incarnation that owns it */
    uint32_t mme_ue_id;
    uint32_t enb_ue_id;
};

/* An incarnation names one run of one frontend: a stamp that grows at every start, and its code. */
static inline uint64_t incarnation_of(uint64_t stamp, uint8_t mme_code)
{
    return stamp << 8 | mme_code;
}

static inline uint64_t incarnation_stamp(uint64_t incarnation)
{
    return incarnation >> 8;
}

static inline uint8_t incarnation_mme_code(uint64_t incarnation)
{
    return (uint8_t)incarnation;
}

static inline bool connection_equal(struct connection a, struct connection b)
{
    return a.frontend == b.frontend && a.mme_ue_id == b.mme_ue_id;
}

/* An imsi_t is a subject as it stands. */
/* From an IMEI or IMEISV; 0 from 0. It has a record as an IMSI has, and counts as one below. */
subject_t subject_of_equipment(digits_t imei);
subject_t subject_of_m_tmsi(const struct permutation *key, uint32_t m_tmsi);
subject_t subject_of_teid(const struct permutation *key, uint32_t teid);
subject_t subject_of_stranger(unsigned shard, struct connection connection);

bool subject_is_imsi(subject_t subject);
bool subject_is_m_tmsi(subject_t subject);
bool subject_is_teid(subject_t subject);
uint32_t subject_m_tmsi(subject_t subject);
/* Blocks are claimed in pairs, and this is the even one of its TEID's pair. */
uint32_t subject_teid_block(subject_t subject);
unsigned subject_shard(subject_t subject);
struct label subject_text(subject_t subject);

/* `serial` may be any number: its low 24 bits are used. Never gives 0 or 0xffffffff. */
uint32_t m_tmsi_make(const struct permutation *key, imsi_t imsi, uint32_t serial);

/* A subscriber claims one block of TEIDs within its shard, of 16 TEIDs. None is 0. */
enum { TEID_BLOCKS = 1 << 20 };
uint32_t teid_make(const struct permutation *key, imsi_t imsi, uint32_t block, uint8_t index);
uint8_t teid_index(const struct permutation *key, uint32_t teid);

/* The low 13 bits of `serial` tell a subscriber's sessions apart. */
uint64_t seid_make(const struct permutation *key, imsi_t imsi, uint32_t serial);
uint16_t seid_serial(const struct permutation *key, uint64_t seid);
/* 0 when the SEID holds no IMSI. */
imsi_t seid_imsi(const struct permutation *key, uint64_t seid);
