/* The EMM messages, as TS 24.301 8.2 lays them out. table.h explains the rows. */
#include "common/wire/nas/emm.h"

#include "common/wire/nas/values.h"

#define FIELD(name, codec) FIELD_OF(struct emm_message, name, codec)

static const struct nas_element attach_request[] = {
    V_LOW(WHOLE(nas_attach_type)),
    V_HIGH(FIELD(ksi, nas_number)),
    LV(4, 11, WHOLE(nas_eps_identity)),
    LV(2, MAX_UE_NETWORK_CAPABILITY, FIELD(ue_network_capability, nas_octets)),
    LV_E(3, FIELD(esm, nas_octets)),
    IGNORED_TV(0x19, 3), /* old P-TMSI signature */
    TLV(0x50, 11, 11, FIELD(additional_guti, nas_guti)),
    TV(0x52, 5, FIELD(last_visited_tai, nas_tai)),
    TV(0x5c, 2, WHOLE(nas_drx)),
    TLV(0x31, 2, MAX_MS_NETWORK_CAPABILITY, FIELD(ms_network_capability, nas_octets)),
    TV(0x13, 5, FIELD(lai, nas_lai)),
    TV_HALF(0x90, FIELD(has_valid_tmsi, nas_bit)),
    TLV(0x11, 3, 3, FIELD(classmark, nas_octets)),
    TV_HALF(0xf0, FIELD(additional_update_type, nas_number)),
    TLV(0x5d, 1, 1, FIELD(voice_domain_preference, nas_octets)),
    TV_HALF(0xd0, FIELD(low_priority, nas_flag)),
    TV_HALF(0xe0, FIELD(old_guti_is_mapped, nas_flag)),
    TV_HALF(0xc0, FIELD(supports_t3412_extended, nas_flag)),
    TLV(0x10, 2, 2, FIELD(nri, nas_octets)),
    TLV(0x6a, 1, 1, WHOLE(nas_t3324)),
    TLV(0x5e, 1, 1, FIELD(t3412_extended, nas_timer_3)),
    TLV(0x6e, 1, 2, FIELD(edrx, nas_edrx)),
    TLV(0x6f, 4, 4, FIELD(additional_security_capability, nas_octets)),
    IGNORED_TV(0x17, 1), /* additional information requested */
};

static const struct nas_element attach_accept[] = {
    V_LOW(FIELD(attach_result, nas_three_bits)),
    V(1, FIELD(t3412, nas_timer)),
    LV(6, 96, FIELD(tai_list, nas_tai_list)),
    LV_E(3, FIELD(esm, nas_octets)),
    TLV(0x50, 11, 11, FIELD(guti, nas_guti)),
    TV(0x13, 5, FIELD(lai, nas_lai)),
    TLV(0x23, 4, 8, WHOLE(nas_ms_identity)),
    TV(0x53, 1, FIELD(cause, nas_number)),
    TV(0x17, 1, FIELD(t3402, nas_timer)),
    IGNORED_TV(0x59, 1), /* T3423 */
    TLV(0x4a, 3, 45, FIELD(equivalent_plmns, nas_plmn_list)),
    TLV(0x34, 3, MAX_EMERGENCY_NUMBER_LIST, FIELD(emergency_numbers, nas_octets)),
    TLV(0x64, 1, 3, FIELD(network_features, nas_network_features)),
    TV_HALF(0xf0, FIELD(additional_update_result, nas_number)),
    TLV(0x5e, 1, 1, FIELD(t3412_extended, nas_timer_3)),
    TLV(0x6a, 1, 1, WHOLE(nas_t3324)),
    TLV(0x6e, 1, 2, FIELD(edrx, nas_edrx)),
};

static const struct nas_element attach_complete[] = {
    LV_E(3, FIELD(esm, nas_octets)),
};

static const struct nas_element attach_reject[] = {
    V(1, FIELD(cause, nas_number)),
    TLV_E(0x78, 3, FIELD(esm, nas_octets)),
    TLV(0x5f, 1, 1, FIELD(t3346, nas_timer)),
    TLV(0x16, 1, 1, FIELD(t3402, nas_timer)),
};

static const struct nas_element ue_detach_request[] = {
    V_LOW(WHOLE(nas_ue_detach_type)),
    V_HIGH(FIELD(ksi, nas_number)),
    LV(4, 11, WHOLE(nas_eps_identity)),
};

