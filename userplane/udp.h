/* A non-blocking UDP socket that receives and sends in batches, a system call for each. */
#pragma once

#include "userplane/gateway.h"

enum { UDP_BATCH = 64 };

struct udp_socket;

/* Logs and returns NULL on failure. `purpose` names the protocol in that message. */
struct udp_socket *udp_open(const char *purpose, const struct udp_peer *local, size_t largest);
void udp_close(struct udp_socket *udp);
int udp_descriptor(const struct udp_socket *udp);

/* Gives one batch to the gateway. A datagram over the largest size arrives cut short. */
void udp_receive(struct udp_socket *udp, struct gateway *gateway,
                 void (*deliver)(struct gateway *, const struct udp_peer *, struct bytes));

/* Room for the next datagram, which udp_queue then takes. A full batch is sent by itself. */
struct writer udp_writer(struct udp_socket *udp);
void udp_queue(struct udp_socket *udp, const struct udp_peer *to, const struct writer *datagram);
void udp_flush(struct udp_socket *udp);
