/*
 * A gateway on a virtual clock, with the test as its frontend, its eNodeB and its SGi.
 *
 * UE number N has SEID N, the addresses 10.45.0.N and 2001:db8:0:N00::/56 (N in hexadecimal),
 * the uplink TEID UPLINK_TEID + N and the downlink TEID DOWNLINK_TEID + N.
 */
#pragma once

#include "support/packets.h"

#include "userplane/gateway.h"

enum { UPLINK_TEID = 0x1000, DOWNLINK_TEID = 0x2000, UPLINK_FAR = 1, DEFAULT_FAR = 5 };
enum { CORE_TEID = 0x5000, AMBR_QER = 1, DEFAULT_URR = 7 };
enum { DEFAULT_UPLINK_PDR = 1, DEFAULT_DOWNLINK_PDR = 2 };

struct rig_datagram {
    struct udp_peer to;
    struct bytes bytes;
    uint8_t tos;
};

/* What the gateway has sent and the test has not taken yet. */
struct rig_queue {
    struct rig_datagram items[1024];
    size_t count;
};

extern struct userplane_rig {
    struct config config;
    struct gateway *gateway;
    uint64_t now_ms;
    struct udp_peer frontend;
    struct udp_peer enb;
    uint32_t sequence;
    struct rig_queue pfcp, gtpu, sgi;
} up;

/* A new gateway in place of any earlier one, with no association. */
void up_boot(bool restarted);
void up_associate(uint32_t recovery_time);
/* Both of those. */
void up_start(void);
/* The same with path supervision, which is otherwise off. */
void up_start_with_echo(uint32_t echo_ms);
void up_wait(uint64_t ms);

struct bytes up_take(struct rig_queue *queue);
/* Its lists last until the next call. */
struct pfcp_message up_take_pfcp(void);
/* The payload of the next G-PDU, which has to be for that TEID of the eNodeB. */
struct bytes up_take_downlink(uint32_t teid);
/* How far a counter has moved since the last call for it, or since the start. */
uint64_t up_counted(const char *name);

/* Numbers the request, and returns the response. */
struct pfcp_message up_ask(struct pfcp_message request);

struct rig_session {
    struct pfcp_pdr pdrs[2]; /* uplink, downlink */
    struct pfcp_far fars[2];
    struct pfcp_qer qer; /* these two are sent if they have an id */
    struct pfcp_urr urr;
};

struct pfcp_far up_far(uint32_t id, uint8_t action, uint32_t teid);
struct rig_session up_session(unsigned ue, enum pdn_type type, uint8_t downlink_action);
/* The same for IPv4 and IPv6, with an open, unlimited QER and a URR with no thresholds. */
struct rig_session up_metered_session(unsigned ue, uint8_t downlink_action);
/* At an S-GW-U: the P-GW-U sends to CORE_TEID + N, and receives at `pgw`. */
struct rig_session up_relay_session(unsigned ue, struct tunnel pgw, uint8_t downlink_action);
struct pfcp_message up_establishment(uint64_t seid, const struct rig_session *session);
/* These two have to succeed. */
void up_establish(unsigned ue, enum pdn_type type, uint8_t downlink_action);
void up_update_far(unsigned ue, struct pfcp_far far);

void up_send_uplink(uint32_t teid, struct bytes packet);
