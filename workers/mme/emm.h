/* Mobility management: what each of the MME's files offers the others. */
#pragma once

#include "store/subscription.h"
#include "workers/mme/transport.h"

typedef void emm_handler(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink);
typedef void s1ap_handler(struct step *step, struct mme_ue *ue, const struct s1ap_message *message);
typedef void mme_action(struct step *step, struct mme_ue *ue);

/* uplink.c: a NAS PDU on a new connection, on the one being vetted, and on the UE's own. */
void uplink_initial(struct step *step, struct mme_ue *ue, const struct link *link, struct bytes pdu,
                    const struct event_item *event);
void uplink_vetted(struct step *step, struct mme_ue *ue, struct bytes pdu);
void uplink_secure(struct step *step, struct mme_ue *ue, struct bytes pdu);
/* Acts on a message that is known to be the UE's. */
emm_handler uplink_dispatch;

/* registration.c: the EMM context as a whole, and its one pending request. */
void emm_await(struct step *step, struct mme_ue *ue, enum emm_answer answer, struct bytes plain);
void emm_answered(struct mme_ue *ue);
mme_action emm_expire;
/* Ends all sessions and forgets the UE, but for its connections and keys. */
mme_action emm_deregister;
/* Forgets those too, once they are of no use. */
mme_action emm_tidy;
void emm_take_capabilities(struct step *step, struct mme_ue *ue, const struct emm_message *request);
/* The reject, or the Detach Accept, that turns down a request. Of type 0 when there is none. */
struct emm_message emm_refusal(const struct emm_message *request, uint8_t cause);

/* outcomes.c */
enum procedure procedure_of_request(enum emm_type type);
/* Closes the attempts that a newcomer has just pushed aside, so that its own faults are its own. */
mme_action outcomes_supersede;
/* A success, with the facts for its history. */
void outcome_in_cell(struct step *step, const struct mme_ue *ue, enum procedure procedure);
void outcome_in_pdn(struct step *step, struct mme_ue *ue, unsigned slot, uint8_t lbi);
void blame_hss(struct step *step, enum s6a_result result);
void blame_gateway(struct step *step, const struct gtp_message *refusal, const char *apn);

/* vetting.c */
extern const struct schema vetting_schema;
/* A request that no MAC vouches for. `identified`: the subject is the IMSI that the UE claims. */
void vetting_begin(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink,
                   bool identified);
/* Decodes what is being vetted. False, and empty, for a re-authentication. */
bool vetting_request(const struct mme_ue *ue, struct emm_message *request);
void vetting_ask(struct step *step, struct mme_ue *ue, enum vetting_stage stage,
                 const struct emm_message *message);
void vetting_send(struct step *step, struct mme_ue *ue, struct bytes plain);
void vetting_refuse(struct step *step, struct mme_ue *ue, uint8_t cause, enum reason reason);
/* Releases its connection too, unless that is the UE's own. */
void vetting_abort(struct step *step, struct mme_ue *ue, enum s1ap_cause cause);
s1ap_handler vetting_released;
mme_action vetting_succeed, vetting_expire;

/* identification.c, authentication.c, security_mode.c */
mme_action identification_begin, authentication_begin, reauthentication_begin, security_mode_begin;
emm_handler identity_response, authentication_response, authentication_failure,
    security_mode_complete, security_mode_reject;
/* Gives the connection being vetted to the record of its IMSI. `context` may be empty. */
void identification_hand_on(struct step *step, struct mme_ue *ue, imsi_t imsi,
                            struct bytes context);
void authentication_vector(struct step *step, struct mme_ue *ue, const struct s6a_message *answer);
struct bytes authentication_xres(const struct mme_ue *ue);

/* attach.c */
emm_handler attach_begin, attach_repeated, attach_complete;
mme_action attach_advance, attach_no_information;
void attach_information(struct step *step, struct mme_ue *ue, const struct esm_message *response);
void attach_located(struct step *step, struct mme_ue *ue, const struct s6a_message *answer);
void attach_reject(struct step *step, struct mme_ue *ue, uint8_t cause, enum reason reason);
void attach_reject_session(struct step *step, struct mme_ue *ue, const struct esm_message *refusal);

/* detach.c */
emm_handler detach_request, detach_accept;
void detach_begin(struct step *step, struct mme_ue *ue, uint8_t type, uint8_t cause,
                  enum reason reason);
/* With no word to the UE. */
void detach_at_once(struct step *step, struct mme_ue *ue, enum reason reason);
mme_action detach_advance;

/* tracking_area_update.c, guti_reallocation.c */
emm_handler tau_request, guti_confirmed;
/* What Attach Accept and TAU Accept have in common. */
void area_fill_accept(struct step *step, struct mme_ue *ue, const struct emm_message *request,
                      bool combined, struct emm_message *accept);
