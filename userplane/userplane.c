/*
 * The process around the gateway. This thread has PFCP and the clock, and pauses the forwarders
 * while it is in the gateway. They have the packets.
 */
#include "userplane/userplane.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/netlink.h"
#include "common/bus/control.h"
#include "common/config/home.h"
#include "common/config/userplanes.h"
#include "common/crypto/random.h"
#include "common/metrics/metrics.h"
#include "common/wire/pfcp/pfcp.h"
#include "userplane/drops.h"
#include "userplane/fast/fast.h"
#include "userplane/forwarders.h"
#include "userplane/nat.h"
#include "userplane/pools.h"
#include "userplane/udp.h"

enum { TICK_US = 250000, CATCH_UP_TICK_US = 1000 };

struct process {
    const struct config *config;
    struct event_base *loop;
    struct event *events[4]; /* the first is the tick */
    struct udp_socket *pfcp;
    struct forwarders *forwarders;
    bool has_nat;
    bool is_awake;
    bool awaits_successor;
    struct control *control;
    struct gateway *gateway;
    struct fast *fast;
    struct fast_status path;
    int status;
};

static void send_pfcp(void *context, const struct udp_peer *to, struct bytes message)
{
    struct process *process = context;
    struct writer datagram = udp_writer(process->pfcp);

    write_bytes(&datagram, message);
    udp_queue(process->pfcp, to, 0, &datagram);
    if (!process->is_awake) /* a forwarder's report */
        udp_flush(process->pfcp);
}

static void on_wake(evutil_socket_t descriptor, short what, void *context)
{
    struct process *process = context;

    (void)descriptor;
    if (what & EV_READ)
        udp_receive(process->pfcp);
    forwarders_pause(process->forwarders);
    process->is_awake = true;
    gateway_set_clock(process->gateway, monotonic_ms());
    for (struct datagram datagram; udp_next(process->pfcp, &datagram);)
        gateway_receive_pfcp(process->gateway, &datagram.from, datagram.bytes);
    gateway_advance(process->gateway, monotonic_ms());

    bool behind =
        fast_catch_up(process->fast, forwarders_are_idle, process->forwarders, monotonic_ms());

    event_add(process->events[0], &(struct timeval){0, behind ? CATCH_UP_TICK_US : TICK_US});
    udp_flush(process->pfcp);
    process->is_awake = false;
    forwarders_resume(process->forwarders);
    if (forwarders_failed(process->forwarders)) {
        process->status = EXIT_FAILURE;
        event_base_loopbreak(process->loop);
    }
}

/* A service manager sends the same SIGTERM before a restart as for a stop. */
static void on_signal(evutil_socket_t number, short what, void *context)
{
    struct process *process = context;

    (void)what;
    process->awaits_successor = number == SIGTERM && process->fast;
    event_base_loopbreak(process->loop);
}

static json_t *status(void *context, const json_t *request)
{
    struct process *process = context;

    forwarders_pause(process->forwarders);

    struct gateway_status now = gateway_status(process->gateway);

    forwarders_resume(process->forwarders);
    fast_refresh_status(process->fast, &process->path);
    (void)request;
    return json_pack("{sb sI ss ss ss sb sI sI sI ss}", "ready", now.associated, "sessions",
                     (json_int_t)now.sessions, "fast_path", process->path.path, "fast_path_reason",
                     process->path.reason.text, "fast_path_pins", process->path.pins.text,
                     "associated", now.associated, "orphans", (json_int_t)process->path.orphans,
                     "tunnels", (json_int_t)now.tunnels, "buffered_packets",
                     (json_int_t)now.buffered_packets, "pfcp_address",
                     ip_text(&process->config->userplane_pfcp_address).text);
}

static const struct control_command commands[] = {{"status", status}, {0}};

/* The host comes first, since only that can fail. */
static bool reload(void *context, struct config *config, struct config *next,
                   struct problem *problem)
{
    struct process *process = context;

    for (size_t i = 0; i < next->userplane_count; i++)
        if (ip_equal(&next->userplanes[i].pfcp_address, &config->userplane_pfcp_address))
            config_narrow_to_userplane(next, &next->userplanes[i]);

    bool has_addresses = pools_set_up(next, config);

    if (!has_addresses || !nat_start(next)) {
        pools_set_up(config, next);
        nat_start(config);
        return refuse(problem, "the user plane cannot set up %s; its log says why",
                      has_addresses ? "NAT" : "the pools on its TUN device");
    }

    struct config *former = must_alloc(sizeof *former);

    *former = *config;
    forwarders_pause(process->forwarders);
    *config = *next;
    gateway_reload(process->gateway, former);
    forwarders_resume(process->forwarders);
    free(former);
    return true;
}

