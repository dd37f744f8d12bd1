/*
 * Extended idle mode DRX in WB-S1 mode: its two parameters (TS 24.008 10.5.5.32), and when they let
 * a UE listen for paging (TS 36.304 7.3).
 */
#pragma once

#include <stdint.h>

enum {
    EDRX_SHORTEST_CYCLE = 1, /* 5.12 s, which has no window */
    EDRX_LONGEST_CYCLE = 14,
    EDRX_LONGEST_WINDOW = 16,
    EDRX_WINDOW_UNIT_MS = 1280,
    HYPER_FRAME_MS = 10240,
    HYPER_FRAMES = 1024, /* after which their numbers begin again */
};

/* Each is its code in NAS and S1AP plus 1, so that 0 is absent. */
struct edrx {
    uint8_t cycle;
    uint8_t window;
};

struct paging_window {
    uint64_t start_ms;
    uint64_t end_ms;
};

uint32_t edrx_cycle_ms(uint8_t cycle);
uint32_t edrx_hashed_id(uint32_t m_tmsi);

/*
 * The first that ends after `now_ms`, for a cycle that has windows. Times count from 1970, and
 * hyper frame 0 began `offset_ms` after the GPS epoch.
 */
struct paging_window edrx_next_window(struct edrx edrx, uint32_t m_tmsi, uint64_t now_ms,
                                      uint32_t offset_ms);
