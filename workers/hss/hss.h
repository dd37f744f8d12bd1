/*
 * The HSS: authentication vectors and the subscription, for this core's MME and for others.
 *
 * It remembers which MME serves the UE and which revision of the subscription that MME was sent,
 * so any change that the operator makes shows as a difference at the next step.
 */
#pragma once

#include "store/subscription.h"
#include "workers/messages/s6a.h"

enum { FIRST_RETRY_MS = 2000 };

struct hss_ue {
    uint64_t revision; /* of the subscription that the MME was sent; 0 when no MME serves the UE */
    bool watched;      /* URRP-MME */

    /* With this core's MME, the rest is zero between steps. */
    struct s6a_node mme;
    struct plmn visited;
    bool ignores_barring;
    unsigned held_parts;      /* that the MME may have, and that only a withdrawal takes away */
    unsigned withdrawn_parts; /* in the latest withdrawal */
    uint8_t unanswered;       /* insertions and withdrawals */
    struct timer retry;
    uint32_t trace_id; /* that the MME was last sent */
    struct bytes fix;  /* a struct location_fix, packed: the MME's last answer to hss_locate */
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

static inline uint64_t hss_deadline(const struct hss_ue *ue)
{
    return ue->unanswered ? 0 : ue->retry.deadline_ms;
}

/* location.c */
void hss_receive_s6a(struct step *step, struct hss_ue *ue, const struct s6a_message *message);
/* Why the sender may not ask about this subscriber for that network, or S6A_SUCCESS. */
enum s6a_result hss_objection(const struct step *step, const struct s6a_message *request);
void hss_cancel(struct step *step, struct hss_ue *ue, enum s6a_cancellation cancellation);
void hss_forget_mme(struct hss_ue *ue);

/* insertion.c */
/* Tells the MME when the subscription has changed or gone. */
void hss_advance(struct step *step, struct hss_ue *ue);
void hss_inserted(struct step *step, struct hss_ue *ue, const struct s6a_message *answer);

/* profile.c */
/* The subscription as the UE's MME is to have it. False when it cannot be read. */
bool hss_profile(struct step *step, const struct hss_ue *ue, struct subscription *profile);
/* Those that it has, of the parts that an insertion cannot take away from the UE's MME. */
unsigned hss_optional_parts(const struct hss_ue *ue, const struct subscription *profile);

/* reachability.c */
void hss_watch(struct step *step, struct hss_ue *ue);
void hss_locate(struct step *step, struct hss_ue *ue);
void hss_ue_is_reachable(struct step *step, struct hss_ue *ue);

/* authentication.c */
void hss_authenticate(struct step *step, const struct s6a_message *request);

/* eir.c */
void eir_receive(struct step *step, const struct s6a_message *request);
