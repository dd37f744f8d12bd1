/* Sorts what an eNodeB sends, and answers its errors as TS 36.413 clause 10 says. */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(s1_pdus_received, "S1AP PDUs received");
COUNTER(s1_pdus_malformed, "S1AP PDUs with a transfer or an abstract syntax error");
COUNTER(s1_procedures_unknown, "S1AP PDUs of a procedure that is not implemented");
COUNTER(s1_pdus_out_of_place, "S1AP PDUs before S1 Setup, or that only an MME sends");
COUNTER(s1_ue_ids_unknown, "S1AP PDUs with an unknown or inconsistent pair of UE ids");
COUNTER(s1_error_indications_received, "Error Indications from eNodeBs");

static struct s1ap_connection ids_of(const struct s1ap_message *message)
{
    return (struct s1ap_connection){message->has_mme_ue_id, message->has_enb_ue_id,
                                    message->mme_ue_id, message->enb_ue_id};
}

static void complain(struct frontend *frontend, const struct s1_arrival *arrival,
                     enum s1ap_cause cause)
{
    enum log_level level = s1_peer_log_level(frontend, arrival->peer);

    log_at(level, "%s: %s of %zu bytes: %s", s1_peer_text(arrival->peer).text,
           s1ap_type_name(arrival->message.type), arrival->pdu.size, s1ap_cause_text(cause).text);
}

static void indicate_error(struct frontend *frontend, const struct s1_arrival *arrival,
                           enum s1ap_cause cause)
{
    const struct s1ap_message *message = &arrival->message;
    const struct s1ap_diagnostics *about = &arrival->result.diagnostics;

    s1_peer_send(frontend, arrival->peer,
                 &(struct s1ap_message){.type = S1AP_ERROR_INDICATION,
                                        .cause = cause,
                                        .has_mme_ue_id = message->has_mme_ue_id,
                                        .has_enb_ue_id = message->has_enb_ue_id,
                                        .mme_ue_id = message->mme_ue_id,
                                        .enb_ue_id = message->enb_ue_id,
                                        .diagnostics = {.has_procedure = true,
                                                        .has_kind = true,
                                                        .procedure = about->procedure,
                                                        .kind = about->kind}});
}

/* 10.4 */
static void refuse_out_of_place(struct frontend *frontend, const struct s1_arrival *arrival)
{
    enum s1ap_cause cause = S1AP_CAUSE_NOT_COMPATIBLE_WITH_STATE;

    s1_pdus_out_of_place.value++;
    complain(frontend, arrival, cause);
    if (arrival->message.type == S1AP_ENB_CONFIGURATION_UPDATE)
        s1_peer_send(
            frontend, arrival->peer,
            &(struct s1ap_message){.type = S1AP_ENB_CONFIGURATION_UPDATE_FAILURE, .cause = cause});
    else if (arrival->result.diagnostics.kind == S1AP_INITIATING)
        indicate_error(frontend, arrival, cause);
}

static void on_error_indication(struct frontend *frontend, const struct s1_arrival *arrival)
{
    enum s1ap_cause cause = arrival->message.cause;

    s1_error_indications_received.value++;
    complain(frontend, arrival, cause);
    if (cause == S1AP_CAUSE_UNKNOWN_MME_UE_ID || cause == S1AP_CAUSE_UNKNOWN_ENB_UE_ID ||
        cause == S1AP_CAUSE_UNKNOWN_UE_ID_PAIR)
        s1_contexts_end_matching(frontend, arrival->peer, ids_of(&arrival->message));
}

