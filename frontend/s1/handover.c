/*
 * The connections that handovers open: by Handover Request (TS 36.413 8.4.2) and by Path Switch
 * Request (8.4.4). common/bus/frame.h has what workers see of them.
 */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(s1_handover_targets_absent, "Handover Requests for an eNodeB that is not connected here");
COUNTER(s1_path_switches_refused, "Path Switch Requests that the frontend itself refused");

static struct connection request_handover(struct frontend *frontend, const struct output *output)
{
    struct s1_peer *peer = map_get(&frontend->s1.enbs_by_key, output->argument);
    struct s1ap_message request;

    s1_handover_targets_absent.value += !peer;
    if (!peer || !s1_has_room_for_connection(frontend) ||
        s1ap_decode(output->payload, &request, &frontend->s1.scratch).status != S1AP_OK)
        return (struct connection){0};

    struct s1_context *context =
        s1_context_open(frontend, peer, ENB_UE_ID_UNKNOWN, output->subject);

    request.mme_ue_id = context->connection.mme_ue_id;
    if (s1_peer_send_on(frontend, peer, context->stream, &request))
        return context->connection;
    s1_context_forget(frontend, context);
    return (struct connection){0};
}

void s1_open_for_handover(struct frontend *frontend, const struct output *output)
{
    dispatch_raise(frontend, &(struct event_item){.kind = EVENT_OPENED,
                                                  .subject = output->subject,
                                                  .connection = request_handover(frontend, output),
                                                  .argument = output->connection.enb_ue_id});
}

/* As the last message of its connection, one with a wrong id gets no answer (10.6). */
void s1_on_handover_failure(struct frontend *frontend, const struct s1_arrival *arrival)
{
    struct s1_context *context = map_get(&frontend->s1.contexts, arrival->message.mme_ue_id);

    if (!context || context->peer != arrival->peer ||
        context->connection.enb_ue_id != ENB_UE_ID_UNKNOWN)
        return;
    s1_context_forward(frontend, context, arrival->pdu);
    s1_context_forget(frontend, context);
}

static bool repeats_an_erab(const struct s1ap_message *request)
{
    unsigned seen = 0;

    for (size_t i = 0; i < request->erabs.count; i++) {
        if (seen >> request->erabs.items[i].id & 1)
            return true;
        seen |= 1U << request->erabs.items[i].id;
    }
    return false;
}

static enum s1ap_cause check_path_switch(const struct frontend *frontend,
                                         const struct s1_context *source,
                                         const struct s1ap_message *request)
{
    if (!source || source->releasing)
        return S1AP_CAUSE_UNKNOWN_MME_UE_ID;
    if (repeats_an_erab(request)) /* 8.4.4.4 */
        return S1AP_CAUSE_MULTIPLE_ERAB_ID_INSTANCES;
    if (!s1_has_room_for_connection(frontend) || dispatch_is_full(frontend))
        return S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD;
    return S1AP_CAUSE_NONE;
}

static void refuse_path_switch(struct frontend *frontend, const struct s1_arrival *arrival,
                               enum s1ap_cause cause)
{
    enum log_level level = s1_peer_log_level(frontend, arrival->peer);

    s1_path_switches_refused.value++;
    log_at(level, "%s: refusing Path Switch Request: %s", s1_peer_text(arrival->peer).text,
           s1ap_cause_text(cause).text);
    s1_peer_send(frontend, arrival->peer,
                 &(struct s1ap_message){.type = S1AP_PATH_SWITCH_REQUEST_FAILURE,
                                        .mme_ue_id = arrival->message.mme_ue_id,
                                        .has_enb_ue_id = true,
                                        .enb_ue_id = arrival->message.enb_ue_id,
                                        .cause = cause,
                                        .diagnostics = s1_response_diagnostics(arrival)});
}

void s1_on_path_switch_request(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_message *request = &arrival->message;
    struct s1_peer *peer = arrival->peer;
    const struct s1_context *source = map_get(&frontend->s1.contexts, request->mme_ue_id);
    enum s1ap_cause cause = check_path_switch(frontend, source, request);

    if (cause) {
        refuse_path_switch(frontend, arrival, cause);
        return;
    }
    /* Between its own cells an eNodeB may keep its id. The source is not lost by that. */
    if (map_get(&peer->by_enb_ue_id, request->enb_ue_id) == source)
        map_remove(&peer->by_enb_ue_id, request->enb_ue_id);

    struct s1_context *target =
        s1_context_open(frontend, peer, request->enb_ue_id, source->subject);

    target->switching = true;
    dispatch_raise(frontend, &(struct event_item){.kind = EVENT_S1AP,
                                                  .subject = target->subject,
                                                  .connection = target->connection,
                                                  .argument = request->mme_ue_id,
                                                  .payload = arrival->pdu});
}
