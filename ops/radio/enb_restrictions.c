/* The Handover Restriction List (TS 36.413 9.2.1.22), as far as it is about E-UTRAN. */
#include <stdlib.h>

#include "ops/radio/internal.h"

struct radio_restrictions {
    struct plmn plmns[1 + MAX_EQUIVALENT_PLMNS];
    size_t plmn_count;
    struct tai forbidden[]; /* the connection's `forbidden_tacs` of them */
};

static size_t size_for(size_t forbidden)
{
    return sizeof(struct radio_restrictions) + forbidden * sizeof(struct tai);
}

void connection_take_restrictions(struct radio_connection *connection,
                                  const struct s1ap_restrictions *list)
{
    size_t count = 0;

    if (!list->serving_plmn.mnc_digits)
        return;
    for (size_t i = 0; i < list->forbidden_tas.count; i++)
        count += list->forbidden_tas.items[i].codes.count;

    struct radio_restrictions *kept = must_alloc(size_for(count));
    struct tai *next = kept->forbidden;

    kept->plmns[kept->plmn_count++] = list->serving_plmn;
    for (size_t i = 0; i < list->equivalent_plmns.count; i++)
        kept->plmns[kept->plmn_count++] = list->equivalent_plmns.items[i];
    for (size_t i = 0; i < list->forbidden_tas.count; i++) {
        const struct s1ap_forbidden_areas *areas = &list->forbidden_tas.items[i];

        for (size_t j = 0; j < areas->codes.count; j++)
            *next++ = (struct tai){areas->plmn, areas->codes.items[j]};
    }
    free(connection->restrictions);
    connection->restrictions = kept;
    connection->forbidden_tacs = count;
}

void connection_copy_restrictions(struct radio_connection *to, const struct radio_connection *from)
{
    size_t size = size_for(from->forbidden_tacs);

    if (from->restrictions)
        to->restrictions = memcpy(must_alloc(size), from->restrictions, size);
    to->forbidden_tacs = from->forbidden_tacs;
}

bool connection_may_enter(const struct radio_connection *connection, struct tai tai)
{
    const struct radio_restrictions *list = connection->restrictions;

    if (!list)
        return true;
    for (size_t i = 0; i < connection->forbidden_tacs; i++)
        if (tai_equal(list->forbidden[i], tai))
            return false;
    for (size_t i = 0; i < list->plmn_count; i++)
        if (plmn_equal(list->plmns[i], tai.plmn))
            return true;
    return false;
}
