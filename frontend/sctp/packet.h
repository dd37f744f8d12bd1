/* The little of an SCTP packet (RFC 9260 3) that is read outside the protocol stack. */
#pragma once

#include "common/base/ip.h"

enum {
    PACKET_SOURCE_PORT = 0,
    PACKET_DESTINATION_PORT = 2,
    PACKET_TAG = 4,
    PACKET_CHECKSUM = 8,
    PACKET_HEADER_SIZE = 12,
    PACKET_MINIMUM = PACKET_HEADER_SIZE + 4,
    PACKET_MTU = 1400,   /* leaves room for IPv6 and a tunnel in an Ethernet frame */
    PACKET_LIMIT = 4096, /* an INIT ACK holds the peer's INIT, so it may pass the MTU */
};

enum chunk_type {
    CHUNK_DATA = 0,
    CHUNK_INIT = 1,
    CHUNK_INIT_ACK = 2,
    CHUNK_SACK = 3,
    CHUNK_HEARTBEAT = 4,
    CHUNK_HEARTBEAT_ACK = 5,
};

/* It has no padding, so it is hashed and compared as bytes. */
struct sctp_path {
    struct ip_address local;
    struct ip_address peer;
    uint16_t local_port;
    uint16_t peer_port;
};

static inline bool path_equal(const struct sctp_path *a, const struct sctp_path *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline uint32_t packet_field(const uint8_t *packet, size_t offset, size_t size)
{
    struct reader reader = reader_of((struct bytes){packet + offset, size});

    return (uint32_t)read_uint(&reader, size);
}

static inline void packet_set_ports(uint8_t *packet, uint16_t source, uint16_t destination)
{
    struct writer writer = {.data = packet, .capacity = PACKET_TAG};

    write_u16(&writer, source);
    write_u16(&writer, destination);
}

/* Writes the right checksum into the packet, and tells whether it was there already. */
bool packet_set_checksum(uint8_t *packet, size_t size);
