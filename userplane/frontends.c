/*
 * The frontends that have set up an association. They stand for one control plane: any of them
 * may change any session, and any of them will do for a report.
 */
#include "userplane/state.h"

/* A frontend sends two heartbeats a second. */
enum { FRESH_MS = 1500 };

struct frontend_peer *frontends_find(struct gateway *gateway, const struct ip_address *address)
{
    FOR_EACH (peer, gateway->frontends)
        if (ip_equal(&peer->address, address))
            return peer;
    return NULL;
}

/* When the table is full, the one that has been silent the longest makes room. */
void frontends_associate(struct gateway *gateway, const struct ip_address *address,
                         uint32_t sequence)
{
    struct frontend_peer *place = frontends_find(gateway, address);

    if (!place) {
        place = gateway->frontends;
        FOR_EACH (peer, gateway->frontends)
            if (place->address.size && (!peer->address.size || peer->heard_ms < place->heard_ms))
                place = peer;
    }
    *place = (struct frontend_peer){
        *address, gateway->now_ms, {++gateway->associations, sequence, gateway->now_ms}};
}

struct ip_address frontends_pick(const struct gateway *gateway, const struct ip_address *tried)
{
    const struct frontend_peer *best = NULL;

    FOR_EACH (peer, gateway->frontends) {
        if (!peer->address.size || ip_equal(&peer->address, tried))
            continue;
        if (!best || peer->heard_ms > best->heard_ms)
            best = peer;
    }
    return best && (!tried->size || gateway->now_ms - best->heard_ms < FRESH_MS) ? best->address
                                                                                 : *tried;
}
