/* EMM's types, capabilities and times (TS 24.301 9.9.3). */
#include <stdlib.h>
#include <time.h>

#include "common/wire/bcd.h"
#include "common/wire/nas/emm.h"
#include "common/wire/nas/values.h"

/* Half an octet that holds a type and, above it, a flag. */
enum { TYPE_MASK = 7, FLAG = 8 };

static void attach_type_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t type = read_u8(value) & TYPE_MASK;
    bool known = type == ATTACH_COMBINED || type == ATTACH_RLOS || type == ATTACH_EMERGENCY;

    message->attach_type = known ? type : ATTACH_EPS;
}

static void attach_type_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    write_u8(value, message->attach_type ? message->attach_type : ATTACH_EPS);
}

NAS_CODEC(attach_type);

static void update_type_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t half = read_u8(value);
    uint8_t type = half & TYPE_MASK;

    message->update_type = type <= UPDATE_PERIODIC ? type : UPDATE_TA;
    message->active = half & FLAG;
    if (type == 7) /* reserved */
        reader_fail(value);
}

static void update_type_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    write_u8(value, message->update_type | (message->active ? FLAG : 0));
}

NAS_CODEC(update_type);

static void service_type_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t type = read_u8(value);

    if (type <= SERVICE_EMERGENCY_CSFB)
        message->service_type = type;
    else if (type <= 4)
        message->service_type = SERVICE_ORIGINATING_CSFB;
    else if (type >= SERVICE_PACKET && type <= 11)
        message->service_type = SERVICE_PACKET;
    else
        reader_fail(value);
}

static void service_type_write(struct writer *value, const void *field)
{
    write_u8(value, ((const struct emm_message *)field)->service_type);
}

NAS_CODEC(service_type);

static void identity_type_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t type = read_u8(value) & TYPE_MASK;

    message->identity_type = type && type <= IDENTITY_TMSI ? type : IDENTITY_IMSI;
}

static void identity_type_write(struct writer *value, const void *field)
{
    write_u8(value, ((const struct emm_message *)field)->identity_type);
}

NAS_CODEC(identity_type);

/* 9.9.3.7: in both directions 1 to 3 are defined, and 6 and 7 are reserved. */
static uint8_t detach_type(struct reader *value, uint8_t half, uint8_t otherwise)
{
    uint8_t type = half & TYPE_MASK;

    if (type >= 6)
        reader_fail(value);
    return type >= 1 && type <= 3 ? type : otherwise;
}

static void ue_detach_type_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t half = read_u8(value);

    message->detach_type = detach_type(value, half, DETACH_COMBINED);
    message->switch_off = half & FLAG;
}

static void ue_detach_type_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    write_u8(value, message->detach_type | (message->switch_off ? FLAG : 0));
}

NAS_CODEC(ue_detach_type);

static void network_detach_type_read(struct reader *value, void *field)
{
    struct emm_message *message = field;

    message->detach_type = detach_type(value, read_u8(value), DETACH_NO_REATTACH);
}

static void network_detach_type_write(struct writer *value, const void *field)
{
    write_u8(value, ((const struct emm_message *)field)->detach_type);
}

NAS_CODEC(network_detach_type);

static void algorithms_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t octet = read_u8(value);

    message->ciphering = octet >> 4 & 7;
    message->integrity = octet & 7;
}

static void algorithms_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->ciphering > 7 || message->integrity > 7)
        value->failed = true;
    write_u8(value, (uint8_t)(message->ciphering << 4 | message->integrity));
}

NAS_CODEC(algorithms);

static void imeisv_request_read(struct reader *value, void *field)
{
    ((struct emm_message *)field)->request_imeisv = (read_u8(value) & TYPE_MASK) == 1;
}

static void imeisv_request_write(struct writer *value, const void *field)
{
    if (((const struct emm_message *)field)->request_imeisv)
        write_u8(value, 1);
}

NAS_CODEC(imeisv_request);

static void drx_read(struct reader *value, void *field)
{
    struct emm_message *message = field;

    message->has_drx = true;
    message->drx = read_u16(value);
}

static void drx_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->has_drx)
        write_u16(value, message->drx);
}

NAS_CODEC(drx);

/* TS 24.008 10.5.5.6 */
unsigned emm_drx_frames(uint16_t drx)
{
    unsigned coefficient = drx >> 4 & 15;

    return coefficient >= 6 && coefficient <= 9 ? 1U << (coefficient - 1) : 0;
}

/* The low octet comes first, and EBI 0 is a spare bit. */
static void bearer_status_read(struct reader *value, void *field)
{
    struct emm_message *message = field;

    message->has_bearer_status = true;
    message->bearer_status = __builtin_bswap16(read_u16(value)) & 0xfffe;
}

