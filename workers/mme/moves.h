/* The part of the MME's section that is in use only while a UE moves. Its enums are stored. */
#pragma once

#include "workers/messages/s10.h"
#include "workers/mme/offload_state.h"

enum access_priority { PRIORITY_NORMAL, PRIORITY_LOW, PRIORITY_HIGH };

/* An S1 connection, and where it was last heard from. */
struct link {
    struct connection connection;
    struct tai tai;
    struct ecgi ecgi;
    enum access_priority priority;
    struct cell_csg csg;       /* with the membership that its eNodeB goes by */
    struct ip_address gateway; /* in its eNodeB */
    bool is_relay;
    struct local_offer local;
};

/* What the keys of the UE's next eNodeB come from. */
struct access_keys {
    bool exist;
    uint8_t kasme[KDF_KEY_SIZE];
    uint8_t next_hop[KDF_KEY_SIZE];
    uint8_t chaining_count;
    uint8_t ue_lag;      /* how many hops the UE may be behind */
    uint8_t enb_lag;     /* and the latest key that its eNodeB has */
    uint64_t offered_to; /* the one eNodeB that may know this hop, while the UE has not tried it */
};

/* With the steps of TS 23.401 5.5.1.2.2 whose answer each awaits. */
enum handover_stage {
    NO_HANDOVER,
    HANDOVER_ASKING,         /* 3: the target MME */
    HANDOVER_CREATING,       /* 4: a new S-GW */
    HANDOVER_REQUESTING,     /* 5: the target eNodeB */
    HANDOVER_TARGET_DETOURS, /* 6 */
    HANDOVER_SOURCE_DETOURS, /* 8 */
    HANDOVER_EXECUTING,      /* 9: the UE */
    HANDOVER_SWITCHING,      /* 15, and all of an X2 handover: the gateways */
    HANDOVER_OFFERED,        /* no handover, but step 5 of 5.3.3.1: another MME has the context */
};

struct moving_bearer {
    uint8_t ebi;
    struct tunnel enb;
    struct tunnel forward_downlink; /* the entrance of the detour, as far as it is built */
    struct tunnel forward_uplink;
};

struct handover {
    enum handover_stage stage;
    struct timer timer;
    struct tunnel peer; /* the other MME, if there is one */
    uint8_t choice;     /* how many MMEs or frontends have been tried */
    uint64_t first_frontend;
    uint32_t token; /* of the OUTPUT_OPEN, or the reference of the request on S10 */
    struct s1ap_global_enb_id enb;
    struct link target;
    enum s1ap_cause cause;
    struct bytes container; /* that is next to be passed on */
    struct bit_rates ue_ambr;

    bool indirect;
    bool has_source_detours;
    bool has_target_detours;
    bool leaves_sgw;
    bool source_is_gone;
    uint16_t admitted; /* bit n is EBI n */
    uint16_t refused;
    struct moving_bearer bearers[MAX_BEARERS]; /* by EBI */

    /* While switching. */
    struct tunnel former_sgw;
    bool has_modified;
    bool is_acknowledged;
    bool corrects_capabilities;
    struct bytes unknown;
};

enum sgw_stage { SGW_UNCHANGED, SGW_CREATING, SGW_READY };

struct new_uplink {
    uint8_t ebi;
    struct tunnel tunnel;
};

struct sgw_change {
    enum sgw_stage stage;
    struct tunnel sgw;
    struct place place;
    bool switches_path;
    bool gives_tunnels; /* of an eNodeB */
    uint8_t choice;
    uint8_t asked; /* the LBI and the reference of the request under way */
    uint8_t attempt;
    uint16_t accepted;                      /* bit n is LBI n */
    struct new_uplink uplinks[MAX_BEARERS]; /* by EBI */
    struct bytes unknown;
};

struct left_detours {
    bool exist;
    struct tunnel sgw;
};

/* It outlasts the rest of the section. */
struct leftovers {
    struct timer timer;
    struct connection connection;
    struct left_detours detours[2];
    struct tunnel sgw;
    uint16_t sessions; /* at that S-GW; bit n is LBI n */
    struct bytes unknown;
};

/* A tracking area update waits for the old MME, and then for the gateways and the HSS. */
enum tau_stage { NO_TAU, TAU_CONTEXT, TAU_UPDATING };

extern const struct schema connection_schema, link_schema, access_keys_schema, handover_schema,
    sgw_change_schema, leftovers_schema;
