/* What the PCRF's files share. */
#pragma once

#include "workers/pcrf/pcrf.h"

enum { QCI_IMS_SIGNALLING = 5 };

/* sessions.c. An LBI of 0 finds a free slot. NULL for none. */
struct pcrf_session *pcrf_session_of(struct pcrf_ue *ue, uint8_t lbi);

/* decision.c */
struct bearer_qos pcrf_default_qos(const struct step *step, const struct pcrf_session *session);
void pcrf_decide(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session,
                 enum gx_answers answers);
void pcrf_judge_request(struct step *step, const struct pcrf_session *session,
                        const struct pcc_rule *asked);
/* An LBI of 0 and an empty name find a free slot. NULL for none. */
struct pcrf_rule *pcrf_installed(struct pcrf_ue *ue, uint8_t lbi, const char *name);

/* priority.c */
/* False if a call that asks for priority may not have it. */
bool pcrf_allows_priority(struct step *step);
/* Sets the session's `has_priority`. */
void pcrf_judge_priority(struct step *step, const struct pcrf_ue *ue, struct pcrf_session *session);
/* What a bearer of this ARP gets in the session. */
struct arp pcrf_raised(const struct step *step, const struct pcrf_session *session, struct arp arp);

/* media.c */
struct call_flow {
    bool in_use;
    struct media_flow flow; /* its terms include those of its component */
    bool has_own_rate;
    struct bytes unknown;
};

struct call_component {
    bool in_use;
    struct media_component component;
    struct bytes unknown;
};

struct call_media {
    struct call_component components[MAX_CALL_FLOWS];
    struct call_flow flows[MAX_CALL_FLOWS];
    struct bytes unknown;
};

extern const struct schema call_media_schema;

enum rx_result media_update(struct call_media *media, const struct rx_message *request);
/* False for a flow that needs no rule, as it has no filters. */
bool media_rule(uint8_t call, const struct call_flow *slot, uint8_t default_qci,
                struct pcc_rule *rule);

/* calls.c */
void pcrf_collect_calls(struct step *step, const struct pcrf_ue *ue, uint8_t lbi,
                        uint8_t default_qci, struct gx_rules *rules);
void pcrf_calls_lose_rules(struct step *step, struct pcrf_ue *ue, const struct gx_message *report);
void pcrf_abort_calls(struct step *step, struct pcrf_ue *ue, uint8_t lbi);
void pcrf_take_presence(struct step *step, struct pcrf_ue *ue, struct pcrf_session *session,
                        const struct presence_report *report);
