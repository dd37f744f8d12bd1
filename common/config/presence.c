/* The keys of presence reporting areas (TS 23.401 5.9.2.2). */
#include "common/config/notation.h"
#include "common/config/rows.h"

enum { LAST_AREA = 0xffffff, LAST_MACRO_ENB = 0xfffff, LAST_CELL = 0xfffffff };

/* clang-format off */

#define OWNER struct presence_area
const struct setting presence_area_settings[] = {
    {"id", AT(id), RANGE(number, PRESENCE_FIRST_PREDEFINED, LAST_AREA),
     REQUIRED("By which a P-GW asks for it")},
    {"tacs", LIST(tacs, tac_count), IS(tac), OPTIONAL("Its tracking areas")},
    {"enbs", LIST(enbs, enb_count), RANGE(number, 0, LAST_MACRO_ENB),
     OPTIONAL("Its macro eNodeBs, by their ids")},
    {"cells", LIST(cells, cell_count), RANGE(number, 0, LAST_CELL),
     OPTIONAL("Its cells and home eNodeBs, by their 28 bits")},
    {0},
};
#undef OWNER

#define OWNER struct presence_policy
const struct setting apn_presence_settings[] = {
    {"id", AT(area.id), RANGE(number, 1, LAST_AREA),
     OPTIONAL("From 0x800000 on, an area that the MME has; below, one made of the next three keys")},
    {"tacs", LIST(area.tacs, area.tac_count), IS(tac), OPTIONAL("Its tracking areas")},
    {"enbs", LIST(area.enbs, area.enb_count), RANGE(number, 0, LAST_MACRO_ENB),
     OPTIONAL("Its macro eNodeBs, by their ids")},
    {"cells", LIST(area.cells, area.cell_count), RANGE(number, 0, LAST_CELL),
     OPTIONAL("Its cells and home eNodeBs, by their 28 bits")},
    {"ambr", AT(ambr), RANGE(rates, 1000, MAX_BIT_RATE),
     OPTIONAL("The APN-AMBR of every UE inside it")},
    {0},
};

/* clang-format on */

const struct presence_area *config_find_presence_area(const struct config *config, uint32_t id)
{
    for (size_t i = 0; i < config->presence_area_count; i++)
        if (config->presence_areas[i].id == id)
            return &config->presence_areas[i];
    return NULL;
}
