/*
 * IP-CAN session establishment, termination and modification (TS 23.203 7.2 to 7.4). As visited
 * PCRF it passes the P-GW's requests on to the home network, and the decisions back.
 */
#include "store/subscription.h"
#include "workers/pcrf/internal.h"

static const struct field session_fields[] = {
    NUMBER(1, struct pcrf_session, lbi),
    TEXT(2, struct pcrf_session, apn.name),
    STRUCT(3, struct pcrf_session, subscribed_qos, bearer_qos_schema),
    STRUCT(4, struct pcrf_session, subscribed_ambr, bit_rates_schema),
    NUMBER(5, struct pcrf_session, revision),
    IP(6, struct pcrf_session, ipv4),
    IP(7, struct pcrf_session, ipv6),
    NUMBER(8, struct pcrf_session, asks_home),
    STRUCT(9, struct pcrf_session, home_qos, bearer_qos_schema),
    NUMBER(10, struct pcrf_session, apn_policy),
    NUMBER(170, struct pcrf_session, is_inside),
    NUMBER(180, struct pcrf_session, has_priority),
};
static const struct schema session_schema = SCHEMA(struct pcrf_session, session_fields);

static const struct field rule_fields[] = {
    NUMBER(1, struct pcrf_rule, lbi),
    TEXT(2, struct pcrf_rule, name),
    NUMBER(3, struct pcrf_rule, digest),
};
static const struct schema rule_schema = SCHEMA(struct pcrf_rule, rule_fields);

static const struct field call_fields[] = {
    NUMBER(1, struct pcrf_call, lbi),
    NUMBER(2, struct pcrf_call, actions),
    VIEW(3, struct pcrf_call, media),
    NUMBER(180, struct pcrf_call, has_priority),
};
static const struct schema call_schema = SCHEMA(struct pcrf_call, call_fields);

static const struct field ue_fields[] = {
    SLOTS(1, struct pcrf_ue, sessions, session_schema),
    SLOTS(2, struct pcrf_ue, rules, rule_schema),
    SLOTS(3, struct pcrf_ue, calls, call_schema),
};
const struct schema pcrf_ue_schema = SCHEMA(struct pcrf_ue, ue_fields);

bool pcrf_in_use(const struct pcrf_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi)
            return true;
    return false;
}

struct pcrf_session *pcrf_session_of(struct pcrf_ue *ue, uint8_t lbi)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi == lbi)
            return session;
    return NULL;
}

static void end_session(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session)
{
    pcrf_abort_calls(step, ue, session->lbi);
    FOR_EACH (rule, ue->rules)
        if (rule->lbi == session->lbi)
            *rule = (struct pcrf_rule){0};
    *session = (struct pcrf_session){0};
}

static void refuse_request(struct step *step, uint8_t lbi, enum gx_answers answers,
                           enum gx_cause cause)
{
    gx_send(
        step, GX_TO_PGW,
        &(struct gx_message){.type = GX_REFUSAL, .lbi = lbi, .answers = answers, .cause = cause});
}

/* Where the core runs the HSS, that sees to a barred subscriber, and tells the UE why. */
static bool is_barred(const struct step *step, const struct apn *apn)
{
    struct subscription subscription;

    return !config_runs(step->config, FUNCTION_HSS) &&
           !config_is_emergency_apn(step->config, apn->name) &&
           subscription_read(step->stored->subscription, &subscription) && subscription.barred;
}

static bool must_ask_home(const struct step *step, const struct gx_message *request)
{
    const struct partner_config *home = config_home_of(step->config, step->subject);

    return home && home->s9 && !request->from_visited &&
           !config_is_emergency_apn(step->config, request->apn.name);
}

static void take_subscribed(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session,
                            const struct gx_message *request, enum gx_answers answers)
{
    /* Another node names only what has changed. */
    bool is_whole = request->lbi < GX_FIRST_FOREIGN;

    if (is_whole || request->qos.qci)
        session->subscribed_qos = request->qos;
    if (is_whole || request->ambr.uplink || request->ambr.downlink)
        session->subscribed_ambr = request->ambr;

    struct bearer_qos qos = pcrf_default_qos(step, session);

    if (session->asks_home) {
        gx_send(step, S9_TO_HOME, request);
    } else if (qos.qci && qos.arp.priority) {
        pcrf_decide(step, ue, session, answers);
    } else {
        step_note(step, LOG_WARNING, "there is no QoS to give to APN %s", session->apn.name);
        refuse_request(step, session->lbi, answers, GX_DENIED);
        if (answers == GX_TO_START)
            end_session(step, ue, session);
    }
}

