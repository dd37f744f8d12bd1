/*
 * S1AP (TS 36.413), in both directions.
 *
 * Every message is one small flat struct, and its type says which members count. An optional IE is
 * absent when its member is zero or empty or, where zero is a value, when its has_ flag is false.
 * The encoder needs no flag for a mandatory IE; the decoder sets the flag of every IE that it read.
 *
 * A message owns nothing. Its strings and lists point at the caller's memory: after decoding, into
 * the PDU and the scratch area. A decoded list is as long as the peer made it (up to 256 E-RABs,
 * with repeats), so bound it before you copy it.
 */
#pragma once

#include "common/wire/bearer.h"
#include "common/wire/edrx.h"
#include "common/wire/identity.h"
#include "common/wire/s1ap/cause.h"
#include "common/wire/trace.h"

enum { S1AP_PORT = 36412, S1AP_PPID = 18, S1AP_KEY_SIZE = 32, S1AP_MAX_ENB_UE_ID = 0xffffff };

/* With the members that each uses. "ids" is both UE ids, and [these] are optional. */
enum s1ap_type {
    S1AP_UNKNOWN_MESSAGE,

    S1AP_S1_SETUP_REQUEST,  /* enb [name] supported_tas paging_drx */
    S1AP_S1_SETUP_RESPONSE, /* [name] served_gummeis capacity [diagnostics] */
    S1AP_S1_SETUP_FAILURE,  /* cause [time_to_wait diagnostics] */
    S1AP_ERROR_INDICATION,  /* [ids cause diagnostics s_tmsi] */
    S1AP_RESET,             /* cause [connections] */
    S1AP_RESET_ACKNOWLEDGE, /* [connections diagnostics] */
    S1AP_OVERLOAD_START,    /* overload_action [load_reduction] */
    S1AP_OVERLOAD_STOP,
    S1AP_PAGING, /* ue_identity_index, s_tmsi or imsi, [paging_drx] cs_domain tais [paging_priority]
                  */

    S1AP_ENB_CONFIGURATION_UPDATE,             /* [name supported_tas paging_drx] */
    S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE, /* [diagnostics] */
    S1AP_ENB_CONFIGURATION_UPDATE_FAILURE,     /* cause [time_to_wait diagnostics] */
    S1AP_MME_CONFIGURATION_UPDATE,             /* [name served_gummeis capacity] */
    S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE, /* [diagnostics] */
    S1AP_MME_CONFIGURATION_UPDATE_FAILURE,     /* cause [time_to_wait diagnostics] */

    S1AP_INITIAL_UE_MESSAGE,          /* enb_ue_id nas tai ecgi rrc_cause [s_tmsi gummei] */
    S1AP_UPLINK_NAS_TRANSPORT,        /* ids nas ecgi tai */
    S1AP_DOWNLINK_NAS_TRANSPORT,      /* ids nas [restrictions] */
    S1AP_NAS_NON_DELIVERY_INDICATION, /* ids nas cause */

    /*
     * ids ue_ambr erabs(id qos tunnel [nas]) security_capabilities security_key
     * [restrictions radio_capability masked_imeisv]
     */
    S1AP_INITIAL_CONTEXT_SETUP_REQUEST,
    S1AP_INITIAL_CONTEXT_SETUP_RESPONSE, /* ids erabs(id tunnel) [failed_erabs diagnostics] */
    S1AP_INITIAL_CONTEXT_SETUP_FAILURE,  /* ids cause [diagnostics] */

    S1AP_UE_CONTEXT_MODIFICATION_REQUEST,  /* ids [security_key ue_ambr security_capabilities] */
    S1AP_UE_CONTEXT_MODIFICATION_RESPONSE, /* ids [diagnostics] */
    S1AP_UE_CONTEXT_MODIFICATION_FAILURE,  /* ids cause [diagnostics] */

    S1AP_UE_CONTEXT_RELEASE_REQUEST,    /* ids cause */
    S1AP_UE_CONTEXT_RELEASE_COMMAND,    /* mme_ue_id [enb_ue_id: set its flag] cause */
    S1AP_UE_CONTEXT_RELEASE_COMPLETE,   /* ids [diagnostics, ecgi and tai] */
    S1AP_UE_CAPABILITY_INFO_INDICATION, /* ids radio_capability */

