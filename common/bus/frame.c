/*
 * The header and every item start with their length, and a reader skips what follows the fields
 * that it knows. So a later release can add fields at the end, and kinds, under the same version.
 * The version changes only when old readers must refuse the frame.
 */
#include "common/bus/frame.h"

enum { FRAME_VERSION = 1, RESULT_RETRY = 1 };

/* Enters the next item. False at the end. */
static bool item_begin(struct reader *reader, struct reader *item)
{
    if (!reader->left)
        return false;
    *item = read_nested(reader, read_u32(reader));
    return true;
}

static bool item_end(struct reader *reader, const struct reader *item)
{
    if (item->failed)
        reader_fail(reader);
    return !reader->failed;
}

static void sized_write(struct writer *writer, struct bytes bytes)
{
    write_u32(writer, (uint32_t)bytes.size);
    write_bytes(writer, bytes);
}

static struct bytes sized_read(struct reader *reader)
{
    return read_bytes(reader, read_u32(reader));
}

void frame_header_write(struct writer *writer, const struct frame_header *header)
{
    write_u8(writer, FRAME_VERSION);

    struct length_mark mark = length_begin(writer, 1);

    write_u64(writer, header->frontend);
    write_u8(writer, MAX_USERPLANES);
    for (size_t id = 1; id <= MAX_USERPLANES; id++)
        write_u32(writer, header->userplane_epochs[id]);
    write_u8(writer, header->draining);
    write_u8(writer, header->throttle_percent);
    length_end(writer, mark);
}

bool frame_header_read(struct reader *reader, struct frame_header *header)
{
    if (read_u8(reader) != FRAME_VERSION)
        reader_fail(reader);

    struct reader fields = read_nested(reader, read_u8(reader));

    header->frontend = read_u64(&fields);

    struct reader epochs = read_nested(&fields, sizeof(uint32_t) * read_u8(&fields));

    header->userplane_epochs[0] = 0;
    for (size_t id = 1; id <= MAX_USERPLANES; id++)
        header->userplane_epochs[id] = read_u32(&epochs);
    header->draining = read_u8(&fields);
    header->throttle_percent = read_u8(&fields);
    return item_end(reader, &fields);
}

static void connection_write(struct writer *writer, struct connection connection)
{
    write_u64(writer, connection.frontend);
    write_u32(writer, connection.mme_ue_id);
    write_u32(writer, connection.enb_ue_id);
}

static void connection_read(struct reader *reader, struct connection *connection)
{
    connection->frontend = read_u64(reader);
    connection->mme_ue_id = read_u32(reader);
    connection->enb_ue_id = read_u32(reader);
}

void event_write(struct writer *writer, const struct event_item *event)
{
    struct length_mark mark = length_begin(writer, 4);

    write_u64(writer, event->sequence);
    write_u8(writer, event->kind);
    write_u64(writer, event->subject);
    connection_write(writer, event->connection);
    write_u64(writer, event->argument);
    sized_write(writer, event->payload);
    length_end(writer, mark);
}

bool event_read(struct reader *reader, struct event_item *event)
{
    struct reader item;

    if (!item_begin(reader, &item))
        return false;
    event->sequence = read_u64(&item);
    event->kind = read_u8(&item);
    event->subject = read_u64(&item);
    connection_read(&item, &event->connection);
    event->argument = read_u64(&item);
    event->payload = sized_read(&item);
    return item_end(reader, &item);
}

void result_write(struct writer *writer, const struct result *result)
{
    struct length_mark mark = length_begin(writer, 4);

    write_u64(writer, result->sequence);
    write_u8(writer, result->shard);
    write_u8(writer, result->retry ? RESULT_RETRY : 0);
    sized_write(writer, result->outputs);
    length_end(writer, mark);
}

bool result_read(struct reader *reader, struct result *result)
{
    struct reader item;

    if (!item_begin(reader, &item))
        return false;
    result->sequence = read_u64(&item);
    result->shard = read_u8(&item);
    result->retry = read_u8(&item) & RESULT_RETRY;
    result->outputs = sized_read(&item);
    return item_end(reader, &item);
}

/* Outputs are stored with each commit, so they carry only the fields that are set. */
enum { HAS_SUBJECT = 1, HAS_CONNECTION = 2, HAS_ARGUMENT = 4, HAS_PAYLOAD = 8, HAS_NODE = 16 };

void output_write(struct writer *writer, const struct output *output)
{
    struct length_mark mark = length_begin(writer, 4);
    bool has_connection = output->connection.frontend || output->connection.enb_ue_id;

    write_u8(writer, output->kind);
    write_u8(writer, (output->subject ? HAS_SUBJECT : 0) | (has_connection ? HAS_CONNECTION : 0) |
                         (output->argument ? HAS_ARGUMENT : 0) |
                         (output->payload.size ? HAS_PAYLOAD : 0) | (output->node ? HAS_NODE : 0));
    if (output->subject)
        write_u64(writer, output->subject);
    if (has_connection)
        connection_write(writer, output->connection);
    if (output->argument)
        write_u64(writer, output->argument);
    if (output->payload.size)
        sized_write(writer, output->payload);
    if (output->node)
        write_u8(writer, output->node);
    length_end(writer, mark);
}

bool output_read(struct reader *reader, struct output *output)
{
    struct reader item;

    if (!item_begin(reader, &item))
        return false;
    *output = (struct output){.kind = read_u8(&item)};

    uint8_t fields = read_u8(&item);

    if (fields & HAS_SUBJECT)
        output->subject = read_u64(&item);
    if (fields & HAS_CONNECTION)
        connection_read(&item, &output->connection);
    if (fields & HAS_ARGUMENT)
        output->argument = read_u64(&item);
    if (fields & HAS_PAYLOAD)
        output->payload = sized_read(&item);
    if (fields & HAS_NODE)
        output->node = read_u8(&item);
    return item_end(reader, &item);
}

void udp_message_write(struct writer *writer, const struct udp_message *udp)
{
    write_u8(writer, udp->peer.address.size);
    write_bytes(writer, ip_bytes(&udp->peer.address));
    write_u16(writer, udp->peer.port);
    write_bytes(writer, udp->message);
}

bool udp_message_read(struct bytes payload, struct udp_message *udp)
{
    struct reader reader = reader_of(payload);

    udp->peer.address = ip_from_bytes(read_bytes(&reader, read_u8(&reader)));
    udp->peer.port = read_u16(&reader);
    udp->message = read_rest(&reader);
    return !reader.failed && udp->peer.address.size;
}
