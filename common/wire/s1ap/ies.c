/* The information elements of TS 36.413 9.3.4, from the simple types up to the table of IEs. */
#include "common/wire/s1ap/tables.h"

#define SYNTAX static const struct s1ap_syntax

enum { MAX_ERABS = 256, MAX_CONNECTIONS = 256 };

SYNTAX ignored = {.form = FORM_IGNORED};
SYNTAX zero_or_one = {INTEGER(0, 1)};
SYNTAX zero_to_255 = {INTEGER(0, UINT8_MAX)};
SYNTAX one_octet = {OCTETS(1)};
SYNTAX two_octets = {OCTETS(2)};
SYNTAX four_octets = {OCTETS(4)};

/* Identities */

SYNTAX mme_ue_id = {INTEGER(0, UINT32_MAX)};
SYNTAX enb_ue_id = {INTEGER(0, S1AP_MAX_ENB_UE_ID)};
SYNTAX cell_identity = {BITS(28)};
SYNTAX subscriber_profile = {INTEGER(1, S1AP_MAX_SUBSCRIBER_PROFILE)};
SYNTAX masked_imeisv = {BITS(64)};

const struct s1ap_syntax s1ap_tai_syntax = {SEQUENCE(
    FIELD(s1ap_plmn_syntax, MEMBER(struct tai, plmn)), FIELD(two_octets, MEMBER(struct tai, tac)))};

SYNTAX lai = {SEQUENCE(FIELD(s1ap_plmn_syntax, MEMBER(struct lai, plmn)),
                       FIELD(two_octets, MEMBER(struct lai, lac)))};
SYNTAX cs_fallback = {ENUMERATED(1, S1AP_FALLBACK_REQUIRED, S1AP_FALLBACK_HIGH_PRIORITY)};
SYNTAX fallback_limits = {ENUMERATED(2, S1AP_UNRESTRICTED, S1AP_RESTRICTED)};

const struct s1ap_syntax s1ap_ecgi_syntax = {
    SEQUENCE(FIELD(s1ap_plmn_syntax, MEMBER(struct ecgi, plmn)),
             FIELD(cell_identity, MEMBER(struct ecgi, cell)))};

SYNTAX s_tmsi = {SEQUENCE(FIELD(one_octet, MEMBER(struct s1ap_s_tmsi, mme_code)),
                          FIELD(four_octets, MEMBER(struct s1ap_s_tmsi, m_tmsi)))};

SYNTAX gummei = {SEQUENCE(FIELD(s1ap_plmn_syntax, MEMBER(struct s1ap_gummei, plmn)),
                          FIELD(two_octets, MEMBER(struct s1ap_gummei, mme_group)),
                          FIELD(one_octet, MEMBER(struct s1ap_gummei, mme_code)))};

#define IN_MESSAGE(member) MEMBER(struct s1ap_message, member)
#define FLAGGED(member) IN_MESSAGE(member), FLAG(struct s1ap_message, has_##member)

SYNTAX user_location = {
    SEQUENCE(FIELD(s1ap_ecgi_syntax, IN_MESSAGE(ecgi)), FIELD(s1ap_tai_syntax, IN_MESSAGE(tai)))};

static size_t choose_ue_ids(const void *value)
{
    return !((const struct s1ap_message *)value)->has_enb_ue_id;
}

SYNTAX ue_id_pair = {
    SEQUENCE(FIELD(mme_ue_id, FLAGGED(mme_ue_id)), FIELD(enb_ue_id, FLAGGED(enb_ue_id)))};
SYNTAX ue_ids = {CHOICE(FIELD(ue_id_pair), FIELD(mme_ue_id, FLAGGED(mme_ue_id))),
                 .choose = choose_ue_ids};

/* Management */

static const uint16_t drx_frames[] = {32, 64, 128, 256};
static const uint16_t wait_seconds[] = {1, 2, 5, 10, 20, 60};

SYNTAX paging_drx = {ENUMERATED_AS(drx_frames)};
SYNTAX time_to_wait = {ENUMERATED_AS(wait_seconds)};

