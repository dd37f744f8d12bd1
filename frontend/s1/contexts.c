/*
 * UE-associated logical connections. Each ends for the workers in exactly one way: by their own
 * release command or OUTPUT_FORGET, by Handover Failure, or by EVENT_CONNECTION_LOST. After a
 * release command it lingers, unheard, until the eNodeB confirms or the guard time passes.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(s1_connections_opened, "UE-associated connections opened");
COUNTER(s1_connections_lost, "Connections that ended with no release command from a worker");
COUNTER(s1_connections_over_limit, "Initial UE Messages shed because of too many connections");
COUNTER(s1_initial_messages_shed, "Initial UE Messages shed because the queue was half full");
COUNTER(s1_later_messages_shed, "Other S1AP PDUs shed, with their connection, at a full queue");
COUNTER(s1_releases_unconfirmed, "Release commands that got no UE Context Release Complete");

struct s1_context *s1_context_find(const struct frontend *frontend, struct connection connection)
{
    if (connection.frontend != frontend->header.frontend)
        return NULL;
    return map_get(&frontend->s1.contexts, connection.mme_ue_id);
}

static uint32_t free_mme_ue_id(struct s1_interface *s1)
{
    do
        s1->last_mme_ue_id++;
    while (!s1->last_mme_ue_id || map_get(&s1->contexts, s1->last_mme_ue_id));
    return s1->last_mme_ue_id;
}

void s1_command_release(struct frontend *frontend, struct s1_peer *peer,
                        struct connection connection, enum s1ap_cause cause)
{
    s1_peer_send(frontend, peer,
                 &(struct s1ap_message){.type = S1AP_UE_CONTEXT_RELEASE_COMMAND,
                                        .mme_ue_id = connection.mme_ue_id,
                                        .has_enb_ue_id = true,
                                        .enb_ue_id = connection.enb_ue_id,
                                        .cause = cause});
}

bool s1_has_room_for_connection(const struct frontend *frontend)
{
    return frontend->s1.contexts.count + frontend->dispatcher.losses.count < MAX_CONNECTIONS;
}

static struct s1_context *add(struct frontend *frontend, struct s1_peer *peer,
                              struct connection connection, subject_t subject)
{
    struct s1_context *context = must_alloc(sizeof *context);
    bool is_named = connection.enb_ue_id != ENB_UE_ID_UNKNOWN;

    context->connection = connection;
    context->subject = subject;
    context->peer = peer;
    context->stream =
        s1_peer_ue_stream(peer, is_named ? connection.enb_ue_id : connection.mme_ue_id);
    LIST_INSERT_HEAD(&peer->contexts, context, peer_link);
    if (is_named)
        map_put(&peer->by_enb_ue_id, connection.enb_ue_id, context);
    map_put(&frontend->s1.contexts, connection.mme_ue_id, context);
    s1_connections_opened.value++;
    return context;
}

static void reclaim_enb_ue_id(struct frontend *frontend, struct s1_peer *peer, uint32_t enb_ue_id)
{
    struct s1_context *former = map_remove(&peer->by_enb_ue_id, enb_ue_id);

    /* One that is being released stays: its Release Complete may be behind, on another stream. */
    if (former && !former->releasing)
        s1_context_end(frontend, former);
}

struct s1_context *s1_context_open(struct frontend *frontend, struct s1_peer *peer,
                                   uint32_t enb_ue_id, subject_t subject)
{
    struct connection connection = {frontend->header.frontend, free_mme_ue_id(&frontend->s1),
                                    enb_ue_id};

    reclaim_enb_ue_id(frontend, peer, enb_ue_id);
    return add(frontend, peer, connection, subject);
}

void s1_context_learn_enb_ue_id(struct frontend *frontend, struct s1_context *context,
                                uint32_t enb_ue_id)
{
    reclaim_enb_ue_id(frontend, context->peer, enb_ue_id);
    context->connection.enb_ue_id = enb_ue_id;
    map_put(&context->peer->by_enb_ue_id, enb_ue_id, context);
}

static bool admit(struct frontend *frontend)
{
    if (!s1_has_room_for_connection(frontend))
        s1_connections_over_limit.value++;
    else if (dispatch_is_half_full(frontend))
        s1_initial_messages_shed.value++;
    else
        return true;
    return false;
}

