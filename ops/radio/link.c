/* The radio on real sockets. One steady tick drives its timers and connects its eNodeBs. */
#include "ops/radio/link.h"

#include <errno.h>
#include <event2/event.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/wire/gtpu.h"
#include "ops/radio/enb.h"

enum { TICK_US = 10000, DEFAULT_RECONNECT_MS = 200, PACKETS_PER_TURN = 256 };

struct radio_link {
    struct radio *radio;
    struct radio_link_setup setup;
    struct sctp_endpoint *sctp;
    struct ip_address mmes[RADIO_MAX_MMES]; /* of size 0 in a free place */
    int gtpu;
    struct event *gtpu_event, *tick_event;
    size_t enbs_seen;
    uint64_t next_connect_ms;
    bool connect_error_logged;
};

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

static union socket_address socket_address_of(const struct ip_address *address, uint16_t port)
{
    union socket_address result = {.ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};

    if (address->size == IPV6_SIZE) {
        memcpy(&result.ipv6.sin6_addr, address->octets, IPV6_SIZE);
    } else {
        result.ipv4.sin_family = AF_INET;
        memcpy(&result.ipv4.sin_addr, address->octets, IPV4_SIZE);
    }
    return result;
}

static void send_gtpu(void *context, const struct ip_address *to, uint16_t port, struct bytes pdu)
{
    const struct radio_link *link = context;
    union socket_address peer = socket_address_of(to, port);

    if (sendto(link->gtpu, pdu.data, pdu.size, 0, &peer.any, sizeof peer) < 0)
        log_debug("GTP-U to %s: %s", ip_text(to).text, strerror(errno));
}

static void on_gtpu(evutil_socket_t descriptor, short events, void *context)
{
    const struct radio_link *link = context;
    uint8_t buffer[UINT16_MAX];

    (void)events;
    for (int i = 0; i < PACKETS_PER_TURN; i++) {
        union socket_address peer = {0};
        socklen_t peer_size = sizeof peer;
        ssize_t size = recvfrom(descriptor, buffer, sizeof buffer, 0, &peer.any, &peer_size);

        if (size < 0)
            return;

        struct ip_address from =
            ip_from_bytes(peer.any.sa_family == AF_INET6
                              ? BYTES_OF(peer.ipv6.sin6_addr.s6_addr)
                              : (struct bytes){(const uint8_t *)&peer.ipv4.sin_addr, IPV4_SIZE});

        radio_receive_gtpu(link->radio, &from, ntohs(peer.ipv4.sin_port),
                           (struct bytes){buffer, (size_t)size});
    }
}

static void send_s1ap(void *context, struct radio_s1 *s1, uint16_t stream, struct bytes pdu)
{
    enum sctp_send_result result = sctp_association_send(s1->association, stream, S1AP_PPID, pdu);

    (void)context;
    if (result == SCTP_SEND_BACKLOG_FULL || result == SCTP_SEND_INVALID)
        log_warning("eNodeB %u: SCTP did not take %zu bytes on stream %u: %s", s1->enb->id,
                    pdu.size, stream,
                    result == SCTP_SEND_INVALID ? "invalid" : "the MME is not reading");
}

static void drop_association(void *context, struct radio_s1 *s1)
{
    (void)context;
    sctp_association_abort(s1->association);
}

static void on_up(void *context, struct sctp_association *association)
{
    (void)context;
    if (association->owner)
        s1_up(association->owner, association->outbound_streams);
    else
        sctp_association_abort(association); /* the peer's restart: the eNodeB connects anew */
}

static void on_down(void *context, struct sctp_association *association, const char *reason)
{
    struct radio_s1 *s1 = association->owner;

    (void)context;
    if (!s1)
        return;
    log_debug("eNodeB %u: association down: %s", s1->enb->id, reason);
    s1->association = NULL;
    s1_down(s1);
}

static void on_message(void *context, struct sctp_association *association,
                       const struct sctp_message *message)
{
    (void)context;
    /* Like a real eNodeB, it hears nothing under another protocol's number. */
    if (message->ppid == S1AP_PPID)
        s1_receive(association->owner, message->stream, message->payload);
    else
        log_warning("the MME sent a message with PPID %u", message->ppid);
}

static void connect_s1(struct radio_link *link, struct radio_s1 *s1, const struct ip_address *mme)
{
    struct sctp_error error;
    struct sctp_association *association =
        sctp_endpoint_connect(link->sctp, &link->radio->address, mme, link->setup.mme_port, &error);

    if (association)
        association->owner = s1;
    else if (!link->connect_error_logged)
        log_warning("eNodeB %u: %s", s1->enb->id, error.text);
    link->connect_error_logged = !association;
    s1->association = association;
}

