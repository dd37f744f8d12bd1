/* Tracking area updating (TS 24.301 5.5.3), and the moves and the timer that call for it. */
#include "ops/radio/ue_private.h"

void ue_update(struct radio_ue *ue, unsigned flags)
{
    if (!ue->registered)
        return;
    ue->limited_service = false;
    ue->private->update_flags = (uint8_t)flags;
    ue_cancel_retry(ue);
    ue_wish(ue, WISH_UPDATE);
    ue_advance(ue);
}

static void on_periodic_timer(void *owner)
{
    struct radio_ue *ue = owner;

    if (ue->settings.pdn.emergency) {
        ue_deregister(ue);
        return;
    }
    if (!ue->settings.periodic_updates || ue->private->wishes & WISH_UPDATE)
        return;
    ue->private->update_flags = TAU_PERIODIC;
    ue_wish(ue, WISH_UPDATE);
}

/* 5.3.5 */
void ue_start_periodic_timer(struct radio_ue *ue)
{
    if (ue->registered && ue->t3412 && ue->t3412 != NAS_TIMER_DEACTIVATED)
        ue_start_timer(ue, &ue->private->periodic_timer, ue->t3412 * UINT64_C(1000),
                       on_periodic_timer);
}

void ue_cell_changed(struct radio_ue *ue)
{
    if (ue_is_in_tai_list(ue) || (!ue->registered && ue->procedure != UE_ATTACH))
        return;
    ue_cancel_retry(ue);
    ue_wish(ue, WISH_UPDATE);
}

static void camp(struct radio_ue *ue, struct radio_enb *enb, struct plmn plmn)
{
    struct tai former = enb_tai_for(ue->enb, ue);
    bool leaves_closed_cell = cell_is_closed(ue->enb->csg) && enb != ue->enb;

    ue_abandon_connection(ue);
    ue->enb = enb;
    ue->settings.plmn = plmn;
    if (!tai_equal(enb_tai_for(enb, ue), former) || leaves_closed_cell) {
        /* 5.5.1.2.6 e, 5.5.3.2.6 e: what has failed is tried again at once. */
        ue->limited_service = false;
        ue_cancel_retry(ue);
        ue_cell_changed(ue);
    }
    ue_advance(ue);
}

void ue_move(struct radio_ue *ue, struct radio_enb *enb)
{
    camp(ue, enb, ue->settings.plmn);
}

void ue_select_plmn(struct radio_ue *ue, struct plmn plmn)
{
    camp(ue, ue->enb, plmn);
}

/* TS 23.401 5.5.1.2.2, steps 9a and 18. */
void ue_handed_over(struct radio_ue *ue, bool must_update)
{
    ue_keep_bearers(ue, connection_erab_set(ue->connection));
    ue_cell_changed(ue);
    if (must_update && ue->registered)
        ue_wish(ue, WISH_UPDATE);
}

void ue_handover_ended(struct radio_ue *ue, enum ue_outcome outcome)
{
    ue->handover_outcome = outcome;
    ue->count.handovers += outcome == UE_SUCCEEDED;
    ue_report(ue, UE_HANDOVER, outcome);
    ue_wake(ue);
}

void ue_set_coverage(struct radio_ue *ue, bool covered)
{
    ue->out_of_coverage = !covered;
    if (!covered)
        ue_abandon_connection(ue);
    ue_advance(ue);
}

static enum update_type update_type(const struct radio_ue *ue)
{
    if (ue->private->update_flags & TAU_PERIODIC && ue_is_in_tai_list(ue))
        return UPDATE_PERIODIC;
    if (!ue->settings.combined)
        return UPDATE_TA;
    return ue->combined ? UPDATE_COMBINED : UPDATE_COMBINED_WITH_IMSI_ATTACH;
}

void ue_start_update(struct radio_ue *ue)
{
    uint8_t capability[MAX_UE_NETWORK_CAPABILITY];
    struct emm_message request = {
        .type = EMM_TAU_REQUEST,
        .update_type = (uint8_t)update_type(ue),
        .additional_update_type = ue->settings.sms_only ? ADDITIONAL_UPDATE_SMS_ONLY : 0,
        .lai = ue->cs.lai,
        .active = ue->private->update_flags & TAU_ACTIVE || ue_needs_service(ue),
        .has_bearer_status = true,
        .bearer_status = ue->private->update_flags & TAU_NO_BEARERS ? 0 : ue_bearer_status(ue),
        .radio_capability_update_needed = ue->private->update_flags & TAU_NEW_CAPABILITY,
    };

    if (request.update_type != UPDATE_PERIODIC)
        ue->private->update_flags &= (uint8_t)~TAU_PERIODIC;
    ue->private->wishes &= (uint8_t) ~(WISH_UPDATE | WISH_SERVICE);
    ue->private->backing_off = false;
    ue_stop_timer(ue, &ue->private->retry_timer);
    ue_describe(ue, &request, capability);
    ue_begin(ue, UE_TRACKING_AREA_UPDATE);
    ue_send_request(ue, &request);
}

/* 5.5.3.2.6 */
void ue_update_failed(struct radio_ue *ue)
{
    ue_forgo_service(ue);
    if (!ue_retry(ue, WISH_UPDATE))
        ue->equivalent_plmns.count = 0;
}

void ue_on_update_accept(struct radio_ue *ue, const struct emm_message *message)
{
    struct ue_private *own = ue->private;
    bool periodic = own->update_flags & TAU_PERIODIC;

    if (!ue->registered)
        return;
    /* Otherwise it is a retransmission. */
    if (ue->procedure == UE_TRACKING_AREA_UPDATE) {
        ue_register(ue, message);
        if (!periodic)
            ue->combined = message->update_result == UPDATED_COMBINED ||
                           message->update_result == UPDATED_COMBINED_ISR;
        ue->count.updates++;
        ue->count.periodic_updates += periodic;
        if (!(own->wishes & WISH_UPDATE))
            own->update_flags = 0;
        ue_end(ue, UE_SUCCEEDED);
        if (message->has_bearer_status)
            ue_keep_bearers(ue, message->bearer_status);
    }
    if (message->guti.plmn.mnc_digits || message->has_tmsi)
        ue_send_emm(ue, &(struct emm_message){.type = EMM_TAU_COMPLETE});
}
