#include "common/wire/gtpv2/values.h"

#include "common/wire/bcd.h"

enum { CAUSE_REMOTE = 1, CAUSE_IN_BEARER = 2, CAUSE_IN_PDN = 4 };
enum { FTEID_IPV4 = 0x80, FTEID_IPV6 = 0x40 };

struct gtpv2_cause gtpv2_cause_read(struct reader *value)
{
    struct gtpv2_cause cause = {.value = read_u8(value)};
    uint8_t flags = read_u8(value);

    cause.remote = flags & CAUSE_REMOTE;
    cause.in_bearer = flags & CAUSE_IN_BEARER;
    cause.in_pdn = flags & CAUSE_IN_PDN;
    if (value->left >= 4) {
        cause.offending_type = read_u8(value);
        cause.offending_instance = read_uint(value, 3) & 15;
    }
    if (!cause.value)
        reader_fail(value);
    return cause;
}

void gtpv2_cause_write(struct writer *value, const struct gtpv2_cause *cause)
{
    write_u8(value, cause->value);
    write_u8(value, (cause->remote ? CAUSE_REMOTE : 0) | (cause->in_bearer ? CAUSE_IN_BEARER : 0) |
                        (cause->in_pdn ? CAUSE_IN_PDN : 0));
    if (cause->offending_type) {
        write_u8(value, cause->offending_type);
        write_uint(value, cause->offending_instance, 3);
    }
}

imsi_t gtpv2_imsi_read(struct reader *value)
{
    return bcd_digits_read(value, IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
}

struct guti gtpv2_guti_read(struct reader *value)
{
    struct guti guti = {.plmn = bcd_plmn_read(value)};

    guti.mme_group = read_u16(value);
    guti.mme_code = read_u8(value);
    guti.m_tmsi = read_u32(value);
    return guti;
}

void gtpv2_guti_write(struct writer *value, const struct guti *guti)
{
    bcd_plmn_write(value, guti->plmn);
    write_u16(value, guti->mme_group);
    write_u8(value, guti->mme_code);
    write_u32(value, guti->m_tmsi);
}

struct gtpv2_fteid gtpv2_fteid_read(struct reader *value)
{
    uint8_t flags = read_u8(value);
    struct gtpv2_fteid fteid = {flags & GTPV2_INTERFACE_MASK, .tunnel.teid = read_u32(value)};

    if (flags & FTEID_IPV4)
        fteid.tunnel.address = ip_from_bytes(read_bytes(value, IPV4_SIZE));
    if (flags & FTEID_IPV6)
        *(flags & FTEID_IPV4 ? &fteid.ipv6 : &fteid.tunnel.address) =
            ip_from_bytes(read_bytes(value, IPV6_SIZE));
    if (!fteid.tunnel.address.size)
        reader_fail(value);
    return fteid;
}

void gtpv2_fteid_write(struct writer *value, const struct gtpv2_fteid *fteid)
{
    const struct ip_address *address = &fteid->tunnel.address;

    write_u8(value, (address->size == IPV4_SIZE ? FTEID_IPV4 : FTEID_IPV6) | fteid->interface);
    write_u32(value, fteid->tunnel.teid);
    write_bytes(value, ip_bytes(address));
}

bool gtpv2_recovery_find(struct bytes elements, uint8_t *counter)
{
    struct reader value = gtpv2_ie_find(elements, GTPV2_IE_RECOVERY, 0);

    *counter = read_u8(&value);
    return !value.failed;
}

void gtpv2_recovery_add(struct writer *writer, uint8_t counter)
{
    struct length_mark element = gtpv2_ie_begin(writer, GTPV2_IE_RECOVERY, 0);

    write_u8(writer, counter);
    gtpv2_ie_end(writer, element);
}

void gtpv2_rejection_write(struct writer *writer, const struct gtpv2_header *request, uint32_t teid,
                           const struct gtpv2_cause *cause)
{
    struct length_mark message =
        gtpv2_begin(writer, &(struct gtpv2_header){.type = gtpv2_reply_type(request->type),
                                                   .teid = teid,
                                                   .sequence = request->sequence});
    struct length_mark element = gtpv2_ie_begin(writer, GTPV2_IE_CAUSE, 0);

    gtpv2_cause_write(writer, cause);
    gtpv2_ie_end(writer, element);
    length_end(writer, message);
}
