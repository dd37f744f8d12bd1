/*
 * Sx (TS 23.214): keeps the user plane equal to what the S-GW and the P-GW want.
 *
 * No procedure sends PFCP. After each step this module derives every session's rules from the two
 * gateways' contexts, compares them with what it last sent, and sends the difference, one request
 * at a time. In any doubt (a timeout, an error, a restart of the user plane) it establishes the
 * session anew, with the same SEID and TEIDs. That is design rule 12.
 */
#pragma once

#include "workers/pgw/pgw.h"
#include "workers/sgw/sgw.h"

enum { MAX_SX_SESSIONS = MAX_PDNS };

struct sx_session {
    uint16_t serial;          /* of the S-GW's session */
    uint64_t user_plane_seid; /* 0 while it is not known to be established */
    uint32_t epoch;           /* of the user plane that it was sent to */
    uint8_t discards;
    struct bytes rules; /* an id and a digest for each rule that was sent */
    struct pdn_addresses addresses;
    struct bytes unknown;
};

struct sx_ue {
    struct sx_session sessions[MAX_SX_SESSIONS];

    /* The request under way, while the timer runs. */
    struct timer timer;
    uint32_t token;
    uint16_t serial;
    uint32_t epoch;
    uint64_t frontend;
    struct bytes unknown;
};

extern const struct schema sx_ue_schema;

bool sx_in_use(const struct sx_ue *ue);

void sx_advance(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw, const struct pgw_ue *pgw);
void sx_expire(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw);
void sx_receive_response(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw,
                         const struct event_item *event);
void sx_receive_report(struct step *step, struct sx_ue *ue, struct sgw_ue *sgw,
                       const struct pgw_ue *pgw, struct bytes pdu);
