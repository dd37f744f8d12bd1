#pragma once

#include <stdint.h>

/* Since 1970: for deadlines that outlive a process. */
uint64_t wall_ms(void);

/* Never steps: for intervals within a process. */
uint64_t monotonic_us(void);
uint64_t monotonic_ms(void);
