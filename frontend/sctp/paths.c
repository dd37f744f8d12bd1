#include "frontend/sctp/paths.h"

#include "common/base/counter.h"
#include "frontend/sctp/backend.h"

COUNTER(sctp_path_changes, "Times that a usrsctp association moved to another path");

enum {
    OVERDUE_MS = TIMEOUT_MIN_MS - SACK_DELAY_MS, /* before the first retransmission */
    ITEM_HEADER_SIZE = 4,
    INIT_FIXED_SIZE = 16,
    PARAMETER_IPV4 = 5,
    PARAMETER_IPV6 = 6,
    ANSWERS = 1 << CHUNK_SACK | 1 << CHUNK_HEARTBEAT_ACK,
    QUESTIONS = 1 << CHUNK_DATA | 1 << CHUNK_HEARTBEAT,
};

/* A chunk or a parameter (RFC 9260 3.2). A chunk's type is the high octet of `type`. */
static bool read_item(struct reader *reader, unsigned *type, struct bytes *value)
{
    *type = read_u16(reader);

    size_t size = read_u16(reader);

    if (size < ITEM_HEADER_SIZE)
        return false;
    *value = read_bytes(reader, size - ITEM_HEADER_SIZE);
    read_bytes(reader, min_u64(-size % 4, reader->left));
    return !reader->failed;
}

static struct reader chunks_of(struct bytes packet)
{
    return reader_of(
        (struct bytes){packet.data + PACKET_HEADER_SIZE, packet.size - PACKET_HEADER_SIZE});
}

/* A bit for each type. */
static unsigned chunk_types(struct bytes packet)
{
    struct reader reader = chunks_of(packet);
    struct bytes value;
    unsigned types = 0;
    unsigned type;

    while (read_item(&reader, &type, &value))
        if (type >> 8 <= CHUNK_HEARTBEAT_ACK)
            types |= 1U << (type >> 8);
    return types;
}

static void write_address(struct writer *writer, const struct ip_address *address)
{
    write_u16(writer, address->size == IPV4_SIZE ? PARAMETER_IPV4 : PARAMETER_IPV6);
    write_u16(writer, ITEM_HEADER_SIZE + address->size);
    write_bytes(writer, ip_bytes(address));
}

/* The chunk is alone in its packet, and padded. A client's first address is the packet's source. */
struct bytes paths_offer(const struct sctp_endpoint *endpoint, struct bytes packet,
                         struct writer *room)
{
    if (!endpoint->extra.count)
        return packet;
    write_bytes(room, packet);
    if (endpoint->listens)
        write_address(room, &endpoint->address);
    for (size_t i = 0; i < endpoint->extra.count; i++)
        write_address(room, &endpoint->extra.addresses[i]);
    if (room->failed)
        return packet;

    struct writer length = {.data = room->data + PACKET_HEADER_SIZE + 2, .capacity = 2};

    write_u16(&length, (uint16_t)(room->size - PACKET_HEADER_SIZE));
    return written(room);
}

static unsigned shared_bits(const struct ip_address *a, const struct ip_address *b)
{
    unsigned length = 8 * a->size;

    while (length && !ip_prefix_contains(&(struct ip_prefix){*a, (uint8_t)length}, b))
        length--;
    return length;
}

/* The address of ours that is most like the peer's is likely to be on the same network. */
static struct sctp_path path_to(const struct ip_address *peer, struct sctp_path first,
                                const struct sctp_endpoint *endpoint)
{
    struct sctp_path path = {first.local, *peer, first.local_port, first.peer_port};

    for (size_t i = 0; i <= endpoint->extra.count; i++) {
        const struct ip_address *own = i ? &endpoint->extra.addresses[i - 1] : &endpoint->address;

        if (own->size == peer->size && shared_bits(own, peer) > shared_bits(&path.local, peer))
            path.local = *own;
    }
    return path;
}

/* A peer must not point us at loopback, link-local, multicast or unspecified addresses. */
static bool is_remote(const struct ip_address *address)
{
    const uint8_t *octets = address->octets;

    if (address->size == IPV6_SIZE)
        return octets[0] && octets[0] < 0xfe;
    return octets[0] && octets[0] != 127 && octets[0] < 224 &&
           !(octets[0] == 169 && octets[1] == 254);
}

/* The count when it is not there. */
static size_t index_of(const struct paths *paths, const struct sctp_path *path)
{
    size_t index = 0;

    while (index < paths->count && !path_equal(&paths->all[index], path))
        index++;
    return index;
}

void paths_learn(struct paths *paths, const struct sctp_endpoint *endpoint, struct bytes packet)
{
    struct reader reader = chunks_of(packet);
    struct bytes value;
    unsigned type;

    if (!read_item(&reader, &type, &value) ||
        (type >> 8 != CHUNK_INIT && type >> 8 != CHUNK_INIT_ACK))
        return;
    reader = reader_of(value);
    read_bytes(&reader, INIT_FIXED_SIZE);
    paths->count = 1;
    while (paths->count < MAX_PATHS && read_item(&reader, &type, &value)) {
        struct ip_address peer = ip_from_bytes(value);

        if ((type != PARAMETER_IPV4 && type != PARAMETER_IPV6) ||
            peer.size != paths->all[0].peer.size || !is_remote(&peer))
            continue;

        struct sctp_path path = path_to(&peer, paths->all[0], endpoint);

        if (index_of(paths, &path) == paths->count)
            paths->all[paths->count++] = path;
    }
}

/* Paths that are heard move forward, so one that was only named is the first to be forgotten. */
void paths_hear(struct paths *paths, const struct sctp_path *path, struct bytes packet)
{
    unsigned types = chunk_types(packet);
    size_t from = index_of(paths, path);
    size_t to = types & (ANSWERS | 1 << CHUNK_DATA) ? 0 : 1;

    if (types & ANSWERS)
        paths->unanswered_since = 0;
    if (!from)
        return;
    if (from == MAX_PATHS)
        from--;
    else if (from == paths->count)
        paths->count++;
    memmove(&paths->all[to + 1], &paths->all[to], (from - to) * sizeof *path);
    paths->all[to] = *path;
    sctp_path_changes.value += !to;
}

size_t paths_choose(struct paths *paths, struct bytes packet, uint64_t now_ms)
{
    if (paths->count == 1)
        return 1;
    if (paths->unanswered_since)
        return now_ms - paths->unanswered_since >= OVERDUE_MS ? paths->count : 1;
    if (chunk_types(packet) & QUESTIONS)
        paths->unanswered_since = now_ms;
    return 1;
}
