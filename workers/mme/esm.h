/* Session management: what each of the MME's files offers the others. */
#pragma once

#include "workers/mme/emm.h"
#include "workers/selection/nodes.h"

typedef void esm_handler(struct step *step, struct mme_ue *ue, const struct esm_message *message);
typedef void s11_handler(struct step *step, struct mme_ue *ue, const struct gtp_message *message);
typedef void bearer_action(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer);

/* s11.c */
void s11_send(struct step *step, const struct mme_ue *ue, struct gtp_message *message);
void s11_answer(struct step *step, const struct gtp_message *request, enum gtp_cause cause);
/* A bearer request, with where the UE is. */
s11_handler s11_accept;

/* bearer.c: the contexts. Look-ups give NULL for none. */
struct mme_bearer *bearer_of(struct mme_ue *ue, unsigned ebi);
struct mme_pdn *pdn_of(struct mme_ue *ue, unsigned lbi);
struct mme_bearer *bearer_add(struct mme_ue *ue);
/* Only here: a default bearer takes its PDN connection along, and their E-RABs become stale. */
void bearer_remove(struct mme_ue *ue, struct mme_bearer *bearer);
/* Local deactivation (TS 24.301 6.4.4.6), in the gateways too. `cause` ends a pending request. */
void bearer_drop(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer,
                 enum gtp_cause cause);
/* Answers the P-GW's request, if it made one, and leaves the bearer active. */
void bearer_conclude(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer,
                     enum gtp_cause cause);
mme_action bearers_drop_all;
/* The same with no word to the gateways. */
void bearers_forget_all(struct mme_ue *ue);
/* The PDN connections that are not being closed. */
size_t pdn_count(struct mme_ue *ue);
bool pdn_is_closing(struct mme_ue *ue, unsigned lbi);
/* The bearers that the UE has, or has been told of. */
uint16_t bearers_known_to_ue(const struct mme_ue *ue);
/* Drops those that the UE says it does not have. */
void bearers_reconcile(struct step *step, struct mme_ue *ue, const struct emm_message *request);
/* TS 23.401 4.7.3 */
struct bit_rates bearers_ue_ambr(struct step *step, struct mme_ue *ue);
/* Gives the S-GW the eNodeB's tunnels of one PDN connection. */
void bearers_send_tunnels(struct step *step, struct mme_ue *ue, uint8_t lbi);
/* The same for all, after a move. Their responses clear `ue->modifying`. */
void bearers_switch(struct step *step, struct mme_ue *ue, bool from_new_mme);

static inline bool is_default(const struct mme_bearer *bearer)
{
    return bearer->ebi == bearer->lbi;
}

/* Many S1AP messages may say where the UE is. */
static inline void follow_place(struct mme_ue *ue, const struct s1ap_message *message)
{
    if (message->tai.plmn.mnc_digits) {
        ue->link.tai = message->tai;
        ue->link.ecgi = message->ecgi;
    }
}

static inline bool is_signalled(const struct mme_bearer *bearer)
{
    return bearer->awaits_ue || bearer->awaits_enb;
}

/* bearer_procedure.c: what activation, modification and deactivation have in common. */
void procedure_begin(struct step *step, struct mme_bearer *bearer, enum bearer_state state,
                     const struct esm_message *request);
/* Starts its timer, and returns its NAS PDU for the caller to send. */
struct bytes procedure_signal(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer);
/* It will be signalled again, as if for the first time. */
void procedure_rewind(struct mme_ue *ue, struct mme_bearer *bearer);
bool procedures_need_ue(const struct mme_ue *ue);
mme_action procedures_advance, procedures_expire, procedures_lose_connection, procedures_put_off;
void procedures_paging_failed(struct step *step, struct mme_ue *ue, enum gtp_cause cause);
esm_handler procedure_accepted, procedure_rejected, procedure_status;
s1ap_handler procedure_enb_response;
bearer_action procedure_check_done;
/* Adds the UE-AMBR if it has changed. */
void erabs_send(struct step *step, struct mme_ue *ue, struct s1ap_message *message);

/* gateway_selection.c */
/* Those that do not depend on where the UE is. */
struct candidates gateways_usual_pgws(struct step *step, const struct subscribed_apn *subscribed,
                                      const char *apn);
/* Whether some P-GW has the APN. */
bool gateways_have_apn(struct step *step, const struct subscribed_apn *subscribed, const char *apn);
/* Sends a Create Session Request to the first choices. False if there is no gateway. */
bool gateways_ask(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn,
                  struct gtp_message *request);
/* After a refusal: true if it was for silence, and the next choice has been asked. */
bool gateways_ask_again(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn,
                        const struct gtp_message *refusal);
/* Another node must be told the QoS and the APN-AMBR even where the subscription has defaults. */
void gateways_fill_defaults(const struct step *step, const struct mme_ue *ue,
                            const struct mme_pdn *pdn, struct gtp_message *message);

/* pdn_connectivity.c, pdn_disconnection.c */
/* What every Create Session Request for it has. */
struct gtp_message pdn_session_request(struct step *step, struct mme_ue *ue,
                                       const struct mme_pdn *pdn);
/* Takes the subscription's present terms for those that the connections were made on. */
mme_action pdns_adopt_terms;
/* The gateways have ended it already. */
void pdn_ended(struct step *step, struct mme_ue *ue, uint8_t lbi, uint8_t cause);
esm_handler pdn_connectivity_request, pdn_disconnect_request;
s11_handler pdn_created;
void pdn_disconnect(struct step *step, struct mme_ue *ue, uint8_t lbi, uint8_t pti, uint8_t cause);
/* The subscription's entry for an APN, which may be the wildcard (5.7.6). */
const struct subscribed_apn *pdn_subscription(const struct subscription *profile, const char *apn);
uint32_t pdn_qos_terms(const struct subscribed_apn *subscribed);
uint32_t pdn_address_terms(const struct subscribed_apn *subscribed, uint8_t pdn_type);

/* bearer_activation.c, bearer_modification.c, bearer_deactivation.c, bearer_resources.c */
s11_handler activation_request, modification_request, deactivation_request, resources_refused;
mme_action activations_signal;
struct s1ap_erab activation_erab(struct step *step, struct mme_ue *ue, struct mme_bearer *bearer);
bearer_action activation_done, modification_signal, modification_done, deactivation_signal,
    deactivation_done;
s1ap_handler deactivation_by_enb;
mme_action deactivation_of_stale_erabs;
esm_handler resources_request;
void resources_reject(struct step *step, struct mme_ue *ue, uint8_t pti, uint8_t cause);
bearer_action modification_refused_by_ue;

/* causes.c */
uint8_t esm_cause_of(enum gtp_cause cause);
