#include "userplane/classify.h"

static bool covers(const struct pdr *pdr, uint32_t teid, const struct ip_address *ue)
{
    if (pdr->teid != teid)
        return false;
    return ip_equal(&pdr->ue_ipv4, ue) || ip_prefix_contains(&pdr->ue_ipv6, ue) ||
           (!pdr->ue_ipv4.size && !pdr->ue_ipv6.address.size);
}

static const struct ip_address *ue_address(const struct packet *packet, const struct pdr *pdr)
{
    return pdr->direction == FILTER_UPLINK ? &packet->source : &packet->destination;
}

static const struct pdr *first_match(const struct rules *rules, uint32_t teid,
                                     const struct packet *packet)
{
    for (const struct pdr *pdr = rules->pdrs; pdr < rules->pdrs + rules->pdr_count; pdr++)
        if (covers(pdr, teid, ue_address(packet, pdr)) &&
            (!pdr->has_filter || packet_matches(packet, pdr->direction, &pdr->filter)))
            return pdr;
    return NULL;
}

static uint64_t datagram_key(uint32_t teid, const struct packet *packet)
{
    uint64_t key = hash_u64((uint64_t)teid << 32 | packet->fragment_id);

    key = hash_u64(key ^ bytes_hash(ip_bytes(&packet->source)));
    key = hash_u64(key ^ bytes_hash(ip_bytes(&packet->destination)));
    /* IPv6 fragments of one datagram need not agree on the protocol (RFC 8200 4.5). */
    return packet->source.size == IPV4_SIZE ? key + packet->protocol : key;
}

const struct pdr *classify(struct fragment_memory *memory, const struct session *session,
                           uint32_t teid, const struct packet *packet)
{
    const struct pdr *pdr = first_match(&session->rules, teid, packet);

    if (packet->part == PACKET_WHOLE)
        return pdr;

    uint64_t datagram = datagram_key(teid, packet);
    _Atomic uint64_t *slot = &memory->slots[datagram % ARRAY_SIZE(memory->slots)];
    uint64_t remembered = *slot;

    if (packet->part == PACKET_FIRST_FRAGMENT) {
        *slot = pdr ? datagram >> 16 << 16 | pdr->id : 0;
    } else if (remembered >> 16 == datagram >> 16) {
        const struct pdr *first = rules_find_pdr(&session->rules, (uint16_t)remembered);

        if (first && covers(first, teid, ue_address(packet, first)))
            return first;
    }
    return pdr;
}

bool source_is_allowed(const struct session *session, uint32_t teid,
                       const struct ip_address *source)
{
    for (size_t i = 0; i < session->rules.pdr_count; i++)
        if (covers(&session->rules.pdrs[i], teid, source))
            return true;
    return false;
}

const struct pdr *default_bearer(const struct session *session)
{
    const struct rules *rules = &session->rules;
    const struct pdr *last = NULL;

    /* An emergency bearer has filters on all its PDRs, and they come after any other bearer's. */
    for (const struct pdr *pdr = rules->pdrs; pdr < rules->pdrs + rules->pdr_count; pdr++) {
        if (pdr->direction == FILTER_DOWNLINK && !pdr->has_filter)
            return pdr;
        if (pdr->direction == FILTER_DOWNLINK)
            last = pdr;
    }
    return last;
}
