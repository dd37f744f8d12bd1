/*
 * Keeps the MME's copy of the subscription current: Insert and Delete Subscriber Data (TS 23.401
 * 5.3.9.2, TS 29.272 5.2.2), and HSS-initiated detach (5.3.8.4).
 *
 * Each insertion has the whole profile, and the next waits for its answer. So none can overtake
 * another, and one that fails is mended by any later one, or by the next Update Location.
 */
#include "workers/hss/hss.h"

COUNTER(hss_insertions_repeated, "Changes of a subscription that were sent to an MME again");
COUNTER(hss_insertions_dropped, "Changes of a subscription that an MME never took");

/* The wait doubles each time, which adds up to some 17 minutes. */
enum { MOST_RETRIES = 9 };

static void send_request(struct step *step, struct hss_ue *ue, struct s6a_message *request)
{
    request->to = ue->mme;
    ue->unanswered++;
    s6a_send(step, S6A_TO_MME, request);
}

static void insert(struct step *step, struct hss_ue *ue)
{
    struct subscription profile;

    ue->revision = step->stored->revision;
    if (!hss_profile(step, ue, &profile))
        return;
    if (profile.barred && ue->ignores_barring) {
        hss_cancel(step, ue, CANCEL_SUBSCRIPTION_WITHDRAWN);
        return;
    }

    unsigned parts = hss_optional_parts(ue, &profile);

    ue->withdrawn_parts = ue->held_parts & ~parts;
    ue->held_parts |= parts;
    if (ue->withdrawn_parts)
        send_request(step, ue,
                     &(struct s6a_message){.type = S6A_DELETE_SUBSCRIBER_DATA_REQUEST,
                                           .parts = ue->withdrawn_parts,
                                           .trace_id = ue->trace_id});
    if (parts & PART_TRACE)
        ue->trace_id = profile.trace.reference.id;
    send_request(step, ue,
                 &(struct s6a_message){.type = S6A_INSERT_SUBSCRIBER_DATA_REQUEST,
                                       .parts = WHOLE_PROFILE,
                                       .profile = step_pack(step, &subscription_schema, &profile),
                                       .reachability = ue->watched});
}

void hss_advance(struct step *step, struct hss_ue *ue)
{
    ue->watched &= step->stored->revision != 0;
    if (!ue->revision)
        return;
    if (!step->stored->revision) {
        hss_cancel(step, ue, CANCEL_SUBSCRIPTION_WITHDRAWN);
    } else if (ue->unanswered) {
        return;
    } else if (hss_has_news(step, ue)) {
        timer_stop(&ue->retry);
        insert(step, ue);
    } else if (timer_expires(step, &ue->retry)) {
        step_count(step, &hss_insertions_repeated);
        insert(step, ue);
    }
}

void hss_inserted(struct step *step, struct hss_ue *ue, const struct s6a_message *answer)
{
    if (!ue->unanswered)
        return;
    ue->unanswered--;
    if (answer->fix.at_ms)
        ue->fix = step_pack(step, &location_fix_schema, &answer->fix);
    if (answer->result == S6A_SUCCESS) {
        if (answer->type == S6A_DELETE_SUBSCRIBER_DATA_ANSWER)
            ue->held_parts &= ~ue->withdrawn_parts;
    } else if (answer->result == S6A_USER_UNKNOWN) {
        step_note(step, LOG_INFO, "is no longer known at its MME");
        hss_forget_mme(ue);
    } else if (ue->retry.expiries < MOST_RETRIES) {
        ue->retry.deadline_ms = step->now_ms + ((uint64_t)FIRST_RETRY_MS << ue->retry.expiries);
    } else if (!ue->unanswered) {
        step_note(step, LOG_WARNING, "its MME keeps an outdated subscription: %s",
                  s6a_result_text(answer->result));
        step_count(step, &hss_insertions_dropped);
    }
    if (!ue->unanswered && !timer_running(&ue->retry))
        timer_stop(&ue->retry);
}