/* 10.6. NULL, after the handling that is due, when the ids name no connection of this peer. */
static struct s1_context *check_ids(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_message *message = &arrival->message;
    struct s1_context *context = map_get(&frontend->s1.contexts, message->mme_ue_id);
    bool known = context && context->peer == arrival->peer;

    if (known && context->connection.enb_ue_id == ENB_UE_ID_UNKNOWN &&
        (message->type == S1AP_HANDOVER_REQUEST_ACKNOWLEDGE || context->releasing))
        s1_context_learn_enb_ue_id(frontend, context, message->enb_ue_id);
    if (known && context->connection.enb_ue_id == message->enb_ue_id)
        return context;

    enum s1ap_cause cause = known ? S1AP_CAUSE_UNKNOWN_UE_ID_PAIR : S1AP_CAUSE_UNKNOWN_MME_UE_ID;

    s1_contexts_end_matching(frontend, arrival->peer, ids_of(message));
    if (message->type != S1AP_UE_CONTEXT_RELEASE_COMPLETE) {
        s1_ue_ids_unknown.value++;
        complain(frontend, arrival, cause);
        indicate_error(frontend, arrival, cause);
    }
    return NULL;
}

/* Sends what the decoder's findings call for. False when the message must not be acted on. */
static bool check_syntax(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_result *result = &arrival->result;
    struct s1ap_message reply;

    if (result->status == S1AP_UNKNOWN_PROCEDURE)
        s1_procedures_unknown.value++;
    else if (result->status != S1AP_OK)
        s1_pdus_malformed.value++;
    if (result->cause)
        complain(frontend, arrival, result->cause);
    if (s1ap_error_reply(result, &arrival->message, &reply))
        s1_peer_send(frontend, arrival->peer, &reply);
    return result->status == S1AP_OK;
}

/* An error in the ids comes before any other (10.5). */
static void on_ue_message(struct frontend *frontend, const struct s1_arrival *arrival)
{
    struct s1_context *context = check_ids(frontend, arrival);

    if (!context || !check_syntax(frontend, arrival))
        return;
    if (arrival->message.type == S1AP_UE_CONTEXT_RELEASE_COMPLETE)
        s1_context_end(frontend, context);
    else
        s1_context_forward(frontend, context, arrival->pdu);
}

static const struct handler {
    void (*run)(struct frontend *frontend, const struct s1_arrival *arrival);
    bool before_setup;
} handlers[S1AP_TYPE_COUNT] = {
    [S1AP_S1_SETUP_REQUEST] = {s1_on_setup_request, true},
    [S1AP_ERROR_INDICATION] = {on_error_indication, true},
    [S1AP_RESET] = {s1_on_reset, false},
    [S1AP_RESET_ACKNOWLEDGE] = {s1_on_reset_acknowledge, false},
    [S1AP_ENB_CONFIGURATION_UPDATE] = {s1_on_enb_update, false},
    [S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE] = {s1_on_mme_update_outcome, false},
    [S1AP_MME_CONFIGURATION_UPDATE_FAILURE] = {s1_on_mme_update_outcome, false},
    [S1AP_INITIAL_UE_MESSAGE] = {s1_on_initial_ue_message, false},
    [S1AP_PATH_SWITCH_REQUEST] = {s1_on_path_switch_request, false},
    [S1AP_HANDOVER_FAILURE] = {s1_on_handover_failure, false},
    [S1AP_ENB_CONFIGURATION_TRANSFER] = {s1_on_configuration_transfer, false},
};

void frontend_s1_receive(struct frontend *frontend, struct s1_peer *peer, struct bytes pdu)
{
    struct s1_arrival arrival = {.peer = peer, .pdu = pdu};

    s1_pdus_received.value++;
    arrival.result = s1ap_decode(pdu, &arrival.message, &frontend->s1.scratch);
    if (arrival.result.status == S1AP_UNKNOWN_PROCEDURE && peer->is_enb &&
        warning_receive_s1(frontend, peer, pdu))
        return;

    const struct handler *handler = &handlers[arrival.message.type];
    bool has_ids = arrival.message.has_mme_ue_id && arrival.message.has_enb_ue_id &&
                   arrival.result.status != S1AP_TRANSFER_SYNTAX_ERROR;

    if (peer->is_enb && has_ids && !handler->run)
        on_ue_message(frontend, &arrival);
    else if (!check_syntax(frontend, &arrival))
        return;
    else if (handler->run && (peer->is_enb || handler->before_setup))
        handler->run(frontend, &arrival);
    else
        refuse_out_of_place(frontend, &arrival);
}
