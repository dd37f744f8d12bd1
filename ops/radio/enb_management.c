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
    struct radio_s1 *s1 = owner;

    s1->requests = 0;
    s1->resetting = false;
    if (!s1->ready)
        s1_setup(s1);
    admit_waiting_ues(s1->enb);
}

static void send_request(struct radio_s1 *s1, const struct s1ap_message *request)
{
    if (!s1->associated)
        return;
    s1->requests |= 1U << request->type;
    radio_start_timer(s1->enb->radio, &s1->request_timer, ANSWER_WAIT_MS, on_request_timer, s1);
    s1_send(s1, request);
}

static void note_answer(struct radio_s1 *s1, enum s1ap_type request)
{
    if (s1->requests == 1U << request)
        radio_stop_timer(s1->enb->radio, &s1->request_timer);
    s1->requests &= ~(1U << request);
    admit_waiting_ues(s1->enb);
}

static void send_configuration(struct radio_s1 *s1, enum s1ap_type type)
{
    struct radio_enb *enb = s1->enb;
    struct plmn plmns[1 + ARRAY_SIZE(enb->shared)] = {enb->tai.plmn};
    struct s1ap_supported_ta area = {.tac = enb->tai.tac, .plmns = {plmns, 1 + enb->shared_count}};

    memcpy(plmns + 1, enb->shared, sizeof enb->shared);
    send_request(s1, &(struct s1ap_message){.type = type,
                                            .enb = {enb->tai.plmn, S1AP_MACRO_ENB, enb->id},
                                            .name = bytes_of_text(enb->name),
                                            .supported_tas = {&area, 1},
                                            .csg_ids = {&enb->csg.id, cell_is_closed(enb->csg)},
                                            .paging_drx = enb->paging_drx});
}

static void learn_mme(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;

    if (message->name.size)
        snprintf(enb->mme_name, sizeof enb->mme_name, "%.*s", (int)message->name.size,
                 (const char *)message->name.data);
    if (message->has_capacity)
        enb->mme_capacity = s1->capacity = message->capacity;
    if (message->served_gummeis.count)
        memset(s1->mme_codes, 0, sizeof s1->mme_codes);
    for (size_t i = 0; i < message->served_gummeis.count; i++) {
        const struct s1ap_served_gummei *served = &message->served_gummeis.items[i];

        for (size_t j = 0; j < served->mme_codes.count; j++) {
            uint8_t code = served->mme_codes.items[j];

            s1->mme_codes[code] = enb->radio->mme_codes[code] = true;
        }
    }
}

/* 8.7.3 */
void s1_setup(struct radio_s1 *s1)
{
    s1->ready = s1->resetting = s1->overloaded = false;
    enb_sum_up(s1->enb);
    s1_close_connections(s1);
    send_configuration(s1, S1AP_S1_SETUP_REQUEST);
}

void enb_setup(struct radio_enb *enb)
{
    FOR_EACH (s1, enb->s1)
        s1_setup(s1);
}

void enb_on_setup_response(struct radio_s1 *s1, const struct s1ap_message *message)
{
    learn_mme(s1, message);
    s1->supports_relays = message->supports_relays;
    s1->ready = true;
    enb_sum_up(s1->enb);
    s1->enb->count.setups++;
    note_answer(s1, S1AP_S1_SETUP_REQUEST);
}

void enb_on_setup_failure(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;

    enb->last_cause = message->cause;
    enb->count.setup_failures++;
    note_answer(s1, S1AP_S1_SETUP_REQUEST);
    if (enb->retries_setup)
        radio_start_timer(enb->radio, &s1->request_timer, 1000 * max_u64(message->time_to_wait, 1),
                          on_request_timer, s1);
}

/* 8.7.4 */
void enb_update_configuration(struct radio_enb *enb)
{
    FOR_EACH (s1, enb->s1)
        send_configuration(s1, S1AP_ENB_CONFIGURATION_UPDATE);
}

