/* Causes in words, for logs. */
#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"

static const char *const emm_causes[UINT8_MAX + 1] = {
    [EMM_CAUSE_IMSI_UNKNOWN_IN_HSS] = "IMSI unknown in HSS",
    [EMM_CAUSE_ILLEGAL_UE] = "illegal UE",
    [EMM_CAUSE_IMEI_NOT_ACCEPTED] = "IMEI not accepted",
    [EMM_CAUSE_ILLEGAL_ME] = "illegal ME",
    [EMM_CAUSE_EPS_NOT_ALLOWED] = "EPS not allowed",
    [EMM_CAUSE_EPS_AND_NON_EPS_NOT_ALLOWED] = "EPS and non-EPS not allowed",
    [EMM_CAUSE_IDENTITY_NOT_DERIVED] = "identity not derived",
    [EMM_CAUSE_IMPLICITLY_DETACHED] = "implicitly detached",
    [EMM_CAUSE_PLMN_NOT_ALLOWED] = "PLMN not allowed",
    [EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED] = "tracking area not allowed",
    [EMM_CAUSE_ROAMING_NOT_ALLOWED_IN_TRACKING_AREA] = "roaming not allowed in tracking area",
    [EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN] = "EPS not allowed in PLMN",
    [EMM_CAUSE_NO_SUITABLE_CELLS] = "no suitable cells",
    [EMM_CAUSE_MSC_NOT_REACHABLE] = "MSC not reachable",
    [EMM_CAUSE_NETWORK_FAILURE] = "network failure",
    [EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE] = "CS domain not available",
    [EMM_CAUSE_ESM_FAILURE] = "ESM failure",
    [EMM_CAUSE_MAC_FAILURE] = "MAC failure",
    [EMM_CAUSE_SYNCH_FAILURE] = "synch failure",
    [EMM_CAUSE_CONGESTION] = "congestion",
    [EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH] = "security capabilities mismatch",
    [EMM_CAUSE_SECURITY_MODE_REJECTED] = "security mode rejected",
    [EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG] = "not authorized for CSG",
    [EMM_CAUSE_NON_EPS_AUTHENTICATION_UNACCEPTABLE] = "non-EPS authentication unacceptable",
    [EMM_CAUSE_SERVICE_OPTION_NOT_AUTHORIZED] = "service option not authorized",
    [EMM_CAUSE_CS_SERVICE_NOT_AVAILABLE] = "CS service not available",
    [EMM_CAUSE_NO_BEARER_ACTIVE] = "no bearer active",
    [EMM_CAUSE_SEVERE_NETWORK_FAILURE] = "severe network failure",
    [EMM_CAUSE_SEMANTICALLY_INCORRECT] = "semantically incorrect",
    [EMM_CAUSE_INVALID_MANDATORY_INFORMATION] = "invalid mandatory information",
    [EMM_CAUSE_UNKNOWN_MESSAGE_TYPE] = "unknown message type",
    [EMM_CAUSE_MESSAGE_TYPE_NOT_COMPATIBLE] = "message type not compatible",
    [EMM_CAUSE_UNKNOWN_ELEMENT] = "unknown element",
    [EMM_CAUSE_CONDITIONAL_ELEMENT_ERROR] = "conditional element error",
    [EMM_CAUSE_MESSAGE_NOT_COMPATIBLE] = "message not compatible",
    [EMM_CAUSE_PROTOCOL_ERROR] = "protocol error",
};