    S1AP_ERAB_SETUP_REQUEST,    /* ids [ue_ambr] erabs(id qos tunnel nas) */
    S1AP_ERAB_SETUP_RESPONSE,   /* ids [erabs(id tunnel) failed_erabs diagnostics, ecgi and tai] */
    S1AP_ERAB_MODIFY_REQUEST,   /* ids [ue_ambr] erabs(id qos nas [tunnel: a new uplink]) */
    S1AP_ERAB_MODIFY_RESPONSE,  /* ids [erabs(id) failed_erabs diagnostics, ecgi and tai] */
    S1AP_ERAB_RELEASE_COMMAND,  /* ids [ue_ambr] erabs(id cause) [nas] */
    S1AP_ERAB_RELEASE_RESPONSE, /* ids [erabs(id) failed_erabs diagnostics, ecgi and tai] */
    S1AP_ERAB_RELEASE_INDICATION, /* ids erabs(id cause) [ecgi and tai] */

    /* enb_ue_id mme_ue_id(the source's) erabs(id tunnel) ecgi tai security_capabilities [gummei] */
    S1AP_PATH_SWITCH_REQUEST,
    /*
     * ids next_hop next_hop_count [ue_ambr uplink_erabs(id tunnel) erabs(id cause: to be released)
     * diagnostics restrictions security_capabilities]
     */
    S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE,
    S1AP_PATH_SWITCH_REQUEST_FAILURE, /* ids cause [diagnostics] */

    S1AP_HANDOVER_REQUIRED, /* ids handover_type cause target [direct_forwarding] container */
    /* ids handover_type [erabs(id, [forwarding]) failed_erabs] container [diagnostics] */
    S1AP_HANDOVER_COMMAND,
    S1AP_HANDOVER_PREPARATION_FAILURE, /* ids cause [diagnostics] */
    /*
     * mme_ue_id handover_type cause ue_ambr erabs(id tunnel qos) container security_capabilities
     * [restrictions] next_hop next_hop_count [masked_imeisv]
     */
    S1AP_HANDOVER_REQUEST,
    /* ids erabs(id tunnel [forwarding]) [failed_erabs] container [diagnostics] */
    S1AP_HANDOVER_REQUEST_ACKNOWLEDGE,
    S1AP_HANDOVER_FAILURE,            /* mme_ue_id cause [diagnostics] */
    S1AP_HANDOVER_NOTIFY,             /* ids ecgi tai */
    S1AP_HANDOVER_CANCEL,             /* ids cause */
    S1AP_HANDOVER_CANCEL_ACKNOWLEDGE, /* ids [diagnostics] */
    S1AP_ENB_STATUS_TRANSFER,         /* ids container */
    S1AP_MME_STATUS_TRANSFER,         /* ids container */

    /* [container], a whole SON Configuration Transfer. Decoding also gives the `target` in it. */
    S1AP_ENB_CONFIGURATION_TRANSFER,
    S1AP_MME_CONFIGURATION_TRANSFER,

    S1AP_LOCATION_REPORTING_CONTROL, /* ids location_request */
    S1AP_LOCATION_REPORT,            /* ids ecgi tai location_request */
    S1AP_LOCATION_REPORTING_FAILURE, /* ids cause */

    S1AP_TRACE_START,              /* ids trace */
    S1AP_DEACTIVATE_TRACE,         /* ids trace.id */
    S1AP_TRACE_FAILURE_INDICATION, /* ids trace.id cause */

    S1AP_TYPE_COUNT
};

/* Written as .tais = {array, count} */
#define S1AP_LIST(type)    \
    struct {               \
        const type *items; \
        size_t count;      \
    }

enum s1ap_enb_kind { S1AP_MACRO_ENB, S1AP_HOME_ENB, S1AP_SHORT_MACRO_ENB, S1AP_LONG_MACRO_ENB };

struct s1ap_global_enb_id {
    struct plmn plmn;
    enum s1ap_enb_kind kind;
    uint32_t id; /* 20, 28, 18 or 21 bits, by kind */
};

/* An eNodeB and its selected TAI. After decoding, a target in another RAT is all zero. */
struct s1ap_target {
    struct s1ap_global_enb_id enb;
    struct tai tai;
};

