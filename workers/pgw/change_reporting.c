/*
 * The P-GW's part in location change reporting (TS 23.401 5.9.2). It wants to hear of what the APN
 * says and of what the PCRF has asked for, and keeps the last place for the charging records.
 */
#include "workers/pgw/context.h"

COUNTER(pgw_location_changes, "Changes of tracking area or cell that were reported to the P-GW");
COUNTER(pgw_csg_changes, "Changes of User CSG Information that were reported to the P-GW");

static void update_wishes(const struct step *step, struct pgw_session *session)
{
    const struct apn_config *apn = config_find_apn(step->config, session->apn.name);
    struct location_watch *watch = &session->watch;

    watch->wanted = watch->mme_cannot ? 0 : watch->for_pcrf | (apn ? apn->report_location : 0);
    if (!watch->wanted)
        watch->place = (struct place){0};
}

void pgw_watch_location(struct step *step, struct pgw_session *session,
                        const struct gx_message *decision)
{
    if (decision->triggers.is_given)
        session->watch.for_pcrf = decision->triggers.changes & CHANGES_OF_BOTH;
    update_wishes(step, session);
    if (session->watch.wanted && session->request.size)
        session->watch.place = pgw_unpack(session->request).place;
}

struct reporting_orders pgw_orders(const struct pgw_session *session,
                                   const struct bearer_terms *in_force, struct bearer_terms *offer)
{
    uint8_t wanted = session->watch.wanted;
    struct reporting_orders orders = {0};

    if (wanted != in_force->reported_changes)
        orders.location = (struct reporting_action){true, wanted};
    offer->reported_changes = wanted;
    if (session->presence.revision != in_force->presence_revision)
        orders.presence = session->presence.order;
    offer->presence_revision = session->presence.revision;
    return orders;
}

void pgw_watch_csg(const struct step *step, struct pgw_session *session,
                   const struct gtp_message *request)
{
    struct location_watch *watch = &session->watch;

    watch->csg_kinds = request->cannot_report_csg ? 0 : (uint8_t)step->config->csg.report;
    watch->csg = csg_as_reported(request->place.csg, watch->csg_kinds);
}

static void take_csg(struct step *step, struct location_watch *watch, struct cell_csg cell)
{
    cell = csg_as_reported(cell, watch->csg_kinds);
    if (!cell_csg_equal(cell, watch->csg))
        step_count(step, &pgw_csg_changes);
    watch->csg = cell;
}

/* Step 3 */
void pgw_take_report(struct step *step, struct pgw_session *session,
                     const struct gtp_message *report)
{
    struct location_watch *watch = &session->watch;

    if (report->has_csg_report)
        take_csg(step, watch, report->place.csg);
    if (watch->mme_cannot && report->has_report && !report->cannot_report) {
        watch->mme_cannot = false;
        update_wishes(step, session);
        session->out_of_step = true;
    }
    if (!watch->wanted)
        return;

    struct place place = place_merged(watch->place, &report->place);
    uint8_t changes = place_changes(&watch->place, &place);

    if (!(changes & watch->wanted))
        return;
    watch->place = place;
    step_count(step, &pgw_location_changes);
    if (changes & watch->for_pcrf)
        gx_send(step, GX_TO_PCRF,
                &(struct gx_message){.type = GX_LOCATION_CHANGE,
                                     .lbi = session->lbi,
                                     .facts.place = place,
                                     .triggers.changes = changes & watch->for_pcrf});
}
