/*
 * Usage reporting (TS 29.244 5.2.2). A URR's totals only grow, and a report is the difference
 * between two readings of them, so no packet falls between reports. A URR keeps its one open report
 * until that is acknowledged; meanwhile the next one grows.
 *
 * No session is looked at without cause. It waits in a wheel for its next time threshold, and the
 * packet that reaches a volume threshold moves it to the queue of those that are due. A quota is
 * a threshold at which packets stop too.
 */
#include "userplane/state.h"

/* Usage can wait, so it leaves room for the reports that page UEs. */
enum { MOST_OPEN_REPORTS = 256 };

void usage_init(struct gateway *gateway)
{
    TAILQ_INIT(&gateway->due_for_review);
    FOR_EACH (queue, gateway->review_wheel)
        TAILQ_INIT(queue);
    gateway->review_second = gateway->now_ms / 1000;
}

static void move_to(struct session_queue *queue, struct session *session)
{
    struct session_queue *old = session->review_queue;

    if (old)
        TAILQ_REMOVE(old, session, in_review_queue);
    if (queue)
        TAILQ_INSERT_TAIL(queue, session, in_review_queue);
    session->review_queue = queue;
}

void usage_forget(struct session *session)
{
    move_to(NULL, session);
}

static void review_soon(struct gateway *gateway, uint64_t seid)
{
    struct session *session = map_get(&gateway->sessions.by_seid, seid);

    if (session && session->review_queue != &gateway->due_for_review)
        move_to(&gateway->due_for_review, session);
}

static struct pfcp_usage *totals_of(struct urr *urr)
{
    return urr->shared ? urr->shared : &urr->counted;
}

void usage_count(struct gateway *gateway, struct session *session, const struct pdr *pdr,
                 size_t bytes)
{
    struct urr *urr = rules_find_urr(&session->rules, pdr->urr_id);

    if (!urr)
        return;

    bool up = pdr->direction == FILTER_UPLINK;
    struct pfcp_usage *totals = totals_of(urr);
    struct pfcp_volume *own = up ? &totals->uplink : &totals->downlink;
    struct pfcp_volume *other = up ? &totals->downlink : &totals->uplink;
    uint64_t total = __atomic_add_fetch(&own->bytes, bytes, __ATOMIC_SEQ_CST);

    __atomic_add_fetch(&own->packets, 1, __ATOMIC_RELAXED);
    total += __atomic_load_n(&other->bytes, __ATOMIC_SEQ_CST);
    if (total < urr->review_at_bytes || session->review_queue == &gateway->due_for_review)
        return;
    pthread_mutex_lock(&gateway->rare);
    move_to(&gateway->due_for_review, session);
    pthread_mutex_unlock(&gateway->rare);
}

static uint64_t bytes_of(const struct pfcp_usage *usage)
{
    return usage->uplink.bytes + usage->downlink.bytes;
}

static uint64_t total_bytes(struct urr *urr)
{
    const struct pfcp_usage *totals = totals_of(urr);

    return __atomic_load_n(&totals->uplink.bytes, __ATOMIC_SEQ_CST) +
           __atomic_load_n(&totals->downlink.bytes, __ATOMIC_SEQ_CST);
}

bool usage_has_quota(struct urr *urr)
{
    return total_bytes(urr) < urr_stop_at_bytes(urr);
}

static void start_measuring(const struct gateway *gateway, struct urr *urr)
{
    uint64_t wall_ms = gateway->setup.wall_ms ? gateway->setup.wall_ms() : gateway->now_ms;

    urr->start_ms = gateway->now_ms;
    urr->start_time = pfcp_time(wall_ms / 1000);
}

static struct pfcp_volume gain(struct pfcp_volume now, struct pfcp_volume before)
{
    return (struct pfcp_volume){now.bytes - before.bytes, now.packets - before.packets};
}

static struct pfcp_usage_report cut_report(const struct gateway *gateway, struct urr *urr,
                                           struct pfcp_usage totals, uint32_t trigger)
{
    struct pfcp_usage_report report = {
        .urr_id = urr->id,
        .sequence = urr->next_sequence++,
        .trigger = trigger,
        .start_time = urr->start_time,
        .usage = {gain(totals.uplink, urr->reported.uplink),
                  gain(totals.downlink, urr->reported.downlink)},
    };

