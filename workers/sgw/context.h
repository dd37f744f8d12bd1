/* What the S-GW's procedures share. Look-ups give NULL for none. */
#pragma once

#include "workers/sgw/sgw.h"

typedef void sgw_handler(struct step *step, struct sgw_ue *ue, const struct gtp_message *message);

/* context.c */
struct sgw_session *sgw_session_of(struct sgw_ue *ue, uint8_t lbi);
struct sgw_session *sgw_session_add(struct step *step, struct sgw_ue *ue, uint8_t lbi);
void sgw_session_remove(struct sgw_ue *ue, struct sgw_session *session);
struct sgw_bearer *sgw_bearer_of(struct sgw_ue *ue, uint8_t ebi);
struct sgw_bearer *sgw_bearer_add(struct sgw_ue *ue, uint8_t lbi, const struct bearer_qos *qos);
/* False if no node can serve the session. With this core's P-GW, once its tunnel is known. */
bool sgw_choose_node(struct step *step, struct sgw_session *session, const struct tunnel *pgw);
void sgw_give_teids(struct step *step, struct sgw_ue *ue, const struct sgw_session *session,
                    struct sgw_bearer *bearer);
void sgw_start_forwarding(struct step *step, struct sgw_ue *ue);

/* Each addresses a copy of the message. With `session`, it keeps its place behind those held. */
void sgw_tell_mme(struct step *step, const struct sgw_ue *ue, struct sgw_session *session,
                  const struct gtp_message *message);
void sgw_tell_pgw(struct step *step, const struct sgw_ue *ue, const struct sgw_session *session,
                  const struct gtp_message *message);
/* Sends it once the user plane has the session's tunnels. */
void sgw_hold(struct step *step, const struct sgw_ue *ue, struct sgw_session *session,
              enum route route, const struct gtp_message *message);

static inline struct bearer_qos without_rates(const struct bearer_qos *qos)
{
    return (struct bearer_qos){.qci = qos->qci, .arp = qos->arp};
}

/* sessions.c */
sgw_handler sgw_relay_trace, sgw_create_session, sgw_session_created, sgw_delete_session,
    sgw_mme_restarted, sgw_pgw_restarted;
/* False if the MME already has the session. Else it gets `cause`, and the session is gone. */
bool sgw_fail_creation(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                       enum gtp_cause cause);
/* Ends a session that the MME has not asked to end, and tells it. */
void sgw_end_session(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                     enum gtp_cause cause);
void sgw_leave_pgw(struct step *step, const struct sgw_ue *ue, const struct sgw_session *session);

/* mobility.c */
sgw_handler sgw_modify_bearers, sgw_bearers_modified, sgw_relay_notification;
void sgw_take_over(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                   const struct gtp_message *request);
void sgw_announce(struct step *step, struct sgw_ue *ue, struct sgw_session *session);
void sgw_pay_debt(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                  enum gtp_cause cause);

/* bearers.c */
sgw_handler sgw_relay_command, sgw_relay_failure, sgw_create_bearer, sgw_update_bearer,
    sgw_delete_bearer, sgw_bearer_answered;

/* idle.c, forwarding.c */
sgw_handler sgw_release_access_bearers, sgw_notification_answered, sgw_notification_failed,
    sgw_create_forwarding, sgw_delete_forwarding;
void sgw_follow_notification(struct step *step, struct sgw_ue *ue, bool has_new_mme);
void sgw_end_forwarding(struct step *step, struct sgw_ue *ue);

/* charging_pause.c */
void sgw_pause_for_lost_ue(struct step *step, struct sgw_ue *ue);
/* The UE has an eNodeB's tunnel again. */
void sgw_pause_end(struct step *step, struct sgw_ue *ue, struct sgw_session *session);
/* Takes the P-GW's Create Session Response or Modify Bearer Response. */
void sgw_pause_answered(struct step *step, struct sgw_ue *ue, struct sgw_session *session,
                        const struct gtp_message *response);
