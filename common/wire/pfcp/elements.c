/* The information elements of TS 29.244 8.2. Octets past those that we know are ignored. */
#include "common/wire/flow_description.h"
#include "common/wire/pfcp/tables.h"

const struct pfcp_ie pfcp_ie_cause = {.type = 19, .width = 1};
const struct pfcp_ie pfcp_ie_report_type = {.type = 39, .width = 1};
const struct pfcp_ie pfcp_ie_offending_ie = {.type = 40, .width = 2};
const struct pfcp_ie pfcp_ie_modification_flags = {.type = 49, .width = 1};
const struct pfcp_ie pfcp_ie_pdr_id = {.type = 56, .width = 2};
const struct pfcp_ie pfcp_ie_recovery_time = {.type = 96, .width = 4};
const struct pfcp_ie pfcp_ie_far_id = {.type = 108, .width = 4};
const struct pfcp_ie pfcp_ie_pdn_type = {.type = 113, .width = 1};
const struct pfcp_ie pfcp_ie_interface_type = {.type = 160, .width = 1};

/* Of two addresses, the IPv4 one is kept. */
static bool read_addresses(struct reader *reader, bool ipv4, bool ipv6, struct ip_address *address)
{
    struct bytes first = read_bytes(reader, ipv4 ? IPV4_SIZE : 0);
    struct bytes second = read_bytes(reader, ipv6 ? IPV6_SIZE : 0);

    *address = ip_from_bytes(ipv4 ? first : second);
    return ipv4 || ipv6;
}

static bool is_ipv4(const struct ip_address *address)
{
    return address->size == IPV4_SIZE;
}

/* 8.2.2, 8.2.24 */
static bool read_interface(struct reader *reader, void *value)
{
    *(uint8_t *)value = (uint8_t)((read_u8(reader) & 15) + 1);
    return true;
}

static void write_interface(struct writer *writer, const void *value)
{
    write_u8(writer, *(const uint8_t *)value - 1);
}

const struct pfcp_ie pfcp_ie_source_interface = {
    .type = 20, .read = read_interface, .write = write_interface};
const struct pfcp_ie pfcp_ie_destination_interface = {
    .type = 42, .read = read_interface, .write = write_interface};

/* 8.2.3 */
enum { F_TEID_V4 = 1, F_TEID_V6 = 2, F_TEID_CHOOSE = 4 };

static bool read_remote_f_teid(struct reader *reader, void *value)
{
    struct tunnel *tunnel = value;
    uint8_t flags = read_u8(reader);

    tunnel->teid = read_u32(reader);
    return read_addresses(reader, flags & F_TEID_V4, flags & F_TEID_V6, &tunnel->address);
}

static void write_remote_f_teid(struct writer *writer, const void *value)
{
    const struct tunnel *tunnel = value;

    write_u8(writer, is_ipv4(&tunnel->address) ? F_TEID_V4 : F_TEID_V6);
    write_u32(writer, tunnel->teid);
    write_bytes(writer, ip_bytes(&tunnel->address));
}

ELEMENT(remote_f_teid, 21, NULL);

static bool read_local_f_teid(struct reader *reader, void *value)
{
    struct pfcp_pdi *pdi = value;

    pdi->choose_local = reader->left && reader->data[0] & F_TEID_CHOOSE;
    return pdi->choose_local || read_remote_f_teid(reader, &pdi->local);
}

static void write_local_f_teid(struct writer *writer, const void *value)
{
    const struct pfcp_pdi *pdi = value;

    if (pdi->choose_local)
        write_u8(writer, F_TEID_CHOOSE | F_TEID_V4 | F_TEID_V6);
    else
        write_remote_f_teid(writer, &pdi->local);
}

static bool has_local_f_teid(const void *value)
{
    const struct pfcp_pdi *pdi = value;

    return pdi->choose_local || pdi->local.address.size;
}

ELEMENT(local_f_teid, 21, has_local_f_teid);

/* 8.2.4: any octets will do, and peers send either labels or plain text. */
static bool read_network_instance(struct reader *reader, void *value)
{
    struct apn *apn = value;
    struct bytes text = read_rest(reader);
    struct reader labels = reader_of(text);

    apn_read(&labels, apn);
    if (!labels.failed)
        return true;
    *apn = (struct apn){0};
    if (text.size >= sizeof apn->name)
        return false;
    memcpy(apn->name, text.data, text.size);
    return apn_is_valid(apn->name);
}

static void write_network_instance(struct writer *writer, const void *value)
{
    apn_write(writer, value);
}

ELEMENT(network_instance, 22, NULL);

/* 8.2.5 */
enum { SDF_DESCRIPTION = 1, SDF_TOS = 2, SDF_SPI = 4, SDF_FLOW_LABEL = 8 };

