/*
 * A simulated UE with a real IP stack, so that ordinary programs can use its PDN connection. It is
 * a network namespace whose only route is a TUN device, and the radio carries that device's
 * packets.
 */
#pragma once

#include "ops/sim/sim.h"

struct handset {
    int space;

    /* Private. */
    struct sim *sim;
    struct radio_pdn *pdn;
    int tun;
    struct event *readable;
};

/* For an attached UE, by IPv4. It takes over the radio's packet observer, so one at a time. */
void handset_open(struct handset *handset, struct sim *sim, struct radio_pdn *pdn);
void handset_close(struct handset *handset);
