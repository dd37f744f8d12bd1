/*
 * nng's threads add notices to a list, and ring an eventfd when it was empty. The loop swaps the
 * list for an empty one. When the loop is far behind, receiving pauses and the peer feels it.
 */
#include "common/bus/inbox.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/base/util.h"

enum { MAX_WAITING = 64, SECOND_NS = 1000000000, CLOSE_PATIENCE_NS = SECOND_NS / 4 };

struct notices {
    struct notice *items;
    size_t count;
    size_t capacity;
};

struct inbox {
    nng_socket socket;
    nng_aio *receive;
    int bell;
    struct event *rung;
    void (*handler)(void *context, const struct notice *notice);
    void *context;
    struct notices taken;

    pthread_mutex_t lock; /* of what follows */
    struct notices waiting;
    bool paused;
};

/* False when the notice is a message that filled the inbox. */
static bool post(struct inbox *inbox, struct notice notice)
{
    struct notices *list = &inbox->waiting;

    pthread_mutex_lock(&inbox->lock);
    if (list->count == list->capacity) {
        list->capacity += MAX_WAITING;
        list->items = must_realloc(list->items, list->capacity * sizeof *list->items);
    }
    list->items[list->count++] = notice;

    bool first = list->count == 1;
    bool full = notice.message && list->count >= MAX_WAITING;

    inbox->paused |= full;
    pthread_mutex_unlock(&inbox->lock);
    if (first)
        eventfd_write(inbox->bell, 1);
    return !full;
}

static void on_pipe_change(nng_pipe pipe, nng_pipe_ev change, void *context)
{
    post(context, (struct notice){.pipe = pipe, .change = change});
}

static void on_received(void *context)
{
    struct inbox *inbox = context;

    if (nng_aio_result(inbox->receive) != 0) /* with no timeout, only closing does this */
        return;

    nng_msg *message = nng_aio_get_msg(inbox->receive);

    if (post(inbox, (struct notice){.pipe = nng_msg_get_pipe(message), .message = message}))
        nng_recv_aio(inbox->socket, inbox->receive);
}

static void empty(struct notices *list)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].message)
            nng_msg_free(list->items[i].message);
    list->count = 0;
}

static void on_rung(evutil_socket_t bell, short what, void *context)
{
    struct inbox *inbox = context;
    struct notices spare = inbox->taken;
    eventfd_t rings;

    (void)what;
    eventfd_read(bell, &rings);
    pthread_mutex_lock(&inbox->lock);

    bool resume = inbox->paused;

    inbox->taken = inbox->waiting;
    inbox->waiting = spare;
    inbox->paused = false;
    pthread_mutex_unlock(&inbox->lock);

    if (resume)
        nng_recv_aio(inbox->socket, inbox->receive);
    for (size_t i = 0; i < inbox->taken.count; i++)
        inbox->handler(inbox->context, &inbox->taken.items[i]);
    empty(&inbox->taken);
}

struct inbox *inbox_open(struct event_base *loop, nng_socket socket,
                         void (*handler)(void *context, const struct notice *notice), void *context)
{
    struct inbox *inbox = must_alloc(sizeof *inbox);

    *inbox = (struct inbox){.socket = socket,
                            .bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                            .handler = handler,
                            .context = context};
    pthread_mutex_init(&inbox->lock, NULL);
    inbox->rung = event_new(loop, inbox->bell, EV_READ | EV_PERSIST, on_rung, inbox);
    if (inbox->bell < 0 || !inbox->rung || event_add(inbox->rung, NULL) != 0 ||
        nng_aio_alloc(&inbox->receive, on_received, inbox) != 0) {
        inbox_close(inbox);
        return NULL;
    }
    for (nng_pipe_ev change = 0; change < NNG_PIPE_EV_NUM; change++)
        nng_pipe_notify(socket, change, on_pipe_change, inbox);
    nng_aio_set_timeout(inbox->receive, NNG_DURATION_INFINITE);
    nng_recv_aio(socket, inbox->receive);
    return inbox;
}

static void *destroy(void *context)
{
    struct inbox *inbox = context;

    nng_close(inbox->socket);
    nng_aio_free(inbox->receive);
    if (inbox->bell >= 0)
        close(inbox->bell);
    empty(&inbox->waiting);
    free(inbox->waiting.items);
    free(inbox->taken.items);
    pthread_mutex_destroy(&inbox->lock);
    free(inbox);
    return NULL;
}

/* Now and then nng_close of nng 1.5.2 never returns, so it gets a thread that can be left behind.
 */
void inbox_close(struct inbox *inbox)
{
    struct timespec deadline;
    pthread_t closer;

    nng_aio_stop(inbox->receive);
    if (inbox->rung)
        event_free(inbox->rung);
    if (pthread_create(&closer, NULL, destroy, inbox) != 0) {
        destroy(inbox);
        return;
    }
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += CLOSE_PATIENCE_NS;
    deadline.tv_sec += deadline.tv_nsec / SECOND_NS;
    deadline.tv_nsec %= SECOND_NS;
    if (pthread_timedjoin_np(closer, NULL, &deadline) != 0)
        pthread_detach(closer);
}
