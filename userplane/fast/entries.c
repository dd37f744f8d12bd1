/*
 * From a session's rules to map entries: one for each of its TEIDs and one for each of the UE's
 * addresses. PDRs that do not fit an entry get none, and their packets go to the daemon.
 */
#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "userplane/fast/state.h"
#include "userplane/gateway.h"

COUNTER(fast_entries_declined,
        "Tunnels and UE addresses left to the daemon: their rules do not fit, or a map is full");

_Static_assert((int)FAST_LARGEST_PACKET == GATEWAY_MAX_PACKET &&
                   FAST_BURST_NS == POLICER_BURST_MS * 1000000,
               "both paths must have the same limits");

struct translation {
    struct fast *fast;
    struct footprint *footprint;
    const struct footprint *old;
    const struct rules *rules;
    struct fast_entry entry;
    struct fast_filters filters;
    struct digest_draft digest;
};

static uint64_t leading_bits(const struct ip_address *address)
{
    struct reader reader = reader_of(BYTES_OF(address->octets));

    return read_u64(&reader);
}

struct fast_prefix fast_prefix_of(const struct ip_prefix *prefix)
{
    uint64_t mask = prefix->length ? UINT64_MAX << (64 - min_u64(prefix->length, 64)) : 0;

    return (struct fast_prefix){leading_bits(&prefix->address) & mask, mask};
}

/* In the order of downlink.c and uplink.c. */
static enum fast_fate fate_of(const struct pdr *pdr, const struct far *far, const struct qer *qer)
{
    if (far->action == PFCP_DROP ||
        (pdr->direction == FILTER_UPLINK && far->action != PFCP_FORWARD))
        return FAST_DROPPED_BY_RULE;
    if (qer && qer->closed_gates & pdr->direction)
        return FAST_GATED;
    return far->action == PFCP_FORWARD ? FAST_FORWARDED : FAST_HELD;
}

static struct fast_rule translate_rule(const struct translation *work, const struct pdr *pdr)
{
    const struct far *far = rules_find_far(work->rules, pdr->far_id);
    const struct qer *qer = rules_find_qer(work->rules, pdr->qer_id);
    const struct urr *urr = rules_find_urr(work->rules, pdr->urr_id);
    bool up = pdr->direction == FILTER_UPLINK;
    struct fast_rule rule = {
        .fate = fate_of(pdr, far, qer), .way = up ? FAST_UP : FAST_DOWN, .dscp = far->dscp};

    if (far_forwards_to_tunnel(far)) {
        memcpy(&rule.peer, far->remote.address.octets, sizeof rule.peer);
        rule.teid = htonl(far->remote.teid);
        fast_learn_peer(work->fast, rule.peer);
    }
    if (qer) {
        rule.rate = up ? qer->maximum.uplink : qer->maximum.downlink;
        rule.rate_meter = footprint_meter(work->fast, work->footprint, qer->shared);
    }
    if (urr)
        rule.usage_meter = footprint_meter(work->fast, work->footprint, urr->shared);
    return rule;
}

static struct fast_end translate_end(const struct ip_prefix *prefix, struct port_range ports)
{
    struct fast_end end = {.low_port = ports.low, .high_port = ports.high};
    uint8_t mask[IPV6_SIZE] = {0};

    for (unsigned bit = 0; prefix->address.size && bit < min_u64(prefix->length, 128); bit++)
        mask[bit / 8] |= 0x80 >> bit % 8;
    memcpy(end.address, prefix->address.octets, sizeof end.address);
    memcpy(end.mask, mask, sizeof end.mask);
    return end;
}

static bool add_filter(struct translation *work, const struct pdr *pdr, struct fast_rule rule)
{
    const struct packet_filter *filter = &pdr->filter;
    struct fast_end local = translate_end(&filter->local, filter->local_ports);
    struct fast_end remote = translate_end(&filter->remote, filter->remote_ports);
    uint8_t sizes = filter->local.address.size | filter->remote.address.size;
    /* The program reads whatever comes from a tunnel as if the UE had sent it. */
    bool reversed = pdr->teid && pdr->direction == FILTER_DOWNLINK;

    if ((filter->direction && !(filter->direction & pdr->direction)) || sizes > IPV6_SIZE)
        return true; /* it matches nothing */
    if (work->filters.count == FAST_FILTERS)
        return false;
    work->filters.items[work->filters.count++] = (struct fast_filter){
        .ue = reversed ? remote : local,
        .remote = reversed ? local : remote,
        .spi = filter->spi,
        .flow_label = filter->flow_label,
        .version = (sizes == IPV4_SIZE) * 4 + (sizes == IPV6_SIZE) * 6,
        .protocol = filter->protocol,
        .tos = filter->tos,
        .tos_mask = filter->tos_mask,
        .rule = rule,
    };
    return true;
}

/*
 * An entry screens once, so each of its PDRs must be for all of the UE's addresses. In a forwarding
 * tunnel, plain packets would overtake those with PDCP numbers, which the daemon relays.
 */
static bool fits(const struct rules *rules, const struct pdr *pdr)
{
    return !pdr_forwards_indirectly(rules, pdr) && pdr->ue_ipv4.size == rules->ue_ipv4.size &&
           pdr->ue_ipv6.address.size == rules->ue_ipv6.address.size &&
           (!pdr->teid || pdr->direction == FILTER_UPLINK || rules_only_relay(rules));
}

