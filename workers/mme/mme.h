/*
 * The MME's section of a record (TS 23.401 5.7.2), and what the engine calls.
 *
 * Two ideas carry all the procedures:
 *
 * Vetting. Whoever cannot prove its identity with a MAC is identified and authenticated on the
 * side, in `vetting`. The registered context is untouched until that succeeds (design rule 11).
 *
 * Advancing. A procedure that needs the UE only records what it wants. After every message,
 * advance.c sees what is possible now: page, set up the context, signal a bearer, or release. So
 * each procedure works for idle UEs, and waits out a collision, with no code of its own for that.
 */
#pragma once

#include "common/crypto/nas_security.h"
#include "workers/messages/s6a.h"
#include "workers/mme/moves.h"
#include "workers/mme/power_saving.h"
#include "workers/mme/rfsp.h"
#include "workers/mme/sgs_state.h"
#include "workers/outcomes/attempts.h"

/* The values of these enums are in stored records. */
enum emm_state {
    EMM_DEREGISTERED,
    EMM_ATTACHING,
    EMM_REGISTERED,
    EMM_DETACHING,
    EMM_ARRIVING, /* its context has come from another MME, whose UE it still is for the gateways */
};

enum access_state { ACCESS_NONE, ACCESS_REQUESTED, ACCESS_UP }; /* the eNodeB's UE context */

enum emm_answer {
    NO_ANSWER,
    ANSWER_ESM_INFORMATION,
    ANSWER_ATTACH_COMPLETE,
    ANSWER_TAU_COMPLETE,
    ANSWER_GUTI_COMPLETE,
    ANSWER_DETACH_ACCEPT,
    ANSWER_IMSI_DETACH_ACCEPT,
};

enum vetting_stage {
    NOT_VETTING,
    VETTING_IDENTITY,
    VETTING_VECTOR,
    VETTING_CHALLENGE,
    VETTING_SECURITY_MODE,
    VETTING_OLD_MME,
    VETTING_NULL_SECURITY = 110,
};

enum home_answer { AWAITS_NOTHING, AWAITS_EQUIPMENT_STATUS, AWAITS_LOCATION, AWAITS_RESTORATION };

enum bearer_state {
    BEARER_ACTIVE,
    BEARER_CREATING, /* a default bearer, in the gateways */
    BEARER_ACTIVATING,
    BEARER_MODIFYING,
    BEARER_DEACTIVATING,
};

/* A NAS message that is sent again until it is answered, each time under a new COUNT. */
struct nas_request {
    struct bytes plain;
    struct timer timer;
};

struct vetting {
    enum vetting_stage stage;
    struct link link;
    struct bytes request; /* the NAS message to act on afterwards; empty to re-authenticate */
    struct nas_request pending;
    struct eps_vector vector;
    uint8_t ksi;
    struct bytes auts;       /* of the one resynchronisation that is allowed */
    struct bytes stale_res;  /* of a challenge that was open when the store rolled back */
    struct bytes other_xres; /* in place of the vector's, when it is of another size */

    /* With the GUTI of another MME. */
    struct bytes pdu; /* the request with its MAC */
    uint8_t choice;
    uint8_t reference;
    struct bytes context; /* what that MME gave, as a stored section */

    /* Of an emergency caller who goes unauthenticated. */
    imsi_t claimed_imsi;
    digits_t imeisv;

    uint64_t began_ms; /* of the attempt, while it is handed to another record */
    struct bytes unknown;
};

/* Dealings with an HSS or an EIR. With this core's own, it is all zero between steps. */
struct home {
    struct s6a_node hss; /* that accepted the location */
    uint8_t mme_code;    /* of the frontend whose Origin-Host it has */
    enum home_answer awaited;
    bool unconfirmed; /* the HSS has restarted since */
    struct bytes unknown;
};

struct emergency {
    bool attached;       /* for emergency service alone */
    imsi_t claimed_imsi; /* and not proved */
    struct bytes unknown;
};

