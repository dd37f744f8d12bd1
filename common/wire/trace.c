#include "common/wire/trace.h"

#include "common/wire/bcd.h"

struct trace_reference trace_reference_read(struct reader *reader)
{
    struct plmn plmn = bcd_plmn_read(reader);

    return (struct trace_reference){plmn, (uint32_t)read_uint(reader, TRACE_ID_SIZE)};
}

void trace_reference_write(struct writer *writer, struct trace_reference reference)
{
    bcd_plmn_write(writer, reference.plmn);
    write_uint(writer, reference.id, TRACE_ID_SIZE);
}

void trace_all_events(struct trace_data *trace)
{
    trace->events[TRACE_EVENTS_OF_MME] = 0x3f;
    trace->events[TRACE_EVENTS_OF_GATEWAYS] = 0x77;
}

void trace_all_interfaces(struct trace_data *trace)
{
    trace->interfaces[TRACE_INTERFACES_OF_MME] = 0x1f;
    trace->interfaces[TRACE_INTERFACES_OF_SGW] = 0x0f;
    trace->interfaces[TRACE_INTERFACES_OF_PGW] = 0xff;
    trace->interfaces[TRACE_INTERFACES_OF_ENB] = TRACE_ALL_OF_ENB;
}
