/*
 * How full each APN is (TS 23.401 4.3.7.4.2.1, 4.3.7.5). The number of bearers is the store's
 * tally, read four times a second, plus what this worker has committed since. The rate is a token
 * bucket with this worker's share. Both are estimates that any worker can rebuild.
 */
#pragma once

#include "workers/engine/tallies.h"

struct apn_meter {
    int64_t bearers;
    int64_t added;  /* since the tallies were asked for */
    int64_t tokens; /* thousandths of an activation */
    uint64_t refilled_ms;
    uint64_t backed_off_until_ms;
};

struct apn_meters {
    const struct config *config;
    bool is_reading;
    struct apn_meter meters[MAX_APNS];
};

void apn_meters_refresh(struct apn_meters *meters, struct store *store);
/* Moves each meter to the place that its APN has in `next`. */
void apn_meters_rearrange(struct apn_meters *meters, const struct config *next);
/* Before a step. */
void apn_meters_read(struct apn_meters *meters, struct step *step);
/* After one that will be committed. */
void apn_meters_update(struct apn_meters *meters, const struct step *step,
                       const struct tallies *changes);
