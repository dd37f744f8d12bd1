/*
 * A UE's packets. It answers pings, and counts what arrives: see its counters, those of each
 * bearer, and radio_observer.packet_received. An idle UE holds a few packets while it asks for
 * service. Each function is false if the UE has no PDN connection or address for the job.
 */
#pragma once

#include "ops/radio/ue.h"

enum { MAX_UPLINK_PAYLOAD = 9000 };

/* Only `to` is needed. */
struct uplink {
    struct ip_address to;
    uint8_t pdn;            /* its default EBI; else the first with an address of that family */
    uint8_t forced_ebi;     /* else the TFTs choose */
    struct ip_address from; /* a forged source, or one from a delegated prefix */
    uint8_t tos;
    uint16_t from_port, to_port; /* UDP */
    struct bytes payload;
};

/* The answer raises count.ping_replies. */
bool ue_ping(struct radio_ue *ue, const struct ip_address *to);
bool ue_send_ping(struct radio_ue *ue, const struct uplink *uplink);
bool ue_send_udp(struct radio_ue *ue, const struct uplink *uplink);

/* Any IP packet. With a `forced_ebi` of 0 the TFTs choose its bearer. */
void ue_send_packet(struct radio_pdn *pdn, uint8_t forced_ebi, struct bytes packet);

/*
 * The UE is busy until the answer has filled in the radio_pdn, or five tries have failed. A new PDN
 * connection starts router discovery, and DHCPv4 if NAS gave it 0.0.0.0, by itself.
 */
enum pdn_query {
    QUERY_ROUTER = 1 << 0,
    QUERY_DHCPV4 = 1 << 1,
    QUERY_DHCPV6_INFORMATION = 1 << 2,
    QUERY_DHCPV6_PREFIX = 1 << 3,
};

bool ue_query(struct radio_ue *ue, uint8_t default_ebi, enum pdn_query query);
