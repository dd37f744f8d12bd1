/*
 * A subject that is not an IMSI is: kind (2 bits) | shard (8) | value (54). Before their
 * permutation, an M-TMSI is shard (8) | serial (24), a TEID is shard (8) | block (20) | EBI (4),
 * and an SEID is IMSI (51) | serial (13). All of these are stored, so they are fixed.
 */
#include "common/bus/subject.h"

#include <inttypes.h>
#include <stdio.h>

enum kind { KIND_IMSI, KIND_M_TMSI, KIND_STRANGER, KIND_TEID };
enum tweak { TWEAK_M_TMSI = 1, TWEAK_TEID, TWEAK_SEID };
enum { KIND_SHIFT = 62, SHARD_SHIFT = 54, SEID_SERIAL_BITS = 13 };

static subject_t subject_make(enum kind kind, unsigned shard, uint64_t value)
{
    return (uint64_t)kind << KIND_SHIFT | (uint64_t)(shard % SHARD_COUNT) << SHARD_SHIFT | value;
}

subject_t subject_of_equipment(digits_t imei)
{
    while (imei >= 2 * EQUIPMENT_RANGE)
        imei /= 10;
    return imei ? EQUIPMENT_BASE + imei % EQUIPMENT_RANGE : 0;
}

subject_t subject_of_m_tmsi(const struct permutation *key, uint32_t m_tmsi)
{
    return subject_make(KIND_M_TMSI, unpermute32(key, TWEAK_M_TMSI, m_tmsi) >> 24, m_tmsi);
}

/* Its value is block (20) | TEID (32). */
subject_t subject_of_teid(const struct permutation *key, uint32_t teid)
{
    uint32_t plain = unpermute32(key, TWEAK_TEID, teid);

    return subject_make(KIND_TEID, plain >> 24, (uint64_t)(plain >> 4) % TEID_BLOCKS << 32 | teid);
}

subject_t subject_of_stranger(unsigned shard, struct connection connection)
{
    uint64_t frontend = hash_u64(connection.frontend) >> (64 - SHARD_SHIFT + 32);

    return subject_make(KIND_STRANGER, shard, frontend << 32 | connection.mme_ue_id);
}

bool subject_is_imsi(subject_t subject)
{
    return subject && subject >> KIND_SHIFT == KIND_IMSI;
}

bool subject_is_m_tmsi(subject_t subject)
{
    return subject >> KIND_SHIFT == KIND_M_TMSI;
}

uint32_t subject_m_tmsi(subject_t subject)
{
    return (uint32_t)subject;
}

bool subject_is_teid(subject_t subject)
{
    return subject >> KIND_SHIFT == KIND_TEID;
}

uint32_t subject_teid_block(subject_t subject)
{
    return (subject >> 32) % TEID_BLOCKS & ~1U;
}

unsigned subject_shard(subject_t subject)
{
    return (subject_is_imsi(subject) ? hash_u64(subject) : subject >> SHARD_SHIFT) % SHARD_COUNT;
}

struct label subject_text(subject_t subject)
{
    struct label label = {"nobody"};

    if (subject_is_imsi(subject))
        return digits_text(subject);
    if (subject_is_m_tmsi(subject))
        snprintf(label.text, sizeof label.text, "M-TMSI %08" PRIx32, subject_m_tmsi(subject));
    else if (subject_is_teid(subject))
        snprintf(label.text, sizeof label.text, "TEID %08" PRIx32, (uint32_t)subject);
    else if (subject)
        snprintf(label.text, sizeof label.text, "stranger %" PRIu32, (uint32_t)subject);
    return label;
}

uint32_t m_tmsi_make(const struct permutation *key, imsi_t imsi, uint32_t serial)
{
    uint32_t m_tmsi;

    do
        m_tmsi = permute32(key, TWEAK_M_TMSI, subject_shard(imsi) << 24 | (serial++ & 0xffffff));
    while (m_tmsi == 0 || m_tmsi == UINT32_MAX);
    return m_tmsi;
}

uint32_t teid_make(const struct permutation *key, imsi_t imsi, uint32_t block, uint8_t index)
{
    uint32_t first = subject_shard(imsi) << 24 | block % TEID_BLOCKS << 4;
    uint32_t teid = permute32(key, TWEAK_TEID, first | (index & 15));

    /* The one that would be 0 repeats its neighbour, which the caller notices if that is in use. */
    return teid ? teid : permute32(key, TWEAK_TEID, first | (~index & 15));
}

uint8_t teid_index(const struct permutation *key, uint32_t teid)
{
    return unpermute32(key, TWEAK_TEID, teid) & 15;
}

uint64_t seid_make(const struct permutation *key, imsi_t imsi, uint32_t serial)
{
    return permute64(key, TWEAK_SEID, imsi << SEID_SERIAL_BITS | serial % (1 << SEID_SERIAL_BITS));
}

uint16_t seid_serial(const struct permutation *key, uint64_t seid)
{
    return unpermute64(key, TWEAK_SEID, seid) % (1 << SEID_SERIAL_BITS);
}

imsi_t seid_imsi(const struct permutation *key, uint64_t seid)
{
    imsi_t imsi = unpermute64(key, TWEAK_SEID, seid) >> SEID_SERIAL_BITS;
    uint64_t leading = imsi;
    unsigned digits = 0;

    for (; leading >= 10; leading /= 10)
        digits++;
    return seid && ((leading == 1 && digits >= IMSI_MIN_DIGITS) || is_equipment(imsi)) ? imsi : 0;
}