void s1_on_initial_ue_message(struct frontend *frontend, const struct s1_arrival *arrival)
{
    struct s1_peer *peer = arrival->peer;
    struct connection connection = {frontend->header.frontend, free_mme_ue_id(&frontend->s1),
                                    arrival->message.enb_ue_id};

    reclaim_enb_ue_id(frontend, peer, connection.enb_ue_id);
    if (!admit(frontend)) {
        s1_command_release(frontend, peer, connection, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
        return;
    }

    subject_t subject = s1_initial_subject(frontend, &arrival->message, connection);
    struct admission admission = overload_admit(frontend, arrival, connection, subject);

    if (!admission.admitted)
        return;
    add(frontend, peer, connection, subject);
    dispatch_raise(frontend, &(struct event_item){.kind = EVENT_S1AP,
                                                  .subject = subject,
                                                  .connection = connection,
                                                  .argument = admission.back_off_s,
                                                  .payload = arrival->pdu});
}

void s1_context_forward(struct frontend *frontend, struct s1_context *context, struct bytes pdu)
{
    if (context->releasing)
        return;
    if (context->queued >= MAX_CONNECTION_EVENTS || dispatch_is_full(frontend)) {
        s1_later_messages_shed.value++;
        s1_context_abandon(frontend, context, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
        return;
    }
    dispatch_raise(frontend, &(struct event_item){.kind = EVENT_S1AP,
                                                  .subject = context->subject,
                                                  .connection = context->connection,
                                                  .payload = pdu});
}

void s1_context_send(struct frontend *frontend, struct s1_context *context, struct bytes pdu)
{
    context->switching = false;
    s1_peer_transmit(frontend, context->peer, context->stream, pdu);
}

void s1_context_bind(struct frontend *frontend, struct s1_context *context, subject_t subject)
{
    if (context->queued && subject != context->subject)
        dispatch_readdress(frontend, context->connection, context->subject, subject);
    context->subject = subject;
}

static void await_release_complete(struct frontend *frontend, struct s1_context *context)
{
    context->releasing = true;
    context->forget_at = frontend->now + frontend->config->timer_ms[TIMER_S1_ANSWER];
    TAILQ_INSERT_TAIL(&frontend->s1.releasing, context, releasing_link);
}

void s1_context_release(struct frontend *frontend, struct s1_context *context, struct bytes command)
{
    struct s1ap_message message = {0};

    if (context->switching)
        s1ap_decode(command, &message, &frontend->s1.scratch);
    s1_context_send(frontend, context, command);
    if (message.type == S1AP_PATH_SWITCH_REQUEST_FAILURE)
        s1_context_forget(frontend, context);
    else
        await_release_complete(frontend, context);
}

static void report_lost(struct frontend *frontend, const struct s1_context *context)
{
    s1_connections_lost.value++;
    dispatch_report_lost(frontend, context->subject, context->connection);
}

void s1_context_abandon(struct frontend *frontend, struct s1_context *context,
                        enum s1ap_cause cause)
{
    if (context->releasing)
        return;
    s1_peer_send_on(
        frontend, context->peer, context->stream,
        &(struct s1ap_message){.type = context->switching ? S1AP_PATH_SWITCH_REQUEST_FAILURE
                                                          : S1AP_UE_CONTEXT_RELEASE_COMMAND,
                               .mme_ue_id = context->connection.mme_ue_id,
                               .has_enb_ue_id = context->connection.enb_ue_id != ENB_UE_ID_UNKNOWN,
                               .enb_ue_id = context->connection.enb_ue_id,
                               .cause = cause});
    await_release_complete(frontend, context);
    report_lost(frontend, context);
}

void s1_context_forget(struct frontend *frontend, struct s1_context *context)
{
    struct map *by_enb_ue_id = &context->peer->by_enb_ue_id;

    if (context->releasing)
        TAILQ_REMOVE(&frontend->s1.releasing, context, releasing_link);
    if (map_get(by_enb_ue_id, context->connection.enb_ue_id) == context)
        map_remove(by_enb_ue_id, context->connection.enb_ue_id);
    map_remove(&frontend->s1.contexts, context->connection.mme_ue_id);
    LIST_REMOVE(context, peer_link);
    free(context);
}

void s1_context_end(struct frontend *frontend, struct s1_context *context)
{
    if (!context->releasing)
        report_lost(frontend, context);
    s1_context_forget(frontend, context);
}

/* Either id is enough, but only on this S1 interface (10.6). */
void s1_contexts_end_matching(struct frontend *frontend, struct s1_peer *peer,
                              struct s1ap_connection ids)
{
    struct s1_context *context = map_get(&frontend->s1.contexts, ids.mme_ue_id);

    if (ids.has_mme_ue_id && context && context->peer == peer) {
        bool pair = context->connection.enb_ue_id == ids.enb_ue_id;

        s1_context_end(frontend, context);
        if (pair)
            return;
    }
    context = map_get(&peer->by_enb_ue_id, ids.enb_ue_id);
    if (ids.has_enb_ue_id && context)
        s1_context_end(frontend, context);
}

void s1_contexts_end_all(struct frontend *frontend, struct s1_peer *peer)
{
    map_free(&peer->by_enb_ue_id);
    for (struct s1_context *context = LIST_FIRST(&peer->contexts), *next; context; context = next) {
        next = LIST_NEXT(context, peer_link);
        s1_context_end(frontend, context);
    }
}

void s1_contexts_expire(struct frontend *frontend)
{
    struct s1_context *next = TAILQ_FIRST(&frontend->s1.releasing);

    while (next && frontend->now >= next->forget_at) {
        struct s1_context *context = next;

        next = TAILQ_NEXT(context, releasing_link);
        s1_releases_unconfirmed.value += !context->switching;
        s1_context_end(frontend, context);
    }
}
