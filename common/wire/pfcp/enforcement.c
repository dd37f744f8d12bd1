/* The information elements of TS 29.244 8.2 that concern QoS, buffering and usage. */
#include "common/wire/epc_timer.h"
#include "common/wire/pfcp/tables.h"

const struct pfcp_ie pfcp_ie_time_threshold = {.type = 32, .width = 4};
const struct pfcp_ie pfcp_ie_duration_measurement = {.type = 67, .width = 4};
const struct pfcp_ie pfcp_ie_start_time = {.type = 75, .width = 4};
const struct pfcp_ie pfcp_ie_end_time = {.type = 76, .width = 4};
const struct pfcp_ie pfcp_ie_urr_id = {.type = 81, .width = 4};
const struct pfcp_ie pfcp_ie_bar_id = {.type = 88, .width = 1};
const struct pfcp_ie pfcp_ie_ur_seqn = {.type = 104, .width = 4};
const struct pfcp_ie pfcp_ie_qer_id = {.type = 109, .width = 4};
const struct pfcp_ie pfcp_ie_packet_count = {.type = 140, .width = 1};

/* 8.2.7. Any value but 0 closes a gate. */
static bool read_gate_status(struct reader *reader, void *value)
{
    uint8_t gates = read_u8(reader);

    *(uint8_t *)value = (gates & 12 ? FILTER_UPLINK : 0) | (gates & 3 ? FILTER_DOWNLINK : 0);
    return true;
}

static void write_gate_status(struct writer *writer, const void *value)
{
    uint8_t closed = *(const uint8_t *)value;

    write_u8(writer, (closed & FILTER_UPLINK ? 4 : 0) | (closed & FILTER_DOWNLINK ? 1 : 0));
}

static bool has_gate_status(const void *value)
{
    return *(const uint8_t *)value != PFCP_NO_GATES;
}

ELEMENT(gate_status, 25, has_gate_status);

/* 8.2.8 */
static bool read_mbr(struct reader *reader, void *value)
{
    struct bit_rates *rates = value;

    rates->uplink = 1000 * read_uint(reader, 5);
    rates->downlink = 1000 * read_uint(reader, 5);
    return true;
}

static void write_rate(struct writer *writer, uint64_t rate)
{
    write_uint(writer, min_u64(rate / 1000 + (rate % 1000 != 0), (UINT64_C(1) << 40) - 1), 5);
}

static void write_mbr(struct writer *writer, const void *value)
{
    const struct bit_rates *rates = value;

    write_rate(writer, rates->uplink);
    write_rate(writer, rates->downlink);
}

static bool has_mbr(const void *value)
{
    return ((const struct bit_rates *)value)->uplink != PFCP_NO_RATE;
}

ELEMENT(mbr, 26, has_mbr);

/* 8.2.12 */
enum { DSCP_MASK = 0xfc };

static bool read_transport_marking(struct reader *reader, void *value)
{
    struct pfcp_far *far = value;

    far->has_dscp = true;
    far->dscp = (uint8_t)(read_u16(reader) >> 10);
    return true;
}

static void write_transport_marking(struct writer *writer, const void *value)
{
    write_u8(writer, (uint8_t)(((const struct pfcp_far *)value)->dscp << 2));
    write_u8(writer, DSCP_MASK);
}

static bool has_transport_marking(const void *value)
{
    return ((const struct pfcp_far *)value)->has_dscp;
}

ELEMENT(transport_marking, 30, has_transport_marking);

/* 8.2.29 */
static bool read_buffering_duration(struct reader *reader, void *value)
{
    struct pfcp_bar *bar = value;

    bar->has_duration = true;
    bar->duration_ms = epc_timer_ms(read_u8(reader));
    return true;
}

static void write_buffering_duration(struct writer *writer, const void *value)
{
    write_u8(writer, epc_timer_octet(((const struct pfcp_bar *)value)->duration_ms));
}

static bool has_buffering_duration(const void *value)
{
    return ((const struct pfcp_bar *)value)->has_duration;
}

ELEMENT(buffering_duration, 47, has_buffering_duration);

/* 8.2.30: one octet or two. */
static bool read_buffering_count(struct reader *reader, void *value)
{
    *(uint16_t *)value = (uint16_t)read_uint(reader, reader->left > 1 ? 2 : 1);
    return true;
}

static void write_buffering_count(struct writer *writer, const void *value)
{
    write_u16(writer, *(const uint16_t *)value);
}

static bool has_buffering_count(const void *value)
{
    return *(const uint16_t *)value;
}

ELEMENT(buffering_count, 48, has_buffering_count);

/* 8.2.13, 8.2.44 and 8.2.50: a flag for each number that follows. */
enum { TOVOL = 1, ULVOL = 2, DLVOL = 4, TONOP = 8, ULNOP = 16, DLNOP = 32 };

static uint64_t read_flagged(struct reader *reader, bool present)
{
    return present ? read_u64(reader) : 0;
}

static bool read_volume_threshold(struct reader *reader, void *value)
{
    *(uint64_t *)value = read_flagged(reader, read_u8(reader) & TOVOL);
    return true;
}

static void write_volume_threshold(struct writer *writer, const void *value)
{
    write_u8(writer, TOVOL);
    write_u64(writer, *(const uint64_t *)value);
}

static bool has_volume_threshold(const void *value)
{
    return *(const uint64_t *)value;
}

