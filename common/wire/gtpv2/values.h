/*
 * The elements that route a GTPv2-C message or end its transaction. A read takes an element's
 * value, ignores octets that a later release may add, and fails the reader on a bad one:
 *
 *     struct reader value = gtpv2_ie_find(packet.body, GTPV2_IE_IMSI, 0);
 *     imsi_t imsi = gtpv2_imsi_read(&value);
 *
 * A write puts the value between gtpv2_ie_begin and gtpv2_ie_end. An "add" writes a whole element.
 */
#pragma once

#include "common/wire/bearer.h"
#include "common/wire/gtpv2/gtpv2.h"
#include "common/wire/identity.h"

/* Those of table 8.4-1 that are about the protocol itself. Procedures have the others. */
enum gtpv2_cause_value {
    GTPV2_ACCEPTED = 16,
    GTPV2_CONTEXT_NOT_FOUND = 64, /* the first that rejects */
    GTPV2_INVALID_FORMAT = 65,
    GTPV2_INVALID_LENGTH = 67,
    GTPV2_SERVICE_NOT_SUPPORTED = 68,
    GTPV2_MANDATORY_IE_INCORRECT = 69,
    GTPV2_MANDATORY_IE_MISSING = 70,
    GTPV2_NO_RESOURCES = 73,
    GTPV2_DENIED_IN_RAT = 82,
    GTPV2_IMSI_NOT_KNOWN = 96,
    GTPV2_CONDITIONAL_IE_MISSING = 103,
    GTPV2_INVALID_OVERALL_LENGTH = 105, /* of a response and what is piggybacked on it */
    GTPV2_INVALID_PEER = 109,
    GTPV2_CONGESTION = 120,
};

struct gtpv2_cause {
    uint8_t value;
    bool remote;            /* an S-GW relays it */
    bool in_bearer;         /* the fault is in a Bearer Context */
    bool in_pdn;            /* or in a PDN Connection */
    uint8_t offending_type; /* 0 for none */
    uint8_t offending_instance;
};

/* 8.22 */
enum gtpv2_interface {
    GTPV2_S1U_ENB = 0,
    GTPV2_S1U_SGW = 1,
    GTPV2_S5U_SGW = 4,
    GTPV2_S5U_PGW = 5,
    GTPV2_S5_SGW = 6,
    GTPV2_S5_PGW = 7,
    GTPV2_S11_MME = 10,
    GTPV2_S11_SGW = 11,
    GTPV2_S10_MME = 12,
    GTPV2_ENB_DOWNLINK_FORWARDING = 19,
    GTPV2_ENB_UPLINK_FORWARDING = 20,
    GTPV2_SGW_DOWNLINK_FORWARDING = 23,
    GTPV2_SGW_UPLINK_FORWARDING = 28,
};

enum { GTPV2_INTERFACE_MASK = 0x3f };

struct gtpv2_fteid {
    uint8_t interface;
    struct tunnel tunnel;   /* with the IPv4 address, if it has both */
    struct ip_address ipv6; /* read only: then the other */
};

struct gtpv2_cause gtpv2_cause_read(struct reader *value);
void gtpv2_cause_write(struct writer *value, const struct gtpv2_cause *cause);
imsi_t gtpv2_imsi_read(struct reader *value);
struct guti gtpv2_guti_read(struct reader *value);
void gtpv2_guti_write(struct writer *value, const struct guti *guti);
struct gtpv2_fteid gtpv2_fteid_read(struct reader *value);
void gtpv2_fteid_write(struct writer *value, const struct gtpv2_fteid *fteid);

/* The sender's restart counter (8.5). False if the elements have none. */
bool gtpv2_recovery_find(struct bytes elements, uint8_t *counter);
void gtpv2_recovery_add(struct writer *writer, uint8_t counter);

/* The whole reply to `request` that has only a cause (6.1.1). */
void gtpv2_rejection_write(struct writer *writer, const struct gtpv2_header *request, uint32_t teid,
                           const struct gtpv2_cause *cause);
