/* The ESM messages, as TS 24.301 8.3 lays them out. table.h explains the rows. */
#include "common/wire/nas/esm.h"

#include "common/wire/nas/pco.h"
#include "common/wire/nas/tft.h"
#include "common/wire/nas/values.h"

static void access_point_read(struct reader *value, void *field)
{
    apn_read(value, field);
}

static void access_point_write(struct writer *value, const void *field)
{
    apn_write(value, field);
}

static NAS_CODEC(access_point);

/* 9.9.4.10 */
static void pdn_type_read(struct reader *value, void *field)
{
    enum { UNUSED = 4 };
    uint8_t type = read_u8(value) & 7;

    *(uint8_t *)field = type == UNUSED ? PDN_IPV6 : type;
}

static void pdn_type_write(struct writer *value, const void *field)
{
    write_u8(value, *(const uint8_t *)field);
}

static NAS_CODEC(pdn_type);

/* 9.9.4.9 */
static void pdn_address_read(struct reader *value, void *field)
{
    struct esm_message *message = field;

    message->pdn_type = read_u8(value) & 7;
    if (message->pdn_type < PDN_IPV4 || message->pdn_type > PDN_IPV4V6)
        reader_fail(value);
    if (message->pdn_type & PDN_IPV6)
        message->interface_id = read_u64(value);
    if (message->pdn_type & PDN_IPV4) {
        struct bytes address = read_bytes(value, IPV4_SIZE);

        if (!bytes_equal(address, BYTES_OF((uint8_t[IPV4_SIZE]){0})))
            message->ipv4 = ip_from_bytes(address);
    }
}

static void pdn_address_write(struct writer *value, const void *field)
{
    const struct esm_message *message = field;

    if (message->pdn_type > PDN_IPV4V6 || message->ipv4.size > IPV4_SIZE)
        value->failed = true;
    write_u8(value, message->pdn_type);
    if (message->pdn_type & PDN_IPV6)
        write_u64(value, message->interface_id);
    if (message->pdn_type & PDN_IPV4)
        write_bytes(value, (struct bytes){message->ipv4.octets, IPV4_SIZE});
}

static NAS_CODEC(pdn_address);

#define FIELD(name, codec) FIELD_OF(struct esm_message, name, codec)

/* Rows that many messages have. */
#define PCO TLV(0x27, 1, MAX_PCO_SIZE, FIELD(pco, nas_octets))
#define EXTENDED_PCO TLV_E(0x7b, 1, FIELD(extended_pco, nas_octets))
#define EXTENDED_QOS TLV(0x5c, 10, 10, FIELD(qos, nas_extended_qos))
#define LLC_SAPI IGNORED_TV(0x32, 1)

static const struct nas_element activate_default[] = {
    LV(1, 13, FIELD(qos, nas_qos)),
    LV(1, 100, FIELD(apn, nas_access_point)),
    LV(5, 13, WHOLE(nas_pdn_address)),
    LLC_SAPI,
    TLV(0x5e, 2, 6, FIELD(apn_ambr, nas_apn_ambr)),
    TV(0x58, 1, FIELD(cause, nas_number)),
    PCO,
    TV_HALF(0xb0, FIELD(is_lipa, nas_flag)),
    EXTENDED_PCO,
    TLV(0x5f, 6, 6, FIELD(apn_ambr, nas_extended_apn_ambr)),
};

static const struct nas_element activate_dedicated[] = {
    V_LOW(FIELD(linked_ebi, nas_number)),
    LV(1, 13, FIELD(qos, nas_qos)),
    LV(1, MAX_TFT_SIZE, FIELD(tft, nas_octets)),
    LLC_SAPI,
    PCO,
    EXTENDED_PCO,
    EXTENDED_QOS,
};

static const struct nas_element modify[] = {
    TLV(0x5b, 1, 13, FIELD(qos, nas_optional_qos)),
    TLV(0x36, 1, MAX_TFT_SIZE, FIELD(tft, nas_octets)),
    LLC_SAPI,
    TLV(0x5e, 2, 6, FIELD(apn_ambr, nas_apn_ambr)),
    PCO,
    EXTENDED_PCO,
    TLV(0x5f, 6, 6, FIELD(apn_ambr, nas_extended_apn_ambr)),
    EXTENDED_QOS,
};