static const struct nas_element network_detach_request[] = {
    V_LOW(WHOLE(nas_network_detach_type)),
    TV(0x53, 1, FIELD(cause, nas_number)),
};

static const struct nas_element tau_request[] = {
    V_LOW(WHOLE(nas_update_type)),
    V_HIGH(FIELD(ksi, nas_number)),
    LV(11, 11, FIELD(guti, nas_guti)),
    IGNORED_TV(0x19, 3), /* old P-TMSI signature */
    TLV(0x50, 11, 11, FIELD(additional_guti, nas_guti)),
    IGNORED_TV(0x55, 4), /* the UE's nonce */
    TLV(0x58, 2, MAX_UE_NETWORK_CAPABILITY, FIELD(ue_network_capability, nas_octets)),
    TV(0x52, 5, FIELD(last_visited_tai, nas_tai)),
    TV(0x5c, 2, WHOLE(nas_drx)),
    TV_HALF(0xa0, FIELD(radio_capability_update_needed, nas_flag)),
    TLV(0x57, 2, 2, WHOLE(nas_bearer_status)),
    TLV(0x31, 2, MAX_MS_NETWORK_CAPABILITY, FIELD(ms_network_capability, nas_octets)),
    TV(0x13, 5, FIELD(lai, nas_lai)),
    TV_HALF(0x90, FIELD(has_valid_tmsi, nas_bit)),
    TLV(0x11, 3, 3, FIELD(classmark, nas_octets)),
    TV_HALF(0xf0, FIELD(additional_update_type, nas_number)),
    TLV(0x5d, 1, 1, FIELD(voice_domain_preference, nas_octets)),
    TV_HALF(0xe0, FIELD(old_guti_is_mapped, nas_flag)),
    TV_HALF(0xd0, FIELD(low_priority, nas_flag)),
    TV_HALF(0xc0, FIELD(supports_t3412_extended, nas_flag)),
    TLV(0x10, 2, 2, FIELD(nri, nas_octets)),
    TLV(0x6a, 1, 1, WHOLE(nas_t3324)),
    TLV(0x5e, 1, 1, FIELD(t3412_extended, nas_timer_3)),
    TLV(0x6e, 1, 2, FIELD(edrx, nas_edrx)),
    TLV(0x6f, 4, 4, FIELD(additional_security_capability, nas_octets)),
    IGNORED_TV(0x17, 1), /* additional information requested */
};

static const struct nas_element tau_accept[] = {
    V_LOW(FIELD(update_result, nas_three_bits)),
    TV(0x5a, 1, FIELD(t3412, nas_timer)),
    TLV(0x50, 11, 11, FIELD(guti, nas_guti)),
    TLV(0x54, 6, 96, FIELD(tai_list, nas_tai_list)),
    TLV(0x57, 2, 2, WHOLE(nas_bearer_status)),
    TV(0x13, 5, FIELD(lai, nas_lai)),
    TLV(0x23, 4, 8, WHOLE(nas_ms_identity)),
    TV(0x53, 1, FIELD(cause, nas_number)),
    TV(0x17, 1, FIELD(t3402, nas_timer)),
    IGNORED_TV(0x59, 1), /* T3423 */
    TLV(0x4a, 3, 45, FIELD(equivalent_plmns, nas_plmn_list)),
    TLV(0x34, 3, MAX_EMERGENCY_NUMBER_LIST, FIELD(emergency_numbers, nas_octets)),
    TLV(0x64, 1, 3, FIELD(network_features, nas_network_features)),
    TV_HALF(0xf0, FIELD(additional_update_result, nas_number)),
    TLV(0x5e, 1, 1, FIELD(t3412_extended, nas_timer_3)),
    TLV(0x6a, 1, 1, WHOLE(nas_t3324)),
    TLV(0x6e, 1, 2, FIELD(edrx, nas_edrx)),
};

static const struct nas_element tau_reject[] = {
    V(1, FIELD(cause, nas_number)),
    TLV(0x5f, 1, 1, FIELD(t3346, nas_timer)),
};

static const struct nas_element extended_service_request[] = {
    V_LOW(WHOLE(nas_service_type)),
    V_HIGH(FIELD(ksi, nas_number)),
    LV(5, 5, WHOLE(nas_ms_identity)),
    TV_HALF(0xb0, FIELD(accepts_call, nas_bit)),
    TLV(0x57, 2, 2, WHOLE(nas_bearer_status)),
    TV_HALF(0xd0, FIELD(low_priority, nas_flag)),
};

