/*
 * Send after the commit, once (design rule 5). For each frontend a record keeps the results of the
 * last events that it took. An event that comes again gets its result again, and is not run.
 */
#pragma once

#include "common/bus/frame.h"
#include "common/bus/pool.h"
#include "store/schema.h"

struct receipt {
    uint64_t frontend;    /* its incarnation */
    uint64_t sequence;    /* of its last event */
    struct bytes results; /* those that had outputs, as result_write wrote them */
    struct bytes unknown;
};

/* Paging through the whole pool has every MME step the record at once. */
struct receipts {
    struct receipt items[MAX_POOL_SIZE];
};

extern const struct schema receipt_schema;

/* The receipt of this frontend or, emptied, the one that makes way. NULL if it has restarted. */
struct receipt *receipt_for(struct receipts *receipts, uint64_t frontend);

/* The outputs of an event that is not newer than the receipt. */
struct bytes receipt_outputs(const struct receipt *receipt, uint64_t sequence);