/* `teid` is 0 for what comes from SGi. */
static bool translate(struct translation *work, uint32_t teid)
{
    const struct rules *rules = work->rules;
    struct fast_entry *entry = &work->entry;

    work->filters.count = 0;
    *entry = (struct fast_entry){
        .seid = work->footprint->seid,
        .is_anchor = !rules_only_relay(rules),
        .isolates = rules->apn->isolate,
        .ipv4 = (uint32_t)(leading_bits(&rules->ue_ipv4) >> 32),
        .ipv6 = fast_prefix_of(&rules->ue_ipv6),
        .rule = {.fate = teid ? FAST_WRONG_BEARER : FAST_DROPPED_BY_RULE,
                 .way = teid ? FAST_UP : FAST_DOWN},
    };
    for (const struct pdr *pdr = rules->pdrs; pdr < rules->pdrs + rules->pdr_count; pdr++) {
        if (pdr->teid != teid)
            continue;

        struct fast_rule rule = translate_rule(work, pdr);

        if (!fits(rules, pdr) || (pdr->has_filter && !add_filter(work, pdr, rule)))
            return false;
        entry->relays |= teid && rule.peer;
        if (rule.way == FAST_DOWN)
            entry->queue_meter = work->footprint->meters[0];
        if (!pdr->has_filter) {
            entry->rule = rule;
            break;
        }
    }
    return true;
}

static bool has_key(const struct footprint *footprint, struct fast_key key)
{
    for (size_t i = 0; i < footprint->entry_count; i++)
        if (memcmp(&footprint->entries[i].key, &key, sizeof key) == 0)
            return true;
    return false;
}

void footprint_add_entry(struct footprint *footprint, struct placed_entry entry)
{
    footprint->entries =
        must_realloc(footprint->entries, (footprint->entry_count + 1) * sizeof entry);
    footprint->entries[footprint->entry_count++] = entry;
}

static bool place_filters(struct translation *work)
{
    struct fast *fast = work->fast;

    if (!work->filters.count)
        return true;
    fast->last_filters = fast->last_filters % UINT32_MAX + 1;
    work->entry.filters = work->filters.key = fast->last_filters;
    return bpf_map_update_elem(fast->loaded.maps[FILTERS], &work->entry.filters, &work->filters,
                               BPF_NOEXIST) == 0;
}

static void remove_filters(const struct fast *fast, uint32_t key)
{
    if (key)
        bpf_map_delete_elem(fast->loaded.maps[FILTERS], &key);
}

/* Most changes of a session leave its uplink as it is, which then needs no system call. */
static bool write_entry(const struct translation *work, const struct placed_entry *placed)
{
    for (size_t i = 0; i < work->old->entry_count; i++)
        if (work->old->entries[i].hash == placed->hash)
            return true;
    return bpf_map_update_elem(work->fast->loaded.maps[ENTRIES], &placed->key, &work->entry, 0) ==
           0;
}

static void place(struct translation *work, struct fast_key key)
{
    if (has_key(work->footprint, key))
        return;
    digest_forget_key(work->fast, &key);
    if (translate(work, key.kind == FAST_KEY_TEID ? key.high : 0) && place_filters(work)) {
        work->entry.key = key;

        struct placed_entry placed = {
            key, work->entry.filters,
            bytes_hash((struct bytes){(const uint8_t *)&work->entry, sizeof work->entry})};

        if (write_entry(work, &placed)) {
            footprint_add_entry(work->footprint, placed);
            digest_add(&work->digest, &work->entry);
            return;
        }
        remove_filters(work->fast, work->entry.filters);
    }
    /* An orphan may have had the key. */
    bpf_map_delete_elem(work->fast->loaded.maps[ENTRIES], &key);
    fast_entries_declined.value++;
}

/* The program tries only so many. */
static void note_prefix_length(struct fast *fast, uint8_t length)
{
    FOR_EACH (known, fast->settings.prefix_lengths) {
        if (!*known) {
            *known = length;
            fast_write_settings(fast);
        }
        if (*known == length)
            return;
    }
}

static void place_all(struct translation *work)
{
    const struct rules *rules = work->rules;
    uint64_t ipv6 = fast_prefix_of(&rules->ue_ipv6).bits;

    for (size_t i = 0; i < rules->pdr_count; i++)
        if (rules->pdrs[i].teid)
            place(work, (struct fast_key){FAST_KEY_TEID, rules->pdrs[i].teid, 0});
    if (rules->ue_ipv4.size)
        place(work, (struct fast_key){FAST_KEY_IPV4, leading_bits(&rules->ue_ipv4) >> 32, 0});
    if (rules->ue_ipv6.length) {
        note_prefix_length(work->fast, rules->ue_ipv6.length);
        place(work, (struct fast_key){rules->ue_ipv6.length, ipv6 >> 32, (uint32_t)ipv6});
    }
    if (work->digest.key_count)
        digest_publish(work->fast, &work->digest, work->footprint->meters[0]);
}

/* An orphan's key may have gone to a new session. */
static void remove_entry(const struct fast *fast, const struct footprint *owner,
                         const struct fast_key *key)
{
    struct fast_entry entry;
    int map = fast->loaded.maps[ENTRIES];

    if (!owner->is_orphan ||
        (bpf_map_lookup_elem(map, key, &entry) == 0 && entry.seid == owner->seid)) {
        digest_forget_key(fast, key);
        bpf_map_delete_elem(map, key);
    }
}

void entries_replace(struct fast *fast, struct footprint *footprint, const struct rules *rules)
{
    struct footprint old = *footprint;

    footprint->entries = NULL;
    footprint->entry_count = 0;
    place_all(
        &(struct translation){.fast = fast, .footprint = footprint, .old = &old, .rules = rules});
    for (size_t i = 0; i < old.entry_count; i++) {
        if (!has_key(footprint, old.entries[i].key))
            remove_entry(fast, &old, &old.entries[i].key);
        remove_filters(fast, old.entries[i].filters);
    }
    free(old.entries);
}
