/* Which of a UE's moves its P-GW hears of (TS 23.401 5.9.2). */
#pragma once

#include "common/wire/presence.h"

/* A bit set, in stored records. */
enum location_changes { CHANGES_OF_TAI = 1, CHANGES_OF_ECGI = 2, CHANGES_OF_BOTH = 3 };

/* It takes the place of the one before. With no changes it stops the reports. */
struct reporting_action {
    bool is_given;
    uint8_t changes;
};

struct ue_time_zone {
    bool present;
    int16_t minutes; /* east of UTC, daylight saving included */
    bool daylight_saving;
};
