/*
 * The built-in PCRF (TS 23.203). A session's policy is its APN's rules, the subscriber's own, which
 * win where the names are the same, and a rule for each flow of its calls. The PCRF remembers what
 * it has installed, and sends the difference whenever the subscription or a call changes.
 *
 * For a visitor whose home network is asked (S9), the home PCRF takes the place of the first two.
 */
#pragma once

#include "workers/messages/gx.h"
#include "workers/messages/rx.h"

struct pcrf_session {
    uint8_t lbi;
    struct apn apn;
    struct bearer_qos subscribed_qos; /* zero where the APN's own applies */
    struct bit_rates subscribed_ambr;
    uint64_t revision;      /* of the subscription, at the last decision */
    uint32_t apn_policy;    /* pcrf_policy_digest of its APN, likewise */
    struct ip_address ipv4; /* both are kept only where a call can come to look for them */
    struct ip_address ipv6;
    bool asks_home;
    bool is_inside;             /* its APN's presence reporting area */
    bool has_priority;          /* at the last decision */
    struct bearer_qos home_qos; /* of the default bearer, as the home PCRF has authorised it */
    struct bytes unknown;
};

struct pcrf_rule {
    uint8_t lbi;
    char name[MAX_RULE_NAME + 1];
    uint64_t digest;
    struct bytes unknown;
};

/* An AF session. Call n has slot n - 1. */
struct pcrf_call {
    uint8_t lbi;
    uint32_t actions; /* that it wants to hear of */
    bool has_priority;
    struct bytes media; /* a struct call_media, packed */
    struct bytes unknown;
};

struct pcrf_ue {
    struct pcrf_session sessions[MAX_PDNS];
    struct pcrf_rule rules[MAX_RULES];
    struct pcrf_call calls[MAX_CALLS];
    struct bytes unknown;
};

extern const struct schema pcrf_ue_schema;

bool pcrf_in_use(const struct pcrf_ue *ue);

void pcrf_receive_gx(struct step *step, struct pcrf_ue *ue, const struct gx_message *request);
void pcrf_receive_s9(struct step *step, struct pcrf_ue *ue, const struct gx_message *message);
void pcrf_receive_rx(struct step *step, struct pcrf_ue *ue, const struct rx_message *request);
void pcrf_advance(struct step *step, struct pcrf_ue *ue);
/* Decides anew for each session whose APN has been given another policy. */
void pcrf_review(struct step *step, struct pcrf_ue *ue);
uint32_t pcrf_policy_digest(const struct apn_config *apn);
