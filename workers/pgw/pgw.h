/*
 * The PDN GW: it gives out addresses, and turns the PCRF's rules into bearers.
 *
 * Each rule is bound to a bearer, and a bearer's QoS and TFT follow from its rules. Whenever they
 * differ from what the UE has, the P-GW starts the procedure of TS 23.401 5.4 that closes the gap.
 */
#pragma once

#include "workers/messages/gtp.h"
#include "workers/messages/gx.h"

struct pdn_addresses {
    struct lease ipv4;
    struct lease ipv6;
};

struct pgw_session {
    uint8_t lbi;
    struct apn apn;
    uint8_t pdn_type;
    struct pdn_addresses addresses;
    struct bytes response; /* the Create Session Response, while the PCRF is asked */

    /* What the PCRF has authorised; the default bearer has what is in force. */
    struct bearer_qos qos;
    struct bit_rates ambr;

    bool out_of_step; /* some bearer may differ from its rules */
    bool awaits_ue;   /* which could not be reached for that */
    uint8_t pti;      /* of the UE's request that is being served */
    uint8_t pti_ebi;  /* the bearer that it names */
    struct bytes unknown;
};

/* What the UE and the eNodeB know of a bearer. */
struct bearer_terms {
    struct bearer_qos qos;
    struct bytes tft;      /* a dedicated bearer's filters, as "create new TFT" */
    struct bit_rates ambr; /* the default bearer carries the APN-AMBR */
};

struct pgw_bearer {
    uint8_t lbi;
    uint8_t reference; /* 0 for the default bearer */
    uint8_t ebi;       /* 0 until it is created */
    struct bearer_terms terms;
    enum gtp_type asked; /* the request under way, or 0 */
    struct bearer_terms offered;
    bool refused; /* the last offer; there is no other until its rules change */
    struct bytes unknown;
};

struct pgw_rule {
    uint8_t lbi;
    uint8_t reference; /* of its bearer */
    bool by_ue;
    struct pcc_rule rule; /* its filters have the ids and precedences of the TFT */
    struct bytes unknown;
};

struct pgw_ue {
    struct pgw_session sessions[MAX_PDNS];
    struct pgw_bearer bearers[MAX_BEARERS];
    struct pgw_rule rules[MAX_RULES];
    struct bytes unknown;
};

extern const struct schema pgw_ue_schema, pdn_addresses_schema;

bool pgw_in_use(const struct pgw_ue *ue);

void pgw_receive_s5(struct step *step, struct pgw_ue *ue, const struct gtp_message *message);
void pgw_receive_gx(struct step *step, struct pgw_ue *ue, const struct gx_message *message);
void pgw_advance(struct step *step, struct pgw_ue *ue);

/* For Sx. NULL, or empty, when there is none. */
const struct pgw_session *pgw_find_session(const struct pgw_ue *ue, uint8_t lbi);
/* Those in force or, until it is created, those offered. */
struct bearer_terms pgw_bearer_terms(const struct pgw_ue *ue, uint8_t lbi, uint8_t reference);
bool pgw_gate_is_closed(const struct pgw_ue *ue, uint8_t lbi, uint8_t reference, uint8_t filter_id);
