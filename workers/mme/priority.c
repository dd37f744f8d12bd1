#include "workers/mme/priority.h"

#include "workers/mme/sgs.h"

COUNTER(mme_priority_pagings, "Paging messages with a Paging Priority");
COUNTER(mme_priority_unverified, "Times that high priority access was not heeded, for want of MPS");

/* TS 24.008 10.5.1.11: 1 is level 4, the lowest, and 7 is level A. */
enum { EMLPP_MASK = 7 };

bool priority_is_subscribed(struct step *step, const struct mme_ue *ue, enum mps domain)
{
    return step->config->priority.arp && profile_of(step, ue)->mps & domain;
}

/* 4.3.18.3: any UE can claim the establishment cause. */
bool priority_exempts(struct step *step, const struct mme_ue *ue)
{
    const struct priority_config *config = &step->config->priority;

    if (priority_is_subscribed(step, ue, MPS_EPS))
        return true;
    if (ue->link.priority != PRIORITY_HIGH)
        return false;
    if (!config->arp || !config->verify_access)
        return true;
    step_count(step, &mme_priority_unverified);
    return false;
}

/* 5.3.4.3 step 3a. Paging that is under way at a lower priority begins again. */
void priority_page_for(struct step *step, struct mme_ue *ue, struct arp arp)
{
    if (is_connected(ue) || !config_is_priority_arp(step->config, arp) ||
        (ue->paging_priority && ue->paging_priority <= arp.priority))
        return;
    ue->paging_priority = arp.priority;
    timer_stop(&ue->paging_timer);
}

/* Of the call that the VLR pages for; 0 for none. */
static uint8_t emlpp_level(const struct step *step, const struct mme_ue *ue)
{
    struct sgsap_message page;

    if (!step->config->priority.arp || ue->sgs.service != SGSAP_CALL ||
        !sgsap_decode(ue->sgs.page, SGSAP_FROM_VLR, &page))
        return 0;
    return page.emlpp & EMLPP_MASK;
}

void priority_fill_paging(struct step *step, const struct mme_ue *ue, struct s1ap_message *paging)
{
    uint8_t level = emlpp_level(step, ue);

    paging->paging_priority =
        (uint8_t)earlier(ue->paging_priority, level ? LOWEST_PAGING_PRIORITY - level : 0);
    if (paging->paging_priority)
        step_count(step, &mme_priority_pagings);
}

/* TS 23.272 4.6 */
bool priority_of_fallback(struct step *step, const struct mme_ue *ue,
                          const struct emm_message *request)
{
    if (request->service_type == SERVICE_TERMINATING_CSFB)
        return emlpp_level(step, ue);
    return priority_is_subscribed(step, ue, MPS_CS);
}