static void start_session(struct step *step, struct pcrf_ue *ue, const struct gx_message *request)
{
    struct pcrf_session *session = pcrf_session_of(ue, 0);

    if (!session || is_barred(step, &request->apn)) {
        refuse_request(step, request->lbi, GX_TO_START, session ? GX_DENIED : GX_UNAVAILABLE);
        return;
    }
    *session = (struct pcrf_session){
        .lbi = request->lbi, .apn = request->apn, .asks_home = must_ask_home(step, request)};
    if (step->config->diameter.identity.text[0]) {
        session->ipv4 = request->facts.ipv4;
        session->ipv6 = request->facts.ipv6;
    }
    take_subscribed(step, ue, session, request, GX_TO_START);
}

/* The operator's rules still count as installed, so they are not sent again until they change. */
static void take_report(struct step *step, struct pcrf_ue *ue, const struct pcrf_session *session,
                        const struct gx_message *report)
{
    struct gx_message onward = {
        .type = GX_RULES_INACTIVE, .lbi = report->lbi, .failure = report->failure};

    for (size_t i = 0; i < report->remove.count; i++) {
        const struct pcc_rule *rule = report->remove.items[i];

        step_note(step, LOG_INFO, "rule \"%s\" on %s has no bearer", rule->name, session->apn.name);
        if (!pcrf_installed(ue, session->lbi, rule->name))
            onward.remove.items[onward.remove.count++] = rule;
    }
    if (session->asks_home && onward.remove.count)
        gx_send(step, S9_TO_HOME, &onward);
    pcrf_calls_lose_rules(step, ue, report);
}

void pcrf_receive_gx(struct step *step, struct pcrf_ue *ue, const struct gx_message *request)
{
    struct pcrf_session *session = pcrf_session_of(ue, request->lbi);

    switch (request->type) {
    case GX_SESSION_START:
        start_session(step, ue, request);
        break;
    case GX_QOS_CHANGE:
        if (session)
            take_subscribed(step, ue, session, request, GX_TO_QOS_CHANGE);
        else
            refuse_request(step, request->lbi, GX_TO_QOS_CHANGE, GX_FORGOTTEN);
        break;
    case GX_RESOURCE_REQUEST:
        if (!session)
            refuse_request(step, request->lbi, GX_TO_RESOURCE_REQUEST, GX_FORGOTTEN);
        else if (session->asks_home)
            gx_send(step, S9_TO_HOME, request);
        else
            pcrf_judge_request(step, session, &request->rule);
        break;
    case GX_RULES_INACTIVE:
        if (session)
            take_report(step, ue, session, request);
        break;
    case GX_LOCATION_CHANGE:
        if (session && session->asks_home)
            gx_send(step, S9_TO_HOME, request);
        else if (session && request->facts.presence.status)
            pcrf_take_presence(step, ue, session, &request->facts.presence);
        break;
    case GX_SESSION_END:
        if (session && session->asks_home)
            gx_send(step, S9_TO_HOME, request);
        if (session)
            end_session(step, ue, session);
        break;
    default:
        break;
    }
}

void pcrf_receive_s9(struct step *step, struct pcrf_ue *ue, const struct gx_message *message)
{
    struct pcrf_session *session = pcrf_session_of(ue, message->lbi);

    if (!session)
        return;
    if (message->qos.qci)
        session->home_qos = message->qos;
    gx_send(step, GX_TO_PGW, message);
    if (message->type == GX_REFUSAL && message->answers == GX_TO_START)
        end_session(step, ue, session);
}

void pcrf_advance(struct step *step, struct pcrf_ue *ue)
{
    uint64_t revision = step->stored->revision;

    FOR_EACH (session, ue->sessions) {
        if (!session->lbi || session->asks_home || session->revision == revision)
            continue;
        /* An HSS that has lost the subscriber ends the session anyway. */
        if (!revision && config_runs(step->config, FUNCTION_HSS))
            continue;
        session->revision = revision;
        if (is_barred(step, &session->apn))
            gx_send(step, GX_TO_PGW, &(struct gx_message){.type = GX_RELEASE, .lbi = session->lbi});
        else
            pcrf_decide(step, ue, session, GX_UNASKED);
    }
}
