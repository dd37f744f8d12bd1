/* Which location area a tracking area lies in, and which MSC serves a UE there (TS 23.272 4.3.2).
 */
#include "common/config/config.h"

static bool covers(const struct location_area *area, uint16_t tac)
{
    for (size_t i = 0; i < area->tac_count; i++)
        if (area->tacs[i] == tac)
            return true;
    return false;
}

uint16_t config_lac_of(const struct config *config, uint16_t tac)
{
    uint16_t elsewhere = 0;

    for (const struct msc_config *msc = config->mscs; msc < config->mscs + config->msc_count;
         msc++) {
        for (const struct location_area *area = msc->areas; area < msc->areas + msc->area_count;
             area++) {
            if (covers(area, tac))
                return area->lac;
            if (!area->tac_count && !elsewhere)
                elsewhere = area->lac;
        }
    }
    return elsewhere;
}

static bool serves(const struct msc_config *msc, uint16_t lac)
{
    for (size_t i = 0; i < msc->area_count; i++)
        if (msc->areas[i].lac == lac)
            return true;
    return false;
}

/* The MSCs of one location area are a pool, which shares UEs by a hash of the IMSI. */
const struct msc_config *config_msc_of(const struct config *config, uint16_t lac, imsi_t imsi)
{
    const struct msc_config *pool[MAX_MSCS];
    size_t count = 0;

    for (size_t i = 0; i < config->msc_count; i++)
        if (serves(&config->mscs[i], lac))
            pool[count++] = &config->mscs[i];
    return count ? pool[imsi / 10 % 1000 % count] : NULL;
}
