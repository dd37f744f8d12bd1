/* The decision about one packet. It follows the socket path step for step. */
#pragma once

#include "userplane/fast/kernel/maps.h"

enum { DHCP4_SERVER_PORT = 67, CHARGE_ATTEMPTS = 4 };

struct decision {
    struct flow flow;
    struct fast_entry entry; /* a copy, in which `rule` becomes the one that matches */
    struct fast_peer way_out;
};

INLINE bool end_matches(const struct fast_end *wanted, const struct end *end)
{
    __be32 difference = 0;

#pragma unroll
    for (int i = 0; i < 4; i++)
        difference |= (wanted->address[i] ^ end->address[i]) & wanted->mask[i];
    return !difference && (!wanted->high_port || (end->port && end->port >= wanted->low_port &&
                                                  end->port <= wanted->high_port));
}

/* The verifier checks a global function once, not on every path that leads to it. */
__noinline int filter_matches(const struct fast_filter *filter, const struct flow *flow)
{
    return filter && flow && (!filter->version || filter->version == flow->version) &&
           (!filter->protocol || filter->protocol == flow->protocol) &&
           (!filter->spi || filter->spi == flow->spi) &&
           (!filter->flow_label || filter->flow_label == flow->flow_label) &&
           !((filter->tos ^ flow->tos) & filter->tos_mask) && end_matches(&filter->ue, &flow->ue) &&
           end_matches(&filter->remote, &flow->remote);
}

/* False when the list has just been replaced. */
__noinline int apply_filters(__u32 key, struct decision *decision)
{
    const struct fast_filters *list = bpf_map_lookup_elem(&filters, &key);

    if (!list || !decision)
        return false;
    for (__u32 i = 0; i < FAST_FILTERS && i < list->count; i++) {
        if (filter_matches(&list->items[i], &decision->flow)) {
            decision->entry.rule = list->items[i].rule;
            break;
        }
    }
    barrier();
    return list->key == key;
}

/* While the daemon may still have earlier packets of the session, this one has to follow them. */
INLINE bool must_queue(const struct fast_entry *entry)
{
    struct fast_meter *meter = find_meter(entry->queue_meter);
    __u64 seen = meter ? *(volatile __u64 *)&meter->queue : 0;

    return seen && __sync_val_compare_and_swap(&meter->queue, seen, seen + 1);
}

/* The bucket is one word, which other CPUs and the daemon draw on too. */
INLINE bool conforms(const struct fast_rule *rule, __u32 size)
{
    struct fast_meter *meter = find_meter(rule->rate_meter);

    if (!meter || !rule->rate)
        return true;

    __u64 *full_at = &meter->full_at_ns[rule->way & 1];
    __u64 cost = size * 8000000000ULL / rule->rate;
    __u64 now = bpf_ktime_get_coarse_ns();

    for (int i = 0; i < CHARGE_ATTEMPTS; i++) {
        __u64 seen = *(volatile __u64 *)full_at;

        if (seen >= now + FAST_BURST_NS)
            return false;
        if (__sync_val_compare_and_swap(full_at, seen, (seen > now ? seen : now) + cost) == seen)
            return true;
    }
    __sync_fetch_and_add(full_at, cost);
    return true;
}

INLINE bool find_way_out(struct decision *decision)
{
    const struct fast_peer *peer = bpf_map_lookup_elem(&peers, &decision->entry.rule.peer);

    if (!peer || decision->flow.size + sizeof(struct tunnel_header) > peer->mtu)
        return false;
    decision->way_out = *peer;
    return decision->way_out.device;
}

INLINE bool has_quota(const struct fast_rule *rule)
{
    const struct fast_meter *meter = find_meter(rule->usage_meter);

    return !meter || meter->uplink.bytes + meter->downlink.bytes < meter->stop_at_bytes;
}

/* Picks the entry's rule, and returns an enum fast_fate. */
__noinline int decide(struct decision *decision)
{
    if (!decision)
        return FAST_TO_DAEMON;

    const struct fast_entry *entry = &decision->entry;
    const struct fast_rule *rule = &entry->rule;

    if (entry->filters && !apply_filters(entry->filters, decision))
        return FAST_TO_DAEMON;
    if (rule->fate > FAST_HELD)
        return rule->fate;
    if (!has_quota(rule))
        return FAST_NO_QUOTA;
    if (must_queue(entry) || rule->fate == FAST_HELD)
        return FAST_HELD;
    if ((entry->is_anchor && decision->flow.is_syn) || decision->flow.size > FAST_LARGEST_PACKET ||
        (rule->peer && !find_way_out(decision)))
        return FAST_TO_DAEMON;
    return conforms(rule, decision->flow.size) ? FAST_FORWARDED : FAST_POLICED;
}

