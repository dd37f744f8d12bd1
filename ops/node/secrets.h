/*
 * All the nodes of a core must have the same struct secrets. The store has their fingerprint and,
 * if the core has a `secret`, their sealed form, from which a new node takes its copy.
 */
#pragma once

#include "common/base/text.h"
#include "common/crypto/seal.h"
#include "store/members.h"

/* As the store has them. */
struct posted_secrets {
    size_t size;
    uint8_t data[SECRETS_FINGERPRINT_SIZE + SECRETS_SIZE + SEAL_OVERHEAD];
};

/*
 * Gives this node's secrets once it is sure that they are the core's. A process that `founds` may
 * be the core's first, and then makes them; a command never does. OUTCOME_FAILED is worth another
 * try, and OUTCOME_HELD is a refusal. `posted` may be NULL.
 */
enum outcome secrets_agree(struct subscribers *store, const struct config *config, bool founds,
                           struct secrets *secrets, struct posted_secrets *posted,
                           struct problem *problem);
