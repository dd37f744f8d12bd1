/* A user's IPv4 or IPv6 packet: its flow, whether a filter takes it, and how to build one. */
#pragma once

#include <netinet/in.h>

#include "common/wire/bearer.h"

enum packet_part { PACKET_WHOLE, PACKET_FIRST_FRAGMENT, PACKET_LATER_FRAGMENT };

struct packet {
    struct ip_address source;
    struct ip_address destination;
    uint8_t protocol; /* IPPROTO_UDP and so on, past any IPv6 extension headers */
    uint8_t tos;
    uint8_t hop_limit; /* 0 is written as 64 */
    uint32_t flow_label;
    uint16_t source_port; /* 0 where the protocol or the fragment has none */
    uint16_t destination_port;
    uint32_t spi;         /* ESP and AH */
    struct bytes payload; /* what follows the UDP header, or else the IP headers */

    /* Parsed only. */
    enum packet_part part;
    uint32_t fragment_id;
    struct bytes whole; /* without any padding that followed it */
};

/* Checks lengths but not checksums. The result points into `bytes`. */
bool packet_parse(struct bytes bytes, struct packet *packet);
/* Whether the IPv4 header's checksum and that of UDP, TCP or ICMP hold in a parsed packet. */
bool packet_checksums_hold(const struct packet *packet);

/* `direction` is the way that the packet travels. A filter with no direction takes both. */
bool packet_matches(const struct packet *packet, enum filter_direction direction,
                    const struct packet_filter *filter);

/* Adds the IP header and any UDP header, and fills in the checksum of UDP, TCP or ICMP. */
void packet_write(struct writer *writer, const struct packet *packet);

/* The low bits of `tos` (RFC 3168 5). */
enum ecn { ECN_NONE, ECN_CAPABLE_1, ECN_CAPABLE_0, ECN_CONGESTED, ECN_MASK = 3 };

/* These two edit `copy`, which holds the bytes of the parsed packet, and mend its checksums. */
void packet_set_ecn(uint8_t *copy, const struct packet *packet, enum ecn ecn);
/* Lowers the Maximum Segment Size of a SYN to what fits in `mtu` (RFC 6691). */
void packet_clamp_mss(uint8_t *copy, const struct packet *packet, unsigned mtu);
bool packet_is_syn(const struct packet *packet);

/* A ping or its answer, in ICMP or ICMPv6. */
struct echo {
    bool is_reply;
    uint16_t id;
    uint16_t sequence;
    struct bytes data;
};

/* `header` gives the addresses, and perhaps the ToS, hop limit and flow label. */
void echo_write(struct writer *writer, const struct packet *header, const struct echo *echo);
bool echo_read(const struct packet *packet, struct echo *echo);

/* RFC 1071. Zero over bytes that include their correct checksum. */
uint16_t internet_checksum(struct bytes bytes);
