/* The messages between P-GW and PCRF (TS 23.203 7.2 to 7.4). `lbi` names the IP-CAN session. */
#pragma once

#include "workers/step.h"

enum { MAX_RULES = 16 }; /* of one subscriber, in all its sessions */

enum gx_type {
    GX_SESSION_START,    /* CCR-I: apn qos ambr, as subscribed */
    GX_SESSION_STARTED,  /* CCA-I: a decision */
    GX_QOS_CHANGE,       /* CCR-U: qos ambr, as now subscribed */
    GX_RESOURCE_REQUEST, /* CCR-U: the UE wants `rule`; one with no filters is given up */
    GX_RULE_INACTIVE,    /* CCR-U: `rule` has lost its bearer */
    GX_DECISION,         /* CCA-U or RAR */
    GX_REFUSAL,          /* CCA-U: of a resource request */
    GX_SESSION_END,      /* CCR-T */
};

struct gx_rules {
    const struct pcc_rule *items[MAX_RULES];
    size_t count;
};

struct gx_message {
    enum gx_type type;
    uint8_t lbi;
    struct apn apn;
    struct pcc_rule rule;

    /* A decision: the default bearer's QoS and the APN-AMBR, unless zero, and changes of rules. */
    struct bearer_qos qos;
    struct bit_rates ambr;
    struct gx_rules remove; /* only their names count */
    struct gx_rules install;
    bool by_ue; /* it answers a resource request */
};

static inline void gx_send(struct step *step, enum route route, const struct gx_message *message)
{
    step_post(step, route, message, sizeof *message);
}
