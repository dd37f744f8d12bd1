#include "workers/outcomes/attempts.h"
#include "workers/pgw/context.h"

COUNTER(gy_grants, "Grants of credit from the OCS");
COUNTER(gy_sessions_denied, "Connections that were refused or ended for want of credit");
COUNTER(gy_requests_failed, "Requests that the OCS answered badly, or not at all");

enum { FREE_SPELL_SECONDS = 60 }; /* then a silent OCS is tried again */

static const struct field used_fields[] = {
    NUMBER(1, struct used_units, uplink),
    NUMBER(2, struct used_units, downlink),
    NUMBER(3, struct used_units, seconds),
};
static const struct schema used_schema = VALUE_SCHEMA(struct used_units, used_fields);

static const struct field fields[] = {
    NUMBER(1, struct account, state),
    NUMBER(2, struct account, lbi),
    NUMBER(3, struct account, serial),
    NUMBER(4, struct account, rating_group),
    NUMBER(5, struct account, reason),
    NUMBER(6, struct account, limits_volume),
    NUMBER(7, struct account, volume_left),
    NUMBER(8, struct account, time_ends_ms),
    NUMBER(9, struct account, valid_until_ms),
    NUMBER(10, struct account, is_final),
    NUMBER(11, struct account, is_barren),
    STRUCT(12, struct account, used, used_schema),
    STRUCT(13, struct account, asked, used_schema),
    NUMBER(14, struct account, used_since_ms),
    NUMBER(15, struct account, period),
    NUMBER(16, struct account, revision),
    NUMBER(17, struct account, was_timed),
};
const struct schema account_schema = SCHEMA(struct account, fields);

const struct account *pgw_account_of(const struct pgw_ue *ue, uint16_t serial)
{
    FOR_EACH (account, ue->accounts)
        if (account->state && account->serial == serial)
            return account;
    return NULL;
}

static void add_units(struct used_units *sum, struct used_units units)
{
    sum->uplink += units.uplink;
    sum->downlink += units.downlink;
    sum->seconds += units.seconds;
}

/* Time counts while there is a grant, with or without traffic. Parts of seconds carry over. */
static void count_time(const struct step *step, struct account *account)
{
    uint64_t until = earlier(step->now_ms, account->time_ends_ms);

    if (!account->used_since_ms || account->is_barren || until < account->used_since_ms)
        return;

    uint64_t seconds = (until - account->used_since_ms) / 1000;

    account->used.seconds += (uint32_t)seconds;
    account->used_since_ms += 1000 * seconds;
}

static void report(struct step *step, struct pgw_ue *ue, struct account *account, enum gy_type type,
                   enum gy_reason reason)
{
    count_time(step, account);
    gy_send(step, GY_TO_OCS,
            &(struct gy_message){.type = type,
                                 .account = (uint8_t)(account - ue->accounts + 1),
                                 .rating_group = account->rating_group,
                                 .reason = reason,
                                 .used = account->used});
    account->asked = account->used;
    account->used = (struct used_units){0};
    account->state = ACCOUNT_ASKING;
}

/* Once the connection, its usage and any request have all come to an end. */
static void close_if_done(struct step *step, struct pgw_ue *ue, struct account *account)
{
    if (account->lbi || account->serial || account->state == ACCOUNT_ASKING)
        return;
    if (account->state != ACCOUNT_EXEMPT)
        report(step, ue, account, GY_END, GY_FINAL);
    *account = (struct account){0};
}

void pgw_open_account(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    const struct apn_config *apn = config_find_apn(step->config, session->apn.name);

    if (!apn || !apn->online_charging.enabled) {
        pgw_admission_continue(step, ue, session);
        return;
    }
    FOR_EACH (account, ue->accounts) {
        if (account->state)
            continue;
        *account = (struct account){.state = ACCOUNT_OPENING,
                                    .lbi = session->lbi,
                                    .serial = session->serial,
                                    .rating_group = apn->online_charging.rating_group,
                                    .period = 1};
        gy_send(step, GY_TO_OCS,
                &(struct gy_message){.type = GY_START,
                                     .account = (uint8_t)(account - ue->accounts + 1),
                                     .rating_group = account->rating_group,
                                     .apn = session->apn,
                                     .facts = pgw_facts_of(step, session)});
        return;
    }
    pgw_admission_refuse(step, ue, session, GTP_NO_RESOURCES);
}

