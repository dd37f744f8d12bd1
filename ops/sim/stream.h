/*
 * Numbered UDP datagrams from the host to a UE, which sends each one back. The simulation fails if
 * one arrives twice or out of order. One stream may be open at a time.
 */
#pragma once

#include "ops/sim/sim.h"

struct stream {
    uint32_t sent, received;
    uint32_t written_off; /* see stream_write_off */

    /* Private. */
    struct sim *sim;
    struct radio_ue *ue;
    struct ip_address address;
    struct host_socket *host;
    struct event *tick;
    uint32_t next_number;
    bool is_disordered;
};

void stream_open(struct stream *stream, struct sim *sim, struct radio_ue *ue);
void stream_close(struct stream *stream);

void stream_send(struct stream *stream, unsigned count);
/* Goes on sending while the loop turns, until stream_check. */
void stream_flow(struct stream *stream);
/* The last `count` that were sent must never arrive. */
void stream_write_off(struct stream *stream, unsigned count);
/* Waits until all the others have reached the UE and come back. */
void stream_check(struct stream *stream);
