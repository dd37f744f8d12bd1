/*
 * The kernel's SCTP, through libsctp's socket interface (RFC 6458). Each association has a socket
 * of its own, so a slow peer fills only its own buffer.
 */
#include "common/base/log.h"
#include "frontend/sctp/address.h"
#include "frontend/sctp/backend.h"

#include <errno.h>
#include <netinet/sctp.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum { RECEIVE_BATCH = 32, PART_SIZE = 4096, ACCEPT_BATCH = 64, ACCEPT_PAUSE_US = 200000 };

struct listener {
    int fd;
    struct event *acceptable;
    struct event *pause;
};

struct connection {
    int fd;
    struct event *readable;
    struct event *writable;
};

struct envelope {
    struct iovec payload;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct sctp_rcvinfo))];
};

#define SET_OPTION(fd, name, type, ...) \
    (setsockopt(fd, IPPROTO_SCTP, name, &(type){__VA_ARGS__}, sizeof(type)) == 0)

/* Accepted sockets inherit all of this. */
static int open_socket(const struct ip_address *address, uint16_t port, struct sctp_error *error)
{
    int fd = socket(family_of(address), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP);
    bool ready =
        fd >= 0 && SET_OPTION(fd, SCTP_NODELAY, int, 1) &&
        SET_OPTION(fd, SCTP_RECVRCVINFO, int, 1) &&
        SET_OPTION(fd, SCTP_EVENT, struct sctp_event, .se_type = SCTP_ASSOC_CHANGE, .se_on = 1) &&
        SET_OPTION(fd, SCTP_INITMSG, struct sctp_initmsg, SCTP_OFFERED_STREAMS,
                   SCTP_OFFERED_STREAMS, INIT_ATTEMPTS, TIMEOUT_MAX_MS) &&
        SET_OPTION(fd, SCTP_RTOINFO, struct sctp_rtoinfo, .srto_initial = TIMEOUT_MIN_MS,
                   .srto_max = TIMEOUT_MAX_MS, .srto_min = TIMEOUT_MIN_MS) &&
        SET_OPTION(fd, SCTP_ASSOCINFO, struct sctp_assocparams,
                   .sasoc_asocmaxrxt = RETRANSMISSION_LIMIT) &&
        SET_OPTION(fd, SCTP_PEER_ADDR_PARAMS, struct sctp_paddrparams,
                   .spp_hbinterval = HEARTBEAT_INTERVAL_MS, .spp_pathmaxrxt = RETRANSMISSION_LIMIT,
                   .spp_sackdelay = SACK_DELAY_MS,
                   .spp_flags = SPP_HB_ENABLE | SPP_SACKDELAY_ENABLE);

    if (!ready)
        sctp_fail(error, "cannot open an SCTP socket: %s", strerror(errno));
    else if ((port && evutil_make_listen_socket_reuseable(fd)) || !bind_to(fd, address, port))
        sctp_fail_to_bind(error, address, port);
    else
        return fd;
    if (fd >= 0)
        close(fd);
    return -1;
}

static void report_failure(struct association *association, int cause)
{
    if (association->state == ASSOCIATION_CONNECTING)
        sctp_report_down(association, REASON_NOT_STARTED);
    else
        sctp_report_down(association, cause == ETIMEDOUT ? REASON_SILENT : REASON_ABORTED);
}

static int pending_error(const struct connection *connection)
{
    int cause = 0;

    getsockopt(connection->fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause});
    return cause;
}

static void take_notification(struct association *association, struct bytes bytes)
{
    struct reader reader = reader_of(bytes);
    struct sctp_assoc_change change;

    read_into(&reader, &change, sizeof change);
    if (change.sac_type != SCTP_ASSOC_CHANGE)
        return;
    if (change.sac_state == SCTP_COMM_UP || change.sac_state == SCTP_RESTART)
        sctp_report_up(association, change.sac_outbound_streams);
    else if (change.sac_state == SCTP_SHUTDOWN_COMP)
        sctp_report_down(association, REASON_SHUT_DOWN);
    else
        report_failure(association, pending_error(association->connection));
}

