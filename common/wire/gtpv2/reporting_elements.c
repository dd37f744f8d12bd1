/* A codec for each kind of value that change reporting and trace use (TS 29.274 8). */
#include "common/wire/gtpv2/elements.h"
#include "common/wire/gtpv2/grammar.h"

/* Table 8.61-1. The other actions are about other radios, or need a feature that is not offered. */
static const uint8_t actions[] = {
    [CHANGES_OF_TAI] = 3, [CHANGES_OF_ECGI] = 4, [CHANGES_OF_BOTH] = 6};

static struct reporting_action take_action(struct reader *value)
{
    const uint8_t *found = memchr(actions, read_u8(value), sizeof actions);

    return (struct reporting_action){true, found ? (uint8_t)(found - actions) : 0};
}

static struct ip_address take_address(struct reader *value)
{
    struct ip_address address = ip_from_bytes(read_rest(value));

    if (!address.size)
        reader_fail(value);
    return address;
}

/* 8.108 */
static struct presence_order take_order(struct reader *value)
{
    struct presence_order order = {.action = read_u8(value) & 7};

    order.area = (uint32_t)read_uint(value, PRESENCE_ID_SIZE);
    if (order.action > PRESENCE_MODIFY ||
        !presence_elements_read(read_rest(value), &order.elements))
        reader_fail(value);
    return order;
}

static void put_order(struct writer *value, const struct presence_order *order)
{
    write_u8(value, order->action);
    write_uint(value, order->area, PRESENCE_ID_SIZE);
    write_bytes(value, order->elements);
}

/* 8.109. The members of a set of areas, which may follow, are skipped. */
static const uint8_t presence_flags[] = {
    [PRESENCE_INSIDE] = 1, [PRESENCE_OUTSIDE] = 2, [PRESENCE_INACTIVE] = 8};

static struct presence_report take_presence(struct reader *value)
{
    uint32_t area = (uint32_t)read_uint(value, PRESENCE_ID_SIZE);
    const uint8_t *found = memchr(presence_flags, read_u8(value) & 0xb, sizeof presence_flags);

    return (struct presence_report){area, found ? (uint8_t)(found - presence_flags) : 0};
}

static void put_presence(struct writer *value, const struct presence_report *report)
{
    write_uint(value, report->area, PRESENCE_ID_SIZE);
    write_u8(value, presence_flags[report->status]);
}

CODEC(presence_order, struct presence_order, 4, take_order(value), put_order(value, it),
      it->action);
CODEC(presence_report, struct presence_report, 4, take_presence(value), put_presence(value, it),
      it->status);
/* 8.31 */
static struct trace_data take_trace(struct reader *value)
{
    struct trace_data trace = {.reference = trace_reference_read(value)};

    read_into(value, trace.events, sizeof trace.events);
    trace.nodes = read_u16(value);
    trace.depth = read_u8(value);
    read_into(value, trace.interfaces, sizeof trace.interfaces);
    trace.collector = take_address(value);
    if (trace.depth > TRACE_LAST_DEPTH)
        reader_fail(value);
    return trace;
}

static void put_trace(struct writer *value, const struct trace_data *trace)
{
    trace_reference_write(value, trace->reference);
    write_bytes(value, BYTES_OF(trace->events));
    write_u16(value, trace->nodes);
    write_u8(value, trace->depth);
    write_bytes(value, BYTES_OF(trace->interfaces));
    write_bytes(value, ip_bytes(&trace->collector));
}

CODEC(trace, struct trace_data, 34, take_trace(value), put_trace(value, it), it->collector.size);
CODEC(trace_reference, struct trace_reference, 6, trace_reference_read(value),
      trace_reference_write(value, *it), it->plmn.mnc_digits);
CODEC(reporting_action, struct reporting_action, 1, take_action(value),
      write_u8(value, actions[it->changes & CHANGES_OF_BOTH]), it->is_given);
CODEC(address, struct ip_address, IPV4_SIZE, take_address(value), write_bytes(value, ip_bytes(it)),
      it->size);
