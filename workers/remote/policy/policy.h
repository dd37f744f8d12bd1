/*
 * Gx, S9, Rx and Gy on the wire. A link ties one Diameter session, or one subsession of S9, to the
 * number that the typed messages know it by.
 *
 *     P-GW ── Gx ── PCRF ── S9 ── home PCRF
 *      │             │
 *      Gy ── OCS     Rx ── P-CSCF
 */
#pragma once

#include "workers/step.h"

enum { MAX_LINKS = 24, MAX_OWED_ANSWERS = 4 };

/* What this core is on a link. In stored records. */
enum link_role { GX_CLIENT = 1, S9_CLIENT, GX_SERVER, S9_SERVER, RX_SERVER, GY_CLIENT };

struct policy_link {
    enum link_role role; /* 0 in a free slot */
    uint8_t handle;      /* the `lbi`, `call` or `account` of its typed messages */
    struct bytes session_id;
    uint32_t subsession;
    struct bytes host; /* the peer's; a client learns it from the first answer */
    struct bytes realm;
    bool open;              /* its first request has been granted */
    uint32_t next_number;   /* a client's CC-Request-Number */
    struct bytes apn;       /* as text */
    struct ip_address ipv4; /* the UE's */
    struct ip_address ipv6;
    struct bytes definitions; /* see definitions.c */
    uint64_t qos_digest;      /* of the session's QoS, as a server last sent it */
    uint8_t reinstalls;       /* answers to a client's reports that brought rules, in a row */
    uint64_t expires_ms;      /* of a call that was aborted, and awaits its end */
    uint8_t triggers;         /* see triggers.c */
    struct bytes unknown;
};

/* A peer's request that awaits decisions. */
struct owed_answer {
    struct bytes stub;
    uint64_t argument;
    uint64_t frontend;
    uint32_t awaited; /* a bit for each link's slot */
    uint32_t result;
    struct bytes avps; /* so far */
    struct bytes unknown;
};

struct policy_ue {
    struct policy_link links[MAX_LINKS];
    struct owed_answer owed[MAX_OWED_ANSWERS];
    struct bytes unknown;
};

extern const struct schema policy_ue_schema;
extern const struct proxy policy_proxy;

/* Whether the peer chose its Session-Id. */
static inline bool link_serves(const struct policy_link *link)
{
    return link->role == GX_SERVER || link->role == S9_SERVER || link->role == RX_SERVER;
}
