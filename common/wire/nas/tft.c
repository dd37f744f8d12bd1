/* A TFT is an operation, a list of packet filters made of components, and a list of parameters. */
#include "common/wire/nas/tft.h"

#include "common/wire/nas/esm.h"

enum { OPERATION_SHIFT = 5, HAS_PARAMETERS = 0x10, ID_MASK = 15, PARAMETER_FILTER_IDS = 3 };
enum { MAX_FLOW_LABEL = 0xfffff };

enum component {
    REMOTE_IPV4 = 0x10,
    LOCAL_IPV4 = 0x11,
    REMOTE_IPV6 = 0x20,
    REMOTE_IPV6_PREFIX = 0x21,
    LOCAL_IPV6_PREFIX = 0x23,
    PROTOCOL = 0x30,
    LOCAL_PORT = 0x40,
    LOCAL_PORT_RANGE = 0x41,
    REMOTE_PORT = 0x50,
    REMOTE_PORT_RANGE = 0x51,
    SPI = 0x60,
    TYPE_OF_SERVICE = 0x70,
    FLOW_LABEL = 0x80,
};

/* The parts of a filter. Only one component may speak of each. */
enum part {
    PART_REMOTE = 1 << 0,
    PART_LOCAL = 1 << 1,
    PART_PROTOCOL = 1 << 2,
    PART_LOCAL_PORTS = 1 << 3,
    PART_REMOTE_PORTS = 1 << 4,
    PART_SPI = 1 << 5,
    PART_TOS = 1 << 6,
    PART_FLOW_LABEL = 1 << 7,
};

static uint8_t mask_octet(unsigned length, size_t index)
{
    return length <= 8 * index ? 0 : (uint8_t)(0xff00 >> min_u64(length - 8 * index, 8));
}

/* Fails the reader for a mask with holes, which no prefix can stand for. */
static struct ip_prefix read_masked(struct reader *contents, size_t size)
{
    struct ip_prefix prefix = {.address = ip_from_bytes(read_bytes(contents, size))};
    struct bytes mask = read_bytes(contents, size);

    for (size_t i = 0; i < mask.size; i++)
        prefix.length += (uint8_t)__builtin_popcount(mask.data[i]);
    for (size_t i = 0; i < mask.size; i++)
        if (mask.data[i] != mask_octet(prefix.length, i))
            reader_fail(contents);
    return prefix;
}

static struct ip_prefix read_ipv6_prefix(struct reader *contents)
{
    struct ip_prefix prefix = {.address = ip_from_bytes(read_bytes(contents, IPV6_SIZE))};

    prefix.length = read_u8(contents);
    if (prefix.length > 8 * IPV6_SIZE)
        reader_fail(contents);
    return prefix;
}

static struct port_range read_ports(struct reader *contents, bool is_range)
{
    uint16_t low = read_u16(contents);

    return (struct port_range){low, is_range ? read_u16(contents) : low};
}

/* Returns the part that it has filled in, or 0 for a component that IP bearers do not have. */
static unsigned read_component(struct reader *contents, struct packet_filter *filter)
{
    uint8_t type = read_u8(contents);

    switch (type) {
    case REMOTE_IPV4:
    case REMOTE_IPV6:
        filter->remote = read_masked(contents, type == REMOTE_IPV4 ? IPV4_SIZE : IPV6_SIZE);
        return PART_REMOTE;
    case REMOTE_IPV6_PREFIX:
        filter->remote = read_ipv6_prefix(contents);
        return PART_REMOTE;
    case LOCAL_IPV4:
        filter->local = read_masked(contents, IPV4_SIZE);
        return PART_LOCAL;
    case LOCAL_IPV6_PREFIX:
        filter->local = read_ipv6_prefix(contents);
        return PART_LOCAL;
    case PROTOCOL:
        filter->protocol = read_u8(contents);
        return PART_PROTOCOL;
    case LOCAL_PORT:
    case LOCAL_PORT_RANGE:
        filter->local_ports = read_ports(contents, type == LOCAL_PORT_RANGE);
        return PART_LOCAL_PORTS;
    case REMOTE_PORT:
    case REMOTE_PORT_RANGE:
        filter->remote_ports = read_ports(contents, type == REMOTE_PORT_RANGE);
        return PART_REMOTE_PORTS;
    case SPI:
        filter->spi = read_u32(contents);
        return PART_SPI;
    case TYPE_OF_SERVICE:
        filter->tos = read_u8(contents);
        filter->tos_mask = read_u8(contents);
        return PART_TOS;
    case FLOW_LABEL:
        filter->flow_label = read_uint(contents, 3) & MAX_FLOW_LABEL;
        return PART_FLOW_LABEL;
    default:
        return 0;
    }
}

