/*
 * Create Session (TS 23.401 5.3.2.1 steps 14 and 15, 5.10.2) and Delete Session (5.3.8, 5.10.3).
 *
 * A new session passes the stages of admission in turn. Each ends by calling pgw_admission_continue
 * or pgw_admission_refuse, at once or when its answer has come. Until then the session keeps the
 * request, and as much of the response as the stages have filled in.
 */
#include "workers/pgw/context.h"

COUNTER(pgw_sessions_orphaned, "Sessions that ended because their S-GW had restarted");

/* TS 29.274 table 8.57-1: the highest value that may join a Maximum APN Restriction. */
static bool restriction_allows(uint8_t maximum, uint8_t value)
{
    static const int highest[] = {4, 3, 2, 1, -1};

    return maximum < ARRAY_SIZE(highest) && value <= highest[maximum];
}

struct gtp_message pgw_unpack(struct bytes packed)
{
    struct gtp_message message;

    schema_read(packed, &gtp_message_schema, &message);
    return message;
}

static void conclude_stage(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                           struct gtp_message *response, enum gtp_cause cause)
{
    response->cause = cause;
    session->response = step_pack(step, &gtp_message_schema, response);
    if (gtp_accepted(cause))
        pgw_admission_continue(step, ue, session);
    else
        pgw_admission_refuse(step, ue, session, cause);
}

static void check_apn(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct gtp_message request = pgw_unpack(session->request);
    struct gtp_message response = pgw_unpack(session->response);
    const struct apn_config *apn = config_find_apn(step->config, request.apn.name);
    bool is_emergency = config_is_emergency_apn(step->config, request.apn.name);
    enum gtp_cause cause = GTP_ACCEPTED;

    if (!apn) {
        cause = GTP_UNKNOWN_APN;
    } else if (!is_emergency && is_equipment(step->subject)) {
        cause = GTP_APN_ACCESS_DENIED;
    } else if (!is_emergency && !restriction_allows(request.restriction, apn->restriction)) {
        cause = GTP_APN_RESTRICTION;
    } else if (step_apn_load(step, apn->apn.name)->percent >= 100 && !request.high_priority &&
               !config_is_priority_arp(step->config, request.qos.arp) && !is_emergency) {
        /* TS 23.401 4.3.7.5 */
        response.back_off_ms = step->config->overload.pgw_back_off_ms;
        cause = GTP_APN_CONGESTION;
    } else {
        session->apn = apn->apn;
        session->is_emergency = is_emergency;
        response.restriction = is_emergency ? 0 : apn->restriction;
        response.delay_tolerant = session->delay_tolerant = apn->delay_tolerant;
        session->locating.for_records = apn->locate_bearers;
        session->may_pause = apn->charging_pause && request.pause == PAUSE_SUPPORTED;
        response.pause = session->may_pause ? PAUSE_ENABLED : PAUSE_UNSAID;
        response.pco = pgw_answer_options(step, apn, &request);
        response.extended_pco = request.extended_pco;
    }
    conclude_stage(step, ue, session, &response, cause);
}

static void assign_addresses(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct gtp_message request = pgw_unpack(session->request);
    struct gtp_message response = pgw_unpack(session->response);
    const struct apn_config *apn = config_find_apn(step->config, session->apn.name);

    conclude_stage(step, ue, session, &response,
                   apn ? pgw_assign_addresses(step, ue, apn, &request, session, &response)
                       : GTP_UNKNOWN_APN);
}

/* In the order in which they are passed. `end` is called if `begin` was. */
static const struct {
    enum pgw_stage stage;
    pgw_action *begin;
    pgw_action *end;
} stages[] = {
    {STAGE_APN, check_apn, NULL},
    {STAGE_AAA, pgw_aaa_begin, pgw_aaa_end},
    {STAGE_ADDRESSES, assign_addresses, NULL},
    {STAGE_POLICY, pgw_ask_pcrf, pgw_leave_pcrf},
    {STAGE_CREDIT, pgw_open_account, pgw_leave_account},
};

