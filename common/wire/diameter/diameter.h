/*
 * Diameter messages as bytes (RFC 6733 3), and what all applications share. See avp.h for AVPs.
 *
 * Workers write no Origin-Host, Origin-Realm or Origin-State-Id, and leave the hop-by-hop and
 * end-to-end identifiers as the functions here set them: the frontend that sends a message fills in
 * all five. It routes a request by the application, Destination-Realm and any Destination-Host.
 */
#pragma once

#include "common/crypto/permutation.h"
#include "common/wire/diameter/avp.h"
#include "common/wire/identity.h"

enum { DIAMETER_HEADER_SIZE = 20, MAX_DIAMETER_SIZE = 65535, DIAMETER_PORT = 3868 };

enum {
    DIAMETER_APP_BASE = 0,
    DIAMETER_APP_GY = 4,
    DIAMETER_APP_RX = 16777236,
    DIAMETER_APP_GX = 16777238,
    DIAMETER_APP_S6A = 16777251,
    DIAMETER_APP_S13 = 16777252,
    DIAMETER_APP_S9 = 16777267,
};

enum {
    DIAMETER_CAPABILITIES_EXCHANGE = 257,
    DIAMETER_RE_AUTH = 258,
    DIAMETER_AA = 265,
    DIAMETER_CREDIT_CONTROL = 272,
    DIAMETER_ABORT_SESSION = 274,
    DIAMETER_SESSION_TERMINATION = 275,
    DIAMETER_DEVICE_WATCHDOG = 280,
    DIAMETER_DISCONNECT_PEER = 282,
    DIAMETER_UPDATE_LOCATION = 316,
    DIAMETER_CANCEL_LOCATION = 317,
    DIAMETER_AUTHENTICATION_INFORMATION = 318,
    DIAMETER_INSERT_SUBSCRIBER_DATA = 319,
    DIAMETER_DELETE_SUBSCRIBER_DATA = 320,
    DIAMETER_PURGE_UE = 321,
    DIAMETER_RESET = 322,
    DIAMETER_NOTIFY = 323,
    DIAMETER_ME_IDENTITY_CHECK = 324,
};

enum {
    DIAMETER_FLAG_REQUEST = 0x80,
    DIAMETER_FLAG_PROXIABLE = 0x40,
    DIAMETER_FLAG_ERROR = 0x20,
    DIAMETER_FLAG_RETRANSMITTED = 0x10,
};

/* A result is a Result-Code, or this for an Experimental-Result-Code of 3GPP's. */
#define DIAMETER_EXPERIMENTAL(code) (0x10000 | (code))

enum {
    DIAMETER_SUCCESS = 2001,
    DIAMETER_COMMAND_UNSUPPORTED = 3001,
    DIAMETER_UNABLE_TO_DELIVER = 3002,
    DIAMETER_REALM_NOT_SERVED = 3003,
    DIAMETER_TOO_BUSY = 3004,
    DIAMETER_APPLICATION_UNSUPPORTED = 3007,
    DIAMETER_UNKNOWN_PEER = 3010,
    DIAMETER_UNKNOWN_SESSION_ID = 5002,
    DIAMETER_AUTHORIZATION_REJECTED = 5003,
    DIAMETER_INVALID_AVP_VALUE = 5004,
    DIAMETER_MISSING_AVP = 5005,
    DIAMETER_RESOURCES_EXCEEDED = 5006,
    DIAMETER_UNABLE_TO_COMPLY = 5012,
    DIAMETER_INVALID_AVP_LENGTH = 5014,
    DIAMETER_IP_CAN_SESSION_NOT_AVAILABLE = DIAMETER_EXPERIMENTAL(5065),
};

