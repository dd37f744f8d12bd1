/*
 * RFC 6733 6.1. The peer that Destination-Host names comes first. The others must lead to the
 * realm and speak the application; if the request names a host, they must also be agents.
 */
#include <strings.h>

#include "frontend/state.h"

bool diameter_names_equal(struct bytes name, const char *text)
{
    return name.size && name.size == strlen(text) &&
           strncasecmp((const char *)name.data, text, name.size) == 0;
}

static bool lists_realm(const struct diameter_peer_config *peer, struct bytes realm)
{
    for (size_t i = 0; i < peer->realm_count; i++)
        if (strcmp(peer->realms[i].text, "*") == 0 ||
            diameter_names_equal(realm, peer->realms[i].text))
            return true;
    return false;
}

struct destination {
    unsigned application;
    struct bytes host;
    struct bytes realm;
};

static bool leads_to(const struct diameter_peer_config *peer, const struct diameter_link *link,
                     const struct destination *to)
{
    bool in_realm = diameter_names_equal(to->realm, link->realm.text);

    if (link->relays)
        return in_realm || lists_realm(peer, to->realm);
    return link->applications & to->application &&
           (lists_realm(peer, to->realm) || (in_realm && !to->host.size));
}

/* The least wins. Peers that are equal share the subscribers, each of whom stays with one. */
static uint64_t rank(const struct frontend *frontend, size_t peer, bool is_named, subject_t subject)
{
    uint64_t is_shunned = frontend->now < frontend->diameter.shunned_until[peer];
    uint64_t priority = frontend->config->diameter.peers[peer].priority;

    return is_shunned << 42 | (uint64_t)!is_named << 41 | priority << 33 |
           (uint64_t)frontend->diameter.links[peer].relays << 32 |
           (uint32_t)hash_u64(subject * MAX_DIAMETER_PEERS + peer);
}

size_t diameter_route(const struct frontend *frontend, const struct diameter_message *request,
                      subject_t subject, uint32_t tried)
{
    struct destination to = {diameter_application_bit(request->application),
                             avp_find(request->avps, AVP_DESTINATION_HOST).bytes,
                             avp_find(request->avps, AVP_DESTINATION_REALM).bytes};
    uint64_t best_rank = UINT64_MAX;
    size_t best = NO_ROUTE;

    for (size_t peer = 0; peer < frontend->diameter.peer_count; peer++) {
        const struct diameter_peer_config *config = &frontend->config->diameter.peers[peer];
        const struct diameter_link *link = &frontend->diameter.links[peer];
        bool is_named = diameter_names_equal(to.host, config->identity.text);

        if (!link->open || tried >> peer & 1 || !(is_named || leads_to(config, link, &to)))
            continue;

        uint64_t own_rank = rank(frontend, peer, is_named, subject);

        if (own_rank < best_rank) {
            best_rank = own_rank;
            best = peer;
        }
    }
    return best;
}
