/* EPS session management messages (TS 24.301 8.3). nas.h has the conventions. */
#pragma once

#include "common/wire/bearer.h"
#include "common/wire/identity.h"
#include "common/wire/nas/nas.h"

/* 9.8 */
enum esm_type {
    ESM_ACTIVATE_DEFAULT_BEARER_REQUEST = 0xc1,
    ESM_ACTIVATE_DEFAULT_BEARER_ACCEPT = 0xc2,
    ESM_ACTIVATE_DEFAULT_BEARER_REJECT = 0xc3,
    ESM_ACTIVATE_DEDICATED_BEARER_REQUEST = 0xc5,
    ESM_ACTIVATE_DEDICATED_BEARER_ACCEPT = 0xc6,
    ESM_ACTIVATE_DEDICATED_BEARER_REJECT = 0xc7,
    ESM_MODIFY_BEARER_REQUEST = 0xc9,
    ESM_MODIFY_BEARER_ACCEPT = 0xca,
    ESM_MODIFY_BEARER_REJECT = 0xcb,
    ESM_DEACTIVATE_BEARER_REQUEST = 0xcd,
    ESM_DEACTIVATE_BEARER_ACCEPT = 0xce,
    ESM_PDN_CONNECTIVITY_REQUEST = 0xd0,
    ESM_PDN_CONNECTIVITY_REJECT = 0xd1,
    ESM_PDN_DISCONNECT_REQUEST = 0xd2,
    ESM_PDN_DISCONNECT_REJECT = 0xd3,
    ESM_RESOURCE_ALLOCATION_REQUEST = 0xd4,
    ESM_RESOURCE_ALLOCATION_REJECT = 0xd5,
    ESM_RESOURCE_MODIFICATION_REQUEST = 0xd6,
    ESM_RESOURCE_MODIFICATION_REJECT = 0xd7,
    ESM_INFORMATION_REQUEST = 0xd9,
    ESM_INFORMATION_RESPONSE = 0xda,
    ESM_DUMMY = 0xdc,
    ESM_STATUS = 0xe8,
};

/* 9.9.4.4 */
enum esm_cause {
    ESM_CAUSE_OPERATOR_BARRING = 8,
    ESM_CAUSE_INSUFFICIENT_RESOURCES = 26,
    ESM_CAUSE_UNKNOWN_APN = 27,
    ESM_CAUSE_UNKNOWN_PDN_TYPE = 28,
    ESM_CAUSE_AUTHENTICATION_FAILED = 29,
    ESM_CAUSE_REJECTED_BY_GATEWAY = 30,
    ESM_CAUSE_REJECTED = 31,
    ESM_CAUSE_SERVICE_NOT_SUPPORTED = 32,
    ESM_CAUSE_SERVICE_NOT_SUBSCRIBED = 33,
    ESM_CAUSE_SERVICE_OUT_OF_ORDER = 34,
    ESM_CAUSE_PTI_IN_USE = 35,
    ESM_CAUSE_REGULAR_DEACTIVATION = 36,
    ESM_CAUSE_QOS_NOT_ACCEPTED = 37,
    ESM_CAUSE_NETWORK_FAILURE = 38,
    ESM_CAUSE_REACTIVATION_REQUESTED = 39,
    ESM_CAUSE_TFT_SEMANTIC_ERROR = 41,
    ESM_CAUSE_TFT_SYNTAX_ERROR = 42,
    ESM_CAUSE_INVALID_EBI = 43,
    ESM_CAUSE_FILTER_SEMANTIC_ERROR = 44,
    ESM_CAUSE_FILTER_SYNTAX_ERROR = 45,
    ESM_CAUSE_PTI_MISMATCH = 47,
    ESM_CAUSE_LAST_PDN_DISCONNECTION = 49,
    ESM_CAUSE_IPV4_ONLY = 50,
    ESM_CAUSE_IPV6_ONLY = 51,
    ESM_CAUSE_SINGLE_ADDRESS_ONLY = 52,
    ESM_CAUSE_INFORMATION_NOT_RECEIVED = 53,
    ESM_CAUSE_NO_SUCH_PDN = 54,
    ESM_CAUSE_MULTIPLE_PDNS_FOR_APN = 55,
    ESM_CAUSE_COLLISION = 56,
    ESM_CAUSE_UNSUPPORTED_QCI = 59,
    ESM_CAUSE_BEARER_HANDLING_NOT_SUPPORTED = 60,
    ESM_CAUSE_TOO_MANY_BEARERS = 65,
    ESM_CAUSE_APN_NOT_SUPPORTED_HERE = 66,
    ESM_CAUSE_INVALID_PTI = 81,
    ESM_CAUSE_SEMANTICALLY_INCORRECT = 95,
    ESM_CAUSE_INVALID_MANDATORY_INFORMATION = 96,
    ESM_CAUSE_UNKNOWN_MESSAGE_TYPE = 97,
    ESM_CAUSE_MESSAGE_TYPE_NOT_COMPATIBLE = 98,
    ESM_CAUSE_UNKNOWN_ELEMENT = 99,
    ESM_CAUSE_CONDITIONAL_ELEMENT_ERROR = 100,
    ESM_CAUSE_MESSAGE_NOT_COMPATIBLE = 101,
    ESM_CAUSE_PROTOCOL_ERROR = 111,
    ESM_CAUSE_APN_RESTRICTION = 112,
};

/* 9.9.4.14 */
enum pdn_request_type {
    PDN_REQUEST_INITIAL = 1,
    PDN_REQUEST_HANDOVER = 2,
    PDN_REQUEST_RLOS = 3,
    PDN_REQUEST_EMERGENCY = 4,
    PDN_REQUEST_EMERGENCY_HANDOVER = 6,
};

enum { PTI_NONE = 0, PTI_RESERVED = 255 };

struct esm_message {
    enum esm_type type;
    uint8_t refusal; /* see esm_decode */
    uint8_t ebi;
    uint8_t pti;
    uint8_t cause;
    uint8_t linked_ebi; /* in Bearer Resource Modification, the bearer of the packet filters */

    uint8_t request_type;
    uint8_t pdn_type;          /* asked for (any of 0 to 7), or that of the PDN address */
    bool information_transfer; /* the UE keeps APN and PCO until it is asked */
    bool low_priority;         /* device properties */
    bool is_lipa;              /* connectivity type */
    struct apn apn;
    struct ip_address ipv4; /* none goes out as 0.0.0.0, which says to use DHCPv4 */
    uint64_t interface_id;  /* the low half of the IPv6 link-local address */

    /*
     * A rate that the wire cannot express goes out as the next higher one. Above 10 Gbit/s for a
     * bearer and 65.28 for an APN, the extended elements come and go by themselves.
     */
    struct bearer_qos qos; /* NAS carries no ARP */
    struct bit_rates apn_ambr;

    struct bytes tft;          /* see tft.h */
    struct bytes pco;          /* see pco.h */
    struct bytes extended_pco; /* the same format */
    uint32_t t3396;            /* the back-off timer */
};

/*
 * On failure only `type`, `ebi`, `pti` and `refusal` are set. `refusal` is the cause that clause 7
 * answers with (#96 or #97), or 0 for what it ignores: a message without a type, or that is not
 * ESM. Whether the EBI and PTI are acceptable (7.3) is for the procedure to say.
 */
bool esm_decode(struct bytes bytes, enum nas_direction direction, struct esm_message *message);

/* Fails the writer if the message does not fit, or if a field is missing or out of range. */
void esm_encode(struct writer *writer, const struct esm_message *message);

const char *esm_type_name(enum esm_type type);
const char *esm_cause_name(uint8_t cause);
