/* The messages and grouped elements of TS 29.244 7.4 and 7.5, a row for each element. */
#include "common/wire/pfcp/tables.h"

/* clang-format off */
#define M PFCP_MANDATORY
#define O PFCP_OPTIONAL

#define FIELDS(...) (const struct pfcp_field[]){__VA_ARGS__, {0}}
#define GROUP(name, number, ...) \
    static const struct pfcp_ie pfcp_ie_##name = {.type = (number), .members = FIELDS(__VA_ARGS__)}

/* An element that takes the whole of the struct around it. */
#define WHOLE(need, name) {.ie = &pfcp_ie_##name, .presence = (need)}
#define MEMBER(need, name, parent, member) \
    {.ie = &pfcp_ie_##name, .offset = offsetof(struct parent, member), .presence = (need)}
#define PDI(need, name, member) MEMBER(need, name, pfcp_pdi, member)
#define PDR(need, name, member) MEMBER(need, name, pfcp_pdr, member)
#define FAR(need, name, member) MEMBER(need, name, pfcp_far, member)
#define QER(need, name, member) MEMBER(need, name, pfcp_qer, member)
#define URR(need, name, member) MEMBER(need, name, pfcp_urr, member)
#define BAR(need, name, member) MEMBER(need, name, pfcp_bar, member)
#define USAGE(need, name, member) MEMBER(need, name, pfcp_usage_report, member)
#define IE(need, name, member) MEMBER(need, name, pfcp_message, member)
#define LIST(need, name, member, blank) { \
    .ie = &pfcp_ie_##name, .offset = offsetof(struct pfcp_message, member), .presence = (need), \
    .capacity = ARRAY_SIZE(((struct pfcp_storage *)NULL)->member), .item_size = sizeof(blank), \
    .storage_offset = offsetof(struct pfcp_storage, member), .blank_item = &(blank)}

static const uint32_t blank_id;
static const struct pfcp_far blank_far;
static const struct pfcp_pdr blank_pdr = {.precedence = PFCP_NO_PRECEDENCE};
static const struct pfcp_qer blank_qer = {.closed_gates = PFCP_NO_GATES, .maximum.uplink = PFCP_NO_RATE};
static const struct pfcp_urr blank_urr;
static const struct pfcp_usage_report blank_report;

GROUP(pdi, 2,
    PDI(M, source_interface, source_interface),
    WHOLE(O, local_f_teid),
    PDI(O, network_instance, network_instance),
    WHOLE(PFCP_REPEATABLE, ue_address),
    WHOLE(PFCP_REPEATABLE, sdf_filter),
    PDI(O, interface_type, source_type));

GROUP(create_pdr, 1,
    PDR(M, pdr_id, id),
    PDR(O, precedence, precedence),
    PDR(M, pdi, pdi),
    PDR(O, outer_header_removal, remove_outer_header),
    PDR(O, far_id, far_id),
    PDR(O, urr_id, urr_id),
    PDR(O, qer_id, qer_id));

GROUP(update_pdr, 9,
    PDR(M, pdr_id, id),
    PDR(O, outer_header_removal, remove_outer_header),
    PDR(O, precedence, precedence),
    PDR(O, pdi, pdi),
    PDR(O, far_id, far_id),
    PDR(O, urr_id, urr_id),
    PDR(O, qer_id, qer_id));

GROUP(forwarding_parameters, 4,
    FAR(M, destination_interface, destination_interface),
    FAR(O, outer_header_creation, remote),
    WHOLE(O, transport_marking),
    FAR(O, interface_type, destination_type));

GROUP(create_far, 3,
    FAR(M, far_id, id),
    FAR(M, apply_action, action),
    WHOLE(O, forwarding_parameters),
    FAR(O, bar_id, bar_id));

GROUP(update_forwarding_parameters, 11,
    FAR(O, destination_interface, destination_interface),
    FAR(O, outer_header_creation, remote),
    WHOLE(O, transport_marking),
    FAR(O, modification_flags, flags),
    FAR(O, interface_type, destination_type));

GROUP(update_far, 10,
    FAR(M, far_id, id),
    FAR(O, apply_action, action),
    WHOLE(O, update_forwarding_parameters),
    FAR(O, bar_id, bar_id));

GROUP(create_qer, 7,
    QER(M, qer_id, id),
    QER(M, gate_status, closed_gates),
    QER(O, mbr, maximum));

GROUP(update_qer, 14,
    QER(M, qer_id, id),
    QER(O, gate_status, closed_gates),
    QER(O, mbr, maximum));

GROUP(create_urr, 6,
    URR(M, urr_id, id),
    WHOLE(M, measurement_method),
    WHOLE(M, reporting_triggers),
    URR(O, volume_threshold, volume_threshold),
    URR(O, volume_quota, volume_quota),
    URR(O, time_threshold, time_threshold),
    URR(O, time_quota, time_quota),
    URR(O, dropped_threshold, dropped_threshold),
    URR(O, measurement_information, time_quota));

GROUP(update_urr, 13,
    URR(M, urr_id, id),
    URR(O, volume_threshold, volume_threshold),
    URR(O, volume_quota, volume_quota),
    URR(O, time_threshold, time_threshold),
    URR(O, time_quota, time_quota),
    URR(O, dropped_threshold, dropped_threshold));

