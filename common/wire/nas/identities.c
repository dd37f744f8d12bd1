/* Identities of subscribers, equipment and areas (TS 24.301 9.9.3.12, 9.9.3.33; TS 24.008 10.5.1).
 */
#include "common/wire/bcd.h"
#include "common/wire/nas/emm.h"
#include "common/wire/nas/values.h"

enum { FILLER = 15, ODD = 8, KIND_MASK = 7, IMEI_DIGITS = 15, IMEISV_DIGITS = 16 };

/* The kinds of an EPS mobile identity. A mobile identity's are those of enum identity_type. */
enum { EPS_IMSI = 1, EPS_IMEI = 3, EPS_GUTI = 6, NO_IDENTITY = 0 };

static unsigned kind_of(const struct reader *value)
{
    return value->left ? value->data[0] & KIND_MASK : NO_IDENTITY;
}

/* The first digit shares an octet with the kind; the rest follow in pairs, low half first. */
static digits_t take_digits(struct reader *value, size_t least, size_t most)
{
    struct bytes octets = read_rest(value);
    size_t count = 2 * octets.size - (octets.data[0] & ODD ? 1 : 2);
    bool valid = count >= least && count <= most;
    digits_t digits = 1;

    for (size_t i = 1; valid && i <= count; i++) {
        unsigned digit = octets.data[i / 2] >> (i % 2 * 4) & 15;

        valid = digit <= 9;
        digits = 10 * digits + digit;
    }
    if (!valid)
        reader_fail(value);
    return valid ? digits : 0;
}

static void put_digits(struct writer *value, unsigned kind, digits_t digits)
{
    struct label label = digits_text(digits);
    size_t count = strlen(label.text);
    unsigned low = kind | (count % 2 ? ODD : 0);

    for (size_t i = 0; i <= count; i += 2) {
        unsigned high = i < count ? label.text[i] & 15 : FILLER;

        write_u8(value, (uint8_t)(high << 4 | low));
        low = label.text[i + 1] & 15;
    }
}

static void guti_read(struct reader *value, void *field)
{
    struct guti guti = {0};

    if ((read_u8(value) & KIND_MASK) != EPS_GUTI)
        reader_fail(value);

    struct reader plmn = read_nested(value, 3);

    /* A SIM may hold a PLMN that is not decimal. Its GUTI is then unknown, rather than invalid. */
    guti.plmn = bcd_plmn_read(&plmn);
    if (plmn.failed)
        guti.plmn = (struct plmn){.mnc_digits = 2};
    guti.mme_group = read_u16(value);
    guti.mme_code = read_u8(value);
    guti.m_tmsi = read_u32(value);
    *(struct guti *)field = guti;
}

static void guti_write(struct writer *value, const void *field)
{
    const struct guti *guti = field;

    if (!guti->plmn.mnc_digits)
        return;
    write_u8(value, FILLER << 4 | EPS_GUTI);
    bcd_plmn_write(value, guti->plmn);
    write_u16(value, guti->mme_group);
    write_u8(value, guti->mme_code);
    write_u32(value, guti->m_tmsi);
}

NAS_CODEC(guti);

static void eps_identity_read(struct reader *value, void *field)
{
    struct emm_message *message = field;

    if (kind_of(value) == EPS_IMSI)
        message->imsi = take_digits(value, IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
    else if (kind_of(value) == EPS_IMEI)
        message->imei = take_digits(value, IMEI_DIGITS, IMEI_DIGITS);
    else
        guti_read(value, &message->guti);
}

static void eps_identity_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->guti.plmn.mnc_digits)
        guti_write(value, &message->guti);
    else if (message->imsi)
        put_digits(value, EPS_IMSI, message->imsi);
    else if (message->imei)
        put_digits(value, EPS_IMEI, message->imei);
}

NAS_CODEC(eps_identity);

static void imeisv_read(struct reader *value, void *field)
{
    if (kind_of(value) == IDENTITY_IMEISV)
        *(digits_t *)field = take_digits(value, IMEISV_DIGITS, IMEISV_DIGITS);
    else
        reader_fail(value);
}

static void imeisv_write(struct writer *value, const void *field)
{
    const digits_t *imeisv = field;

    if (*imeisv)
        put_digits(value, IDENTITY_IMEISV, *imeisv);
}

NAS_CODEC(imeisv);