static void connect_enb(struct radio_link *link, struct radio_enb *enb)
{
    if (enb->own_mme.size && !enb->s1->association)
        connect_s1(link, enb->s1, &enb->own_mme);
    for (size_t i = 0; !enb->own_mme.size && i < RADIO_MAX_MMES; i++)
        if (link->mmes[i].size && !enb->s1[i].association)
            connect_s1(link, &enb->s1[i], &link->mmes[i]);
}

static void on_tick(evutil_socket_t descriptor, short events, void *context)
{
    struct radio_link *link = context;
    struct radio *radio = link->radio;
    uint64_t now = monotonic_ms();

    (void)descriptor;
    (void)events;
    if (now >= link->next_connect_ms) {
        link->next_connect_ms = now + link->setup.reconnect_ms;
        link->enbs_seen = 0;
    }
    for (; link->enbs_seen < radio->enb_count; link->enbs_seen++)
        connect_enb(link, radio->enbs[link->enbs_seen]);
    radio_tick(radio, now);
}

static int open_gtpu(const struct ip_address *address, struct sctp_error *error)
{
    union socket_address local = socket_address_of(address, GTPU_PORT);
    int descriptor = socket(local.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int buffer_size = 8 << 20;

    if (descriptor < 0 || bind(descriptor, &local.any, sizeof local) < 0) {
        snprintf(error->text, sizeof error->text, "cannot bind GTP-U to %s port %d: %s",
                 ip_text(address).text, GTPU_PORT, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return -1;
    }
    if (setsockopt(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, &buffer_size, sizeof buffer_size) < 0)
        setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &buffer_size, sizeof buffer_size);
    return descriptor;
}

struct radio_link *radio_link_open(struct radio *radio, const struct radio_link_setup *setup,
                                   struct sctp_error *error)
{
    struct radio_link *link = must_alloc(sizeof *link);
    struct sctp_setup sctp = {.loop = setup->loop,
                              .choice = setup->sctp,
                              .handlers = {.up = on_up, .down = on_down, .message = on_message}};

    link->gtpu = open_gtpu(&radio->address, error);
    if (link->gtpu >= 0)
        link->sctp = sctp_endpoint_client(&sctp, error);
    if (!link->sctp) {
        if (link->gtpu >= 0)
            close(link->gtpu);
        free(link);
        return NULL;
    }
    link->radio = radio;
    link->setup = *setup;
    link->mmes[0] = setup->mme;
    if (!setup->mme_port)
        link->setup.mme_port = S1AP_PORT;
    if (!setup->reconnect_ms)
        link->setup.reconnect_ms = DEFAULT_RECONNECT_MS;
    link->gtpu_event = event_new(setup->loop, link->gtpu, EV_READ | EV_PERSIST, on_gtpu, link);
    link->tick_event = event_new(setup->loop, -1, EV_PERSIST, on_tick, link);
    event_add(link->gtpu_event, NULL);
    event_add(link->tick_event, &(struct timeval){.tv_usec = TICK_US});
    radio->transport = (struct radio_transport){.context = link,
                                                .send_s1ap = send_s1ap,
                                                .send_gtpu = send_gtpu,
                                                .drop_association = drop_association,
                                                .now_ms = monotonic_ms};
    return link;
}

int radio_link_add_mme(struct radio_link *link, const struct ip_address *address)
{
    for (int place = 0; place < RADIO_MAX_MMES; place++) {
        if (!link->mmes[place].size) {
            link->mmes[place] = *address;
            link->next_connect_ms = 0;
            return place;
        }
    }
    return -1;
}

void radio_link_remove_mme(struct radio_link *link, int place)
{
    link->mmes[place].size = 0;
    for (size_t i = 0; i < link->radio->enb_count; i++) {
        struct radio_s1 *s1 = &link->radio->enbs[i]->s1[place];

        s1_down(s1);
        if (s1->association)
            sctp_association_abort(s1->association);
    }
}

void radio_link_close(struct radio_link *link)
{
    sctp_endpoint_close(link->sctp);
    for (size_t i = 0; i < link->radio->enb_count; i++) {
        FOR_EACH (s1, link->radio->enbs[i]->s1) {
            s1->association = NULL;
            s1_down(s1);
        }
    }
    event_free(link->gtpu_event);
    event_free(link->tick_event);
    close(link->gtpu);
    free(link);
}
