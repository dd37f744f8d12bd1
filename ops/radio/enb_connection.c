/*
 * UE-associated connections: their ids (TS 36.413 10.6), NAS transport (8.6) and release (8.3.2,
 * 8.3.3). eNB UE S1AP IDs count up from 1, which tells one that has gone from one that never was.
 */
#include <stdlib.h>

#include "ops/radio/internal.h"

enum { RADIO_LINK_FAILURE_MS = 5000, RELEASE_WAIT_MS = 10000, MAX_RELEASE_REQUESTS = 3 };

void connection_send(struct radio_connection *connection, struct s1ap_message *message)
{
    message->enb_ue_id = connection->enb_ue_id;
    message->mme_ue_id = connection->mme_ue_id;
    message->has_enb_ue_id = true;
    message->has_mme_ue_id = connection->has_mme_ue_id;
    s1_send(connection->s1, message);
}

void connection_send_with_location(struct radio_connection *connection,
                                   struct s1ap_message *message)
{
    message->tai = enb_tai_for(connection->enb, connection->ue);
    message->ecgi = enb_ecgi(connection->enb);
    message->ecgi.cell += connection->cell;
    message->gateway = connection->enb->gateway;
    message->sipto_gateway = connection->enb->sipto_gateway;
    message->local_network = connection->enb->local_network;
    connection_send(connection, message);
}

struct radio_connection *connection_new(struct radio_s1 *s1)
{
    struct radio_enb *enb = s1->enb;
    struct radio_connection *connection = must_alloc(sizeof *connection);

    do
        connection->enb_ue_id = ++enb->connections_opened & S1AP_MAX_ENB_UE_ID;
    while (map_get(&enb->connections, connection->enb_ue_id));
    map_put(&enb->connections, connection->enb_ue_id, connection);
    connection->enb = enb;
    connection->s1 = s1;
    return connection;
}

void connection_open(struct radio_ue *ue, struct radio_s1 *s1, struct s1ap_message *initial)
{
    struct radio_connection *connection = connection_new(s1);

    s1->initial_messages++;
    connection->ue = ue;
    ue->connection = connection;
    initial->type = S1AP_INITIAL_UE_MESSAGE;
    initial->csg = s1->enb->csg;
    initial->is_relay = ue->settings.is_relay;
    connection_send_with_location(connection, initial);
}

/* Until the MME has named its end, there is no way to address it. */
void connection_send_nas(struct radio_connection *connection, struct bytes pdu)
{
    if (connection->has_mme_ue_id)
        connection_send_with_location(
            connection, &(struct s1ap_message){.type = S1AP_UPLINK_NAS_TRANSPORT, .nas = pdu});
}

static void close_with(struct radio_connection *connection, enum ue_outcome outcome)
{
    struct radio_enb *enb = connection->enb;
    struct radio_ue *ue = connection->ue;

    handover_lose_connection(connection);
    for (unsigned id = EBI_FIRST; id <= EBI_LAST; id++)
        connection_free_erab(connection, (uint8_t)id);
    map_remove(&enb->connections, connection->enb_ue_id);
    if (connection->has_mme_ue_id)
        map_remove(&connection->s1->connections_by_mme_id, connection->mme_ue_id);
    enb->connections_closing -= connection->release_cause != S1AP_CAUSE_NONE;
    radio_stop_timer(enb->radio, &connection->release_timer);
    free(connection->restrictions);
    free(connection);
    if (ue)
        ue_connection_ended(ue, outcome);
}

void connection_close(struct radio_connection *connection)
{
    close_with(connection, UE_ABORTED);
}

void s1_close_connections(struct radio_s1 *s1)
{
    struct map closing = {0};
    struct radio_connection *connection;

    for (size_t cursor = 0; (connection = map_next(&s1->enb->connections, &cursor));)
        if (connection->s1 == s1)
            map_put(&closing, connection->enb_ue_id, connection);
    for (size_t cursor = 0; (connection = map_next(&closing, &cursor));)
        connection_close(connection);
    map_free(&closing);
}

static void request_release(void *owner)
{
    struct radio_connection *connection = owner;

    if (!connection->has_mme_ue_id || connection->release_requests == MAX_RELEASE_REQUESTS) {
        connection_close(connection);
        return;
    }
    connection->release_requests++;
    connection->enb->count.release_requests++;
    radio_start_timer(connection->enb->radio, &connection->release_timer, RELEASE_WAIT_MS,
                      request_release, connection);
    connection_send(connection, &(struct s1ap_message){.type = S1AP_UE_CONTEXT_RELEASE_REQUEST,
                                                       .cause = connection->release_cause});
}

/* False if it was closing already. */
static bool begin_closing(struct radio_connection *connection, enum s1ap_cause cause)
{
    if (connection->release_cause)
        return false;
    connection->release_cause = cause ? cause : S1AP_CAUSE_RADIO_UNSPECIFIED;
    connection->enb->connections_closing++;
    return true;
}

