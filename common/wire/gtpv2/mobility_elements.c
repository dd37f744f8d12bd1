/* A codec for each kind of value that only S10 uses (TS 29.274 8). */
#include "common/wire/bcd.h"
#include "common/wire/gtpv2/grammar.h"
#include "common/wire/gtpv2/mobility.h"

/* Figure 8.38-5: the flags of octets 5, 6 and 7. */
enum { EPS_SECURITY_MODE = 4, HAS_NEXT_HOP = 0x10, HAS_DRX = 0x08 };
enum { HAS_USED_AMBR = 0x02, HAS_OLD_CONTEXT = 0x01 };
enum { HAS_SUBSCRIBED_AMBR = 0x80 };
enum { RAND_SIZE = 16, CK_AND_IK_SIZE = 32, COUNT_SIZE = 3, AMBR_RATE_SIZE = 4 };

static struct bytes take_counted(struct reader *value)
{
    return read_bytes(value, read_u8(value));
}

static void put_counted(struct writer *value, struct bytes bytes)
{
    struct length_mark length = length_begin(value, 1);

    write_bytes(value, bytes);
    length_end(value, length);
}

/* Figures 8.38-9 and 8.38-8 */
static void skip_vectors(struct reader *value, unsigned quadruplets, unsigned quintuplets)
{
    for (unsigned i = 0; i < quadruplets + quintuplets; i++) {
        read_bytes(value, RAND_SIZE);
        take_counted(value); /* XRES */
        read_bytes(value, i < quadruplets ? 0 : CK_AND_IK_SIZE);
        take_counted(value); /* AUTN */
        read_bytes(value, i < quadruplets ? KDF_KEY_SIZE : 0);
    }
}

static struct gtpv2_mm_context take_mm_context(struct reader *value)
{
    uint8_t mode = read_u8(value);
    uint8_t vectors = read_u8(value);
    uint8_t algorithms = read_u8(value);
    struct gtpv2_mm_context mm = {
        .present = true,
        .security = {.ksi = mode & 7,
                     .integrity = algorithms >> 4 & 7,
                     .ciphering = algorithms & 15},
        .has_next_hop = mode & HAS_NEXT_HOP,
    };

    if (mode >> 5 != EPS_SECURITY_MODE)
        reader_fail(value);
    mm.security.downlink_count = (uint32_t)read_uint(value, COUNT_SIZE);
    mm.security.uplink_count = (uint32_t)read_uint(value, COUNT_SIZE);
    read_into(value, mm.security.kasme, KDF_KEY_SIZE);
    skip_vectors(value, vectors >> 2 & 7, vectors >> 5);
    if (mode & HAS_DRX)
        mm.drx = read_u16(value);
    if (mm.has_next_hop) {
        read_into(value, mm.next_hop, KDF_KEY_SIZE);
        mm.chaining_count = read_u8(value) & 7;
    }
    if (algorithms & HAS_SUBSCRIBED_AMBR)
        mm.subscribed_ambr = gtpv2_rates_read(value, AMBR_RATE_SIZE);
    if (vectors & HAS_USED_AMBR)
        mm.used_ambr = gtpv2_rates_read(value, AMBR_RATE_SIZE);
    mm.ue_network_capability = take_counted(value);
    mm.ms_network_capability = take_counted(value);

    struct reader mei = reader_of(take_counted(value));

    gtpv2_mei_codec.read(&mei, &mm.mei);
    /* An older MME ends before this, and only an SGSN has an old security context to give. */
    if (value->left > 1 && !(vectors & HAS_OLD_CONTEXT)) {
        read_u8(value); /* access restrictions */
        mm.voice_settings = take_counted(value);
    }
    return mm;
}

static void put_mm_context(struct writer *value, const struct gtpv2_mm_context *mm)
{
    const struct nas_security *security = &mm->security;
    bool has_subscribed = gtpv2_ambr_codec.has(&mm->subscribed_ambr);
    bool has_used = gtpv2_ambr_codec.has(&mm->used_ambr);

    write_u8(value, EPS_SECURITY_MODE << 5 | (mm->has_next_hop ? HAS_NEXT_HOP : 0) |
                        (mm->drx ? HAS_DRX : 0) | (security->ksi & 7));
    write_u8(value, has_used ? HAS_USED_AMBR : 0);
    write_u8(value, (uint8_t)((has_subscribed ? HAS_SUBSCRIBED_AMBR : 0) |
                              security->integrity << 4 | security->ciphering));
    write_uint(value, min_u64(security->downlink_count, NAS_COUNT_LIMIT - 1), COUNT_SIZE);
    write_uint(value, min_u64(security->uplink_count, NAS_COUNT_LIMIT - 1), COUNT_SIZE);
    write_bytes(value, BYTES_OF(security->kasme));
    if (mm->drx)
        write_u16(value, mm->drx);
    if (mm->has_next_hop) {
        write_bytes(value, BYTES_OF(mm->next_hop));
        write_u8(value, mm->chaining_count & 7);
    }
    if (has_subscribed)
        gtpv2_rates_write(value, mm->subscribed_ambr, AMBR_RATE_SIZE);
    if (has_used)
        gtpv2_rates_write(value, mm->used_ambr, AMBR_RATE_SIZE);
    put_counted(value, mm->ue_network_capability);
    put_counted(value, mm->ms_network_capability);

    struct length_mark mei = length_begin(value, 1);

    if (mm->mei)
        bcd_digits_write(value, mm->mei);
    length_end(value, mei);
    write_u8(value, 0); /* access restrictions: the new MME gets them from the HSS */
    put_counted(value, mm->voice_settings);
}

