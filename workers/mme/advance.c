/* What the MME does next, given what is wanted and what is possible; and what its timers do. */
#include "workers/mme/change_reporting.h"
#include "workers/mme/csg.h"
#include "workers/mme/location_reporting.h"
#include "workers/mme/mobility.h"
#include "workers/mme/offload.h"
#include "workers/mme/sgs.h"

static void advance_connected(struct step *step, struct mme_ue *ue)
{
    /* A newcomer is waited for only once it has shown that it has the SIM. */
    bool is_quiet =
        !ue->awaited && !vets_own_connection(ue) && ue->vetting.stage != VETTING_SECURITY_MODE;

    if (ue->wants_authentication && is_quiet && ue->access != ACCESS_REQUESTED)
        reauthentication_begin(step, ue);
    if (vets_own_connection(ue))
        return;
    sgs_advance_connected(step, ue);

    if (ue->access == ACCESS_UP) {
        if (ue->wants_restrictions)
            context_update_restrictions(step, ue);
        procedures_advance(step, ue);
        context_update_ambr(step, ue);
        locating_advance(step, ue);
        if (ue->tracing.is_news)
            tracing_advance(step, ue);
        if (ue->rfsp.is_news)
            rfsp_update_context(step, ue);
        if (rebalancing_advance(step, ue))
            return;
        if (ue->wants_new_guti && !ue->awaited)
            guti_reallocation_begin(step, ue);
    } else if (ue->access == ACCESS_NONE && !ue->releasing.frontend) {
        if (ue->wants_access || ue->wants_contact || procedures_need_ue(ue))
            context_setup_request(step, ue);
        else if (!ue->awaited && !sgs_holds_connection(ue) && !rebalancing_advance(step, ue))
            s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    }
}

static void advance_registered(struct step *step, struct mme_ue *ue)
{
    if (is_moving(ue))
        return;
    if (ue->profile_changed)
        profile_enforce(step, ue);
    if (ue->link.gateway.size || ue->offload.needs_review)
        lipa_review(step, ue);
    /* TS 23.401 5.4.4.1 step 4a */
    if (ue->state == EMM_REGISTERED && !pdn_count(ue))
        detach_begin(step, ue, DETACH_REATTACH_REQUIRED, 0, REASON_NO_BEARER);
    if (ue->state == EMM_REGISTERED && offload_has_work(ue)) {
        offload_advance(step, ue);
        if (is_moving(ue))
            return;
    }
    if (ue->state != EMM_REGISTERED)
        return;
    if (ue->access == ACCESS_UP)
        csg_advance(step, ue);
    if (is_connected(ue))
        advance_connected(step, ue);
    if (!is_connected(ue)) {
        reachability_advance(step, ue);
        sgs_advance_idle(step, ue);
        sleep_guard_procedures(step, ue);
        if (ue->wants_contact || procedures_need_ue(ue))
            paging_advance(step, ue);
    }
    reporting_advance(step, ue);
}

/* Each state may lead to a later one within the same call. */
void mme_advance(struct step *step, struct mme_ue *ue)
{
    if (ue->handover.stage)
        handover_advance(step, ue);
    if (ue->tau_stage)
        tau_advance(step, ue);
    if (ue->state == EMM_ATTACHING)
        attach_advance(step, ue);
    if (ue->state == EMM_REGISTERED)
        advance_registered(step, ue);
    if (ue->state == EMM_DETACHING)
        detach_advance(step, ue);
    if (ue->state == EMM_DEREGISTERED && !ue->tau_stage && !sgs_holds_connection(ue))
        emm_tidy(step, ue);
}

void mme_expire(struct step *step, struct mme_ue *ue)
{
    if (timer_expires(step, &ue->release_timer))
        s1_finish_release(step, ue);
    if (timer_expires(step, &ue->access_timer)) {
        step_note(step, LOG_WARNING, "the eNodeB does not answer Initial Context Setup");
        blame(step, REASON_ENB_SILENT, 0);
        s1_release(step, ue, S1AP_CAUSE_NAS_UNSPECIFIED);
    }
    if (timer_expires(step, &ue->vetting.pending.timer))
        vetting_expire(step, ue);
    if (timer_expires(step, &ue->pending.timer))
        emm_expire(step, ue);
    if (timer_expires(step, &ue->paging_timer))
        paging_expire(step, ue);
    if (timer_expires(step, &ue->reachability_timer))
        reachability_expire(step, ue);
    if (timer_expires(step, &ue->handover.timer))
        handover_expire(step, ue);
    if (timer_expires(step, &ue->leftovers.timer))
        leftovers_expire(step, ue);
    if (timer_expires(step, &ue->locating.timer))
        locating_give_up(step, ue);
    timer_expires(step, &ue->pause_timer);
    timer_expires(step, &ue->offload_timer);
    timer_expires(step, &ue->csg.timer);
    sgs_expire(step, ue);
    sleep_expire(step, ue);
    procedures_expire(step, ue);
}

uint64_t mme_deadline(const struct mme_ue *ue)
{
    const struct timer *const timers[] = {
        &ue->release_timer,
        &ue->access_timer,
        &ue->vetting.pending.timer,
        &ue->pending.timer,
        &ue->paging_timer,
        &ue->reachability_timer,
        &ue->offload_timer,
        &ue->handover.timer,
        &ue->leftovers.timer,
        &ue->pause_timer,
        &ue->locating.timer,
        &ue->csg.timer,
        &ue->power_saving.window_timer,
        &ue->sgs.timer,
        &ue->sgs.page_timer,
        &ue->sgs.hold_timer,
        &ue->power_saving.procedure_timer,
    };
    uint64_t deadline = 0;

    FOR_EACH (timer, timers)
        deadline = earlier(deadline, (*timer)->deadline_ms);
    FOR_EACH (bearer, ue->bearers)
        deadline = earlier(deadline, bearer->pending.timer.deadline_ms);
    return deadline;
}
