/*
 * RADIUS packets (RFC 2865, 2866). Workers write and read them without the shared secret, so with
 * no identifier, no authenticator and a User-Password in the clear. The frontend seals each for its
 * server, and verifies the answer.
 */
#pragma once

#include "common/base/bytes.h"

enum { MAX_RADIUS_SIZE = 4096, RADIUS_AUTHENTICATOR_SIZE = 16, MAX_RADIUS_PASSWORD = 128 };

enum radius_code {
    RADIUS_ACCESS_REQUEST = 1,
    RADIUS_ACCESS_ACCEPT = 2,
    RADIUS_ACCESS_REJECT = 3,
    RADIUS_ACCOUNTING_REQUEST = 4,
    RADIUS_ACCOUNTING_RESPONSE = 5,
    RADIUS_ACCESS_CHALLENGE = 11,
};

enum radius_attribute {
    RADIUS_USER_NAME = 1,
    RADIUS_USER_PASSWORD = 2,
    RADIUS_CHAP_PASSWORD = 3,
    RADIUS_NAS_IP_ADDRESS = 4,
    RADIUS_SERVICE_TYPE = 6,
    RADIUS_FRAMED_PROTOCOL = 7,
    RADIUS_FRAMED_IP_ADDRESS = 8,
    RADIUS_CLASS = 25,
    RADIUS_VENDOR_SPECIFIC = 26,
    RADIUS_CALLED_STATION_ID = 30,
    RADIUS_CALLING_STATION_ID = 31,
    RADIUS_NAS_IDENTIFIER = 32,
    RADIUS_ACCT_STATUS_TYPE = 40,
    RADIUS_ACCT_INPUT_OCTETS = 42,
    RADIUS_ACCT_OUTPUT_OCTETS = 43,
    RADIUS_ACCT_SESSION_ID = 44,
    RADIUS_ACCT_SESSION_TIME = 46,
    RADIUS_ACCT_INPUT_PACKETS = 47,
    RADIUS_ACCT_OUTPUT_PACKETS = 48,
    RADIUS_ACCT_INPUT_GIGAWORDS = 52, /* RFC 2869 */
    RADIUS_ACCT_OUTPUT_GIGAWORDS = 53,
    RADIUS_EVENT_TIMESTAMP = 55,
    RADIUS_CHAP_CHALLENGE = 60,
    RADIUS_NAS_PORT_TYPE = 61,
    RADIUS_MESSAGE_AUTHENTICATOR = 80, /* RFC 3579 */
    RADIUS_NAS_IPV6_ADDRESS = 95,      /* RFC 3162 */
    RADIUS_FRAMED_IPV6_PREFIX = 97,

    /* Those of TS 29.061, which go inside Vendor-Specific. */
    RADIUS_3GPP = 0x100,
    RADIUS_3GPP_IMSI = RADIUS_3GPP | 1,
    RADIUS_3GPP_CHARGING_ID = RADIUS_3GPP | 2,
    RADIUS_3GPP_PDP_TYPE = RADIUS_3GPP | 3,
    RADIUS_3GPP_SGSN_ADDRESS = RADIUS_3GPP | 6,
    RADIUS_3GPP_GGSN_ADDRESS = RADIUS_3GPP | 7,
    RADIUS_3GPP_GGSN_MCC_MNC = RADIUS_3GPP | 9,
    RADIUS_3GPP_NSAPI = RADIUS_3GPP | 10,
    RADIUS_3GPP_SESSION_STOP_INDICATOR = RADIUS_3GPP | 11,
    RADIUS_3GPP_CHARGING_CHARACTERISTICS = RADIUS_3GPP | 13,
    RADIUS_3GPP_SGSN_IPV6_ADDRESS = RADIUS_3GPP | 15,
    RADIUS_3GPP_GGSN_IPV6_ADDRESS = RADIUS_3GPP | 16,
    RADIUS_3GPP_SGSN_MCC_MNC = RADIUS_3GPP | 18,
    RADIUS_3GPP_IMEISV = RADIUS_3GPP | 20,
    RADIUS_3GPP_RAT_TYPE = RADIUS_3GPP | 21,
    RADIUS_3GPP_USER_LOCATION_INFO = RADIUS_3GPP | 22,
};

/* Views the bytes that it was read from. */
struct radius_packet {
    enum radius_code code;
    uint8_t identifier;
    struct bytes authenticator;
    struct bytes attributes;
    struct bytes whole; /* without any padding */
};

/* False unless every length is in order. */
bool radius_read(struct bytes bytes, struct radius_packet *packet);
/* Takes the next attribute of this type off `attributes`. Its data is NULL if there is none. */
struct bytes radius_next(struct bytes *attributes, enum radius_attribute type);
struct bytes radius_find(const struct radius_packet *packet, enum radius_attribute type);

/* A packet has its writer to itself. An empty value is left out; one too long fails the writer. */
void radius_begin(struct writer *writer, enum radius_code code);
void radius_put(struct writer *writer, enum radius_attribute type, struct bytes value);
void radius_put_number(struct writer *writer, enum radius_attribute type, uint32_t number);
/* The packet, or nothing if it did not fit. */
struct bytes radius_end(struct writer *writer);

struct radius_seal {
    const char *secret;
    const char *password; /* for an Access-Request that has none */
    uint8_t identifier;
    uint8_t random[RADIUS_AUTHENTICATOR_SIZE];
};

/* The request as it goes on the wire. An Access-Request gets a Message-Authenticator. */
struct bytes radius_seal(struct writer *writer, const struct radius_packet *request,
                         const struct radius_seal *seal);
/* Is it an answer to this sealed request, from someone who has the secret? */
bool radius_verify(const struct radius_packet *answer, const struct radius_packet *request,
                   const char *secret);
