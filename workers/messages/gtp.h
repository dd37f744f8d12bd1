/*
 * The messages of S11 and S5 (TS 29.274), which are the same on both. A PDN connection is known by
 * its linked bearer id, the EBI of its default bearer, and a message concerns one bearer at most.
 */
#pragma once

#include "workers/step.h"

/* With the members that each uses besides `lbi`. The numbers are in stored records. */
enum gtp_type {
    /* apn pdn_type qos ambr ipv4 ipv6 pco extended_pco restriction */
    GTP_CREATE_SESSION_REQUEST = 32,
    /* cause pdn_type qos ambr ipv4 interface_id pco restriction tunnel */
    GTP_CREATE_SESSION_RESPONSE = 33,
    GTP_MODIFY_BEARER_REQUEST = 34, /* enb_tunnels */
    GTP_DELETE_SESSION_REQUEST = 36,
    GTP_MODIFY_BEARER_COMMAND = 64,              /* qos ambr, as subscribed */
    GTP_DELETE_BEARER_COMMAND = 66,              /* ebi */
    GTP_BEARER_RESOURCE_COMMAND = 68,            /* pti [ebi qos] tft */
    GTP_BEARER_RESOURCE_FAILURE = 69,            /* pti [ebi] cause */
    GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE = 70, /* of the UE */
    GTP_CREATE_BEARER_REQUEST = 95,              /* reference [pti] qos tft tunnel */
    GTP_CREATE_BEARER_RESPONSE = 96,             /* reference cause ebi tunnel */
    GTP_UPDATE_BEARER_REQUEST = 97,              /* ebi [pti qos tft] ambr */
    GTP_UPDATE_BEARER_RESPONSE = 98,             /* ebi cause */
    GTP_DELETE_BEARER_REQUEST = 99,              /* ebi [pti] */
    GTP_DELETE_BEARER_RESPONSE = 100,            /* ebi */
    GTP_RELEASE_ACCESS_BEARERS_REQUEST = 170,    /* of the UE */
    GTP_RELEASE_ACCESS_BEARERS_RESPONSE = 171,   /* of the UE */
    GTP_DOWNLINK_DATA_NOTIFICATION = 176,        /* of the UE: [cause] */
};

/* Table 8.4-1 */
enum gtp_cause {
    GTP_ERROR_INDICATION_FROM_ENB = 6,
    GTP_ACCEPTED = 16,
    GTP_NEW_PDN_TYPE_BY_PREFERENCE = 18,
    GTP_NEW_PDN_TYPE_SINGLE_ADDRESS = 19,
    GTP_CONTEXT_NOT_FOUND = 64,
    GTP_SYSTEM_FAILURE = 72,
    GTP_NO_RESOURCES = 73,
    GTP_FILTER_SEMANTIC_ERROR = 76,
    GTP_FILTER_SYNTAX_ERROR = 77,
    GTP_UNKNOWN_APN = 78,
    GTP_PDN_TYPE_NOT_SUPPORTED = 83,
    GTP_ALL_ADDRESSES_OCCUPIED = 84,
    GTP_UE_NOT_RESPONDING = 87,
    GTP_UE_REFUSES = 88,
    GTP_SERVICE_DENIED = 89,
    GTP_UNABLE_TO_PAGE_UE = 90, /* the P-GW may try again once the UE is back */
    GTP_TAD_SEMANTIC_ERROR = 97,
    GTP_TAD_SYNTAX_ERROR = 98,
    GTP_COLLISION = 101,
    GTP_APN_RESTRICTION = 104,
    GTP_APN_CONGESTION = 113,
};

static inline bool gtp_accepted(enum gtp_cause cause)
{
    return cause >= GTP_ACCEPTED && cause < GTP_CONTEXT_NOT_FOUND;
}

struct gtp_message {
    enum gtp_type type;
    enum gtp_cause cause;
    uint8_t lbi;
    uint8_t ebi;
    uint8_t reference; /* names a new bearer until it has an EBI, as the P-GW's S5 TEID does */
    uint8_t pti;

    struct apn apn;
    uint16_t tac;  /* where the UE is, for choosing user planes */
    uint8_t pgw_u; /* the P-GW's choice, which stands for its S5-U tunnel */
    uint8_t pdn_type;
    uint8_t restriction;    /* in a request, the Maximum APN Restriction */
    struct ip_address ipv4; /* in a request, both are the static ones */
    struct ip_address ipv6;
    uint64_t interface_id;
    struct bytes pco;
    bool extended_pco;
    bool high_priority;   /* exempt from congestion control */
    uint32_t back_off_ms; /* with GTP_APN_CONGESTION */

    struct bearer_qos qos;
    struct bit_rates ambr;
    struct bytes tft;
    struct tunnel tunnel;             /* the sender's end of S1-U */
    const struct tunnel *enb_tunnels; /* by EBI */
};

static inline void gtp_send(struct step *step, enum route route, const struct gtp_message *message)
{
    step_post(step, route, message, sizeof *message);
}

/* Keeps all that the Create Session Response and the Create Bearer Request use. */
extern const struct schema gtp_message_schema;
