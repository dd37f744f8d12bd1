/*
 * The fast path, which clang compiles to eBPF. It takes the daemon's place between the S1-U device
 * and the SGi device, so the host routes, filters and translates on SGi as it always does.
 *
 *     S1-U ingress: from_tunnel ──────────────────────────────► SGi ingress
 *     S1-U egress ◄──────────────────────────┬───────────────── SGi egress: from_sgi
 *                                            └─ from_cutter ◄── a veth pair ◄──┘
 *
 * The kernel cannot segment inside GTP-U, whose header has a length. So a packet that is still to
 * be segmented or summed first crosses the cutter, a veth pair that offloads nothing.
 * A packet that is left to the daemon goes on its way untouched.
 */
#include <linux/if_packet.h>
#include <linux/pkt_cls.h>

#include "userplane/fast/kernel/rules.h"

enum {
    HEADERS_SIZE = 128, /* enough for all that is read */
    HOP_LIMIT = 64,
    FAMILY_IPV4 = 2, /* AF_INET */
    IPV6_GROWTH = sizeof(struct ipv6hdr) - sizeof(struct iphdr),
};

/* A context holds its pointers as numbers. */
#define POINTER(field) ((void *)(long)(field)) /* NOLINT(performance-no-int-to-ptr) */

INLINE const struct fast_settings *running(void)
{
    const struct fast_settings *setup = only_value(&settings);

    return setup && !setup->paused ? setup : NULL;
}

INLINE bool is_dropped(int fate)
{
    return fate > FAST_HELD;
}

INLINE void pull_headers(struct __sk_buff *skb)
{
    __u32 wanted = skb->len < HEADERS_SIZE ? skb->len : HEADERS_SIZE;

    if (POINTER(skb->data) + (wanted & 0xff) > POINTER(skb->data_end))
        bpf_skb_pull_data(skb, wanted);
}

INLINE __be16 ether_type(const struct flow *flow)
{
    return flow->version == 4 ? bpf_htons(ETH_P_IP) : bpf_htons(ETH_P_IPV6);
}

/* `link_size` bytes precede the IP header. The kernel resolves the next hop. */
INLINE int send_in_tunnel(struct __sk_buff *skb, __u32 link_size, __be32 source,
                          const struct decision *decision)
{
    __u32 size = decision->flow.size;
    struct tunnel_header header = {
        .ip = {.version = 4,
               .ihl = 5,
               .tos = decision->entry.rule.dscp << 2 | (decision->flow.tos & ECN_MASK),
               .tot_len = bpf_htons(size + sizeof header),
               .id = (__be16)bpf_get_prandom_u32(),
               .ttl = HOP_LIMIT,
               .protocol = IPPROTO_UDP,
               .saddr = source,
               .daddr = decision->entry.rule.peer},
        .udp = {bpf_htons(GTPU_PORT), bpf_htons(GTPU_PORT),
                bpf_htons(size + sizeof header - sizeof header.ip), 0},
        .flags = GTPU_PLAIN,
        .type = GTPU_DATA,
        .length = bpf_htons(size),
        .teid = decision->entry.rule.teid,
    };
    struct bpf_redir_neigh next_hop = {FAMILY_IPV4, .ipv4_nh = decision->way_out.next_hop};
    /* Only to change the protocol: it marks the packet, and fails on one that is marked. */
    __u64 flags = skb->protocol == bpf_htons(ETH_P_IP) ? 0 : BPF_F_ADJ_ROOM_ENCAP_L3_IPV4;

    header.ip.check = header_checksum(&header.ip);
    if (bpf_skb_adjust_room(skb, sizeof header, BPF_ADJ_ROOM_MAC, flags) ||
        bpf_skb_store_bytes(skb, link_size, &header, sizeof header, BPF_F_RECOMPUTE_CSUM) ||
        (!link_size && bpf_skb_change_head(skb, ETH_HLEN, 0))) {
        record(decision, FAST_FAILED);
        return TC_ACT_SHOT;
    }
    record(decision, FAST_FORWARDED);
    return (int)bpf_redirect_neigh(decision->way_out.device, &next_hop, sizeof next_hop, 0);
}

/* What RFC 6040 4.2 makes of the inner ECN field. */
INLINE __u8 merged_ecn(__u8 outer, __u8 inner)
{
    return outer == ECN_CE || (outer == ECT_1 && inner == ECT_0) ? outer : inner;
}

struct arrival {
    struct decision decision;
    __u32 header_size; /* of the tunnel */
    __u8 ecn;          /* that the inner packet is to leave with */
};