struct tai_list area_tai_list(const struct step *step, const struct mme_ue *ue);
/* A new one, around where the UE is now. */
struct tai_list area_assign_tai_list(struct step *step, struct mme_ue *ue);
/* The network's name and the time. */
mme_action area_send_information;
struct guti guti_offer(struct step *step, struct mme_ue *ue);
void guti_used(struct mme_ue *ue, uint32_t m_tmsi);
mme_action guti_reallocation_begin;

/* service_request.c, context_setup.c, paging.c */
/* Room for the lists of a Handover Restriction List. */
struct restriction_lists {
    uint16_t tacs[MAX_FORBIDDEN_TACS];
    struct s1ap_forbidden_areas areas[MAX_PLMNS];
    struct plmn_list equivalents;
};

/* For a UE that is in `tai`, or on its way there. */
struct s1ap_restrictions context_restrictions(struct step *step, const struct mme_ue *ue,
                                              struct tai tai, struct restriction_lists *lists);
struct s1ap_security_capabilities context_capabilities(const struct mme_ue *ue);
emm_handler service_request;
mme_action context_setup_request, context_update_ambr, context_update_restrictions;
s1ap_handler context_setup_response, context_setup_failure, context_capability;
void context_forget_capability(struct step *step);
void paging_for_data(struct step *step, struct mme_ue *ue, const struct gtp_message *notification);
mme_action paging_advance, paging_expire;
/* For whoever repeats the page itself. */
mme_action paging_once;

/* reachability.c */
mme_action reachability_advance, reachability_expire, reachability_report;

/* s1_release.c */
/* Makes this the UE's connection, in place of any other. */
void s1_adopt(struct step *step, struct mme_ue *ue, const struct link *link);
void s1_release(struct step *step, struct mme_ue *ue, enum s1ap_cause cause);
mme_action s1_finish_release;
s1ap_handler s1_release_request;

/* subscriber_data.c */
/* It lasts as long as the step. */
const struct subscription *profile_of(struct step *step, const struct mme_ue *ue);
bool profile_forbids_tac(const struct subscription *profile, uint16_t tac);
/* The EMM cause that keeps the UE from service where it is, or 0. */
uint8_t profile_refusal(struct step *step, const struct mme_ue *ue);
/* The same, and it blames the reason. */
uint8_t profile_blame(struct step *step, const struct mme_ue *ue);
void profile_replace(struct step *step, struct mme_ue *ue, struct bytes profile);
mme_action profile_enforce;
/* Insert and Delete Subscriber Data. */
void profile_change(struct step *step, struct mme_ue *ue, const struct s6a_message *request);

/* location.c */
void hss_send(struct step *step, const struct mme_ue *ue, struct s6a_message *request);
void hss_answered(struct mme_ue *ue, const struct s6a_message *answer);
bool hss_is_sender(const struct mme_ue *ue, const struct s6a_message *request);
void location_update(struct step *step, struct mme_ue *ue, bool initial_attach);
/* True if the procedure that called location_update still waits for this answer. */
bool location_answered(struct step *step, struct mme_ue *ue, const struct s6a_message *answer);
void location_cancel(struct step *step, struct mme_ue *ue, const struct s6a_message *request);
void location_reset(struct mme_ue *ue, const struct s6a_message *request);
/* The UE has been heard from. */
mme_action location_restore;

/* equipment_check.c: goes on to Update Location, or rejects the attach. */
mme_action equipment_check;

/* relocation_out.c */
void relocation_cancelled(struct step *step, struct mme_ue *ue, enum s6a_cancellation why);

/* rebalancing.c */
void rebalancing_request(struct mme_ue *ue);
/* The UE has a new connection, perhaps at another MME than its GUTI's. */
void rebalancing_arrive(struct mme_ue *ue);
mme_action rebalancing_let_packets_out;
/* True if it has released the UE. */
bool rebalancing_advance(struct step *step, struct mme_ue *ue);

/* congestion.c */
/* Rejects a first message if the frontend has given a back-off time for it. */
bool congestion_refuses(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink,
                        uint32_t back_off_seconds);
bool congestion_bars_apn(struct step *step, const struct mme_ue *ue, const char *apn,
                         const struct esm_message *request);
/* The T3346 with which an attach is refused for a subscribed APN, which it blames; or 0. */
uint32_t congestion_bars_subscriber(struct step *step, const struct mme_ue *ue,
                                    const struct esm_message *request);
void congestion_back_off(struct step *step, const char *apn, const struct gtp_message *refusal);
uint32_t congestion_t3396(struct step *step);
