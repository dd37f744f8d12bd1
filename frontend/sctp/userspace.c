/*
 * The back end for kernels without SCTP:
 *
 *     raw.c <-> paths.c, aliases.c <-> stack.c (usrsctp) <-> association.c
 *
 * The socket is read dry after each packet, so handlers never run inside usrsctp. That library does
 * not tell when its next timer is due: the clock ticks fast for a while after data, slowly while
 * there are only heartbeats, and not at all with no association.
 */
#include "common/base/clock.h"
#include "common/crypto/random.h"
#include "frontend/sctp/aliases.h"
#include "frontend/sctp/backend.h"
#include "frontend/sctp/raw.h"
#include "frontend/sctp/stack.h"

#include <errno.h>
#include <stdlib.h>

enum { FAST_TICK_MS = 50, SLOW_TICK_MS = 500, FAST_TICKS = 1 + TIMEOUT_MIN_MS / FAST_TICK_MS };

enum { ASSOCIATIONS_A_HEARTBEAT_INTERVAL = 100 };

struct userspace {
    struct sctp_endpoint *endpoint;
    struct raw_io *io;
    struct stack_socket socket;
    struct map by_id; /* the held aliases */
    struct event *tick;
    unsigned fast_ticks_left;
    unsigned next_port;
    uint32_t heartbeat_ms;              /* of every association; 0 when one that is new lacks it */
    bool has_news;                      /* a call into usrsctp may have left a notification */
    const struct sctp_path *input_path; /* while usrsctp reads a packet */
    struct aliases aliases;
};

/* The packet that usrsctp has just been given. */
struct arrival {
    struct alias *alias;
    uint32_t tag;
};

static void schedule_tick(struct userspace *self, suseconds_t milliseconds)
{
    evtimer_add(self->tick, &(struct timeval){.tv_usec = milliseconds * 1000});
}

static void tick_fast(struct userspace *self)
{
    if (!self->fast_ticks_left)
        schedule_tick(self, FAST_TICK_MS);
    self->fast_ticks_left = FAST_TICKS;
}

static void hold(struct userspace *self, struct alias *alias, uint32_t id,
                 struct association *association)
{
    alias->held = true;
    alias->id = id;
    alias->association = association;
    if (association)
        association->connection = alias;
    map_put(&self->by_id, id, alias);
    if (self->heartbeat_ms != HEARTBEAT_INTERVAL_MS)
        self->heartbeat_ms = 0;
    tick_fast(self);
}

static bool send_info(struct userspace *self, struct sctp_sndinfo info, struct bytes payload)
{
    return usrsctp_sendv(self->socket.socket, payload.data, payload.size, NULL, 0, &info,
                         sizeof info, SCTP_SENDV_SNDINFO, 0) >= 0;
}

/* Usrsctp cannot abort during the handshake. That ends by itself, or is aborted when it is up. */
static void send_ending(struct userspace *self, uint32_t id, uint16_t flag)
{
    stack_advance_clock();
    send_info(self, (struct sctp_sndinfo){.snd_flags = flag, .snd_assoc_id = id},
              bytes_of_text(""));
    self->has_news = true;
    sctp_endpoint_wake(self->endpoint);
}

static void take_up(struct userspace *self, const struct sctp_assoc_change *change,
                    const struct arrival *arrival)
{
    struct alias *alias = map_get(&self->by_id, change->sac_assoc_id);

    if (!alias && arrival && !arrival->alias->held) {
        alias = arrival->alias;
        hold(self, alias, change->sac_assoc_id,
             sctp_association_new(self->endpoint, &alias->path.peer, alias->path.peer_port));
    }
    if (!alias || !alias->association || !arrival) {
        send_ending(self, change->sac_assoc_id, SCTP_ABORT);
        return;
    }
    aliases_set_tag(&self->aliases, alias, arrival->tag);
    sctp_report_up(alias->association, change->sac_outbound_streams);
}

static void take_down(struct userspace *self, uint32_t id, const char *reason)
{
    struct alias *alias = map_remove(&self->by_id, id);

    if (!alias)
        return;
    if (alias->association)
        sctp_report_down(alias->association, reason);
    aliases_remove(&self->aliases, alias);
}

static void take_notification(struct userspace *self, struct bytes bytes,
                              const struct arrival *arrival)
{
    struct reader reader = reader_of(bytes);
    struct sctp_assoc_change change;

    read_into(&reader, &change, sizeof change);
    if (change.sac_type != SCTP_ASSOC_CHANGE)
        return;
    if (change.sac_state == SCTP_COMM_UP || change.sac_state == SCTP_RESTART)
        take_up(self, &change, arrival);
    else if (change.sac_state == SCTP_SHUTDOWN_COMP)
        take_down(self, change.sac_assoc_id, REASON_SHUT_DOWN);
    else if (change.sac_state == SCTP_CANT_STR_ASSOC)
        take_down(self, change.sac_assoc_id, REASON_NOT_STARTED);
    else /* the peer's ABORT chunk follows, if there was one */
        take_down(self, change.sac_assoc_id, reader.left ? REASON_ABORTED : REASON_SILENT);
}

