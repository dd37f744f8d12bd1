/* The tables of TS 29.274 7.3, each with the elements that S10 needs. */
#include "common/wire/gtpv2/mobility.h"

#include "common/wire/gtpv2/grammar.h"

#define OWNER struct gtpv2_bearer

/* Tables 7.3.1-3 and 7.3.6-3 */
static const struct gtpv2_element transferred[] = {
    IE(M, EBI, 0, ebi, ebi),
    IE(O, TFT, 0, tft, octets),
    TUNNEL(C, 0, sgw_s1u, S1U_SGW),
    TUNNEL(C, 1, pgw, S5U_PGW),
    IE(M, BEARER_QOS, 0, qos, bearer_qos),
};

/* Table 7.3.2-2 */
static const struct gtpv2_element set_up[] = {
    IE(M, EBI, 0, ebi, ebi),
    TUNNEL(C, 0, enb_downlink, ENB_DOWNLINK_FORWARDING),
    TUNNEL(C, 1, enb_uplink, ENB_UPLINK_FORWARDING),
    TUNNEL(C, 2, sgw_downlink, SGW_DOWNLINK_FORWARDING),
    TUNNEL(C, 5, sgw_uplink, SGW_UPLINK_FORWARDING),
};

#undef OWNER
#define OWNER struct gtpv2_pdn

/* Tables 7.3.1-2 and 7.3.6-2 */
static const struct gtpv2_element pdn_connection[] = {
    IE(M, APN, 0, apn, apn),
    IE(O, APN_RESTRICTION, 0, restriction, choice),
    IE(C, IP_ADDRESS, 0, ipv4, ipv4),
    IE(C, IP_ADDRESS, 1, ipv6, ipv6),
    IE(M, EBI, 0, lbi, ebi),
    IE(M, FTEID, 0, pgw, control),
    GROUPS(M, BEARER_CONTEXT, 0, bearers, transferred),
    IE(M, AMBR, 0, ambr, ambr),
    IE(O, FQDN, 1, local_network, fqdn),
    IE(O, INDICATION, 0, flags, flags),
    IE(O, SIGNALLING_PRIORITY, 0, low_priority, low_priority),
    IE(O, REPORTING_ACTION, 0, reporting, reporting_action),
    IE(O, CSG_REPORTING, 0, csg_reporting, csg_reporting),
    IE(O, PRESENCE_ACTION, 0, presence_order, presence_order),
};

#undef OWNER
#define OWNER struct gtpv2_mobility_message

static const struct gtpv2_element only_cause[] = {IE(M, CAUSE, 0, envelope.cause, cause)};

static const struct gtpv2_element only_flags[] = {IE(O, INDICATION, 0, flags, flags)};

static const struct gtpv2_element identification_request[] = {
    IE(C, GUTI, 0, guti, guti),
    IE(C, COMPLETE_REQUEST, 0, attach_request, attach),
    IE(O, SERVING_NETWORK, 0, plmn, plmn),
};

static const struct gtpv2_element identification_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(C, IMSI, 0, imsi, imsi),
    IE(O, MM_CONTEXT, 0, mm, mm_context),
    IE(O, TRACE_INFORMATION, 0, trace, trace),
};

static const struct gtpv2_element context_request[] = {
    IE(C, IMSI, 0, imsi, imsi),
    IE(C, GUTI, 0, guti, guti),
    IE(C, COMPLETE_REQUEST, 0, tau_request, tau),
    IE(C, FTEID, 0, sender, control),
    IE(O, RAT_TYPE, 0, rat_type, octet),
    IE(O, INDICATION, 0, flags, flags),
    IE(O, SERVING_NETWORK, 0, plmn, plmn),
};

static const struct gtpv2_element context_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),    IE(C, IMSI, 0, imsi, imsi),
    IE(C, MM_CONTEXT, 0, mm, mm_context),      GROUPS(C, PDN_CONNECTION, 0, pdns, pdn_connection),
    IE(C, FTEID, 0, sender, control),          IE(C, FTEID, 1, sgw, control),
    IE(O, INDICATION, 0, flags, flags),        IE(O, RAT_TYPE, 0, rat_type, octet),
    IE(O, RFSP, 0, subscribed_rfsp, rfsp),     IE(O, RFSP, 1, rfsp_in_use, rfsp),
    IE(O, TRACE_INFORMATION, 0, trace, trace),
};

