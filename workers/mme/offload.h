/*
 * PDN connections whose gateway is near the UE: SIPTO (TS 23.401 4.3.15, 4.3.15a) and LIPA
 * (4.3.16).
 *
 * Such a gateway is chosen by what the subscription permits and the cell offers. No address moves
 * with the UE. So each move, and each change of the subscription, asks for a review, which ends the
 * connections that now have the wrong gateway once the procedure that moved the UE is over.
 */
#pragma once

#include "workers/mme/mobility.h"

static inline bool is_at_local_network(const struct mme_pdn *pdn)
{
    return pdn && pdn->offload >= OFFLOAD_STAND_ALONE;
}

/* offload.c: what the kinds have in common. */
struct local_offer offload_offer(struct step *step, const struct s1ap_message *message);
/* For a new connection: puts any near gateways before the usual ones, and notes its kind. */
struct candidates offload_pgws(struct step *step, struct mme_ue *ue,
                               const struct subscribed_apn *subscribed, struct mme_pdn *pdn,
                               struct candidates usual);
void offload_created(struct step *step, struct mme_ue *ue, const struct mme_pdn *pdn);
/* Whether the UE's cell leads to the gateway of a connection at the local network. */
bool offload_is_in_reach(const struct step *step, const struct mme_ue *ue,
                         const struct mme_pdn *pdn);
/* An E-RAB to set up, with the Correlation ID of a direct path. */
struct s1ap_erab offload_correlate(const struct step *step, struct mme_ue *ue,
                                   struct s1ap_erab erab);
/* These ask for a review: the UE may be in another cell; its update is accepted. */
void offload_moved(struct mme_ue *ue);
void offload_updated(const struct step *step, struct mme_ue *ue, bool is_periodic);
/* Before a Service Request is accepted. Gives the EMM cause against it, or 0. */
uint8_t offload_resume(struct step *step, struct mme_ue *ue, bool is_for_call);
mme_action offload_advance;

static inline bool offload_has_work(const struct mme_ue *ue)
{
    return ue->offload.needs_review || ue->offload.sgw_move;
}

/* sipto.c */
struct offload_choice {
    enum offload_kind kind;
    struct candidates gateways;
};

struct offload_choice sipto_choose(struct step *step, const struct mme_ue *ue,
                                   const struct subscribed_apn *subscribed, const char *apn);
/* The connections, by LBI, that the UE has to make again. */
uint16_t sipto_misplaced(struct step *step, struct mme_ue *ue);
mme_action sipto_review;
/* The subscription has changed. */
void sipto_enforce(struct step *step, struct mme_ue *ue, const struct subscribed_apn *subscribed,
                   const struct mme_pdn *pdn);
/* Finds the kind of a connection that another MME has made, once its subscription is known. */
void sipto_adopt(struct step *step, const struct subscribed_apn *subscribed, struct mme_pdn *pdn);
/* The stand-alone gateway, if that is to be the UE's S-GW in this tracking area. */
struct candidates sipto_sgws(const struct step *step, const struct mme_ue *ue, struct tai tai);

/* lipa.c */
/* Whether a new connection to the APN would be by LIPA, and whether it can be by nothing else. */
bool lipa_applies(struct step *step, const struct mme_ue *ue,
                  const struct subscribed_apn *subscribed, const char *apn);
bool lipa_is_required(struct step *step, const struct mme_ue *ue,
                      const struct subscribed_apn *subscribed);
/* The ESM cause against a new connection, which it blames; or 0. */
uint8_t lipa_refusal(struct step *step, const struct mme_ue *ue,
                     const struct subscribed_apn *subscribed, const char *apn);
/* Deactivates the connections that the UE cannot keep where it is. */
mme_action lipa_review;
/* The same with no word to the UE; or all, for one at another MME. True if that was its last. */
bool lipa_drop(struct step *step, struct mme_ue *ue, bool all);
/* It blames that. */
bool lipa_refuses_handover(struct step *step, const struct mme_ue *ue);

/* sgw_move.c: MME triggered Serving GW relocation. */
mme_action sgw_move_advance;
s1ap_handler sgw_move_confirmed;
