/*
 * The messages between two MMEs that are about one UE (TS 29.274 7.3). `to` and `from` are as in
 * gtp.h, and so are the gateways' F-TEIDs: one with no address is a function of this core.
 */
#pragma once

#include "common/crypto/nas_security.h"
#include "common/wire/s1ap/s1ap.h"
#include "workers/messages/gtp.h"

/* With the members that each uses. Each answer has a `cause`, and may be `silent`. */
enum s10_type {
    S10_IDENTIFICATION_REQUEST = 128,  /* guti nas */
    S10_IDENTIFICATION_RESPONSE = 129, /* imsi [context, of which only the MM part] */
    S10_CONTEXT_REQUEST = 130,         /* guti nas; or imsi validated */
    S10_CONTEXT_RESPONSE = 131,        /* imsi context data_waits; with cause 92, only imsi */
    S10_CONTEXT_ACKNOWLEDGE = 132,     /* sgw_changes; answers a response that accepts */
    /* imsi context container target radio_cause direct_forwarding [csg csg_membership] */
    S10_FORWARD_RELOCATION_REQUEST = 133,
    /* container sgw_changes bearers (ebi forward_downlink forward_uplink); or [radio_cause] */
    S10_FORWARD_RELOCATION_RESPONSE = 134,
    S10_RELOCATION_COMPLETE_NOTIFICATION = 135,
    S10_RELOCATION_COMPLETE_ACKNOWLEDGE = 136,
    S10_FORWARD_ACCESS_CONTEXT_NOTIFICATION = 137, /* container, of the eNB Status Transfer */
    S10_FORWARD_ACCESS_CONTEXT_ACKNOWLEDGE = 138,
    S10_RELOCATION_CANCEL_REQUEST = 139, /* imsi; `to` may still have TEID 0 */
    S10_RELOCATION_CANCEL_RESPONSE = 140,
};

struct s10_pdn {
    uint8_t lbi;
    struct apn apn;
    uint8_t restriction;
    bool delay_tolerant;
    bool signalling_pending;
    bool low_priority;
    struct ip_address ipv4;
    struct ip_address ipv6; /* the prefix */
    struct bit_rates ambr;
    struct tunnel pgw;
    struct reporting_orders orders;
    struct bytes local_network; /* its Local Home Network ID, with a stand-alone gateway */
    struct gtp_bearers bearers; /* ebi qos sgw pgw */
};

/* The MM context (8.38) and the PDN connections. */
struct s10_context {
    struct nas_security security; /* the receiver derives the two NAS keys */
    bool has_next_hop;
    uint8_t next_hop[KDF_KEY_SIZE];
    uint8_t chaining_count;
    uint16_t drx; /* 0 for none */
    struct bit_rates subscribed_ambr;
    struct bit_rates used_ambr;
    struct bytes ue_network_capability;
    struct bytes ms_network_capability;
    digits_t imeisv;
    struct bytes trace; /* as in gtp.h */
    struct bytes voice_settings;
    uint16_t subscribed_rfsp;
    uint16_t rfsp_in_use;

    struct tunnel sgw;
    size_t pdn_count;
    struct s10_pdn pdns[MAX_PDNS];
};

struct s10_message {
    enum s10_type type;
    enum gtp_cause cause;
    struct tunnel to;
    struct tunnel from;
    bool silent;
    uint8_t reference; /* not on the wire: an answer has that of its request */

    imsi_t imsi;
    struct guti guti;
    struct bytes nas; /* the whole Attach or TAU Request, with its MAC */
    bool validated;   /* the new MME has authenticated the UE */
    const struct s10_context *context;
    bool data_waits; /* at the S-GW, in extended buffering */

    struct s1ap_target target; /* in any request, its TAI has the selected PLMN */
    struct cell_csg csg;       /* of the target cell: only its id is on the wire */
    enum csg_membership csg_membership;
    struct bytes container; /* as S1AP carries it */
    bool has_radio_cause;
    enum s1ap_cause radio_cause;
    bool direct_forwarding;
    bool sgw_changes;
    struct gtp_bearers bearers;
};

static inline void s10_send(struct step *step, const struct s10_message *message)
{
    step_post(step, S10_TO_MME, message, sizeof *message);
}
