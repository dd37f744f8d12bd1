#include "userplane/sgi.h"

#include <errno.h>
#include <liburing.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "common/base/counter.h"
#include "common/base/netlink.h"
#include "userplane/offload.h"

COUNTER(sgi_send_failures, "Uplink packets that the TUN device would not take");
COUNTER(sgi_unusable, "Packets from the TUN device whose offload could not be carried out");

enum { BATCH = 64 };

/* A finished train that waits to be written. */
struct parcel {
    struct bytes frame;
    size_t packets;
};

struct sgi_queue {
    int descriptor;
    bool is_borrowed;
    bool has_ring; /* where io_uring is forbidden, each parcel takes a system call */
    struct io_uring ring;
    struct parcel parcels[BATCH];
    unsigned parcel_count;
    size_t parcels_size;
    uint8_t parcel_memory[3 * sizeof(struct offload_frame)];
    struct offload_train outgoing;
    struct offload_frame incoming;
};

static bool has_several_queues(int descriptor)
{
    struct ifreq request = {0};

    return ioctl(descriptor, TUNGETIFF, &request) == 0 && request.ifr_flags & IFF_MULTI_QUEUE;
}

struct sgi_queue *sgi_open(const char *device, bool several, const struct sgi_queue *first)
{
    bool is_borrowed = first && !has_several_queues(first->descriptor);
    int descriptor = is_borrowed
                         ? first->descriptor
                         : tun_open_with(device, IFF_VNET_HDR | (several ? IFF_MULTI_QUEUE : 0));

    if (descriptor < 0)
        return NULL;

    struct sgi_queue *queue = must_alloc(sizeof *queue);

    /* If this is refused, the kernel does the work itself. */
    ioctl(descriptor, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6);
    queue->descriptor = descriptor;
    queue->is_borrowed = is_borrowed;
    queue->has_ring = io_uring_queue_init(BATCH, &queue->ring, 0) == 0;
    return queue;
}

void sgi_close(struct sgi_queue *queue)
{
    if (queue && queue->has_ring)
        io_uring_queue_exit(&queue->ring);
    if (queue && !queue->is_borrowed)
        close(queue->descriptor);
    free(queue);
}

int sgi_descriptor(const struct sgi_queue *queue)
{
    return !queue || queue->is_borrowed ? -1 : queue->descriptor;
}

static void deliver(void *gateway, struct bytes packet)
{
    gateway_receive_sgi(gateway, packet);
}

bool sgi_receive(struct sgi_queue *queue, struct gateway *gateway)
{
    for (size_t packets = 0; packets < BATCH;) {
        ssize_t size = read(queue->descriptor, &queue->incoming, sizeof queue->incoming);

        if (size < 0 && (errno == EAGAIN || errno == EINTR))
            break;
        if (size < 0 && errno != EINVAL) {
            log_error("cannot read the TUN device: %s", strerror(errno));
            return false;
        }

        size_t count =
            size < 0 ? 0 : offload_split(&queue->incoming, (size_t)size, deliver, gateway);

        if (!count)
            counter_add(&sgi_unusable, 1);
        packets += max_u64(count, 1);
    }
    return true;
}

/* The device never blocks, so the kernel has done each write, in order, when the call returns. */
static unsigned write_through_ring(struct sgi_queue *queue)
{
    struct io_uring *ring = &queue->ring;

    for (unsigned i = 0; i < queue->parcel_count; i++) {
        const struct parcel *parcel = &queue->parcels[i];
        struct io_uring_sqe *request = io_uring_get_sqe(ring);

        io_uring_prep_write(request, queue->descriptor, parcel->frame.data,
                            (unsigned)parcel->frame.size, 0);
        io_uring_sqe_set_data64(request, parcel->packets);
    }

    int taken = io_uring_submit(ring);
    struct io_uring_cqe *result;

    for (int i = 0; i < taken; i++) {
        while (io_uring_wait_cqe(ring, &result) == -EINTR)
            continue;
        if (result && result->res < 0)
            counter_add(&sgi_send_failures, result->user_data);
        io_uring_cqe_seen(ring, result);
    }
    if (taken != (int)queue->parcel_count) {
        log_warning("io_uring has failed, so the TUN device is written without it");
        io_uring_queue_exit(ring);
        queue->has_ring = false;
    }
    return taken < 0 ? 0 : (unsigned)taken;
}

static void write_parcels(struct sgi_queue *queue)
{
    unsigned done = queue->has_ring && queue->parcel_count > 1 ? write_through_ring(queue) : 0;

    for (; done < queue->parcel_count; done++) {
        const struct parcel *parcel = &queue->parcels[done];

        if (write(queue->descriptor, parcel->frame.data, parcel->frame.size) < 0)
            counter_add(&sgi_send_failures, parcel->packets);
    }
    queue->parcel_count = 0;
    queue->parcels_size = 0;
}

static void finish_train(struct sgi_queue *queue)
{
    size_t packets = queue->outgoing.count;
    struct bytes frame = offload_finish(&queue->outgoing);

    if (queue->parcel_count == BATCH ||
        queue->parcels_size + frame.size > sizeof queue->parcel_memory)
        write_parcels(queue);
    frame.data = memcpy(queue->parcel_memory + queue->parcels_size, frame.data, frame.size);
    queue->parcels[queue->parcel_count++] = (struct parcel){frame, packets};
    queue->parcels_size += frame.size;
}

void sgi_flush(struct sgi_queue *queue)
{
    if (queue->outgoing.count)
        finish_train(queue);
    write_parcels(queue);
}

void sgi_send(struct sgi_queue *queue, struct bytes packet)
{
    if (offload_join(&queue->outgoing, packet))
        return;
    finish_train(queue);
    offload_join(&queue->outgoing, packet);
}