    urr->reported = totals;
    start_measuring(gateway, urr);
    report.end_time = urr->start_time;
    if (urr->quota_end_ms != UINT64_MAX && !urr->exhaustion_reported)
        report.duration = report.end_time - report.start_time;
    return report;
}

static uint64_t time_threshold_at(const struct urr *urr)
{
    return urr->time_threshold ? urr->start_ms + 1000ULL * urr->time_threshold : UINT64_MAX;
}

static void check_quotas(const struct gateway *gateway, struct urr *urr)
{
    if (total_bytes(urr) >= urr->quota_end_bytes)
        urr->exhausted |= PFCP_TRIGGER_VOLUME_QUOTA;
    if (gateway->now_ms >= urr->quota_end_ms)
        urr->exhausted |= PFCP_TRIGGER_TIME_QUOTA;
}

static void check_thresholds(struct gateway *gateway, struct urr *urr)
{
    struct pfcp_usage totals = *totals_of(urr);
    uint64_t used = bytes_of(&totals) - bytes_of(&urr->reported);
    uint32_t trigger =
        (urr->volume_threshold && used >= urr->volume_threshold ? PFCP_TRIGGER_VOLUME : 0) |
        (gateway->now_ms >= time_threshold_at(urr) ? PFCP_TRIGGER_TIME : 0) |
        (urr->exhausted & ~urr->exhaustion_reported);

    urr->review_at_bytes = UINT64_MAX;
    if (trigger) {
        urr->unacknowledged = cut_report(gateway, urr, totals, trigger);
        urr->exhaustion_reported = urr->exhausted;
        urr->repeat_at_ms = 0;
        return;
    }
    if (urr->volume_threshold)
        urr->review_at_bytes = bytes_of(&totals) + min_u64(urr->volume_threshold - used, INT64_MAX);
    if (!urr->exhausted)
        urr->review_at_bytes = min_u64(urr->review_at_bytes, urr->quota_end_bytes);
}

/* Returns when the URR next needs a look. */
static uint64_t review_urr(struct gateway *gateway, const struct session *session, struct urr *urr)
{
    check_quotas(gateway, urr);

    uint64_t quota_end_ms = urr->exhausted ? UINT64_MAX : urr->quota_end_ms;

    if (!urr->unacknowledged.trigger)
        check_thresholds(gateway, urr);
    if (!urr->unacknowledged.trigger)
        return min_u64(time_threshold_at(urr), quota_end_ms);
    if (gateway->now_ms >= urr->repeat_at_ms) {
        report_usage(gateway, session, urr);
        urr->repeat_at_ms = gateway->now_ms + REPORT_AGAIN_MS;
    }
    return min_u64(urr->repeat_at_ms, quota_end_ms);
}

/* The fast path went on counting during the review, and no later packet may come to say so. */
static bool was_overtaken(const struct rules *rules)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    for (size_t i = 0; i < rules->urr_count; i++)
        if (total_bytes(&rules->urrs[i]) >= rules->urrs[i].review_at_bytes)
            return true;
    return false;
}

static void review_session(struct gateway *gateway, struct session *session)
{
    uint64_t next_ms = UINT64_MAX;

    for (size_t i = 0; i < session->rules.urr_count; i++)
        next_ms = min_u64(next_ms, review_urr(gateway, session, &session->rules.urrs[i]));
    fast_keep(gateway->setup.fast, session);
    if (was_overtaken(&session->rules))
        return;
    session->review_at_ms = next_ms;
    move_to(next_ms == UINT64_MAX ? NULL
                                  : &gateway->review_wheel[(next_ms + 999) / 1000 % REVIEW_SECONDS],
            session);
}

static void turn_wheel(struct gateway *gateway)
{
    uint64_t second = gateway->now_ms / 1000;
    uint64_t end = min_u64(second + 1, gateway->review_second + REVIEW_SECONDS);

    for (uint64_t at = gateway->review_second; at < end; at++) {
        struct session *session = TAILQ_FIRST(&gateway->review_wheel[at % REVIEW_SECONDS]);

        for (struct session *next; session; session = next) {
            next = TAILQ_NEXT(session, in_review_queue);
            if (session->review_at_ms <= gateway->now_ms)
                move_to(&gateway->due_for_review, session);
        }
    }
    gateway->review_second = second + 1;
}

