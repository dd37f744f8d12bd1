/* Traffic flow templates (TS 24.008 10.5.6.12), as the value that NAS and GTP carry. */
#pragma once

#include "common/wire/bearer.h"

enum tft_operation {
    TFT_IGNORE = 0,
    TFT_CREATE = 1,
    TFT_DELETE = 2,
    TFT_ADD_FILTERS = 3,
    TFT_REPLACE_FILTERS = 4,
    TFT_DELETE_FILTERS = 5,
    TFT_NO_OPERATION = 6,
};

enum { MAX_TFT_SIZE = 255 };

struct tft {
    enum tft_operation operation;
    uint8_t count;
    struct packet_filter filters[MAX_FILTERS]; /* TFT_DELETE_FILTERS has only their ids */
    uint16_t named_filters; /* the parameters list's packet filter identifiers: bit n is id n */
};

/*
 * 0, or the ESM cause to reject with: #41, #42, #44 or #45 (TS 24.301 6.4.2.4). A filter from
 * before Release 7 has no direction, and reads as downlink.
 */
uint8_t tft_decode(struct bytes bytes, struct tft *tft);

/* Fails the writer if the TFT is longer than MAX_TFT_SIZE. */
void tft_encode(struct writer *writer, const struct tft *tft);

/*
 * Performs `change` on a bearer's filters, `current`, as a UE does (TS 24.301 6.4.3.4), and leaves
 * them as a TFT_CREATE. Returns 0, or the ESM cause to reject with, and then nothing has changed:
 * #41 for too many filters, or none on a dedicated bearer; #44 if that has none for the uplink.
 */
uint8_t tft_apply(struct tft *current, const struct tft *change, bool dedicated);
