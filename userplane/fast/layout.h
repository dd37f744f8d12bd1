/*
 * The maps that the daemon and the kernel program share. They outlive a daemon, so any change here
 * or in `struct ledger` needs a new FAST_LAYOUT: a daemon that finds another one starts afresh.
 */
#pragma once

#include "userplane/fast/digest.h"

enum {
    FAST_LAYOUT = 3,
    FAST_ENTRIES = 1 << 19, /* one for each bearer, and one for each address of a UE */
    FAST_FILTER_LISTS = 1 << 16,
    FAST_FILTERS = 16, /* in a list */
    FAST_PEERS = 1 << 14,
    FAST_POOLS = 32,
    FAST_PREFIX_LENGTHS = 4,
    FAST_LARGEST_PACKET = 9216,
    FAST_BURST_NS = 250000000,
    FAST_REVIEWS = 1 << 16,
    FAST_PAGES = 256,
    FAST_PAGE_METERS = 4096,
    FAST_LEDGER_WORDS = 28,
};

enum fast_way { FAST_DOWN, FAST_UP, FAST_WAYS };

/* What became of a packet, and the index of its counter. A rule names one as its action. */
enum fast_fate {
    FAST_TO_DAEMON,
    FAST_FORWARDED,
    FAST_HELD, /* for the daemon's buffer, or behind what is in it */
    FAST_DROPPED_BY_RULE,
    FAST_GATED,
    FAST_NO_QUOTA,
    FAST_POLICED,
    FAST_WRONG_SOURCE,
    FAST_WRONG_BEARER,
    FAST_FAILED,
    FAST_FATES,
};

/* Each CPU has its own. */
struct fast_counters {
    __u64 packets[FAST_WAYS][FAST_FATES];
    __u64 bytes[FAST_WAYS]; /* forwarded */
};

/* The first 64 bits of a prefix, in host order. IPv4 is in the upper half. */
struct fast_prefix {
    __u64 bits;
    __u64 mask;
};

struct fast_settings {
    __u32 layout;
    __u32 program;  /* the id of the one on SGi, by which stale pins are told */
    __be32 address; /* of S1-U */
    __u32 sgi;      /* these three are interface indexes */
    __u32 cutter_in;
    __u32 cutter_out;
    __u32 peer_recovery_time;
    __u32 pool_count;
    bool paused;
    bool has_xdp;
    __u8 xdp_note[6];        /* a secret: the source address of the frames that XDP has unwrapped */
    bool sgi_was_persistent; /* before any daemon made it so */
    __u8 prefix_lengths[FAST_PREFIX_LENGTHS]; /* that IPv6 UEs have; 0 ends them */
    struct fast_prefix pools[FAST_POOLS];
};

/* A PDR with its FAR, QER and URR folded in. Meters are numbered from 1; 0 is none. */
struct fast_rule {
    __u8 fate;
    __u8 way;
    __u8 dscp;
    __be32 peer; /* 0 for SGi */
    __be32 teid;
    __u32 usage_meter;
    __u32 rate_meter;
    __u64 rate; /* bits a second */
};

struct fast_end {
    __be32 address[4];
    __be32 mask[4];
    __u16 low_port;
    __u16 high_port; /* 0 for any port */
};

/* As struct packet_filter: 0 matches anything. */
struct fast_filter {
    struct fast_end ue;
    struct fast_end remote;
    __u32 spi;
    __u32 flow_label;
    __u8 version;
    __u8 protocol;
    __u8 tos;
    __u8 tos_mask;
    struct fast_rule rule;
};

/* Never changed: an entry gets a new list, so that no packet meets half of an update. */
struct fast_filters {
    __u32 key; /* as in an entry */
    __u32 count;
    struct fast_filter items[FAST_FILTERS];
};

/* All the PDRs of one tunnel, or of one UE address. */
struct fast_entry {
    struct fast_key key; /* the kernel may reuse an element that a packet is still reading */
    __u64 seid;
    __u32 filters;     /* the key of a list that comes before `rule`; 0 for none */
    __u32 queue_meter; /* for the downlink */
    bool is_anchor;    /* the session has UE addresses: this is its P-GW */
    bool relays;       /* from a tunnel into another */
    bool isolates;
    __u32 ipv4; /* what a tunnel's packets may have as their source, in host order */
    struct fast_prefix ipv6;
    struct fast_rule rule;
};

/* The way to the far end of tunnels. */
struct fast_peer {
    __u32 device; /* 0 if only the kernel's own stack can get there */
    __u32 mtu;
    __be32 next_hop;
};

struct fast_volume {
    __u64 bytes;
    __u64 packets;
};

/* Two cache lines that both sides write, for one URR, one QER and the queue of a session. */
struct fast_meter {
    struct fast_volume uplink; /* these two are a struct pfcp_usage */
    struct fast_volume downlink;
    __u64 review_at_bytes; /* the packet that reaches this puts the meter in `reviews` */
    __u64 full_at_ns[FAST_WAYS];
    __u64 queue;         /* unless 0, downlink packets go to the daemon, and each adds 1 */
    __u64 stop_at_bytes; /* the quota: from here on, packets are dropped */
    union fast_digest digest;
};

/* The program never reads the ledgers, so they stay out of its way. */
struct fast_page {
    struct fast_meter meters[FAST_PAGE_METERS];
    __u64 ledgers[FAST_PAGE_METERS][FAST_LEDGER_WORDS];
};
