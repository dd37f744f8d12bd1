/*
 * The agent lives on the role's loop, with a connection to the store of its own, so that no
 * heartbeat waits behind the role's work. One heartbeat is under way at a time. They come faster
 * for a short while when there is something to wait for.
 */
#include "ops/node/agent.h"

#include <stdlib.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/bus/bus.h"
#include "common/bus/control.h"
#include "ops/node/gtp_memory.h"
#include "ops/node/join.h"
#include "ops/node/monitor.h"
#include "ops/node/reload.h"
#include "ops/node/watch.h"
#include "store/questions.h"

COUNTER(heartbeats_missed, "Heartbeats that did not reach the store");
COUNTER(evictions_asked, "Times that this process asked the store to evict a silent member");

enum { EAGER_MS = 50, EAGER_FOR_MS = 2000, SWEEP_PATIENCE_MS = 5000, LEAVE_PATIENCE_MS = 500 };

struct agent {
    struct node node; /* first, so that a role's node leads to its agent */
    struct config *config;
    struct store *store;
    struct member self;
    struct posted_secrets secrets;
    struct watch watch;
    struct gtp_courier courier;
    struct question_desk desk;
    struct monitor *monitor;

    struct beat beat;
    bool beating;
    bool beats_again; /* at once */
    uint64_t eager_until;
    bool was_ready;
    uint64_t sweep_by; /* 0 while no sweep is owed */
    bool expelled;
    bool leaving;
};

static struct timeval interval(unsigned milliseconds)
{
    return (struct timeval){milliseconds / 1000, milliseconds % 1000 * 1000L};
}

static void evict(void *context, const struct member *member, const struct member *seen)
{
    const struct agent *agent = context;

    if (member->id == agent->self.id)
        return;
    if (!member->dead) {
        log_warning("%s %u on %s is silent; evicting it", text_printable(member->role).text,
                    member->pid, text_printable(member->host).text);
        evictions_asked.value++;
    }
    members_evict(agent->store, member, seen);
}

/* A sweep acts on a frontend's death, or on changed APNs, only through workers that know of it. */
static void serve_frontend(struct agent *agent, bool owes_sweep, uint64_t now_ms)
{
    const struct role_hooks *hooks = &agent->node.hooks;
    const struct beat *beat = &agent->beat;

    if (memcmp(&beat->orders, &agent->node.orders, sizeof beat->orders) != 0) {
        agent->node.orders = beat->orders;
        hooks->obey(hooks->context, &beat->orders);
        agent->beats_again = true;
    }
    for (size_t i = 0; i < beat->command_count; i++)
        hooks->command(hooks->context, beat->commands[i].imsi, beat->commands[i].command);
    if (owes_sweep)
        agent->sweep_by = now_ms + SWEEP_PATIENCE_MS;
    if (owes_sweep || beat->command_count)
        agent->eager_until = now_ms + EAGER_FOR_MS;
    if (agent->sweep_by && (watch_workers_agree(&agent->watch) || now_ms >= agent->sweep_by)) {
        agent->sweep_by = 0;
        hooks->sweep(hooks->context);
    }
}

static void take_answer(struct agent *agent, uint64_t now_ms)
{
    const struct role_hooks *hooks = &agent->node.hooks;
    unsigned news = agent->watch.losses + agent->watch.apn_changes;

    watch_look(&agent->watch, &agent->beat.all, now_ms);
    if (hooks->see_pool)
        hooks->see_pool(hooks->context, &agent->watch.view);
    agent->beats_again |= agent->self.pool_digest != agent->watch.digest;
    agent->self.pool_digest = agent->watch.digest;
    if (member_is_frontend(&agent->self))
        serve_frontend(agent, agent->watch.losses + agent->watch.apn_changes != news, now_ms);
}

static void expel(struct agent *agent, const char *reason)
{
    log_error("%s", reason);
    agent->expelled = true;
    event_base_loopbreak(agent->node.loop);
}

static void on_answer(struct beat *beat, enum beat_verdict verdict)
{
    struct agent *agent = beat->context;
    uint64_t now_ms = monotonic_ms();

    agent->beating = false;
    if (agent->leaving)
        return;
    monitor_look(agent->monitor, verdict == BEAT_TAKEN ? &beat->all : NULL);
    if (verdict == BEAT_TAKEN) {
        take_answer(agent, now_ms);
    } else if (verdict == BEAT_EVICTED) {
        expel(agent, "the core has evicted this frontend; exiting, to be started afresh");
    } else if (verdict == BEAT_OTHER_SECRETS) {
        expel(agent, "the store now belongs to a core with other secrets; exiting");
    } else {
        heartbeats_missed.value++;
        watch_interrupt(&agent->watch);
    }

    bool eager = verdict != BEAT_TAKEN || now_ms < agent->eager_until;
    struct timeval pause = interval(agent->beats_again ? 0 : eager ? EAGER_MS : HEARTBEAT_MS);

    evtimer_add(agent->node.beat, &pause);
}