/* `frame` has `size` bytes, of which those before `limit` can be read. */
INLINE int judge_frame(const struct fast_settings *setup, const struct ethhdr *frame,
                       const void *limit, __u32 size, struct arrival *arrival)
{
    const struct tunnel_header *header = (const void *)(frame + 1);
    struct flow *flow = &arrival->decision.flow;

    if ((const void *)(header + 1) > limit || frame->h_proto != bpf_htons(ETH_P_IP) ||
        header->ip.daddr != setup->address)
        return FAST_TO_DAEMON;

    __u32 header_size = read_tunnel(header, size - ETH_HLEN);

    flow->size = size - ETH_HLEN - header_size;
    if (!header_size || header_checksum(&header->ip) ||
        !read_flow((const void *)header + header_size, limit, flow, &flow->ue, &flow->remote))
        return FAST_TO_DAEMON;
    arrival->header_size = header_size;
    arrival->ecn = merged_ecn(header->ip.tos & ECN_MASK, flow->tos & ECN_MASK);
    if (arrival->ecn == ECN_CE && (flow->tos & ECN_MASK) == NOT_ECT)
        return FAST_TO_DAEMON;
    return decide_tunnelled(bpf_ntohl(header->teid), header_size > sizeof *header,
                            &arrival->decision);
}

INLINE bool set_ecn(struct __sk_buff *skb, struct flow *flow, __u8 ecn)
{
    __u8 change = (flow->tos & ECN_MASK) ^ ecn;
    __be16 before;

    if (!change)
        return true;
    flow->tos ^= change;
    if (bpf_skb_load_bytes(skb, ETH_HLEN, &before, sizeof before))
        return false;

    __be16 after = before ^ bpf_htons(flow->version == 4 ? change : change << 4);

    if (flow->version == 6)
        return !bpf_skb_store_bytes(skb, ETH_HLEN, &after, sizeof after, BPF_F_RECOMPUTE_CSUM);
    return !bpf_skb_store_bytes(skb, ETH_HLEN, &after, sizeof after, 0) &&
           !bpf_l3_csum_replace(skb, ETH_HLEN + offsetof(struct iphdr, check), before, after,
                                sizeof after);
}

INLINE bool unwrap(struct __sk_buff *skb, struct arrival *arrival)
{
    __s32 size = (__s32)arrival->header_size;

    /* Before Linux 6.3 only this changes a packet's protocol, and it makes room for IPv6. */
    if (arrival->decision.flow.version == 6 && !arrival->decision.entry.rule.peer) {
        if (bpf_skb_change_proto(skb, bpf_htons(ETH_P_IPV6), 0))
            return false;
        size += IPV6_GROWTH;
    }
    return !bpf_skb_adjust_room(skb, -size, BPF_ADJ_ROOM_MAC, 0) &&
           set_ecn(skb, &arrival->decision.flow, arrival->ecn);
}

INLINE bool was_unwrapped_by_xdp(const struct __sk_buff *skb, const struct fast_settings *setup)
{
    const struct ethhdr *frame = POINTER(skb->data);
    __u8 difference = 0;

    if (!setup->has_xdp || (const void *)(frame + 1) > POINTER(skb->data_end))
        return false;
#pragma unroll
    for (int i = 0; i < ETH_ALEN; i++)
        difference |= frame->h_source[i] ^ setup->xdp_note[i];
    return !difference;
}

/* No helper says so, but this one leaves alone a packet whose checksum the device is to finish. */
INLINE bool lacks_checksum(struct __sk_buff *skb)
{
    __u16 *word = POINTER(skb->data);

    if ((void *)(word + 1) > POINTER(skb->data_end))
        return true;

    __u16 before = *word;

    bpf_l4_csum_replace(skb, 0, 0, 1, sizeof before);
    word = POINTER(skb->data);
    if ((void *)(word + 1) > POINTER(skb->data_end) || *word == before)
        return true;
    *word = before;
    return false;
}

/*
 * From a virtual device, the packet may still be marked as lacking the outer checksum that XDP has
 * cut off. The kernel forgets that when it takes bytes out itself.
 */
INLINE int finish_after_xdp(struct __sk_buff *skb, const struct fast_settings *setup)
{
    if (!skb->gso_size && lacks_checksum(skb) &&
        (bpf_skb_adjust_room(skb, 1, BPF_ADJ_ROOM_MAC, 0) ||
         bpf_skb_adjust_room(skb, -1, BPF_ADJ_ROOM_MAC, 0)))
        return TC_ACT_SHOT;
    return (int)bpf_redirect(setup->sgi, BPF_F_INGRESS);
}

