/*
 * Finding an idle UE: network triggered Service Request (TS 23.401 5.3.4.3), and the timers that
 * give up on one that has gone silent (4.3.5.2, TS 24.301 5.3.5).
 */
#include <stdlib.h>

#include "workers/mme/esm.h"

COUNTER(mme_pagings, "Paging attempts");
COUNTER(mme_paging_failures, "UEs that answered no paging attempt");
COUNTER(mme_unreachable, "UEs that missed their periodic update");
COUNTER(mme_implicit_detaches, "UEs that were detached for staying silent");

/* Step 2a */
void paging_for_data(struct step *step, struct mme_ue *ue, const struct gtp_message *notification)
{
    if (ue->state != EMM_REGISTERED)
        return;
    if (notification->cause == GTP_ERROR_INDICATION_FROM_ENB)
        s1_release(step, ue, S1AP_CAUSE_TRANSPORT_RESOURCE_UNAVAILABLE);
    /* An unreachable UE's packets are left to age out, so that a flood causes no signalling. */
    if (ue->access != ACCESS_UP && !ue->unreachable)
        ue->wants_contact = true;
}

/* Step 3a */
static void page(struct step *step, const struct mme_ue *ue, uint32_t m_tmsi)
{
    struct tai_list list = area_tai_list(step, ue);

    s1ap_send(step, (struct connection){0},
              &(struct s1ap_message){
                  .type = S1AP_PAGING,
                  /* TS 36.304 7.1 */
                  .ue_identity_index = strtoull(digits_text(step->subject).text, NULL, 10) % 1024,
                  .has_s_tmsi = true,
                  .s_tmsi = {ue->mme_code, m_tmsi},
                  .paging_drx = emm_drx_frames(ue->drx),
                  .tais = {list.tais, list.count},
              });
}

/* Step 5: whoever waited for the UE is told. */
static void give_up(struct step *step, struct mme_ue *ue)
{
    timer_stop(&ue->paging_timer);
    if (ue->state == EMM_DETACHING) {
        emm_deregister(step, ue);
        return;
    }
    if (ue->wants_contact)
        gtp_send(step, S11_TO_SGW,
                 &(struct gtp_message){.type = GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE,
                                       .cause = GTP_UE_NOT_RESPONDING});
    ue->wants_contact = false;
    procedures_paging_failed(step, ue);
}

void paging_advance(struct step *step, struct mme_ue *ue)
{
    if (timer_running(&ue->paging_timer) || ue->releasing.frontend)
        return;
    if (ue->unreachable || ue->paging_timer.expiries >= step->config->paging_attempts) {
        give_up(step, ue);
        return;
    }
    step_count(step, &mme_pagings);
    page(step, ue, ue->m_tmsi);
    if (ue->offered_m_tmsi)
        page(step, ue, ue->offered_m_tmsi);
    timer_repeat(step, &ue->paging_timer, T3413);
}

void paging_expire(struct step *step, struct mme_ue *ue)
{
    if (ue->state != EMM_DETACHING && !ue->wants_contact && !procedures_need_ue(ue)) {
        timer_stop(&ue->paging_timer);
    } else if (ue->paging_timer.expiries >= step->config->paging_attempts) {
        step_note(step, LOG_INFO, "does not answer paging");
        step_count(step, &mme_paging_failures);
    }
}

void reachability_advance(struct step *step, struct mme_ue *ue)
{
    if (!timer_running(&ue->reachability_timer))
        timer_start_ms(step, &ue->reachability_timer,
                       ue->t3412_seconds * UINT64_C(1000) +
                           step->config->timer_ms[TIMER_REACHABLE_MARGIN]);
}

void reachability_expire(struct step *step, struct mme_ue *ue)
{
    if (!ue->unreachable) {
        step_note(step, LOG_INFO, "missed its periodic update, and is no longer paged");
        step_count(step, &mme_unreachable);
        ue->unreachable = true;
        timer_start(step, &ue->reachability_timer, TIMER_IMPLICIT_DETACH);
        return;
    }
    step_note(step, LOG_INFO, "implicitly detached");
    step_count(step, &mme_implicit_detaches);
    emm_deregister(step, ue);
}
