/*
 * A non-blocking UDP socket that receives and sends in batches, a system call for each. Datagrams
 * of one size and one peer also cross the kernel's stack together, as a train (GSO and GRO).
 */
#pragma once

#include "userplane/gateway.h"

enum { UDP_BATCH = 64 };

struct udp_socket;

struct datagram {
    struct udp_peer from;
    uint8_t tos;
    struct bytes bytes;
};

/*
 * Logs and returns NULL on failure. `purpose` names the protocol in that message. Sockets that are
 * `shared` have the same port, and the kernel gives each peer's datagrams to one of them.
 */
struct udp_socket *udp_open(const char *purpose, const struct udp_peer *local, bool shared);
void udp_close(struct udp_socket *udp);
int udp_descriptor(const struct udp_socket *udp);
/* Turns GRO off. */
void udp_refuse_trains(struct udp_socket *udp);

/* Takes a batch from the kernel, in place of the last. udp_next then gives it out. */
void udp_receive(struct udp_socket *udp);
bool udp_next(struct udp_socket *udp, struct datagram *datagram);

/* Room for the next datagram, which udp_queue then takes. A full batch is sent by itself. */
struct writer udp_writer(struct udp_socket *udp);
void udp_queue(struct udp_socket *udp, const struct udp_peer *to, uint8_t tos,
               const struct writer *datagram);
void udp_flush(struct udp_socket *udp);