static bool read_sdf_filter(struct reader *reader, void *value)
{
    struct pfcp_pdi *pdi = value;
    struct packet_filter *filter = &pdi->filter;
    unsigned flags = read_u16(reader) >> 8;

    /* A PDI holds one filter. To ignore a second would send its packets the wrong way. */
    if (pdi->has_filter || !(flags & (SDF_DESCRIPTION | SDF_TOS | SDF_SPI | SDF_FLOW_LABEL)))
        return false;
    pdi->has_filter = true;
    if (flags & SDF_DESCRIPTION &&
        !flow_description_read(read_bytes(reader, read_u16(reader)), filter))
        return false;
    if (flags & SDF_TOS) {
        filter->tos = read_u8(reader);
        filter->tos_mask = read_u8(reader);
    }
    if (flags & SDF_SPI)
        filter->spi = read_u32(reader);
    if (flags & SDF_FLOW_LABEL)
        filter->flow_label = read_uint(reader, 3) & 0xfffff;
    return true;
}

static void write_sdf_filter(struct writer *writer, const void *value)
{
    const struct packet_filter *filter = &((const struct pfcp_pdi *)value)->filter;

    write_u8(writer, SDF_DESCRIPTION | (filter->tos_mask ? SDF_TOS : 0) |
                         (filter->spi ? SDF_SPI : 0) | (filter->flow_label ? SDF_FLOW_LABEL : 0));
    write_u8(writer, 0);

    struct length_mark description = length_begin(writer, 2);

    flow_description_write(writer, filter);
    length_end(writer, description);
    if (filter->tos_mask) {
        write_u8(writer, filter->tos);
        write_u8(writer, filter->tos_mask);
    }
    if (filter->spi)
        write_u32(writer, filter->spi);
    if (filter->flow_label)
        write_uint(writer, filter->flow_label, 3);
}

static bool has_sdf_filter(const void *value)
{
    return ((const struct pfcp_pdi *)value)->has_filter;
}

ELEMENT(sdf_filter, 23, has_sdf_filter);

/* 8.2.11 */
static bool has_precedence(const void *value)
{
    return *(const uint32_t *)value != PFCP_NO_PRECEDENCE;
}

const struct pfcp_ie pfcp_ie_precedence = {.type = 29, .width = 4, .is_set = has_precedence};

/* 8.2.26 */
static bool read_apply_action(struct reader *reader, void *value)
{
    uint8_t action = read_u8(reader) & (PFCP_DROP | PFCP_FORWARD | PFCP_BUFFER | PFCP_NOTIFY);

    *(uint8_t *)value = action;
    return action == PFCP_DROP || action == PFCP_FORWARD || (action & ~PFCP_NOTIFY) == PFCP_BUFFER;
}

static void write_apply_action(struct writer *writer, const void *value)
{
    write_u8(writer, *(const uint8_t *)value);
    write_u8(writer, 0);
}

ELEMENT(apply_action, 44, NULL);

/* 8.2.36, as an item of struct pfcp_ids. */
static bool read_wide_pdr_id(struct reader *reader, void *value)
{
    *(uint32_t *)value = read_u16(reader);
    return true;
}

static void write_wide_pdr_id(struct writer *writer, const void *value)
{
    write_uint(writer, *(const uint32_t *)value, 2);
}

bool pfcp_always(const void *value)
{
    (void)value;
    return true;
}

ELEMENT(wide_pdr_id, 56, pfcp_always);

/* 8.2.37 */
enum { F_SEID_V6 = 1, F_SEID_V4 = 2 };

static bool read_f_seid(struct reader *reader, void *value)
{
    struct pfcp_f_seid *f_seid = value;
    uint8_t flags = read_u8(reader);

    f_seid->seid = read_u64(reader);
    return read_addresses(reader, flags & F_SEID_V4, flags & F_SEID_V6, &f_seid->address);
}

static void write_f_seid(struct writer *writer, const void *value)
{
    const struct pfcp_f_seid *f_seid = value;

    write_u8(writer, is_ipv4(&f_seid->address) ? F_SEID_V4 : F_SEID_V6);
    write_u64(writer, f_seid->seid);
    write_bytes(writer, ip_bytes(&f_seid->address));
}

static bool has_f_seid(const void *value)
{
    return ((const struct pfcp_f_seid *)value)->address.size;
}

ELEMENT(f_seid, 57, has_f_seid);

/* 8.2.38 */
enum { NODE_IPV4, NODE_IPV6, NODE_NAME };

static bool read_node_id(struct reader *reader, void *value)
{
    unsigned kind = read_u8(reader) & 15;

    return kind == NODE_NAME || read_addresses(reader, kind == NODE_IPV4, kind == NODE_IPV6, value);
}

static void write_node_id(struct writer *writer, const void *value)
{
    write_u8(writer, is_ipv4(value) ? NODE_IPV4 : NODE_IPV6);
    write_bytes(writer, ip_bytes(value));
}

ELEMENT(node_id, 60, NULL);

/* 8.2.56 */
enum { CREATE_GTPU_IPV4 = 0x100, CREATE_GTPU_IPV6 = 0x200 };

