/*
 * A request edits a copy of a session's rules, which is then checked as a whole. Only a draft that
 * passes is installed, so a failed request changes nothing.
 */
#pragma once

#include "userplane/session.h"

/* The result of a request, as its response tells it. */
struct verdict {
    uint8_t cause;
    uint16_t offending_ie;
    struct pfcp_rule_id failed_rule;
};

struct draft {
    struct rules rules;
    struct pdr pdrs[PFCP_MAX_PDRS];
    struct far fars[PFCP_MAX_FARS];
    struct qer qers[PFCP_MAX_QERS];
    struct urr urrs[PFCP_MAX_URRS];

    const struct config *config;
    struct verdict verdict;
    const char *problem; /* for the log */
};

/* For a session whose APN the configuration does not have. */
extern const struct apn_config no_apn;

/* Starts from `base`, or from nothing for NULL. False leaves the reason in the draft. */
bool draft_rules(struct draft *draft, const struct config *config, const struct rules *base,
                 const struct pfcp_message *request);

/* Returns false. */
bool draft_refuse_pdr(struct draft *draft, uint32_t id, const char *problem);