const struct s1ap_syntax s1ap_global_enb_id_syntax = {SEQUENCE(
    FIELD(s1ap_plmn_syntax, MEMBER(struct s1ap_global_enb_id, plmn)), FIELD(s1ap_enb_id_syntax))};

SYNTAX broadcast_plmns = {LIST(6, struct plmn, s1ap_plmn_syntax)};
SYNTAX supported_ta = {SEQUENCE(FIELD(two_octets, MEMBER(struct s1ap_supported_ta, tac)),
                                FIELD(broadcast_plmns, MEMBER(struct s1ap_supported_ta, plmns)))};
SYNTAX supported_tas = {LIST(256, struct s1ap_supported_ta, supported_ta)};

SYNTAX served_plmns = {LIST(32, struct plmn, s1ap_plmn_syntax)};
SYNTAX served_groups = {LIST(65535, uint16_t, two_octets)};
SYNTAX served_codes = {LIST(256, uint8_t, one_octet)};
SYNTAX served_gummei = {
    SEQUENCE(FIELD(served_plmns, MEMBER(struct s1ap_served_gummei, plmns)),
             FIELD(served_groups, MEMBER(struct s1ap_served_gummei, mme_groups)),
             FIELD(served_codes, MEMBER(struct s1ap_served_gummei, mme_codes)))};
SYNTAX served_gummeis = {LIST(8, struct s1ap_served_gummei, served_gummei)};

