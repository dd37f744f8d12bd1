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
#define IE(need, name, member) MEMBER(need, name, pfcp_message, member)
#define LIST(need, name, member, blank) { \
    .ie = &pfcp_ie_##name, .offset = offsetof(struct pfcp_message, member), .presence = (need), \
    .capacity = ARRAY_SIZE(((struct pfcp_storage *)NULL)->member), .item_size = sizeof(blank), \
    .storage_offset = offsetof(struct pfcp_storage, member), .blank_item = &(blank)}

static const uint32_t blank_id;
static const struct pfcp_far blank_far;
static const struct pfcp_pdr blank_pdr = {.precedence = PFCP_NO_PRECEDENCE};

GROUP(pdi, 2,
    PDI(M, source_interface, source_interface),
    WHOLE(O, local_f_teid),
    PDI(O, network_instance, network_instance),
    WHOLE(PFCP_REPEATABLE, ue_address),
    WHOLE(PFCP_REPEATABLE, sdf_filter));

GROUP(create_pdr, 1,
    PDR(M, pdr_id, id),
    PDR(O, precedence, precedence),
    PDR(M, pdi, pdi),
    PDR(O, outer_header_removal, remove_outer_header),
    PDR(O, far_id, far_id));

GROUP(update_pdr, 9,
    PDR(M, pdr_id, id),
    PDR(O, outer_header_removal, remove_outer_header),
    PDR(O, precedence, precedence),
    PDR(O, pdi, pdi),
    PDR(O, far_id, far_id));

GROUP(forwarding_parameters, 4,
    FAR(M, destination_interface, destination_interface),
    FAR(O, outer_header_creation, remote));

GROUP(create_far, 3,
    FAR(M, far_id, id),
    FAR(M, apply_action, action),
    WHOLE(O, forwarding_parameters));

GROUP(update_forwarding_parameters, 11,
    FAR(O, destination_interface, destination_interface),
    FAR(O, outer_header_creation, remote),
    FAR(O, modification_flags, flags));

GROUP(update_far, 10,
    FAR(M, far_id, id),
    FAR(O, apply_action, action),
    WHOLE(O, update_forwarding_parameters));

GROUP(remove_pdr, 15, WHOLE(M, wide_pdr_id));
GROUP(remove_far, 16, WHOLE(M, far_id));
GROUP(downlink_data_report, 83, WHOLE(M, pdr_id));
GROUP(error_indication_report, 99, WHOLE(M, remote_f_teid));

#define REQUEST(type, name, ...) [PFCP_##type##_REQUEST] = {name " Request", true, FIELDS(__VA_ARGS__)}
#define RESPONSE(type, name, ...) [PFCP_##type##_RESPONSE] = {name " Response", false, FIELDS(__VA_ARGS__)}

static const struct pfcp_layout layouts[] = {
    REQUEST(HEARTBEAT, "Heartbeat",
        IE(M, recovery_time, recovery_time)),
    RESPONSE(HEARTBEAT, "Heartbeat",
        IE(M, recovery_time, recovery_time)),

    REQUEST(ASSOCIATION_SETUP, "Association Setup",
        IE(M, node_id, node_id),
        IE(M, recovery_time, recovery_time)),
    RESPONSE(ASSOCIATION_SETUP, "Association Setup",
        IE(M, node_id, node_id),
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie),
        IE(M, recovery_time, recovery_time)),

    RESPONSE(VERSION_NOT_SUPPORTED, "Version Not Supported", {0}),

    REQUEST(SESSION_ESTABLISHMENT, "Session Establishment",
        IE(M, node_id, node_id),
        IE(M, f_seid, f_seid),
        LIST(M, create_pdr, create_pdrs, blank_pdr),
        LIST(M, create_far, create_fars, blank_far),
        IE(O, pdn_type, pdn_type)),
    RESPONSE(SESSION_ESTABLISHMENT, "Session Establishment",
        IE(M, node_id, node_id),
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie),
        IE(O, f_seid, f_seid),
        IE(O, failed_rule, failed_rule)),

    REQUEST(SESSION_MODIFICATION, "Session Modification",
        LIST(O, remove_pdr, remove_pdrs, blank_id),
        LIST(O, remove_far, remove_fars, blank_id),
        LIST(O, create_pdr, create_pdrs, blank_pdr),
        LIST(O, create_far, create_fars, blank_far),
        LIST(O, update_pdr, update_pdrs, blank_pdr),
        LIST(O, update_far, update_fars, blank_far),
        IE(O, modification_flags, flags)),
    RESPONSE(SESSION_MODIFICATION, "Session Modification",
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie),
        IE(O, failed_rule, failed_rule)),

    REQUEST(SESSION_DELETION, "Session Deletion", {0}),
    RESPONSE(SESSION_DELETION, "Session Deletion",
        IE(M, cause, cause),
        IE(O, offending_ie, offending_ie)),

    REQUEST(SESSION_REPORT, "Session Report",
        IE(M, report_type, report_type),
        IE(O, downlink_data_report, downlink_data_pdr),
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