static void bearer_status_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->has_bearer_status)
        write_u16(value, __builtin_bswap16(message->bearer_status & 0xfffe));
}

NAS_CODEC(bearer_status);

static void network_features_read(struct reader *value, void *field)
{
    for (unsigned shift = 0; value->left; shift += 8)
        *(uint32_t *)field |= (uint32_t)read_u8(value) << shift;
}

static void network_features_write(struct writer *value, const void *field)
{
    for (uint32_t features = *(const uint32_t *)field; features; features >>= 8)
        write_u8(value, (uint8_t)features);
}

NAS_CODEC(network_features);

/* Times are pairs of decimal digits, tens in the low half (TS 23.040 9.2.3.11). */
enum { YEAR_2000 = 100 };

static int pair_value(struct reader *value, uint8_t octet)
{
    if ((octet & 15) > 9 || octet >> 4 > 9)
        reader_fail(value);
    return 10 * (octet & 15) + (octet >> 4);
}

static uint8_t pair_octet(int number)
{
    return (uint8_t)(number % 10 << 4 | number / 10 % 10);
}

static void time_zone_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t octet = read_u8(value);
    int minutes = ZONE_STEP_MINUTES * pair_value(value, octet & ~ZONE_WEST);

    if (value->failed)
        return;
    message->has_time_zone = true;
    message->time_zone = (int16_t)(octet & ZONE_WEST ? -minutes : minutes);
}

static void time_zone_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->has_time_zone)
        bcd_time_zone_write(value, message->time_zone);
}

NAS_CODEC(time_zone);

static void universal_time_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    struct tm time = {0};

    time.tm_year = pair_value(value, read_u8(value)) + YEAR_2000;
    time.tm_mon = pair_value(value, read_u8(value)) - 1;
    time.tm_mday = pair_value(value, read_u8(value));
    time.tm_hour = pair_value(value, read_u8(value));
    time.tm_min = pair_value(value, read_u8(value));
    time.tm_sec = pair_value(value, read_u8(value));

    struct tm given = time;
    time_t seconds = timegm(&time); /* which carries over whatever is out of range */

    if (time.tm_mon != given.tm_mon || time.tm_mday != given.tm_mday || time.tm_min != given.tm_min)
        reader_fail(value);
    time_zone_read(value, message);
    if (!value->failed)
        message->universal_time = (uint64_t)seconds;
}

static void universal_time_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;
    struct tm time;

    if (!message->universal_time)
        return;
    if (!gmtime_r(&(time_t){(time_t)message->universal_time}, &time) || time.tm_year < 0) {
        value->failed = true;
        return;
    }

    const int parts[] = {time.tm_year, time.tm_mon + 1, time.tm_mday,
                         time.tm_hour, time.tm_min,     time.tm_sec};

    FOR_EACH (part, parts)
        write_u8(value, pair_octet(*part));
    bcd_time_zone_write(value, message->time_zone);
}

NAS_CODEC(universal_time);

enum { MAX_DAYLIGHT_SAVING = 2 };

static void daylight_saving_read(struct reader *value, void *field)
{
    struct emm_message *message = field;
    uint8_t hours = read_u8(value) & 3;

    if (hours > MAX_DAYLIGHT_SAVING) {
        reader_fail(value);
        return;
    }
    message->has_daylight_saving = true;
    message->daylight_saving = hours;
}

static void daylight_saving_write(struct writer *value, const void *field)
{
    const struct emm_message *message = field;

    if (message->daylight_saving > MAX_DAYLIGHT_SAVING)
        value->failed = true;
    if (message->has_daylight_saving)
        write_u8(value, message->daylight_saving);
}

NAS_CODEC(daylight_saving);

struct bytes emm_security_capability(struct bytes ue_network_capability,
                                     struct bytes ms_network_capability,
                                     uint8_t out[MAX_UE_SECURITY_CAPABILITY])
{
    enum { EEA, EIA, UEA, UIA, GEA };
    struct reader ue = reader_of(ue_network_capability);
    struct reader ms = reader_of(ms_network_capability);

    /* Octets that the UE left out read as zeros. */
    out[EEA] = read_u8(&ue);
    out[EIA] = read_u8(&ue);
    out[UEA] = read_u8(&ue);
    out[UIA] = read_u8(&ue) & 0x7f;         /* the top bit is about UCS2 */
    out[GEA] = (read_u8(&ms) & 0x80) >> 1;  /* GEA1 */
    out[GEA] |= (read_u8(&ms) & 0x7e) >> 1; /* GEA2 to GEA7 */

    if (out[GEA])
        return (struct bytes){out, GEA + 1};
    return (struct bytes){out, out[UEA] || out[UIA] ? UIA + 1 : EIA + 1};
}
