/*
 * What a network card would do for the TUN device. The kernel hands over many TCP segments under
 * one header, with the checksum unfinished, and takes them in that form too; so its stack runs
 * once for a whole train. The gateway only ever sees plain packets.
 */
#pragma once

#include <linux/virtio_net.h>

#include "common/base/bytes.h"

/* As it is read from the device and written to it. */
struct offload_frame {
    struct virtio_net_hdr header;
    uint8_t packet[65536 + 40];
};

/* Delivers the packets in a frame of `size` bytes. Returns how many: 0 if it makes no sense. */
size_t offload_split(struct offload_frame *frame, size_t size,
                     void (*deliver)(void *context, struct bytes packet), void *context);

/* A zeroed one is empty. */
struct offload_train {
    size_t count;
    size_t size;
    struct offload_frame frame;
};

/* An empty train takes any packet that the gateway sends; another, only its next TCP segment. */
bool offload_join(struct offload_train *train, struct bytes packet);
/* Empties the train. The frame lasts until the next packet joins. */
struct bytes offload_finish(struct offload_train *train);
