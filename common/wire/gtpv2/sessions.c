/* The tables of TS 29.274 7.2, each with the elements that E-UTRAN access needs. */
#include "common/wire/gtpv2/sessions.h"

#include "common/wire/gtpv2/grammar.h"

#define OWNER struct gtpv2_removal

static const struct gtpv2_element to_remove[] = {IE(M, EBI, 0, ebi, ebi)};

static const struct gtpv2_element marked_for_removal[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(M, CAUSE, 0, cause, cause),
};

#undef OWNER
#define OWNER struct gtpv2_bearer

static const struct gtpv2_element only_named[] = {IE(M, EBI, 0, ebi, ebi)};

static const struct gtpv2_element with_verdict[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(M, CAUSE, 0, cause, cause),
};

/* Table 7.2.1-2 */
static const struct gtpv2_element session_to_create[] = {
    IE(M, EBI, 0, ebi, ebi),
    TUNNEL(C, 0, enb, S1U_ENB),
    TUNNEL(C, 2, sgw_s5u, S5U_SGW),
    TUNNEL(C, 3, pgw, S5U_PGW),
    IE(M, BEARER_QOS, 0, qos, bearer_qos),
};

/* Table 7.2.2-2 */
static const struct gtpv2_element session_created[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(M, CAUSE, 0, cause, cause),
    TUNNEL(C, 0, sgw_s1u, S1U_SGW),
    TUNNEL(C, 2, pgw, S5U_PGW),
    IE(C, BEARER_QOS, 0, qos, bearer_qos),
    IE(O, CHARGING_ID, 0, charging_id, number),
};

/* Table 7.2.3-2 */
static const struct gtpv2_element to_create[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(M, TFT, 0, tft, octets),
    TUNNEL(C, 0, sgw_s1u, S1U_SGW),
    TUNNEL(C, 1, pgw, S5U_PGW),
    IE(M, BEARER_QOS, 0, qos, bearer_qos),
    IE(O, CHARGING_ID, 0, charging_id, number),
};

/* Table 7.2.4-2 */
static const struct gtpv2_element created[] = {
    IE(M, EBI, 0, ebi, ebi),        IE(M, CAUSE, 0, cause, cause),  TUNNEL(C, 0, enb, S1U_ENB),
    TUNNEL(C, 1, sgw_s1u, S1U_SGW), TUNNEL(C, 2, sgw_s5u, S5U_SGW), TUNNEL(C, 3, pgw, S5U_PGW),
};

/* Table 7.2.7-2 */
static const struct gtpv2_element to_modify[] = {
    IE(M, EBI, 0, ebi, ebi),
    TUNNEL(C, 0, enb, S1U_ENB),
    TUNNEL(C, 1, sgw_s5u, S5U_SGW),
};

/* Table 7.2.8-2. Open5GS returns the eNodeB's F-TEID here, which is then discarded. */
static const struct gtpv2_element modified[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(M, CAUSE, 0, cause, cause),
    TUNNEL(O, 0, sgw_s1u, S1U_SGW),
    IE(O, CHARGING_ID, 0, charging_id, number),
};

/* Tables 7.2.14.1-2 and 7.2.15-2 */
static const struct gtpv2_element to_update[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(C, TFT, 0, tft, octets),
    IE(C, BEARER_QOS, 0, qos, bearer_qos),
};

/* Table 7.2.18-2 */
static const struct gtpv2_element to_forward[] = {
    IE(M, EBI, 0, ebi, ebi),
    TUNNEL(C, 0, enb_downlink, ENB_DOWNLINK_FORWARDING),
    TUNNEL(C, 1, sgw_downlink, SGW_DOWNLINK_FORWARDING),
    TUNNEL(C, 4, enb_uplink, ENB_UPLINK_FORWARDING),
    TUNNEL(C, 5, sgw_uplink, SGW_UPLINK_FORWARDING),
};

/*
 * Table 7.2.19-2. An S-GW has one end for each direction, whoever forwards to it, so it goes under
 * the instances for an eNodeB (0, 4) and for an S-GW (3, 5). Open5GS uses 1 and 5.
 */
static const struct gtpv2_element forwarded[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(M, CAUSE, 0, cause, cause),
    TUNNEL(C, 0, sgw_downlink, SGW_DOWNLINK_FORWARDING),
    TUNNEL(C, 1, sgw_downlink, SGW_DOWNLINK_FORWARDING),
    TUNNEL(C, 3, sgw_downlink, SGW_DOWNLINK_FORWARDING),
    TUNNEL(C, 4, sgw_uplink, SGW_UPLINK_FORWARDING),
    TUNNEL(C, 5, sgw_uplink, SGW_UPLINK_FORWARDING),
};