static const struct nas_element pdn_connectivity[] = {
    V_LOW(FIELD(request_type, nas_three_bits)),
    V_HIGH(FIELD(pdn_type, nas_pdn_type)),
    TV_HALF(0xd0, FIELD(information_transfer, nas_flag)),
    TLV(0x28, 1, 100, FIELD(apn, nas_access_point)),
    PCO,
    TV_HALF(0xc0, FIELD(low_priority, nas_flag)),
    EXTENDED_PCO,
};

static const struct nas_element pdn_disconnect[] = {
    V_LOW(FIELD(linked_ebi, nas_number)),
    PCO,
    EXTENDED_PCO,
};

static const struct nas_element resource_allocation[] = {
    V_LOW(FIELD(linked_ebi, nas_number)),
    LV(1, MAX_TFT_SIZE, FIELD(tft, nas_octets)),
    LV(1, 13, FIELD(qos, nas_qos)),
    PCO,
    TV_HALF(0xc0, FIELD(low_priority, nas_flag)),
    EXTENDED_PCO,
    EXTENDED_QOS,
};

static const struct nas_element resource_modification[] = {
    V_LOW(FIELD(linked_ebi, nas_number)),
    LV(1, MAX_TFT_SIZE, FIELD(tft, nas_octets)),
    TLV(0x5b, 1, 13, FIELD(qos, nas_optional_qos)),
    TV(0x58, 1, FIELD(cause, nas_number)),
    PCO,
    TV_HALF(0xc0, FIELD(low_priority, nas_flag)),
    EXTENDED_PCO,
    EXTENDED_QOS,
};

static const struct nas_element information_response[] = {
    TLV(0x28, 1, 100, FIELD(apn, nas_access_point)),
    PCO,
    EXTENDED_PCO,
};

static const struct nas_element only_options[] = {
    PCO,
    EXTENDED_PCO,
};

static const struct nas_element cause_and_options[] = {
    V(1, FIELD(cause, nas_number)),
    PCO,
    EXTENDED_PCO,
};

static const struct nas_element cause_and_back_off[] = {
    V(1, FIELD(cause, nas_number)),
    PCO,
    TLV(0x37, 1, 1, FIELD(t3396, nas_timer_3)),
    EXTENDED_PCO,
};

static const struct nas_element only_cause[] = {
    V(1, FIELD(cause, nas_number)),
};

