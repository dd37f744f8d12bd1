#include "ops/backup/contents.h"

#include <stdlib.h>

#include "ops/backup/envelope.h"

enum { MAX_PART_SIZE = 128 << 10 }; /* without the configuration */

static const struct field orders_fields[] = {
    NUMBER(1, struct saved_orders, in_use),
    NUMBER(2, struct saved_orders, orders.has_weight),
    NUMBER(3, struct saved_orders, orders.weight),
    NUMBER(4, struct saved_orders, orders.draining),
    TEXT(5, struct saved_orders, orders.name),
    TEXT(6, struct saved_orders, orders.overload),
};
static const struct schema orders_schema = VALUE_SCHEMA(struct saved_orders, orders_fields);

static const struct field core_fields[] = {
    NUMBER(1, struct saved_core, time_ms),
    TEXT(2, struct saved_core, version),
    VIEW(3, struct saved_core, configuration),
    NUMBER(4, struct saved_core, drained_userplanes),
    SLOTS(5, struct saved_core, mmes, orders_schema),
};
static const struct schema core_schema = SCHEMA(struct saved_core, core_fields);

static const struct field subscriber_fields[] = {
    NUMBER(1, struct saved_subscriber, imsi),
    OCTETS(2, struct saved_subscriber, keys.k),
    OCTETS(3, struct saved_subscriber, keys.opc),
    NUMBER(4, struct saved_subscriber, sqn),
    STRUCT(5, struct saved_subscriber, subscription, subscription_schema),
    NUMBER(6, struct saved_subscriber, usage.uplink),
    NUMBER(7, struct saved_subscriber, usage.downlink),
};
static const struct schema subscriber_schema = SCHEMA(struct saved_subscriber, subscriber_fields);

static void add_part(struct writer *body, const struct schema *schema, const void *value,
                     size_t room)
{
    writer_reserve(body, room);

    struct length_mark size = length_begin(body, 4);

    schema_write(body, schema, value);
    length_end(body, size);
}

void contents_add_core(struct writer *body, const struct saved_core *core)
{
    add_part(body, &core_schema, core, MAX_PART_SIZE + core->configuration.size);
}

void contents_add_subscriber(struct writer *body, const struct saved_subscriber *subscriber)
{
    add_part(body, &subscriber_schema, subscriber, MAX_PART_SIZE);
}

static struct bytes next_part(struct reader *body)
{
    return read_bytes(body, read_u32(body));
}

bool contents_read(struct bytes body, struct contents *contents, struct problem *problem)
{
    struct reader reader = reader_of(body);
    struct saved_subscriber subscriber;
    bool readable = schema_read(next_part(&reader), &core_schema, &contents->core);

    contents->count = 0;
    for (struct reader ahead = reader; ahead.left && !ahead.failed; contents->count++)
        next_part(&ahead);
    contents->imsis = must_alloc((contents->count + 1) * sizeof *contents->imsis);
    contents->parts = must_alloc((contents->count + 1) * sizeof *contents->parts);
    for (size_t i = 0; readable && i < contents->count; i++) {
        contents->parts[i] = next_part(&reader);
        readable = schema_read(contents->parts[i], &subscriber_schema, &subscriber) &&
                   imsi_parse(digits_text(subscriber.imsi).text);
        contents->imsis[i] = subscriber.imsi;
    }
    return (readable && !reader.failed) ||
           refuse(problem, "this Dunlin cannot read a part of it; use the version that wrote it");
}

void contents_subscriber(const struct contents *contents, size_t index,
                         struct saved_subscriber *subscriber)
{
    schema_read(contents->parts[index], &subscriber_schema, subscriber);
}

void contents_free(struct contents *contents)
{
    free(contents->imsis);
    free(contents->parts);
}
