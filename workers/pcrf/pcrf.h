/*
 * The built-in PCRF (TS 23.203). A session's policy is its APN's rules, and the subscriber's own,
 * which win where the names are the same. The PCRF remembers what it has installed, and sends the
 * difference whenever the subscription changes.
 */
#pragma once

#include "workers/messages/gx.h"

struct pcrf_session {
    uint8_t lbi;
    struct apn apn;
    struct bearer_qos subscribed_qos; /* zero where the APN's own applies */
    struct bit_rates subscribed_ambr;
    uint64_t revision; /* of the subscription, at the last decision */
    struct bytes unknown;
};

struct pcrf_rule {
    uint8_t lbi;
    char name[MAX_RULE_NAME + 1];
    uint64_t digest;
    struct bytes unknown;
};

struct pcrf_ue {
    struct pcrf_session sessions[MAX_PDNS];
    struct pcrf_rule rules[MAX_RULES];
    struct bytes unknown;
};

extern const struct schema pcrf_ue_schema;

bool pcrf_in_use(const struct pcrf_ue *ue);

void pcrf_receive_gx(struct step *step, struct pcrf_ue *ue, const struct gx_message *request);
void pcrf_advance(struct step *step, struct pcrf_ue *ue);

/* decision.c */
void pcrf_decide(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session,
                 enum gx_type type);
void pcrf_judge_request(struct step *step, const struct pcrf_session *session,
                        const struct pcc_rule *asked);
