/*
 * A session is one PDN connection: its rules, and the packets that wait for an idle UE. The table
 * finds it by SEID, by local TEID, by UE address and by the far end of a tunnel.
 */
#pragma once

#include <sys/queue.h>

#include "common/base/map.h"
#include "common/config/config.h"
#include "common/wire/pfcp/pfcp.h"

struct pdr {
    uint16_t id;
    uint8_t direction; /* FILTER_UPLINK or FILTER_DOWNLINK */
    bool has_filter;
    uint32_t teid; /* 0 for packets from SGi */
    uint32_t precedence;
    uint32_t far_id;
    uint32_t qer_id; /* 0 for none */
    uint32_t urr_id; /* likewise */
    struct ip_address ue_ipv4;
    struct ip_prefix ue_ipv6;
    struct packet_filter filter;
};

struct far {
    uint32_t id;
    uint8_t action;
    bool to_access;
    uint8_t dscp;             /* of the outer header */
    struct tunnel remote;     /* absent for SGi */
    uint64_t silent_until_ms; /* no report about it goes out before then */
};

struct qer {
    uint32_t id;
    uint8_t closed_gates;     /* a set of enum filter_direction */
    struct bit_rates maximum; /* 0 is unlimited */
    uint64_t full_at_ns[2];   /* when each token bucket is full again: downlink, uplink */
    uint64_t *shared;         /* if set, the fast path has the buckets: these two stand for those */
};

/* A report holds what the running totals have gained since `reported`. */
struct urr {
    uint32_t id;
    uint32_t time_threshold;    /* seconds; 0 for none */
    uint64_t volume_threshold;  /* bytes, both ways together; 0 for none */
    struct pfcp_usage counted;  /* the running totals, unless they are `shared` */
    struct pfcp_usage *shared;  /* with the fast path */
    struct pfcp_usage reported; /* the running totals at the last report */
    uint32_t next_sequence;
    uint32_t start_time;      /* of the measurement, as pfcp_time gives it; 0 until installed */
    uint64_t start_ms;        /* the same on the gateway's clock */
    uint64_t review_at_bytes; /* when the totals reach this, the threshold may have been reached */
    struct pfcp_usage_report unacknowledged; /* absent when it has no trigger */
    uint64_t repeat_at_ms;
    uint64_t quota_end_bytes; /* of the totals; UINT64_MAX for no quota */
    uint64_t quota_end_ms;    /* on the gateway's clock; likewise */
    uint32_t exhausted;       /* the quotas that are used up, as a set of enum pfcp_trigger */
    uint32_t exhaustion_reported;
};

/* Checked as a whole: the rules that a PDR names exist, and PDRs agree on the UE's addresses. */
struct rules {
    struct pdr *pdrs; /* in order of precedence */
    struct far *fars;
    struct qer *qers;
    struct urr *urrs;
    size_t pdr_count;
    size_t far_count;
    size_t qer_count;
    size_t urr_count;
    struct pfcp_bar bar;
    struct ip_address ue_ipv4;
    struct ip_prefix ue_ipv6;
    const struct apn_config *apn; /* blank when the configuration has no such APN */
};

/* A request's place in the order in which one frontend sent them. */
struct request_mark {
    uint32_t association; /* counts the Association Setups */
    uint32_t sequence;
    uint64_t at_ms;
};

TAILQ_HEAD(held_packets, held_packet);
TAILQ_HEAD(session_queue, session);

struct session {
    uint64_t seid;
    struct rules rules;
    _Atomic uint64_t advertise_at_ms;
    struct held_packets held;
    size_t held_count;
    uint64_t extended_until_ms; /* extended buffering (TS 29.244 5.2.4.2) */
    uint16_t extended_count;
    uint32_t drops_urr; /* that has a Dropped DL Traffic Threshold, for the whole session */
    uint32_t drops_threshold;
    uint32_t drops; /* by the buffer, since it began to be used */
    bool drops_reported;
    struct request_mark last_request;

    /* usage.c */
    struct session_queue *_Atomic review_queue; /* where it waits; NULL for nowhere */
    TAILQ_ENTRY(session) in_review_queue;
    uint64_t review_at_ms;
};

struct session_table {
    struct map by_seid;
    struct map by_teid;
    struct map by_ipv4;
    struct map by_ipv6;    /* by the start of the prefix */
    uint64_t ipv6_lengths; /* bit n: some prefix has been 64 - n bits long */
    struct map by_remote;
};

struct far *rules_find_far(const struct rules *rules, uint32_t id);
struct pdr *rules_find_pdr(const struct rules *rules, uint32_t id);
struct qer *rules_find_qer(const struct rules *rules, uint32_t id);
struct urr *rules_find_urr(const struct rules *rules, uint32_t id);

/* With no rules yet. */
struct session *session_add(struct session_table *table, uint64_t seid);
/* Its buffer is empty. */
void session_remove(struct session_table *table, struct session *session);
/* Copies the rules, in which session_conflict has found nothing. */
void session_install(struct session_table *table, struct session *session,
                     const struct rules *rules);
/* A PDR whose TEID or UE address belongs to a session other than `owner`, or NULL. */
const struct pdr *session_conflict(const struct session_table *table, const struct session *owner,
                                   const struct rules *rules);

struct session *session_by_address(const struct session_table *table,
                                   const struct ip_address *address);
/* The session that forwards to that tunnel, and its FAR. */
struct session *session_by_remote(const struct session_table *table, const struct tunnel *remote,
                                  struct far **far);

/* The table is empty. */
void session_table_free(struct session_table *table);

/* An S-GW-U passes packets between tunnels, and knows nothing of the UE's addresses or link. */
static inline bool rules_only_relay(const struct rules *rules)
{
    return !rules->ue_ipv4.size && !rules->ue_ipv6.address.size;
}

static inline bool far_forwards_to_tunnel(const struct far *far)
{
    return far->action == PFCP_FORWARD && far->remote.address.size;
}

/* From one eNodeB to another, during a handover (TS 23.401 5.5.1.2). */
static inline bool pdr_forwards_indirectly(const struct rules *rules, const struct pdr *pdr)
{
    return pdr->direction == FILTER_UPLINK && rules_find_far(rules, pdr->far_id)->to_access;
}

/* Packets pass while the totals are below this. */
static inline uint64_t urr_stop_at_bytes(const struct urr *urr)
{
    return urr->exhausted ? 0 : urr->quota_end_bytes;
}

static inline bool tunnels_equal(const struct tunnel *a, const struct tunnel *b)
{
    return a->teid == b->teid && ip_equal(&a->address, &b->address);
}
