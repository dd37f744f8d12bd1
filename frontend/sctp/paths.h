/*
 * Multi-homing (RFC 9260 6.4) beneath usrsctp, which sees one path. Packets go where the peer last
 * sent data or an acknowledgement from. While an acknowledgement is overdue they go on every known
 * path, and SCTP drops the copies. So an address that the peer only named gets no more than that.
 */
#pragma once

#include "frontend/sctp/packet.h"

enum { MAX_PATHS = 6 };

struct sctp_endpoint;

struct paths {
    struct sctp_path all[MAX_PATHS]; /* the one in use comes first */
    size_t count;
    uint64_t unanswered_since; /* or 0 */
};

/* Returns an INIT or INIT ACK with the endpoint's addresses in it, using `room` if need be. */
struct bytes paths_offer(const struct sctp_endpoint *endpoint, struct bytes packet,
                         struct writer *room);
/* Takes the addresses from the peer's INIT or INIT ACK, and ignores other packets. */
void paths_learn(struct paths *paths, const struct sctp_endpoint *endpoint, struct bytes packet);
/* For a packet with the association's verification tag. */
void paths_hear(struct paths *paths, const struct sctp_path *path, struct bytes packet);
/* On how many paths, from the first, to send this packet. */
size_t paths_choose(struct paths *paths, struct bytes packet, uint64_t now_ms);