static void ms_identity_read(struct reader *value, void *field)
{
    struct emm_message *message = field;

    if (kind_of(value) == IDENTITY_IMSI) {
        message->imsi = take_digits(value, IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
        return;
    }
    if ((read_u8(value) & KIND_MASK) != IDENTITY_TMSI)
        reader_fail(value);
    message->tmsi = read_u32(value);
    message->has_tmsi = !value->failed;
}

static void ms_identity_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->has_tmsi) {
        write_u8(value, FILLER << 4 | IDENTITY_TMSI);
        write_u32(value, message->tmsi);
    } else if (message->imsi) {
        put_digits(value, IDENTITY_IMSI, message->imsi);
    }
}

NAS_CODEC(ms_identity);

static void mobile_identity_read(struct reader *value, void *field)
{
    struct emm_message *message = field;

    if (kind_of(value) == IDENTITY_IMEI)
        message->imei = take_digits(value, IMEI_DIGITS, IMEI_DIGITS);
    else if (kind_of(value) == IDENTITY_IMEISV)
        imeisv_read(value, &message->imeisv);
    else if (kind_of(value) != NO_IDENTITY)
        ms_identity_read(value, message);
}

static void mobile_identity_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->has_tmsi || message->imsi)
        ms_identity_write(value, message);
    else if (message->imei)
        put_digits(value, IDENTITY_IMEI, message->imei);
    else if (message->imeisv)
        imeisv_write(value, &message->imeisv);
    else
        write_uint(value, NO_IDENTITY, 3);
}

NAS_CODEC(mobile_identity);

static void tai_read(struct reader *value, void *field)
{
    struct tai *tai = field;

    tai->plmn = bcd_plmn_read(value);
    tai->tac = read_u16(value);
}

static void tai_write(struct writer *value, const void *field)
{
    const struct tai *tai = field;

    if (!tai->plmn.mnc_digits)
        return;
    bcd_plmn_write(value, tai->plmn);
    write_u16(value, tai->tac);
}

NAS_CODEC(tai);

static void lai_read(struct reader *value, void *field)
{
    struct lai *lai = field;

    lai->plmn = bcd_plmn_read(value);
    lai->lac = read_u16(value);
}

static void lai_write(struct writer *value, const void *field)
{
    const struct lai *lai = field;

    tai_write(value, &(struct tai){lai->plmn, lai->lac});
}

NAS_CODEC(lai);

/* The types of a partial TAI list. */
enum { LISTED_TACS, CONSECUTIVE_TACS, LISTED_TAIS };

static void tai_list_read(struct reader *value, void *field)
{
    struct tai_list *list = field;

    while (value->left && list->count < MAX_TAI_LIST) {
        uint8_t header = read_u8(value);
        unsigned type = header >> 5 & 3;
        struct tai tai = {0};

        if (type > LISTED_TAIS)
            reader_fail(value);
        for (int i = 0; i <= (header & 31) && list->count < MAX_TAI_LIST; i++) {
            if (i == 0 || type == LISTED_TAIS)
                tai_read(value, &tai);
            else
                tai.tac = type == CONSECUTIVE_TACS ? (uint16_t)(tai.tac + 1) : read_u16(value);
            list->tais[list->count++] = tai;
        }
    }
}

/* One partial list for each run of TAIs that share a PLMN. */
static void tai_list_write(struct writer *value, const void *field)
{
    const struct tai_list *list = field;

    if (list->count > MAX_TAI_LIST)
        value->failed = true;
    for (size_t first = 0, end = 0; first < list->count && !value->failed; first = end) {
        while (end < list->count && plmn_equal(list->tais[end].plmn, list->tais[first].plmn))
            end++;
        write_u8(value, (uint8_t)(LISTED_TACS << 5 | (end - first - 1)));
        bcd_plmn_write(value, list->tais[first].plmn);
        for (size_t i = first; i < end; i++)
            write_u16(value, list->tais[i].tac);
    }
}

NAS_CODEC(tai_list);

static void plmn_list_read(struct reader *value, void *field)
{
    struct plmn_list *list = field;

    while (value->left && list->count < MAX_EQUIVALENT_PLMNS)
        list->plmns[list->count++] = bcd_plmn_read(value);
}

static void plmn_list_write(struct writer *value, const void *field)
{
    const struct plmn_list *list = field;

    if (list->count > MAX_EQUIVALENT_PLMNS)
        value->failed = true;
    for (size_t i = 0; i < list->count && !value->failed; i++)
        bcd_plmn_write(value, list->plmns[i]);
}

NAS_CODEC(plmn_list);