void enb_on_update_answer(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;

    note_answer(s1, S1AP_ENB_CONFIGURATION_UPDATE);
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
void enb_on_mme_update(struct radio_s1 *s1, const struct s1ap_message *message)
{
    learn_mme(s1, message);
    s1->enb->count.mme_updates++;
    s1_send(s1, &(struct s1ap_message){.type = S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE});
}

/* 8.7.1.2.2. New connections wait, or they could overtake the Reset on their own streams. */
void enb_reset(struct radio_enb *enb)
{
    FOR_EACH (s1, enb->s1) {
        s1->resetting = s1->associated;
        s1_close_connections(s1);
        send_request(
            s1, &(struct s1ap_message){.type = S1AP_RESET, .cause = S1AP_CAUSE_OM_INTERVENTION});
    }
}

static void reset_ues(struct radio_s1 *s1, struct radio_ue *const *ues, size_t count)
{
    struct s1ap_connection list[MAX_RESET_CONNECTIONS];
    size_t listed = 0;

    for (size_t i = 0; i < count && listed < ARRAY_SIZE(list); i++) {
        struct radio_connection *connection = ues[i]->connection;

        if (!connection || connection->s1 != s1)
            continue;
        list[listed++] = (struct s1ap_connection){.has_mme_ue_id = connection->has_mme_ue_id,
                                                  .has_enb_ue_id = true,
                                                  .mme_ue_id = connection->mme_ue_id,
                                                  .enb_ue_id = connection->enb_ue_id};
        connection_close(connection);
    }
    if (listed)
        send_request(s1, &(struct s1ap_message){.type = S1AP_RESET,
                                                .cause = S1AP_CAUSE_OM_INTERVENTION,
                                                .connections = {list, listed}});
}

void enb_reset_ues(struct radio_enb *enb, struct radio_ue *const *ues, size_t count)
{
    FOR_EACH (s1, enb->s1)
        reset_ues(s1, ues, count);
}

void enb_on_reset_acknowledge(struct radio_s1 *s1, const struct s1ap_message *message)
{
    s1->enb->count.resets_acknowledged++;
    s1->enb->count.connections_acknowledged += (uint32_t)message->connections.count;
    if (s1->resetting && message->connections.count)
        return; /* it answers an earlier, partial Reset */
    s1->resetting = false;
    note_answer(s1, S1AP_RESET);
}

static void close_named(struct radio_s1 *s1, const struct s1ap_connection *ids)
{
    struct radio_connection *connection = NULL;

    if (ids->has_enb_ue_id)
        connection = map_get(&s1->enb->connections, ids->enb_ue_id);
    else if (ids->has_mme_ue_id)
        connection = map_get(&s1->connections_by_mme_id, ids->mme_ue_id);
    if (connection && connection->s1 == s1)
        connection_close(connection);
}

/* 8.7.1.2.1 */
void enb_on_reset(struct radio_s1 *s1, const struct s1ap_message *message)
{
    s1->enb->last_cause = message->cause;
    s1->enb->count.resets_received++;
    if (!message->connections.count)
        s1_close_connections(s1);
    for (size_t i = 0; i < message->connections.count; i++)
        close_named(s1, &message->connections.items[i]);
    s1_send(s1, &(struct s1ap_message){.type = S1AP_RESET_ACKNOWLEDGE,
                                       .connections = message->connections});
}

/* 8.7.2, and 10.6 for the local release. */
void enb_on_error_indication(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;

    enb->last_cause = message->cause;
    enb->count.error_indications_received++;
    if (!message->cause && !message->diagnostics.has_procedure && !message->diagnostics.ies.count)
        enb_violation(enb, VIOLATION_CONTENTS, "Error Indication with no cause or diagnostics");
    if (message->cause >= S1AP_CAUSE_UNKNOWN_MME_UE_ID &&
        message->cause <= S1AP_CAUSE_UNKNOWN_UE_ID_PAIR)
        close_named(s1, &(struct s1ap_connection){.has_mme_ue_id = message->has_mme_ue_id,
                                                  .has_enb_ue_id = message->has_enb_ue_id,
                                                  .mme_ue_id = message->mme_ue_id,
                                                  .enb_ue_id = message->enb_ue_id});
}

/* 8.7.6 and 8.7.7 */
void enb_on_overload(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;

    s1->overloaded = message->type == S1AP_OVERLOAD_START;
    s1->overload_action = message->overload_action;
    s1->load_reduction = message->load_reduction;
    enb->count.overload_starts += s1->overloaded;
    enb->count.overload_stops += !s1->overloaded;
    enb_sum_up(enb);
}

void enb_on_paging(struct radio_s1 *s1, const struct s1ap_message *message)
{
    struct radio_enb *enb = s1->enb;
    const struct s1ap_s_tmsi *s_tmsi = &message->s_tmsi;
    bool broadcast = false;

    enb->count.pages++;
    if (!s1->ready)
        return;
    if (!message->tais.count)
        enb_violation(enb, VIOLATION_CONTENTS, "Paging with no TAI");
    if (!message->imsi && !(message->has_s_tmsi && enb->radio->mme_codes[s_tmsi->mme_code])) {
        enb_violation(enb, VIOLATION_PAGING, "Paging with no IMSI and no S-TMSI of this pool");
        return;
    }
    for (size_t i = 0; i < message->tais.count; i++)
        broadcast |= enb_broadcasts(enb, message->tais.items[i]);

    struct radio_ue *ue = message->imsi ? radio_find_ue(enb->radio, message->imsi)
                                        : map_get(&enb->radio->ues_by_s_tmsi,
                                                  s_tmsi_key(s_tmsi->mme_code, s_tmsi->m_tmsi));

    if (ue)
        ue_receive_paging(ue, message, broadcast && ue->enb == enb);
}
