/*
 * The frontend as a process: it joins the logic to SCTP, the bus, UDP, Diameter and the clock.
 * Whatever arrives in one turn of the loop is followed by one tick. At a signal the logic drains;
 * then nothing reaches it any more, and SCTP shuts down.
 */
#include "frontend/frontend.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/bus/bus.h"
#include "common/metrics/metrics.h"
#include "common/wire/gtpv2/gtpv2.h"
#include "common/wire/pfcp/pfcp.h"
#include "common/wire/s1ap/s1ap.h"
#include "frontend/diameter/diameter.h"
#include "frontend/diameter/stack.h"
#include "frontend/limits.h"
#include "frontend/logic.h"
#include "frontend/radius/sockets.h"
#include "frontend/sctp/sctp.h"
#include "frontend/sgs/associations.h"
#include "frontend/udp.h"
#include "frontend/warning/listener.h"

COUNTER(s1_foreign_messages, "SCTP messages dropped because their PPID is not S1AP's");
COUNTER(pfcp_datagrams_refused, "PFCP datagrams that are too large");
COUNTER(pfcp_datagrams_unsent, "PFCP datagrams that the kernel did not take");
COUNTER(gtp_datagrams_refused, "GTP-C datagrams that are too large");
COUNTER(gtp_datagrams_unsent, "GTP-C datagrams that the kernel did not take");

struct process {
    struct node *node;
    struct event_base *loop;
    struct label bus_url;
    struct event *tick;
    struct event *stops[2];
    struct sctp_endpoint *sctp;
    struct udp_socket *pfcp;
    struct udp_socket *gtp;
    struct radius_sockets radius;
    struct sgs_associations sgs;
    struct sbc_listener sbc;
    struct bus *bus;
    struct control *control;
    struct frontend *frontend;
    size_t associations;
    bool leaving;
    bool failed;
    uint64_t close_by; /* 0 until SCTP shuts down */
};

/* The logic, with a tick due at the end of this turn. */
static struct frontend *stir(void *context)
{
    struct process *process = context;

    event_active(process->tick, 0, 0);
    frontend_set_clock(process->frontend, monotonic_ms());
    return process->frontend;
}

static void close_association(void *association)
{
    ((struct sctp_association *)association)->owner = NULL;
    sctp_association_close(association);
}

static void shut_down(struct process *process)
{
    process->close_by = monotonic_ms() + LEAVE_STEP_MS;
    process->node->hooks.see_pool = NULL;
    process->node->hooks.recall_peers = NULL;
    control_close(process->control);
    process->control = NULL;
    bus_close(process->bus);
    process->bus = NULL;
    sgs_associations_close(&process->sgs);
    sbc_listener_close(&process->sbc);
    frontend_each_association(process->frontend, close_association);
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    struct process *process = context;

    (void)unused;
    (void)what;
    if (!process->close_by) {
        frontend_tick(process->frontend, monotonic_ms());
        udp_socket_flush(process->pfcp);
        udp_socket_flush(process->gtp);
        radius_sockets_flush(&process->radius);
        sgs_associations_tend(&process->sgs, monotonic_ms());
        if (frontend_has_left(process->frontend))
            shut_down(process);
    }
    if (process->close_by && (!process->associations || monotonic_ms() >= process->close_by))
        event_base_loopbreak(process->loop);
}

static void on_stop(evutil_socket_t signal_number, short what, void *context)
{
    struct process *process = context;

    (void)signal_number;
    (void)what;
    if (!process->leaving)
        frontend_leave(stir(process));
    else if (!process->close_by)
        shut_down(process);
    process->leaving = true;
    node_refresh(process->node);
}

static void on_s1_up(void *context, struct sctp_association *association)
{
    struct process *process = context;

    process->associations++;
    if (process->close_by)
        sctp_association_abort(association);
    else
        association->owner = frontend_s1_up(stir(context), association, &association->peer,
                                            association->outbound_streams);
}

static void on_s1_down(void *context, struct sctp_association *association, const char *reason)
{
    ((struct process *)context)->associations--;
    if (association->owner)
        frontend_s1_down(stir(context), association->owner, reason);
}

/* Some eNodeBs leave the PPID unspecified, or send it in the wrong byte order. */
static void on_s1_message(void *context, struct sctp_association *association,
                          const struct sctp_message *message)
{
    const struct process *process = context;

    frontend_s1_waited(process->frontend, sctp_endpoint_wait_ms(process->sctp));
    if (message->ppid != S1AP_PPID && message->ppid != S1AP_PPID << 24 && message->ppid != 0)
        s1_foreign_messages.value++;
    else if (association->owner)
        frontend_s1_receive(stir(context), association->owner, message->payload);
}

static void on_s1_too_big(void *context, struct sctp_association *association, uint16_t stream)
{
    (void)stream;
    if (association->owner)
        frontend_s1_receive(stir(context), association->owner, (struct bytes){0});
}

