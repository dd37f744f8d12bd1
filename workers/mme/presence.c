/*
 * Presence reporting areas (TS 23.401 5.9.2.2). A connection has one area at a time. The P-GW hears
 * at once whether the UE is in it, by its last known place, and then whenever that changes.
 */
#include "workers/mme/change_reporting.h"

COUNTER(mme_presence_reports, "Reports that a UE is inside or outside a presence reporting area");
COUNTER(mme_presence_areas_unknown, "Orders to report on an area that the MME does not have");

void presence_obey(struct mme_pdn *pdn, const struct reporting_orders *orders)
{
    const struct presence_order *order = &orders->presence;

    if (!order->action || (order->action == PRESENCE_STOP && order->area != pdn->presence.area))
        return;
    pdn->reported_presence = 0;
    if (order->action == PRESENCE_STOP) {
        pdn->reports &= ~REPORTS_PRESENCE;
        pdn->presence = (struct presence_order){0};
    } else {
        pdn->reports |= REPORTS_PRESENCE;
        pdn->presence = (struct presence_order){order->area, PRESENCE_START, order->elements};
    }
}

void presence_export(const struct mme_pdn *pdn, struct reporting_orders *orders)
{
    orders->presence = pdn->presence;
}

static enum presence_status status_of(const struct step *step, const struct link *link,
                                      const struct presence_order *order)
{
    if (order->elements.size)
        return presence_elements_contain(order->elements, link->tai, link->ecgi) ? PRESENCE_INSIDE
                                                                                 : PRESENCE_OUTSIDE;

    const struct presence_area *area = config_find_presence_area(step->config, order->area);

    if (!area)
        return PRESENCE_INACTIVE;
    return presence_area_contains(area, link->tai.tac, link->ecgi.cell) ? PRESENCE_INSIDE
                                                                        : PRESENCE_OUTSIDE;
}

bool presence_report(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn,
                     struct gtp_message *report)
{
    enum presence_status status = status_of(step, &ue->link, &pdn->presence);

    if (status == pdn->reported_presence || !ue->link.tai.plmn.mnc_digits)
        return false;
    if (status == PRESENCE_INACTIVE)
        step_note(step, LOG_WARNING, "its P-GW asks for area %#x, which presence_areas lacks",
                  pdn->presence.area);
    step_count(step,
               status == PRESENCE_INACTIVE ? &mme_presence_areas_unknown : &mme_presence_reports);
    pdn->reported_presence = status;
    report->presence = (struct presence_report){pdn->presence.area, status};
    return true;
}

void presence_fill(struct step *step, struct mme_ue *ue, struct gtp_message *response)
{
    struct mme_pdn *pdn = pdn_of(ue, response->lbi);

    if (pdn && pdn->reports & REPORTS_PRESENCE && gtp_accepted(response->cause) &&
        response->type != GTP_DELETE_BEARER_RESPONSE)
        presence_report(step, ue, pdn, response);
}
