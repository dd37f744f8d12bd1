/*
 * The PDN GW: it gives out addresses, and turns the PCRF's rules into bearers.
 *
 * Each rule is bound to a bearer, and a bearer's QoS and TFT follow from its rules. Whenever they
 * differ from what the UE has, the P-GW starts the procedure of TS 23.401 5.4 that closes the gap.
 */
#pragma once

#include "workers/gateway.h"
#include "workers/pgw/aaa.h"
#include "workers/pgw/credit.h"

struct pdn_addresses {
    struct lease ipv4;
    struct lease ipv6;
};

/* Of admission; session.c has their order. In stored records. */
enum pgw_stage { STAGE_NONE, STAGE_APN, STAGE_ADDRESSES, STAGE_POLICY, STAGE_CREDIT, STAGE_AAA };

/* TS 23.401 5.9.2. Each set is of enum location_changes. */
struct location_watch {
    bool mme_cannot;
    uint8_t for_pcrf;
    uint8_t wanted;     /* for the PCRF or by the APN */
    struct place place; /* only while something is wanted */
    uint8_t csg_kinds;  /* enum csg_reporting */
    struct cell_csg csg;
};

/* See bearer_location.c. */
struct bearer_locating {
    bool for_records;
    bool for_pcrf;
    bool is_owed; /* to the PCRF, for its latest decision */
};

/* See presence.c. */
struct presence_watch {
    struct presence_order order;
    uint8_t revision;
    uint8_t status;
};

struct pgw_session {
    uint8_t lbi;
    uint16_t serial;
    uint8_t node; /* its user plane */
    struct tunnel sgw;
    struct apn apn;
    uint8_t pdn_type;
    struct charging_facts facts;
    struct pdn_addresses addresses;
    bool is_emergency;
    bool delay_tolerant; /* as the MME was told */
    struct location_watch watch;
    struct bearer_locating locating;
    struct presence_watch presence;
    bool is_paused; /* its downlink is not counted (TS 23.401 5.3.6A) */
    bool may_pause;

    /* Until it is admitted. */
    enum pgw_stage stage;
    struct bytes request;
    struct bytes response;

    /* What the S-GW gets once the user plane has followed. */
    struct bytes held;
    uint16_t owed_bearers; /* a Modify Bearer Response about these; bit n is EBI n */

    /* What the PCRF has authorised; the default bearer has what is in force. */
    struct bearer_qos qos;
    struct bit_rates ambr;

    bool out_of_step;         /* some bearer may differ from its rules */
    bool awaits_ue;           /* which could not be reached for that */
    struct timer retry_timer; /* or was in a handover */
    uint8_t pti;              /* of the UE's request that is being served */
    uint8_t pti_ebi;          /* the bearer that it names */
    uint8_t pending_pti;      /* the same two, while the PCRF is asked */
    uint8_t pending_ebi;
    struct bytes unknown;
};

/* What the UE and the eNodeB know of a bearer. */
struct bearer_terms {
    struct bearer_qos qos;
    struct bytes tft;         /* a dedicated bearer's filters, as "create new TFT" */
    struct bit_rates ambr;    /* the default bearer carries the APN-AMBR */
    uint8_t reported_changes; /* and what the MME is to report */
    uint8_t presence_revision;
};

struct pgw_bearer {
    uint8_t lbi;
    uint8_t reference; /* 0 for the default bearer */
    uint8_t ebi;       /* 0 until it is created */
    uint32_t teid;
    struct tunnel sgw; /* of another node's S-GW */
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
    uint32_t teid_block;
    uint8_t next_teid;
    uint16_t last_serial;
    struct place last_place; /* both only if some session's bearers are located */
    struct ue_time_zone zone;
    struct pgw_session sessions[MAX_PDNS];
    struct aaa_tie aaa_ties[MAX_AAA_TIES];
    struct pgw_bearer bearers[MAX_BEARERS];
    struct pgw_rule rules[MAX_RULES];
    struct account accounts[MAX_ACCOUNTS];
    struct bytes unknown;
};

extern const struct schema pgw_ue_schema, pdn_addresses_schema;

bool pgw_in_use(const struct pgw_ue *ue);

void pgw_receive_s5(struct step *step, struct pgw_ue *ue, const struct gtp_message *message);
void pgw_receive_gx(struct step *step, struct pgw_ue *ue, const struct gx_message *message);
void pgw_advance(struct step *step, struct pgw_ue *ue);
uint64_t pgw_deadline(const struct pgw_ue *ue);
void pgw_expire(struct step *step, struct pgw_ue *ue);

/* Ends a connection from this side. `cause` may be 0. */
void pgw_end_session(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                     enum gtp_cause cause);
/* Has the UE connect anew wherever it uses a drained user plane. */
void pgw_vacate(struct step *step, struct pgw_ue *ue);
/* The same wherever a reload has taken its APN or its address away. */
void pgw_review(struct step *step, struct pgw_ue *ue);

/* What the user plane has done. */
void pgw_session_in_place(struct step *step, struct pgw_ue *ue, struct pgw_session *session);
void pgw_all_in_place(struct step *step, struct pgw_ue *ue);
void pgw_user_plane_silent(struct step *step, struct pgw_ue *ue);

/* For Sx. NULL, or empty, when there is none. */
const struct pgw_session *pgw_find_session(const struct pgw_ue *ue, uint8_t lbi);
/* A set of enum filter_direction. */
uint8_t pgw_closed_ways(const struct pgw_ue *ue, uint8_t lbi, uint8_t reference, uint8_t filter_id);
