/* EPS mobility management messages (TS 24.301 8.2). nas.h has the conventions. */
#pragma once

#include "common/wire/edrx.h"
#include "common/wire/identity.h"
#include "common/wire/nas/nas.h"

/* 9.8 */
enum emm_type {
    EMM_ATTACH_REQUEST = 0x41,
    EMM_ATTACH_ACCEPT = 0x42,
    EMM_ATTACH_COMPLETE = 0x43,
    EMM_ATTACH_REJECT = 0x44,
    EMM_DETACH_REQUEST = 0x45,          /* from the UE */
    EMM_NETWORK_DETACH_REQUEST = 0x145, /* the same octet on the wire, but another message */
    EMM_DETACH_ACCEPT = 0x46,
    EMM_TAU_REQUEST = 0x48,
    EMM_TAU_ACCEPT = 0x49,
    EMM_TAU_COMPLETE = 0x4a,
    EMM_TAU_REJECT = 0x4b,
    EMM_EXTENDED_SERVICE_REQUEST = 0x4c,
    EMM_SERVICE_REJECT = 0x4e,
    EMM_GUTI_REALLOCATION_COMMAND = 0x50,
    EMM_GUTI_REALLOCATION_COMPLETE = 0x51,
    EMM_AUTHENTICATION_REQUEST = 0x52,
    EMM_AUTHENTICATION_RESPONSE = 0x53,
    EMM_AUTHENTICATION_REJECT = 0x54,
    EMM_IDENTITY_REQUEST = 0x55,
    EMM_IDENTITY_RESPONSE = 0x56,
    EMM_AUTHENTICATION_FAILURE = 0x5c,
    EMM_SECURITY_MODE_COMMAND = 0x5d,
    EMM_SECURITY_MODE_COMPLETE = 0x5e,
    EMM_SECURITY_MODE_REJECT = 0x5f,
    EMM_STATUS = 0x60,
    EMM_INFORMATION = 0x61,
    EMM_DOWNLINK_NAS_TRANSPORT = 0x62,
    EMM_UPLINK_NAS_TRANSPORT = 0x63,
    EMM_CS_SERVICE_NOTIFICATION = 0x64,
};

/* 9.9.3.9 */
enum emm_cause {
    EMM_CAUSE_IMSI_UNKNOWN_IN_HSS = 2,
    EMM_CAUSE_ILLEGAL_UE = 3,
    EMM_CAUSE_IMEI_NOT_ACCEPTED = 5,
    EMM_CAUSE_ILLEGAL_ME = 6,
    EMM_CAUSE_EPS_NOT_ALLOWED = 7,
    EMM_CAUSE_EPS_AND_NON_EPS_NOT_ALLOWED = 8,
    EMM_CAUSE_IDENTITY_NOT_DERIVED = 9,
    EMM_CAUSE_IMPLICITLY_DETACHED = 10,
    EMM_CAUSE_PLMN_NOT_ALLOWED = 11,
    EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED = 12,
    EMM_CAUSE_ROAMING_NOT_ALLOWED_IN_TRACKING_AREA = 13,
    EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN = 14,
    EMM_CAUSE_NO_SUITABLE_CELLS = 15,
    EMM_CAUSE_MSC_NOT_REACHABLE = 16,
    EMM_CAUSE_NETWORK_FAILURE = 17,
    EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE = 18,
    EMM_CAUSE_ESM_FAILURE = 19,
    EMM_CAUSE_MAC_FAILURE = 20,
    EMM_CAUSE_SYNCH_FAILURE = 21,
    EMM_CAUSE_CONGESTION = 22,
    EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH = 23,
    EMM_CAUSE_SECURITY_MODE_REJECTED = 24,
    EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG = 25,
    EMM_CAUSE_NON_EPS_AUTHENTICATION_UNACCEPTABLE = 26,
    EMM_CAUSE_SERVICE_OPTION_NOT_AUTHORIZED = 35,
    EMM_CAUSE_CS_SERVICE_NOT_AVAILABLE = 39,
    EMM_CAUSE_NO_BEARER_ACTIVE = 40,
    EMM_CAUSE_SEVERE_NETWORK_FAILURE = 42,
    EMM_CAUSE_SEMANTICALLY_INCORRECT = 95,
    EMM_CAUSE_INVALID_MANDATORY_INFORMATION = 96,
    EMM_CAUSE_UNKNOWN_MESSAGE_TYPE = 97,
    EMM_CAUSE_MESSAGE_TYPE_NOT_COMPATIBLE = 98,
    EMM_CAUSE_UNKNOWN_ELEMENT = 99,
    EMM_CAUSE_CONDITIONAL_ELEMENT_ERROR = 100,
    EMM_CAUSE_MESSAGE_NOT_COMPATIBLE = 101,
    EMM_CAUSE_PROTOCOL_ERROR = 111,
};

