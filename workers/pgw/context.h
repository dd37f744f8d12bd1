/* What the P-GW's procedures share. Look-ups give NULL for none. */
#pragma once

#include "common/wire/nas/tft.h"
#include "workers/pgw/pgw.h"

typedef void pgw_action(struct step *step, struct pgw_ue *ue, struct pgw_session *session);

/* context.c. An LBI of 0 finds a free slot. */
struct pgw_session *pgw_session_of(struct pgw_ue *ue, uint8_t lbi);
uint16_t pgw_fresh_serial(struct step *step, struct pgw_ue *ue);
struct pgw_bearer *pgw_bearer_of(struct pgw_ue *ue, uint8_t lbi, uint8_t reference);
struct pgw_bearer *pgw_bearer_with_ebi(struct pgw_ue *ue, uint8_t lbi, uint8_t ebi);
struct pgw_rule *pgw_rule_named(struct pgw_ue *ue, uint8_t lbi, const char *name);

static inline bool is_bound(const struct pgw_rule *rule, const struct pgw_bearer *bearer)
{
    return rule->lbi == bearer->lbi && rule->reference == bearer->reference;
}

/* session.c */
void pgw_create_session(struct step *step, struct pgw_ue *ue, const struct gtp_message *request);
pgw_action pgw_admission_continue, pgw_delete_session;
void pgw_admission_refuse(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                          enum gtp_cause cause);
/* A session's `request` or `response`. */
struct gtp_message pgw_unpack(struct bytes packed);
/* False if the S-GW already has the session. Else it is refused, and gone. */
bool pgw_fail_creation(struct step *step, struct pgw_ue *ue, struct pgw_session *session);
void pgw_sgw_restarted(struct step *step, struct pgw_ue *ue, const struct gtp_message *news);

/* tunnels.c. The first two address the message; the second adds the bearer's tunnel. */
void pgw_tell_sgw(struct step *step, struct pgw_session *session, struct gtp_message *message);
void pgw_offer_tunnel(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                      struct pgw_bearer *bearer, struct gtp_message *message);
void pgw_modify_bearers(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                        const struct gtp_message *request);

/* addresses.c: sets the session's type and addresses, and the response's, or gives the cause. */
enum gtp_cause pgw_assign_addresses(struct step *step, struct pgw_ue *ue,
                                    const struct apn_config *apn, const struct gtp_message *request,
                                    struct pgw_session *session, struct gtp_message *response);

/* options.c */
struct bytes pgw_answer_options(struct step *step, const struct apn_config *apn,
                                const struct gtp_message *request);

/* policy.c and credit.c: stages of admission, and their ends. */
pgw_action pgw_ask_pcrf, pgw_leave_pcrf, pgw_open_account, pgw_leave_account;
/* Of a session that is not admitted yet. */
struct session_facts pgw_facts_of(const struct step *step, const struct pgw_session *session);

struct credentials pgw_credentials(struct bytes pco);
/* The options that tell the UE that those are refused. */
struct bytes pgw_refuse_credentials(struct step *step, struct bytes pco);

/* aaa.c */
pgw_action pgw_aaa_begin, pgw_aaa_end;
void pgw_aaa_start(struct step *step, struct pgw_ue *ue, const struct pgw_session *session,
                   uint32_t charging_id);
void pgw_aaa_advance(struct step *step, struct pgw_ue *ue);
void pgw_aaa_all_in_place(struct step *step, struct pgw_ue *ue);
bool pgw_aaa_in_use(const struct pgw_ue *ue);

/* binding.c */
void pgw_apply_decision(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                        const struct gx_message *decision);
/* Takes away a bearer's rules, and tells the PCRF. */
void pgw_fail_rules(struct step *step, struct pgw_ue *ue, const struct pgw_bearer *bearer);
/* What a dedicated bearer's rules ask for. False when it has none. */
bool pgw_wanted_terms(const struct pgw_ue *ue, const struct pgw_bearer *bearer,
                      struct bearer_qos *qos, struct tft *tft);

/* bearers.c */
void pgw_bearer_answered(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                         const struct gtp_message *response);
void pgw_bearer_lost(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                     const struct gtp_message *command);

/* change_reporting.c */
/* Decides for the whole life of a new session. */
void pgw_watch_csg(const struct step *step, struct pgw_session *session,
                   const struct gtp_message *request);
void pgw_watch_location(struct step *step, struct pgw_session *session,
                        const struct gx_message *decision);
/* Adds to an offer for the default bearer what its MME has yet to be told, and returns that. */
struct reporting_orders pgw_orders(const struct pgw_session *session,
                                   const struct bearer_terms *in_force, struct bearer_terms *offer);
/* Of a Change Notification Request or a Modify Bearer Request. */
void pgw_take_report(struct step *step, struct pgw_session *session,
                     const struct gtp_message *report);

/* bearer_location.c */
void pgw_locate_for(struct pgw_session *session, const struct gx_message *decision);
void pgw_keep_place(struct pgw_ue *ue, const struct pgw_session *session,
                    const struct gtp_message *message);
/* After a bearer's response has been dealt with. */
void pgw_report_place(struct step *step, struct pgw_session *session,
                      const struct gtp_message *response);

/* presence.c */
void pgw_watch_presence(struct step *step, struct pgw_session *session,
                        const struct gx_message *decision);
void pgw_take_presence(struct step *step, struct pgw_session *session,
                       const struct presence_report *report);

/* resource_request.c */
void pgw_request_resources(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                           const struct gtp_message *command);
void pgw_refuse_resources(struct step *step, struct pgw_session *session, enum gtp_cause cause);
