/* What describes a PDN connection and its bearers on every interface (TS 23.401 4.7). */
#pragma once

#include "common/base/ip.h"

enum { EBI_FIRST = 5, EBI_LAST = 15, MAX_BEARERS = EBI_LAST - EBI_FIRST + 1 };

/* Numbered as in NAS and GTP, which makes them a bit set too. */
enum pdn_type { PDN_IPV4 = 1, PDN_IPV6 = 2, PDN_IPV4V6 = 3 };

/* Bits a second. */
struct bit_rates {
    uint64_t uplink;
    uint64_t downlink;
};

struct arp {
    uint8_t priority; /* 1 is the highest, 15 the lowest */
    bool may_preempt;
    bool preemptable;
};

static inline bool bit_rates_equal(struct bit_rates a, struct bit_rates b)
{
    return a.uplink == b.uplink && a.downlink == b.downlink;
}

static inline bool arp_equal(struct arp a, struct arp b)
{
    return a.priority == b.priority && a.may_preempt == b.may_preempt &&
           a.preemptable == b.preemptable;
}

struct bearer_qos {
    uint8_t qci;
    struct arp arp;
    struct bit_rates maximum;    /* GBR bearers only */
    struct bit_rates guaranteed; /* GBR bearers only */
};

/* TS 23.203 table 6.1.7. */
static inline bool qci_is_gbr(uint8_t qci)
{
    return (qci >= 1 && qci <= 4) || (qci >= 65 && qci <= 67) || (qci >= 71 && qci <= 76) ||
           (qci >= 82 && qci <= 85);
}

/* One end of a GTP tunnel. It is absent when its address is. */
struct tunnel {
    struct ip_address address;
    uint32_t teid;
};

/* Numbered as in TS 24.008 10.5.6.12, which makes them a bit set too. */
enum filter_direction { FILTER_DOWNLINK = 1, FILTER_UPLINK = 2, FILTER_BOTH_WAYS = 3 };

/* 0 to 0 is any port. */
struct port_range {
    uint16_t low;
    uint16_t high;
};

/* One packet filter of a TFT. "Local" is the UE's side. A zeroed component matches anything. */
struct packet_filter {
    uint8_t id; /* 0 to 15, unique within its bearer */
    uint8_t direction;
    uint8_t precedence; /* the lowest is tried first; unique within its PDN connection */
    struct ip_prefix remote;
    struct ip_prefix local;
    uint8_t protocol;
    struct port_range local_ports;
    struct port_range remote_ports;
    uint32_t spi;
    uint8_t tos;
    uint8_t tos_mask;
    uint32_t flow_label;
};

enum { MAX_FILTERS = 15 }; /* in one TFT */

enum { MAX_RULE_FILTERS = 4, MAX_RULE_NAME = 31 };

/* A PCC rule (TS 23.203 6.3): the packets that match any of its filters get its QoS. */
struct pcc_rule {
    char name[MAX_RULE_NAME + 1];
    uint32_t precedence; /* the lowest is tried first */
    struct bearer_qos qos;
    bool closed;        /* its gate: the packets are dropped */
    uint8_t closed_way; /* or only those of this enum filter_direction */
    uint8_t filter_count;
    struct packet_filter filters[MAX_RULE_FILTERS]; /* the P-GW gives out ids and precedences */
};

/* Its gate, as a set of enum filter_direction. */
static inline uint8_t rule_closed_ways(const struct pcc_rule *rule)
{
    return rule->closed ? FILTER_BOTH_WAYS : rule->closed_way;
}

static inline void rule_close(struct pcc_rule *rule, uint8_t ways)
{
    rule->closed = ways == FILTER_BOTH_WAYS;
    rule->closed_way = rule->closed ? 0 : ways;
}
