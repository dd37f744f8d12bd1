/* Which procedure each S1AP, S11 and S6a message, and each operator's command, belongs to. */
#include "workers/mme/esm.h"

COUNTER(mme_nas_undelivered, "NAS messages that an eNodeB could not deliver");

static void uplink_nas(struct step *step, struct mme_ue *ue, const struct s1ap_message *message)
{
    if (message->tai.plmn.mnc_digits) {
        ue->link.tai = message->tai;
        ue->link.ecgi = message->ecgi;
    }
    uplink_secure(step, ue, message->nas);
}

/* TS 36.413 8.6.2.4. Whatever needs an answer is sent again by its timer. */
static void nas_undelivered(struct step *step, struct mme_ue *ue,
                            const struct s1ap_message *message)
{
    (void)ue;
    step_note(step, LOG_INFO, "a NAS message was not delivered: %s",
              s1ap_cause_text(message->cause).text);
    step_count(step, &mme_nas_undelivered);
}

static s1ap_handler *const s1ap_handlers[S1AP_TYPE_COUNT] = {
    [S1AP_UPLINK_NAS_TRANSPORT] = uplink_nas,
    [S1AP_NAS_NON_DELIVERY_INDICATION] = nas_undelivered,
    [S1AP_INITIAL_CONTEXT_SETUP_RESPONSE] = context_setup_response,
    [S1AP_INITIAL_CONTEXT_SETUP_FAILURE] = context_setup_failure,
    [S1AP_UE_CAPABILITY_INFO_INDICATION] = context_capability,
    [S1AP_UE_CONTEXT_RELEASE_REQUEST] = s1_release_request,
    [S1AP_ERAB_SETUP_RESPONSE] = procedure_enb_response,
    [S1AP_ERAB_MODIFY_RESPONSE] = procedure_enb_response,
    [S1AP_ERAB_RELEASE_RESPONSE] = procedure_enb_response,
    [S1AP_ERAB_RELEASE_INDICATION] = deactivation_by_enb,
};

static enum access_priority priority_of(enum s1ap_rrc_cause cause)
{
    if (cause == S1AP_RRC_EMERGENCY || cause == S1AP_RRC_HIGH_PRIORITY_ACCESS)
        return PRIORITY_HIGH;
    return cause == S1AP_RRC_DELAY_TOLERANT_ACCESS ? PRIORITY_LOW : PRIORITY_NORMAL;
}

void mme_receive_s1ap(struct step *step, struct mme_ue *ue, const struct event_item *event)
{
    static struct s1ap_scratch scratch;
    struct s1ap_message message;

    if (s1ap_decode(event->payload, &message, &scratch).status != S1AP_OK)
        return;
    step_note(step, LOG_DEBUG, "received %s", s1ap_type_name(message.type));

    /* Each event acts on its own connection only, so a late one cannot disturb a newer one. */
    if (message.type == S1AP_INITIAL_UE_MESSAGE) {
        struct link link = {event->connection, message.tai, message.ecgi,
                            priority_of(message.rrc_cause)};

        uplink_initial(step, ue, &link, message.nas, event);
    } else if (connection_equal(event->connection, ue->link.connection)) {
        if (s1ap_handlers[message.type])
            s1ap_handlers[message.type](step, ue, &message);
    } else if (connection_equal(event->connection, ue->vetting.link.connection)) {
        if (message.type == S1AP_UPLINK_NAS_TRANSPORT)
            uplink_vetted(step, ue, message.nas);
        else if (message.type == S1AP_NAS_NON_DELIVERY_INDICATION)
            nas_undelivered(step, ue, &message);
        else if (message.type == S1AP_UE_CONTEXT_RELEASE_REQUEST)
            vetting_abort(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    } else if (!connection_equal(event->connection, ue->releasing)) {
        s1ap_send_release(step, event->connection, S1AP_CAUSE_NORMAL_RELEASE);
    }
}

static void access_bearers_released(struct step *step, struct mme_ue *ue,
                                    const struct gtp_message *response)
{
    (void)response;
    s1_finish_release(step, ue);
}

void mme_receive_s11(struct step *step, struct mme_ue *ue, const struct gtp_message *message)
{
    static const struct {
        enum gtp_type type;
        s11_handler *handle;
    } handlers[] = {
        {GTP_CREATE_SESSION_RESPONSE, pdn_created},
        {GTP_CREATE_BEARER_REQUEST, activation_request},
        {GTP_UPDATE_BEARER_REQUEST, modification_request},
        {GTP_DELETE_BEARER_REQUEST, deactivation_request},
        {GTP_BEARER_RESOURCE_FAILURE, resources_refused},
        {GTP_DOWNLINK_DATA_NOTIFICATION, paging_for_data},
        {GTP_RELEASE_ACCESS_BEARERS_RESPONSE, access_bearers_released},
    };

    FOR_EACH (row, handlers)
        if (row->type == message->type)
            row->handle(step, ue, message);
}

void mme_receive_s6a(struct step *step, struct mme_ue *ue, const struct s6a_message *message)
{
    switch (message->type) {
    case S6A_AUTHENTICATION_INFORMATION_ANSWER:
        authentication_vector(step, ue, message);
        break;
    case S6A_UPDATE_LOCATION_ANSWER:
        if (location_answered(step, ue, message))
            attach_located(step, ue, message);
        break;
    case S6A_INSERT_SUBSCRIBER_DATA_REQUEST:
    case S6A_DELETE_SUBSCRIBER_DATA_REQUEST:
        profile_change(step, ue, message);
        break;
    case S6A_CANCEL_LOCATION_REQUEST:
        location_cancel(step, ue, message);
        break;
    case S6A_RESET_REQUEST:
        location_reset(ue, message);
        break;
    default:
        break;
    }
}

void mme_receive_command(struct step *step, struct mme_ue *ue, uint64_t command)
{
    if (command == COMMAND_OFFLOAD && ue->state != EMM_DEREGISTERED)
        rebalancing_request(ue);
    if (ue->state != EMM_REGISTERED)
        return;
    switch (command) {
    case COMMAND_DETACH:
    case COMMAND_REATTACH:
        detach_begin(step, ue,
                     command == COMMAND_DETACH ? DETACH_NO_REATTACH : DETACH_REATTACH_REQUIRED, 0,
                     "the operator asked for it");
        break;
    case COMMAND_RELEASE:
        s1_release(step, ue, S1AP_CAUSE_OM_INTERVENTION);
        break;
    case COMMAND_AUTHENTICATE:
    case COMMAND_REALLOCATE_GUTI:
    case COMMAND_PAGE:
        ue->wants_authentication |= command == COMMAND_AUTHENTICATE;
        ue->wants_new_guti |= command == COMMAND_REALLOCATE_GUTI;
        ue->wants_contact = ue->access != ACCESS_UP;
        break;
    default:
        break;
    }
}
