/* The P-GW's dealings with an APN's AAA server. They outlast a session, until its last volumes. */
#pragma once

#include "workers/messages/aaa.h"

enum { MAX_AAA_TIES = 2 * MAX_PDNS };

struct aaa_tie {
    uint16_t serial;  /* of the P-GW's session */
    bool asking;      /* a request is unanswered, which the next must not overtake */
    bool has_news;    /* volumes that the server has not been told */
    bool is_complete; /* the user plane has nothing more to report */
    struct aaa_session session;
    struct bytes unknown;
};

extern const struct schema aaa_tie_schema;

struct pgw_ue;

void pgw_receive_aaa(struct step *step, struct pgw_ue *ue, const struct aaa_message *answer);

/* For Sx. */
bool pgw_is_accounted(const struct pgw_ue *ue, uint16_t serial);
void pgw_account_usage(struct pgw_ue *ue, uint16_t serial, const struct pfcp_usage *usage);
