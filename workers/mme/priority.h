/* Multimedia Priority Service (TS 23.401 4.3.18). With `priority.arp` at 0, none of it applies. */
#pragma once

#include "workers/mme/esm.h"

enum { LOWEST_PAGING_PRIORITY = 8 };

bool priority_is_subscribed(struct step *step, const struct mme_ue *ue, enum mps domain);
/* From the congestion control of an APN. */
bool priority_exempts(struct step *step, const struct mme_ue *ue);

/* The UE is wanted for a bearer of this ARP. */
void priority_page_for(struct step *step, struct mme_ue *ue, struct arp arp);
void priority_fill_paging(struct step *step, const struct mme_ue *ue, struct s1ap_message *paging);

/* Whether the CS fallback that this Extended Service Request begins has priority. */
bool priority_of_fallback(struct step *step, const struct mme_ue *ue,
                          const struct emm_message *request);