static const struct gtpv2_element context_acknowledge[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),
    IE(O, INDICATION, 0, flags, flags),
};

static const struct gtpv2_element forward_relocation_request[] = {
    IE(C, IMSI, 0, imsi, imsi),
    IE(M, FTEID, 0, sender, control),
    GROUPS(C, PDN_CONNECTION, 0, pdns, pdn_connection),
    IE(C, FTEID, 1, sgw, control),
    IE(M, MM_CONTEXT, 0, mm, mm_context),
    IE(O, INDICATION, 0, flags, flags),
    IE(C, CONTAINER, 0, container, container),
    IE(C, TARGET, 0, target, target),
    IE(O, F_CAUSE, 0, radio_cause, radio_cause),
    IE(O, PLMN, 0, plmn, plmn),
    IE(C, CSG_ID, 0, csg, csg_id),
    IE(C, CMI, 0, csg_membership, membership),
    IE(O, RFSP, 0, subscribed_rfsp, rfsp),
    IE(O, RFSP, 1, rfsp_in_use, rfsp),
    IE(O, TRACE_INFORMATION, 0, trace, trace),
};

static const struct gtpv2_element forward_relocation_response[] = {
    IE(M, CAUSE, 0, envelope.cause, cause),      IE(C, FTEID, 0, sender, control),
    IE(O, INDICATION, 0, flags, flags),          GROUPS(C, BEARER_CONTEXT, 0, bearers, set_up),
    IE(O, F_CAUSE, 0, radio_cause, radio_cause), IE(C, CONTAINER, 0, container, container),
};

static const struct gtpv2_element forward_access_context[] = {
    IE(C, CONTAINER, 0, container, container),
};

static const struct gtpv2_element relocation_cancel_request[] = {IE(C, IMSI, 0, imsi, imsi)};

static const struct gtpv2_element configuration_transfer[] = {
    IE(M, CONTAINER, 0, container, container),
    IE(M, TARGET, 0, target, target),
};

static const struct gtpv2_grammar grammars[UINT8_MAX + 1] = {
    [GTPV2_IDENTIFICATION_REQUEST] = GRAMMAR(identification_request),
    [GTPV2_IDENTIFICATION_RESPONSE] = GRAMMAR(identification_response),
    [GTPV2_CONTEXT_REQUEST] = GRAMMAR(context_request),
    [GTPV2_CONTEXT_RESPONSE] = GRAMMAR(context_response),
    [GTPV2_CONTEXT_ACKNOWLEDGE] = GRAMMAR(context_acknowledge),
    [GTPV2_FORWARD_RELOCATION_REQUEST] = GRAMMAR(forward_relocation_request),
    [GTPV2_FORWARD_RELOCATION_RESPONSE] = GRAMMAR(forward_relocation_response),
    [GTPV2_RELOCATION_COMPLETE_NOTIFICATION] = GRAMMAR(only_flags),
    [GTPV2_RELOCATION_COMPLETE_ACKNOWLEDGE] = GRAMMAR(only_cause),
    [GTPV2_FORWARD_ACCESS_CONTEXT_NOTIFICATION] = GRAMMAR(forward_access_context),
    [GTPV2_FORWARD_ACCESS_CONTEXT_ACKNOWLEDGE] = GRAMMAR(only_cause),
    [GTPV2_RELOCATION_CANCEL_REQUEST] = GRAMMAR(relocation_cancel_request),
    [GTPV2_RELOCATION_CANCEL_RESPONSE] = GRAMMAR(only_cause),
    [GTPV2_CONFIGURATION_TRANSFER_TUNNEL] = GRAMMAR(configuration_transfer),
};

bool gtpv2_mobility_read(const struct gtpv2_packet *packet, struct gtpv2_mobility_message *message,
                         struct gtpv2_cause *fault)
{
    *message = (struct gtpv2_mobility_message){0};
    return gtpv2_message_read(&grammars[packet->header.type], packet, message, fault);
}

void gtpv2_mobility_write(struct writer *writer, const struct gtpv2_mobility_message *message)
{
    gtpv2_message_write(&grammars[message->envelope.header.type], writer, message);
}
