/* Detach, by the UE and by the network (TS 24.301 5.5.2). */
#include "ops/radio/ue_private.h"

static void send_detach_request(struct radio_ue *ue, bool switch_off)
{
    ue_stop_timer(ue, &ue->private->release_timer);
    ue_begin(ue, UE_DETACH);
    ue_send_request(ue, &(struct emm_message){
                            .type = EMM_DETACH_REQUEST,
                            .detach_type = ue->combined ? DETACH_COMBINED : DETACH_EPS,
                            .switch_off = switch_off,
                            .ksi = ue->security.ksi,
                            .guti = ue->guti,
                            .imsi = ue_has_guti(ue) ? 0 : ue->imsi,
                        });
}

/* Until the MME has answered, a connection cannot carry a second message. */
static void leave_unanswered_connection(struct radio_ue *ue)
{
    if (ue->connection && !ue->connection->has_mme_ue_id)
        ue_abandon_connection(ue);
}

void ue_start_detach(struct radio_ue *ue)
{
    leave_unanswered_connection(ue);
    ue->private->wishes &= (uint8_t)~WISH_DETACH;
    ue->private->attempts = 1;
    send_detach_request(ue, false);
}

bool ue_repeat_detach(struct radio_ue *ue)
{
    if (ue->private->attempts++ == MAX_ATTEMPTS)
        return false;
    ue->procedure = UE_NO_PROCEDURE; /* so that it outlives the connection */
    leave_unanswered_connection(ue);
    send_detach_request(ue, false);
    return true;
}

/* It overrides an attach, but lets an update or a Service Request finish (5.5.3.2.6 m). */
void ue_detach(struct radio_ue *ue)
{
    ue->private->wishes &= (uint8_t)~WISH_ATTACH;
    if (ue->procedure == UE_DETACH)
        return;
    ue_cancel_retry(ue);
    if (ue->procedure == UE_ATTACH) {
        ue_end(ue, UE_ABORTED);
        ue_end_transaction(ue, UE_ABORTED);
        ue_start_detach(ue);
    } else if (ue->registered) {
        ue_wish(ue, WISH_DETACH);
        ue_advance(ue);
    }
}

static void complete_detach(struct radio_ue *ue)
{
    ue->count.detaches++;
    ue->private->attempts = 0;
    ue_end(ue, UE_SUCCEEDED);
    ue_deregister(ue);
}

void ue_switch_off(struct radio_ue *ue)
{
    bool known_to_network = ue->registered || ue->procedure;

    ue_end(ue, UE_ABORTED);
    ue_cancel_retry(ue);
    ue->private->wishes = 0;
    if (!known_to_network)
        return;
    leave_unanswered_connection(ue);
    if (!ue->out_of_coverage && enb_admits_ues(ue->enb))
        send_detach_request(ue, true);
    complete_detach(ue);
}

void ue_on_detach_accept(struct radio_ue *ue, const struct emm_message *message)
{
    (void)message;
    complete_detach(ue);
}

/* 5.5.2.3.2: the UE stays registered for EPS. */
static void leave_non_eps_services(struct radio_ue *ue, const struct emm_message *request)
{
    if (ue->procedure == UE_ATTACH || ue->procedure == UE_TRACKING_AREA_UPDATE)
        return;
    ue_send_emm(ue, &(struct emm_message){.type = EMM_DETACH_ACCEPT});
    if (ue->combined && request->detach_type == DETACH_IMSI_ONLY && ue->settings.reattaches)
        ue_wish(ue, WISH_UPDATE);
    ue->combined = false;
}

void ue_on_network_detach(struct radio_ue *ue, const struct emm_message *message)
{
    bool required = message->detach_type == DETACH_REATTACH_REQUIRED;
    bool leaving = ue->procedure == UE_DETACH || ue->private->wishes & WISH_DETACH;

    if (message->cause)
        ue->emm_cause = message->cause;
    if (message->detach_type == DETACH_IMSI_ONLY ||
        (!required && message->cause == EMM_CAUSE_IMSI_UNKNOWN_IN_HSS)) {
        leave_non_eps_services(ue, message);
        return;
    }
    ue_send_emm(ue, &(struct emm_message){.type = EMM_DETACH_ACCEPT});
    if (!ue->registered && !ue->procedure)
        return; /* a retransmission */
    ue->count.network_detaches++;
    if (required) {
        ue_stop_back_offs(ue);
        ue_lose_registration(ue);
        return;
    }
    ue_end(ue, UE_ABORTED);
    ue_deregister(ue);
    if (ue_react_to_detach_cause(ue, message->cause))
        return;
    /* 5.5.2.3.4 b */
    ue_forget_identity(ue);
    ue->equivalent_plmns.count = 0;
    if (ue->settings.reattaches && !leaving)
        ue_back_off(ue, WISH_ATTACH, ue->t3402);
}
