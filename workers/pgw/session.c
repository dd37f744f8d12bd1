/* Create Session (TS 23.401 5.3.2.1 steps 14 and 15, 5.10.2) and Delete Session (5.3.8, 5.10.3). */
#include "workers/pgw/context.h"

/* TS 29.274 table 8.57-1: the highest value that may join a Maximum APN Restriction. */
static bool restriction_allows(uint8_t maximum, uint8_t value)
{
    static const int highest[] = {4, 3, 2, 1, -1};

    return maximum < ARRAY_SIZE(highest) && value <= highest[maximum];
}

static enum gtp_cause admit(struct step *step, struct pgw_ue *ue, const struct gtp_message *request,
                            struct pgw_session *session, struct gtp_message *response)
{
    const struct apn_config *apn = config_find_apn(step->config, request->apn.name);

    if (!apn)
        return GTP_UNKNOWN_APN;
    if (!restriction_allows(request->restriction, apn->restriction))
        return GTP_APN_RESTRICTION;
    /* TS 23.401 4.3.7.5 */
    if (step_apn_load(step, apn->apn.name)->percent >= 100 && !request->high_priority) {
        response->back_off_ms = step->config->overload.pgw_back_off_ms;
        return GTP_APN_CONGESTION;
    }
    session->apn = apn->apn;
    response->restriction = apn->restriction;
    response->pco = pgw_answer_options(step, apn, request);
    response->extended_pco = request->extended_pco;
    return pgw_assign_addresses(step, ue, apn, request, session, response);
}

void pgw_create_session(struct step *step, struct pgw_ue *ue, const struct gtp_message *request)
{
    struct pgw_session *slot = pgw_session_of(ue, 0);
    struct pgw_bearer *bearer = pgw_bearer_of(ue, 0, 0);
    struct pgw_session session = {.lbi = request->lbi};
    struct gtp_message response = {.type = GTP_CREATE_SESSION_RESPONSE, .lbi = request->lbi};

    response.cause = GTP_NO_RESOURCES;
    if (slot && bearer)
        response.cause = admit(step, ue, request, &session, &response);
    if (!slot || !bearer || !gtp_accepted(response.cause)) {
        gtp_send(step, S5_TO_SGW, &response);
        return;
    }
    session.response = step_pack(step, &gtp_message_schema, &response);
    *slot = session;
    *bearer = (struct pgw_bearer){.lbi = request->lbi, .ebi = request->lbi};

    /* Step 14 */
    gx_send(step, GX_TO_PCRF,
            &(struct gx_message){.type = GX_SESSION_START,
                                 .lbi = session.lbi,
                                 .apn = session.apn,
                                 .qos = request->qos,
                                 .ambr = request->ambr});
}

/* Step 15. Dedicated bearers for the PCRF's first rules follow at once (Annex F). */
void pgw_session_authorised(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct pgw_bearer *bearer = pgw_bearer_of(ue, session->lbi, 0);
    struct gtp_message response;

    if (!bearer || !schema_read(session->response, &gtp_message_schema, &response))
        return;
    session->response = (struct bytes){0};
    response.qos = bearer->terms.qos = session->qos;
    response.ambr = bearer->terms.ambr = session->ambr;
    gtp_send(step, S5_TO_SGW, &response);
}

void pgw_delete_session(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    gx_send(step, GX_TO_PCRF, &(struct gx_message){.type = GX_SESSION_END, .lbi = session->lbi});
    FOR_EACH (rule, ue->rules)
        if (rule->lbi == session->lbi)
            *rule = (struct pgw_rule){0};
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == session->lbi)
            *bearer = (struct pgw_bearer){0};
    *session = (struct pgw_session){0};
}