/* The control plane learns of a restart from these, so no two starts may share them. */
static bool stamp_start(struct gateway_setup *setup)
{
    uint64_t start = home_stamp("userplane");
    uint8_t *id = setup->instance.octets;

    setup->recovery_time = pfcp_time(start);
    random_bytes(id, sizeof setup->instance.octets);
    id[6] = (id[6] & 0x0f) | 0x40; /* RFC 9562 5.4 */
    id[8] = (id[8] & 0x3f) | 0x80;
    return start;
}

static bool watch(struct process *process)
{
    struct event_base *loop = process->loop;
    struct event *events[ARRAY_SIZE(process->events)] = {
        event_new(loop, -1, EV_PERSIST, on_wake, process),
        event_new(loop, udp_descriptor(process->pfcp), EV_READ | EV_PERSIST, on_wake, process),
        evsignal_new(loop, SIGTERM, on_signal, process),
        evsignal_new(loop, SIGINT, on_signal, process),
    };

    memcpy(process->events, events, sizeof events);
    for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
        if (!events[i] || event_add(events[i], i ? NULL : &(struct timeval){0, TICK_US}) != 0) {
            log_error("cannot set up the event loop");
            return false;
        }
    }
    return true;
}

static bool start(struct process *process, const struct config *config)
{
    struct gateway_setup setup = {.config = config,
                                  .restarted = true, /* a standby has no trace of the last */
                                  .now_ms = monotonic_ms(),
                                  .wall_ms = wall_ms,
                                  .echo_ms = config->gtpu_echo_ms,
                                  .context = process,
                                  .send_pfcp = send_pfcp,
                                  .send_gtpu = forwarders_send_gtpu,
                                  .send_sgi = forwarders_send_sgi};
    struct udp_peer pfcp = {config->userplane_pfcp_address, PFCP_PORT};

    if (!home_create())
        return false;
    process->pfcp = udp_open("PFCP", &pfcp, false);
    process->forwarders = process->pfcp ? forwarders_open(config) : NULL;
    if (!process->forwarders || !pools_set_up(config, NULL))
        return false;
    process->has_nat = nat_start(config);
    if (!process->has_nat || !stamp_start(&setup))
        return false;
    process->fast = setup.fast =
        fast_open(config, forwarders_tun(process->forwarders), &process->path);
    log_info("fast path %s: %s", process->path.path, process->path.reason.text);
    if (process->fast)
        forwarders_refuse_trains(process->forwarders);
    process->gateway = gateway_new(&setup);
    if (!watch(process) || !forwarders_start(process->forwarders, process->gateway))
        return false;
    metrics_on_scrape(drops_gather, NULL);
    process->control = control_open(process->loop, "userplane", commands, process);
    return process->control;
}

static void stop(struct process *process, const struct config *config)
{
    if (process->control)
        control_close(process->control);
    FOR_EACH (event, process->events)
        if (*event)
            event_free(*event);
    forwarders_close(process->forwarders);
    if (process->gateway)
        gateway_free(process->gateway);
    if (process->awaits_successor) {
        log_info("the fast path goes on forwarding; dunlin userplane remove ends that");
        fast_leave(process->fast);
    } else {
        fast_close(process->fast);
        if (process->has_nat)
            nat_stop(config);
    }
    udp_close(process->pfcp);
}

int userplane_run(const struct config *config, struct node *node)
{
    struct process process = {.config = config, .loop = node->loop, .status = EXIT_FAILURE};

    node->hooks = (struct role_hooks){&process, .status = status, .reload = reload};
    if (start(&process, config)) {
        log_info("GTP-U on %s, PFCP on %s, SGi on %s", ip_text(&config->s1u_address).text,
                 ip_text(&config->userplane_pfcp_address).text,
                 config_has_tun(config) ? config->tun_name : "no device");
        process.status = EXIT_SUCCESS;
        event_base_dispatch(process.loop);
    }
    stop(&process, config);
    return process.status;
}

/* A fast path that is turned off clears away the last one. */
static bool remove_fast_path(const struct config *config)
{
    int tun = tun_open(config->tun_name);

    if (tun < 0)
        return false;

    struct config *without = must_alloc(sizeof *without);

    *without = *config;
    without->fast_path = PATH_CHOOSE_OFF;
    fast_open(without, tun, &(struct fast_status){0});
    free(without);
    close(tun);
    return true;
}

bool userplane_remove(const struct config *config, struct problem *problem)
{
    /* Holding the port keeps a daemon from starting meanwhile. */
    struct udp_socket *pfcp =
        udp_open("PFCP", &(struct udp_peer){config->userplane_pfcp_address, PFCP_PORT}, false);

    if (!pfcp)
        return refuse(problem, "the user plane still runs, or its address is not on this host");

    bool done = remove_fast_path(config);

    if (done)
        nat_stop(config);
    udp_close(pfcp);
    return done || refuse(problem, "cannot take over the device %s", config->tun_name);
}
