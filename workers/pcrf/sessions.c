/* IP-CAN session establishment, termination and modification (TS 23.203 7.2 to 7.4). */
#include "workers/pcrf/pcrf.h"

static const struct field session_fields[] = {
    NUMBER(1, struct pcrf_session, lbi),
    TEXT(2, struct pcrf_session, apn.name),
    STRUCT(3, struct pcrf_session, subscribed_qos, bearer_qos_schema),
    STRUCT(4, struct pcrf_session, subscribed_ambr, bit_rates_schema),
    NUMBER(5, struct pcrf_session, revision),
};
static const struct schema session_schema = SCHEMA(struct pcrf_session, session_fields);

static const struct field rule_fields[] = {
    NUMBER(1, struct pcrf_rule, lbi),
    TEXT(2, struct pcrf_rule, name),
    NUMBER(3, struct pcrf_rule, digest),
};
static const struct schema rule_schema = SCHEMA(struct pcrf_rule, rule_fields);

static const struct field ue_fields[] = {
    SLOTS(1, struct pcrf_ue, sessions, session_schema),
    SLOTS(2, struct pcrf_ue, rules, rule_schema),
};
const struct schema pcrf_ue_schema = SCHEMA(struct pcrf_ue, ue_fields);

bool pcrf_in_use(const struct pcrf_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi)
            return true;
    return false;
}

static struct pcrf_session *session_of(struct pcrf_ue *ue, uint8_t lbi)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi == lbi)
            return session;
    return NULL;
}

static void end_session(struct pcrf_ue *ue, struct pcrf_session *session)
{
    FOR_EACH (rule, ue->rules)
        if (rule->lbi == session->lbi)
            *rule = (struct pcrf_rule){0};
    *session = (struct pcrf_session){0};
}

void pcrf_receive_gx(struct step *step, struct pcrf_ue *ue, const struct gx_message *request)
{
    bool starts = request->type == GX_SESSION_START;
    struct pcrf_session *session = session_of(ue, starts ? 0 : request->lbi);

    if (!session)
        return;
    if (starts)
        *session = (struct pcrf_session){.lbi = request->lbi, .apn = request->apn};
    switch (request->type) {
    case GX_SESSION_START:
    case GX_QOS_CHANGE:
        session->subscribed_qos = request->qos;
        session->subscribed_ambr = request->ambr;
        pcrf_decide(step, ue, session, starts ? GX_SESSION_STARTED : GX_DECISION);
        break;
    case GX_RESOURCE_REQUEST:
        pcrf_judge_request(step, session, &request->rule);
        break;
    case GX_RULE_INACTIVE:
        /* It still counts as installed, so it is not sent again until it changes. */
        step_note(step, LOG_INFO, "rule \"%s\" on %s has no bearer", request->rule.name,
                  session->apn.name);
        break;
    case GX_SESSION_END:
        end_session(ue, session);
        break;
    default:
        break;
    }
}

void pcrf_advance(struct step *step, struct pcrf_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi && step->stored->revision && session->revision != step->stored->revision)
            pcrf_decide(step, ue, session, GX_DECISION);
}