static const struct nas_element service_reject[] = {
    V(1, FIELD(cause, nas_number)),
    TV(0x5b, 1, FIELD(t3442, nas_timer)),
    TLV(0x5f, 1, 1, FIELD(t3346, nas_timer)),
};

static const struct nas_element guti_reallocation_command[] = {
    LV(11, 11, FIELD(guti, nas_guti)),
    TLV(0x54, 6, 96, FIELD(tai_list, nas_tai_list)),
};

static const struct nas_element authentication_request[] = {
    V_LOW(FIELD(ksi, nas_number)),
    V(16, FIELD(rand, nas_octets)),
    LV(16, 16, FIELD(autn, nas_octets)),
};

static const struct nas_element authentication_response[] = {
    LV(4, 16, FIELD(res, nas_octets)),
};

static const struct nas_element authentication_failure[] = {
    V(1, FIELD(cause, nas_number)),
    TLV(0x30, 14, 14, FIELD(auts, nas_octets)),
};

static const struct nas_element identity_request[] = {
    V_LOW(WHOLE(nas_identity_type)),
};

static const struct nas_element identity_response[] = {
    LV(1, 9, WHOLE(nas_mobile_identity)),
};

static const struct nas_element security_mode_command[] = {
    V(1, WHOLE(nas_algorithms)),
    V_LOW(FIELD(ksi, nas_number)),
    LV(2, MAX_UE_SECURITY_CAPABILITY, FIELD(replayed_capability, nas_octets)),
    TV_HALF(0xc0, WHOLE(nas_imeisv_request)),
    IGNORED_TV(0x55, 4), /* the UE's nonce */
    IGNORED_TV(0x56, 4), /* the MME's nonce */
    TLV(0x4f, 8, 8, FIELD(hash_mme, nas_octets)),
    TLV(0x6f, 4, 4, FIELD(additional_security_capability, nas_octets)),
};

static const struct nas_element security_mode_complete[] = {
    TLV(0x23, 9, 9, FIELD(imeisv, nas_imeisv)),
    TLV_E(0x79, 1, FIELD(container, nas_octets)),
};

static const struct nas_element only_cause[] = {
    V(1, FIELD(cause, nas_number)),
};

static const struct nas_element information[] = {
    TLV(0x43, 1, 255, FIELD(full_name, nas_network_name)),
    TLV(0x45, 1, 255, FIELD(short_name, nas_network_name)),
    TV(0x46, 1, WHOLE(nas_time_zone)),
    TV(0x47, 7, WHOLE(nas_universal_time)),
    TLV(0x49, 1, 1, WHOLE(nas_daylight_saving)),
};

static const struct nas_element nas_transport[] = {
    LV(2, 251, FIELD(container, nas_octets)),
};

static const struct nas_element cs_service_notification[] = {
    V(1, FIELD(paged_by_tmsi, nas_bit)),
    TLV(0x60, 1, 12, FIELD(call.cli, nas_octets)),
    TV(0x61, 1, FIELD(call.ss_code, nas_octets)),
    TV(0x62, 1, FIELD(call.lcs_indicator, nas_octets)),
    TLV(0x63, 1, 255, FIELD(call.lcs_client, nas_octets)),
};