ELEMENT(volume_threshold, 31, has_volume_threshold);

/* 8.2.49 has the same form, with packets under the first flag. */
const struct pfcp_ie pfcp_ie_dropped_threshold = {.type = 72,
                                                  .read = read_volume_threshold,
                                                  .write = write_volume_threshold,
                                                  .is_set = has_volume_threshold};

/* A quota for only one direction is refused, since to ignore it would give traffic away. */
static bool read_volume_quota(struct reader *reader, void *value)
{
    bool has_total = read_u8(reader) & TOVOL;

    *(struct pfcp_quota *)value = (struct pfcp_quota){true, read_flagged(reader, has_total)};
    return has_total;
}

static void write_volume_quota(struct writer *writer, const void *value)
{
    write_volume_threshold(writer, &((const struct pfcp_quota *)value)->amount);
}

ELEMENT(volume_quota, 73, NULL);

/* 8.2.51 */
static bool read_time_quota(struct reader *reader, void *value)
{
    *(struct pfcp_quota *)value = (struct pfcp_quota){true, read_u32(reader)};
    return true;
}

static void write_time_quota(struct writer *writer, const void *value)
{
    write_u32(writer, (uint32_t)min_u64(((const struct pfcp_quota *)value)->amount, UINT32_MAX));
}

ELEMENT(time_quota, 74, NULL);

static bool read_volume_measurement(struct reader *reader, void *value)
{
    struct pfcp_usage *usage = &((struct pfcp_usage_report *)value)->usage;
    uint8_t flags = read_u8(reader);

    read_flagged(reader, flags & TOVOL);
    usage->uplink.bytes = read_flagged(reader, flags & ULVOL);
    usage->downlink.bytes = read_flagged(reader, flags & DLVOL);
    read_flagged(reader, flags & TONOP);
    usage->uplink.packets = read_flagged(reader, flags & ULNOP);
    usage->downlink.packets = read_flagged(reader, flags & DLNOP);
    return true;
}

static void write_volume_measurement(struct writer *writer, const void *value)
{
    const struct pfcp_usage *usage = &((const struct pfcp_usage_report *)value)->usage;

    write_u8(writer, TOVOL | ULVOL | DLVOL | TONOP | ULNOP | DLNOP);
    write_u64(writer, usage->uplink.bytes + usage->downlink.bytes);
    write_u64(writer, usage->uplink.bytes);
    write_u64(writer, usage->downlink.bytes);
    write_u64(writer, usage->uplink.packets + usage->downlink.packets);
    write_u64(writer, usage->uplink.packets);
    write_u64(writer, usage->downlink.packets);
}

/* 5.2.2.3.1: a report of dropped packets alone measures nothing. */
static bool has_volume_measurement(const void *value)
{
    const struct pfcp_usage_report *report = value;

    return report->trigger != PFCP_TRIGGER_DROPPED;
}

ELEMENT(volume_measurement, 66, has_volume_measurement);

/*
 * 8.2.19, 8.2.40 and 8.2.68. A URR always measures volume, its thresholds and quotas are its
 * triggers, and its time runs from the start.
 */
enum { MEASURE_DURATION = 1, MEASURE_VOLUME = 2, START_TIME_IMMEDIATELY = 8 };

static bool read_implied(struct reader *reader, void *value)
{
    (void)value;
    read_u8(reader);
    return true;
}

static void write_reporting_triggers(struct writer *writer, const void *value)
{
    const struct pfcp_urr *urr = value;

    write_u8(writer, (urr->volume_threshold ? PFCP_TRIGGER_VOLUME : 0) |
                         (urr->time_threshold ? PFCP_TRIGGER_TIME : 0) |
                         (urr->dropped_threshold ? PFCP_TRIGGER_DROPPED : 0));
    write_u8(writer, ((urr->volume_quota.is_set ? PFCP_TRIGGER_VOLUME_QUOTA : 0) |
                      (urr->time_quota.is_set ? PFCP_TRIGGER_TIME_QUOTA : 0)) >>
                         8);
    write_u8(writer, 0);
}

static void write_measurement_method(struct writer *writer, const void *value)
{
    const struct pfcp_urr *urr = value;

    write_u8(writer, MEASURE_VOLUME | (urr->time_quota.is_set ? MEASURE_DURATION : 0));
}

static void write_measurement_information(struct writer *writer, const void *value)
{
    (void)value;
    write_u8(writer, START_TIME_IMMEDIATELY);
}

const struct pfcp_ie pfcp_ie_reporting_triggers = {
    .type = 37, .read = read_implied, .write = write_reporting_triggers, .is_set = pfcp_always};
const struct pfcp_ie pfcp_ie_measurement_method = {
    .type = 62, .read = read_implied, .write = write_measurement_method, .is_set = pfcp_always};
const struct pfcp_ie pfcp_ie_measurement_information = {
    .type = 100, .read = read_implied, .write = write_measurement_information};

/* 8.2.41. The first octet is the lowest; early releases have no third. */
static bool read_usage_trigger(struct reader *reader, void *value)
{
    *(uint32_t *)value = __builtin_bswap16(read_u16(reader));
    return true;
}

static void write_usage_trigger(struct writer *writer, const void *value)
{
    write_u16(writer, __builtin_bswap16((uint16_t) * (const uint32_t *)value));
    write_u8(writer, 0);
}

ELEMENT(usage_trigger, 63, pfcp_always);