#undef OWNER
#define OWNER struct gtpv2_session_message

static const struct gtpv2_element only_cause[] = {IE(M, CAUSE, 0, envelope.cause, cause)};

static const struct gtpv2_element only_flags[] = {IE(O, INDICATION, 0, flags, flags)};

static const struct gtpv2_element create_session_request[] = {
    IE(C, IMSI, 0, imsi, imsi),
    IE(O, MSISDN, 0, msisdn, msisdn),
    IE(O, MEI, 0, mei, mei),
    IE(C, ULI, 0, location, location),
    IE(C, SERVING_NETWORK, 0, serving_network, plmn),
    IE(M, RAT_TYPE, 0, rat_type, octet),
    IE(O, INDICATION, 0, flags, flags),
    IE(M, FTEID, 0, sender, control),
    IE(C, FTEID, 1, pgw, control),
    IE(M, APN, 0, apn, apn),
    IE(O, SELECTION_MODE, 0, selection_mode, choice),
    IE(C, PDN_TYPE, 0, pdn_type, pdn_type),
    IE(C, PAA, 0, paa, paa),
    IE(C, APN_RESTRICTION, 0, restriction, choice),
    IE(C, AMBR, 0, ambr, ambr),
    IE(C, EBI, 0, lbi, ebi),
    IE(O, PCO, 0, pco, octets),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, session_to_create),
    GROUPS(C, BEARER_CONTEXT, 1, removals, to_remove),
    IE(O, TIME_ZONE, 0, time_zone, time_zone),
    IE(O, UCI, 0, user_csg, user_csg),
    IE(O, SIGNALLING_PRIORITY, 0, low_priority, low_priority),
    IE(O, EXTENDED_PCO, 0, extended_pco, octets),
    IE(O, TRACE_INFORMATION, 0, trace, trace),
};

static const struct gtpv2_element create_session_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(C, FTEID, 0, sender, control),
    IE(C, FTEID, 1, pgw, control),
    IE(C, PAA, 0, paa, paa),
    IE(C, APN_RESTRICTION, 0, restriction, choice),
    IE(C, AMBR, 0, ambr, ambr),
    IE(O, PCO, 0, pco, octets),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, session_created),
    GROUPS(O, BEARER_CONTEXT, 1, removals, marked_for_removal),
    IE(O, TIMER, 0, back_off_ms, timer),
    IE(O, INDICATION, 0, flags, flags),
    IE(O, EXTENDED_PCO, 0, extended_pco, octets),
    IE(O, REPORTING_ACTION, 0, reporting, reporting_action),
    IE(O, CSG_REPORTING, 0, csg_reporting, csg_reporting),
    IE(O, PRESENCE_ACTION, 0, presence_order, presence_order),
};

static const struct gtpv2_element modify_bearer_request[] = {
    IE(O, ULI, 0, location, location),
    IE(O, SERVING_NETWORK, 0, serving_network, plmn),
    IE(O, RAT_TYPE, 0, rat_type, octet),
    IE(O, INDICATION, 0, flags, flags),
    IE(C, FTEID, 0, sender, control),
    GROUPS(C, BEARER_CONTEXT, 0, bearers, to_modify),
    GROUPS(C, BEARER_CONTEXT, 1, removals, to_remove),
    IE(O, TIME_ZONE, 0, time_zone, time_zone),
    IE(O, UCI, 0, user_csg, user_csg),
    IE(O, PRESENCE_INFORMATION, 0, presence, presence_report),
};

static const struct gtpv2_element modify_bearer_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(O, MSISDN, 0, msisdn, msisdn),
    GROUPS(C, BEARER_CONTEXT, 0, bearers, modified),
    GROUPS(O, BEARER_CONTEXT, 1, removals, marked_for_removal),
    IE(O, REPORTING_ACTION, 0, reporting, reporting_action),
    IE(O, CSG_REPORTING, 0, csg_reporting, csg_reporting),
    IE(O, INDICATION, 0, flags, flags),
    IE(O, PRESENCE_ACTION, 0, presence_order, presence_order),
};

static const struct gtpv2_element delete_session_request[] = {
    IE(C, EBI, 0, lbi, ebi),
    IE(O, ULI, 0, location, location),
    IE(O, INDICATION, 0, flags, flags),
    IE(O, FTEID, 0, sender, control),
    IE(O, TIME_ZONE, 0, time_zone, time_zone),
};