static const struct nas_layout layouts[] = {
    {EMM_ATTACH_REQUEST, NAS_UPLINK, "Attach Request", ELEMENTS(attach_request)},
    {EMM_ATTACH_ACCEPT, NAS_DOWNLINK, "Attach Accept", ELEMENTS(attach_accept)},
    {EMM_ATTACH_COMPLETE, NAS_UPLINK, "Attach Complete", ELEMENTS(attach_complete)},
    {EMM_ATTACH_REJECT, NAS_DOWNLINK, "Attach Reject", ELEMENTS(attach_reject)},
    {EMM_DETACH_REQUEST, NAS_UPLINK, "Detach Request", ELEMENTS(ue_detach_request)},
    {EMM_NETWORK_DETACH_REQUEST, NAS_DOWNLINK, "Detach Request", ELEMENTS(network_detach_request)},
    {EMM_DETACH_ACCEPT, NAS_BOTH_WAYS, "Detach Accept", NO_ELEMENTS},
    {EMM_TAU_REQUEST, NAS_UPLINK, "TAU Request", ELEMENTS(tau_request)},
    {EMM_TAU_ACCEPT, NAS_DOWNLINK, "TAU Accept", ELEMENTS(tau_accept)},
    {EMM_TAU_COMPLETE, NAS_UPLINK, "TAU Complete", NO_ELEMENTS},
    {EMM_TAU_REJECT, NAS_DOWNLINK, "TAU Reject", ELEMENTS(tau_reject)},
    {EMM_EXTENDED_SERVICE_REQUEST, NAS_UPLINK, "Extended Service Request",
     ELEMENTS(extended_service_request)},
    {EMM_SERVICE_REJECT, NAS_DOWNLINK, "Service Reject", ELEMENTS(service_reject)},
    {EMM_GUTI_REALLOCATION_COMMAND, NAS_DOWNLINK, "GUTI Reallocation Command",
     ELEMENTS(guti_reallocation_command)},
    {EMM_GUTI_REALLOCATION_COMPLETE, NAS_UPLINK, "GUTI Reallocation Complete", NO_ELEMENTS},
    {EMM_AUTHENTICATION_REQUEST, NAS_DOWNLINK, "Authentication Request",
     ELEMENTS(authentication_request)},
    {EMM_AUTHENTICATION_RESPONSE, NAS_UPLINK, "Authentication Response",
     ELEMENTS(authentication_response)},
    {EMM_AUTHENTICATION_REJECT, NAS_DOWNLINK, "Authentication Reject", NO_ELEMENTS},
    {EMM_AUTHENTICATION_FAILURE, NAS_UPLINK, "Authentication Failure",
     ELEMENTS(authentication_failure)},
    {EMM_IDENTITY_REQUEST, NAS_DOWNLINK, "Identity Request", ELEMENTS(identity_request)},
    {EMM_IDENTITY_RESPONSE, NAS_UPLINK, "Identity Response", ELEMENTS(identity_response)},
    {EMM_SECURITY_MODE_COMMAND, NAS_DOWNLINK, "Security Mode Command",
     ELEMENTS(security_mode_command)},
    {EMM_SECURITY_MODE_COMPLETE, NAS_UPLINK, "Security Mode Complete",
     ELEMENTS(security_mode_complete)},
    {EMM_SECURITY_MODE_REJECT, NAS_UPLINK, "Security Mode Reject", ELEMENTS(only_cause)},
    {EMM_STATUS, NAS_BOTH_WAYS, "EMM Status", ELEMENTS(only_cause)},
    {EMM_INFORMATION, NAS_DOWNLINK, "EMM Information", ELEMENTS(information)},
    {EMM_DOWNLINK_NAS_TRANSPORT, NAS_DOWNLINK, "Downlink NAS Transport", ELEMENTS(nas_transport)},
    {EMM_UPLINK_NAS_TRANSPORT, NAS_UPLINK, "Uplink NAS Transport", ELEMENTS(nas_transport)},
    {EMM_CS_SERVICE_NOTIFICATION, NAS_DOWNLINK, "CS Service Notification",
     ELEMENTS(cs_service_notification)},
    {0},
};

bool emm_decode(struct bytes bytes, enum nas_direction direction, struct emm_message *message)
{
    struct reader reader = reader_of(bytes);
    uint8_t protocol = read_u8(&reader); /* under a security header type of 0 */
    uint8_t type = read_u8(&reader);
    const struct nas_layout *layout = nas_layout_received(layouts, type, direction);

    *message = (struct emm_message){0};
    if (reader.failed || protocol != NAS_PROTOCOL_EMM)
        return false;
    if (!layout) {
        *message = (struct emm_message){.type = type, .refusal = EMM_CAUSE_UNKNOWN_MESSAGE_TYPE};
        return false;
    }
    if (!nas_read_elements(&reader, layout, message))
        *message = (struct emm_message){.refusal = EMM_CAUSE_INVALID_MANDATORY_INFORMATION};
    message->type = layout->type;
    return !message->refusal;
}

void emm_encode(struct writer *writer, const struct emm_message *message)
{
    const struct nas_layout *layout = nas_layout_of(layouts, message->type);

    write_u8(writer, NAS_PROTOCOL_EMM);
    write_u8(writer, (uint8_t)message->type);
    if (layout)
        nas_write_elements(writer, layout, message);
    else
        writer->failed = true;
}

const char *emm_type_name(enum emm_type type)
{
    const struct nas_layout *layout = nas_layout_of(layouts, type);

    return layout ? layout->name : "unknown EMM message";
}
