/*
 * The user plane without its sockets and its clock: packets and the time go in through these
 * functions, and packets come out through callbacks, before the function returns.
 *
 * Several threads may be in gateway_set_clock and the functions that take GTP-U and SGi at once.
 * Every other function needs the gateway to itself.
 */
#pragma once

#include "common/config/config.h"
#include "common/wire/gtpu.h"
#include "common/wire/pfcp/pfcp.h"

enum {
    GATEWAY_MAX_PACKET = 9216,

    BUFFER_PER_SESSION = 128, /* packets */
    BUFFER_TOTAL = 16384,
    BUFFER_AGE_MS = 30000,

    REPORT_ATTEMPTS = 5,
    REPORT_RETRY_MS = 1000,
    REPORT_AGAIN_MS = 10000, /* the least time between two reports about an unchanged FAR */

    FINAL_REPORT_MS = 30000, /* how long the last usage reports of a URR can be had again */

    POLICER_BURST_MS = 250, /* a TCP sender that waits out a timeout loses none of its allowance */

    ECHO_ATTEMPTS = 5,
    ECHO_RETRY_MS = 3000,
    GTPU_ERRORS_PER_SECOND = 200,
    RESTART_QUIET_MS = 10000,
    ADVERTISE_AGAIN_MS = 6 * 3600 * 1000, /* a third of the router lifetime */
};

struct udp_peer {
    struct ip_address address;
    uint16_t port;
};

/* What a callback is given lasts only for the call, which must not enter the gateway again. */
struct gateway_setup {
    const struct config *config; /* outlives the gateway */
    uint32_t recovery_time;      /* as pfcp_time gives it */
    struct pfcp_instance instance;
    bool restarted; /* eNodeBs may still be using the tunnels of an earlier process */
    uint64_t now_ms;
    uint64_t (*wall_ms)(void); /* dates usage reports; with none, the gateway's clock does */
    uint32_t echo_ms;          /* between checks of a GTP-U peer; 0 for none */
    struct fast *fast;         /* outlives the gateway; NULL for no fast path */

    void *context;
    void (*send_pfcp)(void *context, const struct udp_peer *to, struct bytes message);
    void (*send_gtpu)(void *context, const struct udp_peer *to, const struct gtpu_message *message);
    void (*send_sgi)(void *context, struct bytes packet);
};

struct gateway_status {
    bool associated;
    size_t sessions;
    size_t tunnels; /* local TEIDs */
    size_t buffered_packets;
};

struct gateway *gateway_new(const struct gateway_setup *setup);
void gateway_free(struct gateway *gateway);

/* Moves the clock forward and runs what is due. Call it a few times a second, or more. */
void gateway_advance(struct gateway *gateway, uint64_t now_ms);
/* Only moves the clock. */
void gateway_set_clock(struct gateway *gateway, uint64_t now_ms);

void gateway_receive_pfcp(struct gateway *gateway, const struct udp_peer *from, struct bytes bytes);
void gateway_receive_gtpu(struct gateway *gateway, const struct udp_peer *from, struct bytes bytes);
/* The same, with the Type of Service or Traffic Class of the outer header. */
void gateway_receive_marked_gtpu(struct gateway *gateway, const struct udp_peer *from, uint8_t tos,
                                 struct bytes bytes);
void gateway_receive_sgi(struct gateway *gateway, struct bytes bytes);

/* Call it when the configuration, which was `former`, has been overwritten by a reload. */
void gateway_reload(struct gateway *gateway, const struct config *former);

struct gateway_status gateway_status(const struct gateway *gateway);

/* The gateway's own address in a pool of either family. */
struct ip_address gateway_address(const struct ip_prefix *pool);
/* The MTU of the SGi device: the largest of any APN. */
unsigned gateway_mtu(const struct config *config);
