/*
 * The S-GW's part in S1 release (TS 23.401 5.3.5) and Service Request (5.3.4). A bearer with no
 * eNodeB tunnel has its downlink packets buffered by the user plane, which reports the first.
 */
#include "workers/sgw/context.h"

COUNTER(sgw_downlink_notifications, "Downlink Data Notifications sent to the MME");
COUNTER(sgw_notifications_throttled,
        "Downlink data of low priority that paged no UE, for overload");
COUNTER(sgw_tunnels_failed, "Tunnels that an eNodeB said it does not know");

void sgw_modify_bearers(struct step *step, struct sgw_ue *ue, const struct gtp_message *request)
{
    struct sgw_session *session = sgw_session_of(ue, request->lbi);

    if (!session)
        return;
    session->notifies = true;
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == request->lbi && bearer->ebi >= EBI_FIRST && bearer->ebi <= EBI_LAST)
            bearer->enb = request->enb_tunnels[bearer->ebi];
    gtp_send(step, S5_TO_PGW,
             &(struct gtp_message){.type = GTP_MODIFY_BEARER_REQUEST, .lbi = request->lbi});
}

void sgw_release_access_bearers(struct sgw_ue *ue)
{
    FOR_EACH (bearer, ue->bearers)
        bearer->enb = (struct tunnel){0};
}

/* 5.3.4.3 step 2a */
void sgw_downlink_data(struct step *step, struct arp arp)
{
    /* 4.3.7.4.1a. The packets age out; dropping them now would itself cost signalling. */
    if (arp.priority >= step->config->overload.low_priority_arp &&
        step_random(step) % 100 < step->origin.throttle_percent) {
        step_count(step, &sgw_notifications_throttled);
        return;
    }
    step_count(step, &sgw_downlink_notifications);
    gtp_send(step, S11_TO_MME, &(struct gtp_message){.type = GTP_DOWNLINK_DATA_NOTIFICATION});
}

/* A GTP-U Error Indication: the eNodeB has lost the UE, so the MME must find it again. */
void sgw_tunnel_failed(struct step *step, struct sgw_ue *ue, const struct tunnel *tunnel)
{
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->enb.address.size && bearer->enb.teid == tunnel->teid &&
            ip_equal(&bearer->enb.address, &tunnel->address)) {
            sgw_release_access_bearers(ue);
            step_count(step, &sgw_tunnels_failed);
            gtp_send(step, S11_TO_MME,
                     &(struct gtp_message){.type = GTP_DOWNLINK_DATA_NOTIFICATION,
                                           .cause = GTP_ERROR_INDICATION_FROM_ENB});
            return;
        }
    }
}
