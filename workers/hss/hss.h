/* The HSS: authentication vectors and the subscription, for the MME. */
#pragma once

#include "workers/messages/s6a.h"

struct hss_ue {
    uint64_t revision; /* of the subscription that the MME has; 0 when no MME serves the UE */
    bool watched;      /* URRP-MME */
    struct bytes unknown;
};

extern const struct schema hss_ue_schema;

static inline bool hss_in_use(const struct hss_ue *ue)
{
    return ue->revision != 0 || ue->watched;
}

static inline bool hss_has_news(const struct step *step, const struct hss_ue *ue)
{
    return ue->revision && ue->revision != step->stored->revision;
}

void hss_receive_s6a(struct step *step, struct hss_ue *ue, const struct s6a_message *request);
/* Tells the MME when the subscription has changed or gone. */
void hss_advance(struct step *step, struct hss_ue *ue);

/* reachability.c */
void hss_watch(struct step *step, struct hss_ue *ue);
void hss_ue_is_reachable(struct step *step, struct hss_ue *ue);

/* authentication.c */
void hss_authenticate(struct step *step, const struct s6a_message *request);
