/* Trace-Data (TS 29.272 7.3.63). */
#include "workers/remote/s6a/codec.h"

void trace_data_write(struct writer *writer, const struct trace_data *trace)
{
    if (!trace->collector.size)
        return;
    AVP_GROUP (writer, AVP_TRACE_DATA) {
        AVP_GROUP (writer, AVP_TRACE_REFERENCE)
            trace_reference_write(writer, trace->reference);
        avp_put(writer, AVP_TRACE_DEPTH, trace->depth);
        AVP_GROUP (writer, AVP_TRACE_NE_TYPE_LIST)
            write_u16(writer, trace->nodes);
        avp_put_bytes(writer, AVP_TRACE_INTERFACE_LIST, BYTES_OF(trace->interfaces));
        avp_put_bytes(writer, AVP_TRACE_EVENT_LIST, BYTES_OF(trace->events));
        avp_put_address(writer, AVP_TRACE_COLLECTION_ENTITY, &trace->collector);
    }
}

/* The lists grow with each release. */
static void copy_list(struct avps list, uint8_t *octets, size_t size)
{
    struct reader reader = reader_of(list.bytes);

    read_into(&reader, octets, min_u64(reader.left, size));
}

struct trace_data trace_data_read(struct step *step, struct avps data)
{
    struct trace_data trace = {0};

    if (!avp_present(data))
        return trace;
    data.fault = &(struct avp_fault){0};

    struct reader reference = reader_of(avp_need(data, AVP_TRACE_REFERENCE).bytes);
    struct reader nodes = reader_of(avp_need(data, AVP_TRACE_NE_TYPE_LIST).bytes);

    trace.reference = trace_reference_read(&reference);
    trace.depth = (uint8_t)avp_number_in(avp_need(data, AVP_TRACE_DEPTH), 0, TRACE_LAST_DEPTH);
    trace.nodes = read_u16(&nodes);
    trace.collector = avp_address(avp_need(data, AVP_TRACE_COLLECTION_ENTITY));
    trace_all_interfaces(&trace);
    copy_list(avp_find(data, AVP_TRACE_INTERFACE_LIST), trace.interfaces, sizeof trace.interfaces);
    copy_list(avp_need(data, AVP_TRACE_EVENT_LIST), trace.events, sizeof trace.events);
    if (!data.fault->result && !reference.failed && !nodes.failed && trace.collector.size)
        return trace;
    step_note(step, LOG_WARNING, "its Trace-Data cannot be read, so it is not traced");
    return (struct trace_data){0};
}
