/* PFCP session establishment, modification, deletion and report (TS 29.244 6.3). */
#include "workers/sx/rules.h"

COUNTER(sx_timeouts, "PFCP requests that the user plane did not answer");
COUNTER(sx_refusals, "PFCP requests that the user plane refused");
COUNTER(sx_sessions_rebuilt, "Sessions that were established again after a doubt or a restart");

static const struct field session_fields[] = {
    NUMBER(1, struct sx_session, serial),
    NUMBER(2, struct sx_session, user_plane_seid),
    NUMBER(3, struct sx_session, epoch),
    NUMBER(4, struct sx_session, discards),
    VIEW(5, struct sx_session, rules),
    STRUCT(6, struct sx_session, addresses, pdn_addresses_schema),
};
static const struct schema session_schema = SCHEMA(struct sx_session, session_fields);

static const struct field ue_fields[] = {
    SLOTS(1, struct sx_ue, sessions, session_schema),
    STRUCT(2, struct sx_ue, timer, timer_schema),
    NUMBER(3, struct sx_ue, token),
    NUMBER(4, struct sx_ue, serial),
    NUMBER(5, struct sx_ue, epoch),
    NUMBER(6, struct sx_ue, frontend),
};
const struct schema sx_ue_schema = SCHEMA(struct sx_ue, ue_fields);

bool sx_in_use(const struct sx_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->serial)
            return true;
    return false;
}

/* With 0, a free slot. */
static struct sx_session *session_of(struct sx_ue *ue, uint16_t serial)
{
    FOR_EACH (session, ue->sessions)
        if (session->serial == serial)
            return session;
    return NULL;
}

static struct sgw_session *wanted_by(struct sgw_ue *sgw, const struct sx_session *session)
{
    FOR_EACH (wanted, sgw->sessions)
        if (wanted->lbi && wanted->serial == session->serial)
            return wanted;
    return NULL;
}

static uint64_t own_seid(const struct step *step, const struct sx_session *session)
{
    return seid_make(step->identifiers, step->subject, session->serial);
}