static bool can_match(const struct packet_filter *filter)
{
    unsigned families = filter->remote.address.size | filter->local.address.size |
                        (filter->flow_label ? IPV6_SIZE : 0);
    bool has_ports = filter->local_ports.high || filter->remote_ports.high;

    return families != (IPV4_SIZE | IPV6_SIZE) && !(filter->spi && has_ports) &&
           filter->local_ports.low <= filter->local_ports.high &&
           filter->remote_ports.low <= filter->remote_ports.high;
}

static uint8_t read_components(struct reader contents, struct packet_filter *filter)
{
    unsigned seen = 0;

    do {
        unsigned part = read_component(&contents, filter);

        if (!part || part & seen || contents.failed)
            return ESM_CAUSE_FILTER_SYNTAX_ERROR;
        seen |= part;
    } while (contents.left);
    return can_match(filter) ? 0 : ESM_CAUSE_FILTER_SEMANTIC_ERROR;
}

static bool clash(const struct packet_filter *a, const struct packet_filter *b)
{
    return a->id == b->id || a->precedence == b->precedence;
}

static uint8_t read_filter(struct reader *reader, struct tft *tft)
{
    struct packet_filter *filter = &tft->filters[tft->count++];
    uint8_t header = read_u8(reader);
    uint8_t direction = header >> 4 & FILTER_BOTH_WAYS;

    filter->id = header & ID_MASK;
    if (tft->operation == TFT_DELETE_FILTERS)
        return 0;
    filter->direction = direction ? direction : FILTER_DOWNLINK;
    filter->precedence = read_u8(reader);

    struct reader contents = read_nested(reader, read_u8(reader));

    if (reader->failed)
        return ESM_CAUSE_TFT_SYNTAX_ERROR;
    for (const struct packet_filter *earlier = tft->filters; earlier < filter; earlier++)
        if (clash(earlier, filter))
            return ESM_CAUSE_FILTER_SYNTAX_ERROR;
    return read_components(contents, filter);
}

static uint8_t read_parameters(struct reader *reader, struct tft *tft)
{
    enum { PARAMETER_TOKEN = 1 };

    for (uint8_t previous = 0, id; reader->left; previous = id) {
        id = read_u8(reader);

        struct reader contents = read_nested(reader, read_u8(reader));

        if (id == PARAMETER_TOKEN && previous == PARAMETER_TOKEN)
            return ESM_CAUSE_TFT_SEMANTIC_ERROR;
        while (id == PARAMETER_FILTER_IDS && contents.left)
            tft->named_filters |= (uint16_t)(1 << (read_u8(&contents) & ID_MASK));
    }
    return 0;
}

static bool has_filters(enum tft_operation operation)
{
    return operation != TFT_IGNORE && operation != TFT_DELETE && operation != TFT_NO_OPERATION;
}

static bool is_well_formed(enum tft_operation operation, unsigned count)
{
    return operation <= TFT_NO_OPERATION && count <= MAX_FILTERS &&
           has_filters(operation) == (count > 0);
}

uint8_t tft_decode(struct bytes bytes, struct tft *tft)
{
    struct reader reader = reader_of(bytes);
    uint8_t header = read_u8(&reader);
    uint8_t count = header & 15;
    uint8_t cause = 0;

    *tft = (struct tft){.operation = header >> OPERATION_SHIFT};
    if (reader.failed || !is_well_formed(tft->operation, count))
        return ESM_CAUSE_TFT_SYNTAX_ERROR;
    if (tft->operation == TFT_IGNORE)
        return header & HAS_PARAMETERS ? ESM_CAUSE_TFT_SYNTAX_ERROR : 0;
    while (!cause && tft->count < count)
        cause = read_filter(&reader, tft);
    if (!cause && header & HAS_PARAMETERS)
        cause = read_parameters(&reader, tft);
    if (!cause && (reader.failed || reader.left))
        cause = ESM_CAUSE_TFT_SYNTAX_ERROR;
    return cause;
}

static void write_prefix(struct writer *writer, enum component type, const struct ip_prefix *prefix)
{
    write_u8(writer, type);
    write_bytes(writer, ip_bytes(&prefix->address));
    if (type == REMOTE_IPV6_PREFIX || type == LOCAL_IPV6_PREFIX)
        write_u8(writer, prefix->length);
    else
        for (size_t i = 0; i < prefix->address.size; i++)
            write_u8(writer, mask_octet(prefix->length, i));
}

static void write_number(struct writer *writer, enum component type, uint32_t number, size_t size)
{
    if (!number)
        return;
    write_u8(writer, type);
    write_uint(writer, number, size);
}

