/*
 * The process around the gateway: two UDP sockets, a TUN device and a clock. Each wake-up takes
 * one batch from one of them and sends all that came of it, so no source can starve another.
 */
#include "userplane/userplane.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/netlink.h"
#include "common/bus/control.h"
#include "common/config/home.h"
#include "common/wire/pfcp/pfcp.h"
#include "userplane/udp.h"

COUNTER(sgi_send_failures, "Uplink packets that the TUN device would not take");

enum { TICK_US = 250000, LARGEST_GTPU = GATEWAY_MAX_PACKET + 64, LARGEST_PFCP = UINT16_MAX };

struct process {
    struct event_base *loop;
    struct event *events[6];
    struct udp_socket *pfcp;
    struct udp_socket *gtpu;
    int tun;
    struct control *control;
    struct gateway *gateway;
    int status;
};

static void send_pfcp(void *context, const struct udp_peer *to, struct bytes message)
{
    struct process *process = context;
    struct writer datagram = udp_writer(process->pfcp);

    write_bytes(&datagram, message);
    udp_queue(process->pfcp, to, &datagram);
}

static void send_gtpu(void *context, const struct udp_peer *to, const struct gtpu_message *message)
{
    struct process *process = context;
    struct writer datagram = udp_writer(process->gtpu);

    gtpu_encode(&datagram, message);
    udp_queue(process->gtpu, to, &datagram);
}

static void send_sgi(void *context, struct bytes packet)
{
    const struct process *process = context;

    if (write(process->tun, packet.data, packet.size) < 0)
        sgi_send_failures.value++;
}

static void read_tun(struct process *process)
{
    uint8_t packet[GATEWAY_MAX_PACKET];
    ssize_t size = 0;

    for (int i = 0; i < UDP_BATCH && (size = read(process->tun, packet, sizeof packet)) > 0; i++)
        gateway_receive_sgi(process->gateway, (struct bytes){packet, (size_t)size});
    if (size < 0 && errno != EAGAIN && errno != EINTR) {
        /* Someone deleted the device. The next process creates it again. */
        log_error("cannot read the TUN device: %s", strerror(errno));
        process->status = EXIT_FAILURE;
        event_base_loopbreak(process->loop);
    }
}

static void on_wake(evutil_socket_t descriptor, short what, void *context)
{
    struct process *process = context;

    (void)what;
    gateway_advance(process->gateway, monotonic_ms());
    if (descriptor == process->tun)
        read_tun(process);
    else if (descriptor == udp_descriptor(process->gtpu))
        udp_receive(process->gtpu, process->gateway, gateway_receive_gtpu);
    else if (descriptor == udp_descriptor(process->pfcp))
        udp_receive(process->pfcp, process->gateway, gateway_receive_pfcp);
    udp_flush(process->gtpu);
    udp_flush(process->pfcp);
}

static void on_signal(evutil_socket_t number, short what, void *loop)
{
    (void)number;
    (void)what;
    event_base_loopbreak(loop);
}

static json_t *status(void *context, const json_t *request)
{
    struct gateway_status now = gateway_status(((struct process *)context)->gateway);

    (void)request;
    return json_pack("{sb sb sI sI sI}", "ready", now.associated, "associated", now.associated,
                     "sessions", (json_int_t)now.sessions, "tunnels", (json_int_t)now.tunnels,
                     "buffered_packets", (json_int_t)now.buffered_packets);
}

static const struct control_command commands[] = {{"status", status}, {0}};

static bool add_gateway_address(const char *device, const struct ip_prefix *pool)
{
    return !pool->address.size ||
           netlink_add_address(device, &(struct ip_prefix){gateway_address(pool), pool->length});
}

static bool open_sgi(struct process *process, const struct config *config)
{
    process->tun = tun_open(config->tun_name);
    if (process->tun < 0 || !netlink_link_up(config->tun_name, gateway_mtu(config)))
        return false;
    for (size_t i = 0; i < config->apn_count; i++)
        if (!add_gateway_address(config->tun_name, &config->apns[i].ipv4) ||
            !add_gateway_address(config->tun_name, &config->apns[i].ipv6))
            return false;
    return true;
}

/* The control plane learns of a restart from the time stamp, so no two starts may share one. */
static bool stamp_start(struct gateway_setup *setup)
{
    setup->restarted = access(home_path("userplane.stamp").text, F_OK) == 0;

    uint64_t start = home_stamp("userplane");

    setup->recovery_time = pfcp_time(start);
    return start;
}

static bool watch(struct process *process)
{
    struct event_base *loop = process->loop;
    struct event *events[ARRAY_SIZE(process->events)] = {
        event_new(loop, -1, EV_PERSIST, on_wake, process),
        event_new(loop, udp_descriptor(process->pfcp), EV_READ | EV_PERSIST, on_wake, process),
        event_new(loop, udp_descriptor(process->gtpu), EV_READ | EV_PERSIST, on_wake, process),
        event_new(loop, process->tun, EV_READ | EV_PERSIST, on_wake, process),
        evsignal_new(loop, SIGTERM, on_signal, loop),
        evsignal_new(loop, SIGINT, on_signal, loop),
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
                                  .now_ms = monotonic_ms(),
                                  .context = process,
                                  .send_pfcp = send_pfcp,
                                  .send_gtpu = send_gtpu,
                                  .send_sgi = send_sgi};
    struct udp_peer pfcp = {config->userplane_pfcp_address, PFCP_PORT};
    struct udp_peer gtpu = {config->s1u_address, GTPU_PORT};

    if (!home_create())
        return false;
    process->pfcp = udp_open("PFCP", &pfcp, LARGEST_PFCP);
    process->gtpu = udp_open("GTP-U", &gtpu, LARGEST_GTPU);
    if (!process->pfcp || !process->gtpu || !open_sgi(process, config) || !stamp_start(&setup))
        return false;
    process->gateway = gateway_new(&setup);
    if (!watch(process))
        return false;
    process->control = control_open(process->loop, "userplane", commands, process);
    return process->control;
}

static void stop(struct process *process)
{
    if (process->control)
        control_close(process->control);
    FOR_EACH (event, process->events)
        if (*event)
            event_free(*event);
    if (process->gateway)
        gateway_free(process->gateway);
    if (process->tun >= 0)
        close(process->tun);
    udp_close(process->gtpu);
    udp_close(process->pfcp);
}

int userplane_run(const struct config *config, struct node *node)
{
    struct process process = {.loop = node->loop, .tun = -1, .status = EXIT_FAILURE};

    node->hooks = (struct role_hooks){&process, .status = status};
    if (start(&process, config)) {
        log_info("GTP-U on %s, PFCP on %s, SGi on %s", ip_text(&config->s1u_address).text,
                 ip_text(&config->userplane_pfcp_address).text, config->tun_name);
        process.status = EXIT_SUCCESS;
        event_base_dispatch(process.loop);
    }
    stop(&process);
    return process.status;
}