static const char *const esm_causes[UINT8_MAX + 1] = {
    [ESM_CAUSE_OPERATOR_BARRING] = "operator barring",
    [ESM_CAUSE_INSUFFICIENT_RESOURCES] = "insufficient resources",
    [ESM_CAUSE_UNKNOWN_APN] = "unknown APN",
    [ESM_CAUSE_UNKNOWN_PDN_TYPE] = "unknown PDN type",
    [ESM_CAUSE_AUTHENTICATION_FAILED] = "authentication failed",
    [ESM_CAUSE_REJECTED_BY_GATEWAY] = "rejected by gateway",
    [ESM_CAUSE_REJECTED] = "rejected",
    [ESM_CAUSE_SERVICE_NOT_SUPPORTED] = "service not supported",
    [ESM_CAUSE_SERVICE_NOT_SUBSCRIBED] = "service not subscribed",
    [ESM_CAUSE_SERVICE_OUT_OF_ORDER] = "service out of order",
    [ESM_CAUSE_PTI_IN_USE] = "PTI in use",
    [ESM_CAUSE_REGULAR_DEACTIVATION] = "regular deactivation",
    [ESM_CAUSE_QOS_NOT_ACCEPTED] = "QoS not accepted",
    [ESM_CAUSE_NETWORK_FAILURE] = "network failure",
    [ESM_CAUSE_REACTIVATION_REQUESTED] = "reactivation requested",
    [ESM_CAUSE_TFT_SEMANTIC_ERROR] = "TFT semantic error",
    [ESM_CAUSE_TFT_SYNTAX_ERROR] = "TFT syntax error",
    [ESM_CAUSE_INVALID_EBI] = "invalid EBI",
    [ESM_CAUSE_FILTER_SEMANTIC_ERROR] = "filter semantic error",
    [ESM_CAUSE_FILTER_SYNTAX_ERROR] = "filter syntax error",
    [ESM_CAUSE_PTI_MISMATCH] = "PTI mismatch",
    [ESM_CAUSE_LAST_PDN_DISCONNECTION] = "last PDN disconnection",
    [ESM_CAUSE_IPV4_ONLY] = "IPv4 only",
    [ESM_CAUSE_IPV6_ONLY] = "IPv6 only",
    [ESM_CAUSE_SINGLE_ADDRESS_ONLY] = "single address only",
    [ESM_CAUSE_INFORMATION_NOT_RECEIVED] = "information not received",
    [ESM_CAUSE_NO_SUCH_PDN] = "no such PDN",
    [ESM_CAUSE_MULTIPLE_PDNS_FOR_APN] = "multiple PDNs for APN",
    [ESM_CAUSE_COLLISION] = "collision",
    [ESM_CAUSE_UNSUPPORTED_QCI] = "unsupported QCI",
    [ESM_CAUSE_BEARER_HANDLING_NOT_SUPPORTED] = "bearer handling not supported",
    [ESM_CAUSE_TOO_MANY_BEARERS] = "too many bearers",
    [ESM_CAUSE_APN_NOT_SUPPORTED_HERE] = "APN not supported here",
    [ESM_CAUSE_INVALID_PTI] = "invalid PTI",
    [ESM_CAUSE_SEMANTICALLY_INCORRECT] = "semantically incorrect",
    [ESM_CAUSE_INVALID_MANDATORY_INFORMATION] = "invalid mandatory information",
    [ESM_CAUSE_UNKNOWN_MESSAGE_TYPE] = "unknown message type",
    [ESM_CAUSE_MESSAGE_TYPE_NOT_COMPATIBLE] = "message type not compatible",
    [ESM_CAUSE_UNKNOWN_ELEMENT] = "unknown element",
    [ESM_CAUSE_CONDITIONAL_ELEMENT_ERROR] = "conditional element error",
    [ESM_CAUSE_MESSAGE_NOT_COMPATIBLE] = "message not compatible",
    [ESM_CAUSE_PROTOCOL_ERROR] = "protocol error",
    [ESM_CAUSE_APN_RESTRICTION] = "APN restriction",
};

const char *emm_cause_name(uint8_t cause)
{
    return emm_causes[cause] ? emm_causes[cause] : "unknown cause";
}

const char *esm_cause_name(uint8_t cause)
{
    return esm_causes[cause] ? esm_causes[cause] : "unknown cause";
}
