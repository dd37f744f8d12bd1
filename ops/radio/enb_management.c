/* Common signalling: paging (TS 36.413 8.5) and the management procedures (8.7). */
#include <stdio.h>

#include "ops/radio/internal.h"

enum { ANSWER_WAIT_MS = 10000, MAX_RESET_CONNECTIONS = 256 };

static void admit_waiting_ues(struct radio_enb *enb)
{
    while (enb_admits_ues(enb) && !TAILQ_EMPTY(&enb->waiting))
        ue_wake(TAILQ_FIRST(&enb->waiting));
}

static void on_request_timer(void *owner)
{
    struct radio_enb *enb = owner;

    enb->requests = 0;
    enb->resetting = false;
    if (!enb->ready)
        enb_setup(enb);
    admit_waiting_ues(enb);
}

static void send_request(struct radio_enb *enb, const struct s1ap_message *request)
{
    if (!enb->associated)
        return;
    enb->requests |= 1U << request->type;
    radio_start_timer(enb->radio, &enb->request_timer, ANSWER_WAIT_MS, on_request_timer, enb);
    enb_send(enb, request);
}

static void note_answer(struct radio_enb *enb, enum s1ap_type request)
{
    if (enb->requests == 1U << request)
        radio_stop_timer(enb->radio, &enb->request_timer);
    enb->requests &= ~(1U << request);
    admit_waiting_ues(enb);
}

static void send_configuration(struct radio_enb *enb, enum s1ap_type type)
{
    struct s1ap_supported_ta area = {.tac = enb->tai.tac, .plmns = {&enb->tai.plmn, 1}};

    send_request(enb, &(struct s1ap_message){.type = type,
                                             .enb = {enb->tai.plmn, S1AP_MACRO_ENB, enb->id},
                                             .name = bytes_of_text(enb->name),
                                             .supported_tas = {&area, 1},
                                             .paging_drx = enb->paging_drx});
}

static void learn_mme(struct radio_enb *enb, const struct s1ap_message *message)
{
    if (message->name.size)
        snprintf(enb->mme_name, sizeof enb->mme_name, "%.*s", (int)message->name.size,
                 (const char *)message->name.data);
    if (message->has_capacity)
        enb->mme_capacity = message->capacity;
    for (size_t i = 0; i < message->served_gummeis.count; i++) {
        const struct s1ap_served_gummei *served = &message->served_gummeis.items[i];

        for (size_t j = 0; j < served->mme_codes.count; j++)
            enb->mme_codes[served->mme_codes.items[j]] = true;
    }
}

/* 8.7.3 */
void enb_setup(struct radio_enb *enb)
{
    enb->ready = enb->resetting = false;
    enb_close_connections(enb);
    send_configuration(enb, S1AP_S1_SETUP_REQUEST);
}

void enb_on_setup_response(struct radio_enb *enb, const struct s1ap_message *message)
{
    learn_mme(enb, message);
    enb->ready = true;
    enb->count.setups++;
    note_answer(enb, S1AP_S1_SETUP_REQUEST);
}

void enb_on_setup_failure(struct radio_enb *enb, const struct s1ap_message *message)
{
    enb->last_cause = message->cause;
    enb->count.setup_failures++;
    note_answer(enb, S1AP_S1_SETUP_REQUEST);
    if (enb->retries_setup)
        radio_start_timer(enb->radio, &enb->request_timer, 1000 * max_u64(message->time_to_wait, 1),
                          on_request_timer, enb);
}

/* 8.7.4 */
void enb_update_configuration(struct radio_enb *enb)
{
    send_configuration(enb, S1AP_ENB_CONFIGURATION_UPDATE);
}

void enb_on_update_answer(struct radio_enb *enb, const struct s1ap_message *message)
{
    note_answer(enb, S1AP_ENB_CONFIGURATION_UPDATE);
    if (message->type == S1AP_ENB_CONFIGURATION_UPDATE_FAILURE) {
        enb->last_cause = message->cause;
        enb->count.updates_refused++;
        return;
    }
    enb->count.updates_acknowledged++;
    for (size_t i = 0; i < enb->radio->ue_count; i++)
        if (enb->radio->ues[i]->enb == enb)
            ue_cell_changed(enb->radio->ues[i]);
}

/* 8.7.5 */
void enb_on_mme_update(struct radio_enb *enb, const struct s1ap_message *message)
{
    learn_mme(enb, message);
    enb->count.mme_updates++;
    enb_send(enb, &(struct s1ap_message){.type = S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE});
}

/* 8.7.1.2.2. New connections wait, or they could overtake the Reset on their own streams. */
void enb_reset(struct radio_enb *enb)
{
    enb->resetting = enb->associated;
    enb_close_connections(enb);
    send_request(enb,
                 &(struct s1ap_message){.type = S1AP_RESET, .cause = S1AP_CAUSE_OM_INTERVENTION});
}

