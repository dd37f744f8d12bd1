/*
 * A subscriber's closed subscriber groups as text. Each is a CSG ID, then options parted by commas:
 *
 *     4711,until=2027-01-31T12:00:00Z,lipa=home
 */
#pragma once

#include "ops/provision/fields.h"

/* The field `csg`. */
bool groups_parse(struct draft *draft, char *text, struct problem *problem);
void groups_append(struct field_text *out, const struct draft *draft);

struct label expiry_text(uint32_t expiry);
