#include "userplane/sgi.h"

#include <errno.h>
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

struct sgi_queue {
    int descriptor;
    bool is_borrowed;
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
    return queue;
}

void sgi_close(struct sgi_queue *queue)
{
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

void sgi_flush(struct sgi_queue *queue)
{
    size_t count = queue->outgoing.count;
    struct bytes frame = offload_finish(&queue->outgoing);

    if (count && write(queue->descriptor, frame.data, frame.size) < 0)
        counter_add(&sgi_send_failures, count);
}

void sgi_send(struct sgi_queue *queue, struct bytes packet)
{
    if (offload_join(&queue->outgoing, packet))
        return;
    sgi_flush(queue);
    offload_join(&queue->outgoing, packet);
}