struct csg_watch {
    struct timer timer; /* until its membership expires or, if it `evicts`, until the release */
    bool evicts;
    struct bytes unknown;
};

/* See location_reporting.c. */
struct locating {
    bool enb_follows; /* it reports each change of cell */
    bool enb_refuses; /* and is asked nothing more */
    bool is_asked;    /* for one report */
    bool is_paged;
    struct timer timer; /* while someone waits */
    struct bytes hss;   /* the packed envelope of its request, if it is among them */
    struct bytes fix;   /* the last result, packed */
    struct bytes unknown;
};

/* See trace_activation.c. */
struct tracing {
    struct bytes data;           /* a struct trace_data, packed; empty for none */
    struct s1ap_trace_id at_enb; /* of session 0 if its eNodeB has none */
    bool is_news;                /* to that eNodeB */
    struct bytes unknown;
};

struct mme_pdn {
    uint8_t lbi;
    struct apn apn;
    uint8_t pdn_type;
    uint8_t restriction;
    struct bit_rates ambr;
    bool low_priority;  /* TS 23.401 4.3.17.4: only for charging records */
    uint8_t type_cause; /* why the subscription narrowed the PDN type */
    /* Digests of the subscription's terms: for the first the bearer is modified, for the second the
     * connection ends. */
    uint32_t qos_terms;
    uint32_t address_terms;
    struct tunnel pgw;
    struct ip_address ipv4;
    struct ip_address ipv6;
    uint8_t reports; /* what its P-GW has ordered: see change_reporting.h */
    struct place reported_place;
    struct cell_csg reported_csg;
    bool csg_is_reported; /* else what the P-GW has is not known here */
    uint8_t reported_presence;
    struct presence_order presence;
    struct bytes request; /* for another gateway, while the first has not answered */
    uint8_t pgw_choice;
    bool is_emergency;
    uint8_t offload; /* an enum offload_kind */
    bool delay_tolerant;
    bool signalling_pending; /* its P-GW holds a procedure until it hears that the UE is back */
    struct bytes unknown;
};

struct mme_bearer {
    uint8_t ebi;
    uint8_t lbi;
    struct bearer_qos qos;
    struct tunnel sgw;
    struct tunnel enb;
    struct tunnel pgw;

    /* The procedure under way. It ends when both the UE and the eNodeB have answered. */
    enum bearer_state state;
    struct nas_request pending; /* whose timer runs once it has been signalled */
    bool awaits_ue;
    bool awaits_enb;
    uint8_t interruptions; /* connections that ended after it was signalled on them */
    bool undoes;           /* a modification that the UE refused */
    bool is_answered;      /* a deactivation that the gateways have not waited for */
    uint8_t reference;
    uint8_t pti;
    struct bearer_qos next_qos;
    struct bit_rates next_ambr;
    struct bytes unknown;
};

struct mme_ue {
    enum emm_state state;
    bool located; /* at the HSS */
    struct home home;
    struct bytes profile;
    bool profile_changed;
    uint8_t modification_pti; /* of its last request for resources, unless that was an allocation */

    struct plmn plmn; /* where it is registered; only on a core that operators share */
    uint8_t mme_code;
    uint32_t m_tmsi;
    uint32_t offered_m_tmsi; /* valid too, until the UE shows which one it has */
    uint8_t offered_mme_code;
    digits_t imeisv;
    struct bytes ue_network_capability;
    struct bytes ms_network_capability;
    uint16_t drx;
    struct rfsp rfsp;
    struct bytes tacs; /* the TAI list, two octets each */
    uint32_t t3412_seconds;

    /* A context is absent when its integrity algorithm is 0, unless it `is_null`. */
    struct nas_security security;
    struct nas_security offered_security; /* current once the UE uses it */
    uint32_t kenb_count;
    uint8_t counts_skipped; /* after rollbacks, since the last downlink message */

