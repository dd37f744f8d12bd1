/* When a sleeping UE can be paged, and what becomes of its data meanwhile (TS 23.401 5.3.4.3). */
#include "common/wire/epc_timer.h"
#include "workers/mme/emergency.h"

COUNTER(mme_sleep_refusals, "Times that a UE was wanted, but not paged as it was asleep");
COUNTER(mme_pagings_deferred, "Pagings that waited for the window of a UE in extended DRX");
COUNTER(mme_extended_bufferings, "Times that the S-GW was asked to keep a sleeping UE's data");

enum {
    /* Paging begins this long before a window, as clocks are only loosely in step. */
    PAGING_LEAD_MS = 1000,
    /* It stops this long before the end, so that the UE has a paging occasion left. */
    PAGING_TAIL_MS = EDRX_WINDOW_UNIT_MS,
};

/* TS 24.301 5.3.11, 5.3.12: neither mode is used while the UE has an emergency bearer. */
bool sleep_uses_edrx(const struct mme_ue *ue)
{
    return ue->power_saving.edrx.cycle && !emergency_in_use(ue);
}

static bool has_windows(const struct mme_ue *ue)
{
    return sleep_uses_edrx(ue) && ue->power_saving.edrx.cycle > EDRX_SHORTEST_CYCLE;
}

/* The next in which a page is of use. A UE with two GUTIs is looked for in each one's by turns. */
static struct paging_window window_of(const struct step *step, const struct mme_ue *ue)
{
    bool tries_offered = ue->offered_m_tmsi && (!ue->m_tmsi || ue->paging_timer.expiries % 2);

    return edrx_next_window(ue->power_saving.edrx, tries_offered ? ue->offered_m_tmsi : ue->m_tmsi,
                            step->now_ms + PAGING_TAIL_MS,
                            step->config->power_saving.hyper_frame_offset_ms);
}

static uint64_t next_paging_ms(const struct step *step, const struct mme_ue *ue)
{
    if (!has_windows(ue))
        return step->now_ms;
    return max_u64(window_of(step, ue).start_ms - PAGING_LEAD_MS, step->now_ms);
}

void sleep_begin_idle(const struct step *step, struct mme_ue *ue)
{
    struct power_saving *saving = &ue->power_saving;

    if (saving->has_active_time && !emergency_in_use(ue))
        saving->asleep_from_ms = step->now_ms + saving->active_seconds * UINT64_C(1000);
}

/* 5.3.3.2: what has waited is delivered, even after an update without the active flag. */
void sleep_end(const struct step *step, struct mme_ue *ue)
{
    struct power_saving *saving = &ue->power_saving;

    ue->wants_contact |= sleep_holds_data(step, ue);
    FOR_EACH (pdn, ue->pdns)
        ue->wants_contact |= pdn->signalling_pending;
    saving->asleep_from_ms = saving->buffered_until_ms = 0;
    timer_stop(&saving->window_timer);
    timer_stop(&saving->procedure_timer);
}

/* Also when its active time ends before its next window. */
bool sleep_is_deep(const struct step *step, const struct mme_ue *ue)
{
    uint64_t asleep_from_ms = ue->power_saving.asleep_from_ms;

    return asleep_from_ms && next_paging_ms(step, ue) >= asleep_from_ms;
}

bool sleep_holds_data(const struct step *step, const struct mme_ue *ue)
{
    return step->now_ms < ue->power_saving.buffered_until_ms;
}

static void extend_buffering(struct step *step, struct mme_ue *ue, uint64_t expected_ms,
                             struct gtp_message *ack)
{
    const struct power_saving_config *config = &step->config->power_saving;
    uint64_t wait_ms = max_u64(expected_ms, step->now_ms + 1) - step->now_ms;

    /* Rounded as on the wire, so that all three nodes mean the same time. */
    ack->buffering_ms = epc_timer_ms(epc_timer_octet(min_u64(wait_ms, config->max_buffering_ms)));
    ack->buffered_packets = config->buffered_packets;
    ue->power_saving.buffered_until_ms = step->now_ms + ack->buffering_ms;
    step_count(step, &mme_extended_bufferings);
}

/* Step 2 */
bool sleep_answer_data(struct step *step, struct mme_ue *ue, struct gtp_message *ack)
{
    bool may_buffer = step->config->power_saving.max_buffering_ms;

    if (is_connected(ue) || ue->state != EMM_REGISTERED || ue->unreachable)
        return true;
    if (!sleep_is_deep(step, ue)) {
        if (may_buffer && next_paging_ms(step, ue) > step->now_ms)
            extend_buffering(step, ue, window_of(step, ue).end_ms + step->config->timer_ms[T3413],
                             ack);
        return true;
    }
    if (may_buffer) {
        extend_buffering(step, ue, ue->reachability_timer.deadline_ms, ack);
    } else {
        ack->cause = GTP_UNABLE_TO_PAGE_UE;
        sleep_refuse_paging(step, ue);
    }
    return false;
}

