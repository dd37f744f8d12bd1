/* Changes of User CSG Information, for a P-GW that has asked (TS 23.401 5.7A, 5.9.2, 5.16). */
#include "workers/mme/csg.h"

static uint8_t ordered_kinds(const struct mme_pdn *pdn)
{
    return pdn->reports >> REPORTS_CSG_SHIFT;
}

void csg_take_orders(struct mme_pdn *pdn, const struct reporting_orders *orders)
{
    if (!orders->csg.is_given || orders->csg.changes == ordered_kinds(pdn))
        return;
    pdn->reports =
        (uint8_t)((pdn->reports & ~REPORTS_CSG) | orders->csg.changes << REPORTS_CSG_SHIFT);
    pdn->reported_csg = (struct cell_csg){0};
    pdn->csg_is_reported = false;
}

void csg_export_orders(const struct mme_pdn *pdn, struct reporting_orders *orders)
{
    orders->csg = (struct reporting_action){true, ordered_kinds(pdn)};
}

bool csg_note_reported(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn)
{
    struct cell_csg cell = csg_as_reported(csg_checked(step, ue, ue->link.csg), ordered_kinds(pdn));
    bool is_news = !pdn->csg_is_reported || !cell_csg_equal(cell, pdn->reported_csg);

    pdn->reported_csg = cell;
    pdn->csg_is_reported = true;
    return is_news;
}

/* Only a cell that carries the UE's packets counts (5.3.3.1 NOTE 4). */
bool csg_report(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn,
                struct gtp_message *report)
{
    if (ue->access != ACCESS_UP || !csg_note_reported(step, ue, pdn))
        return false;
    report->place.csg = pdn->reported_csg;
    report->has_csg_report = true;
    return true;
}
