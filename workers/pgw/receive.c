/* Which procedure each message of S5 and Gx belongs to. */
#include "workers/pgw/context.h"

void pgw_receive_s5(struct step *step, struct pgw_ue *ue, const struct gtp_message *message)
{
    struct pgw_session *session = pgw_session_of(ue, message->lbi);

    if (message->type == GTP_CREATE_SESSION_REQUEST) {
        if (session)
            pgw_delete_session(step, ue, session);
        pgw_create_session(step, ue, message);
        return;
    }
    if (!session)
        return;
    switch (message->type) {
    case GTP_DELETE_SESSION_REQUEST:
        pgw_delete_session(step, ue, session);
        break;
    case GTP_MODIFY_BEARER_REQUEST:
        session->awaits_ue = false;
        break;
    case GTP_MODIFY_BEARER_COMMAND: /* TS 23.401 5.4.2.2 step 4 */
        gx_send(step, GX_TO_PCRF,
                &(struct gx_message){.type = GX_QOS_CHANGE,
                                     .lbi = message->lbi,
                                     .qos = message->qos,
                                     .ambr = message->ambr});
        break;
    case GTP_DELETE_BEARER_COMMAND:
        pgw_bearer_lost(step, ue, session, message->ebi);
        break;
    case GTP_BEARER_RESOURCE_COMMAND:
        pgw_request_resources(step, ue, session, message);
        break;
    case GTP_CREATE_BEARER_RESPONSE:
    case GTP_UPDATE_BEARER_RESPONSE:
    case GTP_DELETE_BEARER_RESPONSE:
        pgw_bearer_answered(step, ue, session, message);
        break;
    default:
        break;
    }
}

void pgw_receive_gx(struct step *step, struct pgw_ue *ue, const struct gx_message *message)
{
    struct pgw_session *session = pgw_session_of(ue, message->lbi);

    if (!session)
        return;
    if (message->type == GX_REFUSAL) {
        pgw_refuse_resources(step, session, GTP_SERVICE_DENIED);
        return;
    }
    pgw_apply_decision(step, ue, session, message);
    if (message->type == GX_SESSION_STARTED)
        pgw_session_authorised(step, ue, session);
}
