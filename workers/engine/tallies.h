/* What a record adds to the counts of the whole core: UEs by MME, bearers by APN, sessions by node.
 */
#pragma once

#include "workers/engine/record.h"

#define TALLY_OF_MME "mme:"
#define TALLY_OF_APN "apn:"
#define TALLY_OF_USERPLANE "up:"

struct tallies {
    size_t count;
    struct tally items[2 * (1 + MAX_PDNS + MAX_SX_SESSIONS)];
};

/* Called with -1 before a step and 1 after it, this leaves what has changed. */
void tallies_add_record(struct tallies *tallies, const struct record *record, int sign);
