#include "common/wire/edrx.h"

enum { UE_ID_BITS = 10, WINDOW_STARTS = 4, CRC_32_POLYNOMIAL = 0x04c11db7 };

/* 6 January 1980, less the 18 leap seconds that UTC has had since. */
static const uint64_t gps_epoch_ms = (UINT64_C(315964800) - 18) * 1000;

uint32_t edrx_cycle_ms(uint8_t cycle)
{
    static const uint16_t half_hyper_frames[EDRX_LONGEST_CYCLE + 1] = {
        0, 1, 2, 4, 8, 12, 16, 20, 24, 28, 32, 64, 128, 256, 512};

    return cycle <= EDRX_LONGEST_CYCLE ? half_hyper_frames[cycle] * (HYPER_FRAME_MS / 2) : 0;
}

uint32_t edrx_hashed_id(uint32_t m_tmsi)
{
    uint32_t remainder = ~m_tmsi;

    for (unsigned bit = 0; bit < 32; bit++)
        remainder = remainder << 1 ^ (remainder >> 31 ? CRC_32_POLYNOMIAL : 0);
    return ~remainder;
}

struct paging_window edrx_next_window(struct edrx edrx, uint32_t m_tmsi, uint64_t now_ms,
                                      uint32_t offset_ms)
{
    const uint64_t numbering_ms = (uint64_t)HYPER_FRAMES * HYPER_FRAME_MS;
    uint32_t frames = edrx_cycle_ms(edrx.cycle) / HYPER_FRAME_MS;

    if (!frames)
        return (struct paging_window){now_ms, UINT64_MAX};

    uint32_t id = edrx_hashed_id(m_tmsi) >> (32 - UE_ID_BITS);
    uint64_t into_frame_ms =
        (uint64_t)(id / frames % WINDOW_STARTS) * HYPER_FRAME_MS / WINDOW_STARTS;
    uint64_t length_ms = (uint64_t)edrx.window * EDRX_WINDOW_UNIT_MS;
    uint64_t origin_ms = (gps_epoch_ms + offset_ms) % numbering_ms;

    /* Frame by frame, since a cycle need not divide their numbering. */
    for (uint64_t frame = (now_ms - origin_ms - into_frame_ms - length_ms) / HYPER_FRAME_MS + 1;;
         frame++) {
        uint64_t start_ms = origin_ms + frame * HYPER_FRAME_MS + into_frame_ms;

        if (frame % HYPER_FRAMES % frames == id % frames)
            return (struct paging_window){start_ms, start_ms + length_ms};
    }
}
