/*
 * The Serving GW: it owns the S1-U tunnels, and relays between S11 and S5.
 *
 * It tells a peer of a new tunnel, or that the old ones are released, only once the user plane has
 * followed. So no packet meets a tunnel that is not there yet, or not any more.
 *
 * A session on the same node as this core's P-GW has no tunnels of its own: the eNodeB is given the
 * P-GW's, and packets take one hop.
 */
#pragma once

#include "workers/gateway.h"

/* Of the P-GW's charging: see charging_pause.c. */
struct sgw_pause {
    bool is_enabled;
    bool is_wanted;
    bool is_told; /* that it is to pause */
    bool awaits_answer;
};

struct sgw_session {
    uint8_t lbi;
    uint16_t serial;
    struct tunnel pgw;
    uint8_t attempt;     /* the `reference` of the MME's Create Session Request */
    uint8_t own_attempt; /* and that of ours, until the P-GW has answered it */
    uint16_t tac;
    uint8_t node; /* its user plane; with this core's P-GW, 0 until that has answered */
    bool shares_node;
    bool notifies; /* of downlink data: not before the first Modify Bearer Request */
    struct bytes held;

    /* A Modify Bearer Request on S5. */
    bool is_news;       /* the P-GW has yet to hear of this S-GW */
    bool pgw_awaits_ue; /* it was turned down because the UE was away, or moving */
    bool has_new_network;
    bool must_tell_pgw;
    bool ue_available; /* as the MME has said */
    bool awaits_pgw;
    struct place place;
    struct bytes report; /* the MME's request, packed, if it has a report for the P-GW */
    struct sgw_pause pause;

    /* The response that the MME gets once the user plane and the P-GW have followed. */
    enum gtp_type owed;
    uint8_t owed_lbi;
    uint16_t owed_bearers; /* bit n is EBI n */

    /* For charging records. */
    struct charging_facts facts;
    struct apn apn;
    struct ip_address ipv4;
    struct ip_address ipv6;
    struct bytes unknown;
};

struct sgw_bearer {
    uint8_t lbi;
    uint8_t ebi;       /* 0 until the MME has chosen it */
    uint8_t reference; /* the P-GW's, until then */
    uint32_t teid;     /* S1-U */
    uint32_t s5_teid;
    struct tunnel enb;
    struct tunnel pgw;
    uint32_t charging_id;
    struct bearer_qos qos; /* both without their bit rates */
    struct bearer_qos next_qos;
    struct bytes unknown;
};

/* Where one bearer's packets are passed on to during a handover (TS 23.401 5.5.1.2.2 step 8). */
struct sgw_detour {
    uint8_t ebi;
    struct tunnel downlink;
    struct tunnel uplink;
};

struct sgw_forwarding {
    uint16_t serial; /* 0 when there is none */
    uint8_t node;
    uint32_t teid_block;
    bool owes_response;
    struct tunnel mme; /* that asked for it, which need not be the UE's */
    struct sgw_detour detours[MAX_BEARERS];
    struct bytes unknown;
};

/* TS 23.401 4.3.17.7 */
struct extended_buffering {
    uint64_t until_ms; /* the DL Data Buffer Expiration Time */
    uint16_t packets;  /* 0 when the MME suggests no number */
};

struct sgw_ue {
    uint8_t index; /* which of the record's S-GWs this is; not stored */
    struct tunnel mme;
    uint32_t teid_block; /* for S1-U; the next one is for S5 */
    uint8_t next_teid;
    uint16_t last_serial;
    uint8_t discards; /* grows whenever the buffered packets are to be dropped */
    bool owes_release_response;
    uint8_t notified_ebi; /* of the Downlink Data Notification that the UE has yet to answer */
    struct extended_buffering buffering;
    struct sgw_session sessions[MAX_PDNS];
    struct sgw_bearer bearers[MAX_BEARERS];
    struct sgw_forwarding forwarding;
    struct bytes unknown;
};

extern const struct schema sgw_ue_schema;

static inline bool sgw_in_use(const struct sgw_ue *ue)
{
    return ue->last_serial != 0;
}

void sgw_receive_s11(struct step *step, struct sgw_ue *ue, const struct gtp_message *message);
void sgw_receive_s5(struct step *step, struct sgw_ue *ue, const struct gtp_message *message);

/* Has the UE connect anew wherever it uses a drained user plane. */
void sgw_vacate(struct step *step, struct sgw_ue *ue);

/* For Sx. NULL when there is none. */
const struct sgw_session *sgw_find_session(const struct sgw_ue *ue, uint8_t lbi);
uint32_t sgw_forwarding_teid(const struct step *step, const struct sgw_ue *ue, uint8_t ebi,
                             bool uplink);

/* What the user plane has done. */
void sgw_session_in_place(struct step *step, struct sgw_ue *ue, struct sgw_session *session);
void sgw_forwarding_settled(struct step *step, struct sgw_ue *ue, enum gtp_cause cause);
void sgw_all_in_place(struct step *step, struct sgw_ue *ue);
void sgw_session_refused(struct step *step, struct sgw_ue *ue, struct sgw_session *session);
void sgw_user_plane_silent(struct step *step, struct sgw_ue *ue);
void sgw_downlink_data(struct step *step, struct sgw_ue *ue, const struct sgw_bearer *bearer);
/* It has dropped as many packets as it was to report. */
void sgw_pause_begin(struct step *step, struct sgw_ue *ue, struct sgw_session *session);
void sgw_tunnel_failed(struct step *step, struct sgw_ue *ue, const struct tunnel *tunnel);
