/*
 * The messages of TS 29.118 clause 8, each a table of its elements in order. Every element is a
 * TLV, and most values are coded as in NAS, whose codecs move them.
 */
#include "common/wire/sgsap.h"

#include <stdio.h>

#include "common/wire/bcd.h"
#include "common/wire/nas/values.h"

enum { ECI_MASK = 0x0fffffff, IMEISV_DIGITS = 16 };

static void imsi_read(struct reader *value, void *field)
{
    struct emm_message holder = {0};

    nas_ms_identity.read(value, &holder);
    *(imsi_t *)field = holder.imsi;
    if (!holder.imsi)
        reader_fail(value);
}

static void imsi_write(struct writer *value, const void *field)
{
    nas_ms_identity.write(value, &(struct emm_message){.imsi = *(const imsi_t *)field});
}

static void identity_read(struct reader *value, void *field)
{
    struct emm_message holder = {0};

    *(struct bytes *)field = (struct bytes){value->data, value->left};
    nas_ms_identity.read(value, &holder);
}

static void identity_write(struct writer *value, const void *field)
{
    nas_octets.write(value, field);
}

static void imeisv_read(struct reader *value, void *field)
{
    *(digits_t *)field = bcd_digits_read(value, IMEISV_DIGITS, IMEISV_DIGITS);
}

static void imeisv_write(struct writer *value, const void *field)
{
    if (*(const digits_t *)field)
        bcd_digits_write(value, *(const digits_t *)field);
}

static void ecgi_read(struct reader *value, void *field)
{
    struct ecgi *ecgi = field;

    ecgi->plmn = bcd_plmn_read(value);
    ecgi->cell = read_u32(value) & ECI_MASK;
}

static void ecgi_write(struct writer *value, const void *field)
{
    const struct ecgi *ecgi = field;

    if (!ecgi->plmn.mnc_digits)
        return;
    bcd_plmn_write(value, ecgi->plmn);
    write_u32(value, ecgi->cell);
}

static const struct nas_codec imsi_codec = {imsi_read, imsi_write};
static const struct nas_codec identity_codec = {identity_read, identity_write};
static const struct nas_codec imeisv_codec = {imeisv_read, imeisv_write};
static const struct nas_codec ecgi_codec = {ecgi_read, ecgi_write};

enum presence { MAY, MUST };

struct element {
    enum presence presence;
    uint8_t iei;   /* 0 ends a table */
    uint8_t least; /* octets of value */
    uint8_t most;
    const struct nas_codec *codec;
    uint16_t offset;
    uint16_t size;
};

/* clang-format off */

/* 9.3, 9.4 */
#define AT(member, codec) FIELD_OF(struct sgsap_message, member, codec)
#define IMSI           0x01, 4, 8,   AT(imsi, imsi_codec)
#define VLR_NAME       0x02, 1, 255, AT(vlr_name, nas_octets)
#define TMSI           0x03, 4, 4,   AT(tmsi, nas_octets)
#define LAI            0x04, 5, 5,   AT(lai, nas_lai)
#define OLD_LAI        0x04, 5, 5,   AT(old_lai, nas_lai)
#define TMSI_STATUS    0x07, 1, 1,   AT(has_valid_tmsi, nas_bit)
#define EMLPP          0x06, 1, 1,   AT(emlpp, nas_number)
#define CAUSE          0x08, 1, 1,   AT(cause, nas_number)
#define MME_NAME       0x09, 55, 55, AT(mme_name, nas_octets)
#define UPDATE_TYPE    0x0a, 1, 1,   AT(update_type, nas_number)
#define IDENTITY       0x0e, 4, 8,   AT(identity, identity_codec)
#define REJECT_CAUSE   0x0f, 1, 1,   AT(reject_cause, nas_number)
#define EPS_DETACH     0x10, 1, 1,   AT(detach_type, nas_number)
#define IMSI_DETACH    0x11, 1, 1,   AT(detach_type, nas_number)
#define IMEISV         0x15, 8, 8,   AT(imeisv, imeisv_codec)
#define CONTAINER      0x16, 2, 251, AT(container, nas_octets)
#define MM_INFORMATION 0x17, 1, 255, AT(container, nas_octets)
#define ERRONEOUS      0x1b, 1, 255, AT(container, nas_octets)
#define CLI            0x1c, 1, 12,  AT(call.cli, nas_octets)
#define LCS_CLIENT     0x1d, 1, 255, AT(call.lcs_client, nas_octets)
#define LCS_INDICATOR  0x1e, 1, 1,   AT(call.lcs_indicator, nas_octets)
#define SS_CODE        0x1f, 1, 1,   AT(call.ss_code, nas_octets)
#define SERVICE        0x20, 1, 1,   AT(service, nas_number)
#define TIME_ZONE      0x21, 1, 1,   AT(time_zone, nas_octets)
#define CLASSMARK      0x22, 3, 3,   AT(classmark, nas_octets)
#define TAI            0x23, 5, 5,   AT(tai, nas_tai)
#define ECGI           0x24, 7, 7,   AT(ecgi, ecgi_codec)
#define EMM_MODE       0x25, 1, 1,   AT(was_connected, nas_bit)
#define NRI            0x27, 2, 2,   AT(nri, nas_octets)

