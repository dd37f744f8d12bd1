/* Which procedure each S1AP, S10 and S6a message, and each operator's command, belongs to. */
#include "workers/mme/location_reporting.h"
#include "workers/mme/mobility.h"
#include "workers/mme/offload.h"

COUNTER(mme_nas_undelivered, "NAS messages that an eNodeB could not deliver");

static void uplink_nas(struct step *step, struct mme_ue *ue, const struct s1ap_message *message)
{
    follow_place(ue, message);
    ue->link.local = offload_offer(step, message);
    if (!ue->link.is_relay)
        ue->link.gateway = message->gateway;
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
    [S1AP_HANDOVER_REQUIRED] = handover_required,
    [S1AP_HANDOVER_CANCEL] = handover_cancel,
    [S1AP_ENB_STATUS_TRANSFER] = handover_status,
    [S1AP_LOCATION_REPORT] = locating_report,
    [S1AP_LOCATION_REPORTING_FAILURE] = locating_failure,
    [S1AP_TRACE_FAILURE_INDICATION] = tracing_failure,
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
        struct link link = {.connection = event->connection,
                            .tai = message.tai,
                            .ecgi = message.ecgi,
                            .priority = priority_of(message.rrc_cause),
                            .csg = message.csg,
                            .gateway = message.gateway,
                            .is_relay = message.is_relay,
                            .local = offload_offer(step, &message)};

        uplink_initial(step, ue, &link, message.nas, event);
    } else if (message.type == S1AP_PATH_SWITCH_REQUEST) {
        path_switch_request(step, ue, event, &message);
    } else if (connection_equal(event->connection, ue->handover.target.connection)) {
        target_receive(step, ue, event, &message);
    } else if (connection_equal(event->connection, ue->leftovers.connection)) {
        if (message.type == S1AP_UE_CONTEXT_RELEASE_REQUEST)
            leftovers_release_connection(step, ue);
    } else if (connection_equal(event->connection, ue->link.connection)) {
        if (s1ap_handlers[message.type])
            s1ap_handlers[message.type](step, ue, &message);
    } else if (connection_equal(event->connection, ue->vetting.link.connection)) {
        if (message.type == S1AP_UPLINK_NAS_TRANSPORT)
            uplink_vetted(step, ue, message.nas);
        else if (message.type == S1AP_NAS_NON_DELIVERY_INDICATION)
            nas_undelivered(step, ue, &message);
        else if (message.type == S1AP_UE_CONTEXT_RELEASE_REQUEST)
            vetting_released(step, ue, &message);
    } else if (!connection_equal(event->connection, ue->releasing)) {
        s1ap_send_release(step, event->connection, S1AP_CAUSE_NORMAL_RELEASE);
    }
}

void mme_receive_opened(struct step *step, struct mme_ue *ue, const struct event_item *event)
{
    target_opened(step, ue, event);
}

void mme_receive_s10(struct step *step, struct mme_ue *ue, const struct s10_message *message)
{
    static const struct {
        enum s10_type type;
        s10_handler *handle;
    } handlers[] = {
        {S10_IDENTIFICATION_REQUEST, identification_request},
        {S10_IDENTIFICATION_RESPONSE, identification_response},
        {S10_CONTEXT_REQUEST, context_request},
        {S10_CONTEXT_RESPONSE, context_response},
        {S10_CONTEXT_ACKNOWLEDGE, context_acknowledged},
        {S10_FORWARD_RELOCATION_REQUEST, target_relocation_request},
        {S10_FORWARD_RELOCATION_RESPONSE, source_response},
        {S10_FORWARD_ACCESS_CONTEXT_NOTIFICATION, target_status},
        {S10_RELOCATION_COMPLETE_NOTIFICATION, source_completion},
        {S10_RELOCATION_CANCEL_REQUEST, target_cancel},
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
        if (!location_answered(step, ue, message))
            break;
        if (ue->state == EMM_ATTACHING)
            attach_located(step, ue, message);
        else
            tau_located(step, ue, message);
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
                     REASON_OPERATOR);
        break;
    case COMMAND_RELEASE:
        blame(step, REASON_OPERATOR, 0);
        s1_release(step, ue, S1AP_CAUSE_OM_INTERVENTION);
        break;
    case COMMAND_LOCATE:
        locating_begin(step, ue);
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