static bool read_outer_header_creation(struct reader *reader, void *value)
{
    struct tunnel *tunnel = value;
    uint16_t kinds = read_u16(reader);

    tunnel->teid = read_u32(reader);
    return read_addresses(reader, kinds & CREATE_GTPU_IPV4, kinds & CREATE_GTPU_IPV6,
                          &tunnel->address);
}

static void write_outer_header_creation(struct writer *writer, const void *value)
{
    const struct tunnel *tunnel = value;

    write_u16(writer, is_ipv4(&tunnel->address) ? CREATE_GTPU_IPV4 : CREATE_GTPU_IPV6);
    write_u32(writer, tunnel->teid);
    write_bytes(writer, ip_bytes(&tunnel->address));
}

ELEMENT(outer_header_creation, 84, NULL);

/* 8.2.62 */
enum { UE_V6 = 1, UE_V4 = 2, UE_IS_DESTINATION = 4, UE_DELEGATION = 8, UE_PREFIX_LENGTH = 64 };

static bool read_ue_address(struct reader *reader, void *value)
{
    struct pfcp_pdi *pdi = value;
    uint8_t flags = read_u8(reader);
    int length = 64;

    if (flags & UE_V4)
        pdi->ue_ipv4 = ip_from_bytes(read_bytes(reader, IPV4_SIZE));
    if (!(flags & UE_V6))
        return flags & UE_V4;
    pdi->ue_ipv6.address = ip_from_bytes(read_bytes(reader, IPV6_SIZE));
    if (flags & UE_DELEGATION)
        length -= read_u8(reader);
    else if (flags & UE_PREFIX_LENGTH)
        length = read_u8(reader);
    pdi->ue_ipv6.length = (uint8_t)length;
    return length > 0 && length <= 128;
}

static void write_ue_address(struct writer *writer, const void *value)
{
    const struct pfcp_pdi *pdi = value;
    unsigned length = pdi->ue_ipv6.address.size ? pdi->ue_ipv6.length : 64;

    write_u8(writer, (pdi->ue_ipv4.size ? UE_V4 : 0) | (pdi->ue_ipv6.address.size ? UE_V6 : 0) |
                         (pdi->source_interface == PFCP_ACCESS ? 0 : UE_IS_DESTINATION) |
                         (length < 64 ? UE_DELEGATION : 0) | (length > 64 ? UE_PREFIX_LENGTH : 0));
    write_bytes(writer, ip_bytes(&pdi->ue_ipv4));
    write_bytes(writer, ip_bytes(&pdi->ue_ipv6.address));
    if (length != 64)
        write_uint(writer, length < 64 ? 64 - length : length, 1);
}

static bool has_ue_address(const void *value)
{
    const struct pfcp_pdi *pdi = value;

    return pdi->ue_ipv4.size || pdi->ue_ipv6.address.size;
}

ELEMENT(ue_address, 93, has_ue_address);

/* 8.2.64 */
enum { REMOVE_GTPU_IPV4 = 0, REMOVE_GTPU_IPV6 = 1, REMOVE_GTPU = 6 };

static bool read_outer_header_removal(struct reader *reader, void *value)
{
    uint8_t kind = read_u8(reader);

    *(bool *)value = true;
    return kind == REMOVE_GTPU_IPV4 || kind == REMOVE_GTPU_IPV6 || kind == REMOVE_GTPU;
}

static void write_outer_header_removal(struct writer *writer, const void *value)
{
    (void)value;
    write_u8(writer, REMOVE_GTPU);
}

ELEMENT(outer_header_removal, 95, NULL);

/* 8.2.80. Only a PDR's id has two octets, and only a BAR's has one. */
static bool read_failed_rule(struct reader *reader, void *value)
{
    struct pfcp_rule_id *rule = value;

    rule->kind = (read_u8(reader) & 31) + 1;
    rule->id =
        (uint32_t)read_uint(reader, rule->kind == PFCP_RULE_PDR ? 2 : min_u64(reader->left, 4));
    return true;
}

static void write_failed_rule(struct writer *writer, const void *value)
{
    const struct pfcp_rule_id *rule = value;

    write_u8(writer, rule->kind - 1);
    write_uint(writer, rule->id,
               rule->kind == PFCP_RULE_PDR   ? 2
               : rule->kind == PFCP_RULE_BAR ? 1
                                             : 4);
}

static bool has_failed_rule(const void *value)
{
    return ((const struct pfcp_rule_id *)value)->kind;
}

ELEMENT(failed_rule, 114, has_failed_rule);

/* 8.2.175 */
static bool read_instance(struct reader *reader, void *value)
{
    FOR_EACH (octet, ((struct pfcp_instance *)value)->octets)
        *octet = read_u8(reader);
    return true;
}

static void write_instance(struct writer *writer, const void *value)
{
    write_bytes(writer, BYTES_OF(((const struct pfcp_instance *)value)->octets));
}

static bool has_instance(const void *value)
{
    return memcmp(value, &(struct pfcp_instance){0}, sizeof(struct pfcp_instance)) != 0;
}

ELEMENT(instance, 253, has_instance);
