/* One queue of the TUN device. TCP crosses it in trains of up to 64 KB: see offload.h. */
#pragma once

#include "userplane/gateway.h"

struct sgi_queue;

/* `first` is the queue that was opened first, or NULL. Logs and returns NULL on failure. */
struct sgi_queue *sgi_open(const char *device, bool several, const struct sgi_queue *first);
void sgi_close(struct sgi_queue *queue);
/* -1 for a queue that only sends, because a persistent device was made with just one. */
int sgi_descriptor(const struct sgi_queue *queue);

/* Gives one batch to the gateway. Logs and returns false when the device is gone. */
bool sgi_receive(struct sgi_queue *queue, struct gateway *gateway);
/* The packet may wait for sgi_flush. */
void sgi_send(struct sgi_queue *queue, struct bytes packet);
void sgi_flush(struct sgi_queue *queue);
