#include "userplane/session.h"

#include <stdlib.h>

struct far *rules_find_far(const struct rules *rules, uint32_t id)
{
    for (size_t i = 0; i < rules->far_count; i++)
        if (rules->fars[i].id == id)
            return &rules->fars[i];
    return NULL;
}

struct pdr *rules_find_pdr(const struct rules *rules, uint32_t id)
{
    for (size_t i = 0; i < rules->pdr_count; i++)
        if (rules->pdrs[i].id == id)
            return &rules->pdrs[i];
    return NULL;
}

struct qer *rules_find_qer(const struct rules *rules, uint32_t id)
{
    for (size_t i = 0; i < rules->qer_count; i++)
        if (rules->qers[i].id == id)
            return &rules->qers[i];
    return NULL;
}

struct urr *rules_find_urr(const struct rules *rules, uint32_t id)
{
    for (size_t i = 0; i < rules->urr_count; i++)
        if (rules->urrs[i].id == id)
            return &rules->urrs[i];
    return NULL;
}

/* All of an IPv4 address, or the first `length` bits, at most 64, of an IPv6 one. */
static uint64_t address_key(const struct ip_address *address, unsigned length)
{
    struct reader reader = reader_of(ip_bytes(address));

    return address->size == IPV4_SIZE ? read_u32(&reader)
                                      : read_u64(&reader) >> (64 - length) << (64 - length);
}

static uint64_t remote_key(const struct tunnel *remote)
{
    return bytes_hash(ip_bytes(&remote->address)) + remote->teid;
}

/* An eNodeB may reuse a TEID that an older session still names, so a key can change hands. */
static void release_key(struct map *map, uint64_t key, void *session)
{
    if (map_get(map, key) == session)
        map_remove(map, key);
}

static void for_each_key(struct session_table *table, struct session *session,
                         void (*visit)(struct map *map, uint64_t key, void *session))
{
    const struct rules *rules = &session->rules;

    for (size_t i = 0; i < rules->pdr_count; i++)
        if (rules->pdrs[i].teid)
            visit(&table->by_teid, rules->pdrs[i].teid, session);
    for (size_t i = 0; i < rules->far_count; i++)
        if (far_forwards_to_tunnel(&rules->fars[i]))
            visit(&table->by_remote, remote_key(&rules->fars[i].remote), session);
    if (rules->ue_ipv4.size)
        visit(&table->by_ipv4, address_key(&rules->ue_ipv4, 32), session);
    if (rules->ue_ipv6.address.size)
        visit(&table->by_ipv6, address_key(&rules->ue_ipv6.address, rules->ue_ipv6.length),
              session);
}

struct session *session_add(struct session_table *table, uint64_t seid)
{
    struct session *session = must_alloc(sizeof *session);

    session->seid = seid;
    TAILQ_INIT(&session->held);
    map_put(&table->by_seid, seid, session);
    return session;
}

void session_remove(struct session_table *table, struct session *session)
{
    for_each_key(table, session, release_key);
    map_remove(&table->by_seid, session->seid);
    free(session->rules.pdrs);
    free(session->rules.fars);
    free(session->rules.qers);
    free(session->rules.urrs);
    free(session);
}

static void *copy_over(void *old, const void *source, size_t size)
{
    return memcpy(must_realloc(old, max_u64(size, 1)), source, size);
}

void session_install(struct session_table *table, struct session *session,
                     const struct rules *rules)
{
    struct rules copy = *rules;

    for_each_key(table, session, release_key);
    copy.pdrs = copy_over(session->rules.pdrs, rules->pdrs, rules->pdr_count * sizeof *rules->pdrs);
    copy.fars = copy_over(session->rules.fars, rules->fars, rules->far_count * sizeof *rules->fars);
    copy.qers = copy_over(session->rules.qers, rules->qers, rules->qer_count * sizeof *rules->qers);
    copy.urrs = copy_over(session->rules.urrs, rules->urrs, rules->urr_count * sizeof *rules->urrs);
    session->rules = copy;
    for_each_key(table, session, map_put);
    if (rules->ue_ipv6.address.size)
        table->ipv6_lengths |= 1ULL << (64 - rules->ue_ipv6.length);
}

const struct pdr *session_conflict(const struct session_table *table, const struct session *owner,
                                   const struct rules *rules)
{
    for (const struct pdr *pdr = rules->pdrs; pdr < rules->pdrs + rules->pdr_count; pdr++) {
        const struct session *holders[] = {
            pdr->teid ? map_get(&table->by_teid, pdr->teid) : NULL,
            session_by_address(table, &pdr->ue_ipv4),
            session_by_address(table, &pdr->ue_ipv6.address),
        };

        for (size_t i = 0; i < ARRAY_SIZE(holders); i++)
            if (holders[i] && holders[i] != owner)
                return pdr;
    }
    return NULL;
}

struct session *session_by_address(const struct session_table *table,
                                   const struct ip_address *address)
{
    if (address->size != IPV6_SIZE)
        return address->size ? map_get(&table->by_ipv4, address_key(address, 32)) : NULL;

    /* One look-up for each prefix length in use, the longest first. */
    for (uint64_t lengths = table->ipv6_lengths; lengths; lengths &= lengths - 1) {
        unsigned length = 64 - (unsigned)__builtin_ctzll(lengths);
        struct session *session = map_get(&table->by_ipv6, address_key(address, length));

        if (session && session->rules.ue_ipv6.length == length)
            return session;
    }
    return NULL;
}

struct session *session_by_remote(const struct session_table *table, const struct tunnel *remote,
                                  struct far **far)
{
    struct session *session = map_get(&table->by_remote, remote_key(remote));

    for (size_t i = 0; session && i < session->rules.far_count; i++) {
        *far = &session->rules.fars[i];
        if (far_forwards_to_tunnel(*far) && tunnels_equal(&(*far)->remote, remote))
            return session;
    }
    return NULL;
}

void session_table_free(struct session_table *table)
{
    map_free(&table->by_seid);
    map_free(&table->by_teid);
    map_free(&table->by_ipv4);
    map_free(&table->by_ipv6);
    map_free(&table->by_remote);
}
