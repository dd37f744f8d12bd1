/*
 * Presence reporting areas (TS 23.401 5.9.2.2). An area's elements stay in the form that GTP and Gx
 * share: TS 29.274 8.108, from octet 9 on.
 */
#pragma once

#include "common/wire/identity.h"

enum { PRESENCE_ID_SIZE = 3, PRESENCE_FIRST_PREDEFINED = 0x800000 };
enum { MAX_AREA_TACS = 15, MAX_AREA_ENBS = 16, MAX_AREA_CELLS = 32 };

/* Both are in stored records, and the actions on the wire. */
enum presence_action { PRESENCE_START = 1, PRESENCE_STOP, PRESENCE_MODIFY };
enum presence_status { PRESENCE_INSIDE = 1, PRESENCE_OUTSIDE, PRESENCE_INACTIVE };

/* Absent with no action. */
struct presence_order {
    uint32_t area;
    uint8_t action;
    struct bytes elements; /* none for an area that is predefined in the MME */
};

/* Absent with no status. */
struct presence_report {
    uint32_t area;
    uint8_t status;
};

/* As the configuration has it. The eNodeBs are macro ones. */
struct presence_area {
    uint32_t id;
    uint8_t tac_count, enb_count, cell_count;
    uint16_t tacs[MAX_AREA_TACS];
    uint32_t enbs[MAX_AREA_ENBS];
    uint32_t cells[MAX_AREA_CELLS];
};

static inline bool presence_area_is_empty(const struct presence_area *area)
{
    return !area->tac_count && !area->enb_count && !area->cell_count;
}

bool presence_area_contains(const struct presence_area *area, uint16_t tac, uint32_t cell);

void presence_elements_write(struct writer *writer, const struct presence_area *area,
                             struct plmn plmn);
/* Leaves out what follows the lists. False if they are cut short. No octets are no elements. */
bool presence_elements_read(struct bytes given, struct bytes *elements);
bool presence_elements_contain(struct bytes elements, struct tai tai, struct ecgi ecgi);
