/*
 * The proxy for MMEs, S-GWs and P-GWs that are not this core's, on S11, S5/S8 and S10.
 *
 * A link is one of this core's control TEIDs, and lives as long as the context behind it. A
 * transaction is a peer's request: open until the local function has answered, and then kept with
 * its reply for as long as the peer may repeat it. This core's own requests are exchanges.
 */
#pragma once

#include "workers/step.h"

/* Which of this core's functions speaks, and on which interface. In stored records. */
enum gtp_side { MME_ON_S11 = 1, SGW_ON_S11, SGW_ON_S5, PGW_ON_S5, MME_ON_S10 };

struct gtp_end {
    enum gtp_side side;
    uint8_t sgw; /* which of the record's S-GWs */
    uint8_t lbi; /* only on S5 */
};

/* An MME has one link to each peer, and a gateway one for each end. */
struct gtp_link {
    uint32_t teid; /* 0 in a free slot */
    struct gtp_end end;
    struct tunnel peer;   /* absent while that is a function of this core */
    struct tunnel former; /* the peer before it, which may still have to clear up */
    uint64_t since_ms;    /* when the peer got its context; 0 if it has none */
    uint64_t used_ms;
    uint16_t lbis;   /* of the sessions that the MME has asked this S-GW for */
    uint8_t awaited; /* exchanges */
    struct bytes unknown;
};

struct gtp_transaction {
    uint8_t type; /* of the request; 0 in a free slot */
    uint32_t sequence;
    uint64_t digest;
    struct endpoint source;
    uint64_t frontend;
    uint64_t argument; /* of its event */
    uint64_t began_ms;
    struct timer timer;
    bool is_answered;
    struct bytes reply; /* empty if an exchange carries it */

    /* Only while it is open. */
    enum gtp_side side;
    uint32_t teid; /* of its link, if it has one */
    struct tunnel from;
    uint8_t lbi;
    uint8_t pti;
    uint8_t reference;
    bool forwards_directly;
    bool may_carry;   /* its response may have a request piggybacked on it */
    uint16_t removed; /* bit n is EBI n */
    struct bytes parts;
    struct bytes unknown;
};

enum { MAX_GTP_LINKS = 24, MAX_GTP_TRANSACTIONS = 24 };

struct gtp_ue {
    uint32_t teid_block; /* even; 0 when there are no links */
    uint8_t next_teid;
    uint8_t last_reference;
    bool has_transactions;
    struct gtp_link links[MAX_GTP_LINKS];
    struct gtp_transaction transactions[MAX_GTP_TRANSACTIONS];
    struct bytes unknown;
};

extern const struct schema gtp_ue_schema;
extern const struct proxy gtp_proxy;

/* What the proxy may know of the functions' own sections. */
struct gtp_contexts {
    const void *record;
    /* NULL when there is no context. Otherwise, of a gateway, the peer that it has now. */
    const struct tunnel *(*peer)(const void *record, struct gtp_end end);
};

/* Ends every step: links follow their contexts, and go with them. */
void gtp_tidy(struct step *step, struct gtp_ue *gtp, const struct gtp_contexts *contexts);
