/*
 * What drives the codec: a table of elements for each message and each grouped element. One walk
 * reads any of them with the error handling of TS 29.274 7.7, and one writes any of them.
 */
#pragma once

#include "common/wire/gtpv2/values.h"

struct gtpv2_codec {
    size_t least;                                    /* octets (table 8.1-1) */
    void (*read)(struct reader *value, void *field); /* NULL for one that is only sent */
    void (*write)(struct writer *value, const void *field);
    bool (*has)(const void *field);
};

/* Defines one from three expressions, in which `value` is the cursor and `it` the field. */
#define CODEC(name, type, least, reading, writing, presence)                              \
    static void decode_##name(struct reader *value, void *field)                          \
    {                                                                                     \
        *(type *)field = (reading);                                                       \
    }                                                                                     \
    static void encode_##name(struct writer *value, const void *field)                    \
    {                                                                                     \
        const type *it = field;                                                           \
        (writing);                                                                        \
    }                                                                                     \
    static bool has_##name(const void *field)                                             \
    {                                                                                     \
        const type *it = field;                                                           \
        return (presence);                                                                \
    }                                                                                     \
    const struct gtpv2_codec gtpv2_##name##_codec = {least, decode_##name, encode_##name, \
                                                     has_##name}

extern const struct gtpv2_codec gtpv2_ambr_codec, gtpv2_apn_codec, gtpv2_arp_codec,
    gtpv2_bearer_qos_codec, gtpv2_cause_codec, gtpv2_choice_codec, gtpv2_control_codec,
    gtpv2_count_codec, gtpv2_ebi_codec, gtpv2_flags_codec, gtpv2_flow_qos_codec, gtpv2_imsi_codec,
    gtpv2_location_codec, gtpv2_low_priority_codec, gtpv2_mei_codec, gtpv2_msisdn_codec,
    gtpv2_number_codec, gtpv2_octet_codec, gtpv2_octets_codec, gtpv2_paa_codec,
    gtpv2_pdn_type_codec, gtpv2_plmn_codec, gtpv2_time_zone_codec, gtpv2_timer_codec,
    gtpv2_tunnel_codec;

extern const struct gtpv2_codec gtpv2_attach_codec, gtpv2_container_codec, gtpv2_guti_codec,
    gtpv2_ipv4_codec, gtpv2_ipv6_codec, gtpv2_mm_context_codec, gtpv2_radio_cause_codec,
    gtpv2_rfsp_codec, gtpv2_target_codec, gtpv2_tau_codec, gtpv2_fqdn_codec;

extern const struct gtpv2_codec gtpv2_csg_id_codec, gtpv2_csg_reporting_codec,
    gtpv2_membership_codec, gtpv2_user_csg_codec;
extern const struct gtpv2_codec gtpv2_address_codec, gtpv2_presence_order_codec,
    gtpv2_presence_report_codec, gtpv2_reporting_action_codec, gtpv2_trace_codec,
    gtpv2_trace_reference_codec;

enum gtpv2_presence {
    GTPV2_O, /* a bad one counts as absent */
    GTPV2_C, /* it may be absent, but a bad one spoils the message */
    GTPV2_M,
};

struct gtpv2_grammar {
    const struct gtpv2_element *elements;
    size_t count; /* 32 at most */
};

struct gtpv2_element {
    enum gtpv2_presence presence;
    uint8_t type;
    uint8_t instance;
    uint8_t interface; /* of a user plane's F-TEID */
    size_t offset;
    size_t size;
    const struct gtpv2_codec *codec;
    struct gtpv2_grammar members; /* of a grouped element, which has no codec */
    size_t most;                  /* of a list: a size_t that counts its items, and then these */
};

#define GRAMMAR(table)           \
    {                            \
        table, ARRAY_SIZE(table) \
    }

/* The rows of a table, for the members of the struct that OWNER names at that point. */
#define GTPV2_ROW(need, ie, its_instance, member)                                \
    .presence = GTPV2_##need, .type = GTPV2_IE_##ie, .instance = (its_instance), \
    .offset = offsetof(OWNER, member)
#define GTPV2_FIELD(member) .size = sizeof((OWNER *)0)->member
#define GTPV2_ITEMS(member) \
    .size = sizeof((OWNER *)0)->member.items[0], .most = ARRAY_SIZE(((OWNER *)0)->member.items)

#define IE(need, ie, instance, member, name)                                                       \
    {                                                                                              \
        GTPV2_ROW(need, ie, instance, member), GTPV2_FIELD(member), .codec = &gtpv2_##name##_codec \
    }
#define TUNNEL(need, instance, member, its_interface)                        \
    {                                                                        \
        GTPV2_ROW(need, FTEID, instance, member), GTPV2_FIELD(member),       \
            .codec = &gtpv2_tunnel_codec, .interface = GTPV2_##its_interface \
    }
#define GROUPS(need, ie, instance, member, table)                                             \
    {                                                                                         \
        GTPV2_ROW(need, ie, instance, member), GTPV2_ITEMS(member), .members = GRAMMAR(table) \
    }
/* A list of plain elements, each of which is the first member of its item. */
#define LIST(need, ie, instance, member, name)                                                     \
    {                                                                                              \
        GTPV2_ROW(need, ie, instance, member), GTPV2_ITEMS(member), .codec = &gtpv2_##name##_codec \
    }

/*
 * `message` starts zeroed, and begins with a struct gtpv2_envelope. The fault is the cause with
 * which to reject it. All that was sound is read even then, to address the rejection.
 */
bool gtpv2_message_read(const struct gtpv2_grammar *grammar, const struct gtpv2_packet *packet,
                        void *message, struct gtpv2_cause *fault);
void gtpv2_message_write(const struct gtpv2_grammar *grammar, struct writer *writer,
                         const void *message);
