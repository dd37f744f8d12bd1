/*
 * Our Session-Ids have the form that RFC 6733 8.8 recommends: identity;high;low;seal. The two
 * halves are an SEID. The seal hides the serial and a check of that SEID, without which nearly half
 * of other nodes' Session-Ids would seem to hold an IMSI.
 */
#include <inttypes.h>
#include <stdio.h>

#include "common/bus/subject.h"
#include "common/wire/diameter/diameter.h"

enum { TWEAK_SEAL = 0x40 }; /* apart from those in subject.c */
enum { HIGH, LOW, SEAL, FIELD_COUNT };

struct session_id session_id_make(const struct permutation *key, const char *identity, imsi_t imsi,
                                  uint32_t serial)
{
    uint64_t seid = seid_make(key, imsi, serial);
    uint64_t seal = permute64(key, TWEAK_SEAL, (uint64_t)serial << 32 | (uint32_t)hash_u64(seid));
    struct session_id id;

    snprintf(id.text, sizeof id.text, "%.127s;%" PRIu32 ";%" PRIu32 ";%" PRIu64, identity,
             (uint32_t)(seid >> 32), (uint32_t)seid, seal);
    return id;
}

imsi_t session_id_imsi(const struct permutation *key, struct bytes session_id, uint32_t *serial)
{
    uint64_t fields[FIELD_COUNT] = {0};
    size_t count = 0;

    for (size_t i = 0; i < session_id.size; i++) {
        uint8_t character = session_id.data[i];

        if (character == ';' && count < FIELD_COUNT)
            count++;
        else if (count && (character < '0' || character > '9'))
            return 0;
        else if (count)
            fields[count - 1] = fields[count - 1] * 10 + (character - '0');
    }
    uint64_t seid = fields[HIGH] << 32 | fields[LOW];
    uint64_t unsealed = unpermute64(key, TWEAK_SEAL, fields[SEAL]);

    if (count != FIELD_COUNT || (uint32_t)unsealed != (uint32_t)hash_u64(seid))
        return 0;
    if (serial)
        *serial = (uint32_t)(unsealed >> 32);
    return seid_imsi(key, seid);
}
