/*
 * The threads of the socket path. Each has a GTP-U socket and a queue of the TUN device, takes a
 * batch from each in turn, and sends all that came of it. They share the gateway under a read
 * lock, held for a batch; whoever changes the gateway pauses them. So nothing is in flight during
 * a change, and an End Marker really is the last packet of its tunnel.
 */
#pragma once

#include "userplane/gateway.h"

struct forwarders;

/* Opens the sockets and the device. Logs and returns NULL on failure. */
struct forwarders *forwarders_open(const struct config *config);
bool forwarders_start(struct forwarders *forwarders, struct gateway *gateway);
void forwarders_close(struct forwarders *forwarders);

/* Between these the caller has the gateway to itself. Resuming sends what it has queued. */
void forwarders_pause(struct forwarders *forwarders);
void forwarders_resume(struct forwarders *forwarders);

/* While they are paused: sends what is queued, and says whether no packet waits for them. */
bool forwarders_are_idle(void *forwarders);

/* A descriptor of the TUN device. */
int forwarders_tun(const struct forwarders *forwarders);
/* Stops the kernel joining G-PDUs into trains, which the fast path cannot take apart. */
void forwarders_refuse_trains(struct forwarders *forwarders);

/* Someone has deleted the TUN device. The next process creates it again. */
bool forwarders_failed(const struct forwarders *forwarders);

/* The gateway's callbacks, for a forwarder or for the thread that has paused them. */
void forwarders_send_gtpu(void *unused, const struct udp_peer *to,
                          const struct gtpu_message *message);
void forwarders_send_sgi(void *unused, struct bytes packet);
