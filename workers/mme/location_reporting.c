/*
 * Location reporting (TS 23.401 5.9.1, TS 36.413 8.11). The eNodeB reports every change of cell for
 * as long as a P-GW wants to hear of them, and once when the operator or the HSS asks (TS 29.272
 * 5.2.2.1.2). An idle UE is paged for that. After T3413, the answer is the last known cell.
 */
#include "workers/mme/location_reporting.h"

#include "workers/mme/change_reporting.h"

COUNTER(mme_location_reports, "Location Reports from eNodeBs");
COUNTER(mme_location_failures, "Location Reporting Controls that an eNodeB refused");
COUNTER(mme_locations_stale, "Requests for a UE's current cell that got only the last known one");

static const struct field fields[] = {
    NUMBER(1, struct locating, enb_follows),
    NUMBER(2, struct locating, enb_refuses),
    NUMBER(3, struct locating, is_asked),
    NUMBER(4, struct locating, is_paged),
    STRUCT(5, struct locating, timer, timer_schema),
    VIEW(6, struct locating, hss),
    VIEW(7, struct locating, fix),
};
const struct schema locating_schema = SCHEMA(struct locating, fields);

static struct location_fix fix_of(const struct step *step, const struct mme_ue *ue, bool is_current)
{
    return (struct location_fix){ue->link.ecgi.plmn.mnc_digits ? step->now_ms : 0, ue->link.tai,
                                 ue->link.ecgi, is_current};
}

static void finish(struct step *step, struct mme_ue *ue, bool is_current)
{
    struct locating *locating = &ue->locating;
    struct s6a_message answer = {.fix = fix_of(step, ue, is_current)};
    struct s6a_envelope *envelope = arena_take(step->arena, sizeof *envelope);

    if (!is_current)
        step_count(step, &mme_locations_stale);
    if (locating->hss.size && schema_read(locating->hss, &s6a_envelope_schema, envelope))
        s6a_answer(
            step,
            &(struct s6a_message){.type = S6A_INSERT_SUBSCRIBER_DATA_REQUEST, .envelope = envelope},
            &answer);
    locating->fix = step_pack(step, &location_fix_schema, &answer.fix);
    locating->hss = (struct bytes){0};
    locating->is_asked = locating->is_paged = false;
    timer_stop(&locating->timer);
}

void locating_give_up(struct step *step, struct mme_ue *ue)
{
    if (timer_running(&ue->locating.timer) || ue->locating.timer.expiries)
        finish(step, ue, false);
}

void locating_begin(struct step *step, struct mme_ue *ue)
{
    if (timer_running(&ue->locating.timer))
        return;
    if (ue->unreachable || sleep_is_deep(step, ue) || ue->locating.enb_refuses) {
        finish(step, ue, false);
        return;
    }
    timer_start(step, &ue->locating.timer, T3413);
    ue->locating.is_paged = !is_connected(ue);
    ue->wants_contact = ue->access != ACCESS_UP;
}

void locating_serve_hss(struct step *step, struct mme_ue *ue, const struct s6a_message *request)
{
    if (request->location_wish == WANTS_CURRENT_LOCATION && ue->state == EMM_REGISTERED &&
        request->envelope && !ue->locating.hss.size) {
        ue->locating.hss = step_pack(step, &s6a_envelope_schema, request->envelope);
        locating_begin(step, ue);
    } else {
        s6a_answer(step, request, &(struct s6a_message){.fix = fix_of(step, ue, false)});
    }
}

static bool wants_cells(const struct mme_ue *ue)
{
    FOR_EACH (pdn, ue->pdns)
        if (pdn->reports & REPORTS_OF_CELLS)
            return true;
    return false;
}

static void control(struct step *step, const struct mme_ue *ue, enum s1ap_location_request request)
{
    s1ap_send(step, ue->link.connection,
              &(struct s1ap_message){.type = S1AP_LOCATION_REPORTING_CONTROL,
                                     .location_request = request});
}

/* Steps 1 and 3 */
void locating_advance(struct step *step, struct mme_ue *ue)
{
    struct locating *locating = &ue->locating;

    if (locating->is_paged)
        finish(step, ue, true);
    if (locating->enb_refuses)
        return;
    if (locating->enb_follows != wants_cells(ue)) {
        locating->enb_follows = !locating->enb_follows;
        control(step, ue, locating->enb_follows ? S1AP_REPORT_CELL_CHANGES : S1AP_REPORT_NO_MORE);
    }
    if (timer_running(&locating->timer) && !locating->is_asked) {
        locating->is_asked = true;
        control(step, ue, S1AP_REPORT_ONCE);
    }
}

/* Step 2 */
void locating_report(struct step *step, struct mme_ue *ue, const struct s1ap_message *report)
{
    if (!report->tai.plmn.mnc_digits || !report->ecgi.plmn.mnc_digits)
        return;
    step_count(step, &mme_location_reports);
    ue->link.tai = report->tai;
    ue->link.ecgi = report->ecgi;
    if (timer_running(&ue->locating.timer))
        finish(step, ue, true);
}

/* It does not say which request it is about. During a handover, the next eNodeB is asked. */
void locating_failure(struct step *step, struct mme_ue *ue, const struct s1ap_message *failure)
{
    step_note(step, LOG_INFO, "its eNodeB does not report its location: %s",
              s1ap_cause_text(failure->cause).text);
    step_count(step, &mme_location_failures);
    ue->locating.enb_refuses = true;
    if (failure->cause != S1AP_CAUSE_X2_HANDOVER_TRIGGERED && !ue->handover.stage)
        locating_give_up(step, ue);
}

void locating_fill_handover(struct mme_ue *ue, struct s1ap_message *request)
{
    if (ue->state == EMM_ARRIVING)
        ue->locating.enb_follows = wants_cells(ue);
    if (ue->locating.enb_follows)
        request->location_request = S1AP_REPORT_CELL_CHANGES;
}

/* An X2 handover takes the reporting along, but no request that is open or was refused. */
void locating_change_enb(struct mme_ue *ue, bool has_context)
{
    struct locating *locating = &ue->locating;

    if (!has_context || locating->enb_refuses)
        locating->enb_follows = false;
    locating->enb_refuses = locating->is_asked = false;
}