/* A process that has just started, or has just lost its peers, is eager to find them. */
static void note_status(struct agent *agent)
{
    const struct role_hooks *hooks = &agent->node.hooks;
    json_t *status = hooks->status(hooks->context, NULL);

    monitor_describe(agent->monitor, &agent->self, status);
    reload_describe(status);

    char *text = agent->self.status;
    size_t size = json_dumpb(status, text, sizeof agent->self.status - 1, JSON_COMPACT);
    bool ready = json_is_true(json_object_get(status, "ready"));

    text[size < sizeof agent->self.status ? size : 0] = '\0';
    json_decref(status);
    if (ready != agent->was_ready)
        agent->eager_until = ready ? 0 : monotonic_ms() + EAGER_FOR_MS;
    agent->was_ready = ready;
}

static void on_due(evutil_socket_t unused, short what, void *context)
{
    struct agent *agent = context;
    const struct role_hooks *hooks = &agent->node.hooks;

    (void)unused, (void)what;
    log_tick();
    agent->beats_again = agent->beating;
    if (agent->beating)
        return;
    agent->beating = true;
    agent->self.apn_digest = agent->node.apn_digest;
    note_status(agent);
    questions_serve(&agent->desk, agent->self.id);
    gtp_courier_run(&agent->courier, agent->store);

    size_t room = hooks->report ? hooks->report(hooks->context, &agent->self.mme) : 0;

    members_beat(agent->store, &agent->self,
                 (struct bytes){agent->secrets.data, agent->secrets.size}, room, &agent->beat);
}

static void on_left(void *loop, enum store_status status)
{
    (void)status; /* if the store is away, the others will evict this process */
    event_base_loopbreak(loop);
}

static void leave(struct agent *agent)
{
    struct timeval patience = interval(LEAVE_PATIENCE_MS);

    agent->leaving = true;
    event_free(agent->node.beat);
    if (agent->expelled)
        return;
    members_leave(agent->store, &agent->self, on_left, agent->node.loop);
    event_base_loopexit(agent->node.loop, &patience);
    event_base_dispatch(agent->node.loop);
}

static bool reload(void *context, struct config *next, const char *yaml, struct problem *problem)
{
    struct agent *agent = context;
    const struct role_hooks *hooks = &agent->node.hooks;

    (void)yaml;
    node_refresh(&agent->node);
    if (hooks->reload)
        return hooks->reload(hooks->context, agent->config, next, problem);
    *agent->config = *next;
    return true;
}

/* The other member may soon have something to tell in return. */
static void tell(struct node *node, uint64_t member_id, const char *request)
{
    struct agent *agent = (struct agent *)node;

    questions_tell(agent->store, member_id, request);
    agent->eager_until = monotonic_ms() + EAGER_FOR_MS;
    node_refresh(node);
}

static int serve(struct agent *agent, const struct config *config, role_main *run)
{
    agent->node.id = agent->self.id;
    agent->node.tell = tell;
    agent->node.beat = evtimer_new(agent->node.loop, on_due, agent);
    agent->store = store_open(agent->node.loop, &config->redis);
    agent->monitor = monitor_open(config, agent->store, &agent->self);
    agent->watch = (struct watch){.evict = evict, .context = agent};
    agent->beat = (struct beat){.done = on_answer, .context = agent};
    agent->desk = (struct question_desk){agent->store, control_answer};
    agent->courier.node = &agent->node;
    agent->was_ready = true;
    evtimer_add(agent->node.beat,
                &(struct timeval){.tv_usec = 5000}); /* it has connected by then */
    reload_listen(agent->node.loop, reload, agent);

    int status = run(config, &agent->node);

    reload_end();
    leave(agent);
    store_close(agent->store);
    monitor_close(agent->monitor);
    watch_free(&agent->watch);
    return agent->expelled ? EXIT_FAILURE : status;
}

int agent_run(struct config *config, const char *role, role_main *run)
{
    if (!home_create())
        return EXIT_FAILURE;

    struct agent agent = {.config = config, .self = join_describe(role)};

    /* The user plane needs neither the secrets nor the bus, and so never waits for the store. */
    if (strcmp(role, "userplane") != 0 &&
        !(bus_check_tls(config) && join(config, &agent.self, &agent.node, &agent.secrets)))
        return EXIT_FAILURE;
    agent.node.loop = event_base_new();
    if (!agent.node.loop) {
        log_error("cannot make an event loop");
        return EXIT_FAILURE;
    }

    int status = serve(&agent, config, run);

    event_base_free(agent.node.loop);
    return status;
}
