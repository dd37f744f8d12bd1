/* What a packet undergoes in either direction: gate, quota, policer, ECN and the TCP segment size.
 */
#include "common/base/counter.h"
#include "userplane/state.h"

COUNTER(qos_gate_closed, "Packets dropped at a closed gate");
COUNTER(qos_no_quota, "Packets dropped because a volume or time quota is used up");
COUNTER(qos_over_rate, "Packets dropped because they exceed an APN-AMBR or an MBR");
COUNTER(gtpu_congested,
        "Packets without ECN dropped because the tunnel's header showed congestion");

enum { NS_PER_MS = 1000000 };

bool gate_is_open(const struct rules *rules, const struct pdr *pdr)
{
    const struct qer *qer = rules_find_qer(rules, pdr->qer_id);
    struct urr *urr = rules_find_urr(rules, pdr->urr_id);

    if (qer && qer->closed_gates & pdr->direction) {
        counter_add(&qos_gate_closed, 1);
        return false;
    }
    if (urr && !usage_has_quota(urr)) {
        counter_add(&qos_no_quota, 1);
        return false;
    }
    return true;
}

/*
 * A token bucket as one number, which threads can share: the time at which it is full again. While
 * any token is left a packet may go into debt, so that the lowest rate still passes large ones.
 */
static bool take_tokens(uint64_t *full_at_ns, uint64_t now_ms, uint64_t rate, size_t bytes)
{
    uint64_t cost_ns = bytes * 8 * 1000 * NS_PER_MS / rate;
    uint64_t now_ns = now_ms * NS_PER_MS;
    uint64_t seen = __atomic_load_n(full_at_ns, __ATOMIC_RELAXED);

    while (seen < now_ns + (uint64_t)POLICER_BURST_MS * NS_PER_MS)
        if (__atomic_compare_exchange_n(full_at_ns, &seen, max_u64(seen, now_ns) + cost_ns, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED))
            return true;
    counter_add(&qos_over_rate, 1);
    return false;
}

bool enforce_qos(struct gateway *gateway, const struct rules *rules, const struct pdr *pdr,
                 size_t bytes)
{
    struct qer *qer = rules_find_qer(rules, pdr->qer_id);

    if (!qer)
        return gate_is_open(rules, pdr);

    bool up = pdr->direction == FILTER_UPLINK;
    uint64_t rate = up ? qer->maximum.uplink : qer->maximum.downlink;
    uint64_t *buckets = qer->shared ? qer->shared : qer->full_at_ns;

    return gate_is_open(rules, pdr) &&
           (!rate || take_tokens(&buckets[up], gateway->now_ms, rate, bytes));
}

/* RFC 6040 4.2, for a packet that is not dropped. */
static enum ecn combine_ecn(enum ecn inner, enum ecn outer)
{
    bool outer_counts =
        outer == ECN_CONGESTED || (outer == ECN_CAPABLE_1 && inner == ECN_CAPABLE_0);

    return outer_counts ? outer : inner;
}

bool enforce_headers(const struct rules *rules, struct packet *packet, uint8_t outer_tos,
                     uint8_t copy[GATEWAY_MAX_PACKET])
{
    enum ecn inner = packet->tos & ECN_MASK;
    enum ecn ecn = combine_ecn(inner, outer_tos & ECN_MASK);
    bool clamps = packet_is_syn(packet) && rules->apn->mtu && !rules_only_relay(rules);

    if (inner == ECN_NONE && ecn == ECN_CONGESTED) {
        counter_add(&gtpu_congested, 1);
        return false;
    }
    if (ecn == inner && !clamps)
        return true;
    memcpy(copy, packet->whole.data, packet->whole.size);
    if (ecn != inner)
        packet_set_ecn(copy, packet, ecn);
    if (clamps)
        packet_clamp_mss(copy, packet, rules->apn->mtu);
    return packet_parse((struct bytes){copy, packet->whole.size}, packet);
}
