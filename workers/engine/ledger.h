/*
 * Writes charges from the store to this machine's JSON Lines files, each exactly once.
 *
 * Every worker has a ledger, and the one that holds the directory's lock does the work. A round
 * takes a batch from each shard, appends what is not in the file yet, and then deletes the batches.
 * If the worker dies in between, the next one gets the same batches, and finds in the end of the
 * file which records it has.
 */
#pragma once

#include "common/config/config.h"
#include "store/store.h"

struct ledger;

/* NULL when charging is off. */
struct ledger *ledger_open(struct event_base *loop, const struct config *config,
                           struct store *store);
/* Close the store first. */
void ledger_close(struct ledger *ledger);
