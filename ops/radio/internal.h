/* What the radio's files share, below NAS. */
#pragma once

#include "ops/radio/ue.h"

/* radio.c */
uint64_t radio_now(const struct radio *radio);
uint64_t radio_random(struct radio *radio);
uint64_t radio_random_wait(struct radio *radio, struct wait_range range);
/* Fires what is due, advances the woken UEs and reports. Each input ends with it. */
void radio_settle(struct radio *radio);
void radio_report(struct radio *radio, const struct ue_report *report);
/* Restarts the timer if it runs. */
void radio_start_timer(struct radio *radio, struct radio_timer *timer, uint64_t delay_ms,
                       void (*expire)(void *owner), void *owner);
void radio_stop_timer(struct radio *radio, struct radio_timer *timer);

/* violation.c */
void radio_violation(struct radio *radio, enum violation_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
void enb_violation(struct radio_enb *enb, enum violation_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
void ue_violation(struct radio_ue *ue, enum violation_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
void connection_violation(struct radio_connection *connection, enum violation_kind kind,
                          const char *format, ...) PRINTF_LIKE(3, 4);

typedef void enb_handler(struct radio_s1 *s1, const struct s1ap_message *message);
typedef void connection_handler(struct radio_connection *connection,
                                const struct s1ap_message *message);

/* enb.c */
void s1_send(struct radio_s1 *s1, const struct s1ap_message *message);
/* Brings the eNodeB's own flags into line with those of its interfaces. */
void enb_sum_up(struct radio_enb *enb);
void enb_free(struct radio_enb *enb);

/* enb_selection.c */
bool enb_admits_ues(const struct radio_enb *enb);
/*
 * The MME for an Initial UE Message, of which only the RRC cause and the identities count. NULL
 * if there is none or, when it `heeds_overload`, if the RRC connection is to be rejected.
 */
struct radio_s1 *enb_select_mme(struct radio_enb *enb, const struct s1ap_message *initial,
                                bool heeds_overload);

/* enb_management.c */
void s1_setup(struct radio_s1 *s1);
enb_handler enb_on_setup_response, enb_on_setup_failure, enb_on_reset, enb_on_reset_acknowledge,
    enb_on_update_answer, enb_on_mme_update, enb_on_error_indication, enb_on_overload,
    enb_on_paging;

/* enb_connection.c */
void connection_open(struct radio_ue *ue, struct radio_s1 *s1, struct s1ap_message *initial);
/* Fills in the ids. */
void connection_send(struct radio_connection *connection, struct s1ap_message *message);
void connection_send_nas(struct radio_connection *connection, struct bytes pdu);
/* The UE has gone; the connection stays until it is released. */
void connection_orphan(struct radio_connection *connection);
/* Frees it, with no signalling. */
void connection_close(struct radio_connection *connection);
void s1_close_connections(struct radio_s1 *s1);
/* The connection that a message is for. NULL, with the MME told, when its ids name none. */
struct radio_connection *s1_identify(struct radio_s1 *s1, const struct s1ap_message *message);
connection_handler connection_on_downlink_nas, connection_on_release_command;

/* enb_context.c */
void connection_take_restrictions(struct radio_connection *connection,
                                  const struct s1ap_restrictions *list);
void connection_free_erab(struct radio_connection *connection, uint8_t id);
connection_handler connection_on_context_setup, connection_on_context_modification,
    connection_on_erab_setup, connection_on_erab_modify, connection_on_erab_release;

/* enb_gtpu.c */
void erab_send(const struct radio_erab *erab, struct bytes packet);

/* What an eNodeB tells a UE. */
void ue_receive_nas(struct radio_ue *ue, struct bytes pdu);
void ue_receive_packet(struct radio_ue *ue, uint8_t ebi, struct bytes bytes);
void ue_receive_paging(struct radio_ue *ue, const struct s1ap_message *paging, bool heard);
/* Checks the key and the capabilities, as far as the request has them. */
bool ue_check_access_security(struct radio_ue *ue, const struct s1ap_message *request);
void ue_radio_bearers_established(struct radio_ue *ue);
void ue_lose_bearer(struct radio_ue *ue, uint8_t ebi);
void ue_connection_ended(struct radio_ue *ue, enum ue_outcome outcome);
void ue_cell_changed(struct radio_ue *ue);

/* ue.c */
/* Starts what the UE wishes, if it can. */
void ue_advance(struct radio_ue *ue);
/* The same, but once the input in hand has been dealt with. */
void ue_wake(struct radio_ue *ue);
void ue_free(struct radio_ue *ue);

static inline uint64_t s_tmsi_key(uint8_t mme_code, uint32_t m_tmsi)
{
    return (uint64_t)mme_code << 32 | m_tmsi;
}

/* Uses up one turn of a fault. */
static inline bool fault_strikes(uint8_t *turns)
{
    if (!*turns)
        return false;
    --*turns;
    return true;
}
