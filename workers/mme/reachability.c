/*
 * The timers that give up on an idle UE that has gone silent (TS 23.401 4.3.5.2, TS 24.301 5.3.5),
 * and the notification that one is back (5.3.11.3).
 */
#include "workers/mme/emergency.h"
#include "workers/mme/sgs.h"

COUNTER(mme_unreachable, "UEs that missed their periodic update");
COUNTER(mme_implicit_detaches, "UEs that were detached for staying silent");

void reachability_advance(struct step *step, struct mme_ue *ue)
{
    if (timer_running(&ue->reachability_timer))
        return;
    sleep_begin_idle(step, ue);

    /* TS 23.401 4.3.12.3a: an emergency attached UE makes no periodic update to wait for. */
    uint32_t margin_ms =
        emergency_is_attached(ue) ? 0 : step->config->timer_ms[TIMER_REACHABLE_MARGIN];

    timer_start_ms(step, &ue->reachability_timer, ue->t3412_seconds * UINT64_C(1000) + margin_ms);
}

void reachability_expire(struct step *step, struct mme_ue *ue)
{
    if (!ue->unreachable && !emergency_is_attached(ue)) {
        step_note(step, LOG_INFO, "missed its periodic update, and is no longer paged");
        step_count(step, &mme_unreachable);
        ue->unreachable = true;
        blame(step, REASON_UNREACHABLE, 0);
        history_note(step, NO_PROCEDURE);
        timer_start(step, &ue->reachability_timer, TIMER_IMPLICIT_DETACH);
        return;
    }
    step_note(step, LOG_INFO, "implicitly detached");
    step_count(step, &mme_implicit_detaches);
    sgs_detach(step, ue, SGS_IMPLICIT_DETACH);
    detach_at_once(step, ue, REASON_IMPLICIT_DETACH);
}

void reachability_report(struct step *step, struct mme_ue *ue)
{
    if (ue->reports_activity)
        hss_send(step, ue, &(struct s6a_message){.type = S6A_NOTIFY_REQUEST, .reachability = true});
    ue->reports_activity = false;
}
