/*
 * How the codec sees PFCP. A message is a list of fields, and a field ties an information element
 * to a place in a struct. An element is an integer, a group with fields of its own, or a pair of
 * functions. elements.c and enforcement.c have the elements, messages.c the groups and messages,
 * and pfcp.c walks them.
 */
#pragma once

#include "common/wire/pfcp/pfcp.h"

struct pfcp_field;

struct pfcp_ie {
    uint16_t type;
    uint8_t width; /* an integer of 1, 2 or 4 octets, in the struct as on the wire */
    const struct pfcp_field *members;
    bool (*read)(struct reader *reader, void *value); /* false for a value that makes no sense */
    void (*write)(struct writer *writer, const void *value);
    bool (*is_set)(const void *value); /* by default: the value's first octet is not zero */
};

enum pfcp_presence {
    PFCP_OPTIONAL,
    PFCP_MANDATORY,
    PFCP_REPEATABLE, /* optional, and each instance is read into the same value */
};

/* A list of fields ends with an empty one, and has at most 32. */
struct pfcp_field {
    const struct pfcp_ie *ie;
    size_t offset;
    enum pfcp_presence presence;

    /* Where the value is a list such as struct pfcp_pdrs. */
    size_t capacity;
    size_t item_size;
    size_t storage_offset;
    const void *blank_item;
};

struct pfcp_layout {
    const char *name;
    bool is_request;
    const struct pfcp_field *fields;
};

/* NULL for an unknown type. */
const struct pfcp_layout *pfcp_layout(uint8_t type);

extern const struct pfcp_ie pfcp_ie_apply_action, pfcp_ie_cause, pfcp_ie_destination_interface,
    pfcp_ie_f_seid, pfcp_ie_failed_rule, pfcp_ie_far_id, pfcp_ie_instance, pfcp_ie_interface_type,
    pfcp_ie_local_f_teid, pfcp_ie_modification_flags, pfcp_ie_network_instance, pfcp_ie_node_id,
    pfcp_ie_offending_ie, pfcp_ie_outer_header_creation, pfcp_ie_outer_header_removal,
    pfcp_ie_pdn_type, pfcp_ie_pdr_id, pfcp_ie_precedence, pfcp_ie_recovery_time,
    pfcp_ie_remote_f_teid, pfcp_ie_report_type, pfcp_ie_sdf_filter, pfcp_ie_source_interface,
    pfcp_ie_ue_address, pfcp_ie_wide_pdr_id;

extern const struct pfcp_ie pfcp_ie_bar_id, pfcp_ie_buffering_count, pfcp_ie_buffering_duration,
    pfcp_ie_dropped_threshold, pfcp_ie_duration_measurement, pfcp_ie_end_time, pfcp_ie_gate_status,
    pfcp_ie_mbr, pfcp_ie_measurement_information, pfcp_ie_measurement_method, pfcp_ie_packet_count,
    pfcp_ie_qer_id, pfcp_ie_reporting_triggers, pfcp_ie_start_time, pfcp_ie_time_quota,
    pfcp_ie_time_threshold, pfcp_ie_transport_marking, pfcp_ie_ur_seqn, pfcp_ie_urr_id,
    pfcp_ie_usage_trigger, pfcp_ie_volume_measurement, pfcp_ie_volume_quota,
    pfcp_ie_volume_threshold;

/* Defines an element from read_NAME and write_NAME. */
#define ELEMENT(name, number, test)         \
    const struct pfcp_ie pfcp_ie_##name = { \
        .type = (number), .read = read_##name, .write = write_##name, .is_set = (test)}

/* The test for an element that is never absent. */
bool pfcp_always(const void *value);