enum s1ap_handover_type {
    S1AP_INTRA_LTE,
    S1AP_LTE_TO_UTRAN,
    S1AP_LTE_TO_GERAN,
    S1AP_UTRAN_TO_LTE,
    S1AP_GERAN_TO_LTE,
    S1AP_EPS_TO_5GS,
    S1AP_5GS_TO_EPS,
};

struct s1ap_supported_ta {
    uint16_t tac;
    S1AP_LIST(struct plmn) plmns;
};

struct s1ap_served_gummei {
    S1AP_LIST(struct plmn) plmns;
    S1AP_LIST(uint16_t) mme_groups;
    S1AP_LIST(uint8_t) mme_codes;
};

struct s1ap_gummei {
    struct plmn plmn;
    uint16_t mme_group;
    uint8_t mme_code;
};

struct s1ap_s_tmsi {
    uint8_t mme_code;
    uint32_t m_tmsi;
};

/* One UE-associated logical connection in a partial Reset. */
struct s1ap_connection {
    bool has_mme_ue_id;
    bool has_enb_ue_id;
    uint32_t mme_ue_id;
    uint32_t enb_ue_id;
};

struct s1ap_erab {
    uint8_t id; /* the EPS bearer identity: 0 to 15 */
    enum s1ap_cause cause;
    struct bearer_qos qos;
    struct tunnel tunnel;
    struct ip_address also_ipv6; /* when an end offers both families; `tunnel` then has IPv4 */
    struct bytes nas;
    /* Where a handover's source may forward packets. */
    struct tunnel downlink_forwarding;
    struct tunnel uplink_forwarding;
    struct ip_address downlink_also_ipv6;
    struct ip_address uplink_also_ipv6;
    /* In a setup, the TEID at the eNodeB's own gateway. */
    uint32_t lipa_correlation;
    uint32_t sipto_correlation;
};

/* The top bit is EEA1 or EIA1: that is, the NAS octet shifted left by 9. */
struct s1ap_security_capabilities {
    uint16_t encryption;
    uint16_t integrity;
};

struct s1ap_forbidden_areas {
    struct plmn plmn;
    S1AP_LIST(uint16_t) codes; /* TACs or LACs */
};

enum s1ap_forbidden_rats {
    S1AP_FORBID_NO_RAT,
    S1AP_FORBID_ALL_RATS,
    S1AP_FORBID_GERAN,
    S1AP_FORBID_UTRAN,
    S1AP_FORBID_CDMA2000,
    S1AP_FORBID_GERAN_AND_UTRAN,
    S1AP_FORBID_CDMA2000_AND_UTRAN,
};

/* The Handover Restriction List. It is absent when its serving PLMN is. */
struct s1ap_restrictions {
    struct plmn serving_plmn;
    enum s1ap_forbidden_rats forbidden_rats;
    S1AP_LIST(struct plmn) equivalent_plmns;
    S1AP_LIST(struct s1ap_forbidden_areas) forbidden_tas;
    S1AP_LIST(struct s1ap_forbidden_areas) forbidden_las;
};

enum s1ap_rrc_cause {
    S1AP_RRC_UNKNOWN, /* missing, or from a later release; cannot be encoded */
    S1AP_RRC_EMERGENCY,
    S1AP_RRC_HIGH_PRIORITY_ACCESS,
    S1AP_RRC_MT_ACCESS,
    S1AP_RRC_MO_SIGNALLING,
    S1AP_RRC_MO_DATA,
    S1AP_RRC_DELAY_TOLERANT_ACCESS,
    S1AP_RRC_MO_VOICE_CALL,
    S1AP_RRC_MO_EXCEPTION_DATA,
};

enum s1ap_overload_action {
    S1AP_OVERLOAD_REJECT_MO_DATA,
    S1AP_OVERLOAD_REJECT_SIGNALLING,
    S1AP_OVERLOAD_PERMIT_EMERGENCY_AND_MT,
    S1AP_OVERLOAD_PERMIT_HIGH_PRIORITY_AND_MT,
    S1AP_OVERLOAD_REJECT_DELAY_TOLERANT,
    S1AP_OVERLOAD_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT,
    S1AP_OVERLOAD_REJECT_CONTROL_PLANE_CIOT,
};

