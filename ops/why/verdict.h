/* Puts what the store knows of one IMSI into words: its state, a verdict, advice and its events. */
#pragma once

#include <jansson.h>

#include "common/base/text.h"
#include "common/config/config.h"
#include "store/records.h"

/* What a phone that was never heard from may have run into. */
struct surroundings {
    bool has_frontend;
    bool is_ready;
    bool is_overloaded;
    size_t enbs;
    struct problem refused_setup; /* whose, and why; empty if nobody was refused */
};

struct inquiry {
    const struct config *config;
    imsi_t imsi;
    const struct snapshot *snapshot;
    imsi_t near_imsi; /* a subscriber that it may be a slip for, or 0 */
    struct surroundings surroundings;
};

/* {"imsi", "state", "verdict", "advice", "reason", "events"}, as docs/troubleshooting.md has it. */
json_t *verdict_of(const struct inquiry *inquiry);
