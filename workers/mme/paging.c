/* Network triggered Service Request (TS 23.401 5.3.4.3): finding an idle UE. */
#include <stdlib.h>

#include "workers/mme/csg.h"
#include "workers/mme/esm.h"
#include "workers/mme/priority.h"
#include "workers/mme/sgs.h"

COUNTER(mme_pagings, "Paging attempts");
COUNTER(mme_paging_failures, "UEs that answered no paging attempt");

/* Step 2a */
void paging_for_data(struct step *step, struct mme_ue *ue, const struct gtp_message *notification)
{
    bool is_own = same_node(&notification->from, &ue->sgw);
    bool is_known =
        pdn_count(ue) &&
        (is_own || (ue->sgw_change.stage && same_node(&notification->from, &ue->sgw_change.sgw)));
    struct gtp_message ack =
        gtp_reply(notification, is_known ? GTP_ACCEPTED : GTP_CONTEXT_NOT_FOUND);
    bool may_page = is_known && sleep_answer_data(step, ue, &ack);

    gtp_send(step, S11_TO_SGW, &ack);
    if (!may_page || (ue->state != EMM_REGISTERED && ue->state != EMM_ARRIVING))
        return;
    /* A source eNodeB may have let go of a UE that is on its way to the target. */
    if (notification->cause == GTP_ERROR_INDICATION_FROM_ENB && is_own && !ue->handover.stage)
        s1_release(step, ue, S1AP_CAUSE_TRANSPORT_RESOURCE_UNAVAILABLE);
    /* An unreachable UE's packets are left to age out, so that a flood causes no signalling. */
    if (ue->access != ACCESS_UP && !ue->unreachable) {
        ue->wants_contact = true;
        priority_page_for(step, ue, notification->qos.arp);
    }
}

/* Step 3a */
static void page_through(struct step *step, const struct mme_ue *ue, uint64_t frontend)
{
    struct tai_list list = area_tai_list(step, ue);
    const struct s1ap_s_tmsi identities[] = {{ue->mme_code, ue->m_tmsi},
                                             {ue->offered_mme_code, ue->offered_m_tmsi}};
    imsi_t imsi = is_equipment(step->subject) ? ue->emergency.claimed_imsi : step->subject;
    uint64_t imsi_value = strtoull(digits_text(imsi).text, NULL, 10);
    struct s1ap_message paging = {
        .type = S1AP_PAGING,
        /* TS 36.304 7.1 */
        .ue_identity_index = imsi_value % 1024,
        .has_s_tmsi = true,
        .paging_drx = emm_drx_frames(ue->drx),
        .tais = {list.tais, list.count},
    };

    sleep_fill_paging(ue, imsi_value, &paging);
    sgs_fill_paging(step, ue, &paging);
    priority_fill_paging(step, ue, &paging);

    bool spares_closed_cells = csg_fill_paging(step, ue, &paging);

    FOR_EACH (identity, identities) {
        paging.s_tmsi = *identity;
        if (identity->m_tmsi)
            s1ap_page(step, frontend, spares_closed_cells, &paging);
    }
}

static bool can_page(const struct step *step, const struct pool_member *member)
{
    return member && member->has_enbs && !step_frontend_is_dead(step, member->incarnation);
}

/* First through the UE's own MME, which its eNodeBs surely know. Failing that, through all. */
static void page(struct step *step, const struct mme_ue *ue)
{
    const struct pool *pool = step->pool;
    const struct pool_member *own = pool_find(pool, ue->mme_code);

    if (can_page(step, own) && !ue->paging_timer.expiries) {
        page_through(step, ue, own->incarnation);
        return;
    }
    page_through(step, ue, step->origin.frontend);
    for (const struct pool_member *other = pool->members; other < pool->members + pool->count;
         other++)
        if (can_page(step, other) && other->incarnation != step->origin.frontend)
            page_through(step, ue, other->incarnation);
}

void paging_once(struct step *step, struct mme_ue *ue)
{
    step_count(step, &mme_pagings);
    page(step, ue);
}

/* Step 5: whoever waited for the UE is told. */
static void give_up(struct step *step, struct mme_ue *ue)
{
    timer_stop(&ue->paging_timer);
    ue->paging_priority = 0;
    blame(step, REASON_NO_PAGING_ANSWER, 0);
    if (ue->state == EMM_DETACHING) {
        emm_deregister(step, ue);
        return;
    }
    if (ue->wants_contact && !sleep_holds_data(step, ue))
        s11_send(step, ue,
                 &(struct gtp_message){.type = GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE,
                                       .cause = GTP_UE_NOT_RESPONDING});
    ue->wants_contact = false;
    procedures_paging_failed(step, ue, GTP_UNABLE_TO_PAGE_UE);
}

void paging_advance(struct step *step, struct mme_ue *ue)
{
    if (timer_running(&ue->paging_timer) || ue->releasing.frontend)
        return;
    if (ue->unreachable || ue->paging_timer.expiries >= step->config->paging_attempts) {
        give_up(step, ue);
        return;
    }
    if (sleep_is_deep(step, ue)) {
        sleep_refuse_paging(step, ue);
        give_up(step, ue);
        return;
    }
    if (sleep_defers_paging(step, ue))
        return;
    step_count(step, &mme_pagings);
    attempt_begin(step, PROCEDURE_PAGING);
    page(step, ue);
    ue->paging_timer.deadline_ms = step->now_ms + sleep_paging_interval_ms(step, ue);
}

void paging_expire(struct step *step, struct mme_ue *ue)
{
    if (ue->state != EMM_DETACHING && !ue->wants_contact && !procedures_need_ue(ue)) {
        timer_stop(&ue->paging_timer);
        ue->paging_priority = 0;
    } else if (ue->paging_timer.expiries >= step->config->paging_attempts) {
        step_note(step, LOG_INFO, "does not answer paging");
        step_count(step, &mme_paging_failures);
    }
}
