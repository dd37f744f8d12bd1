/* What the radio's files share, below NAS. */
#pragma once

#include "common/wire/gtpu.h"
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

static inline struct ecgi enb_ecgi(const struct radio_enb *enb)
{
    return (struct ecgi){enb->tai.plmn, enb->id << 8 | 1};
}

/* enb_selection.c */
bool enb_broadcasts(const struct radio_enb *enb, struct tai tai);
/* In the PLMN that the UE, which may be NULL, selects there. */
struct tai enb_tai_for(const struct radio_enb *enb, const struct radio_ue *ue);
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
/* With no UE. */
struct radio_connection *connection_new(struct radio_s1 *s1);
void connection_open(struct radio_ue *ue, struct radio_s1 *s1, struct s1ap_message *initial);
/* Fills in the ids. */
void connection_send(struct radio_connection *connection, struct s1ap_message *message);
void connection_send_with_location(struct radio_connection *connection,
                                   struct s1ap_message *message);
void connection_send_nas(struct radio_connection *connection, struct bytes pdu);
/* The UE has gone; the connection stays until it is released. */
void connection_orphan(struct radio_connection *connection);
/* Asks for its release after the delay, unless the MME has released it by then. */
void connection_await_release(struct radio_connection *connection, enum s1ap_cause cause,
                              uint64_t delay_ms);
/* Closes one that awaits its release, once the input in hand has been dealt with. */
void connection_fade(struct radio_connection *connection);
/* False if it has an id, or another UE's connection has this one. */
bool connection_adopt_mme_id(struct radio_connection *connection, uint32_t id);
/* Frees it, with no signalling. */
void connection_close(struct radio_connection *connection);
void s1_close_connections(struct radio_s1 *s1);
/* The connection that a message is for. NULL, with the MME told, when its ids name none. */
struct radio_connection *s1_identify(struct radio_s1 *s1, const struct s1ap_message *message);
connection_handler connection_on_downlink_nas, connection_on_release_command;

/* enb_reporting.c */
connection_handler connection_on_location_control, connection_on_trace_start,
    connection_on_deactivate_trace;

/* enb_restrictions.c */
void connection_take_restrictions(struct radio_connection *connection,
                                  const struct s1ap_restrictions *list);
void connection_copy_restrictions(struct radio_connection *to, const struct radio_connection *from);
bool connection_may_enter(const struct radio_connection *connection, struct tai tai);

/* What became of each E-RAB of a request. */
struct erab_results {
    struct s1ap_erab done[MAX_BEARERS], failed[MAX_BEARERS];
    size_t done_count, failed_count;
};

/* enb_context.c */
/* False, with a violation, if the id is reserved or among those `seen`. */
bool connection_check_erab_id(struct radio_connection *connection,
                              const struct s1ap_message *request, uint8_t id, unsigned *seen);
connection_handler connection_on_context_setup, connection_on_context_modification,
    connection_on_erab_setup, connection_on_erab_modify, connection_on_erab_release;

/* enb_gtpu.c */
void radio_send_in_tunnel(struct radio *radio, const struct tunnel *tunnel, enum gtpu_type type,
                          struct bytes payload);

/* erab.c */
struct radio_erab *connection_add_erab(struct radio_connection *connection,
                                       const struct s1ap_erab *item);
void connection_free_erab(struct radio_connection *connection, uint8_t id);
uint16_t connection_erab_set(const struct radio_connection *connection); /* bit n is E-RAB n */
void erab_set_uplink(struct radio_erab *erab, const struct s1ap_erab *item);
/* Its id and the tunnels on which it receives. */
struct s1ap_erab erab_describe(const struct radio_erab *erab);
void erab_offer_forwarding(struct radio_erab *erab, bool also_uplink);
void erab_start_forwarding(struct radio_erab *erab, const struct s1ap_erab *item);
void erab_send(const struct radio_erab *erab, struct bytes packet);
void erab_receive(struct radio_erab *erab, uint32_t teid, struct bytes packet);
void erab_receive_end_marker(struct radio_erab *erab, uint32_t teid);
/* Gives the UE what need not wait any longer. */
void erab_deliver_held(struct radio_erab *erab);

/* enb_warning.c */

/* False if the PDU is not of a warning procedure. */
bool s1_receive_warning(struct radio_s1 *s1, uint16_t stream, struct bytes pdu);

/* enb_transfer.c */
struct s1ap_target enb_as_target(const struct radio_enb *enb);
enb_handler enb_on_configuration_transfer;

/* handover.c, handover_s1.c, handover_x2.c */
/* Not from the handover command until the target has a connection to the MME. */
bool ue_can_signal(const struct radio_ue *ue);
/* Ends it, if it waited only for End Markers that have now come. It may be NULL. */
void handover_check_drained(struct radio_handover *handover);
/* For a connection that is about to close, or to lose its UE. */
void handover_lose_connection(struct radio_connection *connection);
/* The connection that it opens, or NULL. */
struct radio_connection *s1_on_handover_request(struct radio_s1 *s1,
                                                const struct s1ap_message *request);
connection_handler connection_on_handover_command, connection_on_preparation_failure,
    connection_on_cancel_acknowledge, connection_on_status_transfer, connection_on_path_switched,
    connection_on_path_switch_failure;

/* key_chain.c */
uint16_t enb_physical_cell(const struct radio_enb *enb);
void connection_take_next_hop(struct radio_connection *connection,
                              const struct s1ap_message *message);
/* KeNB*, from the unused NH or else from KeNB. */
void connection_derive_key(struct radio_connection *target, const struct enb_keys *from);
/* For the UE and its eNodeB, with a key that the UE has verified. */
void ue_start_key_chain(struct radio_ue *ue, struct bytes kenb);
/* The UE derives the key for its new cell, and compares it with the eNodeB's. */
void ue_follow_key_chain(struct radio_ue *ue);
void ue_check_next_hop(struct radio_ue *ue, const struct s1ap_message *message);

/* What an eNodeB tells a UE. */
void ue_receive_nas(struct radio_ue *ue, struct bytes pdu);
void ue_receive_packet(struct radio_ue *ue, uint8_t ebi, struct bytes bytes);
void ue_receive_paging(struct radio_ue *ue, const struct s1ap_message *paging, bool heard);
/* Checks the key and the capabilities, as far as the request has them. */
bool ue_check_access_security(struct radio_ue *ue, const struct s1ap_message *request);
/* If this context setup or modification says so. `ue` may be NULL. */
void ue_fall_back(struct radio_ue *ue, const struct s1ap_message *request);
void ue_radio_bearers_established(struct radio_ue *ue);
void ue_lose_bearer(struct radio_ue *ue, uint8_t ebi);
void ue_connection_ended(struct radio_ue *ue, enum ue_outcome outcome);
void ue_cell_changed(struct radio_ue *ue);
void ue_handed_over(struct radio_ue *ue, bool must_update);
void ue_handover_ended(struct radio_ue *ue, enum ue_outcome outcome);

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
