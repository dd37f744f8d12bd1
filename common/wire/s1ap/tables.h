/*
 * The codec's two tables. A new message needs a name in s1ap.h and a row in messages.c; a new IE
 * needs its id here, a member in s1ap.h and a row in ies.c.
 */
#pragma once

#include "common/wire/s1ap/syntax.h"

/* TS 36.413 9.3.6 */
enum s1ap_ie_id {
    IE_MME_UE_ID = 0,
    IE_HANDOVER_TYPE = 1,
    IE_CAUSE = 2,
    IE_TARGET = 4,
    IE_ENB_UE_ID = 8,
    IE_ERABS_TO_FORWARD = 12,
    IE_ERABS_NOT_HANDED_OVER = 13,
    IE_ERAB_TO_FORWARD_ITEM = 14,
    IE_ERAB_RELEASED_ITEM = 15,
    IE_ERABS_TO_SET_UP = 16,
    IE_ERAB_TO_SET_UP_ITEM = 17,
    IE_ERABS_ADMITTED = 18,
    IE_ERABS_NOT_ADMITTED = 19,
    IE_ERAB_ADMITTED_ITEM = 20,
    IE_ERAB_NOT_ADMITTED_ITEM = 21,
    IE_DOWNLINKS_TO_SWITCH = 22,
    IE_DOWNLINK_TO_SWITCH_ITEM = 23,
    IE_CONTEXT_ERABS_TO_SET_UP = 24,
    IE_TRACE_ACTIVATION = 25,
    IE_NAS_PDU = 26,
    IE_ERAB_TO_ADMIT_ITEM = 27,
    IE_ERABS_SET_UP = 28,
    IE_ERABS_NOT_SET_UP = 29,
    IE_ERABS_TO_MODIFY = 30,
    IE_ERABS_MODIFIED = 31,
    IE_ERABS_NOT_MODIFIED = 32,
    IE_ERABS_TO_RELEASE = 33,
    IE_ERABS_NOT_RELEASED = 34,
    IE_ERAB_CAUSE_ITEM = 35,
    IE_ERAB_TO_MODIFY_ITEM = 36,
    IE_ERAB_MODIFIED_ITEM = 37,
    IE_ERAB_SET_UP_ITEM = 39,
    IE_SECURITY_CONTEXT = 40,
    IE_RESTRICTIONS = 41,
    IE_PAGING_ID = 43,
    IE_PAGING_DRX = 44,
    IE_TAIS = 46,
    IE_TAI_ITEM = 47,
    IE_CONTEXT_ERABS_NOT_SET_UP = 48,
    IE_CONTEXT_ERAB_SET_UP_ITEM = 50,
    IE_CONTEXT_ERABS_SET_UP = 51,
    IE_CONTEXT_ERAB_TO_SET_UP_ITEM = 52,
    IE_ERABS_TO_ADMIT = 53,
    IE_DIAGNOSTICS = 58,
    IE_GLOBAL_ENB_ID = 59,
    IE_ENB_NAME = 60,
    IE_MME_NAME = 61,
    IE_SUPPORTED_TAS = 64,
    IE_TIME_TO_WAIT = 65,
    IE_UE_AMBR = 66,
    IE_TAI = 67,
    IE_ERABS_RELEASED = 69,
    IE_SECURITY_KEY = 73,
    IE_RADIO_CAPABILITY = 74,
    IE_GUMMEI = 75,
    IE_DIRECT_FORWARDING = 79,
    IE_UE_IDENTITY_INDEX = 80,
    IE_TRACE_ID = 86,
    IE_CAPACITY = 87,
    IE_SOURCE_MME_UE_ID = 88,
    IE_STATUS_CONTAINER = 90,
    IE_CONNECTION_ITEM = 91,
    IE_RESET_TYPE = 92,
    IE_CONNECTIONS_RESET = 93,
    IE_UPLINK_TO_SWITCH_ITEM = 94,
    IE_UPLINKS_TO_SWITCH = 95,
    IE_S_TMSI = 96,
    IE_REQUEST_TYPE = 98,
    IE_UE_IDS = 99,
    IE_ECGI = 100,
    IE_OVERLOAD_RESPONSE = 101,
    IE_SOURCE_TO_TARGET = 104,
    IE_SERVED_GUMMEIS = 105,
    IE_SUBSCRIBER_PROFILE = 106,
    IE_SECURITY_CAPABILITIES = 107,
    IE_CS_FALLBACK = 108,
    IE_CN_DOMAIN = 109,
    IE_ERABS_RELEASED_BY_ENB = 110,
    IE_TARGET_TO_SOURCE = 123,
    IE_CSG_ID = 127,
    IE_CSG_IDS = 128,
    IE_SON_TRANSFER_FROM_ENB = 129,
    IE_SON_TRANSFER_FROM_MME = 130,
    IE_RRC_CAUSE = 134,
    IE_DEFAULT_PAGING_DRX = 137,
    IE_CELL_ACCESS_MODE = 145,
    IE_CSG_MEMBERSHIP = 146,
    IE_PAGING_PRIORITY = 151,
    IE_GATEWAY_ADDRESS = 155,
    IE_CORRELATION = 156,
    IE_SOURCE_GUMMEI = 157,
    IE_REGISTERED_LAI = 159,
    IE_RELAY_NODE = 160,
    IE_LOAD_REDUCTION = 161,
    IE_RELAY_SUPPORT = 163,
    IE_GW_CONTEXT_RELEASE = 164,
    IE_SIPTO_CORRELATION = 183,
    IE_SIPTO_GATEWAY = 184,
    IE_TRANSPORT_INFORMATION = 185,
    IE_LOCAL_NETWORK = 186,
    IE_FALLBACK_LIMITS = 187,
    IE_USER_LOCATION = 189,
    IE_MASKED_IMEISV = 192,
    IE_PAGING_CAPABILITY = 198,
    IE_PAGING_EDRX = 227,
    IE_EXTENDED_IDENTITY_INDEX = 231,
};

/* By id: each IE's syntax, and its place in struct s1ap_message. */
extern const struct s1ap_field s1ap_ies[];

enum s1ap_presence { IS_MANDATORY, IS_OPTIONAL };

struct s1ap_ie_rule {
    uint16_t id;
    enum s1ap_criticality criticality;
    enum s1ap_presence presence;
};

struct s1ap_definition {
    const char *name;
    uint8_t procedure;
    enum s1ap_pdu_kind kind;
    enum s1ap_criticality criticality;
    const struct s1ap_ie_rule *rules; /* 64 at most, in the order of sending */
    size_t rule_count;
};

extern const struct s1ap_definition s1ap_definitions[S1AP_TYPE_COUNT];

/* What s1ap.c needs to code PDUs that are built like S1AP's, from and into any struct. */
struct s1ap_protocol {
    const struct s1ap_definition *definitions; /* by type; 0 stands for the unknown message */
    unsigned type_count;
    const struct s1ap_field *ies; /* by id */
    uint32_t extended_types;      /* bit n: type n has "protocolExtensions OPTIONAL" */
};

void s1ap_write_pdu(struct writer *writer, const struct s1ap_protocol *protocol, unsigned type,
                    const void *message);
/* The caller zeroes `message`. */
struct s1ap_result s1ap_read_pdu(struct bytes pdu, const struct s1ap_protocol *protocol,
                                 unsigned *type, void *message, struct s1ap_scratch *scratch);