    struct link link; /* with no connection, the UE is ECM-IDLE */
    enum access_state access;
    struct timer access_timer;
    uint16_t erabs;       /* that the eNodeB has or was asked for; bit n is EBI n */
    uint16_t stale_erabs; /* whose bearers are gone */
    struct bit_rates ue_ambr;

    /* The connection that is released as soon as the S-GW has stopped sending to it. */
    struct connection releasing;
    uint16_t release_cause;
    struct timer release_timer;

    struct vetting vetting;
    enum emm_answer awaited;
    struct nas_request pending;
    struct bytes attach_request; /* both only while attaching */
    struct bytes pdn_request;
    uint8_t detach_type;
    uint8_t detach_cause;

    /* Wishes, for advance.c. */
    bool wants_access;  /* the UE's, for this connection */
    bool wants_contact; /* the network's: worth paging for */
    bool wants_authentication;
    bool wants_new_guti;
    bool wants_restrictions; /* its eNodeB has an old Handover Restriction List */
    bool wants_offload;
    struct timer offload_timer;
    uint64_t offloaded_ms;

    struct timer paging_timer;
    uint8_t paging_priority; /* 1 is the highest; 0 for none */
    struct timer reachability_timer;
    bool unreachable;      /* the Paging Proceed Flag is clear */
    bool reports_activity; /* URRP-MME */
    struct power_saving power_saving;

    struct emergency emergency;
    struct locating locating;
    struct tracing tracing;
    struct csg_watch csg;
    bool uses_donor; /* it is a relay node, whose gateways are in its eNodeB */
    struct offload offload;

    struct access_keys access_keys;
    struct handover handover;
    struct sgw_change sgw_change;
    struct leftovers leftovers;
    struct timer pause_timer; /* while its eNodeB hands it over, or a piggybacked request comes */
    enum tau_stage tau_stage;
    struct bytes tau_request;
    struct sgs_association sgs;

    struct tunnel sgw;
    uint8_t sgw_choice;
    uint16_t modifying; /* LBIs whose Modify Bearer Response a move waits for */
    struct mme_pdn pdns[MAX_PDNS];
    struct mme_bearer bearers[MAX_BEARERS]; /* by EBI */
    struct bytes unknown;
};

extern const struct schema mme_ue_schema;

bool mme_in_use(const struct mme_ue *ue);
uint64_t mme_deadline(const struct mme_ue *ue);

void mme_receive_s1ap(struct step *step, struct mme_ue *ue, const struct event_item *event);
void mme_receive_identified(struct step *step, struct mme_ue *ue, const struct event_item *event);
void mme_receive_s11(struct step *step, struct mme_ue *ue, const struct gtp_message *message);
void mme_receive_opened(struct step *step, struct mme_ue *ue, const struct event_item *event);
void mme_receive_s10(struct step *step, struct mme_ue *ue, const struct s10_message *message);
void mme_receive_s6a(struct step *step, struct mme_ue *ue, const struct s6a_message *message);
void mme_receive_s13(struct step *step, struct mme_ue *ue, const struct s6a_message *answer);
void mme_receive_sgs(struct step *step, struct mme_ue *ue, const struct event_item *event);
void mme_receive_command(struct step *step, struct mme_ue *ue, uint64_t command);

void mme_lose_connection(struct step *step, struct mme_ue *ue, struct connection connection);
/* Loses the connections whose frontend is dead. */
void mme_check_frontend(struct step *step, struct mme_ue *ue);
/* The store may have forgotten messages that were sent. */
void mme_survive_rollback(struct step *step, struct mme_ue *ue);

void mme_expire(struct step *step, struct mme_ue *ue);
void mme_advance(struct step *step, struct mme_ue *ue);
/* Fails the attempts that are no longer under way, and forgets what was blamed. */
void mme_close_attempts(struct step *step, struct mme_ue *ue);