GROUP(create_bar, 85, BAR(M, bar_id, id), BAR(O, packet_count, packet_count));
GROUP(update_bar, 86, BAR(M, bar_id, id), BAR(O, packet_count, packet_count),
      WHOLE(O, buffering_duration), BAR(O, buffering_count, extended_count));

#define USAGE_REPORT(name, number) GROUP(name, number, \
    USAGE(M, urr_id, urr_id), \
    USAGE(M, ur_seqn, sequence), \
    USAGE(M, usage_trigger, trigger), \
    USAGE(O, start_time, start_time), \
    USAGE(O, end_time, end_time), \
    WHOLE(O, volume_measurement), \
    USAGE(O, duration_measurement, duration))

USAGE_REPORT(modification_usage, 78);
USAGE_REPORT(deletion_usage, 79);
USAGE_REPORT(reported_usage, 80);

GROUP(remove_pdr, 15, WHOLE(M, wide_pdr_id));
GROUP(remove_far, 16, WHOLE(M, far_id));
GROUP(remove_urr, 17, WHOLE(M, urr_id));
GROUP(remove_qer, 18, WHOLE(M, qer_id));
GROUP(remove_bar, 87, WHOLE(M, bar_id));
GROUP(downlink_data_report, 83, WHOLE(M, pdr_id));
GROUP(error_indication_report, 99, WHOLE(M, remote_f_teid));

#define REQUEST(type, name, ...) [PFCP_##type##_REQUEST] = {name " Request", true, FIELDS(__VA_ARGS__)}
#define RESPONSE(type, name, ...) [PFCP_##type##_RESPONSE] = {name " Response", false, FIELDS(__VA_ARGS__)}

static const struct pfcp_layout layouts[] = {
    REQUEST(HEARTBEAT, "Heartbeat",
        IE(M, recovery_time, recovery_time)),
    RESPONSE(HEARTBEAT, "Heartbeat",
        IE(M, recovery_time, recovery_time),
        IE(O, instance, instance)),

    REQUEST(ASSOCIATION_SETUP, "Association Setup",
        IE(M, node_id, node_id),
        IE(M, recovery_time, recovery_time)),
    RESPONSE(ASSOCIATION_SETUP, "Association Setup",
        IE(M, node_id, node_id),
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie),
        IE(M, recovery_time, recovery_time),
        IE(O, instance, instance)),

    RESPONSE(VERSION_NOT_SUPPORTED, "Version Not Supported", {0}),

    REQUEST(SESSION_ESTABLISHMENT, "Session Establishment",
        IE(M, node_id, node_id),
        IE(M, f_seid, f_seid),
        LIST(M, create_pdr, create_pdrs, blank_pdr),
        LIST(M, create_far, create_fars, blank_far),
        LIST(O, create_urr, create_urrs, blank_urr),
        LIST(O, create_qer, create_qers, blank_qer),
        IE(O, create_bar, create_bar),
        IE(O, pdn_type, pdn_type)),
    RESPONSE(SESSION_ESTABLISHMENT, "Session Establishment",
        IE(M, node_id, node_id),
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie),
        IE(O, f_seid, f_seid),
        IE(O, failed_rule, failed_rule),
        /* Not in 7.5.3.1: the final reports of the session that this one replaces. */
        LIST(O, modification_usage, usage_reports, blank_report)),

    REQUEST(SESSION_MODIFICATION, "Session Modification",
        LIST(O, remove_pdr, remove_pdrs, blank_id),
        LIST(O, remove_far, remove_fars, blank_id),
        LIST(O, remove_urr, remove_urrs, blank_id),
        LIST(O, remove_qer, remove_qers, blank_id),
        IE(O, remove_bar, remove_bar),
        LIST(O, create_pdr, create_pdrs, blank_pdr),
        LIST(O, create_far, create_fars, blank_far),
        LIST(O, create_urr, create_urrs, blank_urr),
        LIST(O, create_qer, create_qers, blank_qer),
        IE(O, create_bar, create_bar),
        LIST(O, update_pdr, update_pdrs, blank_pdr),
        LIST(O, update_far, update_fars, blank_far),
        LIST(O, update_urr, update_urrs, blank_urr),
        LIST(O, update_qer, update_qers, blank_qer),
        IE(O, update_bar, update_bar),
        IE(O, modification_flags, flags)),
    RESPONSE(SESSION_MODIFICATION, "Session Modification",
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie),
        LIST(O, modification_usage, usage_reports, blank_report),
        IE(O, failed_rule, failed_rule)),

    REQUEST(SESSION_DELETION, "Session Deletion", {0}),
    RESPONSE(SESSION_DELETION, "Session Deletion",
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie),
        LIST(O, deletion_usage, usage_reports, blank_report)),

    REQUEST(SESSION_REPORT, "Session Report",
        IE(M, report_type, report_type),
        IE(O, downlink_data_report, downlink_data_pdr),
        LIST(O, reported_usage, usage_reports, blank_report),
        IE(O, error_indication_report, failed_tunnel)),
    RESPONSE(SESSION_REPORT, "Session Report",
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie)),
};
/* clang-format on */

const struct pfcp_layout *pfcp_layout(uint8_t type)
{
    return type < ARRAY_SIZE(layouts) && layouts[type].name ? &layouts[type] : NULL;
}

bool pfcp_is_request(uint8_t type)
{
    return pfcp_layout(type) && layouts[type].is_request;
}

const char *pfcp_type_name(uint8_t type)
{
    return pfcp_layout(type) ? layouts[type].name : "unknown message";
}
