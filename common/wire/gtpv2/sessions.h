/*
 * The tunnel management messages of S11 and S5/S8 (TS 29.274 7.2). One struct holds any of them;
 * the tables in sessions.c say which members each has.
 */
#pragma once

#include "common/wire/gtpv2/elements.h"

/* The bearers that an eNodeB has not admitted. */
struct gtpv2_removals {
    size_t count;
    struct gtpv2_removal {
        uint8_t ebi;
        struct gtpv2_cause cause;
    } items[MAX_BEARERS];
};

struct gtpv2_session_message {
    struct gtpv2_envelope envelope;
    struct gtpv2_fteid sender;
    struct gtpv2_fteid pgw;
    uint64_t flags;
    uint8_t lbi;
    uint8_t ebi;
    uint8_t pti;

    imsi_t imsi;
    digits_t msisdn;
    digits_t mei;
    struct gtpv2_location location;
    struct gtpv2_user_csg user_csg;
    struct plmn serving_network;
    uint8_t rat_type;
    struct ue_time_zone time_zone;
    struct reporting_action reporting;
    struct reporting_action csg_reporting;
    struct presence_order presence_order;
    struct presence_report presence;
    struct ip_address pgw_address;
    struct trace_data trace;

    struct apn apn;
    struct gtpv2_choice selection_mode;
    bool low_priority;
    uint8_t pdn_type;
    struct gtpv2_paa paa;
    struct gtpv2_choice restriction;
    struct bit_rates ambr;
    struct bytes pco;
    struct bytes extended_pco;
    uint32_t back_off_ms;
    uint32_t buffering_ms;
    uint16_t buffered_packets;

    struct bearer_qos flow_qos;
    struct bytes tad;
    struct arp arp;
    struct gtpv2_bearers bearers; /* in a Delete Bearer Request, its EBIs */
    struct gtpv2_removals removals;
};

/* False, with the cause to reject it with, if it is faulty. What was sound is read even then. */
bool gtpv2_session_read(const struct gtpv2_packet *packet, struct gtpv2_session_message *message,
                        struct gtpv2_cause *fault);
void gtpv2_session_write(struct writer *writer, const struct gtpv2_session_message *message);
