/* Identities as packed decimal digits, low half first, which NAS, GTP and Diameter share. */
#pragma once

#include "common/wire/identity.h"

/* A third MNC digit stands beside the third MCC digit, unlike in S1AP: 311-280 is 13 01 82. */
struct plmn bcd_plmn_read(struct reader *value);
void bcd_plmn_write(struct writer *value, struct plmn plmn);

/* A TBCD string (TS 29.002), to the reader's end. It fails unless it has that many digits. */
digits_t bcd_digits_read(struct reader *value, size_t least, size_t most);
void bcd_digits_write(struct writer *value, digits_t digits);

/* Minutes east of UTC as one octet: two digits that count steps, and a sign (TS 23.040 9.2.3.11).
 */
enum { ZONE_WEST = 0x08, ZONE_STEP_MINUTES = 15 };
void bcd_time_zone_write(struct writer *value, int minutes);
int bcd_time_zone_read(struct reader *value);
