/* Which procedure each message of S5 belongs to. */
#include "workers/pgw/context.h"

static bool is_served(const struct pgw_session *session, const struct gtp_message *message)
{
    if (!session || !session->lbi ||
        (session->stage && message->type != GTP_DELETE_SESSION_REQUEST))
        return false;
    return message->relocates || same_node(&session->sgw, &message->from);
}

static bool is_request(enum gtp_type type)
{
    return type == GTP_MODIFY_BEARER_REQUEST || type == GTP_DELETE_SESSION_REQUEST ||
           type == GTP_MODIFY_BEARER_COMMAND || type == GTP_DELETE_BEARER_COMMAND ||
           type == GTP_BEARER_RESOURCE_COMMAND || type == GTP_CHANGE_NOTIFICATION_REQUEST;
}

void pgw_receive_s5(struct step *step, struct pgw_ue *ue, const struct gtp_message *message)
{
    struct pgw_session *session = pgw_session_of(ue, message->lbi);

    if (message->type == GTP_PEER_RESTARTED) {
        pgw_sgw_restarted(step, ue, message);
        return;
    }
    if (message->type == GTP_CREATE_SESSION_REQUEST) {
        if (session)
            pgw_delete_session(step, ue, session);
        pgw_create_session(step, ue, message);
        return;
    }
    if (!is_served(session, message)) {
        if (is_request(message->type))
            gateway_answer(step, S5_TO_SGW, message, GTP_CONTEXT_NOT_FOUND);
        return;
    }
    pgw_keep_place(ue, session, message);
    pgw_take_presence(step, session, &message->presence);
    switch (message->type) {
    case GTP_DELETE_SESSION_REQUEST:
        pgw_delete_session(step, ue, session);
        gateway_answer(step, S5_TO_SGW, message, GTP_ACCEPTED);
        break;
    case GTP_MODIFY_BEARER_REQUEST:
        pgw_modify_bearers(step, ue, session, message);
        pgw_take_report(step, session, message);
        break;
    case GTP_CHANGE_NOTIFICATION_REQUEST:
        pgw_take_report(step, session, message);
        gateway_answer(step, S5_TO_SGW, message, GTP_ACCEPTED);
        break;
    case GTP_MODIFY_BEARER_COMMAND: /* TS 23.401 5.4.2.2 step 4 */
        gx_send(step, GX_TO_PCRF,
                &(struct gx_message){.type = GX_QOS_CHANGE,
                                     .lbi = message->lbi,
                                     .qos = message->qos,
                                     .ambr = message->ambr});
        break;
    case GTP_DELETE_BEARER_COMMAND:
        pgw_bearer_lost(step, ue, session, message);
        break;
    case GTP_BEARER_RESOURCE_COMMAND:
        pgw_request_resources(step, ue, session, message);
        break;
    case GTP_CREATE_BEARER_RESPONSE:
    case GTP_UPDATE_BEARER_RESPONSE:
    case GTP_DELETE_BEARER_RESPONSE:
        pgw_bearer_answered(step, ue, session, message);
        pgw_report_place(step, session, message);
        break;
    default:
        break;
    }
}
