/* A UDP socket that moves many datagrams to a system call. */
#pragma once

#include <event2/event.h>

#include "common/base/counter.h"
#include "common/config/peers.h"

enum { MAX_DATAGRAM_SIZE = 16384 }; /* that is received */

struct udp_socket;

struct udp_setup {
    struct event_base *loop;
    const char *protocol; /* for the log */
    struct endpoint local;
    void (*receive)(void *context, const struct endpoint *from, struct bytes datagram);
    void *context;
    struct counter *too_large;
    struct counter *unsent;
};

/* Logs and returns NULL on failure. */
struct udp_socket *udp_socket_open(const struct udp_setup *setup);
/* Copies the datagram. It leaves at the next flush, or sooner. */
void udp_socket_send(struct udp_socket *udp, const struct endpoint *to, struct bytes datagram);

/* Both take NULL. */
void udp_socket_flush(struct udp_socket *udp);
void udp_socket_close(struct udp_socket *udp);
