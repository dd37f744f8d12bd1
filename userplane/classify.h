/* Which PDR takes a packet (TS 29.244 5.2.1). */
#pragma once

#include "common/wire/packet.h"
#include "userplane/session.h"

/*
 * Only a datagram's first fragment has ports, so its PDR is remembered for the rest. A later
 * fragment that finds nothing here is matched on what it does have.
 */
struct fragment_memory {
    _Atomic uint64_t slots[4096]; /* 48 bits that stand for the datagram, then the PDR's id */
};

/* `teid` is the tunnel that the packet came from, and 0 for SGi. */
const struct pdr *classify(struct fragment_memory *memory, const struct session *session,
                           uint32_t teid, const struct packet *packet);

/* Whether some PDR of the tunnel allows that source address (TS 23.401 4.3.3.3). */
bool source_is_allowed(const struct session *session, uint32_t teid,
                       const struct ip_address *source);

/* The downlink PDR with no filter, or else the last one; NULL if there is none. */
const struct pdr *default_bearer(const struct session *session);
