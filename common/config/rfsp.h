/* The operator's policy for the RFSP index in use (TS 23.401 4.3.6). */
#pragma once

#include "common/config/sharing.h"

enum { MAX_RFSP = 256, MAX_RFSP_RULES = 16 };

/* A condition that is 0 or empty holds for every UE. */
struct rfsp_rule {
    uint16_t index;
    uint16_t subscribed;
    uint8_t usages; /* both have a bit for each value of TS 24.008 10.5.5.28 */
    uint8_t voice_domains;
    bool visitors;
    struct imsi_prefixes imsis;
};