AVP(AVP_USER_NAME, 1, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_FRAMED_IP_ADDRESS, 8, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_FRAMED_IPV6_PREFIX, 97, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_HOST_IP_ADDRESS, 257, VENDOR_IETF, AVP_M, AVP_ADDRESS);
AVP(AVP_AUTH_APPLICATION_ID, 258, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_VENDOR_SPECIFIC_APPLICATION_ID, 260, VENDOR_IETF, AVP_M, AVP_GROUPED);
AVP(AVP_SESSION_ID, 263, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_ORIGIN_HOST, 264, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_SUPPORTED_VENDOR_ID, 265, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_VENDOR_ID, 266, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_RESULT_CODE, 268, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_PRODUCT_NAME, 269, VENDOR_IETF, AVP_NO_FLAGS, AVP_OCTETS);
AVP(AVP_AUTH_SESSION_STATE, 277, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_ORIGIN_STATE_ID, 278, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_FAILED_AVP, 279, VENDOR_IETF, AVP_M, AVP_GROUPED);
AVP(AVP_ERROR_MESSAGE, 281, VENDOR_IETF, AVP_NO_FLAGS, AVP_OCTETS);
AVP(AVP_ROUTE_RECORD, 282, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_DESTINATION_REALM, 283, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_PROXY_INFO, 284, VENDOR_IETF, AVP_M, AVP_GROUPED);
AVP(AVP_RE_AUTH_REQUEST_TYPE, 285, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_DESTINATION_HOST, 293, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_TERMINATION_CAUSE, 295, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_ORIGIN_REALM, 296, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_EXPERIMENTAL_RESULT, 297, VENDOR_IETF, AVP_M, AVP_GROUPED);
AVP(AVP_EXPERIMENTAL_RESULT_CODE, 298, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_CC_REQUEST_NUMBER, 415, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_CC_REQUEST_TYPE, 416, VENDOR_IETF, AVP_M, AVP_32);
AVP(AVP_SUBSCRIPTION_ID, 443, VENDOR_IETF, AVP_M, AVP_GROUPED);
AVP(AVP_SUBSCRIPTION_ID_DATA, 444, VENDOR_IETF, AVP_M, AVP_OCTETS);
AVP(AVP_SUBSCRIPTION_ID_TYPE, 450, VENDOR_IETF, AVP_M, AVP_32);

enum { NO_STATE_MAINTAINED = 1 };              /* Auth-Session-State */
enum { END_USER_E164 = 0, END_USER_IMSI = 1 }; /* Subscription-Id-Type */

/* Views the bytes that it was read from. Its `avps` point at its own `fault`: do not move it. */
struct diameter_message {
    uint8_t flags;
    uint32_t command;
    uint32_t application;
    uint32_t hop_by_hop;
    uint32_t end_to_end;
    struct bytes session_id; /* empty if it has none */
    struct avps avps;
    struct avp_fault fault;
};

/* False unless the header is sound, as it is not for the empty answer that stands for silence. */
bool diameter_read(struct bytes bytes, struct diameter_message *message);

/* Of an answer. 0, and a fault, if it has neither kind. */
uint32_t diameter_result(const struct diameter_message *answer);
bool diameter_succeeded(uint32_t result);
/* From User-Name or a Subscription-Id. 0 if neither holds one, which is no fault. */
imsi_t diameter_imsi(const struct diameter_message *message);

/* A message has its writer to itself: one of the three `begin`s, then AVPs, then diameter_end. */
void diameter_begin(struct writer *writer, const struct diameter_message *header);

struct diameter_request {
    uint32_t application;
    uint32_t command;
    struct bytes session_id;
    struct bytes realm;
    struct bytes host; /* empty for any in the realm */
};

/*
 * Writes Session-Id, the destination and the application: for S6a and S13 as
 * Vendor-Specific-Application-Id with Auth-Session-State, for the others as Auth-Application-Id.
 */
void diameter_request_begin(struct writer *writer, const struct diameter_request *request);
/*
 * Writes the result, and what an answer repeats of its request: Session-Id, Proxy-Info,
 * Auth-Session-State, Vendor-Specific-Application-Id and, in a CCA or an AAA, Auth-Application-Id,
 * CC-Request-Type and CC-Request-Number. A result of 3xxx sets the E flag.
 */
void diameter_answer_begin(struct writer *writer, const struct diameter_message *request,
                           uint32_t result);
/* The message, or nothing if it did not fit. */
struct bytes diameter_end(struct writer *writer);

/* A whole answer, with nothing but a result; and one that names the request's fault. */
struct bytes diameter_answer(struct writer *writer, const struct diameter_message *request,
                             uint32_t result);
struct bytes diameter_fault_answer(struct writer *writer, const struct diameter_message *request);
/* The request cut down to what its answer repeats: to store, and read again in a later step. */
struct bytes diameter_request_stub(struct writer *writer, const struct diameter_message *request);

void diameter_put_subscription_id(struct writer *writer, uint32_t type, digits_t digits);

/* Who sends a message. */
struct diameter_origin {
    const char *host;
    const char *realm;
    uint32_t state_id; /* 0 for none */
};

/* A copy of the message with this origin in place of any other. */
struct bytes diameter_with_origin(struct writer *writer, const struct diameter_message *message,
                                  const struct diameter_origin *origin);

/*
 * A Session-Id of ours holds an IMSI and a serial under the keyed permutation (design rule 7), so a
 * record need keep only the serial. Take a random one, and the same pair never comes twice.
 */
struct session_id {
    char text[176];
};

struct session_id session_id_make(const struct permutation *key, const char *identity, imsi_t imsi,
                                  uint32_t serial);
/* 0 for a Session-Id that was not made with this key. `serial` may be NULL. */
imsi_t session_id_imsi(const struct permutation *key, struct bytes session_id, uint32_t *serial);
