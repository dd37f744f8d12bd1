/* Which user-plane nodes the operator has drained: a set in which bit n is the node with id n. */
#pragma once

#include "store/subscribers.h"

/* Leaves `drained` alone if the store does not answer. It must last as long as the store. */
void store_read_drained(struct store *store, uint32_t *drained);

enum outcome subscribers_drained(struct subscribers *subscribers, uint32_t *drained);
enum outcome subscribers_set_drained(struct subscribers *subscribers, unsigned id, bool drained);
