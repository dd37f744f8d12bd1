#include "userplane/forwarders.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/config/userplanes.h"
#include "userplane/sgi.h"
#include "userplane/udp.h"

struct forwarder {
    struct forwarders *all;
    struct udp_socket *gtpu;
    struct sgi_queue *sgi;
    pthread_t thread;
};

struct forwarders {
    struct gateway *gateway;
    pthread_rwlock_t lock;
    int stop; /* an eventfd */
    _Atomic bool failed;
    size_t count;
    size_t running;
    struct forwarder each[MAX_USERPLANE_THREADS];
};

/* Whose socket and queue this thread sends with. */
static _Thread_local struct forwarder *current;

void forwarders_send_gtpu(void *unused, const struct udp_peer *to,
                          const struct gtpu_message *message)
{
    struct writer datagram = udp_writer(current->gtpu);

    (void)unused;
    gtpu_encode(&datagram, message);
    udp_queue(current->gtpu, to, message->tos, &datagram);
}

void forwarders_send_sgi(void *unused, struct bytes packet)
{
    (void)unused;
    if (current->sgi)
        sgi_send(current->sgi, packet);
}

static void flush(void)
{
    udp_flush(current->gtpu);
    if (current->sgi)
        sgi_flush(current->sgi);
}

void forwarders_pause(struct forwarders *forwarders)
{
    pthread_rwlock_wrlock(&forwarders->lock);
    current = &forwarders->each[0];
}

void forwarders_resume(struct forwarders *forwarders)
{
    flush();
    pthread_rwlock_unlock(&forwarders->lock);
}

bool forwarders_are_idle(void *forwarders)
{
    const struct forwarders *all = forwarders;

    flush();
    for (const struct forwarder *one = all->each; one < all->each + all->count; one++) {
        struct pollfd sources[] = {{.fd = udp_descriptor(one->gtpu), .events = POLLIN},
                                   {.fd = sgi_descriptor(one->sgi), .events = POLLIN}};

        if (poll(sources, ARRAY_SIZE(sources), 0) != 0)
            return false;
    }
    return true;
}

int forwarders_tun(const struct forwarders *forwarders)
{
    return sgi_descriptor(forwarders->each[0].sgi);
}

void forwarders_refuse_trains(struct forwarders *forwarders)
{
    for (size_t i = 0; i < forwarders->count; i++)
        udp_refuse_trains(forwarders->each[i].gtpu);
}

static void forward_batch(struct forwarders *all, bool from_tunnels, bool from_sgi)
{
    pthread_rwlock_rdlock(&all->lock);
    gateway_set_clock(all->gateway, monotonic_ms());
    if (from_tunnels)
        udp_receive(current->gtpu);
    for (struct datagram datagram; udp_next(current->gtpu, &datagram);)
        gateway_receive_marked_gtpu(all->gateway, &datagram.from, datagram.tos, datagram.bytes);
    if (from_sgi && !sgi_receive(current->sgi, all->gateway))
        all->failed = true;
    flush();
    pthread_rwlock_unlock(&all->lock);
}

static void *run(void *forwarder)
{
    current = forwarder;

    struct pollfd watched[] = {{.fd = udp_descriptor(current->gtpu), .events = POLLIN},
                               {.fd = sgi_descriptor(current->sgi), .events = POLLIN},
                               {.fd = current->all->stop, .events = POLLIN}};

    while (!watched[2].revents && !current->all->failed)
        if (poll(watched, ARRAY_SIZE(watched), -1) > 0)
            forward_batch(current->all, watched[0].revents, watched[1].revents);
    return NULL;
}

struct forwarders *forwarders_open(const struct config *config)
{
    struct forwarders *all = must_alloc(sizeof *all);
    struct udp_peer local = {config->s1u_address, GTPU_PORT};
    bool several = config->userplane_threads > 1;

    /* Otherwise busy forwarders would keep PFCP out for ever. */
    all->lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    all->stop = -1;
    while (all->count < config->userplane_threads) {
        struct forwarder *next = &all->each[all->count++];

        next->all = all;
        next->gtpu = udp_open("GTP-U", &local, several);
        if (next->gtpu && config_has_tun(config))
            next->sgi = sgi_open(config->tun_name, several, all->each[0].sgi);
        if (!next->gtpu || (!next->sgi && config_has_tun(config))) {
            forwarders_close(all);
            return NULL;
        }
    }
    return all;
}

bool forwarders_start(struct forwarders *forwarders, struct gateway *gateway)
{
    forwarders->gateway = gateway;
    forwarders->stop = eventfd(0, EFD_CLOEXEC);

    int error = forwarders->stop < 0 ? errno : 0;

    while (!error && forwarders->running < forwarders->count) {
        struct forwarder *next = &forwarders->each[forwarders->running];

        error = pthread_create(&next->thread, NULL, run, next);
        forwarders->running += !error;
    }
    if (error)
        log_error("cannot start a forwarding thread: %s", strerror(error));
    return !error;
}

bool forwarders_failed(const struct forwarders *forwarders)
{
    return forwarders->failed;
}

void forwarders_close(struct forwarders *forwarders)
{
    if (!forwarders)
        return;
    if (forwarders->stop >= 0) {
        eventfd_write(forwarders->stop, 1);
        for (size_t i = 0; i < forwarders->running; i++)
            pthread_join(forwarders->each[i].thread, NULL);
        close(forwarders->stop);
    }
    for (size_t i = 0; i < forwarders->count; i++) {
        udp_close(forwarders->each[i].gtpu);
        sgi_close(forwarders->each[i].sgi);
    }
    free(forwarders);
}
