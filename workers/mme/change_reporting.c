#include "workers/mme/change_reporting.h"

#include "workers/mme/csg.h"

COUNTER(mme_change_notifications, "Change Notification Requests");

static void order_location(struct mme_pdn *pdn, const struct reporting_orders *orders)
{
    if (!orders->location.is_given)
        return;
    /* A P-GW that asks for more is told where the UE is now. */
    if (!orders->location.changes || orders->location.changes & ~pdn->reports)
        pdn->reported_place = (struct place){0};
    pdn->reports = (pdn->reports & ~REPORTS_LOCATION) | orders->location.changes;
}

static void export_location(const struct mme_pdn *pdn, struct reporting_orders *orders)
{
    orders->location = (struct reporting_action){true, pdn->reports & REPORTS_LOCATION};
}

static bool report_location(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn,
                            struct gtp_message *report)
{
    struct place place = {.tai = ue->link.tai, .ecgi = ue->link.ecgi};

    (void)step;
    if (!(place_changes(&pdn->reported_place, &place) & pdn->reports))
        return false;
    pdn->reported_place = place;
    if (pdn->reports & CHANGES_OF_TAI)
        report->place.tai = place.tai;
    if (pdn->reports & CHANGES_OF_ECGI)
        report->place.ecgi = place.ecgi;
    return true;
}

static const struct {
    uint8_t bits;
    void (*order)(struct mme_pdn *pdn, const struct reporting_orders *orders);
    /* These two run only while one of the bits is set. */
    void (*export)(const struct mme_pdn *pdn, struct reporting_orders *orders);
    /* Adds what is new, and takes it for told. False if nothing is. */
    bool (*report)(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn,
                   struct gtp_message *report);
} kinds[] = {
    {REPORTS_LOCATION, order_location, export_location, report_location},
    {REPORTS_CSG, csg_take_orders, csg_export_orders, csg_report},
    {REPORTS_PRESENCE, presence_obey, presence_export, presence_report},
};

void reporting_import(struct mme_pdn *pdn, const struct reporting_orders *orders)
{
    FOR_EACH (kind, kinds)
        kind->order(pdn, orders);
}

struct reporting_orders reporting_export(const struct mme_pdn *pdn)
{
    struct reporting_orders orders = {0};

    FOR_EACH (kind, kinds)
        if (pdn->reports & kind->bits)
            kind->export(pdn, &orders);
    return orders;
}

void reporting_obey(struct step *step, struct mme_ue *ue, const struct gtp_message *message)
{
    struct mme_pdn *pdn = has_orders(&message->orders) ? pdn_of(ue, message->lbi) : NULL;

    if (!pdn)
        return;
    reporting_import(pdn, &message->orders);
    /* Its request has said where the UE is. */
    if (message->type == GTP_CREATE_SESSION_RESPONSE && pdn->reports & REPORTS_LOCATION)
        pdn->reported_place = (struct place){.tai = ue->link.tai, .ecgi = ue->link.ecgi};
    if (message->type == GTP_CREATE_SESSION_RESPONSE && pdn->reports & REPORTS_CSG)
        csg_note_reported(step, ue, pdn);
}

static void fill(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn,
                 struct gtp_message *request)
{
    FOR_EACH (kind, kinds)
        if (pdn->reports & kind->bits)
            request->has_report |= kind->report(step, ue, pdn, request);
}

void reporting_fill(struct step *step, struct mme_ue *ue, struct gtp_message *request)
{
    struct mme_pdn *pdn = pdn_of(ue, request->lbi);

    if (pdn)
        fill(step, ue, pdn, request);
}

/* Step 2 */
static void notify(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn)
{
    const struct mme_bearer *first = bearer_of(ue, pdn->lbi);
    struct gtp_message request = {.type = GTP_CHANGE_NOTIFICATION_REQUEST,
                                  .lbi = pdn->lbi,
                                  .subscriber = {0, ue->imeisv, ue->emergency.claimed_imsi},
                                  .pgw = pdn->pgw};

    if (!first || (first->state != BEARER_ACTIVE && first->state != BEARER_MODIFYING))
        return;
    fill(step, ue, pdn, &request);
    if (!request.has_report)
        return;
    step_count(step, &mme_change_notifications);
    s11_send(step, ue, &request);
}

/* A context that is being set up ends in a Modify Bearer Request. */
void reporting_advance(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (pdn, ue->pdns)
        if (pdn->reports && ue->access != ACCESS_REQUESTED)
            notify(step, ue, pdn);
}

/* Step 5, and TS 29.274 7.3.15 for a connection that a gateway has lost. */
void reporting_answered(struct step *step, struct mme_ue *ue, const struct gtp_message *response)
{
    struct mme_bearer *first = bearer_of(ue, response->lbi);

    reporting_obey(step, ue, response);
    if ((response->cause == GTP_CONTEXT_NOT_FOUND || response->cause == GTP_IMSI_NOT_KNOWN) &&
        first && is_default(first) && first->state == BEARER_ACTIVE)
        pdn_disconnect(step, ue, first->lbi, PTI_NONE, ESM_CAUSE_REACTIVATION_REQUESTED);
}
