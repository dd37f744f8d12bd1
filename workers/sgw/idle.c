/*
 * The S-GW's part in S1 release (TS 23.401 5.3.5) and Service Request (5.3.4). A bearer with no
 * eNodeB tunnel has its downlink packets buffered by the user plane, which reports the first.
 */
#include "workers/sgw/context.h"

COUNTER(sgw_downlink_notifications, "Downlink Data Notifications sent to the MME");
COUNTER(sgw_notifications_throttled,
        "Downlink data of low priority that paged no UE, for overload");
COUNTER(sgw_extended_bufferings, "Notifications that the MME answered with a time to buffer for");
COUNTER(sgw_tunnels_failed, "Tunnels that an eNodeB said it does not know");

static void forget_enb(struct sgw_ue *ue)
{
    FOR_EACH (bearer, ue->bearers)
        bearer->enb = (struct tunnel){0};
}

void sgw_release_access_bearers(struct step *step, struct sgw_ue *ue,
                                const struct gtp_message *request)
{
    if (!sgw_in_use(ue) || !same_node(&ue->mme, &request->from)) {
        gateway_answer(step, S11_TO_MME, request, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    /* Each request gets its response, though only the last one's is worth waiting for. */
    if (ue->owes_release_response && !is_local(&ue->mme))
        gateway_answer(step, S11_TO_MME, request, GTP_ACCEPTED);
    forget_enb(ue);
    ue->owes_release_response = true;
    if (request->radio_link_lost)
        sgw_pause_for_lost_ue(step, ue);
}

static void notify(struct step *step, struct sgw_ue *ue, const struct sgw_bearer *bearer)
{
    ue->notified_ebi = bearer->ebi;
    step_count(step, &sgw_downlink_notifications);
    sgw_tell_mme(step, ue, NULL,
                 &(struct gtp_message){.type = GTP_DOWNLINK_DATA_NOTIFICATION,
                                       .ebi = bearer->ebi,
                                       .qos = bearer->qos});
}

/* 5.3.4.3 step 2a */
void sgw_downlink_data(struct step *step, struct sgw_ue *ue, const struct sgw_bearer *bearer)
{
    if (step->now_ms < ue->buffering.until_ms)
        return;
    /* 4.3.7.4.1a. The packets age out; dropping them now would itself cost signalling. */
    if (bearer->qos.arp.priority >= step->config->overload.low_priority_arp &&
        !config_is_priority_arp(step->config, bearer->qos.arp) &&
        step_random(step) % 100 < step->origin.throttle_percent) {
        step_count(step, &sgw_notifications_throttled);
        return;
    }
    notify(step, ue, bearer);
}

static void end_notification(struct sgw_ue *ue)
{
    ue->notified_ebi = 0;
    ue->buffering = (struct extended_buffering){0};
}

/* Step 1: the user plane reports only the first packet, so a new MME is told of that one again. */
void sgw_follow_notification(struct step *step, struct sgw_ue *ue, bool has_new_mme)
{
    const struct sgw_bearer *bearer = sgw_bearer_of(ue, ue->notified_ebi);

    if (!bearer || bearer->enb.address.size)
        end_notification(ue);
    else if (has_new_mme)
        notify(step, ue, bearer);
}

/* Step 5. A UE that is moving will be found, and an unreachable one's packets age out. */
void sgw_notification_failed(struct step *step, struct sgw_ue *ue, const struct gtp_message *news)
{
    (void)news;
    if (sgw_in_use(ue)) {
        ue->discards++;
        end_notification(ue);
        sgw_pause_for_lost_ue(step, ue);
    }
}

/* Step 2b. It may come after the UE has. */
void sgw_notification_answered(struct step *step, struct sgw_ue *ue, const struct gtp_message *ack)
{
    if (ack->silent) {
        sgw_notification_failed(step, ue, ack);
    } else if (ack->buffering_ms && gtp_accepted(ack->cause) && ue->notified_ebi &&
               same_node(&ack->from, &ue->mme)) {
        ue->buffering =
            (struct extended_buffering){step->now_ms + ack->buffering_ms, ack->buffered_packets};
        step_count(step, &sgw_extended_bufferings);
    }
}

/* A GTP-U Error Indication: the eNodeB has lost the UE, so the MME must find it again. */
void sgw_tunnel_failed(struct step *step, struct sgw_ue *ue, const struct tunnel *tunnel)
{
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->enb.address.size && bearer->enb.teid == tunnel->teid &&
            ip_equal(&bearer->enb.address, &tunnel->address)) {
            forget_enb(ue);
            step_count(step, &sgw_tunnels_failed);
            sgw_tell_mme(step, ue, NULL,
                         &(struct gtp_message){.type = GTP_DOWNLINK_DATA_NOTIFICATION,
                                               .cause = GTP_ERROR_INDICATION_FROM_ENB,
                                               .ebi = bearer->ebi,
                                               .qos = bearer->qos});
            return;
        }
    }
}