/* Tables 8.46-1 and 8.48-2 */
enum { COMPLETE_ATTACH = 0, COMPLETE_TAU = 1, EUTRAN_CONTAINER = 3 };

static struct bytes take_typed(struct reader *value, uint8_t mask, uint8_t type)
{
    if ((read_u8(value) & mask) != type)
        reader_fail(value);
    return read_rest(value);
}

static void put_typed(struct writer *value, uint8_t type, struct bytes bytes)
{
    write_u8(value, type);
    write_bytes(value, bytes);
}

/* Table 8.49-1 numbers the groups from 0, and enum s1ap_cause from 1. */
enum { LAST_CAUSE_GROUP = 4 };

static enum s1ap_cause take_radio_cause(struct reader *value)
{
    unsigned group = read_u8(value) & 15;

    if (group > LAST_CAUSE_GROUP)
        reader_fail(value);
    return S1AP_CAUSE_RADIO_UNSPECIFIED + (group << 8 | read_u8(value));
}

/* 8.51. The two extended kinds share a type, and the id's first bit tells them apart. */
static const struct target_form {
    uint8_t type;
    uint8_t size;
    uint8_t bits;
    uint32_t mark;
} target_forms[] = {
    [S1AP_MACRO_ENB] = {1, 3, 20, 0},
    [S1AP_HOME_ENB] = {3, 4, 28, 0},
    [S1AP_SHORT_MACRO_ENB] = {4, 3, 18, 1 << 23},
    [S1AP_LONG_MACRO_ENB] = {4, 3, 21, 0},
};

static struct s1ap_target take_target(struct reader *value)
{
    uint8_t type = read_u8(value);
    struct plmn plmn = bcd_plmn_read(value);

    FOR_EACH (form, target_forms) {
        struct reader rest = *value;
        uint32_t id = (uint32_t)read_uint(&rest, form->size);
        uint16_t tac = read_u16(&rest);

        if (form->type == type && (id & form->mark) == form->mark && !rest.failed)
            return (struct s1ap_target){
                {plmn, (enum s1ap_enb_kind)(form - target_forms), id % (1U << form->bits)},
                {plmn, tac}};
    }
    reader_fail(value);
    return (struct s1ap_target){0};
}

static void put_target(struct writer *value, const struct s1ap_target *target)
{
    const struct target_form *form = &target_forms[target->enb.kind];

    write_u8(value, form->type);
    bcd_plmn_write(value, target->enb.plmn);
    write_uint(value, form->mark | target->enb.id, form->size);
    write_u16(value, target->tai.tac);
}

/* 8.77 */
static uint16_t take_rfsp(struct reader *value)
{
    uint16_t index = read_u16(value);

    if (index > S1AP_MAX_SUBSCRIBER_PROFILE)
        reader_fail(value);
    return index;
}

CODEC(rfsp, uint16_t, 2, take_rfsp(value), write_u16(value, *it), *it);
CODEC(ipv4, struct ip_address, IPV4_SIZE, ip_from_bytes(read_bytes(value, IPV4_SIZE)),
      write_bytes(value, ip_bytes(it)), it->size);
CODEC(ipv6, struct ip_address, IPV6_SIZE, ip_from_bytes(read_bytes(value, IPV6_SIZE)),
      write_bytes(value, ip_bytes(it)), it->size);
CODEC(mm_context, struct gtpv2_mm_context, 44, take_mm_context(value), put_mm_context(value, it),
      it->present);
CODEC(attach, struct bytes, 1, take_typed(value, 0xff, COMPLETE_ATTACH),
      put_typed(value, COMPLETE_ATTACH, *it), it->size);
CODEC(tau, struct bytes, 1, take_typed(value, 0xff, COMPLETE_TAU),
      put_typed(value, COMPLETE_TAU, *it), it->size);
CODEC(guti, struct guti, 10, gtpv2_guti_read(value), gtpv2_guti_write(value, it),
      it->plmn.mnc_digits);
CODEC(container, struct bytes, 1, take_typed(value, 15, EUTRAN_CONTAINER),
      put_typed(value, EUTRAN_CONTAINER, *it), it->size);
CODEC(radio_cause, enum s1ap_cause, 2, take_radio_cause(value),
      write_u16(value, (uint16_t)(*it - S1AP_CAUSE_RADIO_UNSPECIFIED)), *it);
CODEC(target, struct s1ap_target, 9, take_target(value), put_target(value, it),
      it->enb.plmn.mnc_digits);

static struct gtpv2_fqdn read_fqdn(struct reader *value)
{
    struct gtpv2_fqdn name;

    labels_read(value, name.text, sizeof name.text);
    return name;
}

CODEC(fqdn, struct gtpv2_fqdn, 1, read_fqdn(value), labels_write(value, it->text), it->text[0]);
