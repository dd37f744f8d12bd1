/* A worker process: the engine, between the bus and the store. */
#include "workers/worker.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>

#include "common/base/clock.h"
#include "common/bus/control.h"
#include "common/config/userplanes.h"
#include "common/crypto/random.h"
#include "workers/dns/lookups.h"
#include "workers/engine/ledger.h"
#include "workers/engine/links.h"
#include "workers/pcrf/pcrf.h"
#include "workers/selection/nodes.h"
#include "workers/trace/tracer.h"

/* A step that spins this long kills the worker, and the frontend then sets its event aside. */
enum { WATCHDOG_CPU_SECONDS = 10 };

enum { LEAVE_CHECK_MS = 10, LEAVE_PATIENCE_MS = 2000 };

struct worker {
    struct store *store;
    struct links links;
    struct event *leave_check;
    uint64_t leave_by;
    bool was_idle;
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

static void answer(void *context, const struct frame_header *origin, const struct result *result)
{
    links_answer(&((struct worker *)context)->links, origin, result);
}

/* The next heartbeat tells `dunlin trace` that this worker listens. */
static void on_traces_changed(void *node)
{
    node_refresh(node);
}

static void see_pool(void *context, const struct pool_view *view)
{
    struct worker *worker = context;

    engine_set_pool(worker->links.engine, &view->pool);
    links_follow(&worker->links, view);
    store_watch_traces(worker->store, &engine_tracer(worker->links.engine)->watch);
}

static uint64_t prefix_digest(struct ip_prefix prefix)
{
    return hash_u64(bytes_hash(ip_bytes(&prefix.address)) + prefix.length);
}

/* Of all that pgw_review and pcrf_review look at, in whatever order the file has it. */
static uint64_t apn_digest(const struct config *config)
{
    const struct userplane_config *end = config->userplanes + config->userplane_count;
    uint64_t sum = 1;

    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count;
         apn++) {
        uint64_t digest = bytes_hash(bytes_of_text(apn->apn.name)) + pcrf_policy_digest(apn);

        for (const struct userplane_config *node = config->userplanes; node < end; node++)
            if (userplane_serves(node, apn))
                digest += hash_u64(node->id + prefix_digest(userplane_pool(node, &apn->ipv4)) +
                                   prefix_digest(userplane_pool(node, &apn->ipv6)));
        sum += hash_u64(digest + apn->ipv6_prefix_length);
    }
    return sum;
}

static bool reload(void *context, struct config *config, struct config *next,
                   struct problem *problem)
{
    struct worker *worker = context;

    (void)problem;
    engine_prepare_reload(worker->links.engine, next);
    *config = *next;
    worker->links.node->apn_digest = apn_digest(config);
    return true;
}

static json_t *status(void *context, const json_t *request)
{
    const struct worker *worker = context;
    bool has_store = store_ready(worker->store);
    size_t frontends = links_count(&worker->links);
    struct label traces = tracer_tags(engine_tracer(worker->links.engine));

    (void)request;
    return json_pack("{sb sb sI ss*}", "ready", has_store && frontends && !worker->links.leaving,
                     "store", has_store, "frontends", (json_int_t)frontends, "traces",
                     traces.text[0] ? traces.text : NULL);
}

static void on_second(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = WATCHDOG_CPU_SECONDS}, NULL);
    links_tick(&((struct worker *)context)->links);
}

/* It must be idle twice in a row, which lets its last frames leave. */
static void on_leave_check(evutil_socket_t unused, short what, void *context)
{
    struct worker *worker = context;
    bool idle = !links_count(&worker->links) && !engine_is_busy(worker->links.engine);

    (void)unused, (void)what;
    if ((idle && worker->was_idle) || monotonic_ms() >= worker->leave_by)
        event_base_loopbreak(worker->links.node->loop);
    worker->was_idle = idle;
}

static void on_stop(evutil_socket_t number, short what, void *context)
{
    struct worker *worker = context;

    (void)number, (void)what;
    if (worker->links.leaving) {
        event_base_loopbreak(worker->links.node->loop);
        return;
    }
    links_leave(&worker->links);
    worker->leave_by = monotonic_ms() + LEAVE_PATIENCE_MS;
    event_add(worker->leave_check, &(struct timeval){.tv_usec = LEAVE_CHECK_MS * 1000L});
}

static void serve(struct worker *worker, struct event_base *loop)
{
    struct event *events[] = {
        evsignal_new(loop, SIGTERM, on_stop, worker),
        evsignal_new(loop, SIGINT, on_stop, worker),
        event_new(loop, -1, EV_PERSIST, on_second, worker),
        event_new(loop, -1, EV_PERSIST, on_leave_check, worker),
    };

    event_add(events[0], NULL);
    event_add(events[1], NULL);
    event_add(events[2], &(struct timeval){.tv_sec = 1});
    worker->leave_check = events[3];
    event_base_dispatch(loop);
    FOR_EACH (event, events)
        event_free(*event);
}

int worker_run(const struct config *config, struct node *node)
{
    static const struct control_command commands[] = {{"status", status}, {0}};
    struct worker worker = {.store = store_open(node->loop, &config->redis),
                            .links = {.config = config, .node = node}};

    store_let_calls_dawdle(worker.store);
    worker.links.engine =
        engine_open(config, &node->secrets, worker.store,
                    &(struct engine_host){&worker, now_ms, random_number, answer});
    engine_tracer(worker.links.engine)->watch =
        (struct trace_watch){.changed = on_traces_changed, .context = node};
    node->hooks = (struct role_hooks){&worker, status, .see_pool = see_pool, .reload = reload};
    node->apn_digest = apn_digest(config);

    struct ledger *ledger = ledger_open(node->loop, config, worker.store);
    struct control *control = control_open(node->loop, "worker", commands, &worker);
    bool has_resolvers = config->selection.resolver_count;
    struct lookups *lookups = has_resolvers ? lookups_open(node->loop, config) : NULL;
    bool can_serve = control && (lookups || !has_resolvers);

    engine_set_lookups(worker.links.engine, lookups);
    if (lookups)
        selection_warm_up(config, lookups);
    if (can_serve)
        serve(&worker, node->loop);
    links_close(&worker.links);
    control_close(control);
    lookups_close(lookups);
    engine_set_lookups(worker.links.engine, NULL);
    store_close(worker.store);
    ledger_close(ledger);
    engine_close(worker.links.engine);
    return can_serve ? EXIT_SUCCESS : EXIT_FAILURE;
}
