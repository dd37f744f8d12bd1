/*
 * SGs (TS 29.118, TS 23.272): a UE that attaches combined is registered at an MSC/VLR too, which
 * can then send it short messages through the MME, or have it fall back to 2G or 3G for a call.
 *
 * The association is all in the record. Its MSC follows from the location area and the IMSI, and
 * its messages leave through the frontend whose MME name the VLR knows.
 */
#pragma once

#include "common/wire/sgsap.h"
#include "workers/mme/emm.h"

typedef void sgs_handler(struct step *step, struct mme_ue *ue, const struct event_item *event,
                         const struct sgsap_message *message);

/* sgs.c. Both add the IMSI: the first sends to the UE's VLR, the second to that of the event. */
void sgs_send(struct step *step, const struct mme_ue *ue, struct sgsap_message message);
void sgs_answer(struct step *step, const struct event_item *event, struct sgsap_message message);
/* Did it come from the UE's VLR? */
bool sgs_is_own(const struct step *step, const struct mme_ue *ue, const struct event_item *event);
void sgs_distrust(struct step *step, struct mme_ue *ue);
mme_action sgs_expire, sgs_report_activity;
void sgs_lose_connection(struct mme_ue *ue);

static inline bool sgs_holds_connection(const struct mme_ue *ue)
{
    return ue->sgs.owes_detach_accept || timer_running(&ue->sgs.hold_timer);
}

/* sgs_location.c */
/* False while the Accept of this Attach or TAU Request must wait for the VLR. */
bool sgs_lets_accept(struct step *step, struct mme_ue *ue, struct bytes request);
/* For a combined request. */
void sgs_fill_accept(struct step *step, struct mme_ue *ue, struct emm_message *accept);
sgs_handler sgs_update_accepted, sgs_update_rejected;
mme_action sgs_update_unanswered, sgs_identity_confirmed;

/* sgs_detach.c. Without an association, these do nothing. */
void sgs_detach(struct step *step, struct mme_ue *ue, enum sgs_detach why);
/* True if the Detach Accept is to wait for the VLR, and will be sent from here. */
bool sgs_detach_by_ue(struct step *step, struct mme_ue *ue, const struct emm_message *request);
/* With no word to the VLR, which will hear of the UE by another location update. */
void sgs_forget(struct mme_ue *ue);
sgs_handler sgs_detach_acknowledged;
mme_action sgs_detach_expire, sgs_confirm_detach, sgs_request_reattach;
emm_handler sgs_reattach_accepted;

/* sgs_services.c */
sgs_handler sgs_paging_request, sgs_downlink, sgs_release, sgs_abort;
emm_handler sgs_uplink;
mme_action sgs_advance_idle, sgs_advance_connected;
void sgs_end_page(struct mme_ue *ue);
/* The EMM cause that refuses an Extended Service Request for a call, which it blames; or 0. */
uint8_t sgs_fallback_refusal(struct step *step, const struct mme_ue *ue,
                             const struct emm_message *request);
/* False if there is to be no call after all. */
bool sgs_fallback_begin(struct step *step, struct mme_ue *ue, const struct emm_message *request);
/* Adds what a fallback needs to a request that sets up or modifies the UE's context. */
void sgs_fill_context(struct step *step, struct mme_ue *ue, struct s1ap_message *request);
/* Makes it a page for a call, if one waits. */
void sgs_fill_paging(const struct step *step, const struct mme_ue *ue, struct s1ap_message *paging);
