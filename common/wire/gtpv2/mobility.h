/*
 * The messages of S10 (TS 29.274 7.3). One struct holds any of them; the tables in mobility.c say
 * which members each has.
 */
#pragma once

#include "common/crypto/nas_security.h"
#include "common/wire/gtpv2/elements.h"
#include "common/wire/s1ap/s1ap.h"

/* EPS Security Context and Quadruplets (8.38). Authentication vectors in it are skipped. */
struct gtpv2_mm_context {
    bool present;
    struct nas_security security; /* without the two NAS keys */
    bool has_next_hop;
    uint8_t next_hop[KDF_KEY_SIZE];
    uint8_t chaining_count;
    uint16_t drx;
    struct bit_rates subscribed_ambr;
    struct bit_rates used_ambr;
    struct bytes ue_network_capability;
    struct bytes ms_network_capability;
    digits_t mei;
    struct bytes voice_settings; /* Voice Domain Preference and UE's Usage Setting */
};

enum { GTPV2_MAX_PDNS = 8 };

/* 8.66, in dotted text. */
struct gtpv2_fqdn {
    char text[128];
};

struct gtpv2_pdns {
    size_t count;
    struct gtpv2_pdn {
        struct apn apn;
        struct gtpv2_choice restriction;
        struct ip_address ipv4;
        struct ip_address ipv6;
        uint8_t lbi;
        bool low_priority;
        struct gtpv2_fteid pgw;
        struct gtpv2_fqdn local_network;
        struct gtpv2_bearers bearers;
        struct bit_rates ambr;
        uint64_t flags;
        struct reporting_action reporting;
        struct reporting_action csg_reporting;
        struct presence_order presence_order;
    } items[GTPV2_MAX_PDNS];
};

struct gtpv2_mobility_message {
    struct gtpv2_envelope envelope;
    struct gtpv2_fteid sender;
    struct gtpv2_fteid sgw;
    uint64_t flags;
    imsi_t imsi;
    struct guti guti;
    struct bytes attach_request; /* both are whole NAS messages */
    struct bytes tau_request;
    uint8_t rat_type;
    struct plmn plmn; /* that the UE has selected */

    struct s1ap_target target; /* only an eNodeB can be read */
    struct bytes container;    /* for E-UTRAN */
    enum s1ap_cause radio_cause;
    struct cell_csg csg; /* only its id */
    enum csg_membership csg_membership;

    struct gtpv2_mm_context mm;
    struct trace_data trace;
    uint16_t subscribed_rfsp;
    uint16_t rfsp_in_use;
    struct gtpv2_bearers bearers;
    struct gtpv2_pdns pdns;
};

/* False, with the cause to reject it with, if it is faulty. What was sound is read even then. */
bool gtpv2_mobility_read(const struct gtpv2_packet *packet, struct gtpv2_mobility_message *message,
                         struct gtpv2_cause *fault);
void gtpv2_mobility_write(struct writer *writer, const struct gtpv2_mobility_message *message);