void connection_await_release(struct radio_connection *connection, enum s1ap_cause cause,
                              uint64_t delay_ms)
{
    begin_closing(connection, cause);
    radio_start_timer(connection->enb->radio, &connection->release_timer, delay_ms, request_release,
                      connection);
}

void connection_fade(struct radio_connection *connection)
{
    connection->release_requests = MAX_RELEASE_REQUESTS;
    connection_await_release(connection, connection->release_cause, 0);
}

void connection_orphan(struct radio_connection *connection)
{
    handover_lose_connection(connection);
    connection->ue = NULL;
    if (begin_closing(connection, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST))
        radio_start_timer(connection->enb->radio, &connection->release_timer, RADIO_LINK_FAILURE_MS,
                          request_release, connection);
}

bool enb_release_ue(struct radio_ue *ue, enum s1ap_cause cause)
{
    if (!ue->connection || !ue->connection->has_mme_ue_id || !begin_closing(ue->connection, cause))
        return false;
    request_release(ue->connection);
    return true;
}

bool enb_forget_ue(struct radio_ue *ue)
{
    if (!ue->connection)
        return false;
    connection_close(ue->connection);
    return true;
}

void connection_on_release_command(struct radio_connection *connection,
                                   const struct s1ap_message *message)
{
    struct radio_ue *ue = connection->ue;

    if (!message->cause)
        connection_violation(connection, VIOLATION_CONTENTS, "Release Command with no cause");
    connection_send(connection, &(struct s1ap_message){.type = S1AP_UE_CONTEXT_RELEASE_COMPLETE});
    if (ue)
        ue->release_cause = message->cause;
    close_with(connection, UE_SUCCEEDED);
}

void connection_on_downlink_nas(struct radio_connection *connection,
                                const struct s1ap_message *message)
{
    connection_take_restrictions(connection, &message->restrictions);
    if (connection->ue && message->subscriber_profile)
        connection->ue->subscriber_profile = message->subscriber_profile;
    if (connection->ue && !ue_is_between_cells(connection->ue) &&
        !fault_strikes(&connection->ue->faults.undelivered)) {
        ue_receive_nas(connection->ue, message->nas);
        return;
    }
    connection->enb->count.non_deliveries++;
    connection_send(connection,
                    &(struct s1ap_message){
                        .type = S1AP_NAS_NON_DELIVERY_INDICATION,
                        .nas = message->nas,
                        .cause = connection->leaving ? connection->leaving
                                                     : S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST});
}

static void indicate_error(struct radio_s1 *s1, const struct s1ap_message *message,
                           enum s1ap_cause cause)
{
    s1_send(s1, &(struct s1ap_message){.type = S1AP_ERROR_INDICATION,
                                       .cause = cause,
                                       .has_mme_ue_id = true,
                                       .mme_ue_id = message->mme_ue_id,
                                       .has_enb_ue_id = message->has_enb_ue_id,
                                       .enb_ue_id = message->enb_ue_id});
}

/* The MME's first message. It may reuse the id of a connection that the UE has left. */
bool connection_adopt_mme_id(struct radio_connection *connection, uint32_t id)
{
    struct radio_connection *holder = map_get(&connection->s1->connections_by_mme_id, id);

    if (connection->has_mme_ue_id || (holder && holder->ue))
        return false;
    if (holder)
        connection_close(holder);
    connection->has_mme_ue_id = true;
    connection->mme_ue_id = id;
    map_put(&connection->s1->connections_by_mme_id, id, connection);
    return true;
}

struct radio_connection *s1_identify(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;
    const char *name = s1ap_type_name(message->type);
    struct radio_connection *connection =
        message->has_enb_ue_id ? map_get(&enb->connections, message->enb_ue_id)
                               : map_get(&s1->connections_by_mme_id, message->mme_ue_id);

    if (connection && connection->s1 != s1) {
        connection_violation(connection, VIOLATION_S1AP_IDS, "%s from an MME that is not its own",
                             name);
        connection = NULL;
    }
    if (!connection) {
        if (message->has_enb_ue_id &&
            ((message->enb_ue_id - 1) & S1AP_MAX_ENB_UE_ID) >= enb->connections_opened)
            enb_violation(enb, VIOLATION_S1AP_IDS, "%s for eNB UE id %u, which was never given out",
                          name, message->enb_ue_id);
        indicate_error(s1, message,
                       message->has_enb_ue_id ? S1AP_CAUSE_UNKNOWN_ENB_UE_ID
                                              : S1AP_CAUSE_UNKNOWN_MME_UE_ID);
        return NULL;
    }
    if ((connection->has_mme_ue_id && connection->mme_ue_id == message->mme_ue_id) ||
        connection_adopt_mme_id(connection, message->mme_ue_id))
        return connection;
    connection_violation(connection, VIOLATION_S1AP_IDS,
                         "%s pairs eNB UE id %u with MME UE id %u, which is not its own", name,
                         message->enb_ue_id, message->mme_ue_id);
    indicate_error(s1, message, S1AP_CAUSE_UNKNOWN_UE_ID_PAIR);
    connection_close(connection);
    return NULL;
}
