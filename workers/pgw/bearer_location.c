/*
 * Where a UE is when its bearers change (TS 23.401 5.4.1 step 12, 5.4.2.1 step 12, 5.4.3 step 10,
 * 5.4.4.1 step 10). The MME always says. The P-GW keeps the last place only if the APN or the PCRF
 * wants it, for the charging records that the change closes and for the end of the Gx session.
 */
#include "workers/pgw/context.h"

COUNTER(pgw_bearer_locations, "Places from bearer responses that were passed on to the PCRF");

void pgw_locate_for(struct pgw_session *session, const struct gx_message *decision)
{
    struct bearer_locating *locating = &session->locating;

    if (decision->triggers.is_given)
        locating->for_pcrf = decision->triggers.changes & CHANGES_OF_BEARERS;
    locating->is_owed = locating->for_pcrf && (locating->is_owed || decision->retrieves_location);
}

void pgw_keep_place(struct pgw_ue *ue, const struct pgw_session *session,
                    const struct gtp_message *message)
{
    if (!session->locating.for_records && !session->locating.for_pcrf)
        return;
    ue->last_place = place_merged(ue->last_place, &message->place);
    if (message->zone.present)
        ue->zone = message->zone;
}

/* A procedure that is held will have another response. */
void pgw_report_place(struct step *step, struct pgw_session *session,
                      const struct gtp_message *response)
{
    struct bearer_locating *locating = &session->locating;
    bool ends_bearer = response->type == GTP_DELETE_BEARER_RESPONSE;

    if (!locating->for_pcrf || !(locating->is_owed || ends_bearer) ||
        (session->awaits_ue && !gtp_accepted(response->cause)))
        return;
    locating->is_owed = false;
    step_count(step, &pgw_bearer_locations);
    gx_send(step, GX_TO_PCRF,
            &(struct gx_message){.type = GX_LOCATION_CHANGE,
                                 .lbi = session->lbi,
                                 .facts = {.place = response->place, .zone = response->zone},
                                 .triggers.changes = CHANGES_OF_BEARERS});
}
