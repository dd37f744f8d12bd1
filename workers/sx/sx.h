/*
 * Sx (TS 23.214): keeps the user plane equal to what the S-GW and the P-GW want.
 *
 * No procedure sends PFCP. After each step this module derives every session's rules from the two
 * gateways' contexts, compares them with what it last sent, and sends the difference, one request
 * at a time. In any doubt (a timeout, an error, a restart of the node) it establishes the session
 * anew, with the same SEID and TEIDs. That is design rule 12.
 *
 * A PDN connection has one session where one node is both S-GW-U and P-GW-U, and else two.
 * Indirect forwarding takes one more.
 */
#pragma once

#include "workers/pgw/pgw.h"
#include "workers/sgw/sgw.h"

enum { MAX_SX_SESSIONS = (1 + LOCAL_SGWS) * MAX_PDNS + LOCAL_SGWS, MAX_METERS = 4 * MAX_BEARERS };

/* A bit set, and in stored records. */
enum sx_role { SX_SGW_U = 1, SX_PGW_U = 2, SX_BOTH = 3, SX_FORWARDING = 4 };

struct gateways {
    struct sgw_ue *sgws; /* LOCAL_SGWS of them */
    struct pgw_ue *pgw;
};

struct sx_session {
    uint16_t serial; /* of a gateway's session */
    uint8_t node;
    enum sx_role role;
    uint64_t user_plane_seid; /* 0 while it is not known to be established */
    uint32_t epoch;           /* of the node, when it was sent */
    bool is_in_doubt;         /* a request that was given up may have undone a later one */
    uint8_t discards;
    uint64_t buffers_until_ms;
    struct bytes rules; /* an id and a digest for each rule that was sent */
    struct apn apn;     /* these outlast the P-GW's session, for the last charging records */
    struct pdn_addresses addresses;
    struct charging_facts facts;
    struct bytes unknown;
};

/* What a URR measures: one bearer on one node, while its QoS, place and role stay the same. */
struct sx_meter {
    uint16_t urr;
    uint16_t serial;
    enum sx_role role;
    uint32_t teid; /* for the uplink, which names the bearer */
    uint32_t charging_id;
    uint8_t node;
    uint8_t ebi;
    uint8_t qci;
    uint8_t arp;
    uint16_t tac; /* as in struct charge */
    uint32_t cell;
    struct cell_csg csg;
    uint16_t period;        /* of the connection's account; 0 if it has none */
    bool closed;            /* it awaits its final report */
    bool restarted;         /* its node has, since the last report that was charged */
    uint32_t next_sequence; /* reports before this one are repeats */
    uint32_t last_start;    /* of that report */
    struct plmn network;    /* as in struct charging_facts */
    struct bytes unknown;
};

struct sx_ue {
    struct sx_session sessions[MAX_SX_SESSIONS];
    struct sx_meter meters[MAX_METERS];
    uint16_t last_urr;

    /* The request under way, while the timer runs. */
    struct timer timer;
    uint32_t token;
    uint16_t serial;
    uint8_t node;
    uint32_t epoch;
    uint64_t frontend;

    struct timer outage_timer; /* runs while a change waits for a node that is down */
    struct bytes unknown;
};

extern const struct schema sx_ue_schema;

bool sx_in_use(const struct sx_ue *ue);

static inline uint64_t sx_deadline(const struct sx_ue *ue)
{
    return earlier(ue->timer.deadline_ms, ue->outage_timer.deadline_ms);
}

void sx_advance(struct step *step, struct sx_ue *ue, const struct gateways *gateways);
void sx_expire(struct step *step, struct sx_ue *ue, const struct gateways *gateways);
void sx_receive_response(struct step *step, struct sx_ue *ue, const struct gateways *gateways,
                         const struct event_item *event);
void sx_receive_report(struct step *step, struct sx_ue *ue, const struct gateways *gateways,
                       const struct event_item *event);
