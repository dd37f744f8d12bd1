/* Where overload control meets the rest of the frontend: its clock, its input and its commands. */
#include "common/base/histogram.h"
#include "frontend/state.h"

HISTOGRAM(queueing_delay, "From the arrival of an event to its result");

enum { REVIEW_MS = 100, LEAST_THROTTLE_PERCENT = 50 };

/* Low-priority traffic goes first, so paging for it is cut deeper than ordinary access. */
static uint8_t throttle_percent(const struct overload *overload)
{
    if (!overload->load.overloaded)
        return overload->override.order.percent;
    return (uint8_t)max_u64(overload->override.order.percent,
                            LEAST_THROTTLE_PERCENT + overload->restriction.reduction / 2);
}

static void review(struct frontend *frontend)
{
    struct overload *overload = &frontend->overload;

    load_review(frontend, max_u64(frontend->now - overload->reviewed_at, 1));
    restriction_review(frontend);
    outage_review(frontend);
    frontend->header.throttle_percent = throttle_percent(overload);
    overload->reviewed_at = frontend->now;
}

void overload_tick(struct frontend *frontend)
{
    if (frontend->now - frontend->overload.reviewed_at >= REVIEW_MS)
        review(frontend);
}

void frontend_s1_waited(struct frontend *frontend, uint32_t milliseconds)
{
    frontend->overload.load.socket_wait_ms = milliseconds;
}

/* An event that had to be sent again tells of a failure, not of the load. */
void overload_note_result(struct frontend *frontend, const struct parcel *event, bool retry)
{
    struct load *load = &frontend->overload.load;
    uint64_t *retrying_since =
        &frontend->overload.outage.retrying_since[subject_shard(event->item.subject)];

    if (retry) {
        if (!*retrying_since)
            *retrying_since = frontend->now;
        return;
    }

    uint64_t delay_ms = frontend->now - event->since + event->socket_wait_ms;

    *retrying_since = 0;
    histogram_add(&queueing_delay, delay_ms);
    if (event->transmissions > 1) {
        load_excuse(frontend, delay_ms);
        return;
    }
    load->results++;
    load->delay_sum += delay_ms;
}

bool frontend_override_overload(struct frontend *frontend, const char *text,
                                struct problem *problem)
{
    struct overload_override *override = &frontend->overload.override;
    struct label before = overload_override_text(override);

    if (!overload_override_parse(text, override, problem))
        return false;
    if (strcmp(before.text, overload_override_text(override).text) != 0) {
        log_info("overload control is set to \"%s\"", overload_override_text(override).text);
        review(frontend);
    }
    return true;
}

void overload_describe(const struct frontend *frontend, json_t *status)
{
    const struct overload *overload = &frontend->overload;
    struct overload_order order = restriction_order(frontend);
    json_t *figures =
        json_pack("{sb ss ss? si sI sI si sI sI}",                                              //
                  "overloaded", overload->load.overloaded,                                      //
                  "overload_control", overload_override_text(&overload->override).text,         //
                  "overload_action", order.percent ? overload_action_name(order.action) : NULL, //
                  "overload_percent", order.percent,                                            //
                  "overload_enbs", (json_int_t)overload->restriction.enbs,                      //
                  "admission_window", (json_int_t)overload->load.window,                        //
                  "throttle_percent", frontend->header.throttle_percent,                        //
                  "smoothed_delay_ms", (json_int_t)overload->load.delay_ms,                     //
                  "unavailable_shards", (json_int_t)overload->outage.shards);

    json_object_update_new(status, figures);
}

json_t *overload_run_command(void *context, const json_t *request)
{
    const char *text = json_string_value(json_object_get(request, "override"));
    struct problem problem = {"override must be text"};

    if (!text || !frontend_override_overload(context, text, &problem))
        return json_pack("{ss}", "error", problem.text);

    json_t *answer = json_object();

    overload_describe(context, answer);
    return answer;
}