static void take_part(struct association *association, struct mmsghdr *received)
{
    struct msghdr *header = &received->msg_hdr;
    struct bytes bytes = {header->msg_iov->iov_base, received->msg_len};
    struct cmsghdr *control = CMSG_FIRSTHDR(header);
    struct sctp_rcvinfo info;

    if (!bytes.size) {
        sctp_report_down(association, REASON_SHUT_DOWN);
    } else if (header->msg_flags & MSG_NOTIFICATION) {
        take_notification(association, bytes);
    } else if (control) {
        memcpy(&info, CMSG_DATA(control), sizeof info);
        sctp_report_data(association,
                         &(struct sctp_message){info.rcv_sid, ntohl(info.rcv_ppid), bytes},
                         header->msg_flags & MSG_EOR);
    }
}

static struct mmsghdr header_of(struct envelope *envelope, size_t control_size)
{
    return (struct mmsghdr){.msg_hdr = {.msg_iov = &envelope->payload,
                                        .msg_iovlen = 1,
                                        .msg_control = envelope->control,
                                        .msg_controllen = control_size}};
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    static uint8_t parts[RECEIVE_BATCH][PART_SIZE];
    struct association *association = context;
    struct envelope envelopes[RECEIVE_BATCH];
    struct mmsghdr headers[RECEIVE_BATCH];

    (void)what;
    for (size_t i = 0; i < RECEIVE_BATCH; i++) {
        envelopes[i].payload = (struct iovec){parts[i], PART_SIZE};
        headers[i] = header_of(&envelopes[i], sizeof envelopes[i].control);
    }

    int count = recvmmsg(fd, headers, RECEIVE_BATCH, 0, NULL);

    association->endpoint->wait_ms = count == RECEIVE_BATCH ? sctp_socket_wait_ms(fd) : 0;
    if (count < 0 && errno != EAGAIN && errno != EINTR)
        report_failure(association, errno);
    for (int i = 0; i < count && association->connection; i++)
        take_part(association, &headers[i]);
}

static void on_writable(evutil_socket_t fd, short what, void *association)
{
    (void)fd, (void)what;
    sctp_schedule(association);
}

static void adopt(struct association *association, int fd)
{
    struct event_base *loop = association->endpoint->setup.loop;
    struct connection *connection = must_alloc(sizeof *connection);

    connection->fd = fd;
    connection->readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, association);
    connection->writable = event_new(loop, fd, EV_WRITE, on_writable, association);
    event_add(connection->readable, NULL);
    association->connection = connection;
}

static void close_socket(int fd, bool abort)
{
    if (abort)
        setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    close(fd);
}

static void on_acceptable(evutil_socket_t fd, short what, void *context)
{
    struct sctp_endpoint *endpoint = context;
    struct listener *listener = endpoint->state;

    (void)fd, (void)what;
    for (int i = 0; i < ACCEPT_BATCH; i++) {
        union socket_address address = {0};
        socklen_t size = sizeof address;
        int accepted = accept4(listener->fd, &address.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);

        if (accepted < 0 && (errno == EMFILE || errno == ENFILE)) {
            log_warning("cannot accept an SCTP association: %s", strerror(errno));
            evtimer_add(listener->pause, &(struct timeval){.tv_usec = ACCEPT_PAUSE_US});
            return;
        }
        if (accepted < 0)
            break;

        struct ip_address peer = socket_address_ip(&address);
        struct association *association =
            sctp_association_new(endpoint, &peer, ntohs(address.ipv4.sin_port));

        if (association)
            adopt(association, accepted);
        else
            close_socket(accepted, true);
    }
    event_add(listener->acceptable, NULL);
}

static bool kernel_open(struct sctp_endpoint *endpoint, const struct ip_address *address,
                        uint16_t port, struct sctp_error *error)
{
    struct rlimit files;

    /* The usual soft limit, 1,024, is fewer than the associations that an endpoint may hold. */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    if (!address)
        return true;

    int fd = open_socket(address, port, error);

    if (fd < 0)
        return false;

    struct listener *listener = must_alloc(sizeof *listener);

    listener->fd = fd;
    listener->acceptable = event_new(endpoint->setup.loop, fd, EV_READ, on_acceptable, endpoint);
    listener->pause = evtimer_new(endpoint->setup.loop, on_acceptable, endpoint);
    endpoint->state = listener;
    if (listen(fd, SOMAXCONN))
        return sctp_fail_to_bind(error, address, port);
    event_add(listener->acceptable, NULL);
    return true;
}