static const struct nas_layout layouts[] = {
    {ESM_ACTIVATE_DEFAULT_BEARER_REQUEST, NAS_DOWNLINK, "Activate Default Bearer Request",
     ELEMENTS(activate_default)},
    {ESM_ACTIVATE_DEFAULT_BEARER_ACCEPT, NAS_UPLINK, "Activate Default Bearer Accept",
     ELEMENTS(only_options)},
    {ESM_ACTIVATE_DEFAULT_BEARER_REJECT, NAS_UPLINK, "Activate Default Bearer Reject",
     ELEMENTS(cause_and_options)},
    {ESM_ACTIVATE_DEDICATED_BEARER_REQUEST, NAS_DOWNLINK, "Activate Dedicated Bearer Request",
     ELEMENTS(activate_dedicated)},
    {ESM_ACTIVATE_DEDICATED_BEARER_ACCEPT, NAS_UPLINK, "Activate Dedicated Bearer Accept",
     ELEMENTS(only_options)},
    {ESM_ACTIVATE_DEDICATED_BEARER_REJECT, NAS_UPLINK, "Activate Dedicated Bearer Reject",
     ELEMENTS(cause_and_options)},
    {ESM_MODIFY_BEARER_REQUEST, NAS_DOWNLINK, "Modify Bearer Request", ELEMENTS(modify)},
    {ESM_MODIFY_BEARER_ACCEPT, NAS_UPLINK, "Modify Bearer Accept", ELEMENTS(only_options)},
    {ESM_MODIFY_BEARER_REJECT, NAS_UPLINK, "Modify Bearer Reject", ELEMENTS(cause_and_options)},
    {ESM_DEACTIVATE_BEARER_REQUEST, NAS_DOWNLINK, "Deactivate Bearer Request",
     ELEMENTS(cause_and_back_off)},
    {ESM_DEACTIVATE_BEARER_ACCEPT, NAS_UPLINK, "Deactivate Bearer Accept", ELEMENTS(only_options)},
    {ESM_PDN_CONNECTIVITY_REQUEST, NAS_UPLINK, "PDN Connectivity Request",
     ELEMENTS(pdn_connectivity)},
    {ESM_PDN_CONNECTIVITY_REJECT, NAS_DOWNLINK, "PDN Connectivity Reject",
     ELEMENTS(cause_and_back_off)},
    {ESM_PDN_DISCONNECT_REQUEST, NAS_UPLINK, "PDN Disconnect Request", ELEMENTS(pdn_disconnect)},
    {ESM_PDN_DISCONNECT_REJECT, NAS_DOWNLINK, "PDN Disconnect Reject", ELEMENTS(cause_and_options)},
    {ESM_RESOURCE_ALLOCATION_REQUEST, NAS_UPLINK, "Bearer Resource Allocation Request",
     ELEMENTS(resource_allocation)},
    {ESM_RESOURCE_ALLOCATION_REJECT, NAS_DOWNLINK, "Bearer Resource Allocation Reject",
     ELEMENTS(cause_and_back_off)},
    {ESM_RESOURCE_MODIFICATION_REQUEST, NAS_UPLINK, "Bearer Resource Modification Request",
     ELEMENTS(resource_modification)},
    {ESM_RESOURCE_MODIFICATION_REJECT, NAS_DOWNLINK, "Bearer Resource Modification Reject",
     ELEMENTS(cause_and_back_off)},
    {ESM_INFORMATION_REQUEST, NAS_DOWNLINK, "ESM Information Request", NO_ELEMENTS},
    {ESM_INFORMATION_RESPONSE, NAS_UPLINK, "ESM Information Response",
     ELEMENTS(information_response)},
    {ESM_DUMMY, NAS_BOTH_WAYS, "ESM Dummy Message", NO_ELEMENTS},
    {ESM_STATUS, NAS_BOTH_WAYS, "ESM Status", ELEMENTS(only_cause)},
    {0},
};

bool esm_decode(struct bytes bytes, enum nas_direction direction, struct esm_message *message)
{
    struct reader reader = reader_of(bytes);
    struct esm_message header = {0};

    header.ebi = read_u8(&reader) >> 4;
    header.pti = read_u8(&reader);
    header.type = read_u8(&reader);
    *message = header;
    if (reader.failed || nas_protocol_of(bytes) != NAS_PROTOCOL_ESM)
        return false;

    const struct nas_layout *layout = nas_layout_received(layouts, (uint8_t)header.type, direction);

    if (layout && nas_read_elements(&reader, layout, message))
        return true;
    *message = header;
    message->refusal =
        layout ? ESM_CAUSE_INVALID_MANDATORY_INFORMATION : ESM_CAUSE_UNKNOWN_MESSAGE_TYPE;
    return false;
}

void esm_encode(struct writer *writer, const struct esm_message *message)
{
    const struct nas_layout *layout = nas_layout_of(layouts, message->type);

    write_u8(writer, (uint8_t)(message->ebi << 4 | NAS_PROTOCOL_ESM));
    write_u8(writer, message->pti);
    write_u8(writer, (uint8_t)message->type);
    if (layout && message->ebi <= EBI_LAST)
        nas_write_elements(writer, layout, message);
    else
        writer->failed = true;
}

const char *esm_type_name(enum esm_type type)
{
    const struct nas_layout *layout = nas_layout_of(layouts, type);

    return layout ? layout->name : "unknown ESM message";
}