void usage_review(struct gateway *gateway)
{
    turn_wheel(gateway);
    for (uint64_t seid; fast_next_review(gateway->setup.fast, &seid);)
        review_soon(gateway, seid);
    while (!TAILQ_EMPTY(&gateway->due_for_review) && gateway->reports.count < MOST_OPEN_REPORTS)
        review_session(gateway, TAILQ_FIRST(&gateway->due_for_review));
}

void usage_acknowledge(struct gateway *gateway, uint64_t seid,
                       const struct pfcp_usage_report *report)
{
    struct session *session = map_get(&gateway->sessions.by_seid, seid);
    struct urr *urr = session ? rules_find_urr(&session->rules, report->urr_id) : NULL;

    if (!urr || urr->unacknowledged.sequence != report->sequence ||
        urr->unacknowledged.start_time != report->start_time)
        return;
    urr->unacknowledged = (struct pfcp_usage_report){0};
    move_to(&gateway->due_for_review, session);
}

static void end_urr(struct gateway *gateway, const struct session *session, struct urr *urr,
                    const struct pfcp_message *request)
{
    struct pfcp_usage_report last = cut_report(gateway, urr, *totals_of(urr), PFCP_TRIGGER_END);

    if (urr->unacknowledged.trigger)
        final_reports_add(gateway, session->seid, request, &urr->unacknowledged);
    final_reports_add(gateway, session->seid, request, &last);
}

/* 5.2.2.3.1: what is left of the old quota goes, and what is not yet reported counts as used. */
static void grant_quotas(const struct gateway *gateway, struct urr *urr,
                         const struct pfcp_urr *grant)
{
    uint32_t renewed = (grant->volume_quota.is_set ? PFCP_TRIGGER_VOLUME_QUOTA : 0) |
                       (grant->time_quota.is_set ? PFCP_TRIGGER_TIME_QUOTA : 0);

    if (renewed && urr->exhaustion_reported) {
        if (urr->quota_end_ms != UINT64_MAX) /* the wait for a quota is not time used */
            urr->quota_end_ms += gateway->now_ms - urr->start_ms;
        start_measuring(gateway, urr);
    }
    if (grant->volume_quota.is_set)
        urr->quota_end_bytes =
            bytes_of(&urr->reported) + min_u64(grant->volume_quota.amount, INT64_MAX);
    if (grant->time_quota.is_set)
        urr->quota_end_ms = urr->start_ms + 1000 * grant->time_quota.amount;
    urr->exhausted &= ~renewed;
    urr->exhaustion_reported &= ~renewed;
}

static void grant_all(const struct gateway *gateway, const struct rules *rules,
                      struct pfcp_urrs grants)
{
    for (size_t i = 0; i < grants.count; i++)
        grant_quotas(gateway, rules_find_urr(rules, grants.items[i].id), &grants.items[i]);
}

void usage_hand_over(struct gateway *gateway, struct session *session, struct rules *next,
                     const struct pfcp_message *request)
{
    bool replaces = request->type == PFCP_SESSION_ESTABLISHMENT_REQUEST;

    for (size_t i = 0; i < session->rules.urr_count; i++) {
        struct urr old = session->rules.urrs[i];
        struct urr *heir = rules_find_urr(next, old.id);

        if (heir && replaces) {
            old.volume_threshold = heir->volume_threshold;
            old.time_threshold = heir->time_threshold;
            old.quota_end_bytes = old.quota_end_ms = UINT64_MAX;
            if (old.exhaustion_reported)
                start_measuring(gateway, &old);
            old.exhausted = old.exhaustion_reported = 0;
            *heir = old;
        } else if (!heir || !heir->start_time) {
            end_urr(gateway, session, &old, request);
        }
    }
    for (size_t i = 0; i < next->urr_count; i++)
        if (!next->urrs[i].start_time)
            start_measuring(gateway, &next->urrs[i]);
    grant_all(gateway, next, request->create_urrs);
    grant_all(gateway, next, request->update_urrs);
    if (request->create_urrs.count || request->update_urrs.count)
        move_to(&gateway->due_for_review, session);
}