static void send_pfcp(struct step *step, enum output_kind kind, uint32_t token,
                      const struct pfcp_message *message)
{
    uint8_t buffer[PFCP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    if (!pfcp_encode(&pdu, message)) {
        step_note(step, LOG_ERROR, "cannot encode a %s", pfcp_type_name(message->type));
        return;
    }
    step_output(step, &(struct output){.kind = kind,
                                       .subject = step->subject,
                                       .argument = token,
                                       .payload = written(&pdu)});
}

static void request(struct step *step, struct sx_ue *ue, const struct sx_session *session,
                    const struct pfcp_message *message)
{
    ue->token = (uint32_t)step_random(step);
    ue->serial = session->serial;
    ue->epoch = step->origin.userplane_epoch;
    ue->frontend = step->origin.frontend;
    timer_start(step, &ue->timer, TIMER_USER_PLANE);
    send_pfcp(step, OUTPUT_PFCP_REQUEST, ue->token, message);
}

/* Returns the session that the request was about. */
static struct sx_session *end_request(struct sx_ue *ue)
{
    struct sx_session *session = session_of(ue, ue->serial);

    timer_stop(&ue->timer);
    ue->frontend = ue->token = ue->epoch = ue->serial = 0;
    return session;
}

static void abandon_request(struct sx_ue *ue)
{
    struct sx_session *session = end_request(ue);

    if (session)
        session->user_plane_seid = 0;
}

static bool has_restarted(const struct step *step, uint32_t epoch)
{
    return step->origin.userplane_epoch && step->origin.userplane_epoch != epoch;
}

/* False when the user plane already has all that is wanted. */
static bool install(struct step *step, struct sx_ue *ue, const struct sgw_ue *sgw,
                    const struct sgw_session *wanted, const struct pgw_ue *pgw)
{
    const struct pgw_session *pdn = pgw_find_session(pgw, wanted->lbi);
    struct sx_session *session = session_of(ue, wanted->serial);
    struct pfcp_message message = {.type = PFCP_SESSION_MODIFICATION_REQUEST};
    struct sx_rules rules;

    if (!session)
        session = session_of(ue, 0);
    if (!pdn || !session)
        return false;

    struct bytes summary = sx_rules_derive(step, sgw, wanted, pgw, pdn, &rules);

    if (!session->user_plane_seid || has_restarted(step, session->epoch)) {
        if (session->serial)
            step_count(step, &sx_sessions_rebuilt);
        *session = (struct sx_session){.serial = wanted->serial,
                                       .epoch = step->origin.userplane_epoch,
                                       .addresses = pdn->addresses};
        message.type = PFCP_SESSION_ESTABLISHMENT_REQUEST;
        message.node_id = step->config->frontend_pfcp_address;
        message.f_seid = (struct pfcp_f_seid){own_seid(step, session), message.node_id};
        message.pdn_type = pdn->pdn_type;
    } else if (bytes_equal(summary, session->rules)) {
        return false;
    } else if (session->discards != sgw->discards) {
        message.flags = PFCP_DROP_BUFFERED;
    }
    message.seid = session->user_plane_seid;
    sx_rules_compare(&rules, session->rules, summary, &message);
    session->rules = step_keep(step, summary);
    session->discards = sgw->discards;
    request(step, ue, session, &message);
    return true;
}

void sx_advance(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw, const struct pgw_ue *pgw)
{
    if (timer_running(&ue->timer) &&
        (has_restarted(step, ue->epoch) || step_frontend_is_dead(step, ue->frontend)))
        abandon_request(ue);
    if (timer_running(&ue->timer))
        return;

    /* Deletions go first, since a new session may have an old one's address. */
    FOR_EACH (session, ue->sessions) {
        if (session->serial && !wanted_by(sgw, session)) {
            /* If its answer never came, our own user plane still knows it by our SEID. */
            request(step, ue, session,
                    &(struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST,
                                           .seid = session->user_plane_seid
                                                       ? session->user_plane_seid
                                                       : own_seid(step, session)});
            return;
        }
    }
    FOR_EACH (wanted, sgw->sessions) {
        if (!wanted->lbi)
            continue;
        if (install(step, ue, sgw, wanted, pgw))
            return;
        sgw_session_in_place(step, wanted);
    }
    sgw_all_in_place(step, sgw);
}

void sx_expire(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw)
{
    if (!timer_expires(step, &ue->timer))
        return;
    step_note(step, LOG_WARNING, "the user plane does not answer");
    step_count(step, &sx_timeouts);
    abandon_request(ue);
    sgw_user_plane_silent(step, sgw);
}

void sx_receive_response(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw,
                         const struct event_item *event)
{
    struct pfcp_message response;

    if (!timer_running(&ue->timer) || event->argument != ue->token ||
        !pfcp_decode(event->payload, &response, NULL, NULL) ||
        response.cause == PFCP_NO_ASSOCIATION)
        return;

    struct sx_session *session = end_request(ue);
    bool is_establishment = response.type == PFCP_SESSION_ESTABLISHMENT_RESPONSE;

    if (!session)
        return;
    if (response.type == PFCP_SESSION_DELETION_RESPONSE) {
        *session = (struct sx_session){0};
    } else if (response.cause != PFCP_ACCEPTED || (is_establishment && !response.f_seid.seid)) {
        struct sgw_session *wanted = wanted_by(sgw, session);

        step_note(step, LOG_WARNING, "%s with cause %u", pfcp_type_name(response.type),
                  response.cause);
        step_count(step, &sx_refusals);
        session->user_plane_seid = 0;
        if (is_establishment && wanted)
            sgw_session_refused(step, sgw, wanted);
    } else if (is_establishment) {
        session->user_plane_seid = response.f_seid.seid;
    }
}

void sx_receive_report(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw,
                       const struct pgw_ue *pgw, struct bytes pdu)
{
    struct pfcp_message report;
    struct pfcp_error error;
    const struct sgw_session *wanted = NULL;
    bool is_readable = pfcp_decode(pdu, &report, NULL, &error);
    struct pfcp_message response = {.type = PFCP_SESSION_REPORT_RESPONSE,
                                    .sequence = report.sequence,
                                    .cause = PFCP_SESSION_NOT_FOUND};

    FOR_EACH (session, ue->sessions) {
        if (session->serial && own_seid(step, session) == report.seid) {
            wanted = wanted_by(sgw, session);
            response.seid = session->user_plane_seid;
            response.cause = is_readable ? PFCP_ACCEPTED : error.cause;
        }
    }
    send_pfcp(step, OUTPUT_PFCP_RESPONSE, 0, &response);
    if (response.cause != PFCP_ACCEPTED || !wanted)
        return;
    if (report.report_type & PFCP_REPORT_ERROR_INDICATION)
        sgw_tunnel_failed(step, sgw, &report.failed_tunnel);
    if (report.report_type & PFCP_REPORT_DOWNLINK_DATA)
        sgw_downlink_data(
            step, pgw_bearer_arp(pgw, wanted->lbi, sx_pdr_bearer(report.downlink_data_pdr)));
}