enum { S1AP_MAX_SUBSCRIBER_PROFILE = 256 };

enum s1ap_cs_fallback { S1AP_NO_FALLBACK, S1AP_FALLBACK_REQUIRED, S1AP_FALLBACK_HIGH_PRIORITY };
/* Additional CS Fallback Indicator, which goes with high priority. */
enum s1ap_fallback_limits { S1AP_UNRESTRICTED = 1, S1AP_RESTRICTED };

enum s1ap_location_request {
    S1AP_REPORT_NOTHING,
    S1AP_REPORT_ONCE,
    S1AP_REPORT_CELL_CHANGES,
    S1AP_REPORT_NO_MORE,
};

struct s1ap_trace_id {
    struct trace_reference reference;
    uint16_t session; /* the Trace Recording Session Reference */
};

/* Trace Activation (9.2.1.4). It is absent when its collector is. */
struct s1ap_trace {
    struct s1ap_trace_id id;
    uint8_t interfaces; /* the top bit is S1-MME; then X2 and Uu */
    uint8_t depth;
    struct ip_address collector;
};

enum s1ap_criticality { S1AP_REJECT, S1AP_IGNORE, S1AP_NOTIFY };
enum s1ap_pdu_kind { S1AP_INITIATING, S1AP_SUCCESSFUL, S1AP_UNSUCCESSFUL };

struct s1ap_ie_error {
    enum s1ap_criticality criticality;
    uint16_t id;
    bool missing; /* or else not understood */
};

/* Criticality Diagnostics (9.2.1.21). It is absent when all of it is. */
struct s1ap_diagnostics {
    bool has_procedure;
    bool has_kind;
    bool has_criticality;
    uint8_t procedure;
    enum s1ap_pdu_kind kind;
    enum s1ap_criticality criticality;
    S1AP_LIST(struct s1ap_ie_error) ies;
};

struct s1ap_message {
    enum s1ap_type type;
    enum s1ap_cause cause;
    uint32_t mme_ue_id;
    uint32_t enb_ue_id;

    bool has_mme_ue_id;
    bool has_enb_ue_id;
    bool has_s_tmsi;
    bool has_ue_ambr;
    bool has_security_capabilities;
    bool has_capacity;

    /* NAS transport */
    struct bytes nas;
    struct tai tai;
    struct ecgi ecgi;
    enum s1ap_rrc_cause rrc_cause;
    struct s1ap_s_tmsi s_tmsi;
    struct s1ap_gummei gummei;
    struct ip_address sipto_gateway; /* of two families, the IPv4 one */
    struct bytes local_network;      /* LHN ID; also in Path Switch Request and Handover Notify */

    /* UE contexts and E-RABs */
    struct s1ap_security_capabilities security_capabilities;
    struct bit_rates ue_ambr; /* like every rate, sent as 10 Gbit/s at most */
    S1AP_LIST(struct s1ap_erab) erabs;
    S1AP_LIST(struct s1ap_erab) failed_erabs; /* id and cause */
    struct bytes security_key;                /* S1AP_KEY_SIZE octets */
    struct bytes radio_capability;
    struct s1ap_restrictions restrictions;
    uint16_t subscriber_profile; /* the RFSP index: in context setup, modification, downlink NAS */
    uint64_t masked_imeisv;      /* from s1ap_mask_imeisv */
    enum s1ap_cs_fallback cs_fallback; /* both in context setup and modification */
    struct lai registered_lai;
    enum s1ap_fallback_limits fallback_limits;

    /* Closed subscriber groups and relay nodes */
    struct cell_csg csg;                /* of the UE's cell or a handover's target; no is_member */
    enum csg_membership csg_membership; /* in context setup and modification, and handover */
    S1AP_LIST(uint32_t) csg_ids;        /* of an eNodeB's closed cells, or of a UE that is paged */
    struct ip_address gateway;          /* in the eNodeB, which names it in NAS transport */
    bool is_relay;                      /* in an Initial UE Message */
    bool supports_relays;               /* in an S1 Setup Response */

    /* Context setup may have a trace, and Handover Request both. */
    struct s1ap_trace trace;
    enum s1ap_location_request location_request;