#define IN_CONNECTION(member) \
    MEMBER(struct s1ap_connection, member), FLAG(struct s1ap_connection, has_##member)

SYNTAX connection = {SEQUENCE(FIELD(mme_ue_id, IN_CONNECTION(mme_ue_id), OPTIONAL),
                              FIELD(enb_ue_id, IN_CONNECTION(enb_ue_id), OPTIONAL))};
SYNTAX connections_to_reset = {LIST(MAX_CONNECTIONS, struct s1ap_connection, connection),
                               EACH_AS_IE(IE_CONNECTION_ITEM, S1AP_REJECT)};
SYNTAX connections_reset = {LIST(MAX_CONNECTIONS, struct s1ap_connection, connection),
                            EACH_AS_IE(IE_CONNECTION_ITEM, S1AP_IGNORE)};

static size_t choose_reset_type(const void *value)
{
    return ((const struct s1ap_message *)value)->connections.count > 0;
}

SYNTAX reset_all = {ENUMERATED(1, 0, 0)};
SYNTAX reset_type = {CHOICE(FIELD(reset_all), FIELD(connections_to_reset, IN_MESSAGE(connections))),
                     .choose = choose_reset_type};

SYNTAX overload_action = {
    ENUMERATED(3, S1AP_OVERLOAD_REJECT_MO_DATA, S1AP_OVERLOAD_REJECT_CONTROL_PLANE_CIOT)};
SYNTAX overload_response = {CHOICE(FIELD(overload_action, IN_MESSAGE(overload_action)))};
SYNTAX load_reduction = {INTEGER(1, 99)};

/* Criticality Diagnostics */

#define IN_DIAGNOSTICS(member) \
    MEMBER(struct s1ap_diagnostics, member), FLAG(struct s1ap_diagnostics, has_##member)

SYNTAX ie_id = {INTEGER(0, UINT16_MAX)};
SYNTAX criticality = {INTEGER(S1AP_REJECT, S1AP_NOTIFY)};
SYNTAX pdu_kind = {INTEGER(S1AP_INITIATING, S1AP_UNSUCCESSFUL)};
SYNTAX type_of_error = {ENUMERATED(2, false, true)};
SYNTAX ie_error = {SEQUENCE(FIELD(criticality, MEMBER(struct s1ap_ie_error, criticality)),
                            FIELD(ie_id, MEMBER(struct s1ap_ie_error, id)),
                            FIELD(type_of_error, MEMBER(struct s1ap_ie_error, missing)))};
SYNTAX ie_errors = {LIST(S1AP_MAX_ERRORS, struct s1ap_ie_error, ie_error)};
const struct s1ap_syntax s1ap_diagnostics_syntax = {
    SEQUENCE(FIELD(zero_to_255, IN_DIAGNOSTICS(procedure), OPTIONAL),
             FIELD(pdu_kind, IN_DIAGNOSTICS(kind), OPTIONAL),
             FIELD(criticality, IN_DIAGNOSTICS(criticality), OPTIONAL),
             FIELD(ie_errors, MEMBER(struct s1ap_diagnostics, ies), OPTIONAL))};

/* Paging */

static size_t choose_paging_id(const void *value)
{
    return ((const struct s1ap_message *)value)->imsi != 0;
}

SYNTAX paging_id = {
    CHOICE(FIELD(s_tmsi, FLAGGED(s_tmsi)), FIELD(s1ap_imsi_syntax, IN_MESSAGE(imsi))),
    .choose = choose_paging_id};
SYNTAX ue_identity_index = {BITS(10)};
SYNTAX paging_priority = {ENUMERATED(8, 1, 8)};
SYNTAX extended_identity_index = {BITS(14)};
SYNTAX edrx_cycle = {ENUMERATED(EDRX_LONGEST_CYCLE, 1, EDRX_LONGEST_CYCLE)};
SYNTAX edrx_window = {ENUMERATED(EDRX_LONGEST_WINDOW, 1, EDRX_LONGEST_WINDOW)};
SYNTAX paging_edrx = {SEQUENCE(FIELD(edrx_cycle, MEMBER(struct edrx, cycle)),
                               FIELD(edrx_window, MEMBER(struct edrx, window), OPTIONAL))};
SYNTAX tai_item = {SEQUENCE(FIELD(s1ap_tai_syntax))};
SYNTAX tais = {LIST(256, struct tai, tai_item), EACH_AS_IE(IE_TAI_ITEM, S1AP_IGNORE)};

/* UE contexts */

SYNTAX rrc_cause = {ENUMERATED(5, S1AP_RRC_EMERGENCY, S1AP_RRC_MO_EXCEPTION_DATA)};

SYNTAX ue_ambr = {SEQUENCE(FIELD(s1ap_bit_rate_syntax, MEMBER(struct bit_rates, downlink)),
                           FIELD(s1ap_bit_rate_syntax, MEMBER(struct bit_rates, uplink)))};

SYNTAX security_capabilities = {
    SEQUENCE(FIELD(s1ap_algorithms_syntax, MEMBER(struct s1ap_security_capabilities, encryption)),
             FIELD(s1ap_algorithms_syntax, MEMBER(struct s1ap_security_capabilities, integrity)))};

SYNTAX equivalent_plmns = {LIST(15, struct plmn, s1ap_plmn_syntax)};
SYNTAX area_codes = {LIST(4096, uint16_t, two_octets)};
SYNTAX areas_of_plmn = {SEQUENCE(FIELD(s1ap_plmn_syntax, MEMBER(struct s1ap_forbidden_areas, plmn)),
                                 FIELD(area_codes, MEMBER(struct s1ap_forbidden_areas, codes)))};
SYNTAX forbidden_areas = {LIST(16, struct s1ap_forbidden_areas, areas_of_plmn)};
SYNTAX forbidden_rats = {ENUMERATED(4, S1AP_FORBID_ALL_RATS, S1AP_FORBID_CDMA2000_AND_UTRAN)};
SYNTAX restrictions = {
    SEQUENCE(FIELD(s1ap_plmn_syntax, MEMBER(struct s1ap_restrictions, serving_plmn)),
             FIELD(equivalent_plmns, MEMBER(struct s1ap_restrictions, equivalent_plmns), OPTIONAL),
             FIELD(forbidden_areas, MEMBER(struct s1ap_restrictions, forbidden_tas), OPTIONAL),
             FIELD(forbidden_areas, MEMBER(struct s1ap_restrictions, forbidden_las), OPTIONAL),
             FIELD(forbidden_rats, MEMBER(struct s1ap_restrictions, forbidden_rats), OPTIONAL))};

/* Closed subscriber groups and relay nodes */

SYNTAX indicator = {ENUMERATED(1, true, true)};
SYNTAX csg_id = {BITS(27)};
SYNTAX csg_item = {SEQUENCE(FIELD(csg_id, .size = sizeof(uint32_t)))};
SYNTAX csg_ids = {LIST(256, uint32_t, csg_item)};
SYNTAX csg_membership = {INTEGER(CSG_MEMBER, CSG_NOT_MEMBER)};

/* E-RABs */

SYNTAX priority_level = {INTEGER(0, 15)};
SYNTAX arp = {SEQUENCE(FIELD(priority_level, MEMBER(struct arp, priority)),
                       FIELD(zero_or_one, MEMBER(struct arp, may_preempt)),
                       FIELD(zero_or_one, MEMBER(struct arp, preemptable)))};

/* An operator's own QCI is known to be GBR only by its rates. */
static bool is_gbr(const void *value)
{
    const struct bearer_qos *qos = value;

    return qci_is_gbr(qos->qci) || qos->guaranteed.uplink || qos->guaranteed.downlink;
}

SYNTAX gbr = {.is_given = is_gbr,
              SEQUENCE(FIELD(s1ap_bit_rate_syntax, MEMBER(struct bearer_qos, maximum.downlink)),
                       FIELD(s1ap_bit_rate_syntax, MEMBER(struct bearer_qos, maximum.uplink)),
                       FIELD(s1ap_bit_rate_syntax, MEMBER(struct bearer_qos, guaranteed.downlink)),
                       FIELD(s1ap_bit_rate_syntax, MEMBER(struct bearer_qos, guaranteed.uplink)))};

SYNTAX qos = {SEQUENCE(FIELD(zero_to_255, MEMBER(struct bearer_qos, qci)),
                       FIELD(arp, MEMBER(struct bearer_qos, arp)), FIELD(gbr, OPTIONAL))};

#define ID FIELD(s1ap_erab_id_syntax, MEMBER(struct s1ap_erab, id))
#define QOS FIELD(qos, MEMBER(struct s1ap_erab, qos))
#define TUNNEL FIELD(s1ap_address_syntax), FIELD(four_octets, MEMBER(struct s1ap_erab, tunnel.teid))
#define NAS(...) FIELD(s1ap_string_syntax, MEMBER(struct s1ap_erab, nas), __VA_ARGS__)
#define CAUSE FIELD(s1ap_cause_syntax, MEMBER(struct s1ap_erab, cause))
#define ERABS(item, id, criticality) \
    LIST(MAX_ERABS, struct s1ap_erab, item), EACH_AS_IE(id, criticality)

static const struct s1ap_extension correlations[] = {
    {IE_CORRELATION, S1AP_IGNORE, FIELD(four_octets, MEMBER(struct s1ap_erab, lipa_correlation))},
    {IE_SIPTO_CORRELATION, S1AP_IGNORE,
     FIELD(four_octets, MEMBER(struct s1ap_erab, sipto_correlation))},
};
static const struct s1ap_extension new_uplink[] = {
    {IE_TRANSPORT_INFORMATION, S1AP_REJECT, FIELD(s1ap_transport_syntax)},
};

SYNTAX context_erab_to_set_up = {SEQUENCE(ID, QOS, TUNNEL, NAS(OPTIONAL)),
                                 EXTENDED_BY(correlations)};
SYNTAX erab_to_set_up = {SEQUENCE(ID, QOS, TUNNEL, NAS()), EXTENDED_BY(correlations)};
SYNTAX erab_to_modify = {SEQUENCE(ID, QOS, NAS()), EXTENDED_BY(new_uplink)};
SYNTAX erab_set_up = {SEQUENCE(ID, TUNNEL)};
SYNTAX erab_with_cause = {SEQUENCE(ID, CAUSE)};
SYNTAX erab_alone = {SEQUENCE(ID)};

SYNTAX context_erabs_to_set_up = {
    ERABS(context_erab_to_set_up, IE_CONTEXT_ERAB_TO_SET_UP_ITEM, S1AP_REJECT)};
SYNTAX context_erabs_set_up = {ERABS(erab_set_up, IE_CONTEXT_ERAB_SET_UP_ITEM, S1AP_IGNORE)};
SYNTAX erabs_to_set_up = {ERABS(erab_to_set_up, IE_ERAB_TO_SET_UP_ITEM, S1AP_REJECT)};
SYNTAX erabs_set_up = {ERABS(erab_set_up, IE_ERAB_SET_UP_ITEM, S1AP_IGNORE)};
SYNTAX erabs_to_modify = {ERABS(erab_to_modify, IE_ERAB_TO_MODIFY_ITEM, S1AP_REJECT)};
SYNTAX erabs_modified = {ERABS(erab_alone, IE_ERAB_MODIFIED_ITEM, S1AP_IGNORE)};
SYNTAX erabs_released = {ERABS(erab_alone, IE_ERAB_RELEASED_ITEM, S1AP_IGNORE)};
SYNTAX erabs_with_causes = {ERABS(erab_with_cause, IE_ERAB_CAUSE_ITEM, S1AP_IGNORE)};

/* Handover */

#define TEID(member) FIELD(four_octets, MEMBER(struct s1ap_erab, member), OPTIONAL)
#define FORWARDING                                                                    \
    FIELD(s1ap_downlink_forwarding_syntax, OPTIONAL), TEID(downlink_forwarding.teid), \
        FIELD(s1ap_uplink_forwarding_syntax, OPTIONAL), TEID(uplink_forwarding.teid)

SYNTAX erab_to_admit = {SEQUENCE(ID, TUNNEL, QOS)};
SYNTAX erab_admitted = {SEQUENCE(ID, TUNNEL, FORWARDING)};
SYNTAX erab_to_forward = {SEQUENCE(ID, FORWARDING)};

SYNTAX erabs_to_admit = {ERABS(erab_to_admit, IE_ERAB_TO_ADMIT_ITEM, S1AP_REJECT)};
SYNTAX erabs_admitted = {ERABS(erab_admitted, IE_ERAB_ADMITTED_ITEM, S1AP_IGNORE)};
SYNTAX erabs_not_admitted = {ERABS(erab_with_cause, IE_ERAB_NOT_ADMITTED_ITEM, S1AP_IGNORE)};
SYNTAX erabs_to_forward = {ERABS(erab_to_forward, IE_ERAB_TO_FORWARD_ITEM, S1AP_IGNORE)};
SYNTAX downlinks_to_switch = {ERABS(erab_set_up, IE_DOWNLINK_TO_SWITCH_ITEM, S1AP_REJECT)};
SYNTAX uplinks_to_switch = {ERABS(erab_set_up, IE_UPLINK_TO_SWITCH_ITEM, S1AP_IGNORE)};

SYNTAX handover_type = {ENUMERATED(5, S1AP_INTRA_LTE, S1AP_5GS_TO_EPS)};
SYNTAX direct_forwarding = {ENUMERATED(1, true, true)};
SYNTAX next_hop_count = {INTEGER(0, 7)};
SYNTAX security_context = {SEQUENCE(FIELD(next_hop_count, IN_MESSAGE(next_hop_count)),
                                    FIELD(s1ap_key_syntax, IN_MESSAGE(next_hop)))};

SYNTAX target_enb = {SEQUENCE(FIELD(s1ap_global_enb_id_syntax, MEMBER(struct s1ap_target, enb)),
                              FIELD(s1ap_tai_syntax, MEMBER(struct s1ap_target, tai)))};
SYNTAX target = {CHOICE(FIELD(target_enb), FIELD(ignored), FIELD(ignored))};

/* The MME reads only the target, which comes first, behind the SEQUENCE's two bits. */
static void read_son_transfer(struct s1ap_decoder *decoder, void *value)
{
    static const struct s1ap_field first = FIELD(target_enb, IN_MESSAGE(target));
    struct reader whole = decoder->in.octets;

    per_read_bits(&decoder->in, 2);
    s1ap_read_field(decoder, &first, value);
    if (!decoder->not_understood)
        ((struct s1ap_message *)value)->container = read_rest(&whole);
}

static void write_son_transfer(struct per_writer *out, const void *value)
{
    per_write_aligned(out, ((const struct s1ap_message *)value)->container);
}

static bool has_container(const void *value)
{
    return ((const struct s1ap_message *)value)->container.size;
}

SYNTAX son_transfer = {CUSTOM(son_transfer), .is_given = has_container};

/* Location and trace */

static bool has_location_request(const void *value)
{
    return ((const struct s1ap_message *)value)->location_request;
}

SYNTAX event_type = {ENUMERATED(3, S1AP_REPORT_ONCE, S1AP_REPORT_NO_MORE)};
SYNTAX report_area = {ENUMERATED(1, 0, 0)};
SYNTAX request_type = {
    SEQUENCE(FIELD(event_type, IN_MESSAGE(location_request)), FIELD(report_area)),
    .is_given = has_location_request};

SYNTAX three_octets = {OCTETS(3)};

/* They make up one octet string. */
static const struct s1ap_field trace_id_parts[] = {
    FIELD(s1ap_plmn_syntax, MEMBER(struct s1ap_trace_id, reference.plmn)),
    FIELD(three_octets, MEMBER(struct s1ap_trace_id, reference.id)),
    FIELD(two_octets, MEMBER(struct s1ap_trace_id, session)),
};

static void read_trace_id(struct s1ap_decoder *decoder, void *value)
{
    FOR_EACH (part, trace_id_parts)
        s1ap_read_field(decoder, part, value);
}

static void write_trace_id(struct per_writer *out, const void *value)
{
    FOR_EACH (part, trace_id_parts)
        s1ap_write_field(out, part, value);
}

static bool has_trace(const void *value)
{
    return ((const struct s1ap_trace *)value)->collector.size;
}

SYNTAX trace_id = {CUSTOM(trace_id)};
SYNTAX trace_depth = {ENUMERATED(TRACE_LAST_DEPTH + 1, 0, TRACE_LAST_DEPTH)};
SYNTAX trace_activation = {
    SEQUENCE(FIELD(trace_id, MEMBER(struct s1ap_trace, id)),
             FIELD(one_octet, MEMBER(struct s1ap_trace, interfaces)),
             FIELD(trace_depth, MEMBER(struct s1ap_trace, depth)),
             FIELD(s1ap_gateway_syntax, MEMBER(struct s1ap_trace, collector))),
    .is_given = has_trace};

const struct s1ap_field s1ap_ies[] = {
    [IE_MME_UE_ID] = FIELD(mme_ue_id, FLAGGED(mme_ue_id)),
    [IE_ENB_UE_ID] = FIELD(enb_ue_id, FLAGGED(enb_ue_id)),
    [IE_UE_IDS] = FIELD(ue_ids),
    [IE_CAUSE] = FIELD(s1ap_cause_syntax, IN_MESSAGE(cause)),
    [IE_DIAGNOSTICS] = FIELD(s1ap_diagnostics_syntax, IN_MESSAGE(diagnostics)),

    [IE_GLOBAL_ENB_ID] = FIELD(s1ap_global_enb_id_syntax, IN_MESSAGE(enb)),
    [IE_ENB_NAME] = FIELD(s1ap_name_syntax, IN_MESSAGE(name)),
    [IE_MME_NAME] = FIELD(s1ap_name_syntax, IN_MESSAGE(name)),
    [IE_SUPPORTED_TAS] = FIELD(supported_tas, IN_MESSAGE(supported_tas)),
    [IE_DEFAULT_PAGING_DRX] = FIELD(paging_drx, IN_MESSAGE(paging_drx)),
    [IE_SERVED_GUMMEIS] = FIELD(served_gummeis, IN_MESSAGE(served_gummeis)),
    [IE_CAPACITY] = FIELD(zero_to_255, FLAGGED(capacity)),
    [IE_TIME_TO_WAIT] = FIELD(time_to_wait, IN_MESSAGE(time_to_wait)),
    [IE_RESET_TYPE] = FIELD(reset_type),
    [IE_CONNECTIONS_RESET] = FIELD(connections_reset, IN_MESSAGE(connections)),
    [IE_OVERLOAD_RESPONSE] = FIELD(overload_response),
    [IE_LOAD_REDUCTION] = FIELD(load_reduction, IN_MESSAGE(load_reduction)),

    [IE_UE_IDENTITY_INDEX] = FIELD(ue_identity_index, IN_MESSAGE(ue_identity_index)),
    [IE_PAGING_ID] = FIELD(paging_id),
    [IE_PAGING_DRX] = FIELD(paging_drx, IN_MESSAGE(paging_drx)),
    [IE_CN_DOMAIN] = FIELD(zero_or_one, IN_MESSAGE(cs_domain)),
    [IE_TAIS] = FIELD(tais, IN_MESSAGE(tais)),
    [IE_PAGING_PRIORITY] = FIELD(paging_priority, IN_MESSAGE(paging_priority)),
    [IE_PAGING_CAPABILITY] = FIELD(s1ap_string_syntax, IN_MESSAGE(paging_capability)),
    [IE_PAGING_EDRX] = FIELD(paging_edrx, IN_MESSAGE(edrx)),
    [IE_EXTENDED_IDENTITY_INDEX] = FIELD(extended_identity_index, FLAGGED(extended_identity_index)),

    [IE_NAS_PDU] = FIELD(s1ap_string_syntax, IN_MESSAGE(nas)),
    [IE_TAI] = FIELD(s1ap_tai_syntax, IN_MESSAGE(tai)),
    [IE_ECGI] = FIELD(s1ap_ecgi_syntax, IN_MESSAGE(ecgi)),
    [IE_USER_LOCATION] = FIELD(user_location),
    [IE_RRC_CAUSE] = FIELD(rrc_cause, IN_MESSAGE(rrc_cause)),
    [IE_S_TMSI] = FIELD(s_tmsi, FLAGGED(s_tmsi)),
    [IE_GUMMEI] = FIELD(gummei, IN_MESSAGE(gummei)),

    [IE_UE_AMBR] = FIELD(ue_ambr, FLAGGED(ue_ambr)),
    [IE_SECURITY_CAPABILITIES] = FIELD(security_capabilities, FLAGGED(security_capabilities)),
    [IE_SECURITY_KEY] = FIELD(s1ap_key_syntax, IN_MESSAGE(security_key)),
    [IE_RESTRICTIONS] = FIELD(restrictions, IN_MESSAGE(restrictions)),
    [IE_RADIO_CAPABILITY] = FIELD(s1ap_string_syntax, IN_MESSAGE(radio_capability)),
    [IE_SUBSCRIBER_PROFILE] = FIELD(subscriber_profile, IN_MESSAGE(subscriber_profile)),
    [IE_MASKED_IMEISV] = FIELD(masked_imeisv, IN_MESSAGE(masked_imeisv)),
    [IE_CS_FALLBACK] = FIELD(cs_fallback, IN_MESSAGE(cs_fallback)),
    [IE_FALLBACK_LIMITS] = FIELD(fallback_limits, IN_MESSAGE(fallback_limits)),
    [IE_REGISTERED_LAI] = FIELD(lai, IN_MESSAGE(registered_lai)),

    [IE_CONTEXT_ERABS_TO_SET_UP] = FIELD(context_erabs_to_set_up, IN_MESSAGE(erabs)),
    [IE_CONTEXT_ERABS_SET_UP] = FIELD(context_erabs_set_up, IN_MESSAGE(erabs)),
    [IE_CONTEXT_ERABS_NOT_SET_UP] = FIELD(erabs_with_causes, IN_MESSAGE(failed_erabs)),
    [IE_ERABS_TO_SET_UP] = FIELD(erabs_to_set_up, IN_MESSAGE(erabs)),
    [IE_ERABS_SET_UP] = FIELD(erabs_set_up, IN_MESSAGE(erabs)),
    [IE_ERABS_NOT_SET_UP] = FIELD(erabs_with_causes, IN_MESSAGE(failed_erabs)),
    [IE_ERABS_TO_MODIFY] = FIELD(erabs_to_modify, IN_MESSAGE(erabs)),
    [IE_ERABS_MODIFIED] = FIELD(erabs_modified, IN_MESSAGE(erabs)),
    [IE_ERABS_NOT_MODIFIED] = FIELD(erabs_with_causes, IN_MESSAGE(failed_erabs)),
    [IE_ERABS_TO_RELEASE] = FIELD(erabs_with_causes, IN_MESSAGE(erabs)),
    [IE_ERABS_RELEASED] = FIELD(erabs_released, IN_MESSAGE(erabs)),
    [IE_ERABS_NOT_RELEASED] = FIELD(erabs_with_causes, IN_MESSAGE(failed_erabs)),
    [IE_ERABS_RELEASED_BY_ENB] = FIELD(erabs_with_causes, IN_MESSAGE(erabs)),

    [IE_SIPTO_GATEWAY] = FIELD(s1ap_gateway_syntax, IN_MESSAGE(sipto_gateway)),
    [IE_LOCAL_NETWORK] = FIELD(s1ap_local_network_syntax, IN_MESSAGE(local_network)),
    [IE_REQUEST_TYPE] = FIELD(request_type),
    [IE_TRACE_ACTIVATION] = FIELD(trace_activation, IN_MESSAGE(trace)),
    [IE_TRACE_ID] = FIELD(trace_id, IN_MESSAGE(trace.id)),

    [IE_HANDOVER_TYPE] = FIELD(handover_type, IN_MESSAGE(handover_type)),
    [IE_TARGET] = FIELD(target, IN_MESSAGE(target)),
    [IE_DIRECT_FORWARDING] = FIELD(direct_forwarding, IN_MESSAGE(direct_forwarding)),
    [IE_SECURITY_CONTEXT] = FIELD(security_context),
    [IE_SOURCE_MME_UE_ID] = FIELD(mme_ue_id, FLAGGED(mme_ue_id)),
    [IE_SOURCE_GUMMEI] = FIELD(gummei, IN_MESSAGE(gummei)),
    [IE_SOURCE_TO_TARGET] = FIELD(s1ap_string_syntax, IN_MESSAGE(container)),
    [IE_TARGET_TO_SOURCE] = FIELD(s1ap_string_syntax, IN_MESSAGE(container)),
    [IE_STATUS_CONTAINER] = FIELD(s1ap_opaque_syntax, IN_MESSAGE(container)),
    [IE_SON_TRANSFER_FROM_ENB] = FIELD(son_transfer),
    [IE_SON_TRANSFER_FROM_MME] = FIELD(son_transfer),
    [IE_ERABS_TO_ADMIT] = FIELD(erabs_to_admit, IN_MESSAGE(erabs)),
    [IE_ERABS_ADMITTED] = FIELD(erabs_admitted, IN_MESSAGE(erabs)),
    [IE_ERABS_NOT_ADMITTED] = FIELD(erabs_not_admitted, IN_MESSAGE(failed_erabs)),
    [IE_ERABS_TO_FORWARD] = FIELD(erabs_to_forward, IN_MESSAGE(erabs)),
    [IE_ERABS_NOT_HANDED_OVER] = FIELD(erabs_with_causes, IN_MESSAGE(failed_erabs)),
    [IE_DOWNLINKS_TO_SWITCH] = FIELD(downlinks_to_switch, IN_MESSAGE(erabs)),
    [IE_UPLINKS_TO_SWITCH] = FIELD(uplinks_to_switch, IN_MESSAGE(uplink_erabs)),

    [IE_CSG_ID] = FIELD(csg_id, IN_MESSAGE(csg.id), FLAG(struct s1ap_message, csg.exists)),
    [IE_CELL_ACCESS_MODE] = FIELD(indicator, IN_MESSAGE(csg.is_hybrid)),
    [IE_CSG_MEMBERSHIP] = FIELD(csg_membership, IN_MESSAGE(csg_membership)),
    [IE_CSG_IDS] = FIELD(csg_ids, IN_MESSAGE(csg_ids)),
    [IE_GATEWAY_ADDRESS] = FIELD(s1ap_gateway_syntax, IN_MESSAGE(gateway)),
    [IE_RELAY_NODE] = FIELD(indicator, IN_MESSAGE(is_relay)),
    [IE_RELAY_SUPPORT] = FIELD(indicator, IN_MESSAGE(supports_relays)),

    /* Gateways of home eNodeBs mark it "reject". */
    [IE_GW_CONTEXT_RELEASE] = FIELD(ignored),
};
