/*
 * Relay nodes (TS 23.401 4.3.20). One that attaches for preconfiguration is an ordinary UE. One
 * that attaches to operate says so in `ue->link`, with the address of the S-GW and P-GW in its
 * donor eNodeB. Those take the place of all selection, and the session stays with that donor.
 */
#pragma once

#include "workers/mme/esm.h"

/* Why it may not act as a relay node, or NO_REASON. Any other UE has none. */
enum reason relay_objection(const struct step *step, const struct mme_ue *ue,
                            const struct subscription *profile);
/* The same for a request: the donor must have named its gateway, and be the same as before. */
enum reason relay_donor_objection(const struct mme_ue *ue);
/* The EMM cause for one of those reasons; 0 for any other. */
uint8_t relay_cause(enum reason reason);
void relay_count_refusal(struct step *step);

/* Whether a new PDN connection goes to the donor. */
bool relay_selects_donor(const struct mme_ue *ue);
void relay_use_donor(struct step *step, struct mme_ue *ue, struct mme_pdn *pdn);
/* True, and blamed, if the UE is one that cannot be handed over. */
bool relay_refuses_handover(struct step *step, const struct mme_ue *ue);
