/*
 * The framing of GTPv2-C (TS 29.274 5 and 8.2): the header, which message answers which, and a
 * cursor over information elements. With values.h that is all a frontend needs.
 */
#pragma once

#include "common/base/bytes.h"

enum {
    GTPV2_PORT = 2123,
    GTPV2_VERSION = 2,
    GTPV2_COMMAND_BIT = 1 << 23, /* in the sequence number of a Command and all that it triggers */
    GTPV2_MAX_SIZE = 16 << 10,   /* of a message that this core makes */
};

/* Table 6.1-1 */
enum gtpv2_type {
    GTPV2_ECHO_REQUEST = 1,
    GTPV2_ECHO_RESPONSE = 2,
    GTPV2_VERSION_NOT_SUPPORTED = 3,
    GTPV2_CREATE_SESSION_REQUEST = 32,
    GTPV2_CREATE_SESSION_RESPONSE = 33,
    GTPV2_MODIFY_BEARER_REQUEST = 34,
    GTPV2_MODIFY_BEARER_RESPONSE = 35,
    GTPV2_DELETE_SESSION_REQUEST = 36,
    GTPV2_DELETE_SESSION_RESPONSE = 37,
    GTPV2_CHANGE_NOTIFICATION_REQUEST = 38,
    GTPV2_CHANGE_NOTIFICATION_RESPONSE = 39,
    GTPV2_MODIFY_BEARER_COMMAND = 64,
    GTPV2_MODIFY_BEARER_FAILURE = 65,
    GTPV2_DELETE_BEARER_COMMAND = 66,
    GTPV2_DELETE_BEARER_FAILURE = 67,
    GTPV2_BEARER_RESOURCE_COMMAND = 68,
    GTPV2_BEARER_RESOURCE_FAILURE = 69,
    GTPV2_DOWNLINK_DATA_FAILURE = 70,
    GTPV2_TRACE_ACTIVATION = 71,
    GTPV2_TRACE_DEACTIVATION = 72,
    GTPV2_CREATE_BEARER_REQUEST = 95,
    GTPV2_CREATE_BEARER_RESPONSE = 96,
    GTPV2_UPDATE_BEARER_REQUEST = 97,
    GTPV2_UPDATE_BEARER_RESPONSE = 98,
    GTPV2_DELETE_BEARER_REQUEST = 99,
    GTPV2_DELETE_BEARER_RESPONSE = 100,
    GTPV2_IDENTIFICATION_REQUEST = 128,
    GTPV2_IDENTIFICATION_RESPONSE = 129,
    GTPV2_CONTEXT_REQUEST = 130,
    GTPV2_CONTEXT_RESPONSE = 131,
    GTPV2_CONTEXT_ACKNOWLEDGE = 132,
    GTPV2_FORWARD_RELOCATION_REQUEST = 133,
    GTPV2_FORWARD_RELOCATION_RESPONSE = 134,
    GTPV2_RELOCATION_COMPLETE_NOTIFICATION = 135,
    GTPV2_RELOCATION_COMPLETE_ACKNOWLEDGE = 136,
    GTPV2_FORWARD_ACCESS_CONTEXT_NOTIFICATION = 137,
    GTPV2_FORWARD_ACCESS_CONTEXT_ACKNOWLEDGE = 138,
    GTPV2_RELOCATION_CANCEL_REQUEST = 139,
    GTPV2_RELOCATION_CANCEL_RESPONSE = 140,
    GTPV2_CONFIGURATION_TRANSFER_TUNNEL = 141,
    GTPV2_CREATE_FORWARDING_REQUEST = 166, /* Create Indirect Data Forwarding Tunnel */
    GTPV2_CREATE_FORWARDING_RESPONSE = 167,
    GTPV2_DELETE_FORWARDING_REQUEST = 168,
    GTPV2_DELETE_FORWARDING_RESPONSE = 169,
    GTPV2_RELEASE_ACCESS_BEARERS_REQUEST = 170,
    GTPV2_RELEASE_ACCESS_BEARERS_RESPONSE = 171,
    GTPV2_DOWNLINK_DATA_NOTIFICATION = 176,
    GTPV2_DOWNLINK_DATA_ACKNOWLEDGE = 177,
};

/* NULL for a type that is not above, whose messages are dropped (7.7.4). */
const char *gtpv2_name(uint8_t type);
/* Whether it can begin a transaction (4.2.5): a request, a Command, or one that has no reply. */
bool gtpv2_is_initial(uint8_t type);
bool gtpv2_is_command(uint8_t type);
/*
 * The message that accepts or refuses it, or 0: a response, a Command's Failure Indication, or for
 * Context Response the Acknowledge.
 */
uint8_t gtpv2_reply_type(uint8_t type);
/* Whether `type` answers `request`: as its reply, or as a request that a Command triggers. */
bool gtpv2_answers(uint8_t type, uint8_t request);

