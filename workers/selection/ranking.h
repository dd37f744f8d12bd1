/*
 * Weighted rendezvous hashing. Each subscriber draws its own fixed order of the nodes, in which a
 * node comes first as often as its weight says. Taking a node away moves nobody else's subscribers.
 */
#pragma once

#include "workers/selection/nodes.h"

/* A place in the order: by tier first, and by luck within one. The least comes first in both. */
struct place {
    uint64_t tier;
    double luck;
};

/* A zeroed struct is empty. */
struct ranking {
    struct candidates candidates;
    struct place places[MAX_CANDIDATES];
};

struct place place_draw(subject_t subject, const struct ip_address *node, uint64_t tier,
                        double weight);
/* Keeps the best few. An address that is offered twice keeps its better place. */
void ranking_offer(struct ranking *ranking, const struct ip_address *node, struct place place);