/* Where clause 9 says to read an unused value as one of these, the decoder has done so. */
enum attach_type { ATTACH_EPS = 1, ATTACH_COMBINED = 2, ATTACH_RLOS = 3, ATTACH_EMERGENCY = 6 };
enum attach_result { ATTACHED_EPS_ONLY = 1, ATTACHED_COMBINED = 2 };
enum update_type { UPDATE_TA, UPDATE_COMBINED, UPDATE_COMBINED_WITH_IMSI_ATTACH, UPDATE_PERIODIC };
enum update_result { UPDATED_TA, UPDATED_COMBINED, UPDATED_TA_ISR = 4, UPDATED_COMBINED_ISR };
enum ue_detach_type { DETACH_EPS = 1, DETACH_IMSI, DETACH_COMBINED };
enum network_detach_type { DETACH_REATTACH_REQUIRED = 1, DETACH_NO_REATTACH, DETACH_IMSI_ONLY };
enum identity_type { IDENTITY_IMSI = 1, IDENTITY_IMEI, IDENTITY_IMEISV, IDENTITY_TMSI };
enum additional_update_result { ADDITIONAL_CSFB_NOT_PREFERRED = 1, ADDITIONAL_SMS_ONLY };
enum service_type {
    SERVICE_ORIGINATING_CSFB,
    SERVICE_TERMINATING_CSFB,
    SERVICE_EMERGENCY_CSFB,
    SERVICE_PACKET = 8,
};

/* 9.9.3.21: a key set identifier is 0 to 6, or NAS_KSI_NONE, with a flag for a mapped context. */
enum { NAS_KSI_NONE = 7, NAS_KSI_MAPPED = 8 };

/* 9.9.3.0B */
enum { ADDITIONAL_UPDATE_SMS_ONLY = 1, ADDITIONAL_UPDATE_SIGNALLING_ACTIVE = 2 };

/* 9.9.3.12A: octet 3 is the low byte, octet 4 the next, and so on. */
enum {
    NETWORK_FEATURE_IMS_VOICE = 0x01,
    NETWORK_FEATURE_EMERGENCY_BEARERS = 0x02,
    NETWORK_FEATURE_LOCATION_SERVICES = 0x04,
    NETWORK_FEATURE_EXTENDED_SERVICE_REQUEST = 0x20,
    NETWORK_FEATURE_EXTENDED_PCO = 0x0800,
};

enum {
    MAX_UE_NETWORK_CAPABILITY = 13, /* the decoder cuts longer ones to these sizes */
    MAX_MS_NETWORK_CAPABILITY = 8,
    MAX_UE_SECURITY_CAPABILITY = 5,
    MAX_EMERGENCY_NUMBER_LIST = 48,
};

struct tai_list {
    uint8_t count;
    struct tai tais[MAX_TAI_LIST];
};

struct plmn_list {
    uint8_t count;
    struct plmn plmns[MAX_EQUIVALENT_PLMNS];
};

/* One bit, in an element that may be absent. */
enum nas_bit { NAS_UNSAID, NAS_NO, NAS_YES };

/* What the VLR says of a terminating call, which the MME passes on unread. */
struct cs_call {
    struct bytes cli;
    struct bytes ss_code;
    struct bytes lcs_indicator;
    struct bytes lcs_client;
};

/* UTF-8. What UCS2 cannot hold goes out as U+FFFD. */
struct network_name {
    char text[64];
};

struct emm_message {
    enum emm_type type;
    uint8_t refusal; /* see emm_decode */
    uint8_t cause;
    uint8_t ksi;
    struct bytes esm;       /* the ESM message container */
    struct bytes container; /* of NAS Transport; the replayed message of Security Mode Complete */