INLINE void count_usage(const struct fast_rule *rule, __u32 size)
{
    struct fast_meter *meter = find_meter(rule->usage_meter);

    if (!meter)
        return;

    struct fast_volume *volume = rule->way == FAST_UP ? &meter->uplink : &meter->downlink;

    __sync_fetch_and_add(&volume->bytes, size);
    __sync_fetch_and_add(&volume->packets, 1);

    __u64 review_at = *(volatile __u64 *)&meter->review_at_bytes;

    if (meter->uplink.bytes + meter->downlink.bytes >= review_at &&
        bpf_map_push_elem(&reviews, &rule->usage_meter, 0) == 0)
        __sync_val_compare_and_swap(&meter->review_at_bytes, review_at, ~0ULL);
}

/* Counts a packet whose fate is settled. */
__noinline int record(const struct decision *decision, __u32 fate)
{
    struct fast_counters *all = only_value(&counters);

    if (!decision || !all || fate >= FAST_FATES)
        return 0;

    __u32 way = decision->entry.rule.way & 1;

    all->packets[way][fate]++;
    if (fate != FAST_FORWARDED)
        return 0;
    all->bytes[way] += decision->flow.size;
    count_usage(&decision->entry.rule, decision->flow.size);
    return 0;
}

INLINE bool is_within(const struct fast_prefix *prefix, const struct end *end)
{
    return prefix->mask && (leading_bits(end) & prefix->mask) == prefix->bits;
}

/* Multicast, link-local and DHCP: a little more than the daemon takes to be for the link. */
INLINE bool may_be_for_link(const struct flow *flow)
{
    return leading_bits(&flow->remote) >> 56 >= (flow->version == 4 ? 224 : 0xfe) ||
           (flow->protocol == IPPROTO_UDP && flow->remote.port == DHCP4_SERVER_PORT);
}

INLINE bool find_ue(const struct fast_settings *setup, __u8 version, const struct end *end,
                    struct fast_entry *entry)
{
    __u64 bits = leading_bits(end);

    if (version == 4)
        return find_entry((struct fast_key){FAST_KEY_IPV4, bits >> 32, 0}, entry);
    for (int i = 0; i < FAST_PREFIX_LENGTHS && setup->prefix_lengths[i]; i++) {
        __u32 length = setup->prefix_lengths[i];
        __u64 prefix = bits >> (64 - length) << (64 - length);

        if (find_entry((struct fast_key){length, prefix >> 32, (__u32)prefix}, entry))
            return true;
    }
    return false;
}

__noinline int may_be_for_a_ue(const struct flow *flow)
{
    const struct fast_settings *setup = only_value(&settings);
    struct fast_entry entry = {0};

    if (!flow || !setup)
        return true;
    for (__u32 i = 0; i < FAST_POOLS && i < setup->pool_count; i++)
        if (is_within(&setup->pools[i], &flow->remote))
            return true;
    return find_ue(setup, flow->version, &flow->remote, &entry);
}

/* For a packet from a tunnel, read as if the UE had sent it. */
__noinline int decide_tunnelled(__u32 teid, bool is_numbered, struct decision *decision)
{
    if (!decision || !find_entry((struct fast_key){FAST_KEY_TEID, teid, 0}, &decision->entry))
        return FAST_TO_DAEMON;

    const struct fast_entry *entry = &decision->entry;
    const struct flow *flow = &decision->flow;

    if (is_numbered && entry->relays)
        return FAST_TO_DAEMON;
    if (entry->is_anchor) {
        if (may_be_for_link(flow) || (entry->isolates && may_be_for_a_ue(flow)))
            return FAST_TO_DAEMON;
        if (flow->version == 4 ? !entry->ipv4 || bpf_ntohl(flow->ue.address[0]) != entry->ipv4
                               : !is_within(&entry->ipv6, &flow->ue))
            return FAST_WRONG_SOURCE;
    }
    return decide(decision);
}
