/*
 * What a spreadsheet does to digits that it takes for a number: it drops leading zeros, keeps 15
 * digits, and saves what the cell shows. None of that can be undone, so it is only recognised.
 */
#pragma once

#include "common/base/text.h"
#include "common/wire/identity.h"

#define REMEDY "format the column as text, and fill it again from the original"

enum { KEY_DIGITS = 32 };

/* As in 1.01E+12, 1010000000001.0 or 1,010,000,000,001. */
bool is_formatted_number(const char *text);
/* Whether these two cells are such a number, which its unquoted comma has split. */
bool is_split_number(const char *cell, const char *next);

/* Takes spaces or hyphens between the IMSI's parts. `home` is the core's network. */
bool imsi_read_undamaged(const char *text, struct plmn home, imsi_t *imsi, struct problem *problem);
bool imsi_may_be_rounded(imsi_t imsi);

/* 15 decimal digits and then zeros. One that really is so is written after 0x. */
bool key_looks_rounded(const char *text);
/* False for a key that has been a number. Whether it is a key at all is left open. */
bool key_is_undamaged(const char *text, struct problem *problem);
