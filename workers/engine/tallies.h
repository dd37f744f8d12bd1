/* What a record adds to the counts of the whole core: UEs by MME code, and bearers by APN. */
#pragma once

#include "workers/engine/record.h"

#define TALLY_OF_MME "mme:"
#define TALLY_OF_APN "apn:"

struct tallies {
    size_t count;
    struct tally items[2 * (1 + MAX_PDNS)];
};

/* Called with -1 before a step and 1 after it, this leaves what has changed. */
void tallies_add_record(struct tallies *tallies, const struct record *record, int sign);
