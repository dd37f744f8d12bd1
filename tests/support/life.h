/* What can happen to a subscriber of the world (world.h), chosen by its dice. */
#pragma once

#include "support/world.h"

#define ANY(array) ((array)[world_random(ARRAY_SIZE(array))])

struct life {
    struct radio_ue *ue;
    struct radio_ue *stranger; /* who impersonates it */
    struct subscription subscription;
    bool is_removed;
    bool has_dropped_bearer; /* and told nobody */
    uint32_t lossy_context;  /* the first that lost an E-RAB, by count.context_setups; or 0 */
    uint8_t overheard[512];  /* an earlier request, to replay */
    size_t overheard_size;
};

/* Starts a procedure, a change of the subscription or an accident, and does not wait for it. */
void life_do_something(struct life *life);

/* Lifts every restriction, in `subscription` only. */
void life_subscribe_to_all(struct life *life);
/* Makes the store say what `subscription` and `is_removed` do. */
void life_provision(struct life *life);
struct pdn_options life_any_pdn(const char *apn);