/* 7.3.14 */
static const struct gtpv2_element change_notification_request[] = {
    IE(O, IMSI, 0, imsi, imsi),
    IE(O, MEI, 0, mei, mei),
    IE(O, INDICATION, 0, flags, flags),
    IE(M, RAT_TYPE, 0, rat_type, octet),
    IE(C, ULI, 0, location, location),
    IE(O, IP_ADDRESS, 0, pgw_address, address),
    IE(C, EBI, 0, lbi, ebi),
    IE(O, UCI, 0, user_csg, user_csg),
    IE(O, PRESENCE_INFORMATION, 0, presence, presence_report),
};

/* 7.3.15 */
static const struct gtpv2_element change_notification_response[] = {
    IE(O, IMSI, 0, imsi, imsi),
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(O, REPORTING_ACTION, 0, reporting, reporting_action),
    IE(O, CSG_REPORTING, 0, csg_reporting, csg_reporting),
    IE(O, PRESENCE_ACTION, 0, presence_order, presence_order),
};

static const struct gtpv2_element modify_bearer_command[] = {
    IE(M, AMBR, 0, ambr, ambr),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, to_update),
    IE(O, FTEID, 0, sender, control),
};

static const struct gtpv2_element delete_bearer_command[] = {
    GROUPS(M, BEARER_CONTEXT, 0, bearers, only_named),
    IE(O, FTEID, 0, sender, control),
    IE(O, ULI, 0, location, location),
    IE(O, TIME_ZONE, 0, time_zone, time_zone),
};

static const struct gtpv2_element bearer_resource_command[] = {
    IE(M, EBI, 0, lbi, ebi),    IE(M, PTI, 0, pti, octet), IE(C, FLOW_QOS, 0, flow_qos, flow_qos),
    IE(M, TAD, 0, tad, octets), IE(C, EBI, 1, ebi, ebi),   IE(O, FTEID, 2, sender, control),
};

static const struct gtpv2_element bearer_resource_failure[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(M, EBI, 0, lbi, ebi),
    IE(M, PTI, 0, pti, octet),
};

static const struct gtpv2_element create_bearer_request[] = {
    IE(C, PTI, 0, pti, octet),
    IE(M, EBI, 0, lbi, ebi),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, to_create),
    IE(O, REPORTING_ACTION, 0, reporting, reporting_action),
    IE(O, CSG_REPORTING, 0, csg_reporting, csg_reporting),
    IE(O, PRESENCE_ACTION, 0, presence_order, presence_order),
};

static const struct gtpv2_element create_bearer_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, created),
    IE(O, TIME_ZONE, 0, time_zone, time_zone),
    IE(O, ULI, 0, location, location),
    IE(O, PRESENCE_INFORMATION, 0, presence, presence_report),
};

static const struct gtpv2_element update_bearer_request[] = {
    GROUPS(M, BEARER_CONTEXT, 0, bearers, to_update),
    IE(C, PTI, 0, pti, octet),
    IE(M, AMBR, 0, ambr, ambr),
    IE(O, REPORTING_ACTION, 0, reporting, reporting_action),
    IE(O, CSG_REPORTING, 0, csg_reporting, csg_reporting),
    IE(O, INDICATION, 0, flags, flags),
    IE(O, PRESENCE_ACTION, 0, presence_order, presence_order),
};

static const struct gtpv2_element update_bearer_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, with_verdict),
    IE(O, TIME_ZONE, 0, time_zone, time_zone),
    IE(O, ULI, 0, location, location),
    IE(O, PRESENCE_INFORMATION, 0, presence, presence_report),
};

static const struct gtpv2_element verdicts[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, with_verdict),
};

static const struct gtpv2_element delete_bearer_request[] = {
    IE(C, EBI, 0, lbi, ebi),
    LIST(C, EBI, 1, bearers, ebi),
    IE(C, PTI, 0, pti, octet),
    IE(O, CAUSE, 0, envelope.cause, cause),
};

static const struct gtpv2_element delete_bearer_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(C, EBI, 0, lbi, ebi),
    GROUPS(C, BEARER_CONTEXT, 0, bearers, with_verdict),
    IE(O, TIME_ZONE, 0, time_zone, time_zone),
    IE(O, ULI, 0, location, location),
};

static const struct gtpv2_element create_forwarding_request[] = {
    GROUPS(M, BEARER_CONTEXT, 0, bearers, to_forward),
};

static const struct gtpv2_element create_forwarding_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, forwarded),
};

static const struct gtpv2_element downlink_data_notification[] = {
    IE(O, CAUSE, 0, envelope.cause, cause),
    IE(O, EBI, 0, ebi, ebi),
    IE(O, ARP, 0, arp, arp),
};

