/* Which procedure each message of S11 and S5 belongs to. */
#include "workers/sgw/context.h"

struct procedure {
    enum gtp_type type;
    sgw_handler *handle;
};

static const struct procedure s11_procedures[] = {
    {GTP_CREATE_SESSION_REQUEST, sgw_create_session},
    {GTP_MODIFY_BEARER_REQUEST, sgw_modify_bearers},
    {GTP_RELEASE_ACCESS_BEARERS_REQUEST, sgw_release_access_bearers},
    {GTP_DELETE_SESSION_REQUEST, sgw_delete_session},
    {GTP_CHANGE_NOTIFICATION_REQUEST, sgw_relay_notification},
    {GTP_MODIFY_BEARER_COMMAND, sgw_relay_command},
    {GTP_DELETE_BEARER_COMMAND, sgw_relay_command},
    {GTP_BEARER_RESOURCE_COMMAND, sgw_relay_command},
    {GTP_CREATE_BEARER_RESPONSE, sgw_bearer_answered},
    {GTP_UPDATE_BEARER_RESPONSE, sgw_bearer_answered},
    {GTP_DELETE_BEARER_RESPONSE, sgw_bearer_answered},
    {GTP_DOWNLINK_DATA_ACKNOWLEDGE, sgw_notification_answered},
    {GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE, sgw_notification_failed},
    {GTP_TRACE_ACTIVATION, sgw_relay_trace},
    {GTP_TRACE_DEACTIVATION, sgw_relay_trace},
    {GTP_CREATE_FORWARDING_REQUEST, sgw_create_forwarding},
    {GTP_DELETE_FORWARDING_REQUEST, sgw_delete_forwarding},
    {GTP_PEER_RESTARTED, sgw_mme_restarted},
};

static const struct procedure s5_procedures[] = {
    {GTP_CREATE_SESSION_RESPONSE, sgw_session_created},
    {GTP_MODIFY_BEARER_RESPONSE, sgw_bearers_modified},
    {GTP_CHANGE_NOTIFICATION_RESPONSE, sgw_relay_failure},
    {GTP_CREATE_BEARER_REQUEST, sgw_create_bearer},
    {GTP_UPDATE_BEARER_REQUEST, sgw_update_bearer},
    {GTP_DELETE_BEARER_REQUEST, sgw_delete_bearer},
    {GTP_MODIFY_BEARER_FAILURE, sgw_relay_failure},
    {GTP_DELETE_BEARER_FAILURE, sgw_relay_failure},
    {GTP_BEARER_RESOURCE_FAILURE, sgw_relay_failure},
    {GTP_PEER_RESTARTED, sgw_pgw_restarted},
};

void sgw_receive_s11(struct step *step, struct sgw_ue *ue, const struct gtp_message *message)
{
    FOR_EACH (row, s11_procedures)
        if (row->type == message->type)
            row->handle(step, ue, message);
}

void sgw_receive_s5(struct step *step, struct sgw_ue *ue, const struct gtp_message *message)
{
    FOR_EACH (row, s5_procedures)
        if (row->type == message->type)
            row->handle(step, ue, message);
}
