/*
 * The messages between P-GW and PCRF (TS 23.203 7.2 to 7.4). The same pass between a visited PCRF
 * and the home PCRF (S9), where the visited one speaks as its P-GW does.
 *
 * `lbi` names the IP-CAN session: for this core's P-GW by its linked bearer id, and for another
 * node by a number from GX_FIRST_FOREIGN. Each of the first three requests gets one answer.
 */
#pragma once

#include "workers/messages/gtp.h"

enum { MAX_RULES = 16 }; /* of one subscriber, in all its sessions */
enum { GX_FIRST_FOREIGN = EBI_LAST + 1 };

enum gx_type {
    GX_SESSION_START,    /* CCR-I: apn qos ambr, as subscribed; `facts` */
    GX_QOS_CHANGE,       /* CCR-U: qos ambr, as now subscribed */
    GX_RESOURCE_REQUEST, /* CCR-U: the UE wants `rule`; one with no filters is given up */
    GX_RULES_INACTIVE,   /* CCR-U: those in `remove` have no bearer, for `failure` */
    GX_SESSION_END,      /* CCR-T: [facts.place facts.zone] */
    GX_SESSION_STARTED,  /* CCA-I: a decision */
    GX_DECISION,         /* a CCA-U if it `answers`, else a RAR */
    GX_REFUSAL,          /* a CCA that `answers` with a `cause` */
    GX_RELEASE,          /* RAR: the session is to end, for `cause` */
    GX_LOCATION_CHANGE,  /* CCR-U: facts.place, and in `triggers` what has changed */
};

/* What a PCRF may want to hear of besides enum location_changes, in the same set. */
enum { CHANGES_OF_PRESENCE = 0x40, CHANGES_OF_BEARERS = 0x80 };

/* Which request a message answers. */
enum gx_answers { GX_UNASKED, GX_TO_START, GX_TO_QOS_CHANGE, GX_TO_RESOURCE_REQUEST };

enum gx_cause {
    GX_DENIED,
    GX_UNKNOWN_USER,
    GX_UNAVAILABLE, /* no answer came, or none that made sense */
    GX_FORGOTTEN,   /* the PCRF no longer knows the session */
};

/* Numbered as Rule-Failure-Code. */
enum rule_failure {
    RULE_BEARER_LOST = 0,
    RULE_UNKNOWN_NAME = 1,
    RULE_GATEWAY_MALFUNCTION = 4,
    RULE_RESOURCES_LIMITATION = 5,
    RULE_MISSING_FLOWS = 9,
    RULE_ALLOCATION_FAILURE = 10,
    RULE_INVALID_QOS = 11,
    RULE_INCORRECT_FLOWS = 12,
};

struct gx_rules {
    const struct pcc_rule *items[MAX_RULES];
    size_t count;
};

/* What a P-GW tells policy and charging about a new connection. Any of it may be absent. */
struct session_facts {
    struct ip_address ipv4;
    struct ip_address ipv6; /* its first 64 bits */
    struct subscriber_facts subscriber;
    struct place place;
    struct ue_time_zone zone;
    struct presence_report presence;
    struct ip_address sgw;
};

struct gx_message {
    enum gx_type type;
    uint8_t lbi;
    enum gx_answers answers;
    enum gx_cause cause;
    enum rule_failure failure;
    struct apn apn;
    struct session_facts facts;
    bool from_visited; /* it came over S9, and so goes no further */
    struct pcc_rule rule;

    /* A decision: the default bearer's QoS and the APN-AMBR, unless zero, and changes of rules. */
    struct bearer_qos qos;
    struct bit_rates ambr;
    struct gx_rules remove; /* only their names count */
    struct gx_rules install;
    struct reporting_action triggers; /* the moves that the PCRF wants to hear of */
    struct presence_order presence;
    bool retrieves_location; /* once its rules are in force */
};

static inline void gx_send(struct step *step, enum route route, const struct gx_message *message)
{
    step_post(step, route, message, sizeof *message);
}

/* NULL when the list has no rule of that name. */
const struct pcc_rule *gx_rule_in(const struct gx_rules *rules, const char *name);
/* Adds a copy, and returns it. NULL if the list is full, or has the name already. */
struct pcc_rule *gx_rules_add(struct step *step, struct gx_rules *rules,
                              const struct pcc_rule *rule);
void gx_rules_add_name(struct step *step, struct gx_rules *rules, const char *name);

/* An empty rule with the name and precedence of all that a UE asks for with one QCI. */
struct pcc_rule gx_ue_rule(uint8_t qci, struct arp arp);
