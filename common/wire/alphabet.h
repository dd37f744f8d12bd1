/* Text for phones: the GSM 7-bit alphabet of TS 23.038, and UTF-8 as far as UCS2 reaches. */
#pragma once

#include <uchar.h>

#include "common/base/bytes.h"

enum { REPLACEMENT_CHARACTER = 0xfffd };

/* REPLACEMENT_CHARACTER for what is not UTF-8, or is beyond UCS2. */
char16_t utf8_take(struct reader *text);
/* Writes all of the character or none, so a long text is cut between characters. */
void utf8_put(struct writer *text, uint32_t character);

/* Writes its one or two septets, an octet each. False if the alphabet lacks it. */
bool gsm_put(struct writer *septets, char16_t character);
void gsm_pack(struct writer *packed, struct bytes septets);
/* Writes UTF-8. */
void gsm_unpack(struct bytes packed, unsigned spare_bits, struct writer *text);