void enb_reset_ues(struct radio_enb *enb, struct radio_ue *const *ues, size_t count)
{
    struct s1ap_connection list[MAX_RESET_CONNECTIONS];
    size_t listed = 0;

    for (size_t i = 0; i < count && listed < ARRAY_SIZE(list); i++) {
        struct radio_connection *connection = ues[i]->connection;

        if (!connection || connection->enb != enb)
            continue;
        list[listed++] = (struct s1ap_connection){.has_mme_ue_id = connection->has_mme_ue_id,
                                                  .has_enb_ue_id = true,
                                                  .mme_ue_id = connection->mme_ue_id,
                                                  .enb_ue_id = connection->enb_ue_id};
        connection_close(connection);
    }
    if (listed)
        send_request(enb, &(struct s1ap_message){.type = S1AP_RESET,
                                                 .cause = S1AP_CAUSE_OM_INTERVENTION,
                                                 .connections = {list, listed}});
}

void enb_on_reset_acknowledge(struct radio_enb *enb, const struct s1ap_message *message)
{
    enb->count.resets_acknowledged++;
    enb->count.connections_acknowledged += (uint32_t)message->connections.count;
    if (enb->resetting && message->connections.count)
        return; /* it answers an earlier, partial Reset */
    enb->resetting = false;
    note_answer(enb, S1AP_RESET);
}

static void close_named(struct radio_enb *enb, const struct s1ap_connection *ids)
{
    struct radio_connection *connection = NULL;

    if (ids->has_enb_ue_id)
        connection = map_get(&enb->connections, ids->enb_ue_id);
    else if (ids->has_mme_ue_id)
        connection = map_get(&enb->connections_by_mme_id, ids->mme_ue_id);
    if (connection)
        connection_close(connection);
}

/* 8.7.1.2.1 */
void enb_on_reset(struct radio_enb *enb, const struct s1ap_message *message)
{
    enb->last_cause = message->cause;
    enb->count.resets_received++;
    if (!message->connections.count)
        enb_close_connections(enb);
    for (size_t i = 0; i < message->connections.count; i++)
        close_named(enb, &message->connections.items[i]);
    enb_send(enb, &(struct s1ap_message){.type = S1AP_RESET_ACKNOWLEDGE,
                                         .connections = message->connections});
}

/* 8.7.2, and 10.6 for the local release. */
void enb_on_error_indication(struct radio_enb *enb, const struct s1ap_message *message)
{
    enb->last_cause = message->cause;
    enb->count.error_indications_received++;
    if (!message->cause && !message->diagnostics.has_procedure && !message->diagnostics.ies.count)
        enb_violation(enb, VIOLATION_CONTENTS, "Error Indication with no cause or diagnostics");
    if (message->cause >= S1AP_CAUSE_UNKNOWN_MME_UE_ID &&
        message->cause <= S1AP_CAUSE_UNKNOWN_UE_ID_PAIR)
        close_named(enb, &(struct s1ap_connection){.has_mme_ue_id = message->has_mme_ue_id,
                                                   .has_enb_ue_id = message->has_enb_ue_id,
                                                   .mme_ue_id = message->mme_ue_id,
                                                   .enb_ue_id = message->enb_ue_id});
}

/* 8.7.6 and 8.7.7 */
void enb_on_overload(struct radio_enb *enb, const struct s1ap_message *message)
{
    enb->overloaded = message->type == S1AP_OVERLOAD_START;
}

void enb_on_paging(struct radio_enb *enb, const struct s1ap_message *message)
{
    const struct s1ap_s_tmsi *s_tmsi = &message->s_tmsi;
    bool broadcast = false;

    enb->count.pages++;
    if (!enb->ready)
        return;
    if (!message->tais.count)
        enb_violation(enb, VIOLATION_CONTENTS, "Paging with no TAI");
    if (!message->imsi && !(message->has_s_tmsi && enb->mme_codes[s_tmsi->mme_code])) {
        enb_violation(enb, VIOLATION_PAGING, "Paging with no IMSI and no S-TMSI of this MME");
        return;
    }
    for (size_t i = 0; i < message->tais.count; i++)
        broadcast |= tai_equal(message->tais.items[i], enb->tai);

    struct radio_ue *ue = message->imsi ? radio_find_ue(enb->radio, message->imsi)
                                        : map_get(&enb->radio->ues_by_s_tmsi,
                                                  s_tmsi_key(s_tmsi->mme_code, s_tmsi->m_tmsi));

    if (ue)
        ue_receive_paging(ue, message, broadcast && ue->enb == enb);
}
