#include "common/base/clock.h"

#include <time.h>

static uint64_t microseconds(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

uint64_t wall_ms(void)
{
    return microseconds(CLOCK_REALTIME) / 1000;
}

uint64_t monotonic_us(void)
{
    return microseconds(CLOCK_MONOTONIC);
}

uint64_t monotonic_ms(void)
{
    return monotonic_us() / 1000;
}