static void drain(struct userspace *self, const struct arrival *arrival)
{
    static uint8_t buffer[SCTP_MESSAGE_LIMIT];

    for (;;) {
        struct sctp_rcvinfo info = {0};
        socklen_t info_size = sizeof info;
        unsigned info_type = 0;
        int flags = 0;
        ssize_t size = usrsctp_recvv(self->socket.socket, buffer, sizeof buffer, NULL, NULL, &info,
                                     &info_size, &info_type, &flags);

        if (size <= 0)
            break;

        struct sctp_message part = {info.rcv_sid, ntohl(info.rcv_ppid), {buffer, (size_t)size}};
        const struct alias *alias = map_get(&self->by_id, info.rcv_assoc_id);

        tick_fast(self);
        if (flags & MSG_NOTIFICATION)
            take_notification(self, part.payload, arrival);
        else if (alias && alias->association)
            sctp_report_data(alias->association, &part, flags & MSG_EOR);
    }
    self->has_news = false;
}

static void on_packet(void *context, const struct sctp_path *path, uint8_t *packet, size_t size)
{
    struct userspace *self = context;
    uint32_t tag = packet_field(packet, PACKET_TAG, 4);
    struct alias *alias = aliases_find(&self->aliases, path);

    if (!alias || !alias->held) {
        struct alias *tagged = aliases_find_by_tag(&self->aliases, path, tag);

        alias = tagged ? tagged : alias;
    }
    if (!alias && !(alias = aliases_add(&self->aliases, path)))
        return;
    self->endpoint->wait_ms = raw_io_wait_ms(self->io);
    stack_advance_clock();
    packet_set_ports(packet, alias_port(&self->aliases, alias), self->socket.port);
    if (alias->tag && alias->tag == tag)
        paths_hear(&alias->paths, path, (struct bytes){packet, size});
    else if (!alias->tag)
        paths_learn(&alias->paths, self->endpoint, (struct bytes){packet, size});
    self->input_path = path;
    stack_input(packet, size);
    self->input_path = NULL;
    drain(self, &(struct arrival){alias, tag});
    /* The packet may have been the acknowledgement that a backlog waits for. */
    if (alias->association && alias->association->backlog.end)
        sctp_schedule(alias->association);
}

static void on_output(void *context, struct bytes packet)
{
    struct userspace *self = context;
    uint8_t type = packet.data[PACKET_HEADER_SIZE];
    struct alias *alias =
        alias_at(&self->aliases, packet_field(packet.data, PACKET_DESTINATION_PORT, 2));

    if (!alias)
        return;
    if (type == CHUNK_INIT || type == CHUNK_INIT_ACK) {
        uint8_t buffer[PACKET_LIMIT];
        struct writer writer = WRITER_OF(buffer);

        raw_io_send(self->io, &alias->path, paths_offer(self->endpoint, packet, &writer));
    } else if (type == CHUNK_HEARTBEAT_ACK && self->input_path) {
        raw_io_send(self->io, self->input_path, packet);
    } else {
        size_t count = paths_choose(&alias->paths, packet, monotonic_ms());

        for (size_t i = 0; i < count; i++)
            raw_io_send(self->io, &alias->paths.all[i], packet);
    }
    sctp_endpoint_wake(self->endpoint);
}

/* Heartbeats would be most of an idle core's work, so many associations share a fixed rate. */
static void pace_heartbeats(struct userspace *self)
{
    uint32_t interval_ms =
        HEARTBEAT_INTERVAL_MS * (1 + self->by_id.count / ASSOCIATIONS_A_HEARTBEAT_INTERVAL);
    const struct alias *alias;

    stack_count_associations(&self->socket, self->by_id.count);
    for (size_t cursor = 0;
         interval_ms != self->heartbeat_ms && (alias = map_next(&self->by_id, &cursor));)
        stack_set_heartbeat(&self->socket, alias->id, interval_ms);
    self->heartbeat_ms = interval_ms;
}

static void on_tick(evutil_socket_t fd, short what, void *context)
{
    struct userspace *self = context;

    (void)fd, (void)what;
    stack_advance_clock();
    drain(self, NULL);
    pace_heartbeats(self);
    if (self->fast_ticks_left && --self->fast_ticks_left)
        schedule_tick(self, FAST_TICK_MS);
    else if (self->by_id.count)
        schedule_tick(self, SLOW_TICK_MS);
}

