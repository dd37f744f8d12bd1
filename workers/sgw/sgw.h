/*
 * The Serving GW: it owns the S1-U tunnels, and relays between S11 and S5.
 *
 * It tells the MME of a new tunnel, or that the old ones are released, only once the user plane
 * has followed. So no packet meets a tunnel that is not there yet, or not any more.
 */
#pragma once

#include "workers/messages/gtp.h"

struct sgw_session {
    uint8_t lbi;
    uint16_t serial; /* tells it from earlier sessions with the same LBI */
    bool notifies;   /* of downlink data: not before the first Modify Bearer Request */
    uint16_t tac;
    uint8_t sgw_u; /* the ids of its user planes, once the P-GW has answered */
    uint8_t pgw_u;
    struct bytes held; /* messages for the MME, each after its length, waiting for the user plane */
    struct bytes unknown;
};

struct sgw_bearer {
    uint8_t lbi;
    uint8_t reference; /* the P-GW's; 0 for the default bearer */
    uint8_t ebi;       /* 0 until the MME has chosen it */
    uint32_t teid;     /* for the uplink, at each of its user planes */
    uint32_t s5_teid;  /* for the downlink, where the S-GW-U is a node of its own */
    struct tunnel enb;
    struct bytes unknown;
};

struct sgw_ue {
    uint32_t teid_block; /* even: the next one is for S5 */
    uint8_t next_teid;
    uint16_t next_serial;
    uint8_t discards; /* grows whenever the buffered packets are to be dropped */
    bool owes_release_response;
    struct sgw_session sessions[MAX_PDNS];
    struct sgw_bearer bearers[MAX_BEARERS];
    struct bytes unknown;
};

extern const struct schema sgw_ue_schema;

static inline bool sgw_in_use(const struct sgw_ue *ue)
{
    return ue->teid_block != 0;
}

void sgw_receive_s11(struct step *step, struct sgw_ue *ue, const struct gtp_message *message);
void sgw_receive_s5(struct step *step, struct sgw_ue *ue, const struct gtp_message *message);

/* Has the UE connect anew wherever it uses a drained user plane. */
void sgw_vacate(struct step *step, struct sgw_ue *ue);

/* What the user plane has done. */
void sgw_session_in_place(struct step *step, struct sgw_session *session);
void sgw_all_in_place(struct step *step, struct sgw_ue *ue);
void sgw_session_refused(struct step *step, struct sgw_ue *ue, struct sgw_session *session);
void sgw_user_plane_silent(struct step *step, struct sgw_ue *ue);
void sgw_downlink_data(struct step *step, struct arp arp);
void sgw_tunnel_failed(struct step *step, struct sgw_ue *ue, const struct tunnel *tunnel);
