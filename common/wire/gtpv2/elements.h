/*
 * The values in the messages of sessions.h and mobility.h (TS 29.274 8). One that is zero or empty
 * is absent. After a read, views point into the message.
 */
#pragma once

#include "common/wire/gtpv2/values.h"
#include "common/wire/reporting.h"
#include "common/wire/trace.h"

/* What every message begins with. */
struct gtpv2_envelope {
    struct gtpv2_header header;
    struct gtpv2_cause cause;
};

/* The first six octets of Indication (8.12). */
#define GTPV2_FLAG(octet, bit) (UINT64_C(1) << (8 * (10 - (octet)) + (bit)-1))
#define GTPV2_DUAL_ADDRESS GTPV2_FLAG(5, 8)
#define GTPV2_DIRECT_FORWARDING GTPV2_FLAG(5, 5)
#define GTPV2_OPERATION GTPV2_FLAG(5, 4)
#define GTPV2_SGW_CHANGE GTPV2_FLAG(5, 1)
#define GTPV2_UNAUTHENTICATED_IMSI GTPV2_FLAG(6, 7)
#define GTPV2_CHANGE_REPORTING GTPV2_FLAG(6, 5)
#define GTPV2_PIGGYBACKING GTPV2_FLAG(6, 4)
#define GTPV2_PMIP GTPV2_FLAG(6, 3)
#define GTPV2_SCOPE GTPV2_FLAG(6, 2)
#define GTPV2_UE_VALIDATED GTPV2_FLAG(6, 1)
#define GTPV2_CSG_REPORTING GTPV2_FLAG(7, 1)
#define GTPV2_RETRIEVE_LOCATION GTPV2_FLAG(7, 8)
#define GTPV2_RADIO_LINK_LOST GTPV2_FLAG(8, 7)
#define GTPV2_PAUSE_OFF GTPV2_FLAG(8, 6)
#define GTPV2_PAUSE_ON GTPV2_FLAG(8, 5) /* from a P-GW: enabled */
#define GTPV2_PAUSE_SUPPORT GTPV2_FLAG(8, 4)
#define GTPV2_UE_AVAILABLE GTPV2_FLAG(9, 7)
#define GTPV2_DELAY_TOLERANT GTPV2_FLAG(9, 6)
#define GTPV2_BUFFERED_DATA_WAITING GTPV2_FLAG(9, 5)
#define GTPV2_EXTENDED_PCO_SUPPORT GTPV2_FLAG(10, 7)
#define GTPV2_SIGNALLING_PENDING GTPV2_FLAG(10, 3)

enum { GTPV2_RAT_EUTRAN = 6, GTPV2_SUBSCRIPTION_VERIFIED = 0, GTPV2_NETWORK_APN_UNVERIFIED = 2 };

/* An octet in which 0 means something. */
struct gtpv2_choice {
    bool present;
    uint8_t value;
};

/* 8.14. An address of all zeros, which asks for a dynamic one, is absent. */
struct gtpv2_paa {
    uint8_t pdn_type;
    struct ip_address ipv4;
    struct ip_address ipv6; /* the /64 prefix */
    uint64_t interface_id;
};

/* 8.21. Its parts for other radios are skipped. */
struct gtpv2_location {
    struct tai tai;
    struct ecgi ecgi;
};

/* 8.75. It is absent when its PLMN is. With no group, it says that the UE has left one. */
struct gtpv2_user_csg {
    struct plmn plmn;
    struct cell_csg csg;
};

/* A Bearer Context of any message. Which tunnel has which instance is the tables' business. */
struct gtpv2_bearer {
    uint8_t ebi;
    struct gtpv2_cause cause;
    struct bearer_qos qos;
    struct bytes tft;
    uint32_t charging_id;
    struct tunnel enb;
    struct tunnel sgw_s1u;
    struct tunnel sgw_s5u;
    struct tunnel pgw;
    struct tunnel enb_downlink; /* these four are for data forwarding */
    struct tunnel enb_uplink;
    struct tunnel sgw_downlink;
    struct tunnel sgw_uplink;
};

struct gtpv2_bearers {
    size_t count;
    struct gtpv2_bearer items[MAX_BEARERS];
};

/* Zeroed but for its EBI. The list must have room. */
struct gtpv2_bearer *gtpv2_bearer_add(struct gtpv2_bearers *bearers, uint8_t ebi);

/* An uplink and a downlink rate, each in `width` octets of kbit/s, rounded up. */
struct bit_rates gtpv2_rates_read(struct reader *value, size_t width);
void gtpv2_rates_write(struct writer *value, struct bit_rates rates, size_t width);