#define FOR_CHARGING {MAY, IMEISV}, {MAY, TIME_ZONE}, {MAY, CLASSMARK}, {MAY, TAI}, {MAY, ECGI}
#define HAS(...) (const struct element[]){__VA_ARGS__, {0}}

enum { MME = SGSAP_FROM_MME, VLR = SGSAP_FROM_VLR };

static const struct layout {
    const char *name;
    unsigned senders;
    const struct element *elements;
} layouts[] = {
    [SGSAP_PAGING_REQUEST] = {"Paging Request", VLR,
        HAS({MUST, IMSI}, {MUST, VLR_NAME}, {MUST, SERVICE}, {MAY, TMSI}, {MAY, CLI}, {MAY, LAI},
            {MAY, SS_CODE}, {MAY, LCS_INDICATOR}, {MAY, LCS_CLIENT}, {MAY, EMLPP})},
    [SGSAP_PAGING_REJECT] = {"Paging Reject", MME, HAS({MUST, IMSI}, {MUST, CAUSE})},
    [SGSAP_SERVICE_REQUEST] = {"Service Request", MME,
        HAS({MUST, IMSI}, {MUST, SERVICE}, FOR_CHARGING, {MAY, EMM_MODE})},
    [SGSAP_DOWNLINK_UNITDATA] = {"Downlink Unitdata", VLR, HAS({MUST, IMSI}, {MUST, CONTAINER})},
    [SGSAP_UPLINK_UNITDATA] = {"Uplink Unitdata", MME,
        HAS({MUST, IMSI}, {MUST, CONTAINER}, FOR_CHARGING)},
    [SGSAP_LOCATION_UPDATE_REQUEST] = {"Location Update Request", MME,
        HAS({MUST, IMSI}, {MUST, MME_NAME}, {MUST, UPDATE_TYPE}, {MUST, LAI}, {MAY, OLD_LAI},
            {MAY, TMSI_STATUS}, {MAY, IMEISV}, {MAY, TAI}, {MAY, ECGI}, {MAY, NRI})},
    [SGSAP_LOCATION_UPDATE_ACCEPT] = {"Location Update Accept", VLR,
        HAS({MUST, IMSI}, {MUST, LAI}, {MAY, IDENTITY})},
    [SGSAP_LOCATION_UPDATE_REJECT] = {"Location Update Reject", VLR,
        HAS({MUST, IMSI}, {MUST, REJECT_CAUSE}, {MAY, LAI})},
    [SGSAP_TMSI_REALLOCATION_COMPLETE] = {"TMSI Reallocation Complete", MME, HAS({MUST, IMSI})},
    [SGSAP_ALERT_REQUEST] = {"Alert Request", VLR, HAS({MUST, IMSI})},
    [SGSAP_ALERT_ACK] = {"Alert Ack", MME, HAS({MUST, IMSI})},
    [SGSAP_ALERT_REJECT] = {"Alert Reject", MME, HAS({MUST, IMSI}, {MUST, CAUSE})},
    [SGSAP_UE_ACTIVITY_INDICATION] = {"UE Activity Indication", MME, HAS({MUST, IMSI})},
    [SGSAP_EPS_DETACH_INDICATION] = {"EPS Detach Indication", MME,
        HAS({MUST, IMSI}, {MUST, MME_NAME}, {MUST, EPS_DETACH})},
    [SGSAP_EPS_DETACH_ACK] = {"EPS Detach Ack", VLR, HAS({MUST, IMSI})},
    [SGSAP_IMSI_DETACH_INDICATION] = {"IMSI Detach Indication", MME,
        HAS({MUST, IMSI}, {MUST, MME_NAME}, {MUST, IMSI_DETACH})},
    [SGSAP_IMSI_DETACH_ACK] = {"IMSI Detach Ack", VLR, HAS({MUST, IMSI})},
    [SGSAP_RESET_INDICATION] = {"Reset Indication", MME | VLR,
        HAS({MAY, MME_NAME}, {MAY, VLR_NAME})},
    [SGSAP_RESET_ACK] = {"Reset Ack", MME | VLR, HAS({MAY, MME_NAME}, {MAY, VLR_NAME})},
    [SGSAP_SERVICE_ABORT_REQUEST] = {"Service Abort Request", VLR, HAS({MUST, IMSI})},
    [SGSAP_MM_INFORMATION_REQUEST] = {"MM Information Request", VLR,
        HAS({MUST, IMSI}, {MUST, MM_INFORMATION})},
    [SGSAP_RELEASE_REQUEST] = {"Release Request", VLR, HAS({MUST, IMSI}, {MAY, CAUSE})},
    [SGSAP_STATUS] = {"Status", MME | VLR, HAS({MAY, IMSI}, {MUST, CAUSE}, {MUST, ERRONEOUS})},
    [SGSAP_UE_UNREACHABLE] = {"UE Unreachable", MME, HAS({MUST, IMSI}, {MUST, CAUSE})},
};

/* clang-format on */