static void write_ports(struct writer *writer, enum component single, enum component range,
                        struct port_range ports)
{
    if (ports.low == ports.high)
        write_number(writer, single, ports.low, 2);
    else
        write_number(writer, range, (uint32_t)ports.low << 16 | ports.high, 4);
}

static void write_components(struct writer *writer, const struct packet_filter *filter)
{
    size_t start = writer->size;
    uint8_t remote = filter->remote.address.size;
    uint8_t local = filter->local.address.size;

    /* Only a UE that supports local addresses knows the short form of an IPv6 prefix. */
    if (remote == IPV4_SIZE)
        write_prefix(writer, REMOTE_IPV4, &filter->remote);
    else if (remote)
        write_prefix(writer, local ? REMOTE_IPV6_PREFIX : REMOTE_IPV6, &filter->remote);
    if (local)
        write_prefix(writer, local == IPV4_SIZE ? LOCAL_IPV4 : LOCAL_IPV6_PREFIX, &filter->local);
    write_number(writer, PROTOCOL, filter->protocol, 1);
    write_ports(writer, LOCAL_PORT, LOCAL_PORT_RANGE, filter->local_ports);
    write_ports(writer, REMOTE_PORT, REMOTE_PORT_RANGE, filter->remote_ports);
    write_number(writer, SPI, filter->spi, 4);
    write_number(writer, TYPE_OF_SERVICE, (uint32_t)filter->tos << 8 | filter->tos_mask, 2);
    write_number(writer, FLOW_LABEL, filter->flow_label & MAX_FLOW_LABEL, 3);

    /* A filter needs a component, and this one matches every packet of either family. */
    if (writer->size == start) {
        write_u8(writer, TYPE_OF_SERVICE);
        write_u16(writer, 0);
    }
}

static void write_filter(struct writer *writer, enum tft_operation operation,
                         const struct packet_filter *filter)
{
    if (filter->id > ID_MASK || filter->direction > FILTER_BOTH_WAYS)
        writer->failed = true;
    if (operation == TFT_DELETE_FILTERS) {
        write_u8(writer, filter->id);
        return;
    }
    write_u8(writer, (uint8_t)(filter->direction << 4 | filter->id));
    write_u8(writer, filter->precedence);

    struct length_mark mark = length_begin(writer, 1);

    write_components(writer, filter);
    length_end(writer, mark);
}

void tft_encode(struct writer *writer, const struct tft *tft)
{
    size_t start = writer->size;

    if (!is_well_formed(tft->operation, tft->count)) {
        writer->failed = true;
        return;
    }
    write_u8(writer, (uint8_t)(tft->operation << OPERATION_SHIFT |
                               (tft->named_filters ? HAS_PARAMETERS : 0) | tft->count));
    for (size_t i = 0; i < tft->count; i++)
        write_filter(writer, tft->operation, &tft->filters[i]);
    if (tft->named_filters) {
        write_u8(writer, PARAMETER_FILTER_IDS);
        write_u8(writer, (uint8_t)__builtin_popcount(tft->named_filters));
        for (unsigned id = 0; id <= ID_MASK; id++)
            if (tft->named_filters >> id & 1)
                write_u8(writer, (uint8_t)id);
    }
    if (writer->size - start > MAX_TFT_SIZE)
        writer->failed = true;
}

static bool survives(const struct packet_filter *old, const struct tft *change)
{
    if (change->operation == TFT_CREATE || change->operation == TFT_DELETE)
        return false;
    for (size_t i = 0; i < change->count; i++)
        if (change->operation == TFT_DELETE_FILTERS ? old->id == change->filters[i].id
                                                    : clash(old, &change->filters[i]))
            return false;
    return true;
}

uint8_t tft_apply(struct tft *current, const struct tft *change, bool dedicated)
{
    struct tft result = {.operation = TFT_CREATE};
    size_t added = change->operation == TFT_DELETE_FILTERS ? 0 : change->count;
    unsigned directions = 0;

    for (size_t i = 0; i < current->count; i++)
        if (survives(&current->filters[i], change))
            result.filters[result.count++] = current->filters[i];
    if (result.count + added > MAX_FILTERS || (dedicated && result.count + added == 0))
        return ESM_CAUSE_TFT_SEMANTIC_ERROR;
    for (size_t i = 0; i < added; i++)
        result.filters[result.count++] = change->filters[i];
    for (size_t i = 0; i < result.count; i++)
        directions |= result.filters[i].direction;
    if (dedicated && !(directions & FILTER_UPLINK))
        return ESM_CAUSE_FILTER_SEMANTIC_ERROR;
    *current = result;
    return 0;
}