struct gtpv2_header {
    uint8_t version;
    bool piggyback; /* another message follows in the datagram */
    uint8_t type;
    uint32_t teid; /* Echo and Version Not Supported have none */
    uint32_t sequence;
};

struct gtpv2_packet {
    struct gtpv2_header header;
    struct bytes whole; /* this message, with its header */
    struct bytes body;  /* its elements */
    struct bytes rest;  /* the piggybacked message, if the datagram still has it */
};

enum gtpv2_framing {
    GTPV2_FRAMED,
    GTPV2_NO_HEADER,     /* drop it */
    GTPV2_OTHER_VERSION, /* only `version` is set (7.7.2) */
    GTPV2_WRONG_LENGTH,  /* the header is set, and `body` is what there is (7.7.3) */
};

enum gtpv2_framing gtpv2_packet_read(struct bytes datagram, struct gtpv2_packet *packet);

/* Writes a header, whatever its `version`. length_end closes the message. */
struct length_mark gtpv2_begin(struct writer *writer, const struct gtpv2_header *header);
/* Both change a whole message in place. */
void gtpv2_set_sequence(uint8_t *message, uint32_t sequence);
void gtpv2_set_piggyback(uint8_t *message, bool piggyback);

/* Table 8.1-1 */
enum gtpv2_ie_type {
    GTPV2_IE_IMSI = 1,
    GTPV2_IE_CAUSE = 2,
    GTPV2_IE_RECOVERY = 3,
    GTPV2_IE_APN = 71,
    GTPV2_IE_AMBR = 72,
    GTPV2_IE_EBI = 73,
    GTPV2_IE_IP_ADDRESS = 74,
    GTPV2_IE_MEI = 75,
    GTPV2_IE_MSISDN = 76,
    GTPV2_IE_INDICATION = 77,
    GTPV2_IE_PCO = 78,
    GTPV2_IE_PAA = 79,
    GTPV2_IE_BEARER_QOS = 80,
    GTPV2_IE_FLOW_QOS = 81,
    GTPV2_IE_RAT_TYPE = 82,
    GTPV2_IE_SERVING_NETWORK = 83,
    GTPV2_IE_TFT = 84,
    GTPV2_IE_TAD = 85,
    GTPV2_IE_ULI = 86,
    GTPV2_IE_FTEID = 87,
    GTPV2_IE_BEARER_CONTEXT = 93,
    GTPV2_IE_CHARGING_ID = 94,
    GTPV2_IE_TRACE_INFORMATION = 96,
    GTPV2_IE_PDN_TYPE = 99,
    GTPV2_IE_PTI = 100,
    GTPV2_IE_MM_CONTEXT = 107, /* EPS security context, quadruplets and quintuplets */
    GTPV2_IE_PDN_CONNECTION = 109,
    GTPV2_IE_TIME_ZONE = 114,
    GTPV2_IE_TRACE_REFERENCE = 115,
    GTPV2_IE_COMPLETE_REQUEST = 116,
    GTPV2_IE_GUTI = 117,
    GTPV2_IE_CONTAINER = 118,
    GTPV2_IE_F_CAUSE = 119,
    GTPV2_IE_PLMN = 120,
    GTPV2_IE_TARGET = 121,
    GTPV2_IE_APN_RESTRICTION = 127,
    GTPV2_IE_SELECTION_MODE = 128,
    GTPV2_IE_REPORTING_ACTION = 131,
    GTPV2_IE_FQDN = 136,
    GTPV2_IE_RFSP = 144,
    GTPV2_IE_UCI = 145,
    GTPV2_IE_CSG_REPORTING = 146,
    GTPV2_IE_CSG_ID = 147,
    GTPV2_IE_CMI = 148,
    GTPV2_IE_NODE_FEATURES = 152,
    GTPV2_IE_ARP = 155,
    GTPV2_IE_TIMER = 156,
    GTPV2_IE_SIGNALLING_PRIORITY = 157,
    GTPV2_IE_PRESENCE_ACTION = 177,
    GTPV2_IE_PRESENCE_INFORMATION = 178,
    GTPV2_IE_INTEGER = 187,
    GTPV2_IE_EXTENDED_PCO = 197,
};

struct gtpv2_ie {
    uint8_t type;
    uint8_t instance;
    struct reader value; /* of a grouped element, a cursor over its members */
};

/* False at the end. An element that overruns fails the cursor, and leaves its type and instance. */
bool gtpv2_ie_next(struct reader *elements, struct gtpv2_ie *ie);
/* The value of the first such element. The reader starts failed if there is none. */
struct reader gtpv2_ie_find(struct bytes elements, uint8_t type, uint8_t instance);

/* The value, or the members, come next. */
struct length_mark gtpv2_ie_begin(struct writer *writer, uint8_t type, uint8_t instance);
void gtpv2_ie_end(struct writer *writer, struct length_mark mark);
