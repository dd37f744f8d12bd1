/* GTP-U (TS 29.281): user packets in a tunnel, and the few messages that look after tunnels. */
#pragma once

#include "common/wire/bearer.h"

enum { GTPU_PORT = 2152, GTPU_HEADER_SIZE = 8 };

enum gtpu_type {
    GTPU_ECHO_REQUEST = 1,
    GTPU_ECHO_RESPONSE = 2,
    GTPU_ERROR_INDICATION = 26,
    GTPU_SUPPORTED_EXTENSIONS = 31,
    GTPU_END_MARKER = 254,
    GTPU_DATA = 255, /* a G-PDU */
};

/* A field that is zero is absent. */
struct gtpu_message {
    uint8_t type;
    uint32_t teid;
    bool has_sequence; /* the encoder sets it for the types that need one */
    uint16_t sequence;
    uint8_t tos; /* of the outer IP header, which the codec neither reads nor writes */

    /* Extension headers. */
    uint16_t udp_port; /* in an Error Indication: the source port of the packet that caused it */
    bool has_pdcp_number;
    uint16_t pdcp_number;
    uint8_t unsupported_extension; /* decoded only: one that the receiver has to understand */

    struct tunnel unknown_tunnel; /* Error Indication: the tunnel that its sender does not have */
    struct bytes payload;         /* G-PDU: the user's packet */
};

/* The payload points into `bytes`. */
bool gtpu_decode(struct bytes bytes, struct gtpu_message *message);
/* False when the writer is full. */
bool gtpu_encode(struct writer *writer, const struct gtpu_message *message);