/* Step 3 of 5.4.1, 5.4.2.1 and 5.4.3 */
static void refuse_procedures(struct step *step, struct mme_ue *ue)
{
    FOR_EACH (bearer, ue->bearers) {
        struct mme_pdn *pdn = pdn_of(ue, bearer->lbi);

        if (pdn && (bearer->state == BEARER_ACTIVATING || bearer->state == BEARER_MODIFYING))
            pdn->signalling_pending = pdn->delay_tolerant;
    }
    procedures_paging_failed(step, ue, GTP_UE_IS_SAVING_POWER);
}

/* The UE is still paged in its window. */
static void stop_waiting_for_window(struct step *step, struct mme_ue *ue)
{
    blame(step, REASON_BETWEEN_WINDOWS, 0);
    refuse_procedures(step, ue);
    ue->wants_contact = true;
}

/* The answer has to reach the gateway before it sends its request again. */
void sleep_guard_procedures(struct step *step, struct mme_ue *ue)
{
    struct timer *timer = &ue->power_saving.procedure_timer;
    uint64_t patience_ms = step->config->gtp.retry_ms * 3 / 4;

    if (!sleep_uses_edrx(ue) || timer_running(timer) || !procedures_need_ue(ue) ||
        sleep_is_deep(step, ue))
        return;
    if (next_paging_ms(step, ue) > step->now_ms + patience_ms)
        stop_waiting_for_window(step, ue);
    else
        timer_start_ms(step, timer, patience_ms);
}

void sleep_expire(struct step *step, struct mme_ue *ue)
{
    timer_expires(step, &ue->power_saving.window_timer);
    if (!timer_expires(step, &ue->power_saving.procedure_timer))
        return;
    timer_stop(&ue->power_saving.procedure_timer);
    if (procedures_need_ue(ue))
        stop_waiting_for_window(step, ue);
}

/* 5.3.4.1 step 8 */
bool sleep_take_pending(struct mme_ue *ue, uint8_t lbi)
{
    struct mme_pdn *pdn = pdn_of(ue, lbi);

    if (!pdn || !pdn->signalling_pending)
        return false;
    pdn->signalling_pending = false;
    return true;
}

void sleep_refuse_paging(struct step *step, struct mme_ue *ue)
{
    step_count(step, &mme_sleep_refusals);
    blame(step, REASON_ASLEEP, 0);
    attempt_begin(step, PROCEDURE_PAGING);
    attempt_fail(step, PROCEDURE_PAGING);
    refuse_procedures(step, ue);
}

bool sleep_defers_paging(struct step *step, struct mme_ue *ue)
{
    struct timer *timer = &ue->power_saving.window_timer;
    uint64_t wait_ms = next_paging_ms(step, ue) - step->now_ms;

    if (!wait_ms) {
        timer_stop(timer);
        return false;
    }
    if (!timer_running(timer))
        step_count(step, &mme_pagings_deferred);
    timer_start_ms(step, timer, wait_ms);
    return true;
}

/* TS 36.413 9.1.6. A UE that listens on the MPDCCH has the longer index (TS 36.304 7.1). */
void sleep_fill_paging(const struct mme_ue *ue, uint64_t imsi_value, struct s1ap_message *paging)
{
    const struct power_saving *saving = &ue->power_saving;

    if (sleep_uses_edrx(ue))
        paging->edrx = saving->edrx;
    paging->paging_capability = saving->paging_capability;
    paging->has_extended_identity_index =
        saving->edrx.cycle || saving->has_active_time || saving->paging_capability.size;
    paging->extended_identity_index = imsi_value % 16384;
}

/* The attempts are spread over the window, and the last one's answer may come after its end. */
uint64_t sleep_paging_interval_ms(const struct step *step, const struct mme_ue *ue)
{
    uint64_t t3413_ms = step->config->timer_ms[T3413];
    unsigned attempts_left = step->config->paging_attempts - ue->paging_timer.expiries;

    if (!has_windows(ue))
        return t3413_ms + (attempts_left == 1 ? edrx_cycle_ms(ue->power_saving.edrx.cycle) : 0);

    uint64_t left_ms = window_of(step, ue).end_ms - step->now_ms;

    if (attempts_left == 1)
        return left_ms + t3413_ms;
    return min_u64(t3413_ms, (left_ms - PAGING_TAIL_MS) / attempts_left + 1);
}
