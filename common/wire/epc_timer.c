#include "common/wire/epc_timer.h"

enum { TIMER_MOST = 31, TIMER_UNIT_SHIFT = 5, TIMER_UNITS = 5, TIMER_INFINITE = 7 };

static const uint32_t unit_ms[] = {2000, 60000, 600000, 3600000, 36000000, 60000, 60000};

uint32_t epc_timer_ms(uint8_t octet)
{
    unsigned unit = octet >> TIMER_UNIT_SHIFT;

    return unit == TIMER_INFINITE ? UINT32_MAX : (octet & TIMER_MOST) * unit_ms[unit];
}

uint8_t epc_timer_octet(uint64_t ms)
{
    for (unsigned unit = 0; unit < TIMER_UNITS; unit++) {
        uint64_t count = (ms + unit_ms[unit] - 1) / unit_ms[unit];

        if (count <= TIMER_MOST)
            return (uint8_t)(unit << TIMER_UNIT_SHIFT | count);
    }
    return TIMER_INFINITE << TIMER_UNIT_SHIFT;
}