void pgw_leave_account(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    FOR_EACH (account, ue->accounts) {
        if (account->lbi != session->lbi)
            continue;
        count_time(step, account);
        account->used_since_ms = account->lbi = 0;
        if (account->state == ACCOUNT_OPENING)
            account->serial = 0;
        close_if_done(step, ue, account);
    }
}

static void end_connection(struct step *step, struct pgw_ue *ue, const struct account *account,
                           enum gtp_cause cause)
{
    struct pgw_session *session = account->lbi ? pgw_session_of(ue, account->lbi) : NULL;

    if (!session)
        return;
    if (cause == GTP_NOT_AUTHORISED_BY_CHARGING)
        step_count(step, &gy_sessions_denied);
    step_note(step, LOG_INFO, "%s has no credit", session->apn.name);
    blame_with(step, cause == GTP_SYSTEM_FAILURE ? REASON_OCS_UNREACHABLE : REASON_NO_CREDIT, 0,
               "%s", session->apn.name);
    if (session->stage)
        pgw_admission_refuse(step, ue, session, cause);
    else
        pgw_end_session(step, ue, session, 0);
}

/* PFCP has a URR report at once only when it is removed. */
static void collect(struct account *account, enum gy_reason reason)
{
    if (account->state != ACCOUNT_GRANTED || !account->lbi)
        return;
    account->state = ACCOUNT_COLLECTING;
    account->reason = reason;
    account->period = account->period % UINT16_MAX + 1;
}

static bool volume_is_spent(const struct account *account)
{
    return account->limits_volume && !account->volume_left && !account->is_barren;
}

static void check_volume(struct step *step, struct pgw_ue *ue, struct account *account)
{
    if (account->state != ACCOUNT_GRANTED || !account->lbi || !volume_is_spent(account))
        return;
    if (account->is_final)
        end_connection(step, ue, account, GTP_NOT_AUTHORISED_BY_CHARGING);
    else
        report(step, ue, account, GY_UPDATE, GY_EXHAUSTED);
}

static void set_limits(const struct step *step, struct account *account,
                       const struct granted_units *grant)
{
    /* What was used while the OCS was asked comes out of the new grant. */
    uint64_t used = account->used.uplink + account->used.downlink;

    count_time(step, account);
    if (account->lbi && (!account->used_since_ms || account->is_barren || account->time_ends_ms))
        account->used_since_ms = step->now_ms;
    account->state = ACCOUNT_GRANTED;
    account->limits_volume = grant->has_volume;
    account->volume_left = grant->volume - min_u64(grant->volume, used);
    account->time_ends_ms = grant->has_time ? step->now_ms + 1000ULL * grant->seconds : 0;
    account->valid_until_ms =
        grant->validity_seconds ? step->now_ms + 1000ULL * grant->validity_seconds : 0;
    account->is_final = grant->is_final;
    account->is_barren = grant->has_volume && !grant->volume;
    account->was_timed |= grant->has_time;
    account->revision++;
}

/* With nothing but a Validity-Time, packets wait that long for another try. */
static void take_grant(struct step *step, struct pgw_ue *ue, struct account *account,
                       struct granted_units grant)
{
    bool is_first = account->state == ACCOUNT_OPENING;

    if (grant.has_volume ? !grant.volume || (grant.has_time && !grant.seconds) : !grant.seconds)
        grant = (struct granted_units){.has_volume = true,
                                       .validity_seconds = grant.validity_seconds,
                                       .is_final = grant.is_final};
    step_count(step, &gy_grants);
    set_limits(step, account, &grant);

    struct pgw_session *session = is_first ? pgw_session_of(ue, account->lbi) : NULL;

    if (account->is_barren && (grant.is_final || !grant.validity_seconds))
        end_connection(step, ue, account, GTP_NOT_AUTHORISED_BY_CHARGING);
    else if (session)
        pgw_admission_continue(step, ue, session);
    else
        check_volume(step, ue, account);
}

static bool is_free_when_silent(const struct step *step, const struct pgw_ue *ue,
                                const struct account *account)
{
    const struct pgw_session *session = account->lbi ? pgw_find_session(ue, account->lbi) : NULL;
    const struct apn_config *apn =
        session ? config_find_apn(step->config, session->apn.name) : NULL;

    return apn && apn->online_charging.free_when_silent;
}

