/*
 * The P-GW's part in presence reporting (TS 23.401 5.9.2.2): the PCRF's area goes to the MME, and
 * the MME's reports to the PCRF. Each new order has a new revision, and the default bearer's terms
 * say which revision the MME has.
 */
#include "workers/pgw/context.h"

COUNTER(pgw_presence_changes, "Changes of presence in an area that were passed on to the PCRF");

static void revise(struct presence_watch *watch, struct presence_order order)
{
    if (!schema_equal(&presence_order_schema, &watch->order, &order))
        *watch = (struct presence_watch){order, .revision = watch->revision % UINT8_MAX + 1};
}

/* A PCRF stops the reports by leaving out their event trigger. */
void pgw_watch_presence(struct step *step, struct pgw_session *session,
                        const struct gx_message *decision)
{
    struct presence_watch *watch = &session->presence;
    const struct presence_order *order = &decision->presence;

    if (decision->triggers.is_given && !(decision->triggers.changes & CHANGES_OF_PRESENCE)) {
        if (watch->order.action)
            revise(watch, (struct presence_order){watch->order.area, .action = PRESENCE_STOP});
    } else if (order->action) {
        revise(watch, (struct presence_order){order->area, PRESENCE_START,
                                              step_keep(step, order->elements)});
    }
}

void pgw_take_presence(struct step *step, struct pgw_session *session,
                       const struct presence_report *report)
{
    struct presence_watch *watch = &session->presence;

    if (!report->status || report->status == watch->status ||
        watch->order.action != PRESENCE_START || report->area != watch->order.area)
        return;
    watch->status = report->status;
    step_count(step, &pgw_presence_changes);
    gx_send(step, GX_TO_PCRF,
            &(struct gx_message){.type = GX_LOCATION_CHANGE,
                                 .lbi = session->lbi,
                                 .facts.presence = *report,
                                 .triggers.changes = CHANGES_OF_PRESENCE});
}