static bool send_s1(void *context, void *association, uint16_t stream, struct bytes pdu)
{
    (void)context;
    return sctp_association_send(association, stream, S1AP_PPID, pdu) == SCTP_SEND_QUEUED;
}

static void abort_s1(void *context, void *association)
{
    (void)context;
    ((struct sctp_association *)association)->owner = NULL;
    sctp_association_abort(association);
}

static void on_worker_up(void *context, struct bus_link *link)
{
    link->owner = frontend_worker_up(stir(context), link);
    frontend_worker_identify(stir(context), link->owner, link->peer);
}

static void on_worker_down(void *context, struct bus_link *link)
{
    frontend_worker_down(stir(context), link->owner);
}

static void on_results(void *context, struct bus_link *link, const struct frame_header *header,
                       struct reader *items)
{
    struct frontend *frontend = stir(context);
    struct result result;

    while (result_read(items, &result))
        frontend_worker_result(frontend, link->owner, header, &result);
}

static void send_event(void *context, void *link, const struct frame_header *header,
                       const struct event_item *event)
{
    (void)context;
    bus_send_event(link, header, event);
}

static void on_pfcp(void *context, const struct endpoint *from, struct bytes datagram)
{
    frontend_pfcp_receive(stir(context), &from->address, datagram);
}

static void send_pfcp(void *context, const struct ip_address *to, struct bytes datagram)
{
    udp_socket_send(((struct process *)context)->pfcp, &(struct endpoint){*to, PFCP_PORT},
                    datagram);
}

static void on_gtp(void *context, const struct endpoint *from, struct bytes datagram)
{
    if (!((struct process *)context)->close_by)
        frontend_gtp_receive(stir(context), from, datagram);
}

static void send_gtp(void *context, const struct endpoint *to, struct bytes datagram)
{
    udp_socket_send(((struct process *)context)->gtp, to, datagram);
}

static uint64_t tell_wall_ms(void *context)
{
    (void)context;
    return wall_ms();
}

static void report_peers(void *context, struct gtp_memories *changes)
{
    frontend_gtp_report(((struct process *)context)->frontend, changes);
}

static void recall_peers(void *context, const struct gtp_memories *stored)
{
    frontend_gtp_recall(stir(context), stored);
}

static void on_diameter(void *context, size_t peer, struct bytes message)
{
    if (!((struct process *)context)->close_by)
        frontend_diameter_receive(stir(context), peer, message);
}

static void on_diameter_bounce(void *context, size_t peer, uint32_t end_to_end)
{
    frontend_diameter_bounce(stir(context), peer, end_to_end);
}

static void on_diameter_failure(void *context)
{
    struct process *process = context;

    log_error("freeDiameter has stopped, and only a new frontend can start it again");
    process->failed = true;
    event_base_loopbreak(process->loop);
}

static bool open_diameter(struct process *process, const struct config *config)
{
    frontend_diameter_attach(process->frontend,
                             &(struct diameter_io){diameter_stack_send, diameter_stack_see});
    return diameter_stack_start(&(struct diameter_stack_setup){
        process->loop, config, (uint32_t)process->node->secrets.created, process, on_diameter,
        on_diameter_bounce, on_diameter_failure});
}

static void on_radius(void *context, const struct endpoint *from, struct bytes datagram)
{
    frontend_radius_receive(stir(context), from, datagram);
}

static json_t *status(void *context, const json_t *request)
{
    return frontend_status(((struct process *)context)->frontend, request);
}

static void see_pool(void *context, const struct pool_view *view)
{
    frontend_see_pool(((struct process *)context)->frontend, view);
}

static size_t report(void *context, struct mme_report *mme)
{
    const struct process *process = context;

    snprintf(mme->bus, sizeof mme->bus, "%s", process->bus_url.text);
    return frontend_report(process->frontend, mme);
}

static void obey(void *context, const struct mme_orders *orders)
{
    if (!((struct process *)context)->close_by)
        frontend_obey(stir(context), orders);
}

static void command(void *context, imsi_t imsi, enum command action)
{
    frontend_command(stir(context), imsi, action);
}

static void sweep(void *context)
{
    frontend_sweep(stir(context));
}

static bool open_radius(struct process *process, const struct config *config)
{
    return radius_sockets_open(
        &process->radius, config, process->frontend,
        (struct udp_setup){process->loop, .receive = on_radius, .context = process});
}

static bool reload(void *context, struct config *config, struct config *next,
                   struct problem *problem)
{
    struct process *process = context;

    if (process->close_by)
        return refuse(problem, "it is stopping");
    if (!open_radius(process, next))
        return refuse(problem, "it cannot open a socket for RADIUS; its log says why");
    *config = *next;
    frontend_reload(stir(process));
    return true;
}

static bool open_pfcp(struct process *process, const struct config *config)
{
    process->pfcp = udp_socket_open(&(struct udp_setup){
        process->loop, "PFCP", (struct endpoint){config->frontend_pfcp_address, PFCP_PORT}, on_pfcp,
        process, &pfcp_datagrams_refused, &pfcp_datagrams_unsent});
    return process->pfcp;
}

