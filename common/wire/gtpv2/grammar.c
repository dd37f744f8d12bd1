#include "common/wire/gtpv2/grammar.h"

#include "common/wire/gtpv2/elements.h"

static void blame(struct gtpv2_cause *fault, uint8_t cause, uint8_t type, uint8_t instance)
{
    if (!fault->value)
        *fault =
            (struct gtpv2_cause){cause, .offending_type = type, .offending_instance = instance};
}

/* In a reply, a cause that rejects excuses all other elements (6.1.1). */
static bool rejects(const struct gtpv2_header *header, const struct gtpv2_cause *cause)
{
    return !gtpv2_is_initial(header->type) && cause->value >= GTPV2_CONTEXT_NOT_FOUND;
}

static const struct gtpv2_element *find_row(const struct gtpv2_grammar *grammar,
                                            const struct gtpv2_ie *ie)
{
    for (size_t i = 0; i < grammar->count; i++)
        if (grammar->elements[i].type == ie->type && grammar->elements[i].instance == ie->instance)
            return &grammar->elements[i];
    return NULL;
}

/* 0, or what is wrong with it. */
static uint8_t read_value(const struct gtpv2_element *row, struct reader value, void *field)
{
    if (!row->codec->read)
        return 0;
    if (value.left < row->codec->least)
        return GTPV2_INVALID_LENGTH;
    /* Peers are lax about interface types, so only a tunnel that can be spared is held to its own.
     */
    if (row->codec == &gtpv2_tunnel_codec && row->presence == GTPV2_O &&
        (value.data[0] & GTPV2_INTERFACE_MASK) != row->interface)
        return GTPV2_MANDATORY_IE_INCORRECT;
    row->codec->read(&value, field);
    if (!value.failed)
        return 0;
    memset(field, 0, row->size);
    return GTPV2_MANDATORY_IE_INCORRECT;
}

static void read_elements(const struct gtpv2_grammar *grammar, struct reader elements, void *owner,
                          struct gtpv2_cause *fault);

/* NOLINTNEXTLINE(misc-no-recursion): only as deep as the tables nest. */
static void read_element(const struct gtpv2_element *row, struct reader value, uint8_t *field,
                         struct gtpv2_cause *fault)
{
    struct gtpv2_cause own = {0};
    size_t *count = row->most ? (void *)field : NULL;

    if (count && *count == row->most) {
        blame(fault, GTPV2_NO_RESOURCES, 0, 0);
        return;
    }
    if (count)
        field += sizeof *count + (*count)++ * row->size;
    if (row->codec) {
        blame(&own, read_value(row, value, field), row->type, row->instance);
    } else {
        read_elements(&row->members, value, field, &own);
        own.in_bearer |= row->type == GTPV2_IE_BEARER_CONTEXT;
        own.in_pdn |= row->type == GTPV2_IE_PDN_CONNECTION;
    }
    if (own.value && !fault->value && row->presence != GTPV2_O)
        *fault = own;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void read_elements(const struct gtpv2_grammar *grammar, struct reader elements, void *owner,
                          struct gtpv2_cause *fault)
{
    struct gtpv2_ie ie = {0};
    uint32_t seen = 0;

    while (gtpv2_ie_next(&elements, &ie)) {
        const struct gtpv2_element *row = find_row(grammar, &ie);
        uint32_t bit = row ? 1U << (row - grammar->elements) : 0;

        /* Unknown and repeated elements are skipped (7.7.9, 7.7.10). */
        if (row && (row->most || !(seen & bit)))
            read_element(row, ie.value, (uint8_t *)owner + row->offset, fault);
        seen |= bit;
    }
    if (elements.failed)
        blame(fault, GTPV2_INVALID_LENGTH, ie.type, ie.instance);
    for (size_t i = 0; i < grammar->count; i++) {
        const struct gtpv2_element *row = &grammar->elements[i];

        if (row->presence == GTPV2_M && !(seen >> i & 1))
            blame(fault, GTPV2_MANDATORY_IE_MISSING, row->type, row->instance);
    }
}

bool gtpv2_message_read(const struct gtpv2_grammar *grammar, const struct gtpv2_packet *packet,
                        void *message, struct gtpv2_cause *fault)
{
    struct gtpv2_envelope *envelope = message;

    *fault = (struct gtpv2_cause){0};
    envelope->header = packet->header;
    if (grammar->count)
        read_elements(grammar, reader_of(packet->body), message, fault);
    else
        blame(fault, GTPV2_SERVICE_NOT_SUPPORTED, 0, 0);
    if (rejects(&envelope->header, &envelope->cause))
        *fault = (struct gtpv2_cause){0};
    return !fault->value;
}

static void write_elements(const struct gtpv2_grammar *grammar, struct writer *writer,
                           const void *owner, bool excused);

/* NOLINTNEXTLINE(misc-no-recursion) */
static void write_element(const struct gtpv2_element *row, struct writer *writer, const void *field)
{
    struct length_mark element = gtpv2_ie_begin(writer, row->type, row->instance);

    if (row->codec == &gtpv2_tunnel_codec)
        gtpv2_fteid_write(
            writer, &(struct gtpv2_fteid){row->interface, .tunnel = *(const struct tunnel *)field});
    else if (row->codec)
        row->codec->write(writer, field);
    else
        write_elements(&row->members, writer, field, false);
    gtpv2_ie_end(writer, element);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void write_elements(const struct gtpv2_grammar *grammar, struct writer *writer,
                           const void *owner, bool excused)
{
    for (size_t i = 0; i < grammar->count; i++) {
        const struct gtpv2_element *row = &grammar->elements[i];
        const void *field = (const uint8_t *)owner + row->offset;

        if (row->most) {
            const size_t *count = field;

            for (size_t item = 0; item < *count; item++)
                write_element(row, writer, (const uint8_t *)(count + 1) + item * row->size);
        } else if (row->codec->has(field) || (row->presence == GTPV2_M && !excused)) {
            write_element(row, writer, field);
        }
    }
}

void gtpv2_message_write(const struct gtpv2_grammar *grammar, struct writer *writer,
                         const void *message)
{
    const struct gtpv2_envelope *envelope = message;
    struct length_mark length = gtpv2_begin(writer, &envelope->header);

    writer->failed |= !grammar->count;
    write_elements(grammar, writer, message, rejects(&envelope->header, &envelope->cause));
    length_end(writer, length);
}