SEC("tc")
int from_tunnel(struct __sk_buff *skb)
{
    const struct fast_settings *setup = running();
    struct arrival arrival = {0};

    if (!setup || skb->pkt_type != PACKET_HOST || skb->vlan_present)
        return TC_ACT_UNSPEC;
    if (was_unwrapped_by_xdp(skb, setup))
        return finish_after_xdp(skb, setup);
    if (skb->gso_size)
        return TC_ACT_UNSPEC;
    pull_headers(skb);

    int fate = judge_frame(setup, POINTER(skb->data), POINTER(skb->data_end), skb->len, &arrival);

    if (fate == FAST_FORWARDED && !unwrap(skb, &arrival))
        fate = FAST_FAILED;
    if (fate == FAST_FORWARDED && arrival.decision.entry.rule.peer)
        return send_in_tunnel(skb, ETH_HLEN, setup->address, &arrival.decision);
    record(&arrival.decision, fate);
    if (fate == FAST_FORWARDED)
        return (int)bpf_redirect(setup->sgi, BPF_F_INGRESS);
    return is_dropped(fate) ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

/* Whether all of a frame's handling can be done before the kernel has made a packet of it. */
INLINE bool suits_xdp(struct xdp_md *context, struct fast_entry *entry)
{
    const struct tunnel_header *header = POINTER(context->data) + ETH_HLEN;

    if ((const void *)(header + 1) > POINTER(context->data_end) || header->ip.tos & ECT_1)
        return false;

    return find_entry((struct fast_key){FAST_KEY_TEID, bpf_ntohl(header->teid), 0}, entry) &&
           entry->is_anchor && !entry->relays;
}

/*
 * Drops and unwraps in the driver. XDP cannot deliver to another device's ingress, so it leaves a
 * note for from_tunnel to do that.
 */
SEC("xdp")
int from_driver(struct xdp_md *context)
{
    const struct fast_settings *setup = running();
    struct arrival arrival = {0};
    struct ethhdr *frame = POINTER(context->data);

    if (!setup || !setup->has_xdp || !suits_xdp(context, &arrival.decision.entry) ||
        (void *)(frame + 1) > POINTER(context->data_end))
        return XDP_PASS;

    struct ethhdr link = *frame;
    int fate = judge_frame(setup, frame, POINTER(context->data_end),
                           (__u32)bpf_xdp_get_buff_len(context), &arrival);

    if (fate != FAST_FORWARDED && !is_dropped(fate))
        return XDP_PASS;
    record(&arrival.decision, fate);
    if (is_dropped(fate) || bpf_xdp_adjust_head(context, (int)arrival.header_size))
        return XDP_DROP;
    frame = POINTER(context->data);
    if ((void *)(frame + 1) > POINTER(context->data_end))
        return XDP_DROP;
    link.h_proto = ether_type(&arrival.decision.flow);
    __builtin_memcpy(link.h_source, setup->xdp_note, ETH_ALEN);
    *frame = link;
    return XDP_PASS;
}

/* Returns TC_ACT_UNSPEC for a packet that is the daemon's. */
INLINE int send_to_ue(struct __sk_buff *skb, __u32 link_size, const struct fast_settings *setup)
{
    struct decision decision = {.flow.size = skb->len - link_size};
    struct flow *flow = &decision.flow;
    int fate = FAST_TO_DAEMON;

    if (read_flow(POINTER(skb->data) + link_size, POINTER(skb->data_end), flow, &flow->remote,
                  &flow->ue) &&
        find_ue(setup, flow->version, &flow->ue, &decision.entry))
        fate = decide(&decision);
    if (fate == FAST_FORWARDED)
        return send_in_tunnel(skb, link_size, setup->address, &decision);
    record(&decision, fate);
    return is_dropped(fate) ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

/*
 * All of TCP takes the detour, or a short segment would overtake the long one before it. So do the
 * host's own packets, which shed their socket and their route there.
 */
INLINE bool needs_cutter(struct __sk_buff *skb)
{
    const __u8 *header = POINTER(skb->data);
    bool is_ipv4 = skb->protocol == bpf_htons(ETH_P_IP);

    if (skb->gso_size || !skb->ingress_ifindex ||
        (const void *)(header + sizeof(struct iphdr)) > POINTER(skb->data_end))
        return true;
    return (is_ipv4 ? ((const struct iphdr *)header)->protocol
                    : ((const struct ipv6hdr *)header)->nexthdr) == IPPROTO_TCP ||
           lacks_checksum(skb);
}

SEC("tc")
int from_sgi(struct __sk_buff *skb)
{
    const struct fast_settings *setup = running();
    struct ethhdr link = {.h_proto = (__be16)skb->protocol};

    if (!setup || skb->ingress_ifindex == setup->cutter_out)
        return TC_ACT_UNSPEC;
    pull_headers(skb);
    if (!needs_cutter(skb))
        return send_to_ue(skb, 0, setup);
    if (bpf_skb_change_head(skb, ETH_HLEN, 0) || bpf_skb_store_bytes(skb, 0, &link, sizeof link, 0))
        return TC_ACT_SHOT;
    return (int)bpf_redirect(setup->cutter_in, 0);
}

SEC("tc")
int from_cutter(struct __sk_buff *skb)
{
    const struct fast_settings *setup = only_value(&settings);

    /* Multicast is the veth pair's own neighbour discovery. */
    if (!setup || skb->pkt_type != PACKET_OTHERHOST)
        return TC_ACT_SHOT;
    pull_headers(skb);

    int action = send_to_ue(skb, ETH_HLEN, setup);

    return action == TC_ACT_UNSPEC ? (int)bpf_redirect(setup->sgi, 0) : action;
}