    /* Identities. Where a message has one mobile identity, it is the one of these that is set. */
    imsi_t imsi;
    digits_t imei;
    digits_t imeisv;
    struct guti guti;
    bool has_tmsi;
    uint32_t tmsi; /* the MS identity of a combined accept; Extended Service Request's M-TMSI */
    uint8_t identity_type;

    /* Requests from the UE */
    uint8_t attach_type;
    uint8_t update_type;
    uint8_t service_type;
    uint8_t detach_type; /* ue_detach_type or network_detach_type */
    bool switch_off;
    bool active; /* the TAU Request asks for the user plane */
    struct guti additional_guti;
    bool old_guti_is_mapped;
    struct tai last_visited_tai;
    struct bytes ue_network_capability;
    struct bytes ms_network_capability;
    struct bytes voice_domain_preference;
    bool has_drx;
    uint16_t drx; /* both octets; see emm_drx_frames */
    uint8_t additional_update_type;
    bool radio_capability_update_needed;
    bool low_priority; /* device properties */
    bool supports_t3412_extended;
    bool has_bearer_status;
    uint16_t bearer_status; /* bit n is EBI n */

    /* Answers from the network */
    uint8_t attach_result;
    uint8_t update_result;
    uint8_t additional_update_result;
    struct tai_list tai_list;
    struct plmn_list equivalent_plmns;
    struct lai lai; /* in a request, the old one */
    uint32_t network_features;
    struct bytes emergency_numbers; /* as in TS 24.008 10.5.3.13 */
    uint32_t t3412;                 /* at most 186 minutes */
    uint32_t t3412_extended;        /* only for a UE that supports it */
    uint32_t t3402;
    uint32_t t3346;
    uint32_t t3442; /* Service Reject with cause #39 needs it */

    /* Power saving, asked for and granted */
    bool has_t3324;
    uint32_t t3324;
    struct edrx edrx;

    /* Non-EPS services. The first three are each an enum nas_bit. */
    uint8_t has_valid_tmsi;
    uint8_t accepts_call; /* CSFB response */
    uint8_t paged_by_tmsi;
    struct bytes classmark; /* Mobile Station Classmark 2 */
    struct bytes nri;       /* TMSI based NRI container */
    struct cs_call call;

    /* Authentication and security mode */
    struct bytes rand; /* 16 octets */
    struct bytes autn; /* 16 */
    struct bytes res;  /* 4 to 16 */
    struct bytes auts; /* 14 */
    uint8_t ciphering; /* n for EEAn */
    uint8_t integrity; /* n for EIAn */
    bool request_imeisv;
    struct bytes replayed_capability;            /* from emm_security_capability */
    struct bytes additional_security_capability; /* 4 octets, from the UE and replayed to it */
    struct bytes hash_mme;                       /* 8 */

    /* EMM Information */
    struct network_name full_name;
    struct network_name short_name;
    bool has_time_zone;
    int16_t time_zone;       /* minutes east of UTC, daylight saving included */
    uint64_t universal_time; /* seconds since 1970; it goes with time_zone */
    bool has_daylight_saving;
    uint8_t daylight_saving; /* hours, 0 to 2 */
};

/*
 * On failure only `type` and `refusal` are set. `refusal` is the cause that clause 7 answers with
 * (#96 or #97), or 0 for what it ignores: a message without a type, or that is not plain EMM.
 */
bool emm_decode(struct bytes bytes, enum nas_direction direction, struct emm_message *message);

/* Fails the writer if the message does not fit, or if a field is missing or out of range. */
void emm_encode(struct writer *writer, const struct emm_message *message);

const char *emm_type_name(enum emm_type type);
const char *emm_cause_name(uint8_t cause);

/* Builds in `out` the UE security capability to replay (5.4.3.2, 9.9.3.36). */
struct bytes emm_security_capability(struct bytes ue_network_capability,
                                     struct bytes ms_network_capability,
                                     uint8_t out[MAX_UE_SECURITY_CAPABILITY]);

/* The paging cycle that a DRX parameter asks for: 32, 64, 128 or 256 radio frames; 0 for none. */
unsigned emm_drx_frames(uint16_t drx);

/* The seconds that a UE reads when it is sent these: in T3412 extended, and in any other timer. */
uint32_t emm_extended_timer_as_sent(uint32_t seconds);
uint32_t emm_timer_as_sent(uint32_t seconds);
