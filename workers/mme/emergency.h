/*
 * Emergency service (TS 23.401 4.3.12): what emergency.c and emergency_attach.c offer the other
 * procedures. A caller who is not authenticated lives in the record of its IMEI, whatever IMSI or
 * GUTI it has claimed, so that it cannot disturb the UE that has them (design rule 11).
 */
#pragma once

#include "workers/mme/esm.h"

extern const struct schema emergency_schema;

/* emergency.c: the emergency PDN connection, and what a UE that has one is spared. */
bool emergency_in_use(const struct mme_ue *ue);
/* TS 24.301 3.1: it has attached for emergency, or has no other connection left. */
bool emergency_is_attached(struct mme_ue *ue);
/* In place of a refusal or a detach. False, with nothing done, if it has no emergency bearer. */
bool emergency_spares(struct step *step, struct mme_ue *ue);
/* Whether emergency_admit, and not the subscription, decides on this request. */
bool emergency_decides(struct step *step, struct mme_ue *ue, const struct esm_message *request);
/* Fills in the PDN connection to ask for, or gives the ESM cause against it. */
uint8_t emergency_admit(struct step *step, struct mme_ue *ue, const struct esm_message *request,
                        struct mme_pdn *pdn);
/* Blames it, and gives the ESM cause. */
uint8_t emergency_refuse_apn(struct step *step);
/* The Emergency Configuration Data, in the form of a subscription. */
const struct subscribed_apn *emergency_terms(struct step *step);
void emergency_fill_accept(struct step *step, struct emm_message *accept);

/* emergency_attach.c */
static inline bool is_emergency_attach(const struct emm_message *request)
{
    return request->type == EMM_ATTACH_REQUEST && request->attach_type == ATTACH_EMERGENCY;
}

/* These two give the EMM cause against an Attach Request, and blame it; or 0. */
uint8_t emergency_objection(struct step *step, const struct emm_message *request);
uint8_t emergency_attach_begin(struct step *step, struct mme_ue *ue,
                               const struct emm_message *request);
/* The vetted UE has no IMSI, or cannot prove it. True if it goes on as an emergency caller. */
bool emergency_waives(struct step *step, struct mme_ue *ue, imsi_t claimed);
/* The Security Mode Command of such a caller, and its answer. False for any other PDU. */
struct bytes emergency_seal(struct step *step, const struct mme_ue *ue, struct bytes plain);
bool emergency_secured(struct step *step, struct mme_ue *ue, struct bytes pdu);
/* The record of its IMEI takes it over. */
void emergency_take_over(struct step *step, struct mme_ue *ue, const struct vetting *handed);
/* Whether the attach goes on whatever the HSS answers. */
bool emergency_ignores_hss(const struct step *step, const struct mme_ue *ue);
