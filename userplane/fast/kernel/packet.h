/*
 * The packets that the kernel program understands: whole, with no IP options or extension headers,
 * and exactly as long as they say. Any other is the daemon's, which knows what to call it.
 */
#pragma once

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "userplane/fast/layout.h"

#define INLINE static __always_inline

enum {
    GTPU_PORT = 2152,
    GTPU_PLAIN = 0x30, /* the first octet (TS 29.281 5.1) */
    GTPU_NUMBERED = 0x32,
    GTPU_DATA = 255,
    GTPU_OPTIONAL_SIZE = 4,
    IPV4_FRAGMENT_BITS = 0x3fff,
    TRANSPORT_PEEK = 8,
    TCP_FLAGS_AT = 13,
    TCP_SYN = 2,
};

enum { NOT_ECT, ECT_1, ECT_0, ECN_CE, ECN_MASK = 3 }; /* RFC 3168 5 */

struct tunnel_header {
    struct iphdr ip;
    struct udphdr udp;
    __u8 flags;
    __u8 type;
    __be16 length;
    __be32 teid;
};

/* One end of a packet. IPv4 addresses are in the first word. */
struct end {
    __be32 address[4];
    __u16 port;
};

struct flow {
    struct end ue;
    struct end remote;
    __u32 size;
    __u32 spi;
    __u32 flow_label;
    __u8 version;
    __u8 protocol;
    __u8 tos;
    bool is_syn;
};

/* Returns the size of the tunnel's headers, or 0 for anything but a plain G-PDU of `size` bytes. */
INLINE __u32 read_tunnel(const struct tunnel_header *header, __u32 size)
{
    if (header->ip.version != 4 || header->ip.ihl != 5 || header->ip.protocol != IPPROTO_UDP ||
        header->ip.frag_off & bpf_htons(IPV4_FRAGMENT_BITS) ||
        header->udp.dest != bpf_htons(GTPU_PORT) || header->type != GTPU_DATA ||
        bpf_ntohs(header->ip.tot_len) != size ||
        bpf_ntohs(header->udp.len) != size - sizeof header->ip ||
        bpf_ntohs(header->length) != size - sizeof *header)
        return 0;
    if (header->flags == GTPU_NUMBERED)
        return sizeof *header + GTPU_OPTIONAL_SIZE;
    return header->flags == GTPU_PLAIN ? sizeof *header : 0;
}

INLINE __u16 header_checksum(const struct iphdr *header)
{
    const __u16 *words = (const __u16 *)header;
    __u32 sum = 0;

#pragma unroll
    for (unsigned i = 0; i < sizeof *header / 2; i++)
        sum += words[i];
    sum = (sum & 0xffff) + (sum >> 16);
    return (__u16) ~(sum + (sum >> 16));
}

INLINE bool read_transport(const __u8 *at, const void *limit, struct flow *flow, struct end *source,
                           struct end *destination)
{
    if ((const void *)(at + TRANSPORT_PEEK) > limit)
        return false;
    switch (flow->protocol) {
    case IPPROTO_TCP:
        if ((const void *)(at + TCP_FLAGS_AT + 1) > limit)
            return false;
        flow->is_syn = at[TCP_FLAGS_AT] & TCP_SYN;
        /* fall through */
    case IPPROTO_UDP:
    case IPPROTO_SCTP:
    case IPPROTO_DCCP:
    case IPPROTO_UDPLITE:
        source->port = bpf_ntohs(((const __be16 *)at)[0]);
        destination->port = bpf_ntohs(((const __be16 *)at)[1]);
        return true;
    case IPPROTO_ESP:
        flow->spi = bpf_ntohl(((const __be32 *)at)[0]);
        return true;
    case IPPROTO_AH:
        flow->spi = bpf_ntohl(((const __be32 *)at)[1]);
        return true;
    case IPPROTO_HOPOPTS:
    case IPPROTO_ROUTING:
    case IPPROTO_FRAGMENT:
    case IPPROTO_DSTOPTS:
        return false;
    default:
        return true;
    }
}

/* `flow` is zeroed but for its size. `source` and `destination` are its two ends. */
INLINE bool read_flow(const void *at, const void *limit, struct flow *flow, struct end *source,
                      struct end *destination)
{
    const struct iphdr *ipv4 = at;
    const struct ipv6hdr *ipv6 = at;

    if ((const void *)(ipv4 + 1) > limit)
        return false;
    flow->version = ipv4->version;
    if (flow->version == 4) {
        flow->protocol = ipv4->protocol;
        flow->tos = ipv4->tos;
        source->address[0] = ipv4->saddr;
        destination->address[0] = ipv4->daddr;
        return ipv4->ihl == 5 && !(ipv4->frag_off & bpf_htons(IPV4_FRAGMENT_BITS)) &&
               bpf_ntohs(ipv4->tot_len) == flow->size &&
               read_transport((const __u8 *)(ipv4 + 1), limit, flow, source, destination);
    }
    if (flow->version != 6 || (const void *)(ipv6 + 1) > limit)
        return false;

    __u32 first_word = bpf_ntohl(*(const __be32 *)at);

    flow->protocol = ipv6->nexthdr;
    flow->tos = (__u8)(first_word >> 20);
    flow->flow_label = first_word & 0xfffff;
    __builtin_memcpy(source->address, &ipv6->saddr, sizeof source->address);
    __builtin_memcpy(destination->address, &ipv6->daddr, sizeof destination->address);
    return bpf_ntohs(ipv6->payload_len) + sizeof *ipv6 == flow->size &&
           read_transport((const __u8 *)(ipv6 + 1), limit, flow, source, destination);
}

/* The first 64 bits of an IPv6 address, or an IPv4 address in the upper half. */
INLINE __u64 leading_bits(const struct end *end)
{
    return (__u64)bpf_ntohl(end->address[0]) << 32 | bpf_ntohl(end->address[1]);
}