static const struct layout *layout_of(unsigned type)
{
    return type < ARRAY_SIZE(layouts) && layouts[type].name ? &layouts[type] : NULL;
}

/* 7.1: a value may be longer than this release knows. */
static bool read_value(const struct element *row, struct reader value,
                       struct sgsap_message *message)
{
    uint8_t *field = (uint8_t *)message + row->offset;

    if (value.failed || value.left < row->least)
        return false;
    value.left = min_u64(value.left, row->most);
    row->codec->read(&value, field);
    if (value.failed)
        memset(field, 0, row->size);
    return !value.failed;
}

/* 7.4 to 7.9: what is unknown, repeated or out of sequence is skipped. Gives a cause, or 0. */
static uint8_t read_elements(struct reader *reader, const struct element *rows,
                             struct sgsap_message *message)
{
    const struct element *next = rows;
    uint32_t seen = 0;
    uint8_t cause = 0;

    while (reader->left) {
        uint8_t iei = read_u8(reader);
        struct reader value = read_nested(reader, read_u8(reader));
        const struct element *row = next;

        while (row->iei && row->iei != iei)
            row++;
        if (!row->iei)
            continue;
        seen |= 1U << (row - rows);
        next = row + 1;
        if (!read_value(row, value, message) && row->presence == MUST)
            cause = SGSAP_CAUSE_INVALID_ELEMENT;
    }
    for (const struct element *row = rows; row->iei; row++)
        if (row->presence == MUST && !(seen >> (row - rows) & 1))
            return SGSAP_CAUSE_MISSING_ELEMENT;
    return cause;
}

/* 8.15, 8.16: a reset has its sender's name, and no other. */
static bool is_misnamed(const struct sgsap_message *message, enum sgsap_sender sender)
{
    if (message->type != SGSAP_RESET_INDICATION && message->type != SGSAP_RESET_ACK)
        return false;
    return !message->mme_name.size == (sender == SGSAP_FROM_MME) ||
           !message->vlr_name.size == (sender == SGSAP_FROM_VLR);
}

bool sgsap_decode(struct bytes pdu, enum sgsap_sender sender, struct sgsap_message *message)
{
    static const struct element only_imsi[] = {{MAY, IMSI}, {0}};
    struct reader reader = reader_of(pdu);

    *message = (struct sgsap_message){.type = read_u8(&reader)};
    if (reader.failed)
        return false;

    const struct layout *layout = layout_of(message->type);
    bool is_known = layout && layout->senders & sender;
    uint8_t cause = read_elements(&reader, is_known ? layout->elements : only_imsi, message);

    if (!is_known)
        cause = SGSAP_CAUSE_MESSAGE_UNKNOWN;
    else if (is_misnamed(message, sender))
        cause = SGSAP_CAUSE_CONDITIONAL_ELEMENT;
    message->refusal = message->type == SGSAP_STATUS ? 0 : cause;
    return !cause;
}

static void write_element(struct writer *writer, const struct element *row,
                          const struct sgsap_message *message)
{
    uint8_t buffer[UINT8_MAX];
    struct writer value = WRITER_OF(buffer);

    row->codec->write(&value, (const uint8_t *)message + row->offset);
    if (!value.size && !value.failed && row->presence == MAY)
        return;
    if (value.failed || value.size < row->least || value.size > row->most)
        writer->failed = true;
    write_u8(writer, row->iei);
    write_u8(writer, (uint8_t)value.size);
    write_bytes(writer, written(&value));
}

void sgsap_encode(struct writer *writer, const struct sgsap_message *message)
{
    const struct layout *layout = layout_of(message->type);

    if (!layout) {
        writer->failed = true;
        return;
    }
    write_u8(writer, (uint8_t)message->type);
    for (const struct element *row = layout->elements; row->iei; row++)
        write_element(writer, row, message);
}

struct sgsap_message sgsap_status(struct bytes pdu, imsi_t imsi, enum sgsap_cause cause)
{
    return (struct sgsap_message){.type = SGSAP_STATUS,
                                  .imsi = imsi,
                                  .cause = (uint8_t)cause,
                                  .container = {pdu.data, min_u64(pdu.size, UINT8_MAX)}};
}

struct bytes sgsap_mme_name(struct plmn plmn, uint16_t group, uint8_t code,
                            uint8_t out[SGSAP_MME_NAME_SIZE])
{
    struct writer labels = {.capacity = SGSAP_MME_NAME_SIZE};
    struct apn name;

    labels.data = out;
    snprintf(name.name, sizeof name.name,
             "mmec%02x.mmegi%04x.mme.epc.mnc%03u.mcc%03u.3gppnetwork.org", code, group, plmn.mnc,
             plmn.mcc);
    apn_write(&labels, &name);
    return written(&labels);
}

void sgsap_give_identity(struct bytes identity, struct emm_message *accept)
{
    struct reader value = reader_of(identity);

    if (identity.size)
        nas_ms_identity.read(&value, accept);
}

const char *sgsap_type_name(enum sgsap_type type)
{
    return layout_of(type) ? layouts[type].name : "unknown SGsAP message";
}
