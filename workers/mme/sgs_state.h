/* A UE's SGs association (TS 29.118 4.3), as its record keeps it. sgs.h has the procedures. */
#pragma once

#include "workers/step.h"

enum sgs_state { SGS_NULL, SGS_UPDATE_REQUESTED, SGS_ASSOCIATED };

/* Why an association ends. */
enum sgs_detach {
    SGS_NO_DETACH,
    SGS_NETWORK_DETACH,
    SGS_EPS_DETACH,
    SGS_EPS_NOT_ALLOWED,
    SGS_IMSI_DETACH,
    SGS_COMBINED_DETACH,
    SGS_IMPLICIT_DETACH,
};

struct sgs_association {
    uint8_t state;
    uint8_t mme_code; /* of the frontend whose name the VLR has */
    uint16_t lac;     /* with the IMSI, it tells the MSC */
    bool sms_only;
    bool unreliable; /* VLR-Reliable is false */
    bool alerts;     /* NEAF */
    bool wants_reattach;
    struct bytes classmark;

    struct timer timer;    /* Ts6-1, or that of the detach indication */
    bool is_answered;      /* and the UE has yet to be told */
    uint8_t refusal;       /* the EMM cause to tell it */
    struct bytes identity; /* from the VLR, until the UE has it */
    uint8_t detach;        /* that the VLR has yet to acknowledge */
    bool owes_detach_accept;

    struct bytes page; /* the Paging Request being served */
    uint8_t service;   /* that it is for */
    bool is_paged;     /* on the radio */
    bool is_reported;  /* to the VLR, by a Service Request */
    uint8_t fallback;  /* the CS Fallback Indicator that its eNodeB is to get */
    bool is_emergency; /* that fallback */
    struct timer page_timer;
    struct timer hold_timer; /* keeps a connection with no bearers open */
    struct bytes unknown;
};

extern const struct schema sgs_association_schema;