/* Step 15. Dedicated bearers for the PCRF's first rules follow at once (Annex F). */
static void admit(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct pgw_bearer *bearer = pgw_bearer_of(ue, session->lbi, 0);
    struct gtp_message response = pgw_unpack(session->response);

    session->stage = STAGE_NONE;
    session->request = session->response = (struct bytes){0};
    if (!bearer)
        return;
    response.qos = bearer->terms.qos = session->qos;
    response.ambr = bearer->terms.ambr = session->ambr;
    response.orders = pgw_orders(session, &(struct bearer_terms){0}, &bearer->terms);
    if (session->watch.csg_kinds)
        response.orders.csg = (struct reporting_action){true, session->watch.csg_kinds};
    pgw_offer_tunnel(step, ue, session, bearer, &response);
    pgw_aaa_start(step, ue, session, bearer->teid);
}

void pgw_admission_continue(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    enum pgw_stage previous = STAGE_NONE;

    if (!session->request.size)
        return;
    FOR_EACH (row, stages) {
        if (previous == session->stage) {
            session->stage = row->stage;
            row->begin(step, ue, session);
            return;
        }
        previous = row->stage;
    }
    admit(step, ue, session);
}

void pgw_admission_refuse(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                          enum gtp_cause cause)
{
    struct gtp_message response = pgw_unpack(session->response);

    response.cause = cause;
    gtp_send(step, S5_TO_SGW, &response);
    pgw_delete_session(step, ue, session);
}

void pgw_create_session(struct step *step, struct pgw_ue *ue, const struct gtp_message *request)
{
    struct pgw_session *session = pgw_session_of(ue, 0);
    struct pgw_bearer *bearer = pgw_bearer_of(ue, 0, 0);
    struct gtp_message response = gtp_reply(request, GTP_NO_RESOURCES);

    if (!session || !bearer) {
        gtp_send(step, S5_TO_SGW, &response);
        return;
    }
    *session = (struct pgw_session){.lbi = request->lbi,
                                    .serial = pgw_fresh_serial(step, ue),
                                    .sgw = request->from,
                                    .facts = gateway_facts_of(step, request),
                                    .watch.mme_cannot = request->cannot_report,
                                    .request = step_pack(step, &gtp_message_schema, request),
                                    .response = step_pack(step, &gtp_message_schema, &response)};
    pgw_watch_csg(step, session, request);
    *bearer = (struct pgw_bearer){.lbi = request->lbi, .ebi = request->lbi, .sgw = request->tunnel};
    pgw_admission_continue(step, ue, session);
}

void pgw_delete_session(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    FOR_EACH (row, stages) {
        if (row->end)
            row->end(step, ue, session);
        if (row->stage == session->stage)
            break;
    }
    FOR_EACH (rule, ue->rules)
        if (rule->lbi == session->lbi)
            *rule = (struct pgw_rule){0};
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == session->lbi)
            *bearer = (struct pgw_bearer){0};
    *session = (struct pgw_session){0};
}

bool pgw_fail_creation(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct gtp_message first;

    if (!session->stage) {
        if (!gateway_first_held(session->held, &first) || first.type != GTP_CREATE_SESSION_RESPONSE)
            return false;
        session->response = step_pack(step, &gtp_message_schema, &first);
    }
    pgw_admission_refuse(step, ue, session, GTP_SYSTEM_FAILURE);
    return true;
}

/* 5.4.4.1, for the default bearer. */
void pgw_end_session(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                     enum gtp_cause cause)
{
    if (pgw_fail_creation(step, ue, session))
        return;
    session->held = (struct bytes){0};
    pgw_tell_sgw(step, session,
                 &(struct gtp_message){
                     .type = GTP_DELETE_BEARER_REQUEST, .cause = cause, .ebi = session->lbi});
    pgw_delete_session(step, ue, session);
}

void pgw_sgw_restarted(struct step *step, struct pgw_ue *ue, const struct gtp_message *news)
{
    FOR_EACH (session, ue->sessions) {
        if (session->lbi == news->lbi && same_node(&session->sgw, &news->from)) {
            step_count(step, &pgw_sessions_orphaned);
            pgw_delete_session(step, ue, session);
        }
    }
}