static bool open_gtp(struct process *process, const struct config *config)
{
    process->gtp = udp_socket_open(&(struct udp_setup){
        process->loop, "GTP-C", (struct endpoint){config->gtp.address, GTPV2_PORT}, on_gtp, process,
        &gtp_datagrams_refused, &gtp_datagrams_unsent});
    if (process->gtp)
        log_info("listening for GTP-C at %s", ip_text(&config->gtp.address).text);
    return process->gtp;
}

static bool open_s1(struct process *process, const struct config *config)
{
    struct sctp_setup s1 = {
        process->loop, config->sctp, {on_s1_up, on_s1_down, on_s1_message, on_s1_too_big}, process};
    struct sctp_error error;

    process->sctp = sctp_endpoint_listen(&s1, &config->address, config->s1ap_port, &error);
    if (!process->sctp ||
        !sctp_endpoint_add_addresses(process->sctp, &config->extra_addresses, &error)) {
        log_error("%s", error.text);
        return false;
    }
    return true;
}

static bool open_sockets(struct process *process, const struct config *config)
{
    if ((config->userplane_count && !open_pfcp(process, config)) ||
        (config->gtp.address.size && !open_gtp(process, config)) ||
        (config_runs(config, FUNCTION_MME) && !open_s1(process, config)))
        return false;
    process->bus_url = bus_url(config);
    process->bus = bus_listen(&(struct bus_setup){process->loop,
                                                  process->bus_url.text,
                                                  {on_worker_up, on_worker_down, on_results},
                                                  process,
                                                  process->node->id,
                                                  config->secret,
                                                  &config->bus_tls});
    return process->bus;
}

static bool start(struct process *process, const struct config *config)
{
    static const int stop_signals[] = {SIGTERM, SIGINT};
    struct node *node = process->node;

    if (!open_sockets(process, config))
        return false;

    struct frontend_setup setup = {
        .config = config,
        .secrets = &node->secrets,
        .stamp = incarnation_stamp(node->id),
        .sctp_backend = process->sctp ? sctp_endpoint_backend(process->sctp) : NULL,
        .io = {process, send_s1, abort_s1, send_event, send_pfcp, .send_gtp = send_gtp,
               .wall_ms = tell_wall_ms},
    };

    process->frontend = frontend_new(&setup, monotonic_ms());
    if (config->diameter.identity.text[0] && !open_diameter(process, config))
        return false;
    process->sgs = (struct sgs_associations){.config = config, .stir = stir, .context = process};
    if (!open_radius(process, config) || !sgs_associations_open(&process->sgs, process->loop))
        return false;
    if (process->sctp && !sbc_listener_open(&process->sbc, process->frontend, node))
        return false;
    frontend_obey(process->frontend, &node->orders);
    node->hooks = (struct role_hooks){process, status, see_pool, reload,
                                      report,  obey,   command,  .sweep = sweep};
    if (process->gtp) {
        node->hooks.report_peers = report_peers;
        node->hooks.recall_peers = recall_peers;
    }
    metrics_on_scrape(frontend_note_peers, process->frontend);
    process->control =
        control_open(process->loop, "frontend", frontend_commands, process->frontend);
    if (!process->control)
        return false;
    for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++) {
        process->stops[i] = evsignal_new(process->loop, stop_signals[i], on_stop, process);
        event_add(process->stops[i], NULL);
    }
    event_add(process->tick, &(struct timeval){.tv_usec = FRONTEND_TICK_MS * 1000L});
    stir(process);
    if (process->sctp)
        log_info("listening for eNodeBs at %s port %u (%s SCTP)", ip_text(&config->address).text,
                 config->s1ap_port, setup.sctp_backend);
    return true;
}

static void stop(struct process *process)
{
    process->node->hooks.recall_peers = NULL;
    if (process->control)
        control_close(process->control);
    if (process->bus)
        bus_close(process->bus);
    if (process->sctp)
        sctp_endpoint_close(process->sctp);
    sbc_listener_close(&process->sbc);
    udp_socket_close(process->pfcp);
    udp_socket_close(process->gtp);
    radius_sockets_close(&process->radius);
    sgs_associations_close(&process->sgs);
    diameter_stack_stop();
    if (process->frontend)
        frontend_free(process->frontend);
    FOR_EACH (event, process->stops)
        if (*event)
            event_free(*event);
    event_free(process->tick);
}

int frontend_run(const struct config *config, struct node *node)
{
    struct process process = {.node = node, .loop = node->loop};

    process.tick = event_new(process.loop, -1, EV_PERSIST, on_tick, &process);

    bool served = start(&process, config) && event_base_dispatch(process.loop) == 0;

    stop(&process);
    return served && !process.failed ? EXIT_SUCCESS : EXIT_FAILURE;
}