static const struct gtpv2_element downlink_data_acknowledge[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(O, TIMER, 0, buffering_ms, timer),
    IE(O, INTEGER, 0, buffered_packets, count),
};

/* 7.12 */
static const struct gtpv2_element trace_activation[] = {
    IE(O, IMSI, 0, imsi, imsi),
    IE(M, TRACE_INFORMATION, 0, trace, trace),
    IE(O, MEI, 0, mei, mei),
};

static const struct gtpv2_element trace_deactivation[] = {
    IE(M, TRACE_REFERENCE, 0, trace.reference, trace_reference),
};

static const struct gtpv2_grammar grammars[UINT8_MAX + 1] = {
    [GTPV2_CREATE_SESSION_REQUEST] = GRAMMAR(create_session_request),
    [GTPV2_CREATE_SESSION_RESPONSE] = GRAMMAR(create_session_response),
    [GTPV2_MODIFY_BEARER_REQUEST] = GRAMMAR(modify_bearer_request),
    [GTPV2_MODIFY_BEARER_RESPONSE] = GRAMMAR(modify_bearer_response),
    [GTPV2_DELETE_SESSION_REQUEST] = GRAMMAR(delete_session_request),
    [GTPV2_DELETE_SESSION_RESPONSE] = GRAMMAR(only_cause),
    [GTPV2_CHANGE_NOTIFICATION_REQUEST] = GRAMMAR(change_notification_request),
    [GTPV2_CHANGE_NOTIFICATION_RESPONSE] = GRAMMAR(change_notification_response),
    [GTPV2_MODIFY_BEARER_COMMAND] = GRAMMAR(modify_bearer_command),
    [GTPV2_MODIFY_BEARER_FAILURE] = GRAMMAR(only_cause),
    [GTPV2_DELETE_BEARER_COMMAND] = GRAMMAR(delete_bearer_command),
    [GTPV2_DELETE_BEARER_FAILURE] = GRAMMAR(verdicts),
    [GTPV2_BEARER_RESOURCE_COMMAND] = GRAMMAR(bearer_resource_command),
    [GTPV2_BEARER_RESOURCE_FAILURE] = GRAMMAR(bearer_resource_failure),
    [GTPV2_DOWNLINK_DATA_FAILURE] = GRAMMAR(only_cause),
    [GTPV2_TRACE_ACTIVATION] = GRAMMAR(trace_activation),
    [GTPV2_TRACE_DEACTIVATION] = GRAMMAR(trace_deactivation),
    [GTPV2_CREATE_BEARER_REQUEST] = GRAMMAR(create_bearer_request),
    [GTPV2_CREATE_BEARER_RESPONSE] = GRAMMAR(create_bearer_response),
    [GTPV2_UPDATE_BEARER_REQUEST] = GRAMMAR(update_bearer_request),
    [GTPV2_UPDATE_BEARER_RESPONSE] = GRAMMAR(update_bearer_response),
    [GTPV2_DELETE_BEARER_REQUEST] = GRAMMAR(delete_bearer_request),
    [GTPV2_DELETE_BEARER_RESPONSE] = GRAMMAR(delete_bearer_response),
    [GTPV2_CREATE_FORWARDING_REQUEST] = GRAMMAR(create_forwarding_request),
    [GTPV2_CREATE_FORWARDING_RESPONSE] = GRAMMAR(create_forwarding_response),
    [GTPV2_DELETE_FORWARDING_REQUEST] = GRAMMAR(only_flags),
    [GTPV2_DELETE_FORWARDING_RESPONSE] = GRAMMAR(only_cause),
    [GTPV2_RELEASE_ACCESS_BEARERS_REQUEST] = GRAMMAR(only_flags),
    [GTPV2_RELEASE_ACCESS_BEARERS_RESPONSE] = GRAMMAR(only_cause),
    [GTPV2_DOWNLINK_DATA_NOTIFICATION] = GRAMMAR(downlink_data_notification),
    [GTPV2_DOWNLINK_DATA_ACKNOWLEDGE] = GRAMMAR(downlink_data_acknowledge),
};

bool gtpv2_session_read(const struct gtpv2_packet *packet, struct gtpv2_session_message *message,
                        struct gtpv2_cause *fault)
{
    *message = (struct gtpv2_session_message){0};
    return gtpv2_message_read(&grammars[packet->header.type], packet, message, fault);
}

void gtpv2_session_write(struct writer *writer, const struct gtpv2_session_message *message)
{
    gtpv2_message_write(&grammars[message->envelope.header.type], writer, message);
}
