/* A PDN connection as PFCP rules, and how they differ from those that were sent. */
#pragma once

#include "common/wire/pfcp/pfcp.h"
#include "workers/sx/sx.h"

enum { RULE_SUMMARY_SIZE = 6 };

/* Room for one session's rules and for the lists of one message. It needs no initialising. */
struct sx_rules {
    size_t pdr_count;
    size_t far_count;
    struct pfcp_pdr pdrs[PFCP_MAX_PDRS];
    struct pfcp_far fars[PFCP_MAX_FARS];
    struct pfcp_storage lists;
    uint8_t summary[RULE_SUMMARY_SIZE * (PFCP_MAX_PDRS + PFCP_MAX_FARS)];
};

/* Returns their summary, which is equal whenever the rules are. */
struct bytes sx_rules_derive(const struct step *step, const struct sgw_ue *sgw,
                             const struct sgw_session *session, const struct pgw_ue *pgw,
                             const struct pgw_session *pdn, struct sx_rules *rules);

/* The reference of the bearer that a PDR belongs to. */
uint8_t sx_pdr_bearer(uint16_t pdr);

/* Fills in the lists of `message` that lead from the summary `sent` to the summary `wanted`. */
void sx_rules_compare(struct sx_rules *rules, struct bytes sent, struct bytes wanted,
                      struct pfcp_message *message);