static void take_refusal(struct step *step, struct pgw_ue *ue, struct account *account,
                         enum gy_cause cause)
{
    bool failed = cause == GY_SILENT || cause == GY_UNDELIVERED;
    bool is_free = cause == GY_NOT_APPLICABLE || (failed && is_free_when_silent(step, ue, account));
    struct pgw_session *opening =
        account->state == ACCOUNT_OPENING ? pgw_session_of(ue, account->lbi) : NULL;

    if (failed) {
        step_note(step, LOG_WARNING, "the OCS gives no usable answer to a report of %ju bytes",
                  (uintmax_t)account->asked.uplink + account->asked.downlink);
        step_count(step, &gy_requests_failed);
    }
    if (cause == GY_UNDELIVERED)
        add_units(&account->used, account->asked);
    if (!is_free) {
        account->state = opening ? ACCOUNT_OPENING : ACCOUNT_GRANTED;
        end_connection(step, ue, account,
                       failed ? GTP_SYSTEM_FAILURE : GTP_NOT_AUTHORISED_BY_CHARGING);
    } else if (opening) {
        *account = (struct account){0};
        pgw_admission_continue(step, ue, opening);
    } else if (failed) {
        set_limits(step, account, &(struct granted_units){.validity_seconds = FREE_SPELL_SECONDS});
    } else {
        report(step, ue, account, GY_END, GY_FINAL);
        set_limits(step, account, &(struct granted_units){0});
        account->state = ACCOUNT_EXEMPT;
    }
}

void pgw_receive_gy(struct step *step, struct pgw_ue *ue, const struct gy_message *message)
{
    if (!message->account || message->account > MAX_ACCOUNTS)
        return;

    struct account *account = &ue->accounts[message->account - 1];
    bool is_asking = account->state == ACCOUNT_OPENING || account->state == ACCOUNT_ASKING;

    if (message->type == GY_GRANT && is_asking)
        take_grant(step, ue, account, message->grant);
    else if (message->type == GY_REFUSAL && is_asking)
        take_refusal(step, ue, account, message->cause);
    else if (message->type == GY_REAUTHORISE)
        collect(account, GY_FORCED);
    else if (message->type == GY_ABORT)
        end_connection(step, ue, account, GTP_NOT_AUTHORISED_BY_CHARGING);
    if (account->state)
        close_if_done(step, ue, account);
}

void pgw_take_usage(struct step *step, struct pgw_ue *ue, uint16_t serial, struct used_units usage,
                    bool stopped)
{
    struct account *account = (struct account *)pgw_account_of(ue, serial);

    if (!account)
        return;
    add_units(&account->used, usage);
    account->volume_left -= min_u64(account->volume_left, usage.uplink + usage.downlink);
    /* The report crossed a newer grant, or the user plane counted from an earlier moment. */
    if (stopped && account->state == ACCOUNT_GRANTED && !account->is_barren &&
        !volume_is_spent(account) &&
        (!account->time_ends_ms || account->time_ends_ms > step->now_ms))
        account->revision++;
    check_volume(step, ue, account);
}

void pgw_usage_is_complete(struct step *step, struct pgw_ue *ue, struct account *account)
{
    if (!account->lbi) {
        account->serial = 0;
        close_if_done(step, ue, account);
    } else if (account->state == ACCOUNT_COLLECTING) {
        /* The new URR was given what seemed to be left before that usage was known. */
        account->revision++;
        report(step, ue, account, GY_UPDATE, account->reason);
    }
}

static uint64_t deadline_of(const struct account *account)
{
    return account->state == ACCOUNT_GRANTED && account->lbi
               ? earlier(account->time_ends_ms, account->valid_until_ms)
               : 0;
}

uint64_t pgw_accounts_deadline(const struct pgw_ue *ue)
{
    uint64_t deadline = 0;

    FOR_EACH (account, ue->accounts)
        deadline = earlier(deadline, deadline_of(account));
    return deadline;
}

void pgw_accounts_expire(struct step *step, struct pgw_ue *ue)
{
    FOR_EACH (account, ue->accounts) {
        bool time_is_spent = account->time_ends_ms && account->time_ends_ms <= step->now_ms;

        if (!deadline_of(account) || deadline_of(account) > step->now_ms)
            continue;
        if (time_is_spent && account->is_final)
            end_connection(step, ue, account, GTP_NOT_AUTHORISED_BY_CHARGING);
        else
            collect(account, time_is_spent ? GY_EXHAUSTED : GY_VALIDITY);
    }
}
