/* A worker process: the engine, between the bus and the store. */
#include "workers/worker.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>

#include "common/base/clock.h"
#include "common/bus/bus.h"
#include "common/bus/control.h"
#include "common/crypto/random.h"
#include "workers/engine/engine.h"

/* A step that spins this long kills the worker, and the frontend then sets its event aside. */
enum { WATCHDOG_CPU_SECONDS = 10 };

struct worker {
    struct store *store;
    struct engine *engine;
    struct bus_link *link;
};

static uint64_t now_ms(void *context)
{
    (void)context;
    return wall_ms();
}

static uint64_t random_number(void *context)
{
    (void)context;
    return random_u64();
}

/* With no link the result is lost, and the frontend has already given the event to another. */
static void answer(void *context, const struct frame_header *origin, const struct result *result)
{
    struct worker *worker = context;

    if (worker->link)
        bus_send_result(worker->link, origin, result);
}

static void link_up(void *context, struct bus_link *link)
{
    ((struct worker *)context)->link = link;
}

static void link_down(void *context, struct bus_link *link)
{
    (void)link;
    ((struct worker *)context)->link = NULL;
}

static void receive(void *context, struct bus_link *link, const struct frame_header *header,
                    struct reader *events)
{
    (void)link;
    engine_receive(((struct worker *)context)->engine, header, events);
}

static json_t *status(void *context, const json_t *request)
{
    const struct worker *worker = context;
    bool has_store = store_ready(worker->store);

    (void)request;
    return json_pack("{sb sb sb}", "ready", has_store && worker->link, "store", has_store,
                     "frontend", worker->link != NULL);
}

static void feed_watchdog(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what, (void)context;
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = WATCHDOG_CPU_SECONDS}, NULL);
}

static void stop(evutil_socket_t number, short what, void *loop)
{
    (void)number, (void)what;
    event_base_loopbreak(loop);
}

static void serve(struct event_base *loop)
{
    struct event *events[] = {
        evsignal_new(loop, SIGTERM, stop, loop),
        evsignal_new(loop, SIGINT, stop, loop),
        event_new(loop, -1, EV_PERSIST, feed_watchdog, NULL),
    };

    event_add(events[0], NULL);
    event_add(events[1], NULL);
    event_add(events[2], &(struct timeval){.tv_sec = 1});
    event_base_dispatch(loop);
    FOR_EACH (event, events)
        event_free(*event);
}

int worker_run(const struct config *config)
{
    static const struct control_command commands[] = {{"status", status}, {0}};
    struct worker worker = {0};
    struct secrets secrets;

    if (!home_open(&secrets))
        return EXIT_FAILURE;

    struct event_base *loop = event_base_new();
    struct path url = bus_local_url();

    worker.store = store_open(loop, &config->redis);
    worker.engine = engine_open(config, &secrets, worker.store,
                                &(struct engine_host){&worker, now_ms, random_number, answer});

    struct control *control = control_open(loop, "worker", commands, &worker);
    struct bus *bus =
        bus_dial(&(struct bus_setup){loop, url.text, {link_up, link_down, receive}, &worker});

    if (control && bus)
        serve(loop);
    worker.link = NULL;
    if (bus)
        bus_close(bus);
    if (control)
        control_close(control);
    store_close(worker.store);
    engine_close(worker.engine);
    event_base_free(loop);
    return control && bus ? EXIT_SUCCESS : EXIT_FAILURE;
}