/* With no port, they get the one that the socket has. */
static bool bind_extra(int fd, const struct sctp_endpoint *endpoint, struct sctp_error *error)
{
    for (size_t i = 0; i < endpoint->extra.count; i++) {
        const struct ip_address *ip = &endpoint->extra.addresses[i];
        union socket_address address = socket_address_of(ip, endpoint->port);

        if (sctp_bindx(fd, &address.any, 1, SCTP_BINDX_ADD_ADDR))
            return sctp_fail_to_bind(error, ip, endpoint->port);
    }
    return true;
}

static bool kernel_add_addresses(struct sctp_endpoint *endpoint, struct sctp_error *error)
{
    const struct listener *listener = endpoint->state;

    return bind_extra(listener->fd, endpoint, error);
}

static void kernel_close(struct sctp_endpoint *endpoint)
{
    struct listener *listener = endpoint->state;

    if (!listener)
        return;
    event_free(listener->acceptable);
    event_free(listener->pause);
    close_socket(listener->fd, true);
    free(listener);
}

static bool kernel_connect(struct association *association, const struct ip_address *local,
                           struct sctp_error *error)
{
    const struct sctp_association *visible = &association->visible;
    union socket_address peer = socket_address_of(&visible->peer, visible->peer_port);
    int fd = open_socket(local, 0, error);

    if (fd < 0)
        return false;
    adopt(association, fd);
    if (!bind_extra(fd, association->endpoint, error))
        return false;
    /* A refusal over loopback comes at once, and is reported like any other: by the socket. */
    if (connect(fd, &peer.any, sizeof peer) && errno != EINPROGRESS && errno != ECONNREFUSED)
        return sctp_fail(error, "cannot connect over SCTP: %s", strerror(errno));
    return true;
}

static size_t kernel_transmit(struct association *association, const struct sctp_message *messages,
                              size_t count)
{
    struct connection *connection = association->connection;
    struct envelope envelopes[TRANSMIT_BATCH];
    struct mmsghdr headers[TRANSMIT_BATCH];

    for (size_t i = 0; i < count; i++) {
        struct sctp_sndinfo info = {messages[i].stream, .snd_ppid = htonl(messages[i].ppid)};
        struct cmsghdr control = {CMSG_LEN(sizeof info), IPPROTO_SCTP, SCTP_SNDINFO};

        envelopes[i].payload =
            (struct iovec){(void *)messages[i].payload.data, messages[i].payload.size};
        memcpy(envelopes[i].control, &control, sizeof control);
        memcpy(envelopes[i].control + CMSG_LEN(0), &info, sizeof info);
        headers[i] = header_of(&envelopes[i], CMSG_SPACE(sizeof info));
    }

    /* MSG_MORE holds chunks back for bundling, and the last message lets them go. */
    size_t held = count - 1;
    int sent = held ? sendmmsg(connection->fd, headers, held, MSG_NOSIGNAL | MSG_MORE) : 0;

    if (sent == (int)held && sendmmsg(connection->fd, &headers[held], 1, MSG_NOSIGNAL) == 1)
        return count;
    /* After any error but a full buffer the association is ending, and reading will say so. */
    if ((sent > 0 && sent < (int)held) || errno == EAGAIN || errno == ENOMEM || errno == EINTR)
        event_add(connection->writable, NULL);
    return sent < 0 ? 0 : (size_t)sent;
}

static void kernel_shut_down(struct association *association)
{
    const struct connection *connection = association->connection;

    shutdown(connection->fd, SHUT_WR);
}

static void kernel_release(struct association *association, bool abort)
{
    struct connection *connection = association->connection;

    event_free(connection->readable);
    event_free(connection->writable);
    close_socket(connection->fd, abort);
    free(connection);
}

const struct sctp_backend sctp_kernel_backend = {
    .name = "kernel",
    .open = kernel_open,
    .add_addresses = kernel_add_addresses,
    .close = kernel_close,
    .connect = kernel_connect,
    .transmit = kernel_transmit,
    .shut_down = kernel_shut_down,
    .release = kernel_release,
};
