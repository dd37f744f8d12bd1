/* The keys under power_saving. */
#include "common/config/rows.h"
#include "common/wire/edrx.h"

#define PERIOD(member, from) AT(member), RANGE(duration, from, 310 * HOUR)
#define ACTIVE_TIME(member) AT(member), RANGE(duration, 0, 186 * (60 * SECOND))
#define CYCLE(member) \
    AT(member), RANGE(duration, HYPER_FRAME_MS / 2, UINT64_C(256) * HYPER_FRAME_MS)

/* clang-format off */

#define OWNER struct power_saving_config
const struct setting power_saving_settings[] = {
    {"extended_t3412", AT(extended_t3412), IS(boolean),
     DEFAULT("false", "Give periodic timers beyond 186 minutes, and those that UEs ask for")},
    {"min_t3412", PERIOD(min_t3412_ms, 2 * SECOND),
     DEFAULT("10m", "The shortest periodic timer that a UE gets by asking")},
    {"max_t3412", PERIOD(max_t3412_ms, 2 * SECOND), DEFAULT("310h", "The longest")},
    {"low_priority_t3412", PERIOD(low_priority_t3412_ms, 2 * SECOND),
     OPTIONAL("The periodic timer of UEs with low access priority; else timers.t3412")},
    {"psm", AT(psm), IS(boolean), DEFAULT("false", "Grant power saving mode to UEs that ask")},
    {"min_active_time", ACTIVE_TIME(min_active_ms),
     DEFAULT("0s", "The shortest T3324, for which an idle UE can still be paged")},
    {"max_active_time", ACTIVE_TIME(max_active_ms), DEFAULT("186m", "The longest")},
    {"edrx", AT(edrx), IS(boolean), DEFAULT("false", "Grant extended DRX to UEs that ask")},
    {"min_cycle", CYCLE(min_cycle_ms),
     DEFAULT("5120ms", "A UE that would have a shorter cycle gets no extended DRX")},
    {"max_cycle", CYCLE(max_cycle_ms), DEFAULT("2621440ms", "A longer cycle is cut to this")},
    {"paging_window", AT(window_ms),
     RANGE(duration, EDRX_WINDOW_UNIT_MS, (uint64_t)EDRX_LONGEST_WINDOW * EDRX_WINDOW_UNIT_MS),
     DEFAULT("5120ms", "How long a UE listens in each cycle, rounded down to a multiple of 1280ms")},
    {"hyper_frame_offset", AT(hyper_frame_offset_ms),
     RANGE(duration, 0, (uint64_t)HYPER_FRAMES * HYPER_FRAME_MS),
     DEFAULT("0s", "How long after the GPS epoch the eNodeBs' hyper frame 0 began")},
    {"max_buffering", PERIOD(max_buffering_ms, 0),
     DEFAULT("0s", "The longest that the S-GW is asked to keep data for a sleeping UE; 0s never asks")},
    {"buffered_packets", AT(buffered_packets), RANGE(number, 1, 1024),
     DEFAULT("16", "How many packets it is asked to keep")},
    {0},
};

/* clang-format on */