static bool userspace_open(struct sctp_endpoint *endpoint, const struct ip_address *address,
                           uint16_t port, struct sctp_error *error)
{
    struct userspace *self = must_alloc(sizeof *self);

    endpoint->state = self;
    self->endpoint = endpoint;
    self->heartbeat_ms = HEARTBEAT_INTERVAL_MS;
    self->aliases.salt = random_u64();
    self->socket = (struct stack_socket){.sender = on_output, .context = self};
    self->tick = evtimer_new(endpoint->setup.loop, on_tick, self);
    self->io = raw_io_open(endpoint->setup.loop, address, port, on_packet, self, error);
    return self->io && (stack_open(&self->socket, endpoint->listens) ||
                        sctp_fail(error, "cannot open a usrsctp socket: %s", strerror(errno)));
}

static bool userspace_add_addresses(struct sctp_endpoint *endpoint, struct sctp_error *error)
{
    const struct userspace *self = endpoint->state;

    return raw_io_add_addresses(self->io, &endpoint->extra, error);
}

static void userspace_close(struct sctp_endpoint *endpoint)
{
    struct userspace *self = endpoint->state;

    stack_close(&self->socket);
    if (self->io)
        raw_io_close(self->io);
    event_free(self->tick);
    aliases_free(&self->aliases);
    map_free(&self->by_id);
    free(self);
}

/* Takes the client's ports in turn. NULL when each has an association with this peer. */
static struct alias *alias_on_free_port(struct userspace *self, struct sctp_path path)
{
    for (int tries = 0; tries < SCTP_CONNECT_LIMIT; tries++) {
        path.local_port = raw_io_first_port(self->io) + self->next_port++ % SCTP_CONNECT_LIMIT;

        struct alias *alias = aliases_find(&self->aliases, &path);

        if (!alias || !alias->held)
            return alias ? alias : aliases_add(&self->aliases, &path);
    }
    return NULL;
}

static bool userspace_connect(struct association *association, const struct ip_address *local,
                              struct sctp_error *error)
{
    struct userspace *self = association->endpoint->state;
    struct sctp_path path = {*local, association->visible.peer, 0, association->visible.peer_port};

    if (!raw_io_prepare(self->io, local, error))
        return false;

    struct alias *alias = alias_on_free_port(self, path);

    if (!alias)
        return sctp_fail(error, "no SCTP port is free");

    struct sockaddr_conn peer = stack_address(alias_port(&self->aliases, alias));
    struct sockaddr *address = (struct sockaddr *)&peer;

    stack_advance_clock();
    if (usrsctp_connect(self->socket.socket, address, sizeof peer) && errno != EINPROGRESS)
        return sctp_fail(error, "cannot connect over SCTP: %s", strerror(errno));
    hold(self, alias, usrsctp_getassocid(self->socket.socket, address), association);
    return true;
}

static size_t userspace_transmit(struct association *association,
                                 const struct sctp_message *messages, size_t count)
{
    struct userspace *self = association->endpoint->state;
    const struct alias *alias = association->connection;
    size_t sent = 0;

    stack_advance_clock();
    tick_fast(self);
    if (count > 1)
        stack_cork(&self->socket, true);
    for (; sent < count; sent++) {
        struct sctp_sndinfo info = {messages[sent].stream, .snd_ppid = htonl(messages[sent].ppid),
                                    .snd_assoc_id = alias->id};

        if (sent && sent == count - 1)
            stack_cork(&self->socket, false);
        if (!send_info(self, info, messages[sent].payload))
            break;
    }
    if (sent < count)
        stack_cork(&self->socket, false);
    return sent;
}

static void userspace_shut_down(struct association *association)
{
    const struct alias *alias = association->connection;

    send_ending(association->endpoint->state, alias->id, SCTP_EOF);
}

static void userspace_release(struct association *association, bool abort)
{
    struct alias *alias = association->connection;

    alias->association = NULL;
    if (abort)
        send_ending(association->endpoint->state, alias->id, SCTP_ABORT);
}

static void userspace_flush(struct sctp_endpoint *endpoint)
{
    struct userspace *self = endpoint->state;

    if (self->has_news)
        drain(self, NULL);
    raw_io_flush(self->io);
}

const struct sctp_backend sctp_usrsctp_backend = {
    .name = "usrsctp",
    .open = userspace_open,
    .add_addresses = userspace_add_addresses,
    .close = userspace_close,
    .connect = userspace_connect,
    .transmit = userspace_transmit,
    .shut_down = userspace_shut_down,
    .release = userspace_release,
    .flush = userspace_flush,
};
