/* What the files of Sx share. */
#pragma once

#include "common/wire/pfcp/pfcp.h"
#include "workers/selection/userplanes.h"
#include "workers/sx/sx.h"

/* sessions.c */
struct sgw_session *sx_wanted_by(struct sgw_ue *sgw, const struct sx_session *session);
uint64_t sx_own_seid(const struct step *step, const struct sx_session *session);
void sx_send(struct step *step, struct output output, const struct pfcp_message *message);

/* rules.c: a PDN connection as PFCP rules. */
enum rule_kind { RULE_PDR, RULE_FAR, RULE_QER, RULE_URR, RULE_KINDS };

enum {
    MAX_RULE_ID = 0x3fff,
    RULE_SUMMARY_SIZE = 6, /* kind and id (2), digest (4) */
    SESSION_BAR = 1,
};

/* It needs no initialising. */
struct sx_rules {
    size_t counts[RULE_KINDS];
    struct pfcp_pdr pdrs[PFCP_MAX_PDRS];
    struct pfcp_far fars[PFCP_MAX_FARS];
    struct pfcp_qer qers[PFCP_MAX_QERS];
    struct pfcp_urr urrs[PFCP_MAX_URRS];
    uint8_t summary[RULE_SUMMARY_SIZE *
                    (PFCP_MAX_PDRS + PFCP_MAX_FARS + PFCP_MAX_QERS + PFCP_MAX_URRS)];
};

struct sx_wish {
    const struct sgw_ue *sgw;
    const struct sgw_session *access;
    const struct pgw_ue *pgw;
    const struct pgw_session *pdn;
};

/* Returns their summary, which is equal whenever the rules are. */
struct bytes sx_rules_derive(const struct step *step, struct sx_ue *ue,
                             const struct sx_session *session, const struct sx_wish *wish,
                             struct sx_rules *rules);
/* The reference of the bearer that a PDR belongs to. */
uint8_t sx_pdr_bearer(uint16_t pdr);

/* difference.c */
void summary_add(struct writer *summary, enum rule_kind kind, uint32_t id, uint64_t digest);
/* Fills in the lists of `message` that lead from the summary `sent` to the summary `wanted`. */
void sx_rules_compare(const struct sx_rules *rules, struct bytes sent, struct bytes wanted,
                      struct pfcp_storage *lists, struct pfcp_message *message);

/* charging.c */
/* The URR of a bearer as it is now; 0 if it can have none. */
uint16_t meter_for(struct sx_ue *ue, const struct sx_session *session,
                   const struct sgw_bearer *bearer, const struct bearer_qos *qos);
void meters_close_others(struct sx_ue *ue, const struct sx_session *session,
                         const struct sx_rules *rules);
void meters_restart(struct sx_ue *ue, const struct sx_session *session);
void meters_forget(struct sx_ue *ue, const struct sx_session *session, bool only_closed);
void meters_take_reports(struct step *step, struct sx_ue *ue, const struct sx_session *session,
                         struct pfcp_usage_reports reports);