    /* Handover */
    enum s1ap_handover_type handover_type;
    struct s1ap_target target;
    bool direct_forwarding;
    uint8_t next_hop_count; /* NCC, 0 to 7 */
    struct bytes next_hop;  /* NH, of S1AP_KEY_SIZE octets */
    struct bytes container; /* what one eNodeB says to another, still encoded */
    S1AP_LIST(struct s1ap_erab) uplink_erabs;

    /* Paging */
    imsi_t imsi; /* pages by IMSI, not by S-TMSI */
    S1AP_LIST(struct tai) tais;
    uint16_t ue_identity_index; /* the IMSI modulo 1024 */
    uint16_t paging_drx;        /* 32, 64, 128 or 256 radio frames; an eNodeB's default too */
    uint8_t paging_priority;    /* 1, the highest, to 8 */
    bool cs_domain;
    bool has_extended_identity_index;
    uint16_t extended_identity_index; /* the IMSI modulo 16384 */
    struct edrx edrx;
    struct bytes paging_capability; /* as a UE Capability Info Indication gave it */

    /* Management */
    struct s1ap_global_enb_id enb;
    struct bytes name; /* 1 to 150 printable ASCII characters, with no terminator */
    S1AP_LIST(struct s1ap_supported_ta) supported_tas;
    S1AP_LIST(struct s1ap_served_gummei) served_gummeis;
    S1AP_LIST(struct s1ap_connection) connections; /* none resets the whole interface */
    uint8_t capacity;
    uint8_t time_to_wait;   /* 1, 2, 5, 10, 20 or 60 seconds */
    uint8_t load_reduction; /* 1 to 99 per cent */
    enum s1ap_overload_action overload_action;
    struct s1ap_diagnostics diagnostics;
};

/* Fails the writer if the PDU does not fit, a value is out of range or a mandatory list is empty.
 */
void s1ap_encode(struct writer *writer, const struct s1ap_message *message);

/*
 * Room for decoded lists and for joining fragments: enough for a PDU of 64 KiB. It needs no
 * initialising and only what is used is touched. Each decoding overwrites it.
 */
struct s1ap_scratch {
    _Alignas(max_align_t) uint8_t space[128 * 1024];
};

enum s1ap_status {
    S1AP_OK,
    S1AP_TRANSFER_SYNTAX_ERROR, /* 10.2 */
    S1AP_UNKNOWN_PROCEDURE,     /* 10.3.4.1; diagnostics.criticality says what to do */
    S1AP_ABSTRACT_SYNTAX_ERROR, /* 10.3.4.2 to 10.3.6: an IE is unknown, missing or repeated */
};

struct s1ap_result {
    enum s1ap_status status;
    /* What to tell the peer, if anything. With S1AP_OK: that IEs marked "notify" were ignored. */
    enum s1ap_cause cause;
    struct s1ap_diagnostics diagnostics; /* its list is in the scratch area */
};

/*
 * After an error, `message` still has its type and the UE ids, as far as they were read.
 *
 * A mandatory IE of criticality "ignore" may be missing (10.3.5) and is then zero: a cause, an
 * ECGI, a list. The UE ids are the exception: with S1AP_OK, the mandatory ones are there.
 *
 * It is more lenient than clause 10 in two ways. IEs are accepted in any order, which changes no
 * meaning. And unknown iE-Extensions are skipped even if marked "reject": in what is decoded from
 * an eNodeB that is only a tracking area's RAT type, and an NB-IoT cell must not cost it its S1
 * Setup.
 */
struct s1ap_result s1ap_decode(struct bytes pdu, struct s1ap_message *message,
                               struct s1ap_scratch *scratch);

/*
 * Builds the answer that clause 10 asks for: the procedure's failure message or an Error
 * Indication. False when none is due. With S1AP_OK, a request that has a response gets none:
 * copy the result's diagnostics.ies into that response.
 */
bool s1ap_error_reply(const struct s1ap_result *result, const struct s1ap_message *received,
                      struct s1ap_message *reply);

/* 9.2.3.38. 0 unless the IMEISV has 16 digits. */
uint64_t s1ap_mask_imeisv(digits_t imeisv);

/* A Global eNB ID as one number, which no other shares. */
uint64_t s1ap_enb_key(struct s1ap_global_enb_id enb);

const char *s1ap_type_name(enum s1ap_type type);
